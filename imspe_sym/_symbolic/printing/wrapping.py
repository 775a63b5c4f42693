"""Breaking LaTeX sums over lines."""

import re
from collections.abc import Sequence

import sympy as sp

LINE_WIDTH = 62
_ARRAY = re.compile(r"\\begin\{array\}\{l\}(.*?)\\end\{array\}", re.DOTALL)
_INVISIBLE = re.compile(r"\\(?:left|right|operatorname|mathrm|mathcal|mathbf|frac|[!,])|[{}^_\s]")


def width(latex: str) -> int:
    """About how many characters wide some LaTeX prints."""
    latex = _ARRAY.sub(lambda array: max(array[1].split(r"\\"), key=width) + "[]", latex)
    visible = re.sub(r"\\[a-zA-Z]+", "x", _INVISIBLE.sub("", latex))
    # Digits set wider than the average character, since many of those are small exponents.
    digits = sum(map(len, re.findall(r"[0-9]{3,}", visible)))
    return len(visible) + digits // 3 + visible.count("+") + visible.count("-")


def signed(latex: str, is_first: bool) -> str:
    return latex if is_first or latex.startswith("-") else f"+ {latex}"


def wrap(pieces: Sequence[str], room: int = LINE_WIDTH) -> list[str]:
    lines: list[str] = []
    for piece in pieces:
        if lines and width(lines[-1]) + width(piece) <= room:
            lines[-1] += f" {piece}"
        else:
            lines.append(piece)
    return lines


def wrap_sum(total: sp.Expr, room: int = LINE_WIDTH) -> list[str]:
    """A sum over lines. A product that is too long for one line is broken between its factors."""
    pieces = []
    for i, term in enumerate(total.as_ordered_terms()):
        text = sp.latex(term)
        if width(text) <= room or not term.is_Mul:
            pieces.append(signed(text, i == 0))
            continue
        constant, rest = term.as_independent(sp.Function, sp.Add, as_Add=False)
        pieces.append(signed(sp.latex(constant), i == 0))
        for factor in rest.as_ordered_factors():
            lines = wrap_sum(factor, room - 4) if factor.is_Add else [sp.latex(factor)]
            if factor.is_Add:
                lines[0] = rf"\Bigl({lines[0]}"
                lines[-1] += r"\Bigr)"
            pieces += [rf"\times {lines[0]}", *(rf"\quad {line}" for line in lines[1:])]
    return wrap(pieces, room)
