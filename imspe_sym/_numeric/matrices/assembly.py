"""Blocks of L and R, in any arithmetic.

    L = C·K·Cᵀ + noise        R = C·M·Cᵀ

    C  (rows, derivatives)          the coefficients of each `Row`
    K  (derivatives, derivatives)   the covariances: a product over the factors' tables
    M  (derivatives, derivatives)   what the `Mean` gives for the same pairs

A `Layout` is the part of this that holds no numbers, and an `Assembly` fills it.
"""

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..._base.caches import SizedCache, cached_property
from ..._model.model import Factor
from ..._problem.means import COVARIANCE, Mean, ProductForm
from ..._problem.rows import Derivative, Row, derivatives_in
from ..arithmetics.arrays import Arithmetic, Array
from .tables import FactorTable, Sites, bytes_of, factor_tables

# For more entries than this, in all factors, tables are quick to make beside their use.
_MOST_KEPT_ENTRIES, _MOST_KEPT_PAIRS = 2**21, 2**12
_TABLES: SizedCache[list[FactorTable]] = SizedCache(32e6, bytes_of)


class _Sums(NamedTuple):
    """One site's block of C. Term t belongs at `cells[:, t]`. The parameter −1 stands for 1."""

    shape: tuple[int, int]
    derivatives: np.ndarray
    cells: np.ndarray
    constants: list[sp.Expr]
    parameters: np.ndarray


class Combination:
    """C for some rows. Most rows are one derivative, so only the others are multiplied out."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows, self.derivatives = rows, derivatives_in(rows)
        self.position = {derivative: i for i, derivative in enumerate(self.derivatives)}
        self.is_plain = len(self.derivatives) == len(rows) and all(row.is_single for row in rows)

    @cached_property
    def _plan(self) -> tuple[list[_Sums], np.ndarray]:
        """The blocks, and each row's position among the derivatives followed by their results."""
        rows = self.rows
        order = np.array([self.position[row.site, row.terms[0].orders] for row in rows])
        summed = sorted((row.site, i) for i, row in enumerate(rows) if not row.is_single)
        order[[i for _, i in summed]] = len(self.derivatives) + np.arange(len(summed))
        sites = itertools.groupby(summed, lambda pair: pair[0])
        return [self._sums([rows[i] for _, i in own]) for _, own in sites], order

    def _sums(self, rows: Sequence[Row]) -> _Sums:
        used = {derivative: j for j, derivative in enumerate(derivatives_in(rows))}
        terms = [term for row in rows for term in row.terms]
        degree = max(len(term.parameters) for term in terms)
        return _Sums(
            (len(rows), len(used)),
            np.array([self.position[derivative] for derivative in used]),
            np.array([(i, used[r.site, t.orders]) for i, r in enumerate(rows) for t in r.terms]).T,
            [term.constant for term in terms],
            np.array([(*t.parameters, *[-1] * (degree - len(t.parameters))) for t in terms], int),
        )

    def blocks(self, arithmetic: Arithmetic, parameters: Array) -> Iterator[Array]:
        for sums in () if self.is_plain else self._plan[0]:
            products = np.append(parameters, 1)[sums.parameters].prod(axis=1)
            block = np.zeros(sums.shape, dtype=object)
            np.add.at(block, tuple(sums.cells), arithmetic.numbers(sums.constants) * products)
            yield block

    def applied(self, arithmetic: Any, blocks: Sequence[Array], matrix: Array) -> Array:
        """C·matrix."""
        if self.is_plain:
            return matrix
        plan, order = self._plan
        results = [
            arithmetic.matmul(block, matrix.take(sums.derivatives, axis=0))
            for sums, block in zip(plan, blocks, strict=True)
        ]
        return arithmetic.concatenate([matrix, *results]).take(order, axis=0)


class Layout:
    """For blocks within the rows from `first_row` on, and within the first `columns` columns.

    Without a mean there is only L. `added` holds entries that L has besides the rows' noise.
    """

    def __init__(
        self,
        rows: Sequence[Row],
        columns: int,
        mean: Mean | None,
        first_row: int = 0,
        added: Mapping[tuple[int, int], sp.Expr] | None = None,
    ) -> None:
        self.rows, self.mean = rows, mean
        self.forms: tuple[ProductForm, ...] = (COVARIANCE, *(mean.forms if mean else ()))
        self.added = [((i, i), row.noise) for i, row in enumerate(rows) if row.noise]
        self.added += (added or {}).items()
        self._combinations: dict[range, Combination] = {}
        self.down = self.combination(range(first_row, len(rows)))
        self.across = self.combination(range(columns))

    def combination(self, span: range) -> Combination:
        if span not in self._combinations:
            self._combinations[span] = Combination(self.rows[span.start : span.stop])
        return self._combinations[span]

    def tables(self) -> list[FactorTable]:
        key = tuple(self.down.derivatives), tuple(self.across.derivatives), self.forms
        if len(key[0]) * len(key[1]) * len(key[0][0][1]) > _MOST_KEPT_ENTRIES:
            return factor_tables(*key)
        return _TABLES.get(key, lambda: factor_tables(*key))


