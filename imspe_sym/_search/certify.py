"""An interval proof that a strict local minimum lies in a small box.

Over the whole box: the interval Newton step maps the box into its interior, so it holds exactly
one stationary point; the Hessian is positive definite; every variable at a bound is pressed
against it; and opening any twin raises the IMSPE, since its h² coefficient is positive.
"""

from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from .._model.precision import digits_in, working_precision
from .._numeric.arithmetic import Balls, objects, to_array, to_matrix
from .arrangement import Arrangement
from .enclosures import Enclosed, overlap_ranks
from .intervals import Intervals, definite_solution_bound
from .landscape import Landscape
from .polish import MOST_ARB_VARIABLES, Polished, constrained, in_floats, refine, twins

# A box that is too wide often lacks only a few digits. After these, the precision doubles.
_ATTEMPTS, _FIRST_EXTRA_DIGITS = 4, 20
# The box is this many digits wider than the last Newton step.
_BOX_MARGIN = 2
# A point this close to a fixed cluster, in half widths, has run into it.
_JOINED = 1e-10
# From this many variables on, the Hessian is tried in float intervals first.
_FEWEST_FLOAT_VARIABLES = 24
# Memory limits the variables of a Hessian in Arb, and the variables times the factors squared.
_ARB_VARIABLES_LIMIT, _SECOND_DERIVATIVES_LIMIT = 1000, 4_000_000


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


class _TooDear(Exception):
    pass


class _NotProven(Exception):
    """A condition failed. A smaller box may still succeed."""


def certify(landscape: Landscape, state: Polished, at_any_cost: bool = False) -> Certificate:
    if reason := _obstacle(landscape, state):
        return Certificate(state, None, reason)
    for attempt in range(_ATTEMPTS):
        if attempt:
            # Interval arithmetic overestimates ranges, by far for ill-conditioned matrices.
            extra = _FIRST_EXTRA_DIGITS
            if attempt > 1:
                extra = 2 * (digits_in(state.bits) - state.digits)
            finer = refine(landscape, state, state.digits + extra)
            if not finer.converged:
                break
            state = finer
        with working_precision(state.bits):
            radius = (arb(10) ** (_BOX_MARGIN - state.digits)).upper()
            try:
                evidence = _prove(landscape, state, radius, at_any_cost)
            except _TooDear as refusal:
                return Certificate(state, None, str(refusal))
            except _NotProven as failure:
                reason = str(failure)
            except ZeroDivisionError:
                reason = "the Hessian cannot be shown to be regular, as with a continuous symmetry"
            else:
                return Certificate(state, radius, "", evidence)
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
    if not state.converged:
        return (
            "Newton's method did not converge, as on a plateau, with a continuous symmetry or "
            "where points merge along a curve, so the coordinates are only approximate"
        )
    if state.ties:
        factor = min(state.ties) % space.dimension
        return f"points share {space.name(factor)}, on a kink that the proof does not cover"
    if max(sizes, default=2) > 2:
        return f"the proof covers twins, but not every way that a cluster of {max(sizes)} can open"
    if space.fixed and space.model.nugget == 0:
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
    free_twins, at_fixed = twins(landscape, state.arrangement)
    # A point may leave a fixed one to either side, so there the opening is an ordinary variable.
    free = (*state.free, *map(structure.opening, at_fixed))
    openings = tuple(map(structure.opening, free_twins))
    middle = constrained(landscape, state)
    widths = objects([(radius * scale).upper() for scale in space.scales(structure, free).tolist()])
    box = middle.moved(free, middle.values[list(free)] + objects([arb(0, w) for w in widths]))
    widening = arb(0, 2 * radius)
    _require_inside(landscape, box, state.free, at_fixed, widening)
    _require_smooth(landscape, box, state.free, widening)

    variables, count = (*free, *state.at_bounds), len(free)
    value, slopes, _ = landscape.enclosures.enclose(middle, variables, 1, arb(0))
    if not variables:
        slopes, curvatures = np.empty(0), np.empty((0, 0))
    else:
        is_large = count >= _FEWEST_FLOAT_VARIABLES
        over_box = landscape.enclosures.at(box, variables, 2, widening, not is_large)
        curvatures = _require_minimum(over_box, slopes[:count], widths, is_large, at_any_cost)
        held = zip(over_box.gradient()[count:], state.at_bounds.values(), strict=True)
        if not all(slope * side < 0 for slope, side in held):
            raise _NotProven("a coordinate on the boundary cannot be shown to be held there")
    if openings and not all(
        slope > 0 for slope in landscape.enclosures.enclose(box, openings, 1, widening)[1]
    ):
        raise _NotProven("a twin's leading term in h cannot be shown to be positive")
    return Evidence(variables, value, slopes, curvatures)


