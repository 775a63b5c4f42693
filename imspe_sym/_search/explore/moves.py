"""Ways to disturb a minimum, so that the next descent may end in a better one.

A good design that is not the best is mostly right. One point sits in the wrong place, or its
pattern in one factor is out of step with the others. Each move mends one such flaw.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from ..objective import costs
from ..objective.budget import OUT_OF_MEMORY
from ..objective.landscape import Landscape
from ..objective.screening import with_each, without_each
from ..setting.arrangement import Arrangement
from ..setting.cloud import folded
from ..setting.clustering import opened
from ..setting.distinct import DistinctSpace
from ..setting.space import Space

Move = Callable[[Landscape, Arrangement, np.random.Generator], Arrangement]

# As fractions of the spacing of an even grid.
_OPENING, _JITTER, _SHAKE = 0.2, 0.02, 0.25
_CANDIDATES, _FEWEST_SCREENED = 32, 8


def disturbed(
    landscape: Landscape, minimum: Arrangement, count: int, rng: np.random.Generator
) -> Arrangement:
    """Lone points near the minimum, but for `count` random moves."""
    space = landscape.space
    landscape.budget.charge(count * costs.DESCENT)
    while (cluster := next(minimum.structure.clusters(), None)) is not None:
        minimum = opened(space, minimum, cluster, _OPENING * space.spacing, rng)
    moves = _MOVES if space.free_count > 1 and len(space.relevant) > 1 else (relocate, shake)
    if isinstance(space, DistinctSpace) and not (space.has_few_runs or space.allowed.moving):
        # After a move of many points, exchanges would take as long as a new start.
        moves, count = (relocate,), count + 1
    for choice in rng.integers(len(moves), size=count):
        minimum = moves[choice](landscape, minimum, rng)
    # A descent keeps any symmetry that it starts with.
    return _shaken(space, minimum, _JITTER, rng)


def random_start(landscape: Landscape, rng: np.random.Generator) -> Arrangement:
    """Random points. A single one among fixed points takes the best of some random places."""
    space = landscape.space
    if space.free_count == 1 and space.fixed_sites >= _FEWEST_SCREENED and space.fixes_trend:
        with contextlib.suppress(*OUT_OF_MEMORY):
            fixed = space.arrangement(np.empty((0, space.dimension)))
            return space.arrangement(best_candidate(landscape, fixed, rng)[None])
    return space.random_arrangement(rng)


def relocate(landscape: Landscape, start: Arrangement, rng: np.random.Generator) -> Arrangement:
    """Move one of the least useful points to the random place that gains the most."""
    space, points = landscape.space, landscape.space.free_points(start)
    by_use = np.argsort(without_each(landscape, start)[space.fixed_sites :], kind="stable")
    chosen = by_use[int(len(points) * rng.random() ** 2)]
    points[chosen] = best_candidate(landscape, start, rng)
    return space.arrangement(points)


def swap(landscape: Landscape, start: Arrangement, rng: np.random.Generator) -> Arrangement:
    """Two points, close ones more often, exchange one coordinate."""
    space, points = landscape.space, landscape.space.free_points(start)
    k, i = rng.choice(space.relevant), rng.integers(len(points))
    others = [m for m in space.relevant if m != k]
    distances = np.square((points - points[i]) / space.half)[:, others].sum(axis=1)
    distances[i] = np.inf
    j = np.argsort(distances, kind="stable")[int((len(points) - 1) * rng.random() ** 2)]
    points[[i, j], k] = points[[j, i], k]
    return space.arrangement(points)


def shift(landscape: Landscape, start: Arrangement, rng: np.random.Generator) -> Arrangement:
    """The points in a slab of one factor pass another coordinate along, or reverse its order."""
    points = landscape.space.free_points(start)
    k, slab = _slab(landscape.space, points, rng)
    order = slab[::-1] if rng.random() < 0.5 else np.roll(slab, rng.choice([-1, 1]))
    points[slab, k] = points[order, k]
    return landscape.space.arrangement(points)


def mirror(landscape: Landscape, start: Arrangement, rng: np.random.Generator) -> Arrangement:
    """The points in a slab of one factor are reflected in another."""
    points = landscape.space.free_points(start)
    k, slab = _slab(landscape.space, points, rng)
    points[slab, k] *= -1
    return landscape.space.arrangement(points)


def shake(landscape: Landscape, start: Arrangement, rng: np.random.Generator) -> Arrangement:
    """Every point moves at random, in all factors or further in one."""
    space = landscape.space
    sizes = np.full(space.dimension, _SHAKE * rng.uniform(0.5, 1.5))
    if rng.random() < 0.5:
        sizes *= 2 * (np.arange(space.dimension) == rng.choice(space.relevant))
    return _shaken(space, start, sizes, rng)


_MOVES: tuple[Move, ...] = (relocate, relocate, swap, shift, mirror, mirror, shake, shake)


def best_candidate(
    landscape: Landscape, arrangement: Arrangement, rng: np.random.Generator
) -> np.ndarray:
    """Of a random number of random places, the one where a further point gains the most."""
    candidates = landscape.space.random_points(rng, int(rng.integers(1, _CANDIDATES)))
    return candidates[np.argmin(with_each(landscape, arrangement, candidates))]


def _slab(space: Space, points: np.ndarray, rng: np.random.Generator) -> tuple[int, np.ndarray]:
    """A factor, and a run of points that follow each other in another factor."""
    k, across = rng.choice(space.relevant, 2, replace=False)
    first, last = np.sort(rng.choice(len(points) + 1, 2, replace=False))
    return k, np.argsort(points[:, across], kind="stable")[first:last]


def _shaken(space: Space, start: Arrangement, size: Any, rng: np.random.Generator) -> Arrangement:
    z = space.free_points(start) / space.half
    z += rng.normal(scale=size * space.spacing, size=z.shape)
    return space.arrangement(folded(z) * space.half)
