"""Coordinates that stick to a kink.

Under a kernel with no derivative, a minimum can lie where a point shares a coordinate with another
point or with a sample. Along the kink the IMSPE is smooth again, so Newton's method moves such
coordinates as one, or holds them. A radial kernel has its kink where all coordinates are shared.
"""

from collections.abc import Mapping

import numpy as np

from .arrangement import Arrangement
from .space import Space

# parameter → the parameter that it follows, or ~i for the sample i
Ties = Mapping[int, int]


def find_ties(space: Space, arrangement: Arrangement, tolerance: float) -> dict[int, int]:
    """Free coordinates in rough factors within `tolerance` half widths of a kink."""
    ties: dict[int, int] = {}
    centers, dimension = arrangement.centers, space.dimension
    for factors in space.kinks:
        for site in range(space.fixed_sites, len(centers)):
            k = factors[0]
            near = np.abs(centers[:site, k] - centers[site, k]) <= tolerance * space.half[k]
            near &= np.abs(centers[:site, k]) <= space.half[k]
            if near.any() and not space.is_radial:
                leader = int(near.argmax()) * dimension + k
                ties[site * dimension + k] = ties.get(leader, leader)
            elif space.cloud:
                sample = space.cloud.nearest(centers[site], factors, tolerance)
                ties |= {site * dimension + k: ~sample for k in factors if sample is not None}
    return ties


def tied(space: Space, arrangement: Arrangement, ties: Ties) -> Arrangement:
    places = [
        space.cloud.centred[~leader, p % space.dimension]
        if leader < 0 and space.cloud
        else arrangement.values[leader]
        for p, leader in ties.items()
    ]
    return arrangement.moved(list(ties), np.array(places))
