"""Elementary functions on balls, under NumPy's names. A root of a ball around 0 is finite."""

from collections.abc import Callable

from flint import arb

from .enclosure import integer_power


def power(base: arb, exponent: arb) -> arb:
    if exponent.is_integer():
        return integer_power(base, int(exponent.unique_fmpz()))
    if base.contains(0) and base.mid() >= 0 and exponent > 0:
        return arb(0).union(base.abs_upper() ** exponent)
    return base**exponent


def _root(ball: arb, degree: int) -> arb:
    if degree % 2 and ball.mid() < 0:
        return -_root(-ball, degree)
    if ball.contains(0) and ball.mid() >= 0:
        return arb(0, ball.abs_upper().root(degree))
    return ball.root(degree)


NUMPY_FUNCTIONS: dict[str, Callable[..., arb]] = {
    **{name: getattr(arb, name) for name in ("exp", "expm1", "log", "log1p")},
    **{name: getattr(arb, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": getattr(arb, f"a{name}") for name in ("sin", "cos", "tan", "tan2")},
    **{f"arc{name}": getattr(arb, f"a{name}") for name in ("sinh", "cosh", "tanh")},
    **dict.fromkeys(("degrees", "rad2deg"), lambda x: x * 180 / arb.pi()),
    **dict.fromkeys(("radians", "deg2rad"), lambda x: x * arb.pi() / 180),
    "sqrt": lambda x: _root(x, 2),
    "cbrt": lambda x: _root(x, 3),
    "hypot": lambda x, y: _root(integer_power(x, 2) + integer_power(y, 2), 2),
    "exp2": lambda x: 2**x,
    "log2": lambda x: x.log_base(2),
    "log10": lambda x: x.log_base(10),
    "fabs": abs,
    "rint": lambda x: (x + 0.5).floor(),
}
