"""Newton's method in ball arithmetic, from a float minimum to any number of digits."""

from dataclasses import dataclass, replace

import numpy as np
from flint import arb, arb_mat

from .._model.precision import bit_limit, bits_for, working_precision
from .._numeric.arithmetic import Balls, objects, to_matrix
from .arrangement import Arrangement
from .clustering import merges_along_a_curve, opened, recharted
from .enclosures import as_balls
from .landscape import Landscape
from .ties import Moves, Ties, find_ties

# Steps times variables. Small problems can afford the many steps that a plateau takes.
_STEP_BUDGET = 2000
_MOST_SETBACKS = 20
_LONGEST_STEP = 0.1
_OPENING = 0.01
# A Hessian is kept while each step is this much shorter than the last, up to this many steps.
_FAST_CONTRACTION, _HESSIAN_REUSES = 1e-6, 3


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
    if merges_along_a_curve(space, start):
        return replace(polished, digits=digits)
    polished = refine(landscape, polished, digits)
    while polished.converged and (unstable := _unstable_twin(landscape, polished)):
        site, side = unstable
        floats = Arrangement(
            polished.arrangement.structure, polished.arrangement.values.astype(float)
        )
        apart = opened(space, floats, site, side * _OPENING * space.spacing)
        trial = refine(landscape, prepared(landscape, apart), digits)
        if not trial.converged:
            break
        polished = trial
    return polished


def refine(landscape: Landscape, state: Polished, digits: int) -> Polished:
    """Newton steps until one is below 10^−digits. A failure returns the start, unconverged."""
    bits = state.bits + bits_for(max(0, digits - state.digits))
    start = state = replace(state, digits=digits, bits=bits, converged=False)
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


def _newton_step(
    landscape: Landscape, state: Polished, hessian: arb_mat | None, tolerance: arb
) -> tuple[arb, np.ndarray, arb, arb_mat] | None:
    """The value, the step, its scaled length and the Hessian; None if the precision is too low."""
    moves = Moves(state.free, state.ties)
    try:
        order = 2 if hessian is None else 1
        value, slope, fresh = landscape.enclosures.enclose(
            state.arrangement, moves.variables, order
        )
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


def twins(landscape: Landscape, arrangement: Arrangement) -> tuple[list[int], list[int]]:
    """The sites of the free twins, and of those at a fixed point."""
    structure = arrangement.structure
    pairs = [site for site in structure.clusters() if structure.kinds[site].size == 2]
    fixed_sites = landscape.space.fixed_sites
    return [site for site in pairs if site >= fixed_sites], [
        site for site in pairs if site < fixed_sites
    ]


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
    free, at_fixed = twins(landscape, arrangement)
    with working_precision(state.bits):
        try:
            for site in free:
                if (
                    landscape.enclosures.enclose(arrangement, (structure.opening(site),), 1)[1][0]
                    < 0
                ):
                    return site, 1
            for site in at_fixed:
                _, slope, hessian = landscape.enclosures.enclose(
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
