"""The one-factor quantities behind L and R, derived from a kernel's formula.

    correlation   k(|b − a|)
    moment        mean over x in [low, high] of (x − middle)^power · k(|x − a|)
    pair          mean over x in [low, high] of k(|x − a|) · k(|x − b|)
    monomial      (a − middle)^power, a term of the trend
    mean          mean over x in [low, high] of (x − middle)^power

They are derived for a ≤ b, on each side of every kink, in the lengths
u = s·(a − low), d = s·(b − a) and v = s·(high − b), where s is the kernel's scale.
Under a weight the means come from `weighted`.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import sympy as sp
from sympy.polys.rings import PolyRing

from .._base.errors import InputError
from .._base.precision import exclusive
from .._model.kernels import THETA, Kernel
from .._model.model import Factor
from .._model.weighting.density import Density
from . import weighted
from .closed_form import ClosedForm, Operations, Shape, kernel_form, sympy_operations

LOW, HIGH = sp.symbols("low high", real=True)
A, B = sp.symbols("a b", real=True)

# A quantity's derivatives have the same arguments of exp and erf.
_factored = functools.lru_cache(maxsize=4096)(sp.factor)

Kind = Literal["correlation", "moment", "pair", "monomial", "mean"]


class Quantity(NamedTuple):
    """A quantity, differentiated `orders` times in its points: (a, b) or just (a,).

    `outside` counts the points below low and above high, which change the pieces to integrate.
    """

    kind: Kind
    orders: tuple[int, ...]
    power: int = 0
    outside: tuple[int, int] = (0, 0)

    def swapped(self) -> "Quantity":
        return self._replace(orders=self.orders[::-1])


def evaluate(
    kernel: Kernel,
    quantity: Quantity,
    points: Sequence[Any],
    operations: Operations,
    argument: Callable[[Any], Any] = lambda x: x,
    weight: Density | None = None,
    sides: weighted.Sides = (),
) -> Any:
    """A quantity at ascending points, in any number type. Constants are in THETA, LOW and HIGH.

    `weight` is the factor's, after `weighted.at_theta`.
    """
    constant = operations.constant
    if weight and quantity.kind == "mean":
        return constant(weighted.mean(weight, quantity.power))
    if weight and quantity.kind in ("moment", "pair"):
        ys = [constant(1 / weight.half) * (x - constant((LOW + HIGH) / 2)) for x in points]
        return weighted.kernel_mean(kernel, weight, *quantity[1:], ys, operations, argument, sides)
    if quantity.kind == "mean":
        area, half = sp.Poly(A**quantity.power, A).integrate(), (HIGH - LOW) / 2
        return constant(sp.factor((area.as_expr(half) - area.as_expr(-half)) / (2 * half)))
    if quantity.kind == "monomial":
        result = constant(sp.Integer(math.perm(quantity.power, quantity.orders[0])))
        for _ in range(quantity.power - quantity.orders[0]):
            result *= points[0] - constant((LOW + HIGH) / 2)
        return result
    scale = constant(kernel.scale)
    lengths = [
        scale * (points[0] - constant(LOW)),
        scale * (points[-1] - points[0]),
        scale * (constant(HIGH) - points[-1]),
    ]
    factor = kernel.scale ** (sum(quantity.orders) - quantity.power)
    if quantity.kind != "correlation":
        factor /= kernel.scale * (HIGH - LOW)
    return constant(factor) * _derive(kernel, quantity).evaluate(lengths, operations, argument)


@functools.lru_cache(maxsize=4096)
@exclusive
def formula(
    kernel: Kernel,
    quantity: Quantity,
    theta_order: int = 0,
    weight: Density | None = None,
    sides: weighted.Sides = (),
) -> sp.Expr:
    """A quantity as a SymPy expression in THETA, A ≤ B, LOW and HIGH."""
    if theta_order and weight and weight.cancelling:
        raise InputError(
            "At this θ the weight's rate cancels the kernel's, and derivatives in θ have no closed "
            "form here. Evaluate them at a θ beside it."
        )
    if theta_order:
        return formula(kernel, quantity, theta_order - 1, weight, sides).diff(THETA)
    points = (A, B)[: len(quantity.orders)]
    return evaluate(kernel, quantity, points, sympy_operations, _factored, weight, sides)


def trend_term(factor: Factor, quantity: Quantity, x: sp.Expr = sp.S.Zero) -> sp.Expr:
    """A monomial or a mean, which involve no kernel, written out."""
    written = formula(factor.kernel, quantity, 0, factor.weight)
    return written.xreplace({A: x, LOW: factor.low, HIGH: factor.high})


@functools.lru_cache(maxsize=256)
def _ring(kernel: Kernel) -> PolyRing:
    numbers = [x for term in kernel.terms for x in (term.coefficient, term.linear, term.quadratic)]
    domain, _ = sp.construct_domain(numbers, field=True)
    return PolyRing("u, d, v, t", domain)


@functools.lru_cache(maxsize=4096)
@exclusive
def _derive(kernel: Kernel, quantity: Quantity) -> ClosedForm:
    ring = _ring(kernel)
    (u, d, v, t), number = ring.gens, ring.domain.from_sympy
    is_moment = quantity.kind == "moment"

    # Moving a point lengthens the length on its left and shortens the one on its right.
    lengths = (u, v) if is_moment else (u, d, v)
    for i, order in enumerate(quantity.orders):
        if order:
            orders = (*quantity.orders[:i], order - 1, *quantity.orders[i + 1 :])
            lower = _derive(kernel, quantity._replace(orders=orders))
            return lower.diff(lengths[i]) - lower.diff(lengths[i + 1])

    if quantity.kind == "correlation":
        return kernel_form(kernel, d, number)

    # t = s·(x − a). Piece n of the domain has n kinks to its left.
    kinks = [ring.zero] if is_moment else [ring.zero, d]
    monomial = (t + (u - v).quo_ground(ring.domain(2))) ** quantity.power
    below, above = quantity.outside
    edges = [-u, *kinks[below : len(kinks) - above], kinks[-1] + v]
    total = ClosedForm()
    for piece, (start, end) in enumerate(itertools.pairwise(edges), below):
        integrand = ClosedForm([(Shape(ring.zero), monomial)])
        for n, kink in enumerate(kinks):
            integrand *= kernel_form(kernel, t - kink if n < piece else kink - t, number)
        antiderivative = integrand.antiderivative(t)
        total += antiderivative.at(t, end) - antiderivative.at(t, start)
    return total
