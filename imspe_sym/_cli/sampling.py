"""The options that replace the integral by a mean over samples, and what is said of them."""

import argparse
import re
from typing import Any

from .._base.errors import InputError
from .._base.limits import MAX_SAMPLES, whole_number
from .._model.model import Model, named_box
from .._model.samples import Samples

REMEDY = "For points to average over, pass --sobol COUNT or --samples FILE."


def is_sampled(options: argparse.Namespace) -> bool:
    return options.samples is not None or options.sobol is not None


def with_flags(options: argparse.Namespace, message: str) -> str:
    """The library's remedies name `Samples`, which the command line has as flags."""
    if not re.search(r"\bSamples[.(]", message):
        return message
    others = "" if options.takes_samples else ", which only eval, limit, optimize and suggest take"
    return f"{message} On the command line, Samples are --sobol COUNT or --samples FILE{others}."


def check_sampling(options: argparse.Namespace) -> None:
    """Refuse options that do not go together, before anything is read."""
    if options.radial and not is_sampled(options):
        raise InputError(f"--radial has no integrals in closed form. {REMEDY}")
    if options.samples is None and (options.mass_column or options.samples_sheet) is not None:
        flag = "--mass-column" if options.mass_column else "--samples-sheet"
        raise InputError(f"{flag} is for the file of --samples. Give that too, or drop it.")
    if options.samples is not None and options.weight:
        raise InputError(
            "--samples takes the place of --weight. Give the samples masses with --mass-column, or "
            "draw points under the weight with --sobol COUNT."
        )
    if options.sobol is not None:
        whole_number(options.sobol, "--sobol", 1, MAX_SAMPLES)
    if getattr(options, "lower_bound", False):
        refuse_samples(options, "--lower-bound")
    if getattr(options, "latex", False):
        refuse_samples(options, "--latex")


def refuse_samples(options: argparse.Namespace, what: str) -> None:
    if is_sampled(options):
        flag = "--sobol" if options.samples is None else "--samples"
        raise InputError(f"{what} needs the integral in closed form. Drop it, or drop {flag}.")


def sobol_samples(model: Model, dimension: int, count: int, weight: Any) -> Samples:
    """Always with one seed, so that `eval` gives a design the value that `optimize` found."""
    return Samples.sobol(named_box(model, dimension), count, weight=weight)


def samples_note(options: argparse.Namespace, samples: Samples) -> str:
    if options.samples is not None:
        return f"mean over {samples} from {source_name(options.samples)}"
    weight = f" under {' '.join(options.weight)}, cut to the domain" if options.weight else ""
    return f"mean over {len(samples):,} Sobol point{'s' * (len(samples) > 1)}{weight}"


def samples_data(options: argparse.Namespace, model: Model) -> dict[str, Any]:
    """For --json. It is empty for the integral."""
    if model.samples is None:
        return {}
    data: dict[str, Any] = {"count": str(len(model.samples))}
    if options.samples is None:
        data |= {"source": "sobol", "weight": options.weight}
    else:
        data |= {"source": "file", "file": options.samples, "masses": options.mass_column}
    return {"samples": data, "radial": model.radial, "digits_for": "the samples, not the integral"}


def source_name(path: str) -> str:
    return "standard input" if path == "-" else path
