"""The multistart search for an IMSPE-optimal design."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._model.design import Design
from .._model.display import shown
from .._model.errors import InputError
from .._model.limits import MAX_SEARCH_VARIABLES, checked_digits, refuse_above, whole_number
from .._model.model import Model, as_model
from .._numeric.evaluate import imspe
from .arrangement import Arrangement
from .conclusion import conclude
from .descent import Method, Scored
from .landscape import Landscape
from .optimum import Deferred, Minimum, Optimum
from .parallel import checked_jobs, on_one_thread, progress_bar, run_tasks
from .settle import SAME_MINIMUM, Settler, distinct_minima
from .space import Space
from .starts import search_space, start_arrangement

_MINIMA_DIGITS = 10
# A random design with this relative error bound foretells descents that need Arb.
_ILL_CONDITIONED = 3e-13


def optimize(
    model: Any,
    n: int,
    *,
    digits: int = 20,
    start: Any = None,
    fixed: Any = (),
    method: str = "auto",
    starts: int | None = None,
    seed: int = 0,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    certify: bool | None = None,
) -> Optimum:
    """Search for the n-point design with the lowest IMSPE, polish it and try to certify it.

    n counts every point, fixed ones and cluster members too. The number of factors comes from the
    model, or else from `fixed` or `start`, or is 1.

    start: a design to descend from, alone or with `starts` − 1 random ones.
    fixed: points, or clusters, that stay where they are.
    method: "auto" (quasi-Newton with analytic gradients) or "ccd" (cyclic coordinate descent).
    starts: how many descents; by default 32, and fewer for large or ill-conditioned problems.
    n_jobs: joblib workers. The result depends on `seed`, never on `n_jobs`.
    certify: by default, unless that would take far longer than the search; `.reason` then says so.

    Ctrl-C returns the best design so far, with `.interrupted` set.

    >>> import imspe_sym as im
    >>> best = im.optimize(im.Model(["0.128", "0.00016"]), 4, digits=12)
    >>> best.value, best.certified, best.design.clusters
    (6.68211429428e-5, True, (Twin((0, 0), direction=(0, 1)),))
    """
    model, digits, n_jobs = as_model(model), checked_digits(digits), checked_jobs(n_jobs)
    n, seed = whole_number(n, "n", 1, MAX_SEARCH_VARIABLES), whole_number(seed, "seed", 0)
    if method not in ("auto", "ccd"):
        raise InputError(f"Unknown method {shown(method)}. Use 'auto' or 'ccd'.")
    if certify is not None and not isinstance(certify, bool | np.bool_):
        raise InputError(f"certify must be True, False or None, not {shown(certify)}.")
    certify = None if certify is None else bool(certify)
    space, start = search_space(model, n, fixed, start)
    model = space.model
    refuse_above(n * space.dimension, MAX_SEARCH_VARIABLES, "coordinates to search (n × factors)")
    first = None if start is None else start_arrangement(space, start)
    if starts is None:
        starts = 1 if first is not None else _default_starts(Landscape(space), method)
    starts = whole_number(starts, "starts", 1, 1_000_000)

    finished: list[Scored] = []
    underway: list[Scored] = []

    def remember(scored: Scored) -> None:
        underway[:] = [min([*underway, scored], key=lambda s: s.value)]

    setting = model, n, space.dimension, space.fixed
    report = remember if n_jobs == 1 else None
    tasks = ((setting, method, None if i else first, (seed, i), report) for i in range(starts))
    try:
        with (
            progress_bar(starts, "start", progress) as bar,
            run_tasks(_descend, tasks, n_jobs) as results,
        ):
            for scored in results:
                finished.append(scored)
                bar.set_postfix_str(f"best {min(s.value for s in finished):.9g}", refresh=False)
                bar.update()
            bar.set_postfix_str("polishing")
            return on_one_thread(_optimum, _landscape(*setting), finished, digits, certify)
    except KeyboardInterrupt:
        if not finished and not underway:
            raise
        best = min([*finished, *underway], key=lambda s: s.value)
        design = space.design(best.arrangement)
        minima = _minima(space, finished)
        hits = sum(s.value <= best.value * (1 + SAME_MINIMUM) for s in finished)
        value, reason = imspe(design, model, digits), "the search was interrupted before the polish"
        return Optimum(
            design, value, False, None, reason, len(finished), hits, minima, True, space.fixed
        )


def _default_starts(landscape: Landscape, method: str) -> int:
    """Fewer where a descent is dear: with many variables, or beyond double-double's reach."""
    space = landscape.space
    variables = space.free_count * space.dimension
    if not variables:
        return 1
    probe = landscape.local(space.random_arrangement(np.random.default_rng(0)), rtol=math.inf)
    is_dear = method == "ccd" or not probe.error < _ILL_CONDITIONED * probe.value
    return min(8 if is_dear else 32, max(4, 2400 // variables))


@functools.lru_cache(maxsize=4)
def _landscape(model: Model, n: int, dimension: int, fixed: Design | None) -> Landscape:
    return Landscape(Space(model, n, dimension, fixed))


def _descend(
    setting: tuple[Model, int, int, Design | None],
    method: Method,
    start: Arrangement | None,
    seed: tuple[int, int],
    report: Callable[[Scored], None] | None,
) -> Scored:
    landscape, rng = _landscape(*setting), np.random.default_rng(seed)
    if start is None:
        start = landscape.space.random_arrangement(rng)
    return Settler(landscape, method, rng, report).settle(start)


def _minima(space: Space, finished: Sequence[Scored]) -> Deferred:
    found = distinct_minima(finished)

    def minimum(i: int) -> Minimum:
        design = space.design(found[i][0].arrangement)
        return Minimum(design, imspe(design, space.model, _MINIMA_DIGITS), found[i][1])

    return Deferred(len(found), minimum)


def _optimum(
    landscape: Landscape, finished: Sequence[Scored], digits: int, certify: bool | None
) -> Optimum:
    space = landscape.space
    found = distinct_minima(finished)
    if not found:
        imspe(space.design(finished[0].arrangement), space.model)  # Names the cause, if it can.
        raise InputError("The IMSPE is too small for floats at every start. Raise θ, or lower n.")
    (best, hits), *_ = found
    design, value, radius, reason = conclude(landscape, best.arrangement, digits, certify)
    return Optimum(
        design=design,
        value=value,
        certified=radius is not None,
        radius=radius,
        reason=reason,
        starts=len(finished),
        hits=hits,
        minima=_minima(space, finished),
        fixed=space.fixed,
    )
