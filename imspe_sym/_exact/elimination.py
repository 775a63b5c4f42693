"""Exact Gaussian elimination on SymPy numbers. Symbolic entries count as non-zero."""

from collections.abc import Sequence

import sympy as sp
from flint import fmpq, fmpq_mat

from .enclosure import sign

Vector = list[sp.Expr]


def eliminate(rows: Sequence[Vector], width: int) -> tuple[list[Vector], list[Vector]]:
    """Reduce rows on their first `width` entries; the other entries are carried along.

    Returns the pivot rows, and the rows whose first `width` entries became zero.
    """
    pivots: list[tuple[int, Vector]] = []
    vanished = []
    for row in rows:
        for column, pivot in pivots:
            if row[column] != 0:
                ratio = row[column] / pivot[column]
                row = [_simplified(x - ratio * y) for x, y in zip(row, pivot, strict=True)]
        row = [sp.S.Zero if sign(x) == 0 else x for x in row[:width]] + row[width:]
        first = next((i for i in range(width) if row[i] != 0), None)
        if first is None:
            vanished.append(row)
        else:
            pivots.append((first, row))
    return [row for _, row in pivots], vanished


def rank(rows: Sequence[Vector]) -> int:
    if not rows:
        return 0
    if all(x.is_Rational for row in rows for x in row):
        return fmpq_mat([[fmpq(x.p, x.q) for x in row] for row in rows]).rank()
    return len(eliminate(rows, len(rows[0]))[0])


def dependence(rows: Sequence[Vector]) -> Vector | None:
    """The weights of a combination of the rows that is zero, if there is one."""
    width = len(rows[0])
    tracked = [[*row, *unit] for row, unit in zip(rows, sp.eye(len(rows)).tolist(), strict=True)]
    _, vanished = eliminate(tracked, width)
    return vanished[0][width:] if vanished else None


def _simplified(x: sp.Expr) -> sp.Expr:
    if x.is_Rational:
        return x
    return sp.cancel(x) if x.free_symbols else sp.expand(sp.radsimp(x))
