"""The next runs of an experiment, for the model that fits those so far."""

import time
from dataclasses import dataclass, fields
from typing import Any

from .._base.display import html_table, text_table
from .._base.errors import InputError, warn
from .._base.limits import MAX_POINTS, whole_number
from .._exact.value import Value
from .._model.ensemble import without_theta
from .._model.model import as_model, matched
from .._numeric.evaluate import imspe
from .._search.arguments import search_space
from .._search.optimize import Options, search
from .._search.optimum import Optimum
from .fit import Fit
from .runs import Runs

# Runs that are chosen under it predict better than under the Gaussian, even with a Gaussian fit.
DEFAULT_KERNEL = "matern52"


@dataclass(frozen=True, repr=False, kw_only=True)
class Suggestion(Optimum):
    """An `Optimum` whose `.added` are the next runs, and whose `.model` was fitted.

    before: the IMSPE of the runs so far, planned ones too.
    fit: the noise, the leave-one-out error and any doubts.
    """

    before: Value
    fit: Fit

    def _facts(self) -> list[tuple[str, str]]:
        change = f"{self.before:.3e} before, {self.value:.3e} after"
        own = [("IMSPE", f"{change} ({float(self.value / self.before):.2g} times as much)")]
        own += [fact for fact in super()._facts() if fact[0] == "certified" and self.certified]
        if self.interrupted or "the time ran out" in self.reason:
            cause = "interrupted" if self.interrupted else "out of time"
            own.append(("search", f"{cause}: these are the best runs that it had found"))
        return [*self.fit._facts(), *own]

    def __repr__(self) -> str:
        return f"{self.added}\n\n{text_table(self._facts())}"

    def _repr_html_(self) -> str:
        assert self.added
        return self.added._repr_html_() + html_table(self._facts())


def suggest(
    runs: Any,
    responses: Any,
    count: int,
    *,
    domain: Any,
    kernel: Any = DEFAULT_KERNEL,
    trend: int | None = 0,
    nugget: Any = None,
    weight: Any = None,
    radial: bool = False,
    bounds: Any = None,
    levels: Any = None,
    candidates: Any = None,
    digits: int = 20,
    seed: int = 0,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    seconds: float | None = None,
) -> Suggestion:
    """Fit θ and any noise to the responses, and find the `count` runs that lower the IMSPE most.

    runs: a table with a row for each run. They may repeat, and lie outside the domain. If the
        domain names the factors, other columns are left out.
    responses: a number for each run, or the name of their column. None or NaN marks a run that is
        planned: it is not fitted to, but the new runs allow for it.
    domain: where the predictions matter, as in `Model`.
    nugget: the noise variance over the process variance, if it is known. 0 means no noise.
    The other arguments are those of `Model` and `optimize`.

    The new runs are distinct, and are the result's `.added`. A doubtful fit gives a warning.

    >>> import math
    >>> runs = [0, 0.1, 0.2, 0.3, 0.4, 1]
    >>> more = suggest(runs, [math.sin(5 * x) for x in runs], 1, domain=(0, 1), levels=[0.5, 0.8])
    >>> more.added, more.value < more.before
    (Design([('0.8',)]), True)
    """
    began, count = time.time(), whole_number(count, "count", 1, MAX_POINTS)
    options = Options.checked(digits, "auto", None, None, seed, n_jobs, progress, None, seconds)
    template = without_theta(
        domain,
        kernel,
        trend=trend,
        nugget=0 if nugget is None else nugget,
        weight=weight,
        radial=radial,
    )
    if template.symbols:
        raise InputError("The nugget must be a number, or None to fit it.")
    made = Runs.of(runs, responses, template)
    design, template = matched(made.design, template)
    n = whole_number(design.size + count, "The number of runs in all", 1, MAX_POINTS)
    fit = Fit.of(made._replace(design=design), template.replace(names=design.names), nugget, seed)
    for note in fit.notes:
        warn(note)
    places = bounds, levels, candidates
    space, _ = search_space(fit.model, n, design, None, places, is_distinct=True)
    before = imspe(space.fixed, as_model(space.criterion), options.digits, progress=progress)
    best = search(space, None, options, began)
    parts = {part.name: vars(best)[part.name] for part in fields(best)}
    return Suggestion(**parts, before=before, fit=fit)
