"""`check_many`: the verdicts of an array or a list of masks."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fastsubdiv import limits
from fastsubdiv.arrays import Floats, Integers
from fastsubdiv.clock import Progress
from fastsubdiv.errors import LimitError, MaskError, quote
from fastsubdiv.masks.keywords import DEFAULT_TOL, check_options
from fastsubdiv.masks.mask import Mask, as_mask
from fastsubdiv.masks.reading import epsilon_of
from fastsubdiv.masks.screening import UNSURE, entry_features
from fastsubdiv.sweeps.outcomes import BatchResult, Outcomes, Search
from fastsubdiv.sweeps.plan import entry_plan, schemes_for
from fastsubdiv.sweeps.singly import check_singly, decide_edge

DEFAULT_BUDGET = 1 << 14
_CHUNK_NUMBERS = 1 << 18  # of a chunk of rows: few enough for the screen to work in the cache
_FEW = 64  # masks that cost less to read one by one than to make a plan for
_NUMBERS = (int, float, np.integer, np.floating)


def check_many(
    masks: Any,
    *,
    smoothness: int = 0,
    max_level: int = 32,
    budget: int = DEFAULT_BUDGET,
    settle: bool = False,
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
    settle
        Decide by polytopes what the levels leave open. Such a mask has level 0 and no `mu`.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> fs.check_many(["chaikin", [1, 1], "db3"]).verdict.tolist()
    [1, -1, 1]

    What a verdict means here is in docs/proofs.md.
    """
    search = Search.checked(smoothness, max_level, budget, settle)
    arity = check_options(mask_options)
    if isinstance(masks, str | bytes | Mask | Mapping) or not isinstance(masks, Iterable):
        raise MaskError(f"check_many takes a 2-D array or a list of masks, not {quote(masks)}")
    table: Any = masks
    if hasattr(table, "columns") and len(set(table.dtypes)) > 1:  # a data frame of mixed types
        masks = list(zip(*(column.to_numpy() for _, column in table.items())))
    is_array = hasattr(masks, "__array__") and not np.ma.is_masked(masks)
    given: list[Any] | Floats = np.asarray(masks) if is_array else list(masks)
    with Progress(len(given), " masks", progress) as bar:
        outcomes, left = Outcomes.empty(len(given)), np.arange(len(given))
        on_the_edge = left[:0]
        printed = mask_options.get("rounded") or mask_options.get("factors") is not None
        plain = mask_options.get("dilation") is None
        if plain and not printed and (rows := _as_rows(given)) is not None:
            left, on_the_edge = _check_rows(*rows, arity, search, mask_options, outcomes, bar)

        def read(index: int) -> Mask | None:
            try:
                return as_mask(given[index], mask_options)
            except (MaskError, LimitError) as error:
                if isinstance(given, np.ndarray) and given.dtype.kind in "iuf" and given.ndim == 2:
                    return None  # in an array, a bad row does not stop the rest
                raise type(error)(f"mask {index + 1}: {error}") from None

        check_singly(left, read, search, outcomes, bar.reach)
        decide_edge(on_the_edge, read, search, outcomes)
    result = BatchResult(outcomes, (len(given),), search.order, search.last)
    result.settled = search.settle
    return result


def _as_rows(masks: list[Any] | Floats) -> tuple[Floats, Floats | float] | None:
    """The masks as one array, unless they are few enough to be read exactly.

    With them comes the spacing of each row's floats, which one array would forget.
    """
    epsilon: Floats | float
    if isinstance(masks, np.ndarray):
        rows, epsilon = masks, epsilon_of(masks.dtype)
    else:
        if len(masks) <= _FEW or not all(type(row) in (list, tuple, np.ndarray) for row in masks):
            return None
        kinds = [_kinds(row) for row in masks]
        if not all(issubclass(kind, _NUMBERS) and kind is not bool for kind in set().union(*kinds)):
            return None
        try:
            rows = np.array(masks)
        except ValueError:  # ragged
            return None
        if rows.dtype.kind == "f" and not np.isfinite(rows).all():
            return None
        spacing = {row: max(map(epsilon_of, row), default=0.0) for row in set(kinds)}
        epsilon = np.array([spacing[row] for row in kinds])
    if rows.ndim != 2 or rows.dtype.kind not in "iuf" or not rows.size:
        return None
    wide = rows.shape[1] > (limits.FAMILY_COEFFICIENTS if len(rows) > _FEW else _FEW)
    return None if wide else (rows, epsilon)


def _kinds(row: Iterable[object]) -> frozenset[type]:
    return frozenset([row.dtype.type] if isinstance(row, np.ndarray) else map(type, row))


def _check_rows(
    rows: Floats,
    epsilon: Floats | float,
    arity: int,
    search: Search,
    mask_options: dict[str, Any],
    outcomes: Outcomes,
    bar: Progress,
) -> tuple[Integers, Integers]:
    """Fill in the outcomes. Returns the rows that only `Mask` can read, and those on the edge."""
    from fastsubdiv.sweeps.runner import Runner

    step = max(1, _CHUNK_NUMBERS // rows.shape[1]) // 16 * 16
    chunks = [slice(start, start + step) for start in range(0, len(rows), step)]
    symmetric = all(
        np.array_equal(rows[c], rows[c, ::-1], equal_nan=True) for c in [slice(8), *chunks]
    )
    tol, normalize = float(mask_options.get("tol", DEFAULT_TOL)), mask_options.get("normalize")
    plan = entry_plan(rows.shape[1:], arity, schemes_for(1, search.order, ()), tol, symmetric)
    runner, unsure, edges = Runner(plan, search, len(rows), parallel=True), [], []
    for chunk in chunks:
        spacing = epsilon[chunk] if isinstance(epsilon, np.ndarray) else epsilon
        features = entry_features(rows[chunk].T, spacing, arity, 1, normalize=bool(normalize))
        if symmetric:
            half = np.delete(features.values, slice(plan.linear.shape[1] - 1, -1), axis=0)
            features = features._replace(values=half)
        part, on_the_edge = runner.run(features, bar.reach)
        outcomes.put(chunk, part)
        edges.append(chunk.start + on_the_edge)
        unsure.append(chunk.start + np.flatnonzero(features.status == UNSURE))
        bar.finish(len(features.status) - len(unsure[-1]))
    return np.concatenate(unsure), np.concatenate(edges)
