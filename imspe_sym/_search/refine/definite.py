"""The certificate's tests on the derivatives over its box, in floats if they suffice.

    Tᵀ·H·T = I + E, with T from the midpoint of H and ‖E‖∞ < 1

shows that every symmetric H in the enclosure is positive definite, by Gershgorin's theorem. H has
the shape (variables, variables), with the free ones before those that are held at a bound.
"""

import math

import numpy as np
from flint import arb, arb_mat

from ..._numeric.arithmetics.arrays import to_array, to_matrix
from ..._numeric.arithmetics.intervals import Intervals, definite_solution_bound
from ..newton.interval import Box, NotProven, ball_step
from ..objective import costs
from ..objective.budget import Budget
from ..objective.landscape import Landscape
from .convergence import MOST_ARB_VARIABLES

# From this many variables on, the Hessian is tried in float intervals first.
_FEWEST_FLOAT_VARIABLES = 24
# Memory limits the variables of a Hessian in Arb.
_ARB_VARIABLES_LIMIT = 1000
# With this many held variables, new tables without them cost less than their rows of the Hessian.
_MANY_HELD = 100
# Radii of the slopes over the box, as shares of the IMSPE.
_HOPELESS_BLUR, _SAFE_BLUR = 1e-7, 1e-18


class Refusal(Exception):
    """No smaller box would help."""


def variables_of(box: Box) -> tuple[int, ...]:
    return *box.subspace.variables, *box.held


def _is_large(box: Box) -> bool:
    return box.subspace.dimension >= _FEWEST_FLOAT_VARIABLES or len(box.held) >= _MANY_HELD


def first_work(landscape: Landscape, box: Box) -> float:
    """Of `require_minimum`, before any Hessian in Arb."""
    in_floats = costs.float_interval_hessian(landscape.space, len(variables_of(box)))
    return landscape.ball_work(box.arrangement, 2, _is_large(box)) + in_floats * _is_large(box)


def require_minimum(
    landscape: Landscape, box: Box, slopes: np.ndarray, at_any_cost: bool
) -> np.ndarray:
    """`slopes` are the free variables', at the middle. Returns a bound on |Hessian| in all."""
    count, size, budget = box.subspace.dimension, len(variables_of(box)), landscape.budget
    budget.charge(first_work(landscape, box))
    at = landscape.enclosures.at
    over_box = at(box.arrangement, variables_of(box), 2, box.widening, not _is_large(box))
    gradient = over_box.gradient()
    if _is_large(box):
        _require_sharp(gradient, over_box.value)
    box.require_held(gradient[count:])
    bound = np.empty((size, size))
    if _is_large(box):
        with np.errstate(all="ignore"):
            rough = over_box.float_hessian()
            bound = rough.magnitude()
        if not count or _holds_in_floats(rough[:count, :count], slopes, box):
            return bound
    _require_affordable(count, at_any_cost)
    if len(box.held) >= _MANY_HELD and np.isfinite(bound).all():
        budget.spend(landscape.ball_work(box.arrangement, 1, is_whole=True))
        del over_box
        over_box, size = at(box.arrangement, box.subspace.variables, 2, box.widening, False), count
    budget.spend(costs.ball_hessian(size, solves=0))
    bound[:size, :size] = _require_in_balls(over_box.hessian(), slopes, box, budget)
    return bound


def _require_sharp(gradient: np.ndarray, value: arb) -> None:
    """The slopes' radii shrink with the box, and foretell whether a Hessian is worth its work."""
    blur = float(max(slope.rad() for slope in gradient) / abs(value.mid()))
    if _HOPELESS_BLUR < blur < math.inf:
        missing = math.ceil(math.log10(blur) - math.log10(_SAFE_BLUR))
        raise NotProven("interval arithmetic loses too many digits over the box", missing)


def _require_affordable(count: int, at_any_cost: bool) -> None:
    if count > (_ARB_VARIABLES_LIMIT if at_any_cost else MOST_ARB_VARIABLES):
        raise Refusal(
            f"floats cannot prove the Hessian definite, and with {count} variables Arb would "
            + (
                "need too much memory"
                if count > _ARB_VARIABLES_LIMIT
                else "take far longer than the search; certify=True tries it"
            )
        )


def _require_in_balls(
    balls: np.ndarray, slopes: np.ndarray, box: Box, budget: Budget
) -> np.ndarray:
    count, rough = len(slopes), Intervals.of(balls)
    if count and not (_is_large(box) and _holds_in_floats(rough[:count, :count], slopes, box)):
        budget.spend(costs.ball_hessian(count, solves=2) - costs.ball_hessian(count, solves=0))
        hessian = to_matrix(balls[:count, :count])
        box.require_holds(ball_step(hessian, slopes))
        if not _is_positive_definite(hessian):
            raise NotProven("the Hessian cannot be shown to be positive definite")
    return rough.magnitude()


def _holds_in_floats(hessian: Intervals, slopes: np.ndarray, box: Box) -> bool:
    """Whether the Hessian is definite and the Newton step stays inside, in units of the box."""
    unit = max(box.widths)
    with np.errstate(all="ignore"):
        bounds = definite_solution_bound(hessian, Intervals.of(slopes / unit))
    return bounds is not None and box.holds(bounds.astype(object) * unit)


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
