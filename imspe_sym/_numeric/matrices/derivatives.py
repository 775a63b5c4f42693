"""First and second derivatives of 1 − tr(L⁻¹R), in any arithmetic.

Moving a parameter changes what some rows observe. Each such change is a *derivative row*: one more
row of L and R, which belongs to the row that it is a derivative of, its *owner*. Then dL and dR are
zero outside the owner's row and column. With X = L⁻¹ and Z = X·R·X, both (n, n),

    d IMSPE = tr(Z·dL) − tr(X·dR) = 2·(Z[a]·l − X[a]·r)

for a derivative row (l, r) with the owner a. Between two of them, with the owners a and b and with
the entries λ of L and ρ of R between themselves,

    ½·d² IMSPE = X[a, b]·(l₁·X·r₂ + r₁·X·l₂ − l₁·Z·l₂ − ρ) + Z[a, b]·(λ − l₁·X·l₂)
                 + (l₂·X)[a]·(r₁·X − l₁·Z)[b] + (l₁·X)[b]·(r₂·X − l₂·Z)[a].

The Hessian is that, plus the first formula for the rows of second derivatives.
"""

from collections.abc import Sequence

import numpy as np

from ..._problem.rows import Row
from ..arithmetics.arrays import Algebra, Array


def slopes(algebra: Algebra, x: Array, z: Array, left: Array, right: Array) -> Array:
    """Along derivative rows. All four are (count, n); `x` and `z` are the owners' rows."""
    half = algebra.row_sums(z * left - x * right)
    return half + half


class DerivativeRows:
    """Those of `rows` in some parameters, the `variables`, up to the first or the second order."""

    def __init__(self, rows: Sequence[Row], variables: Sequence[int], order: int) -> None:
        position = {parameter: i for i, parameter in enumerate(variables)}

        def derivatives(row: Row, start: int = 0) -> list[tuple[int, Row]]:
            moving = sorted(position[p] for p in row.parameters() if p in position)
            return [(i, row.derivative(variables[i])) for i in moving if i >= start]

        owned = enumerate(rows if order else ())
        first = [(owner, *pair) for owner, row in owned for pair in derivatives(row)]
        second = [
            (owner, i * len(variables) + j, twice)
            for owner, i, once in (first if order == 2 else ())
            for j, twice in derivatives(once, i)
        ]
        self._count = len(variables)
        self.first, self.second = ([row for _, _, row in part] for part in (first, second))
        self.first_owners, self.second_owners = (
            np.array([owner for owner, _, _ in part], dtype=np.intp) for part in (first, second)
        )
        self._variables, self._pairs = ([i for _, i, _ in part] for part in (first, second))

    def gradient(self, algebra: Algebra, first_slopes: Array) -> Array:
        return algebra.summed(first_slopes, self._variables, self._count)

    def hessian(self, algebra: Algebra, curvatures: Array, second_slopes: Array) -> Array:
        count = self._count
        for _ in range(2):
            curvatures = algebra.summed(curvatures, self._variables, count).T
        own = algebra.summed(second_slopes, self._pairs, count**2)
        rows, columns = np.indices((count, count))
        upper = np.minimum(rows, columns) * count + np.maximum(rows, columns)
        return curvatures + own.take(upper, axis=0)


class Sensitivity:
    """The formulas for one L and R. The products with X and Z, where digits cancel, are taken in
    `algebra`. All that is as large as the Hessian is taken in `large`, which may be coarser.
    """

    def __init__(self, algebra: Algebra, inverse: Array, right: Array) -> None:
        self._matmul, self._x = algebra.matmul, inverse
        self._z = algebra.matmul(inverse, algebra.matmul(right, inverse))

    def slopes(self, large: Algebra, owners: np.ndarray, left: Array, right: Array) -> Array:
        x, z = (large.of(matrix).take(owners, axis=0) for matrix in (self._x, self._z))
        return slopes(large, x, z, left, right)

    def curvatures(
        self, large: Algebra, owners: np.ndarray, rows: Sequence[Array], between: Sequence[Array]
    ) -> Array:
        """`rows` are l and r, (count, n), in `algebra`; `between` are λ and ρ, in `large`."""
        times, matmul = self._matmul, large.matmul
        left_x = large.of(times(rows[0], self._x))
        residuals = large.of(times(rows[1], self._x) - times(rows[0], self._z))
        left, right = map(large.of, rows)

        def of_owners(matrix: Array) -> Array:
            return large.of(matrix).take(owners, axis=0).take(owners, axis=1)

        def symmetrised(matrix: Array) -> Array:
            return matrix + matrix.T

        # One term at a time, to hold few arrays of this size at once.
        half = symmetrised(matmul(left_x, right.T))
        half = half - matmul(large.of(times(rows[0], self._z)), left.T) - between[1]
        half = of_owners(self._x) * half
        half = symmetrised(left_x.take(owners, axis=1).T * residuals.take(owners, axis=1)) + half
        half = half + of_owners(self._z) * (between[0] - matmul(left_x, left.T))
        return half + half
