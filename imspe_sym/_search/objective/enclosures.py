"""The IMSPE and its derivatives at an arrangement, or over a box, with rigorous bounds.

Fixed points are factored once. With A their block of L, the trend's rows included, subtract from
every other row its best prediction W = B·A⁻¹ from them. That leaves tr(L⁻¹R) as it is and makes L
block diagonal, so the rest is a small problem of the same form, and costs O(N²) for each row.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx

from ..._base.caches import cached_property
from ..._numeric.arithmetics.arrays import Array, Balls, objects, to_array, to_matrix
from ..._numeric.arithmetics.intervals import Intervals
from ..._numeric.matrices.assembly import Sites
from ..._numeric.matrices.blocks import Blocks, block_index
from ..setting.arrangement import Arrangement, Structure
from ..setting.rows import RowLayout, layout_of
from ..setting.space import Space

# With fewer fixed rows than this, factoring them apart saves nothing.
_FEWEST_FACTORED = 8
_BALLS = Balls()


class _Factored(NamedTuple):
    """The fixed rows' A⁻¹, their block of R, and the IMSPE that they give alone."""

    inverse: arb_mat
    right: arb_mat
    value: arb
    bits: int


class Enclosures:
    def __init__(self, space: Space) -> None:
        self.space = space
        self._fixed = [x for column in zip(*space.fixed_centers, strict=True) for x in column]
        self._factored: dict[tuple[Any, ...], _Factored] = {}

    def enclose(
        self,
        arrangement: Arrangement,
        variables: tuple[int, ...],
        order: int,
        widening: arb | None = None,
    ) -> tuple[arb, Array, Array]:
        """Balls for the value, gradient and Hessian, over an arrangement of balls.

        With `widening`, they hold on both sides of any kink that the balls reach, and the centre
        of a twin at a fixed point is widened by it. Raises ZeroDivisionError if L cannot be shown
        to be regular.
        """
        found = self.at(arrangement, variables, order, widening)
        if not (order and variables):
            return found.value, None, None
        return found.value, found.gradient(), found.hessian() if order == 2 else None

    def at(
        self,
        arrangement: Arrangement,
        variables: tuple[int, ...],
        order: int,
        widening: arb | None = None,
        factor_fixed: bool = True,
    ) -> "Enclosed":
        """Like `enclose`, but each derivative is worked out only when it is asked for."""
        space = self.space
        layout = layout_of(space, arrangement.structure, variables, order)
        coordinates = self.coordinates(arrangement, widening)
        weights = None
        if not layout.is_plain:
            weights = layout.coefficients(_BALLS.numbers(layout.constants), arrangement.values)
        still = self.still_rows(arrangement.structure) if factor_fixed else 0
        factored = self._factor(layout, still, coordinates, weights) if still else None
        sites = Sites(coordinates, _ranks(coordinates), widening is not None)
        index = block_index(layout.rows, still, layout.columns)
        blocks = Blocks(index, space.factors, sites, weights)
        return Enclosed(layout, blocks, _BALLS.numbers([space.model.nugget])[0], factored)

    def coordinates(self, arrangement: Arrangement, widening: arb | None = None) -> np.ndarray:
        """The centres as balls, factor by factor, with the fixed ones exact."""
        space, coordinates = self.space, arrangement.centers.T.copy()
        coordinates[:, : space.fixed_sites] = _BALLS.numbers(self._fixed).reshape(
            space.dimension, space.fixed_sites
        )
        for site in arrangement.structure.clusters():
            if widening is not None and site < space.fixed_sites:
                direction = arrangement.structure.directions(site)[: space.dimension]
                coordinates[:, site] += arrangement.values[direction] * widening
        return coordinates

    def still_rows(self, structure: Structure) -> int:
        """How many leading rows never change, if they are worth factoring and A is regular."""
        space = self.space
        sites = min([space.fixed_sites, *structure.clusters()])
        rows = sum(map(len, space.fixed_rows[:sites]))
        has_trend = space.fixes_trend if sites == space.fixed_sites else not space.model.trend
        is_worthwhile = rows >= _FEWEST_FACTORED and space.free_count
        return len(space.powers) + rows if has_trend and is_worthwhile else 0

    def _factor(
        self, layout: RowLayout, still: int, coordinates: np.ndarray, weights: Array
    ) -> _Factored:
        key = still, self.space.factors
        if key not in self._factored or self._factored[key].bits < ctx.prec:
            fixed, rows = coordinates[:, : self.space.fixed_sites], range(still)
            index = block_index(layout.rows[:still], 0, still)
            blocks = Blocks(index, self.space.factors, Sites(fixed, _ranks(fixed), True), weights)
            left, right = blocks.balls(rows, rows)
            observed = np.arange(layout.trend_rows, still)
            left[observed, observed] += _BALLS.numbers([self.space.model.nugget])[0]
            inverse = to_matrix(left).inv()
            value = 1 - (to_array(inverse) * right).sum()
            self._factored = {key: _Factored(inverse, to_matrix(right), value, ctx.prec)}
        return self._factored[key]


