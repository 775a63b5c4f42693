"""Which numbers were written as decimals, so that a formula prints each as it was given.

An exact number cannot record that. So the design, model or kernel that is made from it does.
"""

import numbers
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, TypeVar

import sympy as sp

from .numbers import is_sequence

# The numbers' `fingerprint`s.
Decimals = frozenset[str]
_T = TypeVar("_T")
_DECIMAL = re.compile(
    r"(?<![\w.])(?:[0-9]*\.[0-9]+(?:e[-+]?[0-9]+)?|[0-9.]+e-[0-9]+)", re.IGNORECASE
)


def fingerprint(number: Any) -> str:
    """The leading digits, which are the same for a float32, a float and the exact number."""
    return f"{abs(float(number)):.5e}"


def decimals_in(*given: Any) -> Decimals:
    """From numbers, text, formulas and tables of them, and from what `remembers` its own."""
    return frozenset(_fingerprints(given))


def remembers(made: _T, *given: Any) -> _T:
    """Note in an immutable object the decimals that it was made from."""
    vars(made)["_decimals"] = tuple(sorted(decimals_in(*given)))  # A set pickles in any order.
    return made


def _fingerprints(given: Any) -> Iterator[str]:
    if isinstance(given, float):
        yield from [fingerprint(given)] if given % 1 else ()
    elif isinstance(given, numbers.Rational):
        return
    elif hasattr(given, "_decimals"):
        yield from given._decimals
    elif isinstance(given, str):
        yield from (fingerprint(x) for x in _DECIMAL.findall(given) if x.count(".") < 2)
    elif isinstance(given, sp.Basic):
        yield from _fingerprints([float(x) for x in given.atoms(sp.Float)])
    elif isinstance(given, numbers.Real | Decimal):
        yield from _fingerprints(float(given))
    elif isinstance(given, Mapping):
        yield from _fingerprints(list(given.values()))
    elif hasattr(given, "tolist"):
        yield from _fingerprints(given.tolist())
    elif hasattr(given, "kwds"):  # A frozen SciPy distribution.
        yield from _fingerprints([given.args, given.kwds])
    elif is_sequence(given):
        for part in given:
            yield from _fingerprints(part)
