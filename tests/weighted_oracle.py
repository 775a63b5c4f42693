"""The weighted IMSPE by quadrature. Densities are typed from their textbook forms."""

import functools
from typing import Any, NamedTuple

import oracle
import sympy as sp
from oracle import mp, number

x = sp.Symbol("x")


class Kind(NamedTuple):
    """What a Model is given, the same density for mpmath, and where that has kinks or jumps."""

    ours: Any
    density: Any
    breaks: tuple = ()


def _triangle(y):
    return min((y + 1) / number("1.3"), (1 - y) / number("0.7"))


UNIFORM = Kind(None, lambda y: 1)
KINDS = {
    "normal": Kind("norm(0.25, 0.5)", lambda y: mp.exp(-2 * (y - 0.25) ** 2)),
    "truncated normal": Kind(
        "truncnorm(-1, inf, 0, 0.6)",
        lambda y: mp.exp(-((y / number("0.6")) ** 2) / 2) * (y > number("-0.6")),
        ("-0.6",),
    ),
    "exponential": Kind("expon(-1, 0.8)", lambda y: mp.exp(-1.25 * y)),
    "beta": Kind("beta(2, 3, -1, 2)", lambda y: (1 + y) * (1 - y) ** 2),
    "triangular": Kind("triang(0.65, -1, 2)", _triangle, ("0.3",)),
    "narrow uniform": Kind(
        "uniform(-0.5, 0.8)", lambda y: int(-0.5 < y < number("0.3")), ("-0.5", "0.3")
    ),
    "formula": Kind(
        sp.Piecewise((x**2 * sp.exp(x), x < 0.1), (sp.sqrt(2) + sp.exp(-(x**2)), True)),
        lambda y: y * y * mp.exp(y) if y < number("0.1") else mp.sqrt(2) + mp.exp(-y * y),
        ("0.1",),
    ),
}


@functools.cache
def mean(name, kind, theta, points, power, low, high, dps):
    def integral(function, cuts):
        inside = (a for a in (*map(number, kind.breaks), *cuts) if low < a < high)
        return mp.quad(function, sorted({low, high, *inside}), method="gauss-legendre")

    def integrand(y):
        kernels = (oracle.kernel(name, theta, y - a) for a in points)
        return y**power * kind.density(y) * mp.fprod(kernels)

    with mp.workdps(dps):
        return integral(integrand, points) / integral(kind.density, ())


class _Weighted(NamedTuple):
    name: Any
    kind: Kind

    def __call__(self, distance, theta):
        return oracle.kernel(self.name, theta, distance)


def imspe(items, theta, name, kinds, dps=30, **options):
    """As `oracle.imspe`, with one Kind a factor."""

    def weighted_mean(factor, theta, points, power, low, high):
        return mean(*factor, theta, tuple(points), power, low, high, dps)

    factors = [_Weighted(name, kind) for kind in kinds]
    return oracle.imspe(items, theta, factors, dps=dps, mean=weighted_mean, **options)
