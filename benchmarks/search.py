"""The search, against SLSQP on proven values and gradients, and end to end."""

import os
import tempfile
from collections.abc import Iterator
from unittest import mock

import numpy as np
import scipy.optimize

import imspe_sym as im

from .measure import Result, at_least, fresh_process, seconds, within

STARTS = 12
SUMMARY = "print(f'{best.hits} of {best.starts} starts; certified: {best.certified}')"
PROBLEMS = [
    ("Fig. 5", ["0.128", "0.00016"], 4, 5),
    ("Fig. 1", ["0.128", "0.069"], 11, 20),
    ("N = 20, θ = (1, 1)", [1, 1], 20, 15),
    ("N = 20, θ = (0.128, 0.069)", ["0.128", "0.069"], 20, 15),
    ("N = 20, θ = (0.1, 0.01), beyond double-double", [0.1, 0.01], 20, 15),
    ("N = 50, θ = (1, 1, 1)", [1, 1, 1], 50, 60),
    ("N = 50, θ = (0.1, 0.1, 0.1)", [0.1, 0.1, 0.1], 50, 60),
]


def baseline(model: im.Model, seed: int) -> float:
    """SLSQP on log IMSPE from one random start, with Arb's values and gradients to 16 digits."""

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        design = im.Design(np.clip(x, -1, 1).reshape(-1, 2))
        try:
            value = float(im.imspe(design, model, 16))
        except im.InputError:
            return 10.0, np.zeros(len(x))
        return np.log(value), im.gradient(design, model, 16).astype(float).ravel() / value

    start = np.random.default_rng(seed).uniform(-1, 1, 22)
    options = {"maxiter": 1000, "ftol": 1e-12}
    found = scipy.optimize.minimize(
        objective, start, jac=True, method="SLSQP", bounds=[(-1, 1)] * 22, options=options
    )
    return np.exp(found.fun)


def run() -> Iterator[Result]:
    model = im.example("eleven-point")[1]
    im.optimize(model, 11, starts=1)
    found, ends = [], []
    ours = seconds(lambda: found.append(im.optimize(model, 11, starts=STARTS, seed=1))) / STARTS
    theirs = seconds(lambda: ends.extend(baseline(model, seed) for seed in range(STARTS))) / STARTS
    reached = sum(end < float(found[0].value) * (1 + 1e-4) for end in ends)
    detail = f"{ours:.3f} s against {theirs:.2f} s; "
    detail += f"{found[0].hits} and {reached} of {STARTS} reach Fig. 1"
    yield at_least("One start at N = 11, against SLSQP on Arb", theirs / ours, detail, 3)

    peaks = []
    for name, theta, n, target in PROBLEMS:
        code = f"best = im.optimize(im.Model({theta}), {n})\n{SUMMARY}"
        elapsed, peak, output = fresh_process(code)
        peaks.append(peak)
        yield within(f"{name}, new process", elapsed, "s", target, output)
    yield within("Largest peak memory of those", max(peaks), "MB", 1024)
    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        elapsed, _, _ = fresh_process("im.optimize(im.example('four-point')[1], 4)")
    yield within("Fig. 5 on the first run after installing, which compiles", elapsed, "s", 5)
