"""The setting of a search for runs that can be carried out: allowed, distinct, and no cluster."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import eval_chebyt

from ..._base.errors import InputError
from ..._model.cluster import Point
from ..._model.design import Design
from ..._model.ensemble import Ensemble, members
from ..._model.model import Model
from .allowed import SAME_RUN, Allowed, Restrictions
from .arrangement import Arrangement
from .space import Rounding, Space, rounded

# Runs that move freely are pushed apart within this share of the spacing of an even grid. They
# never come closer than half of that.
_APART = 0.05
# Of a coordinate, counted from the size of its box.
_DIGITS = 7
_SPREAD_POINTS, _TRIES = 256, 20
_FIRST_ALTERNATIVES, _MOST_ALTERNATIVES = 16, 2**16


class DistinctSpace(Space):
    """`members` has each model's own space. Free points are arrays (count, factors), as in `Space`.

    Distances are in `units`, the half widths of the region where the weights lie.
    """

    def __init__(
        self,
        model: Model | Ensemble,
        n: int,
        dimension: int,
        fixed: Design | None,
        restrictions: Restrictions,
    ) -> None:
        super().__init__(members(model)[0], n, dimension, fixed, restrictions.bounds)
        self.members = [Space(m, n, dimension, fixed, restrictions.bounds) for m in members(model)]
        self.criterion, self._restrictions = model, restrictions
        self.relevant, self.mirrors = tuple(range(dimension)), []
        # No descent looks for clusters, so each stage works as it does in a large problem.
        self.has_few_runs, self.is_small = self.members[0].is_small, False
        self.allowed = allowed = Allowed(restrictions.listed, self.box)
        self._require_room()
        kinds = {(own.powers, _seen(own), own.is_noisy): own for own in self.members}.values()
        self._doubtful = [
            own for own in kinds if len(own.powers) > 1 or len(_seen(own)) < dimension
        ]
        self.units, self.apart = self.half, 0.0
        if allowed.moving:
            spread = super().random_points(np.random.default_rng(0), _SPREAD_POINTS).std(axis=0)
            self.units = np.minimum(self.half, 2 * spread)
            crowded = max(1.0, n / min(n, allowed.combinations)) ** (1 / len(allowed.moving))
            self.apart = _APART * 2 / max(n ** (1 / dimension), crowded)
        self._closest = max(self.apart / 2, SAME_RUN)

    @property
    def arguments(self) -> tuple[Any, ...]:
        return self.criterion, self.n, self.dimension, self.fixed, self._restrictions

    def _require_room(self) -> None:
        allowed = self.allowed
        if not allowed.combinations:
            raise InputError("None of the allowed values lies within the bounds. Widen them.")
        if allowed.size < self.n and (left := len(self.unused())) < self.free_count:
            done = allowed.combinations - left
            raise InputError(
                f"{self.free_count} new run(s) are wanted, but only {allowed.combinations} "
                f"distinct point(s) are allowed{f', counting {done} run already' * (done > 0)}. "
                "Allow more, or ask for fewer runs."
            )

    def unused(self) -> np.ndarray:
        """Every allowed point that is not a fixed one. No factor may be moving."""
        z = self.allowed.every()
        return z[KDTree(self.fixed_floats / self.half).query(z)[0] >= SAME_RUN] * self.half

    def merging_factors(self, order: int) -> tuple[int, ...]:
        return ()

    def random_points(self, rng: np.random.Generator, count: int) -> np.ndarray:
        if not self.allowed.moving:
            return self.allowed.random(rng, count) * self.half
        return self.allowed.nearest(super().random_points(rng, count) / self.half) * self.half

    def alternatives(
        self, points: np.ndarray, others: np.ndarray, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        """About `count` allowed points near each of `points`, clear of `others` and fixed ones."""
        found = self.allowed.around(points / self.half, count, rng) * self.half
        return found[self._are_clear(found, others)]

    def _are_clear(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        taken = np.vstack([self.fixed_floats, others]) / self.units
        return KDTree(taken).query(points / self.units)[0] >= self._closest

    def placed(self, arrangement: Arrangement, rng: np.random.Generator) -> Arrangement:
        """The nearest design that is allowed, with random points where L would be singular."""
        points = self.allowed.nearest(self.free_points(arrangement) / self.half) * self.half
        for tried in range(_TRIES):
            if tried:
                redrawn = rng.random(len(points)) < 0.5
                points[redrawn] = self.random_points(rng, int(redrawn.sum()))
            for i, point in enumerate(points if self.crowding(points)[0] == math.inf else ()):
                if not self._are_clear(point[None], points[:i])[0]:
                    point[:] = self._nearest_clear(point, points[:i], rng)
            if not len(points) or self.is_regular(points):
                break
        return self.arrangement(points)

    def _nearest_clear(
        self, point: np.ndarray, others: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        count = _FIRST_ALTERNATIVES
        while not len(found := self.alternatives(point[None], others, count, rng)):
            if (count := 8 * count) > _MOST_ALTERNATIVES:
                raise InputError("The allowed points are too close together to be distinct runs.")
        return found[np.square((found - point) / self.units).sum(axis=1).argmin()]

    def is_regular(self, points: np.ndarray) -> np.ndarray:
        """Whether L is, for one set of free points or for each of a stack of them.

        Listed values can make it singular. Arb would be slow to give up on that, and rounding could
        pass it off as twins. With a fixed cluster, whether the trend is determined is left to Arb.
        """
        regular = np.ones(points.shape[:-2], dtype=bool)
        if not (self.allowed.tables and self._doubtful):
            return regular
        fixed = np.broadcast_to(self.fixed_floats, (*regular.shape, *self.fixed_floats.shape))
        z = np.concatenate([fixed, points], axis=-2) / self.half
        for member in self._doubtful:
            powers = np.array(member.powers, dtype=int).reshape(-1, self.dimension)
            trend = eval_chebyt(powers, z[..., None, :]).prod(axis=-1)
            if len(powers) > 1 and not (self.fixed and self.fixed.clusters):
                regular &= np.linalg.matrix_rank(trend) == len(powers)
            if len(seen := _seen(member)) < self.dimension and not member.is_noisy:
                # Runs that the process cannot tell apart must differ for the trend.
                exact = member.exact_sites(z.shape[-2])
                places = z[..., exact, :][..., seen]
                same = (abs(places[..., None, :] - places[..., None, :, :]) < SAME_RUN).all(axis=-1)
                rows = np.concatenate([same, trend[..., exact, :]], axis=-1)
                regular &= np.linalg.matrix_rank(rows) == exact.sum()
        return regular

    def crowding(self, points: np.ndarray) -> tuple[float, np.ndarray]:
        """Σ (apart/distance − 1)² over pairs that are too close, and its gradient; or ∞."""
        z = points / self.units
        every = np.vstack([self.fixed_floats / self.units, z])
        distances, slopes = cdist(z, every), np.zeros_like(every)
        distances[np.triu_indices(len(z), self.fixed_sites, len(every))] = math.inf
        if distances.min(initial=math.inf) < self._closest:
            return math.inf, slopes[self.fixed_sites :]
        i, j = np.nonzero(distances < self.apart)
        ratios = self.apart / distances[i, j]
        pushes = (2 * (ratios - 1) * ratios / distances[i, j] ** 2)[:, None] * (every[j] - z[i])
        np.add.at(slopes, self.fixed_sites + i, pushes)
        np.add.at(slopes, j, -pushes)
        return float(np.square(ratios - 1).sum()), slopes[self.fixed_sites :] / self.units

    def centers(self, arrangement: Arrangement, rounding: Rounding) -> list[Point]:
        found: list[Sequence[sp.Expr]] = list(super().centers(arrangement, rounding))
        for i, z in enumerate(self.free_points(arrangement) / self.half, self.fixed_sites):
            listed = self.allowed.exact(z)
            found[i] = [listed.get(k, x) for k, x in enumerate(found[i])]
        return list(map(tuple, found))

    def _shortened(self, x: sp.Expr, k: int | None) -> sp.Expr:
        return rounded(x, 1.0 if k is None else self.units[k], _DIGITS)


def _seen(space: Space) -> tuple[int, ...]:
    """The factors that the process depends on."""
    return tuple(k for k, factor in enumerate(space.factors) if not factor.kernel.is_constant)
