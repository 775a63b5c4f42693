"""SymPy's solvers on our expressions: the roots, or an error that names a remedy."""

import pickle

import pytest
import sympy as sp
from oracle import relative_error

import imspe_sym as im
from imspe_sym import algebra

theta, x, y = sp.symbols("theta x y")
PAIR = im.expression([-x, x], im.Model(theta))
POINTS, MODEL = [(0.5, 0.1), (-0.3, 0.6)], im.Model([1, 2])
FORMS = pytest.mark.parametrize("form", [sp.S, sp.simplify], ids=["trace", "formula"])


def turning(angle):
    return [*POINTS, im.Twin((0, 0), angle=angle)]


@FORMS
def test_an_unknown_inside_the_integrals_is_refused(form):
    pair, single = form(PAIR), form(im.expression([0], im.Model(theta)))
    for equation, unknown in [
        (pair.diff(x), x),
        (pair - sp.S("1/10"), theta),
        (pair - x, x),
        (pair - single, theta),
        (pair * (x - 1), x),
        ([pair - x, pair.diff(theta) - theta], [x, theta]),
    ]:
        with pytest.raises(im.InputError, match="nsolve"):
            sp.solve(equation, unknown)


def test_the_set_solvers_give_no_false_empty_answer():
    with pytest.raises(im.ImspeError, match="nsolve"):
        sp.solveset(PAIR.diff(x), x)
    with pytest.raises(im.ImspeError, match="nsolve"):
        sp.nonlinsolve([PAIR.diff(x), PAIR - sp.S("1/10")], [x, theta])


@FORMS
def test_an_imspe_may_be_a_constant_of_the_equation(form):
    (root,) = sp.solve(2 * y - form(PAIR), y)
    found = 2 * root.subs({x: sp.S.Half, theta: 1}).evalf(20)
    assert relative_error(found, im.imspe([-0.5, 0.5], im.Model(1))) < 1e-19


def test_the_best_and_worst_angles():
    slope = im.expression(turning(x), MODEL).diff(x)
    extremes = im.twin_angle(turning(0), MODEL).values(25)
    roots = sorted(root.evalf(25) for root in sp.solve(slope, x))
    expected = sorted(extremes[name] for name in ("best_angle", "worst_angle"))
    assert len(roots) == 2
    for root, angle in zip(roots, expected, strict=True):
        assert abs(sp.sin(root - sp.Float(str(angle), 25))) < 1e-23


@pytest.mark.slow
def test_a_long_formula_in_the_angle_is_left_to_nsolve():
    slope = sp.simplify(im.expression(turning(x), MODEL)).diff(x)
    with pytest.raises(im.InputError, match="twin_angle"):
        sp.solve(slope, x)
    best = im.twin_angle(turning(0), MODEL).values(25)["best_angle"]
    assert relative_error(sp.nsolve(slope, x, 1, prec=25), best) < 1e-23


def test_the_angles_of_a_symmetric_design_are_the_axes():
    design = [(-y, 0), (y, 0), im.Twin((0, 0), angle=x)]
    assert sp.solve(im.expression(design, im.Model([theta, 2])).diff(x), x) == [0, sp.pi / 2]


@pytest.mark.slow
def test_the_angles_at_which_a_value_is_reached():
    angle = sp.Symbol("phi", positive=True)
    limit, extremes = (
        im.expression(turning(angle), MODEL),
        im.twin_angle(turning(0), MODEL).values(),
    )
    target = sp.Rational(f"{(extremes['best'] + extremes['worst']) / 2:.3f}")
    roots = [root.evalf(25) for root in sp.solve(sp.Eq(limit, target), angle)]
    assert len(roots) == 2 and min(roots) > 0
    for root in roots:
        assert relative_error(im.imspe(turning(str(root)), MODEL), target) < 1e-22
    assert sp.solve(limit - 5, angle) == []


@FORMS
def test_the_nugget_that_gives_a_value(form):
    nugget = sp.Symbol("g", positive=True)
    limit = form(im.expression([-0.5, 0.5], im.Model(1, "matern32", nugget=nugget)))
    (root,) = sp.solve(limit - sp.S.Half, nugget)
    model = im.Model(1, "matern32", nugget=str(root.evalf(25)))
    assert relative_error(im.imspe([-0.5, 0.5], model), "0.5") < 1e-23
    assert sp.sympify(sp.srepr(root)) == root == pickle.loads(pickle.dumps(root))
    assert "I_{2}" in algebra.equation("g", root)
    assert relative_error(root.doit().evalf(20), root.evalf(20)) < 1e-18


def test_an_operator_is_unfolded():
    assert sp.solve(algebra.TPlus(x**2 + x, x) - 8, x) == [-2, 2]
