"""Coordinates that stick together on a kink.

Under a kernel with no derivative, a minimum can lie where two points share a coordinate. Along the
kink the IMSPE is smooth again, so Newton's method moves such coordinates as one.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from .arrangement import Arrangement
from .space import Space

# parameter → the parameter that it follows
Ties = Mapping[int, int]


def find_ties(space: Space, arrangement: Arrangement, tolerance: float) -> dict[int, int]:
    """Free coordinates within `tolerance` half widths of an earlier site's, in rough factors."""
    ties: dict[int, int] = {}
    centers, dimension = arrangement.centers, space.dimension
    for k in (k for k, factor in enumerate(space.factors) if factor.kernel.smoothness == 0):
        for site in range(max(space.fixed_sites, 1), len(centers)):
            near = np.abs(centers[:site, k] - centers[site, k]) <= tolerance * space.half[k]
            if near.any():
                leader = int(near.argmax()) * dimension + k
                ties[site * dimension + k] = ties.get(leader, leader)
    return ties


def tied(arrangement: Arrangement, ties: Ties) -> Arrangement:
    return arrangement.moved(list(ties), arrangement.values[list(ties.values())])


class Moves:
    """Each of `leaders` moves together with the parameters that follow it."""

    def __init__(self, leaders: Sequence[int], ties: Ties) -> None:
        groups = [[p, *(q for q, leader in ties.items() if leader == p)] for p in leaders]
        self.variables = tuple(p for group in groups for p in group)
        self._sizes = list(map(len, groups))
        self._starts = np.cumsum([0, *self._sizes[:-1]])

    def spread(self, values: np.ndarray) -> np.ndarray:
        """One value for each variable, from one for each leader."""
        return np.repeat(values, self._sizes)

    def total(self, derivative: np.ndarray) -> np.ndarray:
        """A gradient or a Hessian in the leaders, from one in the variables."""
        if len(derivative) > len(self._sizes):
            for axis in range(derivative.ndim):
                derivative = np.add.reduceat(derivative, self._starts, axis=axis)
        return derivative
