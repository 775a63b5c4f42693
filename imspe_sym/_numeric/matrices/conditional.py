"""L and R given some leading rows, in balls: the Schur complement, and what goes with it in R.

With A the leading block of L and B another row's part beside it, W = B·A⁻¹ is that row's best
prediction. Subtracting it from every other row leaves tr(L⁻¹R) as it is and makes L block diagonal.
So the rest is a small problem of the same form, and costs O(N²) for each of its rows.
"""

from typing import NamedTuple

from flint import arb, arb_mat

from ..arithmetics.arrays import Array, to_array, to_matrix
from .assembly import Assembly


class Given(NamedTuple):
    """The leading rows' A⁻¹, their block of R, and the IMSPE that they give alone."""

    inverse: arb_mat
    right: arb_mat
    value: arb

    @staticmethod
    def of(assembly: Assembly, count: int) -> "Given":
        left, right = assembly.block(range(count), range(count))
        inverse = to_matrix(left).inv()
        return Given(inverse, to_matrix(right), 1 - (to_array(inverse) * right).sum())


class Conditional:
    """The assembly must keep its values."""

    def __init__(self, assembly: Assembly, given: Given) -> None:
        self._assembly, self._given = assembly, given
        self._predictions: dict[range, tuple[arb_mat, ...]] = {}

    def block(self, rows: range, columns: range) -> list[Array]:
        left, right = self._assembly.block(rows, columns)
        if not rows:
            return [left, right]
        w, _, _, unexplained = self._predicted(rows)
        other_w, other_left, other_right, _ = (m.transpose() for m in self._predicted(columns))
        return [
            left - to_array(w * other_left),
            right - to_array(w * other_right + unexplained * other_w),
        ]

    def _predicted(self, rows: range) -> tuple[arb_mat, ...]:
        """W, these rows of L and R against the given ones, and the latter less W·R."""
        if rows not in self._predictions:
            inverse, given_right, _ = self._given
            left, right = map(to_matrix, self._assembly.block(rows, range(inverse.nrows())))
            w = left * inverse
            self._predictions[rows] = w, left, right, right - w * given_right
        return self._predictions[rows]
