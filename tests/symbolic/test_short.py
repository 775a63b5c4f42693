"""Short formulas, against proven values and against Fig. 5's formula as worked out by hand."""

import random

import pytest
import sympy as sp
from oracle import KERNELS, relative_error

import imspe_sym as im
from imspe_sym import algebra

t1, t2, x, a, b, c, d = SYMBOLS = sp.symbols("theta1 theta2 x a b c d")
PHASES = {
    "twin": lambda x, a, b, c, d: [(-x, 0), (x, 0), im.Twin((0, 0), (0, 1))],
    "line": lambda x, a, b, c, d: [(-a, 0), (a, 0), (-b, 0), (b, 0)],
    "rhombus": lambda x, a, b, c, d: [(-a, 0), (a, 0), (0, -b), (0, b)],
    "parallelogram": lambda x, a, b, c, d: [(a, b), (-a, -b), (c, d), (-c, -d)],
    "rectangle": lambda x, a, b, c, d: [(a, b), (a, -b), (-a, b), (-a, -b)],
}
FIG_5 = im.expression(PHASES["twin"](*SYMBOLS[2:]), im.Model([t1, t2]))


def random_values(seed):
    draw = random.Random(seed).sample(range(1, 100), len(SYMBOLS))
    signs = [1, 1, -1, 1, -1, 1, 1]
    return [sp.Rational(sign * n, 100) for sign, n in zip(signs, draw, strict=True)]


@pytest.mark.parametrize("kernel", KERNELS[:4])
@pytest.mark.parametrize("phase", PHASES)
def test_each_phase_is_short_and_right(phase, kernel):
    formula = sp.simplify(im.expression(PHASES[phase](*SYMBOLS[2:]), im.Model([t1, t2], kernel)))
    assert "tr(" not in str(formula) and len(str(formula)) < 1100
    assert sp.latex(formula).count(r"\\") < (6 if phase == "twin" else 13)
    values = random_values(f"{phase} {kernel}")
    expected = im.imspe(PHASES[phase](*values[2:]), im.Model(values[:2], kernel), 35)
    assert relative_error(im.lambdify(SYMBOLS, formula)(*values), expected) < 1e-29


def test_fig_5_is_the_formula_by_hand():
    def entries(point, other, theta):
        right = im.matrices([point, other], im.Model(theta, nugget=1))[1]
        return right[0, 1], right[1, 2]

    (i0, i00), (ix, ixx) = entries(0, 0, t1), entries(x, x, t1)
    i0x, imirror = entries(0, x, t1)[1], entries(x, -x, t1)[1]
    j1, j2 = entries(0, 0, t2)
    slope = entries(a, b, t2)[1].diff(a, b).subs({a: 0, b: 0})
    q = sp.exp(-t1 * x**2)
    even = (
        (ixx + imirror - 4 * i0x + 2 * i00) * j2 + 4 * (1 - q) * (ix - i0) * j1 + 2 * (1 - q) ** 2
    )
    odd = (ixx - imirror) * j2 / (1 - q**4) + i00 * slope / (2 * t2)
    by_hand = 2 - 2 * i0 * j1 - even / (3 - 4 * q + q**4) - odd
    formula = sp.simplify(FIG_5)
    assert algebra.explicit(formula - by_hand) == 0
    assert sp.count_ops(formula.doit(deep=False)) <= sp.count_ops(by_hand) + 2
    assert sp.simplify(formula) == formula and sp.simplify(formula - FIG_5) == 0
    assert {type(f) for f in formula.doit().atoms(sp.Function)} == {sp.exp, sp.erf}
    assert len(str(formula.doit())) < 1100


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "options"),
    [
        ([(x, a), (b, c), (d, "0.2"), im.Twin((0, 0), (1, 2))], {}),
        ([(x, a), (b, c), (d, "0.2")], {"trend": None, "kernel": "matern32"}),
        ([(x, a), (-x, a), (0, b), (0, c)], {"trend": 1, "nugget": "0.01"}),
        ([(-x, 0), (x, 0), (0, a), (0, -a), (b, b), (-b, -b), (0, 0)], {"trend": 2}),
        ([(-x, a), (x, a), (0, b)], {"domain": (-1, 2)}),
        ([(1 - a, 1), (1 + a, 1), (1, c)], {"domain": (0, 2), "kernel": "exponential"}),
        ([(x, a), im.Cluster((0, 0), [(0, 0), (1, 0), (0, 1)])], {}),
        ([(x, a), im.Cluster((0, 0), [(-1, 0), (0, 0), (1, 0)])], {"kernel": "matern32"}),
        ([(x, 0), (-x, 0), im.Twin((0, 0), angle=a)], {"kernel": "matern52"}),
    ],
)
def test_any_design_and_its_derivative(design, options):
    whole = im.expression(design, im.Model([t1, t2], **options))
    formula, values = sp.simplify(whole), random_values(1)
    assert "tr(" not in str(formula) and "A11" not in str(formula)
    results = im.lambdify(SYMBOLS, [whole, formula, whole.diff(t1), formula.diff(t1)])(*values)
    assert relative_error(results[1], results[0]) < 1e-29
    assert relative_error(results[3], results[2]) < 1e-29


