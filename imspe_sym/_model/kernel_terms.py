"""A formula as a sum of terms that can be integrated in closed form."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from .._base.display import shown
from .._base.errors import InputError
from .._base.limits import MAX_KERNEL_DEGREE, MAX_KERNEL_TERMS

DISTANCE = sp.Symbol("r", positive=True)


class KernelTerm(NamedTuple):
    """coefficient · z^power · exp(−linear·z − quadratic·z²), where z = scale · r."""

    coefficient: sp.Expr
    power: int
    linear: sp.Expr
    quadratic: sp.Expr


def decompose(formula: sp.Expr) -> tuple[sp.Expr, tuple[KernelTerm, ...]]:
    """Write the formula as terms in z = scale·r. For the built-in kernels they are rational."""
    found = Expansion(DISTANCE, f"The kernel {shown(formula)}").terms(formula)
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


def differentiated(terms: Iterable[KernelTerm]) -> tuple[KernelTerm, ...]:
    total: dict[tuple[Any, ...], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for c, power, linear, quadratic in terms:
        for shift, factor in ((-1, power), (0, -linear), (1, -2 * quadratic)):
            total[power + shift, linear, quadratic] += c * factor
    return tuple(KernelTerm(x, *key) for key, c in total.items() if (x := sp.expand(c)) != 0)


def in_floats(terms: Iterable[Iterable[Any]], z: np.ndarray) -> np.ndarray:
    """The sum of terms without symbols, at z ≥ 0."""
    numbers = (map(float, term) for term in terms)
    return np.sum([c * z**n * np.exp(-(a + b * z) * z) for c, n, a, b in numbers], axis=0)


_Terms = dict[tuple[int, sp.Expr, sp.Expr], sp.Expr]


class Expansion(NamedTuple):
    """Multiplies out a formula in `x`, stopping at the limits. `subject` opens a refusal."""

    x: sp.Symbol
    subject: str

    def terms(self, expr: sp.Expr) -> _Terms:
        """The coefficient of x^power · exp(−linear·x − quadratic·x²), for each such triple."""
        zero = sp.S.Zero
        if not expr.has(self.x):
            if expr.is_real is False or expr.has(sp.nan, sp.I):
                raise InputError(f"{self.subject} must be real and finite.")
            return {(0, zero, zero): expr}
        if expr == self.x:
            return {(1, zero, zero): sp.S.One}
        if expr.is_Add:
            return self._collected([item for arg in expr.args for item in self.terms(arg).items()])
        is_power = expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= MAX_KERNEL_DEGREE
        if expr.is_Mul or is_power:
            parts = expr.args if expr.is_Mul else [expr.base] * int(expr.exp)
            product: _Terms = {(0, zero, zero): sp.S.One}
            for part in parts:
                pairs = itertools.product(product.items(), self.terms(part).items())
                product = self._collected(
                    [((a[0] + b[0], a[1] + b[1], a[2] + b[2]), c * d) for (a, c), (b, d) in pairs]
                )
            return product
        base, exponent = expr.as_base_exp()
        if not base.has(self.x):
            inner = self.terms(exponent * sp.log(base))
            if all(power <= 2 and not any(rates) for power, *rates in inner):
                constant, linear, quadratic = (inner.get((n, zero, zero), zero) for n in range(3))
                return {(0, -linear, -quadratic): sp.exp(constant)}
        raise InputError(
            f"{self.subject} cannot be integrated in closed form here, because of {shown(expr)}. "
            f"Use sums of polynomials in {self.x}, of degree up to {MAX_KERNEL_DEGREE}, times "
            f"exp(−a·{self.x} − b·{self.x}²)."
        )

    def _collected(self, items: list[tuple[Any, sp.Expr]]) -> _Terms:
        total: _Terms = {}
        for key, coefficient in items:
            total[key] = total.get(key, 0) + coefficient
        if len(total) > MAX_KERNEL_TERMS or any(key[0] > MAX_KERNEL_DEGREE for key in total):
            raise InputError(
                f"{self.subject} is past the limit of degree {MAX_KERNEL_DEGREE} or "
                f"{MAX_KERNEL_TERMS} terms. Use a shorter formula."
            )
        return {key: coefficient for key, coefficient in total.items() if coefficient != 0}
