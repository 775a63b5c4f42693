"""One contract for every kernel, built in or the user's."""

import pickle
from fractions import Fraction

import numpy as np
import oracle
import pytest
import sympy as sp
from oracle import mp, number, relative_error

import imspe_sym as im

r, theta, a, b = sp.symbols("r theta a b", positive=True)


def bessel_matern(nu):
    def k(d, t):
        z = mp.sqrt(2 * nu * t) * d
        return 2 ** (1 - mp.mpf(nu)) / mp.gamma(nu) * z**nu * mp.besselk(nu, z) if z else mp.one

    return k


# name → (ours, the oracle's)
CONTRACT = {name: (name, name) for name in oracle.KERNELS} | {
    "polynomial × exponential": (
        im.Kernel((1 + theta * r / 2) * sp.exp(-theta * r), r, theta),
        lambda d, t: (1 + t * d / 2) * mp.exp(-t * d),
    ),
    "polynomial × Gaussian": (
        im.Kernel.parse("(1 - theta*r^2) * exp(-theta*r^2)"),
        lambda d, t: (1 - t * d * d) * mp.exp(-t * d * d),
    ),
    "mixture": (
        sp.Lambda((a, b), (sp.exp(-b * a) + 3 * sp.exp(-b * a**2)) / 4),
        lambda d, t: (mp.exp(-t * d) + 3 * mp.exp(-t * d * d)) / 4,
    ),
}
each_kernel = pytest.mark.parametrize("ours, theirs", CONTRACT.values(), ids=CONTRACT)
POINTS = [("-0.6", "0.3"), ("0.7", "0.3"), ("0.1", "0.2"), ("-0.2", "-0.9")]


@each_kernel
@pytest.mark.parametrize("first, second", [("0.3", "1.7"), ("2", "-0.5"), ("3", "-1")])
def test_integrals_match_quadrature(ours, theirs, first, second):
    model = im.Model("0.7", ours, domain=(-1, 3), trend=1)
    left, right = im.matrices([first, second], model)
    t, x, y, box = number("0.7"), number(first), number(second), (-mp.one, mp.mpf(3))

    def mean(points, power=0):
        return oracle.mean_by_quadrature(theirs, t, points, power, *box)

    expected = {
        (0, 2): mean([x]),
        (1, 3): mean([y], 1) - mean([y]),
        (2, 2): mean([x, x]),
        (2, 3): mean([x, y]),
    }
    for place, value in expected.items():
        assert abs(number(right[place].evalf(45)) - value) < 1e-40
        assert abs(number(right[place].doit().evalf(45)) - value) < 1e-40
    assert relative_error(left[2, 3].evalf(45), oracle.kernel(theirs, t, x - y)) < 1e-40


@each_kernel
def test_backends_and_batch_agree(ours, theirs):
    model = im.Model([2, "0.5"], ours, trend=1)
    value = im.imspe(POINTS, model, 45)
    assert relative_error(im.imspe(POINTS, model, 45, "mpmath"), value) < 1e-45
    assert im.imspe_batch(np.array([POINTS], dtype=float), model, 1e-14)[0] == pytest.approx(
        float(value), rel=1e-14
    )


@each_kernel
def test_gradient_matches_central_differences(ours, theirs):
    """The first two points share x2, where the central difference is the mean of both sides."""
    model, step = im.Model([2, "0.5"], ours, trend=1), Fraction(1, 10**25)
    gradient = im.gradient(POINTS, model, 25)
    assert gradient.shape == (4, 2)
    for i, k in np.ndindex(4, 2):
        sides = []
        for sign in (1, -1):
            moved = [list(map(Fraction, point)) for point in POINTS]
            moved[i][k] += sign * step
            sides.append(number(im.imspe(moved, model, 55)))
        assert relative_error(gradient[i, k], (sides[0] - sides[1]) / (2 * number(step))) < 1e-20


