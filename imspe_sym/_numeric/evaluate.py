"""The IMSPE, its gradient and the prediction variance, to proven digits."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import mpmath
import numpy as np
from flint import arb

from .._base.display import Names, shown
from .._base.errors import InputError, PrecisionError
from .._base.limits import MAX_POINTS, checked_digits
from .._base.memory import require_memory
from .._base.precision import digits_in, exclusive
from .._base.progress import Progress
from .._exact.arrays import ValueArray
from .._exact.value import Value, prove
from .._model.cluster import Point, same_point
from .._model.design import Design
from .._model.ensemble import Ensemble, members
from .._model.model import Model, matched
from .._model.names import is_series, is_table, table_rows, text_labels
from .._model.samples import Samples
from .._model.slips import warn_of_slip
from .._problem.problem import Problem
from .._problem.rows import Row
from .._problem.symmetry import zero_by_symmetry
from .arithmetics.stepwise import StepwiseMpmath
from .conditioning import bits_lost
from .geometric import Results, geometric_mean, geometric_mean_in_mpmath, geometric_slopes
from .matrices.system import System, leans_on_trend
from .slopes import Slopes

_VALUE_BYTES = 600
_MPMATH_GUARD_BITS, _MPMATH_GUARD_DIGITS = 32, 10
_HINT = (
    "L is singular or nearly so. Ask for fewer digits, write points that merge as a Twin, or add "
    "a nugget."
)


@exclusive
def imspe(
    design: Any, model: Any, digits: int = 30, backend: str = "arb", *, progress: bool | None = None
) -> Value:
    """1 − tr(L⁻¹R): the prediction variance averaged over the domain; with clusters, its limit.

    The precision rises until ball arithmetic proves every digit. `backend="mpmath"` runs the
    lambdified expressions instead, at the precision that the balls showed to be enough.
    A long evaluation reports on standard error after some seconds, unless `progress` is False.
    For an `Ensemble` it is the geometric mean over its models.

    >>> import imspe_sym as im
    >>> im.imspe(*im.example("four-point"))
    6.68211429447750544271029304190e-5
    """
    digits = checked_digits(digits)
    if not isinstance(backend, str) or backend not in ("arb", "mpmath"):
        raise InputError(f"Unknown backend {shown(backend)}. Use 'arb' or 'mpmath'.")
    problems, model = _problems(design, model)
    warn_of_slip(model, problems[0].names, problems[0].design.size)
    with Progress(progress) as report:
        if len(problems) == 1:
            return _imspe(problems[0], digits, backend, report)
        value = geometric_mean(_values_of(problems, "arb", report), digits)
        if backend == "arb":
            return value
        found = _values_of(problems, backend, report)(digits + _MPMATH_GUARD_DIGITS)
        return _required(value.confirmed(geometric_mean_in_mpmath(found, digits)))


def _problems(design: Any, model: Any) -> tuple[list[Problem], Model | Ensemble]:
    """One for each model; and the models with their factors in the design's order."""
    first, *others = members(model)
    design = matched(design, first)[0] if others else design  # A table is read only once.
    problems = [Problem.of(design, own) for own in (first, *others)]
    return problems, Ensemble([p.model for p in problems]) if others else problems[0].model


def _values_of(problems: Sequence[Problem], backend: str, progress: Progress) -> Results:
    return lambda digits: [_imspe(p, digits, backend, progress) for p in _told(problems, progress)]


def _told(problems: Sequence[Problem], progress: Progress) -> Iterator[Problem]:
    for i, problem in enumerate(problems, 1):
        progress.part = f"model {i} of {len(problems)}"
        yield problem


def _imspe(problem: Problem, digits: int, backend: str, progress: Progress) -> Value:
    system = System(problem)
    if _vanishes(problem):
        return Value(mpmath.mpf(0), mpmath.mpf(0) if backend == "arb" else None, digits)
    value, bits = _value(system, digits, progress)
    if backend == "arb":
        return value
    progress.part = "again in mpmath"
    return _required(_by_mpmath(system, value, bits + _MPMATH_GUARD_BITS, progress))


def _value(system: System, digits: int, progress: Progress) -> tuple[Value, int]:
    def compute() -> list[arb]:
        balls = system.balls(progress)
        return [1 - balls.trace_of_solution(*system.matrices(balls))]

    (value,), bits = _prove(compute, digits, system.problem)
    _require_not_negative(value)
    return value, bits


