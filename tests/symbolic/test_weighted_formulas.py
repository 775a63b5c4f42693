"""Formulas, series and LaTeX under a weight. `imspe` is the reference: quadrature checks it."""

import pickle

import oracle
import pytest
import sympy as sp
import weighted_oracle
from oracle import number, relative_error
from test_latex import overfull
from weighted_oracle import KINDS

import imspe_sym as im
from imspe_sym import algebra
from imspe_sym._model.kernels import THETA
from imspe_sym._problem.weighted import mass
from imspe_sym._symbolic.printing.weighted_equations import cases

theta, x, epsilon = sp.symbols("theta x epsilon", positive=True)
VALUES = {theta: sp.Rational(7, 10), x: sp.Rational(2, 5)}
CASES = [
    ("gaussian", "normal"),
    ("exponential", "triangular"),
    *(
        pytest.param(*case, marks=pytest.mark.slow)
        for case in [("matern32", "truncated normal"), ("gaussian", "exponential")]
    ),
]
each_case = pytest.mark.parametrize("kernel, kind", CASES)


@pytest.mark.slow
@each_case
def test_a_mirrored_design_gets_no_symmetry_that_the_weight_lacks(kernel, kind):
    model = im.Model(theta, kernel, weight=KINDS[kind].ours)
    expected = weighted_oracle.imspe([["-0.4"], ["0.4"]], ["0.7"], kernel, [KINDS[kind]])
    formula = im.expression([-x, x], model)
    short = sp.simplify(formula)
    for form in (formula, short, short.doit()):
        assert relative_error(form.subs(VALUES).evalf(30), expected) < 1e-24
    assert sp.sympify(sp.srepr(formula)) == formula == pickle.loads(pickle.dumps(formula))
    code = {}
    exec(algebra.export((theta, x), formula, "python"), code)
    assert code["imspe"](0.7, 0.4) == pytest.approx(float(expected), rel=1e-11)


def test_odd_integrals_vanish_only_under_an_even_weight():
    def slope_mean(weight):
        return im.matrices([im.Twin(0)], im.Model(theta, weight=weight), limit=True)[1][0, 2]

    assert slope_mean("norm(0, 0.5)") == 0
    assert abs(slope_mean("norm(0.25, 0.5)").subs(theta, 1).evalf()) > 0.1


def test_factors_that_differ_only_in_weight_keep_their_own_integrals():
    model, design = im.Model(theta, weight=["norm(0, 0.5)", "1 + x"]), [(x, x), (-x, -x)]
    expected = im.imspe([("0.4", "0.4"), ("-0.4", "-0.4")], model.replace(theta="0.7"))
    short = sp.simplify(im.expression(design, model))
    assert relative_error(short.subs(VALUES).evalf(30), expected) < 1e-28


@pytest.mark.slow
@each_case
def test_derivatives_in_theta(kernel, kind):
    model, step = im.Model(theta, kernel, weight=KINDS[kind].ours), sp.Rational(1, 10**15)
    slope = im.expression([0, "0.5"], model).diff(theta).subs(theta, 2).evalf(25)
    up, down = (number(im.imspe([0, "0.5"], model.replace(theta=2 + s), 45)) for s in (step, -step))
    assert relative_error(slope, (up - down) / number(2 * step)) < 1e-22


def test_a_derivative_in_theta_is_refused_where_the_rates_cancel():
    formula = im.expression([0], im.Model(theta, "exponential", weight="exp(-x)"))
    with pytest.raises(im.InputError, match="cancels"):
        formula.diff(theta).subs(theta, 1).evalf()


