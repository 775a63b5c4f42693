"""The IMSPE on a box, for one or two points in one factor and a kernel with a kink.

The derived closed forms hold for a ≤ b and are analytic there. The second point lowers the IMSPE
by the mean of c(x, b)², over c(b, b), where c is the covariance given the first. Both vanish with
d = b − a, so on a box that reaches d = 0 they are expanded around it and divided by a power of d.
"""

from typing import Any

import numpy as np
import sympy as sp

from ..._base.precision import working_precision
from ..._exact.enclosure import Enclosure
from ..._model.kernels import THETA
from ..._model.model import Factor, Model
from ..._problem.integrals import HIGH, LOW, Kind, Quantity, evaluate
from ..arithmetic.taylor import Constant, Taylor
from ..cover.charts import Chart

# Two variables make a high order cheap, and the closed forms cancel several digits.
_ORDER = 8


class Kinked:
    """`imspe` is as in `Smooth`, but the process is always the whole one."""

    rest = 0.0

    def __init__(self, model: Model, factor: Factor) -> None:
        self._model, self._factor = model, factor
        self._power = 0 if model.nugget != 0 else 2 if factor.kernel.smoothness else 1

    def imspe(
        self, chart: Chart, low: np.ndarray, high: np.ndarray, order: int, whole: bool = False
    ) -> Taylor:
        low, is_lone = low.copy(), low.shape[1] == 1
        merges = (low[:, -1] == 0) & (not is_lone)
        low[merges, -1] = -high[merges, -1]
        x = Taylor.variables(low, high, _ORDER)
        factor = self._factor
        numbers: Any = _Operations(factor, x[0])
        middle, half = map(numbers.constant, (factor.low + factor.high, factor.high - factor.low))
        points = [(middle + half * point[0]) * 0.5 for point in chart.points(x)]

        def value(kind: Kind, *at: Taylor) -> Taylor:
            return evaluate(factor.kernel, Quantity(kind, (0,) * len(at)), at, numbers)

        a, b, one = points[0], points[-1], x[0].constant(1)
        variance = one + numbers.constant(self._model.nugget)
        # Given the first point, c(x, y) = k(x, y) − (1, k(x, a))·inverse·(1, k(y, a))ᵀ.
        zero = one * 0
        inverse = Taylor.block([[-variance, one], [one, zero]])
        if self._model.trend is None:
            inverse = Taylor.block([[zero, zero], [zero, variance.inverse()]])
        mean = value("moment", a)
        products = Taylor.block([[one, mean], [mean, value("pair", a, a)]])
        first = one - inverse.dot(products)
        if is_lone:
            return first

        known = Taylor.block([[one], [value("correlation", a, b)]])
        mixed = Taylor.block([[value("moment", b)], [value("pair", a, b)]])
        weights = inverse @ known
        gain = value("pair", b, b) + weights.dot(products @ weights - mixed * 2)
        gain, left = (self._reduced(y, merges) for y in (gain, variance - weights.dot(known)))
        return first - gain * left.inverse()

    def _reduced(self, function: Taylor, merges: np.ndarray) -> Taylor:
        divided = function.divided(1, self._power).coefficients
        coefficients = np.where(merges[:, None, None, None], divided, function.coefficients)
        return Taylor(function.terms, coefficients, function.radius)


class _Operations:
    """What a closed form needs without a Gaussian or a weight, on the same boxes as `like`."""

    exp = staticmethod(Taylor.exp)

    def __init__(self, factor: Factor, like: Taylor) -> None:
        self._like = like
        self._value = Enclosure({THETA: factor.theta, LOW: factor.low, HIGH: factor.high})

    def constant(self, value: sp.Expr) -> Taylor:
        with working_precision(128):
            return self._like.constant(Constant.of_balls(self._value(value)))
