"""Floats as balls around their shortest decimal forms, which is what they mean."""

import numpy as np
from flint import arb

from ...._base.precision import working_precision
from .compiler import Table, once
from .words import FLOOR, UNIT, Number, bits_of, from_balls, rounding

# Binary exponents up to this are handled. Beyond, the radius simply covers the rounding interval.
_RANGE = 256
_GRIDS = 4
_CLOSE_CALL = 1e-9


@once
def _first_grids() -> Table:
    """For each binary exponent, the power of ten that makes integers of 14 or 15 digits."""
    powers = np.floor(15 - np.arange(-_RANGE, _RANGE + 1) * np.log10(2))
    with working_precision(bits_of(2)):
        return Table("grids", from_balls([arb(10) ** int(n) for n in powers], 2)[:2].T)


def in_one_word(x: Number) -> Number:
    return Number(x.words, abs(x.high).fma(UNIT, FLOOR))


def in_two_words(number: Number) -> Number:
    """Where the decimal form is a close call, the radius covers any choice."""
    x, constant = number.high, number.high.code.constant
    searching = abs(x.exponent()) <= _RANGE
    exponent = searching.choose(x.exponent(), 0.0)
    grid = Number(tuple((exponent + _RANGE).look_up(_first_grids())))
    scaled, scale, half_ulp = number * grid, grid.high, (exponent - 54.0).power_of_two()
    # Below a power of two the rounding interval is half as wide.
    share = (abs(x) > half_ulp * 2.0**53).choose(1.0, 0.5)
    found, found_scale, radius = constant(0.0), constant(1.0), abs(x).fma(UNIT, FLOOR)
    # The coarsest decimal grid with a point that rounds to x holds its shortest form.
    for _ in range(_GRIDS):
        rest = (scaled.high - scaled.high.nearest()) + scaled.words[1]
        shift, reach = rest.nearest() - rest, half_ulp * scale
        distance = abs(shift) + _CLOSE_CALL
        is_found = searching & (distance < share * reach) & (distance < 0.5)
        found, found_scale = is_found.choose(shift, found), is_found.choose(scale, found_scale)
        radius = is_found.choose(abs(x).fma(8 * rounding(2), FLOOR), radius)
        searching &= abs(shift) > reach + _CLOSE_CALL
        scaled, scale = scaled * Number((constant(10.0),)), scale * 10.0
    return Number((x, found / found_scale), radius)


def in_words(floats: np.ndarray, words: int) -> np.ndarray:
    """By way of text and Arb, for the levels that are slow anyway. Adds a leading axis."""
    with working_precision(bits_of(words)):
        balls = [arb(repr(x)) for x in floats.ravel().tolist()]
        return from_balls(balls, words).reshape(-1, *floats.shape)


# The loop bodies that do the same for the quick levels.
COMPILED = {1: in_one_word, 2: in_two_words}
