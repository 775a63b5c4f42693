"""Rows from an xlsx workbook, and a workbook from rows."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from ..._base.display import shown
from ..._base.errors import InputError
from ..tables.cells import is_number, plain
from ..tables.table import Declared, Row, Sheet, bounded_rows, declared_count, declared_noise

_SPREADSHEET_DIGITS = 15


def workbook_sheet(content: bytes, sheet: str | None, most: int) -> Sheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions.
            values, formulas = (_opened(content, cached) for cached in (True, False))
            names = [page.title for page in values.worksheets]
            if sheet is not None and sheet not in names:
                raise InputError(f"It has no sheet {shown(sheet)}. Choose from {shown(names)}.")
            pages = {
                name: _sheet(values[name], formulas[name], most)
                for name in (names if sheet is None else [sheet])
            }
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in openpyxl in many ways.
        raise InputError(f"It is not a readable xlsx workbook ({error}). Save it again.") from None
    with_numbers = [name for name, page in pages.items() if any(map(_has_numbers, page.rows))]
    if len(with_numbers) > 1:
        raise InputError(
            f"The sheets {shown(with_numbers)} all hold numbers. Name one with sheet= or --sheet."
        )
    return pages[with_numbers[0]] if with_numbers else Sheet([], "workbook")


def stored_rows(content: bytes, title: str) -> list[Row]:
    """A sheet's rows with their own values: numbers, dates and text. A formula gives its result."""
    with warnings.catch_warnings(action="ignore"):
        page = _opened(content, cached=True)[title]
        page.reset_dimensions()
        rows = list(page.values)
    return [Row(n, ["" if x is None else x for x in row]) for n, row in enumerate(rows, 1)]


def has_more_than_a_table(content: bytes) -> bool:
    """Whether several sheets are in use, or cells have comments. A damaged file may have either."""
    try:
        with warnings.catch_warnings(action="ignore"):
            pages = openpyxl.load_workbook(io.BytesIO(content)).worksheets
    except Exception:
        return True
    cells = [[cell for row in page.iter_rows() for cell in row] for page in pages]
    used = sum(any(cell.value is not None for cell in own) for own in cells)
    return used > 1 or any(cell.comment for own in cells for cell in own)


def workbook_bytes(rows: Sequence[Sequence[Any]], title: str = "") -> bytes:
    """Text stays text, and is never a formula."""
    book = openpyxl.Workbook()
    book.active.title = title or book.active.title
    for i, row in enumerate(rows, 1):
        for j, value in enumerate(row, 1):
            if isinstance(value, float):
                # Given the float itself, openpyxl would write only 16 of its digits.
                book.active.cell(i, j, repr(value).removesuffix(".0")).data_type = "n"
            elif not isinstance(value, str):
                book.active.cell(i, j, value)
            elif ILLEGAL_CHARACTERS_RE.search(value):
                raise InputError(f"A workbook cannot hold the text {shown(value)}. Write CSV.")
            elif value:
                book.active.cell(i, j, value).data_type = "s"
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def stored(text: str) -> float | str:
    """A number, unless a spreadsheet would round it or drop its leading zeros, as of 007."""
    is_plain = re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+][0-9]{1,2})?", text)
    return float(text) if is_plain and sum(map(str.isdigit, text)) <= _SPREADSHEET_DIGITS else text


def _opened(content: bytes, cached: bool) -> Any:
    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=cached)


def _sheet(values: Any, formulas: Any, most: int) -> Sheet:
    for page in (values, formulas):
        page.reset_dimensions()
    top = [row for row in values.iter_rows(max_row=2, values_only=True) if row]
    rows = bounded_rows(_rows(values, formulas), most)
    lines = (" ".join(str(x) for x in row if x is not None) for row in values.values)
    sheet = Sheet(rows, "workbook", noise=declared_noise(lines), title=values.title)
    if len(top) == 2 and (count := declared_count(str(top[0][0]))):
        declared = Declared(count, ["" if name is None else str(name) for name in top[1]])
        return sheet._replace(rows=[row for row in rows if row.number > 2], declared=declared)
    above = enumerate(values.iter_rows(max_row=rows[0].number, values_only=True), 1) if rows else ()
    texts = [(n, [plain(str(x)).strip("# ") for x in row if x is not None]) for n, row in above]
    return sheet._replace(comments=[Row(n, cells) for n, cells in texts[:-1] if cells])


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    written, span = enumerate(formulas.iter_rows(values_only=True), 1), range(0)
    for number, row in enumerate(values.iter_rows(values_only=True), 1):
        # Reading the formulas doubles the time, and only a cell without a value needs them.
        sources = next(x for n, x in written if n == number) if None in row else row
        cells: list[str] = []
        for value, source in zip(row, sources, strict=True):
            if value is None and source is not None:
                raise InputError(
                    f"Row {number} has the formula {shown(source)} without a saved value. Open the "
                    "workbook in a spreadsheet program and save it, or paste values."
                )
            text = "" if value is None else plain(str(value)).strip()
            if text.startswith("#") and not (text[1:].isupper() or text == "#"):
                # Between the columns of a table it is a note, and the numbers behind it count.
                behind = row[len(cells) + 1 : span.stop]
                if not (len(cells) > span.start and any(is_number(str(x)) for x in behind)):
                    break
            cells.append(text)
        if filled := [k for k, cell in enumerate(cells) if cell]:
            span = max(span, range(filled[0], filled[-1] + 1), key=len)
            yield Row(number, cells)


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells))
