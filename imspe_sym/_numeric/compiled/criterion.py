"""The IMSPE, its error bound and its gradient, from a vector of parameters, at one precision level.

    parameters → `matrices` or `sampled` (K and M) → `combinations` (L and R) → `solve` → value

The gradient runs the same way back, from the weights ∂/∂L = L⁻¹·R·L⁻¹ and ∂/∂R = −L⁻¹. That is a
second form of `matrices.derivatives`, which would take D more rows for every site.

A tape does not depend on θ, so models that share their formulas take turns on it.
"""

import functools
import operator
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..._base.caches import SizedCache
from ..._model.model import Factor
from ..._problem.means import SampleMean
from ..._problem.rows import TREND, Orders, Row, trend_rows
from ..arithmetics.arrays import summed_groups
from .combinations import Coefficients, Padded, exact_words
from .formulas import Formulas, formulas_of, formulas_of_gaps
from .hessian import Hessian
from .machine.loops import Body
from .machine.tape import Picked, Tape
from .machine.words import Number
from .matrices import Block, Products
from .sampled import SampleArrays, SampledBlock, SampledProducts
from .solve import Solver

# Tapes are dropped, the least recently used first, when their arrays take more than this.
_KEPT_BYTES = 96e6
# What a term of a row takes in Python objects, with its share of the tables over the terms.
_TERM_BYTES = 1000


class Rows:
    """What a design observes, by ascending site, before the trend. The first `fixed` never change.

    `curved` lists the parameters of the Hessian, which comes with the gradient. `samples` counts
    those of the mean, and is 0 for the integral. The weights, L⁻¹·R·L⁻¹ and −L⁻¹, come with the
    gradient, or can be had without it.
    """

    def __init__(
        self,
        observed: Sequence[Row],
        powers: Sequence[Orders],
        parameters: int,
        fixed: int = 0,
        with_gradient: bool = False,
        curved: Sequence[int] | None = None,
        samples: int = 0,
        with_weights: bool = False,
    ) -> None:
        self.samples, self.dimension = samples, len(observed[0].terms[0].orders)
        self.rows = [*observed, *trend_rows(powers)]
        self.observed, self.parameters = len(observed), parameters
        self.with_gradient, self.with_weights = with_gradient, with_gradient or with_weights
        self.fixed = fixed if fixed < len(observed) and curved is None else 0
        end = len(self.rows)
        self.stages = [
            _Stage.of(self.rows, start, stop, with_gradient and stop == end, bool(samples))
            for start, stop in [(0, self.fixed), (self.fixed, end)]
            if stop
        ]
        self.curved = None if curved is None else Hessian(self.rows, curved, bool(samples))
        plans = [stage.products for stage in self.stages]
        plans += self.curved.plans if self.curved else []
        # In the order of recording. Over samples the slopes have programs of their own.
        self.quantities: list[tuple[int, Any]] = [
            pair for plan in plans for pair in plan.quantities()
        ]
        if isinstance(moving := self.stages[-1].products, SampledProducts):
            self.quantities += moving.slope_quantities()
        self.bytes = sum(plan.bytes for plan in plans)
        self.bytes += _TERM_BYTES * (sum(len(row.terms) for row in self.rows) + len(curved or ()))
        # Equal arguments give the same object, which is quick to look up.
        self.maker = functools.lru_cache(maxsize=16)(
            lambda *arguments: functools.partial(Machine, self, *arguments)
        )


class _Stage(NamedTuple):
    """The columns from `start` to `stop`, and their rows above `stop`."""

    start: int
    stop: int
    rows: Padded
    columns: Padded
    products: Products | SampledProducts

    @staticmethod
    def of(
        every: Sequence[Row], start: int, stop: int, with_slopes: bool, is_sampled: bool
    ) -> "_Stage":
        rows, columns = Padded(every[:stop]), Padded(every[start:stop])
        block = rows.derivatives, columns.derivatives, with_slopes
        products = (
            SampledProducts(*block, keeps=stop < len(every)) if is_sampled else Products(*block)
        )
        return _Stage(start, stop, rows, columns, products)


class _Combined(NamedTuple):
    """The coefficients of a stage's rows and columns, and the entries with the rows combined."""

    left: Coefficients
    right: Coefficients
    half: np.ndarray


