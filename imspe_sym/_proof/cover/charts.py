"""Charts that cover every design of distinct points, up to its order and the symmetries.

Distance is the largest difference in a factor over that factor's `reach`, and two points are near
if it is at most 2. In one factor, the sorted points fall into chains of near neighbours. In more,
the closest two points, if near, are a pair; with a point near their centre they are a triple; and
otherwise the other two are a second pair if they are near. Reflections take the first pair's
centre, or without a pair the mean of all points, to 0 or above in every factor, and exchanges of
factors put those coordinates in falling order.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base.caches import cached_property
from ..arithmetic.taylor import Taylor
from ..arithmetic.trials import Reason, Trial
from .groups import Chain, Group, Lone, Pair, Position, Step, Triple, Variables, root, spans

_NEAR = 2
# A condition counts as broken only by this much, far more than the floats below can err.
_SLACK = 1e-9
# How far outside, in distance or in a coordinate, a box's centre must be for it to be halved.
_DEEP, _OFF_ALLOWED = 0.5, 0.1


class _Condition(NamedTuple):
    """At every design that a chart has to cover, one of the choices is at least 0.

    Covering more does no harm until points come close that the chart takes to be apart. So a box
    is halved for a condition's sake only when its centre breaks it by `depth`.
    """

    choices: list[Taylor]
    depth: float = math.inf


@dataclass(frozen=True)
class Chart:
    """Its variables are its groups', in turn. Without `reach`, points may be at any distance.

    `alike` lists the pairs of factors whose exchange is a symmetry.
    """

    groups: tuple[Group, ...]
    reach: tuple[float, ...] | None = None
    alike: tuple[tuple[int, int], ...] = ()

    @cached_property
    def spans(self) -> list[slice]:
        return spans(self.groups)

    @cached_property
    def bounds(self) -> np.ndarray:
        """The low ends and the high ends."""
        ends = np.array([ends for group in self.groups for ends in group.bounds], dtype=float).T
        if self.reach and isinstance(self.groups[0], Pair | Triple):
            ends[0, : len(self.reach)] = 0
        return ends

    def points(self, x: Variables) -> list[Position]:
        parts = zip(self.groups, self.spans, strict=True)
        return [point for group, span in parts for point in group.points(x[span])]

    def outside(self, low: np.ndarray, high: np.ndarray, allowed: np.ndarray) -> Trial:
        """The bound is infinite for a box that holds no design which this chart has to cover,
        with each point in one of the boxes `allowed`: (low ends, high ends) for each."""
        trial = Trial.nothing(len(low))
        if not len(allowed):
            return trial._replace(bound=np.full(len(low), np.inf)).by(Reason.POINT)
        x = Taylor.variables(low, high, 1)
        points = self.points(x)
        for point in points:
            trial = trial.with_best_of(_misses(Taylor.block([point]), allowed).by(Reason.POINT))
        for choices, depth in self._conditions(x, points):
            trial = trial.with_best_of(_breaks(Taylor.block([choices]), depth).by(Reason.OUTSIDE))
        return trial

    def _conditions(self, x: Variables, points: Sequence[Position]) -> Iterator[_Condition]:
        anchor = list(x)
        if not isinstance(self.groups[0], Pair | Triple):
            anchor = [sum(rest, first) for first, *rest in zip(*points, strict=True)]
            yield from (_Condition([total]) for total in anchor)
        yield from (_Condition([anchor[j] - anchor[k]]) for j, k in self.alike)
        owners = [i for i, group in enumerate(self.groups) for _ in range(group.size)]
        ordered = [i for i, g in enumerate(owners) if isinstance(self.groups[g], Lone | Chain)]
        for i, j in itertools.pairwise(ordered):
            yield _Condition([gap := points[j][0] - points[i][0]], _DEEP)
            if self.reach and len(self.reach) == 1:
                beyond = gap * (1 / self.reach[0]) - _NEAR
                yield _Condition([-beyond if owners[i] == owners[j] else beyond], _DEEP)
        if self.reach and len(self.reach) > 1:
            lone = {i for i, g in enumerate(owners) if isinstance(self.groups[g], Lone)}
            yield from self._distances(x[self.spans[0]], points, lone, self.reach)

    def _distances(
        self, own: Variables, points: Sequence[Position], lone: set[int], reach: tuple[float, ...]
    ) -> Iterator[_Condition]:
        def offsets(a: Position, b: Position, longest: float = math.inf) -> list[Taylor]:
            parts = zip(a, b, reach, strict=True)
            return [(p - q) * (side / r) for p, q, r in parts if r <= longest for side in (1, -1)]

        def far(a: Position, b: Position) -> _Condition:
            # Where the reach is above 1, the domain is too short for points to be far.
            choices = [offset - _NEAR for offset in offsets(a, b, 1)]
            return _Condition(choices or [own[0].constant(-1)], _DEEP)

        yield from (far(points[i], points[j]) for i, j in itertools.combinations(lone, 2))
        first = self.groups[0]
        if isinstance(first, Pair):
            centre, _, s = first.parts(own)
            yield from (far(point, centre) for point in points[2:])
        elif isinstance(first, Triple):
            centre, _, s = first.pair.parts(first.pair_variables(own))
            yield from (_Condition([y], _DEEP / 4) for y in (s, -s + 1))
            yield from (_Condition([y + _NEAR], _DEEP) for y in offsets(points[2], centre))
        else:
            return
        closest = root(s) * 2
        for i, j in list(itertools.combinations(range(len(points)), 2))[1:]:
            yield _Condition([offset - closest for offset in offsets(points[i], points[j])])


def _breaks(choices: Taylor, depth: float) -> Trial:
    """Whether all of a row of functions are negative."""
    centre, high = choices.centre[:, 0], choices.range()[1][:, 0]
    which = np.broadcast_to(np.arange(centre.shape[1]), centre.shape)
    return _exclusion(choices, -centre, high - centre, which, depth)


def _misses(point: Taylor, allowed: np.ndarray) -> Trial:
    """Whether a point is in none of the boxes."""
    centre, reach = point.centre[:, :1], point.range()[1][:, :1] - point.centre[:, :1]
    gaps = np.maximum(allowed[:, 0] - centre, centre - allowed[:, 1])
    which = (gaps / (reach + _SLACK)).argmax(axis=2)
    gap = np.take_along_axis(gaps, which[..., None], axis=2)[..., 0]
    return _exclusion(
        point, gap, np.take_along_axis(reach[:, 0], which, axis=1), which, _OFF_ALLOWED
    )


def _exclusion(
    functions: Taylor, gaps: np.ndarray, reaches: np.ndarray, which: np.ndarray, depth: float
) -> Trial:
    """Each way to be allowed needs a function to move by `gaps` from its centre: by `reaches` it
    can. A box is halved for this only if its centre is `depth` outside."""
    ratios = (gaps - _SLACK) / (reaches + _SLACK)
    least = np.arange(len(ratios)), ratios.argmin(axis=1)
    slopes = abs(functions.coefficients[least[0], 0, which[least], 1:])
    helps = (gaps.min(axis=1) > depth) & (8 * slopes.max(axis=1) > reaches[least])
    promise = np.where(helps, np.sqrt(ratios[least].clip(0, 1)), 0)
    return Trial.plain(np.where(ratios[least] > 1, np.inf, 0), slopes.argmax(axis=1), promise)


def plain_charts(size: int, dimension: int) -> list[Chart]:
    """For a model with a nugget, where nothing is singular."""
    return [Chart((Lone(dimension),) * size)]


def kinked_charts(size: int) -> list[Chart]:
    """For one or two points in one factor."""
    return [Chart((Lone(1) if size == 1 else Step(),))]


def merging_charts(size: int, reach: tuple[float, ...]) -> list[Chart]:
    """For any size in one factor, up to four points in two, and two points in more."""
    if len(reach) == 1:
        cuts = (c for n in range(size) for c in itertools.combinations(range(1, size), n))
        sizes = ([b - a for a, b in itertools.pairwise((0, *cut, size))] for cut in cuts)
        return [Chart(tuple(Chain(n, reach[0]) for n in each), reach) for each in sizes]

    lone, pairs = Lone(len(reach)), [Pair(reach, axis) for axis in range(len(reach))]
    starts: list[tuple[Group, ...]] = [(), *((pair,) for pair in pairs)]
    starts += itertools.product(pairs, pairs)
    starts += [(Triple(pair, bent),) for pair in pairs for bent in (False, True)]
    return [
        Chart(start + (lone,) * left, reach)
        for start in starts
        if (left := size - sum(group.size for group in start)) >= 0
    ]
