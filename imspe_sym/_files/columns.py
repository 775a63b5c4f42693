"""Which columns of a table are factors, in which order, and why the others are not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from .._base.display import listing, shown
from .._base.errors import InputError
from .._exact.enclosure import sign
from .._model.model import Model
from .tables import headings
from .tables.cells import given_so_far, is_blank, is_meant_as_number, is_number, whole_numbers
from .tables.table import AmbiguityError, Table

_LABEL = re.compile(r"[^\W\d_]+[ _.-]?[0-9]+|[A-Za-z]|\[[0-9]+,\]")
_UNHEADED = "has no heading, so it may be an index or a factor"
_COORDINATES = {"x", "y", "z"}


class Role(Enum):
    """What a column looks like. The value is said to the user."""

    FACTOR = "a factor"
    INDEX = "an index"
    RUN = "a run number"
    RECORD = "bookkeeping"
    RESPONSE = "a response"
    TEXT = "text"
    EMPTY = "empty"
    UNASKED = "not a factor of the model"


@dataclass
class Column:
    """With `doubt`, the role is too weak a guess to act on unless the model agrees."""

    position: int
    heading: str
    cells: list[str]
    role: Role = Role.FACTOR
    doubt: str = ""

    @property
    def stem(self) -> str:
        return headings.stem(self.heading)

    @property
    def number(self) -> int | None:
        """The 2 of x2."""
        match = headings.NUMBERED.fullmatch(self.stem)
        return int(match[1]) if match else None

    @property
    def entries(self) -> Sequence[str]:
        return given_so_far(self.cells)

    @property
    def may_be_runs(self) -> bool:
        numbers = whole_numbers(self.cells) or []
        return self.number is None and len(numbers) > 2 and _counts(sorted(numbers))

    def __str__(self) -> str:
        return f"column {shown(self.heading) if self.heading else self.position + 1}"


class Choice(NamedTuple):
    """The factors' columns, their names, and what was guessed on the way."""

    columns: list[Column]
    names: tuple[str, ...] | None
    guesses: Sequence[str] = ()


def choose_columns(
    table: Table,
    model: Model | None,
    index_column: bool | None,
    asked: Sequence[str | int] | None,
    declared: bool = False,
    extra: Column | None = None,
) -> Choice:
    """`extra` holds the points' noise, masses or responses, so it is no factor."""
    columns = all_columns(table, declared)
    if asked is not None:
        chosen = positions(asked, [column.heading for column in columns])
        if extra and extra.position in chosen:
            raise InputError(f"Its {extra} cannot be a factor too. Leave it out of the factors.")
        return _named([columns[i] for i in chosen], model, declared)
    columns = [column for column in columns if not extra or column.position != extra.position]
    if not columns:
        raise InputError(f"It has nothing but {extra}. Add a column for each factor.")
    names, own = [column.heading for column in columns], (model and model.names) or ()
    found = [headings.find(name, names) for name in own]
    if extra and not all(found) and extra.heading in own:
        raise InputError(f"Its {extra} cannot be a factor too. Leave it out of the factors.")
    if found and all(len(matches) == 1 for matches in found):
        for i, column in enumerate(columns):
            column.role = Role.FACTOR if [i] in found else Role.UNASKED
    elif declared:
        for column in columns:
            column.role = Role.FACTOR if column.heading else Role.UNASKED
    else:
        _guess_roles(columns, table, model, extra)
        if index_column is not None:
            columns[0].role, columns[0].doubt = Role.FACTOR, ""
        columns = columns[bool(index_column) :]
        if not columns:
            raise InputError("Its only column is the index. Drop index_column= or --index-column.")
        return _settled(columns, model, trusts_all=index_column is False)
    kept = [column for column in columns if column.role is Role.FACTOR]
    return _named(kept, model, declared)._replace(guesses=_guesses(columns, kept))


