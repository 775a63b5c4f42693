"""The IMSPE, its error bound and its gradient, from a vector of parameters, on one rung.

The parameters are each site's coordinates in turn, and then whatever the rows' coefficients are
made of. A tape does not depend on θ, so models that share their formulas take turns on it.
"""

import collections
import functools
import operator
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..._model.model import Factor
from ..._symbolic.observations import Orders
from ..assembly import TREND
from .combinations import Combination, Row, exact_words, summed_groups
from .curvature import Curvature
from .formulas import Formulas, formulas_of
from .loops import Body
from .matrices import Block, Products
from .solve import Solver
from .tape import Picked, Tape
from .words import Number

# Tapes are dropped, the least recently used first, when their arrays take more than this.
_KEPT_BYTES = 150e6


class Rows:
    """What a design observes, by ascending site, before the trend. The first `fixed` never change.

    `curved` lists the parameters of the Hessian, which comes with the gradient.
    """

    def __init__(
        self,
        observed: Sequence[Row],
        powers: Sequence[Orders],
        parameters: int,
        fixed: int = 0,
        with_gradient: bool = False,
        curved: Sequence[int] | None = None,
    ) -> None:
        self.rows = [*observed, *(Row.single(TREND, monomial) for monomial in powers)]
        self.observed, self.parameters, self.with_gradient = (
            len(observed),
            parameters,
            with_gradient,
        )
        self.fixed = fixed if fixed < len(observed) and curved is None else 0
        self.stages = [
            _Stage.of(self.rows, start, stop, with_gradient and stop == len(self.rows))
            for start, stop in [(0, self.fixed), (self.fixed, len(self.rows))]
            if stop
        ]
        self.quantities = [pair for stage in self.stages for pair in stage.products.quantities()]
        self.curved = None if curved is None else Curvature(self.rows, curved)
        self.quantities += self.curved.products.quantities() if self.curved else []


class _Stage(NamedTuple):
    """The columns from `start` to `stop`, and their rows above `stop`."""

    start: int
    stop: int
    rows: Combination
    columns: Combination
    products: Products

    @staticmethod
    def of(every: Sequence[Row], start: int, stop: int, with_slopes: bool) -> "_Stage":
        rows, columns = Combination(every[:stop]), Combination(every[start:stop])
        products = Products(rows.derivatives, columns.derivatives, with_slopes)
        return _Stage(start, stop, rows, columns, products)


class Machine:
    """The arrays and recordings for some rows.

    `results[:, design]` is the value, its bound, and then the gradient. `parameters` ends in a 1.
    """

    def __init__(
        self,
        rows: Rows,
        formulas: Sequence[Formulas],
        has_nugget: bool,
        words: int,
        group: int,
        reading: Body | None,
    ) -> None:
        tape = self.tape = Tape(words, group)
        self.owner: object = None
        self.hessian = np.empty(0)
        self.parameters, self.nugget = tape.balls(rows.parameters + 1), tape.balls(2)
        self.parameters[0, -1] = 1.0
        if reading:
            tape.map(reading, self.parameters[:, :-1], self.parameters[:1, :-1])
        self.constants = [np.zeros((len(f.program.constants), words + 1)) for f in formulas]
        results = tape.array(1, 2 + rows.parameters * rows.with_gradient)
        programs = zip(formulas, self.constants, strict=True)
        self.results, self.solver, self.stages = results[0], Solver(tape, len(rows.rows)), []
        for start, stop, above, beside, products in rows.stages:
            out = self.solver.matrices[:, :, :stop, start:stop]
            between = out if above.is_plain else tape.balls(*products.shape)
            is_hot = above.is_plain and stop == len(rows.rows)
            block = Block(
                tape, products, products.terms(tape, programs, self.parameters, is_hot), between
            )
            if not above.is_plain:
                left, right = (c.on(tape, self.parameters) for c in (above, beside))
                half = left.combine(between, 1)
                right.combine(half, 2, out)
            if has_nugget:
                noisy = out[:, 0, : rows.observed]
                places = np.eye(*noisy.shape[1:3], k=-start, dtype=np.intp)
                tape.map(operator.add, noisy, noisy, Picked(self.nugget, places))
            self.solver.columns(start, stop)
            if stop == len(rows.rows):
                self.solver.conclude(results)
            self.stages.append(tape.finish())
        self.value = self.stages.pop()
        if not rows.with_gradient:
            return
        self.weights = self.solver.weights(start)
        if rows.curved:
            self.hessian = rows.curved.record(tape, programs, self.parameters, self.weights)
        self.weighing = tape.finish()
        dimension, count = len(products.factors), len(beside.derivatives)
        targets = [
            -1 if site == TREND else site * dimension + k
            for k in range(dimension)
            for site, _ in beside.derivatives
        ]
        targets += [] if above.is_plain else beside.parameters.ravel().tolist()
        slopes, weights = tape.numbers(len(targets) + 1), self.weights
        if not above.is_plain:
            right.slopes(half[:words], weights, slopes[:, dimension * count : -1])
            weights = left.spread(right.spread(weights, 2), 1)
        block.slopes(
            weights, slopes[:, : dimension * count].reshape(words, dimension, count, group)
        )
        halves = tape.numbers(rows.parameters)
        tape.fold(operator.add, halves, Picked(slopes, summed_groups(targets, rows.parameters)))
        tape.map(_doubled, results[:, 2:], halves[:1])
        self.gradient = self.weighing + tape.finish()
        self.gradient_with_value = self.value + self.gradient


