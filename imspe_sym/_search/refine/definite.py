"""The certificate's tests on the derivatives over its box, in floats if they suffice."""

import math
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from ..._numeric.arithmetics.arrays import to_array, to_matrix
from ..._numeric.arithmetics.intervals import Intervals, definite_solution_bound
from ..objective import costs
from ..objective.budget import Budget
from ..objective.landscape import Landscape
from ..setting.arrangement import Arrangement
from .polish import MOST_ARB_VARIABLES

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


class NotProven(Exception):
    """A condition failed. A smaller box may still succeed: by so many digits, if that is known."""

    def __init__(self, reason: str, missing_digits: int = 0) -> None:
        super().__init__(reason)
        self.missing_digits = missing_digits


class Box(NamedTuple):
    """The `free` variables range over ±`widths`. `held` maps the others to their side, ±1."""

    arrangement: Arrangement
    free: tuple[int, ...]
    widths: np.ndarray
    held: dict[int, int]
    widening: arb

    @property
    def variables(self) -> tuple[int, ...]:
        return *self.free, *self.held

    @property
    def is_large(self) -> bool:
        return len(self.free) >= _FEWEST_FLOAT_VARIABLES or len(self.held) >= _MANY_HELD


def first_work(landscape: Landscape, box: Box) -> float:
    """Of `require_minimum`, before any Hessian in Arb."""
    in_floats = costs.float_interval_hessian(landscape.space, len(box.variables))
    return landscape.ball_work(box.arrangement, 2, box.is_large) + in_floats * box.is_large


def require_minimum(
    landscape: Landscape, box: Box, slopes: np.ndarray, at_any_cost: bool
) -> np.ndarray:
    """`slopes` are the free variables', at the middle. Returns a bound on |Hessian| in all."""
    count, size, budget = len(box.free), len(box.variables), landscape.budget
    budget.charge(first_work(landscape, box))
    at = landscape.enclosures.at
    over_box = at(box.arrangement, box.variables, 2, box.widening, not box.is_large)
    gradient = over_box.gradient()
    if box.is_large:
        _require_sharp(gradient, over_box.value)
    held = zip(gradient[count:], box.held.values(), strict=True)
    if not all(slope * side < 0 for slope, side in held):
        raise NotProven("a coordinate on the boundary cannot be shown to be held there")
    bound = np.empty((size, size))
    if box.is_large:
        with np.errstate(all="ignore"):
            rough = over_box.float_hessian()
            bound = rough.magnitude()
        if not count or _holds_in_floats(rough[:count, :count], slopes, box.widths):
            return bound
    _require_affordable(count, at_any_cost)
    if len(box.held) >= _MANY_HELD and np.isfinite(bound).all():
        budget.spend(landscape.ball_work(box.arrangement, 1, is_whole=True))
        del over_box
        over_box, size = at(box.arrangement, box.free, 2, box.widening, False), count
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
    if count and not (box.is_large and _holds_in_floats(rough[:count, :count], slopes, box.widths)):
        budget.spend(costs.ball_hessian(count, solves=2) - costs.ball_hessian(count, solves=0))
        hessian = to_matrix(balls[:count, :count])
        step = hessian.solve(to_matrix(slopes[:, None])).entries()
        if not all(abs(x) < width for x, width in zip(step, box.widths, strict=True)):
            raise NotProven("the interval Newton step does not stay inside its box")
        if not _is_positive_definite(hessian):
            raise NotProven("the Hessian cannot be shown to be positive definite")
    return rough.magnitude()


def _holds_in_floats(hessian: Intervals, slopes: np.ndarray, widths: np.ndarray) -> bool:
    """Whether the Hessian is definite and the Newton step stays inside, in units of the box."""
    unit = max(widths)
    with np.errstate(all="ignore"):
        bounds = definite_solution_bound(hessian, Intervals.of(slopes / unit))
    return bounds is not None and all(
        unit * bound < width for bound, width in zip(bounds.tolist(), widths, strict=True)
    )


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
