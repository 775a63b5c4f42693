"""A kernel's formula as a sum of terms that can be integrated in closed form."""

import itertools
from typing import Any, NamedTuple

import sympy as sp

from .display import shown
from .errors import InputError
from .limits import MAX_KERNEL_DEGREE, MAX_KERNEL_TERMS

DISTANCE = sp.Symbol("r", positive=True)


class KernelTerm(NamedTuple):
    """coefficient · z^power · exp(−linear·z − quadratic·z²), where z = scale · r."""

    coefficient: sp.Expr
    power: int
    linear: sp.Expr
    quadratic: sp.Expr


def decompose(formula: sp.Expr) -> tuple[sp.Expr, tuple[KernelTerm, ...]]:
    """Write the formula as terms in z = scale·r. For the built-in kernels they are rational."""
    found = _terms(formula, formula)
    rates = sorted({key[1:] for key in found if any(key[1:])}, key=sp.default_sort_key)
    scale = sp.S.One if not rates else sp.sqrt(rates[0][1]) if rates[0][1] else rates[0][0]
    for linear, quadratic in rates:
        if not (quadratic.is_positive or (quadratic == 0 and linear.is_positive)):
            raise InputError(
                f"The kernel {shown(formula)} must decay with distance for every θ > 0. Check the "
                "signs in its exponents."
            )
    return scale, tuple(
        KernelTerm(c / scale**power, power, linear / scale, quadratic / scale**2)
        for (power, linear, quadratic), c in found.items()
    )


_Terms = dict[tuple[int, sp.Expr, sp.Expr], sp.Expr]


def _terms(expr: sp.Expr, formula: sp.Expr) -> _Terms:
    """Multiply a formula out, stopping at the limits rather than expanding without end."""
    zero = sp.S.Zero
    if not expr.has(DISTANCE):
        if expr.is_real is False or expr.has(sp.nan, sp.I):
            raise InputError(f"The kernel {shown(formula)} must be real and finite.")
        return {(0, zero, zero): expr}
    if expr == DISTANCE:
        return {(1, zero, zero): sp.S.One}
    if expr.is_Add:
        return _collected(
            [item for arg in expr.args for item in _terms(arg, formula).items()], formula
        )
    if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= MAX_KERNEL_DEGREE):
        parts = expr.args if expr.is_Mul else [expr.base] * int(expr.exp)
        product: _Terms = {(0, zero, zero): sp.S.One}
        for part in parts:
            pairs = itertools.product(product.items(), _terms(part, formula).items())
            product = _collected(
                [((a[0] + b[0], a[1] + b[1], a[2] + b[2]), c * d) for (a, c), (b, d) in pairs],
                formula,
            )
        return product
    base, exponent = expr.as_base_exp()
    if not base.has(DISTANCE):
        inner = _terms(exponent * sp.log(base), formula)
        if all(power <= 2 and not any(rates) for power, *rates in inner):
            constant, linear, quadratic = (inner.get((n, zero, zero), zero) for n in range(3))
            return {(0, -linear, -quadratic): sp.exp(constant)}
    raise InputError(
        f"The kernel {shown(formula)} cannot be integrated in closed form here, because of "
        f"{shown(expr)}. Use sums of polynomials in r, of degree up to {MAX_KERNEL_DEGREE}, times "
        "exp(−a·r − b·r²)."
    )


def _collected(items: list[tuple[Any, sp.Expr]], formula: sp.Expr) -> _Terms:
    total: _Terms = {}
    for key, coefficient in items:
        total[key] = total.get(key, 0) + coefficient
    if len(total) > MAX_KERNEL_TERMS or any(key[0] > MAX_KERNEL_DEGREE for key in total):
        raise InputError(
            f"The kernel {shown(formula)} is past the limit of degree {MAX_KERNEL_DEGREE} or "
            f"{MAX_KERNEL_TERMS} terms. Use a shorter formula."
        )
    return {key: coefficient for key, coefficient in total.items() if coefficient != 0}
