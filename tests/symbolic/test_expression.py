"""Symbolic results: substitution, differentiation, printing and evaluation."""

import mpmath
import pytest
import sympy as sp
from oracle import KERNELS, mp, number, relative_error

import imspe_sym as im
from imspe_sym import algebra

t1, t2, x, phi = sp.symbols("theta1 theta2 x phi")
DESIGN, MODEL = im.example("four-point")
AT = {t1: sp.Rational(7, 10), t2: sp.Rational(3, 2), x: sp.Rational(3, 5), phi: sp.Rational(2, 5)}


def design_at(x, phi):
    return [(-x, 0), (x, "0.1"), im.Twin((0, 0), angle=phi)]


def numeric(kernel, at):
    return number(im.imspe(design_at(at[x], at[phi]), im.Model([at[t1], at[t2]], kernel), 55))


@pytest.mark.parametrize("kernel", KERNELS[:4])
def test_subs_diff_evalf_and_lambdify(kernel):
    formula = im.expression(design_at(x, phi), im.Model([t1, t2], kernel))
    expected = numeric(kernel, AT)
    assert relative_error(formula.subs(AT).evalf(30), expected) < 1e-29
    assert relative_error(im.lambdify(list(AT), formula, 40)(*AT.values()), expected) < 1e-40
    step = sp.Rational(1, 10**20)
    for symbol in (t1, x, phi):
        above, below = (numeric(kernel, AT | {symbol: AT[symbol] + s}) for s in (step, -step))
        slope = im.lambdify(list(AT), formula.diff(symbol))(*AT.values())
        assert abs(number(slope) - (above - below) / (2 * number(step))) < 1e-28


@pytest.mark.parametrize("kernel", KERNELS[:3])
def test_unfolding_keeps_the_value(kernel):
    formula = im.expression([x, im.Twin("0.2")], im.Model(t1, kernel))
    explicit = formula.doit()
    assert {type(f) for f in explicit.atoms(sp.Function)} <= {sp.exp, sp.erf, sp.Piecewise}
    for position in (0.6, -0.6):
        expected = im.imspe([position, im.Twin("0.2")], im.Model(0.7, kernel))
        for form in (explicit, formula):
            assert sp.lambdify((t1, x), form, "mpmath")(0.7, position) == pytest.approx(
                float(expected), rel=1e-10
            )
    assert r"\begin{matrix}" in sp.latex(algebra.unfold(formula)) and "I_{2}" in sp.latex(
        algebra.unfold(formula)
    )


def test_the_formula_stays_short():
    formula = im.expression(design_at(x, phi), im.Model([t1, t2]))
    assert len(sp.latex(formula)) < 700 and formula.has(sp.cos(phi))
    assert sp.pretty(formula) and "A11(theta1, theta2, x)" in str(formula)


def test_floats_are_substituted_exactly():
    formula = im.expression([(-x, 0), (x, 0), DESIGN.clusters[0]], im.Model([t1, t2]))
    floats = {t1: 0.128, t2: 0.00016, x: 0.767117}
    for value in (
        formula.subs(floats).evalf(35),
        formula.evalf(35, subs=floats),
        formula.xreplace(floats).evalf(35),
    ):
        assert relative_error(value, im.imspe(DESIGN, MODEL, 40)) < 1e-34


def test_theta_zero_and_a_symbolic_nugget():
    formula = im.expression([(0, 0), (x, 1)], im.Model([1, t2], "matern32", nugget=t1))
    expected = im.imspe([0, "0.5"], im.Model(1, "matern32", nugget="0.1"))
    assert relative_error(formula.subs({t2: 0, x: 0.5, t1: 0.1}).evalf(30), expected) < 1e-29
    assert relative_error(im.lambdify((t1, t2, x), formula)(0.1, 0, 0.5), expected) < 1e-29


def test_the_second_derivative_on_a_kink():
    left, _ = im.matrices([0, x], im.Model("1/3", "matern32"))
    for form in (left[1, 2], left[1, 2].doit()):
        assert form.diff(x, 2).subs(x, 0).doit() == -1


def test_series_with_symbols_holds_where_coordinates_meet():
    model = im.Model([1, 2], "exponential")
    general = im.series([(x, "0.5"), im.Twin((0, 0), (1, 2))], model, 1)[1]
    special = im.series([(0, "0.5"), im.Twin((0, 0), (1, 2))], model, 1)[1]
    assert relative_error(general.subs(x, 0).evalf(25), special.evalf(25)) < 1e-24


def test_matrices_give_the_imspe():
    model = im.Model(["0.5", 2], trend=1, nugget="0.01")
    design = [(0, 0), (1, 0), (0, "0.5"), (0, 0)]
    left, right = (m.evalf(50) for m in im.matrices(design, model))
    assert relative_error(1 - (left.inv() * right).trace(), im.imspe(design, model, 45)) < 1e-44
    left, right = (m.evalf(50) for m in im.matrices(DESIGN, MODEL, limit=True))
    assert relative_error(1 - (left.inv() * right).trace(), im.imspe(DESIGN, MODEL, 45)) < 1e-40


@pytest.mark.parametrize("kernel", ["gaussian", "matern32"])
def test_best_and_worst_angles(kernel):
    lone, model = [("-0.6", "0.3"), ("0.7", "-0.5")], im.Model([1, "0.5"], kernel)
    found = im.twin_angle([*lone, im.Twin(("0.1", "0.2"), (1, 0))], model).values(25)

    def at(angle):
        return number(im.imspe([*lone, im.Twin(("0.1", "0.2"), angle=angle)], model))

    assert relative_error(found["best"], at(found["best_angle"])) < 1e-24
    assert relative_error(found["worst"], at(found["worst_angle"])) < 1e-24
    assert all(found["best"] < at(k / 4) < found["worst"] for k in range(13))
    merged = number(im.imspe([*lone, ("0.1", "0.2")], model))
    assert relative_error(found["jump"], merged - number(found["best"])) < 1e-24


def test_the_angle_may_not_matter():
    for model in (im.Model(1), im.Model([1, 2], "exponential")):
        profile = im.twin_angle([im.Twin((0, 0), (1, 2))], model)
        assert profile.best_angle is None
        assert (
            relative_error(profile.values()["worst"], im.imspe([im.Twin((0, 0), (1, 2))], model))
            < 1e-14
        )


def test_lambdify_survives_cancellation_and_hostile_names():
    name = sp.Symbol("__import__('os').getpid()")
    function = im.lambdify(name, (sp.exp(name) - 1 - name) / name**2, 20)
    assert isinstance(function(1), mpmath.mpf)
    assert relative_error(function("1e-300"), "0.5") < 1e-20
    assert (
        relative_error(im.lambdify(x, sp.besselj(0, x), 40)(0.1), mp.besselj(0, number("0.1")))
        < 1e-40
    )
    assert im.lambdify([x], [x, sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1])(2) == [2, 0]


def test_tiny_results_are_not_taken_for_zero():
    assert relative_error(im.lambdify(x, sp.exp(x) - 1 - x)("1e-900"), "5e-1801") < 1e-29
    design, model = ["-0.5", "0.1", "0.75"], im.Model("1e-500")
    expected = im.imspe(design, model)
    assert relative_error(im.expression(design, model).evalf(30), expected) < 1e-29
    assert all(0.001 < abs(slope) / expected < 100 for slope in im.gradient(design, model).flat)
