"""Finding the points in rows of cells: below any titles and header."""

import collections
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from .._model.display import shown
from .._model.errors import InputError
from .._model.limits import MAX_FACTORS, MAX_POINTS, refuse_above
from .cells import is_meant_as_number, is_number

_T = TypeVar("_T")
_ROOM_FOR_TITLES = 200
_CAPTION = re.compile(r"fig\.?|figure|table|design", re.IGNORECASE)


class Row(NamedTuple):
    number: int
    cells: list[str]


class Table(NamedTuple):
    header: list[str] | None
    body: list[Row]


def bounded_rows(rows: Iterable[_T]) -> list[_T]:
    kept = list(itertools.islice(rows, MAX_POINTS + _ROOM_FOR_TITLES + 1))
    if len(kept) > MAX_POINTS + _ROOM_FOR_TITLES:
        raise InputError(f"It has more rows than the limit of {MAX_POINTS} points. Use fewer.")
    return kept


def find_table(rows: Sequence[Row], header: bool | None, is_workbook: bool) -> Table:
    """Only text that cannot be a point is skipped, so a mistyped point is never dropped."""
    rows = [Row(row.number, _without_trailing_blanks(row.cells)) for row in rows if any(row.cells)]
    shapes = collections.Counter(len(row.cells) for row in rows if _is_point(row.cells))
    width = max(shapes, key=lambda n: (shapes[n], n), default=0)
    first = next(
        (i for i, row in enumerate(rows) if len(row.cells) == width and _is_point(row.cells)),
        len(rows),
    )
    # A line such as "theta, 0.1" above a header has the shape of a labelled point.
    for i in range(first, len(rows) - 1):
        if _is_heading(rows[i].cells) and _is_point(rows[i + 1].cells, labelled=False):
            first = i + 1
        elif is_number(next(filter(None, rows[i].cells))):
            break
    above, has_header = rows[:first], first > 0 and _is_heading(rows[first - 1].cells)
    first = next(
        (i for i, row in enumerate(above) if not _is_title(row.cells, width, has_header)), first
    )
    heading = rows[first - 1].cells if first and _is_heading(rows[first - 1].cells) else None
    body = list(rows[first:])
    if not body:
        raise InputError("It holds no points. Write one point a row, such as 0.5, -0.25.")
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in body)
    body = [Row(row.number, row.cells[margin:]) for row in body]
    refuse_above(max(len(row.cells) for row in body) - 1, MAX_FACTORS, "factors")
    if heading is not None and not any(heading[:margin]):
        heading = heading[margin:]
    if (
        header is not False
        and len(body) > 1
        and _is_numbered_header(body, heading, header, is_workbook)
    ):
        return Table(body[0].cells, body[1:])
    return Table(heading, body)


def _is_numbered_header(
    body: Sequence[Row], heading: list[str] | None, header: bool | None, is_workbook: bool
) -> bool:
    """Whether the first row is a header of numbers, as pandas writes for unnamed columns."""
    top = body[0].cells
    names = [cell for cell in top if cell]
    if heading is not None and len(heading) >= len(top):
        return False
    if header:
        return True
    if names != [str(n) for n in range(len(names))]:
        return False
    if top == ["", *names] or all(len(row.cells) == len(top) + 1 for row in body[1:]):
        return all(row.cells[0].isdigit() for row in body[1:])
    # In text pandas writes a whole float as 1.0, but a workbook does not keep that difference.
    decimals = [re.search(r"[.,e]", cell) for row in body[1:] for cell in row.cells]
    if len(top) > 1 and (any if is_workbook else all)(decimals):
        raise InputError(
            f"Row {body[0].number}, {shown(', '.join(top))}, may be a point or the header that "
            "pandas writes. Add a header such as 'x1, x2', or pass header= or --header."
        )
    return False


def _without_trailing_blanks(cells: list[str]) -> list[str]:
    return cells[: max(i for i, cell in enumerate(cells) if cell) + 1]


def _is_point(cells: Sequence[str], labelled: bool = True) -> bool:
    filled = [cell for cell in cells if cell]
    labelled &= not _CAPTION.fullmatch(filled[0])
    return all(map(is_number, filled[1:] if labelled and len(filled) > 1 else filled))


def _is_heading(cells: Sequence[str]) -> bool:
    """A factor may be called δ, but a row of nothing else is a point."""
    words = [cell for cell in cells if cell and cell != "δ"]
    return bool(words) and not any(map(is_meant_as_number, words))


def _is_title(cells: Sequence[str], width: int, above_header: bool) -> bool:
    filled = [cell for cell in cells if cell]
    if _is_heading(cells) or _CAPTION.fullmatch(filled[0]):
        return True
    if above_header:
        return len(cells) != width or not is_meant_as_number(filled[0])
    numeric = sum(map(is_meant_as_number, filled))
    is_prose = " " in filled[0] or (2 * numeric < len(filled) and len(cells) != width)
    return is_prose and not is_meant_as_number(filled[0])
