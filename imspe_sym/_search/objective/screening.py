"""The criterion after a run is added, left out or exchanged, by rank-one updates.

The design is factored once, and each candidate c borders it at O(N²). With X = L⁻¹ and Z = X·R·X,
leaving out row i adds Zᵢᵢ / Xᵢᵢ to the IMSPE. Primes mark the bordered design, and

    X′ᵢᵢ = Xᵢᵢ + aᵢ²·X′cc        Z′ᵢᵢ = Zᵢᵢ + 2aᵢ·Z′ᵢc − aᵢ²·Z′cc        aᵢ = X′ᵢc / X′cc.

So column c of X′ and Z′ gives the exchange of c for every run at once. All of it is computed at the
lowest precision level that is accurate enough, and what none can tell gets ∞.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._numeric.compiled.criterion import Machine
from ..._numeric.compiled.machine.words import PRECISION_LEVELS
from ..setting.arrangement import Arrangement, Site
from ..setting.space import Space
from . import costs
from .landscape import ROUGH_ERROR, Landscape
from .layouts import clusters_last

# A candidate that is harder to evaluate than this share of them is next to a site, and useless.
_EASY_SHARE = 0.8
# In a group, each candidate has its own copy of the matrices, which must stay in the cache.
_FEWEST_GROUPED, _MOST_GROUPED_POINTS = 32, 128
_GROUP, _TINY_GROUP, _TINY_ENTRIES = 8, 64, 128


class _Diagonals(NamedTuple):
    """The IMSPE, and Zᵢᵢ and Xᵢᵢ for each site. They are 0 unless it is a free lone point."""

    value: float
    z: np.ndarray
    x: np.ndarray


def with_each(
    landscape: Landscape,
    arrangement: Arrangement,
    candidates: np.ndarray,
    rtol: float | None = None,
) -> np.ndarray:
    """With each candidate added: a point, or several as (points, factors).

    Without `rtol` the values are rough, and the hardest few get ∞.
    """
    return _mean(landscape, lambda part: _bordered(part, arrangement, candidates, rtol)[0])


def without_each(landscape: Landscape, arrangement: Arrangement) -> np.ndarray:
    """Roughly, without each free lone point; ∞ for other sites or a lost trend."""

    def values(part: Landscape) -> np.ndarray:
        value, z, x = _diagonals(part, arrangement, ROUGH_ERROR)
        return value + _loss(part.space, z, x)

    return _mean(landscape, values)


def with_each_exchange(
    landscape: Landscape, arrangement: Arrangement, candidates: np.ndarray, rtol: float
) -> np.ndarray:
    """(free points, candidates): with that point replaced by that candidate. All must be lone."""

    def values(part: Landscape) -> np.ndarray:
        _, *diagonals = _diagonals(part, arrangement, rtol)
        z, x = (own[part.space.fixed_sites :, None] for own in diagonals)
        value, (new_z, negated_x) = _bordered(part, arrangement, candidates, rtol, len(x) + 1)
        with np.errstate(all="ignore"):
            a = negated_x[:-1] / negated_x[-1]
            z, x = z + a * (2 * new_z[:-1] - a * new_z[-1]), x - a * a * negated_x[-1]
        found = value + _loss(part.space, z, x)
        return np.where(found > 0, found, math.inf)

    return _mean(landscape, values)


def _mean(landscape: Landscape, values: Callable[[Landscape], np.ndarray]) -> np.ndarray:
    """The geometric mean over the models."""
    if len(parts := landscape.parts()) == 1:
        return values(parts[0])
    return np.exp(sum(np.log(values(part)) for part in parts) / len(parts))


def _loss(space: Space, z: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Xᵢᵢ is one over the variance at the point without it, or 0 if the trend needs it."""
    least = ROUGH_ERROR / (1 + float(space.new_noise))
    return np.divide(z, x, out=np.full(x.shape, math.inf), where=x > least)


