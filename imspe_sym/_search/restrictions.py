"""The user's `bounds`, `levels` and `candidates`, checked and matched to the factors."""

from collections.abc import Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from .._base.display import Names, clipped, factor_names, listing, shown
from .._base.errors import InputError
from .._base.limits import MAX_SAMPLES
from .._exact.enclosure import sign
from .._exact.numbers import is_sequence, number_text
from .._exact.table import ExactColumn
from .._model.boundary import rounding_reach
from .._model.domain import Interval, domain_entries, interval
from .._model.names import (
    by_factor,
    is_frame,
    is_series,
    is_table,
    only_columns,
    text_labels,
    vector_entries,
)
from .._model.samples import Samples
from .setting.allowed import Listed, Restrictions, are_inside


class _Given(NamedTuple):
    """An entry for each factor, or for those in `names`; or with `is_shared`, one for all."""

    role: str
    entries: list[Any]
    names: Names | None = None
    is_shared: bool = False

    def for_factors(self, names: Names) -> list[Any]:
        if self.is_shared:
            return self.entries * len(names)
        if self.names is None and len(self.entries) != len(names):
            raise InputError(
                f"There are {len(names)} factor(s), but {self.role} has {len(self.entries)}. Give "
                "one entry for each factor."
            )
        if unknown := [name for name in self.names or () if name not in names]:
            raise InputError(
                f"{self.role} names {listing(unknown)}, but the factors are {listing(names)}."
            )
        by_name = dict(zip(self.names or names, self.entries, strict=True))
        return [by_name.get(name) for name in names]


class Request:
    """The arguments, before the factors are known in full. They may be what shows the factors."""

    def __init__(self, bounds: Any, levels: Any, candidates: Any, names: Names | None) -> None:
        if levels is not None and candidates is not None:
            raise InputError("Give levels or candidates, not both: candidates list whole points.")
        self._bounds = None if bounds is None else _bounds(bounds)
        self._levels = None if levels is None else _levels(levels)
        self._candidates = None if candidates is None else _candidates(candidates, names)
        self._whole = [
            x for x in (self._candidates, self._levels, self._bounds) if x and not x.is_shared
        ]

    @property
    def dimension(self) -> int | None:
        return len(self._whole[0].entries) if self._whole else None

    def names_for(self, dimension: int) -> Names | None:
        """For factors that have none: those of an argument that names them all."""
        plain = set(factor_names(None, dimension))
        found = (x.names for x in self._whole if len(x.names or ()) == dimension)
        return next((names for names in found if set(names or ()) != plain), None)

    def within(self, domain: Sequence[Interval], names: Names) -> Restrictions:
        bounds, listed = None, []
        if self._bounds:
            pairs = self._bounds.for_factors(names)
            bounds = tuple(map(_inner_interval, pairs, domain, names))
        for k, values in enumerate(self._levels.for_factors(names) if self._levels else ()):
            if values is not None:
                listed.append(Listed((k,), _table([_level_column(values, names[k])])))
        if self._candidates:
            columns = self._candidates.for_factors(names)
            if missing := [name for name, x in zip(names, columns, strict=True) if x is None]:
                raise InputError(f"The candidates have no column for {listing(missing)}.")
            listed.append(Listed(tuple(range(len(names))), _table(columns)))
        if bounds is None:  # With bounds, the user has said what to leave out.
            _require_inside(listed, domain, names, "Candidate" if self._candidates else "Level")
        return Restrictions(None if bounds == tuple(domain) else bounds, tuple(listed))


def _bounds(bounds: Any) -> _Given:
    if isinstance(bounds, Mapping) and any(x is None for x in bounds.values()):
        return _Given("bounds", *by_factor(bounds))
    try:
        entries, names = domain_entries(bounds)
    except InputError as error:
        raise InputError(f"bounds are given like a domain. {error}") from None
    if all(x is None or is_sequence(x) for x in entries):
        return _Given("bounds", entries, names)
    return _Given("bounds", [entries], is_shared=True)


def _levels(levels: Any) -> _Given:
    if isinstance(levels, Mapping) or (is_series(levels) and text_labels(levels.keys())):
        return _Given("levels", *by_factor(levels))
    if not is_sequence(levels) or is_frame(levels):
        raise InputError(
            "levels takes a list of values for each factor, or None where any will do; or a dict "
            f"of such lists. It is not a count or a table, like {shown(levels)}."
        )
    entries = list(levels)
    if any(x is None or is_sequence(x) for x in entries):
        return _Given("levels", entries)
    return _Given("levels", [entries], is_shared=True)


def _level_column(values: Any, name: str) -> ExactColumn:
    what = f"levels of {listing([name])}"
    if callable(values):
        raise InputError(f"The {what} must be listed, as in range(10, 51), not {shown(values)}.")
    entries = vector_entries(list(values) if isinstance(values, Set) else values, MAX_SAMPLES, what)
    if not len(entries):
        raise InputError(f"There are no {what}. Give some, or None to allow any value.")
    return ExactColumn.of(entries, lambda i: f"Level {i + 1} of {listing([name])}")


def _candidates(candidates: Any, names: Names | None) -> _Given:
    if not (is_table(candidates) or isinstance(candidates, Samples)):
        raise InputError(
            f"candidates takes a table of points, not {shown(candidates)}. read_samples reads one "
            "from a file, and Samples.sobol(domain, where=...) makes one from a constraint."
        )
    try:
        table = Samples(only_columns(candidates, names))
    except InputError as error:
        text = str(error).replace("sample", "candidate").replace("Sample", "Candidate")
        raise type(error)(text) from None
    return _Given("candidates", list(table.columns), table.names)


def _table(columns: Sequence[ExactColumn]) -> Samples:
    return Samples(dict(zip(factor_names(None, len(columns)), columns, strict=True)))


def _inner_interval(pair: Any, domain: Interval, name: str) -> Interval:
    """An end that is None is the domain's."""
    where, reach = f"The bounds of {listing([name])}", rounding_reach(*domain)
    if pair is None:
        return domain
    if is_sequence(pair) and len(pair := list(pair)) == 2:
        pair = [end if x is None else x for x, end in zip(pair, domain, strict=True)]
        if pair[0] == pair[1]:
            raise InputError(f"{where} are equal. To hold a factor, give it a single level.")
    low, high = interval(pair, where)
    if sign(domain[0] - reach - low) == 1 or sign(high - reach - domain[1]) == 1:
        raise InputError(
            f"{where}, {_text((low, high))}, reach outside its domain {_text(domain)}. The domain "
            "is where the error counts, and bounds are a smaller box for the new runs."
        )
    return interval([max(low, domain[0]), min(high, domain[1])], where)


def _require_inside(
    listed: Sequence[Listed], domain: Sequence[Interval], names: Names, noun: str
) -> None:
    for factors, rows in listed:
        for k, column in zip(factors, rows.columns, strict=True):
            for i in np.flatnonzero(~are_inside(column, *domain[k]))[:1].tolist():
                raise InputError(
                    f"{noun} {i + 1} is outside the domain: {clipped(names[k])} = "
                    f"{clipped(number_text(column[i]))} is not in {_text(domain[k])}. Remove it, "
                    "widen the domain, or give bounds, outside which points are left out."
                )


def _text(ends: Interval) -> str:
    return f"[{number_text(ends[0])}, {number_text(ends[1])}]"
