"""A block of L and R on a tape, and its derivative in reverse mode.

An entry between two derivatives is a product over the factors, T₁·T₂⋯. Given weights W, the slope
of Σ W·T₁·T₂⋯ in a coordinate of factor k is Σ (T₁⋯Tₖ₋₁)·Tₖ′·(Tₖ₊₁⋯W). The products on the left are
kept from the value, so all slopes together cost about as much as it does.
"""

import functools
import operator
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._problem.integrals import Quantity
from ..matrices.assembly import TREND, Derivative, FactorTable, factor_table
from .formulas import Formulas
from .machine.tape import Picked, Tape, copy
from .machine.words import Number

# For each of `Products.quantities()` in turn: the formulas, and the array of their constants.
Programs = Iterator[tuple[Formulas, np.ndarray]]


class _Factor(NamedTuple):
    """table.picks[side, rows[i], columns[j]] is where an entry finds this factor's term."""

    table: FactorTable
    rows: np.ndarray
    columns: np.ndarray
    highest_order: int

    def picks(self, rows: slice, columns: slice) -> np.ndarray:
        return self.table.picks.take(self.rows[rows], 1).take(self.columns[columns], 2)


class Products:
    """How to make the entries between `rows` and `columns`. It does not depend on the model.

    With slopes, each factor has the columns once more, differentiated in that factor.
    """

    def __init__(
        self, rows: Sequence[Derivative], columns: Sequence[Derivative], with_slopes: bool
    ) -> None:
        self.shape, self.with_slopes = (2, len(rows), len(columns)), with_slopes
        derivatives = [*rows, *columns, *columns[: len(columns) * with_slopes]]
        sites = np.array([site for site, _ in derivatives])
        self.site_count = int(sites.max()) + 1
        raised = (np.arange(len(sites)) >= len(rows) + len(columns)) & (sites != TREND)

        @functools.cache
        def factor(column: tuple[int, ...]) -> _Factor:
            # In one factor, many derivatives are the same.
            orders, base = np.array(column), max(column) + 2
            parts = np.split(sites * base + orders + raised, [len(rows)])
            (down, row), (across, place) = (np.unique(x, return_inverse=True) for x in parts)
            first, second = np.indices((len(down), len(across))).reshape(2, -1)
            distinct = np.divmod(np.concatenate([down, across]), base)
            table = factor_table(*distinct, first, second + len(down), False)
            table = table._replace(picks=table.picks.reshape(2, len(down), -1).astype(np.int32))
            return _Factor(table, row, place, int(orders[sites != TREND].max()))

        self.factors = list(map(factor, zip(*(orders for _, orders in derivatives), strict=True)))
        tables = {id(table): table for table, *_ in self.factors}.values()
        # The pairs of sites take about as much again as the picks.
        self.bytes = 2 * sum(table.picks.nbytes for table in tables)

    def quantities(self) -> list[tuple[int, tuple[Quantity, ...]]]:
        """Each factor's programs, in the order in which `terms` takes them."""
        return [
            (k, quantities)
            for k, (table, *_) in enumerate(self.factors)
            for quantities in (*(block.quantities for block in table.blocks), table.singles)
            if quantities
        ]

    def terms(
        self, tape: Tape, programs: Programs, parameters: np.ndarray, is_hot: bool
    ) -> Iterator[np.ndarray]:
        """Record each factor's table in turn. `parameters` starts with each site's coordinates."""
        # Without slopes a table is not read again, so the factors share one.
        new = tape.array if self.with_slopes else functools.cache(tape.array)
        for k, (table, _, _, order) in enumerate(self.factors):
            runs: list[tuple[Any, tuple[Quantity, ...]]]
            runs = [((b.first, b.second), b.quantities) for b in table.blocks]
            runs += [((np.arange(self.site_count),), table.singles)] * bool(table.singles)
            values = new(len(parameters), sum(len(q) * len(ends[0]) for ends, q in runs))
            start = 0
            for ends, quantities in runs:
                outputs = []
                for quantity in quantities:
                    # What only the slopes need has no radius.
                    planes = tape.words + (max(quantity.orders) <= order or len(ends) == 1)
                    outputs.append(values[:planes, start : (start := start + len(ends[0]))])
                formulas, constants = next(programs)
                points = [Picked(parameters, end * len(self.factors) + k) for end in ends]
                formulas.record(tape, constants, outputs, points, is_hot)
            yield values


class Block:
    """Records L's and R's entries into `out`."""

    def __init__(
        self, tape: Tape, products: Products, terms: Iterator[np.ndarray], out: np.ndarray
    ) -> None:
        self._tape, width = tape, products.shape[2]
        self._steps: list[tuple[np.ndarray | None, Picked, Picked]] = []
        picks: dict[int, list[np.ndarray]] = {}
        product = None
        balls = tape.balls if products.with_slopes else functools.cache(tape.balls)
        for k, (factor, values) in enumerate(zip(products.factors, terms, strict=True)):
            if id(factor) not in picks:
                both = np.split(factor.picks(slice(None), slice(None)), [width], axis=2)
                picks[id(factor)] = list(map(tape.index, both))
            own, slopes = (Picked(values, index) for index in picks[id(factor)])
            self._steps.append((product, own, slopes))
            target = out if k == len(products.factors) - 1 else balls(*products.shape)
            product = multiply_in(tape, target, product, own)

    def slopes(self, weights: np.ndarray, out: np.ndarray) -> None:
        """out[k, column]: the slope of Σ weights·entries as that column's site moves in factor k.

        `weights` is contiguous, and is overwritten.
        """
        tape, words = self._tape, self._tape.words
        for k, (before, own, (values, index)) in reversed(list(enumerate(self._steps))):
            slopes = Picked(values[:words], index.reshape(-1, index.shape[2]))
            if before is None:
                tape.fold(Number.plus_product, out[:, k], stacked(weights), slopes)
            else:
                tape.fold(
                    _plus_triple, out[:, k], stacked(weights), stacked(before[:words]), slopes
                )
                tape.map(operator.mul, weights, weights, Picked(values[:words], own.places))


def multiply_in(
    tape: Tape, out: np.ndarray, product: np.ndarray | None, term: Picked
) -> np.ndarray:
    """out = product·term, where None is the empty product."""
    if product is None:
        tape.map(copy, out, term)
    else:
        tape.map(operator.mul, out, product, term)
    return out


def stacked(array: np.ndarray) -> np.ndarray:
    """L's rows, then R's."""
    return array.reshape(len(array), -1, *array.shape[3:])


def _plus_triple(total: Number, x: Number, y: Number, z: Number) -> Number:
    return total.plus_product(x, y * z)
