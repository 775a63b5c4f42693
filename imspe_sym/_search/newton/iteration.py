"""Newton's iteration x ← x − H⁻¹·g, in any arithmetic.

The caller says how a step is found and how it is taken. Here it is decided when to stop: at a step
that is short enough, or at one too long for the iteration to be converging.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np

State = TypeVar("State")


class Step(NamedTuple):
    """`length` is a float or a ball, in half widths of the domain. `found` is the caller's."""

    vector: np.ndarray
    length: Any
    found: Any = None


class Iterated(NamedTuple, Generic[State]):
    """`step` is the last that was found. If it was too long, it was not taken."""

    state: State
    outcome: Literal["converged", "too long", "stopped"]
    step: Step | None


def iterate(
    state: State,
    find_step: Callable[[State], Step | None],
    take_step: Callable[[State, Step], State | None],
    tolerance: Any,
    *,
    most_steps: int | None = None,
    reach: float = math.inf,
    contraction: float | None = None,
    foresees: bool = False,
) -> Iterated[State]:
    """Either function may give None, which stops the iteration.

    A step must be shorter than `reach`; or with `contraction`, than that share of the step before
    it in the same variables. With `foresees`, steps are taken to shrink by a steady ratio, so the
    iteration ends once the next would be far below `tolerance`.
    """
    step: Step | None = None
    for _ in itertools.islice(itertools.count(), most_steps):
        before, step = step, find_step(state)
        if step is None:
            break
        previous = before.length if before and len(before.vector) == len(step.vector) else None
        limit = reach if previous is None or contraction is None else contraction * previous
        is_last = step.length < tolerance
        if not (is_last or step.length < limit):
            return Iterated(state, "too long", step)
        if (moved := take_step(state, step)) is None:
            break
        state = moved
        if foresees and previous is not None:
            is_last |= 1000 * step.length * step.length < tolerance * previous
        if is_last:
            return Iterated(state, "converged", step)
    return Iterated(state, "stopped", step)
