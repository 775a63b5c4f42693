"""Reading a design file."""

import io
import numbers
import re
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

from .._base.display import shown
from .._base.errors import InputError, warn
from .._base.limits import MAX_FACTORS, MAX_FILE_BYTES, refuse_above
from .._base.storage import PathLike
from .._exact.enclosure import sign
from .._exact.numbers import is_sequence
from .._model.design import Design
from .._model.model import Model, as_model
from .arrays import NPY_MARK, archived_array, array_sheet
from .assumptions import doubts, marks_taken, remarks, unused_names
from .cells import is_meant_as_number, is_number
from .columns import Choice, choose_columns, has_row_labels, is_transposed
from .header import has_all
from .marks import check_single_column, without_separators
from .points import design_of
from .symbols import Symbols
from .table import AmbiguityError, Row, Sheet, Table, find_table, transposed, without_summaries
from .text import text_readings

_TEXT_FORMATS = ("delimited", "spaces")


class Layout(NamedTuple):
    """The options of `read_design`.

    With `columns_of`, the columns were chosen for another file of that width. They hold for this
    one only if it is as wide, and does not name the model's factors. With `symbols`, cells
    may have symbols, and they are added to it.
    """

    columns: Sequence[str | int] | None = None
    header: bool | None = None
    index_column: bool | None = None
    transpose: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns_of: int | None = None
    symbols: Symbols | None = None


class Reading(NamedTuple):
    """A design and its table. `guesses` deserve a warning, and `remarks` only a mention."""

    design: Design
    table: Table
    guesses: Sequence[str]
    remarks: Sequence[str]
    has_separators: bool


def read_design(
    path: PathLike | IO[Any],
    model: Model | None = None,
    *,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    index_column: bool | None = None,
    transpose: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Design:
    """Read a design from delimited text, xlsx, npy, or a pasted table or matrix, with every digit.

    `path` may also be an open file, such as `io.StringIO(text)`.

    The layout is detected, and the header names the factors. A column that is plainly a run number,
    a response or a note is skipped with a warning. A file that can be read in two ways is refused,
    unless `model` (by its names, its number of factors and its domain) or an option settles it:

    columns: the factors, by name or by position from 1.
    header: whether a first row of numbers is a header. False also ignores names that do not fit.
    index_column: whether the first column numbers the rows.
    transpose: whether each row is a factor, and each column a point.
    decimal: "." or ",".
    encoding: the text encoding.
    sheet: the name of a workbook's sheet, or of an array in an npz file.
    """
    layout = Layout(_checked(columns), header, index_column, transpose, decimal, encoding, sheet)
    if hasattr(path, "read"):
        source, content = str(getattr(path, "name", "the table")), _stream_content(path)
    else:
        source, content = str(path), file_content(path)
    if isinstance(content, str):
        content, layout = content.encode(errors="replace"), layout._replace(encoding="utf-8")
    reading = parse_design(content, model, layout, source)
    if reading.guesses:
        said = "; ".join(reading.guesses)
        remedy = " Pass columns= to choose the factors." * ("column" in said and "=" not in said)
        warn(f"{source}: {said}.{remedy}")
    return reading.design


def _stream_content(file: Any) -> bytes | str:
    try:
        return file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the open file: {error}. Pass its path.") from None


def file_content(path: PathLike) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (TypeError, ValueError):
        raise InputError(f"{shown(path)} is not the path of a design file.") from None


def parse_design(content: bytes, model: Model | None, layout: Layout, source: str) -> Reading:
    """`source` opens any error message."""
    try:
        model = None if model is None else as_model(model)
        if layout.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {shown(layout.decimal)}.")
        return _best_reading(_sheets(content, layout), model, layout)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _checked(columns: Any) -> list[str | int] | None:
    if columns is None:
        return None
    listed = list(columns) if is_sequence(columns) else [columns]
    is_valid = [isinstance(c, str | numbers.Integral) and not isinstance(c, bool) for c in listed]
    if not (listed and all(is_valid)):
        raise InputError(f"columns must be names or positions from 1, not {shown(columns)}.")
    return [str(entry) if isinstance(entry, str) else int(entry) for entry in listed]


def _sheets(content: bytes, layout: Layout) -> list[Sheet]:
    """The format is told by the content, whatever the file is called."""
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"It is larger than the limit of {MAX_FILE_BYTES >> 20} MB.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("It is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if content.startswith(NPY_MARK):
        return [array_sheet(content)]
    if not content.startswith(b"PK\x03\x04"):
        return text_readings(content, layout.encoding)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"It unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MB.")
            names = archive.namelist()
            if names and all(name.endswith(".npy") for name in names):
                return [archived_array(archive, layout.sheet)]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError) as error:
        raise InputError(f"It is not a readable xlsx or npz file ({error}).") from None
    if "[Content_Types].xml" not in names:
        kind = "an OpenDocument file" if "content.xml" in names else "a zip archive"
        raise InputError(f"It is {kind}. Save the design as xlsx or CSV.")
    from .workbook import workbook_sheet  # openpyxl is slow to import.

    return [workbook_sheet(content, layout.sheet)]


