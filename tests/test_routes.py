"""Every route to a number gives what `imspe` gives, or refuses, on problems drawn from a seed.

Set IMSPE_ROUTES for more of them.
"""

import math
import os
import random
import shutil
from fractions import Fraction
from typing import NamedTuple

import exported
import mpmath
import numpy as np
import pytest
import sympy as sp

import imspe_sym as im

pytestmark = pytest.mark.filterwarnings("ignore::imspe_sym.ImspeWarning")

QUICK, ALL = 1, int(os.environ.get("IMSPE_ROUTES", 30))
DIGITS, LONG = 20, 64
KERNELS = [
    *("gaussian", "gaussian", "exponential", "exponential", "matern32", "matern32", "matern52"),
    *("(exp(-theta*r) + exp(-3*theta*r))/2", "0.3*exp(-theta*r**2) + 0.7*exp(-2*theta*r**2)"),
]
DOMAINS = [(-1, 1), (-1, 1), (0, 1), ("0.1", "0.3"), (20, 40), (-300, 1000)]
THETA, NUGGET, X, Y = sp.symbols("theta nugget x y", real=True)


class Draw(NamedTuple):
    """Rows of values for `symbols`: usual ones, special ones, and those that no model allows."""

    symbols: list
    design: object
    model: object
    usual: list
    special: list
    invalid: list

    def by_imspe(self, row):
        values = dict(zip(self.symbols, row, strict=True))
        return im.imspe(self.design(values), self.model(values), DIGITS + 5)


def short(number):
    return float(f"{number:.3g}")


def weight(rng, low, high):
    width = float(high - low)
    inside, scale = short(low + width * rng.random()), short(width * 10 ** rng.uniform(-1.3, 0))
    beyond = short(high + scale * rng.uniform(0, 12))
    return rng.choice(
        [
            f"norm({inside}, {scale})",
            f"norm({beyond}, {scale})",
            f"norm({short(low + high - beyond)}, {scale})",
            f"halfnorm({inside - width / 2}, {scale})",
            f"expon({float(low)}, {scale})",
            f"gamma(2, {float(low)}, {scale})",
            f"laplace({inside}, {scale})",
            f"beta(2, {rng.randint(1, 3)}, {float(low)}, {width})",
            f"triang({rng.randint(0, 4) / 4}, {float(low)}, {width})",
            f"uniform({float(low) + width / 4}, {width / 2})",
        ]
    )


def draw(seed):
    rng = random.Random(seed)
    dimension = rng.choice([1, 1, 2])
    kernels = rng.choices(KERNELS, k=dimension)
    domain = [tuple(map(Fraction, ends)) for ends in rng.choices(DOMAINS, k=dimension)]
    weights = [weight(rng, *domain[0]) if rng.random() < 0.4 else None, None][:dimension]

    def theta(k):
        power = 1 if kernels[k] == "exponential" or "*r)" in kernels[k] else 2
        # Under a normal weight, a larger θ takes thousands of digits.
        largest = 1.4 if weights[k] and "norm" in weights[k] else 2.3
        return short(10 ** rng.uniform(-2, largest) * (2 / (domain[k][1] - domain[k][0])) ** power)

    def place(k, share):
        return float(domain[k][0] + (domain[k][1] - domain[k][0]) * Fraction(share))

    count, trend = rng.randint(1, 2 if weights[0] else 3), rng.choice([None, 0, 0, 0, 1])
    count = max(count, dimension + 1) if trend else count
    shares = [rng.sample(range(1, 20, 2), count) for _ in range(dimension)]
    points = [[place(k, f"{s[i]}/20") for k, s in enumerate(shares)] for i in range(count)]
    other, direction = points[-1][0], [rng.choice([1, 2]) for _ in range(dimension)]
    thetas, has_twin = [theta(k) for k in range(dimension)], rng.random() < 0.3
    nugget = rng.choice([0, 0, 0, 1e-6, 0.1, NUGGET, NUGGET])
    points[0][0] = X
    if dimension > 1 and rng.random() < 0.3:
        points[0][1] = Y
    thetas[0] = THETA if rng.random() < 0.7 else thetas[0]
    symbols = [s for s in (THETA, NUGGET, X, Y) if s in (thetas[0], nugget, *points[0])]

    def design(values):
        *lone, last = [tuple(values.get(x, x) for x in point) for point in points]
        if has_twin and seed % 2 and dimension > 1:
            line = [[t * x for x in direction] for t in (1, 0, -1)]
            return [*lone, im.Cluster(last, line, [(0, 1), (0, 0), (0, 1)])]
        return [*lone, im.Twin(last, direction) if has_twin else last]

    def model(values):
        given = {"domain": domain, "trend": trend, "nugget": values.get(nugget, nugget)}
        return im.Model([values.get(t, t) for t in thetas], kernels, weight=weights, **given)

    def row(**changes):
        values = {
            THETA: theta(0),
            NUGGET: short(10 ** rng.uniform(-6, 0)),
            X: place(0, f"{rng.randrange(1, 10_000, 2)}/10000"),
            Y: place(-1, f"{rng.randrange(1, 10_000, 2)}/10000"),
        }
        return tuple(changes.get(s.name, values[s]) for s in symbols)

    def rows(**choices):
        return [row(**{s.name: x}) for s in symbols for x in choices.get(s.name, ())]

    usual = [row(), row(), row(x=place(0, rng.choice([0, 1])))]
    outside = [place(0, share) for share in (rng.choice(["-1/2", "-1/100"]), rng.choice([2, 1.01]))]
    special = rows(x=[other, *outside], theta=[0.0], nugget=[0.0])
    invalid = rows(theta=[-theta(0)], nugget=[rng.choice([-0.9, -1e-9])])
    return Draw(symbols, design, model, usual, special, invalid)


