"""What reading a table took for granted, in words for the user."""

from collections.abc import Iterator, Sequence

from .._base.display import listing, shown
from .columns import Choice, Column
from .tables import headings
from .tables.cells import is_number, whole_numbers
from .tables.header import is_heading, words_of
from .tables.marks import is_doubtful
from .tables.table import AmbiguityError, Row, Sheet, Table


def doubts(table: Table, choice: Choice, is_chosen: bool) -> Iterator[str]:
    """Guesses that change the design if they are wrong. `is_chosen`: the user chose the columns."""
    if table.summaries:
        yield f"skipped {_rows_text(table.summaries)} (limits or statistics)"
    top, rest = table.body[0], (cell for row in table.body[1:] for cell in row.cells)
    is_shape = top.cells == [str(len(table.body) - 1), str(table.width)]
    if is_shape and not table.header and whole_numbers(list(rest)) is None:
        yield f"took row {top.number} as a point, although it may count the points and factors"
    if is_chosen:
        return
    names = [column.heading for column in choice.columns if column.heading]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        yield f"took the columns headed {shown(repeated)} as different factors"
    yield from _run_numbers(choice, is_headed=False)


def unused_names(table: Table, choice: Choice, wanted: Sequence[str]) -> Iterator[str]:
    """For factors that go by position: refuse or report any names above them that did not fit."""
    is_headed = any(column.heading for column in choice.columns)
    remedy = "choose the factors by position with columns= or --columns"
    remedy += f", in the order {listing(wanted)}" * bool(wanted)
    remedy += "; for a title, pass header=False or --header no"
    mentions = [headings.mentioned(wanted, " ".join(row.cells)) for row in table.above]
    order = list(dict.fromkeys(name for names in mentions for name in names))
    is_reordered = len(order) == len(wanted) and order != list(wanted)
    for row, named in zip(table.above, mentions, strict=True):
        cells = words_of(row.cells)
        text = f"row {row.number}, {shown(' '.join(cells))}"
        is_names = is_heading(cells) and not headings.is_prose(cells)
        is_header = is_names and len(cells) > 1 and not is_headed
        has_response = any(headings.RESPONSE.fullmatch(headings.stem(cell)) for cell in cells)
        is_partial = is_names and order != list(wanted)
        if (named and (is_reordered or is_partial)) or (is_header and has_response):
            raise AmbiguityError(
                f"The names in {text}, cannot be matched with the {table.width} column(s). Correct "
                f"them, or {remedy}."
            )
        if is_header and row is table.above[-1] and len(cells) <= 2 * table.width + 1:
            yield f"ignored {text} ({remedy})"


def unasked_noise(column: Column, is_settled: bool) -> str | None:
    """Never a refusal, since files have always been free to call a factor noise."""
    if not headings.NOISE.fullmatch(column.stem):
        return None
    return f"if {column} holds each run's noise variance, name it with noise= or --noise-column"


def unasked_masses(column: Column, is_settled: bool) -> str | None:
    """`is_settled`: the user chose the factors. A mass with a unit is likely one of them."""
    has_unit = column.heading.endswith((")", "]"))
    if headings.MASS.fullmatch(column.stem) and not (is_settled or has_unit):
        raise AmbiguityError(
            f"Its {column} may hold the samples' masses. If so, name it with masses= or "
            "--mass-column. If not, choose the factors with columns= or --columns."
        )
    if not headings.MAYBE_MASS.fullmatch(column.stem):
        return None
    return f"if {column} holds the samples' masses, name it with masses= or --mass-column"


def marks_taken(cells: Sequence[Row], body: Sequence[Row], is_in_doubt: bool) -> Iterator[str]:
    """What was made of marks that could be of either kind, or else of the others.

    `body` is `cells` without the thousands separators.
    """
    rows = ((a.cells, b.cells) for a, b in zip(cells, body, strict=True) if a != b)
    changed = ((a, b) for given, read in rows for a, b in zip(given, read, strict=True) if a != b)
    if first := next((pair for pair in changed if is_doubtful(pair[0]) == is_in_doubt), None):
        yield f"took {shown(first[0])} for {first[1]}"
    if not is_in_doubt and any("," in "".join(row.cells) for row in body):
        yield "took the comma as the decimal mark"


def remarks(
    sheet: Sheet, table: Table, choice: Choice, extra: Column | None, is_chosen: bool
) -> Iterator[str]:
    """Guesses that are seldom wrong."""
    if table.above and table.header == table.above[-1].cells and all(map(is_number, table.header)):
        yield f"took row {table.above[-1].number} as the header, although it holds numbers"
    if table.titles:
        yield f"skipped {_rows_text(table.titles)} above the points"
    kept = {column.position for column in [*choice.columns, extra] if column}
    if not is_chosen:
        yield from _run_numbers(choice, is_headed=True)
    elif not sheet.declared and (count := table.width - len(kept)) > 0:
        yield f"left out {count} other column{'s' * (count > 1)}"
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
