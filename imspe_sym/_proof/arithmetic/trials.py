"""What one test says about each box: a bound, and how to halve the box for a better one.

Only the bound is part of a proof. The rest steers the search, and costs only time if it is wrong.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .quadratic import lowest
from .taylor import Taylor

# How much the linear and the middle terms count beside the highest, in choosing a variable.
_LINEAR, _MIDDLE = 0.1, 0.5
# No side of a box gets much more than this many times as long as another.
_ASPECT = 1000
# Where an enclosure fails, it is taken to be this many times as wide as its polynomial.
_FAILED = 30


class Reason(IntEnum):
    """Why a box is closed. The values are the letters of a certificate."""

    NONE = 0
    OUTSIDE = ord("o")  # It breaks a condition of its chart.
    POINT = ord("p")  # One point is where it alone excludes every design.
    EIGENVALUE = ord("e")
    SUM = ord("s")
    IMSPE = ord("i")
    CONVEX = ord("c")


class Trial(NamedTuple):
    """`promise` runs from 0, if halving will not make the test succeed, to 1, if it has.

    The bound comes by `reason`, given the chart's group number `given` from 1, or 0 for all.
    Past the groups, the numbers go on with the runs of neighbours that start at each point.
    """

    bound: np.ndarray
    variable: np.ndarray
    promise: np.ndarray
    reason: np.ndarray
    given: np.ndarray

    @staticmethod
    def plain(bound: np.ndarray, variable: np.ndarray, promise: np.ndarray) -> "Trial":
        return Trial(bound, variable, promise, np.zeros_like(variable), np.zeros_like(variable))

    @staticmethod
    def nothing(count: int) -> "Trial":
        return Trial.plain(np.zeros(count), np.zeros(count, dtype=int), np.zeros(count))

    def by(self, reason: Reason) -> "Trial":
        return self._replace(reason=np.full(len(self.bound), reason))

    @staticmethod
    def of(function: Taylor, widths: np.ndarray, threshold: float, least_lead: float) -> "Trial":
        """Bound a function. It is promising if its centre leads the threshold by `least_lead`."""
        bound, terms = lowest(function), function.terms
        lead = function.centre[:, 0, 0] - threshold
        slack = np.fmin(lead + threshold - bound, _FAILED * function.polynomial().norm[:, 0, 0])
        # The more variables, the more boxes it takes to gain the same accuracy.
        promise = np.nan_to_num(lead / slack).clip(1e-9, 1) ** (terms.count / 4)
        # The highest terms stand in for the remainder, which is what keeps a bound low.
        weights = np.select(
            [terms.degrees == terms.order, terms.degrees == 1], [1, _LINEAR], _MIDDLE
        )
        sizes = np.nan_to_num(abs(function.coefficients[:, 0, 0]), posinf=0)
        scores = sizes @ (terms.exponents * weights[:, None])
        if function.strain is not None:
            is_visible = function.radius[:, 0] < scores.max(axis=1, keepdims=True)
            scores = np.where(is_visible, scores, np.nan_to_num(function.strain, posinf=0))
        scores /= scores.max(axis=1, keepdims=True) + 1e-300
        scores += widths / (_ASPECT * widths.min(axis=1, keepdims=True))
        return Trial.plain(bound, scores.argmax(axis=1), np.where(lead > least_lead, promise, 0))

    def within_aspect(self, widths: np.ndarray, aspect: float) -> "Trial":
        """Halve the longest side instead, if it is `aspect` times as long as the chosen one."""
        chosen = widths[np.arange(len(widths)), self.variable]
        is_thin = widths.max(axis=1) >= aspect * chosen
        return self._replace(variable=np.where(is_thin, widths.argmax(axis=1), self.variable))

    def with_best_of(self, other: "Trial", boxes: np.ndarray | slice = slice(None)) -> "Trial":
        """The higher bound and the more promising variable. `other` is for some of the boxes."""
        bound, variable, promise, reason, given = (x.copy() for x in self)
        is_higher = other.bound > bound[boxes]
        reason[boxes] = np.where(is_higher, other.reason, reason[boxes])
        given[boxes] = np.where(is_higher, other.given, given[boxes])
        variable[boxes] = np.where(other.promise > promise[boxes], other.variable, variable[boxes])
        bound[boxes] = np.fmax(bound[boxes], other.bound)
        promise[boxes] = np.fmax(promise[boxes], other.promise)
        return Trial(bound, variable, promise, reason, given)
