"""Floats that rounding has put just outside the domain, as `low + 1.0*(high - low)` can be."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from .._exact.enclosure import sign
from .._exact.numbers import exact
from .cluster import Cluster, Point, cluster_of, tables_of
from .design import Design, with_items

# Units in the last place of the domain's larger end, and a share of its width that is never passed.
_ULPS = 4
_SHARE_OF_WIDTH = sp.Rational(1, 10**4)


def onto_boundary(design: Design, intervals: Sequence[tuple[sp.Expr, sp.Expr]]) -> Design:
    """The design with those floats on the boundary. Other numbers stay where they are."""
    kind = np.float32 if design._has_float32 else np.float64
    moves = [
        _moves(column, low, high, kind)
        for column, (low, high) in zip(zip(*design.centers, strict=True), intervals, strict=True)
    ]
    if not any(moves):
        return design

    def moved(point: Point) -> Point:
        return tuple(to.get(x, x) for x, to in zip(point, moves, strict=True))

    items = [
        cluster_of(moved(item.center), *tables_of(item))
        if isinstance(item, Cluster)
        else moved(item)
        for item in design
    ]
    return with_items(design, items)


def _moves(column: Point, low: sp.Expr, high: sp.Expr, kind: type) -> dict[sp.Expr, sp.Expr]:
    numbers = [x for x in column if x.is_Rational]
    return {
        x: end
        for end, side in ((low, -1), (high, 1))
        for x in _beyond(numbers, end, side)
        if _is_rounding_of(x, end, low, high, kind)
    }


def _beyond(numbers: Sequence[sp.Rational], end: sp.Expr, side: int) -> list[sp.Rational]:
    if end.is_Rational:
        return [x for x in numbers if side * (x.p * end.q - end.p * x.q) > 0]
    return [x for x in numbers if sign(x - end) == side]


def rounding_reach(low: sp.Expr, high: sp.Expr, kind: type = np.float64) -> sp.Expr:
    """How far outside the domain a float still counts as on its boundary."""
    scale = max(abs(low), abs(high))
    return min(_ULPS * exact(np.finfo(kind).eps) * scale, (high - low) * _SHARE_OF_WIDTH)


def _is_rounding_of(x: sp.Rational, end: sp.Expr, low: sp.Expr, high: sp.Expr, kind: type) -> bool:
    if max(abs(low), abs(high)) > exact(np.finfo(kind).max) / 2:
        return False
    if abs(x - end) > rounding_reach(low, high, kind):
        return False
    # A float is taken as its shortest decimal, but a file may hold 17 or 19 digits of it.
    near = x.p / x.q
    return any(x == exact(y) for y in (near, kind(near), f"{near:.16e}", f"{near:.18e}"))
