"""The judge of a design: how well a Gaussian process fitted to its runs predicts a simulator.

It uses nothing from the package, and treats every design alike. Runs lie in the unit box.
"""

import functools

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from .simulators import Simulator

JITTER, STARTS, FRESH_POINTS = 1e-8, 4, 2000
LOWEST_THETA, HIGHEST_THETA = 4e-5, 800


def correlation(a: np.ndarray, b: np.ndarray, theta: np.ndarray) -> np.ndarray:
    return np.exp(-cdist(a, b, "sqeuclidean", w=theta))


def krige(kernel: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The constant mean, the weights of the runs, and the kernel's Cholesky factor."""
    factor, _ = cho_factor(kernel + JITTER * np.eye(len(y)), lower=True)
    of_y, of_one = cho_solve((factor, True), np.column_stack([y, np.ones(len(y))])).T
    mean = of_y.sum() / of_one.sum()
    return mean, of_y - mean * of_one, factor


def fitted_theta(runs: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Plain maximum likelihood, with the mean and the variance profiled out."""
    (n, factors), y = runs.shape, (y - y.mean()) / y.std()
    squares = ((runs[:, None] - runs[None]) ** 2).reshape(n * n, factors)

    def deviance(log_theta: np.ndarray) -> tuple[float, np.ndarray]:
        theta = np.exp(log_theta)
        kernel = np.exp(-squares @ theta).reshape(n, n)
        mean, weights, factor = krige(kernel, y)
        variance = (y - mean) @ weights / n
        slopes = np.outer(weights, weights) / variance - cho_solve((factor, True), np.eye(n))
        value = n * np.log(variance) + 2 * np.log(factor.diagonal()).sum()
        return value, (slopes * kernel).ravel() @ squares * theta

    # A smooth and a rough start, and then scattered copies of them.
    starts = np.log(np.resize([1.2, 12], (STARTS, 1)) / np.full(factors, factors))
    starts[2:] += np.random.default_rng(0).normal(0, 1.3, starts[2:].shape)
    bounds = [(np.log(LOWEST_THETA), np.log(HIGHEST_THETA))] * factors
    options = {"maxiter": 80, "ftol": 1e-6, "maxls": 10}
    ends = [minimize(deviance, x, jac=True, bounds=bounds, options=options) for x in starts]
    return np.exp(min(ends, key=lambda end: end.fun).x)


@functools.cache
def fresh(simulator: Simulator) -> tuple[np.ndarray, np.ndarray]:
    points = np.random.default_rng(2024).random((FRESH_POINTS, simulator.factors))
    return points, simulator(points)


def error(simulator: Simulator, runs: np.ndarray) -> float:
    """The root mean squared error on fresh uniform points."""
    y, (points, truth) = simulator(runs), fresh(simulator)
    # Every run may miss a narrow peak, and then there is no θ to fit.
    theta = fitted_theta(runs, y) if y.std() else np.ones(simulator.factors)
    mean, weights, _ = krige(correlation(runs, runs, theta), y)
    return float(np.sqrt(np.mean((mean + correlation(points, runs, theta) @ weights - truth) ** 2)))
