"""The papers' equations, typed as printed. They are only ever compared with ours.

Twin points: Crary and Stormann, "Four-Point, 2D, Free-Ranging, IMSPE-Optimal, Twin-Point Designs".
Part Ia: Crary, Nizhegorodova and Saunders, "The Nu Class of Low-Degree-Truncated, Rational,
Generalized Functions. Ia".

Where the print has a slip, an argument takes the slip's place, and its default is the correction.
"""

from collections.abc import Sequence

import sympy as sp
from sympy import Expr, erf, exp, pi, sqrt

from imspe_sym.algebra import S, TPlus

from .checks import a, b, theta

Vector = Sequence[Expr]


def _erfs(rate: Expr, point: Expr) -> Expr:
    return erf(sqrt(rate) * (1 + point)) + erf(sqrt(rate) * (1 - point))


def _series(z: Expr, *coefficients: Expr | int) -> Expr:
    return sum(c * z**n for n, c in enumerate(coefficients))


def i1() -> Expr:
    return sqrt(pi / (16 * theta)) * _erfs(theta, a)


def i2() -> Expr:
    return sqrt(pi / (32 * theta)) * _erfs(2 * theta, (a + b) / 2) * exp(-theta * (a - b) ** 2 / 2)


def s_ell(ell: int, point: Vector, thetas: Vector) -> Expr:
    return sp.prod(
        sqrt(pi / (16 * ell * t)) * _erfs(ell * t, x) for x, t in zip(point, thetas, strict=True)
    )


def _erf_pair(ell: int, point: Vector, thetas: Vector) -> Expr:
    """(π/16ℓ)·√(1/θ₁θ₂)·{…}{…}, with which every block starts."""
    (x1, x2), (t1, t2) = point, thetas
    return pi / (16 * ell) * sqrt(1 / (t1 * t2)) * _erfs(ell * t1, x1) * _erfs(ell * t2, x2)


def block_b(xj: Vector, thetas: Vector) -> Expr:
    """Also block C, at x_m ± δ."""
    return _erf_pair(1, xj, thetas)


def eq_a1(xi: Vector, xj: Vector, thetas: Vector) -> Expr:
    """The general entry. Also block E, at x_j = x_m ± δ."""
    middle = [(p + q) / 2 for p, q in zip(xi, xj, strict=True)]
    distance = sum(t * (p - q) ** 2 for t, p, q in zip(thetas, xi, xj, strict=True))
    return _erf_pair(2, middle, thetas) * exp(-distance / 2)


def block_d_as_printed(xi: Vector, thetas: Vector) -> Expr:
    return _erf_pair(1, xi, thetas) / 2


def block_f_diagonal(twin: Vector, thetas: Vector) -> Expr:
    return _erf_pair(2, twin, thetas)


def block_f_off_diagonal(middle: Vector, delta: Vector, thetas: Vector) -> Expr:
    squares = sum(t * d**2 for t, d in zip(thetas, delta, strict=True))
    return _erf_pair(2, middle, thetas) * exp(-2 * squares)


_R3, _ROOT, _Z3, _Z5 = sqrt(3), sqrt(theta), sqrt(3 * theta), sqrt(5 * theta)
_OUTER, _DISTANCE = 1 + (a + b) / 2, abs(b - a)
_EDGE_32 = _series(_ROOT, 5 * _R3, 9 * (2 + a + b), 6 * _R3 * (1 + a + b + a * b))


def eq_4_1() -> Expr:
    cubic = b**3 - a**3 + 3 * a**2 * b - 3 * a * b**2
    top = _series(
        _ROOT, -10 * _R3, -30 * (b - a), -12 * _R3 * (a**2 - 2 * a * b + b**2), -6 * cubic
    )
    bottom = _series(_ROOT, 5 * _R3, 9 * (2 - a - b), 6 * _R3 * (1 - a - b + a * b))
    braces = top * exp(2 * _Z3 * (1 + a)) + _EDGE_32 + bottom * exp(2 * _Z3 * (a + b))
    return -braces / (24 * _ROOT * exp(2 * _Z3 * _OUTER))


def eq_4_2() -> Expr:
    return exp(-2 * _Z3 * (b - a) / 2)


def eq_before_4_4(top_power: int = 3) -> Expr:
    d = abs(b - a)
    top = _series(_ROOT, -10 * _R3, -30 * d, -12 * _R3 * d**2, -6 * d**top_power)
    edge = _EDGE_32 * exp(-2 * _Z3 * _OUTER)
    return -(top * exp(-2 * _Z3 * d / 2) + edge + S(edge, a, b)) / (24 * _ROOT)


def eq_4_4(exponent_gap: Expr = _DISTANCE) -> Expr:
    """Also a factor of Eq. 4.5, which prints the modulus."""
    top = _series(abs(b - a) * _Z3, 15, 15, 6, 1) * exp(-2 * _Z3 * exponent_gap / 2)
    edge = _series(_Z3, 5, 3 * (2 + a + b), 2 * (1 + a + b + a * b)) * exp(-2 * _Z3 * _OUTER)
    return (2 * top - 3 * TPlus(edge, a, b)) / (24 * _Z3)


_EDGE_52 = (
    2 + a + b,
    27 + 27 * a + 27 * b + 5 * a**2 + 5 * b**2 + 17 * a * b,
    2 + 3 * a + 3 * b + a**2 + b**2 + 4 * a * b + a**2 * b + a * b**2,
    1 + 2 * a + 2 * b + a**2 + b**2 + 4 * a * b + 2 * a**2 * b + 2 * a * b**2 + a**2 * b**2,
)


def _edge_52(constant: int, *multiples: int) -> Expr:
    terms = (m * p for m, p in zip(multiples, _EDGE_52, strict=True))
    return TPlus(_series(_Z5, constant, *terms) * exp(-2 * _Z5 * _OUTER), a, b)


def eq_5_1() -> Expr:
    top = _series(abs(b - a) * _Z5, 1890, 1890, 840, 210, 30, 2) * exp(-_Z5 * abs(b - a))
    return (top - _edge_52(945, 675, 30, 120, 30)) / (1080 * _Z5)


def eq_5_2(partner: Expr = b) -> Expr:
    """One factor, with a for x_{i,k} and b for x_{j,k}."""
    top = _series(abs(a - partner) * _Z5, 945, 945, 420, 105, 15, 1) * exp(
        -2 * _Z5 * abs((a - b) / 2)
    )
    return (2 * top - 15 * _edge_52(63, 45, 2, 8, 2)) / (1080 * _Z5)
