"""The IMSPE and its derivatives at an arrangement, or over a box, in Arb balls."""

import itertools

import numpy as np
import sympy as sp
from flint import arb

from .._numeric.arithmetic import Array, Balls, objects
from .._numeric.assembly import Sites
from .arrangement import Arrangement
from .functionals import layout_of
from .space import Space


class Enclosures:
    def __init__(self, space: Space) -> None:
        self.space, self._balls = space, Balls()
        self._fixed = [x for column in zip(*space.fixed_centers, strict=True) for x in column]

    def enclose(
        self,
        arrangement: Arrangement,
        variables: tuple[int, ...],
        order: int,
        widening: arb | None = None,
    ) -> tuple[arb, Array, Array]:
        """Balls for the value, gradient and Hessian, over an arrangement of balls.

        With `widening`, they hold on both sides of any kink that the balls reach, and the centre
        of a twin at a fixed point is widened by it. Raises ZeroDivisionError if L cannot be shown
        to be regular.
        """
        layout, balls, space = (
            layout_of(self.space, arrangement.structure, variables, order),
            self._balls,
            self.space,
        )
        coordinates = self.coordinates(arrangement, widening)
        coefficients = None
        if not layout.is_plain:
            coefficients = layout.coefficients(balls.numbers(layout.constants), arrangement.values)
        sites = Sites(
            coordinates, np.array(list(map(overlap_ranks, coordinates))), widening is not None
        )
        nugget = balls.numbers([sp.S.Zero, space.model.nugget])
        left, right = layout.matrices(balls, space, sites, coefficients, nugget)
        n = layout.size
        inverse = balls.inverse(left[:n, :n])
        value = 1 - (inverse * right[:n, :n]).sum()
        if not (order and variables):
            return value, None, None
        return value, *layout.derivatives(balls, left, right, inverse)

    def coordinates(self, arrangement: Arrangement, widening: arb | None = None) -> np.ndarray:
        """The centres as balls, factor by factor, with the fixed ones exact."""
        space, coordinates = self.space, arrangement.centers.T.copy()
        coordinates[:, : space.fixed_sites] = self._balls.numbers(self._fixed).reshape(
            space.dimension, space.fixed_sites
        )
        for site in arrangement.structure.clusters():
            if widening is not None and site < space.fixed_sites:
                coordinates[:, site] += (
                    arrangement.values[arrangement.structure.directions(site)][: space.dimension]
                    * widening
                )
        return coordinates


def as_balls(arrangement: Arrangement) -> Arrangement:
    return Arrangement(arrangement.structure, objects(list(map(arb, arrangement.values.tolist()))))


def overlap_ranks(balls: np.ndarray) -> np.ndarray:
    """Ranks in ascending order. Balls with different ranks are proven to be in that order."""
    order = sorted(range(len(balls)), key=lambda i: balls[i].lower())
    ranks = np.zeros(len(balls), dtype=np.intp)
    reach = balls[order[0]].upper()
    for before, i in itertools.pairwise(order):
        ranks[i] = ranks[before] + (balls[i].lower() > reach)
        reach = max(reach, balls[i].upper())
    return ranks