class Enclosed:
    """With X = L⁻¹ and Z = X·R·X, d IMSPE = tr(Z·dL) − tr(X·dR). Use it at one precision."""

    def __init__(
        self, layout: RowLayout, blocks: Blocks, nugget: arb, factored: _Factored | None
    ) -> None:
        self._layout, self._blocks, self._factored = layout, blocks, factored
        self._still = still = factored.inverse.nrows() if factored else 0
        self._owners = layout.owners - still
        self._base = range(still, layout.size)
        self._first = range(layout.size, layout.size + layout.first)
        self._second = range(self._first.stop, len(layout.rows))
        self._predictions: dict[range, tuple[Array, ...]] = {}
        left, self._right = self._block(self._base, self._base)
        observed = np.arange(max(layout.trend_rows - still, 0), len(left))
        left[observed, observed] += nugget
        self._x = _BALLS.inverse(left)
        self.value = (factored.value if factored else 1) - (self._x * self._right).sum()

    def gradient(self) -> Array:
        return self._layout.gradient(_BALLS, self._slopes(self._first, *self._first_rows))

    def hessian(self) -> Array:
        own = self._slopes(self._second, *self._block(self._second, self._base))
        between = self._block(self._first, self._first)
        return self._layout.hessian(_BALLS, self._curvatures(_BALLS, np.asarray, *between), own)

    def float_hessian(self) -> Intervals:
        """The Hessian with its large products in float intervals. Fixed rows must not be factored.

        The products with X, where digits cancel, are still taken in Arb.
        """
        assert self._factored is None
        left, right = self._blocks.intervals(self._second, self._base)
        owners = self._owners[len(self._first) :]
        x, z = (Intervals.of(m).take(owners, axis=0) for m in (self._x, self._z))
        half = (z * left - x * right).row_sums()
        between = self._blocks.intervals(self._first, self._first)
        curvatures = self._curvatures(Intervals, Intervals.of, *between)
        del between, left, right, x, z
        return self._layout.hessian(Intervals, curvatures, half + half)

    @cached_property
    def _z(self) -> Array:
        x = to_matrix(self._x)
        return to_array(x * to_matrix(self._right) * x)

    @cached_property
    def _first_rows(self) -> list[Array]:
        return self._block(self._first, self._base)

    def _slopes(self, rows: range, left: Array, right: Array) -> Array:
        owners = self._owners[rows.start - self._first.start : rows.stop - self._first.start]
        return 2 * (self._z[owners] * left - self._x[owners] * right).sum(axis=1)

    @cached_property
    def _narrow_products(self) -> list[Array]:
        (left, right), matmul = self._first_rows, _BALLS.matmul
        left_z = matmul(left, self._z)
        return [left, right, matmul(left, self._x), left_z, matmul(right, self._x) - left_z]

    def _curvatures(
        self, arithmetic: Any, convert: Any, own_left: Array, own_right: Array
    ) -> Array:
        """The second derivatives between the first derivatives' rows, as `Sensitivity` has them."""
        owners, matmul = self._owners[: len(self._first)], arithmetic.matmul
        left, right, left_x, left_z, slope_rows = map(convert, self._narrow_products)

        def spread(matrix: Array) -> Array:
            return convert(matrix).take(owners, axis=0).take(owners, axis=1)

        def symmetrised(matrix: Array) -> Array:
            return matrix + matrix.T

        # One term at a time, since each is as large as the Hessian.
        half = symmetrised(matmul(left_x, right.T)) - matmul(left_z, left.T) - own_right
        half = half * spread(self._x)
        half = half + (own_left - matmul(left_x, left.T)) * spread(self._z)
        half = half + symmetrised(left_x.take(owners, axis=1).T * slope_rows.take(owners, axis=1))
        return half + half

    def _block(self, rows: range, columns: range) -> list[Array]:
        """L and R between these rows and columns, less what the fixed rows predict."""
        left, right = self._blocks.balls(rows, columns)
        if self._factored is None or not rows:
            return [left, right]
        w, _, _, unexplained = self._predicted(rows)
        other_w, other_left, other_right, _ = (m.transpose() for m in self._predicted(columns))
        return [
            left - to_array(w * other_left),
            right - to_array(w * other_right + unexplained * other_w),
        ]

    def _predicted(self, rows: range) -> tuple[Array, ...]:
        """W, these rows of L and R against the fixed ones, and the latter less W·R."""
        if rows not in self._predictions:
            assert self._factored is not None
            left, right = map(to_matrix, self._blocks.balls(rows, range(self._still)))
            w = left * self._factored.inverse
            self._predictions[rows] = w, left, right, right - w * self._factored.right
        return self._predictions[rows]


def as_balls(arrangement: Arrangement) -> Arrangement:
    return Arrangement(arrangement.structure, objects(list(map(arb, arrangement.values.tolist()))))


def _ranks(coordinates: np.ndarray) -> np.ndarray:
    return np.array(list(map(overlap_ranks, coordinates)))


def overlap_ranks(balls: np.ndarray) -> np.ndarray:
    """Ranks in ascending order. Balls with different ranks are proven to be in that order."""
    order = sorted(range(len(balls)), key=lambda i: balls[i].lower())
    ranks = np.zeros(len(balls), dtype=np.intp)
    reach = balls[order[0]].upper()
    for before, i in itertools.pairwise(order):
        ranks[i] = ranks[before] + (balls[i].lower() > reach)
        reach = max(reach, balls[i].upper())
    return ranks
