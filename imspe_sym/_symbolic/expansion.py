"""L and R as series in h, in a basis in which L is regular at h = 0.

tr(L⁻¹R) does not change under L → P·L·Pᵀ, R → P·R·Pᵀ. A row of P is a cluster's combination of
members divided by its power of h, or a combination of trend monomials treated likewise.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction

import sympy as sp

from .._exact.elimination import dependence
from .._problem.problem import Problem
from .entries import Entries, Side, member_rows
from .shortening.rewriting import scaled

# (power of h, row of the raw matrices) → coefficient
BasisRow = dict[tuple[Fraction, int], sp.Expr]
# (row, column, power of h) → Taylor coefficient
RawMatrix = Callable[[int, int, int], sp.Expr]


class Expansion:
    """The raw rows are the trend's monomials, the lone points, then the clusters' members."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        centers = [x for x, own in zip(problem.sites, problem.paths, strict=True) for _ in own]
        paths = list(itertools.chain(*problem.paths))
        self._entries = Entries(problem, member_rows(problem), centers, paths)
        first_member = [*itertools.accumulate(map(len, problem.paths), initial=len(problem.powers))]
        self._entry = functools.cache(self._entries.entry)
        self.matrix = functools.cache(self._matrix)
        observed = [
            {
                (n - o.order, first_member[site] + i): w
                for i, weight in enumerate(o.weights)
                for n, w in enumerate(weight)
                if w != 0
            }
            for site, o in problem.observations
        ]
        self.step = Fraction(1, max(o.order.denominator for _, o in problem.observations))
        self.basis = [*self._trend_basis(observed), *observed]

    @property
    def size(self) -> int:
        return len(self._entries.rows)

    @property
    def lowest_power(self) -> int:
        """The lowest power of h in the IMSPE, which is negative if it diverges."""
        trend = self.basis[: len(self.problem.powers)]
        return int(2 * min((power for row in trend for power, _ in row), default=0))

    def powers(self, lowest: Fraction | int, highest: Fraction | int) -> list[Fraction]:
        return [lowest + n * self.step for n in range(int((highest - lowest) / self.step) + 1)]

    def left_series(self, highest: Fraction | int) -> list[sp.Matrix]:
        return [self.matrix("L", power) for power in self.powers(0, highest)]

    def _matrix(self, side: Side, power: Fraction) -> sp.Matrix:
        """The coefficient of h^power in P·L·Pᵀ or P·R·Pᵀ."""
        raw = functools.partial(self.raw, side)
        result = sp.zeros(self.size)
        for i, first in enumerate(self.basis):
            for j, second in enumerate(self.basis[: i + 1]):
                result[i, j] = result[j, i] = _combine(raw, first, second, power)
        return result

    def raw(self, side: Side, a: int, b: int, power: int) -> sp.Expr:
        """The coefficient of h^power in an entry of L or R."""
        return self._entry(side, min(a, b), max(a, b), power)

    def _trend_basis(self, observed: Sequence[BasisRow]) -> list[BasisRow]:
        """Divide by h each polynomial that the limit cannot see, until it sees them all."""
        trend = [{(Fraction(0), i): sp.S.One} for i in range(len(self.problem.powers))]
        raw = functools.partial(self.raw, "L")
        while self.problem.diverges:
            seen = [[_combine(raw, row, other, Fraction(0)) for other in observed] for row in trend]
            weights = dependence(seen)
            if weights is None:
                break
            combined: BasisRow = defaultdict(lambda: sp.S.Zero)
            for weight, row in zip(weights, trend, strict=True):
                for (power, index), coefficient in row.items():
                    combined[power - self.step, index] += weight * coefficient
            last = max(i for i, weight in enumerate(weights) if weight != 0)
            trend[last] = {key: c for key, c in combined.items() if c != 0}
        return trend


def _combine(raw: RawMatrix, first: BasisRow, second: BasisRow, power: Fraction) -> sp.Expr:
    return sp.Add(
        *(
            scaled(c * d, raw(a, b, int(needed)))
            for (p, a), c in first.items()
            for (q, b), d in second.items()
            if (needed := power - p - q) >= 0 and needed.denominator == 1
        )
    )
