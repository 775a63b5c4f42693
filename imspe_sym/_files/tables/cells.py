"""One cell of a design file: a number, or a centre plus multiples of δ, δ², …."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import sympy as sp

from ..._base.display import shown
from ..._base.errors import InputError
from ..._base.limits import MAX_CLUSTER_POWER
from ..._exact.numbers import exact
from .symbols import Symbols, read_formula

_PLAIN_FORMS = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\x1a", "")
    | dict.fromkeys("“”„", '"')
    | {chr(0xFF00 + i): chr(0x20 + i) for i in range(1, 0x5F)}  # Full-width ASCII.
)
DELTA = r"(?:[δΔ∆𝛿𝜹ẟ]|\\?(?i:(?<![a-z])delta(?![a-z])))"
_ANY_DELTA = re.compile(DELTA)
_DECIMAL = r"(?:[0-9]++(?:\.[0-9]*+|,[0-9]++)?+|[.,][0-9]++)(?:[eEdD][+-]?[0-9]++)?+"
_SIZE = rf"(?:{_DECIMAL}(?: ?/ ?{_DECIMAL})?+|\{{[^{{}}]++\}})"
# More than the powers that are allowed, so that a wrong one gets a message of its own.
POWER = r"(?: ?(?:\^|\*\*) ?(?:[-+]?[0-9.]++|\{[-+0-9./]++\}|\([-+0-9./]++\))|⁻?[⁰¹²³⁴-⁹]++)"
_MULTIPLE = rf"(?P<size>{_SIZE})? ?[*·×]? ?δ(?P<power>{POWER})?(?: ?/ ?(?P<divisor>{_DECIMAL}))?"
_NUMBER = re.compile(rf"[+-]?{_SIZE}")
_TERM = re.compile(rf" *(?P<sign>[-+±∓]?) *(?:{_MULTIPLE}|(?P<center>{_SIZE}))")
# Nearly every cell is such a number, well within a float's range. A file may have a million.
SIMPLE = re.compile(r"-?[0-9]{1,40}+(?:[.,][0-9]{1,60}+)?+(?:[eE][+-]?[0-9]{1,2})?+")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([,. '’])[0-9]{3}(?:\1[0-9]{3})*(?![0-9eEdD]|\1[0-9])")
_SMALL_UNSIGNED = re.compile(r"[0-9]{1,15}([.,][0-9]{0,30})?([eE]\+?0{0,2}[0-9])?")
_SIGNS, _FIGURES = "-+=(${±∓~≈<>≤≥√ ", "0-9¼-¾⅐-⅞"
_ARITHMETIC = re.compile(rf"[{_SIGNS}]*+[.,]?[{_FIGURES}][{_SIGNS}{_FIGURES}*/^)}}.,;]*+")
_IN_A_FORMULA = re.compile(
    r"\\?(?:sqrt|[dt]?frac|cos|sin|exp|log) ?(?=[({]-?(?:[0-9.π]|\\?pi\b|\\sqrt))"
    r"|(?:π|\\?pi)(?= ?[/*]|$)"
)
_MISSING = re.compile(r"[+-]?(nan|inf|infinity)|n/?a|null|none|#[A-Z/0_]+[!?]?", re.IGNORECASE)
# What programs write for an empty cell.
_BLANK = re.compile(r"|-?nan|#?n/?a|<na>|null|none", re.IGNORECASE)


class Shift(NamedTuple):
    """size·δ^power. With `both_signs` the row stands for two: the second has −size."""

    size: sp.Expr
    both_signs: bool = False


class Cell(NamedTuple):
    """The centre, plus the shifts by their power of δ. A plain number has none."""

    center: sp.Expr
    shifts: dict[int, Shift]


def plain(text: str) -> str:
    """Text with typographic minus signs, spaces and quotes made uniform."""
    return text if text.isascii() and "\x1a" not in text else text.translate(_PLAIN_FORMS)


def is_number(text: str) -> bool:
    return bool(SIMPLE.fullmatch(text) or _terms(ungrouped(text)))


def is_blank(text: str) -> bool:
    return bool(_BLANK.fullmatch(text))


def given_so_far(cells: Sequence[str]) -> Sequence[str]:
    """A column down to its last entry. Runs that were added below may have no number yet."""
    last = next((i for i in reversed(range(len(cells))) if not is_blank(cells[i])), len(cells))
    return cells[: last + 1]


def separator(text: str) -> str:
    """The mark that may group the digits of a number in threes, or else ""."""
    return match[1] if (match := _GROUPED.match(text)) else ""


def ungrouped(text: str) -> str:
    match = _GROUPED.match(text)
    return match[0].replace(match[1], "") + text[match.end() :] if match else text


def is_meant_as_number(text: str) -> bool:
    """Whether a cell is a number, a missing one or a mistyped one, and so no heading."""
    if SIMPLE.fullmatch(text):
        return True
    if re.fullmatch(r"1/(s|min|h|[cm]?m|K)", text):  # A unit.
        return False
    text = _ANY_DELTA.sub("δ", text)
    starts_like_one = re.match(r"[-+=(]*[.,]?[0-9]", text) and not re.search(r"[^\W\d]{3}", text)
    is_arithmetic = text not in ("pi", "π") and _ARITHMETIC.fullmatch(_IN_A_FORMULA.sub("1", text))
    return bool(is_number(text) or _MISSING.fullmatch(text) or starts_like_one or is_arithmetic)


def whole_numbers(cells: Sequence[str]) -> list[int] | None:
    """The cells' values, if all are like 3, 3.0 or 3.000e+00."""
    if not all(map(_SMALL_UNSIGNED.fullmatch, cells)):
        return None
    values = [Decimal(cell.replace(",", ".")) for cell in cells]
    return list(map(int, values)) if all(value == int(value) for value in values) else None


