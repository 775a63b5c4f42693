"""An ensemble's criterion and its gradient, from its models' proven values.

G = (v₁·v₂⋯vₘ)^(1/m)        ∇G = G · mean of ∇vᵢ / vᵢ
"""

from collections.abc import Callable, Sequence

import mpmath
import numpy as np
from flint import arb, ctx

from .._base.precision import bits_for, digits_in
from .._exact.value import Value, prove

# The models' digits follow the working precision, less its guard. So they rise only if they must.
_GUARD_BITS = 44
# The models' results to so many digits.
Results = Callable[[int], Sequence[Value]]


def geometric_mean(values: Results, digits: int) -> Value:
    return prove(lambda: [_mean(values(_digits()))], digits)[0][0]


def geometric_mean_in_mpmath(values: Sequence[Value], digits: int) -> mpmath.mpf:
    with mpmath.workprec(2 * bits_for(digits) + _GUARD_BITS):
        return mpmath.root(mpmath.fprod(value.mpf for value in values), len(values))


def geometric_slopes(
    values: Results, slopes: Callable[[int], Sequence[Sequence[Value]]], digits: int
) -> list[Value]:
    """The entries of ∇G, row by row. No value may be 0."""

    def compute() -> list[arb]:
        found = values(_digits())
        shares = [
            np.array([slope.ball() for slope in own]) / value.ball()
            for own, value in zip(slopes(_digits()), found, strict=True)
        ]
        return list(np.sum(shares, axis=0) * (_mean(found) / len(found)))

    return prove(compute, digits, may_vanish=True)[0]


def _mean(values: Sequence[Value]) -> arb:
    product = np.prod([value.ball() for value in values])
    return product if product.is_zero() else product.root(len(values))


def _digits() -> int:
    return digits_in(ctx.prec - _GUARD_BITS)
