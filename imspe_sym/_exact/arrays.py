"""Values in NumPy: its functions keep their digits where they can, and their arrays print well."""

import functools
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from .._base.display import Names, factor_names, html_table, listing, text_table
from .._base.errors import InputError
from .._base.extras import require_pandas
from .numbers import as_float64

_MOST_ROWS = 60
_EDGE_ROWS = 10
_PLAIN = np.empty(0)
# These write into their first argument, so it must not be copied.
_IN_PLACE = ("at", "copyto", "fill_diagonal", "place", "put", "put_along_axis", "putmask")


class InNumPy:
    """NumPy works on the objects themselves, and on floats where it has no way to do that."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _on_objects(getattr(ufunc, method), inputs, options, np.ndarray)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function in (np.round, np.around) and args and isinstance(args[0], InNumPy):
            return args[0].round(*args[1:], **kwargs)  # type: ignore[attr-defined]

        @functools.wraps(function)
        def by_numpy(*args: Any, **kwargs: Any) -> Any:
            return _PLAIN.__array_function__(function, (np.ndarray,), args, kwargs)

        # NumPy's own code is given our arrays, so that each of its steps comes back here.
        result = _on_objects(by_numpy, args, kwargs, ValueArray)
        is_scalar = isinstance(result, ValueArray) and result.ndim == 0
        return result[()] if is_scalar and function is not np.reshape else result


class ValueArray(InNumPy, np.ndarray):
    """An array of Values. A gradient has `names`, and `gradient["a"]` is that factor's column."""

    # A slice or a copy does not inherit these, since its axes may mean something else.
    names: Names | None = None
    _rows: tuple[str, ...] | None = None

    @classmethod
    def of(cls, values: Sequence[Any]) -> "ValueArray":
        return np.fromiter(values, dtype=object, count=len(values)).view(cls)

    @classmethod
    def by_factor(
        cls, values: Sequence[Any], rows: Sequence[str], names: Names | None
    ) -> "ValueArray":
        table = np.asarray(cls.of(values)).reshape(len(rows), -1).view(cls)
        table.names, table._rows = names, tuple(rows)
        return table

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return super().__getitem__(key)
        if key not in (self._header() or ()):
            known = listing(self._header() or ()) or "none"
            raise InputError(f"There is no factor {listing([key])}. This array has {known}.")
        return self[:, (self._header() or ()).index(key)]

    def astype(self, dtype: Any, *args: Any, **kwargs: Any) -> Any:
        return _wrapped(np.asarray(self).astype(dtype, *args, **kwargs))

    def round(self, decimals: Any = 0, out: Any = None) -> Any:
        """Floats, unless the rounded numbers have more digits than floats hold."""
        numbers = [round(x, decimals) for x in self.flat]
        result = np.array(numbers).reshape(self.shape)
        if out is not None:
            out[...] = result
        return _wrapped(result) if out is None else out

    def to_pandas(self) -> Any:
        """A DataFrame of floats, or a Series for one dimension."""
        pd, floats = require_pandas(), self.astype(float)
        if self.ndim < 2:
            return pd.Series(floats)
        return pd.DataFrame(floats, index=self._rows, columns=self._header())

    def __reduce__(self) -> Any:
        return np.ndarray.view, (np.asarray(self), type(self)), vars(self) or None

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state)

    def __repr__(self) -> str:
        if self._header() is None:
            return np.array2string(np.asarray(self), separator=", ", formatter={"all": _cell})
        return "\n".join(filter(None, [text_table(*self._table()), self._note()]))

    __str__ = __repr__

    def _repr_html_(self) -> str | None:
        return None if self._header() is None else html_table(*self._table(), self._note())

    def _header(self) -> Names | None:
        if self._rows is None or self.shape[:-1] != (len(self._rows),):
            return None
        return factor_names(self.names, self.shape[1])

    def _table(self) -> tuple[list[list[str]], list[str]]:
        def line(label: str, row: Any) -> list[str]:
            cells = map(_cell, row)
            return [label, *(cell if cell.startswith("-") else f" {cell}" for cell in cells)]

        rows = list(zip(self._rows or (), np.asarray(self), strict=True))
        if len(rows) > _MOST_ROWS:
            rows[_EDGE_ROWS:-_EDGE_ROWS] = [("…", ["…"] * self.shape[1])]
        return [line(*row) for row in rows], ["", *(f" ∂/∂{x}" for x in self._header() or ())]

    def _note(self) -> str:
        bounds = [x.zero_place for x in self.flat if getattr(x, "zero_place", None) is not None]
        return f"≈0 is zero to {-max(bounds)} decimal places." if bounds else ""


def _cell(value: Any) -> str:
    if getattr(value, "zero_place", None) is not None:
        return "≈0" if value.zero_place < 0 else str(value)
    return "0" if value == 0 else str(value)


def as_python(numbers: Any) -> Any:
    """NumPy's floats of other sizes as Python's numbers, each still its own shortest decimal.

    NumPy itself would widen a float32's binary value, and leave a longdouble as it is.
    """
    is_numpy = isinstance(numbers, np.generic) or type(numbers) is np.ndarray
    if not is_numpy or numbers.dtype.kind not in "fc" or numbers.dtype in (float, complex):
        return numbers
    if numbers.dtype.kind == "c":
        return numbers.astype(complex)
    if numbers.dtype.itemsize < 8:
        return as_float64(np.asarray(numbers))[()]
    return np.frompyfunc(lambda x: Decimal(np.format_float_scientific(x)), 1, 1)(numbers)


def _on_objects(function: Callable[..., Any], args: Any, kwargs: dict[str, Any], kind: type) -> Any:
    def call(args: Any, dtype: type, kind: type) -> Any:
        options = {
            key: _converted(x, object if key == "out" else dtype, kind) for key, x in kwargs.items()
        }
        return function(*_converted(args, dtype, kind), **options)

    kept = int(function.__name__ in _IN_PLACE)
    try:
        result = call([*args[:kept], *map(as_python, args[kept:])], object, kind)
    except (TypeError, AttributeError):
        result = call(args, float, np.ndarray)
    out = kwargs.get("out")
    out = out[0] if isinstance(out, tuple) and len(out) == 1 else out
    return out if isinstance(out, np.ndarray) else _wrapped(result)


def _converted(argument: Any, dtype: type, kind: type) -> Any:
    """Values and arrays of objects become arrays of this class and dtype."""
    if type(argument) in (list, tuple):
        return type(argument)(_converted(x, dtype, kind) for x in argument)
    if not (isinstance(argument, InNumPy) or type(argument) is np.ndarray):
        return argument
    array = np.asarray(argument)
    return array.astype(dtype, copy=False).view(kind) if array.dtype == object else array


def _wrapped(result: Any) -> Any:
    if type(result) in (np.ndarray, ValueArray):
        return result.view(ValueArray if result.dtype == object else np.ndarray)
    return result
