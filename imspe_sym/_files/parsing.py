"""From a file's bytes to a design, samples or runs: the steps, and the choice between readings."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

from .._base.display import Names, shown
from .._base.errors import InputError
from .._base.limits import MAX_FACTORS, MAX_FILE_BYTES, MAX_POINTS, MAX_SAMPLES, refuse_above
from .._exact.enclosure import sign
from .._model.design import Design
from .._model.model import Model, as_model
from .._model.samples import Samples
from .assumptions import doubts, marks_taken, remarks, unasked_masses, unasked_noise, unused_names
from .columns import (
    Choice,
    Column,
    Role,
    all_columns,
    choose_columns,
    has_row_labels,
    is_transposed,
    positions,
)
from .formats.arrays import NPY_MARK, archived_array, array_sheet
from .formats.text import text_readings
from .points import design_of, runs_of, samples_of
from .tables import headings
from .tables.cells import is_meant_as_number, is_number
from .tables.header import has_all
from .tables.marks import check_single_column, is_doubtful, without_separators
from .tables.symbols import Symbols
from .tables.table import (
    AmbiguityError,
    Row,
    Sheet,
    Table,
    find_table,
    transposed,
    without_summaries,
)

Points = TypeVar("Points", bound=Design | Samples)
_TEXT_FORMATS = ("delimited", "spaces")

# Workbooks and npz files start so.
ZIP_MARK = b"PK\x03\x04"


class Kind(NamedTuple, Generic[Points]):
    """What a file holds. One extra column may have a number for each point.

    extra: what those numbers are.
    most: the limit on points.
    build: makes them from the factors' cells, their names, the extra cells and the symbols.
    unasked: what to say of a column that was not given as the extra one, if it looks like it.
    """

    extra: str
    most: int
    build: Callable[[Sequence[Row], Names | None, Sequence[str] | None, Symbols | None], Points]
    unasked: Callable[[Column, bool], str | None] = lambda *_: None


DESIGN = Kind("noise", MAX_POINTS, design_of, unasked_noise)
SAMPLES = Kind("masses", MAX_SAMPLES, samples_of, unasked_masses)
CANDIDATES = Kind("", MAX_SAMPLES, samples_of)
RUNS = Kind("responses", MAX_POINTS, runs_of)


class Layout(NamedTuple):
    """The options of `read_design`.

    With `columns_of`, the columns were chosen for another file of that width. They hold for this
    one only if it is as wide, and does not name the model's factors. With `symbols`, cells
    may have symbols, and they are added to it. `extra` is the column of the noise, the masses or
    the responses. With `may_lack_extra`, it too was chosen for that other file.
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
    extra: str | int | None = None
    may_lack_extra: bool = False


class Reading(NamedTuple, Generic[Points]):
    """Points and their table. `guesses` deserve a warning, and `remarks` only a mention.

    columns: every column of the table. `factors` and `extra` are among them.
    rows: the cells of those two, in that order, without thousands separators.
    """

    points: Points
    table: Table
    guesses: Sequence[str]
    remarks: Sequence[str]
    has_separators: bool
    extra: Column | None
    sheet: Sheet
    columns: Sequence[Column]
    factors: Sequence[Column]
    rows: Sequence[Row]
    is_transposed: bool