def is_transposed(table: Table, model: Model | None, wanted: Sequence[str]) -> bool:
    """Whether the rows are labelled as factors are, and the shape agrees."""
    labels, header = table.column(0), [] if table.is_counted else table.header or []
    if not has_row_labels(table) or any(headings.find(name, header) for name in wanted):
        return False
    if wanted and all(headings.find(name, labels) for name in wanted):
        return True
    stems = [stem for stem in map(headings.stem, labels) if not _is_bookkeeping(stem)]
    has_axes = "x" in stems and set(stems) <= _COORDINATES
    is_numbered = has_axes or any(re.fullmatch(r"x[0-9]+", stem) for stem in stems)
    across, dimension = table.width - 1, model and model.dimension
    count = sum(not _is_response(stem, set(stems)) for stem in stems)
    # R heads the columns of a transposed table V1, V2, ….
    is_headed = bool(header) and not (is_numbered and header[-1] == f"V{across}")
    if is_headed or dimension == across != count:
        return False
    if not is_numbered and (count < 2 or all(map(_LABEL.fullmatch, labels))):
        return False
    if dimension == count != across or (across > count and (is_numbered or count < len(labels))):
        return True
    if is_numbered or across > count:
        raise AmbiguityError(
            f"The labels {listing(labels)} may name factors, one a row, or points. Pass "
            "transpose=True or False, or --transpose or --no-transpose."
        )
    return False


def has_row_labels(table: Table) -> bool:
    return table.width > 1 and all(
        label and not is_meant_as_number(label) and all(is_number(x) or is_blank(x) for x in cells)
        for _, (label, *cells) in table.body
    )


def all_columns(table: Table, declared: bool) -> list[Column]:
    header, width = table.header or [], table.width
    if len(header) == width - 1 and not declared:
        # R's write.table, and a printed data frame, give the index no heading.
        first = table.column(0)
        is_index = whole_numbers(first) is not None or not any(map(is_meant_as_number, first))
        is_even = all(len(row.cells) == width for row in table.body)
        header = ["", *header] if is_index and is_even else []
    return [
        Column(i, header[i] if i < len(header) else "", table.column(i))
        for i in range(max(width, len(header)))
    ]


def positions(asked: Sequence[str | int], names: Sequence[str]) -> list[int]:
    """Counted from 0, of the columns that are asked for by name or by position from 1."""
    found = []
    for entry in (part for listed in asked for part in _parts(listed, names)):
        is_digits = isinstance(entry, str) and re.fullmatch(r"[0-9]{1,9}", entry)
        if isinstance(entry, int) or (is_digits and entry not in names):
            matches = [int(entry) - 1] if 1 <= int(entry) <= len(names) else []
        else:
            matches = headings.find(entry, names)
        if len(matches) != 1:
            known = f"are {listing([n for n in names if n])}" if any(names) else "have no names"
            raise InputError(
                f"It has {'more than one' if matches else 'no'} column {shown(entry)}. Its columns "
                f"{known}; their positions are 1 to {len(names)}."
            )
        if matches[0] in found:
            raise InputError(f"The column {shown(entry)} is chosen twice. Name each factor once.")
        found += matches
    return found


def _parts(entry: str | int, names: Sequence[str]) -> Sequence[str | int]:
    """Unless a column is called so, a,b is two columns and 2-4 is three."""
    if isinstance(entry, int) or headings.find(entry, names):
        return [entry]
    if "," in entry.strip(", "):
        return [part for text in entry.split(",") if text for part in _parts(text.strip(), names)]
    ends = re.fullmatch(r"([0-9]{1,4})[-:]([0-9]{1,4})", entry)
    return (ends and range(int(ends[1]), int(ends[2]) + 1)) or [entry.removesuffix(",")]


