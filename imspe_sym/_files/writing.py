"""Writing a design file."""

import csv
import io
from typing import Any

from .._base.display import factor_names
from .._base.errors import InputError, warn
from .._base.storage import PathLike, as_path, write_atomically
from .._model.design import Design, as_design
from .headings import as_text
from .reading import Layout, parse_design
from .table import declaration

_DELIMITERS = {".tsv": "\t", ".tab": "\t", ".txt": " ", ".dat": " "}
_OTHER_FORMATS = (
    ".npy",
    ".npz",
    ".json",
    ".tex",
    ".xls",
    ".ods",
    ".mat",
    ".parquet",
    ".rds",
    ".pkl",
)


def write_design(design: Any, path: PathLike) -> None:
    """Write a design so that `read_design` returns it unchanged. The file is never half written.

    The suffix chooses the format: .xlsx, .tsv, .txt (spaces), and otherwise CSV. The header has the
    factors' names. Numbers are ASCII, with δ spelled `delta`, so that all programs read them alike.
    """
    design, suffix = as_design(design), as_path(path).suffix.lower()
    if design.symbols:
        raise InputError("A design with symbols cannot be written to a file. Give them values.")
    if all(name.isprintable() for name in design.names or ()):
        # A factor called y or run needs the declaration, or it would be skipped.
        for title in ("", declaration(design.dimension)):
            content = _content(design, title, suffix)
            if _reads_back(content, design):
                write_atomically(path, content)
                if suffix in _OTHER_FORMATS:
                    text = f"{path} holds CSV. The other formats are .xlsx, .tsv and .txt."
                    warn(text)
                return
    raise InputError(
        f"{path} was not written: this design would not read back unchanged. Use rational numbers "
        "within the limits, no repeated clusters, and printable names without spaces at their ends."
    )


def _content(design: Design, title: str, suffix: str) -> bytes:
    header = factor_names(design.names, design.dimension)
    if suffix == ".xlsx":
        from .workbook import workbook_bytes  # openpyxl is slow to import.

        return workbook_bytes([[title], header] if title else [header], design.cells())
    delimiter, top = _DELIMITERS.get(suffix, ","), io.StringIO()
    # A spreadsheet may split at another delimiter than ours, but not within quotes.
    is_bare = not any(mark in name for name in header for mark in ",; |")
    quoting: Any = csv.QUOTE_MINIMAL if is_bare else csv.QUOTE_ALL
    csv.writer(top, delimiter=delimiter, quoting=quoting, lineterminator="").writerow(
        map(as_text, header)
    )
    lines = [title, top.getvalue(), *map(delimiter.join, design.cells("delta"))]
    text = "".join(f"{line}\n" for line in lines if line)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark.


def _reads_back(content: bytes, design: Design) -> bool:
    try:
        found = parse_design(content, None, Layout(), "").design
    except InputError:
        return False
    names = [factor_names(each.names, each.dimension) for each in (found, design)]
    return found == design and names[0] == names[1]
