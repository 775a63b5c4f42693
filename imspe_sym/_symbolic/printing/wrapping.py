"""Breaking LaTeX over lines: between terms if that is enough, else between factors, else inside."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from .boxes import RELATIONS, SIGNS, Box, boxes, source, width
from .printers import to_latex

# The line of a default `article` is 345 points long.
PAGE_WIDTH = 340
INDENT = 12
_DIGIT = 5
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


def wrap_sum(total: sp.Expr, room: float = PAGE_WIDTH - 60) -> list[str]:
    return broken(to_latex(total), room)


def broken(latex: str, room: float) -> list[str]:
    """Lines of at most `room` points, of which all but the first leave space for an indent."""
    if width(latex) <= room:
        return [latex]
    return _packed(list(_sum_pieces(boxes(latex), room - INDENT)), room - INDENT)


def _packed(pieces: Sequence[_Piece], room: float) -> list[str]:
    lines: list[str] = []
    used = 0.0
    for text, across, lead, is_first in pieces:
        if lines and used + across <= room and not (is_first and used > room / 3):
            lines[-1] += f" {text}"
            used += across
        else:
            lines.append(f"{lead} {text}".strip())
            used = across + width(lead)
    return lines


def _whole(row: list[Box], lead: str = "") -> _Piece:
    return _Piece(source(row), sum(box.width for box in row), lead)


def _runs(row: list[Box], starts: Sequence[int]) -> list[list[Box]]:
    return [row[a:b] for a, b in itertools.pairwise([0, *starts, len(row)]) if a < b]


def _sum_pieces(row: list[Box], room: float) -> Iterator[_Piece]:
    starts = [
        i
        for i, (before, box) in enumerate(itertools.pairwise(row), 1)
        if before.head in (",", ";")
        or (box.head in SIGNS + RELATIONS and before.head not in (*SIGNS, *RELATIONS, "(", r"\{"))
    ]
    was_broken = False
    for term in _runs(row, starts):
        whole = _whole(term)
        first, *rest = [whole] if whole.width <= room else _product_pieces(term, room)
        yield first._replace(is_first=was_broken or bool(rest))
        yield from rest
        was_broken = bool(rest)


def _product_pieces(row: list[Box], room: float) -> Iterator[_Piece]:
    starts = [
        i
        for i, (before, box) in enumerate(itertools.pairwise(row), 1)
        if before.head not in SIGNS + RELATIONS
        and not _BINDS_NEXT.match(before.source)
        and not _BINDS_PREVIOUS.match(box.source)
        and not (i > 1 and _OPERATOR.match(row[i - 2].source))
    ]
    for i, factor in enumerate(_runs(row, starts)):
        lead = _TIMES if i else ""
        whole, left = _whole(factor, lead), room - width(lead)
        first, *rest = [whole] if whole.width <= left else _opened(factor, left)
        yield first._replace(lead=lead, is_first=False)
        yield from rest


def _opened(row: list[Box], room: float) -> list[_Piece]:
    """Boxes that belong together, with the widest one written so that it can be broken."""
    at = max(range(len(row)), key=lambda i: row[i].width)
    before, box, after = source(row[:at]), row[at], source(row[at + 1 :])
    if box.head[:1].isdigit() and len(box.head) > 10:
        opening, closing = "", box.scripts
        inner = [_Piece(part, width(part)) for part in re.findall(r".{1,10}", box.head)]
    elif (parts := _inside(box)) is not None:
        opening, body, closing = parts
        spare = max(width(f"{before} {opening}"), width(f"{closing} {after}"))
        inner = list(_sum_pieces(boxes(body), max(room - spare, room / 2)))
        if spare > room / 2:
            inner = [_Piece("{}", 0), *inner, _Piece("{}", 0)]
    else:
        return [_whole(row)]
    inner[0] = inner[0]._replace(text=f"{before} {opening} {inner[0].text}".strip())
    inner[-1] = inner[-1]._replace(text=f"{inner[-1].text} {closing} {after}".strip())
    return [piece._replace(width=width(piece.text)) for piece in inner]


def _inside(box: Box) -> tuple[str, str, str] | None:
    """What goes before a box's contents, those contents, and what goes after."""
    parts = list(map(source, box.parts))
    if box.head == "e" and box.exponent:
        return r"\exp\bigl(", source(box.exponent), r"\bigr)"
    if box.head == "{" and box.parts[0]:
        return (r"\bigl(", parts[0], rf"\bigr){box.scripts}") if box.scripts else ("", parts[0], "")
    if box.head == r"\left":
        opening, closing = box.delimiters
        return rf"\bigl{opening}", parts[0], rf"\bigr{closing}{box.scripts}"
    if box.head == r"\sqrt":
        power = rf"^{{{source(box.exponent)}/2}}" if box.exponent else "^{1/2}"
        return r"\bigl(", parts[0], rf"\bigr){power}"
    if box.head == r"\frac":
        top, bottom = (_fenced(part) for part in box.parts)
        if len(box.parts[1]) == 1 or width(bottom) < min(box.width / 2, 150):
            divisor = rf"\frac{{1}}{{{parts[1]}}}" if width(bottom) < 150 else rf"{bottom}^{{-1}}"
            return "", f"{divisor} {top}", ""
        return "", rf"{'' if top == '1' else top} \left({parts[1]}\right)^{{-1}}", ""
    if box.head == r"\begin{array}{l}":
        return "", " ".join(parts).replace(r"\qquad", ""), ""
    if box.head.startswith(r"\begin"):
        marks = [{"&": r",\ ", r"\\": r";\ "}.get(mark, "") for mark in box.delimiters]
        cells = "".join(itertools.chain(*zip(parts, marks, strict=True)))
        return (r"\bigl\{", cells, r"\bigr\}") if "cases" in box.head else ("", cells, "")
    return None


def _fenced(row: list[Box]) -> str:
    return rf"\left[{source(row)}\right]" if any(b.head in SIGNS for b in row) else source(row)
