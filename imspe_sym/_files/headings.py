"""What a column's heading says about it."""

import re
from collections.abc import Sequence

from .cells import plain


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


_ORDINAL = r"(no|nr|num|number|id|idx|index|order|#)"
# These match a heading's `stem`.
ROW_NAME = _words(r"|#|unnamed:?0|index|idx|id|row(names?)?|run|point|obs|label|name|no|nr|n[°º]|№")
BOOKKEEPING = _words(
    r"(run|trial|std|standard|eval|evaluation|exp|expt|experiment|test|case|sample|obs|observation"
    rf"|point|row|sim|simulation|design|serial|job|task|batch|lot|specimen){_ORDINAL}|runs?|trial"
    r"|std|unnamed:?[0-9]+|designpoint|runnoinstdorder|pttype|centerpt|blocks?|replicate|wholeplots?"
)
MAYBE_ROW_NAME = _words(
    rf"{_ORDINAL}|exp|expt|experiment|test|case|sample|observation|sim|simulation|iter|iteration"
    r"|rep|seq|seed|batch|lot|job|task|level0|factor|variable|versuch|lauf|essai|ensayo|corrida"
)
NOTES = _words(
    r"(note|comment|remark|label|name|description|operator)s?|status|pattern|interface|date"
    r"|datetime|timestamp|runnostdrp|(space|build|point)type"
)
RESPONSE = _words(
    r"y[0-9]*|y(obs|hat|true|pred|mean|train|sim)|(resp|response|output|result|outcome|objective)s?"
    r"[0-9]*|(response|obj)fn[0-9]*|leastsqterm[0-9]+|nln(in)?eqcon[0-9]+|fx|fval|qoi[0-9]*"
    r"|(response|output):.+|ysimulated|pred(icted|formula).+"
)
MAYBE_RESPONSE = _words(
    r"(f|out|obj)[0-9]*|z|yield|target|cost|loss|score|value|error|observed|measured|measurement"
    r"|r?mse|accuracy|response.+|.+response"
)
_SUMMARY = _words(
    r"(min|max)(imum)?|(low(er)?|high|upper)(bounds?|limits?|level)?|[lu]b|mean|average|avg|median"
    r"|total|sum|count|range|sd|std(ev|dev)?|var(iance)?"
)
NUMBERED = _words(r"[xv]([0-9]{1,4})")
_AUTOMATIC = _words(r"(?:[xvc]|var|col|column|\[,)([0-9]{1,4})\]?")
_UNIT = _words(
    r"[(\[<].*[)\]>]|[-%°]|units?|coded|none|°.|deg.?|.*[/²³^].*|[kMGmµμunc]?"
    r"(m|s|g|N|Pa|Hz|V|W|J|l|mol|bar|rad|Nm|Ohm|Ω)[23]?|[KCFAh]|mA|min|sec|hrs?|hours?|days?|rpm|psi"
    r"|ksi|in|ft|lbs?|ppm|atm|dB"
)
_PROSE = _words(
    r"the|of|my|our|for|from|by|with|and|on|made|today|created|generated|designs?|points|data|table"
    r"|figure|optimal|optimum|best|latin|hypercube|lhs|maximin|random|initial|final|example|file"
    r"|results|comment|title|ans|.*[:=]"
)


def stem(heading: str) -> str:
    """A heading without its unit, case and punctuation: "Run No." is runno, and "y (mm)" is y."""
    text = re.sub(r"(?<=[^\s(\[])\s*[(\[][^()\[\]]*[)\]]$", "", plain(heading).strip())
    return re.sub(r"[\s_.$-]", "", "fx" if heading == "f(x)" else text).casefold()


def find(name: str, header: Sequence[str]) -> list[int]:
    """The columns with this heading, or else those that differ only in unit, case or spacing."""
    same = [i for i, heading in enumerate(header) if heading == name]
    return same or [
        i for i, heading in enumerate(header) if heading and stem(heading) == stem(name)
    ]


def is_known(heading: str) -> bool:
    kinds = (NUMBERED, RESPONSE, BOOKKEEPING)
    return stem(heading) == "x" or any(kind.fullmatch(stem(heading)) for kind in kinds)


def is_summary(label: str) -> bool:
    return bool(_SUMMARY.fullmatch(stem(label).removesuffix(":")))


def is_quantity(cell: str) -> bool:
    """Whether a cell is a number with its unit, as 20 °C or 15% is."""
    match = re.fullmatch(r"[-+]?[0-9]*[.,]?[0-9]+ ?([^\s0-9,;/]\S*)", cell)
    return bool(match and _UNIT.fullmatch(match[1]))


def is_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled)


def is_prose(cells: Sequence[str]) -> bool:
    """Whether words that happen to be as many as the columns are a title."""
    words = [word for cell in cells for word in cell.split()]
    return any(map(_PROSE.fullmatch, words)) and not all(map(is_known, cells))


def factor_names_from(header: Sequence[str]) -> tuple[str, ...] | None:
    """None for headings that only number the columns, as x1, x2 or V1, V2 do, or that repeat."""
    numbers = [
        int(match[1]) if (match := _AUTOMATIC.fullmatch(re.sub("[_ .]", "", heading))) else None
        for heading in header
    ]
    is_automatic = numbers == list(range(1, len(header) + 1))
    if is_automatic or len(set(header) - {""}) < len(header):
        return None
    return tuple(header)


def as_text(name: str) -> str:
    """A heading that a spreadsheet will take neither for a formula nor for a number."""
    return f"'{name}" if re.match(r"\s*[-=+@']|[0-9.]+([eE][-+]?[0-9]+)?$", name) else name


def from_text(heading: str) -> str:
    return heading[1:] if as_text(heading[1:]) == heading else heading
