"""One stage under other priors for θ, on the choosing set of simulators."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.stats import norm, qmc

import imspe_sym as im

from .measure import Result
from .prediction import Method, compare, summary, unknown_theta
from .simulators import SETS

MEMBERS, NUGGET, REPEATS = 32, 1e-6, 4


class Prior(NamedTuple):
    """Log-normal for each factor on [−1, 1], with the median `total` / D."""

    kernel: str
    total: float
    sigma: float

    def __call__(self, factors: int, n: int, seed: int) -> np.ndarray:
        draws = norm.ppf(qmc.Sobol(factors, rng=seed).random(MEMBERS))
        thetas = self.total / factors * np.exp(self.sigma * draws)
        domain = [(-1, 1)] * factors
        members = [
            im.Model(theta.tolist(), self.kernel, domain=domain, nugget=NUGGET) for theta in thetas
        ]
        return (np.array(im.optimize(im.Ensemble(members), n, seed=seed).design, float) + 1) / 2


PRIORS = [
    Prior("gaussian", 1.2, 1.5),
    Prior("gaussian", 0.1, 1.5),
    Prior("matern52", 1.2, 1),
    Prior("matern52", 0.04, 1),
]


def run() -> Iterator[Result]:
    methods = {"the default prior": Method(unknown_theta)}
    methods |= {f"{p.kernel}, median {p.total}/D, σ = {p.sigma}": Method(p) for p in PRIORS}
    yield from summary("choosing", methods, compare(SETS["choosing"], methods, REPEATS))
