"""Branch and bound: halve the boxes that are still open until none is left."""

import functools
import time
from collections.abc import Iterator
from typing import NamedTuple

import joblib
import numpy as np

from ..._base.parallel import on_one_thread, run_tasks
from ..._model.model import Model
from ..arithmetic.trials import Reason
from .bounds import Bounds, halves
from .convexity import ConvexityBox

_BATCH = 192
_BOXES_A_TASK = 4000
_TASK_SECONDS = 3.0
# Starting workers takes longer than most proofs.
_ALONE_SECONDS = 3.0


class Goal(NamedTuple):
    """To show that every design outside the convexity boxes is above the target."""

    model: Model
    size: int
    dimension: int
    target: float
    accuracy: float
    convexity_boxes: tuple[ConvexityBox, ...] = ()

    @property
    def bounds(self) -> Bounds:
        return _bounds(self._replace(convexity_boxes=()))


@functools.lru_cache(maxsize=2)
def _bounds(goal: Goal) -> Bounds:
    factors = goal.model.factors(goal.dimension)
    return Bounds(goal.model, factors, goal.size, goal.target, goal.accuracy)


class Frontier(NamedTuple):
    """The open boxes, one a row: its chart, its bound so far, its low ends and its high ends.

    `lower` is the points of a design that seems to be below the target. `is_stuck` says that a
    box is too close to the target for the enclosures to decide. `steps` are the boxes of the last
    round, as `Tree.record` takes them.
    """

    boxes: np.ndarray
    examined: int = 0
    lower: np.ndarray | None = None
    is_stuck: bool = False
    steps: tuple[np.ndarray, ...] = ()

    @staticmethod
    def whole(goal: Goal) -> "Frontier":
        charts = enumerate(goal.bounds.charts)
        return Frontier(np.array([[index, 0, *chart.bounds.ravel()] for index, chart in charts]))

    def bound(self, goal: Goal) -> float:
        """No design outside the convexity boxes is below this."""
        return float(self.boxes[:, 1].min(initial=goal.target))


def advance(
    goal: Goal, frontier: Frontier, deadline: float, n_jobs: int | None
) -> Iterator[Frontier]:
    """The frontier after each round. Each is complete, so the search can stop at any of them."""
    start, seconds = time.monotonic(), 0.2
    while len(frontier.boxes) and (left := deadline - time.monotonic()) > 0:
        workers = (
            joblib.effective_n_jobs(n_jobs) if time.monotonic() > start + _ALONE_SECONDS else 1
        )
        workers, seconds = min(workers, len(frontier.boxes)), min(2 * seconds, _TASK_SECONDS, left)
        chosen, waiting = _lowest(frontier.boxes, workers * _BOXES_A_TASK)
        tasks = [(goal, chosen[i::workers], seconds) for i in range(workers)]
        if workers == 1:
            parts = [on_one_thread(work_on, *tasks[0])]
        else:
            with run_tasks(work_on, tasks, n_jobs) as results:
                parts = list(results)
        frontier = Frontier(
            np.concatenate([waiting, *(part.boxes for part in parts)]),
            frontier.examined + sum(part.examined for part in parts),
            next((part.lower for part in parts if part.lower is not None), None),
            any(part.is_stuck for part in parts),
            tuple(steps for part in parts for steps in part.steps),
        )
        yield frontier


def work_on(goal: Goal, boxes: np.ndarray, seconds: float) -> Frontier:
    """Halve and test some boxes for a while, the lowest first."""
    bounds, end = goal.bounds, time.monotonic() + seconds
    examined, lower, is_stuck, least = 0, None, False, goal.target - goal.accuracy
    steps = []
    while len(boxes):
        index = int(_lowest(boxes, 1)[0][0, 0])
        chart, is_here = bounds.charts[index], boxes[:, 0] == index
        batch, waiting = _lowest(boxes[is_here], _BATCH)
        low, high = np.split(batch[:, 2:], 2, axis=1)
        trial, estimate = bounds(chart, low, high)
        bound = np.fmax(batch[:, 1], trial.bound)
        reason = np.where(bound > goal.target, trial.reason, Reason.NONE)
        for convex in goal.convexity_boxes:
            if convex.chart == index:
                reason[((low >= convex.low) & (high <= convex.high)).all(axis=1)] = Reason.CONVEX
        is_open = reason == Reason.NONE
        steps.append(np.column_stack([trial.variable, reason, trial.given, batch[:, 0], low, high]))

        estimate[~is_open] = np.nan
        is_stuck |= bool((estimate - trial.bound < goal.accuracy / 4).any())
        is_stuck |= bool((is_open & ((high - low).max(axis=1) < 1e-12)).any())
        if (estimate < least).any():
            box = np.nanargmin(estimate)
            least, lower = estimate[box], bounds.centre(chart, low[box], high[box])

        ends = halves(low[is_open], high[is_open], trial.variable[is_open])
        labels = np.repeat(np.column_stack([batch[:, 0], bound])[is_open], 2, axis=0)
        boxes = np.concatenate([boxes[~is_here], waiting, np.hstack([labels, *ends])])
        examined += len(batch)
        if time.monotonic() > end:
            break
    return Frontier(boxes, examined, lower, is_stuck, tuple(steps))


def _lowest(boxes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The boxes with the lowest bounds, the latest first among equals; and the others, in order."""
    is_chosen = np.zeros(len(boxes), dtype=bool)
    is_chosen[np.argsort(-boxes[:, 1], kind="stable")[-count:]] = True
    return boxes[is_chosen], boxes[~is_chosen]
