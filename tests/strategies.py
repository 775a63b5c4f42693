"""Hypothesis strategies for exact designs."""

from fractions import Fraction

from hypothesis import strategies as st
from oracle import KERNELS

# A coarse grid, so that shared coordinates and the boundary come up often.
coordinates = st.integers(-5, 5).map(lambda n: Fraction(n, 5))
thetas = st.sampled_from(["0.01", "0.3", "1", "7"])
kernels = st.sampled_from(KERNELS)


def points(dimension, low=1, high=5):
    return st.lists(st.tuples(*[coordinates] * dimension), min_size=low, max_size=high, unique=True)


def offsets(dimension, high=5):
    offset = st.tuples(*[st.integers(-2, 2)] * dimension)
    return st.lists(offset, min_size=2, max_size=high, unique=True)
