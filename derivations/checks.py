"""The symbols that the derivations share, and their exact checks."""

import sympy as sp

theta = sp.Symbol("theta", positive=True)
a, b, x = sp.symbols("a b x", real=True)


class StepFailed(Exception):
    pass


def is_same(first: sp.Expr, second: sp.Expr) -> bool:
    """Whether two closed forms are identical once multiplied out."""
    difference = sp.expand((first - second).doit())
    return bool(difference == 0)


def is_same_in_both_orders(first: sp.Expr, second: sp.Expr, p: sp.Symbol, q: sp.Symbol) -> bool:
    gap = sp.Dummy(positive=True)
    sides = [(first.doit().subs(q, p + s), second.doit().subs(q, p + s)) for s in (gap, -gap)]
    return all(is_same(*side) for side in sides)


def require(holds: bool, step: str) -> None:
    if not holds:
        raise StepFailed(step)


def require_reduction(raw: sp.Expr, reduced: sp.Expr, step: str) -> None:
    """`raw` holds for a ≤ b; `reduced` must agree with it there, and with its mirror for b ≤ a."""
    gap = sp.Dummy(positive=True)
    require(is_same(reduced.doit().subs(b, a + gap), raw.subs(b, a + gap)), f"{step}, a < b")
    swapped = raw.xreplace({a: b, b: a})
    require(is_same(reduced.doit().subs(b, a - gap), swapped.subs(b, a - gap)), f"{step}, b < a")
