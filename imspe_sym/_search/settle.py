"""From one start to a local minimum, merging and splitting clusters on the way.

Every move that is kept lowers the IMSPE, so the search cannot cycle, and every value that it
compares has an error bound, so it cannot follow rounding noise.
"""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from .._model.errors import InputError
from .._symbolic.problem import Problem
from .arrangement import Arrangement
from .clustering import mergers, merges_along_a_curve, opened, recharted
from .descent import DIRECTION_BOUND, Descent, Method, Scored
from .landscape import ROUGH_ERROR, VALUE_ERROR, Landscape
from .ties import Ties, find_ties, tied

# Distances, as fractions of the spacing of an even grid.
_WATCH, _MERGE_REACH, _CLOSEST_WATCH = 0.03, 0.25, 1e-7
_OPENINGS = (0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4)
# A merger is worth a descent if it starts no more than this much higher. A larger group's
# shape is a rougher guess.
_MERGE_SLACK, _GROUP_SLACK = 0.01, 0.5
# Values this close count as equal, and then the cluster is preferred.
_SAME_VALUE = 1e-13
_MOST_SPLITS = 20
_SMALL_PROBLEM = 16
_KINK_DISTANCES = (1e-6, 1e-4, 1e-3, 1e-2, 3e-2)
# Minima whose values agree this well count as one, like mirror images.
SAME_MINIMUM = 1e-9


class Settler:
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
        self._method, self._rng, self._report = method, rng, report or (lambda _: None)

    def settle(self, start: Arrangement) -> Scored:
        best = self.relax(start)
        for _ in range(_MOST_SPLITS):
            if self._is_stuck(best):
                break
            goal = best.value * (1 - 10 * _SAME_VALUE)
            lower = (trial for trial in map(self._relax, self._splits(best)) if trial.value < goal)
            if (split := next(lower, None)) is None:
                break
            best = split
        return self._along_kinks(best)

    def relax(self, start: Arrangement) -> Scored:
        """Descend and merge, without trying to split clusters or to follow kinks."""
        return self._relax(self._scored(start))

    def _along_kinks(self, best: Scored) -> Scored:
        tried: list[Ties] = [{}]
        for tolerance in _KINK_DISTANCES:
            ties = find_ties(self._space, best.arrangement, tolerance)
            if ties not in tried and self._has_limit(start := tied(best.arrangement, ties)):
                tried.append(ties)
                descent = Descent(self._landscape, self._scored(start), 0.0, self._report, ties)
                descent.run("auto")
                if descent.best.value <= best.value * (1 + _SAME_VALUE):
                    best = descent.best
        return best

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
            for merger in self._mergers(best):
                trial = self._relax(merger)
                if trial.value <= best.value * (1 + _SAME_VALUE):
                    return trial
            if self._is_stuck(best):
                break
            if came_close:
                watch = space.distances(best.arrangement).min() / 10
                watch *= watch > _CLOSEST_WATCH * space.spacing
            elif self._direction_is_at_bound(best.arrangement):
                best = self._scored(recharted(space, best.arrangement))
            else:
                break
        return best

    def _is_stuck(self, best: Scored) -> bool:
        """A small problem can afford to go on: more points may yet join, and form a cluster."""
        is_large = self._space.free_count * self._space.dimension > _SMALL_PROBLEM
        return is_large and merges_along_a_curve(self._space, best.arrangement)

    def _direction_is_at_bound(self, arrangement: Arrangement) -> bool:
        all_directions = [
            site.directions / self._space.half for site in arrangement.sites if site.kind.rank
        ]
        return any(
            np.abs(directions).max() > 0.99 * DIRECTION_BOUND for directions in all_directions
        )

    def _mergers(self, best: Scored) -> Iterator[Scored]:
        space = self._space
        distances = space.distances(best.arrangement)
        close = np.argwhere(distances < _MERGE_REACH * space.spacing).tolist()
        # Each pair, closest first, and each group of more sites that the pairs so far connect.
        groups: list[list[int]] = []
        connected = {site: [site] for pair in close for site in pair}
        for i, j in sorted(close, key=lambda pair: distances[pair[0], pair[1]]):
            joined = sorted({*connected[i], *connected[j]})
            connected.update(dict.fromkeys(joined, joined))
            groups += [[i, j]] if len(joined) == 2 or joined in groups else [joined, [i, j]]
        for group in groups:
            candidates = filter(self._has_limit, mergers(space, best.arrangement, group))
            for merger in sorted(map(self._scored, candidates), key=lambda scored: scored.value):
                slack = _MERGE_SLACK if len(group) == 2 else _GROUP_SLACK
                if merger.value < best.value * (1 + slack) < math.inf:
                    yield merger

    def _has_limit(self, arrangement: Arrangement) -> bool:
        """Whether the singular terms cancel, which they do exactly when the trend survives."""
        if not self._space.model.trend:
            return True
        try:
            return not Problem.of(self._space.design(arrangement), self._space.model).diverges
        except InputError:
            return False

    def _splits(self, best: Scored) -> Iterator[Scored]:
        arrangement, space = best.arrangement, self._space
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


def distinct_minima(results: Iterable[Scored]) -> list[tuple[Scored, int]]:
    """The minima, best first, each with the number of results that reached it."""
    groups: list[list[tuple[int, Scored]]] = []
    for entry in sorted(enumerate(results), key=lambda entry: entry[1].value):
        if groups and entry[1].value <= groups[-1][0][1].value * (1 + SAME_MINIMUM):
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
