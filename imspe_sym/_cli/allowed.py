"""Where new runs may go: --bounds, --levels and --candidates."""

import argparse
from typing import Any

from .._base.display import Names, factor_names, listing, shown
from .._base.errors import InputError
from .._files.tables.headings import find
from .._model.samples import Samples
from .models import by_factor, domain_from, joined, number_from
from .notes import counted, listed, say

_FREE = "any"


def allowed_from(
    options: argparse.Namespace, names: Names | None, dimension: int, candidates: Samples | None
) -> dict[str, Any]:
    """Arguments for `optimize` or `suggest`. Values without names are in the order of `names`."""
    allowed: dict[str, Any] = {} if candidates is None else {"candidates": candidates}
    if options.bounds:
        bounds = domain_from(options.bounds, "--bounds", _FREE)
        bounds = bounds if isinstance(bounds, list | dict) else [bounds]
        allowed["bounds"] = _for_each(bounds, "--bounds", names, dimension)
    if options.levels:
        is_lists = any("," in text or text.lower() == _FREE for text in options.levels)
        is_named = any("=" in text for text in options.levels)
        texts = options.levels if is_lists and not is_named else joined(options.levels, ",")
        levels = by_factor(texts, "--levels", _levels)
        allowed["levels"] = _for_each(levels, "--levels", names, dimension)
    return allowed


def say_allowed(options: argparse.Namespace, allowed: dict[str, Any], dimension: int) -> None:
    parts = []
    for option, word in (("bounds", _bounds_text), ("levels", _levels_text)):
        given = allowed.get(option, {})
        if isinstance(given, list):
            given = dict(zip(factor_names(None, dimension), given, strict=True))
        parts += [f"{name} {word(own)}" for name, own in given.items() if own is not None]
    if "candidates" in allowed:
        parts.insert(0, f"among {counted(len(allowed['candidates']), 'candidate')}")
    if parts:
        say(options, f"new runs: {listed(parts, '; ')}")


def _bounds_text(ends: tuple[Any, Any]) -> str:
    return f"in [{ends[0]}, {ends[1]}]"


def _levels_text(values: list[Any]) -> str:
    return f"at {listed(list(map(str, values)))}"


def _levels(text: str) -> list[Any] | None:
    if text.lower() == _FREE:
        return None
    values = [value.strip() for value in text.split(",") if value.strip()]
    if not values:
        raise InputError(f"--levels takes values such as 1,2,5 or the word {_FREE!r}, not nothing.")
    return [number_from(value, "--levels") for value in values]


def _for_each(given: Any, option: str, names: Names | None, dimension: int) -> Any:
    """A dict if the factors have names, so that no later change of their order matters."""
    called = factor_names(names, dimension)
    if isinstance(given, dict):
        values: list[Any] = [None] * dimension
        for name, value in given.items():
            if len(found := find(name, called)) != 1:
                raise InputError(
                    f"{option} names {shown(name)}, but the factors are {listing(called)}."
                    + " Name them in --domain, as NAME=LOW,HIGH." * (names is None)
                )
            if values[found[0]] is not None:
                raise InputError(f"{option} names {shown(called[found[0]])} twice. Name it once.")
            values[found[0]] = value
    elif len(given) in (1, dimension):
        values = given * (dimension // len(given))
    else:
        raise InputError(
            f"{option} is given for {len(given)} factors, but there are {dimension} "
            f"({listing(called)}). Give one for all, one for each with {_FREE!r} for a free one, "
            "or some by name."
        )
    if names is None:
        return values
    return {name: value for name, value in zip(names, values, strict=True) if value is not None}
