"""The IMSPE's derivatives in the coordinates of its sites, as balls.

Moving a site changes each row that it owns by that row's derivative, which is one more row of L
and R. With X = L⁻¹ and Z = X·R·X, d IMSPE = tr(Z·dL) − tr(X·dR), where dL and dR are zero outside
the owner's row and column. So only the owners' columns of X and Z are needed.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import arb

from .._base.errors import InputError
from .._base.progress import Progress
from .._model.design import Point
from .._problem.observations import Orders
from .._problem.problem import Problem
from .arithmetics.arrays import Array
from .matrices.system import Row, System, require_room

# Sites are taken in groups whose extra rows have about this many entries, to bound the memory.
_GROUP_ENTRIES = 2**21
_GROUP_ROWS = 2**12


class _Move(NamedTuple):
    """The change of the row `owner`, as `site` moves along the factor `k`."""

    owner: int
    site: int
    k: int
    is_one_sided: bool


class Slopes:
    def __init__(self, problem: Problem, sites: Sequence[int]) -> None:
        problem.require_numbers()
        problem.require_limit()
        if not problem.is_continuous:
            raise InputError(
                "The limit jumps when these clusters move, so it has no gradient. Use design.at(h) "
                "for the design at a finite separation."
            )
        self._problem, self._sites = problem, list(sites)
        self._owners: dict[int, list[int]] = {site: [] for site in sites}
        for owner, (site, _) in enumerate(problem.rows, len(problem.powers)):
            self._owners.get(site, []).append(owner)
        self._groups = list(self._grouped())
        self._kept: tuple[list[_Move], System] | None = None

    def compute(self, progress: Progress) -> tuple[arb, Array]:
        """The IMSPE, and a row of slopes for each site, at the working precision."""
        dimension = len(self._problem.factors)
        totals = {site: [arb(0)] * dimension for site in self._sites}
        owners = [owner for owned in self._owners.values() for owner in owned]
        place = {owner: i for i, owner in enumerate(owners)}
        for count, group in enumerate(self._groups):
            if len(self._groups) > 1:
                progress.part = f"slopes, part {count + 1} of {len(self._groups)}"
            moves, system = self._kept or self._system(group)
            self._kept = (moves, system) if len(self._groups) == 1 else None
            balls, n = system.balls(progress), system.size
            left, right = system.matrices(balls)
            if count == 0:
                units = np.eye(n, dtype=int)[:, owners].astype(object)
                solved = balls.solve(left[:n], np.hstack([right[:n], units]))
                value, x = 1 - solved[:, :n].trace(), solved[:, n:]
                z = balls.matmul(solved[:, :n], x)
            rows = iter(zip(left[n:], right[n:], strict=True))
            for move in moves:
                d_left, d_right = next(rows)
                if move.is_one_sided:
                    # A site keeps its distance from itself, so its own entries have no side.
                    own = self._owners[move.site]
                    inside, _ = next(rows)
                    inside[own] = d_left[own]
                    d_left = inside
                i = place[move.owner]
                totals[move.site][move.k] += 2 * (z[:, i].dot(d_left) - x[:, i].dot(d_right))
        slopes = np.empty((len(self._sites), dimension), dtype=object)
        for i, site in enumerate(self._sites):
            slopes[i] = totals[site]
        return value, slopes

    def _grouped(self) -> Iterator[list[int]]:
        """Counts each site's derivatives, and refuses before any of them is listed."""
        problem = self._problem
        dimension, first = len(problem.factors), len(problem.powers)
        width = first + len({(site, orders) for site, terms in problem.rows for orders in terms})
        group: list[int] = []
        rows = 0
        for site, owned in self._owners.items():
            terms = len({orders for i in owned for orders in problem.rows[i - first][1]})
            # Two ways can lead to one derivative, as ∂₁∂₂ and ∂₂∂₁ do.
            added = max(dimension, terms * dimension // 2)
            require_room(width + added, width, dimension if terms > 1 else 1)
            if group and rows + added > min(_GROUP_ROWS, max(width, _GROUP_ENTRIES // width)):
                yield group
                group, rows = [], 0
            group.append(site)
            rows += added
        yield group

    def _system(self, group: Sequence[int]) -> tuple[list[_Move], System]:
        problem = self._problem
        moves: list[_Move] = []
        rows: list[Row] = []
        inner_sites: list[Point] = []
        for site in group:
            stand_in = len(problem.sites) + len(inner_sites)
            for owner in self._owners[site]:
                terms = problem.rows[owner - len(problem.powers)][1]
                for k in range(len(problem.factors)):
                    moved = {_raised(orders, k): c for orders, c in terms.items()}
                    one_sided = self._meets_kink_on_boundary(site, k, max(o[k] for o in moved))
                    moves.append(_Move(owner, site, k, one_sided))
                    rows += [(site, moved), (stand_in, moved)][: 1 + one_sided]
                    if one_sided and stand_in == len(problem.sites) + len(inner_sites):
                        inner_sites.append(problem.sites[site])
        return moves, System(problem, rows, inner_sites, inside=True)

    def _meets_kink_on_boundary(self, site: int, k: int, order: int) -> bool:
        """Whether the slope has two sides here, of which only one is in the domain."""
        if order <= self._problem.factors[k].kernel.smoothness:
            return False
        *ranks, low, high = self._problem.ranks[k]
        return ranks[site] in (low, high) and ranks.count(ranks[site]) > 1


def zero_by_symmetry(problem: Problem) -> np.ndarray:
    """Which slopes a reflection reverses, while it leaves their site and the design as they are.

    Only factors whose weight is symmetric are reflected.
    """
    middles = [(factor.low + factor.high) / 2 for factor in problem.factors]
    mirrors = [k for k, factor in enumerate(problem.factors) if factor.is_symmetric]
    items = list(zip(problem.sites, map(frozenset, problem.offsets), strict=True))
    design = Counter(items)
    known: dict[frozenset[int], bool] = {}

    def image(item: tuple[Point, frozenset[Point]], axes: frozenset[int]) -> object:
        center = tuple(2 * middles[k] - x if k in axes else x for k, x in enumerate(item[0]))
        offsets = (tuple(-x if k in axes else x for k, x in enumerate(o)) for o in item[1])
        return center, frozenset(offsets)

    def is_symmetry(axes: frozenset[int]) -> bool:
        if axes not in known:
            known[axes] = all(design[image(item, axes)] == design[item] for item in design)  # type: ignore[index]
        return known[axes]

    zero = np.zeros((len(items), len(middles)), dtype=bool)
    for site, item in enumerate(items):
        central = frozenset(k for k in mirrors if item[0][k] == middles[k])
        for axes in [central, *(frozenset([k]) for k in central)]:
            if not zero[site, list(axes)].all() and image(item, axes) == item and is_symmetry(axes):
                zero[site, list(axes)] = True
    return zero


def _raised(orders: Orders, k: int) -> Orders:
    return (*orders[:k], orders[k] + 1, *orders[k + 1 :])
