"""LaTeX tables that need no package, with long numbers in groups of five digits as in Part Ia."""

import itertools
import re
from collections.abc import Sequence

# The lines of one cell.
Cell = Sequence[str]
_TALLEST_TABLE = 42


def digit_lines(number: str, groups: int) -> list[str]:
    """A decimal over lines of `groups` groups. Every line has room for the sign and the units."""
    match = re.fullmatch(r"(-?)([0-9]+)\.([0-9]+)(?:e([+-][0-9]+))?", number)
    if not match:
        return [f"${number}$"] if number else []
    sign, units, decimals, exponent = match.groups()
    parts = re.findall(r".{1,5}", decimals) + [rf"\cdot 10^{{{int(exponent or 0)}}}"] * bool(
        exponent
    )
    rows = [r"\,".join(parts[i : i + groups]) for i in range(0, len(parts), groups)]
    first = (sign or r"\phantom{-}") + f"{units}."
    later = rf"\phantom{{-{units}.}}"
    return [f"${later if i else first}{row}$" for i, row in enumerate(rows)]


def table(caption: str, header: Sequence[str], blocks: Sequence[Sequence[Sequence[Cell]]]) -> str:
    """Blocks of rows, with a rule after each. A table too tall for a page becomes several."""
    pages: list[list[str]] = [[]]
    for block in blocks:
        lines = [
            " & ".join(cells) + r" \\"
            for row in block
            for cells in itertools.zip_longest(*row, fillvalue="")
        ]
        lines[-1] += r" \hline"
        for start in range(0, len(lines), _TALLEST_TABLE):
            part = lines[start : start + _TALLEST_TABLE]
            if len(pages[-1]) + len(part) > _TALLEST_TABLE:
                pages.append([])
            pages[-1] += part
    return "\n".join(
        line
        for i, page in enumerate(pages)
        for line in (
            r"\begin{center}\begin{minipage}{\linewidth}\centering\footnotesize",
            r"\renewcommand{\arraystretch}{1.15}",
            rf"\setlength{{\tabcolsep}}{{4pt}}\begin{{tabular}}{{{'l' * len(header)}}}\hline",
            " & ".join(header) + r" \\ \hline",
            *page,
            r"\end{tabular}",
            rf"\par\medskip {caption}{' (Continued.)' * bool(i)}",
            r"\end{minipage}\end{center}",
        )
    )
