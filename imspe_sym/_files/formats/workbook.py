"""Rows from an xlsx workbook, and a workbook from rows."""

import io
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import openpyxl

from ..._base.display import shown
from ..._base.errors import InputError
from ..tables.cells import is_number, plain
from ..tables.table import Declared, Row, Sheet, bounded_rows, declared_count, declared_noise

_SPREADSHEET_DIGITS = 15


def workbook_sheet(content: bytes, sheet: str | None, most: int) -> Sheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
                for cached in (True, False)
            )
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


def workbook_bytes(top: Sequence[Sequence[str]], rows: Sequence[Sequence[str]]) -> bytes:
    """The `top` rows are text, never formulas, and so are cells that a spreadsheet would round."""
    book = openpyxl.Workbook()
    for i, row in enumerate(top, 1):
        for j, text in enumerate(row, 1):
            book.active.cell(i, j, text).data_type = "s"
    for row in rows:
        book.active.append(list(map(_stored, row)))
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _stored(text: str) -> float | str:
    figures = text.lstrip("-").replace(".", "", 1)
    return float(text) if figures.isdigit() and len(figures) <= _SPREADSHEET_DIGITS else text


def _sheet(values: Any, formulas: Any, most: int) -> Sheet:
    for page in (values, formulas):
        page.reset_dimensions()
    top = [row for row in values.iter_rows(max_row=2, values_only=True) if row]
    rows = bounded_rows(_rows(values, formulas), most)
    lines = (" ".join(str(x) for x in row if x is not None) for row in values.values)
    sheet = Sheet(rows, "workbook", noise=declared_noise(lines))
    if len(top) == 2 and (count := declared_count(str(top[0][0]))):
        declared = Declared(count, ["" if name is None else str(name) for name in top[1]])
        return sheet._replace(rows=[row for row in rows if row.number > 2], declared=declared)
    above = enumerate(values.iter_rows(max_row=rows[0].number, values_only=True), 1) if rows else ()
    texts = [(n, [plain(str(x)).strip("# ") for x in row if x is not None]) for n, row in above]
    return sheet._replace(comments=[Row(n, cells) for n, cells in texts[:-1] if cells])


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    written = enumerate(formulas.iter_rows(values_only=True), 1)
    for number, row in enumerate(values.iter_rows(values_only=True), 1):
        # Reading the formulas doubles the time, and only a cell without a value needs them.
        sources = next(x for n, x in written if n == number) if None in row else row
        cells = []
        for value, source in zip(row, sources, strict=True):
            if value is None and source is not None:
                raise InputError(
                    f"Row {number} has the formula {shown(source)} without a saved value. Open the "
                    "workbook in a spreadsheet program and save it, or paste values."
                )
            text = "" if value is None else plain(str(value)).strip()
            if text.startswith("#") and not (text[1:].isupper() or text == "#"):
                break
            cells.append(text)
        if any(cells):
            yield Row(number, cells)


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells))
