"""From one start to a local minimum among distinct, allowed runs.

Coordinates that move freely descend by quasi-Newton steps. Listed ones change by exchange:
rank-one updates find each run's best alternative, and these are tried in the order of their gains.
Values are the criterion times exp(weight · crowding), so runs that would merge stay apart.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..objective import costs
from ..objective.ensemble import MeanLandscape
from ..objective.landscape import VALUE_ERROR
from ..objective.screening import with_each_exchange
from ..setting.arrangement import Arrangement
from . import quasi_newton as qn
from .descent import Scored

_CROWDING_WEIGHT = 0.1
# Descents end at this gain in the logarithm: before rounding, to rank minima, and at the last.
_RELAXED_GAIN, _ROUGH_GAIN, _LAST_GAIN = 1e-4, 2e-6, 1e-12
# Error bounds are some hundred times the true errors, so steps can do with loose ones.
_LOOSEST, _BOUND_OVER_GAIN = 1e-3, 100.0
_SCREENING_ERROR, _LEAST_GAIN = 1e-4, 1e-6
# The alternatives to each run. They grow while no exchange gains, up to so many for all runs.
_FIRST_ALTERNATIVES, _GROWTH = 12, 6
_MOST_IF_ROUGH, _MOST_IF_MOVING, _MOST_ALTERNATIVES = 256, 2_000, 100_000
# Alternatives are screened so many at a time, while more than this share of the work is left.
_FIRST_PART, _LARGEST_PART, _KEPT_SHARE = 256, 4096, 0.4
_MOST_TRIALS = 5000


class ExchangeSearch:
    """In place of a `LocalSearch`. When the budget ends, the lowest design so far is returned."""

    def __init__(
        self,
        landscape: MeanLandscape,
        rng: np.random.Generator,
        report: Callable[[Scored], None] | None = None,
        goal: float = math.inf,
    ) -> None:
        self._landscape, self._space = landscape, landscape.space
        self._rng, self._on_gain, self._goal = rng, report, goal
        self._best: Scored

    def minimize(self, start: Arrangement) -> Scored:
        most = _MOST_IF_MOVING if self._space.allowed.moving else _MOST_ALTERNATIVES
        return self._from(start, _LAST_GAIN, most)

    def approach(self, start: Arrangement) -> Scored:
        return self._from(start, _ROUGH_GAIN, _MOST_IF_ROUGH)

    def relaxed(self, start: Arrangement) -> Arrangement:
        """Downhill as if all values were allowed. Among many runs that saves most exchanges."""
        space, budget = self._space, self._landscape.budget
        start, part = space.placed(start, self._rng), budget.part(_KEPT_SHARE * budget.left)
        if space.allowed.tables and space.is_regular(space.free_points(start)):
            with part.guard():
                steps = _steps(self._landscape.within(part), start, space.relevant, _RELAXED_GAIN)
                for step in steps:
                    start = step.arrangement
        return start

    def _from(self, start: Arrangement, gain: float, most_alternatives: int) -> Scored:
        start, budget = self._space.placed(start, self._rng), self._landscape.budget
        self._best = Scored(start, math.inf)
        with budget.guard():
            budget.charge(costs.DESCENT)
            self._accept(Scored(start, self._value(start, _SCREENING_ERROR)))
            if self._space.free_count and self._best.value < math.inf:
                self._improve(gain, min(most_alternatives, self._space.allowed.size))
                # Ends are counted as the same minimum by their values.
                if gain == _LAST_GAIN or not self._space.allowed.moving:
                    end = self._best.arrangement
                    self._best = Scored(end, self._value(end, VALUE_ERROR))
        return self._best

    def _improve(self, gain: float, most_alternatives: float) -> None:
        count = _FIRST_ALTERNATIVES
        while self._space.allowed.tables:
            self._descend(_ROUGH_GAIN)
            if self._exchange(count):
                count = _FIRST_ALTERNATIVES
            elif count * self._space.free_count >= most_alternatives:
                break
            else:
                count *= _GROWTH
        self._descend(gain)

    def _descend(self, gain: float) -> None:
        moving, start = self._space.allowed.moving, self._best.arrangement
        for step in _steps(self._landscape, start, moving, gain, self._goal):
            self._accept(step)

    def _exchange(self, count: int) -> bool:
        """With so many alternatives for each run. Says whether any exchange was made."""
        space, before, budget = self._space, self._best, self._landscape.budget
        for run, place in self._proposals(count):
            budget.spend(costs.TRIAL)
            points = space.free_points(self._best.arrangement)
            points[run] = place
            value = self._value(trial := space.arrangement(points), _SCREENING_ERROR)
            if value < self._best.value * (1 - _LEAST_GAIN):
                self._accept(Scored(trial, value))
        return self._best is not before

    def _proposals(self, count: int) -> list[tuple[int, np.ndarray]]:
        """The runs that would gain by an exchange, the most first, each with its best place."""
        space, (arrangement, value), budget = self._space, self._best, self._landscape.budget
        points = space.free_points(arrangement)
        budget.spend(costs.PROPOSAL + costs.EVALUATION * count * len(points) / 10)
        left = self._rng.permutation(space.alternatives(points, points, count, self._rng))
        goal, kept, size = value * (1 - _LEAST_GAIN), _KEPT_SHARE * budget.left, _FIRST_PART
        lowest, places = np.full(len(points), goal), points.copy()
        # Screening stops early enough to make the exchanges that it has found.
        while len(left) and (budget.left > kept or lowest.min() == goal):
            budget.require()
            part, left, size = left[:size], left[size:], min(4 * size, _LARGEST_PART)
            values = with_each_exchange(self._landscape, arrangement, part, _SCREENING_ERROR)
            gains = values.min(axis=1) < lowest
            lowest[gains], places[gains] = values.min(axis=1)[gains], part[values.argmin(1)[gains]]
        return [(run, places[run]) for run in np.argsort(lowest, stable=True) if lowest[run] < goal]

    def _value(self, arrangement: Arrangement, rtol: float) -> float:
        points = self._space.free_points(arrangement)
        crowding = self._space.crowding(points)[0]
        if crowding == math.inf or not self._space.is_regular(points):
            return math.inf
        return self._landscape.value(arrangement, rtol) * math.exp(_CROWDING_WEIGHT * crowding)

    def _accept(self, scored: Scored) -> None:
        self._best = scored
        if self._on_gain:
            self._on_gain(scored)


def _steps(
    landscape: MeanLandscape,
    start: Arrangement,
    factors: tuple[int, ...],
    gain: float,
    goal: float = math.inf,
) -> Iterator[Scored]:
    """Each design on the way downhill, as the free points move in these factors."""
    space = landscape.space
    sites = range(space.fixed_sites, space.fixed_sites + space.free_count)
    if not (variables := tuple(site * space.dimension + k for site in sites for k in factors)):
        return
    scales = space.scales(start.structure, variables)
    z = (start.values[list(variables)] / scales).clip(-1, 1)
    vectors, scalars = qn.new_state(z, np.ones(len(z)), gain, math.log(goal))
    for _ in range(_MOST_TRIALS):
        landscape.budget.spend(costs.TRIAL)
        trial = start.moved(variables, vectors[qn.TRIAL] * scales)
        height, pushes = space.crowding(space.free_points(trial))
        if height < math.inf:
            rtol = min(max(_BOUND_OVER_GAIN * float(scalars[qn.PROMISED]), VALUE_ERROR), _LOOSEST)
            value, _, slopes, _ = landscape.local(trial, variables, 1, rtol)
            height = math.log(value) + _CROWDING_WEIGHT * height
            pushes = _CROWDING_WEIGHT * pushes[:, factors].ravel()
            vectors[qn.TRIAL_SLOPE] = (slopes / value + pushes) * scales
        status = qn.advance(vectors, scalars, height)
        if scalars[qn.HEIGHT] == height < math.inf:
            yield Scored(trial, math.exp(height))
        if status == qn.CONVERGED:
            return
