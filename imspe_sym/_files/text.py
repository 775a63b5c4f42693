"""From the bytes of a text file to rows of cells."""

import codecs
import contextlib
import csv
import re
from collections.abc import Iterator, Sequence

from .._model.display import shown
from .._model.errors import InputError
from .._model.limits import MAX_FACTORS
from .cells import is_number, plain
from .table import Row, bounded_rows

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Numbers read alike in all code pages, so one only has to be found if it holds a δ or a minus.
_CODE_PAGES = ("cp1253", "cp932", "gbk", "cp949", "cp950", "cp437", "cp737")
_SIGN_IN_A_NUMBER = re.compile(r"[-+±0-9]δ\s*(?:[,;\"]|$|\s)|(?<!\w)[−－][0-9]", re.MULTILINE)
_DELIMITERS = ("\t", ";", ",", "|", " ")
# Spreadsheets' error values, such as #N/A, are bad numbers and not comments.
_COMMENT = re.compile(r'"?(?:#(?!N/A|[A-Z/0]+[!?]|[,;\t])|%|//)')
_TRAILING_COMMENT = re.compile(r"(?<=[\s0-9δ\"])#(?!N/A|[A-Z/0]+[!?]).*")
_RULER = re.compile(r"[-=_+|:\s]*[-=_]{3}[-=_+|:\s]*|sep=.|```\w*", re.IGNORECASE)
_SPACED_DELTA = re.compile(r"(?<=[0-9}]) ([-+±∓]) (?=\S*δ)")
_LINES_SAMPLED = 50


def text_readings(content: bytes, encoding: str | None) -> list[list[Row]]:
    """The rows under each delimiter that fits best; more than one if the file is ambiguous."""
    lines = bounded_rows(_lines(_decode(content, encoding)))
    sample = [line for _, line in lines[-_LINES_SAMPLED:]]
    scores = {d: _score([_split(line, d) for line in sample], d) for d in _DELIMITERS}
    # Delimiters that give the same last row are one reading, and the earliest stands for it.
    readings: dict[tuple[str, ...], list[Row]] = {}
    for delimiter in (d for d, score in scores.items() if score == max(scores.values())):
        rows = [Row(number, _split(line, delimiter)) for number, line in lines]
        readings.setdefault(tuple(filter(is_number, rows[-1].cells if rows else ())), rows)
    return list(readings.values())


def _decode(content: bytes, encoding: str | None) -> str:
    chosen = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:4096]
    if chosen is None and 4 * head.count(0) > len(head):
        chosen = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(chosen) if chosen else _decode_unmarked(content)
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"It cannot be read as {shown(chosen)}: {error}. Save it as UTF-8."
        ) from None
    if "\0" in text.rstrip("\0"):
        raise InputError("It is not a text file or an xlsx workbook. Save the design as CSV.")
    return text.rstrip("\0")


def _decode_unmarked(content: bytes) -> str:
    with contextlib.suppress(UnicodeError):
        return content.decode("utf-8")
    for code_page in _CODE_PAGES:
        with contextlib.suppress(UnicodeError):
            if _SIGN_IN_A_NUMBER.search(text := content.decode(code_page)):
                return text
    return content.decode("cp1252", errors="replace")


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines that hold more than a comment."""
    for number, raw in enumerate(re.sub(r"\r*\n|[\r\u2028]", "\n", text).split("\n"), 1):
        if not raw or _COMMENT.match(raw.lstrip(" \t\ufeff")):
            continue
        line = _TRAILING_COMMENT.sub("", plain(raw))
        if line.strip(' \t,;"\f') and not _RULER.fullmatch(line[:1000].strip('"')):
            if sum(line.count(d) for d in _DELIMITERS) > 500 * MAX_FACTORS:
                raise InputError(f"Row {number} has more factors than the limit of {MAX_FACTORS}.")
            yield number, line


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = _SPACED_DELTA.sub(r"\1", " ".join(line.split()))
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _score(rows: Sequence[Sequence[str]], delimiter: str) -> tuple[int, int]:
    """How well a delimiter fits: by the first kind of evidence that it has, then by how much."""
    filled = [[cell for cell in cells if cell] for cells in rows]
    numeric = [list(map(is_number, cells)) for cells in filled]
    is_labelled = [
        len(row) > 1 and all(row[1:]) and not re.search(r"[;\t|]", cells[0])
        for cells, row in zip(filled, numeric, strict=True)
    ]
    points = sum(any(row) and all(row) for row in numeric)
    evidence = [
        points,
        sum(is_labelled),
        sum(map(any, numeric)),
        sum(len(cells) > 1 for cells in rows) * (delimiter != " "),
    ]
    return next(((-kind, count) for kind, count in enumerate(evidence) if count), (-4, 0))