class Assembly:
    """`parameters` are those in the rows' coefficients.

    With `keeps_values`, the tables are computed once for all blocks. Without it, only one factor's
    are in memory at a time.
    """

    def __init__(
        self,
        layout: Layout,
        arithmetic: Arithmetic,
        factors: Sequence[Factor],
        sites: Sites,
        parameters: Array = (),
        keeps_values: bool = False,
    ) -> None:
        self.layout, self.arithmetic, self.factors, self.sites = layout, arithmetic, factors, sites
        self.tables, self._parameters = layout.tables(), np.asarray(parameters, dtype=object)
        self._kept: dict[type, list[Array]] = {}
        if keeps_values:
            self._kept[type(arithmetic)] = list(self.values(arithmetic))

    def block(self, rows: range, columns: range, into: Any = None) -> list[Array]:
        """These rows and columns of L, and of R. `into` is a coarser algebra to multiply in."""
        layout, algebra = self.layout, into or self.arithmetic
        if not (rows and columns):
            return [algebra.of(np.zeros((len(rows), len(columns)), dtype=object))] * 2
        down, across = layout.combination(rows), layout.combination(columns)
        pairs = Pairs(self, algebra, down.derivatives, across.derivatives, rows[0] == columns[0])
        sides = [pairs.product(COVARIANCE), *([layout.mean.entries(pairs)] if layout.mean else [])]
        matrices = [pairs.as_matrix(side) for side in sides]
        del pairs, sides
        for combination in (down, across):
            blocks = list(map(algebra.of, combination.blocks(self.arithmetic, self._parameters)))
            matrices = [combination.applied(algebra, blocks, matrix).T for matrix in matrices]
        added = {(i, j): x for (i, j), x in layout.added if i in rows and j in columns}
        for (i, j), x in zip(added, self.arithmetic.numbers([*added.values()]), strict=True):
            matrices[0][i - rows.start, j - columns.start] += x
        return matrices

    def values(self, algebra: Any) -> Iterable[Array]:
        """Each factor's table."""
        own, wanted = type(self.arithmetic), type(algebra)
        if own not in self._kept:
            parts = enumerate(zip(self.tables, self.factors, strict=True))
            return (algebra.of(t.values(self.arithmetic, f, self.sites, k)) for k, (t, f) in parts)
        if wanted not in self._kept:
            self._kept[wanted] = list(map(algebra.of, self._kept[own]))
        return self._kept[wanted]


class Pairs:
    """The pairs (rows[down], columns[across]) that make up a block between derivatives.

    If one list starts with the other, the leading square is symmetric and only half is listed.
    """

    def __init__(
        self,
        assembly: Assembly,
        algebra: Any,
        rows: Sequence[Derivative],
        columns: Sequence[Derivative],
        is_symmetric: bool,
    ) -> None:
        self.assembly, self.algebra, self.rows, self.columns = assembly, algebra, rows, columns
        listed = _kept_pairs if len(rows) * len(columns) <= _MOST_KEPT_PAIRS else _listed_pairs
        self.down, self.across, self._index = listed(len(rows), len(columns), is_symmetric)

    def product(self, form: ProductForm) -> Array:
        return self._products[self.assembly.layout.forms.index(form)]

    def as_matrix(self, entries: Array) -> Array:
        return entries.take(self._index, axis=0)

    @cached_property
    def _products(self) -> Array:
        assembly, layout, product = self.assembly, self.assembly.layout, None
        down = np.array([layout.down.position[row] for row in self.rows])[self.down]
        across = np.array([layout.across.position[column] for column in self.columns])[self.across]
        for table, values in zip(assembly.tables, assembly.values(self.algebra), strict=True):
            part = values.take(table.picks_of(down, across), axis=0)
            product = self.algebra.times_factor(product, part)
        return product


def _listed_pairs(height: int, width: int, is_symmetric: bool) -> tuple[np.ndarray, ...]:
    """Their rows and columns, and for each cell of the block the pair that it takes."""
    i, j, side = np.arange(height)[:, None], np.arange(width), min(height, width) * is_symmetric
    is_listed = (i >= j) | (j >= side)
    index = is_listed.cumsum().reshape(is_listed.shape) - 1
    square = index[:side, :side]
    square[...] = np.where(is_listed[:side, :side], square, square.T)
    return *is_listed.nonzero(), index


_kept_pairs = functools.lru_cache(maxsize=64)(_listed_pairs)
