"""`check_many`: the verdicts of an array or a list of masks."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fastsubdiv import limits
from fastsubdiv.algebra.transitions import support
from fastsubdiv.analysis.answers import Answers
from fastsubdiv.analysis.exits import early_exit
from fastsubdiv.analysis.results import Result
from fastsubdiv.analysis.system import System
from fastsubdiv.arrays import Floats
from fastsubdiv.clock import Progress
from fastsubdiv.errors import LimitError, MaskError, quote
from fastsubdiv.masks.mask import DEFAULT_TOL, Mask, as_mask
from fastsubdiv.sweeps.outcomes import BatchResult, Outcomes
from fastsubdiv.sweeps.plan import Plan, end_rows, entry_plan, schemes_for

DEFAULT_BUDGET = 1 << 14
_CHUNK_NUMBERS = 1 << 21
_FEW = 64


def batch_options(smoothness: int, max_level: int, budget: int) -> tuple[int, int, int]:
    return (
        limits.whole_number(smoothness, "smoothness", 0, limits.SMOOTHNESS),
        limits.whole_number(max_level, "max_level", 1, limits.BATCH_LEVEL),
        limits.whole_number(budget, "budget", 1, limits.BATCH_BUDGET),
    )


def check_many(
    masks: Any,
    *,
    smoothness: int = 0,
    max_level: int = 32,
    budget: int = DEFAULT_BUDGET,
    progress: bool | None = None,
    **mask_options: Any,
) -> BatchResult:
    """Test many masks in parallel, in floating point with the rounding bound.

    Parameters
    ----------
    masks
        A 2-D array with one mask a row, or a list of anything that `Mask` takes. In an array, a
        row that is not finite is inconclusive with the reason ``"undefined"``.
    smoothness, max_level, progress, mask_options
        As for `check`.
    budget
        The nodes that the pruned search may spend on one mask. Levels up to 20 that have at
        most 2^24 phases are finished in any case.
    """
    options = batch_options(smoothness, max_level, budget)
    arity = Mask([1], **mask_options).arity
    if isinstance(masks, str | bytes | Mask | Mapping) or not isinstance(masks, Iterable):
        raise MaskError(f"check_many takes a 2-D array or a list of masks, not {quote(masks)}")
    masks = (
        np.asarray(masks)
        if hasattr(masks, "__array__") and not np.ma.is_masked(masks)
        else list(masks)
    )
    rows = _as_rows(masks)
    with Progress(len(masks), " masks", progress) as bar:
        if rows is None:
            outcomes = _from_list(masks, options, mask_options, bar)
        else:
            outcomes = _from_rows(rows, arity, options, mask_options, bar)
    return BatchResult(outcomes, (len(masks),), *options[:2])


def _as_rows(masks: Any) -> Floats | None:
    """The masks as one array of floats, unless they are few enough to be read exactly."""
    if isinstance(masks, list):
        if len(masks) <= _FEW or not all(
            isinstance(row, list | tuple | np.ndarray) for row in masks
        ):
            return None
        try:
            masks = np.array(masks)
        except ValueError:  # ragged
            return None
        if masks.dtype.kind == "f" and not np.isfinite(masks).all():
            return None
    if masks.ndim != 2 or masks.dtype.kind not in "iuf" or not masks.size:
        return None
    wide = masks.shape[1] > (limits.FAMILY_COEFFICIENTS if len(masks) > _FEW else _FEW)
    return None if wide else masks


def _from_rows(
    rows: Floats,
    arity: int,
    options: tuple[int, int, int],
    mask_options: dict[str, Any],
    bar: Progress,
) -> Outcomes:
    from fastsubdiv.sweeps.runner import Runner

    order, last, budget = options
    step = max(1, _CHUNK_NUMBERS // rows.shape[1]) // 16 * 16
    chunks = [slice(start, start + step) for start in range(0, len(rows), step)]
    symmetric = all(
        np.array_equal(rows[c], rows[c, ::-1], equal_nan=True) for c in [slice(8), *chunks]
    )
    tol = float(mask_options.get("tol", DEFAULT_TOL))
    plan = entry_plan(rows.shape[1:], arity, schemes_for(1, order, ()), tol, symmetric)
    runner, outcomes = (
        Runner(plan, last, budget, len(rows), parallel=True),
        Outcomes.empty(len(rows)),
    )
    coarse = float(np.finfo(rows.dtype).eps) if rows.dtype.kind == "f" else 0.0
    slack = plan.slack + (4 * coarse if coarse > sys.float_info.epsilon else 0.0)
    for chunk in chunks:
        features = np.ones((plan.linear.shape[1], len(rows[chunk])))
        features[:-1] = rows[chunk, : len(features) - 1].T
        slacks: Floats | float = slack
        if mask_options.get("normalize"):
            with np.errstate(all="ignore"):
                total = rows[chunk].sum(axis=1, dtype=float)
                features[:-1] *= arity / total
                slacks = slack * (
                    1 + 2 * np.abs(rows[chunk].astype(float)).sum(axis=1) / np.abs(total)
                )
        outcomes.put(chunk, runner.run(features, slacks, bar.reach))
        bar.finish(features.shape[1])
    return outcomes


def _from_list(
    masks: Any, options: tuple[int, int, int], mask_options: dict[str, Any], bar: Progress
) -> Outcomes:
    """Take the exact early exits one by one, and batch the rest by their matrices' pattern."""
    order, last, budget = options
    outcomes = Outcomes.empty(len(masks))
    groups: dict[Any, list[tuple[int, System, Floats, float]]] = {}
    for index, source in enumerate(masks):
        try:
            found = early_exit(Answers(as_mask(source, mask_options), order, "auto"))
        except (MaskError, LimitError) as error:
            raise type(error)(f"mask {index + 1}: {error}") from None
        if isinstance(found, Result):
            outcomes.reason[index], outcomes.level[index] = found.reason.code, found.level or 0
            outcomes.mu[index] = np.nan if found.mu is None else found.mu
        else:
            q, delta = found.stored()
            key = (found.table.shape, found.table.tobytes(), len(q), found.mirror(q))
            groups.setdefault(key, []).append((index, found, q, delta))
        bar.reach(index + 1)
    for members in groups.values():
        places, systems, qs, deltas = zip(*members)
        outcomes.put(
            np.array(places), _run_group(systems[0], np.array(qs), np.array(deltas), last, budget)
        )
    return outcomes


def _run_group(system: System, qs: Floats, deltas: Floats, last: int, budget: int) -> Outcomes:
    """Difference schemes that are already formed, each with the error in `deltas`."""
    from fastsubdiv.sweeps.runner import Runner

    size, ends = qs.shape[1], end_rows([support(scheme) for scheme in system.schemes])
    # The last feature is the size of the coefficients, and the slack turns it into their error.
    linear, weights = np.eye(size, size + 1), np.eye(2, size + 1, size)
    plan = Plan(linear, weights, size, 0, 0.0, 0.0, system.table, ends, system.mirror(qs[0]), 1)
    qs = qs.clip(-1e200, 1e200)  # far past what the kernels accept, but finite
    sizes = np.abs(qs).max(axis=1).clip(1e-100)
    runner = Runner(plan, last, budget, len(qs), parallel=True)
    return runner.run(
        np.column_stack([qs, sizes]).T, deltas.clip(0, 1e200) / sizes * (1 + 2.0**-50)
    )
