"""What SymPy's code printers need done for them: calls finished, and long statements divided."""

import re
from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy.core.function import Application


def verbatim(text: str) -> sp.Symbol:
    """A symbol prints as its name."""
    return sp.Symbol(text, real=True)


def is_call(expr: sp.Basic) -> bool:
    is_function = isinstance(expr, Application) and isinstance(expr, sp.Expr)
    return is_function and not isinstance(expr, sp.Piecewise)


def finished_call(call: sp.Expr, printer: Any, code: Callable[[sp.Expr], str]) -> sp.Symbol:
    """The call as text, in a symbol. `code` gives the text of an argument.

    The printers rewrite and evaluate functions as they go, and do not bracket what comes out. So in
    Fortran a·erfc(−x) becomes a·2 − erfc(x). Here they see a function only with bare symbols.
    """
    places = [verbatim(f"argument{i}") for i in range(len(call.args))]
    if isinstance(call, sp.erfc) and printer.printmethod == "_fcode":
        text = "erfc(argument0)"  # SymPy would write 1 − erf, which cancels.
    else:
        text = printer._print(call.func(*places))
    is_plain = re.fullmatch(r"[\w.]+\((argument\d+(, )?)+\)", text)
    form = "{}" if is_plain else "({})"
    arguments = [form.format(code(x)) for x in call.args]
    return verbatim(form.format(re.sub(r"argument(\d+)", lambda m: arguments[int(m[1])], text)))


def divided(
    expr: sp.Basic, fits: Callable[[sp.Basic], bool], assign: Callable[[sp.Expr], sp.Symbol]
) -> sp.Basic:
    """An equal expression that `fits`. `assign` takes a part that does, and gives its variable."""

    def named(part: sp.Basic) -> sp.Basic:
        if part.is_Atom:
            return part
        if isinstance(part, sp.Tuple):  # A case and its condition.
            return part.func(*map(named, part.args))
        part = divided(part, fits, assign)
        if isinstance(part, sp.Expr):
            return assign(part)
        return assign(sp.Piecewise((1, part), (0, True))) > 0

    if fits(expr):
        return expr
    parts, half = expr.args, len(expr.args) // 2
    if isinstance(expr, sp.Add | sp.Mul | sp.And | sp.Or):
        parts = expr.func(*parts[:half]), expr.func(*parts[half:])
    return expr.func(*map(named, parts))
