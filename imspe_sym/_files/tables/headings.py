"""What a column's heading says about it."""

import re
from collections.abc import Sequence

from ..._model.non_factors import BOOKKEEPING, ORDINAL, RESPONSE, bare, words
from .cells import plain

# These match a heading's `stem`.
ROW_NAME = words(r"|#|unnamed:?0|index|idx|id|row(names?)?|run|point|obs|label|name|no|nr|n[°º]|№")
MAYBE_ROW_NAME = words(
    rf"{ORDINAL}|exp|expt|experiment|test|case|sample|observation|sim|simulation|iter|iteration"
    r"|rep|seq|seed|batch|lot|job|task|level0|factor|variable|versuch|lauf|essai|ensayo|corrida"
)
NOTES = words(
    r"(note|comment|remark|label|name|description|operator)s?|status|pattern|interface|date"
    r"|datetime|timestamp|runnostdrp|(space|build|point)type"
)
MAYBE_RESPONSE = words(
    r"(f|out|obj)[0-9]*|z|yield|target|cost|loss|score|value|error|observed|measured|measurement"
    r"|r?mse|accuracy|response.+|.+response"
)
NOISE = words(
    r"(run|obs|observation|measurement)?noise(var|variance|level|ratio)?s?|nugget|sigma(2|sq)|σ[2²]"
    r"|(y|err|error)?var(iance)?"
)
MASS = words(r"(sample|sampling|point|quadrature)?(mass(es)?|weights?|wg?ts?)|prob(s|ability)?")
MAYBE_MASS = words(rf"{MASS.pattern}|[wp]|counts?|freq(uency)?|density|pdf|share|probabilities")
_SUMMARY = words(
    r"(min|max)(imum)?|(low(er)?|high|upper)(bounds?|limits?|level)?|[lu]b|mean|average|avg|median"
    r"|total|sum|count|range|sd|std(ev|dev)?|var(iance)?"
)
NUMBERED = words(r"[xv]([0-9]{1,4})")
_AUTOMATIC = words(r"(?:[xvc]|var|col|column|\[,)([0-9]{1,4})\]?")
_UNIT = words(
    r"[(\[<].*[)\]>]|[-%°]|units?|coded|none|°.|deg.?|.*[/²³^].*|[kMGmµμunc]?"
    r"(m|s|g|N|Pa|Hz|V|W|J|l|mol|bar|rad|Nm|Ohm|Ω)[23]?|[KCFAh]|mA|min|sec|hrs?|hours?|days?|rpm|psi"
    r"|ksi|in|ft|lbs?|ppm|atm|dB"
)
_PROSE = words(
    r"the|of|my|our|for|from|by|with|and|on|made|today|created|generated|designs?|points|data|table"
    r"|figure|optimal|optimum|best|latin|hypercube|lhs|maximin|random|initial|final|example|file"
    r"|results|comment|title|ans|.*[:=]"
)


def stem(heading: str) -> str:
    return bare(plain(heading))


def find(name: str, header: Sequence[str]) -> list[int]:
    """The columns with this heading, or else those that differ only in unit, case or spacing."""
    same = [i for i, heading in enumerate(header) if heading == name]
    return same or [
        i for i, heading in enumerate(header) if heading and stem(heading) == stem(name)
    ]


def mentioned(names: Sequence[str], text: str) -> list[str]:
    """Those names that are words of the text, in its order."""
    found = {x: re.search(rf"(?i)(?<![^\W_]){re.escape(x)}(?![^\W_])", text) for x in names}
    places = {name: match.start() for name, match in found.items() if match}
    return sorted(places, key=places.__getitem__)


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
    parts = [word for cell in cells for word in cell.split()]
    return any(map(_PROSE.fullmatch, parts)) and not all(map(is_known, cells))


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
