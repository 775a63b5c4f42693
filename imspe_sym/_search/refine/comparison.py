"""The certificate among finitely many designs: all of them are compared."""

import itertools
import math
from collections.abc import Iterator

import mpmath
import numpy as np

from ..._base.errors import InputError
from ..._numeric.evaluate import imspe
from ..objective import costs
from ..objective.ensemble import MeanLandscape
from ..objective.landscape import ROUGH_ERROR
from ..objective.screening import with_each
from ..setting.arrangement import Arrangement
from .conclusion import Conclusion

# No allowed design is lower than the certified one by ten times this share.
_FINE_ERROR, _FINE_DIGITS = 1e-10, 12
_COORDINATES_AT_ONCE = 2**17
_MOST_DESIGNS, _MOST_POINTS = 10**9, 10**6


def compared(
    landscape: MeanLandscape,
    best: Arrangement,
    digits: int,
    wanted: bool | None,
    progress: bool | None = None,
) -> Conclusion:
    """`best`, or a better design if all can be compared. `wanted` is the user's `certify`."""
    space, count = landscape.space, 0
    if wanted is False:
        reason = "no certificate was asked for (certify=False)"
    elif space.allowed.moving:
        reason = "distinct runs are certified only where every factor has levels or candidates"
    elif space.allowed.size > _MOST_POINTS:
        reason = "there are too many allowed designs to compare them all"
    else:
        best, count, reason = _compare_all(landscape, best, space.unused())
    design = space.design(best)
    value = imspe(design, space.criterion, digits, progress=progress)
    return Conclusion(design, value, mpmath.mpf(0) if count else None, reason, bool(count), count)


def _compare_all(
    landscape: MeanLandscape, best: Arrangement, points: np.ndarray
) -> tuple[Arrangement, int, str]:
    """The best design, and either how many were compared or why they were not."""
    space, budget = landscape.space, landscape.budget
    total = math.comb(len(points), space.free_count)
    if total > _MOST_DESIGNS:
        return best, 0, "there are too many allowed designs to compare them all"
    lowest, done = landscape.value(best, _FINE_ERROR), 0
    with budget.guard():
        # The first few show what all would cost.
        budget.require(total * len(space.members) * costs.LEAST_DESIGN)
        began = budget.spent
        for chosen in _subsets(len(points), space.free_count, space.dimension):
            designs = points[chosen]
            values = _values(landscape, designs, ROUGH_ERROR)
            close = np.flatnonzero(values <= min(lowest, values.min()) * (1 + 3 * ROUGH_ERROR))
            values = _values(landscape, designs[close], _FINE_ERROR)
            if values.min(initial=math.inf) < lowest * (1 - 3 * _FINE_ERROR):
                best, lowest = space.arrangement(designs[close[values.argmin()]]), values.min()
            if (done := done + len(designs)) < total:
                budget.require((budget.spent - began) * (total - done) / done)
        return best, total, ""
    lifted = "; certify=True lifts that" * (budget.shortage == "work")
    limit = "the budget" if budget.shortage == "work" else f"the {budget.shortage}"
    return best, 0, f"comparing all {total:,} allowed designs exceeds {limit}{lifted}"


def _subsets(count: int, size: int, dimension: int) -> Iterator[np.ndarray]:
    """Arrays (some, size) of positions. With nothing to choose, the search's design is the one."""
    subsets = itertools.chain.from_iterable(itertools.combinations(range(count), size))
    length = size * max(1, _COORDINATES_AT_ONCE // max(1, size * dimension))
    while len(flat := np.fromiter(itertools.islice(subsets, length), np.intp)):
        yield flat.reshape(-1, size)


def _values(landscape: MeanLandscape, designs: np.ndarray, rtol: float) -> np.ndarray:
    """What the compiled arithmetic leaves open goes to Arb, so only a singular design gets ∞."""
    space = landscape.space
    if not len(designs):
        return np.empty(0)
    usable = np.flatnonzero(space.is_regular(designs))
    values = np.full(len(designs), math.inf)
    nothing = space.arrangement(np.empty((0, space.dimension)))
    values[usable] = with_each(landscape, nothing, designs[usable], rtol)
    for i in usable[values[usable] == math.inf].tolist():
        landscape.budget.spend(costs.EXACT_DESIGN * len(space.members))
        try:
            design = space.design(space.arrangement(designs[i]))
            values[i] = float(imspe(design, space.criterion, _FINE_DIGITS, progress=False))
        except InputError:
            continue
    return values
