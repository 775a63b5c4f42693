"""Rows from source text: a LaTeX table, a JSON table, or a matrix of MATLAB or Python."""

import json
import re
from typing import Any

from ..._base.errors import InputError
from ..tables.cells import is_number, plain
from ..tables.table import Row, Sheet, bounded_rows

_ARGUMENT = r"\s*\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_BEGIN = re.compile(
    rf"\\begin\{{(?:tabular[*xy]\}}{_ARGUMENT}(?:\[\w\])?{_ARGUMENT}"
    rf"|(?:tabular|longtable|array|tblr)\}}(?:\[\w\])?{_ARGUMENT}|[pbBvV]?matrix\}})"
)
_END = re.compile(r"\\end\{")
_ROW_END = re.compile(r"\\\\\*?(?:\[[^\]]*\])?|\\tabularnewline|\\cr\b")
_LAYOUT = re.compile(
    r"\\(?:hline|(?:top|mid|bottom)rule|addlinespace|end(?:first)?head|end(?:last)?foot)(?:\[.*?\])?"
    rf"|\\(?:cline|cmidrule(?:\(\w*\))?|[hv]?phantom|rowcolor|cellcolor|label|caption){_ARGUMENT}"
    r"|\\(?:bf|it|rm|bfseries|itshape|left|right|displaystyle|quad)\b|\\[,;:!()]|(?<!\\)\$"
)
_SPAN = re.compile(rf"\\multicolumn\{{([0-9]{{1,3}})\}}{_ARGUMENT}")
_TOKEN = r"([0-9.]+|[0-9.]*\\delta(?:\^[0-9]|\^\{[0-9]+\})?)"
_CELL_RULES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"\\(?:text\w*|math\w*|num|emph|bm|boldsymbol|mbox|si|unit)\s*\{([^{}]*)\}", r"\1"),
        (rf"(?<![0-9 ])\s*\\[dt]?frac\{{{_TOKEN}\}}\{{([0-9.]+)\}}", r"\1/\2"),
        (r"\s*\\(?:times|cdot)\s*10\^(?:\{([-+]?[0-9]+)\}|([0-9]))", r"e\1\2"),
        (r"\{([,.-])\}", r"\1"),
        (r"^\{([^{}]*)\}$", r"\1"),
        (r"_\{([^{}]*)\}", r"_\1"),
        (r"\\pm\b", "±"),
        (r"\\mp\b", "∓"),
        (r"\\([_%&#$])", r"\1"),
        (r"^--(?=[0-9.])|^-\s+(?=[0-9.])", "-"),
        (r"^\\(?=[A-Za-z]+(_\w+)?$)", ""),
    ]
]

_COMMENT = re.compile(r"(?:#|%|//).*")
_OPENING = re.compile(
    r"\s*(?:>>>?\s*)?(?:[^\W\d][\w.]*\s*(?::?=|<-)\s*)?(?:[\w.]+\(\s*(?=\[)|c(?=\())?"
    r"(?=(?:[\[(]|\{\s*\{)[\s\[({]*[-+]?\.?[0-9])"
)
_CLOSING = re.compile(r"[\s\]]*+(?:,\s*dtype=[\w.'\"]+)?[\s\])};,]*")
# A row as R prints it, or a title such as "(1) First design".
_NO_MATRIX = re.compile(r"\[[0-9]+,?\] +[-0-9.]|[\[(][0-9]+[\])]? +[^\W\d]{2}")
_GROUP = re.compile(r"[\[({]([^\[\](){}]*)(?:[\])}]|\Z)")


def latex_sheet(text: str, most: int) -> Sheet | None:
    """The rows of a tabular or a matrix, with or without the environment around them."""
    text = re.sub(r"(?<!\\)%.*", "", text)
    begins = list(_BEGIN.finditer(text))
    if not (begins or re.search(r"(?m)^[^#\n]*[0-9$}] *&.*\\\\", text[:10_000])):
        return None
    if len(begins) > 1:
        raise InputError(f"It holds {len(begins)} LaTeX tables. Paste one alone.")
    start = begins[0].end() if begins else 0
    end = _END.search(text, start)
    line, rows = text.count("\n", 0, start) + 1, []
    for source in bounded_rows(_ROW_END.split(text[start : end.start() if end else None]), most):
        bare = _SPAN.sub(lambda span: "&" * (int(span[1]) - 1), _LAYOUT.sub("", plain(source)))
        number = line + source.rstrip().count("\n")
        rows.append(Row(number, [_latex_cell(cell) for cell in re.split(r"(?<!\\)&", bare)]))
        line += source.count("\n")
    return Sheet(_numbered(rows), "array")


