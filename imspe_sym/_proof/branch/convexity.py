"""Boxes around a certified local minimum, and its symmetric copies, that hold no lower design.

No bound on a box can reach the minimum itself. But where the IMSPE is strictly convex, and falls
toward every end at which a variable is held, a local minimum is the only minimum of the box.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from flint import arb

from ..._base.precision import working_precision
from ..._exact.enclosure import Enclosure
from ..._model.cluster import same_point, tables_of
from ..._model.design import Design
from ..._model.model import Factor
from ..._problem.symmetry import Symmetry, symmetries
from ..arithmetic.quadratic import INNER_SHARE, is_convex_or_held, quadratic_part
from ..arithmetic.rounding import float_above
from ..arithmetic.taylor import centred
from ..cover.charts import Chart
from ..cover.groups import Chain, Lone, Member, Pair, Triple
from .bounds import Bounds

_BITS = 256
# A design this close to a chart is located in it too.
_NEARBY = 1e-7
_FIRST_WIDTH = 1e-4
# The rises over a box that are tried, as shares of the IMSPE.
_RISES = 10.0 ** -np.arange(1, 12, 0.5)


class Location(NamedTuple):
    """Balls around a design's variables in a chart, and the side at which each is held, or 0.

    `sides` is None if a point on the domain's boundary is not held by a variable of its own.
    """

    chart: int
    balls: tuple[arb, ...]
    sides: tuple[int, ...] | None

    @property
    def centre(self) -> np.ndarray:
        return np.array([[float(ball) for ball in self.balls]])

    def overlaps(self, other: "Location") -> bool:
        pairs = zip(self.balls, other.balls, strict=True)
        return self.chart == other.chart and all(a.overlaps(b) for a, b in pairs)


class ConvexityBox(NamedTuple):
    """`error` bounds how far the IMSPE of the located design is above the minimum."""

    chart: int
    low: tuple[float, ...]
    high: tuple[float, ...]
    error: float


def locations(bounds: Bounds, design: Design, radius: Any) -> list[Location]:
    """Every place in the charts of a design that is known to `radius`, and of its copies."""
    if any(cluster.size > 2 for cluster in design.clusters):
        return []
    found: list[Location] = []
    domain = np.array([[[-1.0] * design.dimension, [1.0] * design.dimension]])
    with working_precision(_BITS):
        members = _members(design, bounds.factors, arb(0, arb(radius).upper()))
        copies = (_image(members, symmetry) for symmetry in symmetries(bounds.factors))
        orders = [order for copy in copies for order in itertools.permutations(copy)]
        for index, chart in enumerate(bounds.charts):
            located = filter(None, (_locate(index, chart, order) for order in orders))
            distinct = {(x.centre.round(12) + 0.0).tobytes(): x for x in located}.values()
            ends = chart.bounds + np.array([[-_NEARBY], [_NEARBY]])
            if inside := [
                x for x in distinct if ((ends[0] < x.centre) & (x.centre < ends[1])).all()
            ]:
                centres = np.concatenate([x.centre for x in inside])
                outside = chart.outside(centres - _NEARBY, centres + _NEARBY, domain)
                found += itertools.compress(inside, outside.bound < np.inf)
    return found


def convexity_box(bounds: Bounds, location: Location) -> ConvexityBox | None:
    """About the largest box around a local minimum on which it is proven the only one."""
    if location.sides is None:
        return None
    chart, centre, sides = bounds.charts[location.chart], location.centre, np.array(location.sides)
    first = bounds.imspe(chart, centre - _FIRST_WIDTH, centre + _FIRST_WIDTH, whole=True)
    slope, hessian, _ = (abs(x[0]) + 1e-100 for x in quadratic_part(first))
    for rise in _RISES * bounds.target:
        scales = np.where(sides, rise / slope, np.sqrt(rise / hessian.diagonal()))
        widths = np.minimum(np.nan_to_num(scales, nan=1) * _FIRST_WIDTH, 0.1)
        middle, half = centred(centre - widths, centre + widths)
        function = bounds.imspe(chart, centre - widths, centre + widths, whole=True)
        # A little less than the inner share, which the rounding of these two lines cannot undo.
        low, high = (middle + side * 0.99 * INNER_SHARE * half for side in (-1, 1))
        holds = all(
            a < x < b for a, x, b in zip(*low.tolist(), location.balls, *high.tolist(), strict=True)
        )
        if holds and (half > 1e-12).all() and is_convex_or_held(function, sides):
            # On the inner share, the norm bounds the change for a unit step in the variables.
            steps = (2 * x.rad() / w for x, w in zip(location.balls, *half.tolist(), strict=True))
            error = max(float_above(step * float(function.norm[0, 0, 0])) for step in steps)
            return ConvexityBox(location.chart, tuple(*low.tolist()), tuple(*high.tolist()), error)
    return None


def obstacle(bounds: Bounds, found: Sequence[Location]) -> str:
    """Why a minimum has no location, or one without a convexity box."""
    if not found:
        return "the minimum has merged points, and the proof has no coordinates around them"
    if any(location.sides is None for location in found):
        return "a point of a close pair lies on the domain's boundary"
    failed = next(x for x in found if convexity_box(bounds, x) is None)
    error = rounding_error(bounds, failed, whole=True)
    if not error <= 2 * rounding_error(bounds, failed) + bounds.accuracy:
        return "that takes more basis functions than the limits allow at this θ"
    return (
        "the minimum is too flat in some direction for floats, which bound the IMSPE there to "
        f"{error / bounds.target:.0e} of itself"
    )


def rounding_error(bounds: Bounds, location: Location, whole: bool = False) -> float:
    """How wide the enclosure of the IMSPE is on the smallest box."""
    low, high = location.centre - 1e-12, location.centre + 1e-12
    return float(bounds.imspe(bounds.charts[location.chart], low, high, whole).radius[0, 0, 0])


def _members(design: Design, factors: Sequence[Factor], error: arb) -> list[Member]:
    value = Enclosure()
    halves = [value((factor.high - factor.low) / 2) for factor in factors]

    def position(point: Sequence[sp.Expr]) -> tuple[arb, ...]:
        return tuple(
            (value(x - (f.low + f.high) / 2) + error) / half
            for x, f, half in zip(point, factors, halves, strict=True)
        )

    members = [Member(position(point)) for point in design.points]
    for cluster in design.clusters:
        # On a curve too, a pair observes only the direction in which it first parts.
        parting = next(table for table in tables_of(cluster) if not same_point(*table))
        offsets = zip(*parting, halves, strict=True)
        direction = tuple((value(a - b) / 2 + error) / half for a, b, half in offsets)
        members += [Member(position(cluster.center), direction)] * 2
    return members


def _image(members: Sequence[Member], symmetry: Symmetry) -> list[Member]:
    # A twin's two members stay one object, by which a pair knows them.
    images = {
        id(m): Member(symmetry(m.position), symmetry(m.direction) if m.direction else None)
        for m in members
    }
    return [images[id(member)] for member in members]


def _locate(index: int, chart: Chart, members: Sequence[Member]) -> Location | None:
    balls: list[arb] = []
    sides: list[int] = []
    is_held, remaining = True, iter(members)
    for group in chart.groups:
        own = list(itertools.islice(remaining, group.size))
        if (variables := group.locate(own)) is None:
            return None
        balls += variables
        if isinstance(group, Lone | Chain):
            sides += [(not x < 1) - (not x > -1) for x in variables]
        else:
            is_twin = isinstance(group, Pair | Triple) and own[0] is own[1]
            sides += [0] * (len(variables) - 1) + [-1 if is_twin else 0]
            is_held &= all(abs(x) < 1 for member in own for x in member.position)
    return Location(index, tuple(balls), tuple(sides) if is_held else None)
