"""Batches against hetGPy on one core, and Numba against NumPy for double-double arithmetic."""

from collections.abc import Iterator

import numpy as np
from hetgpy.IMSE import IMSPE

import imspe_sym as im
from imspe_sym._numeric.doubles.arrays import Doubles

from .measure import Result, at_least, fresh_process, interleaved, within

THEIR_DESIGNS = 2000


def against_hetgpy(n: int, theta: list[str], count: int) -> tuple[float, float]:
    """Seconds a design, ours and theirs. Theirs is float64 with a known mean and a jitter."""
    designs, model = np.random.default_rng(0).uniform(-1, 1, (count, n, 2)), im.Model(theta)
    unit, scales = (designs[:THEIR_DESIGNS] + 1) / 2, 1 / (4 * np.array(theta, dtype=float))
    settings = {"Lambda": np.zeros(n), "mult": np.ones(n), "covtype": "Gaussian", "nu": 1}
    ours, theirs = interleaved(
        lambda: im.imspe_batch(designs, model, 1e-8),
        lambda: [IMSPE(design, theta=scales, **settings) for design in unit],
        rounds=15,
    )
    return ours / count, theirs / THEIR_DESIGNS


def numpy_product(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
    """A double-double ball product in NumPy, by Dekker's splitting for want of an FMA."""

    def split(a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scaled = 134217729.0 * a
        top = scaled - (scaled - a)
        return top, a - top

    (a, b), (c, d), product = split(x[0]), split(y[0]), x[0] * y[0]
    error = ((a * c - product) + a * d + b * c) + b * d + (x[0] * y[1] + x[1] * y[0])
    high = product + error
    radius = (abs(x[0]) + x[2]) * y[2] + abs(y[0]) * x[2] + 2.0**-103 * abs(product)
    return high, error - (high - product), radius


def run() -> Iterator[Result]:
    for n, theta, count, floor, goal in [
        (4, ["0.128", "0.00016"], 60_000, 5, 20),
        (11, ["0.128", "0.069"], 12_000, 1, 5),
    ]:
        ours, theirs = against_hetgpy(n, theta, count)
        detail = (
            f"{ours * 1e6:.1f} µs against {theirs * 1e6:.0f} µs a design; the floor is {floor}×"
        )
        yield at_least(
            f"N = {n}, θ = ({', '.join(theta)}), against hetGPy", theirs / ours, detail, goal
        )

    designs = "np.random.default_rng(0).uniform(-1, 1, (10**6, 4, 2))"
    code = f"im.imspe_batch({designs}, im.example('four-point')[1])"
    elapsed, peak, _ = fresh_process(code)
    yield within("A million four-point designs: peak memory", peak, "MB", 500, f"{elapsed:.1f} s")

    x = Doubles().floats(np.random.default_rng(0).normal(size=4096))
    compiled, plain = interleaved(lambda: x * x, lambda: numpy_product(x.data, x.data), rounds=201)
    yield Result("A double-double product, Numba against NumPy", f"{plain / compiled:.0f}×")

    design, model = im.example("eleven-point")
    points = np.random.default_rng(0).uniform(0, 1, (11, 2))
    settings = {"Lambda": np.zeros(11), "mult": np.ones(11), "covtype": "Gaussian", "nu": 1}
    proven, single, theirs = interleaved(
        lambda: im.imspe(points, model, 15),
        lambda: im.imspe_batch(points[None], model),
        lambda: IMSPE(points, theta=np.ones(2), **settings),
        rounds=101,
    )
    measured = f"`imspe` {proven / theirs:.0f}× slower, `imspe_batch` {single / theirs:.1f}× slower"
    yield Result(f"One design at a time, N = {design.size}, against hetGPy", measured)
