"""The global phase: the best starts hop on, from minimum to lower minimum.

A hop disturbs a minimum and descends again, and is kept if it ends lower. Each start hops on its
own and never copies another, so the number of starts that end at one value is still a count of
independent witnesses. Which starts hop in a round depends only on the rounds before it.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..objective.budget import Shortage
from ..objective.landscape import Landscape
from .descent import Method, Scored
from .local_search import SAME_MINIMUM, LocalSearch, local_search, merges_early
from .moves import disturbed

# Values that differ by less than this are the same to a hop, whose descent is rough.
_ROUGHLY_SAME = 1e-5
# Minima within this of each other are equally good for deciding whether to go on.
_AS_GOOD = 5e-4
# Single moves gain the most often. This many falls back into the same minimum add one move.
_RETURNS_A_MOVE = 3
_HOPS_A_ROUND, _MOST_AT_ONCE = 16, 6
# The best value stands once this many starts have it, and so many hops from it have failed for
# each further level of minima that the starts found.
_WITNESSES, _FAILURES_A_LEVEL = 5, 10
# A start that is not the best gives up after this many failures for each free point.
_FAILURES_A_POINT = 15
# A best value that so few starts have when the budget ends is in doubt.
_FEW_WITNESSES = 2
# A turn may take this many times the work that is expected of it.
_OVERRUN = 4


class Progress(NamedTuple):
    """Where a start has got to, and how many hops have failed since it last gained.

    `shortage` is None if the end is a minimum, and else says what it lacked to become one. `gain`
    is the share of the IMSPE that refining took off, if it went on long enough to tell.
    """

    end: Scored
    failures: int = 0
    shortage: Shortage | None = None
    gain: float | None = None


class Turn(NamedTuple):
    """So many hops from a start, within this work."""

    start: int
    hops: int
    work: float


class Schedule:
    """Shares out a `budget` of hops, all of which are made, and records their ends in `starts`.

    With `first_guess`, the work of one hop, the budget is work, and the hops stop when the best
    value stands. The `reserve` joins it if it ends while that value is in doubt.
    """

    def __init__(
        self,
        starts: list[Progress],
        budget: float,
        points: int,
        reserve: float = 0.0,
        first_guess: float | None = None,
    ) -> None:
        self.starts, self.budget, self._reserve = starts, budget, reserve
        self.hops, self.spent, self._first_guess = 0, 0.0, first_guess or 1.0
        self._is_fixed, self._patience = first_guess is None, _FAILURES_A_POINT * points
        self._witnesses = min(_WITNESSES, math.ceil(len(starts) / 4))
        self._failures = _FAILURES_A_LEVEL * (_levels([s.end.value for s in starts]) - 1)

    def next_round(self) -> list[Turn]:
        """The starts that hop next. They get fewer as the budget runs out, so the best go far."""
        finite = [i for i, start in enumerate(self.starts) if start.end.value < math.inf]
        if not finite:
            return []
        ranked = sorted(finite, key=lambda i: self.starts[i].end.value)
        cost = (self.spent + self._first_guess) / (self.hops + 1)
        if self.spent + cost > self.budget and len(self._leaders(ranked)) <= _FEW_WITNESSES:
            self.budget, self._reserve = self.budget + self._reserve, 0.0
        left, total = math.floor((self.budget - self.spent) / cost), self.budget / cost
        if left <= 0:
            return []
        chosen = self._promising(ranked)
        if self._is_fixed and not chosen:
            chosen = sorted(ranked, key=lambda i: self.starts[i].failures)
        if not chosen:
            return []
        chosen = chosen[: min(left, 1 + round((_MOST_AT_ONCE - 1) * left / total))]
        hops = min(_HOPS_A_ROUND, math.ceil(total / (4 * _MOST_AT_ONCE)), left // len(chosen))
        work = math.inf if self._is_fixed else min(_OVERRUN * hops, left / len(chosen) + 1) * cost
        return [Turn(i, hops, work) for i in chosen]

    def record(self, start: int, progress: Progress, hops: int, work: float) -> None:
        self.starts[start] = progress
        self.hops += hops
        self.spent += hops if self._is_fixed else work

    def _leaders(self, ranked: list[int]) -> list[int]:
        limit = self.starts[ranked[0]].end.value * (1 + _AS_GOOD)
        return [i for i in ranked if self.starts[i].end.value <= limit]

    def _promising(self, ranked: list[int]) -> list[int]:
        leaders = self._leaders(ranked)
        missing = self._failures - sum(self.starts[i].failures for i in leaders)
        chosen = leaders[: max(0, math.ceil(missing / _HOPS_A_ROUND))]
        if len(leaders) < self._witnesses:
            others = ranked[len(leaders) :]
            chosen += [i for i in others if self.starts[i].failures < self._patience]
        return chosen


def hop(
    landscape: Landscape,
    method: Method,
    progress: Progress,
    count: int,
    descent_work: float,
    rng: np.random.Generator,
    report: Callable[[Scored], None] | None,
) -> tuple[Progress, int]:
    """Make `count` hops, or as many as the landscape's budget allows, and say how many.

    In a small problem, a design that has gained then gets a full local search.
    """
    rough: Method = "rough" if method == "auto" else method
    budget, merges = landscape.budget, merges_early(landscape.space, method)
    best, failures, returns, made = progress.end, progress.failures, 0, 0
    while made < count and not (made and budget.lacks()):
        made, trial = made + 1, Scored(best.arrangement, math.inf)
        with budget.guard():
            start = disturbed(landscape, best.arrangement, 1 + returns // _RETURNS_A_MOVE, rng)
            within = landscape.within(budget.part(descent_work))
            if merges:
                trial = LocalSearch(within, rough, rng, goal=best.value).relax(start)
            else:
                trial = local_search(within, rough, rng, goal=best.value).approach(start)
        change = trial.value / best.value - 1
        returns = returns + 1 if abs(change) < _AS_GOOD else 0
        failures = 0 if change < -_AS_GOOD else failures + 1
        if change < -_ROUGHLY_SAME:
            best = trial
            if report:
                report(best)
    shortage: Shortage | None = "work"
    if best is not progress.end and merges:
        part = budget.part(descent_work)
        best = LocalSearch(landscape.within(part), method, rng, report).minimize(best.arrangement)
        shortage = part.shortage
    if best.value < progress.end.value * (1 - SAME_MINIMUM):
        return Progress(best, failures, shortage), made
    return progress._replace(failures=failures), made


def _levels(values: Sequence[float]) -> int:
    """How many values differ enough to matter."""
    count, limit = 0, 0.0
    for value in sorted(values):
        if limit < value < math.inf:
            count, limit = count + 1, value * (1 + _AS_GOOD)
    return count
