"""Numbers that are sums of K floats, their *words*, with an optional error radius.

With u = 2⁻⁵³, word j is at most (slack·u)ʲ times the first. An operation sorts its terms into
levels by that size, and sums each level without error, passing what is left to the next. Only the
last level rounds. K = 1 is float64 and K = 2 is double-double.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from .compiler import Flags, Vector

UNIT = 2.0**-53
# Added to radii. It covers underflow, and its square is still a normal number.
FLOOR = 1e-140
# The floats in a number: float64, double-double, triple-double and quad-double.
PRECISION_LEVELS = (1, 2, 3, 4)
# Numbers of more words than this are checked to be in order.
_PROVEN_ORDER = 2
_CHECKED_SLACK = 4


def bits_of(words: int) -> int:
    """A precision at which Arb's constants fill this many words."""
    return 64 * max(words, 2) + 64


def rounding(words: int, terms: int = 1, slack: int | None = None) -> float:
    """The error of z + Σ xᵢ·yᵢ by `plus_product`, over |z| + Σ|xᵢ·yᵢ|. It also bounds + and ×.

    In units of u^level, `size` bounds all that is put in a level, and each of its terms passes
    through at most `sums` additions.
    """
    slack = slack or (1 if words <= _PROVEN_ORDER else _CHECKED_SLACK)
    size, count, sums = 1, 1, terms
    for level in range(1, words):
        size = (level + 1) * slack**level + level * slack ** (level - 1) + sums * size
        count += 2 * level + 1
        sums = terms + count - 1
    return 1.001 * (sums * size + (words - 1) * slack**words) * UNIT**words


class Number(NamedTuple):
    """The true value is within `radius` of the sum of the words. None tracks no error."""

    words: tuple[Vector, ...]
    radius: Vector | None = None

    @staticmethod
    def of(planes: Sequence[Vector], words: int) -> "Number":
        return Number(tuple(planes[:words]), planes[words] if len(planes) > words else None)

    @property
    def high(self) -> Vector:
        return self.words[0]

    @property
    def planes(self) -> list[Vector]:
        return [*self.words] if self.radius is None else [*self.words, self.radius]

    def like(self, planes: Sequence[Vector]) -> "Number":
        return Number.of(planes, len(self.words))

    def scaled(self, power_of_two: Vector | float) -> "Number":
        radius = self.radius and abs(self.radius * power_of_two)
        return Number(tuple(word * power_of_two for word in self.words), radius)

    def __neg__(self) -> "Number":
        return Number(tuple(-word for word in self.words), self.radius)

    def __add__(self, other: Any) -> Any:
        return _sum(self, other)

    def __sub__(self, other: "Number") -> "Number":
        return _sum(self, -other)

    def __mul__(self, other: Any) -> Any:
        return _product(self, other)

    def plus_product(self, x: "Number", y: "Number") -> "Number":
        """self + x·y in self's words, without a radius. Call `ordered` after the last of them."""
        return Number(_summed(len(self.words), x.words, y.words, self.words))

    def ordered(self, sweeps: int | None = None) -> "Number":
        """The same value, with each word far below the one before, or else NaN."""
        words = list(self.words)
        for _ in range(sweeps or (len(words) if len(words) > _PROVEN_ORDER else 1)):
            for j in range(len(words) - 1):
                words[j], words[j + 1] = two_sum(words[j], words[j + 1])
        for j in range(2, len(words)):
            is_small = abs(words[j]) <= abs(words[0]) * (_CHECKED_SLACK * UNIT) ** j + FLOOR**2
            words[0] = is_small.choose(words[0], np.nan)
        if len(words) > _PROVEN_ORDER:
            is_small = abs(words[1]) <= abs(words[0]) * (_CHECKED_SLACK * UNIT) + FLOOR**2
            words[0] = is_small.choose(words[0], np.nan)
        return Number(tuple(words), self.radius)

    def reciprocal(self) -> "Number":
        """By Newton's method, within 4·rounding. It has no radius."""
        one, zeros = self.high.code.constant(1.0), [self.high.code.constant(0.0)] * len(self.words)
        result = Number((one / self.high, *zeros[1:]))
        for _ in range((len(self.words) - 1).bit_length()):
            residual = Number((one, *zeros[1:])).plus_product(-self, result).ordered()
            result = result.plus_product(result, residual).ordered(2)
        return result


def choose(flags: Flags, if_true: Number, if_false: Number) -> Number:
    return if_true.like(list(map(flags.choose, if_true.planes, if_false.planes)))


def two_sum(x: Vector, y: Vector) -> tuple[Vector, Vector]:
    total = x + y
    part = total - x
    return total, (x - (total - part)) + (y - part)


def _summed(
    count: int, x: Sequence[Vector], y: Sequence[Vector], *addends: Sequence[Vector]
) -> tuple[Vector, ...]:
    """x·y plus the addends, level by level. The addends come last, as `rounding` assumes."""
    words: list[Vector] = []
    passed: list[Vector] = []
    for level in range(count):
        pairs = [(a, y[level - i]) for i, a in enumerate(x) if 0 <= level - i < len(y)]
        own = [addend[level] for addend in addends if level < len(addend)]
        terms, passed = passed, []
        if level < count - 1:
            for a, b in pairs:
                terms.append(a * b)
                passed.append(a.fma(b, -terms[-1]))
            total, *rest = terms + own
            for term in rest:
                total, error = two_sum(total, term)
                passed.append(error)
        else:
            total, *rest = terms + own or [pairs[0][0] * pairs.pop(0)[1]]
            for a, b in pairs:
                total = a.fma(b, total)
            total = sum(rest, total)
        words.append(total)
    return tuple(words)


def _renormalised(words: tuple[Vector, ...], sweeps: int | None = None) -> tuple[Vector, ...]:
    if len(words) != 2:
        return Number(words).ordered(sweeps).words
    # After one sum or product the first word is a multiple of the second's last place.
    high = words[0] + words[1]
    return high, words[1] - (high - words[0])


def _sum(x: Number, y: Number) -> Number:
    count = max(len(x.words), len(y.words))
    words = _renormalised(_summed(count, (), (), x.words, y.words))
    if x.radius is None or y.radius is None:
        return Number(words)
    size = abs(words[0]) if count == 1 else abs(x.high) + abs(y.high)
    return Number(words, size.fma(rounding(count), x.radius + y.radius))


def _product(x: Number, y: Number) -> Number:
    count = max(len(x.words), len(y.words))
    words = _renormalised(_summed(count, x.words, y.words), 2)
    if x.radius is None or y.radius is None:
        return Number(words)
    radius = (abs(x.high) + x.radius).fma(
        y.radius, abs(y.high).fma(abs(x.high).fma(rounding(count), x.radius), FLOOR)
    )
    return Number(words, radius)


def from_balls(balls: Sequence[arb], words: int) -> np.ndarray:
    """An array of shape (words + 1, len(balls)). Call it at the precision `bits_of(words)`."""
    floats = []
    for ball in balls:
        for _ in range(words):
            floats.append(float(ball))
            ball -= floats[-1]
        floats.append(1.001 * float(ball.abs_upper()) + FLOOR)
    return np.array(floats).reshape(-1, words + 1).T.copy()
