"""Series in small θ, against published values and brute force at a tiny θ."""

import pytest
import sympy as sp
from oracle import imspe as oracle_imspe
from oracle import mp, number

import imspe_sym as im
from imspe_sym._symbolic.power.power_series import leading_term, series_at_zero

e, t, x = sp.symbols("epsilon t x", positive=True)
y = sp.Symbol("y")
R = sp.Rational
HALF = R(1, 2)
TINY = R(1, 10**16)


def fig_5(outer):
    return [(-outer, 0), (outer, 0), im.Twin((0, 0), (0, 1))]


@pytest.mark.parametrize(
    "design, model, expected",
    [
        ([im.Twin(0)], im.Model(e), {2: R(3, 5), 3: R(-11, 21)}),
        (fig_5(R(3, 4)), im.Model([e, e / 800]), {2: R(2003, 3600000), 3: R(99253183, 3225600000)}),
        ([-HALF, HALF], im.Model(e, "exponential"), {1: R(5, 12), 2: R(-1, 24)}),
        ([-HALF, HALF], im.Model(3 * e, "matern32"), {3 * HALF: R(213, 80), 2: R(-16953, 2240)}),
    ],
)
def test_reference_expansions(design, model, expected):
    found = sp.series(im.expression(design, model), e, 0, max(expected) + 1)
    cut = sp.Order(e ** (max(expected) + HALF))
    assert found + cut == sum(c * e**power for power, c in expected.items()) + cut
    assert found.getn() == max(expected) + 1


CASES = {
    "symbols": (lambda x, y: fig_5(x), [1, t], "gaussian", {}, 4),
    "kinks of unknown side": (lambda x, y: [(y,), (x,), im.Twin(0)], [t], "matern32", {}, 2),
    "roots of θ": (lambda x, y: fig_5(x), [2, t], "matern52", {}, 3),
    "two kernels": (lambda x, y: [(x, 1), (0, y)], [1, 3], ["exponential", "gaussian"], {}, 3),
    "a rough triplet": (
        lambda x, y: [(x,), (2,), im.Cluster(0, [-1, 0, 2])],
        [1],
        "matern32",
        {"trend": 1, "domain": [(-1, 2)]},
        3,
    ),
    "a twin on the boundary": (lambda x, y: [(y,), im.Cluster(1, [0, -1])], [1], "matern52", {}, 4),
    "a known mean": (lambda x, y: [(x,), (y,)], [1], "gaussian", {"trend": None}, 4),
    "a nugget": (lambda x, y: [(x,), im.Twin(0)], [1], "gaussian", {"nugget": "0.01"}, 3),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_remainder_has_the_stated_order(case):
    design, ratios, kernel, options, order = CASES[case]
    model = im.Model([e * ratio for ratio in ratios], kernel, **options)
    found = series_at_zero(im.expression(design(x, y), model), e, order).removeO()
    for at in ({x: R(3, 5), y: R(-1, 4), t: R(1, 3)}, {x: R(1, 5), y: R(7, 10), t: R(5)}):
        thetas = [sp.S(ratio).subs(at) * TINY for ratio in ratios]
        value = oracle_imspe(design(at[x], at[y]), thetas, kernel, h="1e-90", dps=900, **options)
        with mp.workdps(200):
            assert abs(value - number(found.subs(at).subs(e, TINY))) < 1e4 * number(TINY) ** order


@pytest.mark.slow
@pytest.mark.parametrize(
    "expr",
    [
        lambda: im.expression([x, im.Twin(0)], im.Model(e, "matern32")).diff(e),
        lambda: im.expression(fig_5(x), im.Model([e, t * e])).diff(x),
        lambda: im.series([x, im.Twin(0)], im.Model(e, "exponential"), 1)[1],
        lambda: im.expression([(x, 0), (0, HALF), im.Twin((0, 0), angle=t)], im.Model([e, 2 * e])),
        lambda: sp.simplify(im.expression(fig_5(x), im.Model([e, e / t]))),
        lambda: im.expression([(x, t), (-x, 0), (0, 0)], im.Model([e, 1])),
        lambda: im.expression([x + e, 0], im.Model(e / (1 + e), nugget=e**2)),
        lambda: im.expression(
            [x, 0], im.Model(e, im.Kernel.parse("(exp(-theta*r)+exp(-theta*r^2))/2"))
        ),
        lambda: im.expression([x, 0], im.Model(e, im.Kernel.parse("(1+theta*r)*exp(-r)"))),
    ],
)
def test_other_expressions_against_their_proven_values(expr):
    expr = expr()
    remainder = (expr - series_at_zero(expr, e, 3).removeO()) / e**3
    assert abs(im.lambdify((e, t, x), remainder, 3)(TINY, "1/3", "0.6")) < 1e4


def test_the_leading_term():
    assert leading_term(im.expression([im.Twin(0)], im.Model(y)), y) == 3 * y**2 / 5


def test_a_logarithm_has_no_series():
    with pytest.raises(im.InputError, match="no series"):
        series_at_zero(im.expression([0, HALF], im.Model(e * sp.log(1 / e))), e, 2)
