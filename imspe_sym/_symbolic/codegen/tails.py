"""exp(h)·erfc(x) as one function for exported code, since one can overflow as the other underflows.

A normal weight under a kernel with a kink gives such terms: the integrand is a Gaussian whose peak
θ moves far from the domain, and x is the distance of a point or an end from that peak.
"""

import sympy as sp

from ..._model.kernels import THETA, Kernel
from ..._problem.integrals import HIGH, LOW, A, B

PARAMETERS = sp.symbols("h x", real=True)
# erfc underflows at 26.5. From here on, so many terms give quadruple precision.
_FAR, _TERMS = 25, 19


def body() -> sp.Expr:
    (h, x), series = PARAMETERS, sp.S.One
    for n in reversed(range(1, _TERMS)):
        series = 1 - (n - sp.S.Half) * series / x**2
    far = sp.exp(h - x**2) * series / (sp.sqrt(sp.pi) * x)
    return sp.Piecewise((sp.exp(h) * sp.erfc(x), x < _FAR), (far, True))


def with_tails(tail: sp.FunctionClass, kernel: Kernel, formula: sp.Expr) -> sp.Expr:
    """One of `integrals.formula`, with calls of `tail`."""
    sides = _sides(formula) if not any(term.quadratic for term in kernel.terms) else {}

    def rewritten(expr: sp.Expr) -> sp.Expr:
        if not expr.has(sp.erfc, sp.exp):
            return expr
        factors = sp.Mul.make_args(expr)
        erfc = next((x for x in factors if isinstance(x, sp.erfc)), None)
        heights = [x.args[0] for x in factors if isinstance(x, sp.exp)]
        if erfc is None and len(heights) < 2:
            return expr.func(*map(rewritten, expr.args))
        others = (rewritten(x) for x in factors if x is not erfc and not isinstance(x, sp.exp))
        if erfc is None:  # A derivative of the erfc.
            return sp.Mul(sp.exp(sp.expand(sp.Add(*heights))), *others)
        side = sides.get(erfc, 1)
        return sp.Mul(side, tail(sp.Add(*heights), side * erfc.args[0]), *others)

    return rewritten(formula) if formula.has(sp.erfc) else formula


def _sides(formula: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """For each erfc, −1 where θ has moved its peak across the domain, and otherwise 1.

    The terms of one peak are differences of an antiderivative. So all of them together may take
    −erfc(−x) = erfc(x) − 2, which is small there. They are known by how fast θ moves them.
    """
    sides, by_speed = {}, dict[str, sp.Expr]()
    for erfc in sp.ordered(formula.atoms(sp.erfc)):
        x = erfc.args[0].xreplace(dict.fromkeys((A, B), (LOW + HIGH) / 2))
        speed = sp.expand(x.xreplace({THETA: 2}) - x.xreplace({THETA: 1}))
        if speed != 0:
            side = sp.Piecewise((1, x >= 0), (-1, True))
            sides[erfc] = by_speed.setdefault(f"{float(speed):.9g}", side)
    return sides
