"""Between Arb balls, floats and printed bounds, always on the safe side."""

import math
from typing import Any

import sympy as sp
from flint import arb, fmpq

from ..._base.precision import bits_for, working_precision
from ..._exact.value import Value, exact_value

# Twice the unit roundoff: a sum of n products errs by less than n·EPSILON of its terms' sizes.
EPSILON = 2.0**-52


def float_above(ball: arb) -> float:
    return math.nextafter(float(ball.upper()), math.inf)


def float_below(ball: arb) -> float:
    return math.nextafter(float(ball.lower()), -math.inf)


def rounded_down(bound: Any, digits: int) -> Value:
    """The largest decimal of `digits` digits that is not above a ball or a float."""
    with working_precision(bits_for(digits) + 128):
        lower = arb(bound).lower()
        if not lower > 0:
            return Value.from_ball(arb(0), digits)
        exact = exact_value(lower)
        unit = sp.Rational(10) ** (int(lower.log_base(10).mid().floor().unique_fmpz()) - digits + 1)
        if exact >= unit * 10**digits:
            unit *= 10
        decimal = (exact // unit) * unit
        return Value.from_ball(arb(fmpq(decimal.p, decimal.q)), digits)
