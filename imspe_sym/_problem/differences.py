"""A cluster's members as sums of independent terms of size 1, with coefficients that depend on h.

In one factor, f(y) = Σₙ (y − y₀)…(y − yₙ₋₁) · f[y₀, …, yₙ], over the members' distinct coordinates,
which are polynomials in h. The n-th divided difference tends to the n-th derivative over n! while
n ≤ p, the kernel's smoothness. Past that it sees the path's roughness, and grows as h → 0: on a
straight cluster like h^(p + ½ − n). Factors multiply.

A radial kernel has every derivative of a total order up to p. Beyond those, each subgroup of
members, at a distance r from the others, feels a polynomial of its own, whose terms of degree n
have the size r^(p + ½ − n) (Whitney's extension theorem). That is true up to constants only. It
decides which combinations cancel, and `roughness` gives their variances.
"""

import functools
import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from .._base.errors import InputError
from .._base.limits import MAX_CLUSTER_DERIVATIVES, MAX_DERIVATIVE_ORDER
from .._exact.enclosure import sign
from .._exact.polynomials import ONE, Polynomial, coefficient, difference, lowest_power, product
from .._model.cluster import Path
from .rows import Orders, raised

Nodes = tuple[Polynomial, ...]
# In one factor: the order of a derivative, or the nodes of a divided difference that is rough.
Part = int | Nodes
HALF = Fraction(1, 2)


class Term(NamedTuple):
    """It enters member i times h^−growth · coefficients[i]. A radial roughness has no `parts`."""

    parts: tuple[Part, ...]
    growth: Fraction
    coefficients: Sequence[Polynomial]


def terms_by_power(
    paths: Sequence[Path], smoothness: Sequence[float], radial: bool
) -> Iterator[tuple[Fraction, list[Term]]]:
    """For 0, ½, 1, … without end, the terms that may first enter at that power of h."""
    reach = min(smoothness) if radial else math.inf
    bases = [
        _NewtonBasis(column, math.inf if radial else p)
        for column, p in zip(zip(*paths, strict=True), smoothness, strict=True)
    ]
    start = (0,) * len(bases)
    queue, seen, used = [(0.0, start)], {start}, 0
    level = [] if reach == math.inf else list(_radial_terms(paths, range(len(paths)), int(reach)))
    for power in (HALF * n for n in itertools.count()):
        while queue and queue[0][0] <= power:
            index = heapq.heappop(queue)[1]
            used += 1
            order = sum(min(n, b.smoothness + 0.5) for n, b in zip(index, bases, strict=True))
            if used > MAX_CLUSTER_DERIVATIVES or order > MAX_DERIVATIVE_ORDER:
                raise InputError(
                    f"This cluster needs derivatives past the limits (order "
                    f"{MAX_DERIVATIVE_ORDER}, {MAX_CLUSTER_DERIVATIVES} in all). Use fewer points."
                )
            level.append(_product_term(bases, index))
            for k, basis in enumerate(bases) if sum(index) < reach else ():
                if index[k] + 1 < len(basis.nodes) and (higher := raised(index, k)) not in seen:
                    seen.add(higher)
                    entry = sum(b.entries[n] for n, b in zip(higher, bases, strict=True))
                    heapq.heappush(queue, (entry, higher))
        yield power, level
        level = []


@functools.lru_cache(maxsize=1024)
def growth(nodes: Nodes, p: int) -> Fraction:
    """The divided difference over more than p + 1 nodes has the size h^−growth."""
    return max(_growth_by(row, p) for row in _gap_powers(nodes))


def distinct_nodes(column: Sequence[Polynomial]) -> Nodes:
    kept: list[Polynomial] = []
    for node in dict.fromkeys(column):
        if all(difference(node, other) for other in kept):
            kept.append(node)
    return tuple(kept)


def parting_power(paths: Sequence[Path]) -> int:
    """The lowest power of h at which these members are not all alike."""
    gaps = (gap for path in paths[1:] for gap in map(difference, path, paths[0]))
    return min(map(lowest_power, filter(None, gaps)))


