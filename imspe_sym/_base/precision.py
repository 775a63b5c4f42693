"""The working precision, which flint and mpmath share between all threads, and its lock.

It is the only lock that is held while other code runs, so no two threads can wait for each other.
"""

import functools
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

import flint

from .limits import MAX_MATRIX_BITS, MAX_WORKING_BITS

_P = ParamSpec("_P")
_T = TypeVar("_T")
_LOCK = threading.RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Run a block at `bits` of Arb precision, one thread at a time."""
    with _LOCK:
        before = flint.ctx.prec
        flint.ctx.prec = bits
        try:
            yield
        finally:
            flint.ctx.prec = before


def exclusive(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Let one thread at a time in: SymPy changes mpmath's precision while it works."""

    @functools.wraps(function)
    def locked(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        with _LOCK:
            return function(*args, **kwargs)

    return locked


def bits_for(digits: float) -> int:
    return math.ceil(digits * math.log2(10))


def digits_in(bits: float) -> int:
    return max(0, int(bits * math.log10(2)))


def bit_limit(matrix_size: int = 1) -> int:
    """The highest working precision for a matrix of this size."""
    return min(MAX_WORKING_BITS, MAX_MATRIX_BITS // max(1, matrix_size) ** 2)
