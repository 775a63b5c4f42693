"""What a cluster observes in the limit h → 0.

Each member is a sum of independent terms, derivatives and local roughness, whose coefficients are
polynomials in h (see `differences`). Eliminating power by power leaves one combination of members
for each point, and its leading term is what is observed.

On a straight cluster each term has one power of h, and the combinations have constant weights. On a
curve a term comes back at higher powers. It is then taken out again by a combination that was found
earlier, times a power of h, so the weights are polynomials.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from .._base.errors import InputError
from .._exact.elimination import eliminate
from .._exact.enclosure import sign
from .._exact.polynomials import (
    ONE,
    Polynomial,
    coefficient,
    difference,
    expanded,
    leading,
    trimmed,
)
from .._model.cluster import Path
from .differences import Part, Term, distinct_nodes, parting_power, terms_by_power
from .rows import Orders

# (member, power of h) → weight
_Weights = dict[tuple[int, int], sp.Expr]


class Observation(NamedTuple):
    """Σ weights·(each member's value) = h^order · (derivatives + roughness) + higher powers.

    A key of `roughness` has a part for each factor. A radial kernel's roughness is no such sum. It
    has the one key (), and its covariances come from the weights and the members' `paths`.
    """

    weights: tuple[Polynomial, ...]
    order: Fraction
    derivatives: dict[Orders, sp.Expr]
    roughness: dict[tuple[Part, ...], sp.Expr]
    noise: sp.Expr = sp.S.Zero
    paths: tuple[Path, ...] = ()

    def members(self) -> list[tuple[Path, Polynomial]]:
        """Those that take part, with their weights."""
        return [(path, w) for path, w in zip(self.paths, self.weights, strict=True) if w]


class _Combination(NamedTuple):
    """`leading` has the coefficients of h^order, by each term's place in the list of terms."""

    weights: _Weights
    order: Fraction
    leading: dict[int, sp.Expr]

    def raised_to(self, order: Fraction) -> "_Combination":
        steps = int(order - self.order)
        weights = {(i, n + steps): w for (i, n), w in self.weights.items()}
        return _Combination(weights, order, self.leading)


def observe_noisy(
    paths: tuple[Path, ...], noises: Sequence[sp.Expr], smoothness: tuple[float, ...], radial: bool
) -> list[Observation]:
    """Members with noise are replicates at the centre. The others observe as they would alone."""
    quiet = [i for i, noise in enumerate(noises) if not noise]

    def among_all(members: Sequence[int], observation: Observation) -> Observation:
        own = dict(zip(members, observation.weights, strict=True))
        weights = tuple(own.get(i, ()) for i in range(len(paths)))
        return observation._replace(weights=weights, paths=paths)

    plain = Observation((ONE,), Fraction(0), {(0,) * len(smoothness): sp.S.One}, {})
    found = [plain] * len(quiet)
    if len(quiet) > 1:
        found = list(observe(tuple(paths[i] for i in quiet), smoothness, radial))
    return [among_all(quiet, o) for o in found] + [
        among_all([i], plain._replace(noise=noise)) for i, noise in enumerate(noises) if noise
    ]


@functools.lru_cache(maxsize=1024)
def observe(
    paths: tuple[Path, ...], smoothness: tuple[float, ...], radial: bool = False
) -> tuple[Observation, ...]:
    """The observations of a cluster with distinct paths, lowest order first."""
    must_hold_always = _check_symbols(paths, smoothness, radial)
    remaining = _starting_weights(paths)
    terms: list[Term] = []
    ends: list[Fraction] = []
    found: list[_Combination] = []
    for order, entering in terms_by_power(paths, smoothness, radial):
        terms += entering
        ends += [max(map(len, term.coefficients)) - term.growth for term in entering]
        lowest = order - max(n for weights in remaining for _, n in weights)
        present = {place: terms[place] for place, end in enumerate(ends) if end > lowest}
        rows = [_at_order(weights, present, order) for weights in remaining]
        earlier = [c.raised_to(order) for c in found if (order - c.order).denominator == 1]
        places = {place for row in rows for place in row.leading}
        if all(places.isdisjoint(c.leading) for c in earlier):
            earlier = []
        pivots, remaining = _eliminated(earlier, rows, must_hold_always)
        if not (remaining or any(terms[place].parts for place in places)):
            pivots = rows  # Radial roughness alone, in independent rows, has no simpler form.
        found += pivots
        if not remaining:
            break
    return tuple(_observation(combination, terms, paths) for combination in found)


def _at_order(weights: _Weights, terms: dict[int, Term], order: Fraction) -> _Combination:
    totals = {}
    for place, term in terms.items():
        if (power := order + term.growth).denominator == 1:
            pairs = (
                (w, coefficient(term.coefficients[i], power.numerator - n))
                for (i, n), w in weights.items()
            )
            totals[place] = expanded(sp.Add(*(w * c for w, c in pairs if c is not sp.S.Zero)))
    return _Combination(weights, order, {place: x for place, x in totals.items() if x != 0})


def _eliminated(
    earlier: Sequence[_Combination], rows: Sequence[_Combination], must_hold_always: bool
) -> tuple[list[_Combination], list[_Weights]]:
    """The rows that add to the earlier ones at their order, and the weights of the rest."""
    every = [*earlier, *rows]
    places = sorted({place for row in every for place in row.leading}, reverse=True)
    if must_hold_always:
        places.sort(key=lambda p: any(sign(row.leading.get(p, sp.S.Zero)) is None for row in every))
    keys, width = list({key: None for row in every for key in row.weights}), len(places)
    matrix = [
        [row.leading.get(place, sp.S.Zero) for place in places]
        + [row.weights.get(key, sp.S.Zero) for key in keys]
        for row in every
    ]
    pivots, vanished = eliminate(matrix, width)
    if must_hold_always and not all(sign(leading(tuple(row))) for row in pivots):
        raise InputError(_JUMPS)

    def weights(row: Sequence[sp.Expr]) -> _Weights:
        return {key: w for key, w in zip(keys, row[width:], strict=True) if w != 0}

    return [
        _Combination(
            weights(row), rows[0].order, {p: x for p, x in zip(places, row, strict=False) if x != 0}
        )
        for row in pivots[len(earlier) :]
    ], list(map(weights, vanished))


def _observation(
    combination: _Combination, terms: Sequence[Term], paths: tuple[Path, ...]
) -> Observation:
    derivatives, roughness = {}, {}
    for place, size in combination.leading.items():
        parts = terms[place].parts
        orders = tuple(n for n in parts if isinstance(n, int))
        size /= math.prod(map(math.factorial, orders))
        if parts and parts == orders:
            derivatives[orders] = size
        else:
            roughness[parts] = size if parts else sp.S.One
    powers = range(1 + max(n for _, n in combination.weights))
    weights = tuple(
        trimmed(combination.weights.get((i, n), sp.S.Zero) for n in powers)
        for i in range(len(paths))
    )
    return Observation(weights, combination.order, derivatives, roughness, paths=paths)


def _starting_weights(paths: Sequence[Path]) -> list[_Weights]:
    """Even and odd combinations where h → −h only permutes the members, so odd powers vanish."""
    mirrors = [
        tuple(tuple(-c if n % 2 else c for n, c in enumerate(x)) for x in path) for path in paths
    ]
    if set(mirrors) != set(paths):
        return [{(i, 0): sp.S.One} for i in range(len(paths))]
    pairs = [(i, j) for i, mirror in enumerate(mirrors) if i <= (j := paths.index(mirror))]
    half = sp.S.Half
    even = [{(i, 0): half, (j, 0): half} if i != j else {(i, 0): sp.S.One} for i, j in pairs]
    return even + [{(i, 0): half, (j, 0): -half} for i, j in pairs if i != j]


_JUMPS = (
    "The limit of this curved cluster may jump at special values of its symbols. Give them as "
    "numbers, or declare them positive."
)


def _check_symbols(paths: Sequence[Path], smoothness: Sequence[float], radial: bool) -> bool:
    """A formula for generic offsets would be wrong at special ones, except for a plain pair.

    A curve may have symbols if no step depends on their values. Returns whether it must be watched.
    """
    if not any(c.free_symbols for path in paths for x in path for c in x):
        return False
    columns = list(zip(map(distinct_nodes, zip(*paths, strict=True)), smoothness, strict=True))
    is_differentiable = {p >= 1 for nodes, p in columns if nodes[1:]}
    if all(len(x) <= 2 for path in paths for x in path):
        if len(paths) > 2 or len(is_differentiable) > 1:
            raise InputError(
                "Symbolic offsets need a pair of points, and kernels that are all differentiable "
                "or all not: otherwise the limit jumps at special shapes. Give the offsets as "
                "numbers."
            )
        return False
    if len(paths) == 2 and is_differentiable == {True}:
        return False
    # Roughness depends on the power of h at which each two members part.
    groups = [[(x,) for x in nodes] for nodes, p in columns if len(nodes) > p + 1]
    for group in [list(paths)] if radial else groups:
        for a, b in itertools.combinations(group, 2):
            power = parting_power([a, b])
            if not any(sign(coefficient(gap, power)) for gap in map(difference, a, b)):
                raise InputError(_JUMPS)
    return True
