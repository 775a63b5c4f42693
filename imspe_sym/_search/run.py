"""The stages of one search, each within its budget: starts, hops, refining and the conclusion."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.errors import InputError, OutOfMemoryError
from .._base.parallel import on_one_thread, run_tasks
from .._model.ensemble import members
from .._numeric.evaluate import imspe
from . import effort
from .explore.descent import Method, Scored
from .explore.exchange import ExchangeSearch
from .explore.hopping import Progress, Schedule, Turn, hop
from .explore.local_search import (
    SAME_MINIMUM,
    distinct_minima,
    local_search,
    merges_early,
    same_minimum,
)
from .explore.moves import random_start
from .monitor import Monitor
from .objective import costs
from .objective.budget import Budget, Shortage
from .objective.ensemble import MeanLandscape, landscape_of
from .objective.landscape import Landscape
from .optimum import Deferred, Minimum, Optimum
from .refine.comparison import compared
from .refine.conclusion import Conclusion, conclude, unpolished
from .setting.arrangement import Arrangement
from .setting.space import Space

_MINIMA_DIGITS, _QUICK_PROOF_ENTRIES = 10, 5000
# Once the lowest end is refined, the others get this share of the starts' work.
_OTHERS_SHARE = 0.5
# Refining's gain is reported if it took this share of a descent's work.
_TELLING_SHARE = 0.5
# Newton's method seldom rescues a descent that was cut short, so it is tried only if cheap.
_MOST_ROUGH_VARIABLES = 300
# With less time than this, workers would take more of it than they save.
_SECONDS_FOR_WORKERS = 30
# A comparison of all designs that gains less than this has found the search's own.
_AS_COMPARED = 1e-7
_RAN_OUT = {"work": "the budget of work", "time": "the time", "memory": "the memory"}


class _Task(NamedTuple):
    """What a worker needs. `descent_work` limits each descent."""

    landscape: Landscape
    method: Method
    descent_work: float
    deadline: float
    monitor: Monitor

    def limited(self, work: float) -> Landscape:
        return self.landscape.within(Budget(work, self.deadline, self.monitor.worked))


class Run:
    """The state of one search, which outlives a Ctrl-C."""

    def __init__(
        self,
        space: Space,
        method: Method,
        seed: int,
        digits: int,
        n_jobs: int | None,
        progress: bool | None,
    ) -> None:
        self._space, self._method, self._seed = space, method, seed
        self._digits, self._n_jobs = digits, n_jobs
        self._landscape = landscape_of(space)
        self._monitor = Monitor(progress)
        self._work = effort.work_of(space, digits)
        self._descent_work = effort.descent_work(space, self._work)
        self._deadlines = effort.deadlines_of(0.0, math.inf)
        self._paths: list[Progress] = []
        self._given_starts: int | None = None
        self._hops, self._spent, self._starts_work = 0, 0.0, 0.0

    @property
    def has_design(self) -> bool:
        return self._monitor.lowest is not None and self._monitor.lowest.value < math.inf

    def end_within(self, began: float, seconds: float) -> None:
        """Leave time for the proof of the value, which is never skipped."""
        probe = self._space.random_arrangement(np.random.default_rng(0))
        proof = self._landscape.ball_work(probe, 0, is_whole=True, bits=costs.USUAL_BITS)
        now = time.time()  # The derivations are done, and take no stage's share.
        self._deadlines = effort.deadlines_of(now, seconds - proof - (now - began))
        if seconds < _SECONDS_FOR_WORKERS:
            self._n_jobs = 1

    def start(self, first: Arrangement | None, count: int | None) -> None:
        """Descend from `count` starts, or from as many as those so far show to be affordable."""
        if count is None and (first is not None or not self._space.free_count):
            count = 1
        self._given_starts = count
        fewest = count or effort.fewest_starts(self._space)
        with self._monitor.stage("starts", fewest, self._descent_work):
            # Workers take seconds to start, and until then Ctrl-C should find a design.
            self._descend(first, 1, n_jobs=1)
            self._descend(None, fewest, self._n_jobs)
            while count is None and time.time() < self._deadlines.starts:
                goal = effort.default_starts(
                    self._space, self._method, self._work, self._start_work
                )
                hits = sum(hits for _, hits in self._minima[:1])
                made = len(self._paths)
                if goal <= made or effort.starts_agree(self._space, made, hits):
                    break
                self._monitor.reached(made, goal)
                self._descend(None, min(goal, 2 * made), self._n_jobs)

    def _descend(self, start: Arrangement | None, total: int, n_jobs: int | None) -> None:
        task, indices = self._task(self._deadlines.starts), range(len(self._paths), total)
        if not indices or (self._paths and time.time() >= task.deadline):
            return
        tasks = ((task, start, (self._seed, i)) for i in indices)
        with run_tasks(_start, tasks, n_jobs) as results:
            for path, work in results:
                self._paths.append(path)
                self._starts_work += work
                self._spent += work
                self._monitor.found(path.end)
                self._monitor.reached(len(self._paths))
                if time.time() >= task.deadline:
                    break

    def hop(self, count: int | None) -> None:
        """Make `count` hops, or hop until the best value stands or the work is spent."""
        space, start_work = self._space, self._start_work
        if count is None:
            if space.is_small and all(path.shortage for path in self._paths):
                return  # No start has reached a minimum, so refining needs the work more.
            work = effort.hop_work(space, self._method, self._work, start_work, self._given_starts)
            reserve = effort.reserve_work(work, start_work)
            schedule = Schedule(self._paths, work, space.free_count, reserve, start_work / 2)
        else:
            schedule = Schedule(self._paths, count, space.free_count)
        if not (space.free_count and schedule.budget):
            return
        task, work_a_step = self._task(self._deadlines.hops), self._descent_work
        with self._monitor.stage("hops", schedule.budget, 1.0 if count is None else work_a_step):
            while time.time() < task.deadline and (turns := schedule.next_round()):
                tasks = [(task, self._paths[t.start], t, self._hop_seed(t)) for t in turns]
                with run_tasks(_hop, tasks, self._n_jobs) as results:
                    for turn, (path, hops, work) in zip(turns, results, strict=True):
                        schedule.record(turn.start, path, hops, work)
                        self._hops = schedule.hops
                        self._spent += work
                        self._monitor.found(path.end)
                        self._monitor.reached(schedule.spent, schedule.budget)

    def _hop_seed(self, turn: Turn) -> tuple[int, ...]:
        return self._seed, turn.start, 1 + self._hops

    def refine(self) -> None:
        """Take the ends that are still rough to their minima, the lowest first."""
        work, paths = self._work, self._paths
        waiting = {i for i, p in enumerate(paths) if p.shortage and p.end.value < math.inf}
        if not waiting:
            return
        limit = work.refining + max(0.0, work.starts + work.hops - self._spent)
        budget = Budget(limit, self._deadlines.refining, self._monitor.worked)
        for_others = 0.0 if self._space.is_small else _OTHERS_SHARE * self._starts_work
        with self._monitor.stage("refining", limit):
            while waiting:
                i = min(waiting, key=lambda i: (paths[i].end.value, i))
                done = (p.end.value for k, p in enumerate(paths) if k not in waiting)
                leads = paths[i].end.value < min(done, default=math.inf) * (1 - SAME_MINIMUM)
                part = budget.part(math.inf if leads else for_others)
                if shortage := part.lacks():
                    paths[i] = paths[i]._replace(shortage=shortage)
                    break
                paths[i] = self._refined(i, part)
                for_others -= 0.0 if leads else part.spent
                # One that was cut short goes on only if it has just taken the lead.
                if leads or not part.shortage:
                    waiting.remove(i)

    def _refined(self, start: int, budget: Budget) -> Progress:
        rng, before = np.random.default_rng((self._seed, start, 0)), self._paths[start].end
        search = local_search(
            self._landscape.within(budget), self._method, rng, self._monitor.found
        )
        end = on_one_thread(search.minimize, before.arrangement)
        self._spent += budget.spent
        if end.value == math.inf:
            return Progress(before, shortage=budget.shortage or "work")
        # A descent that has hardly begun gains little, however far it has to go.
        is_telling = budget.spent >= _TELLING_SHARE * self._descent_work
        gain = max(0.0, 1 - end.value / before.value) if is_telling else None
        return Progress(end, 0, budget.shortage, gain)

    def optimum(self, certify: bool | None) -> Optimum:
        found = self._minima
        if not found:
            self._explain_failure()
        (best, hits), *_ = found
        work = math.inf if certify else max(self._work.conclusion, sum(self._work) - self._spent)
        budget = Budget(work, self._deadlines.conclusion, self._monitor.worked)
        landscape, progress = self._landscape.within(budget), self._monitor.progress
        path = next(path for path in self._paths if path.end is best)
        if isinstance(landscape, MeanLandscape):
            return self._among_allowed(landscape, path, hits, certify)
        variables = self._space.variables(best.arrangement.structure)
        if path.shortage and not certify and len(variables) > _MOST_ROUGH_VARIABLES:
            return self._result(self._unpolished(best, self._how_far(path, None)), hits)
        with self._monitor.stage("polishing", self._work.conclusion):
            conclusion = on_one_thread(
                conclude, landscape, best.arrangement, self._digits, certify, progress
            )
        if not conclusion.is_polished and (path.shortage or budget.shortage):
            conclusion = conclusion._replace(reason=self._how_far(path, budget.shortage))
        return self._result(conclusion, hits)

    def _among_allowed(
        self, landscape: MeanLandscape, path: Progress, hits: int, certify: bool | None
    ) -> Optimum:
        best, progress = path.end, self._monitor.progress
        with self._monitor.stage("comparing", self._work.conclusion):
            found = on_one_thread(
                compared, landscape, best.arrangement, self._digits, certify, progress
            )
        if path.shortage and not found.compared:
            found = found._replace(reason=f"{found.reason}; {self._how_far(path, None)}")
        was_missed = found.compared and float(found.value) < best.value * (1 - _AS_COMPARED)
        return self._result(found, 0 if was_missed else hits)

    def interrupted(self) -> Optimum:
        best = self._monitor.lowest
        assert best is not None
        reason = f"the search was interrupted before it was polished, {self._so_far}"
        hits = sum(end.value <= best.value * (1 + SAME_MINIMUM) for end in self._ends)
        # A descent that is under way has reached its own value.
        hits = max(hits, min(1, len(self._paths)))
        return self._result(self._unpolished(best, reason), hits, interrupted=True)

    def _unpolished(self, best: Scored, reason: str) -> Conclusion:
        return unpolished(self._space, best.arrangement, self._digits, reason)

    @property
    def _ends(self) -> list[Scored]:
        return [path.end for path in self._paths]

    @property
    def _minima(self) -> list[tuple[Scored, int]]:
        return distinct_minima(self._ends, same_minimum(self._space))

    @property
    def _start_work(self) -> float:
        return max(costs.DESCENT, self._starts_work / len(self._paths))

    @property
    def _so_far(self) -> str:
        return f"after {len(self._paths)} start(s) and {self._hops} hop(s)"

    def _how_far(self, path: Progress, in_polish: Shortage | None) -> str:
        shortage = path.shortage or in_polish
        assert shortage is not None
        stage = "the last descent" if path.shortage else "the polish"
        reason = f"{_RAN_OUT[shortage]} ran out in {stage}, {self._so_far}"
        if path.shortage and path.end.value == self._monitor.first_value:
            reason += "; the design is still its start, unimproved"
        elif path.shortage and path.gain is not None:
            reason += f"; that descent had gained {100 * path.gain:.2g}%"
        if path.shortage:
            return f"{reason}; to go on, pass this design as the start"
        return f"{reason}; certify=True lifts the polish's budget" if shortage == "work" else reason

    def _task(self, deadline: float) -> _Task:
        return _Task(self._landscape, self._method, self._descent_work, deadline, self._monitor)

    def _explain_failure(self) -> None:
        space = self._space
        if any(path.shortage == "memory" for path in self._paths):
            raise OutOfMemoryError(
                f"There is not enough memory to search for {space.n} points in {space.dimension} "
                "factor(s). Use fewer points or factors."
            )
        imspe(space.design(self._ends[0].arrangement), space.criterion)  # May name the cause.
        raise InputError("The IMSPE is too small for floats at every start. Raise θ, or lower n.")

    def _result(self, conclusion: Conclusion, hits: int, interrupted: bool = False) -> Optimum:
        return Optimum(
            design=conclusion.design,
            value=conclusion.value,
            certified=conclusion.radius is not None,
            radius=conclusion.radius,
            reason=conclusion.reason,
            starts=len(self._paths),
            hits=hits,
            minima=_deferred(self._space, self._minima),
            interrupted=interrupted,
            fixed=self._space.fixed,
            hops=self._hops,
            model=self._space.criterion,
            compared=conclusion.compared,
        )


def _start(task: _Task, start: Arrangement | None, seed: tuple[int, int]) -> tuple[Progress, float]:
    landscape, rng = task.limited(task.descent_work), np.random.default_rng(seed)
    search = local_search(landscape, task.method, rng, task.monitor.found)
    if start is None:
        start = random_start(landscape, rng)
        # Where the allowed values leave large gaps a relaxed start misleads, so half are not.
        if isinstance(search, ExchangeSearch) and seed[1] % 2 == 0:
            start = search.relaxed(start)
    if merges_early(landscape.space, task.method):
        path = Progress(search.minimize(start), shortage=landscape.budget.shortage)
    else:
        path = Progress(search.approach(start), shortage=landscape.budget.shortage or "work")
    return path, landscape.budget.spent


def _hop(
    task: _Task, path: Progress, turn: Turn, seed: tuple[int, ...]
) -> tuple[Progress, int, float]:
    landscape, rng = task.limited(turn.work), np.random.default_rng(seed)
    found = hop(landscape, task.method, path, turn.hops, task.descent_work, rng, task.monitor.found)
    return *found, landscape.budget.spent


def _deferred(space: Space, found: Sequence[tuple[Scored, int]]) -> Deferred:
    def minimum(i: int) -> Minimum:
        design = space.design(found[i][0].arrangement)
        return Minimum(design, imspe(design, space.criterion, _MINIMA_DIGITS), found[i][1])

    entries = space.n * (space.n * space.dimension + space.sample_count)
    is_slow = entries > _QUICK_PROOF_ENTRIES or len(members(space.criterion)) > 1
    estimates = [(end.value, hits) for end, hits in found if is_slow]
    return Deferred(len(found), minimum, estimates)
