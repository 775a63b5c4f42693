"""A bound under the designs in each box of a chart, and the variable in which to halve it.

Boxes come as two arrays (boxes, variables), of their low and high ends. The tests run from the
cheapest on: the chart's conditions, the bounds given one group and given all points (`Partial`),
and an enclosure of the IMSPE itself. A box leaves as soon as one of them is above the target.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..._base.caches import cached_property
from ..._base.precision import working_precision
from ..._exact.enclosure import Enclosure
from ..._model.model import Factor, Model
from ..._problem.symmetry import alike_factors
from ..arithmetic.taylor import Taylor
from ..arithmetic.trials import Reason, Trial
from ..cover.charts import Chart, kinked_charts, merging_charts, plain_charts
from ..cover.groups import Chain, Group, Lone
from ..enclose.factored import Factored
from ..enclose.kinked import Kinked
from ..enclose.partial import Partial
from ..enclose.smooth import Smooth

# The degrees of the polynomials: for the IMSPE itself, and for the cheaper tests.
_ORDER, _TEST_ORDER = 3, 2
# Two points in two factors with a large θ have wide plateaus, where a higher degree saves boxes.
_HIGH_ORDER = 5
_MOST_REMEMBERED = 400_000
# A process of many functions is first tried without those below these shares of the target,
# until a bound is within _TIGHT times what they leave out.
_MANY_FUNCTIONS, _ROUGH, _TIGHT = 20, (3e-4, 5e-6), 2
# A box skips the tests of its groups, the test of all its points and the IMSPE, in turn, once an
# earlier test has this much promise.
_SURE, _LIKELY, _FAINT = 0.5, 0.2, 1e-30
_SMALL = 2.0**-12
# From this many points on, it pays to test parts of a chain alone.
_MANY_POINTS = 4
# Points in one factor strain an enclosure alike, which its polynomial's terms often hide.
_ONE_FACTOR_ASPECT = 8
# The leads at a box's centre that make a test promising: `excess` for a group and for all points,
# which is at most 1, and `tail` as a share of the target.
_GROUP_LEAD, _WHOLE_LEAD, _TAIL_LEAD = 0.2, 0.8, 0.03
# Boxes that single points are allowed in are halved at least this often, and to this width at most.
_ALLOWED_DEPTH, _FINEST_ALLOWED = 12, 2.0**-8


class Bounds:
    """`accuracy` is about how far below the IMSPE a bound on a tiny box may stay."""

    def __init__(
        self, model: Model, factors: Sequence[Factor], size: int, target: float, accuracy: float
    ) -> None:
        self.target, self.accuracy, self.factors, self.size = target, accuracy, factors, size
        self.process: Smooth | Kinked
        self._rougher: list[Smooth] = []
        self._factored: Factored | None = None
        if not factors[0].kernel.is_even:
            self.process, self.charts = Kinked(model, factors[0]), kinked_charts(size)
        else:
            self.process = Smooth(model, factors, size, accuracy / 30, target)
            if self.process.is_direct and len(self.process) > _MANY_FUNCTIONS:
                sizes = (share * target for share in _ROUGH if share * target > accuracy)
                self._rougher = [Smooth(model, factors, size, x, target) for x in sizes]
                if size == len(factors) == 2 and model.nugget == 0:
                    self._factored = Factored(self.process.expansions, model.trend == 0)
            self.charts = (
                merging_charts(size, self.process.reach())
                if model.nugget == 0
                else plain_charts(size, len(factors))
            )
        self.charts = [replace(chart, alike=alike_factors(factors)) for chart in self.charts]
        self.partial = (
            Partial.of(self.process, size, target) if isinstance(self.process, Smooth) else None
        )
        self._remembered: dict[tuple[Group, bytes], np.ndarray] = {}

    def imspe(self, chart: Chart, low: np.ndarray, high: np.ndarray, whole: bool = False) -> Taylor:
        """The shortened process's IMSPE, which is the lower; or, if `whole`, the model's own.

        The functions left out are known only by their size, which the divided differences of close
        points magnify by many digits. So more are kept, until the rest hardly widens the enclosure.
        """
        with np.errstate(all="ignore"):
            function = self.process.imspe(chart, low, high, _ORDER)
            if not whole or isinstance(self.process, Kinked):
                return function
            enough = 2 * function.radius + self.accuracy
            for process in self.process.refinements():
                function = process.imspe(chart, low, high, _ORDER, whole)
                if (function.radius <= enough)[np.isfinite(enough)].all():
                    break
            return function

    def __call__(self, chart: Chart, low: np.ndarray, high: np.ndarray) -> tuple[Trial, np.ndarray]:
        """All tests, the cheap ones first; and the IMSPE at the centres where it was needed."""

        def still_open(promise: float) -> np.ndarray:
            return np.flatnonzero((trial.bound <= self.target) & (trial.promise < promise))

        with np.errstate(all="ignore"):
            trial, estimate = chart.outside(low, high, self.allowed), np.full(len(low), np.nan)
            for number, group, span in self._parts(chart):
                if (boxes := still_open(_SURE)).size:
                    given = self._given(group, low[boxes, span], high[boxes, span])
                    given = given._replace(
                        variable=given.variable + span.start, given=given.given + number
                    )
                    trial = trial.with_best_of(given, boxes)
            # With a nugget points may coincide, and there this test could only mislead.
            if self.partial and chart.reach and (boxes := still_open(_LIKELY)).size:
                trial = trial.with_best_of(
                    self._tests(chart.groups, low[boxes], high[boxes]), boxes
                )
            # A test that has not kept its promise on so small a box will not keep it.
            is_small = (high - low).max(axis=1) < _SMALL
            trial.promise[is_small] = 0
            boxes = still_open(_FAINT)
            for process, order in self._enclosures_to_try(chart):
                if not boxes.size:
                    break
                function = process.imspe(chart, low[boxes], high[boxes], order)
                last = Trial.of(function, high[boxes] - low[boxes], self.target, -np.inf)
                # The finer process has the last word on how to halve.
                trial.promise[boxes] = 0
                last = last._replace(promise=np.ones(len(boxes))).by(Reason.IMSPE)
                trial = trial.with_best_of(last, boxes)
                centre = function.centre[:, 0, 0]
                # Where an enclosure has failed, its centre may be any number.
                is_enclosed = np.isfinite(last.bound)
                estimate[boxes] = np.where(is_enclosed, centre + process.rest, np.nan)
                is_tight = (centre - last.bound < _TIGHT * process.rest) | is_small[boxes]
                boxes = boxes[is_tight & (last.bound <= self.target)]
        if len(self.factors) == 1 and self.size > 2:
            trial = trial.within_aspect(high - low, _ONE_FACTOR_ASPECT)
        return trial, estimate

    def _enclosures_to_try(self, chart: Chart) -> list[tuple[Smooth | Kinked | Factored, int]]:
        """The enclosures to try in turn, each with its degree."""
        if self._factored and all(isinstance(group, Lone) for group in chart.groups):
            return [(self._factored, _HIGH_ORDER)]
        return [(process, _ORDER) for process in (*self._rougher, self.process)]

    def _parts(self, chart: Chart) -> Iterator[tuple[int, Group, slice]]:
        """The points that are tested alone, each with its number in a `Trial` and its variables.

        They are the groups, and the shortest runs of neighbours within a chain that can be tested.
        A run's number is its first point's, from 1, plus the number of groups.
        """
        if self.partial is None:
            return
        least, count = max(2, self.partial.trend), len(chart.groups)
        for number, (group, span) in enumerate(zip(chart.groups, chart.spans, strict=True), 1):
            if isinstance(group, Chain) and group.size > least and self.size >= _MANY_POINTS:
                run = replace(group, size=least)
                for first in range(span.start, span.stop - least + 1):
                    yield count + 1 + first, run, slice(first, first + least)
            if least <= group.size < self.size:
                yield number, group, span

    @cached_property
    def allowed(self) -> np.ndarray:
        """Boxes that hold every point of every design which is not above the target."""
        lone = Lone(len(self.factors))
        low, high = np.array(lone.bounds, dtype=float).T[:, None]
        if self.partial is None or self.partial.trend > 1 or self.size == 1:
            return np.stack([low, high], axis=1)
        kept: list[np.ndarray] = []
        while len(low):
            with np.errstate(all="ignore"):
                trial = self._tests((lone,), low, high)
            is_open = trial.bound <= self.target
            is_wide = (high - low)[np.arange(len(low)), trial.variable] > _FINEST_ALLOWED
            again = is_open & is_wide & ((trial.promise > 0) | (len(kept) < _ALLOWED_DEPTH))
            kept.append(np.stack([low, high], axis=1)[is_open & ~again])
            low, high = halves(low[again], high[again], trial.variable[again])
        return np.concatenate(kept)

    def _given(self, group: Group, low: np.ndarray, high: np.ndarray) -> Trial:
        """The tests that are given one group alone. Many boxes share a group's part."""
        if len(self._remembered) > _MOST_REMEMBERED:
            self._remembered.clear()
        keys = [(group, box.tobytes()) for box in np.hstack([low, high])]
        if new := {key: i for i, key in enumerate(keys) if key not in self._remembered}:
            boxes = list(new.values())
            found = np.column_stack(self._tests((group,), low[boxes], high[boxes]))
            self._remembered.update(zip(new, found, strict=True))
        found = np.array([self._remembered[key] for key in keys]).T
        bound, _, promise, _, _ = found
        _, variable, _, reason, given = found.astype(int)
        return Trial(bound, variable, promise, reason, given)

    def _tests(self, groups: Sequence[Group], low: np.ndarray, high: np.ndarray) -> Trial:
        assert self.partial is not None and isinstance(self.process, Smooth)
        values, level = (
            self.process.observed(groups, low, high, _TEST_ORDER, False),
            self.partial.level,
        )
        lead = _WHOLE_LEAD if values.shape[1] == self.size else _GROUP_LEAD
        trial = Trial.of(self.partial.excess(values), high - low, 0, lead)
        trial = trial._replace(bound=np.where(trial.bound > 0, level, 0)).by(Reason.EIGENVALUE)
        if values.shape[1] == self.size:
            return trial
        tail = Trial.of(
            self.partial.tail(values), high - low, self.target, _TAIL_LEAD * self.target
        )
        return trial.with_best_of(tail._replace(bound=np.minimum(tail.bound, level)).by(Reason.SUM))

    def centre(self, chart: Chart, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The points at the centre of one box, in the model's own coordinates, as floats."""
        middle = (low + high)[None] / 2
        points = Taylor.block(chart.points(Taylor.variables(middle, middle, 1))).centre[0]
        with working_precision(64):
            ends = np.array(
                [[float(Enclosure()(x)) for x in (f.low, f.high)] for f in self.factors]
            )
        return np.clip(ends.mean(axis=1) + points * np.ptp(ends, axis=1) / 2, *ends.T)


def halves(
    low: np.ndarray, high: np.ndarray, variable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each box's two halves, side by side."""
    boxes = np.arange(len(low))
    middle = (low[boxes, variable] + high[boxes, variable]) / 2
    low, high = np.repeat(low, 2, axis=0), np.repeat(high, 2, axis=0)
    high[2 * boxes, variable] = low[2 * boxes + 1, variable] = middle
    return low, high
