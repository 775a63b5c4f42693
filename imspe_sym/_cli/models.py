"""A model from the command line's options."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from .. import peers
from .._base.display import factor_names, shown
from .._base.errors import InputError
from .._files.tables.symbols import Symbols, read_formula
from .._model.kernels import as_kernel, kernel_label
from .._model.model import Model, named_box
from .._model.samples import Samples
from .sampling import REMEDY, is_sampled, sobol_samples

_PLAIN_NUMBER = re.compile(r"[-+−0-9.,/ ]*([0-9.][eEdD][-+]?[0-9][0-9./]*)*|[-+]?(?i:nan|inf\w*)")


def number_from(text: str, option: str, symbols: Symbols | None = None) -> Any:
    """A number, or a formula such as pi/2. With `symbols`, its other names are positive symbols."""
    if _PLAIN_NUMBER.fullmatch(text):
        return text
    number = read_formula(text, option, {} if symbols is None else symbols, positive=True)
    if symbols is None and number.free_symbols:
        raise InputError(
            f"{option}: {shown(text)} is not a number. Write it like 0.128, 1/3 or pi/2; only "
            "`imspe-sym limit` takes symbols, for θ, the nugget and coordinates."
        )
    return number


def by_factor(texts: Sequence[str], option: str, read: Callable[[str], Any]) -> Any:
    """A list for VALUE …, and a dict for NAME=VALUE …."""
    pairs = list(map(_name_and_value, texts))
    if all(value == text for (_, value), text in zip(pairs, texts, strict=True)):
        return list(map(read, texts))
    values = {}
    for name, value in pairs:
        if not name:
            raise InputError(f"{option}: {shown(value)} has no name. Name every value, or none.")
        if name in values:
            raise InputError(f"{option} names {shown(name)} twice. Name each factor once.")
        values[name] = read(value)
    # With these names, a file without a header is x1, x2, … whatever order they were typed in.
    numbered = factor_names(None, len(values))
    return {name: values[name] for name in numbered} if set(values) == set(numbered) else values


def _name_and_value(text: str) -> tuple[str, str]:
    """Split at the last = outside parentheses, as in a=norm(0, scale=2)."""
    splits = ((text[:i], text[i + 1 :]) for i in reversed(range(len(text))) if text[i] == "=")
    return next((pair for pair in splits if pair[1].count("(") >= pair[1].count(")")), ("", text))


def model_options(options: argparse.Namespace, symbols: Symbols | None = None) -> dict[str, Any]:
    """The arguments of Model, other than θ, that were given."""
    given: dict[str, Any] = {}
    if options.kernel:
        given["kernel"] = by_factor(options.kernel, "--kernel", as_kernel)
    if options.domain:
        given["domain"] = domain_from(options.domain)
    if options.weight:
        weight = given["weight"] = _weight(options)
        if options.sobol is not None:
            # It may have no closed form. Until the points are drawn, only its factors count.
            given["weight"] = (
                dict.fromkeys(weight) if isinstance(weight, dict) else [None] * len(weight)
            )
    if options.trend is not None:
        if not re.fullmatch(r"none|[0-9]{1,9}", options.trend.lower()):
            raise InputError(f"--trend takes a degree or 'none', not {options.trend!r}.")
        given["trend"] = None if options.trend.lower() == "none" else int(options.trend)
    if options.nugget is not None:
        given["nugget"] = number_from(options.nugget, "--nugget", symbols)
    return given


def _weight(options: argparse.Namespace) -> Any:
    return options.weight and by_factor(options.weight, "--weight", str)


def model_from(
    options: argparse.Namespace, default: Model | None = None, symbols: Symbols | None = None
) -> Model:
    """Without any samples, which wait for the factors to be known: see `with_samples`."""
    given = model_options(options, symbols)
    if options.theta is None:
        if default is None or options.convention:
            raise InputError(
                "Give θ with --theta: one value for each factor, or one for all. If it is not "
                "known, `imspe-sym optimize` finds a design without it, and `imspe-sym suggest` "
                "fits it to your responses."
            )
        return default.replace(**given)
    theta = by_factor(options.theta, "--theta", lambda text: number_from(text, "--theta", symbols))
    if options.convention is None:
        return Model(theta, **given)
    if not any(isinstance(part, dict) for part in (theta, *given.values())):
        return _converted(options, theta, given)
    aligned = Model(theta, **given)
    given |= {part: getattr(aligned, part) for part in given if part != "kernel"}
    given["kernel"] = aligned.kernels(aligned.dimension or 1)
    return _converted(options, aligned.theta, given).replace(names=aligned.names)


def model_without_theta(options: argparse.Namespace, kernel: str = "gaussian") -> Model:
    """It holds the other options, and its θ of 1 means nothing. `kernel` is the default."""
    return Model(1, **{"kernel": kernel, **model_options(options)})


def other_than_theta(options: argparse.Namespace, model: Model, dimension: int) -> dict[str, Any]:
    """The arguments that `Ensemble.unknown` and `suggest` share."""
    return {
        "domain": named_box(model, dimension),
        "kernel": model.kernel,
        "trend": model.trend,
        "nugget": None if options.nugget is None else model.nugget,
        "weight": model.weight,
        "radial": model.radial,
        "seed": options.seed,
    }


def with_samples(options: argparse.Namespace, model: Model, samples: Samples) -> Model:
    is_radial = options.radial or (samples.dimension > 1 and _is_radial_there(options))
    return model.replace(weight=samples, radial=is_radial)


def with_sobol(options: argparse.Namespace, model: Model, dimension: int) -> Model:
    samples = sobol_samples(model, dimension, options.sobol, _weight(options))
    return with_samples(options, model, samples)


def check_convention(options: argparse.Namespace, dimension: int) -> None:
    if dimension > 1 and _is_radial_there(options) and not is_sampled(options):
        raise InputError(
            f"In {options.convention} a Matérn kernel in several factors is radial, and has no "
            f"integrals in closed form. {REMEDY}"
        )


def _is_radial_there(options: argparse.Namespace) -> bool:
    """Whether the package of --convention has this kernel as radial, and not as a product."""
    if getattr(options, "convention", None) not in ("sklearn", "gpytorch") or not options.kernel:
        return False
    return kernel_label(as_kernel(_name_and_value(options.kernel[0])[1])) != "gaussian"


def sized(model: Model, dimension: int) -> Model:
    """The model tied to this number of factors."""
    return model.replace(domain=[(factor.low, factor.high) for factor in model.factors(dimension)])


def joined(texts: Sequence[str], separator: str) -> list[str]:
    """Values that were typed apart go with the name before them, or else all together."""
    groups: list[str] = []
    for text in texts:
        groups.append(text if "=" in text or not groups else f"{groups.pop()}{separator}{text}")
    return groups


def domain_from(texts: Sequence[str], option: str = "--domain", free: str | None = None) -> Any:
    """LOW HIGH …, or NAME=LOW HIGH …. A comma or a colon may stand between the ends.

    The word `free` stands for a pair, and gives None.
    """

    def pairs(text: str) -> list[tuple[Any, Any] | None]:
        ends, listed = iter(re.split("[,:]", text)), list[tuple[Any, Any] | None]()
        for low in ends:
            if low.lower() == free:
                listed.append(None)
            elif (high := next(ends, None)) is None or high.lower() == free:
                raise InputError(f"{option} takes LOW HIGH for each factor, not {shown(text)}.")
            else:
                listed.append((number_from(low, option), number_from(high, option)))
        return listed

    found = by_factor(joined(texts, ":"), option, pairs)
    if isinstance(found, list):
        return found[0] if len(found[0]) > 1 else found[0][0]
    if extra := [name for name, listed in found.items() if len(listed) > 1]:
        raise InputError(f"{option} gives {shown(extra[0])} more than LOW HIGH. Name every factor.")
    return {name: listed[0] for name, listed in found.items()}


def _converted(options: argparse.Namespace, scales: Sequence[Any], given: dict[str, Any]) -> Model:
    package = options.convention
    names = {kernel_label(kernel) for kernel in given.pop("kernel", [])} or {"gaussian"}
    name = names.pop()
    order = re.fullmatch(r"matern([0-9]+)2", name)
    if names or not (order or name in ("gaussian", "exponential")):
        raise InputError("--convention needs one named kernel for all factors.")
    if package != "hetgp" and "domain" not in given and options.samples is None:
        raise InputError(f"--convention {package} needs --domain, in the units of its data.")
    nugget, weight = given.pop("nugget", 0), given.pop("weight", None)
    if package == "hetgp":
        return peers.hetgp(scales, name, g=nugget, **given).replace(weight=weight)
    domain = given.pop("domain", None)
    if package == "dicekriging":
        model = peers.dicekriging(scales, name, domain=(0, 1), nugget=nugget, **given)
        return model.replace(domain=domain, weight=weight)
    nu = float("inf") if name == "gaussian" else sp.Rational(int(order[1]) if order else 1, 2)
    # Each length scale converts alone, whether the kernel is a product or radial.
    alone = [peers.sklearn(x, nu, domain=(0, 1), alpha=nugget, **given) for x in scales]
    model = alone[0].replace(theta=[x.theta[0] for x in alone], domain=domain, weight=weight)
    check_convention(options, model.dimension or 1)
    return sized(model, 1) if _is_radial_there(options) and not is_sampled(options) else model
