"""A bound under the designs in each box of a chart, and the variable in which to halve it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._model.enclosure import Enclosure
from .._model.errors import InputError
from .._model.model import Factor, Model
from .._model.precision import working_precision
from .charts import Chart, kinked_charts, merging_charts, plain_charts
from .groups import Group
from .kinked import Kinked
from .quadratic import lowest
from .smooth import Smooth
from .taylor import Taylor

import os
ORDER = int(os.environ.get("ORDER", 3))
MOST_IN_ONE_FACTOR = 6
_MOST_IN_MORE = {2: 4, 3: 2}
_MOST_REMEMBERED = 400_000
# A group alone decides how a box is halved, if at its centre it beats the target by this share.
_PROMISING = float(os.environ.get("PROM", 0.03))


class Verdicts(NamedTuple):
    """For each box: the bound, the variable to halve, and the IMSPE at its centre (or NaN)."""

    bound: np.ndarray
    variable: np.ndarray
    estimate: np.ndarray


def check_scope(model: Model, factors: Sequence[Factor], size: int) -> None:
    """Refuse what the charts and the enclosures do not cover."""
    dimension, cause = len(factors), ""
    kinked = [factor.kernel for factor in factors if not factor.kernel.is_even]
    if any(factor.kernel.is_constant for factor in factors):
        cause = "a factor with θ = 0 makes a continuum of optima. Leave that factor out"
    elif kinked and (dimension > 1 or size > 2):
        cause = "a kernel with a kink, such as a Matérn, is covered for two points in one factor"
    elif kinked and any(term.quadratic != 0 for term in kinked[0].terms):
        cause = "a kernel with both a kink and a Gaussian part is not covered"
    elif model.trend and (dimension > 1 or kinked or model.nugget != 0):
        cause = (
            "a trend above degree 0 is covered only in one factor, without a kink or a nugget, "
            "where every design determines it"
        )
    elif size > (MOST_IN_ONE_FACTOR if dimension == 1 else _MOST_IN_MORE.get(dimension, 0)):
        cause = (
            f"{size} point(s) in {dimension} factor(s) are past the limit of {MOST_IN_ONE_FACTOR} "
            f"points in one factor, {_MOST_IN_MORE[2]} in two and {_MOST_IN_MORE[3]} in three"
        )
    if cause:
        raise InputError(f"No global proof is possible here: {cause}. lower_bound still applies.")


class Bounds:
    """`accuracy` is about how far below the IMSPE a bound on a tiny box may stay."""

    def __init__(
        self, model: Model, factors: Sequence[Factor], size: int, target: float, accuracy: float
    ) -> None:
        self.target, self.accuracy, self._factors = target, accuracy, factors
        self.process: Smooth | Kinked
        if not factors[0].kernel.is_even:
            self.process, self.charts = Kinked(model, factors[0]), kinked_charts(size)
        else:
            self.process = Smooth(model, factors, size, accuracy / 30)
            self.charts = (
                merging_charts(size, self.process.reach())
                if model.nugget == 0
                else plain_charts(size, len(factors))
            )
        self._remembered: dict[tuple[Group, bytes], np.ndarray] = {}

    def imspe(self, chart: Chart, low: np.ndarray, high: np.ndarray, whole: bool = False) -> Taylor:
        with np.errstate(all="ignore"):
            return self.process.imspe(chart, low, high, ORDER, whole)

    def __call__(self, chart: Chart, low: np.ndarray, high: np.ndarray) -> Verdicts:
        count = len(low)
        bound, variable = np.full(count, -np.inf), np.zeros(count, dtype=int)
        estimate, is_open = np.full(count, np.nan), np.ones(count, dtype=bool)
        parts = zip(chart.groups, chart.spans, strict=True) if len(chart.groups) > 1 else ()
        for group, span in sorted(parts, key=lambda part: part[0].size):
            if not (boxes := np.flatnonzero(is_open)).size:
                break
            given = self._given(group, low[boxes, span], high[boxes, span])
            bound[boxes] = np.maximum(bound[boxes], given.bound)
            variable[boxes] = given.variable + span.start
            is_promising = given.estimate > (1 + _PROMISING) * self.target
            is_open[boxes] = ~(is_promising | (given.bound > self.target))
        if (boxes := np.flatnonzero(is_open)).size:
            whole = _verdicts(self.imspe(chart, low[boxes], high[boxes]), high[boxes] - low[boxes])
            bound[boxes] = np.maximum(bound[boxes], whole.bound)
            variable[boxes], estimate[boxes] = whole.variable, whole.estimate
        return Verdicts(bound, variable, estimate)

    def _given(self, group: Group, low: np.ndarray, high: np.ndarray) -> Verdicts:
        """The bounds given one group alone. Many boxes share a group's part."""
        if len(self._remembered) > _MOST_REMEMBERED:
            self._remembered.clear()
        keys = [(group, box.tobytes()) for box in np.hstack([low, high])]
        if new := {key: i for i, key in enumerate(keys) if key not in self._remembered}:
            boxes = list(new.values())
            self._remembered.update(zip(new, self._new(group, low[boxes], high[boxes]), strict=True))
        bound, variable, estimate = np.array([self._remembered[key] for key in keys]).T
        return Verdicts(bound, variable.astype(int), estimate)

    def _new(self, group: Group, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            given = self.process.given(group, low, high, ORDER, self.target)
        if given is None:
            return np.tile([-np.inf, 0, np.nan], (len(low), 1))
        function, cap = given
        bound, variable, estimate = _verdicts(function, high - low)
        is_usable = ~np.isnan(cap)
        bound = np.where(is_usable, np.minimum(bound, cap), -np.inf)
        return np.column_stack([bound, variable, np.where(is_usable, estimate, np.nan)])

    def centre(self, chart: Chart, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The points at the centre of one box, in the model's own coordinates, as floats."""
        middle = (low + high)[None] / 2
        points = Taylor.block(chart.points(Taylor.variables(middle, middle, 1))).centre[0]
        with working_precision(64):
            ends = np.array([[float(Enclosure()(x)) for x in (f.low, f.high)] for f in self._factors])
        return np.clip(ends.mean(axis=1) + points * np.ptp(ends, axis=1) / 2, *ends.T)


def _verdicts(function: Taylor, widths: np.ndarray) -> Verdicts:
    with np.errstate(all="ignore"):
        bound, _ = lowest(function)
        # The highest terms stand in for the remainder, which is what keeps a bound low.
        terms = function.terms
        weights = np.select([terms.degrees == 1, terms.degrees == 2], [float(os.environ.get("W1",0.02)), float(os.environ.get("W2",0.2))], 1)
        sizes = np.nan_to_num(abs(function.coefficients[:, 0, 0]), nan=0, posinf=0)
        scores = sizes @ (terms.exponents * weights[:, None])
        # A variable that the polynomial hardly shows may still hold up the remainder.
        shares = scores / (scores.max(axis=1, keepdims=True) + 1e-300)
        variable = (shares + widths / (widths.min(axis=1, keepdims=True) * float(os.environ.get("ASP",1000)))).argmax(axis=1)
    return Verdicts(bound, variable, function.centre[:, 0, 0])
