"""Writing new runs in the columns of a user's table, with its old rows or without them."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._base.errors import InputError
from .._base.storage import PathLike, as_path
from .._model.design import Design
from .runs import Runs
from .tables.cells import SIMPLE, is_blank, is_number, separator
from .tables.headings import as_text, from_text
from .tables.marks import is_doubtful
from .tables.table import Row, declaration
from .writing import DELIMITERS, OTHER_FORMATS, encoded

# A spreadsheet runs a cell that starts so. Signs alone, as in a ruler, are no formula.
_FORMULA = re.compile(r"\s*[-=+@](?![-=+_:\s]*$)")
# It may also split at another delimiter than ours, but not within quotes.
_SPLIT_OFF_FORMULA = re.compile(r"[,;\t|]\s*[-=+@]")


class _Grid(NamedTuple):
    """A table's rows as they are in its file, and how many empty columns come before it."""

    rows: list[Row]
    margin: int


def extended_table(runs: Runs, new: Design, path: PathLike) -> bytes:
    """The file with `new` below its last run. It is checked by reading it back."""
    delimiter, grid, new = _delimiter(runs, path), _grid(runs), new.named(runs.design.names)
    old = _old_rows(runs, grid, delimiter)
    end = 1 + [row.number for row in grid.rows].index(runs.reading.rows[-1].number)
    wanted = (*runs.design.points, *new.points), [*runs.responses, *[None] * len(new)]
    cause = "It would hold other runs."
    for is_padded in (False, True):
        added = _new_rows(runs, new, grid.margin, delimiter, is_padded)
        content = _content(runs, [*old[:end], *added, *old[end:]], delimiter)
        try:
            found = runs.like(content, **_changed_options(runs, delimiter))
        except InputError as error:
            cause = str(error).lstrip(": ")
            continue
        if (found.design.points, found.responses) == wanted:
            return content
    raise InputError(
        f"Cannot write {path}, which would not read back. {cause} Keep the table's own format, "
        "name the factors with --columns, or write only the new runs with --added."
    )


def added_table(runs: Runs, new: Design, path: PathLike) -> bytes:
    """The table's header, and `new` below it."""
    delimiter, margin, reading = _delimiter(runs, path), _grid(runs).margin, runs.reading
    names = [column.heading for column in reading.columns]
    # Columns that are still empty pass for a margin, but they too have headings.
    lines = (row.cells for row in reading.table.above if row.cells[margin:] == names)
    header = [as_text(x) if delimiter else x for x in next(lines, [""] * margin + names)]
    top = [[declaration(reading.sheet.declared.factors, None)]] if reading.sheet.declared else []
    top += [header] if any(header) else []
    return _content(runs, [*top, *_new_rows(runs, new, margin, delimiter, False)], delimiter)


def _delimiter(runs: Runs, path: PathLike) -> str:
    """The table's own wherever the suffix allows it, and "" for a workbook."""
    suffix, own = as_path(path).suffix.lower(), runs.reading.sheet.delimiter
    if suffix in OTHER_FORMATS:
        raise InputError(f"Cannot write a table to {path}. End it in .csv, .tsv, .txt or .xlsx.")
    if suffix == ".xlsx":
        return ""
    if DELIMITERS.get(suffix) == "\t" or (suffix in DELIMITERS and not own):
        return "\t"
    if own and not (own == " " and suffix == ".csv"):
        return own
    return ";" if _decimal_mark(runs) == "," else ","


def _decimal_mark(runs: Runs) -> str:
    reading = runs.reading
    read = [cell for row in reading.rows for cell in row.cells]
    columns = [column.cells for column in (*reading.factors, reading.extra) if column]
    pairs = zip((cell for row in zip(*columns, strict=True) for cell in row), read, strict=True)
    is_comma = any("," in b or (a != b and separator(a) == ".") for a, b in pairs)
    return runs.layout.decimal or ("," if is_comma else ".")


def _grid(runs: Runs) -> _Grid:
    reading = runs.reading
    sheet, body = reading.sheet, reading.table.body
    if runs.is_rebuilt:
        header = [as_text(column.heading) for column in reading.columns]
        rows = [Row(n, ["" if is_blank(x) else x for x in cells]) for n, cells in body]
        rows = [Row(n, cells + [""] * (len(header) - len(cells))) for n, cells in rows]
        return _Grid([Row(-1, header), *rows] if any(header) else rows, 0)
    first = next(row for row in sheet.rows if row.number == body[0].number)
    own, cut = (next(i for i, x in enumerate(row.cells) if x) for row in (first, body[0]))
    return _Grid(runs.written_rows(), own - cut)


