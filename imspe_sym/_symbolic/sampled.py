"""The entries that are no products over the factors: R over samples, and L under a radial kernel.

Each is a Taylor coefficient in h, between two derivatives whose points move with h. Off the
kernel's kinks that is a sum of higher derivatives. A point that leaves the centre of a radial kink
has no such derivatives, but there k = f(|path|), whose coefficients follow from those of f itself.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from .._base.errors import InputError
from .._exact.enclosure import sign
from .._exact.polynomials import (
    Polynomial,
    coefficient,
    difference,
    leading,
    product,
    root_coefficient,
)
from .._model.cluster import Path, Point
from .._model.kernels import series_coefficient
from .._problem.covariance import is_radial
from .._problem.problem import Problem
from .._problem.roughness import squared_length
from .._problem.rows import Orders, added
from .elements.sample_mean import Probe, SampleAverage

NO_FORMULA = (
    "A mean over samples has no closed formula. Give numbers for θ and the points, and use imspe, "
    "gradient or series; or leave out the samples, for the integral."
)


class Moving(NamedTuple):
    """A derivative at `point + path`, or without a point a monomial of the trend."""

    point: Point | None
    orders: Orders
    path: Path = ()


class _Exactly:
    """`Elementwise` for SymPy's numbers."""

    exp, absolute, root = staticmethod(sp.exp), staticmethod(abs), staticmethod(sp.sqrt)

    def constant(self, value: sp.Expr) -> sp.Expr:
        return value

    def inverse(self, x: sp.Expr) -> sp.Expr:
        return 1 / x if sign(x) else sp.S.Zero

    def within_one(self, x: sp.Expr) -> sp.Expr:
        return x


class SampledEntries:
    def __init__(self, problem: Problem, sites: Sequence[Point]) -> None:
        if sp.Tuple(*problem.model.theta, *itertools.chain(*sites)).free_symbols:
            raise InputError(NO_FORMULA)
        assert problem.samples
        self._mean, self._covariance = problem.samples, problem.samples.covariance
        self._smoothness = [factor.kernel.smoothness for factor in problem.factors]
        self.is_radial = is_radial(problem.model, problem.factors)
        self._probes = functools.cache(lambda *key: list(self._taylor_probes(*key)))
        self._derivative = functools.cache(self._derivative_at)

    def right(self, first: Moving, second: Moving, power: int) -> sp.Expr:
        return sp.Add(
            *(
                c * d * SampleAverage.of(self._mean, a, b)
                for n in range(power + 1)
                for c, a in self._probes(first, n)
                for d, b in self._probes(second, power - n)
            )
        )

    def left(self, first: Moving, second: Moving, power: int) -> sp.Expr:
        """Between two sites, under a radial kernel."""
        gap = tuple(a - b for a, b in zip(first.point or (), second.point or (), strict=True))
        path = tuple(map(difference, first.path, second.path))
        if power and not any(sign(gap[k]) for k in self._covariance.factors):
            return self._from_centre(path, power)
        orders, parity = added(first.orders, second.orders), (-1) ** sum(second.orders)
        terms = _taylor_terms(orders, path, power)
        return sp.Add(*(parity * c * self._derivative(gap, higher) for higher, c in terms))

    def _derivative_at(self, gap: Point, orders: Orders) -> sp.Expr:
        lengths = [scale * x for scale, x in zip(self._covariance.scales, gap, strict=True)]
        return self._covariance.derivatives(_Exactly(), [orders], lengths)[0]

    def _from_centre(self, path: Path, power: int) -> sp.Expr:
        (block,), scales = self._covariance
        square = squared_length(
            tuple(path[k] for k in block.factors), [scales[k] for k in block.factors]
        )
        sizes = {n: root_coefficient(square, n, power) for n in range(1, power + 1)}
        return sp.Add(*(series_coefficient(block.terms, n) * x for n, x in sizes.items() if x != 0))

    def _taylor_probes(self, moving: Moving, power: int) -> Iterator[tuple[sp.Expr, Probe]]:
        point, orders, path = moving
        terms = tuple(_taylor_terms(orders, path, power))
        if point is None or power <= 2 * min(self._smoothness) or not terms:
            yield from ((c, Probe(point, ((x, sp.S.One),))) for x, c in terms)
            return
        velocity = tuple(map(leading, path))
        shared = self._mean.shared_coordinates(point)
        if self.is_radial and shared[self._covariance.factors].all(axis=0).any():
            _require_numbers(velocity)
            yield sp.S.One, Probe(point, terms, (), self._from_centre(path, power))
            return
        for higher, c in terms:
            jumps = [
                not self.is_radial and order % 2 and order > 2 * p and is_shared
                for order, p, is_shared in zip(
                    higher, self._smoothness, map(np.any, shared), strict=True
                )
            ]
            _require_numbers(tuple(itertools.compress(velocity, jumps)))
            sides = [(sign(v) or 0) if jump else 0 for v, jump in zip(velocity, jumps, strict=True)]
            yield c, Probe(point, ((higher, sp.S.One),), tuple(sides) if any(sides) else ())


def _require_numbers(velocity: Point) -> None:
    if sp.Tuple(*velocity).free_symbols:
        raise InputError("This cluster opens across a sample's kink. Give its offsets as numbers.")


@functools.lru_cache(maxsize=4096)
def taylor_coefficients(shift: Polynomial, power: int) -> list[tuple[int, sp.Expr]]:
    """The coefficient of h^power in f(x + shift), as each n with the multiple of f⁽ⁿ⁾(x)."""
    sizes = ((n, coefficient(_raised(shift, n), power)) for n in range(power + 1))
    return [(n, size / math.factorial(n)) for n, size in sizes if size != 0]


@functools.lru_cache(maxsize=4096)
def _raised(shift: Polynomial, n: int) -> Polynomial:
    return product(_raised(shift, n - 1), shift) if n else product()


def _taylor_terms(orders: Orders, path: Path, power: int) -> Iterator[tuple[Orders, sp.Expr]]:
    """The coefficient of h^power in ∂^orders f(x + path), as derivatives at x."""
    moving = [k for k, shift in enumerate(path) if shift]
    totals: dict[Orders, sp.Expr] = {}
    for chosen in itertools.combinations_with_replacement(moving, power):
        shares = Counter(chosen)
        for terms in itertools.product(
            *(taylor_coefficients(path[k], n) for k, n in shares.items())
        ):
            steps = {k: n for k, (n, _) in zip(shares, terms, strict=True)}
            higher = tuple(order + steps.get(k, 0) for k, order in enumerate(orders))
            totals[higher] = totals.get(higher, sp.S.Zero) + sp.Mul(*(c for _, c in terms))
    return iter(totals.items())
