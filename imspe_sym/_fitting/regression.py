"""θ and the noise from responses, by scikit-learn's Gaussian process regression.

    cov = variance · (correlation + nugget·I + a wide prior on the trend's coefficients)

The wide prior stands for the unknown trend. Points are in [−1, 1], and responses are standardised.
"""

import functools
import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from .._model.kernels import as_kernel
from .._model.model import Model
from .correlation import Correlation

RATES, VARIANCES = (1e-6, 1e3), (1e-3, 1e6)
# The least nugget is the jitter of a fit without noise.
NUGGETS = (1e-8, 1e2)
_TREND_VARIANCE = 10.0
# A few runs say little about θ, so log θ has a weak normal prior about 1/D², with this deviation.
_PRIOR_DEVIATION = 2.5
# Noise is taken to be real if it raises the log likelihood by this much.
_NOISE_EVIDENCE = 2.0
# Descents for so many runs; more runs make each dearer, and the likelihood simpler.
_STARTS, _FEWEST_STARTS, _FEW_RUNS, _MOST_STEPS = 6, 1, 100, 80
# θ is fitted to no more runs than this, chosen at random.
_MOST_RUNS = 400
_FIRST_LOG_NUGGETS = (-9.0, -2.0)


class Regression(NamedTuple):
    """`regressor` predicts the standardised response. `misfit` is what was minimised."""

    regressor: GaussianProcessRegressor
    rates: np.ndarray
    variance: float
    nugget: float
    misfit: float

    @property
    def evidence(self) -> float:
        """About the log likelihood that it gains over responses that are independent."""
        return len(self.regressor.L_) / 2 * math.log(2 * math.pi * math.e) - self.misfit

    def left_out_errors(self) -> np.ndarray:
        """Of predicting each run from the others, with the same θ."""
        factor = self.regressor.L_
        inverse = scipy.linalg.solve_triangular(factor, np.eye(len(factor)), lower=True)
        return self.regressor.alpha_ / np.square(inverse).sum(axis=0)


def regress(
    points: np.ndarray, responses: np.ndarray, template: Model, nugget: float | None, seed: int
) -> Regression:
    """With `nugget` None there is noise only if the responses show it."""
    rng, some = np.random.default_rng(seed), np.arange(len(points))
    if len(points) > _MOST_RUNS:
        some = rng.choice(some, _MOST_RUNS, replace=False)
    fitted = functools.partial(_fitted, points[some], responses[some], template, rng)
    found = fitted(max(nugget or 0.0, NUGGETS[0]))
    if nugget is None and (noisy := fitted(None)).misfit < found.misfit - _NOISE_EVIDENCE:
        found = noisy
    if len(some) < len(points):
        whole = GaussianProcessRegressor(found.regressor.kernel_, alpha=0.0, optimizer=None)
        whole.fit(points, responses)
        found = found._replace(regressor=whole, misfit=-whole.log_marginal_likelihood_value_)
    return found


def _fitted(
    points: np.ndarray,
    responses: np.ndarray,
    template: Model,
    rng: np.random.Generator,
    nugget: float | None,
) -> Regression:
    count, dimension = points.shape
    usual = np.full(dimension, 1 / dimension**2)
    noise = kernels.WhiteKernel(nugget or 1.0, "fixed" if nugget else NUGGETS)
    shape = Correlation(_blocks(template, dimension), usual, RATES) + noise
    if template.trend is not None:
        trend = kernels.DotProduct(1.0, "fixed") ** template.trend
        shape += kernels.ConstantKernel(_TREND_VARIANCE, "fixed") * trend
    # The parameters are logarithms: of the variance, of each rate, and of a free nugget.
    tries = max(_FEWEST_STARTS, round(_STARTS * min(1.0, _FEW_RUNS / count) ** 1.5))
    starts = np.zeros((tries, 1 + dimension + (nugget is None)))
    starts[:, 1 : 1 + dimension] = np.log(usual) + 1 + rng.normal(size=(tries, dimension))
    starts[:, 1 : 1 + dimension] += np.linspace(0, 3, tries)[:, None]
    starts[:, 1 + dimension :] = rng.uniform(*_FIRST_LOG_NUGGETS, (tries, 1))
    search = _Search(starts, np.log(usual))
    regressor = GaussianProcessRegressor(
        kernels.ConstantKernel(1.0, VARIANCES) * shape, alpha=0.0, optimizer=search
    )
    with warnings.catch_warnings(), np.errstate(divide="ignore", invalid="ignore"):
        # A fit at its bounds is reported in the user's terms, and a flat step is no fault.
        warnings.simplefilter("ignore", ConvergenceWarning)
        regressor.fit(points, responses)
    variance, *others = np.exp(regressor.kernel_.theta)
    found = np.array(others[:dimension]), variance, nugget or others[-1]
    return Regression(regressor, *found, -regressor.log_marginal_likelihood_value_)


class _Search(NamedTuple):
    """scikit-learn's `optimizer`: descents from our own starts, with the prior on θ added."""

    starts: np.ndarray
    centre: np.ndarray

    def __call__(self, misfit: Callable[..., Any], _: Any, bounds: np.ndarray) -> tuple[Any, float]:
        def with_prior(logs: np.ndarray) -> tuple[float, np.ndarray]:
            value, slopes = misfit(logs)
            rates = slice(1, 1 + len(self.centre))
            away = (logs[rates] - self.centre) / _PRIOR_DEVIATION
            slopes[rates] += away / _PRIOR_DEVIATION
            # The line search backs off from a large value, but gives up at ∞.
            return min(value, math.ldexp(1, 100)) + away @ away / 2, slopes

        options = {"jac": True, "bounds": bounds, "options": {"maxiter": _MOST_STEPS, "ftol": 1e-7}}
        ends = [scipy.optimize.minimize(with_prior, start, **options) for start in self.starts]
        best = min(ends, key=lambda end: end.fun)
        return best.x, best.fun


def _blocks(template: Model, dimension: int) -> list[tuple[Any, list[int]]]:
    own = template.kernels(dimension)
    if template.radial or set(own) == {as_kernel("gaussian")}:
        return [(own[0], list(range(dimension)))]
    return [(kernel, [k]) for k, kernel in enumerate(own)]
