"""Finding the points in rows of cells: below any titles and header."""

import collections
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from ..._base.display import shown
from ..._base.errors import InputError
from . import headings
from .cells import given_so_far, is_meant_as_number, is_number, whole_numbers
from .header import commented_header, fitted, has_all, is_heading, names_row, side_by_side

_T = TypeVar("_T")
_ROOM_FOR_TITLES = 200
_CAPTION = re.compile(r"fig\.?|figure|table|design", re.IGNORECASE)
_SETTING = re.compile(r"theta|θ|domain|range|bounds|nugget|imspe|seed", re.IGNORECASE)
_COMMON_FACTOR = re.compile(r"1\.0e[-+][0-9]+ \*")
_DECLARATION = re.compile(r'"?# factors: the first ([0-9]{1,4}) column')
# It has no comma, semicolon or quote, which a spreadsheet would split at or double.
_NOISE_IS_IN = "noise is in the column:"
_NOISE_DECLARATION = re.compile(rf'[\s",;]*#.{{0,50}}?{_NOISE_IS_IN} *([^,;\t"|]*[^\s,;"|])')


class Row(NamedTuple):
    number: int
    cells: list[str]


class Declared(NamedTuple):
    """The number of factors in a `declaration`, and the header below it."""

    factors: int
    header: Sequence[str]


class Sheet(NamedTuple):
    """A file's rows of cells.

    format: "delimited", "spaces", "workbook", or "array" for one that has no header of numbers.
    comments: those above the rows. NumPy and Dakota put the header there.
    declared: the factors, if the file has a `declaration`.
    code_page: the text's encoding, if that is a guess.
    noise: the heading of the runs' noise, if a comment declares it.
    delimiter, title: those of a text file, and of a workbook's sheet.
    """

    rows: list[Row]
    format: str
    comments: Sequence[Row] = ()
    declared: Declared | None = None
    code_page: str = ""
    noise: str | None = None
    delimiter: str = ""
    title: str = ""


class Table(NamedTuple):
    """The rows of points and their header.

    titles: the rows above them that were skipped, such as a row of units.
    groups: the row above the header, if any.
    is_counted: whether the file's header was 0, 1, … or 1, 2, …, which stands here as x1, x2, ….
    summaries: rows such as min or mean, which were skipped.
    above: every line above the points: comments, titles and the header.
    """

    header: list[str] | None
    body: list[Row]
    titles: Sequence[Row] = ()
    groups: Sequence[str] = ()
    is_counted: bool = False
    summaries: Sequence[Row] = ()
    above: Sequence[Row] = ()

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in self.body)

    def column(self, i: int) -> list[str]:
        return [row.cells[i] if i < len(row.cells) else "" for row in self.body]


class AmbiguityError(InputError):
    """The table is well formed, but an option must say what it means."""


def declaration(count: int, noise: str | None) -> str:
    """The first line of a file whose header alone would be misread. Either part may be left out."""
    parts = [f"factors: the first {count} column{'s' * (count > 1)}"] if count else []
    parts += [f"{_NOISE_IS_IN} {noise}"] if noise else []
    return f"# {'. '.join(parts)}" if parts else ""


def declared_count(line: str) -> int:
    return int(match[1]) if (match := _DECLARATION.match(line)) else 0


def declared_noise(lines: Iterable[str]) -> str | None:
    """By name, and in any of the first lines, so that it outlasts a new title or a moved column."""
    matches = map(_NOISE_DECLARATION.match, itertools.islice(lines, _ROOM_FOR_TITLES))
    return next((match[1] for match in matches if match), None)


def bounded_rows(rows: Iterable[_T], most: int) -> list[_T]:
    """`most` is the limit on points."""
    kept = list(itertools.islice(rows, most + _ROOM_FOR_TITLES + 1))
    if len(kept) > most + _ROOM_FOR_TITLES:
        raise InputError(f"It has more rows than the limit of {most} points. Use fewer.")
    return kept


