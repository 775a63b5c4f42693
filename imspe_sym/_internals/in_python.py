"""Two habits of the standard library that have no switch."""

import argparse
import re
import sys
from fractions import Fraction
from typing import Any


def unrounded_base(base: Any) -> Any:
    """For `__rpow__`. Before Python 3.13, a Fraction rounds itself to a float and then asks."""
    caller = sys._getframe(2)
    return caller.f_locals["a"] if caller.f_code is Fraction.__pow__.__code__ else base


def take_as_values(parser: argparse.ArgumentParser, pattern: str) -> None:
    """Arguments that start like this are not options. argparse allows only such as -1 and -0.5."""
    parser._negative_number_matcher = re.compile(pattern)