@each_kernel
def test_variance_integrates_to_the_imspe(ours, theirs):
    design = im.Design(["0.2", "1.9", im.Twin("1.1")])
    model = im.Model("0.8", ours, domain=(0, 2), trend=1)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    total = 0
    for start, end in [(0, 0.2), (0.2, 1.1), (1.1, 1.9), (1.9, 2)]:
        values = im.variance(design, model, start + (nodes + 1) * (end - start) / 2, 17)
        assert all(value > 0 for value in values)
        total += values.astype(float) @ weights * (end - start) / 4
    assert total == pytest.approx(float(im.imspe(design, model)), rel=1e-13)
    assert im.variance(design, model, ["0.2", "1.1"]).tolist() == [0, 0]


@each_kernel
def test_cluster_limit_is_approached_and_cancels(ours, theirs):
    design = im.Design([("-0.6", "0.3"), im.Cluster(("0.1", "0.3"), [(0, 0), (1, 2), (-1, 1)])])
    model = im.Model([2, "0.5"], ours)
    assert relative_error(im.imspe(design, model), im.imspe(design.at("1e-40"), model)) < 1e-30
    assert im.check_cancellation(design, model).cancels


@each_kernel
def test_models_pickle(ours, theirs):
    model = im.Model(1, ours)
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model and im.imspe([0], copy) == im.imspe([0], model)


@pytest.mark.parametrize("twice_nu", [3, 9, 11, 21])
def test_matern_of_any_order_is_the_bessel_form(twice_nu):
    left, _ = im.matrices([0, "0.8"], im.Model("0.6", f"matern{twice_nu}2"))
    expected = bessel_matern(mp.mpf(twice_nu) / 2)(number("0.8"), number("0.6"))
    assert relative_error(left[1, 2].evalf(45), expected) < 1e-40


@pytest.mark.parametrize("value", ["1", "2"])
def test_rates_that_coincide_at_one_theta(value):
    kernel = im.Kernel((sp.exp(-theta * r) + sp.exp(-(theta**2) * r)) / 2)
    expected = oracle.imspe(
        [["-0.3"], ["0.5"]],
        [value],
        lambda d, t: (mp.exp(-t * d) + mp.exp(-t * t * d)) / 2,
        mean=oracle.mean_by_quadrature,
    )
    assert relative_error(im.imspe(["-0.3", "0.5"], im.Model(value, kernel)), expected) < 1e-30


@pytest.mark.parametrize(
    "formula, cause",
    [
        (1 / (1 + theta * r**2), "closed form"),
        (sp.exp(-theta * r**3), "closed form"),
        (sp.exp(-theta * sp.sqrt(r)), "closed form"),
        ((1 + r) ** 10**6 * sp.exp(-theta * r), "closed form"),
        (2 * sp.exp(-theta * r), "1 at distance 0"),
        (sp.exp(theta * r**2), "decay"),
        (sp.exp(-theta * r * a), "unknown symbols"),
        (sp.exp(-r), "both the distance and θ"),
        ("exp(-theta*r)", "not a kernel"),
    ],
)
def test_bad_formulas_are_refused(formula, cause):
    with pytest.raises(im.InputError, match=cause):
        im.Kernel(formula)


@pytest.mark.parametrize(
    "text", ["__import__('os').getpid()", "r.__class__", "9**9**9", "lambda: 1", "(" * 400]
)
def test_formula_text_is_never_run(text):
    with pytest.raises(im.InputError, match="cannot read"):
        im.Kernel.parse(text)


@pytest.mark.parametrize(
    "name, cause", [("matern42", "Unknown"), ("matern12", "exponential"), ("matern99992", "limit")]
)
def test_bad_names_are_refused(name, cause):
    with pytest.raises(im.InputError, match=cause):
        im.Model(1, name)


def test_a_kernel_that_gives_a_negative_variance_is_refused():
    kernel = im.Kernel((1 + 9 * theta * r**2) * sp.exp(-theta * r**2))
    with pytest.raises(im.InputError, match="positive definite"):
        im.imspe([0], im.Model(1, kernel))
