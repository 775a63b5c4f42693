"""Series where θ tends to ∞, where points merge, and where θ tends to 0 under a weight."""

import pytest
import sympy as sp
from oracle import relative_error

import imspe_sym as im

t, x = sp.symbols("t x", positive=True)
a, b = sp.symbols("a b", real=True)


@pytest.mark.parametrize(
    ("design", "options"),
    [
        (lambda a, b: [a, b], {}),
        (lambda a, b: [a, b, 5], {"kernel": "matern52", "trend": 1}),
        (lambda a, b: [im.Twin(a), 2], {"kernel": "matern32"}),
        (lambda a, b: [a, a, b], {"kernel": "exponential", "nugget": "0.1"}),
    ],
)
def test_large_theta(design, options):
    def model(theta):
        return im.Model(theta, domain=(2, 5), **options)

    terms = sp.series(im.expression(design(a, b), model(t)), t, sp.oo, 2).removeO()
    at = {a: sp.S("12/5"), b: sp.S("9/2"), t: 10**12}
    expected = im.imspe(design(at[a], at[b]), model(at[t]), 30)
    assert relative_error(terms.subs(at).evalf(30), expected) < 1e-21


def test_one_theta_of_fig_5_may_grow():
    design = [(-x, 0), (x, 0), im.Twin((0, 0), (0, 1))]
    assert sp.limit(im.expression(design, im.Model([t, 2])), t, sp.oo) == sp.S("4/3")


@pytest.mark.slow
def test_a_limit_that_only_the_tails_decide_names_a_remedy():
    with pytest.raises(im.ImspeError, match="lambdify"):
        sp.limit(im.expression([-x, x], im.Model(t)).diff(x), t, sp.oo)


@pytest.mark.parametrize("kernel", ["gaussian", "exponential"])
def test_merged_points_leave_no_terms_that_cancel(kernel):
    model = im.Model(1, kernel)
    found = sp.limit(im.expression([a, b], model), a, b)
    assert sp.expand(found - sp.simplify(im.expression([im.Twin(b)], model)).body) == 0


def test_a_series_does_not_name_a_symbol_that_it_does_not_have():
    terms = sp.series(im.expression([a, 0.5], im.Model(1)), a, 0, 3)
    assert "a**2*(1 - tr(L^-1 R))''/2" in str(terms) and "partial" not in sp.latex(terms)


def test_sides_are_shown_only_on_a_kink():
    text = im.series([im.Twin(0), "0.5"], im.Model(t, "exponential", trend=1), order=1).text()
    assert "0.5+0" not in text and "0+0" in text and "/(6*t)" in text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "kernel", "weight", "order"),
    [
        (lambda a: [0.1, a, 0.8], "gaussian", "norm(0.2, 0.5)", 4),
        (lambda a: [a], "exponential", "1 - abs(x)", 2),
        (lambda a: [a], "exponential", "exp(-2*x)", 2),
        (lambda a: [im.Twin(a)], "matern52", "triang(0.3, -1, 2)", 3),
    ],
)
def test_small_theta_under_a_weight(design, kernel, weight, order):
    formula = im.expression(design(a), im.Model(t, kernel, weight=weight))
    terms, theta = sp.series(formula, t, 0, order).removeO(), sp.Rational(1, 10**16)
    assert len(terms.atoms(sp.Piecewise)) <= 1
    for place in (sp.S("-3/5"), sp.S("1/3")):
        expected = im.imspe(design(place), im.Model(theta, kernel, weight=weight), 20)
        assert relative_error(terms.subs({a: place, t: theta}).evalf(20), expected) < 1e-13


def test_a_weights_mass_cancels():
    formula = im.expression([0.1, 0.3, 0.8], im.Model(t, weight="norm(0.2, 0.5)"))
    # The mass is a sum of two erf, and no erf should be left in a numerator.
    factors = [f for product in sp.series(formula, t, 0, 4).atoms(sp.Mul) for f in product.args]
    assert any(f.has(sp.erf) for f in factors) and not any(isinstance(f, sp.erf) for f in factors)
