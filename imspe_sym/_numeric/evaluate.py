"""The IMSPE, its gradient and the prediction variance, to proven digits."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import arb

from .._model.design import Design, Point, as_design, same_point
from .._model.display import shown
from .._model.errors import InputError, PrecisionError
from .._model.limits import MAX_POINTS, checked_digits
from .._model.numbers import is_sequence
from .._model.precision import digits_in, exclusive
from .._model.value import Value, prove
from .._symbolic.problem import Problem
from .arithmetic import Balls, Mpmath, objects
from .conditioning import bits_lost
from .derivatives import Sensitivity
from .system import System

_MPMATH_GUARD_BITS = 32
_HINT = (
    "L is singular or nearly so. Ask for fewer digits, write points that merge as a Twin, or add "
    "a nugget."
)


@exclusive
def imspe(design: Any, model: Any, digits: int = 30, backend: str = "arb") -> Value:
    """1 − tr(L⁻¹R): the prediction variance averaged over the domain; with clusters, its limit.

    The precision rises until ball arithmetic proves every digit. `backend="mpmath"` runs the
    lambdified expressions instead, at the precision that the balls showed to be enough.

    >>> import imspe_sym as im
    >>> im.imspe(*im.example("four-point"))
    6.68211429447750544271029304190e-5
    """
    digits = checked_digits(digits)
    if backend not in ("arb", "mpmath"):
        raise InputError(f"Unknown backend {shown(backend)}. Use 'arb' or 'mpmath'.")
    system = System(Problem.of(design, model))
    if _is_known_exactly(system.problem):
        return Value(mpmath.mpf(0), mpmath.mpf(0) if backend == "arb" else None, digits)
    balls = Balls()
    (value,), bits = _prove(
        lambda: [1 - balls.trace_of_solution(*system.matrices(balls))], digits, system
    )
    _require_not_negative(value)
    return value if backend == "arb" else _by_mpmath(system, value, bits + _MPMATH_GUARD_BITS)


def _by_mpmath(system: System, proven: Value, bits: int) -> Value:
    """mpmath gives up on pivots that are merely small, so it may need more bits than Arb."""
    for factor in (1, 2, 4):
        numbers = Mpmath(factor * bits)
        with contextlib.suppress(ZeroDivisionError):
            result = 1 - numbers.trace_of_solution(*system.matrices(numbers))
            if abs(result - proven.mpf) <= 2 * proven.radius + abs(result) / 10 ** (
                proven.digits + 2
            ):
                return Value(mpmath.mp.make_mpf(result._mpf_), None, proven.digits)
    raise PrecisionError("mpmath did not reach the value that Arb proves. Use backend='arb'.")


@exclusive
def gradient(design: Any, model: Any, digits: int = 30) -> np.ndarray:
    """The derivatives of the IMSPE in each coordinate: an N × D array of Values.

    With clusters, the rows are the lone points and then each cluster's centre. On a kink, as where
    two points share a coordinate under the exponential kernel, an entry is the mean of the two
    one-sided derivatives. An entry that is zero by symmetry comes out as 0, with a tiny radius.

    >>> import imspe_sym as im
    >>> im.gradient(["-0.5", "0.5"], im.Model(1), digits=6).tolist()
    [[0.0683853], [-0.0683853]]
    """
    digits, design = checked_digits(digits), as_design(design)
    problem = Problem.of(design, model)
    dimension = design.dimension
    if len(problem.sites) < len(design.centers) or any(o.noise for _, o in problem.informative):
        raise InputError(
            "The limit jumps when these clusters move, so it has no gradient. Use design.at(h) "
            "for the design at a finite separation."
        )
    slots = [
        (owner, site, k, {_raised(orders, k): c for orders, c in o.derivatives.items()})
        for owner, (site, o) in enumerate(problem.informative, len(problem.powers))
        for k in range(dimension)
    ]
    system = System(problem, [(site, terms) for _, site, _, terms in slots])

    def compute() -> list[arb]:
        totals = [arb(0)] * (len(problem.sites) * dimension)
        if _is_known_exactly(problem):
            return totals
        balls = Balls()
        left, right = system.matrices(balls)
        sensitivity = Sensitivity(balls, left, right, balls.inverse(left[: system.size]))
        slopes = sensitivity.slopes(np.array([owner for owner, *_ in slots]))
        for (_, site, k, _), slope in zip(slots, slopes.ravel(), strict=True):
            totals[site * dimension + k] += slope
        return totals

    # A slope counts as zero only far below the IMSPE itself, however small that is.
    size = imspe(design, model, 1).mpf or 1
    values, _ = _prove(compute, digits, system, True, digits_in(-mpmath.mag(size)))
    return objects(values).reshape(-1, dimension)


@exclusive
def variance(design: Any, model: Any, points: Any, digits: int = 30) -> np.ndarray:
    """The prediction variance at each of `points`: an array of Values.

    It is the variance of the noise-free process, relative to its prior variance, and its mean over
    the domain is the IMSPE. The points may lie outside the domain.

    >>> import imspe_sym as im
    >>> im.variance([im.Twin(0)], im.Model(1), [0, "0.5"], digits=6).tolist()
    [0.00000, 0.139133]
    """
    digits = checked_digits(digits)
    problem = Problem.of(design, model)
    System(problem)
    listed = list(points) if is_sequence(points) else [points]
    if len(problem.factors) > 1 and listed and not any(map(is_sequence, listed)):
        listed = [listed]
    values: list[Value] = []
    for start in range(0, len(listed), MAX_POINTS):
        chunk = listed[start : start + MAX_POINTS]
        labels = [f"prediction point {start + i + 1}" for i in range(len(chunk))]
        where = Design(chunk, labels=labels)
        if where.clusters or where.dimension != len(problem.factors) or where.symbols:
            raise InputError(
                f"Prediction points need {len(problem.factors)} numerical coordinate(s) each, "
                f"unlike {shown(chunk[0])}."
            )
        values += _variances(problem, where.points, digits)
    return objects(values)


def _variances(problem: Problem, points: Sequence[Point], digits: int) -> list[Value]:
    at_point = {(0,) * len(problem.factors): sp.S.One}
    rows = [(len(problem.sites) + i, at_point) for i in range(len(points))]
    system = System(problem, rows, points, only_left=True)
    # Balls cannot prove a zero, but interpolation does.
    seen = [
        k for k, f in enumerate(problem.factors) if problem.model.trend or not f.kernel.is_constant
    ]
    sites = [tuple(site[k] for k in seen) for site in problem.sites] * (problem.model.nugget == 0)
    known = [
        _is_known_exactly(problem) or any(same_point(tuple(x[k] for k in seen), s) for s in sites)
        for x in points
    ]

    def compute() -> list[arb]:
        balls = Balls()
        (left,) = system.matrices(balls)
        cross = left[system.size :]
        explained = (balls.matmul(cross, balls.inverse(left[: system.size])) * cross).sum(axis=1)
        return [arb(0) if zero else 1 - x for zero, x in zip(known, explained, strict=True)]

    may_vanish = bool(problem.model.trend) and any(f.kernel.is_constant for f in problem.factors)
    values, _ = _prove(compute, digits, system, may_vanish)
    for value in values:
        _require_not_negative(value)
    return values


def _prove(
    compute: Callable[[], Sequence[arb]],
    digits: int,
    system: System,
    may_vanish: bool = False,
    depth: int = 0,
) -> tuple[list[Value], int]:
    return prove(
        compute,
        digits,
        matrix_size=system.size,
        may_vanish=may_vanish,
        depth=depth,
        hint=_HINT,
        least_loss=lambda: bits_lost(system.problem),
    )


def _is_known_exactly(problem: Problem) -> bool:
    """With θ = 0 throughout, the process is a constant, and a valid design has observed it."""
    return problem.model.nugget == 0 and all(f.kernel.is_constant for f in problem.factors)


def _require_not_negative(value: Value) -> None:
    if value.mpf < 0:
        raise InputError(
            f"The prediction variance comes out negative ({value:.3g}), so the kernel is not "
            "positive definite. Use a valid correlation function."
        )


def _raised(orders: tuple[int, ...], k: int) -> tuple[int, ...]:
    return (*orders[:k], orders[k] + 1, *orders[k + 1 :])
