"""k, I₁ and I₂ as θ → 0, from the series of the kernel's formula and the domain's moments.

Write k(|y|) = E(y) + sign(y)·O(y), where E and O hold the even and the odd powers of the formula's
series in the distance. To any order in θ they are polynomials. With sₐ = sign(x − a), and

    sₐ·sᵦ = 1 − sign(b − a)·(sₐ − sᵦ),

every integrand is a polynomial in x times 1, sₐ or sᵦ. So only the means of xⁿ and of xⁿ·sₐ are
needed, and `integrals` derives those.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, Protocol

import sympy as sp

from ..._model.kernel_terms import DISTANCE
from ..._model.kernels import THETA, Kernel
from ..._problem.integrals import Quantity
from .power_series import SeriesRing
from .truncated import Quotient, Truncated, total

# The variable of integration, measured from the middle of the domain.
_X = sp.Dummy("x")
_EVEN, _ODD = 0, 1


class Node(Protocol):
    """What is read from an `Element`."""

    @property
    def meaning(self) -> Any: ...
    @property
    def theta(self) -> sp.Expr: ...
    @property
    def points(self) -> Sequence[sp.Expr]: ...
    @property
    def velocities(self) -> Sequence[sp.Expr]: ...
    def closed_form(self, sign_of: Any) -> sp.Expr: ...
    def moment_at(self, i: int, kernel: Kernel, quantity: Quantity, sign_of: Any) -> sp.Expr: ...


def integral_series(ring: SeriesRing, node: Node) -> Quotient:
    """The node's series: its closed form's, if its kernel does not flatten or a point runs off."""
    meaning = node.meaning
    key = meaning.kernel, node.theta, meaning.theta_order
    if key not in ring.memo:
        ring.memo[key] = _kernel_series(ring, *key)
    if ring.memo[key] is None or any(ring.series(x).lowest < 0 for x in node.points):
        return ring(node.closed_form(ring.sign))
    return ring.whole(_Integral(ring, node, ring.memo[key]).value().cut(ring.order))


def _kernel_series(
    ring: SeriesRing, kernel: Kernel, theta: sp.Expr, theta_order: int
) -> list[list[Truncated]] | None:
    """For each derivative in θ, the coefficients of r⁰, r¹, … that reach below the ring's order."""

    def at_theta(x: sp.Expr) -> Truncated:
        return ring.series(x.xreplace({THETA: theta}))

    scale, small = kernel.scale, at_theta(THETA).lowest
    rate = min(
        min(at_theta(t.linear * scale).lowest, at_theta(t.quadratic * scale**2).lowest / 2)
        for t in kernel.terms
    )
    if small <= 0 or rate <= 0:
        return None
    # A term c·rᵖ·exp(…) gives rⁿ at least the power of c, and `rate` more for each n past p.
    order = ring.order + theta_order * small
    last = max(
        t.power + math.floor(max(order - at_theta(t.coefficient * scale**t.power).lowest, 0) / rate)
        for t in kernel.terms
    )
    return [
        [at_theta(_taylor(kernel, n, m)).cut(order - m * small) for n in range(last + 1)]
        for m in range(theta_order + 1)
    ]


@functools.lru_cache(maxsize=4096)
def _taylor(kernel: Kernel, power: int, theta_order: int) -> sp.Expr:
    return kernel.taylor(power).diff(THETA, theta_order)


@functools.cache
def _kink() -> Kernel:
    """1 + r. The slope of its moment in a is minus the mean of xⁿ·sₐ."""
    return Kernel(1 + THETA * DISTANCE).at(sp.S.One)


