"""Rows from an xlsx workbook, and a workbook from rows."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import openpyxl

from .._model.display import shown
from .._model.errors import InputError
from .._model.limits import MAX_FILE_BYTES
from .cells import is_number, plain
from .table import Row, bounded_rows

_SPREADSHEET_DIGITS = 15


def workbook_rows(content: bytes, sheet: str | None) -> list[Row]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"It unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MB.")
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
                name: bounded_rows(_rows(values[name], formulas[name]))
                for name in (names if sheet is None else [sheet])
            }
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in openpyxl in many ways.
        raise InputError(f"It is not a readable xlsx workbook ({error}). Save it again.") from None
    with_numbers = [name for name, rows in pages.items() if any(map(_has_numbers, rows))]
    if len(with_numbers) > 1:
        raise InputError(
            f"The sheets {shown(with_numbers)} all hold numbers. Name one with sheet= or --sheet."
        )
    return pages[with_numbers[0]] if with_numbers else []


def workbook_bytes(rows: Sequence[Sequence[str]]) -> bytes:
    """Cells that a spreadsheet would round are stored as text."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(map(_stored, row)))
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _stored(text: str) -> float | str:
    figures = text.lstrip("-").replace(".", "", 1)
    return float(text) if figures.isdigit() and len(figures) <= _SPREADSHEET_DIGITS else text


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    for page in (values, formulas):
        page.reset_dimensions()
    pairs = zip(
        values.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=True
    )
    for number, (row, sources) in enumerate(pairs, 1):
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