class Machine:
    """The arrays and recordings for some rows.

    `results[:, design]` is the value, its bound, and then the gradient. `parameters` ends in a 1.
    Play `fixed_part` once for a model, then `value`, then `gradient`, which also fills `hessian`.
    """

    def __init__(
        self,
        rows: Rows,
        formulas: Sequence[Formulas],
        words: int,
        group: int,
        reading: Body | None,
    ) -> None:
        tape = self.tape = Tape(words, group)
        self.owner: object = None
        self.rows = rows
        self.parameters = tape.balls(rows.parameters + 1)
        self.parameters[0, -1] = 1.0
        self.constants = [np.zeros((len(f.program.constants), words + 1)) for f in formulas]
        self._programs = zip(formulas, self.constants, strict=True)
        results = tape.array(1, 2 + rows.parameters * rows.with_gradient)
        self.results, self.hessian = results[0], np.empty(0)
        self._solver = Solver(tape, len(rows.rows))
        self.samples = None
        if rows.samples:
            height = rows.stages[-1].products.shape[1]
            self.samples = SampleArrays(tape, rows.samples, rows.dimension, height)

        if rows.fixed:
            self._columns(rows.stages[0], is_hot=False)
        self.fixed_part = tape.finish()
        if reading:
            tape.map(reading, self.parameters[:, :-1], self.parameters[:1, :-1])
        moving = rows.stages[-1]
        block, combined = self._columns(moving, moving.rows.is_plain)
        self._solver.conclude(results)
        self.value = tape.finish()
        if rows.with_weights:
            self.weights = self._solver.weights(moving.start)
            if rows.curved:
                self.hessian = rows.curved.record(
                    tape, self._programs, self.parameters, self.samples, self.weights
                )
            self.weighing = tape.finish()
            self.value_and_weights = self.value + self.weighing
        if rows.with_gradient:
            self._gradient(moving, block, combined, results[:, 2:])
            self.gradient = self.weighing + tape.finish()
            self.gradient_with_value = self.value + self.gradient

    def _columns(
        self, stage: _Stage, is_hot: bool
    ) -> tuple[Block | SampledBlock, _Combined | None]:
        tape, (start, stop, above, beside, products) = self.tape, stage
        out, combined = self._solver.matrices[:, :, :stop, start:stop], None
        between = out if above.is_plain else tape.balls(*products.shape)
        block: Block | SampledBlock
        if isinstance(products, Products):
            terms = products.terms(tape, self._programs, self.parameters, is_hot)
            block = Block(tape, products, terms, between)
        else:
            assert self.samples
            block = SampledBlock(products, self.samples, self._programs, self.parameters, between)
        if not above.is_plain:
            left, right = (c.on(tape, self.parameters) for c in (above, beside))
            combined = _Combined(left, right, left.combine(between, 1))
            right.combine(combined.half, 2, out)
        self._add_noise(out[:, 0, : self.rows.observed], start)
        self._solver.columns(start, stop)
        return block, combined

    def _add_noise(self, left: np.ndarray, start: int) -> None:
        """As `Assembly.block` does: to L's observed rows, in the columns from `start` on."""
        noises = [row.noise for row in self.rows.rows[: left.shape[1]]]
        distinct = {noise: i for i, noise in enumerate(dict.fromkeys([sp.S.Zero, *noises]))}
        if len(distinct) > 1:
            values = self.tape.balls(len(distinct))
            values[...] = exact_words(tuple(distinct), self.tape.words)[..., None]
            diagonal = np.eye(len(noises), left.shape[2], -start, np.intp)
            index = diagonal * [[distinct[noise]] for noise in noises]
            self.tape.map(operator.add, left, left, Picked(values, index))

    def _gradient(
        self,
        stage: _Stage,
        block: Block | SampledBlock,
        combined: _Combined | None,
        out: np.ndarray,
    ) -> None:
        """Slopes in the columns' sites and coefficients, each added to its parameter."""
        tape, words, weights = self.tape, self.tape.words, self.weights
        dimension, count = self.rows.dimension, len(stage.columns.derivatives)
        targets = [
            -1 if site == TREND else site * dimension + k
            for k in range(dimension)
            for site, _ in stage.columns.derivatives
        ]
        targets += stage.columns.parameters.ravel().tolist()
        slopes = tape.numbers(len(targets) + 1)
        if combined:
            left, right, half = combined
            right.slopes(half[:words], weights, slopes[:, dimension * count : -1])
            weights = left.transposed(right.transposed(weights, 2), 1)
        block.slopes(weights, slopes[:, : dimension * count].reshape(words, dimension, count, -1))
        # L and R are symmetric, so the rows add as much as the columns.
        halves = tape.numbers(out.shape[1])
        tape.fold(operator.add, halves, Picked(slopes, summed_groups(targets, out.shape[1])))
        tape.map(_doubled, out, halves[:1])


def _doubled(x: Number) -> Number:
    return x.scaled(2.0)


class _Pool(threading.local):
    """Each thread has its own machines, since it writes to their arrays."""

    def __init__(self) -> None:
        self.machines: SizedCache[Machine] = SizedCache(
            _KEPT_BYTES, lambda machine: machine.tape.bytes + machine.rows.bytes
        )


_POOL = _Pool()


class Criterion:
    """Rows under one model, at one precision level. `known` are the leading, exact parameters.

    The others are floats at their binary values, unless `reading` makes balls of them; then no
    row may be fixed.
    """

    def __init__(
        self,
        rows: Rows,
        factors: Sequence[Factor],
        words: int,
        known: Sequence[sp.Expr] = (),
        group: int = 1,
        reading: Body | None = None,
        samples: SampleMean | None = None,
    ) -> None:
        self._samples = samples
        found = [
            formulas_of_gaps(samples.covariance, wanted, words)
            if samples
            else formulas_of(factors[k], wanted, words)
            for k, wanted in rows.quantities
        ]
        formulas, self._constants = zip(*found, strict=True)
        self._make = rows.maker(formulas, words, group, reading)
        self.bytes = rows.bytes
        self._known = exact_words(tuple(known), words)

    def machine(self, start: np.ndarray | None = None) -> Machine:
        """Ready for this model. `start` gives the fixed rows' other parameters, and any more."""
        machine = _POOL.machines.get(self._make, self._make)
        if machine.owner is not self or start is not None:
            machine.owner = None
            for array, constants in zip(machine.constants, self._constants, strict=True):
                array[...] = constants
            if machine.samples and self._samples:
                machine.samples.load(self._samples)
            machine.parameters[:, :-1] = 0.0
            if start is not None:
                machine.parameters[0, :-1] = start[:, None]
            machine.parameters[:, : self._known.shape[1]] = self._known[..., None]
            machine.fixed_part.play()
            machine.owner = self
        return machine
