"""`sweep`: the verdict at every point of a grid of parameters."""

import os
from collections.abc import Mapping
from typing import Any

from fastsubdiv.masks.family import Family
from fastsubdiv.sweeps.driver import Delivery, run
from fastsubdiv.sweeps.jobs import Verdicts
from fastsubdiv.sweeps.many import DEFAULT_BUDGET
from fastsubdiv.sweeps.outcomes import Outcomes, Search
from fastsubdiv.sweeps.results import SweepResult
from fastsubdiv.sweeps.storage import Description

_CHUNKS = (1024, 1 << 17)  # points: the fewest that are worth sending, and the most in the cache


def sweep(
    family: Any,
    params: Mapping[str, Any],
    *,
    smoothness: int = 0,
    max_level: int = 32,
    out: str | os.PathLike[str] | None = None,
    executor: Any = None,
    progress: bool | None = None,
    budget: int = DEFAULT_BUDGET,
    chunk_size: int | None = None,
    settle: bool = False,
    **family_options: Any,
) -> SweepResult:
    """Test a family at every point of a product grid.

    Parameters
    ----------
    family
        Anything that `Family` takes; `family_options` go to it.
    params
        The values of each parameter. The axes of the result come in this order.
    smoothness, max_level, progress, budget, settle
        As for `check_many`.
    out
        A folder that receives each chunk as it is finished. Running the same sweep on it again
        computes only what is missing.
    executor
        A Dask `Client` or a `concurrent.futures` executor to compute the chunks.
    chunk_size
        Points in a chunk. Like the executor and the number of threads, it changes no result.

    Examples
    --------
    >>> import fastsubdiv as fs
    >>> fs.sweep("w, 1-w, 1-w, w", {"w": [0.25, 0.75, 1.25]}).level.tolist()
    [1, 2, 0]

    What a verdict means here is in docs/proofs.md.
    """
    search, family = (
        Search.checked(smoothness, max_level, budget, settle),
        Family(family, **family_options),
    )
    search = search._replace(settle=search.settle or family.lattice is not None)
    job = Verdicts(family, params, search)
    description = Description(
        family.title, family.arity, search.order, search.last, job.grid.axes, settle=search.settle
    )
    delivery = Delivery(out, executor, chunk_size, progress)
    result = SweepResult(*run(job, description, Outcomes, delivery, _CHUNKS))
    result.explain_sum_rule(family)
    return result
