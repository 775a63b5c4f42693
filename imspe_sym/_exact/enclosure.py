"""Arb balls around exact SymPy expressions, and the exact signs that they prove."""

import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp
from flint import arb, fmpq

from .._base.display import shown
from .._base.errors import InputError, PrecisionError
from .._base.precision import working_precision

_METHODS = {
    name: name
    for name in (
        *("exp", "log", "erf", "erfc", "erfi", "gamma", "floor"),
        *("sin", "cos", "tan", "cot", "sec", "csc", "asin", "acos", "atan"),
        *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    )
} | {"Abs": "__abs__", "ceiling": "ceil", "re": "__pos__", "conjugate": "__pos__"}
_CONSTANTS: dict[sp.Expr, Callable[[], arb]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
}
_FOLDS: dict[type, Callable[[arb, arb], arb]] = {
    sp.Add: operator.add,
    sp.Mul: operator.mul,
    sp.Min: arb.min,
    sp.Max: arb.max,
    sp.atan2: arb.atan2,
}


class NoEnclosureError(InputError):
    """The expression holds something that Arb cannot evaluate."""


class Enclosure:
    """Evaluates expressions at the current Arb precision, each distinct subexpression once.

    `values` gives the symbols exact values. A SymPy node takes part through a method
    `enclose(enclosure)`.
    """

    def __init__(self, values: Mapping[sp.Symbol, sp.Expr] | None = None) -> None:
        self._values = dict(values or {})
        self.memo: dict[Any, Any] = {}

    def __call__(self, expr: sp.Expr) -> arb:
        if expr.is_Rational:
            return arb(fmpq(expr.p, expr.q))
        if expr not in self.memo:
            self.memo[expr] = self._evaluate(expr)
        return self.memo[expr]

    def exact(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace(self._values) if self._values else expr

    def sign(self, expr: sp.Expr) -> int:
        found = sign(self.exact(expr))
        if found is None:
            raise NoEnclosureError(f"{shown(expr)} has symbols without values.")
        return found

    def _evaluate(self, expr: sp.Expr) -> arb:
        if hasattr(expr, "enclose"):
            return expr.enclose(self)
        if expr in self._values:
            return Enclosure()(self._values[expr])
        if expr in _CONSTANTS:
            return _CONSTANTS[expr]()
        if expr.is_Float:
            return self(sp.Rational(expr))
        if type(expr) in _FOLDS:
            return functools.reduce(_FOLDS[type(expr)], map(self, expr.args))
        if expr.is_Pow:
            return self._power(expr.base, expr.exp)
        if isinstance(expr, sp.sign):
            return arb(self.sign(expr.args[0]))
        if isinstance(expr, sp.Piecewise):
            return next((self(value) for value, when in expr.args if self._holds(when)), arb.nan())
        if isinstance(expr, sp.Function) and type(expr) is getattr(sp, type(expr).__name__, None):
            method = _METHODS.get(type(expr).__name__)
            if method and len(expr.args) == 1:
                return getattr(self(expr.args[0]), method)()
        raise NoEnclosureError(f"{shown(expr)} cannot be evaluated as a real number.")

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> arb:
        if exponent.is_Integer:
            return integer_power(self(base), exponent.p)
        if exponent.is_Rational and exponent.q == 2:
            return integer_power(self(base).sqrt(), exponent.p)
        return self(base) ** self(exponent)

    def _holds(self, condition: sp.Basic) -> bool:
        if isinstance(condition, sp.core.relational.Relational):
            return bool(condition.func(self.sign(condition.lhs - condition.rhs), 0))
        if isinstance(condition, sp.And | sp.Or | sp.Not):
            return bool(condition.func(*map(self._holds, condition.args)))
        return bool(self.exact(condition))


def integer_power(ball: arb, n: int) -> arb:
    # Arb's own power is NaN for a ball that is centred on zero.
    return arb(0, ball.abs_upper() ** n) if n > 0 and ball.contains(0) else ball**n


def sign(expr: sp.Expr) -> int | None:
    """The exact sign of an expression, or None where it depends on symbols."""
    if expr.is_Rational:
        return (expr.p > 0) - (expr.p < 0)
    if expr.free_symbols:
        expr = sp.expand(expr)
        if expr.free_symbols:
            return 1 if expr.is_positive else -1 if expr.is_negative else None
    for bits in (64, 512, 4096, 65536):
        with working_precision(bits):
            ball = Enclosure()(expr)
            if ball > 0 or ball < 0:
                return 1 if ball > 0 else -1
        if bits == 512 and _reduces_to_zero(expr):
            return 0
    raise PrecisionError(
        f"Cannot decide whether {shown(expr)} is zero. Simplify it, or use rational numbers."
    )


def _reduces_to_zero(expr: sp.Expr) -> bool:
    if sp.expand(expr) == 0 or sp.simplify(expr) == 0:
        return True
    unknown = sp.Dummy()
    return bool(expr.is_algebraic) and sp.minimal_polynomial(expr, unknown) == unknown