def parse(
    kind: Kind[Points], content: bytes, model: Model | None, layout: Layout, source: str
) -> Reading[Points]:
    """`source` opens any error message."""
    try:
        model = None if model is None else as_model(model)
        if layout.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {shown(layout.decimal)}.")
        return _best_reading(kind, _sheets(content, layout, kind.most), model, layout)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _sheets(content: bytes, layout: Layout, most: int) -> list[Sheet]:
    """The format is told by the content, whatever the file is called."""
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"It is larger than the limit of {MAX_FILE_BYTES >> 20} MB.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("It is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if content.startswith(NPY_MARK):
        return [array_sheet(content, most)]
    if not content.startswith(ZIP_MARK):
        return text_readings(content, layout.encoding, most)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"It unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MB.")
            names = archive.namelist()
            if names and all(name.endswith(".npy") for name in names):
                return [archived_array(archive, layout.sheet, most)]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError) as error:
        raise InputError(f"It is not a readable xlsx or npz file ({error}).") from None
    if "[Content_Types].xml" not in names:
        kind = "an OpenDocument file" if "content.xml" in names else "a zip archive"
        raise InputError(f"It is {kind}. Save the table as xlsx or CSV.")
    from .formats.workbook import workbook_sheet  # openpyxl is slow to import.

    return [workbook_sheet(content, layout.sheet, most)]


def _best_reading(
    kind: Kind[Points], sheets: Sequence[Sheet], model: Model | None, layout: Layout
) -> Reading[Points]:
    """Rows such as 0,5 are one decimal or two integers. Take the reading with the best evidence."""
    if len(sheets) == 1:
        return _read(kind, sheets[0], model, layout)

    def evidence(reading: Reading[Points]) -> tuple[bool, ...]:
        points, table = reading.points, reading.table
        cells = [cell for row in table.body for cell in row.cells]
        return (
            layout.decimal == "," and any("," in cell for cell in cells),
            not any(re.fullmatch(r"0[0-9]+|0[0-9]{2}[.,][0-9]*", cell) for cell in cells),
            len(table.header or ()) == len(table.body[0].cells) > 1,
            model is not None and _fits(points, model),
            points.dimension == 1 and bool(re.fullmatch(r"\w+", ",".join(table.header or ()))),
            not reading.has_separators,
            any(row.cells == table.header for row in reading.sheet.rows[:1]) and table.width > 2,
        )

    # A reading that waits for an option still competes, or its rival would win unopposed.
    readings: list[tuple[Reading[Points], InputError | None]] = []
    errors: list[InputError] = []
    for sheet in sheets:
        try:
            try:
                readings.append((_read(kind, sheet, model, layout), None))
            except AmbiguityError as error:
                whole = range(1, find_table(sheet, layout.header, ()).width + 1)
                forced = layout._replace(columns=whole, columns_of=None, transpose=False)
                readings.append((_read(kind, sheet, model, forced._replace(extra=None)), error))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[-1]
    scores = [evidence(reading) if len(readings) > 1 else () for reading, _ in readings]
    kept = [pair for pair, score in zip(readings, scores, strict=True) if score == max(scores)]
    if any(reading.points != kept[0][0].points for reading, _ in kept[1:]):
        row = max((reading.table.body[0] for reading, _ in kept), key=lambda row: len(row.cells))
        raise InputError(
            f"Row {row.number}, {shown(','.join(row.cells))}, may hold a decimal comma or separate "
            "coordinates. Add a header, or pass decimal= or --decimal."
        )
    reading, doubt = kept[0]
    if doubt:
        raise doubt
    return reading


