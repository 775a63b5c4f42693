"""The IMSPE of lone points on a box, with L and R as products over the factors.

This takes every product of the factors' functions without ever listing them. Like 1 − tr(L⁻¹R)
itself, it is tight only where little cancels.
"""

import functools
import operator
from collections.abc import Sequence

import numpy as np

from ..._base.precision import working_precision
from ..arithmetic.taylor import Constant, Taylor
from ..cover.charts import Chart
from .expansion import Expansion


class Factored:
    """For a known or a constant mean, and no nugget. It gives a bound under the IMSPE."""

    rest = 0.0

    def __init__(self, expansions: Sequence[Expansion], has_mean: bool) -> None:
        self._expansions, self._has_mean = expansions, has_mean
        with working_precision(256):
            grams = [e.basis.gram[: e.kept, : e.kept] for e in expansions]
            self._grams = list(map(Constant.of_balls, grams))
            self._means = [Constant.of_balls(e.basis.moments[0, : e.kept]) for e in expansions]
            self._variance = Constant.of_balls(np.prod([gram.trace() for gram in grams]))

    def imspe(self, chart: Chart, low: np.ndarray, high: np.ndarray, order: int) -> Taylor:
        dimension, parts = len(self._expansions), []
        for k, expansion in enumerate(self._expansions):
            x = Taylor.variables(low[:, k::dimension], high[:, k::dimension], order)
            values = Taylor.block([[expansion.apply(each, 1)[1:-1, :] for each in x]])
            sums = (
                values.T @ values,
                values.T @ values.premultiplied(self._grams[k]),
                values.premultiplied(self._means[k]),
            )
            parts.append([each.embedded(low.shape[1], k, dimension) for each in sums])
        left, right, means = (functools.reduce(operator.mul, x) for x in zip(*parts, strict=True))
        if self._has_mean:
            ones = left.constant(np.ones(len(chart.groups)))
            left = Taylor.block([[left.constant(0), ones], [ones.T, left]])
            right = Taylor.block([[right.constant(1), means], [means.T, right]])
        function = -left.inverse().dot(right) + self._variance
        # Every coordinate strains the enclosure alike, over its factor's correlation length.
        function.strain = (high - low) / np.resize(
            [e.length for e in self._expansions], low.shape[1]
        )
        return function
