"""A user's table of runs and responses, and what another file holds beyond it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from .._base.display import Names, factor_names, shown
from .._base.errors import InputError
from .._model.design import Design
from .._model.model import Model
from .formats.text import written_rows
from .parsing import DESIGN, RUNS, ZIP_MARK, Layout, Reading, parse
from .points import response_of
from .tables.cells import is_blank, is_number
from .tables.headings import from_text
from .tables.table import Row


class Runs(NamedTuple):
    """A file's content, how it was asked to be read, and the result."""

    content: bytes
    model: Model | None
    layout: Layout
    reading: Reading[Design]

    @property
    def design(self) -> Design:
        return self.reading.points

    @property
    def responses(self) -> list[float | None]:
        """None for a run that is only planned."""
        return [response_of(row.cells[-1], row.number) for row in self.reading.rows]

    def written_rows(self) -> list[Row]:
        """Every row of a text file or a workbook as it was typed, comments included."""
        sheet = self.reading.sheet
        if sheet.delimiter:
            return written_rows(self.content, self.layout.encoding, sheet.delimiter)
        from .formats.workbook import stored_rows  # openpyxl is slow to import.

        return stored_rows(self.content, sheet.title)

    @property
    def is_rebuilt(self) -> bool:
        """Arrays, pasted source and transposed tables have no rows that could be added to."""
        return self.reading.is_transposed or self.reading.sheet.format == "array"

    def unread_rows(self) -> list[int]:
        """Those that look like runs, but were taken for comments or titles."""
        table, count = self.reading.table, self.design.dimension
        read = {row.number for row in (*table.body, *table.summaries)}
        read |= {row.number for row in table.above if row.cells == table.header or table.is_counted}
        has_cells = not self.is_rebuilt and self.reading.sheet.format != "spaces"
        return [
            number
            for number, cells in (self.written_rows() if has_cells else [])
            if number not in read
            and len(cells) > count
            and sum(is_number(str(cell).strip("#% ")) for cell in cells) >= count
        ]

    def asides(self) -> set[str]:
        """The text of titles and comments."""
        if self.is_rebuilt:
            return set()
        table = self.reading.table
        read = {row.number for row in table.body}
        read |= {row.number for row in table.above if row.cells == table.header}
        rows = (cells for number, cells in self.written_rows() if number not in read)
        return {" ".join(str(cell).strip() for cell in cells if cell != "") for cells in rows} - {
            ""
        }

    def like(self, content: bytes, **changes: Any) -> "Runs":
        """Another file, read as this one was."""
        return read_runs(content, self.model, self.layout._replace(**changes), "")


def read_runs(content: bytes, model: Model | None, layout: Layout, source: str) -> Runs:
    """`layout.extra` is the column of the responses."""
    return Runs(content, model, layout, parse(RUNS, content, model, layout, source))


def loss_in(content: bytes, runs: Runs, keeps_runs: bool) -> str | None:
    """What a file holds beside planned runs, and beside the table `runs` if that replaces it.

    A file that cannot be read may hold anything.
    """
    if _has_more_than_cells(content):
        return "other sheets or comments"
    # All of a workbook is replaced, so no sheet is left out.
    changes: dict[str, Any] = {"sheet": None}
    for own in ({}, {"encoding": None, "decimal": None, "transpose": None, "header": None}):
        try:
            other = runs.like(content, **changes | own)
            points = other.design.named(runs.design.names).points
        except InputError:
            continue
        kept = list(zip(runs.design.points, _entries(runs), strict=True)) if keeps_runs else []
        for point, entries, row in zip(points, _entries(other), other.reading.rows, strict=True):
            match = next((x for x in kept if x[0] == point and entries <= x[1]), None)
            if entries and match is None:
                what = "notes" if is_blank(row.cells[-1]) else "responses"
                return f"{what} that would be lost, as in row {row.number}"
            if entries and match:
                kept.remove(match)
        lost = other.asides() - runs.asides()
        return f"text that would be lost, such as {shown(min(lost))}" if lost else None
    is_bare = is_bare_design(content, runs.design.dimension, runs.design.names)
    return None if is_bare else "something other than these runs"


def _entries(runs: Runs) -> Iterator[set[tuple[str, Any]]]:
    """What each row has beside its point, under the headings."""
    reading = runs.reading
    used = {column.position for column in (*reading.factors, reading.extra) if column}
    others = [column for column in reading.columns if column.position not in used]
    for i, response in enumerate(runs.responses):
        cells = ((column.heading, from_text(column.cells[i])) for column in others)
        entries: set[tuple[str, Any]] = {pair for pair in cells if not is_blank(pair[1])}
        yield entries if response is None else {*entries, ("", response)}


def is_bare_design(content: bytes, dimension: int, names: Names | None) -> bool:
    """Whether a file has these factors and no other column, or is empty."""
    try:
        reading = parse(DESIGN, content, None, Layout(), "")
    except InputError:
        return not content.strip()
    is_same = set(reading.points.names or ()) == set(names or ()) or (
        not names and reading.points.names == factor_names(None, dimension)
    )
    is_narrow = reading.table.width == reading.points.dimension == dimension
    return is_same and is_narrow and not _has_more_than_cells(content)


def _has_more_than_cells(content: bytes) -> bool:
    if not content.startswith(ZIP_MARK):
        return False
    from .formats.workbook import has_more_than_a_table  # openpyxl is slow to import.

    return has_more_than_a_table(content)
