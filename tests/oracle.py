"""An independent IMSPE, straight from the definition. It shares no code with the package.

Kernels are typed from their textbook forms. Integrals come from quadrature, or for very high
precision from the incomplete gamma function.
"""

import itertools
import json
from fractions import Fraction
from pathlib import Path

import mpmath

import imspe_sym as im

mp = mpmath.MPContext()
mp.dps = 60
KERNELS = ["gaussian", "exponential", "matern32", "matern52", "matern72"]
MATERN = {
    "exponential": [1],
    "matern32": [1, 1],
    "matern52": [1, 1, Fraction(1, 3)],
    "matern72": [1, 1, Fraction(2, 5), Fraction(1, 15)],
}


def load(name):
    return json.loads((Path(__file__).parent / "data" / name).read_text())


def reference_case(entry):
    model = im.Model(
        entry["theta"], entry["kernel"], trend=entry.get("trend", 0), nugget=entry.get("nugget", 0)
    )
    clusters = [im.Cluster(c["center"], c["offsets"]) for c in entry["clusters"]]
    return im.Design(entry["points"] + clusters), model


def number(x):
    if hasattr(x, "_mpf_"):
        return mp.mpf(x)
    if hasattr(x, "is_Rational") and not x.is_Rational:
        return mp.mpf(x.evalf(mp.dps + 10))
    x = Fraction(str(x))
    return mp.mpf(x.numerator) / x.denominator


def relative_error(found, expected):
    return abs(number(found) / number(expected) - 1)


def _rate(name, theta):
    return theta if name == "exponential" else mp.sqrt((2 * len(MATERN[name]) - 1) * theta)


def kernel(name, theta, d):
    if callable(name):
        return name(abs(d), theta)
    if name == "gaussian":
        return mp.exp(-theta * d * d)
    z = _rate(name, theta) * abs(d)
    return sum(number(c) * z**n for n, c in enumerate(MATERN[name])) * mp.exp(-z)


def mean_by_quadrature(name, theta, points, power, low, high):
    def integrand(x):
        return x**power * mp.fprod(kernel(name, theta, x - a) for a in points)

    edges = sorted({low, high, *(a for a in points if low < a < high)})
    return mp.quad(integrand, edges, method="gauss-legendre") / (high - low)


def _times(p, q):
    return [
        mp.fsum(p[i] * q[n - i] for i in range(len(p)) if 0 <= n - i < len(q))
        for n in range(len(p) + len(q) - 1)
    ]


def _composed(p, shift, slope):
    result = [mp.zero]
    for c in reversed(p):
        result = _times(result, [shift, slope])
        result[0] += c
    return result


def mean_exactly(name, theta, points, power, low, high):
    monomial = [mp.zero] * power + [mp.one]
    if theta == 0 or not points:
        return (high ** (power + 1) - low ** (power + 1)) / (power + 1) / (high - low)
    if name == "gaussian":
        rate, middle = theta * len(points), mp.fsum(points) / len(points)
        height = mp.exp(-theta * mp.fsum((a - middle) ** 2 for a in points))

        def area(n, y):
            s = mp.mpf(n + 1) / 2
            lower = (
                mp.sqrt(mp.pi) * mp.erf(mp.sqrt(rate) * abs(y))
                if n == 0
                else mp.gammainc(s, 0, rate * y * y)
            )
            return mp.sign(y) ** (n + 1) * lower / (2 * rate**s)

        terms = enumerate(_composed(monomial, middle, 1)[: power + 1])
        total = mp.fsum(c * (area(n, high - middle) - area(n, low - middle)) for n, c in terms)
        return height * total / (high - low)
    s, total = _rate(name, theta), 0
    for start, end in itertools.pairwise(
        sorted({low, high, *(a for a in points if low < a < high)})
    ):
        signs = [1 if start >= a else -1 for a in points]
        p, exponent, rate = _composed(monomial, start, 1), 0, s * sum(signs)
        for a, side in zip(points, signs, strict=True):
            p = _times(
                p, _composed(list(map(number, MATERN[name])), side * s * (start - a), side * s)
            )
            exponent -= side * s * (start - a)
        w = end - start
        for n, c in enumerate(p):
            if rate == 0:
                piece = w ** (n + 1) / (n + 1)
            else:
                head = mp.fsum((rate * w) ** j / mp.factorial(j) for j in range(n + 1))
                piece = mp.factorial(n) / rate ** (n + 1) * (1 - mp.exp(-rate * w) * head)
            total += c * mp.exp(exponent) * piece
    return total / (high - low)


def opened(items, h):
    """Every point, with the clusters at the finite `h`."""
    points = []
    for item in items:
        if not isinstance(item, im.Cluster):
            points.append(list(map(number, item)))
            continue
        for rows in zip(item.offsets, *item.higher, strict=True):
            columns = zip(item.center, *rows, strict=True)
            points.append([mp.polyval(list(map(number, x[::-1])), number(h)) for x in columns])
    return points


def imspe(
    items, theta, name="gaussian", *, domain=None, trend=0, nugget=0, h=0, dps=60, mean=mean_exactly
):
    """Clusters are opened to the finite `h`. The nugget may be a list, with one for each point."""
    with mp.workdps(dps):
        points = opened(items, h)
        noises = nugget if isinstance(nugget, list) else [nugget] * len(points)
        factors = range(len(theta))
        names = name if isinstance(name, list) else [name] * len(theta)
        theta = list(map(number, theta))
        box = [list(map(number, ends)) for ends in domain or [(-1, 1)] * len(theta)]
        degrees = range(0 if trend is None else trend + 1)
        powers = [p for p in itertools.product(degrees, repeat=len(theta)) if sum(p) <= trend]
        rows = [(p, None) for p in powers] + [((0,) * len(theta), x) for x in points]
        left, right = mp.zeros(len(rows)), mp.zeros(len(rows))
        for (i, (p, x)), (j, (q, y)) in itertools.combinations_with_replacement(enumerate(rows), 2):
            if x:
                value = mp.fprod(kernel(names[k], theta[k], x[k] - y[k]) for k in factors)
                left[i, j] = left[j, i] = value + (number(noises[i - len(powers)]) if i == j else 0)
            elif y:
                left[i, j] = left[j, i] = mp.fprod(y[k] ** p[k] for k in factors)
            right[i, j] = right[j, i] = mp.fprod(
                mean(names[k], theta[k], [z[k] for z in (x, y) if z], p[k] + q[k], *box[k])
                for k in factors
            )
        return 1 - mp.fdot(mp.inverse(left), right)
