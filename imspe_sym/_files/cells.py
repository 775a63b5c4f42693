"""One cell of a design file: a number, or a centre plus a multiple of δ."""

import re
from typing import NamedTuple

import sympy as sp

from .._model.display import shown
from .._model.errors import InputError
from .._model.formula import parse_formula
from .._model.numbers import exact

_PLAIN_FORMS = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣", "-")
    | dict.fromkeys("Δ∆𝛿𝜹ẟ", "δ")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\x1a", "")
    | dict.fromkeys("“”„", '"')
    | {chr(0xFF00 + i): chr(0x20 + i) for i in range(1, 0x5F)}  # Full-width ASCII.
)
_DELTA_WORD = re.compile(r"\\?(?<![a-z])delta(?![a-z])", re.IGNORECASE)
_DECIMAL = r"(?:[0-9]++(?:\.[0-9]*+|,[0-9]++)?+|[.,][0-9]++)(?:[eEdD][+-]?[0-9]++)?+"
_SIZE = rf"(?:{_DECIMAL}(?: ?/ ?{_DECIMAL})?+|\{{[^{{}}]++\}})"
_MULTIPLE = rf"(?P<size>{_SIZE})? ?[*·×]? ?δ(?: ?/ ?(?P<divisor>{_DECIMAL}))?"
_FORMS = [
    re.compile(rf"(?P<center>[+-]?{_SIZE})"),
    re.compile(rf"(?P<center>[+-]?{_SIZE}) *(?P<sign>[-+±∓]) *{_MULTIPLE}"),
    re.compile(rf"(?P<sign>[-+±∓]?) *{_MULTIPLE}(?: *(?P<center>[+-] *{_SIZE}))?"),
]
_MISSING = re.compile(r"[+-]?(nan|inf|infinity)|n/?a|null|none|#[A-Z/0_]+[!?]?", re.IGNORECASE)


class Cell(NamedTuple):
    """center + offset·δ. With `both_signs` the row stands for two: the second has −offset."""

    center: sp.Expr
    offset: sp.Expr | None = None
    both_signs: bool = False


def plain(text: str) -> str:
    """Text with typographic minus signs, spaces and spellings of δ made uniform."""
    return _DELTA_WORD.sub("δ", text.translate(_PLAIN_FORMS))


def is_number(text: str) -> bool:
    return _match(text) is not None


def is_meant_as_number(text: str) -> bool:
    """Whether a cell is a number, a missing one or a mistyped one, and so no heading."""
    starts_like_one = re.match(r"[-+=(]*[.,]?[0-9]", text) and not re.search(r"[^\W\d]{3}", text)
    return bool(is_number(text) or _MISSING.fullmatch(text) or starts_like_one)


def parse_cell(text: str, where: str) -> Cell:
    match = _match(text)
    if match is None:
        if not text:
            raise InputError(f"{where} is empty. Give every point all of its coordinates.")
        if _MISSING.fullmatch(text):
            raise InputError(f"{where}: {shown(text)} is NaN, infinite or missing. Give a number.")
        raise InputError(
            f"{where}: {shown(text)} is not a number. Write it like 0.128, -1.5e-3, 1/3 or 0.5+δ, "
            "or start a comment with #."
        )
    parts = match.groupdict()
    center = _number(parts["center"] or "0", where)
    if "sign" not in parts:
        return Cell(center)
    offset = _number(parts["size"] or "1", where) * _number(f"1/{parts['divisor'] or 1}", where)
    sign = parts["sign"]
    return Cell(center, -offset if sign in ("-", "∓") else offset, sign in ("±", "∓"))


def _match(text: str) -> re.Match[str] | None:
    # Spreadsheets mark a number that is kept as text with an apostrophe.
    return next(filter(None, (form.fullmatch(text.strip("'")) for form in _FORMS)), None)


def _number(text: str, where: str) -> sp.Expr:
    if "{" not in text:
        return exact(text.replace(",", ".").replace(" ", ""), where)
    formula = text.replace("{", "(").replace("}", ")")
    return exact(parse_formula(formula, {"pi": sp.pi, "E": sp.E}, where), where)
