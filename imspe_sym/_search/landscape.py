"""The IMSPE and its derivatives at an arrangement, in the cheapest arithmetic that is accurate."""

import math
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb

from .._model.precision import bit_limit, working_precision
from .._numeric.arithmetic import Array
from .._numeric.assembly import Sites
from .._numeric.doubles.arrays import Doubles
from .arrangement import Arrangement
from .enclosures import Enclosures, as_balls
from .functionals import layout_of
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
        self._doubles, self.enclosures = Doubles(), Enclosures(space)
        self._fixed = [x for column in zip(*space.fixed_centers, strict=True) for x in column]
        self._fixed_doubles = self._doubles.numbers(self._fixed).reshape(
            space.dimension, space.fixed_sites
        )
        self._nugget_doubles = self._doubles.numbers([sp.S.Zero, space.model.nugget])

    def value(self, arrangement: Arrangement) -> float:
        return self.local(arrangement).value

    def local(
        self,
        arrangement: Arrangement,
        variables: tuple[int, ...] = (),
        order: int = 0,
        rtol: float = _RELATIVE_ERROR,
    ) -> Local:
        layout = layout_of(self.space, arrangement.structure, variables, order)
        doubles, centers = self._doubles, arrangement.centers.T
        coordinates = doubles.floats(centers)
        coordinates.data[:, :, : self.space.fixed_sites] = self._fixed_doubles.data
        coefficients = None
        if not layout.is_plain:
            coefficients = doubles.floats(
                layout.coefficients(layout.float_constants, arrangement.values)
            )
        with np.errstate(all="ignore"):
            left, right = layout.matrices(
                doubles, self.space, Sites(coordinates, centers), coefficients, self._nugget_doubles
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

    def enclose(
        self, arrangement: Arrangement, variables: tuple[int, ...], order: int
    ) -> tuple[arb, Array, Array]:
        return self.enclosures.enclose(arrangement, variables, order)

    def _by_balls(self, arrangement: Arrangement, variables: tuple[int, ...], order: int) -> Local:
        count = len(variables)
        collided = self.space.model.nugget == 0 and self.space.distances(arrangement).min() == 0
        bits = _FIRST_BITS
        while not collided and bits <= min(_MOST_BITS, bit_limit(self.space.n)):
            with working_precision(bits):
                try:
                    value, *derivatives = self.enclose(as_balls(arrangement), variables, order)
                except ZeroDivisionError:
                    value = arb.nan()
                if value.is_finite() and value.rel_accuracy_bits() >= 60:
                    if not 0 < float(value) < math.inf:
                        break
                    floats = [np.empty(0) if x is None else x.astype(float) for x in derivatives]
                    return Local(float(value), float(value) * 2**-52, *floats)
            bits *= 2
        return Local(math.inf, math.inf, np.zeros(count), np.zeros((count, count)))
