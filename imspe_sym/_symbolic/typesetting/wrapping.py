"""Breaking LaTeX over lines: between terms if that is enough, else between factors, else inside."""

import itertools
import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .boxes import RELATIONS, SIGNS, Box, boxes, source, width

# The line of a default `article` is 345 points long.
PAGE_WIDTH = 340
INDENT = 12
_DIGIT = 5
_DIGITS_A_PIECE = 10
_NARROWEST = 100
_WIDEST_DIVISOR = 100
_TIMES = r"\times"
# No line ends after these, or starts with those.
_BINDS_NEXT = re.compile(
    r"\s*(\\(operatorname|mathrm|mathbf|mathcal|text|boldsymbol|[bB]igg?[lr]?|sin|cos|tan|log|exp"
    r"|prod|sum|int|lim|cdot|times|q?quad|hat|bar|tilde)\b|\\frac\{\\partial|\\[!,{]|[(\[/])"
)
_BINDS_PREVIOUS = re.compile(r"\s*(\\[bB]igg?r?\b|\\(cdot|times)\b|\\[!,}]|[)\]/,;]|\{\\left)")
_OPERATOR = re.compile(r"\s*\\(operatorname|mathcal)\b")


class _Piece(NamedTuple):
    """`lead` opens the line if the piece starts one, which `is_first` asks for."""

    text: str
    width: float
    lead: str = ""
    is_first: bool = False


def signed(latex: str, is_first: bool) -> str:
    return latex if is_first or latex.startswith("-") else f"+ {latex}"


def wrap(pieces: Sequence[str], room: float) -> list[str]:
    """The pieces, whole, on lines that are as wide as `room` digits."""
    return _packed([_Piece(piece, width(piece)) for piece in pieces], room * _DIGIT)


def broken(latex: str, room: float) -> list[str]:
    """Lines of at most `room` points, of which all but the first leave space for an indent."""
    if width(latex) <= room:
        return [latex]
    return _packed(list(_sum_pieces(boxes(latex), room - INDENT)), room - INDENT)


def _packed(pieces: Sequence[_Piece], room: float) -> list[str]:
    lines: list[str] = []
    used = 0.0
    for text, across, lead, is_first in pieces:
        is_crowded = len(lines) > 1 or used > room / 3
        if lines and used + across <= room and not (is_first and is_crowded):
            lines[-1] += f" {text}"
            used += across
        else:
            lines.append(f"{lead} {text}".strip())
            used = across + width(lead)
    return lines


def _whole(row: list[Box]) -> _Piece:
    return _Piece(source(row), sum(box.width for box in row))


def _runs(row: list[Box], starts: Sequence[int]) -> list[list[Box]]:
    return [row[a:b] for a, b in itertools.pairwise([0, *starts, len(row)]) if a < b]


def _sum_pieces(row: list[Box], room: float) -> Iterator[_Piece]:
    starts = [
        i
        for i, (before, box) in enumerate(itertools.pairwise(row), 1)
        if before.head in (",", ";")
        or (box.head in SIGNS + RELATIONS and before.head not in (*SIGNS, *RELATIONS, "(", r"\{"))
    ]
    if starts and row[starts[0]].head == "=" and _whole(row[: starts[0]]).width < room / 4:
        del starts[0]
    was_broken = False
    for term in _runs(row, starts):
        whole = _whole(term)
        first, *rest = [whole] if whole.width <= room else _product_pieces(term, room)
        is_first = bool(rest) or (was_broken and whole.width > room / 8)
        yield first._replace(is_first=is_first and term[0].head not in RELATIONS)
        yield from rest
        was_broken = bool(rest)


def _product_pieces(row: list[Box], room: float) -> Iterator[_Piece]:
    starts = [
        i
        for i, (before, box) in enumerate(itertools.pairwise(row), 1)
        if before.head not in SIGNS + RELATIONS
        and not (before.head.isdigit() and len(before.head) < 6)
        and not _BINDS_NEXT.match(before.source)
        and not _BINDS_PREVIOUS.match(box.source)
        and not (i > 1 and _OPERATOR.match(row[i - 2].source))
    ]
    for i, factor in enumerate(_runs(row, starts)):
        lead = _TIMES if i else ""
        first, *rest = _opened(factor, room - width(lead))
        yield first._replace(lead=lead, is_first=False)
        yield from rest


