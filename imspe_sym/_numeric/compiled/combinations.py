"""The coefficients C of `matrices.assembly` on a tape, and their derivatives in reverse mode.

    out[row] = Σ over terms t of  coefficient[t, row] · source[picks[t, row]]

A loop needs one shape, so every row has as many terms as the longest. The first form multiplies
blocks of C as matrices, and has no use for the slopes in the coefficients' parameters.
"""

import functools
import operator
from collections.abc import Sequence

import numpy as np
import sympy as sp

from ..._base.precision import working_precision
from ..._exact.enclosure import Enclosure
from ..._problem.rows import Row
from ..arithmetics.arrays import summed_groups
from ..matrices.assembly import Combination
from .machine.tape import Picked, Tape, copy, positions
from .machine.words import Number, bits_of, from_balls
from .matrices import stacked


@functools.lru_cache(maxsize=64)
def exact_words(numbers: tuple[sp.Expr, ...], words: int) -> np.ndarray:
    with working_precision(bits_of(words)):
        return from_balls(list(map(Enclosure(), numbers)), words)


class Padded(Combination):
    """As arrays (term, row) for loops, padded with zero terms. A parameter −1 stands for 1."""

    def __init__(self, rows: Sequence[Row]) -> None:
        super().__init__(rows)
        shape = max(len(row.terms) for row in rows), len(rows)
        degree = max(len(term.parameters) for row in rows for term in row.terms)
        self.picks, self.parameters = np.full(shape, -1), np.full((degree, *shape), -1)
        self.constants = np.full(shape, sp.S.Zero)
        for i, row in enumerate(rows):
            for t, (orders, parameters, constant) in enumerate(row.terms):
                self.picks[t, i], self.constants[t, i] = self.position[row.site, orders], constant
                self.parameters[: len(parameters), t, i] = parameters

    def on(self, tape: Tape, parameters: np.ndarray) -> "Coefficients":
        return Coefficients(tape, self, parameters)


class Coefficients:
    """Records a combination's coefficients, and then their uses on arrays (side, row, column)."""

    def __init__(self, tape: Tape, combination: Padded, parameters: np.ndarray) -> None:
        self._tape, self._combination = tape, combination
        # A padding term takes the row's own first derivative, so that its radius is of that size.
        self._picks = np.where(combination.picks < 0, combination.picks[0], combination.picks)
        indices = combination.parameters % parameters.shape[1]
        self._factors = [Picked(parameters, p) for p in indices]
        shape = self._picks.shape
        planes = len(parameters)
        self._constants = tape.array(planes, *shape)
        self._flat = tape.array(planes, self._picks.size + 1)
        constants = exact_words(tuple(combination.constants.ravel()), tape.words)
        self._constants[...] = constants[:planes].reshape(-1, *shape, 1)
        self._values = self._flat[:, :-1].reshape(self._constants.shape)
        tape.map(_product, self._values, self._constants, *self._factors)

    def combine(self, source: np.ndarray, axis: int, out: np.ndarray | None = None) -> np.ndarray:
        """Rows from derivatives, along an axis."""
        return self._sum(source, axis, self._picks, self._values, out)

    def transposed(self, source: np.ndarray, axis: int) -> np.ndarray:
        """The transpose of `combine`: weights of derivatives from weights of rows."""
        combination, tape = self._combination, self._tape
        indices = summed_groups(combination.picks.ravel().tolist(), len(combination.derivatives))
        values = tape.numbers(*indices.shape)
        tape.map(copy, values, Picked(self._flat[: tape.words], indices))
        return self._sum(source, axis, indices % self._picks.shape[1], values, None)

    def _sum(
        self,
        source: np.ndarray,
        axis: int,
        picks: np.ndarray,
        values: np.ndarray,
        out: np.ndarray | None,
    ) -> np.ndarray:
        index = np.moveaxis(positions(source).take(picks, axis), axis, 0)
        if out is None:
            out = self._tape.array(len(source), *index.shape[1:])
        values = values[: len(source)]
        values = values[:, :, None, :, None] if axis == 1 else values[:, :, None, None]
        self._tape.fold(_plus_product, out, Picked(source, index), values)
        return out

    def slopes(self, source: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
        """The slope of Σ weights·combine(source, 2) in each of the combination's `parameters`."""
        tape, words = self._tape, self._tape.words
        totals, source = tape.numbers(*self._picks.shape), stacked(source)
        entries = Picked(source, positions(source)[:, self._picks])
        tape.fold(Number.plus_product, totals, entries, stacked(weights)[:, :, None])
        out = out.reshape(words, len(self._factors), *totals.shape[1:])
        for i in range(len(self._factors)):
            others = self._factors[:i] + self._factors[i + 1 :]
            tape.map(_product, out[:, i], totals, self._constants[:words], *others)


def _product(*factors: Number) -> Number:
    return functools.reduce(operator.mul, factors)


def _plus_product(total: Number, x: Number, y: Number) -> Number:
    return total.plus_product(x, y) if total.radius is None else total + x * y
