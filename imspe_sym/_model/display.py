"""Text and HTML for messages and notebooks. Users' text is always escaped."""

import html
from collections.abc import Iterable, Sequence

_LONGEST_QUOTE = 60


def clipped(text: str) -> str:
    if len(text) <= _LONGEST_QUOTE:
        return text
    return f"{text[: _LONGEST_QUOTE - 20]}…{text[-15:]}"


def shown(value: object) -> str:
    """A short, printable form of any value, for an error message."""
    try:
        return clipped(repr(value))
    except ValueError:  # Python refuses to print very long integers.
        return "a number with thousands of digits"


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
    cells = [[str(cell) for cell in row] for row in ([header] if header else []) + list(rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in cells
    )


def _html_text(value: object) -> str:
    return html.escape(str(value))
