"""Limited-memory BFGS in a box, compiled by Numba, with a loop that plays a tape for each trial.

`advance` is the method: it takes the log IMSPE and its gradient at the trial point, and puts the
next trial in its place. All that it knows is in arrays, so a descent can stop, change its
arithmetic and go on.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from ..._internals.in_numba import jit

# The rows of `vectors`. Steps and changes of the gradient follow, in pairs.
POINT, TRIAL, SLOPE, TRIAL_SLOPE, _DIRECTION, BOUNDS, _HISTORY = range(7)
# The entries of `scalars`. Two for each pair follow.
HEIGHT, TOLERANCE, IS_STARTED, TRIALS, _LEAST_TOLERANCE, _GOAL = range(6)
_LENGTH, PROMISED, _GAINED, _PAIRS, _SCALE, _WEIGHTS = range(6, 12)
# Why a loop has stopped.
GOING, MOVED, CONVERGED, TOO_COARSE, TOO_FINE, TOO_CLOSE = range(6)

# No step moves a variable by more than this, and the first by less.
_LONGEST_STEP, _FIRST_STEP = 0.5, 0.1
# Error bounds are about this many times the true errors, which must not hide a step's gain.
_PESSIMISM = 100.0
# Steps that gain less than this share of the way to the goal will not reach it.
_HOPELESS = 1e-3
_LARGEST_ERROR, _SPARE_ACCURACY = 0.03, 2.0**-60

_compiled = jit(
    allocates=False, fastmath={"reassoc", "contract"}, error_model="numpy", no_cfunc_wrapper=True
)


@intrinsic
def _call(typing_context: Any, function: Any, argument: Any) -> Any:
    """Call the C function at an address with one pointer."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [ir.IntType(64)])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])
        return context.get_dummy_value()

    return numba.none(numba.int64, numba.int64), generate


