"""A model's covariance and its derivatives at given points, in any number type.

    k(x, y) = Π over blocks of f(z)        uₖ = scaleₖ·(xₖ − yₖ),   z = |u| within the block

A product kernel has a block for each factor, and a radial one has a single block. Gaussian factors
share one either way. With Gₘ = (z⁻¹·d/dz)ᵐ f, a block's derivatives in u are

    ∂^α f = Σ over j ≤ α/2 of  Πₖ αₖ! / (jₖ!·(αₖ − 2jₖ)!·2^jₖ) · u^(α − 2j) · G_(|α| − |j|)(z).

Beyond the kernel's smoothness G has poles at z = 0. As far as there are u's to divide, they become
the direction u/z, which stays within ±1. At z = 0 exactly, a derivative is that of the kernel's
even part: the mean of its values in opposite directions, where those exist.
"""

import functools
import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import sympy as sp

from .._base.caches import cached_property
from .._model.kernel_terms import KernelTerm, differentiated
from .._model.kernels import THETA, series_coefficient
from .._model.model import Factor, Model
from .rows import Orders

Terms = tuple[KernelTerm, ...]
_GAUSSIAN = (KernelTerm(sp.S.One, 0, sp.S.Zero, sp.S.One),)


class Elementwise(Protocol):
    """What a number type supplies, beside + − and ×."""

    def constant(self, value: sp.Expr) -> Any: ...
    def exp(self, x: Any) -> Any: ...
    def absolute(self, x: Any) -> Any: ...
    def root(self, x: Any) -> Any:
        """√x, for an x that is known not to be negative."""

    def inverse(self, x: Any) -> Any:
        """1/x, and 0 where x is exactly 0."""

    def within_one(self, x: Any) -> Any:
        """x, which is known to lie in [−1, 1] however wide its bounds have become."""


class Block(NamedTuple):
    terms: Terms
    factors: tuple[int, ...]

    @property
    def is_even(self) -> bool:
        return not any(term.linear or term.power % 2 for term in self.terms)


class Covariance(NamedTuple):
    """A factor with θ = 0 is in no block."""

    blocks: tuple[Block, ...]
    scales: tuple[sp.Expr, ...]

    @staticmethod
    def of(factors: Sequence[Factor], radial: bool) -> "Covariance":
        members: dict[tuple[Terms, int], list[int]] = defaultdict(list)
        for k, factor in enumerate(factors):
            if not factor.kernel.is_constant:
                terms = factor.kernel.terms
                members[terms, 0 if radial or terms == _GAUSSIAN else k].append(k)
        return Covariance(
            tuple(Block(terms, tuple(own)) for (terms, _), own in members.items()),
            tuple(f.kernel.scale.xreplace({THETA: f.theta}) for f in factors),
        )

    @property
    def factors(self) -> list[int]:
        """Those that it depends on."""
        return [k for block in self.blocks for k in block.factors]

    @property
    def has_kinks(self) -> bool:
        return not all(block.is_even for block in self.blocks)

    def derivatives(
        self,
        numbers: Elementwise,
        wanted: Iterable[Orders],
        lengths: Sequence[Any],
        sides: Sequence[Any] | None = None,
    ) -> list[Any]:
        """∂^orders k(x, y) in x, from the `lengths` u. Where z = 0, `sides` stand in for u/z."""
        profiles = [_Profile(block, numbers, lengths, sides) for block in self.blocks]
        # One exponential serves all blocks that have a single one.
        exponents = [p.exponent(*p.rates[0]) for p in profiles if p.has_one_rate]
        decay = [numbers.exp(_sum(exponents))] if exponents else []
        seen, scales = set(self.factors), list(map(numbers.constant, self.scales))

        def derivative(orders: Orders) -> Any:
            if any(order and k not in seen for k, order in enumerate(orders)):
                return numbers.constant(sp.S.Zero)
            parts = (p.derivative(tuple(orders[k] for k in p.block.factors)) for p in profiles)
            chain = _product(_repeated(scales, orders))
            found = _product([*parts, *decay, chain])
            return numbers.constant(sp.S.One) if found is None else found

        return list(map(derivative, wanted))

    def between(
        self,
        numbers: Elementwise,
        wanted: Sequence[Orders],
        first: np.ndarray,
        second: np.ndarray,
        equal: np.ndarray | None = None,
        sides: np.ndarray | None = None,
    ) -> np.ndarray:
        """`derivatives` as an array (wanted, m, n), for points of the shapes (D, m) and (D, n).

        Rounding hides that two coordinates are the same, so `equal` says it, as (D, m, n).
        """
        scales = np.array([[numbers.constant(scale)] for scale in self.scales])
        lengths = (first * scales)[:, :, None] - (second * scales)[:, None, :]
        if equal is not None:
            lengths[equal] = numbers.constant(sp.S.Zero)
        turned = None if sides is None or not sides.any() else list(sides.astype(object))
        found = self.derivatives(numbers, wanted, list(lengths), turned)
        return _stacked(found, lengths.shape[1:])


