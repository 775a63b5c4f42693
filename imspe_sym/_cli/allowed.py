"""Where new runs may go: --bounds, --levels and --candidates."""

import argparse
import re
from typing import Any

from .._base.display import Names, factor_names, listing, shown
from .._base.errors import InputError
from .._base.limits import refuse_above
from .._exact.numbers import exact, number_text
from .._files.tables.headings import find
from .._model.samples import Samples
from .models import by_factor, domain_from, joined, number_from
from .notes import counted, listed, say

_FREE = "any"
_MOST_STEPS = 100_000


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
        is_lists = any(re.search("[,:]", text) or text.lower() == _FREE for text in options.levels)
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
    return f"at {listed([x if isinstance(x, str) else number_text(x) for x in values])}"


def _levels(text: str) -> list[Any] | None:
    if text.lower() == _FREE:
        return None
    values = [value.strip() for value in text.split(",") if value.strip()]
    if not values:
        raise InputError(f"--levels takes values such as 1,2,5 or the word {_FREE!r}, not nothing.")
    return [level for value in values for level in _levels_in(value)]


def _levels_in(text: str) -> list[Any]:
    """A number, or LOW:HIGH:STEP."""
    hint = "--levels takes values such as 10,20,50, or 10:50:5 for 10 to 50 in steps of 5"
    try:
        parts = [exact(number_from(part, "--levels"), "A level") for part in text.split(":")]
    except InputError:
        raise InputError(f"{hint}, not {shown(text)}.") from None
    if len(parts) == 1 and not re.fullmatch(r"[\d.]+-[\d.]+", text):
        return [number_from(text, "--levels")]
    if len(parts) != 3 or not (parts[2].is_positive and parts[0] <= parts[1]):
        raise InputError(f"{hint}, not {shown(text)}.")
    low, high, step = parts
    refuse_above(count := int((high - low) / step) + 1, _MOST_STEPS, "levels in a range")
    return [low + i * step for i in range(count)]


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
