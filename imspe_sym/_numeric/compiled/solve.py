"""1 − tr(L⁻¹R) on a tape, with a bound on its error.

L = M·D·Mᵀ is factored without pivoting, with the trend's rows last, and G ≈ M⁻¹. Scale G's rows by
|D|^−½. Then G·L·Gᵀ = S + E with S = diag(±1), and G·R·Gᵀ is positive semidefinite, because R is a
Gram matrix. So, whatever G is,

    |tr(L⁻¹R) − tr(S·G·R·Gᵀ)| ≤ η / (1 − η) · tr(G·R·Gᵀ)     for ‖E‖₂ ≤ η < 1.

Let σⱼ² = (|M|·|D|·|Mᵀ|)ⱼⱼ, let ε bound L's radiusᵢⱼ / (σᵢσⱼ), and γ a dot product's rounding.
With the growth g = ‖|G|·σ‖², the backward error of the factorisation and L's radii put (2γ + ε)·g
into η, and the residual of G·M = I puts 5γ·√g. R's rounding and radii are bounded in the same way,
with √Rⱼⱼ for σⱼ. The bound grows like the condition number, not like its square.

Column i of the upper triangles Mᵀ and Gᵀ needs only the columns before it. So the leading columns,
those of fixed points, are done once, and each further one costs O(N²).
"""

import operator

import numpy as np

from .machine.compiler import Vector
from .machine.tape import Picked, Tape
from .machine.words import Number, rounding

# The rounding model knows no underflow or overflow. Neither matters for σ and √|D| in this range.
_SMALLEST, _LARGEST = 1e-60, 1e60


class Solver:
    """Fill `matrices[:, side, :stop, start:stop]`, record `columns(start, stop)`, and go on so."""

    def __init__(self, tape: Tape, size: int) -> None:
        self._tape, self._size = tape, size
        self.matrices = tape.balls(2, size, size)
        # D·Mᵀ, Mᵀ, Gᵀ and the part of R·Gᵀ from below R's diagonal.
        self._scaled, self._unit, self._factor, self._partial = (
            tape.numbers(size, size) for _ in range(4)
        )
        self._factor[0, range(size), range(size)] = 1.0
        self._inverse_pivots, self._forms = tape.numbers(size), tape.numbers(size)
        # For each side and column: σ, its reciprocal, |G|·σ, and the largest radius over σ.
        self._norms, self._scales, self._amplified, self._radii = (
            tape.array(1, 2, size) for _ in range(4)
        )

    def columns(self, start: int, stop: int) -> None:
        tape, words = self._tape, self._tape.words
        left, right = self.matrices[:words, 0], self.matrices[:words, 1]
        scaled, unit, factor = self._scaled, self._unit, self._factor
        pivots = self._inverse_pivots
        for j in range(stop):
            new = slice(max(j, start), stop)
            above = unit[:, :j, j, None], scaled[:, :j, new]
            tape.fold(_minus_product, scaled[:, j, new], *above, start=left[:, j, new])
            if j >= start:
                tape.map(Number.reciprocal, pivots[:, j : j + 1], scaled[:, j, j : j + 1])
            tape.map(operator.mul, unit[:, j, new], scaled[:, j, new], pivots[:, j, None])
        for j in reversed(range(stop - 1)):
            new, later = slice(max(j + 1, start), stop), slice(j + 1, stop)
            tape.fold(
                _minus_product, factor[:, j, new], unit[:, j, later, None], factor[:, later, new]
            )
        for j in range(1, stop):
            new = slice(max(j, start), stop)
            above = right[:, :j, j, None], factor[:, :j, new]
            tape.fold(Number.plus_product, self._partial[:, j, new], *above)
        new, diagonal = slice(start, stop), np.einsum("piib->pib", right)[:, :stop, None]
        parts = self._partial[:, :stop, new], diagonal, factor[:, :stop, new]
        tape.fold(_plus_form, self._forms[:, new], *parts)
        self._measure(new, stop)

    def _measure(self, new: slice, stop: int) -> None:
        tape, size, norms, scales = self._tape, self._size, self._norms, self._scales
        highs = self._scaled[:1, :stop, new], self._unit[:1, :stop, new]
        tape.fold(_plus_size, norms[:, 0, new], *highs)
        diagonal = Picked(self.matrices, size**2 + np.arange(size)[new] * (size + 1))
        tape.map(_largest_size, norms[:, 1, new], diagonal)
        tape.map(_root_and_reciprocal, [norms[:, :, new], scales[:, :, new]], norms[:, :, new])
        by_row = [x[:, :, :stop, None].swapaxes(1, 2) for x in (norms, scales)]
        factor = self._factor[:1, :stop, None, new]
        tape.fold(_plus_size, self._amplified[:, :, new], factor, by_row[0])
        radii = self.matrices[-1:, :, :stop, new].swapaxes(1, 2)
        tape.fold(_largest_product, self._radii[:, :, new], radii, by_row[1])

    def conclude(self, out: np.ndarray) -> None:
        """Put the value and its bound in out[0, :2]. A singular design gets an infinite bound.

        The bound leaves out the value's last rounding, to a float.
        """
        tape, words = self._tape, self._tape.words
        trace, total, growth, relative = (
            tape.numbers(1),
            tape.array(1, 1),
            *(tape.array(1, 2, 1) for _ in range(2)),
        )
        forms, pivots = self._forms[:, :, None], self._inverse_pivots[:, :, None]
        tape.fold(Number.plus_product, trace, forms, pivots)
        tape.fold(_plus_size, total, forms[:1], pivots[:1])
        amplified, radii, scales = (
            x[:, :, :, None].swapaxes(1, 2) for x in (self._amplified, self._radii, self._scales)
        )
        tape.fold(_plus_growth, growth, amplified, pivots[:1, :, None])
        tape.fold(_largest_product, relative, radii, scales)
        gamma = tape.array(1, 1)
        gamma[...] = rounding(words, self._size) + 6 * rounding(words)
        sides = (x[:, side] for side in range(2) for x in (growth, relative))
        tape.map(_value_and_bound, [out[:, :1], out[:, 1:2]], trace, total, gamma, *sides)

    def weights(self, start: int) -> np.ndarray:
        """Columns `start` on of Z = L⁻¹·R·L⁻¹ and −L⁻¹: the value's derivatives in L and R."""
        tape, size = self._tape, self._size
        factor, right = self._factor, self.matrices[: tape.words, 1]
        out, (x, y) = (
            tape.numbers(2, size, size - start),
            (tape.numbers(size, size - start) for _ in range(2)),
        )
        across = Picked(factor, np.arange(start, size) * size + np.arange(size)[:, None])
        tape.map(operator.mul, x, across, self._inverse_pivots[:, :, None])
        for j in range(size):
            rest = slice(max(j, start), size)
            tape.fold(_minus_product, out[:, 1, j], factor[:, j, rest, None], x[:, rest])
        # Only R's columns from `start` on, and its rows before it, are whole.
        negated = out[:, 1, :, None]
        tape.fold(_minus_product, y[:, :start], right[:, :start, :, None].swapaxes(1, 2), negated)
        tape.fold(_minus_product, y[:, start:], right[:, :, start:, None], negated)
        for j in range(size):
            tape.fold(Number.plus_product, x[:, j], factor[:, : j + 1, j, None], y[:, : j + 1])
        tape.map(operator.mul, x, x, self._inverse_pivots[:, :, None])
        for j in range(size):
            tape.fold(Number.plus_product, out[:, 0, j], factor[:, j, j:, None], x[:, j:])
        return out


