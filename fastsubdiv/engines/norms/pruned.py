"""The engine that cuts the branches which cannot hold a level's largest norm."""

from fastsubdiv.engines.norms.engine import SLICE, Engine, Problem
from fastsubdiv.kernels.norms import pruned
from fastsubdiv.kernels.runtime.vectors import SHORT, round_up

_TREE_BYTES = 256 << 20  # a larger tree is slower than the other engines would be
_FIRST_NODES, _GROWTH = 4096, 8  # a small first tree is quick to allocate, and rarely outgrown
_NODE_SECONDS, _ENTRY_SECONDS = 3e-8, 1e-10  # reckoned for a node, and for each entry of a matrix
_NODE_BYTES = 40  # beside its vector
_FIRST_SLICE = 1e-4  # seconds; slices grow with the time spent, so the others get an early turn


class Pruned(Engine):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        size = problem.matrices.shape[2]
        height = round_up(size, SHORT)
        self._node_cost = _NODE_SECONDS + _ENTRY_SECONDS * size * height
        self._largest = _TREE_BYTES // (8 * height + _NODE_BYTES)
        self._tree = self._new_tree(min(_FIRST_NODES, self._largest))

    def _new_tree(self, capacity: int) -> pruned.Tree:
        matrices = self.problem.matrices
        tree = pruned.new_tree(matrices.shape, self.problem.last, capacity)
        pruned.set_matrices(tree, matrices)
        return tree

    def advance(self, known: int) -> None:
        tree, problem = self._tree, self.problem
        seconds = min(SLICE, _FIRST_SLICE + self.spent / 2)
        stop = tree.state[pruned.WORK] + 1 + int(seconds / self._node_cost)
        error = (self.gamma, problem.delta)
        status = pruned.resume(
            tree, self.ledger, problem.mirror, problem.last, stop, error, problem.halt
        )
        self.level = int(tree.state[pruned.LEVEL])
        self.spent = tree.state[pruned.WORK] * self._node_cost
        self.out_of_range = status == pruned.OUT_OF_RANGE
        if self.out_of_range or (status == pruned.FULL and len(tree.norms) >= self._largest):
            self.alive = False
        elif status == pruned.FULL:
            self._tree = self._new_tree(min(_GROWTH * len(tree.norms), self._largest))
            for name in ("vectors", "norms", "tags", "heads", "tops", "state"):
                getattr(self._tree, name)[: len(getattr(tree, name))] = getattr(tree, name)
