"""Newton's method with gradients in ball arithmetic, from a float minimum to any number of digits.

The gradient decides where the steps end, and the Hessian only how fast. So one float Hessian serves
while each step gains many digits, and Arb's takes over where it does not. Where Arb's gradients are
dear, the widest compiled numbers give them as far as they reach.
"""

import math
from collections.abc import Container
from dataclasses import dataclass, replace

import numpy as np
from flint import arb, arb_mat

from ..._base.precision import bit_limit, bits_for, working_precision
from ..._numeric.arithmetics.arrays import Balls, objects, to_matrix
from ..._numeric.arithmetics.intervals import Intervals
from ..._numeric.compiled.machine.words import RUNGS
from ..objective.enclosures import as_balls
from ..objective.landscape import Landscape
from ..setting.arrangement import Arrangement
from ..setting.clustering import merges_along_a_curve, opened, recharted
from ..setting.ties import Moves, Ties, find_ties

# Steps times variables. Small problems can afford the many steps that a plateau takes.
_STEP_BUDGET = 2000
_MOST_SETBACKS = 20
_LONGEST_STEP = 0.1
_OPENING = 0.01
# An entry of a direction that is far from zero, compared with any box of the certificate.
_ACROSS = 1e-6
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


@dataclass(frozen=True)
class Polished:
    """An arrangement of exact balls. Newton's next step would be below 10^−digits of the domain.

    `free` are the variables off their bounds; `at_bounds` maps the others to their side, ±1.
    Those in `ties` follow another and are in neither.
    """

    arrangement: Arrangement
    free: tuple[int, ...]
    at_bounds: dict[int, int]
    ties: Ties
    digits: int
    bits: int
    converged: bool


