"""erf(w + x) + erf(w − x) for many balls x, which is most of the work of a Gaussian kernel.

The sum is even in x, so one polynomial in x² replaces two of Arb's series.
"""

import functools
import math
from operator import methodcaller

import numpy as np
from flint import arb, arb_poly, ctx

# Beyond these Arb's own erf is as fast.
_FEWEST_POINTS, _MOST_BITS, _WIDEST = 32, 512, 3.2
# From this w on the polynomial's terms cancel, by about 3·w² bits.
_CANCELLING = 1.5
# The outer radii of rings of x that share a polynomial, as shares of w.
_RINGS, _FEWEST_FOR_RINGS = (0.1, 0.25, 0.5, 1.0), 1000

erf = np.frompyfunc(methodcaller("erf"), 1, 1)


def erf_pair(x: np.ndarray, w: arb) -> np.ndarray:
    """The balls hold for every real x, and are tight for |x| ≤ w."""
    if x.size < _FEWEST_POINTS or ctx.prec > _MOST_BITS or not 0 < w < _WIDEST:
        return erf(x + w) - erf(x - w)
    if w < _CANCELLING:
        return _by_rings(x, w)
    # So the midpoints get more bits, and the radii go by the slopes: 2/√π in x, twice that in w.
    with ctx.extraprec(math.ceil(3 * float(w) ** 2)):
        polynomial, slope = taylor_polynomial(w.mid(), _order(w)), arb(0, 1.13)
        polynomial += 2 * slope * w.rad()

        def value(ball: arb) -> arb:
            middle = ball.mid()
            return polynomial(middle * middle) + slope * ball.rad()

        return np.frompyfunc(value, 1, 1)(x)


def _by_rings(x: np.ndarray, w: arb) -> np.ndarray:
    """Most x are well inside ±w, where fewer terms will do."""
    if x.size < _FEWEST_FOR_RINGS:
        return np.frompyfunc(taylor_polynomial(w, _order(w)), 1, 1)(x * x)
    squares, result = x * x, np.empty_like(x)
    rings = np.searchsorted(np.multiply(_RINGS[:-1], float(w)), np.abs(x.astype(float)))
    for ring, share in enumerate(_RINGS):
        polynomial = taylor_polynomial(w, _order(w * share))
        result[rings == ring] = np.frompyfunc(polynomial, 1, 1)(squares[rings == ring])
    return result


def taylor_polynomial(w: arb, order: int) -> arb_poly:
    """In x², up to x^order for an even order. The last coefficient encloses Lagrange's remainder.

    By Cramér's inequality for Hermite functions, |erf⁽ⁿ⁾| ≤ √(2ⁿ·n!) on the whole real line.
    """
    coefficients = [2 * w.erf()]
    # Taylor coefficients of 2·erf′ at w, from erf″(t) = −2t·erf′(t).
    odd, even = arb(0), 4 * (-w * w).exp() / arb.const_sqrt_pi()
    for n in range(2, order, 2):
        odd = (w * even + odd) * -2 / (n - 1)
        even = (w * odd + even) * -2 / n
        coefficients.append(odd / n)
    remainder = 2 * (arb(2) ** order / arb.fac_ui(order)).sqrt()
    return arb_poly([*coefficients, arb(0, remainder.upper())])


def _order(w: arb) -> int:
    """The even order at which the remainder, over w, is below the working precision for |x| ≤ w."""
    return _order_for(float(w.log()), ctx.prec)


@functools.lru_cache(maxsize=1024)
def _order_for(log_w: float, bits: int) -> int:
    goal, order = -bits * math.log(2), 2
    while (order - 1) * log_w + (order * math.log(2) - math.lgamma(order + 1)) / 2 > goal:
        order += 2
    return order
