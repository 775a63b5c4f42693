"""What a practitioner would write: float64 NumPy, analytic gradients and L-BFGS-B.

Gaussian kernel, constant trend. Without a jitter it is only good for well-conditioned designs.

usage: float_baseline.py N THETA,THETA,... STARTS
"""

import sys
import time

import numpy as np
from scipy.optimize import minimize
from scipy.special import erf


def window(t, m):
    s = np.sqrt(t)
    value = np.sqrt(np.pi / t) / 4 * (erf(s * (1 + m)) + erf(s * (1 - m)))
    return value, (np.exp(-t * (1 + m) ** 2) - np.exp(-t * (1 - m) ** 2)) / (2 * value)


def value_and_gradient(X, theta, jitter=0.0):
    n = len(X)
    d = X[:, None] - X[None]
    half = np.exp(-(theta * d * d).sum(-1) / 2)
    (one, one_slope), (two, two_slope) = (
        window(theta, X),
        window(2 * theta, (X[:, None] + X[None]) / 2),
    )
    L, R = np.ones((n + 1, n + 1)), np.ones((n + 1, n + 1))
    L[0, 0], L[1:, 1:] = 0, half**2 + jitter * np.eye(n)
    R[1:, 1:], R[0, 1:] = half * two.prod(-1), one.prod(-1)
    R[1:, 0] = R[0, 1:]
    A = np.linalg.inv(L)
    AR, B = A * R, A @ R @ A
    gradient = -2 * AR[0, 1:, None] * one_slope - (
        2 * AR[1:, 1:, None] * (two_slope / 2 - theta * d)
    ).sum(1)
    return 1 - AR.sum(), gradient - 4 * ((B * L)[1:, 1:, None] * theta * d).sum(1)


def descend(start, theta, fixed=(), jitter=0.0):
    """The value with the jitter, the evaluations, and the design with the fixed points first."""

    def design(x):
        return np.append(fixed, x).reshape(-1, len(theta))

    def objective(x):
        value, gradient = value_and_gradient(design(x), theta, jitter)
        return np.log(value), gradient[len(fixed) :].ravel() / value

    found = minimize(
        objective,
        start.ravel(),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-1, 1)] * start.size,
        options={"ftol": 1e-12, "gtol": 1e-7, "maxiter": 3000},
    )
    return float(np.exp(found.fun)), found.nfev, design(found.x)


if __name__ == "__main__":
    n, theta, rng = (
        int(sys.argv[1]),
        np.array(sys.argv[2].split(","), float),
        np.random.default_rng(1),
    )
    for _ in range(int(sys.argv[3])):
        began = time.process_time()
        print(
            *descend(rng.uniform(-0.9, 0.9, (n, len(theta))), theta)[:2],
            f"{time.process_time() - began:.2f} s",
            flush=True,
        )
