"""The norms N_L in integers. The searches yield `None` now and then, so callers can stop them."""

import heapq
from collections.abc import Iterator, Sequence

from flint import arb, fmpq, fmpz, fmpz_mat

from fastsubdiv.algebra.numbers import common_denominator
from fastsubdiv.algebra.symbols import Symbol
from fastsubdiv.algebra.transitions import fill, slot_table, support

# The 1-norm, the scheme, and the entries of a phase, all times denominator^depth.
Phase = tuple[fmpz, int, tuple[fmpz, ...]]
_MOST_BYTES = 3 << 30


class IntegerMatrices:
    """The transition matrices of some schemes, times a common denominator."""

    def __init__(self, schemes: Sequence[Symbol]) -> None:
        self.denominator = fmpz(common_denominator(v for s in schemes for v in s.values.flat))
        self.roots: list[Phase] = []
        self._stacks = []
        for index, scheme in enumerate(schemes):
            table = slot_table(support(scheme), scheme.arity)
            size = table.shape[1]
            columns = fill(table, scheme.values * self.denominator).reshape(-1, size).T
            self._stacks.append(fmpz_mat([[entry.p for entry in row] for row in columns]))
            self.roots.append((fmpz(1), index, (fmpz(1),) + (fmpz(0),) * (size - 1)))
        self.batch = max(1, 20_000 // max(stack.ncols() for stack in self._stacks))

    def children(self, phases: Sequence[Phase]) -> set[Phase]:
        found = set()
        for index, stack in enumerate(self._stacks):
            if vectors := [vector for _, scheme, vector in phases if scheme == index]:
                size = stack.nrows()
                for row in (fmpz_mat(vectors) * stack).tolist():
                    for start in range(0, len(row), size):
                        child = tuple(row[start : start + size])
                        found.add((sum(map(abs, child)), index, child))
        return found


def beam_norm(matrices: IntegerMatrices, level: int) -> Iterator[fmpq | None]:
    """A lower bound on N_level, from following the largest few phases."""
    phases = matrices.roots
    for _ in range(level):
        phases = heapq.nlargest(16, matrices.children(phases))
        yield None
    yield fmpq(phases[0][0], matrices.denominator**level)


def exact_norms(matrices: IntegerMatrices) -> Iterator[fmpq | None]:
    """N_1, N_2, ... until memory runs short.

    A phase v at depth d has no descendant at level L above |v| N_(L-d), so it waits in a heap
    until that exceeds the best norm found at level L.
    """
    waiting = [[(-norm, scheme, vector) for norm, scheme, vector in matrices.roots]]
    norms, rough_norms, rough_tops = [fmpz(1)], [arb(1)], [arb(1)]
    seen: list[set[Phase]] = [set()]
    stored = 0
    while stored < _MOST_BYTES:
        level = len(norms)
        waiting.append([])
        seen.append(set())
        rough_tops.append(arb(0))
        best, depth, effort = fmpz(-1), level - 1, 0
        while depth >= 0 and stored < _MOST_BYTES:
            heap = waiting[depth]
            woken: list[Phase] = []
            # Balls settle most comparisons without multiplying long integers.
            if heap and not (
                depth and rough_tops[depth] * rough_norms[level - depth] < rough_tops[level]
            ):
                least = best // max(norms[level - depth], 1) if depth else -1
                batch = min(1 + effort // 8, matrices.batch)  # small until `best` is good
                while heap and -heap[0][0] > least and len(woken) < batch:
                    woken.append(heapq.heappop(heap))
            if not woken:
                depth -= 1
                continue
            effort += len(woken)
            children = matrices.children(woken) - seen[depth + 1]
            seen[depth + 1] |= children
            for norm, scheme, vector in children:
                heapq.heappush(waiting[depth + 1], (-norm, scheme, vector))
                stored += 300 + len(vector) * (60 + norm.bit_length() // 8)
            for changed in (depth, depth + 1):
                rough_tops[changed] = arb(-waiting[changed][0][0] if waiting[changed] else 0)
            best = -waiting[level][0][0] if waiting[level] else best
            depth = min(depth + 1, level - 1)
            yield None
        if depth < 0:
            norms.append(max(best, fmpz(0)))
            rough_norms.append(arb(norms[level]))
            yield fmpq(norms[level], matrices.denominator**level)
