"""Batch entries against proven values, and the paper's census."""

from collections.abc import Iterator

import joblib
import numpy as np

import imspe_sym as im

from .measure import Result

KERNELS = ("gaussian", "exponential", "matern32", "matern52", "matern72")
SETTINGS = [(4, ["0.128", "0.00016"], 14_000), (11, ["0.128", "0.069"], 6_000)]
RTOL = 1e-8


def errors(kernel: str, n: int, theta: list[str], count: int) -> np.ndarray:
    """Relative errors. A quarter of the designs have two points 1e-14 to 1e-2 apart."""
    rng, model = np.random.default_rng([n, KERNELS.index(kernel)]), im.Model(theta, kernel)
    designs = rng.uniform(-1, 1, (count, n, 2))
    near = designs[::4]
    near[:, 0] *= 0.9
    gaps = rng.uniform(-1, 1, (len(near), 2)) * 10.0 ** rng.uniform(-14, -2, (len(near), 1))
    near[:, 1] = near[:, 0] + gaps
    true = np.array([float(im.imspe(design, model, 17)) for design in designs])
    return abs(im.imspe_batch(designs, model, RTOL) / true - 1)


def run() -> Iterator[Result]:
    tasks = (joblib.delayed(errors)(kernel, *setting) for kernel in KERNELS for setting in SETTINGS)
    found = np.concatenate(joblib.Parallel(n_jobs=2)(tasks))
    outside = int((~(found <= RTOL)).sum())
    what = f"Entries outside rtol = {RTOL:g}, of {len(found):,} with five kernels and near-twins"
    yield Result(what, f"{outside} (largest error {found.max():.1e})", "0", outside == 0)

    census = im.census(*im.example("four-point"))
    measured = f"{census.better} (lowest IMSPE {census.values.min():.4e})"
    yield Result(
        "Of a million random designs, those that beat Fig. 5", measured, "0", not census.better
    )
