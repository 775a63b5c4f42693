"""The IMSPE and its derivatives at an arrangement, in the cheapest arithmetic that is accurate.

It tries each compiled precision level in turn, until the error bound is within the tolerance, and
then Arb. The gradient has the shape (variables,), and the Hessian (variables, variables).
"""

import functools
import math
from typing import Any, NamedTuple, Self

import numpy as np
from flint import arb

from ..._base.caches import SizedCache
from ..._base.precision import bit_limit, working_precision
from ..._numeric.arithmetics.arrays import Array
from ..._numeric.compiled.criterion import Criterion, Machine, Rows
from ..._numeric.compiled.machine.tape import Recording
from ..._numeric.compiled.machine.words import PRECISION_LEVELS, UNIT, bits_of, from_balls
from ..setting.arrangement import Arrangement, Structure
from ..setting.space import Space
from . import costs
from .budget import Budget
from .enclosures import Enclosures, as_balls
from .layouts import KEPT_BYTES, clusters_last, rows_of

# The error bound of a value. Its true error is far smaller, so values can be compared to 1e-13.
VALUE_ERROR = 1e-12
# Enough to rank designs, and for a Hessian that Newton's method uses.
ROUGH_ERROR = 1e-5
# Float64's bound is seldom below this, so it is not tried.
_FLOAT_ERROR = 2e-11
# Where four words have failed, fewer bits often need a second try.
_FIRST_BITS, _MOST_BITS = 512, 2**14
# A Hessian whose tape would be larger comes from differences, with at least this step.
_LARGEST_TAPE_BYTES, _DIFFERENCE = 530e6, 2.0**-22
# The sums over samples take as much memory as this many factors' tables.
_TABLES_FOR_SAMPLES = 6


class Local(NamedTuple):
    """The value, a bound on its error, and derivatives. A singular design has the value ∞."""

    value: float
    error: float
    gradient: np.ndarray
    hessian: np.ndarray


