"""The engine that cuts the branches which cannot hold a level's largest norm."""

from fastsubdiv.engines.norms.engine import SLICE, Engine, Problem
from fastsubdiv.kernels import pruned
from fastsubdiv.kernels.simd import SHORT, round_up

_TREE_BYTES = 256 << 20


class Pruned(Engine):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        size = problem.matrices.shape[2]
        height = round_up(size, SHORT)
        self._node_cost = 3e-8 + 1e-10 * size * height
        self._largest = _TREE_BYTES // (8 * height + 40)
        self._tree = self._new_tree(min(4096, self._largest))

    def _new_tree(self, capacity: int) -> pruned.Tree:
        matrices = self.problem.matrices
        tree = pruned.new_tree(matrices.shape, self.problem.last, capacity)
        pruned.set_matrices(tree, matrices)
        return tree

    def advance(self, known: int) -> None:
        tree, problem = self._tree, self.problem
        stop = (
            tree.state[pruned.WORK] + 1 + int(min(SLICE, 1e-4 + self.spent / 2) / self._node_cost)
        )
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
            self._tree = self._new_tree(min(8 * len(tree.norms), self._largest))
            for name in ("vectors", "norms", "tags", "heads", "tops", "state"):
                getattr(self._tree, name)[: len(getattr(tree, name))] = getattr(tree, name)
