"""The global phase: the best starts hop on, from minimum to lower minimum.

A hop disturbs a minimum and descends again, and is kept if it ends lower. Each start hops on its
own and never copies another, so the number of starts that end at one value is still a count of
independent witnesses. Which starts hop in a round depends only on the rounds before it.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .descent import Method, Scored
from .landscape import Landscape
from .moves import disturbed
from .settle import SAME_MINIMUM, Settler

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


class Progress(NamedTuple):
    """Where a start has got to, and how many hops have failed since it last gained."""

    end: Scored
    failures: int = 0


class Turn(NamedTuple):
    start: int
    hops: int


class Schedule:
    """Shares out `budget` hops. Unless it `is_fixed`, it stops when the best value stands.

    The `reserve` joins the budget if that ends while the best value is in doubt.
    """

    def __init__(
        self, ends: Sequence[Scored], budget: int, is_fixed: bool, points: int, reserve: int = 0
    ) -> None:
        self.starts = [Progress(end) for end in ends]
        self.spent, self.budget, self._reserve = 0, budget, reserve
        self._is_fixed, self._patience = is_fixed, _FAILURES_A_POINT * points
        self._witnesses = min(_WITNESSES, math.ceil(len(ends) / 4))
        self._failures = _FAILURES_A_LEVEL * (_levels([end.value for end in ends]) - 1)

    def next_round(self) -> list[Turn]:
        """The starts that hop next. They get fewer as the budget runs out, so the best go far."""
        finite = [i for i, start in enumerate(self.starts) if start.end.value < math.inf]
        if not finite:
            return []
        ranked = sorted(finite, key=lambda i: self.starts[i].end.value)
        if self.spent >= self.budget and len(self._leaders(ranked)) <= _FEW_WITNESSES:
            self.budget, self._reserve = self.budget + self._reserve, 0
        if (left := self.budget - self.spent) <= 0:
            return []
        chosen = self._promising(ranked)
        if self._is_fixed and not chosen:
            chosen = sorted(ranked, key=lambda i: self.starts[i].failures)
        chosen = chosen[: min(left, 1 + round((_MOST_AT_ONCE - 1) * left / self.budget))]
        size = min(_HOPS_A_ROUND, math.ceil(self.budget / (4 * _MOST_AT_ONCE)))
        return [Turn(i, min(size, left // len(chosen))) for i in chosen]

    def record(self, turn: Turn, progress: Progress) -> None:
        self.starts[turn.start] = progress
        self.spent += turn.hops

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
    rng: np.random.Generator,
    report: Callable[[Scored], None] | None,
) -> Progress:
    """Make `count` hops. Only a design that has gained is then settled in full."""
    rough: Method = "rough" if method == "auto" else method
    best, failures, returns = progress.end, progress.failures, 0
    for _ in range(count):
        moves = 1 + returns // _RETURNS_A_MOVE
        start = disturbed(landscape, best.arrangement, moves, rng)
        trial = Settler(landscape, rough, rng, goal=best.value).relax(start)
        change = trial.value / best.value - 1
        returns = returns + 1 if abs(change) < _AS_GOOD else 0
        failures = 0 if change < -_AS_GOOD else failures + 1
        if change < -_ROUGHLY_SAME:
            best = trial
    if best is not progress.end:
        best = Settler(landscape, method, rng, report).settle(best.arrangement)
    has_gained = best.value < progress.end.value * (1 - SAME_MINIMUM)
    return Progress(best if has_gained else progress.end, failures)


def _levels(values: Sequence[float]) -> int:
    """How many values differ enough to matter."""
    count, limit = 0, 0.0
    for value in sorted(values):
        if limit < value < math.inf:
            count, limit = count + 1, value * (1 + _AS_GOOD)
    return count