class _Integral:
    def __init__(self, ring: SeriesRing, node: Node, kernel: list[list[Truncated]]) -> None:
        self.ring, self.node, self.kernel = ring, node, kernel
        self.quantity = node.meaning.quantity
        self.middle = (node.meaning.low + node.meaning.high) / 2

    def value(self) -> Truncated:
        orders, points = self.quantity.orders, self.node.points
        if self.quantity.kind == "correlation":
            even, odd = (
                self._half(parity, points[1] - points[0], sum(orders), len(self.kernel) - 1)
                for parity in (_EVEN, _ODD)
            )
            return (even + self._side() * odd).scaled((-1) ** orders[0])
        parts = [self._mean(self._integrand(None, orders), None, 0)]
        for i in () if self.node.meaning.kernel.is_even else range(len(points)):
            # Leibniz's rule: the point is in the polynomial, and in its sign.
            for k in range(orders[i] + 1):
                left = [order - k * (j == i) for j, order in enumerate(orders)]
                parts.append(
                    self._mean(self._integrand(i, left), i, k).scaled(math.comb(orders[i], k))
                )
        return total(parts)

    def _integrand(self, i: int | None, orders: Sequence[int]) -> Truncated:
        """The polynomial that goes with the sign of point i, or with 1, differentiated."""
        if self.quantity.kind == "moment":
            monomial = self.ring.series(_X**self.quantity.power)
            return monomial * self._product([_EVEN if i is None else _ODD], orders)
        both = self._product([_ODD, _ODD], orders)
        if i is None:
            return self._product([_EVEN, _EVEN], orders) + both
        mixed = self._product([_EVEN, _ODD] if i else [_ODD, _EVEN], orders)
        return mixed + (self._side() * both).scaled(1 if i else -1)

    def _product(self, parities: Sequence[int], orders: Sequence[int]) -> Truncated:
        """The product of each point's E or O at x − point, differentiated in the points and θ."""
        theta_order, terms = len(self.kernel) - 1, []
        for shares in itertools.product(range(theta_order + 1), repeat=len(parities)):
            if sum(shares) == theta_order:
                term = self.ring.one.scaled((-1) ** sum(orders) * math.comb(theta_order, shares[0]))
                for x, parity, *counts in zip(
                    self.node.points, parities, orders, shares, strict=True
                ):
                    term *= self._half(parity, _X + self.middle - x, *counts)
                terms.append(term.cut(self.ring.order))
        return total(terms)

    def _half(self, parity: int, y: sp.Expr, order: int, theta_order: int) -> Truncated:
        """A derivative of E or of O at y, by Horner's rule."""
        node = self.node
        key = node.meaning.kernel, node.theta, len(self.kernel), parity, y, order, theta_order
        if key not in self.ring.memo:
            coefficients, distance = self.kernel[theta_order], self.ring.series(y)
            found = Truncated((), coefficients[0].order)
            for n in reversed(range(order, len(coefficients))):
                found = found * distance + coefficients[n].scaled(
                    math.perm(n, order) * (n % 2 == parity)
                )
            self.ring.memo[key] = found
        return self.ring.memo[key]

    def _side(self) -> Truncated:
        """sign(b − a). Where the points meet, their velocities decide, or it is the mean, 0."""
        meaning, (a, b), (u, v) = self.node.meaning, self.node.points, self.node.velocities
        if meaning.kernel.is_even:
            return Truncated()
        side = self.ring.sign(b - a)
        if side is None:
            # A symbolic point is taken to lie in the domain.
            ahead, behind = (
                a == meaning.low or b == meaning.high,
                b == meaning.low or a == meaning.high,
            )
            return self.ring.series(sp.S(ahead - behind or _symbolic_sign(b - a)))
        return self.ring.series(sp.S(side) if side else _symbolic_sign(v - u))

    def _mean(self, polynomial: Truncated, i: int | None, order: int) -> Truncated:
        """The mean over x of a polynomial times 1, or times a derivative of point i's sign."""
        x, parts = self.ring.generator(_X), [Truncated((), polynomial.order)]
        for power in itertools.count():
            if not polynomial.terms:
                break
            split = {n: divmod(c, x) for n, c in polynomial.terms.items()}
            polynomial = Truncated((n, higher) for n, (higher, _) in split.items())
            coefficient = Truncated((n, constant) for n, (_, constant) in split.items())
            parts.append(coefficient * self._moment(power, i, order))
        return total(parts)

    def _moment(self, power: int, i: int | None, order: int) -> Truncated:
        node, meaning = self.node, self.node.meaning
        place = None if i is None else (node.points[i], node.velocities[i])
        key = meaning._replace(quantity=None), power, place, order
        if key not in self.ring.memo:
            if i is None:
                moment = node.moment_at(0, _kink(), Quantity("mean", (0,), power), self.ring.sign)
            else:
                slope = Quantity("moment", (order + 1,), power)
                moment = -node.moment_at(i, _kink(), slope, self.ring.sign)
            self.ring.memo[key] = self.ring.series(moment)
        return self.ring.memo[key]


def _symbolic_sign(gap: sp.Expr) -> sp.Expr:
    """One form for all multiples of a gap, so that they share a generator."""
    gap = sp.expand(gap).as_content_primitive()[1]
    return -sp.sign(-gap) if gap.could_extract_minus_sign() else sp.sign(gap)
