"""Sums of polynomial × exponential × error function, which are closed under integration.

SymPy's general `integrate` takes seconds on one piece of a Matérn integral. The rule here works
on SymPy's sparse polynomials, and every antiderivative is checked by differentiating it.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import sympy as sp
from sympy.polys.rings import PolyElement

from .._base.errors import ImspeError
from .._model.kernels import Kernel


class Shape(NamedTuple):
    """exp(exponent), times ∫₀^limit exp(−rate·w²) dw unless `limit` is None.

    With `tail` = ±1 the integral starts at ±∞. Far out on that side it is then small, where two
    integrals from 0 would cancel.
    """

    exponent: PolyElement
    rate: Any = None
    limit: PolyElement | None = None
    tail: int = 0


class Operations(Protocol):
    """What a number type supplies, beside + and ×, to evaluate a closed form."""

    def constant(self, value: sp.Expr) -> Any: ...
    def exp(self, x: Any) -> Any: ...
    def erf_sum(self, xs: Sequence[Any]) -> Any: ...
    def choose(self, gap: Any, above: Any, below: Any) -> Any:
        """By the sign of `gap`. Only a weight with breaks needs it."""

    def tail(self, height: Any, end: Any, x: Any) -> Any:
        """exp(height)·erfc(x), where end = height − x². Only a weight needs it."""


class _SymPyOperations:
    exp = staticmethod(sp.exp)

    @staticmethod
    def erf_sum(xs: Sequence[sp.Expr]) -> sp.Expr:
        return sp.Add(*map(sp.erf, xs))

    @staticmethod
    def constant(value: sp.Expr) -> sp.Expr:
        return value

    @staticmethod
    def choose(gap: sp.Expr, above: sp.Expr, below: sp.Expr) -> sp.Expr:
        return sp.Piecewise((above, gap > 0), (below, True))

    @staticmethod
    def tail(height: sp.Expr, end: sp.Expr, x: sp.Expr) -> sp.Expr:
        # SymPy would write erfc(−x) as 2 − erfc(x), which cancels.
        return sp.exp(height) * sp.erfc(x, evaluate=False)


sympy_operations: Operations = _SymPyOperations()


class ClosedForm:
    """Σ polynomial · Shape, in the variables of one polynomial ring."""

    def __init__(self, terms: Iterable[tuple[Shape, PolyElement]] = ()) -> None:
        collected: dict[Shape, PolyElement] = {}
        for shape, polynomial in terms:
            if shape.limit is not None and not shape.tail:
                if not shape.limit:
                    continue
                if shape.limit.ring.domain.is_negative(shape.limit.const() or shape.limit.LC):
                    shape, polynomial = shape._replace(limit=-shape.limit), -polynomial
            collected[shape] = collected[shape] + polynomial if shape in collected else polynomial
        self.terms = {shape: polynomial for shape, polynomial in collected.items() if polynomial}

    def __add__(self, other: "ClosedForm") -> "ClosedForm":
        return ClosedForm([*self.terms.items(), *other.terms.items()])

    def __sub__(self, other: "ClosedForm") -> "ClosedForm":
        return self + ClosedForm((shape, -p) for shape, p in other.terms.items())

    def __mul__(self, other: "ClosedForm") -> "ClosedForm":
        """The product of two integrands, which hold no error functions."""
        return ClosedForm(
            (Shape(a.exponent + b.exponent), p * q)
            for a, p in self.terms.items()
            for b, q in other.terms.items()
        )

    def diff(self, x: PolyElement) -> "ClosedForm":
        terms = []
        for shape, p in self.terms.items():
            terms.append((shape, p.diff(x) + p * shape.exponent.diff(x)))
            if shape.limit is not None:
                integrand = Shape(shape.exponent - shape.limit**2 * shape.rate)
                terms.append((integrand, p * shape.limit.diff(x)))
        return ClosedForm(terms)

    def at(self, x: PolyElement, value: PolyElement) -> "ClosedForm":
        def put(p: PolyElement | None) -> PolyElement | None:
            if p is None:
                return None
            result = p.ring.zero
            for coefficient in reversed(_coefficients(p, x)):
                result = result * value + coefficient
            return result

        return ClosedForm(
            (Shape(put(shape.exponent), shape.rate, put(shape.limit), shape.tail), put(p))
            for shape, p in self.terms.items()
        )

    def antiderivative(
        self, x: PolyElement, tail: Callable[[PolyElement], int] = lambda exponent: 0
    ) -> "ClosedForm":
        result = ClosedForm(
            term
            for shape, p in self.terms.items()
            for term in _integrate(p, shape.exponent, x, tail)
        )
        if (result.diff(x) - self).terms:
            raise ImspeError("A derived integral failed its check by differentiation.")
        return result

    def evaluate(
        self,
        values: Sequence[Any],
        operations: Operations,
        argument: Callable[[Any], Any] = lambda x: x,
        exact: Callable[[Any], sp.Expr] | None = None,
    ) -> Any:
        """The value at `values`, one for each variable. `argument` tidies those of exp and erf.

        `exact` says what a coefficient stands for, if not for itself.
        """
        zero = operations.constant(sp.S.Zero)
        if not self.terms:
            return zero
        number = exact or next(iter(self.terms)).exponent.ring.domain.to_sympy

        def horner(p: PolyElement) -> Any:
            if p.is_ground:
                return operations.constant(number(p.LC))
            i = next(i for i, degree in enumerate(p.degrees()) if degree > 0)
            result = zero
            for coefficient in reversed(_coefficients(p, p.ring.gens[i])):
                result = result * values[i] + horner(coefficient)
            return result

        # The two ends of a Gaussian's integral share all but their limits.
        limits: dict[tuple[PolyElement, Any, PolyElement], list[PolyElement]] = {}
        total = zero
        for (exponent, rate, limit, side), polynomial in self.terms.items():
            if limit is None or not side:
                limits.setdefault((exponent, rate, polynomial), []).append(limit)
                continue
            root = side * sp.sqrt(number(rate))
            height, end = horner(exponent), horner(exponent - limit**2 * rate)
            x = operations.constant(root) * horner(limit)
            term = horner(polynomial) * operations.constant(-sp.sqrt(sp.pi) / (2 * root))
            total += term * operations.tail(argument(height), end, argument(x))
        by_exponent: dict[PolyElement, Any] = {}
        for (exponent, rate, polynomial), ends in limits.items():
            term = horner(polynomial)
            if rate is not None:
                root = sp.sqrt(number(rate))
                xs = [operations.constant(root) * horner(end) for end in ends]
                term *= operations.constant(sp.sqrt(sp.pi) / (2 * root))
                term *= operations.erf_sum(list(map(argument, xs)))
            by_exponent[exponent] = by_exponent.get(exponent, zero) + term
        for exponent, term in by_exponent.items():
            if exponent:
                term *= operations.exp(argument(horner(exponent)))
            total += term
        return total


def kernel_form(kernel: Kernel, z: PolyElement, number: Callable[[sp.Expr], Any]) -> ClosedForm:
    """The kernel at the scaled distance z. `number` makes a coefficient for z's ring."""
    return ClosedForm(
        (Shape(-z * number(linear) - z * z * number(quadratic)), z**power * number(coefficient))
        for coefficient, power, linear, quadratic in kernel.terms
    )


