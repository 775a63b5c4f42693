"""What the sites observe, and its derivatives, as polynomials in the parameters."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from ..._numeric.arithmetics.arrays import Array
from ..._numeric.matrices.assembly import trend_layout
from ..._problem.observations import Orders, observe
from .arrangement import Kind, Structure
from .space import FixedRows, Space

# (orders of the derivative, parameters that multiply it) → coefficient
Functional = dict[tuple[Orders, tuple[int, ...]], sp.Expr]


def cluster_functionals(
    kind: Kind, directions: Sequence[int], factors: Sequence[int]
) -> list[Functional]:
    """The shape's derivatives, turned by the directions whose entries are these parameters."""
    dimension = len(directions) // kind.rank
    result = []
    for observation in observe(kind.shape, (math.inf,) * kind.rank):
        functional: Functional = defaultdict(lambda: sp.S.Zero)
        for orders, coefficient in observation.derivatives.items():
            axes = [axis for axis, order in enumerate(orders) for _ in range(order)]
            _add_turned(functional, coefficient, axes, directions, factors, dimension)
        result.append(functional)
    return result


@functools.lru_cache(maxsize=1024)
def cluster_order(kind: Kind) -> int:
    return int(observe(kind.shape, (math.inf,) * kind.rank)[-1].order)


def differentiate(functional: Functional, parameter: int) -> Functional:
    """The derivative in a parameter of the directions, or in the opening."""
    result: Functional = defaultdict(lambda: sp.S.Zero)
    for (orders, product), coefficient in functional.items():
        for i, factor in enumerate(product):
            if factor == parameter:
                result[orders, product[:i] + product[i + 1 :]] += coefficient
    return result