def _best_reading(sheets: Sequence[Sheet], model: Model | None, layout: Layout) -> Reading:
    """Rows such as 0,5 are one decimal or two integers. Take the reading with the best evidence."""

    def evidence(reading: Reading) -> tuple[bool, ...]:
        design, table = reading.design, reading.table
        cells = [cell for row in table.body for cell in row.cells]
        return (
            layout.decimal == "," and any("," in cell for cell in cells),
            not any(re.fullmatch(r"0[0-9]+|0[0-9]{2}[.,][0-9]*", cell) for cell in cells),
            len(table.header or ()) == len(table.body[0].cells) > 1,
            model is not None and _fits(design, model),
            design.dimension == 1 and bool(re.fullmatch(r"\w+", ",".join(table.header or ()))),
            not reading.has_separators,
        )

    # A reading that waits for an option still competes, or its rival would win unopposed.
    readings: list[tuple[Reading, InputError | None]] = []
    errors: list[InputError] = []
    for sheet in sheets:
        try:
            try:
                readings.append((_read(sheet, model, layout), None))
            except AmbiguityError as error:
                if len(sheets) == 1:
                    raise
                whole = range(1, find_table(sheet, layout.header, ()).width + 1)
                forced = layout._replace(columns=whole, columns_of=None, transpose=False)
                readings.append((_read(sheet, model, forced), error))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[-1]
    best = max(evidence(reading) for reading, _ in readings)
    kept = [(reading, doubt) for reading, doubt in readings if evidence(reading) == best]
    if len({reading.design for reading, _ in kept}) > 1:
        row = max((reading.table.body[0] for reading, _ in kept), key=lambda row: len(row.cells))
        raise InputError(
            f"Row {row.number}, {shown(','.join(row.cells))}, may hold a decimal comma or separate "
            "coordinates. Add a header, or pass decimal= or --decimal."
        )
    reading, doubt = kept[0]
    if doubt:
        raise doubt
    return reading


def _read(sheet: Sheet, model: Model | None, layout: Layout) -> Reading:
    asked, own = layout.columns, (model and model.names) or ()
    wanted = [name for name in asked or () if isinstance(name, str) and not name.isdigit()]
    if not wanted or (own and layout.columns_of):
        wanted = list(own)
    table = find_table(sheet, layout.header, wanted)
    guesses = []
    if layout.transpose or (layout.transpose is None and is_transposed(table, model, wanted)):
        table = transposed(table)
        guesses += [] if layout.transpose else ["took each row as a factor, by its label"]
    table = without_summaries(table)
    is_named = own and has_all(own, table.header or ())
    if layout.columns_of and (is_named or table.width != layout.columns_of):
        asked = None
    if asked is None:
        refuse_above(table.width - 1, MAX_FACTORS, "factors")
    index_column = layout.index_column
    if index_column is None and layout.transpose is False and has_row_labels(table):
        index_column = True
    choice = choose_columns(table, model, index_column, asked, bool(sheet.declared))
    is_chosen, is_text = asked is not None or bool(sheet.declared), sheet.format in _TEXT_FORMATS
    if not (is_chosen or choice.names or layout.header is False):
        guesses += unused_names(table, choice, own)
    cells = _factor_rows(table, choice, sheet.format == "spaces")
    if is_text and not (layout.decimal or (model and model.dimension == 1)):
        check_single_column(table)
    if not table.header and len(cells) > 1:
        _check_first_row(cells)

    def fits(rows: list[Row]) -> bool:
        return model is not None and _fits(design_of(rows, choice.names, layout.symbols), model)

    body = without_separators(cells, table, layout.decimal, is_text, fits)
    design = design_of(body, choice.names, layout.symbols)
    guesses += [*choice.guesses, *doubts(table, choice, is_chosen)]
    said = list(remarks(sheet, table, choice, is_chosen))
    if not layout.decimal:
        guesses += marks_taken(cells, body, is_in_doubt=True)
        said += marks_taken(cells, body, is_in_doubt=False)
    return Reading(design, table, guesses, said, body != cells)


def _factor_rows(table: Table, choice: Choice, is_spaced: bool) -> list[Row]:
    positions, width = [column.position for column in choice.columns], table.width
    if positions == list(range(width)):
        return table.body
    # Without delimiters or headings, a gap would move cells into the wrong columns.
    is_aligned = len(table.header or ()) >= width and not (
        is_spaced and any(map(is_number, table.column(width - 1)))
    )
    if not is_aligned and (short := [row for row in table.body if len(row.cells) < width]):
        raise InputError(
            f"The rows are ragged: row {short[0].number} has {len(short[0].cells)} cell(s), but "
            f"another has {width}. Give every row the same columns."
        )
    cells = (column.cells for column in choice.columns)
    return [Row(row.number, kept) for row, *kept in zip(table.body, *cells, strict=True)]


def _check_first_row(body: Sequence[Row]) -> None:
    (number, top), below = body[0], body[1].cells
    for k, cell in enumerate(top, 1):
        if cell and not is_meant_as_number(cell) and all(map(is_number, below)):
            raise InputError(
                f"Row {number}, x{k}: {shown(cell)} is not a number. Correct it, or if the row is "
                "a header pass header=True or --header yes."
            )


def _fits(design: Design, model: Model) -> bool:
    if set(design.names or ()) == set(model.names or ()):
        model = model.ordered(design.names)
    return model.dimension in (None, design.dimension) and all(
        sign(x - factor.low) != -1 and sign(x - factor.high) != 1
        for point in design.centers
        for x, factor in zip(point, model.factors(design.dimension), strict=True)
    )
