"""The usual designs that need no model, on the unit box."""

import warnings

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import qmc

SWAPS_A_COORDINATE = 40


def latin_hypercube(factors: int, n: int, seed: int) -> np.ndarray:
    return qmc.LatinHypercube(factors, optimization="random-cd", rng=seed).random(n)


def sobol(factors: int, n: int, seed: int) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        return qmc.Sobol(factors, rng=seed).random(n)


def maxpro_criterion(runs: np.ndarray) -> tuple[float, np.ndarray]:
    """log Σ 1 / Π (x_ik − x_jk)² over the pairs of runs, and its gradient."""
    gaps = runs[:, None] - runs[None]
    # A line search may push two runs onto one face of the box.
    squares = gaps**2 + 1e-24
    logs = -np.log(squares).sum(-1)
    np.fill_diagonal(logs, -np.inf)
    total = logsumexp(logs)
    return total - np.log(2), -4 * (np.exp(logs - total)[..., None] * gaps / squares).sum(1)


def maxpro(factors: int, n: int, seed: int) -> np.ndarray:
    """The maximum projection design of Joseph, Gul and Ba (2015).

    The criterion is infinite where two runs share a coordinate, so a descent cannot reorder a
    factor's values. Annealing among Latin hypercubes chooses the order first.
    """
    rng = np.random.default_rng(seed)
    runs = qmc.LatinHypercube(factors, scramble=False, rng=rng).random(n)

    def terms(i: int) -> np.ndarray:
        products = (runs - runs[i]).prod(1)
        products[i] = np.inf
        return products**-2

    total = np.exp(maxpro_criterion(runs)[0])
    for temperature in np.geomspace(0.3, 0.003, SWAPS_A_COORDINATE * runs.size) / n:
        i, k = rng.integers(n), rng.integers(factors)
        j = (i + rng.integers(1, n)) % n
        before = (terms(i) + terms(j)).sum()
        runs[[i, j], k] = runs[[j, i], k]
        change = (terms(i) + terms(j)).sum() - before
        if change < total * temperature * rng.exponential():
            total += change
        else:
            runs[[i, j], k] = runs[[j, i], k]

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = maxpro_criterion(x.reshape(n, factors) / scale)
        return value, gradient.ravel() / scale

    # The first trial step has length 1, which must be less than the gap between two levels.
    scale = 4 * n
    found = minimize(objective, scale * runs.ravel(), jac=True, bounds=[(0, scale)] * runs.size)
    return found.x.reshape(n, factors) / scale
