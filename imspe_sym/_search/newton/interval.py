"""The interval Newton test, which proves that a box holds exactly one stationary point.

Let g be the gradient at the box's middle, and let H enclose the Hessian over the whole box. If

    |H⁻¹·g| < the box's half widths

for every matrix in H, then the gradient has exactly one zero in the box (Neumaier, "Interval
Methods for Systems of Equations", section 5.1). That zero is a stationary design if the box lies
inside the domain, and the IMSPE falls toward every bound at which a coordinate is held. The caller
shows that the gradient is continuous over the box.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from ..._numeric.arithmetics.arrays import Balls, objects, to_matrix
from ..objective.enclosures import Enclosures
from ..setting.arrangement import Arrangement
from ..setting.space import Space
from ..setting.subspace import Subspace


class NotProven(Exception):
    """A condition failed. A smaller box may still succeed: by so many digits, if that is known."""

    def __init__(self, reason: str, missing_digits: int = 0) -> None:
        super().__init__(reason)
        self.missing_digits = missing_digits


class Box(NamedTuple):
    """The coordinates of `subspace` range over ±`widths`. `held` maps parameters to a side, ±1."""

    arrangement: Arrangement
    subspace: Subspace
    widths: np.ndarray
    held: Mapping[int, int]
    widening: arb

    @staticmethod
    def around(
        space: Space,
        middle: Arrangement,
        subspace: Subspace,
        radius: arb,
        held: Mapping[int, int],
        widening: arb,
    ) -> "Box":
        """`radius` is in half widths of the domain. `widening` is as in `Enclosures.enclose`."""
        scales = space.scales(middle.structure, subspace.leaders).tolist()
        widths = objects([(radius * scale).upper() for scale in scales])
        box = subspace.shifted(middle, objects([arb(0, width) for width in widths]))
        return Box(box, subspace, widths, held, widening)

    def require_inside(self, enclosures: Enclosures) -> None:
        """A twin at a fixed point moves its centre as it opens."""
        structure, variables = self.arrangement.structure, self.subspace.variables
        opening = [s for s in structure.clusters() if structure.opening(s) in variables]
        moving = [p for site in opening for p in structure.center(site)]
        coordinates = enclosures.coordinates(self.arrangement, self.widening)
        highs = Balls().numbers(enclosures.space.exact_half)
        for parameter in [*filter(structure.is_center, variables), *moving]:
            site, k = divmod(parameter, structure.dimension)
            if not abs(coordinates[k, site]) < highs[k]:
                raise NotProven("a point that is not held by the boundary lies on it")

    def require_held(self, slopes: np.ndarray) -> None:
        """`slopes` are those of the held parameters, over the box."""
        sides = zip(slopes, self.held.values(), strict=True)
        if not all(slope * side < 0 for slope, side in sides):
            raise NotProven("a coordinate on the boundary cannot be shown to be held there")

    def holds(self, step: np.ndarray) -> bool:
        return all(abs(x) < width for x, width in zip(step, self.widths, strict=True))

    def require_holds(self, step: np.ndarray) -> None:
        """`step` is H⁻¹·g."""
        if not self.holds(step):
            raise NotProven("the interval Newton step does not stay inside its box")


def ball_step(hessian: arb_mat, gradient: np.ndarray) -> np.ndarray:
    """H⁻¹·g. Raises ZeroDivisionError if H cannot be shown to be regular."""
    return objects(hessian.solve(to_matrix(gradient[:, None])).entries())
