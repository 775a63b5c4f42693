"""Newton's method with gradients in ball arithmetic, from a float minimum to any number of digits.

The gradient decides where the steps end, and the Hessian only how fast. So one float Hessian serves
while each step gains many digits, and Arb's takes over where it does not. Where Arb's gradients are
dear, the widest compiled numbers give them as far as they reach.
"""

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from flint import arb, arb_mat

from ..._base.precision import bit_limit, bits_for, working_precision
from ..._numeric.arithmetics.arrays import to_matrix
from ..._numeric.arithmetics.intervals import Intervals
from ..._numeric.compiled.machine.words import PRECISION_LEVELS
from ..newton.interval import ball_step
from ..newton.iteration import Step, iterate
from ..objective.landscape import Landscape
from .state import Polished, in_floats, stepped

# Steps times variables. Small problems can afford the many steps that a plateau takes.
_STEP_BUDGET = 2000
_MOST_SETBACKS = 20
_LONGEST_STEP = 0.1
# A Hessian is kept while each step is this much shorter than the last, up to this many steps.
_FAST_CONTRACTION, _HESSIAN_REUSES = 1e-6, 3
# Steps in floats alone are taken between these lengths.
_FLOAT_REACH, _FLOAT_RESOLUTION, _FLOAT_STEPS = 1e-2, 1e-11, 8
_HESSIAN_ERROR = 1e-8
# From this work for a gradient in Arb on, it pays to record a tape. Its steps may gain less each.
_DEAR_GRADIENT, _SLOW_CONTRACTION, _NEAR = 0.01, 0.3, 1e-6
# With more variables a Hessian comes from differences, so the first is kept from further away.
_HUGE, _NEAR_IF_HUGE = 800, 1e-3
# A float Hessian gains about 12 digits a step, and Arb's doubles them. Past this, Arb's is quicker.
_MOST_LINEAR_DIGITS = 100
# With so few, Arb's Hessian is the quickest way on from a state that has converged before.
_FEW_VARIABLES = 24
# With more variables Arb's Hessian takes minutes, so a float one that gains any digits is kept.
MOST_ARB_VARIABLES, _LARGE_ATTEMPTS = 500, 3


