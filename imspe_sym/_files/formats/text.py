"""From the bytes of a text file to rows of cells."""

import codecs
import contextlib
import csv
import itertools
import re
from collections.abc import Iterator, Sequence

from ..._base.display import shown
from ..._base.errors import InputError
from ..._base.limits import MAX_FACTORS
from ..tables.cells import DELTA, is_number, plain
from ..tables.headings import from_text, is_quantity
from ..tables.table import Declared, Row, Sheet, bounded_rows, declared_count, declared_noise
from .pasted import json_sheet, latex_sheet, matrix_sheet

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Numbers read alike in all code pages, so one only has to be found if it holds a δ or a minus.
_CODE_PAGES = ("cp1253", "cp932", "gbk", "cp949", "cp950", "cp437", "cp737")
_SIGN_IN_A_NUMBER = re.compile(
    r"[-+±0-9]δ\s*(?:[,;\"^²³]|\*\*|$|\s)|(?<!\w)[−－][0-9]", re.MULTILINE
)
_DELIMITERS = ("\t", ";", ",", "|", " ")
# Spreadsheets' error values, such as #N/A, are bad numbers and not comments.
_COMMENT = re.compile(r'"?(?:#(?!N/A|[A-Z/0]+[!?]|[,;\t])|%|//)')
# The # of a heading such as "Run #" starts no comment.
_TRAILING_COMMENT = re.compile(
    r"(?:(?<=[\s0-9²³⁴-⁹δΔ\"])|(?<=delta))#(?!N/A|[A-Z/0]+[!?]|\"?[,;\t|]).*"
)
_RULER = re.compile(r"[-=_+|:\s]*[-=_]{3}[-=_+|:\s]*|sep=.|```\w*", re.IGNORECASE)
_SIGNS = frozenset("-+±∓")
_SPACED_DELTA = re.compile(rf"(?:(?<=[0-9}}δΔ²³⁴-⁹])|(?<=delta)) ([-+±∓]) (?=\S*{DELTA})")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*+$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*+"(?:[,;\t]|$)')
_MOST_DELIMITERS = 500 * MAX_FACTORS
_LINES_SAMPLED = 50
_LINES_IN_A_CELL = 20


def text_readings(content: bytes, encoding: str | None, most: int) -> list[Sheet]:
    """The rows under each delimiter that fits best; more than one if the file is ambiguous."""
    text, code_page = _decode(content, encoding)
    raw = text.split("\n")
    count, noise = declared_count(raw[0]) if len(raw) > 1 else 0, declared_noise(map(plain, raw))
    sources = (read(text, most) for read in (json_sheet, latex_sheet, matrix_sheet))
    if not count and (pasted := next(filter(None, sources), None)):
        # Only comments above the first number can be a header.
        top = itertools.takewhile(lambda line: not re.match(r"[^#%]*(?<!\w)[0-9]", line), raw)
        comments = _comments([re.sub("^[^#%]*", "", x) for x in top])
        return [pasted._replace(comments=comments, noise=noise)]
    lines = bounded_rows(_lines(raw, start=2 if count else 0), most)
    comments = _comments(raw[: lines[0][0] - 1]) if lines else []
    sample = [line for _, line, _ in lines[-_LINES_SAMPLED:]]
    delimiters = [d for d in _DELIMITERS if not count or len(_split(raw[1], d)) >= count]
    if not delimiters:
        raise InputError(f"Row 1 declares {count} factors, but row 2 has fewer names. Add them.")
    scores = {d: _score([_split(line, d) for line in sample], d) for d in delimiters}
    # Delimiters that give the same last row are one reading, and the earliest stands for it.
    readings: dict[tuple[str, ...], Sheet] = {}
    for delimiter in (d for d, score in scores.items() if score == max(scores.values())):
        last = tuple(filter(is_number, _split(sample[-1], delimiter) if sample else ()))
        if last in readings:
            continue
        rows = _rows(lines, delimiter)
        declared = (
            Declared(count, list(map(from_text, _split(raw[1], delimiter)))) if count else None
        )
        form = "spaces" if delimiter == " " else "delimited"
        readings[last] = Sheet(rows, form, comments, declared, code_page, noise, delimiter)
    return list(readings.values())


def written_rows(content: bytes, encoding: str | None, delimiter: str) -> list[Row]:
    """Every row with its cells as they were typed, comments and empty lines included."""
    lines = _decode(content, encoding)[0].rstrip("\n\x1a").split("\n")
    split = _split if delimiter == " " else _cells
    return [Row(number, split(line, delimiter)) for number, line in _records(lines, 0, "\n")]


