"""Floats as double-double balls around their shortest decimal forms, which is what they mean."""

import numpy as np
from flint import arb

from ..._model.precision import working_precision
from .scalar import FLOOR, ROUNDING, compiled, from_balls, multiply

_RANGE = 100
_CLOSE_CALL = 1e-9
with working_precision(160):
    _TENS = from_balls([arb(10) ** n for n in range(-_RANGE, _RANGE + 1)])


@compiled
def decimal_balls(floats: np.ndarray) -> np.ndarray:
    """Shape (n,) → (3, n). Where the decimal form is a close call, the radius covers any choice."""
    out = np.zeros((3, len(floats)))
    for i in range(len(floats)):
        x = abs(floats[i])
        out[0, i] = floats[i]
        if x == 0.0:
            continue
        above, below = np.nextafter(x, np.inf) - x, x - np.nextafter(x, 0.0)
        out[2, i] = above + FLOOR
        if not 1e-80 < x < 1e80:
            continue
        # The first of these grids has 14 or 15 digits. The coarsest with a point that rounds to x
        # holds the shortest form.
        first = _RANGE + 14 - int(np.floor(np.log10(x) + 1e-6))
        for place in range(first, first + 4):
            ten = _TENS[0, place], _TENS[1, place]
            high, low = multiply((x, 0.0), ten)
            fraction = (high - np.rint(high)) + low
            shift = np.rint(fraction) - fraction
            reach = 0.5 * ten[0] * (above if shift > 0 else below)
            is_tie = abs(shift) > 0.5 - _CLOSE_CALL and reach > 0.5 - _CLOSE_CALL
            is_lopsided = above != below and shift != 0.0
            if is_tie or is_lopsided or abs(abs(shift) - reach) < _CLOSE_CALL:
                break
            if abs(shift) < reach:
                out[1, i] = (shift if floats[i] > 0 else -shift) / ten[0]
                out[2, i] = 4 * ROUNDING * x
                break
    return out