def find_table(sheet: Sheet, header: bool | None, wanted: Sequence[str]) -> Table:
    """Only text that cannot be a point is skipped, so a mistyped point is never dropped.

    `wanted` are names that the caller looks for. They tell a header from a title.
    """
    rows = [Row(n, _without_trailing_blanks(cells)) for n, cells in sheet.rows if any(cells)]
    for number, cells in rows[:_ROOM_FOR_TITLES]:
        if _COMMON_FACTOR.fullmatch(text := " ".join(cells)):
            raise InputError(
                f"Row {number}, {shown(text)}, is MATLAB's common factor of rounded numbers. Save "
                "the matrix with writematrix, or print it after `format long g`."
            )
    first = 0 if sheet.declared else _below_names(rows, _first_point(rows), wanted)
    above, body = rows[:first], rows[first:]
    if not body:
        raise InputError("It holds no points. Write one point a row, such as 0.5, -0.25.")
    if sheet.declared:
        return Table(list(sheet.declared.header[: sheet.declared.factors]), body)
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in body)
    if above and any(headings.find(name, above[-1].cells[:margin]) for name in wanted):
        # A wanted column that is still empty is no margin, unless the header is out of line.
        margin *= len(above[-1].cells) < max(len(row.cells) for row in body)
    body = [Row(row.number, row.cells[margin:]) for row in body] if margin else body
    table = Table(None, body, above, above=sorted([*sheet.comments, *above]))
    stack = [
        cells if any(cells[:margin]) and len(cells) <= table.width else cells[margin:]
        for _, cells in itertools.takewhile(lambda row: is_heading(row.cells), reversed(above))
    ]
    cells, groups = names_row(stack, table.width, wanted)
    heading = fitted(cells, table.width, sheet.format == "spaces", wanted)
    if _has_header_of_numbers(table.body, stack[0] if stack else [], header, sheet.format):
        return _under_numbers(table)
    if heading:
        used = above[-1 - stack.index(cells)]
        titles = [row for row in above if row is not used]
        names = list(map(headings.from_text, heading))
        # Above a column that counts, a wanted name may head one that is empty by mistake.
        filled = names[: table.width] if whole_numbers(table.column(0)) is None else names
        if not has_all(wanted, filled):
            names = side_by_side(wanted, [used.cells], table.width) or names
        return table._replace(header=names, titles=titles, groups=groups)
    if above and not stack and header is None:
        _check_title(above[-1], table.width)
    found = side_by_side(wanted, [row.cells for row in table.above], table.width)
    comments = [row.cells for row in sheet.comments]
    return table._replace(header=found or commented_header(comments, table.width, wanted))


def transposed(table: Table, most: int, open_ended: Sequence[str]) -> Table:
    """The table with its columns as rows. Labels at the start of the rows become the header.

    Rows with the labels `open_ended` may stop early, as responses do.
    """
    width = table.width
    closed = (row for row in table.body if not headings.find(row.cells[0], open_ended))
    if short := [row for row in closed if len(row.cells) < width]:
        raise InputError(f"The rows are ragged: row {short[0].number} is short. Complete it.")
    columns = bounded_rows((Row(i + 1, table.column(i)) for i in range(width)), most)
    if len(columns) > 1 and is_heading(columns[0].cells):
        return Table(columns[0].cells, columns[1:], table.titles)
    return Table(None, columns, table.titles)


def without_summaries(table: Table) -> Table:
    """Beside numbered runs, a row that is labelled min, high or mean is no run."""
    words = set(filter(headings.is_summary, itertools.filterfalse(is_number, table.column(0))))
    summaries = [row for row in table.body if row.cells[0] in words]
    runs = [row for row in table.body if row.cells[0] not in words]
    labels = [row.cells[0] for row in runs]
    if summaries and runs and all(re.search("[0-9]|^[A-Z]$", x) for x in given_so_far(labels)):
        return table._replace(body=runs, summaries=summaries)
    return table


def _first_point(rows: Sequence[Row]) -> int:
    shapes = collections.Counter(len(row.cells) for row in rows if _is_point(row.cells))
    width = max(shapes, key=lambda n: (shapes[n], n), default=0)
    first = next(
        (i for i, row in enumerate(rows) if len(row.cells) == width and _is_point(row.cells)),
        len(rows),
    )
    # A line such as "theta, 0.1" above a header has the shape of a labelled point.
    for i in range(first, len(rows) - 1):
        if is_heading(rows[i].cells) and _is_point(rows[i + 1].cells, labelled=False):
            first = i + 1
        elif is_number(next(filter(None, rows[i].cells))):
            break
    above, has_header = rows[:first], first > 0 and is_heading(rows[first - 1].cells)
    first = next(
        (i for i, row in enumerate(above) if not _is_title(row.cells, width, has_header)), first
    )
    # Below a header, a row that fits it is a point, however much text it has.
    top = next((i for i in reversed(range(first)) if is_heading(rows[i].cells)), first)
    between = [row.cells for row in rows[top + 1 : first]]
    if between and all(
        max(width, 2) <= len(cells) <= len(rows[top].cells) and any(map(is_number, cells))
        for cells in between
    ):
        return top + 1
    return first


def _below_names(rows: Sequence[Row], first: int, wanted: Sequence[str]) -> int:
    """Below the wanted names, a row with numbers is a point, whatever text it has too."""
    places: list[int] = []
    for i, (_, cells) in enumerate(rows[:first] if wanted else ()):
        if is_heading(cells) and has_all(wanted, cells):
            places = [k for name in wanted for k in headings.find(name, cells)]
        elif places and len(cells) > 1:
            numbers = {k for k, cell in enumerate(cells) if is_number(cell)}
            if len(numbers) > 1 or numbers.intersection(places):
                return i
    return first


