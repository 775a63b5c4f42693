"""Rows from NumPy's .npy and .npz files. Nothing is ever unpickled."""

import io
import zipfile

import numpy as np

from ..._base.display import shown
from ..._base.errors import InputError
from ..._base.limits import MAX_SAMPLE_COORDINATES, refuse_above
from ..tables.cells import plain
from ..tables.table import Row, Sheet

NPY_MARK = b"\x93NUMPY"


def array_sheet(content: bytes, most: int) -> Sheet:
    """A flat array is N points in one factor, and a structured one names its factors."""
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # A damaged header fails in NumPy in many ways.
        cause = "holds Python objects" if "allow_pickle" in str(error) else f"is damaged ({error})"
        raise InputError(f"The array {cause}. Save an array of floats.") from None
    fields = array.dtype.names or ()
    kinds = [array.dtype[name].kind for name in fields] or [array.dtype.kind]
    if not 1 <= array.ndim <= (1 if fields else 2) or set(kinds) - set("fiuU"):
        raise InputError(
            f"The array has the shape {array.shape} and the type {shown(str(array.dtype))}. Save "
            "N × D real numbers."
        )
    if max(array.shape) > most:
        raise InputError(f"The array is longer than the limit of {most} points. Use fewer.")
    refuse_above(array.size * len(kinds), MAX_SAMPLE_COORDINATES, "numbers in the array")
    table = array if fields or array.ndim == 2 else array[:, None]
    # NumPy prints the shortest decimal of each number's own type.
    with np.printoptions(legacy=False):
        rows = [Row(n, [plain(str(x)).strip() for x in row]) for n, row in enumerate(table, 1)]
    return Sheet([Row(0, list(fields)), *rows], "array")


def archived_array(archive: zipfile.ZipFile, name: str | None, most: int) -> Sheet:
    names = [member.removesuffix(".npy") for member in archive.namelist()]
    if (name is None and len(names) > 1) or name not in (None, *names):
        raise InputError(f"It holds the arrays {shown(names)}. Name one with sheet= or --sheet.")
    return array_sheet(archive.read(f"{name or names[0]}.npy"), most)
