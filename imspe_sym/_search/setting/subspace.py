"""Parameters that move together: on a kink, or to keep a design's symmetry.

    change of the variables = B·(change of the coordinates)

B has the shape (variables, coordinates), with entries 0 and ±1 and at most one in each row. So the
gradient in the coordinates is Bᵀ·g, and the Hessian is Bᵀ·H·B.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from .arrangement import Arrangement
from .ties import Ties

# (p, q, sign): parameter q equals sign × parameter p.
Relation = tuple[int, int, int]


class Subspace:
    """Each coordinate is a group of parameters with their signs. Its first is its *leader*."""

    def __init__(self, variables: Sequence[int], groups: Sequence[dict[int, int]]) -> None:
        self.variables, self.leaders = tuple(variables), [next(iter(group)) for group in groups]
        self.moving = [p for group in groups for p in group]
        position = {p: i for i, p in enumerate(variables)}
        self._rows = np.array([position[p] for p in self.moving], dtype=np.intp)
        self._signs = np.array([sign for group in groups for sign in group.values()], dtype=int)
        self._sizes = list(map(len, groups))
        self._starts = np.cumsum([0, *self._sizes])[:-1]

    @staticmethod
    def tied(leaders: Sequence[int], ties: Ties) -> "Subspace":
        """Each of `leaders` moves together with the parameters that follow it."""
        groups = {p: {p: 1} for p in leaders}
        for follower, leader in ties.items():
            groups.get(leader, {})[follower] = 1
        return Subspace([p for group in groups.values() for p in group], list(groups.values()))

    @staticmethod
    def related(
        variables: Sequence[int], relations: Iterable[Relation]
    ) -> tuple["Subspace", list[int]]:
        """The moves that keep these relations, and the variables that they hold at zero."""
        linked = defaultdict(list)
        for p, q, sign in relations:
            linked[p].append((q, sign))
            linked[q].append((p, sign))
        groups, zeros, seen = [], [], set[int]()
        for first in variables:
            signs, waiting, vanishes = {first: 1}, [first], False
            while waiting:
                p = waiting.pop()
                for q, sign in linked[p]:
                    waiting += [] if q in signs else [q]
                    vanishes |= signs.setdefault(q, sign * signs[p]) != sign * signs[p]
            if vanishes:
                zeros.append(first)
            elif first not in seen and signs.keys() <= set(variables):
                groups.append(signs)
            seen |= signs.keys()
        return Subspace(variables, groups), zeros

    @property
    def dimension(self) -> int:
        return len(self.leaders)

    @property
    def _is_whole(self) -> bool:
        return self.dimension == len(self.variables)

    def expanded(self, coordinates: np.ndarray) -> np.ndarray:
        """B·coordinates."""
        if self._is_whole:
            return coordinates
        values = np.zeros(len(self.variables), dtype=coordinates.dtype)
        values[self._rows] = np.repeat(coordinates, self._sizes) * self._signs
        return values

    def restricted(self, derivative: np.ndarray) -> np.ndarray:
        """A gradient or a Hessian in the coordinates. One that was not asked for stays empty."""
        if derivative.size and not self._is_whole:
            for _ in range(derivative.ndim):
                signed = (derivative[self._rows].T * self._signs).T
                derivative = np.add.reduceat(signed, self._starts).T
        return derivative

    def aligned(self, arrangement: Arrangement) -> Arrangement:
        """With each group set exactly from its leader."""
        values = self.expanded(arrangement.values[self.leaders])
        return arrangement.moved(self.moving, values[self._rows])

    def shifted(self, arrangement: Arrangement, step: np.ndarray) -> Arrangement:
        values = arrangement.values[list(self.variables)] + self.expanded(step)
        return arrangement.moved(self.variables, values)
