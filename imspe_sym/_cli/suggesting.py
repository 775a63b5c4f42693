"""The subcommand suggest."""

import argparse
import functools
from pathlib import Path
from typing import Any

from .._base.display import factor_names
from .._base.errors import InputError
from .._base.limits import MAX_POINTS, whole_number
from .._base.storage import write_atomically
from .._exact.numbers import number_text
from .._files.extending import added_table, extended_table
from .._files.reading import file_content
from .._files.runs import Runs, loss_in
from .._fitting.suggest import DEFAULT_KERNEL, Suggestion, suggest
from .._model.design import Design
from .._model.kernels import kernel_label
from .._model.model import as_model
from .allowed import allowed_from, say_allowed
from .inputs import Inputs
from .models import model_without_theta, other_than_theta
from .notes import counted, say, say_model, say_weight_slip
from .report import Report, check_outputs, outputs, progress
from .sampling import samples_data
from .searching import figure_saves, optimum_data

_WRITERS = {"--output": extended_table, "--added": added_table}


def run_suggest(options: argparse.Namespace) -> Report:
    check_outputs(options)
    count = whole_number(options.add, "--add", 1, MAX_POINTS)
    if not (options.domain or options.samples):
        raise InputError(
            "Give the region to predict in with --domain, in the table's units: NAME=LOW,HIGH for "
            "each factor."
        )
    given, inputs = model_without_theta(options, DEFAULT_KERNEL), Inputs(options)
    runs = inputs.runs(given)
    design, responses = runs.design.named(runs.design.names or given.names), runs.responses
    names, dimension = design.names, design.dimension
    candidates = inputs.candidates(given)
    model = inputs.sampled(given, dimension).ordered(names).replace(names=names)
    allowed = allowed_from(options, given.names or names, dimension, candidates)
    for option, path in outputs(options).items():
        inputs.check_replaceable(path, option)
    tables = {option: path for option, path in outputs(options).items() if option in _WRITERS}
    for option, path in tables.items():
        # A trial with one of the old runs, so that what cannot be written costs no search.
        _table(runs, Design(design.points[:1]), option, path)

    planned = responses.count(None)
    done = f"{counted(design.size - planned, 'run')} with a response, {planned} planned"
    say(options, f"search: {counted(count, 'new run')} after {done}; seed {options.seed}")
    fitted = {"theta": "to be fitted"} | ({} if options.nugget else {"nugget": "to be fitted"})
    say_model(options, model, dimension, names, **fitted)
    say_weight_slip(options, model, factor_names(names, dimension))
    say_allowed(options, allowed, dimension)
    best = suggest(
        design,
        responses,
        count,
        digits=options.digits,
        n_jobs=options.n_jobs,
        progress=progress(options),
        seconds=options.seconds,
        **other_than_theta(options, model, dimension),
        **allowed,
    )

    def save(option: str, path: str) -> None:
        if best.added is None:
            raise InputError(f"{path} was not written: no run was added.")
        write_atomically(path, _table(runs, best.added, option, path))

    saves = [functools.partial(save, *pair) for pair in tables.items()]
    data = optimum_data(best) | _fit_data(best) if options.json else {}
    data |= samples_data(options, model)
    return Report(repr(best), data, [*saves, *figure_saves(options, best, model)], best.interrupted)


def _table(runs: Runs, new: Design, option: str, path: str) -> bytes:
    """The file that is there is looked at each time, as it may be filled in during the search."""
    content = _WRITERS[option](runs, new, path)
    if Path(path).is_file() and (loss := loss_in(file_content(path), runs, option == "--output")):
        raise InputError(f"{option} would replace {path}, which holds {loss}. Give it a new file.")
    return content


def _fit_data(best: Suggestion) -> dict[str, Any]:
    fit, model = best.fit, as_model(best.model)
    numbers = ("runs", "planned", "deviation", "noise", "loo_error", "loo_share")
    data = {name: str(getattr(fit, name)) for name in numbers}
    thetas = [number_text(factor.theta) for factor in model.factors(best.design.dimension)]
    kernels = list(map(kernel_label, model.kernels(best.design.dimension)))
    fitted = {"theta": thetas, "kernel": kernels, "nugget": number_text(model.nugget)}
    fitted["notes"] = list(fit.notes)
    return {"before": str(best.before), "fit": data | fitted}
