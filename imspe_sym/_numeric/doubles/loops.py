"""Compiled loops over arrays of double-double balls. The first axis is (high, low, radius)."""

import numpy as np

from ..program import ADD, EXP, MULTIPLY, SUBTRACT
from .scalar import (
    ROUNDING,
    add,
    compiled,
    inlined,
    multiply,
    multiply_add,
    prefer_wide_vectors,
    product_radius,
)
from .special import Ball, erf, exp

# Few enough that all registers stay in the fastest cache; a constant, so that loops vectorise.
LANES = 64
REGISTER = 3 * LANES


@inlined
def _sum(x: Ball, y: Ball, sign: float) -> Ball:
    high, low = add((x[0], x[1]), (sign * y[0], sign * y[1]))
    return high, low, x[2] + y[2] + ROUNDING * (abs(x[0]) + abs(y[0]))


@inlined
def _product(x: Ball, y: Ball) -> Ball:
    high, low = multiply((x[0], x[1]), (y[0], y[1]))
    return high, low, product_radius(x[0], x[2], y[0], y[2])


@inlined
def _load(array: np.ndarray, at: int, stride: int) -> Ball:
    return array[np.uint64(at)], array[np.uint64(at + stride)], array[np.uint64(at + 2 * stride)]


@inlined
def _store(array: np.ndarray, at: int, stride: int, ball: Ball) -> None:
    array[np.uint64(at)], array[np.uint64(at + stride)], array[np.uint64(at + 2 * stride)] = ball


@compiled
def combine(x: np.ndarray, y: np.ndarray, operation: int, out: np.ndarray) -> None:
    """x + y, x − y or x·y, for flattened arrays."""
    n = len(out) // 3
    if operation == MULTIPLY:
        for i in range(n):
            _store(out, i, n, _product(_load(x, i, n), _load(y, i, n)))
    else:
        sign = 1.0 if operation == ADD else -1.0
        for i in range(n):
            _store(out, i, n, _sum(_load(x, i, n), _load(y, i, n), sign))


@compiled
def pick(table: np.ndarray, start: int, index: np.ndarray, is_first: bool, out: np.ndarray) -> None:
    """Put in out[e], or multiply it by, table[index[e] − start], where that row is in the table."""
    prefer_wide_vectors()
    for e in range(len(index)):
        row = index[e] - start
        if 0 <= row < table.shape[1]:
            for b in range(out.shape[2]):
                ball = table[0, row, b], table[1, row, b], table[2, row, b]
                if not is_first:
                    ball = _product(ball, (out[0, e, b], out[1, e, b], out[2, e, b]))
                out[0, e, b], out[1, e, b], out[2, e, b] = ball


@compiled
def add_matrix_product(x: np.ndarray, y: np.ndarray, out: np.ndarray) -> None:
    for i in range(x.shape[1]):
        for k in range(x.shape[2]):
            a, radius = (x[0, i, k], x[1, i, k]), x[2, i, k]
            if a[0] != 0.0 or radius != 0.0:
                for j in range(y.shape[2]):
                    b, total = (y[0, k, j], y[1, k, j]), (out[0, i, j], out[1, i, j])
                    error = product_radius(a[0], radius, b[0], y[2, k, j])
                    out[2, i, j] += error + 2 * ROUNDING * (abs(total[0]) + abs(a[0] * b[0]))
                    out[0, i, j], out[1, i, j] = multiply_add(a, b, total)


@compiled
def run_program(
    code: np.ndarray,
    constants: np.ndarray,
    outputs: np.ndarray,
    registers: np.ndarray,
    points: tuple[np.ndarray, np.ndarray],
    point_count: int,
    out: np.ndarray,
) -> None:
    """Run a `Program`. Flattened, a point has the shape (3, n), and `out` (3, outputs, n)."""
    prefer_wide_vectors()
    n, count, width = len(points[0]) // 3, len(constants) // 3, np.int64(LANES)
    for c in range(count):
        for lane in range(n if n < width else width):
            _store(
                registers, (point_count + c) * REGISTER + lane, width, _load(constants, c, count)
            )
    for start in range(0, n, width):
        lanes = n - start if n - start < width else width
        for p in range(point_count):
            for lane in range(lanes):
                _store(registers, p * REGISTER + lane, width, _load(points[p], start + lane, n))
        for step in range(len(code)):
            operation, target = code[step, 0], code[step, 1] * REGISTER
            x, y = code[step, 2] * REGISTER, code[step, 3] * REGISTER
            if operation == MULTIPLY:
                for lane in range(lanes):
                    a, b = _load(registers, x + lane, width), _load(registers, y + lane, width)
                    _store(registers, target + lane, width, _product(a, b))
            elif operation <= SUBTRACT:
                sign = 1.0 if operation == ADD else -1.0
                for lane in range(lanes):
                    a, b = _load(registers, x + lane, width), _load(registers, y + lane, width)
                    _store(registers, target + lane, width, _sum(a, b, sign))
            elif operation == EXP:
                for lane in range(lanes):
                    _store(registers, target + lane, width, exp(*_load(registers, x + lane, width)))
            else:
                for lane in range(lanes):
                    _store(registers, target + lane, width, erf(*_load(registers, x + lane, width)))
        for o in range(len(outputs)):
            source = outputs[o] * REGISTER
            for lane in range(lanes):
                ball = _load(registers, source + lane, width)
                _store(out, o * n + start + lane, len(outputs) * n, ball)