def polish(landscape: Landscape, start: Arrangement, digits: int) -> Polished:
    """Converge, and open any twin that balls show to be better apart, however slightly."""
    space = landscape.space
    polished = prepared(landscape, recharted(space, start))
    # The smaller the IMSPE, the more bits cancel. `refine` adds more if these are too few.
    if 0 < (value := landscape.value(start)) < math.inf:
        polished = replace(
            polished, bits=min(polished.bits, 56 + max(0, -6 * math.frexp(value)[1]))
        )
    if merges_along_a_curve(space, start):
        return replace(polished, digits=digits)
    with landscape.budget.guard():
        polished = refine(landscape, polished, digits)
        while polished.converged and (unstable := _unstable_twin(landscape, polished)):
            site, side = unstable
            floats = in_floats(polished.arrangement)
            apart = opened(space, floats, site, side * _OPENING * space.spacing)
            trial = refine(landscape, prepared(landscape, apart), digits)
            if not trial.converged:
                break
            polished = trial
    return replace(polished, digits=digits)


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
    hessian, age, setbacks = None, 0, 0
    previous, shortest, lowest = arb(1), arb(1), arb.pos_inf()
    for _ in range(20 + _STEP_BUDGET // max(len(state.free), 10) + digits.bit_length() * 4):
        if not state.free:
            return replace(state, converged=True)
        if state.bits > bit_limit(len(state.free)) or setbacks > _MOST_SETBACKS:
            break
        with working_precision(state.bits):
            tolerance = arb(10) ** -digits
            newton = _newton_step(landscape, state, hessian, tolerance)
            if newton is None:
                state, hessian = replace(state, bits=state.bits * 3 // 2), None
                setbacks += 2
                continue
            value, step, length, hessian = newton
            state = _stepped(landscape, state, step * (_LONGEST_STEP / length.max(_LONGEST_STEP)))
            if length < tolerance:
                return replace(state, converged=True)
            age += 1
            is_fast = length < _FAST_CONTRACTION * previous and age <= _HESSIAN_REUSES
            if not is_fast or len(state.free) != len(step):
                hessian, age = None, 0
            # On a plateau the steps stay long for a while, but the value keeps falling.
            setbacks += not (length < 0.9 * shortest or value < lowest)
            previous, shortest, lowest = length, length.min(shortest), value.min(lowest)
    return start


def _by_float_hessian(
    landscape: Landscape, state: Polished, inverse: np.ndarray | None, slowest: float
) -> Polished:
    """Go as far as a float Hessian leads, while each step is `slowest` times the last or less."""
    if inverse is None:
        return state
    moves, tolerance = Moves(state.free, state.ties), arb(10) ** -state.digits
    scales = landscape.space.scales(state.arrangement.structure, state.free)
    previous = None
    while len(state.free) == len(inverse):
        try:
            value, slope, _ = landscape.enclose(state.arrangement, moves.variables, 1)
        except ZeroDivisionError:
            break
        slope = moves.total(slope) * scales.astype(object) / value
        # Steps may be far too short for floats, so they are counted in a unit of their own.
        unit = max(x.abs_upper() for x in slope).max(tolerance * tolerance)
        scaled = Intervals.of(slope / unit)
        step, noise = inverse @ scaled.mid, (np.abs(inverse) @ scaled.rad).max()
        length = (unit * np.abs(step).max()).mid()
        if not unit * noise <= tolerance.max(length) / 1000:
            break
        is_last = length < tolerance
        if not (is_last or length < (_FLOAT_REACH if previous is None else slowest * previous)):
            break
        state = _stepped(landscape, state, (step * scales).astype(object) * unit)
        # Each step shrinks by about the same ratio, which foretells the next one.
        if is_last or (previous is not None and 1000 * length * length < tolerance * previous):
            return replace(state, converged=len(state.free) == len(scales))
        previous = length
    return state


def _without_balls(landscape: Landscape, state: Polished) -> tuple[Polished, np.ndarray | None]:
    """Newton steps on tapes; and the inverse Hessian of log IMSPE, scaled, if they converge."""
    if landscape.ball_work(state.arrangement, 1, is_whole=True) < _DEAR_GRADIENT:
        return _in_floats(landscape, state, _FLOAT_RESOLUTION)
    for reach in (_NEAR_IF_HUGE, _NEAR) if len(state.free) > _HUGE else (_NEAR,):
        state, inverse = _in_floats(landscape, state, reach)
        if inverse is None or (state := _by_widest_tape(landscape, state, inverse)).converged:
            break
    return state, inverse


def _by_widest_tape(landscape: Landscape, state: Polished, inverse: np.ndarray) -> Polished:
    moves, previous = Moves(state.free, state.ties), _FLOAT_REACH
    scales = landscape.space.scales(state.arrangement.structure, state.free)
    while len(state.free) == len(inverse):
        landscape.budget.require()
        here = landscape.local(state.arrangement, moves.variables, 1, _HESSIAN_ERROR, RUNGS[-1])
        step = inverse @ (moves.total(here.gradient) * scales) / here.value
        if not (length := np.abs(step).max()) < _SLOW_CONTRACTION * previous:
            break
        state, previous = _stepped(landscape, state, (step * scales).astype(object)), length
        if length < arb(10) ** -state.digits:
            return replace(state, converged=len(state.free) == len(inverse))
    return state


def _in_floats(
    landscape: Landscape, state: Polished, resolution: float
) -> tuple[Polished, np.ndarray | None]:
    previous, inverse = _FLOAT_REACH, None
    for _ in range(_FLOAT_STEPS):
        landscape.budget.require()
        moves = Moves(state.free, state.ties)
        scales = landscape.space.scales(state.arrangement.structure, state.free)
        here = landscape.local(in_floats(state.arrangement), moves.variables, 2, _HESSIAN_ERROR)
        with np.errstate(all="ignore"):
            try:
                inverse = np.linalg.inv(moves.total(here.hessian) * np.outer(scales, scales))
            except np.linalg.LinAlgError:
                return state, None
            step = inverse @ (moves.total(here.gradient) * scales)
            inverse *= here.value
        if not np.isfinite(inverse).all():
            return state, None
        if (length := np.abs(step).max()) <= resolution:
            break
        if not length < previous:
            return state, inverse if length < _NEAR else None
        state, previous = _stepped(landscape, state, (step * scales).astype(object)), length / 2
        if len(state.free) < len(step):
            previous, inverse = _FLOAT_REACH, None
        if not state.free:
            break
    return state, inverse


def in_floats(arrangement: Arrangement) -> Arrangement:
    return Arrangement(arrangement.structure, arrangement.values.astype(float))


def _newton_step(
    landscape: Landscape, state: Polished, hessian: arb_mat | None, tolerance: arb
) -> tuple[arb, np.ndarray, arb, arb_mat] | None:
    """The value, the step, its scaled length and the Hessian; None if the precision is too low."""
    moves = Moves(state.free, state.ties)
    try:
        order = 2 if hessian is None else 1
        value, slope, fresh = landscape.enclose(state.arrangement, moves.variables, order)
        hessian = to_matrix(moves.total(fresh)) if hessian is None else hessian
        step = objects(hessian.solve(to_matrix(moves.total(slope)[:, None])).entries())
    except ZeroDivisionError:
        return None
    scaled = step / landscape.space.scales(state.arrangement.structure, state.free).astype(object)
    length, noise = max(abs(x.mid()) for x in scaled), max(x.rad() for x in scaled)
    if all(x.is_finite() for x in step) and noise <= tolerance.max(length) / 1000:
        return value, step, length, hessian
    return None


def _stepped(landscape: Landscape, state: Polished, step: np.ndarray) -> Polished:
    values = objects([x.mid() for x in state.arrangement.values[list(state.free)] - step])
    moved = state.arrangement.moved(state.free, values)
    return _within_bounds(landscape, replace(state, arrangement=moved))


def twins(
    landscape: Landscape, arrangement: Arrangement, held: Container[int] = ()
) -> tuple[list[int], list[int]]:
    """The sites of the twins that are free to open, and of those at a fixed point.

    A twin that points across a boundary, where its coordinate is `held`, is in neither.
    """
    (structure, values), space = arrangement, landscape.space

    def is_wedged(site: int) -> bool:
        entries = zip(structure.center(site), structure.directions(site), space.half, strict=True)
        return any(p in held and abs(values[d]) > _ACROSS * h for p, d, h in entries)

    pairs = [site for site in structure.clusters() if structure.kinds[site].size == 2]
    free = [site for site in pairs if site >= space.fixed_sites and not is_wedged(site)]
    return free, [site for site in pairs if site < space.fixed_sites]


def constrained(landscape: Landscape, state: Polished) -> Arrangement:
    """The arrangement with its bounds and ties enclosed at the current precision."""
    space = landscape.space
    ends = [side * space.factors[p % space.dimension].high for p, side in state.at_bounds.items()]
    arrangement = state.arrangement.moved(list(state.at_bounds), Balls().numbers(ends))
    leaders = landscape.enclosures.coordinates(arrangement).T.ravel()[list(state.ties.values())]
    return arrangement.moved(list(state.ties), leaders)


def prepared(landscape: Landscape, arrangement: Arrangement) -> Polished:
    ties = find_ties(landscape.space, arrangement, 0.0)
    variables = tuple(p for p in landscape.space.variables(arrangement.structure) if p not in ties)
    bits = 160 + 2 * landscape.space.n
    state = Polished(as_balls(arrangement), variables, {}, ties, 0, bits, converged=False)
    with working_precision(bits):
        return _within_bounds(landscape, state, margin=1e-12)


def _within_bounds(landscape: Landscape, state: Polished, margin: float = 0.0) -> Polished:
    """Hold any centre that has reached its bound there."""
    space, arrangement = landscape.space, state.arrangement
    highs = Balls().numbers([factor.high for factor in space.factors])
    reached = {
        p: 1 if arrangement.values[p] > 0 else -1
        for p in state.free
        if arrangement.structure.is_center(p)
        and abs(arrangement.values[p]) >= highs[p % space.dimension] * (1 - margin)
    }
    free = tuple(p for p in state.free if p not in reached)
    state = replace(state, free=free, at_bounds=state.at_bounds | reached)
    return replace(state, arrangement=constrained(landscape, state))


def _unstable_twin(landscape: Landscape, state: Polished) -> tuple[int, int] | None:
    """A twin whose opening should grow, and the side to open it to."""
    arrangement, structure = state.arrangement, state.arrangement.structure
    free, at_fixed = twins(landscape, arrangement, state.at_bounds)
    with working_precision(state.bits):
        try:
            openings = tuple(map(structure.opening, free))
            slopes = landscape.enclose(arrangement, openings, 1)[1] if free else ()
            for site, slope in zip(free, slopes, strict=True):
                if slope < 0:
                    return site, 1
            for site in at_fixed:
                _, slope, hessian = landscape.enclose(
                    arrangement, (*state.free, structure.opening(site)), 2
                )
                # The last column of the inverse holds 1 / (curvature along the valley).
                inverse = to_matrix(hessian).inv()
                last = len(state.free)
                step = -np.dot(objects(inverse.entries()[-last - 1 :]), slope)
                if inverse[last, last] < 0 or abs(step) > arb(10) ** (5 - state.digits):
                    return site, -1 if step < 0 else 1
        except ZeroDivisionError:
            pass
    return None
