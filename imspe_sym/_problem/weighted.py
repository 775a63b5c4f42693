"""Means of kernels under a density, by the same rule as the plain ones.

In y = (x − middle)/half, the points cut [−1, 1] into *regions*, on each of which the kernels have
one formula, and the density's breaks cut it into pieces. With F[j][i] the antiderivative for piece
j in region i, the integral is F at the two ends, plus F's jumps at the points and at the breaks.

A break's share depends on which region it lies in, so it has one closed form for each, and the
number type chooses. Where a point crosses a break, the two forms agree in the point's first 2p + 1
derivatives, for a kernel of smoothness p. So no value or gradient depends on that choice.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import sympy as sp
from sympy.polys.rings import PolyElement, PolyRing

from .._base.display import shown
from .._base.errors import InputError
from .._base.precision import exclusive
from .._exact.enclosure import sign
from .._model.kernels import THETA, Kernel, as_kernel
from .._model.weighting.density import Density
from .closed_form import ClosedForm, Operations, Shape, kernel_form, sympy_operations

# For each break and each point: the sign of point − break, or None to leave it to the number type.
Sides = tuple[tuple[int | None, ...], ...]
# The kernel's scale times half the domain's width.
_SCALE = sp.Dummy("s", positive=True)


class _Integral(NamedTuple):
    """`common`, plus for each break the form for as many points as lie below it."""

    common: ClosedForm
    shares: tuple[tuple[ClosedForm, ...], ...]


@functools.lru_cache(maxsize=1024)
def at_theta(density: Density | None, kernel: Kernel, theta: sp.Expr) -> Density | None:
    """The density to integrate at this θ.

    One derivation serves every θ but those at which the density's rate cancels the kernels' rates,
    and it divides by zero. There the scale goes in first, as the ratio `cancelling`.
    """
    if density is None or theta.free_symbols:
        return density
    own = {t.linear for piece in density.pieces for t in piece if t.linear and not t.quadratic}
    rates = {t.linear for t in kernel.terms if t.linear and not t.quadratic}
    signed = [0, *rates, *(-rate for rate in rates)]
    totals = {x + y for x, y in itertools.combinations_with_replacement(signed, 2)} - {0}
    scale = density.half * kernel.scale.xreplace({THETA: theta})
    for rate, total in sorted(itertools.product(own, totals), key=sp.default_sort_key):
        if sign(rate - total * scale) == 0:
            return density._replace(cancelling=(rate, total))
    return density


def sides_of(
    density: Density,
    middle: sp.Expr,
    points: Sequence[sp.Expr],
    speeds: Sequence[sp.Expr],
    sign_of: Callable[[sp.Expr], int | None],
) -> Sides:
    """On a break, the way that a point moves chooses its side."""

    def side(gap: sp.Expr, speed: sp.Expr) -> int | None:
        found = sign_of(gap)
        if found == 0 and (found := sign_of(speed)) is None:
            raise InputError(
                f"A point leaves a break of the weight at the speed {shown(speed)}, and the result "
                "depends on its sign. Give it a value, or declare its symbols positive."
            )
        return found

    places = [middle + density.half * y for y in density.breaks]
    return tuple(tuple(map(side, (x - place for x in points), speeds)) for place in places)


def kernel_mean(
    kernel: Kernel,
    density: Density,
    orders: tuple[int, ...],
    power: int,
    outside: tuple[int, int],
    points: Sequence[Any],
    operations: Operations,
    argument: Callable[[Any], Any],
    sides: Sides = (),
) -> Any:
    """The mean of (x − middle)^power · Π k(|x − point|), differentiated. Points are in y."""
    integral = _derive(kernel, density, orders, power, outside)
    exact = _field(kernel, density).exact

    def value(form: ClosedForm) -> Any:
        return form.evaluate(points, operations, argument, exact)

    total = value(integral.common)
    for k, forms in enumerate(integral.shares):
        share = value(forms[0])
        for n, point in enumerate(points):
            side = sides[k][n] if sides else None
            side = -1 if n < outside[0] else 1 if n >= len(points) - outside[1] else side
            below = value(forms[n + 1])
            if side is None:
                gap = point - operations.constant(density.breaks[k])
                share = operations.choose(gap, share, below)
            elif side == 0:
                share = (share + below) * operations.constant(sp.S.Half)
            elif side < 0:
                share = below
        total += share
    return operations.constant(density.half ** (power - sum(orders)) / mass(density)) * total


def mean(density: Density, power: int) -> sp.Expr:
    """The mean of (x − middle)^power."""
    if power % 2 and density.is_even:
        return sp.S.Zero
    return density.half**power * _area(density, power) / mass(density) if power else sp.S.One


def mass(density: Density) -> sp.Expr:
    """The integral of the density over y."""
    return _area(density, 0)


@functools.lru_cache(maxsize=4096)
@exclusive
def _area(density: Density, power: int) -> sp.Expr:
    kernel, density = as_kernel("gaussian"), density._replace(cancelling=None)
    form = _derive(kernel, density, (), power, (0, 0)).common
    return form.evaluate((), sympy_operations, exact=_field(kernel, density).exact)


class _Field:
    """Polynomials in the points and y, over fractions in the scale and in irrational parameters."""

    def __init__(self, kernel: Kernel, density: Density) -> None:
        terms = [*kernel.terms, *itertools.chain(*density.pieces)]
        numbers = [sp.S(x) for x in (*itertools.chain(*terms), *density.breaks)]
        units = {unit for x in numbers for unit in sp.expand(x).as_coefficients_dict()} - {1}
        ordered = sorted(units, key=sp.default_sort_key)
        self._symbols = {unit: sp.Symbol(f"c{i}") for i, unit in enumerate(ordered)}
        self._values = {symbol: unit for unit, symbol in self._symbols.items()}
        self._values[_SCALE] = kernel.scale * density.half
        self.ring = PolyRing("a, b, y", sp.QQ.frac_field(_SCALE, *self._symbols.values()))
        self.scale = self.ring.domain.from_sympy(_SCALE)
        if density.cancelling:
            self.scale = self.number(density.cancelling[0]) / self.number(density.cancelling[1])
        self._peaks_outside = any(
            sign(abs(t.linear) - 2 * t.quadratic) == 1 for piece in density.pieces for t in piece
        )
        self.exact = functools.cache(self._exact)

    def number(self, x: sp.Expr) -> Any:
        parts = sp.expand(x).as_coefficients_dict().items()
        return self.ring.domain.from_sympy(sp.Add(*(c * self._symbols.get(u, u) for u, c in parts)))

    def tail(self, exponent: PolyElement) -> int:
        """The side of its peak on which the domain lies, when an integrand's peak is far away.

        A kernel's rate or the density's own moves it there. Under two Gaussians it stays inside.
        """
        slope = exponent.coeff(self.ring.gens[-1]).as_expr()
        own, by_kernel = (
            x.xreplace(self._values) for x in slope.as_independent(_SCALE, as_Add=True)
        )
        direction = sign(own) if self._peaks_outside else 0
        return -(direction or sign(by_kernel) or 0)

    def _exact(self, x: Any) -> sp.Expr:
        top, bottom = (sp.factor_terms(part.as_expr()) for part in (x.numer, x.denom))
        return (top / bottom).xreplace(self._values)


_field = functools.lru_cache(maxsize=256)(_Field)


@functools.lru_cache(maxsize=4096)
@exclusive
def _derive(
    kernel: Kernel, density: Density, orders: tuple[int, ...], power: int, outside: tuple[int, int]
) -> _Integral:
    field = _field(kernel, density)
    ring, number = field.ring, field.number
    points, y = ring.gens[: len(orders)], ring.gens[-1]
    for i, order in enumerate(orders):
        if order:
            lower = (*orders[:i], order - 1, *orders[i + 1 :])
            common, shares = _derive(kernel, density, lower, power, outside)
            slopes = (tuple(form.diff(points[i]) for form in forms) for forms in shares)
            return _Integral(common.diff(points[i]), tuple(slopes))

    def antiderivative(weight: ClosedForm, region: int) -> ClosedForm:
        for n, point in enumerate(points):
            distance = y - point if n < region else point - y
            weight *= kernel_form(kernel, distance * field.scale, number)
        return weight.antiderivative(y, field.tail)

    def term_form(c: sp.Expr, n: int, *exponent: sp.Expr) -> tuple[Shape, PolyElement]:
        constant, linear, quadratic = map(number, exponent)
        return Shape(ring(constant) - y * linear - y * y * quadratic), y ** (n + power) * number(c)

    # An even kernel has one formula, and so one region.
    kinks = () if kernel.is_even else points
    first, last = (outside[0], len(kinks) - outside[1]) if kinks else (0, 0)
    weights = [ClosedForm(itertools.starmap(term_form, piece)) for piece in density.pieces]
    table = [[antiderivative(w, i) for i in range(len(kinks) + 1)] for w in weights]

    def jumps(row: Sequence[ClosedForm], start: int) -> ClosedForm:
        inside = range(max(start, first), last)
        return sum(((row[n] - row[n + 1]).at(y, kinks[n]) for n in inside), ClosedForm())

    ends = table[-1][last].at(y, ring.one) - table[0][first].at(y, -ring.one)
    common, shares = ends + jumps(table[0], 0), ()
    for end, (left, right) in zip(density.breaks, itertools.pairwise(table), strict=True):
        change = [after - before for before, after in zip(left, right, strict=True)]
        forms = [jumps(change, i) - f.at(y, ring(number(end))) for i, f in enumerate(change)]
        if kinks:
            shares += (tuple(forms),)
        else:
            common += forms[0]
    return _Integral(common, shares)
