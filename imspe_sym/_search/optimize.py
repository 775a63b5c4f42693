"""The multistart search for an IMSPE-optimal design."""

import time
from typing import Any, NamedTuple

import numpy as np

from .._base.display import factor_names, shown
from .._base.errors import InputError, warn
from .._base.limits import (
    MAX_SEARCH_VARIABLES,
    checked_digits,
    checked_seconds,
    refuse_above,
    whole_number,
)
from .._base.parallel import checked_jobs
from .._model.design import Design
from .._model.ensemble import as_models, members
from .._model.slips import warn_of_slip
from .arguments import search_space
from .explore.descent import Method
from .optimum import Optimum
from .run import Run
from .setting.distinct import DistinctSpace
from .setting.space import Space
from .starts import start_arrangement
from .widening import units_slip

_MOST_TRIES = 1_000_000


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
    hops: int | None = None,
    seconds: float | None = None,
    bounds: Any = None,
    levels: Any = None,
    candidates: Any = None,
) -> Optimum:
    """Search for the n-point design with the lowest IMSPE, polish it and try to certify it.

    n counts every point, fixed ones and cluster members too. The number of factors comes from the
    model, or else from the other arguments, or is 1. With an `Ensemble`, `levels` or `candidates`,
    the new points are distinct runs, never a cluster.

    start: a design to descend from, alone or with `starts` − 1 random ones.
    fixed: points, or clusters, that stay where they are. They may lie outside a given domain.
    bounds: a smaller box for the new points, given like a domain. The error counts in the domain.
    levels: each factor's allowed values, or None for any; or a dict for some factors.
    candidates: a table of allowed points. Those that are `fixed` already are skipped.
    method: "auto" (quasi-Newton with analytic gradients) or "ccd" (cyclic coordinate descent).
    starts: how many descents; by default 32, and fewer for large or ill-conditioned problems.
    hops: how often the best starts are disturbed and descend again; by default, until several
        agree on the best value, within a budget.
    n_jobs: joblib workers. The result depends on `seed`, never on `n_jobs`.
    certify: by default, if the budget allows. True lifts the budget of the polish and the proof.
    seconds: a limit by the clock. With it, the result can depend on the machine's speed.

    Every search has a budget of work, which depends on the problem's size alone. If that or the
    time ends first, the best design so far is returned with its proven value, and `.reason` says
    how far the search got. So it is after Ctrl-C, with `.interrupted` set.

    >>> import imspe_sym as im
    >>> best = im.optimize(im.Model(["0.128", "0.00016"]), 4, digits=12)
    >>> best.value, best.certified, best.design.clusters
    (6.68211429428e-5, True, (Twin((0, 0), direction=(0, 1)),))
    """
    began, model = time.time(), as_models(model)
    n = whole_number(n, "n", 1, MAX_SEARCH_VARIABLES)
    options = Options.checked(
        digits, method, starts, hops, seed, n_jobs, progress, certify, seconds
    )
    space, start = search_space(model, n, fixed, start, (bounds, levels, candidates))
    names = factor_names(space.model.names, space.dimension)
    model = model.ordered(space.model.names)
    warn_of_slip(model, names, n, is_search=True)
    if space.fixed and (slip := units_slip(members(model)[0], space.fixed)):
        warn(slip)
    return search(space, start, options, began)


class Options(NamedTuple):
    digits: int
    method: Method
    starts: int | None
    hops: int | None
    seed: int
    n_jobs: int | None
    progress: bool | None
    certify: bool | None
    seconds: float | None

    @staticmethod
    def checked(
        digits: Any,
        method: Any,
        starts: Any,
        hops: Any,
        seed: Any,
        n_jobs: Any,
        progress: Any,
        certify: Any,
        seconds: Any,
    ) -> "Options":
        if not isinstance(method, str) or method not in ("auto", "ccd"):
            raise InputError(f"Unknown method {shown(method)}. Use 'auto' or 'ccd'.")
        if certify is not None and not isinstance(certify, bool | np.bool_):
            raise InputError(f"certify must be True, False or None, not {shown(certify)}.")
        return Options(
            checked_digits(digits),
            "ccd" if method == "ccd" else "auto",
            None if starts is None else whole_number(starts, "starts", 1, _MOST_TRIES),
            None if hops is None else whole_number(hops, "hops", 0, _MOST_TRIES),
            whole_number(seed, "seed", 0),
            checked_jobs(n_jobs),
            progress,
            None if certify is None else bool(certify),
            None if seconds is None else checked_seconds(seconds),
        )


def search(space: Space, start: Design | None, options: Options, began: float) -> Optimum:
    """`began` is the time from which `seconds` counts."""
    moving = space.free_count if isinstance(space, DistinctSpace) else space.n
    what = "new runs" if isinstance(space, DistinctSpace) else "n"
    refuse_above(
        moving * space.dimension, MAX_SEARCH_VARIABLES, f"coordinates to search ({what} × factors)"
    )
    if options.method == "ccd" and isinstance(space, DistinctSpace):
        raise InputError("The method 'ccd' is for one Model, without levels or candidates.")
    first = None if start is None else start_arrangement(space, start)
    run = Run(space, options.method, options.seed, options.digits, options.n_jobs, options.progress)
    if options.seconds is not None:
        run.end_within(began, options.seconds)
    try:
        run.start(first, options.starts)
        run.hop(options.hops)
        run.refine()
        return run.optimum(options.certify)
    except KeyboardInterrupt:
        if not run.has_design:
            raise
        return run.interrupted()
