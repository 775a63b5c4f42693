"""Models and designs from the command line's options."""

import argparse
import re
import sys
from pathlib import Path
from typing import Any

import sympy as sp

from .. import peers
from .._files.reading import parse_design, read_design
from .._model.design import Design
from .._model.errors import InputError
from .._model.examples import EXAMPLES, example
from .._model.kernels import Kernel, as_kernel, kernel_label
from .._model.limits import MAX_FILE_BYTES
from .._model.model import Model

_YES_NO = {"yes": True, "no": False, None: None}


def kernel_from(text: str) -> Kernel:
    return as_kernel(text) if re.fullmatch(r"[\w ]*", text) else Kernel.parse(text)


def model_options(options: argparse.Namespace) -> dict[str, Any]:
    """The arguments of Model, other than θ, that were given."""
    given: dict[str, Any] = {}
    if options.kernel:
        given["kernel"] = list(map(kernel_from, options.kernel))
    if options.domain:
        ends = [end for text in options.domain for end in re.split("[,:]", text)]
        if len(ends) % 2:
            raise InputError(f"--domain takes LOW HIGH for each factor, not {' '.join(ends)}.")
        given["domain"] = ends if len(ends) == 2 else list(zip(ends[::2], ends[1::2], strict=True))
    if options.trend is not None:
        if not re.fullmatch(r"none|[0-9]{1,9}", options.trend.lower()):
            raise InputError(f"--trend takes a degree or 'none', not {options.trend!r}.")
        given["trend"] = None if options.trend.lower() == "none" else int(options.trend)
    if options.nugget is not None:
        given["nugget"] = options.nugget
    return given


def model_from(options: argparse.Namespace, default: Model | None = None) -> Model:
    given = model_options(options)
    if options.theta is None:
        if default is None or options.convention:
            raise InputError("Give θ with --theta: one value for each factor, or one for all.")
        return default.replace(**given)
    if options.convention is None:
        return Model(options.theta, **given)
    return _converted(options.convention, options.theta, given)


def design_and_model(options: argparse.Namespace) -> tuple[Design, Model]:
    if (options.file is None) == (options.example is None):
        raise InputError(
            f"Give either a design file, before the options, or --example {' or '.join(EXAMPLES)}."
        )
    name = options.example or options.file
    if options.example or (name in EXAMPLES and not Path(name).exists()):
        design, model = example(name)
        return design, model_from(options, model)
    model = model_from(options)
    return design_from(options.file, options, model), model


def design_from(path: str, options: argparse.Namespace, model: Model) -> Design:
    layout: dict[str, Any] = {
        "header": _YES_NO[options.header],
        "index_column": _YES_NO[options.index_column],
        "decimal": options.decimal,
        "encoding": options.encoding,
        "sheet": options.sheet,
    }
    if path != "-":
        return read_design(path, model, **layout)
    try:
        return parse_design(sys.stdin.buffer.read(MAX_FILE_BYTES + 1), model, **layout)
    except InputError as error:
        raise InputError(f"standard input: {error}") from None


def _converted(package: str, scales: list[str], given: dict[str, Any]) -> Model:
    names = {kernel_label(kernel) for kernel in given.pop("kernel", [])} or {"gaussian"}
    name = names.pop()
    order = re.fullmatch(r"matern([0-9]+)2", name)
    if names or not (order or name in ("gaussian", "exponential")):
        raise InputError("--convention needs one named kernel for all factors.")
    if package != "hetgp" and "domain" not in given:
        raise InputError(f"--convention {package} needs --domain, in the units of its data.")
    nugget = given.pop("nugget", 0)
    if package == "hetgp":
        return peers.hetgp(scales, name, g=nugget, **given)
    if package == "dicekriging":
        return peers.dicekriging(scales, name, nugget=nugget, **given)
    nu = float("inf") if name == "gaussian" else sp.Rational(int(order[1]) if order else 1, 2)
    return peers.sklearn(scales, nu, alpha=nugget, **given)
