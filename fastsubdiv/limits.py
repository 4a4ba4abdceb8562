"""The stated limits on input, and the checks of arguments against them."""

import math
import numbers
import os
from decimal import Decimal

from fastsubdiv.errors import LimitError, MaskError, option_name, quote

COEFFICIENTS = 10_000
VARIABLES = 3
ARITY = 64
DIGITS = 4_000
EXPONENT = 1_000
MAGNITUDE = 10**100
NESTING = 40
TEXT_LENGTH = 1_000_000
TOKENS = 100_000
PARAMETERS = 16
FAMILY_TERMS = 2_000
FAMILY_COEFFICIENTS = 512
FAMILY_CALLS = 64  # different calls of functions on parameters; tan counts as sin and cos
SMOOTHNESS = 10_000
MULTIVARIATE_SMOOTHNESS = 20
SUM_RULE_ORDER = 24  # higher sum rules are not looked for
LEVEL = 100_000
BATCH_LEVEL = 10_000
BATCH_BUDGET = 1 << 22
MATRIX_ENTRIES = 1 << 25
EXPONENT_MATRIX = 128
BATCH_MATRIX = 64  # one point of a larger size could keep a thread for many seconds
LATTICE_MATRIX = 256
SOBOLEV_MATRIX = 512
JSR_MATRICES = 256
JSR_ENTRIES = 1 << 17
WORD = 1_000
GRID_POINTS = 10**11
AXIS_POINTS = 10**8
FILE_LINES = 1_000_000
MASK_FILE_BYTES = 16 << 20
CERTIFICATE_BYTES = 64 << 20
SAVED_SWEEP_BYTES = 16 << 30
_FLAGS = {"arity", "budget", "chunk_size", "dim", "levels", "max_level", "smoothness", "time_limit"}


def _named(name: str) -> str:
    """An argument's name as its user typed it. Other words stay as they are."""
    return option_name(name) if name in _FLAGS else name


def at_most(amount: float, limit: float, what: str) -> None:
    """Refuse an amount above its limit."""
    if amount > limit:
        raise LimitError(f"{what} is past the limit of {limit:,}")


def whole_number(value: object, name: str, low: int, high: int) -> int:
    """Check an integer argument: below `low` is bad input, above `high` is past a limit."""
    name = _named(name)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < low:
        raise MaskError(f"{name} must be an integer of at least {low}, not {quote(value)}")
    at_most(int(value), high, name)
    return int(value)


def real_number(value: object, name: str, *, zero: bool = False, infinite: bool = False) -> float:
    """Check a positive real argument, which may be allowed to be zero or infinite."""
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = -math.inf if value < 0 else math.inf
        if (number > 0 or (zero and number == 0)) and (infinite or math.isfinite(number)):
            return number
    kind = "zero or a positive" if zero else "a positive"
    raise MaskError(f"{_named(name)} must be {kind} number, not {quote(value)}")


def one_of(value: object, name: str, choices: tuple[str, ...]) -> None:
    """Check an argument that selects among names."""
    if not isinstance(value, str) or value not in choices:
        raise MaskError(f"{name} must be one of {', '.join(choices)}, not {quote(value)}")


def fits_memory(size: int, what: str, advice: str = "") -> None:
    """Refuse, before it is allocated, a request for more than half of the memory."""
    allowed = _memory() // 2
    if size > allowed:
        need = f"{size / 2**30:,.1f} GiB" if size < 2**60 else f"2^{size.bit_length() - 1} bytes"
        raise LimitError(
            f"{what} needs {need} of memory, past the limit of {allowed / 2**30:.1f} GiB{advice}"
        )


def _memory() -> int:
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        total = 8 << 30
    try:
        with open("/sys/fs/cgroup/memory.max") as container_limit:
            return min(total, int(container_limit.read()))
    except (OSError, ValueError):
        return total
