"""Which line above the points names the columns. `wanted` are names that the caller looks for."""

import itertools
import re
from collections.abc import Sequence

from . import headings
from .cells import DELTA, POWER, is_meant_as_number


def names_row(
    stack: Sequence[list[str]], width: int, wanted: Sequence[str] = ()
) -> tuple[list[str], list[str]]:
    """Of the headings from the bottom up, the row that names the columns, and the one above it."""
    pairs = list(itertools.pairwise([*stack, []]))
    for cells, upper in pairs if wanted else ():
        if len(cells) == len(stack[0]) and has_all(wanted, cells):
            return cells, upper
    for cells, upper in pairs:
        is_outranked = any(map(headings.is_known, upper)) or (
            headings.is_units(cells) and not headings.is_prose(upper)
        )
        is_covered = len(upper) >= max(width - 1, len(cells)) and len(set(upper)) == len(upper)
        if any(map(headings.is_known, cells)) or not (is_outranked and is_covered):
            return cells, upper
    return [], []


def fitted(
    cells: list[str], width: int, is_spaced: bool, wanted: Sequence[str]
) -> list[str] | None:
    """The headings, if they can belong to the columns.

    An index may lack one. Where a delimiter keeps them in place, the last may head empty columns.
    """
    if len(cells) == 1 < width and len(parts := _words(cells[0])) == width:
        cells, is_spaced = parts, True
    elif is_spaced and len(cells) > width:
        cells = _words(" ".join(cells))
    if any(headings.find(name, cells) for name in wanted) and len(cells) == width:
        return cells
    if (is_spaced or len(cells) == 1) and headings.is_prose(cells):
        return None
    extras = cells[width:]
    if is_spaced:
        fits = not extras or any(headings.NUMBERED.fullmatch(headings.stem(x)) for x in cells)
    else:
        is_title = all(" " in cell for cell in cells if cell) and headings.is_prose(cells)
        fits = not (extras and is_title)
    return cells if cells and fits and len(cells) >= width - 1 else None


def words_of(line: Sequence[str], label: str = "columns?|cols|fields|header") -> list[str]:
    """The names that a line above the points may hold, after any label and its colon."""
    cells = [cell for cell in line if cell]
    if len(cells) > 1 and not any(cell.endswith((":", "=", ",")) for cell in cells):
        return cells
    return _words(re.sub(f"(?i)^(?:{label}) *[:=]", "", " ".join(cells)))


def _words(line: str) -> list[str]:
    """A header line split at its delimiter, with each unit in brackets left on its name."""
    if len(cells := re.split(r"[,;\t|]", line.strip(" \t|"))) > 1:
        return [cell.strip(' "') for cell in cells]
    return re.findall(r'[^\s"]+(?: [(\[][^,()\[\]]*[)\]])?', line)


def side_by_side(wanted: Sequence[str], rows: Sequence[list[str]], width: int) -> list[str] | None:
    """`width` words in a row that are the wanted names, and else only the likes of run and y."""
    for line in (words_of(row, label="[^:=]*") for row in reversed(rows) if wanted):
        for i in range(len(line) - width + 1) if not headings.is_prose(line) else ():
            cells = line[i : i + width]
            others = [cell for cell in cells if not headings.find(cell, wanted)]
            if has_all(wanted, cells) and all(map(headings.is_known, others)):
                return cells
    return None


def commented_header(
    comments: Sequence[list[str]], width: int, wanted: Sequence[str]
) -> list[str] | None:
    """A comment with familiar names, or else the nearest, if it reads as names and not as prose."""
    lines = [words_of(row) for row in reversed(comments)]
    fitting = [cells for cells in lines if len(cells) == width and is_heading(cells)]
    for cells in fitting:
        is_known = any(map(headings.is_known, cells)) and not headings.is_prose(cells)
        if is_known or any(headings.find(name, cells) for name in wanted):
            return cells
    if wanted or width == 1 or not fitting or fitting[0] is not lines[0]:
        return None
    cells, _ = names_row(fitting, width)
    is_named = all(re.fullmatch(r"\w+", headings.stem(cell)) for cell in cells)
    return cells if is_named and not headings.is_prose(cells) else None


def is_heading(cells: Sequence[str]) -> bool:
    """A factor may be called δ or δ², but a row of nothing else is a point."""
    words = [cell for cell in cells if cell and not re.fullmatch(f"{DELTA}{POWER}?", cell)]
    return bool(words) and not any(map(is_meant_as_number, words))


def has_all(wanted: Sequence[str], cells: Sequence[str]) -> bool:
    return all(headings.find(name, cells) for name in wanted)
