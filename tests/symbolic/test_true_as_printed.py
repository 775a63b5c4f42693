"""Printed equations, read back with nothing but their own definitions."""

import io
import pickle
import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from latex_reader import Page

import imspe_sym as im
from imspe_sym.algebra import definitions, equations, unfold, weighted_equations

x, theta = sp.symbols("x theta", positive=True)
AT = {"x": mpmath.mpf(0.375), "theta": mpmath.mpf(1.5)}
OWN = [
    "(1 + 2*theta*r)*exp(-2*theta*r)",
    "(1 + theta*r/5 + (theta*r)^2/75)*exp(-theta*r/5)",
    "(exp(-theta*r) + exp(-3*theta*r))/2",
    "(1 - 2*theta*r^2)*exp(-theta*r^2/4)",
    "(1 + (1 + theta)*r)*exp(-(1 + theta)*r)",
]
DECIMAL = re.compile(r"[0-9]*\.[0-9]+")


def exactly(expr):
    return pytest.approx(float(expr.evalf(subs={x: 0.375, theta: 1.5})), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["gaussian", "exponential", "matern52", *OWN])
def test_a_kernels_closed_forms_equal_its_integrals(kernel):
    latex = equations(kernel)
    page, at = Page(latex), {"a": mpmath.mpf(-0.25), "b": mpmath.mpf(0.5), **AT}
    integrals, closed_forms = page.equations[1:3], page.equations[-2:]
    for (_, integral), (_, closed_form) in zip(integrals, closed_forms, strict=True):
        assert page.value(closed_form, **at) == pytest.approx(page.value(integral, **at), rel=1e-9)
    assert not DECIMAL.search(latex)


@pytest.mark.parametrize(
    ("kernel", "weight"),
    [("gaussian", "norm(1/5, 1/2)"), ("exponential", "expon(-1, 1/5)"), (OWN[0], "beta(2,2,-1,2)")],
)
def test_weighted_closed_forms_equal_their_integrals(kernel, weight):
    latex = weighted_equations(kernel, weight)
    page = Page(latex.replace(r"\frac1Z", r"\frac{1}{Z}"))
    at = {"a": mpmath.mpf(-0.25), "b": mpmath.mpf(0.5), "theta": AT["theta"]}
    _, (_, integral, mass), _, *integrals = page.equations[:5]
    assert page.value(mass, **at) == pytest.approx(page.value(integral, **at), rel=1e-9)
    for (_, integral), (_, closed_form) in zip(integrals, page.equations[-2:], strict=True):
        expected = page.value(f"Z {integral}", **at)
        assert page.value(closed_form, **at) == pytest.approx(expected, rel=1e-9)
    assert not DECIMAL.search(latex)


def pair(model):
    return im.expression([x, "-1/2"], model)


