"""Arrays of float64 intervals, for large matrix work that must be rigorous but not precise.

An interval is a midpoint and a radius. With u = 2⁻⁵³, a rounded sum or product is off by at most
u of its size, and a dot product of k terms by at most 2k·u of Σ|xᵢyᵢ|, in any order of summation
and with or without fused multiply-adds. Each radius is inflated for its own rounding, and by a
constant that covers underflow. Overflow leaves ∞ or NaN, which fail every test.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import methodcaller
from typing import Any

import numpy as np
import scipy.linalg
from flint import arb

from .arrays import Eager

_UNIT = 2.0**-53
# Far above any underflow, and large enough that products of radii are never slow subnormals.
_TINY = 2.0**-500
# Not `arb.rad` itself, which would read an integer's memory as if it were a ball.
_RADIUS = np.frompyfunc(methodcaller("rad"), 1, 1)
_AS_BALLS = np.frompyfunc(arb, 1, 1)


def _up(radius: np.ndarray, roundings: int = 8) -> np.ndarray:
    """An upper bound on a non-negative result that was rounded this many times."""
    return radius * (1 + 4 * roundings * _UNIT) + _TINY


@dataclass(frozen=True)
class Intervals:
    mid: np.ndarray
    rad: np.ndarray

    @staticmethod
    def of(balls: np.ndarray) -> "Intervals":
        """Intervals that contain these Arb balls, or small integers."""
        try:
            radii = _RADIUS(balls)
        except AttributeError:
            radii = _RADIUS(_AS_BALLS(balls))
        mid = balls.astype(float)
        return Intervals(mid, _up(radii.astype(float) + 2 * _UNIT * np.abs(mid)))

    @staticmethod
    def exactly(floats: np.ndarray) -> "Intervals":
        return Intervals(floats, np.zeros(floats.shape))

    @staticmethod
    def matmul(x: "Intervals", y: "Intervals") -> "Intervals":
        terms, size = x.shape[1], np.abs(y.mid)
        radius = np.abs(x.mid) @ _up(2 * terms * _UNIT * size + y.rad) + x.rad @ y.magnitude()
        return Intervals(x.mid @ y.mid, _up(radius, terms + 8))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.mid.shape

    @property
    def T(self) -> "Intervals":
        return Intervals(self.mid.T, self.rad.T)

    def magnitude(self) -> np.ndarray:
        """An upper bound on each absolute value."""
        return _up(np.abs(self.mid) + self.rad)

    def take(self, indices: np.ndarray, axis: int) -> "Intervals":
        return Intervals(self.mid.take(indices, axis), self.rad.take(indices, axis))

    def __getitem__(self, key: Any) -> "Intervals":
        return Intervals(self.mid[key], self.rad[key])

    def __add__(self, other: "Intervals") -> "Intervals":
        mid = self.mid + other.mid
        return Intervals(mid, _up(self.rad + other.rad + _UNIT * np.abs(mid)))

    def __sub__(self, other: "Intervals") -> "Intervals":
        return self + Intervals(-other.mid, other.rad)

    def __mul__(self, other: "Intervals") -> "Intervals":
        mid = self.mid * other.mid
        width = np.abs(self.mid) * other.rad + self.rad * (np.abs(other.mid) + other.rad)
        return Intervals(mid, _up(width + _UNIT * np.abs(mid)))


class FloatIntervals(Eager):
    """The algebra of `Intervals`. It runs no formula: its numbers come from balls."""

    def of(self, array: np.ndarray) -> Intervals:
        return Intervals.of(array)

    def matmul(self, x: Intervals, y: Intervals) -> Intervals:
        return Intervals.matmul(x, y)

    def concatenate(self, parts: Sequence[Intervals]) -> Intervals:
        return Intervals(
            np.concatenate([x.mid for x in parts]), np.concatenate([x.rad for x in parts])
        )

    def row_sums(self, x: Intervals) -> Intervals:
        return Intervals.matmul(x, Intervals.exactly(np.ones((x.shape[1], 1))))[:, 0]

    def _zeros(self, shape: tuple[int, ...]) -> Intervals:
        return Intervals.exactly(np.zeros(shape))


def definite_solution_bound(matrix: Intervals, vector: Intervals) -> np.ndarray | None:
    """A bound on |H⁻¹g| for every H and g in the intervals, if each symmetric H is definite.

    Cholesky's factor of the midpoint gives a T with Tᵀ·H·T = I + E. If ‖E‖∞ ≤ ρ < ½, then H is
    positive definite by Gershgorin's theorem, and H⁻¹g = T·(Tᵀg + e) with ‖e‖∞ ≤ 2ρ·‖Tᵀg‖∞.
    None means that this could not be shown.
    """
    identity = np.eye(matrix.shape[0])
    try:
        factor = scipy.linalg.cholesky(matrix.mid)
    except (scipy.linalg.LinAlgError, ValueError):
        return None
    turn = Intervals.exactly(scipy.linalg.solve_triangular(factor, identity))
    excess = Intervals.matmul(turn.T, Intervals.matmul(matrix, turn)) - Intervals.exactly(identity)
    rho = _up(excess.magnitude().sum(axis=1), len(identity)).max()
    if not rho < 0.5:
        return None
    turned = Intervals.matmul(turn.T, vector[:, None])
    widened = Intervals(turned.mid, _up(turned.rad + 2 * rho * turned.magnitude().max()))
    return Intervals.matmul(turn, widened).magnitude()[:, 0]
