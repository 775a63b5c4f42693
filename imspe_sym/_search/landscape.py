"""The IMSPE and its derivatives at an arrangement, in the cheapest arithmetic that is accurate."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb

from .._model.precision import bit_limit, working_precision
from .._numeric.arithmetic import Arithmetic, Array, Balls, objects
from .._numeric.assembly import Sites
from .._numeric.doubles.arrays import Doubles
from .arrangement import Arrangement, Structure
from .functionals import RowLayout, cluster_order, row_layout
from .space import Space

# The error bound that double-double must meet. Its true error is far smaller.
_RELATIVE_ERROR = 1e-8
# Where double-double has failed, fewer bits often need a second try.
_FIRST_BITS, _MOST_BITS = 320, 2**14


class Local(NamedTuple):
    """The value, a bound on its error, and derivatives. A singular design has the value ∞."""

    value: float
    error: float
    gradient: np.ndarray
    hessian: np.ndarray


class Landscape:
    def __init__(self, space: Space) -> None:
        self.space = space
        self._doubles, self._balls = Doubles(), Balls()
        self._fixed = [x for column in zip(*space.fixed_centers, strict=True) for x in column]
        self._fixed_doubles = self._doubles.numbers(self._fixed).reshape(
            space.dimension, space.fixed_sites
        )
        self._nugget_doubles = self._doubles.numbers([sp.S.Zero, space.model.nugget])
        self._layouts: dict[tuple[Structure, tuple[int, ...], int], RowLayout] = {}

    def value(self, arrangement: Arrangement) -> float:
        return self.local(arrangement).value

    def local(
        self,
        arrangement: Arrangement,
        variables: tuple[int, ...] = (),
        order: int = 0,
        rtol: float = _RELATIVE_ERROR,
    ) -> Local:
        layout = self._layout(arrangement.structure, variables, order)
        doubles, centers = self._doubles, arrangement.centers.T
        coordinates = doubles.floats(centers)
        coordinates.data[:, :, : self.space.fixed_sites] = self._fixed_doubles.data
        coefficients = None
        if not layout.is_plain:
            coefficients = doubles.floats(
                layout.coefficients(layout.float_constants, arrangement.values)
            )
        with np.errstate(all="ignore"):
            left, right = self._matrices(
                doubles, layout, Sites(coordinates, centers), coefficients, self._nugget_doubles
            )
            solution = doubles.solve(left, right, layout.size, layout.trend_rows)
            value, error = float(solution.values[0]), float(solution.bounds[0])
            if not error <= rtol * value:
                return self._by_balls(arrangement, variables, order)
            gradient = hessian = None
            if order and variables:
                inverse = doubles.inverse(solution, layout.trend_rows)
                gradient, hessian = layout.derivatives(doubles, left, right, inverse)
        floats = [np.empty(0) if x is None else x.data[0] for x in (gradient, hessian)]
        return Local(value, error, *floats)

    def as_balls(self, arrangement: Arrangement) -> Arrangement:
        return Arrangement(
            arrangement.structure, objects(list(map(arb, arrangement.values.tolist())))
        )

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
        layout, balls, space = (
            self._layout(arrangement.structure, variables, order),
            self._balls,
            self.space,
        )
        coordinates = self.coordinates(arrangement, widening)
        coefficients = None
        if not layout.is_plain:
            coefficients = layout.coefficients(balls.numbers(layout.constants), arrangement.values)
        sites = Sites(
            coordinates, np.array(list(map(overlap_ranks, coordinates))), widening is not None
        )
        nugget = balls.numbers([sp.S.Zero, space.model.nugget])
        left, right = self._matrices(balls, layout, sites, coefficients, nugget)
        n = layout.size
        inverse = balls.inverse(left[:n, :n])
        value = 1 - (inverse * right[:n, :n]).sum()
        if not (order and variables):
            return value, None, None
        return value, *layout.derivatives(balls, left, right, inverse)

    def coordinates(self, arrangement: Arrangement, widening: arb | None = None) -> np.ndarray:
        """The centres as balls, factor by factor, with the fixed ones exact."""
        space, coordinates = self.space, arrangement.centers.T.copy()
        coordinates[:, : space.fixed_sites] = self._balls.numbers(self._fixed).reshape(
            space.dimension, space.fixed_sites
        )
        for site in arrangement.structure.clusters():
            if widening is not None and site < space.fixed_sites:
                coordinates[:, site] += (
                    arrangement.values[arrangement.structure.directions(site)][: space.dimension]
                    * widening
                )
        return coordinates

    def _layout(self, structure: Structure, variables: tuple[int, ...], order: int) -> RowLayout:
        key = structure, variables, order
        if key not in self._layouts:
            space = self.space
            turning = tuple(
                space.merging_factors(cluster_order(kind)) if kind.rank else ()
                for kind in structure.kinds
            )
            self._layouts[key] = row_layout(
                structure, space.powers, space.fixed_rows, turning, variables, order
            )
        return self._layouts[key]

    def _matrices(
        self,
        arithmetic: Arithmetic,
        layout: RowLayout,
        sites: Sites,
        coefficients: Array,
        nugget: Array,
    ) -> list[Array]:
        left, right = layout.assembly.matrices(arithmetic, self.space.factors, sites, coefficients)
        if self.space.model.nugget != 0:
            noisy = np.zeros(left.shape, dtype=np.intp)
            observed = np.arange(layout.trend_rows, layout.size)
            noisy[observed, observed] = 1
            left = left + nugget.take(noisy, axis=0)
        return [left, right]

    def _by_balls(self, arrangement: Arrangement, variables: tuple[int, ...], order: int) -> Local:
        count = len(variables)
        collided = self.space.model.nugget == 0 and self.space.distances(arrangement).min() == 0
        bits = _FIRST_BITS
        while not collided and bits <= min(_MOST_BITS, bit_limit(self.space.n)):
            with working_precision(bits):
                try:
                    value, *derivatives = self.enclose(self.as_balls(arrangement), variables, order)
                except ZeroDivisionError:
                    value = arb.nan()
                if value.is_finite() and value.rel_accuracy_bits() >= 60:
                    if not 0 < float(value) < math.inf:
                        break
                    floats = [np.empty(0) if x is None else x.astype(float) for x in derivatives]
                    return Local(float(value), float(value) * 2**-52, *floats)
            bits *= 2
        return Local(math.inf, math.inf, np.zeros(count), np.zeros((count, count)))


def overlap_ranks(balls: np.ndarray) -> np.ndarray:
    """Ranks in ascending order. Balls with different ranks are proven to be in that order."""
    order = sorted(range(len(balls)), key=lambda i: balls[i].lower())
    ranks = np.zeros(len(balls), dtype=np.intp)
    reach = balls[order[0]].upper()
    for before, i in itertools.pairwise(order):
        ranks[i] = ranks[before] + (balls[i].lower() > reach)
        reach = max(reach, balls[i].upper())
    return ranks
