"""Entries of L and R between any two things that can be observed."""

import functools
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import sympy as sp

from .._base.errors import InputError
from .._base.precision import exclusive
from .._exact.enclosure import sign
from .._model.design import Point
from .._model.kernels import THETA
from .._model.model import Factor
from .._problem.integrals import Quantity, trend_term
from .._problem.observations import Observation, Orders, Part, noise_covariance
from .._problem.problem import Problem
from .elements.meaning import Family, marks
from .elements.nodes import element
from .elements.nugget import Nugget

H = sp.Symbol("h", positive=True)

Side = Literal["L", "R"]
SIDES: tuple[Side, Side] = ("L", "R")


class Probe(NamedTuple):
    """In one factor: a derivative at a point, which may be moving away at some velocity."""

    x: sp.Expr
    order: int = 0
    velocity: sp.Expr = sp.S.Zero


# A sum of products over the factors. An int stands for that power in a trend monomial.
Functional = Sequence[tuple[sp.Expr, Sequence[Probe | int]]]
# The observations that have rows, each with its site.
Kept = Sequence[tuple[int, Observation]]


def factor_marks(factors: Sequence[Factor]) -> list[int]:
    return marks([Family(f.kernel, f.low, f.high, f.weight) for f in factors])


@functools.lru_cache(maxsize=65536)
def factor_entry(
    side: Side, factor: Factor, a: Probe | int, b: Probe | int, mark: int = 0
) -> sp.Expr:
    if isinstance(a, int):
        if isinstance(b, int):
            return trend_term(factor, Quantity("mean", (0,), a + b)) if side == "R" else sp.S.Zero
        return factor_entry(side, factor, b, a, mark)
    if isinstance(b, int):
        if side == "L":
            return trend_term(factor, Quantity("monomial", (a.order,), b), a.x)
        return element(factor, Quantity("moment", (a.order,), b), [a.x], [a.velocity], mark)
    quantity = Quantity("correlation" if side == "L" else "pair", (a.order, b.order))
    return element(factor, quantity, [a.x, b.x], [a.velocity, b.velocity], mark)


def entry(side: Side, factors: Sequence[Factor], first: Functional, second: Functional) -> sp.Expr:
    one_factor, marked = functools.partial(factor_entry, side), factor_marks(factors)
    return sp.Add(
        *(
            sp.Mul(c, d, *map(one_factor, factors, a, b, marked))
            for c, a in first
            for d, b in second
        )
    )


def derivatives_at(site: Point, derivatives: dict[Orders, sp.Expr]) -> Functional:
    return [(c, list(map(Probe, site, orders))) for orders, c in derivatives.items()]


def limit_functionals(problem: Problem, kept: Kept | None = None) -> list[Functional]:
    """The trend's monomials, then what the design observes in the limit."""
    kept = problem.informative if kept is None else kept
    observed = [derivatives_at(problem.sites[site], o.derivatives) for site, o in kept]
    return [*([(sp.S.One, powers)] for powers in problem.powers), *observed]


def noise_entries(problem: Problem, kept: Kept | None = None) -> dict[tuple[int, int], sp.Expr]:
    """What the nugget and the clusters' local noise add to the limit of L."""
    rows = list(enumerate(problem.informative if kept is None else kept, len(problem.powers)))
    if problem.model.nugget != 0:
        return {(i, i): Nugget(problem.model.nugget) for i, _ in rows}
    noisy = [(i, problem.sites[site], o) for i, (site, o) in rows if o.noise]
    return {
        (i, j): _noise_entry(problem.factors, x, first, y, second)
        for i, x, first in noisy
        for j, y, second in noisy
    }


def limit_matrices(problem: Problem, kept: Kept | None = None) -> tuple[sp.Matrix, sp.Matrix]:
    """L and R in the limit. With symbols they keep the rows of pure noise too.

    Those add nothing to the trace. But where their variance vanishes, as when a kernel turns
    smooth at one θ, the limit jumps; L is then singular, so no wrong value comes out.
    """
    if kept is None:
        has_symbols = any(factor.theta.free_symbols for factor in problem.factors)
        kept = problem.observations if has_symbols else problem.informative
    left, right = _gram(problem.factors, limit_functionals(problem, kept))
    for place, noise in noise_entries(problem, kept).items():
        left[place] += noise
    return left, right


@exclusive
def matrices(design: Any, model: Any, *, limit: bool = False) -> tuple[sp.Matrix, sp.Matrix]:
    """L and R as SymPy matrices, with IMSPE = 1 − tr(L⁻¹R). θ and coordinates may be symbols.

    The rows are the trend's monomials, the lone points, then the clusters' members at
    `center + h·offset`, with the symbol `imspe_sym.algebra.h`. With `limit=True`, the members'
    rows hold what they observe at h = 0, and L is regular. Integrals unfold on `doit()`.

    >>> import imspe_sym as im
    >>> a, theta = sp.symbols("a theta", positive=True)
    >>> im.matrices([a], im.Model(theta))[1]
    Matrix([
    [           1,    I1(a; theta)],
    [I1(a; theta), I2(a, a; theta)]])
    """
    problem = Problem.of(design, model)
    if limit:
        problem.require_limit()
        left, right = limit_matrices(problem, problem.informative)
        return left.xreplace({x: x.unfolded() for x in left.atoms(Nugget)}), right
    if problem.design.clusters and H in problem.symbols:
        raise InputError("The symbol h stands for the clusters' separation here. Rename yours.")
    trend: list[Functional] = [[(sp.S.One, powers)] for powers in problem.powers]
    points = [[(sp.S.One, list(map(Probe, point)))] for point in problem.design.at(H).points]
    left, right = _gram(problem.factors, [*trend, *points])
    for i in range(len(trend), left.rows):
        left[i, i] += problem.model.nugget
    return left, right


def _gram(factors: Sequence[Factor], rows: Sequence[Functional]) -> tuple[sp.Matrix, sp.Matrix]:
    left, right = sp.zeros(len(rows)), sp.zeros(len(rows))
    for side, matrix in zip(SIDES, (left, right), strict=True):
        for i, first in enumerate(rows):
            for j, second in enumerate(rows[: i + 1]):
                matrix[i, j] = matrix[j, i] = entry(side, factors, second, first)
    return left, right


def _noise_entry(
    factors: Sequence[Factor], x: Point, first: Observation, y: Point, second: Observation
) -> sp.Expr:
    def one_factor(
        factor: Factor, xk: sp.Expr, a: Part, yk: sp.Expr, b: Part, mark: int
    ) -> sp.Expr:
        if isinstance(a, int) and isinstance(b, int):
            return factor_entry("L", factor, Probe(xk, a), Probe(yk, b), mark)
        if isinstance(a, int) or isinstance(b, int):
            return sp.S.Zero
        # Noise is local: it is shared only between clusters with the same coordinate.
        power = 2 * int(factor.kernel.smoothness) + 1
        roughness = factor.kernel.taylor(power).xreplace({THETA: factor.theta})
        covariance = roughness * noise_covariance(a, b, power)
        # Abs has no usable derivative in a symbol that is not declared real.
        covariance = covariance.replace(sp.Abs, lambda z: sp.Piecewise((z, z >= 0), (-z, True)))
        if sign(xk - yk) is None:
            return sp.Piecewise((covariance, sp.Eq(xk, yk)), (0, True))
        return sp.S.Zero if sign(xk - yk) else covariance

    marked = factor_marks(factors)
    return sp.Add(
        *(
            sp.Mul(c, d, *map(one_factor, factors, x, a, y, b, marked))
            for a, c in first.noise.items()
            for b, d in second.noise.items()
        )
    )