class Landscape:
    """Nothing that it returns or charges depends on earlier calls, so all workers search alike.

    Its work is charged to `budget`. A worker sets it up once, however many tasks bring it along.
    """

    def __init__(self, space: Space) -> None:
        self.space, self.enclosures, self.budget = space, Enclosures(space), Budget()
        self._known = [x for center in space.fixed_centers for x in center]
        self._kept: SizedCache[Any] = SizedCache(KEPT_BYTES, lambda kept: kept.bytes)

    def within(self, budget: Budget) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self), budget=budget)
        return other

    def parts(self) -> list["Landscape"]:
        """One for each model, all charged to this one's budget."""
        return [self]

    def __reduce__(self) -> tuple[Any, ...]:
        return _shared, (type(self), type(self.space), self.space.arguments)

    def value(self, arrangement: Arrangement, rtol: float = VALUE_ERROR) -> float:
        return self.local(arrangement, (), 0, rtol).value

    def local(
        self,
        arrangement: Arrangement,
        variables: tuple[int, ...] = (),
        order: int = 0,
        rtol: float = VALUE_ERROR,
        lowest: int = 1,
    ) -> Local:
        """The value, within `rtol` before its rounding to a float, and `order` derivatives.

        Numbers of fewer than `lowest` words are not tried.
        """
        arrangement, positions = clusters_last(arrangement)
        if not (order and variables):
            return self._local(arrangement, (), 0, rtol, lowest)
        ascending, ranks = np.unique(positions.take(variables), return_inverse=True)
        found = self._local(arrangement, tuple(ascending.tolist()), order, rtol, lowest)
        hessian = found.hessian.take(ranks, 0).take(ranks, 1) if order == 2 else found.hessian
        return Local(found.value, found.error, found.gradient[ranks], hessian)

    def _local(
        self,
        arrangement: Arrangement,
        variables: tuple[int, ...],
        order: int,
        rtol: float,
        lowest: int,
    ) -> Local:
        rows = self.rows(arrangement.structure, variables)
        machine = self.evaluated(arrangement, rows, rtol, lowest)
        if machine is None:
            return self._by_balls(arrangement, variables, order)
        value, error = machine.results[:2, 0].tolist()
        gradient = hessian = np.empty(0)
        if order == 2 and self._is_too_large(arrangement, variables, machine.tape.words):
            hessian = self._by_differences(machine, arrangement, variables)
        elif order == 2:
            rows = self.rows(arrangement.structure, variables, True)
            machine = self._loaded(arrangement, rows, machine.tape.words)
            self.budget.charge(costs.recording(machine.tape))
            self.play(machine.value)
            hessian = machine.hessian
        if order:
            self.play(machine.gradient)
            gradient = machine.results[2:, 0].take(variables)
        return Local(value, error + UNIT * value, gradient, hessian)

    def level(self, arrangement: Arrangement, rtol: float = ROUGH_ERROR) -> int:
        """What a step costs here: 0 in float64, 1 in double-double, 2 if wider, 3 in Arb."""
        arrangement, _ = clusters_last(arrangement)
        machine = self.evaluated(arrangement, self.rows(arrangement.structure, ()), rtol)
        return 3 if machine is None else min(machine.tape.words - 1, 2)

    def machine(self, arrangement: Arrangement, words: int) -> tuple[Machine, np.ndarray]:
        """Loaded with the arrangement, for a compiled descent; and each parameter's position."""
        arrangement, positions = clusters_last(arrangement)
        return self._loaded(arrangement, self.rows(arrangement.structure, ()), words), positions

    def evaluated(
        self, arrangement: Arrangement, rows: Rows, rtol: float, lowest: int = 1
    ) -> Machine | None:
        """The lowest precision level that meets `rtol`, with its value computed."""
        for words in PRECISION_LEVELS[max(lowest - 1, rtol < _FLOAT_ERROR) :]:
            machine = self._loaded(arrangement, rows, words)
            self.play(machine.value)
            value, error = machine.results[:2, 0].tolist()
            if error <= rtol * value and error < value:
                return machine
            if error == math.inf and words > 1 and self._has_collided(arrangement):
                break
        return None

    def _is_too_large(
        self, arrangement: Arrangement, variables: tuple[int, ...], words: int
    ) -> bool:
        rows = len(variables) + costs.derivatives(self.space, arrangement.structure, 2)
        tables = max(self.space.dimension, _TABLES_FOR_SAMPLES if self.space.samples else 0)
        return rows**2 * tables * (26 + 22 * words) > _LARGEST_TAPE_BYTES

    def _by_differences(
        self, machine: Machine, arrangement: Arrangement, variables: tuple[int, ...]
    ) -> np.ndarray:
        """A second form of the Hessian: to some 5 digits, in no more memory than one gradient."""
        self.budget.require(len(variables) * costs.play(machine.gradient_with_value))
        value, error = machine.results[:2, 0].tolist()
        steps = max(_DIFFERENCE, math.sqrt(error / value) / 10) * self.space.scales(
            arrangement.structure, variables
        )
        parameters, chosen = machine.parameters[0, :, 0], np.array(variables)
        self.play(machine.gradient)
        here, hessian = machine.results[2:, 0][chosen], np.zeros((len(variables), len(variables)))
        for row, p, step in zip(hessian, variables, steps, strict=True):
            x = parameters[p]
            parameters[p] = x - math.copysign(step, x)
            self.play(machine.gradient_with_value)
            row[:] = (machine.results[2:, 0][chosen] - here) / (parameters[p] - x)
            parameters[p] = x
        self.play(machine.value)
        return (hessian + hessian.T) / 2

    def play(self, recording: Recording) -> None:
        recording.play()
        self.budget.charge(costs.EVALUATION + costs.play(recording))

    def _loaded(self, arrangement: Arrangement, rows: Rows, words: int) -> Machine:
        machine, known = self.criterion(rows, words).machine(), len(self._known)
        free, values = machine.parameters[:, known:-1, 0], arrangement.values[known:]
        if values.dtype == object:
            with working_precision(bits_of(words)):
                free[:words] = from_balls(values.tolist(), words)[:words]
        else:
            free[0], free[1:] = values, 0.0
        return machine

    def criterion(self, rows: Rows, words: int, group: int = 1) -> Criterion:
        space = self.space
        return self._kept.get(
            (rows, words, group),
            lambda: Criterion(rows, space.factors, words, self._known, group, None, space.samples),
        )

    def rows(self, structure: Structure, *layout: Any) -> Rows:
        return self._kept.get((structure, *layout), lambda: rows_of(self.space, structure, *layout))

    def _has_collided(self, arrangement: Arrangement) -> bool:
        return self.space.distances(arrangement).min() == 0

    def enclose(
        self,
        arrangement: Arrangement,
        variables: tuple[int, ...],
        order: int,
        widening: arb | None = None,
    ) -> tuple[arb, Array, Array]:
        """As `Enclosures.enclose`, if the budget has room for it."""
        self.budget.spend(self._enclosing_work(arrangement, variables, order))
        return self.enclosures.enclose(arrangement, variables, order, widening)

    def ball_work(
        self, arrangement: Arrangement, order: int, is_whole: bool = False, bits: int | None = None
    ) -> float:
        """Of Arb's tables for derivatives of this order, with the fixed points' if `is_whole`."""
        structure = clusters_last(arrangement)[0].structure
        machine = self.criterion(self.rows(structure, ()), 2).machine()
        fixed = machine.fixed_part.instructions if is_whole else 0
        return costs.in_balls(
            self.space, fixed + machine.gradient_with_value.instructions, order, bits
        )

    def _enclosing_work(
        self, arrangement: Arrangement, variables: tuple[int, ...], order: int
    ) -> float:
        hessian = costs.ball_hessian(len(variables), solves=1) if order == 2 else 0.0
        return self.ball_work(arrangement, order) + hessian

    def _by_balls(self, arrangement: Arrangement, variables: tuple[int, ...], order: int) -> Local:
        count = len(variables)
        collided = self._has_collided(arrangement)
        balls, bits = as_balls(arrangement), _FIRST_BITS
        while not collided and bits <= min(_MOST_BITS, bit_limit(self.space.n)):
            with working_precision(bits):
                self.budget.charge(self._enclosing_work(arrangement, variables, order))
                try:
                    value, *derivatives = self.enclosures.enclose(balls, variables, order)
                except ZeroDivisionError:
                    value = arb.nan()
                if value.is_finite() and value.rel_accuracy_bits() >= 60:
                    if not 0 < float(value) < math.inf:
                        break
                    floats = [np.empty(0) if x is None else x.astype(float) for x in derivatives]
                    return Local(float(value), float(value) * 2**-52, *floats)
            bits *= 2
        return Local(math.inf, math.inf, np.zeros(count), np.zeros((count, count)))


@functools.lru_cache(maxsize=4)
def _shared(kind: type[Landscape], space: type[Space], arguments: tuple[Any, ...]) -> Landscape:
    return kind(space(*arguments))
