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
from ..arithmetic import factor_constants
from ..program import ADD, MULTIPLY, SUBTRACT, compile_quantities
from . import loops
from .scalar import from_balls
from .solve import solve, triangle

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

    def packed(self, *shape: int) -> np.ndarray:
        return np.ascontiguousarray(self.data).reshape(3, *shape)

    def _combine(self, other: "DoubleArray", operation: int) -> "DoubleArray":
        flat = loops.combine(self.packed(-1), other.packed(-1), operation)
        return DoubleArray(flat.reshape(self.data.shape))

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

    def ones(self, count: int) -> DoubleArray:
        return self.floats(np.ones(count))

    def run(
        self, factor: Factor, quantities: tuple[Quantity, ...], *points: DoubleArray
    ) -> DoubleArray:
        flat = points[0].packed(-1), points[-1].packed(-1)
        result = loops.run_program(*_loaded(factor, quantities), flat, len(points))
        return DoubleArray(result.reshape(3, -1, *points[0].shape))

    def concatenate(self, arrays: Sequence[DoubleArray]) -> DoubleArray:
        return DoubleArray(np.concatenate([array.data for array in arrays], axis=1))

    def where(self, condition: np.ndarray, x: DoubleArray, y: DoubleArray) -> DoubleArray:
        return DoubleArray(np.where(condition, x.data, y.data))

    def mean(self, x: DoubleArray, y: DoubleArray) -> DoubleArray:
        return DoubleArray((x + y).data / 2)

    def matmul(self, x: DoubleArray, y: DoubleArray) -> DoubleArray:
        return DoubleArray(loops.matmul(np.ascontiguousarray(x.data), np.ascontiguousarray(y.data)))

    def solve(
        self, left: DoubleArray, right: DoubleArray, size: int, trend_rows: int
    ) -> tuple[float, float, DoubleArray]:
        """1 − tr(L⁻¹R) for the leading size × size blocks, its error bound, and an approximate L⁻¹."""
        rows, columns, pivot_of = _triangle(size, trend_rows)
        packed = [m.packed(-1, 1).take(rows * m.shape[1] + columns, 1) for m in (left, right)]
        value, bound, g, pivots = solve(*packed, size)
        factor, scale = np.zeros((2, 3, size, size))
        factor[:2, pivot_of, columns] = g[:, :, 0]
        scale[:2] = pivots
        inverse = self.matmul(DoubleArray(factor).T, DoubleArray(scale) * DoubleArray(factor))
        return float(value[0]), float(bound[0]), inverse


@functools.lru_cache(maxsize=64)
def _triangle(size: int, trend_rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return *triangle(size, trend_rows), np.tril_indices(size)[0]


@functools.lru_cache(maxsize=256)
def _loaded(
    factor: Factor, quantities: tuple[Quantity, ...]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    program = compile_quantities(factor.kernel, quantities)
    with working_precision(_CONSTANT_BITS):
        constants = from_balls(factor_constants(factor, program.constants))
    code = np.array(program.code, dtype=np.int64).reshape(-1, 4)
    return code, constants, np.array(program.outputs, dtype=np.int64), program.registers
