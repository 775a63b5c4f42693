"""The IMSPE of many designs: double-double with an error bound, and Arb where that fails."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._model.design import Design
from .._model.display import shown
from .._model.enclosure import sign
from .._model.errors import ImspeError, InputError, PrecisionError
from .._model.limits import MAX_FACTORS, MAX_POINTS, refuse_above
from .._model.model import Factor, Model, as_model, trend_powers, trend_size
from .._model.numbers import exact, is_sequence
from .assembly import TREND, Entries, Sites
from .doubles.arrays import DoubleArray, Doubles
from .doubles.decimals import decimal_balls
from .doubles.solve import solve, triangle
from .evaluate import imspe

_SMALLEST_RTOL = 2.3e-16
# Matrix entries in one chunk. Larger chunks fall out of the processor's cache.
_CHUNK_ENTRIES = 12288


def imspe_batch(designs: Any, model: Any, rtol: float = 1e-8) -> np.ndarray:
    """The IMSPE of each design in a (B, N, D) array, as float64, within `rtol` of `imspe`.

    Every entry has a bound on its error, and a design that misses `rtol` is redone in ball
    arithmetic. A list of Designs, or of exact numbers, is evaluated by `imspe` one by one.

    >>> import imspe_sym as im
    >>> imspe_batch([[[-0.5], [0.5]], [[0.0], [1e-13]]], im.Model(1)).round(6)
    array([0.107665, 0.274947])
    """
    model, rtol = as_model(model), checked_rtol(rtol)
    if model.symbols:
        raise InputError("imspe_batch needs a model without symbols. Give θ and the nugget values.")
    stack = _as_stack(designs)
    result = np.empty(len(stack))
    if isinstance(stack, np.ndarray) and _holds_floats(stack):
        evaluator = _evaluator(model, *stack.shape[1:])
        for start in range(0, len(stack), evaluator.chunk):
            chunk = _as_float64(stack[start : start + evaluator.chunk])
            values, bounds = evaluator(chunk)
            for i in np.flatnonzero(~(bounds <= rtol * (values - bounds))).tolist():
                values[i] = _by_balls(chunk[i], start + i, model, rtol)
            result[start : start + len(chunk)] = values
    else:
        for i, design in enumerate(stack):
            result[i] = _by_balls(design, i, model, rtol)
    return result


class _Evaluator:
    """Values and error bounds for chunks of designs of one shape."""

    def __init__(self, model: Model, n: int, dimension: int) -> None:
        self._factors = model.factors(dimension)
        self._ends = np.array([float_ends(factor) for factor in self._factors]).T[:, :, None, None]
        powers = trend_powers(model.trend, dimension)
        jets = [*((TREND, p) for p in powers), *((i, (0,) * dimension) for i in range(n))]
        rows, columns = triangle(len(jets), len(powers))
        self._size, self._entries = len(jets), Entries(jets, rows, columns)
        self._noisy = np.flatnonzero((rows == columns) & (rows >= len(powers)))
        self._nugget = Doubles().numbers([model.nugget]) if model.nugget != 0 else None
        self.chunk = max(1, _CHUNK_ENTRIES // len(rows) // 16 * 16, min(16, 2**20 // len(rows)))

    def __call__(self, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = np.ascontiguousarray(designs.T)
        with np.errstate(all="ignore"):
            sites = Sites(DoubleArray(decimal_balls(x)), x)
            both = self._entries.evaluate(Doubles(), self._factors, sites)
        triangles = both.data.reshape(3, -1, len(designs))
        if self._nugget is not None:
            diagonal = DoubleArray(triangles[:, self._noisy])
            nugget = self._nugget.take(np.zeros(diagonal.shape, dtype=np.intp), axis=0)
            triangles[:, self._noisy] = (diagonal + nugget).data
        values, bounds, _, _ = solve(triangles, self._size)
        # Ball arithmetic words the error for a design outside the domain.
        bounds[~((self._ends[0] <= x) & (x <= self._ends[1])).all(axis=(0, 1))] = np.inf
        return values, bounds


@functools.lru_cache(maxsize=16)
def _evaluator(model: Model, n: int, dimension: int) -> _Evaluator:
    if n == 0 or dimension == 0:
        raise InputError("The designs are empty. Give each at least one point and one factor.")
    refuse_above(n, MAX_POINTS, "points")
    refuse_above(dimension, MAX_FACTORS, "factors")
    if (needed := trend_size(model.trend, dimension)) > n:
        raise InputError(
            f"Designs of {n} point(s) cannot determine a trend of degree {model.trend}, with "
            f"{needed} coefficients. Add points, or lower the trend."
        )
    return _Evaluator(model, n, dimension)


def float_ends(factor: Factor) -> tuple[float, float]:
    """The outermost floats whose decimal forms lie in a factor's domain."""
    ends = []
    for end, inward in ((factor.low, 1), (factor.high, -1)):
        x = float(np.clip(float(end), -np.finfo(float).max, np.finfo(float).max))
        while sign(exact(x) - end) == -inward and abs(x) < np.finfo(float).max:
            x = math.nextafter(x, inward * math.inf)
        ends.append(x)
    return ends[0], ends[1]


def _by_balls(design: Any, index: int, model: Model, rtol: float) -> float:
    try:
        value = imspe(design, model, digits=math.ceil(-math.log10(rtol)) + 3)
    except ImspeError as error:
        raise type(error)(f"designs[{index}]: {error}") from None
    if value and not np.finfo(float).tiny <= float(value) < math.inf:
        raise PrecisionError(f"designs[{index}]: {value} is outside float64's range. Use imspe.")
    return float(value)


def checked_rtol(rtol: Any) -> float:
    number = exact(rtol, "rtol")
    if not (number.is_number and _SMALLEST_RTOL <= float(number) < 1):
        raise InputError(
            f"rtol must be below 1 and at least {_SMALLEST_RTOL}, which float64 can hold, not "
            f"{shown(rtol)}. For more digits, use imspe."
        )
    return float(number)


def _as_stack(designs: Any) -> np.ndarray | Sequence[Any]:
    if is_sequence(designs) and not isinstance(designs, np.ndarray | Design):
        designs = list(designs)
        if not designs or any(isinstance(design, Design) for design in designs):
            return designs
        cells = np.array(designs, dtype=object)
        if cells.ndim == 3 and all(
            isinstance(x, float) or (type(x) is int and abs(x) < 2**53) for x in cells.flat
        ):
            return cells.astype(float)
        if all(is_sequence(design) and any(map(is_sequence, design)) for design in designs):
            return designs
        designs = cells
    if not isinstance(designs, np.ndarray) or designs.ndim != 3:
        found = f"the shape {designs.shape}" if isinstance(designs, np.ndarray) else shown(designs)
        raise InputError(
            f"imspe_batch needs an array of shape (designs, points, factors), not {found}. For one "
            "design use imspe; for one factor add a last axis of length 1."
        )
    return designs


def _holds_floats(stack: np.ndarray) -> bool:
    return stack.dtype.kind == "f" and stack.dtype.itemsize <= 8


def _as_float64(chunk: np.ndarray) -> np.ndarray:
    """Shorter floats go through text, since each means its own shortest decimal form."""
    return np.asarray(chunk if chunk.dtype.itemsize == 8 else chunk.astype(str), dtype=float)