def _by_mpmath(system: System, proven: Value, bits: int, progress: Progress) -> Value | None:
    """mpmath rounds otherwise than Arb does, so it may need more bits."""
    for factor in (1, 2, 4):
        numbers = StepwiseMpmath(progress, len(system.problem.factors), factor * bits)
        with contextlib.suppress(ZeroDivisionError):
            result = 1 - numbers.trace_of_solution(*system.matrices(numbers))
            if (value := proven.confirmed(result)) is not None:
                return value
    return None


def _required(confirmed: Value | None) -> Value:
    if confirmed is None:
        raise PrecisionError("mpmath did not reach the value that Arb proves. Use backend='arb'.")
    return confirmed


@exclusive
def gradient(
    design: Any, model: Any, digits: int = 30, *, progress: bool | None = None
) -> ValueArray:
    """The derivatives of the IMSPE in each coordinate: an N × D array of Values.

    With clusters, the rows are the lone points and then each cluster's centre. On a kink, as where
    two points share a coordinate under the exponential kernel, an entry is the mean of the two
    one-sided derivatives; on the boundary it is the one from inside. An entry that a reflection
    makes zero is exactly 0, and any other zero comes out as 0 with a tiny radius.

    >>> import imspe_sym as im
    >>> im.gradient({"time": ["-0.5", 0, "0.5"]}, im.Model(1), digits=6)
            ∂/∂time
    row 1   0.0567921
    row 2   0
    row 3  -0.0567921
    """
    digits, (problems, model) = checked_digits(digits), _problems(design, model)
    design = problems[0].design
    warn_of_slip(model, problems[0].names, design.size)
    with Progress(progress) as report:
        if len(problems) == 1:
            values = _slopes(problems[0], digits, report)
        elif any(map(_vanishes, problems)):
            raise InputError("One model's IMSPE is 0, so the geometric mean has no gradient here.")
        else:
            values = geometric_slopes(
                _values_of(problems, "arb", report),
                lambda digits: [_slopes(p, digits, report) for p in _told(problems, report)],
                digits,
            )
    lone, labels = len(design.points), design.labels
    rows = [*labels[:lone], *(f"{label} (centre)" for label in labels[lone:])]
    return ValueArray.by_factor(values, rows, design.names)


def _slopes(problem: Problem, digits: int, progress: Progress) -> list[Value]:
    slopes, zero = Slopes(problem, range(len(problem.sites))), zero_by_symmetry(problem).ravel()

    def compute() -> list[arb]:
        found = zip(slopes.compute(progress)[1].flat, zero, strict=True)
        return [
            arb(0) if is_zero and x.is_finite() and x.contains(0) else x for x, is_zero in found
        ]

    if problem.is_known_everywhere:
        return [Value.from_ball(arb(0), digits)] * zero.size
    # A slope counts as zero only far below the IMSPE itself, however small that is.
    size = 1 if _vanishes(problem) else _value(System(problem), 1, progress)[0].mpf or 1
    return _prove(compute, digits, problem, True, digits_in(-mpmath.mag(size)))[0]


@exclusive
def value_and_slopes(
    design: Any, model: Any, digits: int, sites: Sequence[int], progress: bool | None = None
) -> tuple[Value, np.ndarray]:
    """`imspe`, and balls around these sites' rows of `gradient` at the precision that proved it."""
    problem = Problem.of(design, model)
    slopes = Slopes(problem, sites)
    found = np.full((len(sites), len(problem.factors)), arb(0))
    if _vanishes(problem):
        return Value.from_ball(arb(0), digits), found

    def compute() -> list[arb]:
        value, found[:] = slopes.compute(report)
        return [value]

    with Progress(progress) as report:
        (value,), _ = _prove(compute, digits, problem)
    _require_not_negative(value)
    return value, found


