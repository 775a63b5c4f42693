"""exp and erf of double-double balls, from Taylor tables that Arb computes on import."""

import math

import numpy as np
from flint import arb
from numba import uint64

from ..._model.precision import working_precision
from .scalar import (
    FLOOR,
    ROUNDING,
    from_balls,
    inlined,
    multiply,
    multiply_add,
    two_sum,
)

Ball = tuple[float, float, float]

# exp(x) = exp(i)·exp(j/1024)·exp(r) with |r| ≤ 2⁻¹¹, where degree 8 leaves 5e-36.
_EXP_RANGE, _EXP_STEPS, _EXP_DEGREE, _EXP_WIDE = 320, 1024, 8, 5
# erf(x) = Σ cₙ(j/128)·rⁿ with |r| ≤ 2⁻⁸, where degree 12 leaves 3e-35. And 1 − erf(8.75) < 4e-35.
_ERF_RANGE, _ERF_STEPS, _ERF_DEGREE, _ERF_WIDE = 8.75, 128, 12, 7
_ERF_STRIDE = _ERF_DEGREE + 1 + _ERF_WIDE


def _erf_row(x: arb) -> list[float]:
    """The high parts of erf's Taylor coefficients at x, then the low parts of the first few."""
    slope = [arb(0), 2 / arb.pi().sqrt() * (-x * x).exp()]
    for n in range(1, _ERF_DEGREE):
        slope.append(-2 * (x * slope[-1] + slope[-2]) / n)
    series = [x.erf(), *(c / n for n, c in enumerate(slope[1:], 1))]
    highs = [float(c) for c in series]
    return highs + [float(c - high) for c, high in zip(series[:_ERF_WIDE], highs, strict=False)]


with working_precision(160):
    _EXP_WHOLE = from_balls([arb(i).exp() for i in range(-_EXP_RANGE, _EXP_RANGE + 1)])
    _EXP_PART = from_balls([(arb(j) / _EXP_STEPS).exp() for j in range(_EXP_STEPS)])
    _EXP_SERIES = from_balls([1 / arb(math.factorial(n)) for n in range(_EXP_DEGREE + 1)])
    _ERF_SERIES = np.ravel(
        [_erf_row(arb(j) / _ERF_STEPS) for j in range(int(_ERF_RANGE * _ERF_STEPS) + 1)]
    )


@inlined
def exp(high: float, low: float, radius: float) -> Ball:
    inside = abs(high) < _EXP_RANGE
    x = high if inside else -float(_EXP_RANGE)
    steps = np.rint(x * _EXP_STEPS)
    r = two_sum(x - steps / _EXP_STEPS, low if inside else 0.0)
    tail = _EXP_SERIES[0, _EXP_DEGREE]
    for n in range(_EXP_DEGREE - 1, _EXP_WIDE - 1, -1):
        tail = tail * r[0] + _EXP_SERIES[0, n]
    total = (tail, 0.0)
    for n in range(_EXP_WIDE - 1, -1, -1):
        total = multiply_add(total, r, (_EXP_SERIES[0, n], _EXP_SERIES[1, n]))
    place = uint64(np.int32(steps + _EXP_RANGE * _EXP_STEPS))
    i, j = place // uint64(_EXP_STEPS), place % uint64(_EXP_STEPS)
    scale = multiply((_EXP_WHOLE[0, i], _EXP_WHOLE[1, i]), (_EXP_PART[0, j], _EXP_PART[1, j]))
    value = multiply(scale, total)
    # Below the range, the value at its end stands in, with a radius that covers zero.
    relative = 4 * ROUNDING + 2 * radius if inside else 4.0
    is_sound = radius < 1.0 and high < _EXP_RANGE
    return value[0], value[1], value[0] * relative + FLOOR if is_sound else np.inf


@inlined
def erf(high: float, low: float, radius: float) -> Ball:
    sign = math.copysign(1.0, high)
    inside = abs(high) < _ERF_RANGE
    x = abs(high) if inside else _ERF_RANGE
    steps = np.rint(x * _ERF_STEPS)
    r = two_sum(x - steps / _ERF_STEPS, sign * low if inside else 0.0)
    row = uint64(np.int32(steps)) * uint64(_ERF_STRIDE)
    tail = _ERF_SERIES[row + uint64(_ERF_DEGREE)]
    for n in range(_ERF_DEGREE - 1, _ERF_WIDE - 1, -1):
        tail = tail * r[0] + _ERF_SERIES[row + uint64(n)]
    total = (tail, 0.0)
    for n in range(_ERF_WIDE - 1, -1, -1):
        coefficient = _ERF_SERIES[row + uint64(n)], _ERF_SERIES[row + uint64(n + _ERF_DEGREE + 1)]
        total = multiply_add(total, r, coefficient)
    # The slope of erf is below 1.13. Multiplying `high` by zero passes a NaN on.
    bound = 4 * ROUNDING * total[0] + 1.13 * radius + FLOOR + 0.0 * high
    return sign * total[0], sign * total[1], bound
