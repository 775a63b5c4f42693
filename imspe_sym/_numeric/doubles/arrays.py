"""Arrays of double-double balls, as an `Arithmetic`."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from ..._model.enclosure import Enclosure
from ..._model.model import Factor
from ..._model.precision import working_precision
from ..._symbolic.integrals import Quantity
from ..arithmetic import loaded
from ..program import ADD, MULTIPLY, SUBTRACT
from . import loops
from .scalar import from_balls
from .solve import Solution, solve, triangle

_CONSTANT_BITS = 192


class DoubleArray:
    """`data` has a leading axis of (high, low, radius)."""

    __slots__ = ("data",)

    def __init__(self, data: np.ndarray) -> None:
        self.data = data

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape[1:]

    @property
    def T(self) -> "DoubleArray":
        return DoubleArray(self.data.swapaxes(1, 2))

    def __getitem__(self, key: Any) -> "DoubleArray":
        return DoubleArray(
            self.data[(slice(None), *key)] if type(key) is tuple else self.data[:, key]
        )

    def take(self, indices: np.ndarray, axis: int) -> "DoubleArray":
        return DoubleArray(self.data.take(indices, axis + 1))

    def reshape(self, *shape: int) -> "DoubleArray":
        return DoubleArray(self.data.reshape(3, *shape))

    def _combine(self, other: "DoubleArray", operation: int) -> "DoubleArray":
        out = np.empty(self.data.shape)
        loops.combine(self.data.ravel(), other.data.ravel(), operation, out.ravel())
        return DoubleArray(out)

    def __add__(self, other: "DoubleArray") -> "DoubleArray":
        return self._combine(other, ADD)

    def __sub__(self, other: "DoubleArray") -> "DoubleArray":
        return self._combine(other, SUBTRACT)

    def __mul__(self, other: "DoubleArray") -> "DoubleArray":
        return self._combine(other, MULTIPLY)


class Doubles:
    def numbers(self, exact: Sequence[sp.Expr]) -> DoubleArray:
        with working_precision(_CONSTANT_BITS):
            return DoubleArray(from_balls(list(map(Enclosure(), exact))))

    def floats(self, values: np.ndarray) -> DoubleArray:
        """Floats at their binary values."""
        data = np.zeros((3, *values.shape))
        data[0] = values
        return DoubleArray(data)

    def zeros(self, shape: tuple[int, ...]) -> DoubleArray:
        return DoubleArray(np.zeros((3, *shape)))

    def ones(self, count: int) -> DoubleArray:
        return self.floats(np.ones(count))

    def run(
        self, factor: Factor, quantities: tuple[Quantity, ...], *points: DoubleArray
    ) -> DoubleArray:
        code, constants, outputs, registers = _as_arrays(factor, quantities)
        out = np.empty((3, len(quantities), *points[0].shape))
        flat = points[0].data.ravel(), points[-1].data.ravel()
        scratch = np.empty(registers * loops.REGISTER)
        loops.run_program(code, constants, outputs, scratch, flat, len(points), out.ravel())
        return DoubleArray(out)

    def times_picks(
        self, product: DoubleArray | None, parts: Sequence[DoubleArray], index: np.ndarray
    ) -> DoubleArray:
        batch = parts[0].shape[2:]
        out = np.empty((3, *index.shape, *batch)) if product is None else product.data
        flat, start = out.reshape(3, index.size, -1), 0
        for part in parts:
            table = np.ascontiguousarray(part.data).reshape(3, -1, flat.shape[2])
            loops.pick(table, start, index.ravel(), product is None, flat)
            start += table.shape[1]
        return DoubleArray(out)

    def where(self, condition: np.ndarray, x: DoubleArray, y: DoubleArray) -> DoubleArray:
        return DoubleArray(np.where(condition, x.data, y.data))

    def mean(self, x: DoubleArray, y: DoubleArray) -> DoubleArray:
        return DoubleArray((x + y).data / 2)

    def matmul(self, x: DoubleArray, y: DoubleArray) -> DoubleArray:
        out = np.zeros((3, x.shape[0], y.shape[1]))
        loops.add_matrix_product(np.ascontiguousarray(x.data), np.ascontiguousarray(y.data), out)
        return DoubleArray(out)

    def solve(self, left: DoubleArray, right: DoubleArray, size: int, trend_rows: int) -> Solution:
        """1 − tr(L⁻¹R) for the leading size × size blocks."""
        rows, columns, _ = _triangle(size, trend_rows)
        triangles = np.empty((3, 2, len(rows)))
        triangles[:, 0], triangles[:, 1] = left.data[:, rows, columns], right.data[:, rows, columns]
        return solve(triangles.reshape(3, -1, 1), size)

    def inverse(self, solution: Solution, trend_rows: int) -> DoubleArray:
        """Gᵀ·D⁻¹·G, which is L⁻¹ up to rounding. Its radii do not bound that error."""
        size = solution.inverse_pivots.shape[1]
        _, columns, pivot_of = _triangle(size, trend_rows)
        factor, scale = np.zeros((2, 3, size, size))
        factor[:2, pivot_of, columns] = solution.factor[:, :, 0]
        scale[:2] = solution.inverse_pivots
        return self.matmul(DoubleArray(factor).T, DoubleArray(scale) * DoubleArray(factor))


@functools.lru_cache(maxsize=64)
def _triangle(size: int, trend_rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return *triangle(size, trend_rows), np.tril_indices(size)[0]


@functools.lru_cache(maxsize=256)
def _as_arrays(
    factor: Factor, quantities: tuple[Quantity, ...]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    program, balls = loaded(factor, quantities, _CONSTANT_BITS)
    with working_precision(_CONSTANT_BITS):
        constants = from_balls(balls)
    code = np.array(program.code, dtype=np.int64).reshape(-1, 4)
    return code, constants.ravel(), np.array(program.outputs, dtype=np.int64), program.registers
