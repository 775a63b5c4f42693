"""One stage under other priors for θ, on the choosing set of simulators."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.stats import norm, qmc

import imspe_sym as im

from .measure import Result
from .prediction import Method, compare, summary
from .simulators import SETS

REPEATS = 4
# From the number of factors and a seed, on the unit box.
Prior = Callable[[int, int], im.Ensemble]


def log_normal(total: float, sigma: float, count: int) -> Prior:
    """Independent in each factor, with the median `total` / D on [−1, 1]."""

    def prior(factors: int, seed: int) -> im.Ensemble:
        draws = norm.ppf(qmc.LatinHypercube(factors, scramble=False, rng=seed).random(count))
        thetas = 4 * total / factors * np.exp(sigma * draws)
        return im.Ensemble([im.Model(theta, domain=(0, 1), nugget=1e-6) for theta in thetas])

    return prior


PRIORS: dict[str, Prior] = {
    "one guess, 1.2/D": log_normal(1.2, 0, 1),
    "median 1.2/D, no shared scale": log_normal(1.2, 1.5, 24),
    "the default": lambda factors, seed: im.Ensemble.unknown([(0, 1)] * factors, seed=seed),
    "the default with matern52": lambda factors, seed: im.Ensemble.unknown(
        [(0, 1)] * factors, "matern52", seed=seed
    ),
}


def method(prior: Prior) -> Method:
    def first(factors: int, n: int, seed: int) -> np.ndarray:
        best = im.optimize(prior(factors, seed), n, seed=seed, digits=3, progress=False)
        return np.array(best.design)

    return Method(first)


def run() -> Iterator[Result]:
    methods = {label: method(prior) for label, prior in PRIORS.items()}
    yield from summary("choosing", methods, compare(SETS["choosing"], methods, REPEATS))
