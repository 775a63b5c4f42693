"""The multistart search for an IMSPE-optimal design."""

import time
from typing import Any

import numpy as np

from .._base.display import factor_names, shown
from .._base.errors import InputError
from .._base.limits import (
    MAX_SEARCH_VARIABLES,
    checked_digits,
    checked_seconds,
    refuse_above,
    whole_number,
)
from .._base.parallel import checked_jobs
from .._model.model import as_model
from .._model.slips import warn_of_slip
from .optimum import Optimum
from .run import Run
from .starts import search_space, start_arrangement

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
) -> Optimum:
    """Search for the n-point design with the lowest IMSPE, polish it and try to certify it.

    n counts every point, fixed ones and cluster members too. The number of factors comes from the
    model, or else from `fixed` or `start`, or is 1.

    start: a design to descend from, alone or with `starts` − 1 random ones.
    fixed: points, or clusters, that stay where they are.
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
    began = time.time()
    model, digits, n_jobs = as_model(model), checked_digits(digits), checked_jobs(n_jobs)
    n, seed = whole_number(n, "n", 1, MAX_SEARCH_VARIABLES), whole_number(seed, "seed", 0)
    if not isinstance(method, str) or method not in ("auto", "ccd"):
        raise InputError(f"Unknown method {shown(method)}. Use 'auto' or 'ccd'.")
    if certify is not None and not isinstance(certify, bool | np.bool_):
        raise InputError(f"certify must be True, False or None, not {shown(certify)}.")
    certify = None if certify is None else bool(certify)
    space, start = search_space(model, n, fixed, start)
    refuse_above(n * space.dimension, MAX_SEARCH_VARIABLES, "coordinates to search (n × factors)")
    first = None if start is None else start_arrangement(space, start)
    starts = None if starts is None else whole_number(starts, "starts", 1, _MOST_TRIES)
    hops = None if hops is None else whole_number(hops, "hops", 0, _MOST_TRIES)
    warn_of_slip(space.model, factor_names(space.model.names, space.dimension), n, is_search=True)
    run = Run(space, "ccd" if method == "ccd" else "auto", seed, digits, n_jobs, progress)
    if seconds is not None:
        run.end_within(began, checked_seconds(seconds))
    try:
        run.start(first, starts)
        run.hop(hops)
        run.refine()
        return run.optimum(certify)
    except KeyboardInterrupt:
        if not run.has_design:
            raise
        return run.interrupted()