@pytest.mark.parametrize(
    "kernel, kind, center",
    [
        ("gaussian", "normal", "0"),
        ("exponential", "narrow uniform", "0.3"),
        ("exponential", "triangular", "1"),
        ("matern32", "narrow uniform", "0.3"),
    ],
)
@pytest.mark.slow
def test_series_in_h_on_a_break_and_on_the_boundary(kernel, kind, center):
    """The members straddle the break or the boundary, where the oracle has no trouble."""
    design, h = [["-0.6"], im.Cluster(center, [2, -1])], number("1e-5")
    model = im.Model(1, kernel, weight=KINDS[kind].ours)
    terms = im.series(design, model, 3)
    total = sum(number(sp.N(c, 35)) * h**power for power, c in terms.items())
    expected = weighted_oracle.imspe(design, [1], kernel, [KINDS[kind]], h=h, dps=40)
    assert abs(total - expected) < 1e3 * h**4
    assert im.check_cancellation(design, model).cancels


@pytest.mark.slow
def test_the_best_angle_under_a_lopsided_weight():
    model = im.Model([1, "0.5"], weight=["norm(0.25, 0.5)", "1 + x"])
    others = [("-0.7", 0), ("0.7", 0)]
    found = im.twin_angle([*others, im.Twin((0, 0), (0, 1))], model).values(20)
    best = float(found["best_angle"])
    limits = [im.imspe([*others, im.Twin((0, 0), angle=best + d)], model) for d in (0, -1e-4, 1e-4)]
    assert relative_error(found["best"], limits[0]) < 1e-18
    assert limits[0] < min(limits[1:]) and abs(sp.sin(2 * best)) > 1e-3


@each_case
def test_small_theta(kernel, kind):
    model, design = im.Model(epsilon, kernel, weight=KINDS[kind].ours), ["-0.7", "0.5"]
    terms = sp.series(im.expression(design, model), epsilon, 0, 3).removeO()
    expected = im.imspe(design, model.replace(theta="1e-12"))
    assert relative_error(terms.subs(epsilon, sp.Rational(1, 10**12)).evalf(30), expected) < 1e-10


@pytest.mark.slow
@pytest.mark.parametrize(
    "kernel, kind",
    [*CASES, ("gaussian", "even"), ("exponential", "even")],
)
def test_printed_closed_forms_match_quadrature(kernel, kind):
    even = weighted_oracle.Kind("laplace(0, 1)", lambda y: oracle.mp.exp(-abs(y)), (0,))
    kind = KINDS.get(kind, even)
    (factor,) = im.Model(THETA, kernel, weight=kind.ours).factors(1)
    density, rate = factor.weight, sp.Rational(7, 10)
    edges = [-1, *density.breaks, 1]
    for points, pieces, form in cases(factor, density):
        ends = [edges[j : j + 2] for j in pieces] or [(-1, 1)] * len(points)
        at = [low + (high - low) * sp.Rational(i, 3) for i, (low, high) in enumerate(ends, 1)]
        found = form.doit().subs({THETA: rate, **dict(zip(points, at, strict=True))}) / mass(
            density
        )
        one, places = number(1), tuple(map(number, at))
        expected = weighted_oracle.mean(kernel, kind, number(rate), places, 0, -one, one, 30)
        assert relative_error(found, expected) < 1e-24


def test_t_plus_is_printed_only_for_an_even_weight():
    assert r"\mathcal{T}" in algebra.weighted_equations("gaussian", "norm(0, 0.5)")
    assert r"\mathcal{T}" not in algebra.weighted_equations("gaussian", "norm(0.25, 0.5)")
    with pytest.raises(im.InputError, match="uniform"):
        algebra.weighted_equations("gaussian", "uniform(-1, 2)")


@pytest.mark.slow
def test_latex_fits_the_page(tmp_path):
    model = im.Model([theta, epsilon], weight="norm(0, 0.4)")
    parts = [
        algebra.definitions(im.expression([(-x, 0), (x, 0), im.Twin((0, 0), (0, 1))], model)),
        algebra.weighted_equations("gaussian", "expon(0, 0.5)", (0, 3)),
        algebra.weighted_equations("exponential", KINDS["triangular"].ours),
        algebra.weighted_equations("matern32", KINDS["normal"].ours),
    ]
    assert "I_{w,1}" in parts[0] and overfull(parts, tmp_path) == []
