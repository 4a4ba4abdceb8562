"""Proofs that hold on a whole interval of one parameter."""

import itertools
from functools import cached_property

import numpy as np
from flint import acb, acb_poly, arb, fmpq, fmpq_mat, fmpq_mpoly_ctx, fmpq_poly

from fastsubdiv import limits
from fastsubdiv.algebra.directions import choose_schemes, find_factors
from fastsubdiv.algebra.numbers import above, ball, floats, nearest, objects, precision
from fastsubdiv.algebra.spectra import Word, product, root_modulus
from fastsubdiv.algebra.symbols import Divisor, Symbol, coset_sums
from fastsubdiv.algebra.transitions import fill, slot_table
from fastsubdiv.arrays import Integers, Objects
from fastsubdiv.clock import Deadline
from fastsubdiv.engines.radius.products import LARGEST_MATRIX, beam
from fastsubdiv.engines.system import System
from fastsubdiv.errors import MaskError
from fastsubdiv.masks.family import Family

_HIGHEST_DEGREE = 600  # of a characteristic polynomial, in the parameter


def enclose(polynomial: fmpq_poly, centre: fmpq, radius: fmpq) -> tuple[fmpq, fmpq]:
    """The value at the centre, and a bound on its change over the interval."""
    value, *terms = polynomial(fmpq_poly([centre, radius])).coeffs() or [fmpq(0)]
    return value, sum(map(abs, terms), fmpq(0))


def _polynomial(powers: Integers, terms: Objects) -> fmpq_poly:
    return sum(fmpq_poly([c]).left_shift(int(k)) for k, c in zip(powers, terms))


def _polynomials(coefficients: Objects) -> Objects:
    """An array of polynomials from one whose first axis is the power."""
    columns = coefficients.reshape(len(coefficients), -1).T
    return objects((fmpq_poly(list(column)) for column in columns), coefficients.shape[1:])