def refine(landscape: Landscape, state: Polished, digits: int) -> Polished:
    """Newton steps until one is below 10^−digits. A failure returns the start, unconverged."""
    bits, is_rough = state.bits + bits_for(max(0, digits - state.digits)), not state.digits
    start = state = replace(state, digits=digits, bits=bits, converged=False)
    is_large = len(state.free) > MOST_ARB_VARIABLES
    floats_pay = digits <= _MOST_LINEAR_DIGITS and (is_rough or len(state.free) > _FEW_VARIABLES)
    if state.free and (floats_pay or not landscape.space.is_small):
        slowest = 0.1 if is_large else _FAST_CONTRACTION
        with working_precision(state.bits):
            state, inverse = _without_balls(landscape, state)
        if state.converged:
            return state
        # The float Hessian is accurate, so Arb's would only wander the same way, far more slowly.
        if inverse is None and not landscape.space.is_small:
            return start
        for _ in range(_LARGE_ATTEMPTS if is_large else 1):
            with working_precision(state.bits):
                state = _by_float_hessian(landscape, state, inverse, slowest)
            if state.converged:
                return state
            state = replace(state, bits=state.bits * 3 // 2) if is_large else state
        if is_large:
            return start
    return _by_ball_hessian(landscape, state) or start


def _without_balls(landscape: Landscape, state: Polished) -> tuple[Polished, np.ndarray | None]:
    """Newton steps on tapes; and the inverse Hessian of log IMSPE, scaled, if they converge."""
    if landscape.ball_work(state.arrangement, 1, is_whole=True) < _DEAR_GRADIENT:
        return _in_floats(landscape, state, _FLOAT_RESOLUTION)
    for reach in (_NEAR_IF_HUGE, _NEAR) if len(state.free) > _HUGE else (_NEAR,):
        state, inverse = _in_floats(landscape, state, reach)
        if inverse is None or (state := _by_widest_tape(landscape, state, inverse)).converged:
            break
    return state, inverse


def _in_floats(
    landscape: Landscape, state: Polished, resolution: float
) -> tuple[Polished, np.ndarray | None]:
    def find_step(state: Polished) -> Step | None:
        if not state.free:
            return None
        landscape.budget.require()
        subspace, scales = state.subspace, _scales(landscape, state)
        here = landscape.local(in_floats(state.arrangement), subspace.variables, 2, _HESSIAN_ERROR)
        hessian = subspace.restricted(here.hessian)
        with np.errstate(all="ignore"):
            try:
                inverse = np.linalg.inv(hessian * np.outer(scales, scales))
            except np.linalg.LinAlgError:
                return None
            step = inverse @ (subspace.restricted(here.gradient) * scales)
            inverse *= here.value
        is_regular = np.isfinite(inverse).all()
        return Step(step * scales, np.abs(step).max(), inverse) if is_regular else None

    def take_step(state: Polished, step: Step) -> Polished:
        return state if step.length < resolution else stepped(landscape, state, step.vector)

    state, outcome, last = iterate(
        state,
        find_step,
        take_step,
        resolution,
        most_steps=_FLOAT_STEPS,
        reach=_FLOAT_REACH,
        contraction=0.5,
    )
    if last is None or len(last.vector) > len(state.free):
        return state, None
    return state, last.found if outcome != "too long" or last.length < _NEAR else None


def _by_widest_tape(landscape: Landscape, state: Polished, inverse: np.ndarray) -> Polished:
    subspace, scales = state.subspace, _scales(landscape, state)

    def find_step(state: Polished) -> Step:
        landscape.budget.require()
        here = landscape.local(
            state.arrangement, subspace.variables, 1, _HESSIAN_ERROR, PRECISION_LEVELS[-1]
        )
        step = inverse @ (subspace.restricted(here.gradient) * scales) / here.value
        return Step(step * scales, np.abs(step).max())

    reach = _SLOW_CONTRACTION * _FLOAT_REACH
    return _with_one_hessian(landscape, state, find_step, reach, _SLOW_CONTRACTION, foresees=False)


def _by_float_hessian(
    landscape: Landscape, state: Polished, inverse: np.ndarray | None, slowest: float
) -> Polished:
    """Go as far as a float Hessian leads, while each step is `slowest` times the last or less."""
    if inverse is None or len(inverse) != len(state.free):
        return state
    subspace, scales, tolerance = state.subspace, _scales(landscape, state), _tolerance(state)

    def find_step(state: Polished) -> Step | None:
        try:
            value, slope, _ = landscape.enclose(state.arrangement, subspace.variables, 1)
        except ZeroDivisionError:
            return None
        slope = subspace.restricted(slope) * scales.astype(object) / value
        # Steps may be far too short for floats, so they are counted in a unit of their own.
        unit = max(x.abs_upper() for x in slope).max(tolerance * tolerance)
        scaled = Intervals.of(slope / unit)
        step, noise = inverse @ scaled.mid, (np.abs(inverse) @ scaled.rad).max()
        length = (unit * np.abs(step).max()).mid()
        is_clear = unit * noise <= tolerance.max(length) / 1000
        return Step((step * scales).astype(object) * unit, length) if is_clear else None

    return _with_one_hessian(landscape, state, find_step, _FLOAT_REACH, slowest, foresees=True)


def _with_one_hessian(
    landscape: Landscape,
    start: Polished,
    find_step: Callable[[Polished], Step | None],
    reach: float,
    contraction: float,
    foresees: bool,
) -> Polished:
    """It serves until a variable reaches its bound."""
    state, outcome, _ = iterate(
        start,
        lambda state: find_step(state) if state.free == start.free else None,
        lambda state, step: stepped(landscape, state, step.vector),
        _tolerance(start),
        reach=reach,
        contraction=contraction,
        foresees=foresees,
    )
    return replace(state, converged=outcome == "converged" and state.free == start.free)


def _by_ball_hessian(landscape: Landscape, state: Polished) -> Polished | None:
    steps = _BallSteps(landscape, state.bits)
    most = 20 + _STEP_BUDGET // max(len(state.free), 10) + state.digits.bit_length() * 4
    with working_precision(state.bits):
        tolerance = _tolerance(state)
    state, outcome, _ = iterate(state, steps.find, steps.take, tolerance, most_steps=most)
    return replace(state, converged=True) if outcome == "converged" or not state.free else None


class _BallSteps:
    """Newton steps in Arb. The precision rises until a step stands clear of its error."""

    def __init__(self, landscape: Landscape, bits: int) -> None:
        self._landscape, self._bits = landscape, bits
        self._hessian: arb_mat | None = None
        self._age = self._setbacks = 0
        self._previous, self._shortest, self._lowest = arb(1), arb(1), arb.pos_inf()

    def find(self, state: Polished) -> Step | None:
        most_bits = bit_limit(len(state.free)) if state.free else 0
        while self._bits <= most_bits and self._setbacks <= _MOST_SETBACKS:
            with working_precision(self._bits), contextlib.suppress(ZeroDivisionError):
                if step := self._clear_step(state):
                    return step
            self._bits, self._hessian = self._bits * 3 // 2, None
            self._setbacks += 2
        return None

    def take(self, state: Polished, step: Step) -> Polished:
        vector, length, value = step
        with working_precision(self._bits):
            shortened = vector * (_LONGEST_STEP / length.max(_LONGEST_STEP))
            state = stepped(self._landscape, replace(state, bits=self._bits), shortened)
            self._age += 1
            is_fast = length < _FAST_CONTRACTION * self._previous and self._age <= _HESSIAN_REUSES
            if not is_fast or len(state.free) != len(vector):
                self._hessian, self._age = None, 0
            # On a plateau the steps stay long for a while, but the value keeps falling.
            self._setbacks += not (length < 0.9 * self._shortest or value < self._lowest)
            self._previous, self._shortest = length, length.min(self._shortest)
            self._lowest = value.min(self._lowest)
        return state

    def _clear_step(self, state: Polished) -> Step | None:
        subspace, order = state.subspace, 2 if self._hessian is None else 1
        value, slope, fresh = self._landscape.enclose(state.arrangement, subspace.variables, order)
        if self._hessian is None:
            self._hessian = to_matrix(subspace.restricted(fresh))
        step = ball_step(self._hessian, subspace.restricted(slope))
        scaled = step / _scales(self._landscape, state).astype(object)
        length, noise = max(abs(x.mid()) for x in scaled), max(x.rad() for x in scaled)
        if all(x.is_finite() for x in step) and noise <= _tolerance(state).max(length) / 1000:
            return Step(step, length, value)
        return None


def _scales(landscape: Landscape, state: Polished) -> np.ndarray:
    return landscape.space.scales(state.arrangement.structure, state.free)


def _tolerance(state: Polished) -> arb:
    return arb(10) ** -state.digits
