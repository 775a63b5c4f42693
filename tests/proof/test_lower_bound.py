"""`lower_bound` against eigenvalues by quadrature, and against designs."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import imspe_sym as im
from imspe_sym._proof.definite import require_definite


@pytest.mark.parametrize(
    ("theta", "n", "figure"),
    [
        (["0.128", "0.00016"], 4, 6.5345441e-5),
        (["0.128", "0.069"], 11, 4.1500201e-6),
        (["0.128", "0.07"], 4, 4.3524792e-3),
        (1, 2, 9.5361041e-2),
    ],
)
def test_the_papers_problems(theta, n, figure):
    assert figure * (1 - 1e-5) < im.lower_bound(im.Model(theta), n) <= figure


@pytest.mark.parametrize(
    ("kernel", "correlation", "trend", "share"),
    [
        ("gaussian", lambda d: np.exp(-2 * d**2), 2, 0.99999),
        ("gaussian", lambda d: np.exp(-2 * d**2), None, 0.99999),
        ("matern32", lambda d: (1 + 6**0.5 * d) * np.exp(-(6**0.5) * d), 1, 0.999),
        ("exponential", lambda d: np.exp(-2 * d), 0, 0.9),
    ],
)
def test_it_is_just_below_the_spectrum_by_quadrature(kernel, correlation, trend, share):
    x, weights = np.polynomial.legendre.leggauss(600)
    x, roots = 1.5 * x + 0.5, np.sqrt(weights / 2)
    terms = 0 if trend is None else trend + 1
    beyond = np.linalg.qr(roots[:, None] * x[:, None] ** np.arange(terms), "complete")[0][:, terms:]
    operator = roots[:, None] * correlation(abs(x[:, None] - x)) * roots
    tail = np.linalg.eigvalsh(beyond.T @ operator @ beyond)[::-1][4 - terms :].sum()
    bound = im.lower_bound(im.Model(2, kernel, domain=(-1, 2), trend=trend), 4)
    assert share * tail < bound <= tail


@pytest.mark.slow
@given(st.data())
def test_no_design_is_below_it(data):
    dimension, n = data.draw(st.integers(1, 3)), data.draw(st.integers(1, 7))
    thetas = st.sampled_from(["0.001", "0.3", "4"])
    model = im.Model(
        [data.draw(thetas) for _ in range(dimension)],
        data.draw(st.sampled_from(["gaussian", "matern52"])),
        trend=data.draw(st.sampled_from([None, 0, 1][: 2 + (n > dimension)])),
        nugget=data.draw(st.sampled_from([0, "0.01"])),
    )
    start = np.random.default_rng(n).uniform(-1, 1, (n, dimension))
    best = im.optimize(model, n, start=start, digits=6, certify=False)
    assert 0 < im.lower_bound(model, n) <= min(best.value, im.imspe(start, model))


def test_a_tiny_bound_keeps_its_digits():
    model = im.Model("1e-6")
    value = im.imspe(np.polynomial.legendre.leggauss(5)[0], model)
    assert 0.999 * value < im.lower_bound(model, 5) <= value < 1e-30


def test_it_is_rounded_down():
    assert [str(im.lower_bound(im.Model(1), 2, digits)) for digits in (1, 2, 3)] == [
        "0.09",
        "0.095",
        "0.0953",
    ]


@pytest.mark.slow
def test_it_follows_a_narrow_weight():
    model = im.Model("1e6", domain=(0, 10), weight="norm(7, 0.001)")
    assert 0.13 < im.lower_bound(model, 3) < im.imspe([6.999, 7, 7.001], model)


@pytest.mark.parametrize(
    ("formula", "is_definite"),
    [
        ("1.01*exp(-theta*r) - 0.01*exp(-1000*theta*r)", False),
        ("(1 + 2*theta*r)*exp(-theta*r)", False),
        (
            "(1 + theta*r^2/2)*exp(-theta*r^2)*exp(-theta*r^2/2) - theta^2*r^4*exp(-theta*r^2)",
            False,
        ),
        ("2*exp(-theta*r) - exp(-2*theta*r)", True),
        ("(1 + theta*r)*exp(-theta*r)", True),
        ("(1 - theta*r^2)*exp(-theta*r^2)", True),
        ("(exp(-theta*r - theta*r^2) + exp(-3*theta*r^2))/2", True),
    ],
)
def test_a_kernel_must_be_positive_definite(formula, is_definite):
    kernel = im.Kernel.parse(formula).at(sp.Integer(2))
    function = sp.lambdify(sp.symbols("r theta", positive=True), kernel.formula, "math")
    lowest = min(
        sum(
            quad(function, a, b, args=(2,), weight="cos", wvar=w)[0]
            for a, b in [(0, 0.02), (0.02, 20)]
        )
        for w in np.geomspace(0.1, 1e4, 40)
    )
    assert (lowest > -1e-8) == is_definite
    if is_definite:
        require_definite(kernel)
    else:
        with pytest.raises(im.InputError, match="positive definite"):
            im.lower_bound(im.Model(2, im.Kernel.parse(formula)), 2)


def test_an_idle_factor_changes_nothing():
    assert im.lower_bound(im.Model([1, 0]), 3) == im.lower_bound(im.Model(1), 3)


@pytest.mark.parametrize(
    ("model", "n", "cause"),
    [
        (im.Model(1), 0, "n must"),
        (im.Model([1, 1], trend=1), 2, "cannot determine a trend"),
        (im.Model(sp.Symbol("t")), 2, "symbols"),
        ("gaussian", 2, "not a Model"),
    ],
)
def test_bad_input(model, n, cause):
    with pytest.raises(im.InputError, match=cause):
        im.lower_bound(model, n)