class Line:
    """A family in one parameter, with its difference schemes as polynomials over `denominator`.

    The test fails wherever one of `obstacles` is not zero. `schemes` is empty if the family does
    not have the factors throughout.
    """

    def __init__(self, family: Family, order: int) -> None:
        expansion, self.arity = family.expansion, family.arity
        if expansion is None or family.parameters is None:
            raise MaskError("a function can only be sampled: give the family as text, or use sweep")
        if len(family.parameters) != 1:
            raise MaskError(
                f"a range has one parameter, not {', '.join(family.parameters)}: fix the others"
            )
        if expansion.irrational:
            raise MaskError("a proved range needs rational numbers in the family: use sweep")
        powers, shape = expansion.powers[:, 0], expansion.masks.shape[1:]
        masks = np.full((powers.max() + 1, *shape), fmpq(0), dtype=object)
        below = np.full(len(masks), fmpq(0), dtype=object)
        masks[powers], below[powers] = expansion.masks, expansion.denominator
        self.denominator = fmpq_poly(list(below))
        self._poles = [_polynomial(powers[:, 0], terms) for powers, terms in expansion.poles]
        misses = np.array([coset_sums(mask, self.arity) for mask in masks]) - below[:, None]
        self.obstacles = list(_polynomials(misses))
        self.breaks_sum_rule = any(self.obstacles)
        available = find_factors(expansion.masks, self.arity, order + 1)
        self.factors = choose_schemes(len(shape), order, available) or ()
        self.schemes: list[Objects] = []
        for factors in self.factors if not any(self.obstacles) else ():
            divisor = Divisor(shape, self.arity, factors)
            quotients = np.array([divisor.split(mask)[0] for mask in masks])
            self.schemes.append(_polynomials(quotients * self.arity**order))
        if len(shape) == 1 and not self.factors:
            divisor = Divisor(shape, self.arity, ((1,),) * (order + 1))
            leftovers = [divisor.split(mask)[1] if divisor.fits else mask for mask in masks]
            self.obstacles += list(_polynomials(np.array(leftovers)))
        self._characteristic: dict[tuple[int, Word], list[list[fmpq_poly]]] = {}

    def is_defined(self, centre: fmpq, radius: fmpq) -> bool:
        ranges = (enclose(divisor, centre, radius) for divisor in [self.denominator, *self._poles])
        return all(abs(value) > change for value, change in ranges)

    def is_obstructed(self, centre: fmpq, radius: fmpq) -> bool:
        ranges = (enclose(obstacle, centre, radius) for obstacle in self.obstacles)
        return any(abs(value) > change for value, change in ranges)

    def system(self, centre: fmpq) -> System:
        below = self.denominator(centre)
        values = [objects((p(centre) / below for p in s.flat), s.shape) for s in self.schemes]
        return System([Symbol(scheme, self.arity) for scheme in values])

    def variation(self, centre: fmpq, radius: fmpq) -> float:
        """A bound on the norm of the change in a difference scheme over the interval."""
        below, wobble = enclose(self.denominator, centre, radius)
        worst = fmpq(0)
        for scheme in self.schemes:
            moved = (p - self.denominator * (p(centre) / below) for p in scheme.flat)
            changes = objects((enclose(p, centre, radius)[1] for p in moved), scheme.shape)
            worst = max(worst, *coset_sums(changes, self.arity))
        return above(worst / (abs(below) - wobble))

    @cached_property
    def _tables(self) -> list[Objects]:
        supports = [objects(map(bool, s.flat), s.shape).astype(bool) for s in self.schemes]
        return [slot_table(support, self.arity) for support in supports]

    def best_product(self, system: System, depth: int) -> tuple[float, int, Word]:
        """The rate, scheme and word of the largest product that a short search finds."""
        best: tuple[float, int, Word] = (0.0, 0, (0,))
        for index, (scheme, table) in enumerate(zip(system.schemes, self._tables)):
            if table.shape[1] <= LARGEST_MATRIX and system.norm < limits.MAGNITUDE:
                matrices = np.append(floats(scheme.values), 0.0)[table]
                for rate, word in beam(matrices, 8, depth):
                    best = (rate, index, word) if rate > best[0] * (1 + 1e-9) else best
                    if best[0] > 1.05:
                        return best
        return best

    def _factors(self, index: int, word: Word, deadline: Deadline) -> list[list[fmpq_poly]]:
        """The irreducible factors of the product's characteristic polynomial.

        Each is a list of coefficients, which are polynomials in the parameter.
        """
        if (index, word) in self._characteristic:
            return self._characteristic[index, word]
        scheme, table = self.schemes[index], self._tables[index]
        degree = max(0, *(p.degree() for p in scheme.flat)) * len(word) * table.shape[1]
        if degree > _HIGHEST_DEGREE:
            return []
        nodes, samples = [fmpq(k - degree // 2) for k in range(degree + 1)], []
        for node in nodes:
            deadline.check()
            matrices = fill(table, objects(p(node) for p in scheme.flat))
            samples.append(
                product([fmpq_mat(m.tolist()) for m in matrices], word).charpoly().coeffs()
            )
        ring = fmpq_mpoly_ctx.get(("x", "w"), "lex")
        scale = self.denominator ** len(word)
        terms: dict[tuple[int, int], fmpq] = {}
        for power, polynomial in enumerate(_interpolate(nodes, samples, deadline)):
            terms |= {(power, k): c for k, c in enumerate((polynomial * scale**power).coeffs())}
        factors = []
        for factor, _ in ring.from_dict(terms).factor()[1]:
            table = np.full([int(d) + 1 for d in factor.degrees()], fmpq(0), dtype=object)
            for (power, k), c in factor.terms():
                table[int(power), int(k)] = c
            factors += [list(_polynomials(table.T))] if len(table) > 1 else []
        return self._characteristic.setdefault((index, word), factors)

    def diverges(
        self, index: int, word: Word, centre: fmpq, radius: fmpq, deadline: Deadline
    ) -> bool:
        """Whether the product has an eigenvalue of modulus 1 or more on the whole interval."""
        for factor in self._factors(index, word, deadline):
            if factor in (factor[::-1], [-c for c in factor[::-1]]):
                return True  # its roots come in pairs x and 1/x, whatever the parameter
            if _keeps_a_root_outside(factor, centre, radius):
                return True
        return False


def _interpolate(
    nodes: list[fmpq], samples: list[list[fmpq]], deadline: Deadline
) -> list[fmpq_poly]:
    """The polynomials through each column of samples at consecutive integers, in Newton's form."""
    differences, basis = np.array(samples, dtype=object), fmpq_poly([1])
    result = [fmpq_poly([0])] * len(samples[0])
    for k, node in enumerate(nodes):
        deadline.check()
        result = [polynomial + basis * d for polynomial, d in zip(result, differences[0])]
        differences, basis = np.diff(differences, axis=0), basis * fmpq_poly([-node, 1]) / (k + 1)
    return result


def _keeps_a_root_outside(factor: list[fmpq_poly], centre: fmpq, radius: fmpq) -> bool:
    # A real root stays beyond ±1 if the sign there is the opposite of that at ±infinity.
    lead, lead_change = enclose(factor[-1], centre, radius)
    if not abs(lead) > lead_change:
        return False
    for side in (1, -1):
        at_side = sum(c * s for c, s in zip(factor[::-1], itertools.cycle((1, side))))
        value, change = enclose(at_side, centre, radius)
        if abs(value) >= change and value * lead <= 0:
            return True
    ranges = [enclose(c, centre, radius) for c in factor]
    monic = np.array([nearest(value / lead) for value, _ in ranges[::-1]])
    if not np.isfinite(monic).all():
        return False
    with precision(128):
        polynomial = acb_poly([acb(ball(*pair)) for pair in ranges])
        return bool(root_modulus(polynomial, complex(max(np.roots(monic), key=abs))) >= arb(1))
