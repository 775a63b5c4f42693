"""SymPy's own functions on our expressions: the right result, or an error that names a remedy."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from oracle import relative_error

import imspe_sym as im
from imspe_sym import algebra

theta, t1, t2, x, t, r = sp.symbols("theta theta1 theta2 x t r")
TWIN = im.expression([im.Twin(0)], im.Model(theta))
FIG_5 = im.expression([(-x, 0), (x, 0), im.Twin((0, 0), (0, 1))], im.Model([t1, t2]))
PAPER = {t1: 0.128, t2: 0.00016}
TURNS_SMOOTH = im.Kernel((1 + theta * r) * sp.exp(-r), r, theta)
FORMS = pytest.mark.parametrize("form", [sp.S, sp.simplify], ids=["trace", "formula"])


def fig_5(theta1, theta2, x):
    return im.imspe([(-x, 0), (x, 0), im.Twin((0, 0), (0, 1))], im.Model([theta1, theta2]), 35)


@FORMS
def test_limits_and_series_in_theta(form):
    twin = form(TWIN)
    assert sp.limit(twin, theta, 0) == 0 and sp.limit(twin / theta**2, theta, 0) == sp.S("3/5")
    assert sp.series(twin, theta, 0, 4).removeO() == 3 * theta**2 / 5 - 11 * theta**3 / 21
    assert sp.limit(twin, theta, sp.oo) == 2
    near = sp.series(twin, theta, 1, 3).removeO().subs(theta, sp.S("10001/10000")).evalf(25)
    assert 0 < relative_error(near, im.imspe([im.Twin(0)], im.Model("1.0001"))) < 1e-11


@FORMS
@pytest.mark.parametrize("kernel", ["gaussian", "exponential", "matern32"])
def test_the_limit_of_two_points_is_the_twin(form, kernel):
    apart = form(im.expression([-x, x], im.Model(1, kernel)))
    expected = im.imspe([im.Twin(0)], im.Model(1, kernel))
    assert relative_error(sp.limit(apart, x, 0).evalf(25), expected) < 1e-24


def test_limits_of_entries_and_from_each_side_of_a_kink():
    right = im.matrices([im.Twin(0)], im.Model(theta))[1]
    assert sp.limit(right[1, 1], algebra.h, 0) == im.matrices([0], im.Model(theta))[1][1, 1]
    slope = im.expression([(x, 0), (0, 0.5)], im.Model(1, "exponential")).diff(x)
    for side, near in (("+", 1e-30), ("-", -1e-30)):
        found = sp.limit(slope, x, 0, side).evalf(25)
        assert relative_error(found, slope.subs(x, near).evalf(25)) < 1e-24


def test_a_term_that_symmetry_removes_does_not_lead():
    formula = im.expression([-0.5, x, 0.5], im.Model(1))
    found = sp.limit(formula.diff(x) / x, x, 0).evalf(25)
    assert relative_error(found, formula.diff(x, 2).subs(x, 0).evalf(25)) < 1e-24


def test_one_theta_may_vanish_in_a_large_design():
    design = im.example("eleven-point")[0].points
    limit = sp.limit(im.expression(design, im.Model([2, t], "matern32", nugget="0.1")), t, 0)
    expected = im.imspe(design, im.Model([2, 0], "matern32", nugget="0.1"))
    assert relative_error(limit.evalf(25), expected) < 1e-24


@FORMS
def test_nsolve_at_any_precision(form):
    root = sp.nsolve(form(FIG_5).diff(x).subs(PAPER), x, 0.7, prec=40)
    assert relative_error(root, "0.767117988374432278982820033250") < 1e-29
    slopes = [form(im.expression([x, t], im.Model(1))).diff(s) for s in (x, t)]
    first, _ = sp.nsolve(slopes, [x, t], [0.5, -0.5], prec=30)
    assert relative_error(first, "0.54798484218669549986071441619") < 1e-28


@pytest.mark.parametrize(
    "expr",
    [
        TWIN,
        sp.simplify(FIG_5),
        FIG_5.diff(x),
        im.series([im.Twin(x)], im.Model(t, TURNS_SMOOTH), 1)[1],
        algebra.S(algebra.integral("matern32", theta, x), x),
    ],
    ids=["trace", "formula", "derivative", "own kernel", "operator"],
)
def test_text_and_pickles_give_the_expression_back(expr):
    assert sp.sympify(sp.srepr(expr)) == expr == pickle.loads(pickle.dumps(expr))


@FORMS
@pytest.mark.parametrize(
    "change",
    [
        *(sp.expand, sp.factor, sp.cancel, sp.together, sp.powsimp, sp.trigsimp, sp.radsimp),
        *(sp.nsimplify, sp.nfloat, sp.expand_complex, sp.re, sp.conjugate, sp.simplify, sp.refine),
    ],
)
def test_rewriting_keeps_the_value(form, change):
    found = change(3 * form(TWIN) + 1).subs(theta, 1).evalf()
    assert relative_error(found, 3 * float(im.imspe([im.Twin(0)], im.Model(1))) + 1) < 1e-14


@FORMS
def test_sympys_lambdify_survives_cancellation(form):
    at = (1e-4, 1.25e-7, 0.767117)
    for module in ("numpy", "math", "mpmath"):
        assert (
            relative_error(sp.lambdify((t1, t2, x), form(FIG_5), module)(*at), fig_5(*at)) < 1e-15
        )
    with mpmath.workdps(30):
        found = sp.lambdify((t1, t2, x), form(FIG_5), "mpmath")(*at)
    assert relative_error(found, fig_5(*at)) < 1e-29


def test_sympys_lambdify_on_arrays():
    thetas, places = np.array([[1e-4], [0.1], [3]]), np.linspace(0, 1, 24)
    found = sp.lambdify((t1, x), FIG_5.subs(t2, t1 / 800))(thetas, places)
    assert found.shape == (3, 24) and np.isnan(found[:, 0]).all()
    for (theta1,), row in zip(thetas, found, strict=True):
        for j in (1, 12, 23):
            assert relative_error(row[j], fig_5(theta1, theta1 / 800, places[j])) < 1e-7


def test_float_code_comes_with_a_warning():
    for printer in (sp.ccode, sp.fcode, sp.pycode):
        with pytest.warns(algebra.CancellationWarning, match="imspe_sym.lambdify"):
            code = printer(TWIN)
    found = eval(code, {"math": __import__("math"), "theta": 1.0})
    assert relative_error(found, im.imspe([im.Twin(0)], im.Model(1))) < 1e-14
    with pytest.warns(algebra.CancellationWarning, match="cse"):
        sp.lambdify((t1, t2, x), FIG_5, cse=True)
    with pytest.raises(im.InputError, match=r"algebra\.export"):
        sp.ccode(im.expression(im.example("eleven-point")[0], im.Model([t1, t2])))


@FORMS
@pytest.mark.parametrize(
    ("design", "model", "special"),
    [
        ([im.Twin((0, 0), (1, 1))], lambda t: im.Model([t, 1], ["exponential", "gaussian"]), 0),
        ([im.Twin(0)], lambda t: im.Model(t, TURNS_SMOOTH), 1),
        ([im.Cluster(0, [-1, 0, 1])], lambda t: im.Model(t, TURNS_SMOOTH), 1),
        ([im.Twin(0)], lambda t: im.Model(1, nugget=t), 0),
    ],
)
def test_no_value_where_the_limit_jumps(form, design, model, special):
    formula = form(im.expression(design, model(t)))
    assert relative_error(im.lambdify(t, formula)(0.5), im.imspe(design, model(0.5), 35)) < 1e-29
    for evaluate in (im.lambdify(t, formula), lambda value: formula.subs(t, value).evalf()):
        with pytest.raises(im.InputError, match=r"imspe\(\)"):
            evaluate(special)
    assert formula.doit().subs(t, special) is sp.nan
    nearby = im.imspe(design, model(special + sp.Rational(1, 10**30) * (-1) ** special))
    assert relative_error(sp.limit(formula, t, special).evalf(25), nearby) < 1e-24


@FORMS
def test_a_singular_matrix_is_named_at_once(form):
    formula = form(im.expression([(x, 0), ("0.1", 1), (1, 1)], im.Model([1, t], "matern32")))
    with pytest.raises(im.InputError, match="singular"):
        im.lambdify((x, t), formula)(0.1, 0)


def test_a_special_value_that_changes_nothing_is_allowed():
    design = [im.Twin((0, 0), (1, 1))]
    formula = im.expression(design, im.Model([t, 1], "exponential"))
    expected = im.imspe(design, im.Model([0, 1], "exponential"), 35)
    assert relative_error(im.lambdify(t, formula)(0), expected) < 1e-29


@FORMS
def test_floats_are_exact_inside_a_larger_expression(form):
    formula = form(im.expression([(x, 0), ("0.1", "1e-17")], im.Model([1, 2])))
    expected = im.imspe([("0.1", 0), ("0.1", "1e-17")], im.Model([1, 2]))
    for digits in (5, 20):
        found = (2 * formula).evalf(digits, subs={x: 0.1}) / 2
        assert relative_error(found, expected) < 10 ** (1 - digits)


def test_a_tail_is_not_taken_for_zero():
    with mpmath.workdps(40):
        tail = mpmath.erfc(60)
        assert relative_error(im.lambdify(x, 1 - sp.erf(x))(60), tail) < 1e-29
        assert relative_error(im.lambdify(x, (1 - sp.erf(x)) ** 3)(60), tail**3) < 1e-29
        assert relative_error(im.lambdify(x, 1 - sp.tanh(x))(2000), 2 * mpmath.exp(-4000)) < 1e-29
        small = im.lambdify(x, sp.log(1 + sp.exp(-x)))(5000)
        assert relative_error(small, mpmath.exp(-5000)) < 1e-29
        slope = im.lambdify(x, im.expression([x], im.Model(10**4)).diff(x))(0.25)
        assert relative_error(slope, mpmath.exp(-5625)) < 1e-29
    with pytest.raises(im.PrecisionError):
        im.lambdify(x, 1 - sp.erf(x))(6000)


def test_a_huge_domain():
    model = im.Model(1, domain=(0, "1e5000"), trend=1)
    formula = im.expression([x, 1, 2], model)
    assert relative_error(formula.subs(x, 5).evalf(25), im.imspe([5, 1, 2], model)) < 1e-24


def test_the_angle_formula_matches_factors_by_name():
    design = im.Design([("0.5", "0.2"), im.Twin((0, 0), (0, 1))], names=["b", "a"])
    named, placed = (im.twin_angle(design, im.Model(t)) for t in ({"a": 1, "b": 5}, [5, 1]))
    assert str(named.values(15)) == str(placed.values(15))


def test_the_symbols_of_a_node_cannot_be_changed_from_outside():
    FIG_5.free_symbols.clear()
    assert FIG_5.free_symbols == {t1, t2, x}
