"""From a float minimum to any number of digits, with its twins open or closed as they should be."""

import math
from dataclasses import replace

import numpy as np
from flint import arb

from ..._base.precision import working_precision
from ..._numeric.arithmetics.arrays import objects, to_matrix
from ..objective.landscape import Landscape
from ..setting.arrangement import Arrangement
from ..setting.clustering import is_still_merging, opened, recharted
from .convergence import refine
from .state import Polished, in_floats, prepared, twins

_OPENING, _RISE = 0.01, 1e-10


def polish(landscape: Landscape, start: Arrangement, digits: int) -> Polished:
    """Converge, and open any twin that balls show to be better apart, however slightly."""
    space = landscape.space
    polished = prepared(landscape, recharted(space, start))
    # The smaller the IMSPE, the more bits cancel. `refine` adds more if these are too few.
    if 0 < (value := landscape.value(start)) < math.inf:
        polished = replace(
            polished, bits=min(polished.bits, 56 + max(0, -6 * math.frexp(value)[1]))
        )
    if is_still_merging(space, start):
        return replace(polished, digits=digits)
    with landscape.budget.guard():
        rough, polished = polished, refine(landscape, polished, digits)
        if space.samples and space.kinks and polished.converged:
            # Between the samples' kinks, Newton's method may as well find a maximum.
            has_risen = landscape.value(in_floats(polished.arrangement)) > value * (1 + _RISE)
            polished = rough if has_risen else polished
        while polished.converged and (unstable := _unstable_twin(landscape, polished)):
            site, side = unstable
            floats = in_floats(polished.arrangement)
            apart = opened(space, floats, site, side * _OPENING * space.spacing)
            trial = refine(landscape, prepared(landscape, apart), digits)
            if not trial.converged:
                break
            polished = trial
    return replace(polished, digits=digits)


def _unstable_twin(landscape: Landscape, state: Polished) -> tuple[int, int] | None:
    """A twin whose opening should grow, and the side to open it to."""
    arrangement, structure = state.arrangement, state.arrangement.structure
    free, at_fixed = twins(landscape, arrangement, state.at_bounds)
    with working_precision(state.bits):
        try:
            openings = tuple(map(structure.opening, free))
            slopes = landscape.enclose(arrangement, openings, 1)[1] if free else ()
            for site, slope in zip(free, slopes, strict=True):
                if slope < 0:
                    return site, 1
            for site in at_fixed:
                _, slope, hessian = landscape.enclose(
                    arrangement, (*state.free, structure.opening(site)), 2
                )
                # The last column of the inverse holds 1 / (curvature along the valley).
                inverse = to_matrix(hessian).inv()
                last = len(state.free)
                step = -np.dot(objects(inverse.entries()[-last - 1 :]), slope)
                if inverse[last, last] < 0 or abs(step) > arb(10) ** (5 - state.digits):
                    return site, -1 if step < 0 else 1
        except ZeroDivisionError:
            pass
    return None
