"""Kernels: each is one SymPy formula in the distance r ≥ 0 and θ."""

import functools
import itertools
import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sympy as sp

from .display import shown
from .errors import InputError
from .formula import parse_formula
from .limits import MAX_KERNEL_DEGREE, MAX_KERNEL_TERMS
from .numbers import without_floats
from .precision import exclusive

DISTANCE = sp.Symbol("r", positive=True)
THETA = sp.Symbol("theta", positive=True)


class KernelTerm(NamedTuple):
    """coefficient · z^power · exp(−linear·z − quadratic·z²), where z = scale · r."""

    coefficient: sp.Expr
    power: int
    linear: sp.Expr
    quadratic: sp.Expr


@dataclass(frozen=True, init=False)
class Kernel:
    """k(r; θ): the correlation of two points at distance r ≥ 0 in one factor.

    The formula is a sum of polynomials in r times exp(−a·r − b·r²), and is 1 at r = 0. Pass the
    two symbols that it uses; by default they are found by their names, r and theta.

    >>> r, theta = sp.symbols("r theta")
    >>> Kernel((1 + theta * r) * sp.exp(-theta * r), r, theta).smoothness
    1
    """

    formula: sp.Expr
    name: str = field(compare=False)
    scale: sp.Expr = field(compare=False)
    terms: tuple[KernelTerm, ...] = field(compare=False)

    @exclusive
    def __init__(
        self,
        formula: sp.Expr,
        distance: sp.Symbol | None = None,
        theta: sp.Symbol | None = None,
    ) -> None:
        formula = _in_standard_symbols(formula, distance, theta)
        self._define(formula, "")
        at_zero = sum(term.coefficient for term in self.terms if term.power == 0)
        if at_zero != 1 and sp.simplify(at_zero) != 1:
            raise InputError(
                f"A kernel must be 1 at distance 0, but {shown(formula)} is {at_zero} there. "
                "Divide it by that."
            )
        if not (formula.has(THETA) and formula.has(DISTANCE)):
            raise InputError(
                f"The kernel {shown(formula)} must depend on both the distance and θ, as in "
                "exp(-theta*r)."
            )

    def _define(self, formula: sp.Expr, name: str) -> None:
        scale, terms = _decompose(formula)
        vars(self).update(formula=formula, name=name, scale=scale, terms=terms)

    @staticmethod
    def parse(text: str) -> "Kernel":
        """A kernel from text in r and theta, with + - * / ^ exp sqrt. The text is never run."""
        return Kernel(
            parse_formula(text, {"r": DISTANCE, "theta": THETA, "θ": THETA}, "The kernel")
        )

    @functools.cached_property
    def is_even(self) -> bool:
        """Whether the formula is the same for −r, so that the kernel has no kink."""
        mirrored = {
            (c * (-1) ** power, power, -linear, quadratic)
            for c, power, linear, quadratic in self.terms
        }
        return mirrored == set(self.terms)

    @functools.cached_property
    def smoothness(self) -> float:
        """How many mean-square derivatives the process has: p for Matérn p + ½, or infinity."""
        if self.is_even:
            return math.inf
        return next(p for p in itertools.count() if self.taylor(2 * p + 1) != 0)

    def taylor(self, order: int) -> sp.Expr:
        """The coefficient of r^order in the formula's series at 0."""
        total = sum(
            c * (-linear) ** i * (-quadratic) ** j / (math.factorial(i) * math.factorial(j))
            for c, power, linear, quadratic in self.terms
            for j in range((order - power) // 2 + 1)
            for i in [order - power - 2 * j]
        )
        total = sp.sympify(total)
        return (total if total.is_Rational else sp.simplify(total)) * self.scale**order

    def at(self, theta: sp.Expr) -> "Kernel":
        """The kernel to integrate at this θ.

        Where θ only rescales distance, one derivation serves every θ > 0. Otherwise rates may
        coincide or terms vanish at a given θ, so it goes into the formula first.
        """
        if (self._only_rescales and theta != 0) or theta.free_symbols:
            return self
        return _specialised(self, theta)

    @functools.cached_property
    def _only_rescales(self) -> bool:
        return not any(sp.Tuple(*term).has(THETA) for term in self.terms)

    @functools.cached_property
    def is_constant(self) -> bool:
        return self.formula == 1

    def __repr__(self) -> str:
        return f"Kernel({self.formula})"

    def _repr_latex_(self) -> str:
        return f"$k(r) = {sp.latex(self.formula)}$"


def gaussian() -> sp.Expr:
    """exp(−θr²)"""
    return sp.exp(-THETA * DISTANCE**2)


def matern(p: int, rate: sp.Expr) -> sp.Expr:
    """exp(−z) · p!/(2p)! · Σᵢ (2p − i)! / (i! (p − i)!) · (2z)^i, for z = rate·r, ν = p + ½"""
    z, f = rate * DISTANCE, sp.factorial
    polynomial = sum(f(2 * p - i) / (f(i) * f(p - i)) * (2 * z) ** i for i in range(p + 1))
    return polynomial * f(p) / f(2 * p) * sp.exp(-z)


def as_kernel(kernel: Any) -> Kernel:
    """A kernel from its name, a Kernel, or a SymPy formula or Lambda in (r, theta)."""
    if isinstance(kernel, Kernel):
        return kernel
    if isinstance(kernel, str):
        return _named(kernel.strip().lower())
    if isinstance(kernel, sp.Lambda) and len(kernel.variables) == 2:
        return Kernel(kernel.expr, *kernel.variables)
    return Kernel(kernel)


def kernel_label(kernel: Kernel) -> str:
    """The name that `as_kernel` knows a kernel by, or else its formula."""
    return kernel.name or str(kernel.formula)


@functools.cache
def _named(name: str) -> Kernel:
    if name == "gaussian":
        return _defined(gaussian(), name)
    if name == "exponential":
        return _defined(matern(0, THETA), name)
    match = re.fullmatch(r"matern([1-9][0-9]{0,8})2", name)
    twice_nu = int(match[1]) if match else 0
    if twice_nu == 1:
        raise InputError(
            "Matérn 1/2 is the kernel 'exponential', exp(−θ|d|). Use that name; its θ is the "
            "square root of a Matérn θ."
        )
    if twice_nu % 2 == 0:
        raise InputError(
            f"Unknown kernel {shown(name)}. Use 'gaussian', 'exponential', 'matern32', 'matern52', "
            "'matern72' and so on, or a Kernel."
        )
    if twice_nu // 2 > MAX_KERNEL_DEGREE:
        raise InputError(
            f"The order of {name!r} is past the limit, 'matern{2 * MAX_KERNEL_DEGREE + 1}2'. "
            "Use 'gaussian', which high orders approach."
        )
    return _defined(matern(twice_nu // 2, sp.sqrt(twice_nu * THETA)), name)


@functools.lru_cache(maxsize=256)
@exclusive
def _specialised(kernel: Kernel, theta: sp.Expr) -> Kernel:
    formula = kernel.formula.subs(THETA, theta)
    if formula.has(sp.nan, sp.zoo, sp.oo) or (theta == 0 and formula != 1):
        raise InputError(
            f"The kernel {shown(kernel.formula)} is {shown(formula)} at θ = {theta}, which cannot "
            "be used. Choose another θ."
        )
    return _defined(formula, "")


@exclusive
def _defined(formula: sp.Expr, name: str) -> Kernel:
    """A kernel from a formula that is known to be valid."""
    kernel = object.__new__(Kernel)
    kernel._define(formula, name)
    return kernel


def _in_standard_symbols(
    formula: Any, distance: sp.Symbol | None, theta: sp.Symbol | None
) -> sp.Expr:
    if not isinstance(formula, sp.Expr):
        raise InputError(
            f"{shown(formula)} is not a kernel. Give a name such as 'gaussian', a SymPy formula, "
            "or Kernel.parse(text)."
        )
    by_name = {symbol.name: symbol for symbol in formula.free_symbols}
    distance = distance or by_name.get("r") or by_name.get("d")
    theta = theta or by_name.get("theta") or by_name.get("θ")
    others = formula.free_symbols - {distance, theta}
    if others:
        raise InputError(
            f"The kernel has the unknown symbols {sorted(map(str, others))}. Name its two symbols, "
            "as in Kernel(formula, r, theta), and give the others values."
        )
    return without_floats(formula).xreplace({distance: DISTANCE, theta: THETA})


def _decompose(formula: sp.Expr) -> tuple[sp.Expr, tuple[KernelTerm, ...]]:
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