def refused_as_none(function, *arguments):
    try:
        return function(*arguments)
    except im.ImspeError:
        return None


def proven_routes(symbols, expr):
    """Functions of a row, by name, with the relative error that each may have."""
    routes = {}
    for form, e in (("trace", expr), ("short", sp.simplify(expr))):

        def at(row):
            return dict(zip(symbols, row, strict=True))

        ours, theirs = im.lambdify(symbols, e, DIGITS), sp.lambdify(symbols, e)
        routes |= {
            f"{form}, subs": (lambda row, e=e: e.subs(at(row)).evalf(DIGITS), 1e-18),
            f"{form}, evalf": (lambda row, e=e: (2 * e).evalf(DIGITS, subs=at(row)) / 2, 1e-18),
            f"{form}, im.lambdify": (lambda row, f=ours: f(*row), 1e-18),
            f"{form}, sympy.lambdify": (lambda row, f=theirs: f(*row), 1e-15),
        }
    return routes


def results(problem, rows, folder, languages):
    """Each route's (value, absolute error) for each row, with None for a refusal."""
    symbols = problem.symbols
    expr = im.expression(problem.design({}), problem.model({}))
    found = {}
    for name, (route, rtol) in proven_routes(symbols, expr).items():
        values = [refused_as_none(route, row) for row in rows]
        found[name] = [x if x is None else (mpmath.mpf(x), rtol * abs(x)) for x in values]

    # The array is filled up with the row that floats are likeliest to settle.
    function = sp.lambdify(symbols, expr)
    filler = max(problem.usual, key=problem.by_imspe)
    values = function(*np.array([*rows, *[filler] * (LONG - len(rows))]).T)[: len(rows)]
    found["long array"] = [None if math.isnan(x) else (x, 1e-7 * abs(x)) for x in values]

    for language in languages:
        printed = exported.run(folder, symbols, expr, language, rows)
        pairs = [tuple(map(float, pair)) for pair in printed]
        found[language] = [pair if math.isfinite(pair[0]) else None for pair in pairs]
    return found


def check(seed, folder, languages):
    problem = draw(seed)
    rows = [*problem.usual, *problem.special, *problem.invalid]
    with mpmath.workdps(DIGITS + 10):
        found = results(problem, rows, folder, languages)
        for i, row in enumerate(rows):
            # Outside the domain `imspe` refuses, and the others must still agree with each other.
            expected = refused_as_none(problem.by_imspe, row)
            if expected is None and row not in problem.invalid:
                expected = (found["trace, subs"][i] or [None])[0]
            for route, answers in found.items():
                where = f"{route} at {row}: {answers[i]}, not {expected}"
                if answers[i] is None:
                    # Floats may divide by a zero that is only rounding.
                    is_hard = route in languages and expected and expected < 1e-9
                    assert row not in problem.usual or is_hard, where
                else:
                    value, error = answers[i]
                    says_nothing = route in languages and not error < abs(value)
                    assert row not in problem.invalid, where
                    assert says_nothing or (
                        expected is not None and abs(value - expected) <= error
                    ), where


@pytest.mark.parametrize("seed", range(QUICK))
def test_the_routes_agree(seed, tmp_path):
    compilers = {"c": "gcc", "fortran": "gfortran"}
    check(seed, tmp_path, ["python", *(x for x in compilers if shutil.which(compilers[x]))])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(QUICK, ALL))
def test_the_routes_agree_in_every_language(seed, tmp_path):
    check(seed, tmp_path, exported.LANGUAGES)
