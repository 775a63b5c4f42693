"""How many starts and hops a search makes by default.

They follow from an estimate of a hop's cost, never from a clock, so a seed always gives one result.
"""

import numpy as np

from .descent import Method
from .landscape import Landscape

_MOST_STARTS, _FEWEST_STARTS, _MOST_CCD_STARTS = 32, 4, 8
# In the units of `_hop_cost`: what the starts may cost, and the hops again.
_BUDGET = 6000
_HOPS_A_START = 3
# Hops up to this cost have a reserve, as a share of their budget.
_CHEAP_HOP, _RESERVE = 4, 0.5
# The cost of each of the landscape's rungs.
_RUNG_COSTS = (1, 2.5, 80, 1000)
_MARGIN = 1e-8
# In double-double, hops under kernels smoother than Matérn 3/2 take about this much longer.
_SMOOTH_COST = 2.4


def default_starts(landscape: Landscape, method: Method) -> int:
    space = landscape.space
    if not space.free_count:
        return 1
    affordable = int(_BUDGET / (_HOPS_A_START * _hop_cost(landscape)))
    if method == "ccd":
        affordable = min(affordable, _MOST_CCD_STARTS, 2400 // (space.free_count * space.dimension))
    return min(_MOST_STARTS, max(_FEWEST_STARTS, affordable))


def most_hops(landscape: Landscape, method: Method, starts: int) -> int:
    """In proportion to the starts. For a single free point, a hop would be just another start."""
    if method == "ccd" or starts == 1 or landscape.space.free_count < 2:
        return 0
    return int(_BUDGET / _hop_cost(landscape) * starts / default_starts(landscape, method))


def reserve_hops(landscape: Landscape, budget: int) -> int:
    """For a best value in doubt. In large problems it always is, so they have none."""
    return int(_RESERVE * budget) if budget and _hop_cost(landscape) <= _CHEAP_HOP else 0


def _hop_cost(landscape: Landscape) -> float:
    """Roughly in milliseconds: a fixed overhead, the matrices' entries, and the solve."""
    space = landscape.space
    work = space.n * space.free_count * (space.dimension + space.n / 100)
    probe = space.random_arrangement(np.random.default_rng(0))
    # Minima are worse conditioned than a random design. That matters once double-double fails.
    rung = landscape.rung(probe, _MARGIN)
    rung = rung if rung > 1 else landscape.rung(probe)
    if rung == 1 and all(factor.kernel.smoothness > 1 for factor in space.factors):
        work *= _SMOOTH_COST
    return 1 + work * _RUNG_COSTS[rung] / 400