class _NewtonBasis:
    """One factor's divided differences. None from the n-th on enters before h^entries[n]."""

    def __init__(self, column: Sequence[Polynomial], smoothness: float) -> None:
        self.smoothness, nodes = smoothness, distinct_nodes(column)
        gaps = _gap_powers(nodes)
        # A rough difference must owe its size to its last node, or it would only repeat the
        # earlier ones in the limit. So nodes are taken off the end, the most crowded first.
        left, last = list(range(len(nodes))), list[int]()
        self._growths = [Fraction(0)] * len(nodes)
        while len(left) > smoothness + 1:
            sizes = {i: _growth_by([gaps[i][j] for j in left], int(smoothness)) for i in left}
            last.insert(0, max(reversed(left), key=sizes.__getitem__))
            left.remove(last[0])
            self._growths[len(left)] = sizes[last[0]]
        order = left + last
        self.nodes = tuple(nodes[i] for i in order)
        powers = [
            float(min(sum(gaps[i][j] for j in order[:n]) for i in order[n:]) - size)
            for n, size in enumerate(self._growths)
        ]
        self.entries = [min(powers[n:]) for n in range(len(powers))]
        self._column, self._coefficients = column, [[ONE] * len(column)]

    def term(self, n: int) -> Term:
        for node in self.nodes[len(self._coefficients) - 1 : n]:
            pairs = zip(self._coefficients[-1], self._column, strict=True)
            self._coefficients.append([c and product(c, difference(x, node)) for c, x in pairs])
        part = n if n <= self.smoothness else self.nodes[: n + 1]
        return Term((part,), self._growths[n], self._coefficients[n])


def _product_term(bases: Sequence[_NewtonBasis], index: Orders) -> Term:
    terms = [basis.term(n) for basis, n in zip(bases, index, strict=True)]
    varying = list(itertools.compress(terms, index)) or terms[:1]
    return Term(
        tuple(term.parts[0] for term in terms),
        sum((term.growth for term in varying), Fraction(0)),
        list(map(product, *(term.coefficients for term in varying))),
    )


def _gap_powers(nodes: Nodes) -> list[list[int]]:
    """The power of h in the distance between each two nodes, and 0 on the diagonal."""
    powers = [[0] * len(nodes) for _ in nodes]
    for (i, x), (j, y) in itertools.combinations(enumerate(nodes), 2):
        powers[i][j] = powers[j][i] = lowest_power(difference(x, y))
    return powers


def _growth_by(gap_powers: Sequence[int], p: int) -> Fraction:
    """A node's share: its value is known from its p + ½ nearest, and is divided by all its gaps."""
    nearest_first = sorted(gap_powers, reverse=True)
    return Fraction(nearest_first[p], 2) + sum(nearest_first[p + 1 :])


def _radial_terms(paths: Sequence[Path], members: Sequence[int], p: int) -> Iterator[Term]:
    """Of each subgroup into which these members first part, and of its own subgroups in turn."""
    power = parting_power([paths[i] for i in members])
    groups: dict[tuple[sp.Expr, ...], list[int]] = {}
    for i in members:
        place = tuple(coefficient(x, power) for x in paths[i])
        same = (
            at for at in groups if all(sign(a - b) == 0 for a, b in zip(at, place, strict=True))
        )
        groups.setdefault(next(same, place), []).append(i)
    for group in groups.values():
        gaps = {i: list(map(difference, paths[i], paths[group[0]])) for i in group}
        factors = [k for k in range(len(paths[0])) if any(gap[k] for gap in gaps.values())]
        for n in range(p + 1):
            for chosen in itertools.combinations_with_replacement(factors, n):
                values = {i: product(*(gap[k] for k in chosen)) for i, gap in gaps.items()}
                coefficients = [values.get(i, ()) for i in range(len(paths))]
                yield Term((), power * (n - p - HALF), coefficients)
        if group[1:]:
            yield from _radial_terms(paths, group, p)
