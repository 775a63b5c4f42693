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


# Compiled code allocates nothing, so it needs no reference counts: that halves the compile time.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def compiled(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # There is no writable folder for the cache.
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


@intrinsic
def fma(typing_context: Any, x: Any, y: Any, z: Any) -> Any:
    """x·y + z with one rounding."""
    signature = numba.float64(numba.float64, numba.float64, numba.float64)
    return signature, lambda context, builder, _, arguments: builder.fma(*arguments)


@intrinsic
def prefer_wide_vectors(typing_context: Any) -> Any:
    """A hint for the calling function: LLVM otherwise uses half of AVX-512's width on Intel."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        # llvmlite has no call for attributes with a value, but prints whatever its set holds.
        if isinstance(builder.function.attributes, set):
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.none(), generate


@inlined
def two_sum(x: float, y: float) -> Pair:
    total = x + y
    part = total - x
    return total, (x - (total - part)) + (y - part)


@inlined
def add(x: Pair, y: Pair) -> Pair:
    total, error = two_sum(x[0], y[0])
    error += x[1] + y[1]
    high = total + error
    return high, error - (high - total)


@inlined
def loose_multiply_add(x: Pair, y: Pair, z: Pair) -> Pair:
    """x·y + z, off by at most 16u²·(|x·y| + |z|). The low part may exceed an ulp of the high."""
    product = x[0] * y[0]
    total, error = two_sum(product, z[0])
    return total, fma(x[1], y[0], fma(x[0], y[1], fma(x[0], y[0], -product)) + (error + z[1]))


@inlined
def multiply_add(x: Pair, y: Pair, z: Pair) -> Pair:
    total, error = loose_multiply_add(x, y, z)
    high = total + error
    return high, error - (high - total)


@inlined
def multiply(x: Pair, y: Pair) -> Pair:
    product = x[0] * y[0]
    error = fma(x[1], y[0], fma(x[0], y[1], fma(x[0], y[0], -product)))
    high = product + error
    return high, error - (high - product)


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