def _diagonals(landscape: Landscape, arrangement: Arrangement, rtol: float) -> _Diagonals:
    arrangement, positions = clusters_last(arrangement)
    structure, space = arrangement.structure, landscape.space
    value, found, rows = (
        math.inf,
        np.zeros((2, len(structure.kinds))),
        landscape.rows(structure, ()),
    )
    if machine := landscape.evaluated(arrangement, rows, rtol):
        landscape.play(machine.weighing)
        value, weights = machine.results[0, 0], machine.weights[0, :, rows.fixed :, :, 0]
        for i, (site, *_) in enumerate(rows.rows[rows.fixed : rows.observed]):
            if site >= space.fixed_sites and not structure.kinds[site].rank:
                found[:, site] = weights[:, i, i]
    z, negated_x = found[:, positions[:: space.dimension][: found.shape[1]] // space.dimension]
    return _Diagonals(value, z, -negated_x)


def _bordered(
    landscape: Landscape,
    arrangement: Arrangement,
    candidates: np.ndarray,
    rtol: float | None,
    height: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """The IMSPEs; and (2, height, candidates), the last observed rows of their columns of Z, −X."""
    space, sites = landscape.space, clusters_last(arrangement)[0].sites
    flat = candidates.reshape(len(candidates), math.prod(candidates.shape[1:]))
    added = [Site.lone(np.zeros(space.dimension))] * (flat.shape[1] // space.dimension)
    grown = Arrangement.of([*sites, *added], space.fixed_sites)
    rows = landscape.rows(grown.structure, (), False, len(sites))
    values, columns = np.full(len(flat), math.inf), np.zeros((2, height, len(flat)))
    is_known = len(sites) == space.fixed_sites and not any(site.kind.rank for site in sites)
    for words in PRECISION_LEVELS if rows.observed >= len(space.powers) else ():
        left = np.flatnonzero(values == math.inf)
        if len(left) <= (0 if rtol else (1 - _EASY_SHARE) * len(values)):
            break
        criterion = landscape.criterion(rows, words, _group(space, len(left), words))
        machine = criterion.machine(None if is_known else grown.values)
        landscape.budget.charge(0.0 if is_known else costs.play(machine.fixed_part))
        inputs = machine.parameters[0, len(sites) * space.dimension :][: flat.shape[1]]
        (found, errors), columns[..., left] = _played(
            landscape, machine, inputs, flat[left], height
        )
        values[left] = np.where(errors <= (rtol or ROUGH_ERROR) * found, found, math.inf)
    return values, columns


def _played(
    landscape: Landscape, machine: Machine, inputs: np.ndarray, flat: np.ndarray, height: int
) -> tuple[np.ndarray, np.ndarray]:
    """The values with their bounds, and the columns, for each row of `flat` as the `inputs`."""
    group, observed = machine.tape.group, machine.rows.observed
    recording = machine.value_and_weights if height else machine.value
    weights = machine.weights[0, :, observed - height : observed, 0]
    results, columns = np.empty((2, len(flat))), np.empty((2, height, len(flat)))
    for start in range(0, len(flat), group):
        part, count = slice(start, start + group), min(group, len(flat) - start)
        inputs[:, :count] = flat[part].T
        recording.play()
        results[:, part], columns[..., part] = machine.results[:2, :count], weights[..., :count]
    plays = math.ceil(len(flat) / group)
    landscape.budget.charge(costs.SCREENING + plays * (costs.PLAY + costs.play(recording)))
    return results, columns


def _group(space: Space, count: int, words: int) -> int:
    """How many candidates to take side by side. Samples fill the processor's lanes themselves."""
    if space.samples or count < _FEWEST_GROUPED or space.n > _MOST_GROUPED_POINTS:
        return 1
    is_tiny = space.n**2 * words <= _TINY_ENTRIES
    return _TINY_GROUP if is_tiny and count >= _GROUP * _TINY_GROUP else _GROUP
