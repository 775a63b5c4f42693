"""Factor names, and the labelled containers that carry them: dicts, Series and data frames.

Containers are known by their attributes, so pandas is never imported.
"""

import itertools
import operator
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import sympy as sp

from .._base.display import Names, clipped, listing, shown
from .._base.errors import InputError, warn
from .._base.limits import MAX_FACTORS, refuse_above
from .._exact.numbers import exact, exact_tuple, is_sequence
from .._exact.table import ExactColumn

_T = TypeVar("_T")


def checked_names(names: Any) -> Names | None:
    if names is None:
        return None
    listed = list(names) if is_sequence(names) or isinstance(names, Mapping) else [names]
    refuse_above(len(listed), MAX_FACTORS, "factors")
    for name in listed:
        if not (isinstance(name, str) and name.strip()):
            raise InputError(f"A factor's name must be text that is not blank, not {shown(name)}.")
    if repeated := [name for name, count in Counter(listed).items() if count > 1]:
        raise InputError(f"More than one factor is named {listing(repeated)}. Rename them.")
    return tuple(map(str, listed))


def reordered(
    values: Sequence[_T], names: Names | None, wanted: Names | None, whose: str, other: str
) -> tuple[_T, ...]:
    """`values`, one for each of `names`, in the order of `wanted`. Without both, as they are."""
    if names is None or wanted is None or names == wanted:
        return tuple(values)
    if set(names) != set(wanted):
        sides = ((whose, names, wanted), (other, wanted, names))
        causes = [
            f"only {owner} has {listing(extra)}"
            for owner, own, theirs in sides
            if (extra := [name for name in own if name not in theirs])
        ]
        raise InputError(
            f"The factors' names differ: {', and '.join(causes)}. Give both the same factors, or "
            "drop the names on one side to match by position."
        )
    return tuple(values[names.index(name)] for name in wanted)


def aligned(
    given: dict[str, tuple[list[Any], Names | None]], names: Names | None
) -> tuple[Names | None, dict[str, Sequence[Any]]]:
    """The factors' names, from the first argument that has any, and each argument in that order."""
    source = "names"
    parts: dict[str, Sequence[Any]] = {}
    for part, (values, own) in given.items():
        if not values:
            raise InputError(f"{part} is empty. Give one for each factor, or one for all.")
        refuse_above(len(values), MAX_FACTORS, f"factors in {part}")
        if part == "weight" and own and set(own) < set(names or ()):
            others = [name for name in names or () if name not in own]
            values, own = [*values, *[None] * len(others)], (*own, *others)
        parts[part] = reordered(values, own, names, part, source)
        if own and not names:
            names, source = own, part
    return names, parts


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "to_numpy")


def is_series(value: Any) -> bool:
    return hasattr(value, "to_numpy") and hasattr(value, "keys") and not is_frame(value)


def text_labels(labels: Any) -> Names | None:
    """An axis names the factors only if its labels are distinct texts: 0, 1, 2 are positions."""
    listed = [] if labels is None else list(labels)
    texts = {label for label in listed if isinstance(label, str) and label.strip()}
    return tuple(map(str, listed)) if listed and len(texts) == len(listed) else None


def by_factor(values: Any) -> tuple[list[Any], Names | None]:
    """The entries of a sequence, dict or Series, or a single value; and their names if any."""
    if isinstance(values, Mapping):
        return list(values.values()), checked_names(values) or None
    if is_series(values):
        return list(values.to_numpy()), text_labels(values.keys())
    if is_frame(values):
        columns, names = frame_columns(values)
        if len(columns) == 1 and (len(columns[0]) > 1 or row_names(values)):
            return list(columns[0]), row_names(values)
        if any(len(column) != 1 for column in columns):
            raise InputError(
                f"A table of {len(values)} rows and {len(columns)} columns is not one value for "
                "each factor. Give one row of it, or one column."
            )
        return [column[0] for column in columns], names
    if isinstance(values, np.void) and values.dtype.names:
        return [values[name] for name in values.dtype.names], checked_names(values.dtype.names)
    if not is_sequence(values):
        return [values], None
    # A range or a broadcast array can be far longer than the memory.
    refuse_above(operator.length_hint(values), MAX_FACTORS, "factors")
    return list(values), None


def frame_columns(frame: Any) -> tuple[list[Any], Names | None]:
    """Column by column, since a whole frame's array would round every column to one type."""
    labels = list(frame.columns)
    refuse_above(len(labels), MAX_FACTORS, "factors")
    names = text_labels(labels)
    if hasattr(frame, "iloc"):
        return [frame.iloc[:, k].to_numpy() for k in range(len(labels))], names
    return [frame[label].to_numpy() for label in labels], names


def row_names(frame: Any) -> Names | None:
    return text_labels(getattr(frame, "index", None))