def _guess_roles(
    columns: Sequence[Column], table: Table, model: Model | None, extra: Column | None
) -> None:
    if len(columns) == 1:
        return
    has_header = any(column.heading for column in columns)
    numbered = [column for column in columns if column.number is not None]
    stems = {column.stem for column in columns}
    for column in columns:
        group = table.groups[column.position] if column.position < len(table.groups) else ""
        if column.number is not None:
            continue
        if column.position == 0 and has_header and _is_index(column):
            _mark_index(column, columns, is_unheaded=len(table.header or ()) < table.width)
        elif column.position == 0 and not column.heading and all(c.heading for c in columns[1:]):
            column.role, column.doubt = Role.INDEX, _UNHEADED
        elif _is_response(column.stem, stems) or group.lower().startswith("response"):
            column.role = Role.RESPONSE
        elif not any(column.cells) and column.heading:
            column.role = Role.EMPTY
        elif headings.NOTES.fullmatch(column.stem):
            column.role = Role.RECORD if all(map(is_number, column.cells)) else Role.TEXT
        elif not any(is_meant_as_number(c) or headings.is_quantity(c) for c in column.entries):
            _mark_text(column, is_beside_numbered=len(numbered) > 1)
        else:
            _mark_run_number(column, columns, model)
    is_response = extra and extra.role is Role.RESPONSE
    _mark_last_columns([*columns, extra] if extra and is_response else columns, model, stems)
    # Beside x1 and x2, another name is seldom a factor.
    first = next((column for column in columns if column.role is Role.FACTOR), columns[0])
    if len(numbered) > 1 or first.stem == "x1":
        for column in columns:
            if column.role is Role.FACTOR and column.number is None:
                column.role, column.doubt = Role.UNASKED, "is not named like the factors"


def _is_index(column: Column) -> bool:
    is_text = not any(map(is_meant_as_number, column.entries))
    is_whole = whole_numbers(column.entries) is not None
    return bool(headings.ROW_NAME.fullmatch(column.stem)) and (is_whole or is_text)


def _mark_index(column: Column, columns: Sequence[Column], is_unheaded: bool) -> None:
    """A line that is one heading short of the columns may also be a title."""
    column.role = Role.INDEX
    if is_unheaded and any(other.number is None for other in columns[1:]):
        numbers = whole_numbers(column.cells)
        if numbers and not (len(columns) > 2 and _counts(numbers) and numbers[-1] >= 2):
            column.doubt = _UNHEADED


def _is_response(stem: str, stems: set[str]) -> bool:
    return bool(headings.RESPONSE.fullmatch(stem)) and not (stem == "y" and _has_axes(stems))


def _has_axes(stems: set[str]) -> bool:
    return "x" in stems or stems <= _COORDINATES


def _is_bookkeeping(stem: str) -> bool:
    kinds = (headings.BOOKKEEPING, headings.ROW_NAME, headings.MAYBE_ROW_NAME)
    return any(kind.fullmatch(stem) for kind in kinds)


def _mark_text(column: Column, is_beside_numbered: bool) -> None:
    is_labels = len(column.cells) > 1 and all(map(_LABEL.fullmatch, column.entries))
    if column.position == 0 and (is_labels or (_is_bookkeeping(column.stem) and column.heading)):
        column.role = Role.INDEX
    elif column.heading:
        column.role = Role.TEXT
        column.doubt = "" if is_beside_numbered else "holds text, which cannot be a factor"


def _mark_run_number(column: Column, columns: Sequence[Column], model: Model | None) -> None:
    numbers = whole_numbers(column.entries)
    if numbers is None:
        return
    if column.heading and _is_bookkeeping(column.stem):
        column.role = Role.RUN if len(set(numbers)) == len(numbers) else Role.RECORD
        # A staircase has a run, and a network has blocks: the name alone is not enough.
        is_plain = headings.BOOKKEEPING.fullmatch(column.stem) or column.stem == "index"
        is_placed = all(_is_bookkeeping(other.stem) for other in columns[: column.position])
        is_placed |= sum(other.number is not None for other in columns) > 1
        if not (_counts(sorted(numbers)) or (is_plain and is_placed)):
            column.doubt = "may be a run number or a factor"
        return
    is_spare = model is not None and model.dimension == len(columns) - 1
    is_long = (numbers[-1] >= 2 or is_spare) if column.position == 0 else len(numbers) > 2
    if not (_counts(numbers) and is_long):
        return
    others = [whole_numbers(other.cells) for other in columns if other is not column]
    is_level = all(values and max(values) <= numbers[-1] for values in others)
    if model is not None and model.dimension is None:
        # The domain decides, where the count is a plausible spread of points in it.
        factor = model.factors(1)[0]
        is_inside = sign(factor.high - numbers[-1]) != -1
        is_spread = sign(factor.high + factor.low - 2 * numbers[-1]) != 1
        if is_inside and (is_level or len(numbers) < 3 or (is_spread and not column.heading)):
            return
    if column.position == 0 or not is_level:
        column.role = Role.RUN
        column.doubt = f"counts {numbers[0]} to {numbers[-1]}, so it may be an index or a factor"


