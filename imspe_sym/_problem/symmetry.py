"""The symmetries of a model, and of a design.

About the domain's middle, each is a signed permutation of the factors:

    x ↦ (signs[0]·x[order[0]], signs[1]·x[order[1]], …)

A model has the reflection of every factor whose weight is even, and the exchange of any two
factors that are alike. These leave the IMSPE of every design as it is. Samples are taken to have
no symmetry.
"""

import functools
import itertools
import operator
from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._exact.polynomials import negated
from .._model.cluster import Path, Point, cluster_of, tables_of
from .._model.design import Design, with_items
from .._model.model import Factor, Model
from .problem import Problem


@dataclass(frozen=True)
class Symmetry:
    order: tuple[int, ...]
    signs: tuple[int, ...]

    @staticmethod
    def reflection(dimension: int, axes: Container[int]) -> "Symmetry":
        factors = tuple(range(dimension))
        return Symmetry(factors, tuple(-1 if k in axes else 1 for k in factors))

    def __call__(self, vector: Sequence[Any]) -> tuple[Any, ...]:
        pairs = zip(self.order, self.signs, strict=True)
        return tuple(vector[k] * sign for k, sign in pairs)

    def of_rows(self, vectors: np.ndarray) -> np.ndarray:
        return vectors.take(self.order, axis=1) * self.signs

    def nearest_images(self, points: np.ndarray) -> tuple[list[int], float]:
        """For each point, the one nearest to its image; and the largest gap that is left."""
        gaps = np.abs(self.of_rows(points)[:, None] - points).max(axis=2)
        return gaps.argmin(axis=1).tolist(), gaps.min(axis=1).max()


# Of two factors.
EXCHANGE = Symmetry((1, 0), (1, 1))


def mirror_factors(model: Model, dimension: int) -> list[int]:
    return [] if model.samples else _even_factors(model.factors(dimension))


def _even_factors(factors: Sequence[Factor]) -> list[int]:
    return [k for k, f in enumerate(factors) if f.is_symmetric]


def alike_factors(factors: Sequence[Factor]) -> tuple[tuple[int, int], ...]:
    """The pairs of factors with the same kernel, θ and weight on domains of the same length."""
    kinds = enumerate((f.kernel, f.theta, f.high - f.low, f.weight) for f in factors)
    return tuple((j, k) for (j, a), (k, b) in itertools.combinations(kinds, 2) if a == b)


def are_interchangeable(model: Model) -> bool:
    """Whether `EXCHANGE` is a symmetry in the user's own coordinates, not only about the middle."""
    first, second = model.factors(2)
    return first == second and not model.samples


def reflections(dimension: int, mirrors: Container[int]) -> Iterator[Symmetry]:
    """In any of these factors. The identity comes first."""
    choices = [(1, -1) if k in mirrors else (1,) for k in range(dimension)]
    return (Symmetry(tuple(range(dimension)), signs) for signs in itertools.product(*choices))


def symmetries(factors: Sequence[Factor]) -> Iterator[Symmetry]:
    alike, mirrors = alike_factors(factors), _even_factors(factors)
    for order in itertools.permutations(range(len(factors))):
        if all(j == k or (min(j, k), max(j, k)) in alike for j, k in enumerate(order)):
            yield from (Symmetry(order, s.signs) for s in reflections(len(factors), mirrors))


def mapped(design: Design, linear: Callable[[Point], Point]) -> Design:
    """The design's image under a linear map."""
    clusters = [
        cluster_of(linear(c.center), *(list(map(linear, table)) for table in tables_of(c)))
        for c in design.clusters
    ]
    return with_items(design, [*map(linear, design.points), *clusters])


def nearly_congruent(
    first: np.ndarray, second: np.ndarray, mirrors: Sequence[int], tolerance: float
) -> bool:
    """Whether two sets of points agree factor by factor, up to their order and the reflections.

    That is quick, and it is necessary for one to be near an image of the other.
    """
    if first.shape != second.shape:
        return False
    is_mirror = np.isin(range(first.shape[1]), mirrors)
    a, b = (np.sort(np.where(is_mirror, abs(x), x), axis=0) for x in (first, second))
    return bool(np.abs(a - b).max() <= tolerance * np.abs(a).max() + 1e-12)


def zero_by_symmetry(problem: Problem) -> np.ndarray:
    """Which slopes a reflection reverses, while it leaves their site and the design as they are."""
    dimension = len(problem.factors)
    mirrors = mirror_factors(problem.model, dimension)
    middles = [(factor.low + factor.high) / 2 for factor in problem.factors]
    centers = [tuple(map(operator.sub, site, middles)) for site in problem.sites]
    members = map(frozenset, map(zip, problem.paths, problem.noises))
    items = list(zip(centers, members, strict=True))
    design = Counter(items)

    def image(item: tuple[Point, frozenset[Any]], axes: frozenset[int]) -> Any:
        def reflected(path: Path) -> Path:
            return tuple(negated(x) if k in axes else x for k, x in enumerate(path))

        center = Symmetry.reflection(dimension, axes)(item[0])
        return center, frozenset((reflected(path), noise) for path, noise in item[1])

    @functools.cache
    def is_symmetry(axes: frozenset[int]) -> bool:
        return all(design[image(item, axes)] == design[item] for item in design)

    zero = np.zeros((len(items), dimension), dtype=bool)
    for site, item in enumerate(items):
        central = frozenset(k for k in mirrors if item[0][k] == 0)
        for axes in [central, *(frozenset([k]) for k in central)]:
            if not zero[site, list(axes)].all() and image(item, axes) == item and is_symmetry(axes):
                zero[site, list(axes)] = True
    return zero
