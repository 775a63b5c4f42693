"""Where new runs may go, as a search sees it: floats about the middle of its box.

Some factors are *listed*: they take their values from the rows of a table. Candidates are one table
of all factors, and levels are a table for each. The other factors move freely in the box.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.spatial import KDTree

from ..._exact.enclosure import sign
from ..._exact.table import ExactColumn
from ..._model.boundary import rounding_reach
from ..._model.domain import Interval
from ..._model.samples import Samples
from .cloud import folded

# Points this close, in half widths, are one run. A file or a float32 may have rounded it.
SAME_RUN = 1e-6
# Among alternatives, the share that is drawn from anywhere; and how far the nearest are shaken.
_ANYWHERE, _SHORTEST_SHAKE = 0.25, 0.02


class Listed(NamedTuple):
    """The values that these factors may take together, a row each."""

    factors: tuple[int, ...]
    rows: Samples


class Restrictions(NamedTuple):
    """In the user's units. Without `bounds` the box is the domain."""

    bounds: tuple[Interval, ...] | None = None
    listed: tuple[Listed, ...] = ()


def are_inside(column: ExactColumn, low: sp.Expr, high: sp.Expr) -> np.ndarray:
    """For each entry, whether it is in the interval, but for rounding."""
    reach = rounding_reach(low, high)
    return (float(low - reach) <= column.floats) & (column.floats <= float(high + reach))


class Table:
    """The distinct rows of `listed` that lie in the box, in half widths about its middle."""

    def __init__(self, listed: Listed, box: Sequence[Interval]) -> None:
        self.factors, self._columns = list(listed.factors), listed.rows.columns
        self._box = [box[k] for k in self.factors]
        inside = [are_inside(x, *ends) for x, ends in zip(self._columns, self._box, strict=True)]
        kept = np.flatnonzero(np.all(inside, axis=0))
        middle, half = np.array([((a + b) / 2, (b - a) / 2) for a, b in self._box], dtype=float).T
        rows = ((listed.rows.points[kept] - middle) / half).clip(-1, 1)
        first = np.sort(np.unique(np.rint(rows / SAME_RUN) + 0.0, axis=0, return_index=True)[1])
        # Rounding leaves the pairs that it splits.
        first = np.delete(
            first, KDTree(rows[first]).query_pairs(SAME_RUN, output_type="ndarray")[:, 1]
        )
        self.rows, self._sources = rows[first], kept[first]
        self._tree = KDTree(self.rows)

    def nearest(self, z: np.ndarray, count: int = 1) -> np.ndarray:
        """The positions of the rows nearest to each of some whole points."""
        return self._tree.query(z[..., self.factors], min(count, len(self.rows)))[1]

    def exact(self, z: np.ndarray) -> dict[int, sp.Expr]:
        """The user's own numbers for a point, by factor."""
        source = int(self._sources[self.nearest(z)])
        numbers = (column[source] for column in self._columns)
        return dict(zip(self.factors, map(_clipped, numbers, self._box), strict=True))


class Allowed:
    """Points are arrays (count, factors) in half widths. `size` is ∞ if some factor moves."""

    def __init__(self, listed: Sequence[Listed], box: Sequence[Interval]) -> None:
        self.tables, self._dimension = [Table(own, box) for own in listed], len(box)
        taken = {k for table in self.tables for k in table.factors}
        self.moving = tuple(k for k in range(len(box)) if k not in taken)
        self.combinations = math.prod(len(table.rows) for table in self.tables)
        self.size = math.inf if self.moving else self.combinations

    def nearest(self, z: np.ndarray) -> np.ndarray:
        z = z.clip(-1, 1)
        for table in self.tables:
            z[:, table.factors] = table.rows[table.nearest(z)]
        return z

    def random(self, rng: np.random.Generator, count: int) -> np.ndarray:
        z = rng.uniform(-1, 1, (count, self._dimension))
        for table in self.tables:
            z[:, table.factors] = rng.choice(table.rows, count)
        return z

    def every(self) -> np.ndarray:
        z = np.empty((self.combinations, self._dimension))
        positions = np.indices([len(table.rows) for table in self.tables])
        for table, own in zip(self.tables, positions, strict=True):
            z[:, table.factors] = table.rows[own.ravel()]
        return z

    def around(self, z: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """About so many alternatives to each point, mostly near it; or all, if that is no more."""
        if self.size <= count * len(z):
            return self.every()
        far = int(_ANYWHERE * count)
        parts = [self.random(rng, far * len(z))]
        is_one_table = len(self.tables) == 1 and not self.moving
        near = (count - far) // (1 if is_one_table else 2)
        for table in self.tables:
            rows = table.rows[np.ravel(table.nearest(z, 2 + near // len(self.tables)))]
            parts.append(np.repeat(z, len(rows) // len(z), axis=0))
            parts[-1][:, table.factors] = rows
        if not is_one_table:
            sizes = np.geomspace(_SHORTEST_SHAKE, 1, near)[:, None, None]
            shaken = folded(z + sizes * rng.normal(size=(near, *z.shape)))
            parts.append(self.nearest(shaken.reshape(-1, self._dimension)))
        return np.unique(np.vstack(parts), axis=0)

    def exact(self, z: np.ndarray) -> dict[int, sp.Expr]:
        """The listed coordinates of one point, by factor."""
        return dict(itertools.chain(*(table.exact(z).items() for table in self.tables)))


def _clipped(x: sp.Expr, interval: Interval) -> sp.Expr:
    low, high = interval
    return low if sign(x - low) == -1 else high if sign(x - high) == 1 else x
