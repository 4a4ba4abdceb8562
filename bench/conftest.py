import numba
import pytest


@pytest.fixture
def measure(benchmark):
    """Time a call for one cell of a table, after checking its answer with `agrees`."""

    def run(cell, call, agrees, rounds=3, threads=None, **figures):
        before = numba.get_num_threads()
        numba.set_num_threads(threads or before)
        try:
            answer = call()
            assert agrees(answer)
            benchmark.pedantic(call, rounds=rounds)
        finally:
            numba.set_num_threads(before)
        benchmark.extra_info.update(figures, cell=cell)
        return answer

    return run