@exclusive
def variance(
    design: Any, model: Any, points: Any, digits: int = 30, *, progress: bool | None = None
) -> ValueArray:
    """The prediction variance at each of `points`: an array of Values.

    It is the variance of the noise-free process, relative to its prior variance, and its mean over
    the domain is the IMSPE. The points may lie outside the domain. They are Samples, or take any
    form that a design does. Named coordinates are matched by name.

    >>> import imspe_sym as im
    >>> im.variance([im.Twin(0)], im.Model(1), [0, "0.5"], digits=6)
    [0, 0.139133]
    """
    digits, problem = checked_digits(digits), Problem.of(design, model)
    problem.require_numbers()
    problem.require_limit()
    dimension = len(problem.factors)
    listed, names = _prediction_points(points, dimension)
    require_memory(
        len(listed) * (_VALUE_BYTES + digits // 2),
        f"The variance at {len(listed):,} points",
        "Take them in parts.",
    )
    values: list[Value] = []
    with Progress(progress) as report:
        for start in range(0, len(listed), MAX_POINTS):
            chunk = listed[start : start + MAX_POINTS]
            report.part = f"points {start + 1} to {start + len(chunk)} of {len(listed)}"
            labels = [f"prediction point {start + i + 1}" for i in range(len(chunk))]
            where = Design(chunk, labels=labels, names=names)
            if where.names:
                where = where.named(problem.design.names)
            if where.clusters or where.dimension != dimension or where.symbols:
                raise InputError(
                    f"Prediction points need {dimension} numerical coordinate(s) each, "
                    f"unlike {shown(chunk[0])}."
                )
            values += _variances(problem, where.points, digits, report)
    return ValueArray.of(values)


def _prediction_points(points: Any, dimension: int) -> tuple[Any, Names | None]:
    """In more than one factor, a flat list or a Series is one point."""
    if isinstance(points, Samples):
        return points.exact_points(), points.names
    if not is_table(points):
        return [points], None
    rows, names = (points, points.names) if isinstance(points, Design) else table_rows(points)
    listed = rows if isinstance(rows, np.ndarray) else list(rows)
    first = listed[:MAX_POINTS]
    is_flat = len(first) > 0 and not any(is_table(x) or isinstance(x, np.void) for x in first)
    if dimension > 1 and is_flat:
        return [listed], text_labels(points.keys()) if is_series(points) else None
    return listed, names


def _variances(
    problem: Problem, points: Sequence[Point], digits: int, progress: Progress
) -> list[Value]:
    rows = [Row.point(len(problem.sites) + i, len(problem.factors)) for i in range(len(points))]
    system = System(problem, rows, points, only_left=True)
    known = _interpolated(problem, points)

    def compute() -> list[arb]:
        if all(known):
            return [arb(0)] * len(points)
        balls = system.balls(progress)
        (left,) = system.matrices(balls)
        cross = left[system.size :].T
        explained = (balls.solve(left[: system.size], cross) * cross).sum(axis=0)
        return [arb(0) if zero else 1 - x for zero, x in zip(known, explained, strict=True)]

    values, _ = _prove(compute, digits, problem, leans_on_trend(problem))
    for value in values:
        _require_not_negative(value)
    return values


def _interpolated(problem: Problem, points: Sequence[Point]) -> list[bool]:
    """Where the variance is zero. Balls cannot prove that, but interpolation does."""
    if problem.is_known_everywhere:
        return [True] * len(points)
    seen = _seen_factors(problem)
    sites = {tuple(itertools.compress(problem.sites[i], seen)) for i in problem.quiet_sites}
    irrational = [site for site in sites if not all(x.is_Rational for x in site)]

    def is_site(point: Point) -> bool:
        others = irrational if all(x.is_Rational for x in point) else sites
        return point in sites or any(same_point(point, site) for site in others)

    return [is_site(tuple(itertools.compress(point, seen))) for point in points]


def _prove(
    compute: Callable[[], Sequence[arb]],
    digits: int,
    problem: Problem,
    may_vanish: bool = False,
    depth: int = 0,
) -> tuple[list[Value], int]:
    return prove(
        compute,
        digits,
        matrix_size=len(problem.rows),
        may_vanish=may_vanish,
        depth=depth,
        hint=_HINT,
        least_loss=lambda: bits_lost(problem),
    )


def _vanishes(problem: Problem) -> bool:
    """Whether the IMSPE is exactly 0, as when every sample has been run without noise."""
    samples = problem.model.samples
    if problem.is_known_everywhere or samples is None:
        return problem.is_known_everywhere
    left, first = samples.counted.copy(), int(samples.counted.argmax())
    if not _interpolated(problem, [tuple(column[first] for column in samples.columns)])[0]:
        return False
    seen = np.flatnonzero(_seen_factors(problem)).tolist()
    for site in problem.quiet_sites:
        left &= ~samples.at(problem.sites[site], seen)
    return not left.any()


def _seen_factors(problem: Problem) -> list[bool]:
    return [bool(problem.model.trend) or not f.kernel.is_constant for f in problem.factors]


def _require_not_negative(value: Value) -> None:
    if value.mpf < 0:
        raise InputError(
            f"The prediction variance comes out negative ({value:.3g}), so the kernel is not "
            "positive definite. Use a valid correlation function."
        )
