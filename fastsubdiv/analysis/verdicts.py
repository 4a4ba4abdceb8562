"""The verdicts, and the reasons for them."""

from enum import StrEnum


class Verdict(StrEnum):
    CONVERGES = "converges"
    DIVERGES = "diverges"
    INCONCLUSIVE = "inconclusive"

    @property
    def code(self) -> int:
        """The number that stands for it in arrays."""
        return {"converges": 1, "diverges": -1, "inconclusive": 0}[self]


class Reason(StrEnum):
    """Stored sweeps hold positions in this list, so new reasons go at its end."""

    CONTRACTIVE = "contractive"
    NONNEGATIVE = "nonnegative"
    SUM_RULE = "sum-rule"
    MISSING_FACTOR = "missing-factor"
    END_COEFFICIENT = "end-coefficient"
    SPECTRAL_RADIUS = "spectral-radius"
    MAX_LEVEL = "max-level"
    WORK_LIMIT = "work-limit"
    TIME_LIMIT = "time-limit"
    PRECISION = "precision"
    NO_FACTORS = "no-factors"
    UNDEFINED = "undefined"
    PAPER_Q_MINUS_ONE = "paper-q-minus-one"
    PAPER_NONNEGATIVE = "paper-nonnegative"
    POLYTOPE = "polytope"

    @property
    def code(self) -> int:
        """The number that stands for it in arrays."""
        return list(Reason).index(self)

    @property
    def verdict(self) -> Verdict:
        if self in (
            Reason.CONTRACTIVE,
            Reason.NONNEGATIVE,
            Reason.PAPER_NONNEGATIVE,
            Reason.POLYTOPE,
        ):
            return Verdict.CONVERGES
        failures = ("sum-rule", "missing-factor", "end-coefficient", "spectral-radius")
        if self in failures or self is Reason.PAPER_Q_MINUS_ONE:
            return Verdict.DIVERGES
        return Verdict.INCONCLUSIVE
