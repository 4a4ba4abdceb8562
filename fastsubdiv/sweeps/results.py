"""The results of `sweep` and `holder_map`, and reading them back."""

import itertools
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fastsubdiv.analysis.verdicts import Reason, Verdict
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.display import Report, finite_or_none, interval, test_title
from fastsubdiv.sweeps.grid_results import OnGrid
from fastsubdiv.sweeps.outcomes import REASONS, VERDICT_OF_REASON, BatchResult, Enclosures, Outcomes
from fastsubdiv.sweeps.storage import Description, Folder, load_npz


class SweepResult(OnGrid, BatchResult):
    """A `BatchResult` on a grid: `params` maps each name to its values, in the order of the axes.

    A large sweep with ``out=`` stays on disk, and each array is read when it is first used.
    """

    _columns = ("verdict", "level", "mu", "reason")
    _attributes = ("family", "arity", "smoothness", "max_level")

    def __init__(self, description: Description, source: Outcomes | Folder) -> None:
        super().__init__(None, description.shape, description.smoothness, description.max_level)
        self.settled = description.settle
        self._hold(description, source)

    def _headline(self) -> str:
        return f"{test_title(self.smoothness)} of {self.family}, {self._depth()}"

    def _rows(self) -> list[tuple[str, str]]:
        return self._axis_rows() + super()._rows() + ([("note", self.note)] if self.note else [])

    def plot(self, path: str | os.PathLike[str] | None = None, *, ax: Any = None) -> Any:
        """A strip for one parameter, a map for two, slices for more. Returns the figure."""
        from fastsubdiv.plots.maps import plot_sweep

        heading = f"{test_title(self.smoothness)} {self._depth()}"
        return plot_sweep(self.params, self.verdict, self.level, heading, self.family, path, ax)

    def records(self) -> Iterator[dict[str, Any]]:
        """For each point, its parameters and the fields that `check` gives, ready for JSON."""
        for *point, _, level, mu, reason in itertools.chain.from_iterable(self._tables()):
            yield {
                "params": dict(zip(self.params, point)),
                "verdict": str(Reason(reason).verdict),
                "level": level or None,
                "mu": mu if level else None,
                "reason": reason,
            }


class HolderMap(OnGrid, Report):
    """Bounds on the Hölder exponent, in arrays of the grid's shape.

    Attributes
    ----------
    lower, upper
        `lower` is a proved bound on the limit's exponent. `upper` bounds what the family's own
        factors can prove, which is the limit's exponent under stability. Both are NaN where the
        family is undefined or breaks the sum rule.
    verdict, reason
        As in a sweep: whether the scheme converges, which it does where `lower` is positive.
    """

    reasons = REASONS
    _columns = ("lower", "upper", "verdict", "reason")
    _attributes = ("family", "arity", "tol")

    def __init__(self, description: Description, source: Enclosures | Folder) -> None:
        self.tol = description.width
        self._hold(description, source)

    @cached_property
    def lower(self) -> Floats:
        return self._field("lower")

    @cached_property
    def upper(self) -> Floats:
        return self._field("upper")

    @cached_property
    def reason(self) -> Integers:
        return self._field("reason")

    @cached_property
    def verdict(self) -> Integers:
        return VERDICT_OF_REASON[self.reason]

    def summary(self) -> str:
        """The range of the exponent, and how many points are marked."""
        return repr(self)

    def _headline(self) -> str:
        return f"Hölder exponent of {self.family}"

    def _rows(self) -> list[tuple[str, str]]:
        counts, narrow, bounded = np.zeros(len(REASONS), dtype=int), 0, 0
        best, bounds, start = 0, (-np.inf, np.inf), 0
        for part in self._parts():
            counts += np.bincount(part.reason, minlength=len(REASONS))
            narrow += int(np.count_nonzero(part.upper - part.lower <= self.tol))
            bounded += int(np.count_nonzero(~np.isnan(part.lower)))
            index = int(np.nan_to_num(part.lower, nan=-np.inf).argmax())
            if part.lower[index] > bounds[0]:
                best, bounds = start + index, (part.lower[index], part.upper[index])
            start += len(part.reason)
        rows = self._axis_rows()
        if bounds[0] > -np.inf:
            place = zip(self.params.items(), np.unravel_index(best, self.shape))
            point = ", ".join(f"{name} = {axis[i]:.6g}" for (name, axis), i in place)
            rows.append(("highest", f"{interval(*bounds, 5)} at {point}"))
            rows.append((f"within {self.tol:g}", f"{narrow:,} of {bounded:,} points"))
        marked = {r: n for r, n in zip(REASONS, counts) if n and r.verdict is not Verdict.CONVERGES}
        for verdict in (Verdict.DIVERGES, Verdict.INCONCLUSIVE):
            if detail := ", ".join(f"{r} {n:,}" for r, n in marked.items() if r.verdict is verdict):
                rows.append((str(verdict), detail))
        return rows + ([("note", self.note)] if self.note else [])

    def plot(self, path: str | os.PathLike[str] | None = None, *, ax: Any = None) -> Any:
        """A curve in its band for one parameter, a colour map for two. Returns the figure."""
        from fastsubdiv.plots.exponents import plot_exponents

        return plot_exponents(
            self.params, (self.lower, self.upper, self.verdict), self.family, path, ax
        )

    def records(self) -> Iterator[dict[str, Any]]:
        """For each point, its parameters and its bounds, ready for JSON."""
        for *point, lower, upper, _, reason in itertools.chain.from_iterable(self._tables()):
            yield {
                "params": dict(zip(self.params, point)),
                "lower": finite_or_none(lower),
                "upper": finite_or_none(upper),
                "verdict": str(Reason(reason).verdict),
                "reason": reason,
            }


def load(path: str | os.PathLike[str]) -> SweepResult | HolderMap:
    """Read a sweep or a map of exponents from a ``.npz`` file or from an ``out`` folder.

    >>> import fastsubdiv as fs
    >>> fs.sweep("corner-cutting", {"w": [0.25, 1.25]}).save("sweep.npz")
    >>> fs.load("sweep.npz").verdict.tolist()
    [1, -1]

    The format is in docs/formats.md.
    """
    source: Any
    if Path(path).is_dir():
        source = Folder(Path(path))
        source.require_complete()
        description = source.description
    else:
        description, source = load_npz(Path(path))
    return HolderMap(description, source) if description.width else SweepResult(description, source)
