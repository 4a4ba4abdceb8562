"""Named schemes, each built from its formula.

Every function returns a `Mask`. The same schemes go by name wherever a mask is taken, with or
without arguments: ``"four-point"``, ``"four-point(1/32)"``, ``"bspline(5)"``, ``"db4"``.
"""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np

from fastsubdiv import limits
from fastsubdiv.algebra.numbers import objects, rational
from fastsubdiv.algebra.symbols import Symbol
from fastsubdiv.arrays import Objects
from fastsubdiv.errors import MaskError
from fastsubdiv.masks.catalog import SCHEMES
from fastsubdiv.masks.enclosing import powers_of_two
from fastsubdiv.masks.mask import Mask, MaskLike
from fastsubdiv.masks.meaning import Meaning
from fastsubdiv.masks.reading import from_scheme, read_parameter
from fastsubdiv.text.literals import Precision


def _build(name: str, **arguments: Any) -> Mask:
    precision = Precision()
    for tension in SCHEMES[name].tensions:
        arguments[tension] = read_parameter(arguments[tension], precision)
    return Mask(from_scheme(name, arguments, precision, 2))


def names() -> list[str]:
    """The names of the schemes, each of which stands for a mask with default arguments."""
    return list(SCHEMES)


def bspline(degree: int = 3, arity: int = 2) -> Mask:
    """The B-spline s(z)^(degree+1) / arity^degree, with s = 1 + z + ... + z^(arity-1)."""
    return _build("bspline", degree=degree, arity=arity)


def chaikin() -> Mask:
    """Chaikin's corner cutting, (1, 3, 3, 1)/4."""
    return _build("chaikin")


def four_point(w: Any = "1/16") -> Mask:
    """The interpolatory 4-point scheme (-w, 0, 1/2 + w, 1, 1/2 + w, 0, -w)."""
    return _build("four-point", w=w)


def six_point(w: Any = "3/256") -> Mask:
    """The interpolatory 6-point scheme with weights w, -1/16 - 3w, 9/16 + 2w."""
    return _build("six-point", w=w)


def dual_four_point(w: Any = "1/128") -> Mask:
    """The dual 4-point scheme (-5w, -7w, 1/4 + 3w, 3/4 + 9w, and their mirror image)."""
    return _build("dual-four-point", w=w)


def corner_cutting(w: Any = "1/4") -> Mask:
    """De Rham's corner cutting (w, 1 - w, 1 - w, w)."""
    return _build("corner-cutting", w=w)


def dubuc_deslauriers(points: int = 4, arity: int = 2) -> Mask:
    """Interpolation by the polynomial through an even number of neighbouring points."""
    return _build("dubuc-deslauriers", points=points, arity=arity)


def pseudo_spline(n: int = 3, l: int = 1) -> Mask:  # noqa: E741
    """The pseudo-spline with 2n factors 1 + z: a B-spline at l = 0, interpolatory at l = n - 1."""
    return _build("pseudo-spline", n=n, l=l)


def dual_pseudo_spline(n: int = 2, l: int = 1) -> Mask:  # noqa: E741
    """The dual pseudo-spline with 2n + 1 factors 1 + z."""
    return _build("dual-pseudo-spline", n=n, l=l)


def daubechies(moments: int = 2) -> Mask:
    """The Daubechies scaling filter with 2·moments taps, to 75 digits and summing to 2."""
    return _build("db", moments=moments)


def ternary_three_point(b: Any = "5/18") -> Mask:
    """The ternary scheme (a, 0, b, 1-a-b, 1, 1-a-b, b, 0, a) with a = b - 1/3."""
    return _build("ternary-three-point", b=b)


def ternary_four_point(mu: Any = "1/11") -> Mask:
    """The ternary interpolatory 4-point scheme of Hassan et al."""
    return _build("ternary-four-point", mu=mu)


def box_spline(i: int = 1, j: int = 1, k: int = 1, l: int = 0) -> Mask:  # noqa: E741
    """The box spline with these multiplicities of (1, 0), (0, 1), (1, 1) and (1, -1)."""
    return _build("box-spline", i=i, j=j, k=k, l=l)


def butterfly(w: Any = "1/16") -> Mask:
    """The butterfly scheme on the grid with the diagonal (1, 1)."""
    return _build("butterfly", w=w)


def loop() -> Mask:
    """Loop's rule at regular vertices: the box spline (2, 2, 2)."""
    return _build("loop")


def catmull_clark() -> Mask:
    """The Catmull-Clark rule at regular vertices: the bicubic B-spline."""
    return _build("catmull-clark")


def doo_sabin() -> Mask:
    """The Doo-Sabin rule at regular faces: the biquadratic B-spline."""
    return _build("doo-sabin")


def sqrt3() -> Mask:
    """Kobbelt's √3 scheme at regular vertices, with the dilation [[1, -2], [2, -1]]."""
    return _build("sqrt3")


def interpolatory_sqrt3() -> Mask:
    """Labsik and Greiner's interpolatory √3 scheme at regular vertices, on the same lattice."""
    return _build("interpolatory-sqrt3")


def quincunx(order: int = 4) -> Mask:
    """Han and Jia's interpolatory scheme with sum rules of an even order, for [[1, -1], [1, 1]]."""
    return _build("quincunx", order=order)


def mid_edge() -> Mask:
    """Peters and Reif's simplest scheme, with the dilation [[1, 1], [1, -1]]."""
    return _build("mid-edge")


def four_eight() -> Mask:
    """Velho and Zorin's 4-8 scheme at regular vertices, with the dilation [[1, 1], [1, -1]]."""
    return _build("four-eight")


def tensor_product(*factors: MaskLike) -> Mask:
    """The mask a(z1) b(z2), or a(z1) b(z2) c(z3), of binary masks.

    >>> import fastsubdiv as fs
    >>> fs.schemes.tensor_product("haar", "haar")
    Mask('[[1, 1], [1, 1]]', offset=(-1, -1))
    """
    masks = [Mask(factor) for factor in factors]
    if len(masks) < 2 or any(mask.scaling.arity != 2 for mask in masks):
        raise MaskError("a tensor product takes two or three masks of arity 2")
    offsets = tuple(int(start) for mask in masks for start in np.atleast_1d(mask.offset))
    limits.at_most(len(offsets), limits.VARIABLES, "the number of variables")
    shown = _outer(np.array(mask.coefficients, dtype=object) for mask in masks)
    limits.at_most(shown.size, limits.COEFFICIENTS, "the number of coefficients")
    if all(mask.exact for mask in masks) or not all(mask.obeys_sum_rule for mask in masks):
        return Mask(shown, offset=offsets if len(offsets) == np.squeeze(shown).ndim else 0)
    symbols = [mask.symbol for mask in masks]
    centre, radii = _outer(symbol.values for symbol in symbols), None
    if any(symbol.radii is not None for symbol in symbols):
        widest = _outer(np.abs(s.values) + (0 if s.radii is None else s.radii) for s in symbols)
        radii = powers_of_two(widest - np.abs(centre))
    values = objects(map(rational, shown.flat), shown.shape)
    return Mask.from_meaning(Meaning(values, (), Symbol(centre, 2, radii), False), offsets)


def _outer(arrays: Iterable[Objects]) -> Objects:
    return functools.reduce(np.multiply.outer, arrays)
