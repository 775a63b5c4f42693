"""The decimal digits that a ball proves: those that every number in it rounds to."""

import re
from decimal import MAX_EMAX, Decimal

from flint import arb, fmpz

from .._base.display import shown
from .._base.errors import InputError
from .._base.precision import bits_for, digits_in, working_precision

# A ball this much tighter than asked that still spans a rounding boundary is taken as a tie.
TIE_BITS = 400
_SPEC = re.compile(
    r"(?:(?P<fill>.)?(?P<align>[<>=^]))?(?P<flags>[-+ ]?z?)#?(?P<width>[0-9]*)(?P<group>[,_]?)"
    r"(?:\.(?P<precision>[0-9]+))?(?P<kind>[eEfFgGn%]?)",
    re.DOTALL,
)


def scaled(ball: arb, digits: int) -> tuple[arb, int]:
    """|ball| with `digits` digits before the point, plus ½; and the first digit's power of ten."""
    size = abs(ball)
    with working_precision(32 + size.mid().man_exp()[1].bit_length()):
        power = int(size.log_base(10).lower().floor().unique_fmpz())
    while (shifted := size * arb(10) ** (digits - 1 - power) + 0.5) >= fmpz(10) ** digits:
        power += 1
    return shifted, power


def rounded(point: arb, digits: int) -> tuple[str, int]:
    """The significant figures of |point|, rounded to nearest, and the first one's power of ten."""
    if point.is_zero():
        return "0" * digits, 0
    with working_precision(_bits_to_round(point, digits)):
        shifted, power = scaled(point, digits)
        figures = str(shifted.mid().floor().unique_fmpz())
    # A tie just below a power of ten may round up to it.
    return figures[:digits], power + len(figures) - digits


def multiple(ball: arb, place: int) -> fmpz | None:
    """The ball in units of 10^place, rounded; None if its ends round differently."""
    length = 0 if ball.mid().is_zero() else max(0, _power(ball.mid()) - place)
    with working_precision(_bits_to_round(ball.mid(), length) + place.bit_length()):
        shifted = (ball / arb(10) ** place if place > 0 else ball * arb(10) ** -place) + 0.5
        floor = shifted.floor()
        if not floor.is_exact():
            return None
        units = floor.unique_fmpz()
        return units - units % 2 if shifted == floor else units


def proven_digits(ball: arb, wanted: int) -> int:
    """How many significant digits to show: `wanted`, or fewer, down to 0, if that many are unsure.

    A rounding tie gets one more, since 0.25 is proven where neither 0.2 nor 0.3 is.
    """
    if not ball.is_finite() or ball.contains(0):
        return 0
    most = min(wanted, digits_in(min(ball.rel_accuracy_bits(), 4 * wanted)) + 2)
    for count in (most, most + 1, *range(most - 1, 0, -1)):
        if multiple(ball, rounded(ball.mid(), count)[1] - count + 1) is not None:
            return count
    return 0


def proven_places(ball: arb, wanted: int) -> Decimal | None:
    """The ball to `wanted` decimal places, or as many as are proven. None if the units are not."""
    if not ball.is_finite():
        return None
    most = wanted if ball.is_exact() else min(wanted, -_power(ball.rad()))
    for places in (most, most + 1, *range(most - 1, -1, -1)):
        if places >= min(wanted, 0) and (units := multiple(ball, -places)) is not None:
            return Decimal(f"{units}e{-places}")
    return None


def formatted(ball: arb, text: str, spec: str) -> str:
    """`format` for a ball whose `str` is `text`. A precision past the proven digits is cut."""
    parts = _SPEC.fullmatch(spec)
    if parts is None:
        raise InputError(f"{shown(spec)} is not a format for a number. Write it like '.6g'.")
    fill, align, flags, width, group, precision, kind = parts.groups(default="")
    # Padding must not pass for digits.
    pads_zeros = fill == "0" or (not fill and width.startswith("0"))
    if fill.isdigit() or pads_zeros:
        fill, align = ("0", align or "=") if pads_zeros and align in ">=" else (" ", align)
    layout, width = fill + align, width.lstrip("0")
    if not (flags or group or precision or kind or align == "="):
        return format(text, layout + width)

    number = _to_format(ball, text, int(precision) if precision else None, kind)
    if number is None:
        return format(text, f"{layout if align in ('<', '>', '^') else '>'}{width}")
    if kind in ("f", "F", "%") and number.as_tuple().exponent > (-2 if kind == "%" else 0):  # type: ignore[operator]
        kind = "e"
    if group == "_":
        return format(number, f"{layout}{flags}{width},{kind}").replace(",", "_")
    return format(number, f"{layout}{flags}{width}{group}{kind}")


def _to_format(ball: arb, text: str, precision: int | None, kind: str) -> Decimal | None:
    """The digits that a format shows, or None where only `text` can say what is known."""
    if not ball.is_finite() or abs(int(text.partition("e")[2] or 0)) > MAX_EMAX // 2:
        return None
    whole = Decimal(text)
    if kind in ("f", "F", "%"):
        shift = 2 if kind == "%" else 0
        places = -int(whole.as_tuple().exponent) if precision is None else precision + shift
        number = proven_places(ball, max(places, shift))
        return whole if number is None else number
    if ball.is_zero():
        return Decimal(0)
    if precision is None:
        return whole
    count = proven_digits(ball, precision + 1 if kind in ("e", "E") else max(precision, 1))
    if not count:
        return None
    figures, power = rounded(ball.mid(), count)
    return Decimal(f"{'-' if ball < 0 else ''}{figures}e{power - count + 1}")


def _power(point: arb) -> int:
    """The power of ten of the first digit, or one more."""
    return rounded(point, 1)[1]


def _bits_to_round(point: arb, digits: int) -> int:
    return max(point.bits(), bits_for(digits)) + 2 * TIE_BITS + point.man_exp()[1].bit_length()
