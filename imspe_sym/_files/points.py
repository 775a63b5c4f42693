"""From rows of cells to a design's points and clusters, or to samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from .._base.display import Names, factor_names, printable, shown
from .._base.errors import InputError
from .._exact.notation import remembers
from .._exact.numbers import nearest_float, not_negative, point_text
from .._exact.polynomials import Polynomial, trimmed
from .._model.cluster import Cluster, Path, Point, cluster_of, tables_along
from .._model.design import Design
from .._model.samples import Samples
from .tables.cells import SIMPLE, Cell, is_blank, is_number, parse_cell
from .tables.symbols import Symbols
from .tables.table import Row

# The most significant digits that a float always gives back.
_FLOAT_DIGITS = 15


def design_of(
    body: Sequence[Row], names: Names | None, noise: Sequence[str] | None, symbols: Symbols | None
) -> Design:
    """Rows with a δ and the same centre form a cluster, with the row at that centre, if any."""
    members: list[tuple[int, Point, Path | None]] = []
    header = list(map(printable, factor_names(names, max(len(row.cells) for row in body))))
    for row in body:
        cells = [
            parse_cell(c, f"Row {row.number}, {header[k]}", symbols)
            for k, c in enumerate(row.cells)
        ]
        center = tuple(cell.center for cell in cells)
        if not any(cell.shifts for cell in cells):
            members.append((row.number, center, None))
            continue
        is_double = any(shift.both_signs for cell in cells for shift in cell.shifts.values())
        for flip in (False, True) if is_double else (False,):
            members.append((row.number, center, tuple(_shift(cell, flip) for cell in cells)))
    Design([center for _, center, _ in members], labels=[f"row {n}" for n, _, _ in members])

    groups: dict[Point, list[tuple[int, Path]]] = {c: [] for _, c, o in members if o is not None}
    lone: list[tuple[int, Point]] = []
    for number, center, shift in members:
        still: Path = ((),) * len(center)
        if center in groups and (shift is not None or all(o != still for _, o in groups[center])):
            groups[center].append((number, shift or still))
        else:
            lone.append((number, center))
    items: list[tuple[str, Point | Cluster]] = [(f"row {n}", center) for n, center in lone]
    items += [_cluster(center, group) for center, group in groups.items()]
    variances = None
    if noise is not None:
        by_row = {
            row.number: _amount(cell, row.number, "noise variance", symbols)
            for row, cell in zip(body, noise, strict=True)
        }
        variances = [by_row[number] for group in (lone, *groups.values()) for number, _ in group]
    labels = [label for label, _ in items]
    design = Design([item for _, item in items], labels=labels, names=names, noise=variances)
    texts = [*(cell for row in body for cell in row.cells), *(noise or ())]
    return remembers(design, [text.replace(",", ".") for text in texts])


def runs_of(
    body: Sequence[Row], names: Names | None, responses: Sequence[str] | None, _: Symbols | None
) -> Design:
    """Runs are lone points. Their responses are only checked here."""
    design = design_of(body, names, None, None)
    if design.clusters:
        where = design.labels[len(design.points)].capitalize()
        raise InputError(f"{where}: a run has no δ. Write the values that were really used.")
    for row, cell in zip(body, responses or (), strict=False):
        response_of(cell, row.number)
    return design


def response_of(text: str, row: int) -> float | None:
    """None for a run that is only planned."""
    if is_blank(text):
        return None
    where = f"Row {row}, the response"
    if not is_number(text) or (cell := parse_cell(text, where)).shifts:
        raise InputError(
            f"{where}: {shown(text)} is not a number. Write it without a unit, leave it empty for "
            "a run that is still planned, or remove the row of a run that failed."
        )
    return float(_within_floats(cell.center, where))


def samples_of(
    body: Sequence[Row], names: Names | None, masses: Sequence[str] | None, _: Symbols | None
) -> Samples:
    """Samples have no symbols."""
    width = max(len(row.cells) for row in body)
    points = np.empty((len(body), width), dtype=object)
    for k, name in enumerate(map(printable, factor_names(names, width))):
        cells = ((row.number, row.cells[k] if k < len(row.cells) else "") for row in body)
        points[:, k] = [_simple(cell) or _coordinate(cell, n, name) for n, cell in cells]
    amounts = masses and [
        (cell[:1] != "-" and _simple(cell)) or _mass(cell, row.number)
        for row, cell in zip(body, masses, strict=True)
    ]
    return Samples(points, amounts).ordered(range(width), names)


def _simple(cell: str) -> Any:
    """A simple number in the form that `Samples` reads fastest, or None. Every digit is kept."""
    if not SIMPLE.fullmatch(cell):
        return None
    text = cell.replace(",", ".")
    return (float(text) or "0.0") if len(text) - ("." in text) <= _FLOAT_DIGITS else text


def _coordinate(text: str, row: int, name: str) -> sp.Expr:
    where = f"Row {row}, {name}"
    cell = parse_cell(text, where)
    if cell.shifts:
        raise InputError(f"{where}: {shown(text)} has a δ, but samples are lone points. Remove it.")
    return _within_floats(cell.center, where)


def _mass(text: str, row: int) -> sp.Expr:
    return _within_floats(_amount(text, row, "mass", None), f"Row {row}, the mass")


def _within_floats(number: sp.Expr, where: str) -> sp.Expr:
    try:
        nearest_float(number)
    except InputError as error:
        raise InputError(f"{where}: {error} Rescale the column.") from None
    return number


def _amount(text: str, row: int, what: str, symbols: Symbols | None) -> sp.Expr:
    """A noise variance or a mass."""
    where = f"Row {row}, the {what}"
    if not text:
        raise InputError(f"{where} is empty. Give every point one, and write 0 for none.")
    cell = parse_cell(text, where, symbols)
    if cell.shifts:
        raise InputError(f"{where}: {shown(text)} has a δ, which only coordinates have. Remove it.")
    return not_negative(cell.center, where)


def _shift(cell: Cell, flip: bool) -> Polynomial:
    sizes = {n: -x if flip and both_signs else x for n, (x, both_signs) in cell.shifts.items()}
    return trimmed(sizes.get(n, sp.S.Zero) for n in range(1 + max(sizes, default=0)))


def _cluster(center: Point, group: Sequence[tuple[int, Path]]) -> tuple[str, Cluster]:
    rows = ", ".join(dict.fromkeys(str(number) for number, _ in group))
    if len(group) == 1:
        raise InputError(
            f"Row {rows} has a δ, but no other row has its centre {point_text(center)}. Add its "
            "partner, such as the same row with -δ, or remove the δ."
        )
    if not any(any(path) for _, path in group):
        raise InputError(f"Rows {rows}: the twin has a zero direction. Give δ a non-zero multiple.")
    try:
        return f"rows {rows}", cluster_of(center, *tables_along([path for _, path in group]))
    except InputError as error:
        raise InputError(f"Rows {rows}: {error}") from None