def is_radial(model: Model, factors: Sequence[Factor]) -> bool:
    """Whether the kernel is other than a product over the factors."""
    blocks = Covariance.of(factors, True).blocks if model.radial else ()
    return any(len(block.factors) > 1 and block.terms != _GAUSSIAN for block in blocks)


def monomial(numbers: Elementwise, powers: Orders, orders: Orders, centred: Sequence[Any]) -> Any:
    """A derivative of one of the trend's monomials, at coordinates about the domain's middle."""
    coefficient = math.prod(map(math.perm, powers, orders))
    left = [max(power - order, 0) for power, order in zip(powers, orders, strict=True)]
    return _product([*_repeated(centred, left), numbers.constant(sp.Integer(coefficient))])


class _Profile:
    """One block at some lengths. What several derivatives share is worked out once.

    None stands for 1. With one rate, the results leave out their exponential.
    """

    def __init__(
        self,
        block: Block,
        numbers: Elementwise,
        lengths: Sequence[Any],
        sides: Sequence[Any] | None,
    ) -> None:
        self.block, self._numbers = block, numbers
        self._lengths = [lengths[k] for k in block.factors]
        self._sides = sides and [sides[k] for k in block.factors]
        self.rates = list(dict.fromkeys(term[2:] for term in block.terms))
        self.has_one_rate = len(self.rates) == 1 and any(self.rates[0])
        self._known: dict[Any, Any] = {}

    def derivative(self, orders: Orders) -> Any:
        return self._once(self._derivative, orders)

    def exponent(self, linear: sp.Expr, quadratic: sp.Expr) -> Any:
        parts = [self._times(self._z, -linear)] if linear else []
        return _sum(parts + ([self._times(self._square, -quadratic)] if quadratic else []))

    def _once(self, function: Any, *arguments: Any) -> Any:
        key = function.__name__, *arguments
        if key not in self._known:
            self._known[key] = function(*arguments)
        return self._known[key]

    def _derivative(self, orders: Orders) -> Any:
        parts = []
        for weight, powers, terms, at_zero in _expansion(self.block.terms, orders):
            pole = max(0, -min(term.power for term in terms))
            axes = _repeated(range(len(powers)), powers)
            directions = [self._once(self._direction, k) for k in axes[:pole]]
            lengths = [self._lengths[k] for k in axes[pole:]]
            inverses = [self._inverse for _ in range(len(axes), pole)]
            part = _product(
                [self._once(self._radial, terms, pole), *directions, *lengths, *inverses]
            )
            if inverses and not axes:
                part = part + self._times(self._is_zero, at_zero)
            parts.append(self._times(part, sp.Integer(weight)))
        if len(parts) == 1:
            return parts[0]
        one, zero = map(self._numbers.constant, (sp.S.One, sp.S.Zero))
        return _sum([one if part is None else part for part in parts] or [zero])

    def _radial(self, terms: Terms, shift: int) -> Any:
        """z^shift times the terms."""
        parts = []
        for rates in self.rates:
            coefficients = {t.power + shift: t.coefficient for t in terms if t[2:] == rates}
            if coefficients:
                has_decay = any(rates) and not self.has_one_rate
                decay = self._once(self._decay, *rates) if has_decay else None
                parts.append(_product([self._polynomial(coefficients), decay]))
        one = self._numbers.constant(sp.S.One)
        return parts[0] if len(parts) == 1 else _sum([one if x is None else x for x in parts])

    def _polynomial(self, coefficients: dict[int, sp.Expr]) -> Any:
        """By Horner's rule, in z² where that needs no root."""
        step, top = 2 if self.block.is_even else 1, max(coefficients)
        total = self._times(None, coefficients[top])
        for power in range(top - step, -1, -step):
            total = _product([self._square if step == 2 else self._z, total])
            if power in coefficients:
                total = total + self._numbers.constant(coefficients[power])
        return total

    def _decay(self, linear: sp.Expr, quadratic: sp.Expr) -> Any:
        return self._numbers.exp(self.exponent(linear, quadratic))

    def _direction(self, k: int) -> Any:
        direction = self._numbers.within_one(self._lengths[k] * self._inverse)
        return direction + self._is_zero * self._sides[k] if self._sides else direction

    def _times(self, x: Any, constant: sp.Expr) -> Any:
        return x if constant == 1 else _product([x, self._numbers.constant(constant)])

    @cached_property
    def _square(self) -> Any:
        return _sum([u * u for u in self._lengths])

    @cached_property
    def _z(self) -> Any:
        numbers, lengths = self._numbers, self._lengths
        return numbers.absolute(lengths[0]) if len(lengths) == 1 else numbers.root(self._square)

    @cached_property
    def _inverse(self) -> Any:
        return self._numbers.inverse(self._z)

    @cached_property
    def _is_zero(self) -> Any:
        """1 where z is, and else 0."""
        is_not = self._numbers.within_one(self._z * self._inverse)
        return self._times(is_not, sp.S.NegativeOne) + self._numbers.constant(sp.S.One)


