"""Lower bounds and global proofs. `python -m benchmarks global_fig5` does the long ones."""

import time
from collections.abc import Iterator
from functools import partial

import imspe_sym as im

from .measure import Result, seconds, within

FIG_5 = im.Model(["0.128", "0.00016"])
THETAS = ("0.1", "1", "10")


def timed(model: im.Model, n: int, rtol: float, n_jobs: int = 1) -> tuple[float, str]:
    best, start = im.optimize(model, n, progress=False), time.perf_counter()
    proof = im.prove_optimal(best, model, rtol=rtol, n_jobs=n_jobs, progress=False)
    if not proof.proven:
        raise RuntimeError(f"{model}, N = {n}: {proof.reason}")
    return time.perf_counter() - start, f"{proof.boxes:,} boxes"


def run() -> Iterator[Result]:
    eleven = im.example("eleven-point")[1]
    for name, model, n in (("Fig. 5", FIG_5, 4), ("Fig. 1", eleven, 11)):
        yield within(f"`lower_bound`, {name}", seconds(partial(im.lower_bound, model, n)), "s", 1)
    rows = [(im.Model(theta), 1) for theta in THETAS] + [
        (im.Model(theta, kernel), 2)
        for kernel in ("exponential", "gaussian", "matern32", "matern52")
        for theta in THETAS
    ]
    slowest, boxes = max(timed(model, n, 0) for model, n in rows)
    yield within(f"The slowest of the {len(rows)} table rows, `rtol=0`", slowest, "s", 30, boxes)
    for n in (4, 5, 6):
        for theta in ("0.01", "0.1", "0.3", "1"):
            taken, boxes = timed(im.Model(theta), n, 0)
            yield within(f"N = {n}, D = 1, θ = {theta}, `rtol=0`", taken, "s", 120, boxes)
    for factors, n in ((1, 3), (1, 4), (2, 2)):
        for theta in THETAS:
            taken, boxes = timed(im.Model([theta] * factors), n, 1e-6)
            yield within(
                f"N = {n}, D = {factors}, θ = {theta}, `rtol=1e-6`", taken, "s", 120, boxes
            )
