"""Text and HTML for messages and notebooks. Users' text is always escaped."""

import html
from collections.abc import Iterable, Sequence

Names = tuple[str, ...]

_LONGEST_QUOTE = 60
_MOST_LISTED = 8
_LATEX_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def clipped(text: str) -> str:
    if len(text) <= _LONGEST_QUOTE:
        return text
    return f"{text[: _LONGEST_QUOTE - 20]}…{text[-15:]}"


def factor_names(names: Names | None, dimension: int) -> Names:
    """What to call each factor in a display or a message: its name, or x1, x2, …."""
    return names or tuple(f"x{k}" for k in range(1, dimension + 1))


def listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(clipped(repr(name)) for name in names[:_MOST_LISTED]) + more


def shown(value: object) -> str:
    """A short, printable form of any value, for an error message."""
    try:
        return clipped(repr(value))
    except ValueError:  # Python refuses to print very long integers.
        return "a number with thousands of digits"


def printable(text: object) -> str:
    """Text on one line, with control characters spelled out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def latex_text(text: str) -> str:
    """Text for LaTeX's text mode, in which no character is a command."""
    return "".join(_LATEX_ESCAPES.get(character, character) for character in printable(text))


def html_table(
    rows: Iterable[Sequence[object]], header: Sequence[object] = (), caption: str = ""
) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        inner = "".join(
            f'<{tag} style="text-align:left">{_html_text(cell)}</{tag}>' for cell in cells
        )
        return f"<tr>{inner}</tr>"

    title = f'<caption style="text-align:left">{_html_text(caption)}</caption>' if caption else ""
    head = f"<thead>{line(header, 'th')}</thead>" if header else ""
    body = "".join(line(row, "td") for row in rows)
    # The classes keep MathJax from typesetting a user's dollar signs.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore">{title}{head}<tbody>{body}</tbody></table>'
    )


def text_table(rows: Iterable[Sequence[object]], header: Sequence[object] = ()) -> str:
    cells = [
        list(map(str, row)) for row in ([map(printable, header)] if header else []) + list(rows)
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in cells
    )


def _html_text(value: object) -> str:
    return html.escape(str(value))
