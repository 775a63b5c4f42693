"""Any block of L and R, from one small table for each factor.

An entry is a product over the factors, and in one factor a site has only a few different
derivatives. So the tables grow like N², while a Hessian's block grows like (N·D)². The tables are
computed once in Arb, and each block is multiplied out in Arb or in float intervals.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base.caches import SizedCache, cached_property
from ..._model.model import Factor
from ..arithmetics.arrays import Array, Balls
from ..arithmetics.intervals import Intervals
from .assembly import Entries, Layout, Sites

# A site, and the order of a derivative in one factor.
_Term = tuple[int, tuple[int]]
_ENTRY_BYTES = 16


class _FactorIndex(NamedTuple):
    """The distinct entries in one factor, and each term's row and column in their table."""

    entries: Entries
    unpack: np.ndarray
    place: np.ndarray
    sites: int


class BlockIndex:
    """For blocks of a layout within its rows from `first_row` on and its first `columns` rows."""

    def __init__(self, layout: Layout, first_row: int, columns: int) -> None:
        self.starts = np.cumsum([0, *map(len, layout)])
        terms = list(itertools.chain.from_iterable(layout))
        sites = np.array([site for site, _ in terms])
        self.factors, self.bytes = [], 0
        distinct_entries = functools.cache(_distinct_entries)
        for orders in np.array([orders for _, orders in terms]).T:
            base = int(orders.max()) + 1
            codes, place = np.unique(sites * base + orders, return_inverse=True)
            own = tuple((int(code) // base, (int(code) % base,)) for code in codes)
            rows = tuple(np.unique(place[self.starts[first_row] :]).tolist())
            across = tuple(np.unique(place[: self.starts[columns]]).tolist())
            entries, unpack = distinct_entries(own, rows, across)
            self.bytes += _ENTRY_BYTES * len(rows) * len(across) + unpack.nbytes
            self.factors.append(_FactorIndex(entries, unpack, place, int(sites.max()) + 1))


_INDICES: SizedCache[BlockIndex] = SizedCache(32e6, lambda index: index.bytes)


def block_index(layout: Layout, first_row: int, columns: int) -> BlockIndex:
    key = layout, first_row, columns
    return _INDICES.get(key, lambda: BlockIndex(*key))


class Blocks:
    """`coefficients` follow the layout's terms and end in a 0; None means that all are 1."""

    def __init__(
        self, index: BlockIndex, factors: Sequence[Factor], sites: Sites, coefficients: Array | None
    ) -> None:
        self._index, self._coefficients = index, coefficients
        self._tables = [
            own.entries.evaluate(
                Balls(), [factor], Sites(x[None, : own.sites], ranks[None], sites[2])
            )
            for own, factor, x, ranks in zip(index.factors, factors, *sites[:2], strict=True)
        ]

    def balls(self, rows: range, columns: range) -> list[Array]:
        """These rows and columns of L, and of R."""
        return self._block(Balls(), self._tables, self._coefficients, rows, columns)

    def intervals(self, rows: range, columns: range) -> list[Intervals]:
        coefficients = None if self._coefficients is None else Intervals.of(self._coefficients)
        return self._block(Intervals, self._float_tables, coefficients, rows, columns)

    @cached_property
    def _float_tables(self) -> list[Intervals]:
        return list(map(Intervals.of, self._tables))

    def _block(
        self, arithmetic: Any, tables: Sequence[Array], weights: Array, rows: range, columns: range
    ) -> list[Array]:
        starts = self._index.starts
        down, across = (slice(starts[span.start], starts[span.stop]) for span in (rows, columns))
        product: list[Array] = [None, None]
        for own, table in zip(self._index.factors, tables, strict=True):
            index = own.unpack[own.place[down, None], own.place[across]]
            for side, before in enumerate(product):
                picks = table[side].take(index, axis=0)
                product[side] = picks if before is None else before * picks
        if weights is None:
            return product
        for span in (rows, columns):
            product = [_combined(arithmetic, product[i], weights, starts, span).T for i in (0, 1)]
        return product


def _combined(
    arithmetic: Any, terms: Array, weights: Array, starts: np.ndarray, rows: range
) -> Array:
    """Each row as the weighted sum of its terms."""
    first, counts = starts[rows.start : rows.stop], np.diff(starts[rows.start : rows.stop + 1])

    def weighted(places: np.ndarray) -> Array:
        part = terms.take(np.maximum(places - starts[rows.start], 0), axis=0)
        return part * weights.take(places[:, None], axis=0)

    total, is_long = weighted(first), counts > 1
    if not is_long.any():
        return total
    sums = total[is_long]
    for depth in range(1, counts.max()):
        sums = sums + weighted(np.where(depth < counts, first + depth, -1)[is_long])
    return arithmetic.where(is_long[:, None], sums.take(is_long.cumsum() - 1, axis=0), total)


def _distinct_entries(
    terms: tuple[_Term, ...], rows: tuple[int, ...], columns: tuple[int, ...]
) -> tuple[Entries, np.ndarray]:
    """The table is symmetric, so each entry is computed once."""
    i, j = np.meshgrid(rows, columns, indexing="ij")
    distinct, which = np.unique(
        np.maximum(i, j) * len(terms) + np.minimum(i, j), return_inverse=True
    )
    unpack = np.zeros((len(terms), len(terms)), dtype=np.intp)
    unpack[i, j] = which.reshape(i.shape)
    return Entries(terms, *np.divmod(distinct, len(terms))), unpack
