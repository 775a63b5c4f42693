"""L and R as arrays, in any arithmetic.

Both are products over the factors. Each factor's quantities are computed once for each pair of
sites, and index arrays, made once for each layout, pick an entry's term from that table.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import arb

from ..._model.model import Factor
from ..._problem.integrals import Kind, Quantity
from ..._problem.observations import Orders
from ..arithmetics.arrays import Arithmetic, Array

TREND = -1
# A derivative at a site, or (TREND, powers) for a monomial.
Derivative = tuple[int, Orders]
# The derivatives that each row of a matrix combines.
Layout = tuple[tuple[Derivative, ...], ...]

_HULL = np.frompyfunc(arb.union, 2, 1)


class Sites(NamedTuple):
    """`coordinates[k]` and `ranks[k]` run over the sites, then over any batch of designs.

    Ranks order the sites exactly. With `wide`, coordinates are wide balls, and sites of equal
    rank may be in either order.
    """

    coordinates: Array
    ranks: np.ndarray
    wide: bool = False


class _PairBlock(NamedTuple):
    first: np.ndarray
    second: np.ndarray
    quantities: tuple[Quantity, ...]
    swapped: np.ndarray


class FactorTable(NamedTuple):
    blocks: tuple[_PairBlock, ...]
    singles: tuple[Quantity, ...]
    picks: np.ndarray


class Entries:
    """The entries (rows[i], columns[i]) of L, and of R unless `only_left`, among derivatives."""

    def __init__(
        self,
        derivatives: Sequence[Derivative],
        rows: np.ndarray,
        columns: np.ndarray,
        only_left: bool = False,
    ) -> None:
        sites = np.array([site for site, _ in derivatives])
        by_orders: dict[Orders, FactorTable] = {}
        self._tables = []
        for column in zip(*(orders for _, orders in derivatives), strict=True):
            if column not in by_orders:
                by_orders[column] = factor_table(sites, np.array(column), rows, columns, only_left)
            self._tables.append(by_orders[column])

    def evaluate(self, arithmetic: Arithmetic, factors: Sequence[Factor], sites: Sites) -> Array:
        """An array of shape (1 or 2, entries, …): L's entries, then R's."""
        product = None
        for k, (factor, table) in enumerate(zip(factors, self._tables, strict=True)):
            x = sites.coordinates[k]
            parts = [
                _pair_values(arithmetic, factor, block, Sites(x, sites.ranks[k], sites.wide))
                for block in table.blocks
            ]
            if table.singles:
                parts.append(arithmetic.run(factor, table.singles, x))
            product = arithmetic.times_picks(product, parts, table.picks)
        return product


class Assembly:
    """Matrices whose rows combine derivatives. The first `columns` rows are the columns."""

    def __init__(self, layout: Layout, columns: int, only_left: bool = False) -> None:
        derivatives = list(dict.fromkeys(term for row in layout for term in row))
        width = len({term for row in layout[:columns] for term in row})
        self._columns, self._shape = columns, (len(derivatives), width)
        # The leading block is symmetric, so each of its entries is computed once.
        first, second = np.indices(self._shape)
        codes = np.maximum(first, second) * width + np.minimum(first, second)
        distinct, self._unpack = np.unique(codes, return_inverse=True)
        self._entries = Entries(derivatives, distinct // width, distinct % width, only_left)
        # Where each coefficient goes; the last one is a zero.
        place = {term: i for i, term in enumerate(derivatives)}
        terms = [(i, place[term]) for i, row in enumerate(layout) for term in row]
        self._scatter = np.full((len(layout), len(derivatives)), len(terms))
        self._scatter[tuple(np.array(terms).T)] = np.arange(len(terms))
        self._is_plain = terms == [(i, i) for i in range(len(layout))]

    def matrices(
        self,
        arithmetic: Arithmetic,
        factors: Sequence[Factor],
        sites: Sites,
        coefficients: Array | None,
    ) -> list[Array]:
        """L and R. The coefficients follow the layout and end in a 0; None means all are 1."""
        values = self._entries.evaluate(arithmetic, factors, sites)
        between = [values[i].take(self._unpack, axis=0) for i in range(values.shape[0])]
        if coefficients is None:
            if self._is_plain:
                return between
            picks = self._scatter.argmin(axis=1)
            return [m.take(picks, axis=0).take(picks[: self._columns], axis=1) for m in between]
        rows = coefficients.take(self._scatter, axis=0)
        columns = rows[: self._columns, : self._shape[1]].T
        return [arithmetic.matmul(arithmetic.matmul(rows, m), columns) for m in between]


assembly = functools.lru_cache(maxsize=64)(Assembly)


def trend_layout(powers: Sequence[Orders]) -> Layout:
    return tuple(((TREND, monomial),) for monomial in powers)


def factor_table(
    sites: np.ndarray, orders: np.ndarray, rows: np.ndarray, columns: np.ndarray, only_left: bool
) -> FactorTable:
    """What one factor must compute for these entries, and where each entry then finds its term."""
    # Each entry is turned so that its column has the higher site.
    flip = sites[rows] > sites[columns]
    rows, columns = np.where(flip, columns, rows), np.where(flip, rows, columns)
    i, j, m, n = sites[rows], sites[columns], orders[rows], orders[columns]
    count, base = int(sites.max()) + 1, 2 * int(orders.max()) + 1
    index = np.zeros((1 if only_left else 2, len(rows)), dtype=np.intp)
    kinds: tuple[Kind, ...] = ("correlation",) if only_left else ("correlation", "pair")
    pair = i * count + j

    # Pairs of lone points, the bulk of a large design, are spared the clusters' derivatives.
    needs_derivatives = np.isin(pair, pair[(i != TREND) & (m + n > 0)])
    blocks, start = [], 0
    for chosen in ((i != TREND) & ~needs_derivatives, (i != TREND) & needs_derivatives):
        if chosen.any():
            pairs, which = np.unique(pair[chosen], return_inverse=True)
            codes = (m * base + n)[chosen]
            used = np.union1d(codes, (n * base + m)[chosen])
            quantities = tuple(Quantity(k, divmod(int(c), base)) for k in kinds for c in used)
            for side in range(len(kinds)):
                output = side * len(used) + np.searchsorted(used, codes)
                index[side, chosen] = start + output * len(pairs) + which
            swapped = np.array([quantities.index(q.swapped()) for q in quantities])
            blocks.append(_PairBlock(*np.divmod(pairs, count), quantities, swapped))
            start += len(quantities) * len(pairs)

    singles: dict[Quantity, int] = {}
    for e in np.flatnonzero(i == TREND):
        power, order = int(m[e]), int(n[e])
        # L is zero between monomials, like the derivative of a constant.
        wanted = [Quantity("monomial", (1,)), Quantity("mean", (0,), power + order)]
        if j[e] != TREND:
            wanted = [Quantity("monomial", (order,), power), Quantity("moment", (order,), power)]
        for side, quantity in enumerate(wanted[: len(kinds)]):
            output = singles.setdefault(quantity, len(singles))
            index[side, e] = start + output * count + max(j[e], 0)
    return FactorTable(tuple(blocks), tuple(singles), index)


def _pair_values(arithmetic: Arithmetic, factor: Factor, block: _PairBlock, sites: Sites) -> Array:
    a, b = (sites.coordinates.take(end, axis=0) for end in (block.first, block.second))
    if factor.kernel.is_even:
        return arithmetic.run(factor, block.quantities, a, b)

    gap = sites.ranks[block.second] - sites.ranks[block.first]
    unsure = (gap == 0) & (block.first != block.second) if sites.wide else None
    if unsure is not None:
        a[unsure] = b[unsure] = _HULL(a[unsure], b[unsure])
    low, high = arithmetic.where(gap < 0, b, a), arithmetic.where(gap < 0, a, b)
    values = arithmetic.run(factor, block.quantities, low, high)
    if not any(block.quantities[-1].orders):
        return values
    # On a kink the two sides are averaged, which is what moving a point past itself needs too.
    swapped = values.take(block.swapped, axis=0)
    on_kink = arithmetic.mean(values, swapped)
    if unsure is not None:
        on_kink[:, unsure] = _HULL(values[:, unsure], swapped[:, unsure])
    return arithmetic.where(gap > 0, values, arithmetic.where(gap < 0, swapped, on_kink))
