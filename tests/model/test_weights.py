"""What a Model takes as a weight, and what it refuses."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import imspe_sym as im
from imspe_sym._model.weighting.sampling import along_density, profile

x, t = sp.symbols("x t")
DESIGN = ["-0.4", "0.5"]
DISTRIBUTIONS = [
    stats.norm(0.2, scale=0.7),
    stats.truncnorm(-1, 0.5, loc=0.1, scale=0.8),
    stats.truncnorm(a=-np.inf, b=1, scale=0.5),
    stats.halfnorm(-0.5, 2),
    stats.uniform(),
    stats.expon(-0.7, 3),
    stats.truncexpon(2, -1, 0.6),
    stats.laplace(0.1, 0.4),
    stats.gamma(3, -0.9, 0.3),
    stats.triang(0, -2, 2.5),
    stats.triang(1, -0.5, 1),
    stats.trapezoid(0.2, 0.7, -0.9, 1.7),
    stats.beta(4.0, 2),
    stats.erlang(2, -0.9, 0.3),
    stats.chi2(6, -0.8, 0.2),
    stats.chi(4, -0.8, 0.5),
    stats.rayleigh(-0.7, 0.6),
    stats.maxwell(-0.7, 0.6),
]


def value(weight, **options):
    return im.imspe(DESIGN, im.Model(1, weight=weight, **options))


def factor(weight, domain=None):
    return im.Model(1, weight=weight, domain=domain).factors(1)[0]


@pytest.mark.parametrize("frozen", DISTRIBUTIONS, ids=lambda d: d.dist.name)
def test_parameters_mean_what_they_do_in_scipy(frozen):
    low, high = np.clip(frozen.support(), -1, 1)
    cuts = [y for y in (-0.56, 0.1, 0.29) if low < y < high]
    total = integrate.quad(
        lambda y: frozen.pdf(y) * np.exp(-((y - 0.3) ** 2)), low, high, points=cuts
    )
    model = im.Model(1, weight=frozen)
    expected = 2 - 2 * total[0] / (frozen.cdf(1) - frozen.cdf(-1))
    assert float(im.imspe(["0.3"], model)) == pytest.approx(expected, rel=1e-11)
    assert eval(repr(model), vars(im)) == model == pickle.loads(pickle.dumps(model))


@pytest.mark.parametrize(
    "first, second",
    [
        (stats.norm(0.1, 0.3), sp.exp(-((t - sp.Rational(1, 10)) ** 2) * 50 / 9) / sp.sqrt(sp.pi)),
        ("norm(scale=1/3)", "exp(-4.5*x^2)"),
        ("triang(0.5, -1, 2)", 1 - abs(x)),
        ("triang(0.5, -0.5, 1)", sp.Lambda(t, sp.Max(0, 0.5 - abs(t)))),
        ("triang(0.5, -1, 2)", sp.Min(1 + x, 1 - x, 7)),
        ("triang(0.5, -0.5, 1)", "max(0, 1 - abs(2*x))"),
        ("scipy.stats.trapezoid(0.25, 0.75, -1, 2)", "min(1 + x, 1/2, 1 - x)"),
        ("exp(x) + 3*exp(-x)", 2 * sp.cosh(x) - sp.sinh(x)),
        ("uniform(0, 5)", sp.Heaviside(x)),
        ("uniform(0, 5)", 1 + sp.sign(x)),
        ("uniform(-0.5, 1)", sp.Piecewise((3, 4 * x**2 < 1), (0, True))),
        ("uniform(0.1, 0.2)", sp.Piecewise((1, (x >= 0.1) & (x <= 0.3)), (0, True))),
        ("expon(-9, 1/log(2))", 2**-x),
    ],
)
def test_one_density_written_in_two_ways(first, second):
    assert str(value(first)) == str(value(second))


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy is older than its new classes")
def test_scipys_newer_classes():
    assert factor(stats.Normal(mu=0.1, sigma=0.3)) == factor("norm(0.1, 0.3)")
    assert factor(stats.Uniform(a=0.1, b=0.3)) == factor("uniform(0.1, 0.2)")


@pytest.mark.parametrize(
    "weight", [stats.uniform(-1, 2), "uniform(-3, 9)", "beta(1, 1, -1, 2)", "uniform", sp.pi, "2"]
)
def test_a_uniform_weight_is_no_weight(weight):
    model = im.Model(1, weight=weight)
    assert model.factors(2) == im.Model(1).factors(2) and not model.is_weighted
    assert value(weight).mpf == value(None).mpf


@pytest.mark.parametrize(
    "weight, cause",
    [
        (x, "negative at x = -1"),
        ((x - 0.3) ** 2 - 1e-20, "negative at x = 0.3"),
        (sp.exp(x) - x - 1.000001, "negative"),
        (1 - 2 * sp.exp(-1e8 * (x - 0.123) ** 2), "negative at x = 0.12"),
        (sp.Piecewise((1, x < 0.5), (-1, True)), "negative"),
        (sp.S(-1), "negative"),
        (stats.uniform(1, 2), r"no mass in the domain \[-1, 1\]"),
        (sp.S.Zero, "no mass"),
        (stats.lognorm(0.5), "work in the logarithm"),
        (stats.loguniform(0.1, 1), "work in the logarithm"),
        (1 / x, "work in the logarithm"),
        (1 / (3 * x), "work in the logarithm"),
        (sp.exp(-(sp.log(x + 2) ** 2)), "work in the logarithm"),
        (stats.cauchy(), "no integrals in closed form"),
        (stats.poisson(2), "discrete"),
        (stats.multivariate_normal([0, 0]), "one distribution for each factor"),
        (stats.chi2(3), "even df"),
        (stats.rv_histogram((np.ones(49), np.arange(50))), "49 bins"),
        ("normal(0, 1)", r"nearest is SciPy's norm\(loc, scale\)"),
        ("triangular(0, 0.5, 1)", r"triang\(c, loc, scale\)"),
        ("exp(2)", "exponential distribution is expon"),
        ("max(x)", "cannot read"),
        ("max(x, sqrt(-1))", "cannot read"),
        (stats.beta(0.5, 2), "whole shapes"),
        (stats.norm, "needs its parameters"),
        (stats.norm(0, -1), "scale must be positive"),
        (stats.norm([0, 1], 1), "not a real number"),
        (stats.norm(np.nan), "NaN"),
        (stats.triang(2), "ascend"),
        (stats.truncnorm(1, 0), "lower end"),
        (2 + sp.cos(x), "because of cos"),
        (sp.exp(x**2), "grows like"),
        (sp.I * x, "real and finite"),
        (x * t, "one symbol"),
        (sp.Piecewise((1, x > 0)), "undefined"),
        (abs(sp.exp(x) - 2), "x < number"),
        ("norm(0, 1, 2)", "parameters loc, scale"),
        ("norm(0, loc=1)", "parameters loc, scale"),
        ("beta(2)", "parameters a, b"),
        ("normal", "Cannot read the weight"),
        ("norm(0, open('f'))", "cannot read"),
        ([0.3, 0.7], "not a weight"),
        (lambda y: y, "not a weight"),
        ([], "empty"),
    ],
)
def test_refused_at_once(weight, cause):
    with pytest.raises(im.InputError, match=cause):
        im.Model(1, weight=weight)


@pytest.mark.parametrize("weight", [(x - 0.3) ** 2, (1 - x * x) ** 9, sp.exp(x) - x - 1, x + 1])
def test_a_density_may_touch_zero(weight):
    assert 0 < value(weight) < 1


def test_a_histogram():
    histogram = stats.rv_histogram(([1, 0, 4], [0, 1, 2, 4]), density=False)
    for weight, cuts in ((histogram, [0]), (histogram(-0.9, scale=0.4), [-0.9, -0.5, -0.1, 0.7])):
        total, _ = integrate.quad(
            lambda y, w=weight: w.pdf(y) * np.exp(-((y - 0.3) ** 2)), -1, 1, points=cuts
        )
        found = im.imspe(["0.3"], im.Model(1, weight=weight))
        assert float(found) == pytest.approx(2 - 2 * total / weight.cdf(1), rel=1e-11)


@pytest.mark.filterwarnings("error")
def test_a_symbol_whose_sign_the_domain_contradicts():
    y = sp.Symbol("y", positive=True)
    with pytest.warns(UserWarning, match="dropped an abs"):
        im.Model(1, weight=sp.exp(-abs(y)))
    assert factor(sp.exp(-abs(y)), (0, 1)) == factor("expon()", (0, 1))
    assert factor(sp.exp(-(y**2) / 2)) == factor("norm()")


def test_factors_that_a_dict_leaves_out_are_uniform():
    theta = {"a": 1, "b": 2, "c": 3}
    assert im.Model(theta, weight={"b": "1 + x"}) == im.Model(theta, weight=[None, "1 + x", None])
    with pytest.raises(im.InputError, match="only weight has 'B'"):
        im.Model(theta, weight={"B": "1 + x"})


def test_different_weights_at_one_theta_print_differently():
    model = im.Model(1, weight=["norm(0, 1)", "1 + x", "norm(0, 1)"])
    entry = im.matrices([(t, t, t)], model)[1][0, 1]
    assert set(map(str, entry.args)) == {"I1w1(t; 1)**2", "I1w2(t; 1)"}
    assert "I_{w_{2},1}" in sp.latex(entry)
    design = [("0.5", "0.1", 0), im.Twin((0, "-0.3", "0.2"), (1, 1, 0))]
    assert im.check_cancellation(design, model).cancels
    limit = im.series(design, model, order=0)[0].evalf()
    assert float(limit) == pytest.approx(float(im.imspe(design, model)), rel=1e-13)


def test_the_domain_cuts_the_weight():
    model = im.Model(1, weight=x, domain=(0, 1))
    assert str(im.imspe(["0.5"], model)) == str(
        im.imspe(["0.5"], model.replace(weight="beta(2, 1)"))
    )
    with pytest.raises(im.InputError, match="negative"):
        model.replace(domain=(-1, 1))


@pytest.mark.parametrize(
    "weight, domain, expected",
    [
        ("norm(0, 1)", None, True),
        ("norm(0, 1)", (0, 1), False),
        ("norm(0.5, 1)", (0, 1), True),
        ("norm(1e-30, 1)", None, False),
        ("triang(0.5, -0.5, 1)", None, True),
        ("uniform(-0.5, 1.1)", None, False),
        ("beta(3, 3)", (0, 1), True),
        ("beta(3, 2)", (0, 1), False),
        ("laplace(0, 1)", None, True),
        (sp.Piecewise((1, x < 0), (2, True)), None, False),
        (sp.exp(-((x - 1) ** 2)) + sp.exp(-((x + 1) ** 2)), None, True),
    ],
)
def test_symmetry_is_found_exactly(weight, domain, expected):
    assert factor(weight, domain).is_symmetric is expected


def test_weights_follow_their_names():
    runs = {"a": [0, "0.5"], "b": ["0.2", "-0.7"]}
    plain = im.Model([1, 2], weight=["norm(0.3, 0.5)", None])
    named = im.Model({"b": 2, "a": 1}, weight={"a": "norm(0.3, 0.5)", "b": None})
    assert str(im.imspe(runs, named)) == str(im.imspe(runs, plain))
    assert named.ordered(("a", "b")).weight == plain.weight
    assert im.Model(1, weight=[None, None, "1 + x"]).dimension == 3
    with pytest.raises(im.InputError, match="theta has 2 and weight has 3"):
        im.Model([1, 2], weight=[None] * 3)


def test_a_model_keeps_and_shows_its_weight():
    model = im.Model([1, 2], weight=[stats.norm(0, 0.5), None])
    assert model != im.Model([1, 2]) == model.replace(weight=None)
    assert model.replace(theta=3).weight == model.weight
    assert repr(model) == "Model(theta=(1, 2), kernel='gaussian', weight=('norm(0, 0.5)', None))"
    assert "norm(0, 0.5)" in model._repr_html_() and "uniform" in model._repr_html_()
    weighted, plain = pickle.loads(pickle.dumps(model.factors(2)))
    assert (weighted, len(plain)) == (model.factors(2)[0], 4)
    assert weighted._replace(low=0).weight == weighted.weight


def test_text_needs_no_scipy():
    code = "import sys, imspe_sym as im; im.imspe([0], im.Model(1, weight='norm(0, 1)'))"
    subprocess.run([sys.executable, "-c", f"{code}; assert 'scipy' not in sys.modules"], check=True)


@pytest.mark.parametrize(
    "frozen", [stats.norm(0.5, 1e-4), stats.expon(-1, 1e-5), *DISTRIBUTIONS[7:]]
)
def test_the_profile_is_the_density(frozen):
    y, heights = profile(factor(frozen).weight)
    smooth = np.r_[False, np.diff(y) > 1e-13] & np.r_[np.diff(y) > 1e-13, False]
    expected = frozen.pdf(y)
    assert heights[smooth] == pytest.approx(expected[smooth] / expected.max(), abs=1e-6)


def test_starts_follow_the_root_of_the_density():
    drawn = along_density(factor("norm(0.5, 0.001)").weight, np.linspace(-1, 1, 2001)[1:-1])
    assert (drawn.mean(), drawn.std()) == pytest.approx((0.5, 0.001 * 2**0.5), rel=0.01)
