"""Lemmas 5 to 9, in their own letters. V has a row for each function, the trend's p first."""

import itertools
import math
from collections.abc import Sequence

from flint import arb, arb_mat

from .series import BASE, Series, diagonal, identity, orthonormal, picker


def imspe(V: Series, T: arb_mat, p: int) -> Series:
    """Lemma 5."""
    count, size = V.zero.nrows(), V.zero.ncols()
    pivots = _pivots(V.centre, p)
    U, W = picker(pivots, count), picker([i for i in range(count) if i not in pivots], count)
    T_UU, T_WU, T_WW = (a * T * b.transpose() for a, b in ((U, U), (W, U), (W, W)))
    A = (W * V) / (U * V)
    Sigma, Gamma = A.T * A, A.T * T_WU
    value = (T_UU * Sigma - Gamma * 2).trace() + T_WW.trace()
    if size == p:
        return value
    prime = picker(range(p, size), size).transpose()
    A, Sigma, Gamma = A * prime, Sigma * prime, Gamma.T * prime
    Psi = A.T * (T_WW * A) + Sigma.T * (T_UU * Sigma - Gamma * 2)
    # Under the trace with a symmetric matrix, Γ·Σ counts as much as its transpose.
    return value - (Psi / (prime.transpose() * Sigma + identity(size - p))).trace()


def _pivots(values: arb_mat, p: int) -> list[int]:
    """A choice: the trend's rows, and then the largest that Gauss's elimination leaves."""
    rows, chosen = [[float(x) for x in row] for row in values.tolist()], []
    for step in range(values.ncols()):
        free = (i for i in range(len(rows)) if i not in chosen)
        chosen.append(step if step < p else max(free, key=lambda i: math.hypot(*rows[i])))
        pivot = rows[chosen[-1]]
        j = max(range(len(pivot)), key=lambda j: abs(pivot[j]))
        rows = [
            [x - row[j] * y / (pivot[j] or 1) for x, y in zip(row, pivot, strict=True)]
            for row in rows
        ]
    return chosen


def quadratic(f: Series, count: int) -> tuple[arb_mat, arb_mat]:
    """The slope g and the Hessian H of a 1 × 1 series in `count` variables."""
    keys = [BASE**i for i in range(count)]
    g = [[f.terms[1].get(a, f.zero)[0, 0]] for a in keys]
    H = [[f.terms[2].get(a + b, f.zero)[0, 0] * (1 + (a == b)) for b in keys] for a in keys]
    return arb_mat(g), arb_mat(H)


def lowest(f: Series, count: int) -> arb:
    """Lemma 6: no value of f on the box is below this ball."""
    g, H = quadratic(f, count)
    C = _convex_part(H)
    z, F = C.transpose() * _minimiser(g, C * C.transpose()), H - C * C.transpose()
    span = range(count)
    bound = -sum(map(abs, (g + C * z).entries())) - (z.transpose() * z)[0, 0] / 2
    bound += sum(F[i, j].min(0) if i == j else -abs(F[i, j]) for i in span for j in span) / 2
    return bound + (f.centre + f.norm(3))[0, 0]


def _convex_part(H: arb_mat) -> arb_mat:
    """A choice of C: Cholesky's columns, for as long as the diagonal leads."""
    count, left, columns = H.nrows(), [[float(x) for x in row] for row in H.tolist()], []
    for _ in range(count):
        k = max(range(count), key=lambda i: left[i][i])
        if not left[k][k] > max(map(abs, left[k])) / 2:
            break
        columns.append(c := [x / math.sqrt(left[k][k]) for x in left[k]])
        left = [[x - c[i] * c[j] for j, x in enumerate(row)] for i, row in enumerate(left)]
    return arb_mat(columns or [[0] * count]).transpose()


def _minimiser(g: arb_mat, P: arb_mat) -> arb_mat:
    """A choice: about the w in the box with the least gᵀw + ½wᵀPw, a coordinate at a time."""
    slope, rows = [float(x) for x in g.entries()], [[float(x) for x in row] for row in P.tolist()]
    w = [0.0] * len(rows)
    for _, (i, row) in itertools.product(range(20), enumerate(rows)):
        pull = slope[i] + sum(map(float.__mul__, row, w))
        w[i] = min(1.0, max(-1.0, w[i] - pull / (row[i] + 1e-300)))
    return arb_mat(len(w), 1, w)


def _steadying(V: Series, weights: Sequence[arb]) -> Series:
    """A choice: a polynomial Y for which V·Y stays near one orthonormal matrix."""
    metric, size = diagonal(weights), V.zero.ncols()
    # Counting V's change keeps Y from magnifying a combination that is 0 nearby.
    changes = (c.transpose() * metric * c * 5 for terms in V.terms[1:] for c in terms.values())
    gram = sum(changes, V.centre.transpose() * metric * V.centre)
    Y = orthonormal(identity(size), gram).mid().transpose()
    drift = ((V.centre * Y).transpose() * metric) * (V * Y - V.centre * Y)
    return (-Y * drift + Y).polynomial()


def excess(V: Series, D: Sequence[arb]) -> Series:
    """Lemma 7 holds where this is positive. It is −wᵀVᵀD⁻¹Vw, for a w that varies with the design."""
    Y = _steadying(V, [1 / abs(d) for d in D])
    start = V.centre * Y.centre
    power = start.transpose() * diagonal([-1 / d if d < 0 else 0 for d in D]) * start
    for _ in range(6):  # A choice of w, by the power method.
        power = (power * power / power.trace() ** 2).mid()
    column = max(power.tolist(), key=lambda row: math.hypot(*map(float, row)))
    u = V * (Y * arb_mat([column]).transpose())
    return u.T * (diagonal([-1 / d for d in D]) * u)


def tail(V: Series, D: Sequence[arb], mu: arb, p: int) -> Series:
    """Lemma 8's f for one group, whose functionals after the first p annihilate the trend.

    V and B are taken in other bases, which the inverses of G and K show to be bases.
    """
    count, size = len(D), V.zero.ncols()
    inverse_P = [1 / d if d > 0 else arb(0) for d in D]
    on_Q, M = diagonal([int(d < 0) for d in D]), [arb(i >= p) for i in range(count)]
    B = V * picker(range(p, size), size).transpose()
    V = V * _steadying(V, inverse_P)
    G, V_Q = V.T * (diagonal(inverse_P) * V), on_Q * V
    f = ((V_Q.T * V_Q) / G).trace() + sum(d + mu for d in D if d < 0)
    if size == p:
        return f
    B = B * _steadying(B, M)
    K, mixed = B.T * (diagonal(M) * B), B.T * V_Q
    return f - ((B.T * (on_Q * diagonal(D) * B) + (mixed / G) * mixed.T) / K).trace()


def held(f: Series, count: int) -> list[int] | None:
    """Lemma 9: on |w_i| ≤ ⅓, the side toward which f falls in each variable, or 0.

    None unless f is strictly convex in those with 0.
    """
    (g, H), rho = quadratic(f, count), f.norm(3)[0, 0].abs_upper()
    change = [rho + sum(map(abs, row)) / 3 for row in H.tolist()]
    sides = [int(g[i, 0] < -change[i]) - int(g[i, 0] > change[i]) for i in range(count)]
    free = picker([i for i in range(count) if not sides[i]], count)
    basis = orthonormal(free, H - identity(count) * 2 * rho)
    return sides if all(x.is_finite() for x in basis.entries()) else None