def parse_cell(text: str, where: str, symbols: Symbols | None = None) -> Cell:
    """With `symbols`, a formula in braces may have them."""
    terms = _terms(text)
    if not terms:
        if not text:
            raise InputError(
                f"{where} is empty. Give every point all of its coordinates, or choose the factors "
                "with columns= or --columns."
            )
        if _MISSING.fullmatch(text):
            raise InputError(f"{where}: {shown(text)} is NaN, infinite or missing. Give a number.")
        raise InputError(f"{where}: {shown(text)} is not a number. {_remedy(text, symbols)}")
    center, shifts = sp.S.Zero, dict[int, Shift]()
    for term in terms:
        side = -1 if term["sign"] in ("-", "∓") else 1
        if term["center"]:
            center = side * _number(term["center"], where, symbols)
            continue
        if (power := _power(term["power"], f"{where}, {shown(text)}")) in shifts:
            raise InputError(f"{where}: {shown(text)} has one power of δ twice. Add them up.")
        size = _number(term["size"] or "1", where, symbols)
        size *= _number(f"1/{term['divisor'] or 1}", where, None)
        shifts[power] = Shift(side * size, term["sign"] in ("±", "∓"))
    return Cell(center, shifts)


def _power(written: str | None, where: str) -> int:
    digits = unicodedata.normalize("NFKC", written or "1").strip(" ^*{}()+").lstrip("0")
    if not (re.fullmatch("[0-9]{1,9}", digits) and int(digits) <= MAX_CLUSTER_POWER):
        raise InputError(
            f"{where}: the power of δ must be a whole number from 1 to the limit of "
            f"{MAX_CLUSTER_POWER}. In place of a fraction, multiply all of the file's powers."
        )
    return int(digits)


def _remedy(text: str, symbols: Symbols | None) -> str:
    if re.search(rf"{DELTA}\)? ?(\^|\*|[0-9]|⁻?[⁰¹²³⁴-⁹])", text):
        return "Write a curve as a sum with whole powers of δ, like 0.5+δ-2δ^2."
    if re.search(r"[±∓] ?[0-9.]+$", text):
        return "Give each sign its own row: ± goes only with δ."
    if _IN_A_FORMULA.search(text):
        return "Put a formula in braces, as in {sqrt(2)/2}."
    if re.fullmatch(r"\.{2,3}|[…⋮]", text):
        return "The table was printed with rows or columns left out. Save all of it as CSV."
    return (
        "Write it without a unit, like 0.128, -1.5e-3, 1/3 or 0.5+δ, or start a comment with #."
        + " Put a symbol in braces: {x}." * (symbols is not None)
    )


def _terms(text: str) -> list[re.Match[str]]:
    """Those of a sum with at most one plain number in it. For any other text there are none."""
    # Spreadsheets mark a number that is kept as text with an apostrophe.
    text = _ANY_DELTA.sub("δ", text.strip("'"))
    terms: list[re.Match[str]] = []
    while (start := terms[-1].end() if terms else 0) < len(text):
        term = _TERM.match(text, start)
        if not term or (terms and not term["sign"]) or len(terms) > MAX_CLUSTER_POWER:
            return []
        terms.append(term)
    centers = [term for term in terms if term["center"]]
    if centers[1:] or any(term["sign"] in ("±", "∓") for term in centers):
        return []
    if centers and centers[0] is terms[0] and not _NUMBER.fullmatch(terms[0][0]):
        return []  # A dash and a space start an item of a list.
    is_curve = any(term["power"] for term in terms)
    return terms if is_curve or len(terms) - len(centers) <= 1 else []


def _number(text: str, where: str, symbols: Symbols | None) -> sp.Expr:
    if "{" not in text:
        return exact(text.replace(",", ".").replace(" ", ""), where)
    return read_formula(text.replace("{", "(").replace("}", ")"), where, symbols, real=True)
