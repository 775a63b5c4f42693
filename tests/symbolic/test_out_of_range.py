"""Arguments that `imspe` would not take: the other routes give the true value, or refuse."""

import numpy as np
import oracle
import pytest
import sympy as sp

import imspe_sym as im

x, t = sp.symbols("x t", real=True)
PLAIN = im.expression([x], im.Model(1))


def test_a_point_outside_the_domain():
    function = sp.lambdify(x, im.expression([x], im.Model(1, "matern32")))
    expected = float(oracle.imspe([(2,)], [1], ["matern32"]))
    assert function(2.0) == pytest.approx(expected, rel=1e-14) == pytest.approx(1.64180, abs=1e-5)
    assert (function(np.full(64, 2.0)) == function(2.0)).all()


def test_a_long_array_reads_its_numbers_as_a_short_one_does():
    function = sp.lambdify(x, PLAIN)
    for count in (1, 64):
        assert function(np.full(count, 0.1, "f4")) == pytest.approx(function(0.1), rel=1e-13)
        assert np.isnan(function(np.full(count, np.inf))).all()
    far = sp.lambdify(x, im.expression([x], im.Model(1, weight="norm(9, 0.1)")))
    assert far(np.zeros(64)) == pytest.approx(far(0), rel=1e-7)


@pytest.mark.parametrize("kernel", ["gaussian", "exponential", "matern32"])
@pytest.mark.parametrize("side", [1, -1])
def test_a_point_that_runs_off(kernel, side):
    assert sp.limit(im.expression([x], im.Model(1, kernel)), x, side * sp.oo) == 2
    pair = sp.simplify(im.expression([x, 0.5], im.Model(1, kernel)))
    far = pair.subs(x, side * 100).evalf()
    assert sp.limit(pair, x, side * sp.oo).evalf() == pytest.approx(far, rel=1e-14)


def test_limits_that_depend_on_how_it_runs_off():
    formula = im.expression([x], im.Model(t, "exponential"))
    for expr, far in (((formula.subs(t, 1) - 2) * sp.exp(x), 30), (formula.subs(t, 1 / x), 10**6)):
        assert sp.limit(expr, x, sp.oo).evalf() == pytest.approx(
            expr.subs(x, far).evalf(), rel=1e-9
        )


def test_a_negative_nugget_or_theta():
    noisy, model = im.expression([0.3], im.Model(1, nugget=t)), im.Model(1, nugget=t)
    for expr in (noisy, sp.simplify(noisy), noisy.diff(t), im.series([im.Twin(0)], model)[2]):
        for finish in (sp.N, lambda e: e.doit()):
            with pytest.raises(im.InputError, match=r"^nugget is negative: -0.9. Use 0 or more.$"):
                finish(expr.subs(t, -0.9))
    for expr in (noisy, sp.simplify(noisy), im.expression([0.3, 0.6], im.Model(t, "matern32"))):
        for call in (sp.limit, sp.series):
            with pytest.raises(im.ImspeError, match="negative"):
                call(expr, t, -1)
    assert noisy.subs(t, 0.1) == im.expression([0.3], im.Model(1, nugget=0.1))
    assert im.matrices([0.3], model, limit=True)[0][1, 1] == 1 + t
    with pytest.raises(im.InputError, match=r"theta .* is negative"):
        im.expression([0.3], im.Model(t)).subs(t, -sp.sqrt(2)).evalf()


@pytest.mark.parametrize(
    "call",
    [
        lambda: sp.minimum(PLAIN, x, sp.Interval(-1, 1)),
        lambda: sp.maximum(sp.simplify(PLAIN), x),
        lambda: sp.is_convex(PLAIN, x),
        lambda: sp.periodicity(PLAIN, x),
    ],
)
def test_what_sympy_cannot_do_points_to_what_can(call):
    with pytest.raises(im.ImspeError, match=r"optimize\(\)"):
        call()


def test_orders_past_the_limit():
    for expr in (PLAIN, sp.simplify(PLAIN), sp.exp(PLAIN)):
        with pytest.raises(im.InputError, match="limit is 40"):
            sp.series(expr, x, 0, 1000)
    with pytest.raises(im.InputError, match="limit is 40"):
        PLAIN.diff(x, 1000)
    sixth = PLAIN.doit().diff(x, 6).subs(x, 0).evalf()
    assert PLAIN.diff(x, 6).subs(x, 0).evalf() == pytest.approx(sixth, rel=1e-13)
