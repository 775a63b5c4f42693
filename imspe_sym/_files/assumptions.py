"""What reading a table took for granted, in words for the user."""

from collections.abc import Iterator, Sequence

from .._model.display import shown
from .cells import whole_numbers
from .columns import Choice
from .table import Row, Sheet, Table


def doubts(table: Table, choice: Choice, is_chosen: bool) -> Iterator[str]:
    """Guesses that change the design if they are wrong. `is_chosen`: the user chose the columns."""
    if table.summaries:
        yield f"skipped {_rows_text(table.summaries)} (limits or statistics)"
    top, rest = table.body[0], [cell for row in table.body[1:] for cell in row.cells]
    is_shape = top.cells == [str(len(table.body) - 1), str(table.width)]
    if is_shape and not table.header and whole_numbers(rest) is None:
        yield f"took row {top.number} as a point, although it may count the points and factors"
    if is_chosen:
        return
    names = [column.heading for column in choice.columns if column.heading]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        yield f"took the columns headed {shown(repeated)} as different factors"
    yield from _run_numbers(choice, is_headed=False)


def remarks(
    sheet: Sheet, table: Table, choice: Choice, is_chosen: bool, decimal: str | None
) -> Iterator[str]:
    """Guesses that are seldom wrong."""
    if table.titles:
        yield f"skipped {_rows_text(table.titles)} above the points"
    kept = {column.position for column in choice.columns}
    if not is_chosen:
        yield from _run_numbers(choice, is_headed=True)
    elif not sheet.declared and (count := table.width - len(kept)) > 0:
        yield f"left out {count} other column{'s' * (count > 1)}"
    if not decimal and any("," in cell for column in choice.columns for cell in column.cells):
        yield "took the comma as the decimal mark"
    if sheet.code_page and not "".join(choice.names or ()).isascii():
        yield f"took the encoding for {sheet.code_page}"


def _run_numbers(choice: Choice, is_headed: bool) -> Iterator[str]:
    runs = [column for column in choice.columns if column.may_be_runs]
    if 0 < len(runs) < len(choice.columns) and bool(runs[0].heading) == is_headed:
        yield f"took {runs[0]} as a factor, although it could number the runs"


def _rows_text(rows: Sequence[Row]) -> str:
    first, *others = numbers = [row.number for row in rows]
    if not others:
        return f"row {first}"
    if len(numbers) == others[-1] - first + 1 or len(numbers) > 6:
        return f"rows {first} to {others[-1]}"
    return f"rows {', '.join(map(str, numbers))}"
