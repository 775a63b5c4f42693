"""Hooks that SymPy does not offer to a new kind of node, and what its objects keep private."""

import importlib
import sys
from collections.abc import Callable, Mapping
from types import FrameType
from typing import Any, NamedTuple

import sympy as sp
from mpmath import libmp

_SOLVER = "sympy.solvers.solvers", "solve_linear"


class Equation(NamedTuple):
    """left = 0."""

    left: sp.Expr
    unknown: sp.Symbol


def being_solved(node: sp.Expr) -> Equation | None:
    """For a node's `as_numer_denom`: the equation, if `sympy.solve` wants a symbol in the node.

    The solver starts by asking for the equation's numerator, and its frame has the rest.
    """
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_code.co_name in ("as_numer_denom", "<listcomp>"):
        frame = frame.f_back
    if not frame or (frame.f_globals.get("__name__"), frame.f_code.co_name) != _SOLVER:
        return None
    inside = [x for x in frame.f_locals.get("symbols", ()) if x in node.free_symbols]
    return Equation(frame.f_locals["eq"], inside[0]) if inside else None


def is_being_decomposed() -> bool:
    """For a node's `subs`: whether `decompogen` calls it, as `minimum` and `periodicity` do."""
    return sys._getframe(2).f_globals.get("__name__") == "sympy.solvers.decompogen"


def evaluate_with_subs(
    kind: type, evaluate: Callable[[Any, int, Mapping[Any, Any]], sp.Float | None]
) -> None:
    """Have `evalf` call `evaluate(node, bits, subs)` for these nodes inside a larger expression.

    Only SymPy's own table of evaluators is given `subs` before their floats are rounded.
    """

    def entry(node: Any, bits: int, options: dict[str, Any]) -> tuple[Any, ...]:
        value = evaluate(node, bits, options.get("subs", {}))
        if value is None or not value.is_Number:
            raise NotImplementedError
        return (as_mpmath(value, bits)._mpf_, None, bits, None) if value else (None,) * 4

    sp.S.One.evalf()  # The table is filled on first use.
    importlib.import_module("sympy.core.evalf").evalf_table[kind] = entry


def float_with_bits(number: tuple[Any, ...], bits: int) -> sp.Float:
    """An mpmath number's `_mpf_`, rounded once. Zero stays a Float."""
    return sp.Float._new(libmp.mpf_pos(number, bits, "n"), bits, zero=False)


def bits_in(number: sp.Float) -> int:
    return number._prec


def as_mpmath(number: sp.Expr, bits: int) -> Any:
    """An mpf, or an mpc, whatever mpmath's own precision is."""
    return number._to_mpmath(bits, allow_ints=False)


def is_nested(printer: Any) -> bool:
    """For a node's print method: whether the node is part of a larger expression."""
    return printer._print_level > 1


def is_for_lambdify(printer: Any) -> bool:
    """Only `sympy.lambdify` asks a code printer for names without their modules."""
    return not printer._settings.get("fully_qualified_modules", True)


def imported(printer: Any, function: Callable[..., Any]) -> str:
    """The function's name in lambdified code, which then imports it."""
    return printer._module_format(f"{function.__module__}.{function.__name__}")
