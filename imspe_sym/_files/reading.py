"""Reading a design file."""

import re
from collections.abc import Sequence
from pathlib import Path

import sympy as sp

from .._model.design import Cluster, Design, Point, cluster_of
from .._model.display import shown
from .._model.enclosure import sign
from .._model.errors import InputError
from .._model.limits import MAX_FILE_BYTES
from .._model.model import Model, as_model
from .._model.numbers import point_text
from .._model.storage import PathLike
from .cells import is_number, parse_cell
from .columns import factor_rows
from .table import Row, Table, find_table
from .text import text_readings

_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def read_design(
    path: PathLike,
    model: Model | None = None,
    *,
    header: bool | None = None,
    index_column: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Design:
    """Read a design from CSV, TSV, space-separated text or xlsx, keeping every digit.

    The layout is detected. A file that can be read in two ways is refused, unless `model` (by its
    number of factors and its domain) or an option settles it:

    header: whether a first row of numbers is a header.
    index_column: whether the first column numbers the rows.
    decimal: "." or ",".
    encoding: the text encoding.
    sheet: the name of a workbook's sheet.
    """
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (TypeError, ValueError):
        raise InputError(f"{shown(path)} is not the path of a design file.") from None
    try:
        return parse_design(content, model, header, index_column, decimal, encoding, sheet)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_design(
    content: bytes,
    model: Model | None = None,
    header: bool | None = None,
    index_column: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Design:
    model = None if model is None else as_model(model)
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {shown(decimal)}.")
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"It is larger than the limit of {MAX_FILE_BYTES >> 20} MB.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("It is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if is_workbook := content.startswith(b"PK\x03\x04"):
        from .workbook import workbook_rows  # openpyxl is slow to import.

        readings = [workbook_rows(content, sheet)]
    else:
        readings = text_readings(content, encoding)

    designs: list[tuple[Table, Design]] = []
    errors: list[InputError] = []
    for rows in readings:
        try:
            table = find_table(rows, header, is_workbook)
            body = factor_rows(table, model, index_column)
            _check_decimal_marks(body, decimal)
            if not (is_workbook or decimal == "," or (model and model.dimension == 1)):
                _check_single_column(table)
            designs.append((table, _design(body)))
        except InputError as error:
            errors.append(error)
    if not designs:
        raise errors[-1]
    return _choose(designs, model, decimal)


def _choose(
    readings: list[tuple[Table, Design]], model: Model | None, decimal: str | None
) -> Design:
    """Rows such as 0,5 are one decimal or two integers. Take the reading with the best evidence."""

    def evidence(table: Table, design: Design) -> tuple[bool, ...]:
        cells = [cell for row in table.body for cell in row.cells]
        return (
            decimal == "," and any("," in cell for cell in cells),
            not any(re.fullmatch(r"0[0-9]+", cell) for cell in cells),
            len(table.header or ()) == len(table.body[0].cells) > 1,
            model is not None and _fits(design, model),
            design.dimension == 1 and bool(re.fullmatch(r"\w+", ",".join(table.header or ()))),
        )

    best = max(evidence(*reading) for reading in readings)
    kept = [reading for reading in readings if evidence(*reading) == best]
    if len({design for _, design in kept}) > 1:
        row = max((table.body[0] for table, _ in kept), key=lambda row: len(row.cells))
        raise InputError(
            f"Row {row.number}, {shown(','.join(row.cells))}, may hold a decimal comma or separate "
            "coordinates. Add a header, or pass decimal= or --decimal."
        )
    return kept[0][1]


def _fits(design: Design, model: Model) -> bool:
    return model.dimension in (None, design.dimension) and all(
        sign(x - factor.low) != -1 and sign(x - factor.high) != 1
        for point in design.centers
        for x, factor in zip(point, model.factors(design.dimension), strict=True)
    )


def _check_single_column(table: Table) -> None:
    """The rows 0,5 and 1 are one column with a decimal comma, or two columns with a gap."""
    if any(len(row.cells) > 1 for row in table.body):
        return
    short = [row for row in table.body if "," not in row.cells[0]]
    is_named = re.fullmatch(r"\w+", ",".join(table.header or ()))
    if 0 < len(short) < len(table.body) and not is_named:
        raise InputError(
            f"The rows are ragged: row {short[0].number}, {shown(short[0].cells[0])}, has no "
            "comma, unlike others. Complete it, or for decimal commas pass decimal= or --decimal."
        )


def _check_decimal_marks(body: Sequence[Row], decimal: str | None) -> None:
    marked = {
        mark: [(row.number, c) for row in body for c in row.cells if mark in c and is_number(c)]
        for mark in ".,"
    }
    if decimal and (wrong := marked["." if decimal == "," else ","]):
        number, cell = wrong[0]
        raise InputError(f"Row {number}: {shown(cell)} does not use the decimal mark {decimal!r}.")
    # 1,234 is in doubt unless other commas are decimal marks; 1.234 only where they are.
    commas, points = ([c for c in marked[mark] if _THOUSANDS.fullmatch(c[1])] for mark in ",.")
    doubtful = commas if marked["."] or commas == marked[","] else []
    if not decimal and marked[","] and (doubtful := doubtful or points):
        number, cell = doubtful[0]
        raise InputError(
            f"Row {number}: the mark in {shown(cell)} may be a decimal mark or a thousands "
            "separator. Use one mark and no separators, or pass decimal= or --decimal."
        )


def _design(body: Sequence[Row]) -> Design:
    """Rows with a δ and the same centre form a cluster, with the row at that centre, if any."""
    members: list[tuple[int, Point, Point | None]] = []
    for row in body:
        cells = [parse_cell(c, f"Row {row.number}, x{k}") for k, c in enumerate(row.cells, 1)]
        center = tuple(cell.center for cell in cells)
        if all(cell.offset is None for cell in cells):
            members.append((row.number, center, None))
            continue
        for flip in (False, True) if any(cell.both_signs for cell in cells) else (False,):
            offset = [(c.offset or sp.S.Zero) * (-1 if flip and c.both_signs else 1) for c in cells]
            members.append((row.number, center, tuple(offset)))
    Design([center for _, center, _ in members], labels=[f"row {n}" for n, _, _ in members])

    groups: dict[Point, list[tuple[int, Point]]] = {c: [] for _, c, o in members if o is not None}
    items: list[tuple[str, Point | Cluster]] = []
    for number, center, shift in members:
        still = (sp.S.Zero,) * len(center)
        if center in groups and (shift is not None or all(o != still for _, o in groups[center])):
            groups[center].append((number, shift or still))
        else:
            items.append((f"row {number}", center))
    items += [_cluster(center, group) for center, group in groups.items()]
    return Design([item for _, item in items], labels=[label for label, _ in items])


def _cluster(center: Point, group: Sequence[tuple[int, Point]]) -> tuple[str, Cluster]:
    rows = ", ".join(dict.fromkeys(str(number) for number, _ in group))
    if len(group) == 1:
        raise InputError(
            f"Row {rows} has a δ, but no other row has its centre {point_text(center)}. Add its "
            "partner, such as the same row with -δ, or remove the δ."
        )
    if not any(any(offset) for _, offset in group):
        raise InputError(f"Rows {rows}: the twin has a zero direction. Give δ a non-zero multiple.")
    try:
        return f"rows {rows}", cluster_of(center, [offset for _, offset in group])
    except InputError as error:
        raise InputError(f"Rows {rows}: {error}") from None