def _rows(lines: Sequence[tuple[int, str, str]], delimiter: str) -> list[Row]:
    """A # within a note, as in "see #3", starts no comment if the row needs the cells behind it."""
    rows = [Row(number, _split(line, delimiter)) for number, line, _ in lines]
    width = max((len(row.cells) for row in rows), default=0)
    for i, (number, line, whole) in enumerate(lines):
        if line != whole and delimiter != " ":
            cut, cells = rows[i].cells, _split(whole, delimiter)
            if len(cut) < len(cells) <= width and not is_number(cut[-1]):
                rows[i] = Row(number, cells)
    return rows


def _decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and its code page if that had to be guessed."""
    chosen = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:4096]
    if chosen is None and 4 * head.count(0) > len(head):
        chosen = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text, guess = (content.decode(chosen), "") if chosen else _decode_unmarked(content)
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"It cannot be read as {shown(chosen)}: {error}. Save it as UTF-8."
        ) from None
    if "\0" in text.rstrip("\0"):
        raise InputError(
            "It is not a text file, an xlsx workbook or a NumPy array. Save the table as CSV."
        )
    if "\r" in text or "\u2028" in text:
        text = re.sub(r"\r+\n|[\r\u2028]", "\n", text)
    return text.rstrip("\0").lstrip("\ufeff"), guess


def _decode_unmarked(content: bytes) -> tuple[str, str]:
    with contextlib.suppress(UnicodeError):
        return content.decode("utf-8"), ""
    for code_page in _CODE_PAGES:
        with contextlib.suppress(UnicodeError):
            if _SIGN_IN_A_NUMBER.search(text := content.decode(code_page)):
                return text, code_page
    return content.decode("cp1252", errors="replace"), "cp1252"


def _comments(lines: Sequence[str]) -> list[Row]:
    """Of a file's first lines, the last few that hold text."""
    above = list(enumerate(lines, 1))[-20:]
    bare = (Row(n, [plain(line).strip().lstrip("#%/").strip()]) for n, line in above)
    return [row for row in bare if row.cells[0] and not _RULER.fullmatch(row.cells[0][:1000])]


def _lines(lines: Sequence[str], start: int) -> Iterator[tuple[int, str, str]]:
    """The numbered lines that hold more than a comment: without any at their end, and whole."""
    for number, raw in _records(lines, start):
        if not raw or _COMMENT.match(raw.lstrip(" \t\ufeff")):
            continue
        whole = plain(raw)
        line = _TRAILING_COMMENT.sub("", whole) if "#" in whole else whole
        if line.strip(' \t,;"\f') and not _RULER.fullmatch(line[:1000].strip('"')):
            is_long = len(line) > _MOST_DELIMITERS  # Counting in every line would be slow.
            if is_long and sum(map(line.count, _DELIMITERS)) > _MOST_DELIMITERS:
                raise InputError(f"Row {number} has more factors than the limit of {MAX_FACTORS}.")
            yield number, line, whole


def _records(lines: Sequence[str], start: int, joint: str = " ") -> Iterator[tuple[int, str]]:
    """A spreadsheet quotes a cell that has line breaks. They become `joint`."""
    i = start
    while i < len(lines):
        number, record = i + 1, lines[i]
        i += 1
        while (
            record.count('"') % 2 and _OPEN_QUOTE.search(record) and i - number < _LINES_IN_A_CELL
        ):
            ahead = enumerate(lines[i : i + _LINES_IN_A_CELL], i + 1)
            end = next((j for j, line in ahead if '"' in line.replace('""', "")), None)
            if end is None or not _CLOSING_QUOTE.match(lines[end - 1]) or record[0] in "#%":
                break
            record, i = joint.join([record, *lines[i:end]]), end
        yield number, record


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(words := line.split())
        line = line if _SIGNS.isdisjoint(words) else _SPACED_DELTA.sub(r"\1", line)
    return [cell.strip() for cell in _cells(line, delimiter)]


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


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
        sum(
            len(cells) > 1 and any(map(is_quantity, cells))
            for cells in filled
            if _all_amounts(cells)
        ),
        sum(map(any, numeric)),
        sum(len(cells) > 1 for cells in rows) * (delimiter != " "),
    ]
    return next(((-kind, count) for kind, count in enumerate(evidence) if count), (-5, 0))


def _all_amounts(cells: Sequence[str]) -> bool:
    return all(is_number(cell) or is_quantity(cell) for cell in cells)
