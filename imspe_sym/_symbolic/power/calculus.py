"""Series and limits of our nodes, as a symbol tends to 0.

Where L stays regular and no θ tends to 0, the coefficients are the node's own derivatives, which
keep their names at any size. Otherwise `power_series` expands every entry and solves exactly.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp
from sympy.series.gruntz import sign as eventual_sign

from ..._base.errors import ImspeError, InputError
from ..._base.limits import MAX_SERIES_ORDER, refuse_above
from ..._base.precision import exclusive, working_precision
from ..._exact.enclosure import Enclosure, sign
from . import power_series
from .power_series import generic_values

_SAMPLE_BITS = 1024
_LAST_TRIED = 5
UNNAMED = "ε"


class NotRegular(Exception):
    """Derivatives at 0 do not give the series."""


@exclusive
def series(node: sp.Expr, x: sp.Symbol, n: Any, direction: Any = 0) -> sp.Expr:
    """The terms below xⁿ, plus O(xⁿ). A negative direction takes x to 0 from below."""

    def terms(expr: sp.Expr, t: sp.Symbol) -> sp.Expr:
        try:
            return taylor_polynomial(expr, t, max(math.ceil(n), 1))
        except NotRegular:
            return power_series.series_at_zero(expr, t, n).removeO()

    if x not in node.free_symbols:
        return node
    refuse_above(math.ceil(n) - 1, MAX_SERIES_ORDER, "orders in a series")
    return _from_one_side(terms, node, x, direction) + sp.Order(x**n, x)


@exclusive
def leading_term(node: sp.Expr, x: sp.Symbol, direction: Any = 0) -> sp.Expr:
    def first(expr: sp.Expr, t: sp.Symbol) -> sp.Expr:
        try:
            coefficients = _coefficients(expr, t, theta_may_vanish=True)
            for power, coefficient in zip(range(_LAST_TRIED + 1), coefficients, strict=False):
                if coefficient != 0:
                    return coefficient * t**power
        except NotRegular:
            pass
        return power_series.leading_term(expr, t)

    return _from_one_side(first, node, x, direction)


def sign_at_infinity(expr: sp.Expr, x: sp.Symbol) -> int | None:
    """The sign that an expression in x alone has for all large x."""
    return int(eventual_sign(expr, x)) if x in expr.free_symbols else sign(expr)


def taylor_polynomial(node: sp.Expr, t: sp.Symbol, count: int) -> sp.Expr:
    """The first `count` terms as t → 0⁺. Raises `NotRegular` where derivatives do not give them."""
    return sp.Add(*(c * t**n for n, c in zip(range(count), _coefficients(node, t), strict=False)))


def _from_one_side(
    expand: Callable[[sp.Expr, sp.Symbol], sp.Expr], node: sp.Expr, x: sp.Symbol, direction: Any
) -> sp.Expr:
    # SymPy's own stand-in is called x or z, whatever the user's symbol is called.
    name = UNNAMED if x.is_Dummy else x.name
    side, t = -1 if sp.S(direction).is_negative else 1, sp.Dummy(name, positive=True)
    moved = node.xreplace({x: side * t})
    _check_parameters(moved, t)
    return expand(moved, t).xreplace({t: side * x})


def _check_parameters(node: sp.Expr, t: sp.Symbol) -> None:
    """Refuse a θ or a nugget that tends to a negative number. `limit` would hide a ValueError."""
    for name, value in {x.parameter for x in node.atoms(sp.Expr) if hasattr(x, "parameter")}:
        first, power = value.as_leading_term(t).as_coeff_exponent(t)
        if power <= 0 and first.is_extended_negative and first.is_number:
            raise ImspeError(f"{name} is negative there. Take a limit or a series at 0 or more.")


def _coefficients(node: sp.Expr, t: sp.Symbol, theta_may_vanish: bool = False) -> Iterator[sp.Expr]:
    """Where a θ vanishes the node is still continuous, so the first coefficient alone is right."""
    if any(t in x.free_symbols for x in node.atoms(sp.Piecewise, sp.Abs, sp.sign, sp.Min, sp.Max)):
        raise NotRegular
    slope, n = node, 0
    while True:
        limits = {x: x.at_zero(t) for x in slope.atoms(sp.Expr) if hasattr(x, "at_zero")}
        is_flat = [sign(x.theta.xreplace({t: sp.S.Zero})) == 0 for x in limits if x.theta.has(t)]
        # If every θ vanishes, the exact series is quick, and gives plain numbers.
        if any(is_flat) and (n or not theta_may_vanish or sum(is_flat) == len(limits)):
            raise NotRegular
        value = slope.xreplace(limits | {t: sp.S.Zero})
        if value.has(sp.nan, sp.zoo, sp.oo):
            raise NotRegular
        yield sp.S.Zero if _is_zero(value) else value / math.factorial(n)
        n += 1
        slope = node.derivative(t, n) if hasattr(node, "derivative") else slope.diff(t)


def _is_zero(value: sp.Expr) -> bool:
    """Whether a coefficient is zero, as by symmetry. One that only seems so is not trusted."""
    try:
        with working_precision(_SAMPLE_BITS):
            ball = Enclosure(generic_values(value.free_symbols))(value)
    except (InputError, ZeroDivisionError):
        raise NotRegular from None
    if ball.is_finite() and 0 not in ball:
        return False
    if ball.is_finite() and sp.simplify(value) == 0:
        return True
    raise NotRegular
