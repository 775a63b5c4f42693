"""If one of these fails on a new Python, adapt `_internals/in_python.py`."""

import argparse
from fractions import Fraction

from imspe_sym._internals.in_python import take_as_values, unrounded_base


class Exponent:
    def __rpow__(self, base):
        return unrounded_base(base)


def test_an_exponent_sees_the_fraction_itself():
    assert Fraction(1, 3) ** Exponent() == Fraction(1, 3), "Fraction.__pow__ has changed."
    assert 0.1 ** Exponent() == 0.1


def test_a_value_may_start_like_an_option():
    parser = argparse.ArgumentParser(exit_on_error=False)
    parser.add_argument("--low")
    take_as_values(parser, r"-[^-]")
    assert parser.parse_args(["--low", "-pi"]).low == "-pi"
