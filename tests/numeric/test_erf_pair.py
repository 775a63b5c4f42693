"""The series that stands in for two error functions in designs of eight points or more."""

import numpy as np
import oracle
import pytest
from flint import arb, ctx
from oracle import mp, relative_error

import imspe_sym as im
from imspe_sym._numeric.arithmetics.arrays import objects
from imspe_sym._numeric.arithmetics.erf_pair import erf_pair, taylor_polynomial


def by_mpmath(x, w):
    with mp.workdps(400), ctx.workdps(400):
        return arb(str(mp.erf(mp.mpf(w) + x) + mp.erf(mp.mpf(w) - x)))


@pytest.mark.parametrize("order", [2, 4, 10, 30])
@pytest.mark.parametrize("w", [0.01, 0.7, 1.4])
def test_a_short_series_still_encloses_the_sum_everywhere(w, order):
    with ctx.workprec(300):
        polynomial = taylor_polynomial(arb(w), order)
        for x in (0.02, -0.3, 1.4, 5.0, -40.0):
            assert polynomial(arb(x) * arb(x)).contains(by_mpmath(x, w))


@pytest.mark.parametrize("bits", [64, 247, 512, 600])
@pytest.mark.parametrize("w", [1e-40, 0.02, 0.5, 1.49, 2.0, 3.1, 4.0])
def test_the_balls_are_right_and_tight_inside_the_domain(w, bits):
    xs = np.linspace(-w, w, 33).tolist()
    with ctx.workprec(bits):
        balls = erf_pair(objects(list(map(arb, xs))), arb(w))
    for x, ball in zip(xs, balls, strict=True):
        assert ball.contains(by_mpmath(x, w))
        assert ball.rel_accuracy_bits() >= bits - 12


@pytest.mark.parametrize("bits", [64, 247])
@pytest.mark.parametrize("w", [1e-200, 0.02, 1.49])
def test_many_balls_take_shorter_series_and_stay_tight(w, bits):
    xs = np.linspace(-w, w, 1002).reshape(2, -1)
    with ctx.workprec(bits):
        balls = erf_pair(np.frompyfunc(arb, 1, 1)(xs), arb(w))
    assert min(ball.rel_accuracy_bits() for ball in balls.flat) >= bits - 12
    assert all(balls[1, i].contains(by_mpmath(xs[1, i], w)) for i in range(0, 501, 25))


@pytest.mark.parametrize("x_radius, w_radius", [(1e-3, 0), (0, 1e-3)])
def test_radii_reach_a_wide_sum(x_radius, w_radius):
    xs = np.linspace(-2.5, 2.5, 33).tolist()
    balls = erf_pair(objects([arb(x, x_radius) for x in xs]), arb(2, w_radius))
    for x, ball in zip(xs, balls, strict=True):
        assert all(ball.contains(by_mpmath(x + s * x_radius, 2 + s * w_radius)) for s in (1, -1))
        assert ball.rad() < 3e-3


@pytest.mark.parametrize("theta", [["0.128", "0.00016"], ["1.1", "1e-9"], ["0.5", "3"]])
@pytest.mark.parametrize("trend", [None, 1])
def test_a_design_of_many_points_matches_brute_force(theta, trend):
    domain = [(-1, 1), (1000, 1002)]
    points = np.random.default_rng(0).uniform((-1, 1000), (1, 1002), (7, 2)).astype(str).tolist()
    items = [*points, (-1, 1000), (1, 1002), im.Twin(("0.1", "1001.3"), (1, 2))]
    found = im.imspe(items, im.Model(theta, domain=domain, trend=trend), 40)
    expected = oracle.imspe(items, theta, domain=domain, trend=trend, h="1e-30", dps=250)
    assert relative_error(found, expected) < 1e-40
