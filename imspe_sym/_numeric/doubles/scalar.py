"""Double-double arithmetic on pairs of floats, compiled by Numba.

With u = 2⁻⁵³, a sum is off by at most 4u²·(|x| + |y|) and a product by at most 6u²·|x·y|.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from flint import arb
from numba.extending import intrinsic

ROUNDING = 2.0**-103
# Added to radii. It covers underflow, and its square is still a normal number.
FLOOR = 1e-140

Pair = tuple[float, float]


def compiled(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # There is no writable folder for the cache.
        return numba.njit(error_model="numpy")(function)


def inlined(function: Callable[..., Any]) -> Any:
    return numba.njit(error_model="numpy", forceinline=True)(function)


@intrinsic
def fma(typing_context: Any, x: Any, y: Any, z: Any) -> Any:
    """x·y + z with one rounding."""
    signature = numba.float64(numba.float64, numba.float64, numba.float64)
    return signature, lambda context, builder, _, arguments: builder.fma(*arguments)


@inlined
def two_sum(x: float, y: float) -> Pair:
    total = x + y
    part = total - x
    return total, (x - (total - part)) + (y - part)


@inlined
def _normalised(high: float, low: float) -> Pair:
    total = high + low
    return total, low - (total - high)


@inlined
def add(x: Pair, y: Pair) -> Pair:
    total, error = two_sum(x[0], y[0])
    return _normalised(total, error + (x[1] + y[1]))


@inlined
def negate(x: Pair) -> Pair:
    return -x[0], -x[1]


@inlined
def _raw_product(x: Pair, y: Pair) -> Pair:
    product = x[0] * y[0]
    return product, fma(x[1], y[0], fma(x[0], y[1], fma(x[0], y[0], -product)))


@inlined
def multiply(x: Pair, y: Pair) -> Pair:
    high, low = _raw_product(x, y)
    return _normalised(high, low)


@inlined
def multiply_add(x: Pair, y: Pair, z: Pair) -> Pair:
    """x·y + z, off by at most 16u²·(|x·y| + |z|)."""
    return add(_raw_product(x, y), z)


@inlined
def reciprocal(x: Pair) -> Pair:
    guess = 1.0 / x[0]
    return _normalised(guess, guess * fma(-x[1], guess, fma(-x[0], guess, 1.0)))


@inlined
def product_radius(x: float, x_radius: float, y: float, y_radius: float) -> float:
    spread = (abs(x) + x_radius) * y_radius + abs(y) * x_radius
    return spread + ROUNDING * abs(x * y) + FLOOR


def from_balls(balls: list[arb]) -> np.ndarray:
    """An array of shape (3, len(balls)). Call it with a working precision above 106 bits."""
    rows = []
    for ball in balls:
        high = float(ball)
        low = float(ball - high)
        rows.append((high, low, 2 * float((ball - high - low).abs_upper()) + FLOOR))
    return np.array(rows).reshape(-1, 3).T.copy()
