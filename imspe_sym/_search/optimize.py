"""The multistart search for an IMSPE-optimal design."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._model.design import Design
from .._model.display import shown
from .._model.errors import InputError
from .._model.limits import MAX_SEARCH_VARIABLES, checked_digits, refuse_above, whole_number
from .._model.model import Model, as_model
from .._numeric.evaluate import imspe
from .arrangement import Arrangement
from .conclusion import Conclusion, conclude
from .descent import Method, Scored
from .effort import default_starts, most_hops, reserve_hops
from .hopping import Progress, Schedule, hop
from .landscape import Landscape
from .moves import random_start
from .optimum import Deferred, Minimum, Optimum
from .parallel import checked_jobs, on_one_thread, progress_bar, run_tasks
from .settle import SAME_MINIMUM, Settler, distinct_minima
from .space import Space
from .starts import search_space, start_arrangement

# The model, n, the number of factors and the fixed points: what a worker needs.
_Setting = tuple[Model, int, int, Design | None]
_MINIMA_DIGITS = 10
_MOST_TRIES = 1_000_000


def optimize(
    model: Any,
    n: int,
    *,
    digits: int = 20,
    start: Any = None,
    fixed: Any = (),
    method: str = "auto",
    starts: int | None = None,
    seed: int = 0,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    certify: bool | None = None,
    hops: int | None = None,
) -> Optimum:
    """Search for the n-point design with the lowest IMSPE, polish it and try to certify it.

    n counts every point, fixed ones and cluster members too. The number of factors comes from the
    model, or else from `fixed` or `start`, or is 1.

    start: a design to descend from, alone or with `starts` − 1 random ones.
    fixed: points, or clusters, that stay where they are.
    method: "auto" (quasi-Newton with analytic gradients) or "ccd" (cyclic coordinate descent).
    starts: how many descents; by default 32, and fewer for large or ill-conditioned problems.
    hops: how often the best starts are disturbed and descend again; by default, until several
        agree on the best value, within a budget.
    n_jobs: joblib workers. The result depends on `seed`, never on `n_jobs`.
    certify: by default, unless that would take far longer than the search; `.reason` then says so.

    Ctrl-C returns the best design so far, with `.interrupted` set.

    >>> import imspe_sym as im
    >>> best = im.optimize(im.Model(["0.128", "0.00016"]), 4, digits=12)
    >>> best.value, best.certified, best.design.clusters
    (6.68211429428e-5, True, (Twin((0, 0), direction=(0, 1)),))
    """
    model, digits, n_jobs = as_model(model), checked_digits(digits), checked_jobs(n_jobs)
    n, seed = whole_number(n, "n", 1, MAX_SEARCH_VARIABLES), whole_number(seed, "seed", 0)
    if method not in ("auto", "ccd"):
        raise InputError(f"Unknown method {shown(method)}. Use 'auto' or 'ccd'.")
    descent: Method = "ccd" if method == "ccd" else "auto"
    if certify is not None and not isinstance(certify, bool | np.bool_):
        raise InputError(f"certify must be True, False or None, not {shown(certify)}.")
    certify = None if certify is None else bool(certify)
    space, start = search_space(model, n, fixed, start)
    model = space.model
    refuse_above(n * space.dimension, MAX_SEARCH_VARIABLES, "coordinates to search (n × factors)")
    first = None if start is None else start_arrangement(space, start)
    setting = model, n, space.dimension, space.fixed
    landscape = _landscape(*setting)
    if starts is None:
        starts = 1 if first is not None else default_starts(landscape, descent)
    starts = whole_number(starts, "starts", 1, _MOST_TRIES)
    hops = None if hops is None else whole_number(hops, "hops", 0, _MOST_TRIES)
    run = _Run(setting, descent, seed, n_jobs)
    try:
        with progress_bar(starts, "start", progress) as bar:
            run.descend(first, starts, bar)
        budget = most_hops(landscape, descent, starts) if hops is None else hops
        reserve = reserve_hops(landscape, budget) if hops is None else 0
        schedule = Schedule(run.ends, budget, hops is not None, space.free_count, reserve)
        with progress_bar(budget, "hop", progress) as bar:
            if space.free_count:
                run.hop(schedule, bar)
        with progress_bar(1, "design", progress) as bar:
            bar.set_postfix_str("polishing")
            return on_one_thread(run.optimum, digits, certify, progress)
    except KeyboardInterrupt:
        if not run.ends and run.lowest is None:
            raise
        return run.interrupted(digits)


class _Run:
    """The state of one search, which outlives a Ctrl-C."""

    def __init__(self, setting: _Setting, method: Method, seed: int, n_jobs: int | None) -> None:
        self._setting, self._method, self._seed, self._n_jobs = setting, method, seed, n_jobs
        self._landscape = _landscape(*setting)
        self._report = self._remember if n_jobs == 1 else None
        self._hops = 0
        self.ends: list[Scored] = []
        self.lowest: Scored | None = None

    def descend(self, first: Arrangement | None, starts: int, bar: Any) -> None:
        tasks = (
            (self._setting, self._method, None if i else first, (self._seed, i), self._report)
            for i in range(starts)
        )
        with run_tasks(_descend, tasks, self._n_jobs) as results:
            for end in results:
                self.ends.append(end)
                self._advance(bar, end, 1)

    def hop(self, schedule: Schedule, bar: Any) -> None:
        while turns := schedule.next_round():
            bar.total = schedule.budget
            tasks = [
                (
                    *(self._setting, self._method, schedule.starts[start], count),
                    *((self._seed, start, 1 + schedule.spent), self._report),
                )
                for start, count in turns
            ]
            with run_tasks(_hop, tasks, self._n_jobs) as results:
                for turn, progress in zip(turns, results, strict=True):
                    schedule.record(turn, progress)
                    self.ends[turn.start], self._hops = progress.end, schedule.spent
                    self._advance(bar, progress.end, turn.hops)

    def optimum(self, digits: int, certify: bool | None, progress: bool | None) -> Optimum:
        space, found = self._landscape.space, distinct_minima(self.ends)
        if not found:
            imspe(space.design(self.ends[0].arrangement), space.model)  # Names the cause if it can.
            raise InputError(
                "The IMSPE is too small for floats at every start. Raise θ, or lower n."
            )
        (best, hits), *_ = found
        conclusion = conclude(self._landscape, best.arrangement, digits, certify, progress)
        return self._result(conclusion, hits)

    def interrupted(self, digits: int) -> Optimum:
        space, best = self._landscape.space, self.lowest or self.ends[0]
        design = space.design(best.arrangement)
        reason = "the search was interrupted before the polish"
        hits = sum(end.value <= best.value * (1 + SAME_MINIMUM) for end in self.ends)
        conclusion = Conclusion(design, imspe(design, space.model, digits), None, reason)
        return self._result(conclusion, hits, interrupted=True)

    def _result(self, conclusion: Conclusion, hits: int, interrupted: bool = False) -> Optimum:
        space = self._landscape.space
        return Optimum(
            **conclusion._asdict(),
            certified=conclusion.radius is not None,
            starts=len(self.ends),
            hits=hits,
            minima=_minima(space, self.ends),
            interrupted=interrupted,
            fixed=space.fixed,
            hops=self._hops,
        )

    def _remember(self, scored: Scored) -> None:
        if self.lowest is None or scored.value < self.lowest.value:
            self.lowest = scored

    def _advance(self, bar: Any, end: Scored, steps: int) -> None:
        self._remember(end)
        bar.set_postfix_str(f"best {(self.lowest or end).value:.9g}", refresh=False)
        bar.update(steps)


@functools.lru_cache(maxsize=4)
def _landscape(model: Model, n: int, dimension: int, fixed: Design | None) -> Landscape:
    return Landscape(Space(model, n, dimension, fixed))


def _descend(
    setting: _Setting,
    method: Method,
    start: Arrangement | None,
    seed: tuple[int, int],
    report: Callable[[Scored], None] | None,
) -> Scored:
    landscape, rng = _landscape(*setting), np.random.default_rng(seed)
    if start is None:
        start = random_start(landscape, rng)
    return Settler(landscape, method, rng, report).settle(start)


def _hop(
    setting: _Setting,
    method: Method,
    progress: Progress,
    count: int,
    seed: tuple[int, ...],
    report: Callable[[Scored], None] | None,
) -> Progress:
    return hop(_landscape(*setting), method, progress, count, np.random.default_rng(seed), report)


def _minima(space: Space, finished: Sequence[Scored]) -> Deferred:
    found = distinct_minima(finished)

    def minimum(i: int) -> Minimum:
        design = space.design(found[i][0].arrangement)
        return Minimum(design, imspe(design, space.model, _MINIMA_DIGITS), found[i][1])

    return Deferred(len(found), minimum)