def _old_rows(runs: Runs, grid: _Grid, delimiter: str) -> list[list[Any]]:
    reading = runs.reading
    if delimiter:
        rows = [list(map(str, row.cells)) for row in grid.rows]
        # Excel's first line names the delimiter, and may hold it.
        if reading.sheet.delimiter.join(rows[0]).lower() == f"sep={reading.sheet.delimiter}":
            rows[0] = ["sep=", ""]
        return rows
    if reading.sheet.format == "workbook" and not runs.is_rebuilt:
        return [row.cells for row in grid.rows]
    from .formats.workbook import stored

    # Text becomes numbers as the reader understood it, whatever its marks were.
    places = [grid.margin + c.position for c in (*reading.factors, reading.extra) if c]
    read = {row.number: dict(zip(places, row.cells, strict=True)) for row in reading.rows}
    mark = _decimal_mark(runs)

    def value(cell: str, as_read: str | None) -> Any:
        if as_read is not None and is_number(as_read):
            return stored(as_read.replace(",", "."))
        is_plain = SIMPLE.fullmatch(cell) and not is_doubtful(cell)
        number = stored(cell.replace(mark, ".")) if is_plain else cell
        return from_text(cell) if isinstance(number, str) else number

    return [
        [value(cell, read[number].get(k)) for k, cell in enumerate(cells)]
        if number in read
        else list(map(from_text, cells))
        for number, cells in grid.rows
    ]


def _new_rows(
    runs: Runs, new: Design, margin: int, delimiter: str, is_padded: bool
) -> list[list[Any]]:
    """`is_padded`: 1.125 is written 1.1250, so that its mark cannot be a thousands separator."""
    reading, mark = runs.reading, _decimal_mark(runs) if delimiter else "."
    rows = []
    for cells in new.named(runs.design.names).cells():
        row = ["NA" if delimiter == " " else ""] * (margin + len(reading.columns))
        for column, cell in zip(reading.factors, cells, strict=True):
            cell += "0" * (is_padded and is_doubtful(cell))
            row[margin + column.position] = cell.replace(".", mark) if "{" not in cell else cell
        rows.append(row)
    if delimiter:
        return rows
    from .formats.workbook import stored

    return [[x if is_padded and is_doubtful(x[:-1]) else stored(x) for x in row] for row in rows]


def _content(runs: Runs, rows: Sequence[Sequence[Any]], delimiter: str) -> bytes:
    if not delimiter:
        from .formats.workbook import workbook_bytes

        return workbook_bytes(rows, runs.reading.sheet.title)
    is_text = bool(runs.reading.sheet.delimiter)
    end = "\r\n" if is_text and re.search(rb"\r\0*\n", runs.content) else "\n"
    text = "".join(delimiter.join(_field(cell, delimiter) for cell in row) + end for row in rows)
    # In a code page that was only guessed, notes stay right if they keep their bytes.
    encoding = is_text and (runs.layout.encoding or runs.reading.sheet.code_page)
    try:
        return text.encode(encoding) if encoding else encoded(text)
    except UnicodeError:
        raise InputError(
            "The table's text cannot be kept, as its encoding is unknown. Give it with --encoding."
        ) from None


def _field(cell: str, delimiter: str) -> str:
    if _FORMULA.match(cell) and not (is_number(cell.strip()) and "{" not in cell):
        cell = f"'{cell}"
    if _SPLIT_OFF_FORMULA.search(cell) or any(mark in cell for mark in f'{delimiter}"\r\n'):
        return '"{}"'.format(cell.replace('"', '""'))
    return cell


def _changed_options(runs: Runs, delimiter: str) -> dict[str, Any]:
    """The options that held for the old file, and not for the new one."""
    sheet = runs.reading.sheet
    changes: dict[str, Any] = {"sheet": None}
    if runs.is_rebuilt:
        changes |= {"transpose": None, "header": None}
    if not (delimiter and sheet.delimiter):
        changes["encoding"] = None
    if not delimiter and sheet.format != "workbook":
        changes["decimal"] = None
    return changes
