"""Polynomials in a small h > 0, as tuples of exact coefficients. Symbols count as non-zero."""

from collections.abc import Iterable

import sympy as sp

from .enclosure import sign

# The coefficients of h⁰, h¹, …, without zeros at the end. So 0 is ().
Polynomial = tuple[sp.Expr, ...]
ONE: Polynomial = (sp.S.One,)


def trimmed(coefficients: Iterable[sp.Expr]) -> Polynomial:
    listed = list(coefficients)
    while listed and listed[-1] == 0:
        listed.pop()
    return tuple(listed)


def coefficient(a: Polynomial, power: int) -> sp.Expr:
    return a[power] if 0 <= power < len(a) else sp.S.Zero


def lowest_power(a: Polynomial) -> int:
    """Of a polynomial that is not 0."""
    return next(power for power, x in enumerate(a) if x != 0)


def leading(a: Polynomial) -> sp.Expr:
    """The coefficient that decides its sign at small h."""
    return a[lowest_power(a)] if a else sp.S.Zero


def value_at(a: Polynomial, h: sp.Expr) -> sp.Expr:
    return sp.Add(*(x * h**power for power, x in enumerate(a) if x != 0))


def negated(a: Polynomial) -> Polynomial:
    return tuple(-x for x in a)


def difference(a: Polynomial, b: Polynomial) -> Polynomial:
    """A coefficient that is zero in disguise becomes 0, so that the lowest power is true."""
    gaps = (coefficient(a, n) - coefficient(b, n) for n in range(max(len(a), len(b))))
    return trimmed(x if sign(x) != 0 else sp.S.Zero for x in gaps)


def total(*parts: Polynomial) -> Polynomial:
    powers = range(max(map(len, parts), default=0))
    return trimmed(expanded(sp.Add(*(coefficient(a, n) for a in parts))) for n in powers)


def product(*factors: Polynomial) -> Polynomial:
    result, *others = factors or (ONE,)
    for b in others:
        terms: list[list[sp.Expr]] = [[] for _ in range(len(result) + len(b) - 1)]
        for m, x in enumerate(result):
            for n, y in enumerate(b) if x is not sp.S.Zero else ():
                terms[m + n] += [] if y is sp.S.Zero else [x * y]
        result = trimmed(sp.Add(*same) for same in terms)
    return result


def relative_power(a: Polynomial, exponent: sp.Expr | int, highest: int) -> Polynomial:
    """(a / its lowest term)^exponent, as a series up to h^highest. Miller's recurrence."""
    unit = [x / leading(a) for x in a[lowest_power(a) :]]
    series = [sp.S.One]
    for n in range(1, highest + 1):
        steps = range(1, min(n + 1, len(unit)))
        terms = (((exponent + 1) * j - n) * unit[j] * series[n - j] for j in steps)
        series.append(expanded(sp.Add(*terms) / n))
    return trimmed(series)


def root_coefficient(square: Polynomial, exponent: int, power: int) -> sp.Expr:
    """The coefficient of h^power in (√square)^exponent, for a sum of squares."""
    if not (square and exponent):
        return sp.Integer(power == exponent == 0)
    half, rest = sp.Rational(exponent, 2), power - exponent * lowest_power(square) // 2
    return leading(square) ** half * coefficient(relative_power(square, half, rest), rest)


def expanded(x: sp.Expr) -> sp.Expr:
    return x if x.is_Rational else sp.expand(x)