def _minus_product(total: Number, x: Number, y: Number) -> Number:
    return total.plus_product(-x, y)


def _plus_form(total: Number, partial: Number, diagonal: Number, g: Number) -> Number:
    """A term of g·R·gᵀ, from R's triangle."""
    return total.plus_product(partial.scaled(2.0) + diagonal * g, g)


def _plus_size(total: Number, x: Number, y: Number) -> Vector:
    return abs(x.high).fma(abs(y.high), total.high)


def _largest_size(x: Number) -> Vector:
    return abs(x.high) + x.planes[-1]


def _in_range(x: Vector, power: int) -> Vector:
    return ((x > _SMALLEST**power) & (x < _LARGEST**power)).choose(x, np.nan)


def _root_and_reciprocal(square: Number) -> list[Vector]:
    root = _in_range(square.high, 2).sqrt()
    return [root, root.code.constant(1.0) / root]


def _largest_product(largest: Number, x: Number, y: Number) -> Vector:
    """The comparison would drop a NaN, so it becomes ∞."""
    product = x.high * y.high
    product = (product < np.inf).choose(product, np.inf)
    return (product > largest.high).choose(product, largest.high)


def _plus_growth(total: Number, amplified: Number, inverse_pivot: Number) -> Vector:
    return (amplified.high * amplified.high).fma(_in_range(abs(inverse_pivot.high), 2), total.high)


def _value_and_bound(trace: Number, *measures: Number) -> list[Vector]:
    total, gamma, growth, relative, right_growth, right_relative = (x.high for x in measures)
    value = Number((total.code.constant(1.0),)) - trace
    eta = (gamma * 2.0 + relative) * growth + gamma * 5.0 * growth.sqrt()
    from_right = (gamma * 2.0 + right_relative) * right_growth
    # The factor covers 1/(1 − η), and the rounding of all the radii.
    error = (eta * (total + from_right) + from_right + gamma * (total + 1.0)) * 1.05
    return [value.high, ((eta < 0.04) & (error < np.inf)).choose(error, np.inf)]
