"""Limits on sizes, so that a slip of the finger is refused before it fills the memory."""

import math
import operator
from fractions import Fraction
from typing import Any

import numpy as np

from .display import shown
from .errors import InputError

MAX_POINTS = 2_000
MAX_FACTORS = 200
MAX_MODELS = 1_000
MAX_SAMPLES = 1_000_000
MAX_SAMPLE_COORDINATES = 10_000_000
MAX_DIGITS = 20_000
MAX_EXPONENT = 10_000
MAX_NUMBER_LENGTH = 100_000
MAX_WORKING_BITS = 2**18
MAX_MATRIX_BITS = 2**32
MAX_TABLE_ENTRIES = 500_000_000
MAX_FILE_BYTES = 50 * 2**20
MAX_KERNEL_DEGREE = 50
MAX_KERNEL_TERMS = 200
MAX_WEIGHT_PIECES = 50
MAX_CLUSTER_SIZE = 64
MAX_CURVED_CLUSTER_SIZE = 32
MAX_CLUSTER_POWER = 24
MAX_DERIVATIVE_ORDER = 24
MAX_CLUSTER_DERIVATIVES = 2_000
MAX_SERIES_ORDER = 40
MAX_TREND_DEGREE = 50
MAX_SEARCH_VARIABLES = 2_000


def whole_number(value: Any, name: str, low: int, high: int | None = None) -> int:
    """Return `value` as an int, or refuse it if it is not a whole number from low to high."""
    try:
        number = None if isinstance(value, bool) else operator.index(value)
    except TypeError:
        number = None
    if number is None or number < low or (high is not None and number > high):
        allowed = f"of at least {low}" if high is None else f"from {low} to the limit of {high}"
        raise InputError(f"{name} must be a whole number {allowed}, not {shown(value)}.")
    return number


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {shown(value)}.")
    return bool(value)


def checked_digits(digits: Any) -> int:
    return whole_number(digits, "digits", 1, MAX_DIGITS)


def checked_seconds(seconds: Any) -> float:
    """A limit by the clock. None is no limit."""
    if seconds is None:
        return math.inf
    if not (isinstance(seconds, int | float | np.number | Fraction) and seconds >= 0):
        raise InputError(f"seconds must be a number, 0 or more, not {shown(seconds)}.")
    try:
        return float(seconds)
    except OverflowError:
        return math.inf


def refuse_above(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"Too many {what}: {count}, and the limit is {limit}. Use fewer.")
