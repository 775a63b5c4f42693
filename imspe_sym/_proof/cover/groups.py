"""Coordinates for a few nearby points, in which what they observe stays regular as they merge.

Every factor is scaled to [−1, 1]. A group of g points observes g functionals v(φ) that span the
same space as the values of φ at its points. They are given by one g × g matrix for each factor:
v(x_k·φ) = X_k·v(φ) and v(1) = (1, 0, …), so that v(φ) = φ(X)·v(1). The entries of X_k are
polynomials in the group's variables, and nothing is ever divided by a distance.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import arb

from ..arithmetic.taylor import Taylor

Interval = tuple[float, float]
Variables = Sequence[Taylor]
# A point's coordinates, one function for each factor.
Position = list[Taylor]


class Member(NamedTuple):
    """A point of a known design. The two points of a twin are one object, with a direction."""

    position: tuple[arb, ...]
    direction: tuple[arb, ...] | None = None


@dataclass(frozen=True)
class Lone:
    """One point, by its coordinates."""

    dimension: int
    size = 1

    @property
    def bounds(self) -> list[Interval]:
        return [(-1, 1)] * self.dimension

    def matrices(self, x: Variables) -> list[Taylor]:
        return list(x)

    def points(self, x: Variables) -> list[Position]:
        return [list(x)]

    def locate(self, members: Sequence[Member]) -> list[arb] | None:
        return list(members[0].position)


@dataclass(frozen=True)
class Chain:
    """Points in one factor, by their coordinates. They observe Newton's divided differences."""

    size: int
    reach: float

    @property
    def bounds(self) -> list[Interval]:
        return [(-1, 1)] * self.size

    def matrices(self, x: Variables) -> list[Taylor]:
        below = np.eye(self.size, k=-1) * min(self.reach, 0.25)
        rows = [
            [x[i] if i == j else x[i].constant(below[i, j]) for j in range(self.size)]
            for i in range(self.size)
        ]
        return [Taylor.block(rows)]

    def points(self, x: Variables) -> list[Position]:
        return [[coordinate] for coordinate in x]

    def locate(self, members: Sequence[Member]) -> list[arb] | None:
        return [member.position[0] for member in members]


@dataclass(frozen=True)
class Step:
    """Two points in one factor, a and a + d, for a kernel with a kink. It has no matrices."""

    size = 2

    @property
    def bounds(self) -> list[Interval]:
        return [(-1, 1), (0, 2)]

    def points(self, x: Variables) -> list[Position]:
        return [[x[0]], [x[0] + x[1]]]

    def locate(self, members: Sequence[Member]) -> list[arb] | None:
        a, b = (member.position[0] for member in members)
        return [a, b - a] if b > a else None


@dataclass(frozen=True)
class Pair:
    """The points c ± √s·u, by c, the slopes t and s. They observe their mean and their difference
    over 2√s. The direction u is `reach` times 1 in the factor `axis`, and times t in the others."""

    reach: tuple[float, ...]
    axis: int
    size = 2

    @property
    def bounds(self) -> list[Interval]:
        return [*[(-1, 1)] * (2 * len(self.reach) - 1), (0, 1)]

    def parts(self, x: Variables) -> tuple[Position, Position, Taylor]:
        """c, u and s."""
        count = len(self.reach)
        slopes = list(x[count:-1])
        slopes.insert(self.axis, x[0].constant(1))
        return list(x[:count]), [t * r for t, r in zip(slopes, self.reach, strict=True)], x[-1]

    def matrices(self, x: Variables) -> list[Taylor]:
        centre, direction, s = self.parts(x)
        return [Taylor.block([[c, s * u], [u, c]]) for c, u in zip(centre, direction, strict=True)]

    def points(self, x: Variables) -> list[Position]:
        centre, direction, s = self.parts(x)
        h = root(s)
        return [
            [c + h * u * side for c, u in zip(centre, direction, strict=True)] for side in (-1, 1)
        ]

    def locate(self, members: Sequence[Member]) -> list[arb] | None:
        a, b = members
        is_twin = a is b
        half = [(y - x) / 2 for x, y in zip(a.position, b.position, strict=True)]
        along = a.direction if a.direction is not None and is_twin else half
        scaled = [x / r for x, r in zip(along, self.reach, strict=True)]
        if (length := scaled.pop(self.axis)).contains(0):
            return None
        centre = [(x + y) / 2 for x, y in zip(a.position, b.position, strict=True)]
        return [*centre, *(x / length for x in scaled), arb(0) if is_twin else length * length]


