"""Charts that cover every design of distinct points, up to its order and reflections.

Distance is the largest difference in a factor over that factor's `reach`, and two points are near
if it is at most 2. In one factor, the sorted points fall into chains of near neighbours. In more,
the closest two points, if near, are a pair; with a point near their centre they are a triple; and
otherwise the other two are a second pair if they are near.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .groups import Chain, Group, Lone, Pair, Position, Step, Triple, Variables
from .taylor import Taylor

_NEAR = 2
# A condition counts as broken only by this much, far more than the floats below can err.
_SLACK = 1e-9


@dataclass(frozen=True)
class Chart:
    """Its variables are its groups', in turn. Without `reach`, points may be at any distance."""

    groups: tuple[Group, ...]
    reach: tuple[float, ...] | None = None

    @functools.cached_property
    def spans(self) -> list[slice]:
        ends = np.cumsum([0, *(len(group.bounds) for group in self.groups)]).tolist()
        return [slice(*pair) for pair in itertools.pairwise(ends)]

    @functools.cached_property
    def bounds(self) -> np.ndarray:
        """The low ends and the high ends."""
        return np.array([ends for group in self.groups for ends in group.bounds], dtype=float).T

    def points(self, x: Variables) -> list[Position]:
        parts = zip(self.groups, self.spans, strict=True)
        return [point for group, span in parts for point in group.points(x[span])]

    def is_empty(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """For each box, True only if it holds no design that this chart has to cover."""
        margins = self._margins(Taylor.variables(low, high, 1))
        return np.any([margin < -_SLACK for margin in margins], axis=0)

    def _margins(self, x: Variables) -> Iterator[np.ndarray]:
        """Upper bounds on numbers that are at least 0 for the designs to be covered."""
        points = self.points(x)
        for coordinates in zip(*points, strict=True):
            low, high = _range(Taylor.block([coordinates]))
            yield np.minimum(1 - low, high + 1).min(axis=1)
            # A reflection takes the mean of each coordinate to 0 or above.
            yield _range(sum(coordinates[1:], coordinates[0]))[1][:, 0]

        owners = [i for i, group in enumerate(self.groups) for _ in range(group.size)]
        ordered = [i for i, g in enumerate(owners) if isinstance(self.groups[g], Lone | Chain)]
        for i, j in itertools.pairwise(ordered):
            low, high = (end[:, 0] for end in _range(points[j][0] - points[i][0]))
            yield high
            if self.reach and len(self.reach) == 1:
                near = _NEAR * self.reach[0]
                yield near - low if owners[i] == owners[j] else high - near
        if self.reach and len(self.reach) > 1:
            yield from self._distance_margins(x, points, owners)

    def _distance_margins(
        self, x: Variables, points: Sequence[Position], owners: Sequence[int]
    ) -> Iterator[np.ndarray]:
        def distance(a: Position, b: Position) -> tuple[np.ndarray, np.ndarray]:
            low, high = _range(Taylor.block([a]) - Taylor.block([b]))
            least, most = np.maximum(low, -high), np.maximum(-low, high)
            return (least / self.reach).max(axis=1), (most / self.reach).max(axis=1)

        first, own = self.groups[0], x[self.spans[0]]
        closest: float | np.ndarray = _NEAR
        if isinstance(first, Pair | Triple):
            pair = first if isinstance(first, Pair) else first.pair
            centre, _, s = pair.parts(own if isinstance(first, Pair) else first.pair_variables(own))
            low, high = (end[:, 0] for end in _range(s))
            yield np.minimum(1 - low, high)
            closest = 2 * np.sqrt(np.maximum(low, 0))
            if isinstance(first, Triple):
                yield _NEAR - distance(points[2], centre)[0]
            else:
                yield from (distance(point, centre)[1] - _NEAR for point in points[2:])
        for i, j in itertools.combinations(range(len(points)), 2):
            are_lone = all(isinstance(self.groups[owners[n]], Lone) for n in (i, j))
            yield distance(points[i], points[j])[1] - (_NEAR if are_lone else closest)


def _range(function: Taylor) -> tuple[np.ndarray, np.ndarray]:
    low, high = function.range()
    return low[:, 0], high[:, 0]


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
