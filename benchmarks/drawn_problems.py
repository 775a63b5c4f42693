"""Search problems on the unit cube, drawn at random as practitioners bring them."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

import imspe_sym as im

from .simulators import SIMULATORS

LOWEST_THETA, HIGHEST_THETA = 1e-4, 10
KERNELS = ["gaussian"] * 4 + ["matern52"] * 2 + ["matern32", "matern72", "exponential"]
WEIGHTS = ["norm(0.5, 0.2)", "beta(2, 3)", "triang(0.3)", "expon(0, 0.5)"]


class Problem(NamedTuple):
    """`n` counts the fixed runs too. `options` are further arguments of the model."""

    theta: list[float]
    kernel: str
    n: int
    fixed: list[list[float]]
    options: dict[str, Any]

    @property
    def model(self) -> im.Model:
        return im.Model(self.theta, self.kernel, domain=(0, 1), **self.options)

    def __str__(self) -> str:
        sizes = f"N = {self.n}, D = {len(self.theta)}, {self.kernel}"
        extras = [f"{len(self.fixed)} fixed"] * bool(self.fixed)
        extras += [f"{name} {value}" for name, value in self.options.items()]
        return ", ".join([sizes, f"θ {min(self.theta):g} to {max(self.theta):g}", *extras])


def drawn(seed: int) -> Problem:
    """θ is even in 2 of 5 problems, uneven in 2, and fitted to a simulator in 1."""
    rng = np.random.default_rng([seed, 2])
    kernel = str(rng.choice(KERNELS))
    theta = fitted_theta(rng, kernel) if seed % 5 == 4 else drawn_theta(rng, seed % 2 == 0)
    theta = [float(f"{x:.2g}") for x in np.clip(theta, LOWEST_THETA, HIGHEST_THETA)]
    n = min(100, int(rng.integers(4 * len(theta), 10 * len(theta) + 1)))
    fixed, options = [], {}
    if rng.random() < 0.3:
        count = int(n * rng.uniform(0.3, 0.9))
        fixed = qmc.LatinHypercube(len(theta), rng=rng).random(count).round(4).tolist()
    if rng.random() < 0.25:
        options["trend"] = [None, 1, 1, 2 if n > (len(theta) + 2) ** 2 / 2 else 1][rng.integers(4)]
    if rng.random() < 0.2:
        options["nugget"] = float(f"{10 ** rng.uniform(-10, -1):.1g}")
    if rng.random() < 0.2:
        options["weight"] = str(rng.choice(WEIGHTS))
    return Problem(theta, kernel, n, fixed, options)


def drawn_theta(rng: np.random.Generator, is_even: bool) -> np.ndarray:
    dimension = int(rng.integers(2, 13))
    ends = np.log([LOWEST_THETA, HIGHEST_THETA])
    if is_even:
        return np.full(dimension, np.exp(rng.uniform(*ends)))
    if rng.random() < 0.5:
        return np.exp(rng.uniform(*ends, dimension))
    return np.exp(rng.normal(rng.uniform(-6, 0), 1.5, dimension))


def fitted_theta(rng: np.random.Generator, kernel: str) -> np.ndarray:
    """By scikit-learn's maximum likelihood, from a Latin hypercube of one simulator."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern

    simulator, ranges = SIMULATORS[rng.integers(len(SIMULATORS))]
    runs = qmc.LatinHypercube(len(ranges), rng=rng).random(int(rng.integers(5, 11)) * len(ranges))
    responses = simulator(*qmc.scale(runs, *np.transpose(ranges)).T)
    scales = np.ones(len(ranges)), (0.1, 1e4)
    nu = {"exponential": 0.5, "matern32": 1.5, "matern52": 2.5, "matern72": 2.5}.get(kernel)
    shape = RBF(*scales) if nu is None else Matern(*scales, nu=nu)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        fit = GaussianProcessRegressor(ConstantKernel() * shape, alpha=1e-8, normalize_y=True)
        lengths = fit.fit(runs, responses).kernel_.k2.length_scale
    return {"gaussian": 0.5 / lengths**2, "exponential": 1 / lengths}.get(kernel, 1 / lengths**2)