class _Summand(NamedTuple):
    """weight · u^powers · terms(z). `at_zero` is the value of the terms' even part at z = 0."""

    weight: int
    powers: Orders
    terms: Terms
    at_zero: sp.Expr


@functools.lru_cache(maxsize=4096)
def _expansion(terms: Terms, orders: Orders) -> tuple[_Summand, ...]:
    if len(orders) == 1:
        # Here the general formula's poles would cancel each other, and take digits with them.
        for _ in range(orders[0]):
            terms = differentiated(terms)
        odd = orders[0] % 2
        return (_Summand(1, (odd,), _over_z(terms, odd), sp.S.Zero),) if terms else ()
    found = []
    for pairs in itertools.product(*(range(order // 2 + 1) for order in orders)):
        weight = math.prod(
            math.perm(order, 2 * j) // (math.factorial(j) * 2**j)
            for order, j in zip(orders, pairs, strict=True)
        )
        m = sum(orders) - sum(pairs)
        at_zero = series_coefficient(terms, 2 * m) * 2**m * math.factorial(m)
        powers = tuple(order - 2 * j for order, j in zip(orders, pairs, strict=True))
        found.append(_Summand(weight, powers, _radial_derivative(terms, m), at_zero))
    return tuple(summand for summand in found if summand.terms)


@functools.lru_cache(maxsize=1024)
def _radial_derivative(terms: Terms, m: int) -> Terms:
    return _over_z(differentiated(_radial_derivative(terms, m - 1)), 1) if m else terms


def _over_z(terms: Terms, power: int) -> Terms:
    return tuple(term._replace(power=term.power - power) for term in terms)


def _repeated(items: Iterable[Any], counts: Iterable[int]) -> list[Any]:
    return [item for item, count in zip(items, counts, strict=True) for _ in range(count)]


def _sum(parts: Sequence[Any]) -> Any:
    return functools.reduce(operator.add, parts)


def _product(parts: Iterable[Any]) -> Any:
    """None stands for 1. Arrays go first, since mpmath's numbers would try to convert them."""
    given = sorted((x for x in parts if x is not None), key=lambda x: type(x) is not np.ndarray)
    return functools.reduce(operator.mul, given) if given else None


def _stacked(values: Sequence[Any], shape: tuple[int, ...]) -> np.ndarray:
    result = np.empty((len(values), *shape), dtype=object)
    for i, value in enumerate(values):
        result[i] = value
    return result
