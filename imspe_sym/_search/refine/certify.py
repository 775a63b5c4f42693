"""An interval proof that a strict local minimum lies in a small box.

Over the whole box: the interval Newton step maps the box into its interior, so it holds exactly
one stationary point; the Hessian is positive definite; every variable at a bound is pressed
against it; and opening any twin raises the IMSPE, since its h² coefficient is positive, or since it
points across a boundary and must leave that to open, at a cost in proportion to h.
"""

from typing import NamedTuple

import numpy as np
from flint import arb

from ..._base.precision import digits_in, working_precision
from ..._exact.enclosure import Enclosure
from ..._problem.means import SampleMean
from ..newton.interval import Box, NotProven
from ..objective.budget import Shortage
from ..objective.enclosures import overlap_ranks
from ..objective.landscape import Landscape
from ..setting.arrangement import Arrangement
from ..setting.space import Space
from ..setting.subspace import Subspace
from .convergence import refine
from .definite import Refusal, first_work, require_minimum, variables_of
from .state import Polished, constrained, in_floats, twins

# A box that is too wide often lacks only a few digits. After these, the precision doubles.
# A failure that says how many it lacks is quick, and does not count.
_ATTEMPTS, _FIRST_EXTRA_DIGITS = 4, 20
# The box is this many digits wider than the last Newton step.
_BOX_MARGIN = 2
# A point this close to a fixed cluster, in half widths, has run into it.
_JOINED = 1e-10
# Memory limits the variables times the factors squared.
_SECOND_DERIVATIVES_LIMIT = 4_000_000
_SHORTAGES: dict[Shortage | None, str] = {
    "work": "the design is polished, but the proof exceeds the budget; certify=True tries it",
    "time": "the design is polished, but the proof would not end in the time that was left",
    "memory": "the design is polished, but the memory ran out in the proof",
}


class Evidence(NamedTuple):
    """At the box's middle, the value and the slopes in `variables`; and a bound on |Hessian|."""

    variables: tuple[int, ...]
    value: arb
    slopes: np.ndarray
    curvatures: np.ndarray


class Certificate(NamedTuple):
    """`radius` is the box's half width, relative to the domain's; None if there is no proof."""

    state: Polished
    radius: arb | None
    reason: str
    evidence: Evidence | None = None


def certify(landscape: Landscape, state: Polished, at_any_cost: bool = False) -> Certificate:
    if reason := _obstacle(landscape, state):
        return Certificate(state, None, reason)
    with landscape.budget.guard():
        return _attempts(landscape, state, at_any_cost)
    return Certificate(state, None, _SHORTAGES[landscape.budget.shortage])


def _attempts(landscape: Landscape, state: Polished, at_any_cost: bool) -> Certificate:
    reason, missing, failures = "", 0, 0
    for attempt in range(2 * _ATTEMPTS):
        if failures == _ATTEMPTS:
            break
        if attempt:
            # Interval arithmetic overestimates ranges, by far for ill-conditioned matrices.
            extra = max(missing, _FIRST_EXTRA_DIGITS)
            if failures > 1 and not missing:
                extra = 2 * (digits_in(state.bits) - state.digits)
            finer = refine(landscape, state, state.digits + extra)
            if not finer.converged:
                break
            state = finer
        with working_precision(state.bits):
            radius = (arb(10) ** (_BOX_MARGIN - state.digits)).upper()
            try:
                evidence = _prove(landscape, state, radius, at_any_cost)
            except Refusal as refusal:
                return Certificate(state, None, str(refusal))
            except NotProven as failure:
                reason, missing = str(failure), failure.missing_digits
            except ZeroDivisionError:
                reason = "the Hessian cannot be shown to be regular, as with a continuous symmetry"
                missing = 0
            else:
                return Certificate(state, radius, "", evidence)
        failures += not missing
    return Certificate(state, None, reason)