def _read(kind: Kind[Points], sheet: Sheet, model: Model | None, layout: Layout) -> Reading[Points]:
    asked, own = layout.columns, (model and model.names) or ()
    if kind is DESIGN and sheet.noise and (layout.extra is None or layout.may_lack_extra):
        layout = layout._replace(extra=sheet.noise, may_lack_extra=False)
    table, is_turned = _table(kind, sheet, model, layout)
    guesses = ["took each row as a factor, by its label"] * (is_turned and not layout.transpose)
    is_named = own and has_all(own, table.header or ())
    if layout.columns_of and (is_named or table.width != layout.columns_of):
        asked = None
    if asked is None:
        refuse_above(table.width - 1, MAX_FACTORS, "factors")
    index_column = layout.index_column
    if index_column is None and layout.transpose is False and has_row_labels(table):
        index_column = True
    is_chosen, is_text = asked is not None or bool(sheet.declared), sheet.format in _TEXT_FORMATS

    columns = all_columns(table._replace(header=_header(sheet, table)), bool(sheet.declared))
    if kind is RUNS and layout.extra and sheet.delimiter == ",":
        _check_overflow(_header(sheet, table), table.body, layout.extra)
    extra = _extra_column(sheet, columns, layout)
    if extra and kind is RUNS:
        extra.role = Role.RESPONSE
    suspects = [] if extra else [c for c in columns if not headings.find(c.heading, own)]
    is_settled = is_chosen or layout.columns is not None
    hints = {c.position: hint for c in suspects if (hint := kind.unasked(c, is_settled))}
    try:
        choice = choose_columns(table, model, index_column, asked, bool(sheet.declared), extra)
    except AmbiguityError as error:
        raise AmbiguityError(
            " Or, ".join([str(error), *(f"{x}." for x in hints.values())])
        ) from None
    if sheet.noise and not asked and any(c.heading == sheet.noise for c in choice.columns):
        raise AmbiguityError(
            f"A comment says that its column {shown(sheet.noise)} holds noise, and so no factor. "
            "Choose the factors with columns= or --columns."
        )
    if not (is_chosen or choice.names or layout.header is False):
        guesses += unused_names(table, choice, own)
    cells = _kept_rows(sheet, table, choice, extra)
    if is_text and not (layout.decimal or (model and model.dimension == 1)):
        check_single_column(table)
    if not table.header and len(cells) > 1:
        _check_first_row(cells)

    def built(rows: list[Row]) -> Points:
        if extra is None:
            return kind.build(rows, choice.names, None, layout.symbols)
        factors = [Row(row.number, row.cells[:-1]) for row in rows]
        return kind.build(factors, choice.names, [row.cells[-1] for row in rows], layout.symbols)

    def fits(rows: list[Row]) -> bool:
        # The domain says nothing of a noise variance such as 1.125, nor of a file that we wrote.
        if model is None or sheet.noise:
            return False
        is_open = any(is_doubtful(cell) for column in choice.columns for cell in column.cells)
        return is_open and _fits(built(rows), model)

    body = without_separators(cells, table, layout.decimal, is_text, fits)
    guesses += [*choice.guesses, *doubts(table, choice, is_chosen)]
    said = list(remarks(sheet, table, choice, extra, is_chosen))
    # Whoever chose this very file's factors is only reminded of what that leaves out.
    is_own_choice = bool(sheet.declared) or (is_chosen and not layout.columns_of)
    chosen = {column.position for column in choice.columns if is_own_choice}
    (said if asked else guesses).extend(hint for i, hint in hints.items() if i not in chosen)
    if not layout.decimal:
        guesses += marks_taken(cells, body, is_in_doubt=True)
        said += marks_taken(cells, body, is_in_doubt=False)
    parts = sheet, columns, choice.columns, body, is_turned
    return Reading(built(body), table, guesses, said, body != cells, extra, *parts)


def _table(
    kind: Kind[Points], sheet: Sheet, model: Model | None, layout: Layout
) -> tuple[Table, bool]:
    """With one point a row, and whether it had to be transposed for that."""

    def names_among(entries: Sequence[str | int | None]) -> list[str]:
        return [entry for entry in entries if isinstance(entry, str) and not entry.isdigit()]

    wanted, own = names_among(layout.columns or ()), (model and model.names) or ()
    if not wanted or (own and layout.columns_of):
        wanted = list(own)
    wanted += [] if layout.may_lack_extra else names_among([layout.extra])
    table = find_table(sheet, layout.header, wanted)
    if layout.transpose or (layout.transpose is None and is_transposed(table, model, wanted)):
        open_ended = names_among([layout.extra]) if kind is RUNS else []
        return without_summaries(transposed(table, kind.most, open_ended)), True
    return without_summaries(table), False


def _header(sheet: Sheet, table: Table) -> list[str]:
    """Below a declaration, the table's own header has only the factors."""
    return list(sheet.declared.header if sheet.declared else table.header or ())


