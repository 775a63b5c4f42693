"""From one start to a local minimum among distinct, allowed runs.

Coordinates that move freely descend by quasi-Newton steps. Listed ones change by exchange: a run is
taken out, the rest are factored once, and each alternative to it is a rank-one update of that.
Values are the criterion times exp(weight · crowding), so runs that would merge stay apart.
"""

import math
from collections.abc import Callable

import numpy as np

from ..objective import costs
from ..objective.ensemble import MeanLandscape
from ..objective.landscape import VALUE_ERROR
from ..setting.arrangement import Arrangement
from . import quasi_newton as qn
from .descent import Scored

_CROWDING_WEIGHT = 0.1
# Descents end at this gain in the logarithm: to rank minima, and at the last.
_ROUGH_GAIN, _LAST_GAIN = 2e-6, 1e-12
# Error bounds are some hundred times the true errors, so steps can do with loose ones.
_LOOSEST, _BOUND_OVER_GAIN = 1e-3, 100.0
_SCREENING_ERROR, _LEAST_EXCHANGE_GAIN = 1e-4, 1e-6
# The alternatives to each run. They grow while no exchange gains, at the last up to the most.
_FIRST_ALTERNATIVES, _GROWTH, _MOST_ALTERNATIVES = 64, 6, 20_000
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
        most = _FIRST_ALTERNATIVES * _GROWTH if self._space.allowed.moving else _MOST_ALTERNATIVES
        return self._from(start, _LAST_GAIN, most)

    def approach(self, start: Arrangement) -> Scored:
        return self._from(start, _ROUGH_GAIN, _FIRST_ALTERNATIVES)

    def _from(self, start: Arrangement, gain: float, most_alternatives: int) -> Scored:
        start, budget = self._space.placed(start, self._rng), self._landscape.budget
        self._best = Scored(start, math.inf)
        with budget.guard():
            budget.charge(costs.DESCENT)
            self._accept(start, self._value(start, _SCREENING_ERROR))
            if self._space.free_count:
                self._improve(gain, min(most_alternatives, self._space.allowed.size))
            if gain == _LAST_GAIN or not self._space.allowed.moving:
                # Ends are counted as the same minimum by their values.
                arrangement = self._best.arrangement
                self._best = Scored(arrangement, self._value(arrangement, VALUE_ERROR))
        return self._best

    def _improve(self, gain: float, most_alternatives: float) -> None:
        count = _FIRST_ALTERNATIVES
        while self._space.allowed.tables:
            self._descend(_ROUGH_GAIN)
            if self._exchange(count):
                count = _FIRST_ALTERNATIVES
            elif count >= most_alternatives:
                break
            else:
                count *= _GROWTH
        self._descend(gain)

    def _value(self, arrangement: Arrangement, rtol: float) -> float:
        points = self._space.free_points(arrangement)
        crowding = self._space.crowding(points)[0]
        if crowding == math.inf or not self._space.determines_trend(points):
            return math.inf
        return self._landscape.value(arrangement, rtol) * math.exp(_CROWDING_WEIGHT * crowding)

    def _accept(self, arrangement: Arrangement, value: float) -> None:
        self._best = Scored(arrangement, value)
        if self._on_gain:
            self._on_gain(self._best)

    def _exchange(self, count: int) -> bool:
        """Each run in turn gives way to the best of some alternatives. Says whether any did."""
        space, before = self._space, self._best
        for i in self._rng.permutation(space.free_count):
            self._landscape.budget.spend(costs.PROPOSAL)
            points = space.free_points(self._best.arrangement)
            others = np.delete(points, i, axis=0)
            found = space.alternatives(points[i], others, count, self._rng)
            if not len(found):
                continue
            values = self._landscape.with_each(space.arrangement(others), found, _SCREENING_ERROR)
            if not np.allclose(
                found[values.argmin()] / space.half, points[i] / space.half, 0, 1e-9
            ):
                points[i] = found[values.argmin()]
                value = values.min() * math.exp(_CROWDING_WEIGHT * space.crowding(points)[0])
                if value < self._best.value * (1 - _LEAST_EXCHANGE_GAIN):
                    self._accept(space.arrangement(points), value)
        return self._best is not before

    def _descend(self, gain: float) -> None:
        space, start = self._space, self._best.arrangement
        if not space.allowed.moving or self._best.value == math.inf:
            return
        sites = range(space.fixed_sites, space.fixed_sites + space.free_count)
        variables = tuple(
            site * space.dimension + k for site in sites for k in space.allowed.moving
        )
        scales = space.scales(start.structure, variables)
        z = (start.values[list(variables)] / scales).clip(-1, 1)
        vectors, scalars = qn.new_state(z, np.ones(len(z)), gain, math.log(self._goal))
        for _ in range(_MOST_TRIALS):
            self._landscape.budget.spend(costs.TRIAL)
            trial = start.moved(variables, vectors[qn.TRIAL] * scales)
            height, pushes = space.crowding(space.free_points(trial))
            if height < math.inf:
                rtol = min(max(_BOUND_OVER_GAIN * float(scalars[qn.PROMISED]), VALUE_ERROR), _LOOSEST)
                value, _, slopes, _ = self._landscape.local(trial, variables, 1, rtol)
                height = math.log(value) + _CROWDING_WEIGHT * height
                pushes = _CROWDING_WEIGHT * pushes[:, space.allowed.moving].ravel()
                vectors[qn.TRIAL_SLOPE] = (slopes / value + pushes) * scales
            status = qn.advance(vectors, scalars, height)
            if scalars[qn.HEIGHT] == height < math.inf:
                self._accept(trial, math.exp(height))
            if status == qn.CONVERGED:
                return