def test_a_factor_that_only_the_trend_sees():
    design = [(a, x), (a, b), (c, x), (d, b)]
    whole = im.expression(design, im.Model([t1, 0], trend=1))
    results = im.lambdify(SYMBOLS, [whole, sp.simplify(whole)])(*random_values(2))
    assert relative_error(*results) < 1e-29


def test_series_coefficients_and_derivatives_are_written_out():
    coefficient = im.series(PHASES["twin"](*SYMBOLS[2:]), im.Model([t1, t2]))[2]
    at = {t1: 0.128, t2: 0.00016, x: 0.767117}
    assert relative_error(sp.simplify(coefficient).evalf(20, at), "3.886781535233316333e-8") < 1e-18
    mixed = FIG_5.diff(x, t1)
    assert relative_error(sp.simplify(mixed).evalf(20, at), mixed.evalf(20, at)) < 1e-19
    assert sp.simplify(im.expression([-0.5, x, 0.5], im.Model(t1)).diff(x).subs(x, 0)) == 0


def test_eleven_points():
    design, model = im.example("eleven-point")
    formula = sp.simplify(im.expression(design, model))
    assert relative_error(formula.evalf(30), im.imspe(design, model, 35)) < 1e-29


def test_pieces_keep_clear_of_the_users_symbols():
    q, r = sp.symbols("q r")
    formula = sp.simplify(FIG_5.subs({x: q, t2: r}))
    assert formula.free_symbols == {q, r, t1} and not {q, r} & set(formula.pieces)
    plain = formula.body
    for symbol, definition in reversed(formula.pieces.items()):
        plain = plain.subs(symbol, definition)
    assert algebra.explicit(plain - formula) == 0


@pytest.mark.parametrize("kernel", ["gaussian", "matern32"])
@pytest.mark.parametrize("others", [("0.2", "0.4"), ("-0.2", "-0.1")])
def test_a_slope_where_only_the_correlations_are_symmetric(kernel, others):
    """The points are evenly spaced but off centre, so L has a reflection, and L′ and R do not."""
    place, model = sp.Symbol("place"), im.Model(1, kernel)
    slope = im.expression([place, *others], model).diff(place).subs(place, 0)
    expected = im.gradient([0, *others], model)[0, 0]
    assert relative_error(sp.simplify(slope).evalf(25), expected) < 1e-24


def test_the_written_out_angle_formula_of_two_sites():
    place, angle = sp.symbols("place angle")
    model = im.Model([1, 2])
    formula = sp.simplify(im.expression([(place, "0.2"), im.Twin((0, 0), angle=angle)], model))
    expected = im.imspe([("0.5", "0.2"), im.Twin((0, 0), angle="0.3")], model)
    assert relative_error(formula.subs({place: 0.5, angle: 0.3}).evalf(25), expected) < 1e-24
