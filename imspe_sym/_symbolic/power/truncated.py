"""Truncated Laurent series with polynomial coefficients, which know how far they are right.

Nothing here divides one coefficient by another, except where the division is exact. A quotient
stays a pair of series, and a matrix is inverted without fractions.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from flint import fmpq_mpoly


class Truncated:
    """Σ terms[n]·zⁿ + O(z^order). An exact series has an infinite order."""

    __slots__ = ("order", "terms")

    def __init__(self, terms: Iterable[tuple[int, fmpq_mpoly]] = (), order: float = math.inf):
        collected: dict[int, fmpq_mpoly] = {}
        for n, c in terms:
            if n < order:
                collected[n] = collected[n] + c if n in collected else c
        self.terms = {n: collected[n] for n in sorted(collected) if collected[n]}
        self.order = order

    @property
    def lowest(self) -> float:
        """The lowest power that may be present."""
        return next(iter(self.terms), self.order)

    def cut(self, order: float) -> "Truncated":
        return Truncated(self.terms.items(), min(order, self.order))

    def scaled(self, factor: Any, shift: int = 0) -> "Truncated":
        """The series times factor·z^shift."""
        terms = ((n + shift, c * factor) for n, c in self.terms.items())
        return Truncated(terms, self.order + shift)

    def __add__(self, other: "Truncated") -> "Truncated":
        return total([self, other])

    def __sub__(self, other: "Truncated") -> "Truncated":
        return self + other.scaled(-1)

    def __mul__(self, other: "Truncated") -> "Truncated":
        order = min(self.order + other.lowest, other.order + self.lowest)
        ours, theirs = self.terms.items(), other.terms.items()
        return Truncated(
            ((m + n, c * d) for m, c in ours for n, d in theirs if m + n < order), order
        )

    def divided(self, divisor: "Truncated") -> "Truncated":
        """The quotient by a truncated divisor, if its coefficients are polynomials."""
        (shift, leading), *rest = divisor.terms.items()
        order = min(self.order, self.lowest + divisor.order - shift) - shift
        found: dict[int, fmpq_mpoly] = {}
        for n in range(int(self.lowest) - shift, int(order)) if self.terms else ():
            known = sum(c * found[n + shift - m] for m, c in rest if n + shift - m in found)
            if left := self.terms.get(n + shift, 0) - known:
                found[n] = left / leading
        return Truncated(found.items(), order)


def total(parts: Iterable[Truncated]) -> Truncated:
    parts = list(parts)
    order = min((part.order for part in parts), default=math.inf)
    return Truncated((term for part in parts for term in part.terms.items()), order)


class Quotient(NamedTuple):
    top: Truncated
    bottom: Truncated

    def plus(self, other: "Quotient") -> "Quotient":
        if self.bottom is other.bottom:
            return Quotient(self.top + other.top, self.bottom)
        top = self.top * other.bottom + other.top * self.bottom
        return Quotient(top, self.bottom * other.bottom)

    def times(self, other: "Quotient") -> "Quotient":
        return Quotient(self.top * other.top, self.bottom * other.bottom)


Matrix = list[list[Truncated]]


class TooShort(Exception):
    """No term of a divisor is known yet: the series must be taken further."""


def product(first: Matrix, second: Matrix) -> Matrix:
    columns = list(zip(*second, strict=True))
    return [[dot(row, column) for column in columns] for row in first]


def dot(first: Sequence[Truncated], second: Sequence[Truncated]) -> Truncated:
    return total(x * y for x, y in zip(first, second, strict=True))


def inverse(matrix: Matrix, one: Truncated) -> tuple[Matrix, Truncated]:
    """(A, d) with matrix⁻¹ = A/d, by Bareiss's elimination. The entries must be truncated.

    The pivot is always an entry with the lowest power, so that no known term is lost.
    """
    size = len(matrix)
    rows = [
        [*row, *(one if i == j else Truncated() for j in range(size))]
        for i, row in enumerate(matrix)
    ]
    free_rows, free_columns = list(range(size)), list(range(size))
    row_of: dict[int, int] = {}
    previous = None
    for _ in range(size):
        places = [(i, j) for i in free_rows for j in free_columns if rows[i][j].terms]
        if not places:
            raise TooShort
        i, j = min(places, key=lambda place: _cost(rows[place[0]][place[1]]))
        free_rows.remove(i)
        free_columns.remove(j)
        row_of[j], pivot = i, rows[i][j]
        for row in rows[:i] + rows[i + 1 :]:
            for k in (*free_columns, *range(size, 2 * size)):
                minor = row[k] * pivot - row[j] * rows[i][k]
                row[k] = minor if previous is None else minor.divided(previous)
        previous = pivot
    return [rows[row_of[j]][size:] for j in range(size)], previous or one


def _cost(pivot: Truncated) -> tuple[float, int]:
    return pivot.lowest, len(next(iter(pivot.terms.values())))
