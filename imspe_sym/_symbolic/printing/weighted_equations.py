"""A kernel's two integrals under a weight, as LaTeX."""

import itertools
from collections.abc import Iterator
from typing import Any

import sympy as sp

from ..._model.density import Density, written
from ..._model.distributions import X
from ..._model.errors import InputError
from ..._model.kernels import THETA
from ..._model.model import Factor, Model
from ..._model.precision import exclusive
from ..integrals import HIGH, LOW, A, B, Quantity, formula
from ..reduction import grouped, reduce_symmetry
from ..symmetry import TPlus
from ..weighted import mass
from .latex import equation
from .layout import Latex, aligned
from .printers import has_decimals, to_latex


@exclusive
def weighted_equations(kernel: Any, weight: Any, domain: Any = None) -> Latex:
    r"""A weight w on one factor, its mass Z, and the closed forms of the kernel's two integrals.

    They are the integrals that `definitions` names. With breaks, a kernel with a kink has one form
    for each place of the points. A form that divides by zero at one θ holds there as a limit.

    >>> print(weighted_equations("gaussian", "norm(0, 0.5)"))
    \begin{align*}
    w(x) &= e^{- 2 x^{2}}
    ...
    """
    (factor,) = Model(THETA, kernel, domain=domain, weight=weight).factors(1)
    if factor.weight is None:
        raise InputError("This weight is uniform on the domain. Use equations(kernel).")
    density, middle = factor.weight, (factor.low + factor.high) / 2
    decimals = has_decimals(sp.Tuple(*_edges(factor, density)))
    edges = [to_latex(x, decimals) for x in _edges(factor, density)]

    def where(symbol: sp.Symbol, piece: int) -> str:
        return rf"{edges[piece]} \le {symbol} \le {edges[piece + 1]}"

    def stated(name: str, right: sp.Expr, condition: str) -> str:
        heading = rf"\begin{{align*}}\text{{For }} {condition}\colon\end{{align*}}"
        return "\n".join([heading] * bool(condition) + [equation(name, right)])

    blocks = []
    for j, piece in enumerate(density.pieces):
        shape = sp.factor_terms(
            sp.expand(written(piece, (X - middle) / density.half), power_exp=False)
        )
        blocks.append(stated("w(x)", shape, where(X, j) if density.breaks else ""))
    blocks.append(equation("Z", density.half * mass(density)))
    integral = rf"\frac1Z \int_{{{edges[0]}}}^{{{edges[-1]}}} w(x)\,k(|x-a|)"
    meanings = [("I_{w,1}(a)", rf"{integral}\,dx"), ("I_{w,2}(a,b)", rf"{integral}\,k(|x-b|)\,dx")]
    forms = list(cases(factor, density))
    if any(form.has(TPlus) for _, _, form in forms):
        meanings.append((r"\mathcal{T}^{(+)}_{a;b} f(a,b)", "f(a,b) + f(-a,-b)"))
    blocks.append(aligned(meanings))
    pair = "a,b" if factor.kernel.is_even else r"a \le b"
    for points, pieces, form in forms:
        name = r"Z\,I_{w,1}(a)" if len(points) == 1 else rf"Z\,I_{{w,2}}({pair})"
        blocks.append(stated(name, form, r",\ ".join(map(where, points, pieces))))
    return Latex("\n".join(blocks))


def cases(
    factor: Factor, density: Density
) -> Iterator[tuple[tuple[sp.Symbol, ...], tuple[int, ...], sp.Expr]]:
    """The points, the piece that each lies in if that matters, and the integral times the mass."""
    kernel, breaks = factor.kernel, range(len(density.breaks))
    for points, kind in (((A,), "moment"), ((A, B), "pair")):
        count = len(points) if breaks and not kernel.is_even else 0
        for pieces in itertools.combinations_with_replacement(range(len(density.pieces)), count):
            sides = tuple(tuple(1 if j > k else -1 for j in pieces) for k in breaks if pieces)
            quantity = Quantity(kind, (0,) * len(points))  # type: ignore[arg-type]
            raw = formula(kernel, quantity, 0, density, sides) * mass(density) * density.half
            raw = raw.xreplace({LOW: factor.low, HIGH: factor.high}).replace(
                sp.erfc, lambda x: 1 - sp.erf(x)
            )
            yield points, pieces, _arranged(raw, points, factor)


def _arranged(raw: sp.Expr, points: tuple[sp.Symbol, ...], factor: Factor) -> sp.Expr:
    is_centred = factor.is_symmetric and factor.low == -factor.high
    if factor.kernel.is_even or (is_centred and not raw.has(sp.erf)):
        return (reduce_symmetry if is_centred else grouped)(raw, *points)
    # So that the error functions of θ alone are collected too.
    inner = sp.Dummy(positive=True)
    marked = raw.replace(sp.erf, lambda x: sp.erf(x.xreplace({THETA: inner})))
    return grouped(marked, *points, inner, scale=factor.kernel.scale).xreplace({inner: THETA})


def _edges(factor: Factor, density: Density) -> list[sp.Expr]:
    return [factor.low + density.half * (y + 1) for y in (-1, *density.breaks, 1)]
