"""What a weight changes on the map: its own outline, and where a new point is needed most."""

import functools

import numpy as np

from .._model.weighting.density import Density
from .._model.weighting.sampling import profile
from .state import State


@functools.lru_cache(maxsize=64)
def heights(density: Density | None, count: int) -> np.ndarray:
    """The density at `count` even places, with 1 as its top.

    Each is the mean around its place, so that a peak narrower than a step is not lost.
    """
    if density is None:
        return np.ones(count)
    y, values = profile(density)
    areas = np.r_[0, np.cumsum(np.diff(y) * (values[1:] + values[:-1]))]
    edges = (np.linspace(-1, 1, count + 1) * count / (count - 1)).clip(-1, 1)
    means = np.diff(np.interp(edges, y, areas)) / np.diff(edges)
    return means / means.max()


def neediest(state: State, variance: np.ndarray) -> list[float]:
    """The place on the map that adds most to the IMSPE: variance times density is largest."""
    count = len(variance)
    densities = [heights(state.layout.factors[k].weight, count) for k in state.plane]
    shares = variance * functools.reduce(np.multiply.outer, densities)
    return [int(step) / (count - 1) for step in np.unravel_index(shares.argmax(), shares.shape)]
