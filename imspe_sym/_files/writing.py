"""Writing a design file."""

from pathlib import Path
from typing import Any

from .._model.design import as_design
from .._model.errors import InputError
from .._model.storage import PathLike, write_atomically
from .reading import parse_design

_DELIMITERS = {".tsv": "\t", ".tab": "\t", ".txt": " ", ".dat": " "}


def write_design(design: Any, path: PathLike) -> None:
    """Write a design so that `read_design` returns it unchanged. The file is never half written.

    The suffix chooses the format: .xlsx, .tsv, .txt (spaces), and otherwise CSV. Text is ASCII,
    with δ spelled `delta`, so that every program opens it alike.
    """
    design = as_design(design)
    if design.symbols:
        raise InputError("A design with symbols cannot be written to a file. Give them values.")
    header = [f"x{k}" for k in range(1, design.dimension + 1)]
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        from .workbook import workbook_bytes  # openpyxl is slow to import.

        content = workbook_bytes([header, *design.cells()])
    else:
        lines = map(_DELIMITERS.get(suffix, ",").join, [header, *design.cells("delta")])
        content = "".join(f"{line}\n" for line in lines).encode()
    try:
        is_kept = parse_design(content) == design
    except InputError:
        is_kept = False
    if not is_kept:
        raise InputError(
            f"{path} was not written: this design would not read back unchanged. Use rational "
            "numbers within the limits, and no repeated clusters."
        )
    write_atomically(path, content)
