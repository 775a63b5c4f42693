"""Floats as double-double balls around their shortest decimal forms, which is what they mean."""

import numpy as np
from flint import arb

from ..._model.precision import working_precision
from .scalar import FLOOR, ROUNDING, compiled, from_balls, multiply

# Binary exponents up to this are handled. Beyond, the radius simply covers the rounding interval.
_RANGE = 256
_GRIDS = 4
_CLOSE_CALL = 1e-9


def _first_grids() -> np.ndarray:
    """For each binary exponent, the power of ten that makes integers of 14 or 15 digits."""
    exponents = np.arange(-_RANGE, _RANGE + 1)
    with working_precision(128):
        return from_balls([arb(10) ** int(n) for n in np.floor(15 - exponents * np.log10(2))])


_FIRST_GRID = _first_grids()


def decimal_balls(floats: np.ndarray) -> np.ndarray:
    """Adds a leading axis. Where the decimal form is a close call, the radius covers any choice."""
    out = np.empty((3, *floats.shape))
    _fill(floats.ravel(), *np.frexp(floats.ravel()), out.reshape(3, -1))
    return out


@compiled
def _fill(
    floats: np.ndarray, fractions: np.ndarray, exponents: np.ndarray, out: np.ndarray
) -> None:
    for i in range(len(floats)):
        x = floats[i]
        inside = abs(exponents[i]) <= _RANGE
        place = np.uint64(exponents[i] + _RANGE if inside else 0)
        scale = _FIRST_GRID[0, place]
        scaled = multiply((x, 0.0), (scale, _FIRST_GRID[1, place]))
        half_ulp = 2.0**-54 * x / fractions[i] if x != 0.0 else 0.0
        # Below a power of two the rounding interval is half as wide.
        is_lopsided = abs(fractions[i]) == 0.5
        # The coarsest decimal grid with a point that rounds to x holds its shortest form.
        low, radius, searching = 0.0, half_ulp + FLOOR, inside
        for _ in range(_GRIDS):
            rest = (scaled[0] - np.rint(scaled[0])) + scaled[1]
            shift, reach = np.rint(rest) - rest, half_ulp * scale
            is_within = abs(shift) < reach + _CLOSE_CALL
            is_clear = abs(shift) < min(0.5 * reach if is_lopsided else reach, 0.5) - _CLOSE_CALL
            is_found = searching & is_within & is_clear
            low = shift / scale if is_found else low
            radius = 8 * ROUNDING * abs(x) + FLOOR if is_found else radius
            searching &= not is_within
            scaled, scale = multiply(scaled, (10.0, 0.0)), 10.0 * scale
        out[0, i], out[1, i], out[2, i] = x, low, radius
