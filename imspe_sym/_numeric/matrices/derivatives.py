"""First and second derivatives of 1 − tr(L⁻¹R), in any arithmetic.

Moving a parameter changes what some rows observe. Each such change is a *derivative row*: one more
row, appended to L and R, that belongs to an `owner` row. With X = L⁻¹ and Z = X·R·X,

    d IMSPE = tr(Z·dL) − tr(X·dR),

and dL and dR are zero outside the owner's row and column.
"""

import numpy as np

from ..arithmetics.arrays import Arithmetic, Array


class Sensitivity:
    """`left` and `right` are L and R with derivative rows appended, and `inverse` is L⁻¹."""

    def __init__(self, arithmetic: Arithmetic, left: Array, right: Array, inverse: Array) -> None:
        self._matmul = arithmetic.matmul
        self._ones = arithmetic.ones(inverse.shape[0])
        n = self._size = inverse.shape[0]
        self._left, self._right, self._x = left[n:], right[n:], inverse
        self._z = self._matmul(inverse, self._matmul(right[:n, :n], inverse))

    def slopes(self, owners: np.ndarray) -> Array:
        """The derivative along each derivative row, as a column."""
        n = self._size
        terms = self._z.take(owners, axis=0) * self._left[:, :n]
        terms = terms - self._x.take(owners, axis=0) * self._right[:, :n]
        half = self._matmul(terms, self._ones.reshape(n, 1))
        return half + half

    def curvatures(self, owners: np.ndarray) -> Array:
        """The second derivative between the first derivative rows, which must be columns too.

        It leaves out those rows' own change, which is the slope along their derivatives' rows.
        """
        n, count, matmul = self._size, len(owners), self._matmul
        left, right = self._left[:count, :n], self._right[:count, :n]
        x, z = (m.take(owners, axis=0).take(owners, axis=1) for m in (self._x, self._z))
        left_x = matmul(left, self._x)
        slope_rows = matmul(right, self._x) - matmul(left, self._z)
        crossed = left_x.take(owners, axis=1).T * slope_rows.take(owners, axis=1)
        mixed = matmul(left_x, right.T)
        through_x = mixed + mixed.T - matmul(matmul(left, self._z), left.T)
        half = crossed + crossed.T
        half = half + x * (through_x - self._right[:count, n : n + count])
        half = half + z * (self._left[:count, n : n + count] - matmul(left_x, left.T))
        return half + half