def _opened(row: list[Box], room: float) -> list[_Piece]:
    """Boxes that belong together. If they do not fit, the widest is opened up."""
    if _whole(row).width <= room:
        return [_whole(row)] if row else []
    at = max(range(len(row)), key=lambda i: row[i].width)
    box, sides = row[at], (row[:at], row[at + 1 :])
    # A short neighbour stays with the bracket beside it, and a long one is a piece of its own.
    before, after = ("" if _whole(side).width > room / 4 else source(side) for side in sides)
    if box.head[:1].isdigit() and len(box.head) > _DIGITS_A_PIECE:
        opening, closing = "", box.scripts
        inner = [_Piece(part, 0) for part in textwrap.wrap(box.head, _DIGITS_A_PIECE)]
    elif (parts := _inside(box)) is not None:
        opening, body, closing = parts
        spare = width(f"{before} {opening}") + width(f"{closing} {after}")
        inner = list(_sum_pieces(boxes(body), max(room - spare, _NARROWEST)))
    else:
        return [_whole([box]) for box in row]
    inner[0] = inner[0]._replace(text=f"{before} {opening} {inner[0].text}".strip())
    inner[-1] = inner[-1]._replace(text=f"{inner[-1].text} {closing} {after}".strip())
    return [
        *([] if before else _opened(sides[0], room)),
        *(piece._replace(width=width(piece.text)) for piece in inner),
        *([] if after else _opened(sides[1], room)),
    ]


def _inside(box: Box) -> tuple[str, str, str] | None:
    """What goes before a box's contents, those contents, and what goes after."""
    parts = list(map(source, box.parts))
    if box.head == "e" and box.exponent:
        return r"\exp\bigl(", source(box.exponent), r"\bigr)"
    if box.head == "{" and box.parts[0]:
        return (r"\bigl(", parts[0], rf"\bigr){box.scripts}") if box.scripts else ("", parts[0], "")
    if box.head == r"\left":
        opening, closing = box.delimiters
        size = r"\big" if box.height < 1.5 else r"\Big"
        return f"{size}l{opening}", parts[0], f"{size}r{closing}{box.scripts}"
    if box.head == r"\sqrt":
        power = rf"^{{{source(box.exponent)}/2}}" if box.exponent else "^{1/2}"
        return r"\bigl(", parts[0], rf"\bigr){power}"
    if box.head == r"\frac":
        return "", _unstacked(*box.parts), ""
    if box.head == r"\begin{array}{l}":
        return "", " ".join(parts).replace(r"\qquad", ""), ""
    if box.head.startswith(r"\begin"):
        marks = [{"&": r",\ ", r"\\": r";\ "}.get(mark, "") for mark in box.delimiters]
        cells = "".join(itertools.chain(*zip(parts, marks, strict=True)))
        return (r"\bigl\{", cells, r"\bigr\}") if "cases" in box.head else ("", cells, "")
    return None


def _unstacked(top: list[Box], bottom: list[Box]) -> str:
    """A fraction as a product. A short denominator stays under the numerator's leading number."""
    if width(source(bottom)) > min(width(source(top)), _WIDEST_DIVISOR):
        return rf"{'' if source(top) == '1' else _fenced(top)} \left({source(bottom)}\right)^{{-1}}"
    is_product = not any(box.head in SIGNS for box in top)
    count = int(is_product and top[0].head.isdigit() and top[0].width < _WIDEST_DIVISOR)
    return rf"\frac{{{source(top[:count]) or 1}}}{{{source(bottom)}}} {_fenced(top[count:])}"


def _fenced(row: list[Box]) -> str:
    return rf"\left[{source(row)}\right]" if any(b.head in SIGNS for b in row) else source(row)
