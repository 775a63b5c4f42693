"""exp and erf of double-double balls: a table that Arb computes on import, and a short series."""

import math

import numpy as np
from flint import arb

from ..._model.precision import working_precision
from .scalar import (
    FLOOR,
    ROUNDING,
    from_balls,
    inlined,
    loose_multiply_add,
    multiply,
    multiply_add,
    two_sum,
)

Ball = tuple[float, float, float]

# Terms from this one on are so small that a plain float holds them.
_WIDE_TERMS = 5
# exp(x) = exp(i)·exp(j/1024)·exp(r) with |r| ≤ 2⁻¹¹, where degree 8 leaves 5e-36.
_EXP_RANGE, _EXP_STEPS, _EXP_DEGREE = 320.0, 1024, 8
# erf(x + r) = erf(x) + erf′(x)·r·Σ Hₙ(x)·(−r)ⁿ/(n + 1)! with x = j/256 and |r| ≤ 2⁻⁹, where n ≤ 10
# leaves 1e-35. Times 5!, the wide terms' coefficients are exact floats. 1 − erf(8.75) < 4e-35.
_ERF_RANGE, _ERF_STEPS, _ERF_DEGREE = 8.75, 256, 10
_ERF_WEIGHTS = np.array([(-1) ** n * 120 / math.factorial(n + 1) for n in range(_ERF_DEGREE + 1)])

with working_precision(128):
    _EXP_WHOLE = from_balls([arb(i).exp() for i in np.arange(-_EXP_RANGE, _EXP_RANGE + 1).tolist()])
    _EXP_PART = from_balls([(arb(j) / _EXP_STEPS).exp() for j in range(_EXP_STEPS)])
    _EXP_SERIES = from_balls([1 / arb(math.factorial(n)) for n in range(_EXP_DEGREE + 1)])
    _nodes = [arb(j) / _ERF_STEPS for j in range(int(_ERF_RANGE * _ERF_STEPS) + 1)]
    _ERF_VALUE = from_balls([x.erf() for x in _nodes])
    _ERF_SLOPE = from_balls([(-x * x).exp() / (60 * arb.const_sqrt_pi()) for x in _nodes])


@inlined
def exp(high: float, low: float, radius: float) -> Ball:
    inside = abs(high) < _EXP_RANGE
    x = high if inside else -_EXP_RANGE
    steps = np.rint(x * _EXP_STEPS)
    r = two_sum(x - steps / _EXP_STEPS, low if inside else 0.0)
    tail = 0.0
    for n in range(_EXP_DEGREE, _WIDE_TERMS - 1, -1):
        tail = tail * r[0] + _EXP_SERIES[0, n]
    total = (tail, 0.0)
    for n in range(_WIDE_TERMS - 1, -1, -1):
        total = loose_multiply_add(total, r, (_EXP_SERIES[0, n], _EXP_SERIES[1, n]))
    place = np.uint64(np.int32(steps + _EXP_RANGE * _EXP_STEPS))
    i, j = place // np.uint64(_EXP_STEPS), place % np.uint64(_EXP_STEPS)
    scale = multiply((_EXP_WHOLE[0, i], _EXP_WHOLE[1, i]), (_EXP_PART[0, j], _EXP_PART[1, j]))
    value = multiply(scale, total)
    # Below the range, the value at its end stands in, with a radius that covers zero.
    relative = 4 * ROUNDING + 2 * radius if inside else 4.0
    is_sound = (radius < 1.0) & (high < _EXP_RANGE)
    return value[0], value[1], value[0] * relative + FLOOR if is_sound else np.inf


@inlined
def erf(high: float, low: float, radius: float) -> Ball:
    sign = 1.0 if high >= 0 else -1.0
    inside = abs(high) < _ERF_RANGE
    size = abs(high) if inside else _ERF_RANGE
    steps = np.rint(size * _ERF_STEPS)
    x, j = steps / _ERF_STEPS, np.uint64(np.int32(steps))
    r = two_sum(size - x, sign * low if inside else 0.0)
    # The Hermite polynomials Hₙ(x), by their recurrence.
    h1 = 2 * x
    h2 = h1 * h1 - 2
    h3 = h1 * h2 - 4 * h1
    h4 = h1 * h3 - 6 * h2
    before, hermite, power, tail = h3, h4, 1.0, 0.0
    for n in range(_WIDE_TERMS, _ERF_DEGREE + 1):
        before, hermite = hermite, h1 * hermite - 2 * (n - 1) * before
        tail += _ERF_WEIGHTS[n] * hermite * power
        power *= r[0]
    total = loose_multiply_add((tail, 0.0), r, (_ERF_WEIGHTS[4] * h4, 0.0))
    total = loose_multiply_add(total, r, (_ERF_WEIGHTS[3] * h3, 0.0))
    total = loose_multiply_add(total, r, (_ERF_WEIGHTS[2] * h2, 0.0))
    total = loose_multiply_add(total, r, (_ERF_WEIGHTS[1] * h1, 0.0))
    total = loose_multiply_add(total, r, (_ERF_WEIGHTS[0], 0.0))
    step = multiply((_ERF_SLOPE[0, j], _ERF_SLOPE[1, j]), r)
    value = multiply_add(total, step, (_ERF_VALUE[0, j], _ERF_VALUE[1, j]))
    # The slope of erf is below 1.13. Multiplying `high` by zero passes a NaN on.
    bound = 8 * ROUNDING * value[0] + 1.13 * radius + FLOOR + 0.0 * high
    return sign * value[0], sign * value[1], bound
