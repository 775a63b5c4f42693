"""A polished arrangement as a design in short decimals."""

from typing import Any, NamedTuple

import numpy as np
import scipy.spatial.distance
import sympy as sp

from ..._base.precision import working_precision
from ..._exact.enclosure import Enclosure, sign
from ..._exact.value import Value
from ..._model.cluster import Point
from ..._model.design import Design
from ..setting.space import Space, rounded
from .certify import Certificate


class Rounded(NamedTuple):
    """The design, the proven radius around it if there is one, and each site's centre."""

    design: Design
    radius: Any
    centers: list[Point]


def rounded_design(space: Space, certificate: Certificate, digits: int) -> Rounded:
    """The design to `digits` significant digits."""
    state = certificate.state
    unresolved = sp.Integer(10) ** (5 - state.digits)
    with working_precision(state.bits):
        distances = _distances(state.arrangement.centers / space.half.astype(object))
    # Points that nearly coincide need more places to keep the direction between them.
    closest = distances[distances > float(unresolved)].min(initial=1.0)
    changes = [sp.S.Zero]

    def rounding(x: sp.Expr, k: int | None) -> sp.Expr:
        scale = sp.S.One if k is None else space.exact_half[k]
        result = sp.S.Zero
        if sign(abs(x) - scale * unresolved) == 1:
            size = max(min(abs(float(x)), float(scale) * closest), 1e-300)
            result = rounded(x, size, digits)
        changes.append(abs(result - x))
        return result

    centers = space.centers(state.arrangement, rounding)
    design = space.design(state.arrangement, rounding, centers)
    if certificate.radius is None:
        return Rounded(design, None, centers)
    with working_precision(64):
        # A direction is a ratio of entries, which may belong to factors of different widths.
        reach = max(2 * space.half.max(), 8 * space.half.max() / space.half.min())
        bound = Enclosure()(max(changes)) + certificate.radius * float(reach)
        return Rounded(design, Value.from_ball(bound.upper(), 2).mpf, centers)


def _distances(centers: np.ndarray) -> np.ndarray:
    """Between each pair of rows of balls. Floats do, except for the closest."""
    distances = scipy.spatial.distance.pdist(centers.astype(float), "chebyshev")
    first, second = np.triu_indices(len(centers), 1)
    close = distances < 1e-9
    differences = (centers[first[close]] - centers[second[close]]).astype(float)
    distances[close] = np.abs(differences).max(axis=1, initial=0.0)
    return distances