def _has_header_of_numbers(
    body: Sequence[Row], heading: list[str], header: bool | None, file_format: str
) -> bool:
    """As pandas writes for unnamed columns, and as tables of uniform designs have: No. 1 2 3."""
    top = body[0].cells
    names = [cell for cell in top if cell]
    if header is False or len(body) < 2 or len(heading) >= len(top):
        return False
    if header or (top[0] == "0" and _has_corner(body)):
        return True
    if top[0] and not is_meant_as_number(top[0]) and _counts_columns(top[1:]):
        return whole_numbers([row.cells[0] for row in body[1:]]) is not None and bool(
            headings.ROW_NAME.fullmatch(headings.stem(top[0])) or headings.is_known(top[0])
        )
    if file_format == "array" or names != [str(n) for n in range(len(names))]:
        return False
    if top == ["", *names] or all(len(row.cells) == len(top) + 1 for row in body[1:]):
        labels = [row.cells[0] for row in body[1:]]
        return all(map(str.isdigit, labels)) or not any(map(is_meant_as_number, labels))
    # In text pandas writes a whole float as 1.0, but a workbook does not keep that difference.
    decimals = [re.search(r"[0-9][.,e]|\.[0-9]", cell) for row in body[1:] for cell in row.cells]
    if len(top) > 1 and (any if file_format == "workbook" else all)(decimals):
        raise InputError(
            f"Row {body[0].number}, {shown(', '.join(top))}, may be a point or the header that "
            "pandas writes. Add a header such as 'x1, x2', or pass header= or --header."
        )
    return False


def _under_numbers(table: Table) -> Table:
    """The table with its first row as the header."""
    (top, *rest), has_corner = table.body, _has_corner(table.body)
    numbered = (f"x{k}" for k in itertools.count(1))
    counts = _counts_columns(list(filter(is_number, top.cells))) and not has_corner
    names = [next(numbered) if counts and is_number(cell) else cell for cell in top.cells]
    names[0] = "" if has_corner else names[0]
    fits = not counts or len(top.cells) <= max(len(row.cells) for row in rest)
    return table._replace(
        header=names if fits else None, body=rest, is_counted=counts, above=[*table.above, top]
    )


def _has_corner(body: Sequence[Row]) -> bool:
    """Whether the first row has names, after a number that heads the index."""
    (corner, *names), index = body[0].cells, [row.cells[0] for row in body[1:]]
    is_index = whole_numbers(index) is not None or not any(map(is_meant_as_number, index))
    has_numbers = any(is_number(cell) for row in body[1:] for cell in row.cells[1:])
    is_corner = whole_numbers([corner]) is not None and len(set(index)) == len(index)
    return is_corner and is_index and has_numbers and is_heading(names)


def _counts_columns(cells: Sequence[str]) -> bool:
    return bool(cells) and any(
        list(cells) == [str(start + n) for n in range(len(cells))] for start in (0, 1)
    )


def _check_title(row: Row, width: int) -> None:
    """A title that ends like a point, as "X = 0.1 0.7" does, may hold the first one."""
    text = " ".join(row.cells)
    last = re.split(r"[\s=:\[(]+", text.strip("]); "))[-width:]
    is_point = len(last) == width and all(map(is_number, last))
    if is_point and re.search(r"[.,][0-9]|\[", text) and not _SETTING.search(text):
        raise InputError(
            f"Row {row.number}, {shown(text)}, may be a title or hold the first point. Remove its "
            "text, or for a title start it with # or pass header=False or --header no."
        )


def _without_trailing_blanks(cells: list[str]) -> list[str]:
    return cells if cells[-1] else cells[: max(i for i, cell in enumerate(cells) if cell) + 1]


def _is_point(cells: Sequence[str], labelled: bool = True) -> bool:
    filled = [cell for cell in cells if cell]
    labelled &= not _CAPTION.fullmatch(filled[0])
    return all(map(is_number, filled[1:] if labelled and len(filled) > 1 else filled))


def _is_title(cells: Sequence[str], width: int, above_header: bool) -> bool:
    filled = [cell for cell in cells if cell]
    if is_heading(cells) or _CAPTION.fullmatch(filled[0]):
        return True
    if above_header:
        return len(cells) != width or not is_meant_as_number(filled[0])
    numeric = sum(map(is_meant_as_number, filled))
    is_prose = " " in filled[0] or (2 * numeric < len(filled) and len(cells) != width)
    return is_prose and not is_meant_as_number(filled[0])