@dataclass(frozen=True)
class Triple:
    """In two factors, a pair and a third point y = c + τ·u + η·e, where e is the other factor's
    reach. It observes the error at y of the pair's linear interpolant, over ν.

    That error is (τ² − s) times a second difference along u, plus η times a first one along e.
    If `bent`, ν = η and τ² − s = κ·η; otherwise ν = τ² − s and η = κ·ν. So |κ| ≤ 1 covers all.
    The variables are c, t, τ, κ, and last η if bent or else s.
    """

    pair: Pair
    bent: bool
    size = 3

    @property
    def bounds(self) -> list[Interval]:
        return [*[(-1, 1)] * 3, (-2, 2), (-1, 1), (-4, 4) if self.bent else (0, 1)]

    def pair_variables(self, x: Variables) -> list[Taylor]:
        return [*x[:3], x[3] * x[3] - x[4] * x[5] if self.bent else x[5]]

    def _third(self, x: Variables) -> Position:
        centre, direction, s = self.pair.parts(self.pair_variables(x))
        tau, other = x[3], 1 - self.pair.axis
        y = [c + tau * u for c, u in zip(centre, direction, strict=True)]
        y[other] += (x[5] if self.bent else x[4] * (tau * tau - s)) * self.pair.reach[other]
        return y

    def matrices(self, x: Variables) -> list[Taylor]:
        inner, zero, one = self.pair_variables(x), x[0].constant(0), x[0].constant(1)
        along, across = (x[4], one) if self.bent else (one, x[4])
        parts = zip(
            self.pair.matrices(inner), self.pair.parts(inner)[1], self._third(x), strict=True
        )
        found = []
        for k, (pair, u, y) in enumerate(parts):
            e = zero if k == self.pair.axis else across * self.pair.reach[k]
            last = [e, along * u + x[3] * e, y]
            found.append(Taylor.block([[pair, zero.constant(np.zeros((2, 1)))], last]))
        return found

    def points(self, x: Variables) -> list[Position]:
        return [*self.pair.points(self.pair_variables(x)), self._third(x)]

    def locate(self, members: Sequence[Member]) -> list[arb] | None:
        if (inner := self.pair.locate(members[:2])) is None:
            return None
        axis, (t, s) = self.pair.axis, inner[2:]
        offset = [
            (members[2].position[k] - inner[k]) / self.pair.reach[k] for k in (axis, 1 - axis)
        ]
        tau, eta = offset[0], offset[1] - t * offset[0]
        bend = tau * tau - s
        if (eta if self.bent else bend).contains(0) or (self.bent and not s > 0):
            return None
        return [*inner[:3], tau, *((bend / eta, eta) if self.bent else (eta / bend, s))]


Group = Lone | Chain | Step | Pair | Triple


def root(s: Taylor) -> Taylor:
    """√s where 0 ≤ s ≤ 1, by its chord. It holds for values only, so it serves for conditions."""
    ends = s.range()
    low, high = (np.sqrt(np.clip(end, 0, 1)) for end in ends)
    slope = 1 / (low + high + 1e-20)
    bulge = (high - low) ** 2 * slope / 8
    # Where s is mostly negative the chord is useless, and √s is just between its ends.
    is_steep = ends[0] < -(high**2) / 2
    slope, bulge = np.where(is_steep, 0, slope), np.where(is_steep, high / 2, bulge)
    return ((s - low**2) * slope + (low + bulge)).widened(bulge + 1e-12)


def spans(groups: Sequence[Group]) -> list[slice]:
    """Where each group's variables are, when they follow one another."""
    ends = itertools.accumulate((len(group.bounds) for group in groups), initial=0)
    return [slice(*pair) for pair in itertools.pairwise(ends)]
