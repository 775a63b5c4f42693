"""The Hessian on a tape: `Sensitivity`'s formulas, recorded through arrays that only take notes."""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..matrices.assembly import TREND
from ..matrices.derivatives import Sensitivity
from .combinations import Combination, Row, summed_groups
from .machine.tape import Picked, Tape, copy, positions
from .machine.words import Number
from .matrices import Products, Programs, multiply_in


class Curvature:
    """The rows' first and second derivatives in some parameters, as further rows."""

    def __init__(self, rows: Sequence[Row], variables: Sequence[int]) -> None:
        place = {parameter: i for i, parameter in enumerate(variables)}

        def derivatives(row: Row) -> list[tuple[int, Row]]:
            moving = sorted(place.keys() & row.parameters()) if row.site != TREND else []
            return [(place[p], row.derivative(p)) for p in moving]

        first = [(owner, *pair) for owner, row in enumerate(rows) for pair in derivatives(row)]
        second = [
            (owner, i * len(place) + j, slope)
            for owner, i, row in first
            for j, slope in derivatives(row)
            if j >= i
        ]
        self._count = len(place)
        self._owners = [np.array([x[0] for x in part], dtype=np.intp) for part in (first, second)]
        self._targets = [[x[1] for x in part] for part in (first, second)]
        plain, once, twice = (
            Combination([*rows, *(x[2] for x in part)]) for part in ([], first, second)
        )
        self._blocks = (once, once), (twice, plain)
        self.products = Products([*once.derivatives, *twice.derivatives], once.derivatives, False)

    def record(
        self, tape: Tape, programs: Programs, parameters: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """The array that will hold the Hessian. `weights` are the solver's, for all columns."""
        notes: Any = _Notes(tape)
        count, words = self._count, tape.words
        inverse = _Noted(tape, weights[:, 1]).apply(operator.neg)
        once, twice = (
            Sensitivity(notes, _Noted(tape, both[:, 0]), _Noted(tape, both[:, 1]), inverse)
            for both in self._matrices(tape, programs, parameters[:words])
        )
        hessian = once.curvatures(self._owners[0])
        for _ in range(2):
            hessian = hessian.summed(self._targets[0], count).T
        own = twice.slopes(self._owners[1]).reshape(-1).summed(self._targets[1], count**2)
        rows, columns = np.indices((count, count))
        upper = np.minimum(rows, columns) * count + np.maximum(rows, columns)
        return (hessian + own.take(upper, 0)).data[0, :, :, 0]

    def _matrices(self, tape: Tape, programs: Programs, parameters: np.ndarray) -> list[np.ndarray]:
        shapes = [[len(c.derivatives) for c in block] for block in self._blocks]
        spans = slice(shapes[0][0]), slice(shapes[0][0], None)
        blocks = [tape.numbers(2, *shape) for shape in shapes]
        for k, values in enumerate(self.products.terms(tape, programs, parameters, False)):
            for block, rows, (_, width) in zip(blocks, spans, shapes, strict=True):
                term = Picked(values, self.products.factors[k].picks(rows, slice(width)))
                multiply_in(tape, block, block if k else None, term)
        for i, combinations in enumerate(self._blocks):
            for axis, combination in enumerate(combinations, 1):
                if not combination.is_plain:
                    blocks[i] = combination.on(tape, parameters).combine(blocks[i], axis)
        return blocks


class _Noted:
    """An array whose operations are recorded on a tape."""

    def __init__(self, tape: Tape, data: np.ndarray) -> None:
        self._tape, self.data, self.shape = tape, data, data.shape[1:-1]

    def __getitem__(self, key: Any) -> "_Noted":
        return _Noted(self._tape, self.data[(slice(None), *np.index_exp[key])])

    def apply(self, body: Any, *others: "_Noted") -> "_Noted":
        out = self._tape.numbers(*self.shape)
        self._tape.map(body, out, self.data, *(other.data for other in others))
        return _Noted(self._tape, out)

    def __add__(self, other: "_Noted") -> "_Noted":
        return self.apply(operator.add, other)

    def __sub__(self, other: "_Noted") -> "_Noted":
        return self.apply(operator.sub, other)

    def __mul__(self, other: "_Noted") -> "_Noted":
        return self.apply(operator.mul, other)

    def _contiguous(self) -> np.ndarray:
        return self.data if self.data[0].flags.c_contiguous else self.apply(copy).data

    def _picked(self, index: np.ndarray) -> "_Noted":
        out = self._tape.numbers(*index.shape)
        self._tape.map(copy, out, Picked(self._contiguous(), index))
        return _Noted(self._tape, out)

    @property
    def T(self) -> "_Noted":
        return self._picked(positions(self.data).T)

    def take(self, indices: np.ndarray, axis: int) -> "_Noted":
        return self._picked(positions(self.data).take(indices, axis))

    def reshape(self, *shape: int) -> "_Noted":
        return _Noted(self._tape, self._contiguous().reshape(len(self.data), *shape, 1))

    def summed(self, targets: Sequence[int], count: int) -> "_Noted":
        """Add each item of the first axis to its target."""
        tape, rest = self._tape, self.shape[1:]
        if list(targets) == list(range(count)):
            return self
        padded, out = tape.numbers(len(targets) + 1, *rest), tape.numbers(count, *rest)
        tape.map(copy, padded[:, :-1], self.data)
        groups = positions(padded)[summed_groups(targets, count)]
        tape.fold(operator.add, out, Picked(padded, groups))
        return _Noted(tape, out)


class _Notes:
    """As much of an `Arithmetic` as `Sensitivity` uses."""

    def __init__(self, tape: Tape) -> None:
        self._tape = tape

    def ones(self, count: int) -> _Noted:
        data = self._tape.numbers(count)
        data[0] = 1.0
        return _Noted(self._tape, data)

    def matmul(self, x: _Noted, y: _Noted) -> _Noted:
        out = self._tape.numbers(x.shape[0], y.shape[1])
        terms = x.data.swapaxes(1, 2)[:, :, :, None], y.data[:, :, None]
        self._tape.fold(Number.plus_product, out, *terms)
        return _Noted(self._tape, out)