def new_state(
    start: np.ndarray, bounds: np.ndarray, tolerance: float, goal: float
) -> tuple[Any, Any]:
    """`vectors` and `scalars`. The descent ends when steps gain less than `tolerance`.

    It ends sooner while it is far above `goal`, a log IMSPE.
    """
    # Small problems are the ill-conditioned ones, and can afford to forget nothing.
    memory = min(20 + 3 * len(start), max(20, 4000 // len(start)))
    vectors, scalars = (
        np.zeros((_HISTORY + 2 * memory, len(start))),
        np.zeros(_WEIGHTS + 2 * memory),
    )
    vectors[POINT] = vectors[TRIAL] = start
    vectors[BOUNDS], scalars[_GOAL] = bounds, goal
    scalars[TOLERANCE] = scalars[_LEAST_TOLERANCE] = tolerance
    scalars[_GAINED] = scalars[PROMISED] = 1.0
    return vectors, scalars


def restart(vectors: np.ndarray, scalars: np.ndarray) -> None:
    """Make the point itself the next trial, as when its value is to be found more accurately."""
    vectors[TRIAL], scalars[IS_STARTED] = vectors[POINT], 0.0


@_compiled
def advance(vectors: np.ndarray, scalars: np.ndarray, height: float) -> int:
    count, memory = vectors.shape[1], (vectors.shape[0] - _HISTORY) // 2
    gain, promised, status = scalars[HEIGHT] - height, scalars[PROMISED], MOVED
    if scalars[IS_STARTED] and not gain > 1e-4 * promised:
        # Back off to the lowest point of a parabola.
        ratio = 0.5 * promised / (promised - gain)
        scalars[_LENGTH] *= ratio if ratio > 0.1 else 0.1
        status = GOING
    else:
        if scalars[IS_STARTED]:
            curvature = square = 0.0
            for i in range(count):
                step = vectors[TRIAL, i] - vectors[POINT, i]
                change = vectors[TRIAL_SLOPE, i] - vectors[SLOPE, i] if step != 0.0 else 0.0
                vectors[POINT, i], vectors[SLOPE, i] = step, change
                curvature += step * change
                square += change * change
            if curvature > 1e-3 * promised:
                pair = int(scalars[_PAIRS]) % memory
                for i in range(count):
                    vectors[_HISTORY + 2 * pair, i] = vectors[POINT, i]
                    vectors[_HISTORY + 2 * pair + 1, i] = vectors[SLOPE, i]
                scalars[_WEIGHTS + 2 * pair], scalars[_SCALE] = 1 / curvature, curvature / square
                scalars[_PAIRS] += 1
                scalars[_LENGTH] = 1.0
            else:
                # The ground curves down, so a longer step will gain more.
                scalars[_LENGTH] *= 4.0
            if gain + scalars[_GAINED] < scalars[TOLERANCE]:
                status = CONVERGED
            scalars[_GAINED] = gain
        else:
            scalars[_LENGTH] = 1.0
            status = MOVED if height < np.inf else CONVERGED
        scalars[HEIGHT], scalars[IS_STARTED] = height, 1.0
        least, hopeless = scalars[_LEAST_TOLERANCE], _HOPELESS * (height - scalars[_GOAL])
        scalars[TOLERANCE] = hopeless if hopeless > least else least
        for i in range(count):
            x, slope = vectors[TRIAL, i], vectors[TRIAL_SLOPE, i]
            vectors[POINT, i], vectors[SLOPE, i] = x, slope
            is_held = abs(x) >= vectors[BOUNDS, i] and x * slope < 0.0
            vectors[_DIRECTION, i], vectors[TRIAL, i] = -slope * (not is_held), not is_held
        # The two-loop recursion, first from the newest pair back and then forward.
        pairs = int(scalars[_PAIRS])
        used = pairs if pairs < memory else memory
        for turn in range(2 * used):
            is_forward = turn >= used
            pair = (pairs - 2 * used + turn if is_forward else pairs - 1 - turn) % memory
            if turn == used:
                for i in range(count):
                    vectors[_DIRECTION, i] *= scalars[_SCALE] * vectors[TRIAL, i]
            row, total = _HISTORY + 2 * pair, 0.0
            for i in range(count):
                total += vectors[row + is_forward, i] * vectors[_DIRECTION, i]
            total *= scalars[_WEIGHTS + 2 * pair]
            if is_forward:
                total -= scalars[_WEIGHTS + 2 * pair + 1]
            else:
                scalars[_WEIGHTS + 2 * pair + 1] = total
            for i in range(count):
                vectors[_DIRECTION, i] -= total * vectors[row + 1 - is_forward, i]
        longest = 1e-300
        for i in range(count):
            vectors[_DIRECTION, i] *= vectors[TRIAL, i]
            longest = (
                abs(vectors[_DIRECTION, i]) if abs(vectors[_DIRECTION, i]) > longest else longest
            )
        if not pairs or scalars[_LENGTH] * longest > _LONGEST_STEP:
            scalars[_LENGTH] = (_LONGEST_STEP if pairs else _FIRST_STEP) / longest
    promised = 0.0
    for i in range(count):
        x, bound = vectors[POINT, i] + scalars[_LENGTH] * vectors[_DIRECTION, i], vectors[BOUNDS, i]
        vectors[TRIAL, i] = bound if x > bound else -bound if x < -bound else x
        promised += (vectors[POINT, i] - vectors[TRIAL, i]) * vectors[SLOPE, i]
    if promised < 0.0 and status != CONVERGED:
        # The box has cut off the useful part of the step. Begin again with the gradient.
        scalars[_PAIRS] = scalars[IS_STARTED] = 0.0
        for i in range(count):
            vectors[TRIAL, i] = vectors[POINT, i]
        return status
    scalars[PROMISED] = promised
    return status if promised > 0.01 * scalars[TOLERANCE] else CONVERGED


@_compiled
def descend(
    vectors: np.ndarray,
    scalars: np.ndarray,
    tape: tuple[int, int],
    parameters: np.ndarray,
    results: np.ndarray,
    moves: np.ndarray,
    scales: np.ndarray,
    sites: tuple[int, np.ndarray, float],
    reach: np.ndarray,
    trials: int,
) -> int:
    """Evaluate and advance until there is a reason to stop, or for so many trials.

    Parameter moves[0, i] is scales[i] times variable moves[1, i]. `tape` is the player's address
    and a recording's. `sites` holds how many are fixed, which have no noise and so must not
    coincide, and the distance that is too close. `reach` turns coordinates into half widths.
    """
    fixed, is_exact, watch = sites
    for _ in range(trials):
        scalars[TRIALS] += 1
        for i in range(len(scales)):
            parameters[moves[0, i]] = scales[i] * vectors[TRIAL, moves[1, i]]
        closest = np.inf
        for i in range(fixed, len(is_exact)):
            for j in range(i if is_exact[i] else 0):
                square = 0.0 if is_exact[j] else np.inf
                for k in range(len(reach)):
                    gap = (parameters[i * len(reach) + k] - parameters[j * len(reach) + k]) * reach[
                        k
                    ]
                    square += gap * gap
                    if square > watch * watch:
                        break
                closest = square if square < closest else closest
        height, error = np.inf, 0.0
        allowed = _PESSIMISM * (scalars[PROMISED] + _PESSIMISM * scalars[_LEAST_TOLERANCE])
        allowed = allowed if allowed < _LARGEST_ERROR else _LARGEST_ERROR
        if closest > 0.0:
            _call(tape[0], tape[1])
            error = results[1] / abs(results[0])
            if not error <= allowed:
                return TOO_COARSE
            height = np.log(results[0])
            for i in range(vectors.shape[1]):
                vectors[TRIAL_SLOPE, i] = 0.0
            for i in range(len(scales)):
                vectors[TRIAL_SLOPE, moves[1, i]] += (
                    scales[i] * results[2 + moves[0, i]] / results[0]
                )
        was_started = scalars[IS_STARTED]
        status = advance(vectors, scalars, height)
        if status == CONVERGED:
            return CONVERGED
        if status == MOVED and was_started:
            if closest < watch * watch:
                return TOO_CLOSE
            if error < _SPARE_ACCURACY * _PESSIMISM**2 * scalars[_LEAST_TOLERANCE]:
                return TOO_FINE
    return GOING
