"""The values of SymPy expressions to proven digits, where a result of 0 is taken at its word."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import flint
import sympy as sp
from flint import arb

from .._base.display import shown
from .._base.errors import InputError
from .._base.precision import bit_limit
from .enclosure import Enclosure
from .numbers import is_sequence
from .value import Value, bare_depth, prove

# A result may be as small as a low power of the smallest term in it.
_TAIL_POWER = 4
# Past this precision, a proof by algebra that a number is zero costs less than more digits.
_COSTLY_BITS = 20_000
_HINT = (
    "The value is infinite, not real, or too close to zero for that. If it is an IMSPE whose "
    "points coincide, or whose θ is 0, give the numbers to imspe()."
)


def singular_error() -> InputError:
    return InputError(
        "The formula does not hold at these values, where L is singular: points coincide, or θ or "
        "the nugget takes a special value at which the limit jumps. Give the numbers to imspe() "
        "for the value there, or use sympy.limit for the value nearby."
    )


def checked_symbols(symbols: Any, expr: sp.Basic) -> tuple[sp.Symbol, ...]:
    """The arguments of a function that computes `expr`: one symbol, or a sequence of them."""
    listed = tuple(symbols) if is_sequence(symbols) else (symbols,)
    if not all(isinstance(s, sp.Symbol) for s in listed) or len(set(listed)) < len(listed):
        raise InputError(f"The arguments must be distinct SymPy symbols, not {shown(symbols)}.")
    if unknown := expr.free_symbols - set(listed):
        raise InputError(f"The expression also has {sorted(map(str, unknown))}. List every symbol.")
    return listed


def proven(
    entries: Sequence[sp.Expr], values: Mapping[sp.Symbol, sp.Expr], digits: int
) -> list[Value]:
    """No precision proves a zero, so one is accepted only far below every term that makes it."""

    @functools.cache
    def reduces_to_zero(entry: sp.Expr) -> bool:
        number = entry.xreplace(values)
        if hasattr(number, "_eval_simplify") and not number.is_Add:
            return sp.simplify(number) == 0
        return sp.expand(number) == 0 or (sp.count_ops(entry) < 50 and sp.simplify(entry) == 0)

    def compute() -> list[arb]:
        enclosure = Enclosure(values)
        balls = list(map(enclosure, entries))
        doubtful = [i for i, x in enumerate(balls) if x.is_finite() and 0 in x and not x.is_zero()]
        if doubtful and (bits := _TAIL_POWER * _smallest_term(enclosure)) > flint.ctx.prec:
            for i in doubtful:
                is_zero = bits > _COSTLY_BITS and reduces_to_zero(entries[i])
                balls[i] = arb(0) if is_zero else arb.nan()
        return balls

    depth = bare_depth(*entries, *values.values())
    return prove(compute, digits, may_vanish=True, depth=depth, hint=_HINT)[0]


def _smallest_term(enclosure: Enclosure) -> int:
    """The most bits by which a part of the evaluated expressions lies below or above 1."""
    sizes = [arb(0)]
    for expr, ball in list(enclosure.memo.items()):
        if not isinstance(ball, arb) or not ball.is_finite():
            continue
        if 0 not in ball:
            sizes.append(abs(ball).log())
        # These level off, and the tail is what is left when the level cancels.
        if isinstance(expr, sp.erf | sp.erfc):
            sizes.append(enclosure(expr.args[0]) * enclosure(expr.args[0]))
        elif isinstance(expr, sp.tanh):
            sizes.append(2 * enclosure(expr.args[0]))
        elif hasattr(expr, "reach"):
            sizes.append(expr.reach(enclosure))
    largest = max(float(size.abs_upper()) for size in sizes if size.is_finite())
    return int(min(largest / math.log(2), bit_limit()))
