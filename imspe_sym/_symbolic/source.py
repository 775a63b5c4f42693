"""Calls of functions as finished text, for SymPy's code printers.

The printers rewrite and evaluate functions as they go, and do not bracket what comes out. So in
Fortran a·erfc(−x) becomes a·2 − erfc(x). Here a printer sees a function only with bare symbols
for its arguments, and sees the finished call as one more symbol.
"""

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
    """`code` gives the text of an argument."""
    places = [verbatim(f"argument{i}") for i in range(len(call.args))]
    if isinstance(call, sp.erfc) and printer.printmethod == "_fcode":
        text = "erfc(argument0)"  # SymPy would write 1 − erf, which cancels.
    else:
        text = printer._print(call.func(*places))
    is_plain = re.fullmatch(r"[\w.]+\((argument\d+(, )?)+\)", text)
    form = "{}" if is_plain else "({})"
    arguments = [form.format(code(x)) for x in call.args]
    return verbatim(form.format(re.sub(r"argument(\d+)", lambda m: arguments[int(m[1])], text)))