PLAIN, IMSPE = im.Model(theta), r"\mathrm{IMSPE}"
SLOPE = rf"\frac{{\partial}}{{\partial x}} {IMSPE}"
CASES = {
    "plain": (IMSPE, lambda: pair(PLAIN)),
    "short": (IMSPE, lambda: sp.simplify(pair(PLAIN))),
    "slope": (SLOPE, lambda: im.expression([x, -x], im.Model(1)).diff(x)),
    "short slope": (SLOPE, lambda: sp.simplify(im.expression([x], PLAIN)).diff(x)),
    "in theta": (SLOPE.replace(" x", r" \theta"), lambda: im.expression([0], PLAIN).diff(theta)),
    "trend": (IMSPE, lambda: pair(im.Model(theta, "matern32", domain=(-1, 2), trend=1))),
    "weight": (IMSPE, lambda: pair(im.Model(theta, "exponential", weight="triang(0.3, -1, 2)"))),
    "kernels": (IMSPE, lambda: im.expression([(x, x)], im.Model(1, ["gaussian", "matern32"]))),
    "domains": (IMSPE, lambda: im.expression([(x, x)], im.Model(1, domain=[(0, 1), (0, 2)]))),
    "two models": ("F", lambda: pair(PLAIN) - pair(im.Model(theta, "exponential"))),
    "multiple": ("F", lambda: 2 * pair(PLAIN)),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_definitions_stand_alone(case):
    name, make = CASES[case]
    expr = make()
    page = Page(definitions(expr))
    left, right = page.equations[0]
    assert left == name and page.value(right, **AT) == exactly(expr)


def test_a_given_name_is_kept():
    assert definitions(pair(PLAIN).diff(x), "g'").count("g' &=") == 1


@pytest.mark.parametrize(
    "options",
    [
        {"kernel": ["gaussian", "matern32"]},
        {"domain": [(0, 1), (0, 2)]},
        {"weight": ["norm(0, 1)", "norm(0, 2)"]},
    ],
)
def test_different_functions_have_different_names(options):
    entry = im.matrices([(x, x)], im.Model([1, 2], **options))[1][0, 1]
    for show in (str, sp.latex):
        assert len({show(factor).partition("(")[0] for factor in entry.args}) == 2


def test_different_traces_have_different_names():
    latex = definitions(unfold(im.expression([0], PLAIN) - im.expression([1], PLAIN)))
    lefts = re.findall(r"^(.*) &=", latex, re.MULTILINE)
    assert len(lefts) == len(set(lefts)) > 6


def test_reports_define_their_functions():
    twin = [im.Twin((x, 0), (1, 0))]
    for report in (im.series, im.check_cancellation, im.twin_angle):
        page = Page(report(twin, PLAIN).latex())
        assert page.function("I_{2}") and page.function("k")


@pytest.mark.slow
@pytest.mark.parametrize("written", [0.3, "0.3", "3e-1", np.float32(0.3), sp.Float(0.3)])
def test_a_number_prints_as_it_was_written(written):
    def decimals(expr):
        return set(DECIMAL.findall(definitions(expr)))

    for fraction in ("3/10", Fraction(3, 10), sp.Rational(3, 10)):
        assert decimals(im.expression([fraction, "1/2"], PLAIN)) == set()
        assert decimals(im.expression([x, 0], PLAIN).subs(theta, sp.Rational(fraction))) == set()
    design = im.Design([im.Twin(written), "1/2"])
    for expr in (
        im.expression(design, PLAIN),
        im.expression(design.merged(), PLAIN),
        im.expression([x, "1/2"], im.Model(written).replace(trend=1)),
        sp.simplify(im.expression([x, "1/2"], PLAIN).subs(x, float(str(written)))),
    ):
        assert "0.3" in decimals(pickle.loads(pickle.dumps(expr)))
        assert "0.5" not in decimals(expr) and r"\frac{3}{10}" not in definitions(expr)


def test_decimals_come_from_files_kernels_and_weights():
    design = im.read_design(io.StringIO("a;b\n0,5;1/4\n"))
    assert set(DECIMAL.findall(definitions(im.expression(design, PLAIN)))) == {"0.5"}
    assert "0.5 e" in equations("0.5*exp(-theta*r) + exp(-2*theta*r)/4 + exp(-3*theta*r)/4")
    assert r"\le 0.5" in weighted_equations("exponential", "x", domain=(0, 0.5))


def test_fractions_stay_beside_decimals():
    latex = definitions(im.expression([0.5, 0.1], im.Model("3/10", "exponential")))
    assert r"\left(0.5; \frac{3}{10}\right)" in latex and "0.5 q" not in latex
    assert r"\frac{3" not in equations("(1 + 0.3*theta*r)*exp(-0.3*theta*r)")


def test_a_users_symbol_keeps_its_own_meaning():
    h, phi = sp.Symbol("h", positive=True), sp.Symbol("phi", real=True)
    assert r"O(\delta^{3})" in im.series([im.Twin(0)], im.Model(h)).latex()
    assert im.twin_angle([(phi, 1), im.Twin((0, 0), (0, 1))], PLAIN).angle.name == "psi"
    with pytest.raises(im.InputError, match="Rename"):
        im.matrices([h, im.Twin(0)], PLAIN)
