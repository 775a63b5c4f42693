"""How a search shares out its work and its time.

The shares depend on the problem's size alone, so no landscape can make a search longer. How many
starts and hops they buy follows from the work that the first ones took.
"""

import math
from typing import NamedTuple

from .._base.precision import bits_for
from .explore.descent import Method
from .objective.costs import USUAL_BITS
from .setting.distinct import DistinctSpace
from .setting.space import Space

_FEWEST_STARTS = 4
MOST_STARTS, _MOST_CCD_STARTS = 32, 8
# The hops take no more than the work of this many starts, unless the problem is small.
_HOPS_IN_STARTS = 120
# Starts up to this work have a reserve of hops, as a share of their budget.
_CHEAP_START, _RESERVE = 0.01, 0.5
# The share of a limit by the clock that has passed when each stage must end.
_CLOCK_SHARES = (0.3, 0.6, 0.8, 1.0)
# The share of the starts' work that a small problem's descent may take, since it merges too.
_SMALL_DESCENT = 0.375
# Arb is slower over samples. With this much more, some 20 points among 4,096 are still certified.
_SAMPLED_PROOF = 8.0
_MANY_FIXED, _AGREEING = 64, 4


class Stages(NamedTuple):
    starts: float
    hops: float
    refining: float
    conclusion: float


# The work of each stage, up to 100 points in 6 factors. A small problem explores for longer,
# since its best minimum is within reach, and a large one's minima differ little.
_SMALL, _LARGE = Stages(1.0, 3.0, 5.5, 4.0), Stages(1.2, 1.3, 2.5, 8.0)


# A search for distinct runs: the shares of its first stages, and its work in all.
_DISTINCT_SHARES, _COMPARING = (0.35, 0.35, 0.3), 3.0
_LEAST_DESCENDING, _LEAST_EXCHANGING = 1.0, 2.4
_GRADIENTS, _FEWEST_GRADIENTS, _DEAR_GRADIENT = 500, 150, 0.007
# The work of one model's gradient: for the call, and for each unit of the problem's size.
_GRADIENT_CALL, _GRADIENT, _SAMPLED_GRADIENT = 6e-5, 7e-4, 2e-3


def work_of(space: Space, digits: int) -> Stages:
    """It grows like the cost of one evaluation, and the conclusion's with the digits too."""
    if isinstance(space, DistinctSpace):
        return _distinct_work(space)
    size = max(1.0, _size(space))
    precision = max(1.0, bits_for(2 * digits) / USUAL_BITS) ** 2
    starts, hops, refining, conclusion = _SMALL if space.is_small else _LARGE
    conclusion *= max(size, space.n * space.dimension / 500) * precision
    conclusion += _SAMPLED_PROOF if space.samples else 0.0
    return Stages(starts * size, hops * size, refining * size, conclusion)


def _size(space: Space) -> float:
    """The cost of one evaluation, over that for 100 points in 6 factors."""
    n, dimension = space.n, space.dimension
    over_samples = n * space.sample_count * (dimension + n / 5) / 1.8e6
    return max(n**2 * (dimension + n / 25) / 1e5, over_samples)


def _gradient_work(space: DistinctSpace) -> float:
    rate = _SAMPLED_GRADIENT if space.samples else _GRADIENT
    return len(space.members) * (_GRADIENT_CALL + rate * _size(space))


def _distinct_work(space: DistinctSpace) -> Stages:
    """Some hundred gradients. More would gain too little to change a prediction."""
    gradient = _gradient_work(space)
    affordable = _GRADIENTS * min(1.0, math.sqrt(_DEAR_GRADIENT / gradient))
    least = _LEAST_EXCHANGING if space.allowed.tables else _LEAST_DESCENDING
    total = max(least, gradient * max(_FEWEST_GRADIENTS, affordable))
    starts, hops, refining = (share * total for share in _DISTINCT_SHARES)
    return Stages(starts, hops, refining, _COMPARING)


def fewest_starts(space: Space) -> int:
    """Where few gradients can be afforded, one long descent ends lower than several short ones."""
    is_dear = isinstance(space, DistinctSpace) and _gradient_work(space) > _DEAR_GRADIENT / 3
    return 1 if is_dear else _FEWEST_STARTS


def descent_work(space: Space, work: Stages) -> float:
    """The limit of one descent in a start or a hop."""
    return work.starts * (_SMALL_DESCENT if space.is_small else 1 / fewest_starts(space))


def starts_agree(space: Space, starts: int, hits: int) -> bool:
    """One run among many starts from screened places, so a few that agree are seldom wrong."""
    is_one_more = space.free_count == 1 and space.fixed_sites >= _MANY_FIXED
    return is_one_more and starts >= MOST_STARTS // 2 and hits >= _AGREEING


def deadlines_of(began: float, seconds: float) -> Stages:
    return Stages(*(began + share * seconds for share in _CLOCK_SHARES))


def default_starts(space: Space, method: Method, work: Stages, start_work: float) -> int:
    """`start_work` is the mean of those so far."""
    most = _MOST_CCD_STARTS if method == "ccd" else MOST_STARTS
    return max(fewest_starts(space), min(most, math.floor(work.starts / start_work)))


def hop_work(
    space: Space, method: Method, work: Stages, start_work: float, starts: int | None
) -> float:
    """In proportion to any given starts. For one free point, a hop would be just another start."""
    if method == "ccd" or starts == 1 or space.free_count < 2:
        return 0.0
    usual = work.hops if space.is_small else min(work.hops, _HOPS_IN_STARTS * start_work)
    return usual * starts / default_starts(space, method, work, start_work) if starts else usual


def reserve_work(hops: float, start_work: float) -> float:
    """For a best value in doubt. In large problems it always is, so they have none."""
    return _RESERVE * hops if start_work <= _CHEAP_START else 0.0
