"""Matrices of functions on the box |w_i| ≤ 1 ("Enclosures on a box").

‖f‖ is the sum of the absolute coefficients of f's power series. A norm is held as the ball
[0 ± ‖f‖], so that Arb's own sums and products of such balls bound those of the norms.
"""

from collections.abc import Callable, Sequence
from typing import Any

from flint import arb, arb_mat

UNIT = arb(0, 1)
# The monomial Π w_i^e_i is the number Σ e_i·BASE^i, so that a product is a sum.
BASE = 16

Terms = dict[int, arb_mat]


class Unbounded(Exception):
    """An inverse cannot be enclosed on this box. The argument is its defect."""


class Series:
    """A polynomial, as its `terms` of each degree, and a `rest` that bounds ‖f − polynomial‖."""

    def __init__(self, terms: list[Terms], rest: arb_mat) -> None:
        self.terms, self.rest, self.order = terms, rest, len(terms) - 1
        self.zero = arb_mat(rest.nrows(), rest.ncols())
        self.centre = terms[0].get(0, self.zero)
        self._norms: list[arb_mat] = []

    def constant(self, value: Any) -> "Series":
        matrix = value if isinstance(value, arb_mat) else arb_mat([[value]])
        return Series([{0: matrix}] + [{} for _ in range(self.order)], matrix * 0)

    def norms(self) -> list[arb_mat]:
        """Of the terms of each degree."""
        if not self._norms:
            self._norms = [sum((c * UNIT for c in x.values()), self.zero) for x in self.terms]
        return self._norms

    def norm(self, start: int = 0) -> arb_mat:
        """Of all from the degree `start` on, with the rest."""
        return sum(self.norms()[start:], self.rest)

    def range(self) -> arb:
        """The values of a 1 × 1 series."""
        return (self.centre + self.norm(1))[0, 0]

    def map(self, linear: Callable[[arb_mat], arb_mat]) -> "Series":
        terms = [{key: linear(c) for key, c in x.items()} for x in self.terms]
        return Series(terms, linear(self.rest))

    @property
    def T(self) -> "Series":
        return self.map(arb_mat.transpose)

    def trace(self) -> "Series":
        return self.map(lambda c: arb_mat([[c.trace()]]))

    def __add__(self, other: Any) -> "Series":
        other = other if isinstance(other, Series) else self.constant(other)
        terms = [
            x | {key: x[key] + c if key in x else c for key, c in y.items()}
            for x, y in zip(self.terms, other.terms, strict=True)
        ]
        return Series(terms, self.rest + other.rest)

    def __sub__(self, other: Any) -> "Series":
        return self + other * -1

    def __rmul__(self, constant: Any) -> "Series":
        return self.map(lambda c: constant * c)

    def __mul__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return self.map(lambda c: c * other)
        terms = [_product(self.terms, other.terms, n, {}) for n in range(self.order + 1)]
        return Series(terms, self._cut_off(other))

    def _cut_off(self, other: "Series") -> arb_mat:
        """The norm of what a product has beyond its polynomial."""
        parts = (x * other.norm(self.order + 1 - n) for n, x in enumerate(self.norms()))
        return sum(parts, self.rest * other.norm())

    def __truediv__(self, other: "Series") -> "Series":
        """self·other⁻¹. With other·C = I − E, it is the Q with Q = self·C + Q·E."""
        inverse = other.centre.mid().solve(identity(other.zero.nrows()), True, "approx").mid()
        top, defect = self * inverse, other * -inverse + identity(inverse.nrows())
        defect = Series([{}, *defect.terms[1:]], defect.rest + defect.centre * UNIT)
        terms: list[Terms] = []
        for degree, given in enumerate(top.terms):
            terms.append(_product(terms, defect.terms, degree, dict(given)))
        residual = top.rest + Series(terms, top.zero)._cut_off(defect)
        # Neumann's series converges if some y > 0 has N·y < y, and then it sums to (I − N)⁻¹.
        size = inverse.nrows()
        norms = arb_mat(size, size, [x.abs_upper() for x in defect.norm().entries()])
        total = (identity(size) - norms).inv(True)
        if not all(sum(row) > 0 for row in total.tolist()):
            raise Unbounded(defect)
        return Series(terms, residual * total)


def _product(left: Sequence[Terms], right: Sequence[Terms], degree: int, total: Terms) -> Terms:
    """Adds a product's terms of one degree to `total`."""
    for n, terms in enumerate(left[: degree + 1]):
        for key, a in terms.items():
            for other, b in right[degree - n].items():
                known = total.get(key + other)
                total[key + other] = a * b if known is None else known + a * b
    return total


def variables(box: Sequence[tuple[float, float]], order: int, first: int = 0) -> list[Series]:
    """Each side of a box as middle + half·w_i, with i counted from `first`."""
    found = []
    for i, (low, high) in enumerate(box, first):
        middle, half = (arb_mat([[(arb(high) + side * arb(low)) / 2]]) for side in (1, -1))
        higher: list[Terms] = [{} for _ in range(order - 1)]
        found.append(Series([{0: middle}, {BASE**i: half}, *higher], arb_mat(1, 1)))
    return found


def stack(parts: Sequence[Series]) -> Series:
    """One above another."""
    shape = sum(part.zero.nrows() for part in parts), parts[0].zero.ncols()

    def joined(blocks: Sequence[arb_mat]) -> arb_mat:
        return arb_mat(*shape, [x for block in blocks for x in block.entries()])

    terms = [
        {key: joined([p.terms[n].get(key, p.zero) for p in parts]) for key in keys}
        for n in range(parts[0].order + 1)
        for keys in [{key for part in parts for key in part.terms[n]}]
    ]
    return Series(terms, joined([part.rest for part in parts]))


def diagonal(entries: Sequence[Any]) -> arb_mat:
    matrix = arb_mat(len(entries), len(entries))
    for i, entry in enumerate(entries):
        matrix[i, i] = entry
    return matrix


def identity(size: int) -> arb_mat:
    return diagonal([1] * size)


def picker(rows: Sequence[int], count: int) -> arb_mat:
    """From the left, it picks these of `count` rows."""
    matrix = arb_mat(len(rows), count)
    for i, row in enumerate(rows):
        matrix[i, row] = 1
    return matrix


def orthonormal(rows: arb_mat, metric: arb_mat) -> arb_mat:
    """By Gram and Schmidt. It is not finite unless the metric is positive on the rows' span."""
    found: list[tuple[arb_mat, arb_mat]] = []
    for entries in rows.tolist():
        row = given = arb_mat([entries])
        for earlier, dual in found:
            row = row - given * dual * earlier
        dual = metric * row.transpose()
        scale = (row * dual)[0, 0].rsqrt()
        found.append((row * scale, dual * scale))
    return arb_mat(rows.nrows(), rows.ncols(), [x for row, _ in found for x in row.entries()])