def _obstacle(landscape: Landscape, state: Polished) -> str:
    space, structure = landscape.space, state.arrangement.structure
    idle = [space.name(k) for k in range(space.dimension) if k not in space.relevant]
    sizes = [structure.kinds[site].size for site in structure.clusters()]
    if idle and space.free_count:
        return (
            f"with θ = 0 the IMSPE does not depend on {', '.join(idle)}: a continuous symmetry, so "
            "no minimum is strict"
        )
    if not state.converged and space.samples and space.kinks:
        return (
            "the kernel has no derivative, so the IMSPE has a kink at every sample, where Newton's "
            "method does not converge; the coordinates are only approximate"
        )
    if not state.converged:
        return (
            "Newton's method did not converge, as on a plateau, with a continuous symmetry or "
            "where points are still merging, so the coordinates are only approximate"
        )
    if state.ties:
        first = min(state.ties)
        who = "a point and a sample" if state.ties[first] < 0 else "points"
        where = space.name(first % space.dimension)
        return f"{who} share {where}, on a kink that the proof does not cover"
    if max(sizes, default=2) > 2:
        return f"the proof covers twins, but not every way that a cluster of {max(sizes)} can open"
    if space.fixed:
        fixed_clusters = slice(len(space.fixed.points), space.fixed_sites)
        if (space.distances(in_floats(state.arrangement))[fixed_clusters] < _JOINED).any():
            return "a point has joined a fixed cluster, and the proof covers only twins"
    if sizes and len(space.merging_factors(1)) < space.dimension:
        return "a twin's limit is not smooth in its direction when a factor's kernel is this rough"
    if len(state.free) * space.dimension**2 > _SECOND_DERIVATIVES_LIMIT:
        return f"the proof needs too much memory for so many points in {space.dimension} factors"
    return ""


def _prove(landscape: Landscape, state: Polished, radius: arb, at_any_cost: bool) -> Evidence:
    space, structure = landscape.space, state.arrangement.structure
    free_twins, at_fixed = twins(landscape, state.arrangement, state.at_bounds)
    # A point may leave a fixed one to either side, so there the opening is an ordinary variable.
    free = (*state.free, *map(structure.opening, at_fixed))
    openings = tuple(map(structure.opening, free_twins))
    middle = constrained(landscape, state)
    widening = arb(0, 2 * radius)
    box = Box.around(space, middle, Subspace.tied(free, {}), radius, state.at_bounds, widening)
    box.require_inside(landscape.enclosures)
    _require_smooth(landscape, box.arrangement, state, widening)
    _require_closed(landscape, box.arrangement, openings, widening)

    # The middle and the final check take a gradient each. Refuse now, rather than halfway.
    landscape.budget.require(first_work(landscape, box) + 2 * landscape.ball_work(middle, 1))
    variables = variables_of(box)
    value, slopes, _ = landscape.enclose(middle, variables, 1, arb(0))
    if not variables:
        return Evidence((), value, np.empty(0), np.empty((0, 0)))
    curvatures = require_minimum(landscape, box, slopes[: len(free)], at_any_cost)
    return Evidence(variables, value, slopes, curvatures)


def _require_closed(
    landscape: Landscape, box: Arrangement, openings: tuple[int, ...], widening: arb
) -> None:
    slopes = landscape.enclose(box, openings, 1, widening)[1] if openings else ()
    if any(slope < 0 for slope in slopes):
        raise Refusal(
            "a twin's leading term in h is negative, so it would be better slightly apart"
        )
    if not all(slope > 0 for slope in slopes):
        raise NotProven("a twin's leading term in h cannot be shown to be positive")


def _require_smooth(landscape: Landscape, box: Arrangement, state: Polished, widening: arb) -> None:
    """Across a kink the Hessian may jump, which its enclosure covers, but the gradient may not."""
    space, kinds = landscape.space, box.structure.kinds
    orders = [kind.rank for kind in kinds]
    for site, rows in enumerate(space.fixed_rows):
        orders[site] += max(max(term.orders) for row in rows for term in row.terms)
    coordinates = landscape.enclosures.coordinates(box, widening)
    ranks = np.array(list(map(overlap_ranks, coordinates)))
    shared = np.triu(ranks[:, :, None] == ranks[:, None, :], 1)
    if space.is_radial:
        shared &= shared[space.relevant, :].all(axis=0)
    for k, i, j in np.argwhere(shared).tolist():
        moves = any(kinds[s].rank or box.structure.center(s)[k] in state.free for s in (i, j))
        # A twin's h² term takes two more derivatives; a gradient, one.
        needed = orders[i] + orders[j] + (2 if kinds[i].rank or kinds[j].rank else 1)
        if moves and needed > 2 * space.factors[k].kernel.smoothness:
            raise NotProven(f"two points share {space.name(k)}, where the kernel has a kink")
    if space.samples and not space.is_radial:
        _require_off_samples(space, space.samples, coordinates, (*state.free, *state.at_bounds))


def _require_off_samples(
    space: Space, mean: SampleMean, coordinates: np.ndarray, variables: tuple[int, ...]
) -> None:
    """The gradient jumps at each sample's coordinate. A radial kink makes the Hessian infinite."""
    for site, k in (divmod(p, space.dimension) for p in variables if p < coordinates.size):
        if space.factors[k].kernel.smoothness == 0:
            place = coordinates[k, site] + Enclosure()(mean.origin[k])
            if any(map(place.overlaps, mean.samples.columns[k].balls(0, len(mean.samples)))):
                raise NotProven(
                    f"a point shares {space.name(k)} with a sample, on the kernel's kink"
                )
