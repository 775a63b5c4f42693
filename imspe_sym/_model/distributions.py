"""The densities of named distributions, in SciPy's parameters. SciPy is never imported."""

import ast
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy as sp

from .display import shown
from .enclosure import sign
from .errors import InputError
from .formula import parse_formula
from .limits import MAX_KERNEL_DEGREE
from .numbers import exact, number_text

X = sp.Symbol("x", real=True)
LOGARITHM_HINT = (
    "For a log-uniform or log-normal input, work in the logarithm: take log(x) as the factor, "
    "with a uniform or normal weight."
)
_IN_LOGARITHM = ("lognorm", "loguniform", "reciprocal", "gibrat")
_INFINITIES = {"inf": math.inf, "+inf": math.inf, "-inf": -math.inf}


def _between(z: sp.Expr, *ends_and_pieces: Any) -> sp.Expr:
    """From end, piece, end, …, end. It is 0 outside."""
    ends, pieces = ends_and_pieces[::2], (0, *ends_and_pieces[1::2])
    return sp.Piecewise(*((p, z < end) for p, end in zip(pieces, ends, strict=True)), (0, True))


def _power(shape: sp.Expr) -> sp.Expr:
    if not (shape.is_Integer and 1 <= shape <= MAX_KERNEL_DEGREE):
        raise ValueError(
            f"its integrals have a closed form only for whole shapes from 1 to {MAX_KERNEL_DEGREE}"
        )
    return shape - 1


def _cut(z: sp.Expr, a: sp.Expr, b: sp.Expr, piece: sp.Expr) -> sp.Expr:
    if not a < b:
        raise ValueError("its lower end must be below its upper end")
    return _between(z, a, piece, b)


def _trapezoid(z: sp.Expr, c: sp.Expr, d: sp.Expr) -> sp.Expr:
    if not 0 <= c <= d <= 1:
        raise ValueError("its shapes must ascend from 0 to 1")
    return _between(z, 0, z / c if c else 0, c, 1, d, (1 - z) / (1 - d) if d != 1 else 0, 1)


# Up to a constant, in z = (x − loc)/scale.
_DENSITIES: dict[str, Callable[..., sp.Expr]] = {
    "norm": lambda z: sp.exp(-(z**2) / 2),
    "truncnorm": lambda z, a, b: _cut(z, a, b, sp.exp(-(z**2) / 2)),
    "halfnorm": lambda z: _between(z, 0, sp.exp(-(z**2) / 2), sp.oo),
    "uniform": lambda z: _between(z, 0, 1, 1),
    "expon": lambda z: _between(z, 0, sp.exp(-z), sp.oo),
    "truncexpon": lambda z, b: _cut(z, sp.S.Zero, b, sp.exp(-z)),
    "laplace": lambda z: sp.exp(-abs(z)),
    "gamma": lambda z, a: _between(z, 0, z ** _power(a) * sp.exp(-z), sp.oo),
    "triang": lambda z, c: _trapezoid(z, c, c),
    "trapezoid": _trapezoid,
    "beta": lambda z, a, b: _between(z, 0, z ** _power(a) * (1 - z) ** _power(b), 1),
}
NAMES = ", ".join(_DENSITIES)


def named(name: str, given: Sequence[Any], by_keyword: Mapping[str, Any]) -> tuple[sp.Expr, str]:
    """A distribution's density in X, and a label that `from_text` reads back."""
    if name in _IN_LOGARITHM:
        raise InputError(f"The weight {name} has no integrals in closed form. {LOGARITHM_HINT}")
    if name not in _DENSITIES:
        raise InputError(
            f"The weight {shown(name)} has no integrals in closed form here. Use one of {NAMES}, "
            "or a formula: piecewise sums of polynomials times exp(a·x − b·x²)."
        )
    keys = [*list(inspect.signature(_DENSITIES[name]).parameters)[1:], "loc", "scale"]
    values = {"loc": 0, "scale": 1, **dict(zip(keys, given, strict=False)), **by_keyword}
    if len(given) > len(keys) or set(values) != set(keys) or by_keyword.keys() & keys[: len(given)]:
        raise InputError(f"The weight {name} takes the parameters {', '.join(keys)}, once each.")
    *shapes, loc, scale = numbers = [_parameter(name, key, values[key]) for key in keys]
    texts = (str(float(x)) if x.is_infinite else number_text(x) for x in numbers)
    label = f"{name}({', '.join(texts)})"
    try:
        if sign(scale) != 1:
            raise ValueError("its scale must be positive")
        return _DENSITIES[name]((X - loc) / scale, *shapes), label
    except ValueError as error:
        raise InputError(f"The weight {shown(label)} cannot be used: {error}.") from None


def _parameter(name: str, key: str, value: Any) -> sp.Expr:
    may_be_infinite = name.startswith("trunc") and key in ("a", "b")
    if may_be_infinite and isinstance(value, float) and math.isinf(value):
        return sp.oo if value > 0 else -sp.oo
    number = exact(value, f"The weight {name}'s {key}")
    if number.free_symbols:
        raise InputError(f"The weight {name}'s {key} must be a number, not {shown(value)}.")
    return number


def from_scipy(weight: Any) -> tuple[sp.Expr, str] | None:
    """As `named`, or None if this is nothing of SciPy's."""
    family = getattr(weight, "dist", weight)
    if not type(family).__module__.startswith("scipy.stats"):
        return None
    if family is not weight:
        return named(family.name, weight.args, weight.kwds)
    kind = type(weight).__name__
    if kind in ("Normal", "StandardNormal"):
        return named("norm", [weight.mu, weight.sigma], {})
    if kind == "Uniform":
        low, high = (exact(end, "The weight's end") for end in (weight.a, weight.b))
        return named("uniform", [low, high - low], {})
    if getattr(weight, "name", None) in _DENSITIES:
        raise InputError(f"The weight {weight.name} needs its parameters, as in norm(0, 0.5).")
    return named(getattr(weight, "name", kind), [], {})


def from_text(text: str) -> tuple[sp.Expr, str]:
    """A call such as "norm(0, scale=0.5)", or a formula in x. The text is never run."""
    source = text.strip().replace("−", "-").replace("^", "**")
    name = source.partition("(")[0].strip()
    if not name.isidentifier() or name in ("x", "exp", "abs", "Abs", "sqrt", "log"):
        return parse_formula(source, {"x": X, "pi": sp.pi}, "The weight"), ""

    def number(node: ast.expr) -> Any:
        part = ast.get_source_segment(source, node) or ""
        return _INFINITIES.get(part) or parse_formula(part, {"pi": sp.pi}, f"The weight {name}")

    try:
        call = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        call = None
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise InputError(
            f"Cannot read the weight {shown(text)}. Write a distribution with its parameters, as "
            f"in norm(0, 0.5), or a formula in x. The distributions are {NAMES}."
        )
    by_keyword = {str(keyword.arg): number(keyword.value) for keyword in call.keywords}
    return named(name, list(map(number, call.args)), by_keyword)