def _require_minimum(
    over_box: Enclosed, slopes: np.ndarray, widths: np.ndarray, is_large: bool, at_any_cost: bool
) -> np.ndarray:
    """The tests on the free variables' Hessian, the cheapest way that works. Returns its size."""
    count = len(slopes)
    if is_large:
        with np.errstate(all="ignore"):
            rough = over_box.float_hessian()
        if _holds_in_floats(rough[:count, :count], slopes, widths):
            return rough.magnitude()
    if count > (_ARB_VARIABLES_LIMIT if at_any_cost else MOST_ARB_VARIABLES):
        raise _TooDear(
            f"floats cannot prove the Hessian definite, and with {count} variables Arb would "
            + (
                "need too much memory"
                if count > _ARB_VARIABLES_LIMIT
                else "take far longer than the search; certify=True tries it"
            )
        )
    balls = over_box.hessian()
    rough = Intervals.of(balls)
    if count and not (is_large and _holds_in_floats(rough[:count, :count], slopes, widths)):
        hessian = to_matrix(balls[:count, :count])
        step = hessian.solve(to_matrix(slopes[:, None])).entries()
        if not all(abs(x) < width for x, width in zip(step, widths, strict=True)):
            raise _NotProven("the interval Newton step does not stay inside its box")
        if not _is_positive_definite(hessian):
            raise _NotProven("the Hessian cannot be shown to be positive definite")
    return rough.magnitude()


def _holds_in_floats(hessian: Intervals, slopes: np.ndarray, widths: np.ndarray) -> bool:
    """Whether the Hessian is definite and the Newton step stays inside, in units of the box."""
    unit = max(widths)
    with np.errstate(all="ignore"):
        bounds = definite_solution_bound(hessian, Intervals.of(slopes / unit))
    return bounds is not None and all(
        unit * bound < width for bound, width in zip(bounds.tolist(), widths, strict=True)
    )


def _require_inside(
    landscape: Landscape,
    box: Arrangement,
    free: tuple[int, ...],
    at_fixed: list[int],
    widening: arb,
) -> None:
    structure, coordinates = box.structure, landscape.enclosures.coordinates(box, widening)
    highs = Balls().numbers([factor.high for factor in landscape.space.factors])
    moving = [
        *filter(structure.is_center, free),
        *(p for s in at_fixed for p in structure.center(s)),
    ]
    for site, k in (divmod(p, structure.dimension) for p in moving):
        if not abs(coordinates[k, site]) < highs[k]:
            raise _NotProven("a point that is not held by the boundary lies on it")


def _require_smooth(
    landscape: Landscape, box: Arrangement, free: tuple[int, ...], widening: arb
) -> None:
    """Across a kink the Hessian may jump, which its enclosure covers, but the gradient may not."""
    space, kinds = landscape.space, box.structure.kinds
    orders = [kind.rank for kind in kinds]
    for site, rows in enumerate(space.fixed_rows):
        orders[site] += max(max(term) for row in rows for term, _ in row)
    for k, coordinates in enumerate(landscape.enclosures.coordinates(box, widening)):
        ranks = overlap_ranks(coordinates)
        for i, j in np.argwhere(np.triu(ranks[:, None] == ranks, 1)).tolist():
            moves = any(kinds[s].rank or box.structure.center(s)[k] in free for s in (i, j))
            # A twin's h² term takes two more derivatives; a gradient, one.
            needed = orders[i] + orders[j] + (2 if kinds[i].rank or kinds[j].rank else 1)
            if moves and needed > 2 * space.factors[k].kernel.smoothness:
                raise _NotProven(f"two points share {space.name(k)}, where the kernel has a kink")


def _is_positive_definite(matrix: arb_mat) -> bool:
    """Gershgorin's test on Tᵀ·H·T, for a T that makes the midpoint nearly the identity."""
    size = matrix.nrows()
    for _ in range(4):
        middle = to_array(matrix).astype(float)
        if not np.isfinite(middle).all():
            return False
        rates, axes = np.linalg.eigh((middle + middle.T) / 2)
        # Floats cannot resolve the smallest rates at once; the next round sees them magnified.
        basis = axes / np.sqrt(np.maximum(np.abs(rates), 1e-14 * np.abs(rates).max() + 1e-300))
        turn = arb_mat(basis.tolist())
        matrix = turn.transpose() * matrix * turn
        rows = matrix.tolist()
        if all(
            rows[i][i] > sum(abs(rows[i][j]) for j in range(size) if j != i) for i in range(size)
        ):
            return True
    return False
