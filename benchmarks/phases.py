"""The phase diagram and its boundaries."""

from collections.abc import Iterator

import numpy as np

import imspe_sym as im

from .measure import Result, seconds, within


def run() -> Iterator[Result]:
    grid, found = np.geomspace(1e-5, 10, 30), []
    elapsed = seconds(lambda: found.append(im.phases.diagram(grid, grid, n_jobs=2)))
    yield within("30 × 30 diagram, N = 4, θ from 1e-5 to 10, two workers", elapsed, "s", 120)
    # Exchanging the factors cannot change the optimum, so a higher cell has missed it.
    missed = int((found[0].values > found[0].values.T * (1 + 1e-7)).sum())
    yield Result("Its cells that are worse than their mirror image", f"{missed} of 900")
    elapsed = seconds(lambda: im.phases.boundaries("0.128", ("1e-5", "0.128")))
    yield Result("All five boundaries at θ1 = 0.128", f"{elapsed:.1f} s")