def _coefficients(p: PolyElement, x: PolyElement) -> list[PolyElement]:
    """The coefficients of x⁰, x¹, … in p."""
    ring, i = p.ring, p.ring.index(x)
    groups: list[dict[tuple[int, ...], Any]] = [{} for _ in range(max(p.degree(i), 0) + 1)]
    for monomial, coefficient in p.items():
        groups[monomial[i]][(*monomial[:i], 0, *monomial[i + 1 :])] = coefficient
    return [ring.dtype(group) for group in groups]


def _integrate(
    p: PolyElement, exponent: PolyElement, x: PolyElement, tail: Callable[[PolyElement], int]
) -> list[tuple[Shape, PolyElement]]:
    """∫ p·exp(E) dx = q·exp(E) + c·∫ exp(E) dx, where q′ + q·E′ + c = p.

    Each step removes the highest power of x that is left in p.
    """
    ring = p.ring
    constant, linear, quadratic = (*_coefficients(exponent, x), ring.zero, ring.zero)[:3]
    if not linear and not quadratic:
        powers = enumerate(_coefficients(p, x), 1)
        return [(Shape(exponent), sum(c.quo_ground(ring.domain(n)) * x**n for n, c in powers))]
    slope = exponent.diff(x)
    shift = slope.degree(x)
    leading = (2 * quadratic if quadratic else linear).LC
    q = ring.zero
    while p and p.degree(x) >= shift:
        degree = p.degree(x)
        step = _coefficients(p, x)[degree].quo_ground(leading) * x ** (degree - shift)
        q += step
        p = p - step.diff(x) - step * slope
    if not p:
        return [(Shape(exponent), q)]
    peak = -linear.quo_ground(leading)
    height = constant + linear * peak + quadratic * peak * peak
    return [(Shape(exponent), q), (Shape(height, -quadratic.LC, x - peak, tail(exponent)), p)]
