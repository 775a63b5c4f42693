"""Arithmetic formulas from text, read with `ast` and never run."""

import ast
import operator
from collections.abc import Callable, Mapping

import sympy as sp

from .._base.display import shown
from .._base.errors import InputError
from .._base.limits import MAX_KERNEL_DEGREE
from .numbers import exact

_LONGEST_FORMULA = 1000
_OPERATORS: dict[type, Callable[..., sp.Expr]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS = {"abs": sp.Abs} | {
    name: getattr(sp, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "atan", "Abs")
}


def parse_formula(
    text: str,
    symbols: Mapping[str, sp.Expr],
    where: str,
    extrema: Mapping[str, Callable[..., sp.Expr]] | None = None,
) -> sp.Expr:
    """`extrema` are further functions, which take two or more real arguments."""
    extrema = extrema or {}
    source = str(text).strip().replace("^", "**").replace("−", "-")

    def refusal(part: str) -> InputError:
        return InputError(
            f"{where}: cannot read {shown(part)}. Use numbers, {', '.join(symbols)}, "
            f"+ - * /, powers up to {MAX_KERNEL_DEGREE}, {', '.join([*_FUNCTIONS, *extrema])}, in "
            f"at most {_LONGEST_FORMULA} characters."
        )

    def build(node: ast.expr) -> sp.Expr:
        part = ast.get_source_segment(source, node) or source
        match node:
            case ast.Constant(value=int() | float()):
                return exact(part, where)
            case ast.Name(id=name) if name in symbols:
                return symbols[name]
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(operand))
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                base, power = build(left), build(right)
                if power.is_Rational and abs(power) <= MAX_KERNEL_DEGREE:
                    result = base**power
                    for number in result.atoms(sp.Rational):
                        exact(number, where)
                    return result
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(left), build(right))
            case ast.Call(func=ast.Name(id=name), args=[inner], keywords=[]) if name in _FUNCTIONS:
                return _FUNCTIONS[name](build(inner))
            case ast.Call(func=ast.Name(id=name), args=[_, _, *_] as parts, keywords=[]):
                if name in extrema:
                    return extrema[name](*map(build, parts))
        raise refusal(part)

    if len(source) > _LONGEST_FORMULA:
        raise refusal(source)
    try:
        return build(ast.parse(source, mode="eval").body)
    except InputError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise refusal(source) from None
