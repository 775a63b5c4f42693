"""From one start to a local minimum, merging and splitting clusters on the way.

Every move that is kept lowers the IMSPE, so the search cannot cycle, and every value that it
compares has an error bound, so it cannot follow rounding noise. When the landscape's budget ends,
the lowest design so far is returned.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..._base.errors import InputError
from ..._problem.problem import Problem
from ..objective import costs
from ..objective.budget import OUT_OF_MEMORY
from ..objective.ensemble import MeanLandscape
from ..objective.landscape import ROUGH_ERROR, VALUE_ERROR, Landscape
from ..setting.arrangement import Arrangement
from ..setting.clustering import (
    bendings,
    curved_mergers,
    is_still_merging,
    mergers,
    opened,
    recharted,
)
from ..setting.curves import is_corner
from ..setting.distinct import DistinctSpace
from ..setting.space import Space
from ..setting.ties import Ties, find_ties, tied
from .descent import DIRECTION_BOUND, Descent, Method, Scored
from .exchange import ExchangeSearch

# Distances, as fractions of the spacing of an even grid.
_WATCH, _MERGE_REACH, _CLOSEST_WATCH = 0.03, 0.25, 1e-7
_OPENINGS = (0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4)
# A merger is worth a descent if it starts no more than this much higher. A larger group's
# shape is a rougher guess.
_MERGE_SLACK, _GROUP_SLACK = 0.01, 0.5
# Values this close count as equal, and then the cluster is preferred.
_SAME_VALUE = 1e-13
_MOST_SPLITS = 20
_TINY_PROBLEM = 16
# A large problem tries only this many groups at a time, and only those that have run together.
_FEW_GROUPS, _FEW_POINTS = 3, 64
# The most work for the tapes of one merger. It bounds their memory too.
_DEAREST_LAYOUT = 0.3
_KINK_DISTANCES = (1e-6, 1e-4, 1e-3, 1e-2, 3e-2)
# Minima whose values agree this well count as one, like mirror images.
SAME_MINIMUM = 1e-9
# Among distinct runs, only the lowest ends descend in full.
_SAME_ROUGH_MINIMUM = 1e-5


def merges_early(space: Space, method: Method) -> bool:
    """Whether starts and hops merge points as they go, or leave that to refining."""
    return space.is_small or method == "ccd"


def local_search(
    landscape: Landscape,
    method: Method,
    rng: np.random.Generator,
    report: Callable[[Scored], None] | None = None,
    goal: float = math.inf,
) -> "LocalSearch | ExchangeSearch":
    if isinstance(landscape, MeanLandscape):
        return ExchangeSearch(landscape, rng, report, goal)
    return LocalSearch(landscape, method, rng, report, goal)


class LocalSearch:
    def __init__(
        self,
        landscape: Landscape,
        method: Method,
        rng: np.random.Generator,
        report: Callable[[Scored], None] | None = None,
        goal: float = math.inf,
    ) -> None:
        """Rough descents give up early while they are far above `goal`."""
        self._landscape, self._space, self._goal = landscape, landscape.space, goal
        self._method, self._rng, self._on_gain = method, rng, report
        self._lowest: Scored

    def minimize(self, start: Arrangement) -> Scored:
        """Descend and merge, then split the clusters that are better apart, and follow kinks."""
        return self._guarded(self._minimize, start)

    def relax(self, start: Arrangement) -> Scored:
        """Descend and merge."""
        return self._guarded(self._relax, start)

    def approach(self, start: Arrangement) -> Scored:
        """Descend roughly. Points may run together, but are not merged."""
        return self._guarded(self._approach, start)

    def _guarded(self, improve: Callable[[Scored], Scored], start: Arrangement) -> Scored:
        self._lowest = Scored(start, math.inf)
        with self._landscape.budget.guard():
            self._report(self._scored(start))
            return improve(self._lowest)
        return self._lowest

    def _report(self, scored: Scored) -> None:
        if scored.value < self._lowest.value:
            self._lowest = scored
            if self._on_gain:
                self._on_gain(scored)

    def _approach(self, start: Scored) -> Scored:
        descent = Descent(self._landscape, start, 0.0, self._report, {}, self._goal)
        descent.run("rough")
        return descent.best

    def _minimize(self, start: Scored) -> Scored:
        best = self._relax(start)
        for _ in range(_MOST_SPLITS):
            if self._is_stuck(best):
                break
            goal = best.value * (1 - 10 * _SAME_VALUE)
            lower = (trial for trial in map(self._relax, self._splits(best)) if trial.value < goal)
            if (split := next(lower, None)) is None:
                break
            best = split
        return self._along_kinks(best)

    def _along_kinks(self, best: Scored) -> Scored:
        tried: list[Ties] = [{}]
        # Among samples a descent that leaves one kink soon stops at the next, so it goes on.
        for _ in range(len(best.arrangement.values) if self._space.samples else 1):
            before = best.value
            for tolerance in _KINK_DISTANCES:
                ties = find_ties(self._space, best.arrangement, tolerance)
                if ties not in tried:
                    best = self._along(best, ties, tried)
            if best.value >= before * (1 - _SAME_VALUE):
                break
        return best

    def _along(self, best: Scored, ties: Ties, tried: list[Ties]) -> Scored:
        if not self._has_limit(start := tied(self._space, best.arrangement, ties)):
            return best
        tried.append(ties)
        descent = Descent(self._landscape, self._scored(start), 0.0, self._report, ties)
        descent.run("auto")
        return descent.best if descent.best.value <= best.value * (1 + _SAME_VALUE) else best

    def _scored(self, arrangement: Arrangement) -> Scored:
        rtol = ROUGH_ERROR if self._method == "rough" else VALUE_ERROR
        return Scored(arrangement, self._landscape.value(arrangement, rtol))

    def _relax(self, best: Scored) -> Scored:
        """Descend, and go on with a cluster wherever points run together."""
        space = self._space
        watch = _WATCH * space.spacing if space.merging_factors(1) else 0.0
        for _ in range(30):
            descent = Descent(self._landscape, best, watch, self._report, {}, self._goal)
            came_close, best = descent.run(self._method), descent.best
            # A curve has more to turn, so it is tried only where no straight cluster will do.
            groups = self._close_groups(best.arrangement)
            for propose, group in itertools.product((mergers, curved_mergers), groups):
                if merged := self._merged(best, group, propose(space, best.arrangement, group)):
                    return merged
            if self._is_stuck(best):
                break
            if came_close:
                watch = space.distances(best.arrangement).min() / 10
                watch *= watch > _CLOSEST_WATCH * space.spacing
            elif self._direction_is_at_bound(best.arrangement) and not self._has_corner(
                best.arrangement
            ):
                best = self._scored(recharted(space, best.arrangement))
            else:
                break
        return best

    def _is_stuck(self, best: Scored) -> bool:
        """A tiny problem can afford to go on: more points may yet join, and form a cluster."""
        is_large = self._space.free_count * self._space.dimension > _TINY_PROBLEM
        return is_large and is_still_merging(self._space, best.arrangement)

    def _direction_is_at_bound(self, arrangement: Arrangement) -> bool:
        structure = arrangement.structure
        entries = [p for site in structure.clusters() for p in structure.directions(site)]
        scaled = arrangement.values[entries] / self._space.scales(structure, entries)
        return bool(np.abs(scaled).max(initial=0.0) > 0.99 * DIRECTION_BOUND)

    def _close_groups(self, arrangement: Arrangement) -> list[list[int]]:
        """Each close pair, closest first, and each larger group that the pairs so far connect."""
        space = self._space
        distances = space.distances(arrangement)
        reach = _MERGE_REACH if space.is_small and space.n <= _FEW_POINTS else _WATCH
        close = np.argwhere(distances < reach * space.spacing).tolist()
        groups: list[list[int]] = []
        connected = {site: [site] for pair in close for site in pair}
        for i, j in sorted(close, key=lambda pair: distances[pair[0], pair[1]]):
            joined = sorted({*connected[i], *connected[j]})
            connected.update(dict.fromkeys(joined, joined))
            groups += [[i, j]] if len(joined) == 2 or joined in groups else [joined, [i, j]]
        return groups if space.is_small else groups[:_FEW_GROUPS]

    def _merged(
        self, best: Scored, group: list[int], proposed: Iterable[Arrangement]
    ) -> Scored | None:
        """A minimum with these sites as one cluster, if that is no worse and fits in memory."""
        slack = _MERGE_SLACK if len(group) == 2 else _GROUP_SLACK
        with contextlib.suppress(*OUT_OF_MEMORY):
            candidates = filter(self._is_worth_trying, proposed)
            for merger in sorted(map(self._scored, candidates), key=lambda scored: scored.value):
                if merger.value < best.value * (1 + slack) < math.inf:
                    trial = self._relax(merger)
                    is_no_worse = trial.value <= best.value * (1 + _SAME_VALUE)
                    if is_no_worse and not self._has_corner(trial.arrangement):
                        return trial
        return None

    def _has_corner(self, arrangement: Arrangement) -> bool:
        return any(is_corner(self._space, site) for site in arrangement.sites if site.kind.higher)

    def _is_worth_trying(self, merger: Arrangement) -> bool:
        work = costs.layout(self._space, merger.structure)
        if work > _DEAREST_LAYOUT:
            return False
        self._landscape.budget.spend(costs.PROPOSAL + work)
        return self._has_limit(merger)

    def _has_limit(self, arrangement: Arrangement) -> bool:
        """Whether the singular terms cancel, which they do exactly when the trend survives."""
        if not self._space.model.trend:
            return True
        try:
            return not Problem.of(self._space.design(arrangement), self._space.model).diverges
        except InputError:
            return False

    def _splits(self, best: Scored) -> Iterator[Scored]:
        """Starts in which a cluster has bent, or come apart."""
        arrangement, space = best.arrangement, self._space
        yield from map(self._scored, filter(self._is_worth_trying, bendings(space, arrangement)))
        for site in arrangement.structure.clusters():
            signs = (1, -1) if site < space.fixed_sites else (1,)
            steps = [sign * h * space.spacing for h in _OPENINGS for sign in signs]
            trials = [self._scored(opened(space, arrangement, site, h)) for h in steps]
            lowest = min(trials, key=lambda scored: scored.value)
            if lowest.value < best.value * (1 - _SAME_VALUE):
                yield lowest
            # A larger cluster can come apart in more ways than a few trials cover.
            if arrangement.structure.kinds[site].size > 2:
                shaken = opened(space, arrangement, site, _OPENINGS[1] * space.spacing, self._rng)
                yield self._scored(shaken)


def same_minimum(space: Space) -> float:
    """How well the values of two ends must agree."""
    is_rough = isinstance(space, DistinctSpace) and space.allowed.moving
    return _SAME_ROUGH_MINIMUM if is_rough else SAME_MINIMUM


def distinct_minima(
    results: Iterable[Scored], same: float = SAME_MINIMUM
) -> list[tuple[Scored, int]]:
    """The minima, best first, each with the number of results that reached it."""
    groups: list[list[tuple[int, Scored]]] = []
    for entry in sorted(enumerate(results), key=lambda entry: entry[1].value):
        if groups and entry[1].value <= groups[-1][0][1].value * (1 + same):
            groups[-1].append(entry)
        elif entry[1].value < math.inf:
            groups.append([entry])

    def representative(group: list[tuple[int, Scored]]) -> Scored:
        """The earliest of the lowest, so that rounding does not choose between mirror images."""
        lowest = [
            entry for entry in group if entry[1].value <= group[0][1].value * (1 + _SAME_VALUE)
        ]
        return min(lowest, key=lambda entry: (len(entry[1].arrangement.centers), entry[0]))[1]

    return [(representative(group), len(group)) for group in groups]