def matrix_sheet(text: str, most: int) -> Sheet | None:
    """The rows of X = [1 2; 3 4] or of nested lists. A flat list is N points in one factor."""
    text = plain(_COMMENT.sub("", text))
    opening = _OPENING.match(text)
    if not opening or _NO_MATRIX.match(text, opening.end()):
        return None
    groups = bounded_rows(_GROUP.finditer(text, opening.end()), most)
    if not groups:
        return None
    starts = [*(group.start() for group in groups[1:]), len(text)]
    gaps = [text[group.end() : start] for group, start in zip(groups, starts, strict=True)]
    is_transposed = gaps[-1].strip("; \n") in ("'", ".'")
    if any(gap.strip(" \t\n,;[](){}") for gap in gaps[:-1]) or not (
        is_transposed or _CLOSING.fullmatch(gaps[-1])
    ):
        raise InputError("It holds more than a matrix of numbers. Paste the matrix alone.")
    if len(groups) > 1 or re.search(r"[\[({]", text[opening.end() : groups[0].start()]):
        lines = [group[1] for group in groups]
    else:
        lines = [
            line for line in re.split(r"[;\n]", groups[0][1].replace("...\n", " ")) if line.strip()
        ]
        if ";" not in groups[0][1] and all(line.rstrip().endswith(",") for line in lines[:-1]):
            lines, is_transposed = _cells(" ".join(lines)), False
    table = [_cells(line) for line in bounded_rows(lines, most)]
    if is_transposed and len(set(map(len, table))) == 1:
        table = list(map(list, zip(*table, strict=True)))
    return Sheet([Row(number, cells) for number, cells in enumerate(table, 1)], "array")


def json_sheet(text: str, most: int) -> Sheet | None:
    """The rows of JSON with names: records, columns, or pandas' columns and data."""
    if not re.match(r'\s*(\[\s*)?\{\s*"', text):
        return None
    try:
        table = _json_rows(json.loads(text, parse_float=str, parse_int=str))
        rows = [["null" if x is None else plain(str(x)) for x in row] for row in table]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(
            'Its JSON is no table. Write a list of points such as {"a": 0.1, "b": 0.7}, or an '
            "object of equally long columns."
        ) from None
    return Sheet([Row(n, cells) for n, cells in enumerate(bounded_rows(rows, most))], "array")


def _json_rows(data: Any) -> list[Any]:
    """The header, then the points."""
    if isinstance(data, list):
        names = list(dict.fromkeys(name for record in data for name in record))
        return [names, *([record.get(name) for name in names] for record in data)]
    if "columns" in data and "data" in data:
        names, points = data["columns"], data["data"]
    elif all(isinstance(column, list) for column in data.values()):
        names, points = list(data), zip(*data.values(), strict=True)
    else:
        labels = dict.fromkeys(label for column in data.values() for label in column.keys())  # noqa: SIM118
        names, points = list(data), ([column.get(i) for column in data.values()] for i in labels)
    is_counted = names == [str(k) for k in range(len(names))]
    return [[] if is_counted else names, *points]


def _cells(line: str) -> list[str]:
    return re.split(r"\s*,\s*|\s+", line.strip().removesuffix(",").strip())


def _latex_cell(cell: str) -> str:
    cell = " ".join(cell.replace("~", " ").split())
    for pattern, replacement in _CELL_RULES:
        cell = pattern.sub(replacement, cell).strip()
    closed = re.sub(r"\s*([-+±∓])\s*", r"\1", cell)
    return closed if is_number(closed) else cell


def _numbered(rows: list[Row]) -> list[Row]:
    """By their lines, unless rows share one."""
    rows = [row for row in rows if any(row.cells)]
    if len({row.number for row in rows}) == len(rows):
        return rows
    return [Row(number, row.cells) for number, row in enumerate(rows, 1)]
