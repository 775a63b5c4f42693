"""Which columns of a table are factors, and in which order."""

import itertools
import re
from collections.abc import Sequence

from .._model.display import shown
from .._model.enclosure import sign
from .._model.errors import InputError
from .._model.model import Model
from .cells import is_meant_as_number
from .table import Row, Table

_INDEX_NAME = re.compile(
    r"|#|unnamed: ?0|\.\.\.1|index|idx|id|row(\.?names?)?|run|point|obs|label|name|no\.?|nr\.?",
    re.IGNORECASE,
)
_FACTOR_NAME = re.compile(r"[xv][_ .]?([0-9]{1,4})", re.IGNORECASE)
_NOTES_NAME = re.compile(r"(note|comment|remark|label|name|description|status)s?", re.IGNORECASE)
_LABEL = re.compile(r"[^\W\d_]+[ _.-]?[0-9]+|[A-Za-z]|\[[0-9]+,\]")


def factor_rows(table: Table, model: Model | None, index_column: bool | None) -> list[Row]:
    """The rows without an index or notes, and with columns named x1, x2, … in that order."""
    dimension = model.dimension if model else None
    skip = int(_has_index(table, model) if index_column is None else index_column)
    body = [Row(row.number, row.cells[skip:]) for row in table.body]
    width = max(len(row.cells) for row in body)
    header = table.header or []
    names = header[skip:] if len(header) > width else header
    numbers = {i: int(m[1]) for i, name in enumerate(names) if (m := _FACTOR_NAME.fullmatch(name))}
    if len(names) < width or not (numbers or len(names) == width):
        return body

    def column(i: int) -> list[str]:
        return [row.cells[i] if i < len(row.cells) else "" for row in body]

    others = [i for i in range(len(names)) if i not in numbers]
    notes = [
        i
        for i in others
        if (len(numbers) > 1 or _NOTES_NAME.fullmatch(names[i]))
        and not any(map(is_meant_as_number, column(i)))
    ]
    # pandas' reset_index leaves a second index, under this name.
    notes += [
        i for i in others if skip and names[i] == "index" and all(map(str.isdigit, column(i)))
    ]
    kept = [i for i in range(len(names)) if i not in notes]
    if len(numbers) == dimension or len(numbers) == len(kept):
        kept = sorted(numbers, key=numbers.__getitem__)
    elif len(numbers) > 1 and dimension is None and index_column is not False:
        extra = next(names[i] for i in kept if i not in numbers)
        raise InputError(
            f"The column {shown(extra)} is not named like the factors. Name it like them, remove "
            "it, or give the model one θ for each factor."
        )
    if kept == list(range(width)) or not kept:
        return body
    return [
        Row(row.number, list(cells)) for row, *cells in zip(body, *map(column, kept), strict=True)
    ]


def _has_index(table: Table, model: Model | None) -> bool:
    header, width = table.header or [], max(len(row.cells) for row in table.body)
    column = [row.cells[0] for row in table.body]
    is_whole = all(re.fullmatch(r"[0-9]{1,15}", cell) for cell in column)
    is_text = not any(map(is_meant_as_number, column))
    dimension = model.dimension if model else None
    if width < 2:
        return False
    if len(header) >= width and _INDEX_NAME.fullmatch(header[0]):
        return is_whole or is_text
    if dimension == width or (len(header) >= width and _FACTOR_NAME.fullmatch(header[0])):
        return False
    # R's write.table, and a printed data frame, give the index no heading.
    is_unheaded = len(header) == width - 1
    if is_unheaded and (is_whole or is_text) and all(map(_FACTOR_NAME.fullmatch, header)):
        return True
    if is_text:
        return len(column) > 1 and all(map(_LABEL.fullmatch, column))
    if not (is_whole and _counts(column)):
        return False
    if dimension is not None:
        return dimension == width - 1
    last = int(column[-1])
    if is_unheaded and width > 2:
        if last >= 2:
            return True
    elif last < 2 or (model and not is_unheaded and sign(model.factors(1)[0].high - last) != -1):
        return False
    raise InputError(
        f"Its first column counts {column[0]} to {last}, so it may be an index or a factor. Add a "
        "header such as 'index, x1, x2', or pass index_column= or --index-column."
    )


def _counts(column: Sequence[str]) -> bool:
    numbers = list(map(int, column))
    return numbers[0] <= 1 and all(b == a + 1 for a, b in itertools.pairwise(numbers))
