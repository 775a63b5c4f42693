"""A number with proven digits, and the loop that raises the precision until it has them."""

import functools
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import mpmath
import sympy as sp
from flint import arb, fmpz
from mpmath import libmp

from .errors import PrecisionError
from .numbers import decimal_text
from .precision import bit_limit, bits_for, digits_in, working_precision

_GUARD_BITS = 52
_MARGIN_BITS = 4
_LARGE_LOSS_BITS = 1000
# A ball this much tighter than asked that still spans a rounding boundary is taken as a tie.
_TIE_BITS = 400
# A number that may be exactly zero is pursued to this many more digits before it is called 0.
_ZERO_DIGITS = 200


def _on_mpf(operation: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    return (lambda a, b: operation(a.mpf, b)), (lambda a, b: operation(b, a.mpf))


@functools.total_ordering
@dataclass(frozen=True, eq=False)
class Value:
    """A result to `digits` significant digits.

    `.mpf` is the number, with guard digits, and `.radius` a proven bound on its error (None for
    the mpmath backend). `str()` is the number rounded to `digits` digits. A result that cannot be
    told from zero prints as in `0e-260`: zero to that many decimal places.
    """

    mpf: Any
    radius: Any
    digits: int

    @classmethod
    def from_ball(cls, ball: arb, digits: int) -> "Value":
        if ball.contains(0):
            return cls(mpmath.mpf(0), _to_mpf(ball.abs_upper()), digits)
        return cls(_to_mpf(ball.mid()), _to_mpf(ball.rad()), digits)

    def __str__(self) -> str:
        if self.mpf == 0 and self.radius:
            return f"0e{_rounded(self.radius._mpf_, 1)[1] + 1:+d}"
        figures, exponent = _rounded(self.mpf._mpf_, self.digits)
        return ("-" if self.mpf < 0 else "") + decimal_text(figures, exponent)

    def __repr__(self) -> str:
        return str(self)

    def __format__(self, spec: str) -> str:
        return (
            format(Decimal(str(self)), spec)
            if spec.lstrip("<>^0123456789 ")
            else (format(str(self), spec))
        )

    def _repr_latex_(self) -> str:
        mantissa, _, exponent = str(self).partition("e")
        return f"${mantissa}" + (rf" \times 10^{{{int(exponent)}}}$" if exponent else "$")

    def __float__(self) -> float:
        return libmp.to_float(self.mpf._mpf_, rnd="n")

    def __bool__(self) -> bool:
        return bool(self.mpf)

    @property
    def _mpf_(self) -> tuple[Any, ...]:
        """Lets mpmath take a Value wherever it takes an mpf."""
        return self.mpf._mpf_

    def _sympy_(self) -> sp.Float:
        return sp.Float(str(self), self.digits)

    def __eq__(self, other: object) -> bool:
        return bool(self.mpf == other)

    def __lt__(self, other: Any) -> bool:
        return bool(self.mpf < other)

    def __hash__(self) -> int:
        return hash(self.mpf)

    # Arithmetic gives plain mpmath numbers at mpmath's own precision, without a bound.
    __add__, __radd__ = _on_mpf(operator.add)
    __sub__, __rsub__ = _on_mpf(operator.sub)
    __mul__, __rmul__ = _on_mpf(operator.mul)
    __truediv__, __rtruediv__ = _on_mpf(operator.truediv)

    def __neg__(self) -> "Value":
        return Value(mpmath.mp.make_mpf(libmp.mpf_neg(self._mpf_)), self.radius, self.digits)

    def __abs__(self) -> "Value":
        return -self if self.mpf < 0 else self


def prove(
    compute: Callable[[], Sequence[arb]],
    digits: int,
    *,
    matrix_size: int = 1,
    may_vanish: bool = False,
    depth: int = 0,
    hint: str = "",
    least_loss: Callable[[], float] = float,
) -> tuple[list[Value], int]:
    """Run `compute` at rising precision until every ball has `digits` proven digits.

    Returns the values and the precision that sufficed. With `may_vanish`, a ball around zero is
    accepted once it is far smaller than the others, since no precision proves an exact zero.
    `depth` adds decimal places to that, for results that are expected to be small.
    `least_loss` estimates the bits that cancel, and is asked only if the precision runs high.
    """
    wanted = bits_for(digits) + _MARGIN_BITS
    limit = bit_limit(matrix_size)
    bits = wanted + _GUARD_BITS + min(2 * matrix_size, 64)
    reached, least_loss = 0, functools.cache(least_loss)
    while bits <= limit:
        with working_precision(bits):
            try:
                balls = list(compute())
            except ZeroDivisionError:
                balls = [arb.nan()]
            negligible = (
                _negligible_radius(balls, 2 * digits + _ZERO_DIGITS + depth) if may_vanish else None
            )
            pending = [ball for ball in balls if not _settled(ball, digits, wanted, negligible)]
            if not pending:
                return [Value.from_ball(ball, digits) for ball in balls], bits
            reached = max(0, min(ball.rel_accuracy_bits() for ball in pending))
        if bits == limit:
            break
        step = max(wanted - reached, 0) + 64 if 0 < reached < wanted else bits
        bits = min(bits + max(step, bits // 4), limit)
        if bits > wanted + _LARGE_LOSS_BITS:
            bits = max(bits, wanted + int(least_loss()))
    raise PrecisionError(
        f"Only {min(digits_in(reached), digits - 1)} of {digits} digits could be proven within "
        f"the limit on working precision, {digits_in(limit)} digits for this size. "
        + (hint or "Ask for fewer digits, or check that the value is finite and real.")
    )


def bare_depth(*inputs: sp.Basic) -> int:
    """The `depth` for a result without a radius, whose 0 is taken at its word.

    Very large or small inputs make very small results likely, so they deepen it.
    """
    numbers = set().union(*(x.atoms(sp.Rational) for x in inputs))
    extreme = max((abs(x.p.bit_length() - x.q.bit_length()) for x in numbers), default=0)
    return min(4 * _ZERO_DIGITS + 10 * digits_in(extreme), digits_in(bit_limit()) // 2)


def exact_value(ball: arb) -> sp.Rational:
    """The midpoint of a ball, exactly."""
    return sp.Rational(*map(int, libmp.to_rational(_to_mpf(ball.mid())._mpf_)))


def _negligible_radius(balls: Sequence[arb], places: int) -> arb:
    sizes = [ball.abs_lower() for ball in balls if ball.is_finite() and not ball.contains(0)]
    return min(max(sizes, default=arb(1)), arb(1)) / arb(10) ** places


def _settled(ball: arb, digits: int, wanted: int, negligible: arb | None) -> bool:
    if not ball.is_finite():
        return False
    if ball.contains(0):
        return ball.is_zero() or (negligible is not None and ball.rad() < negligible)
    accuracy = ball.rel_accuracy_bits()
    if accuracy < wanted:
        return False
    return _scaled(ball, digits)[0].floor().is_exact() or accuracy > wanted + _TIE_BITS


def _to_mpf(point: arb) -> Any:
    mantissa, exponent = point.man_exp()
    return mpmath.mp.make_mpf(libmp.from_man_exp(int(mantissa), int(exponent)))


def _scaled(ball: arb, digits: int) -> tuple[arb, int]:
    """|ball| with `digits` digits before the point, plus ½; and the first digit's power of ten."""
    size = abs(ball)
    with working_precision(32 + size.mid().man_exp()[1].bit_length()):
        power = int(size.log_base(10).lower().floor().unique_fmpz())
    while (scaled := size * arb(10) ** (digits - 1 - power) + 0.5) >= fmpz(10) ** digits:
        power += 1
    return scaled, power


def _rounded(raw: tuple[Any, ...], digits: int) -> tuple[str, int]:
    """The significant figures of |raw|, rounded to nearest, and the first one's power of ten."""
    _, mantissa, exponent, length = raw
    if not mantissa:
        return "0" * digits, 0
    with working_precision(max(length, bits_for(digits)) + 2 * _TIE_BITS + exponent.bit_length()):
        scaled, power = _scaled(arb((int(mantissa), int(exponent))), digits)
        figures = str(scaled.mid().floor().unique_fmpz())
    # A tie just below a power of ten may round up to it.
    return figures[:digits], power + len(figures) - digits
