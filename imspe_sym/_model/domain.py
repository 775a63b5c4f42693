"""A model's domain, from pairs, dicts and tables."""

import re
from collections.abc import Sequence
from typing import Any

import sympy as sp

from .._base.display import Names, listing, shown
from .._base.errors import InputError
from .._exact.enclosure import sign
from .._exact.numbers import exact_tuple, is_sequence
from .names import by_factor, frame_columns, is_frame, is_series, row_names

Interval = tuple[sp.Expr, sp.Expr]
_END_LABELS = {
    *(("low", "high"), ("lo", "hi"), ("lower", "upper"), ("lb", "ub"), ("left", "right")),
    *(("min", "max"), ("minimum", "maximum"), ("from", "to"), ("start", "stop"), ("start", "end")),
}


def domain_entries(domain: Any) -> tuple[list[Any], Names | None]:
    """A domain's entries: one pair a factor, or the two ends of a pair for all."""
    if is_frame(domain):
        return _frame_pairs(domain)
    if hasattr(domain, "requires_grad"):
        raise InputError(
            "The domain is a tensor, but needs a pair (low, high) for each factor. For BoTorch's "
            "bounds, which have a row for each end, give bounds.T.tolist()."
        )
    entries, names = by_factor(domain)
    if names is None or any(map(is_sequence, entries)):
        return entries, names
    if _are_ends(names) or is_series(domain):
        return entries, None
    raise InputError(f"The domain needs a pair (low, high) for each of {listing(names)}.")


def _frame_pairs(frame: Any) -> tuple[list[Any], Names | None]:
    """Columns are factors, as in a design, unless the labels or the shape say that rows are."""
    columns, names = frame_columns(frame)
    rows = row_names(frame)
    if rows and len(rows) > 2 and {"min", "max"} <= set(rows):
        return [(c[rows.index("min")], c[rows.index("max")]) for c in columns], names
    if len(columns) != 2 or _are_ends(rows):
        return columns, names
    if names is None or len(frame) != 2 or _are_ends(names):
        return list(zip(*columns, strict=True)), rows
    words = {word for name in names for word in re.findall("[a-z]+", name.lower())}
    if rows or any(words.issuperset(ends) for ends in _END_LABELS):
        raise InputError(
            f"In the domain's table, the factors could be {listing(names)}, or its rows. "
            "Label the ends 'low' and 'high', or give a dict of (low, high)."
        )
    return columns, names


def _are_ends(labels: Names | None) -> bool:
    return tuple(label.lower() for label in labels or ()) in _END_LABELS


def checked_domain(
    entries: Sequence[Any], called: Sequence[str]
) -> Interval | tuple[Interval, ...]:
    if not any(map(is_sequence, entries)):
        return interval(list(entries), "The domain")
    pairs = zip(called, entries, strict=False)
    return tuple(interval(pair, f"The domain of factor {k}") for k, pair in pairs)


def interval(pair: Any, where: str) -> Interval:
    ends = exact_tuple(pair, where)
    if len(ends) != 2 or sp.Tuple(*ends).free_symbols or sign(ends[1] - ends[0]) != 1:
        raise InputError(
            f"{where} must be two numbers (low, high) with low < high, not {shown(pair)}."
        )
    return ends[0], ends[1]