def _extra_column(sheet: Sheet, columns: Sequence[Column], layout: Layout) -> Column | None:
    asked, names = layout.extra, [column.heading for column in columns]
    if asked is not None and layout.may_lack_extra:
        is_as_wide = isinstance(asked, int) and len(columns) == layout.columns_of
        asked = (
            asked
            if is_as_wide or (isinstance(asked, str) and headings.find(asked, names))
            else None
        )
    if asked is None:
        return None
    first, *others = positions([asked], names)
    if others:
        raise InputError(f"{shown(asked)} is more than one column. Name a single one.")
    if sheet.declared and first < sheet.declared.factors:
        raise InputError(f"Row 1 declares that {columns[first]} is a factor. Move it behind them.")
    return columns[first]


def _check_overflow(header: Sequence[str], body: Sequence[Row], response: str | int) -> None:
    """A response typed as 3,2 in a file with commas between its cells would be read as 3."""
    found = [response - 1] if isinstance(response, int) else headings.find(response, header)
    if len(found) != 1 or not 0 <= found[0] < len(header):
        return
    long = {n: ",".join(cells[found[0] :][:2]) for n, cells in body if len(cells) > len(header)}
    split = [n for n, text in long.items() if re.fullmatch(r"[-+]?[0-9]+,[0-9]+", text)]
    # If every row is too long, the first column may be an index without a heading.
    if split and (len(long) < len(body) or len(split) == len(body)):
        raise InputError(
            f"Row {split[0]} has more cells than the header, so its response may be "
            f"{shown(long[split[0]])}. Write that without a comma, or give each column a heading."
        )


def _kept_rows(sheet: Sheet, table: Table, choice: Choice, extra: Column | None) -> list[Row]:
    """The factors' cells, and then the extra one."""
    kept, width = [*choice.columns, extra] if extra else choice.columns, table.width
    if [column.position for column in kept] == list(range(width)) and not extra:
        return table.body
    # Without delimiters or headings, a gap would move cells into the wrong columns.
    is_aligned = len(_header(sheet, table)) >= width and not (
        sheet.format == "spaces" and any(map(is_number, table.column(width - 1)))
    )
    if extra and extra.role is Role.RESPONSE and sheet.format != "spaces":
        # Planned runs end in an empty cell, which is there all the same.
        numbers = {row.number for row in table.body}
        lengths = {len(row.cells) for row in sheet.rows if row.number in numbers}
        is_aligned |= sheet.format == "workbook" or len(lengths) == 1
    if not is_aligned and (short := [row for row in table.body if len(row.cells) < width]):
        raise InputError(
            f"The rows are ragged: row {short[0].number} has {len(short[0].cells)} cell(s), but "
            f"another has {width}. Give every row the same columns."
            + " Write NA for a response that is still to come."
            * bool(extra and extra.role is Role.RESPONSE)
        )
    cells = (column.cells for column in kept)
    return [Row(row.number, own) for row, *own in zip(table.body, *cells, strict=True)]


def _check_first_row(body: Sequence[Row]) -> None:
    (number, top), below = body[0], body[1].cells
    for k, cell in enumerate(top, 1):
        if cell and not is_meant_as_number(cell) and all(map(is_number, below)):
            raise InputError(
                f"Row {number}, x{k}: {shown(cell)} is not a number. Correct it, or if the row is "
                "a header pass header=True or --header yes."
            )


def _fits(points: Design | Samples, model: Model) -> bool:
    if set(points.names or ()) == set(model.names or ()):
        model = model.ordered(points.names)
    extremes = points.centers if isinstance(points, Design) else zip(*points.box, strict=True)
    return model.dimension in (None, points.dimension) and all(
        sign(x - factor.low) != -1 and sign(x - factor.high) != 1
        for point in extremes
        for x, factor in zip(point, model.factors(points.dimension), strict=True)
    )