def table_rows(table: Any) -> tuple[Any, Names | None]:
    """The rows of a list, array, matrix, data frame or dict of columns, and the columns' names."""
    if isinstance(table, Mapping):
        entries, names = by_factor(table)
        columns = [_entries(entry) for entry in entries]
        if len({len(column) for column in columns}) > 1:
            lengths = ", ".join(
                f"{shown(n)} has {len(c)}" for n, c in zip(table, columns, strict=True)
            )
            raise InputError(f"The columns differ in length: {lengths}. Give whole points.")
        return zip(*columns, strict=True), names
    if is_frame(table):
        columns, names = frame_columns(table)
        return zip(*columns, strict=True), names
    if hasattr(table, "to_numpy"):
        return table.to_numpy(), None
    if hasattr(table, "tolist") and not hasattr(table, "dtype"):
        return table.tolist(), None
    return (table.getA() if hasattr(table, "getA") else table), None


def as_column(table: Any) -> Any:
    """A named Series of numbers as a dict of one column, unless its labels show it to be a row."""
    is_column = is_series(table) and table.dtype != object and not text_labels(table.keys())
    return {table.name: table} if is_column and text_labels([table.name]) else table


def is_column_name(value: Any) -> bool:
    """Text that does not start like a number."""
    return isinstance(value, str) and not re.fullmatch(r"\s*[-+−]?[\d.][-+\d./eE\s]*", value)


def split_column(table: Any, name: str, role: str) -> tuple[dict[Any, Any], Any]:
    """A data frame or a dict of columns without one of them, and that one."""
    columns = {}
    if isinstance(table, Mapping):
        columns = dict(table)
    elif is_frame(table):
        columns = dict(zip(table.columns, frame_columns(table)[0], strict=True))
        checked_names([str(label) for label in table.columns])
    if name not in columns:
        known = (
            f"The columns are {listing(list(map(str, columns)))}" if columns else "None is named"
        )
        raise InputError(f"There is no column {shown(name)} for the {role}. {known}.")
    return columns, columns.pop(name)


def only_columns(table: Any, names: Names | None) -> Any:
    """A data frame or a dict of columns that has these among others, cut down to them."""
    labels = list(table.columns if is_frame(table) else table if isinstance(table, Mapping) else ())
    if not (names and set(names) < set(labels)):
        return table
    kept = [label for label in labels if label in names]
    return table[kept] if is_frame(table) else {label: table[label] for label in kept}


def in_row_order(values: Any, table: Any, role: str) -> Any:
    """A Series with one value for each of a data frame's rows, matched by label as pandas does."""
    if not (hasattr(values, "reindex") and hasattr(table, "reindex")):
        return values
    if is_frame(table) and is_series(values) and values.name in list(table.columns):
        warn(
            f"The column {shown(values.name)} counts as a factor, and as the {role} too. To leave "
            f"it out of the factors, give its name: {role}={shown(values.name)}."
        )
    if values.index.equals(table.index):
        return values
    if not (values.index.is_unique and table.index.isin(values.index).all()):
        raise InputError(
            f"The index of the {role} does not match that of the points. To match them by "
            "position, give .to_numpy()."
        )
    return values.reindex(table.index)


def vector_entries(values: Any, limit: int, what: str) -> Any:
    """A list or an array of the entries of a sequence, a Series or an array of one column."""
    if isinstance(values, ExactColumn):
        return values
    if not (is_sequence(values) or is_frame(values)):
        return [values]
    refuse_above(operator.length_hint(values), limit, what)
    if hasattr(values, "__array__") and not isinstance(values, np.ma.MaskedArray):
        array = np.asarray(values)
        return array[:, 0] if array.shape[1:] == (1,) else array
    listed = list(itertools.islice(values, limit + 1))
    refuse_above(len(listed), limit, what)
    return listed


def keyed(row: Any, names: Names | None) -> Any:
    return row if names is None else dict(zip(names, row, strict=True))


def named_point(
    row: Any, names: Names | None, where: str
) -> tuple[tuple[sp.Expr, ...], Names | None]:
    """A row's coordinates in the order of `names`; and those names, or else the row's own."""
    entries, own = by_factor(row)
    place = where[:1].lower() + where[1:]
    refuse_above(len(entries), MAX_FACTORS, f"factors in {place}")
    ordered, names = reordered(entries, own, names, place, "the rest"), names or own
    if not names or len(names) != len(ordered):
        return exact_tuple(ordered, where), names
    places = (f"{where}, factor {clipped(repr(name))}" for name in names)
    return tuple(map(exact, ordered, places)), names


def is_table(value: Any) -> bool:
    return is_sequence(value) or isinstance(value, Mapping) or is_frame(value)


def _entries(column: Any) -> list[Any]:
    if hasattr(column, "to_numpy"):
        column = column.to_numpy()
    return list(column) if is_sequence(column) else [column]
