"""One contract for each kernel under each kind of weight, against quadrature."""

import itertools
from fractions import Fraction

import numpy as np
import oracle
import pytest
import sympy as sp
import weighted_oracle
from oracle import mp, number, relative_error
from scipy import stats
from weighted_oracle import KINDS, UNIFORM, Kind

import imspe_sym as im

MIXTURE = im.Kernel.parse("(exp(-theta*r) + 3*exp(-theta*r^2))/4")
KERNELS = {name: (name, name) for name in oracle.KERNELS} | {
    "mixture": (MIXTURE, lambda d, t: (mp.exp(-t * d) + 3 * mp.exp(-t * d * d)) / 4),
}
QUICK = [("gaussian", "normal"), ("exponential", "narrow uniform"), ("matern32", "triangular")]
each_case = pytest.mark.parametrize(
    "kernel, kind",
    [
        pytest.param(*case, marks=() if case in QUICK else pytest.mark.slow)
        for case in itertools.product(KERNELS, KINDS)
    ],
)
some_cases = pytest.mark.parametrize("kernel, kind", QUICK)
# On either side of each break, on one, and on the boundary.
POINTS = [["-1"], ["-0.2"], ["0.3"], ["0.7"]]


@pytest.mark.parametrize("entry", oracle.load("weighted.json"), ids=lambda e: e["kernel"])
def test_reference_values(entry):
    weights = [getattr(stats, name)(*map(float, numbers)) for name, *numbers in entry["weight"]]
    options = {key: entry[key] for key in ("trend", "nugget") if key in entry}
    design = entry["points"] + [im.Twin(**entry[key]) for key in entry if key == "twin"]
    model = im.Model(entry["theta"], entry["kernel"], weight=weights, **options)
    assert relative_error(im.imspe(design, model), entry["imspe"]) < 1e-28


@each_case
def test_values_match_quadrature(kernel, kind):
    (ours, theirs), kind = KERNELS[kernel], KINDS[kind]
    model = im.Model("0.7", ours, trend=1, weight=kind.ours)
    expected = weighted_oracle.imspe(POINTS, ["0.7"], theirs, [kind], trend=1)
    assert relative_error(im.imspe(POINTS, model), expected) < 1e-23


@pytest.mark.slow
@some_cases
def test_backends_and_every_precision_level_agree(kernel, kind):
    model = im.Model("0.7", kernel, trend=1, weight=KINDS[kind].ours)
    value = im.imspe(POINTS, model, 45)
    assert relative_error(im.imspe(POINTS, model, 45, "mpmath"), value) < 1e-45
    for rtol in (1e-6, 1e-14):
        (found,) = im.imspe_batch(np.array([POINTS], dtype=float), model, rtol)
        assert found == pytest.approx(float(value), rel=rtol)


@some_cases
def test_gradient_matches_central_differences(kernel, kind):
    model, step = im.Model("0.7", kernel, weight=KINDS[kind].ours), Fraction(1, 10**25)
    points = [Fraction(x) for x in ("-0.5", "0.1", "0.3", "0.7")]
    for i, (slope,) in enumerate(im.gradient(points, model)):
        up, down = (
            number(im.imspe([x + move * (i == j) for j, x in enumerate(points)], model, 55))
            for move in (step, -step)
        )
        assert relative_error(slope, (up - down) / (2 * number(step))) < 1e-20


def test_only_a_symmetric_weight_zeroes_a_slope():
    design = [("-0.5", 0), (0, 0), ("0.5", 0)]
    slopes = im.gradient(design, im.Model(1, weight=["norm(1e-200, 1)", "norm(0, 1)"]), 10)
    assert slopes[1, 1].radius == 0 and slopes[1, 1] == 0
    assert slopes[1, 0].radius > 0


@some_cases
@pytest.mark.parametrize("center", ["0.3", "1"])
def test_twins_on_a_break_and_on_the_boundary(kernel, kind, center):
    design, kinds = [("-0.6", "0.3"), im.Twin((center, "0.1"), (1, 2))], [KINDS[kind], UNIFORM]
    model = im.Model([2, "0.5"], kernel, weight=[kind.ours for kind in kinds])
    expected = weighted_oracle.imspe(design, [2, "0.5"], kernel, kinds, h="1e-10", dps=36)
    assert relative_error(im.imspe(design, model), expected) < 1e-8


@pytest.mark.parametrize(
    "kernel, theta, rate",
    [
        ("exponential", 2, 2),
        ("exponential", 1, -2),
        ("matern32", 3, 3),
        ("matern52", 1, 2 * sp.sqrt(5)),
        ("exponential", "2.00000000000000000000000001", 2),
        pytest.param("mixture", 2, 2, marks=pytest.mark.slow),
    ],
)
def test_a_weights_rate_may_cancel_the_kernels(kernel, theta, rate):
    (ours, theirs), points = KERNELS[kernel], [["0.2"], ["1.9"]]
    kind = Kind(sp.exp(-rate * weighted_oracle.x), lambda y: mp.exp(-number(rate) * y))
    model = im.Model(theta, ours, domain=(0, 3), weight=kind.ours)
    expected = weighted_oracle.imspe(points, [theta], theirs, [kind], domain=[(0, 3)])
    assert relative_error(im.imspe(points, model), expected) < 1e-24
    symbol = sp.Symbol("theta", positive=True)
    formula = im.expression(points, model.replace(theta=symbol))
    assert relative_error(im.lambdify(symbol, formula)(theta), expected) < 1e-24


def test_theta_zero_and_a_quadratic_trend_off_centre():
    kinds = [Kind("norm(12, 3)", lambda y: mp.exp(-((y - 12) ** 2) / 18)), KINDS["beta"]]
    points = [(10, 0), (11, "0.5"), (13, -1), (15, "0.2"), (17, 1), (19, "-0.3"), (20, "0.6")]
    options = {"domain": [(10, 20), (-1, 1)], "trend": 2, "nugget": "0.01"}
    model = im.Model(["0.1", 0], weight=[kind.ours for kind in kinds], **options)
    expected = weighted_oracle.imspe(points, ["0.1", 0], "gaussian", kinds, **options)
    assert relative_error(im.imspe(points, model), expected) < 1e-22


@pytest.mark.parametrize("kernel", ["gaussian", "matern32"])
def test_a_narrow_weight_gives_the_variance_at_its_peak(kernel):
    model = im.Model(1, kernel, weight="norm(0.25, 1e-12)")
    (expected,) = im.variance(POINTS, model, ["0.25"])
    assert relative_error(im.imspe(POINTS, model), expected) < 1e-20


@pytest.mark.slow
def test_a_far_tail_and_a_wide_peak_are_still_proven():
    tail = Kind("norm(30, 1)", lambda y: mp.exp(30 * y - y * y / 2 - 30))
    wide = Kind("norm(0, 20)", lambda y: mp.exp(-y * y / 800))
    for kind in (tail, wide):
        model = im.Model(1, "matern32", weight=kind.ours)
        expected = weighted_oracle.imspe(POINTS, [1], "matern32", [kind])
        assert relative_error(im.imspe(POINTS, model), expected) < 1e-22
        (found,) = im.imspe_batch(np.array([POINTS], dtype=float), model)
        assert found == pytest.approx(float(expected), rel=1e-8)