class RowLayout:
    """The rows of L and R for the value and, up to `order`, its derivatives in `variables`."""

    def __init__(
        self,
        structure: Structure,
        powers: tuple[Orders, ...],
        fixed_rows: FixedRows,
        turning_factors: tuple[tuple[int, ...], ...],
        variables: tuple[int, ...],
        order: int,
    ) -> None:
        self._structure = structure
        rows = [
            (site, functional)
            for site, factors in enumerate(turning_factors)
            for functional in site_functionals(structure, site, fixed_rows, factors, variables)
        ]
        self.size, self.trend_rows = len(powers) + len(rows), len(powers)
        of_site = defaultdict(list)
        for i, variable in enumerate(variables if order else ()):
            of_site[structure.site_of(variable)].append((i, variable))
        # A derivative's row is (owner, site, the variables that it is a derivative in, functional).
        first = [
            (owner, site, (i,), slope)
            for owner, (site, functional) in enumerate(rows, len(powers))
            for i, variable in of_site[site]
            if (slope := self._derivative(functional, variable))
        ]
        second = [
            (owner, site, (i, j), slope)
            for owner, site, (i,), functional in (first if order == 2 else ())
            for j, variable in of_site[site]
            if j >= i and (slope := self._derivative(functional, variable))
        ]
        self._count, self.first = len(variables), len(first)
        self.owners = np.array([extra[0] for extra in (*first, *second)], dtype=np.intp)
        self._to_variables = _groups([extra[2][0] for extra in first], len(variables))
        pairs = [i * len(variables) + j for _, _, (i, j), _ in second]
        self._to_pairs = _groups(pairs, len(variables) ** 2) if order == 2 else None
        self._lay_out(
            powers,
            [*rows, *((site, functional) for _, site, _, functional in (*first, *second))],
            self.size + (len(first) if order == 2 else 0),
        )

    def _derivative(self, functional: Functional, parameter: int) -> Functional:
        if not self._structure.is_center(parameter):
            return differentiate(functional, parameter)
        k = parameter % self._structure.dimension
        return {
            ((*orders[:k], orders[k] + 1, *orders[k + 1 :]), product): coefficient
            for (orders, product), coefficient in functional.items()
        }

    def _lay_out(
        self, powers: Sequence[Orders], rows: Sequence[tuple[int, Functional]], columns: int
    ) -> None:
        terms: list[tuple[sp.Expr, tuple[int, ...]]] = [(sp.S.One, ())] * len(powers)
        layout, starts = [], list(range(len(powers)))
        for site, functional in rows:
            derivatives = []
            for orders, group in itertools.groupby(sorted(functional), key=lambda key: key[0]):
                derivatives.append((site, orders))
                starts.append(len(terms))
                terms += [(functional[key], key[1]) for key in group]
            layout.append(tuple(derivatives))
        self.rows, self.columns = trend_layout(powers) + tuple(layout), columns
        self.is_plain = len(terms) == len(powers) + len(rows) and all(t == (1, ()) for t in terms)
        self._starts = np.array([*starts, len(terms)])
        self.constants = [*(coefficient for coefficient, _ in terms), sp.S.Zero]
        degree = max(len(product) for _, product in terms)
        padded = [product + (-1,) * (degree - len(product)) for _, product in terms]
        self._products = np.array([*padded, (-1,) * degree], dtype=np.intp)

    def coefficients(self, constants: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The coefficients of the rows' terms, in the number type of the arguments."""
        products = np.append(values, 1)[self._products].prod(axis=1)
        return np.add.reduceat(constants * products, self._starts)

    def gradient(self, arithmetic: Any, slopes: Array) -> Array:
        """In the variables, from the slopes along the first derivatives' rows."""
        return _sum_groups(arithmetic, slopes, self._to_variables)

    def hessian(self, arithmetic: Any, curvatures: Array, second_slopes: Array) -> Array:
        """From the curvatures between those rows, and the slopes along the second derivatives'."""
        assert self._to_pairs is not None
        for _ in range(2):
            curvatures = _sum_groups(arithmetic, curvatures, self._to_variables).T
        own = _sum_groups(arithmetic, second_slopes, self._to_pairs)
        rows, columns = np.indices(curvatures.shape)
        upper = np.minimum(rows, columns) * self._count + np.maximum(rows, columns)
        return curvatures + own.take(upper, axis=0)


_row_layout = functools.lru_cache(maxsize=128)(RowLayout)


@functools.lru_cache(maxsize=128)
def layout_of(
    space: Space, structure: Structure, variables: tuple[int, ...], order: int
) -> RowLayout:
    turning = turning_factors_of(space, structure)
    return _row_layout(structure, space.powers, space.fixed_rows, turning, variables, order)


def turning_factors_of(space: Space, structure: Structure) -> tuple[tuple[int, ...], ...]:
    """For each site, the factors in which its cluster's directions lie."""
    return tuple(
        space.merging_factors(cluster_order(kind)) if kind.rank else () for kind in structure.kinds
    )


def site_functionals(
    structure: Structure,
    site: int,
    fixed_rows: FixedRows,
    factors: Sequence[int],
    variables: Sequence[int],
) -> list[Functional]:
    kind, dimension = structure.kinds[site], structure.dimension
    if not kind.rank:
        rows = (
            fixed_rows[site] if site < structure.fixed_sites else [[((0,) * dimension, sp.S.One)]]
        )
        return [{(orders, ()): coefficient for orders, coefficient in row} for row in rows]
    directions, opening = structure.directions(site), structure.opening(site)
    functionals = cluster_functionals(kind, directions, factors)
    if opening in variables:
        # Taylor terms of the mean and the difference quotient: (row, order, power of the opening).
        # The opening is h² for points at ±h, and h for a point that leaves a fixed one.
        is_at_fixed = site < structure.fixed_sites
        for row, order, power in [(1, 2, 1), (1, 3, 2)] if is_at_fixed else [(0, 2, 1), (1, 3, 1)]:
            weight = 1 / sp.factorial(order)
            _add_turned(
                functionals[row],
                weight,
                [0] * order,
                directions,
                factors,
                dimension,
                (opening,) * power,
            )
    return functionals


def _add_turned(
    functional: Functional,
    coefficient: sp.Expr,
    axes: Sequence[int],
    directions: Sequence[int],
    factors: Sequence[int],
    dimension: int,
    also: tuple[int, ...] = (),
) -> None:
    """Add a derivative along these axes of the directions, multiplied out over the factors."""
    for chosen in itertools.product(factors, repeat=len(axes)):
        orders = tuple(chosen.count(k) for k in range(dimension))
        entries = sorted(
            directions[axis * dimension + k] for axis, k in zip(axes, chosen, strict=True)
        )
        functional[orders, (*entries, *also)] += coefficient


def _groups(targets: Sequence[int], count: int) -> np.ndarray:
    """For each of `count` targets, a column of the positions that hold it, padded with −1."""
    depth = np.zeros(count, dtype=np.intp)
    table = np.full((max(np.bincount(targets, minlength=1)), count), -1)
    for position, target in enumerate(targets):
        table[depth[target], target] = position
        depth[target] += 1
    return table


def _sum_groups(arithmetic: Any, array: Array, groups: np.ndarray) -> Array:
    if not len(groups):
        return arithmetic.zeros((groups.shape[1], *array.shape[1:]))
    total = None
    for positions in groups:
        part = array.take(positions, axis=0)
        if positions.min() < 0:
            present = (positions >= 0).reshape(-1, *[1] * (len(array.shape) - 1))
            part = arithmetic.where(present, part, arithmetic.zeros(part.shape))
        total = part if total is None else total + part
    return total