def _mark_last_columns(columns: Sequence[Column], model: Model | None, stems: set[str]) -> None:
    """Responses come after the factors. Dakota's may have any names."""
    factors = [column for column in columns if column.role is Role.FACTOR]
    responses = [column for column in columns if column.role is Role.RESPONSE]
    if len(factors) < 2:
        return
    last = factors[-1]
    # The f of a, b, …, f and the z of x, y, z go on a series.
    is_in_series = len(last.stem) == 1 and chr(ord(last.stem) - 1) in stems
    suspects = []
    if columns[0].stem == "evalid" and not responses:
        suspects = factors[(model and model.dimension) or -1 :]
    elif later := [
        c.position for c in responses if factors[0].position < c.position < last.position
    ]:
        suspects = [
            column for column in factors if column.position > min(later) and not column.number
        ]
    elif headings.MAYBE_RESPONSE.fullmatch(last.stem) and not (is_in_series or responses):
        is_sibling = re.sub("[0-9]", "", factors[-2].stem) == re.sub("[0-9]", "", last.stem)
        suspects = [] if is_sibling or (last.stem == "z" and "x" in stems) else [last]
    for column in suspects:
        column.role, column.doubt = Role.RESPONSE, "may be a response or a factor"


def _settled(columns: Sequence[Column], model: Model | None, trusts_all: bool) -> Choice:
    """The model's number of factors settles doubts, and may overrule a guess."""
    dimension = model and model.dimension
    sure = [column for column in columns if column.role is Role.FACTOR]
    doubtful = [column for column in columns if column.doubt]
    kept = list(sure)
    for more in (
        [column for column in doubtful if column.role is not Role.TEXT],
        [column for column in columns if column.role is Role.RESPONSE and not column.doubt],
        [c for c in columns if c.role in (Role.RUN, Role.RECORD) and not c.doubt],
    ):
        if len(kept) < (dimension or 1):
            kept += more
    if trusts_all and dimension is None:
        kept += [c for c in doubtful if c.role is Role.UNASKED and c not in kept]
        doubtful = [column for column in doubtful if column not in kept]
    if doubtful and len(kept) != dimension:
        column, first = doubtful[0], doubtful[0].position == 0
        if column.role is Role.RESPONSE and columns[0].stem == "evalid":
            raise AmbiguityError(
                f"Dakota does not mark its responses: {column} may be one, and so may those before "
                "it. Choose the factors with columns= or --columns."
            )
        raise AmbiguityError(
            f"Its {column} {column.doubt}. Choose the factors with columns= or --columns"
            + (", or pass index_column= or --index-column." if first else ".")
        )
    if len(kept) != dimension and sure:
        kept = sure
    kept = sorted(kept or columns, key=lambda column: column.position)
    if len({column.number for column in kept} - {None}) == len(kept):
        kept.sort(key=lambda column: column.number or 0)
    return _named(kept, model, False)._replace(guesses=_guesses(columns, kept))


def _named(kept: list[Column], model: Model | None, declared: bool) -> Choice:
    """The model's spelling of a name wins, so that "Speed (m/s)" can be its "speed"."""
    names = [column.heading for column in kept]
    found = [headings.find(name, names) for name in (model and model.names) or ()]
    if model and model.names and sorted(found) == [[i] for i in range(len(kept))]:
        return Choice(kept, tuple(model.names[found.index([i])] for i in range(len(kept))))
    if model and model.names and not any(found) and all(column.number for column in kept):
        return Choice(kept, None)
    return Choice(
        kept, tuple(names) if declared and all(names) else headings.factor_names_from(names)
    )


def _guesses(columns: Sequence[Column], kept: Sequence[Column]) -> list[str]:
    return [
        f"took {column} as a factor to fit the model, although it looks like {column.role.value}"
        if column in kept
        else f"skipped {column} ({column.role.value})"
        for column in columns
        if column.role is not Role.FACTOR and not (column in kept and column.doubt)
    ]


def _counts(numbers: Sequence[int]) -> bool:
    return numbers[0] <= 1 and list(numbers) == list(range(numbers[0], numbers[0] + len(numbers)))
