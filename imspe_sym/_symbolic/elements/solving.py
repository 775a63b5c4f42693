"""How a node learns that `sympy.solve` is solving for a symbol inside it.

SymPy has no hook for this. Its solver starts by asking the equation for its numerator, so a node
answers that call, and reads the equation and the unknown from the solver's frame.
"""

import inspect
import sys
from typing import NamedTuple

import sympy as sp

from ..._base.errors import ImspeError

NO_ROOTS = (
    "This equation in the IMSPE or its integrals cannot be solved in closed form here. Give the "
    "other symbols values, and use sympy.nsolve(equation, symbol, start, prec=30); or use "
    "optimize() for a best design. For a twin's angle, use twin_angle(), or sympy.solve on the "
    "expression before it is simplified."
)
_SOLVER = "sympy.solvers.solvers", "solve_linear"


class Equation(NamedTuple):
    """left = 0."""

    left: sp.Expr
    unknown: sp.Symbol


def being_solved(node: sp.Expr) -> Equation | None:
    """The equation, if `sympy.solve` is the caller and its unknown is inside the node."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name in ("being_solved", "as_numer_denom", "<listcomp>"):
        frame = frame.f_back
    if not frame or (frame.f_globals.get("__name__"), frame.f_code.co_name) != _SOLVER:
        return None
    inside = [x for x in frame.f_locals.get("symbols", ()) if x in node.free_symbols]
    return Equation(frame.f_locals["eq"], inside[0]) if inside else None


def refuse_to_decompose() -> None:
    """`decompogen` would take a node apart for ever. `minimum` and `periodicity` start with it."""
    if sys._getframe(2).f_globals.get("__name__") == "sympy.solvers.decompogen":
        raise ImspeError(
            "SymPy cannot find the range, extremes or period of an IMSPE or its integrals. Use "
            "optimize() for a best design, or sympy.nsolve(expr.diff(x), x, start, prec=30)."
        )