def _doubled(x: Number) -> Number:
    return x.scaled(2.0)


class _Pool(threading.local):
    """Each thread has its own machines, since it writes to their arrays."""

    def __init__(self) -> None:
        self._machines: collections.OrderedDict[Any, Machine] = collections.OrderedDict()

    def get(self, make: Any) -> Machine:
        machines = self._machines
        if make in machines:
            machines.move_to_end(make)
            return machines[make]
        machine = make()
        # A Hessian is seldom needed twice, so a large one does not push all the others out.
        if machine.tape.bytes < _KEPT_BYTES or not machine.hessian.size:
            machines[make] = machine
            while len(machines) > 1 and sum(m.tape.bytes for m in machines.values()) > _KEPT_BYTES:
                machines.popitem(last=False)
        return machine


_POOL = _Pool()


@functools.lru_cache(maxsize=512)
def _maker(*arguments: Any) -> Any:
    """Equal arguments give the same object, which is quick to look up."""
    return functools.partial(*arguments)


class Criterion:
    """Rows under one model, on one rung. `known` are the leading parameters, which are exact.

    The others are floats at their binary values, unless `reading` makes balls of them.
    """

    def __init__(
        self,
        rows: Rows,
        factors: Sequence[Factor],
        nugget: sp.Expr,
        words: int,
        known: Sequence[sp.Expr] = (),
        group: int = 1,
        reading: Body | None = None,
    ) -> None:
        found = [formulas_of(factors[k], quantities, words) for k, quantities in rows.quantities]
        formulas, self._constants = zip(*found, strict=True)
        self._make = _maker(Machine, rows, formulas, nugget != 0, words, group, reading)
        self._nugget = exact_words((sp.S.Zero, nugget), words)
        self._known = exact_words(tuple(known), words)

    def machine(self, start: np.ndarray | None = None) -> Machine:
        """Ready for this model. `start` gives the fixed rows' other parameters, and any more."""
        machine = _POOL.get(self._make)
        if machine.owner is not self or start is not None:
            machine.owner = None
            for array, constants in zip(machine.constants, self._constants, strict=True):
                array[...] = constants
            machine.nugget[...] = self._nugget[..., None]
            machine.parameters[:, :-1] = 0.0
            if start is not None:
                machine.parameters[0, :-1, 0] = start
            machine.parameters[:, : self._known.shape[1]] = self._known[..., None]
            for stage in machine.stages:
                stage.play()
            machine.owner = self
        return machine
