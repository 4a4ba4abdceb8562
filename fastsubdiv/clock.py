"""Time limits that leave out compilation, and progress bars."""

import math
import sys
import threading
import time
from typing import Any

from fastsubdiv import limits

_compiling = threading.local()


def discount(seconds: float) -> None:
    """Leave time that this thread spent compiling out of every time limit."""
    _compiling.seconds = getattr(_compiling, "seconds", 0.0) + seconds


def now() -> float:
    """A monotonic clock that stands still during compilation."""
    return time.monotonic() - float(getattr(_compiling, "seconds", 0.0))


class OutOfTime(Exception):
    """A deadline passed. Public functions turn this into a result or a `LimitError`."""


class Deadline:
    """A point in time; `None` seconds means never."""

    def __init__(self, seconds: float | None) -> None:
        if seconds is not None:
            seconds = limits.real_number(seconds, "time_limit", zero=True, infinite=True)
        self.seconds = math.inf if seconds is None else seconds
        self._end = now() + self.seconds

    @property
    def left(self) -> float:
        return max(0.0, self._end - now())

    def share(self, fraction: float) -> "Deadline":
        """A deadline after a part of the time that is left."""
        return Deadline(self.left * fraction)

    def check(self) -> None:
        if now() >= self._end:
            raise OutOfTime


class Progress:
    """A bar on standard error.

    With ``show=None`` it appears in terminals and notebooks once the job has lasted a second.
    """

    def __init__(self, total: int | None, unit: str, show: bool | None) -> None:
        self._total, self._unit = total, unit
        self._bar: Any = None
        self._finished = 0
        self._forced = bool(show)
        if show is None:
            show = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._from = now() + (0 if self._forced else 1) if show else math.inf

    def finish(self, count: int) -> None:
        """A part of the job is over; `reach` counts on from here."""
        self._finished += count
        self.reach(0)

    def reach(self, done: int) -> None:
        done += self._finished
        if self._bar is None and now() >= self._from:
            from tqdm import tqdm

            self._bar = tqdm(
                total=self._total,
                initial=done,
                unit=self._unit,
                unit_scale=(self._total or 0) > 10**5,
                leave=self._forced,
            )
        if self._bar is not None:
            self._bar.update(done - self._bar.n)

    def __enter__(self) -> "Progress":
        self.reach(0)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
