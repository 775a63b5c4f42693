"""Decimal marks and thousands separators: 1,250 is what the rest of the file shows it to be."""

import re
from collections.abc import Callable, Iterable, Sequence

from ..._base.display import shown
from ..._base.errors import InputError
from .cells import is_number, separator, ungrouped
from .table import Row, Table

_OTHER = {".": ",", ",": "."}
_ONES = str.maketrans("23456789", "11111111")


def without_separators(
    body: Sequence[Row],
    table: Table,
    decimal: str | None,
    is_text: bool,
    fits: Callable[[list[Row]], bool],
) -> list[Row]:
    """`body` holds the factors' cells. `fits` says whether a reading of them lies in the domain."""
    if not (decimal or any(separator(cell) for row in body for cell in row.cells)):
        return list(body)
    cells = [(row.number, cell) for row in body for cell in row.cells if is_number(cell)]
    own = _decimal_marks(cell for _, cell in cells)
    if decimal and own - {decimal}:
        number, cell = next(pair for pair in cells if _decimal_marks([pair[1]]) - {decimal})
        raise InputError(f"Row {number}: {shown(cell)} does not use the decimal mark {decimal!r}.")
    others = filter(is_number, (cell for row in table.body for cell in row.cells))
    marks = {decimal} if decimal else own or _decimal_marks(others)
    doubtful = {separator(cell): (n, cell) for n, cell in reversed(cells) if is_doubtful(cell)}

    def read(decimal: str | None) -> list[Row]:
        def plain(cell: str) -> str:
            return cell if separator(cell) == decimal and is_doubtful(cell) else ungrouped(cell)

        return [Row(row.number, list(map(plain, row.cells))) for row in body]

    if doubtful and not marks:
        # Numbers that would fit the domain as thousands are hardly meant a thousand times smaller.
        is_point = fits(read(".")) if "," in doubtful else not (is_text and fits(read(",")))
        marks = {"."} if is_point else marks
    if not doubtful or marks == {"."}:
        return read(".")
    # A workbook's own numbers have a point, whatever its text has.
    if marks == {","} and (is_text or "." not in doubtful):
        return read(",")
    number, cell = doubtful.get(",") or doubtful["."]
    raise InputError(
        f"Row {number}: the mark in {shown(cell)} may be a decimal mark or a thousands separator. "
        "Give the decimal mark with decimal= or --decimal, and use only that one."
    )


def check_single_column(table: Table) -> None:
    """The rows 0,5 and 1 are one column with a decimal comma, or two columns with a gap."""
    if table.width > 1 or re.fullmatch(r"\w+", ",".join(table.header or ())):
        return
    cells = table.column(0)
    whole = [
        row for row in table.body if "," not in row.cells[0] and separator(row.cells[0]) != " "
    ]
    # 100 200 is two columns too, but no column starts like the 000 of 1 000.
    is_grouped = any(separator(cell) in (",", " ") and not is_doubtful(cell) for cell in cells)
    could_split = is_grouped and not any(re.search("[, ]0[0-9]", cell) for cell in cells)
    if could_split or 0 < len(whole) < len(cells):
        number, (cell,) = (whole or table.body)[0]
        raise InputError(
            f"The rows are ragged: row {number}, {shown(cell)}, is unlike others. Complete it, or "
            "if each row is one number pass decimal= or --decimal."
        )


def is_doubtful(cell: str) -> bool:
    """Whether its only mark could be of either kind."""
    return separator(cell) in _OTHER and len(re.findall("[.,]", cell)) == 1


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    # Only the pattern of a number matters, and a long table has few.
    patterns = {cell.translate(_ONES) for cell in cells}
    sure = [cell for cell in patterns if not is_doubtful(cell)]
    implied = {_OTHER[mark] for mark in map(separator, sure) if mark in _OTHER}
    return implied | {mark for cell in sure for mark in _OTHER if mark in ungrouped(cell)}
