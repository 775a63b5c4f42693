"""Compiled loops over arrays of double-double balls. The first axis is (high, low, radius)."""

import numpy as np

from ..program import ADD, EXP, MULTIPLY, SUBTRACT
from .scalar import ROUNDING, add, compiled, inlined, multiply, multiply_add, product_radius
from .special import Ball, erf, exp

# Few enough that all registers stay in the fastest cache; a constant, so that loops vectorise.
_LANES = 128


@inlined
def _sum(x: Ball, y: Ball, sign: float) -> Ball:
    high, low = add((x[0], x[1]), (sign * y[0], sign * y[1]))
    return high, low, x[2] + y[2] + ROUNDING * (abs(x[0]) + abs(y[0]))


@inlined
def _product(x: Ball, y: Ball) -> Ball:
    high, low = multiply((x[0], x[1]), (y[0], y[1]))
    return high, low, product_radius(x[0], x[2], y[0], y[2])


@inlined
def _get(array: np.ndarray, i: int) -> Ball:
    return array[0, i], array[1, i], array[2, i]


@inlined
def _load(registers: np.ndarray, start: int, lane: int) -> Ball:
    at = np.uint64(start + lane)
    return registers[at], registers[at + np.uint64(_LANES)], registers[at + np.uint64(2 * _LANES)]


@inlined
def _store(registers: np.ndarray, start: int, lane: int, ball: Ball) -> None:
    at = np.uint64(start + lane)
    registers[at], registers[at + np.uint64(_LANES)], registers[at + np.uint64(2 * _LANES)] = ball


@compiled
def combine(x: np.ndarray, y: np.ndarray, operation: int) -> np.ndarray:
    """x + y, x − y or x·y, for arrays of shape (3, n)."""
    out = np.empty_like(x)
    if operation == MULTIPLY:
        for i in range(x.shape[1]):
            out[0, i], out[1, i], out[2, i] = _product(_get(x, i), _get(y, i))
    else:
        sign = 1.0 if operation == ADD else -1.0
        for i in range(x.shape[1]):
            out[0, i], out[1, i], out[2, i] = _sum(_get(x, i), _get(y, i), sign)
    return out


@compiled
def matmul(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    out = np.zeros((3, x.shape[1], y.shape[2]))
    for i in range(x.shape[1]):
        for k in range(x.shape[2]):
            a, radius = (x[0, i, k], x[1, i, k]), x[2, i, k]
            if a[0] != 0.0 or radius != 0.0:
                for j in range(y.shape[2]):
                    total = out[0, i, j], out[1, i, j]
                    error = product_radius(a[0], radius, y[0, k, j], y[2, k, j])
                    out[2, i, j] += error + 2 * ROUNDING * (abs(total[0]) + abs(a[0] * y[0, k, j]))
                    out[0, i, j], out[1, i, j] = multiply_add(a, (y[0, k, j], y[1, k, j]), total)
    return out


@compiled
def run_program(
    code: np.ndarray,
    constants: np.ndarray,
    outputs: np.ndarray,
    register_count: int,
    points: tuple[np.ndarray, np.ndarray],
    point_count: int,
) -> np.ndarray:
    """Run a `Program` on points of shape (3, n). The result has the shape (3, outputs, n)."""
    n, size = points[0].shape[1], 3 * _LANES
    out = np.empty((3, len(outputs), n))
    registers = np.empty(register_count * size)
    for c in range(constants.shape[1]):
        for lane in range(min(n, _LANES)):
            _store(registers, (point_count + c) * size, lane, _get(constants, c))
    for start in range(0, n, _LANES):
        lanes = min(_LANES, n - start)
        for p in range(point_count):
            point = points[p]
            for lane in range(lanes):
                _store(registers, p * size, lane, _get(point, np.uint64(start + lane)))
        for step in range(len(code)):
            operation = code[step, 0]
            target, x, y = code[step, 1] * size, code[step, 2] * size, code[step, 3] * size
            if operation == MULTIPLY:
                for lane in range(lanes):
                    ball = _product(_load(registers, x, lane), _load(registers, y, lane))
                    _store(registers, target, lane, ball)
            elif operation in (ADD, SUBTRACT):
                sign = 1.0 if operation == ADD else -1.0
                for lane in range(lanes):
                    ball = _sum(_load(registers, x, lane), _load(registers, y, lane), sign)
                    _store(registers, target, lane, ball)
            elif operation == EXP:
                for lane in range(lanes):
                    high, low, radius = _load(registers, x, lane)
                    _store(registers, target, lane, exp(high, low, radius))
            else:
                for lane in range(lanes):
                    high, low, radius = _load(registers, x, lane)
                    _store(registers, target, lane, erf(high, low, radius))
        for o in range(len(outputs)):
            source = outputs[o] * size
            for lane in range(lanes):
                i = np.uint64(start + lane)
                out[0, o, i], out[1, o, i], out[2, o, i] = _load(registers, source, lane)
    return out
