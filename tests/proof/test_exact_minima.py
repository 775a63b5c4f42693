"""Exact minima of many points in one factor, and four points where two eigenvalues tie."""

from contextlib import nullcontext

import numpy as np
import pytest

import imspe_sym as im
from imspe_sym._proof.arithmetic.quadratic import lowest
from imspe_sym._proof.branch.bounds import Bounds
from imspe_sym._proof.branch.convexity import convexity_box, locations, obstacle
from imspe_sym._proof.enclose import smooth
from imspe_sym._proof.scope import check_merging

slow = pytest.mark.slow
# A model and about its best design.
CHAINS = [
    (im.Model(1), [-0.8282, -0.3095, 0.3095, 0.8282]),
    (im.Model("0.01"), [-0.932, -0.661, -0.239, 0.239, 0.661, 0.932]),
    pytest.param(im.Model(1), [-0.92, -0.63, -0.22, 0.22, 0.63, 0.92], marks=slow),
    pytest.param(im.Model(2), [-0.87, -0.46, 0, 0.46, 0.87], marks=slow),
    pytest.param(im.Model("0.2", trend=2, domain=(0, 3)), [0.2, 0.7, 1.5, 2.3, 2.8], marks=slow),
]


def bounds_of(model, size, target):
    return Bounds(model, model.factors(model.dimension or 1), size, target, 1e-11 * target)


@pytest.mark.parametrize(("model", "points"), CHAINS)
def test_the_whole_enclosure_holds_the_imspe_and_shrinks_with_the_box(model, points):
    target, random = float(im.imspe(points, model)), np.random.default_rng(0)
    bounds = bounds_of(model, len(points), target)
    location = locations(bounds, im.Design(points), 0)[0]
    chart = bounds.charts[location.chart]
    centres = location.centre + random.uniform(-0.01, 0.01, (4, len(points)))
    shape, radii = random.uniform(0.3, 1, centres.shape), []
    for width in (1e-2, 1e-3, 1e-6):
        function = bounds.imspe(chart, centres - width * shape, centres + width * shape, whole=True)
        radii.append(function.radius.ravel())
        for box, u in enumerate(random.uniform(-1, 1, centres.shape)):
            x = centres[box] + width * shape[box] * u
            value = float(im.imspe(bounds.centre(chart, x, x), model, 17))
            found = function.coefficients[box].ravel() @ np.prod(u**function.terms.exponents, 1)
            assert abs(value - found) < radii[-1][box] + 1e-13 * value
    assert (radii[1] < radii[0] / 100).all() and (radii[2] < 1e-6 * target).all()


@pytest.mark.parametrize(
    ("model", "size"),
    [
        (im.Model("0.1"), 4),
        pytest.param(im.Model(1), 4, marks=slow),
        pytest.param(im.Model("0.5", trend=None), 5, marks=slow),
        pytest.param(im.Model("0.03", trend=2, domain=(0, 3)), 5, marks=slow),
        pytest.param(im.Model("0.01"), 6, marks=slow),
    ],
)
def test_a_minimum_in_one_factor_is_proven_global(model, size):
    best = im.optimize(model, size, starts=2, hops=0)
    proof = im.prove_optimal(best, model, rtol=0)
    assert proof.proven, proof.reason
    assert 1 - 1e-15 < proof.lower / best.value <= 1


@pytest.mark.parametrize("trend", [0, pytest.param(2, marks=slow)])
def test_neighbours_in_a_chain_bound_the_designs_that_hold_them(trend):
    model, random = im.Model("0.1", trend=trend), np.random.default_rng(1)
    best = np.array([-0.905, -0.536, 0, 0.536, 0.905])
    # So high a target leaves many of these designs below it.
    bounds = bounds_of(model, 5, 1.5 * float(im.imspe(best, model)))
    chart, x = bounds.charts[0], best + random.uniform(-0.09, 0.09, (40, 5))
    values = np.array([float(im.imspe(points, model)) for points in x])
    runs = list(bounds._parts(chart))
    assert [number for number, _, _ in runs] == list(range(2, 5 if trend else 6))
    for _, run, span in runs:
        bound = bounds._tests((run,), x[:, span] - 1e-4, x[:, span] + 1e-4).bound
        assert (bound <= values).all() and (bound > 0.9 * values).any()


def test_a_failed_enclosure_gives_no_estimate():
    bounds = bounds_of(im.Model(1), 6, 1.5e-5)
    bounds.partial = None
    chart, random = bounds.charts[0], np.random.default_rng(2)
    centres = np.sort(random.uniform(-0.5, 0.5, (8, 6)))
    assert not np.isfinite(lowest(bounds.imspe(chart, centres - 0.4, centres + 0.4))).any()
    assert np.isnan(bounds(chart, centres - 0.4, centres + 0.4)[1]).all()


@pytest.mark.parametrize(
    ("model", "design", "cause"),
    [
        (im.Model(1), im.Design([im.Cluster([0], [[-1], [0], [1]])]), "merged points"),
        (im.Model([1, 1]), im.Design([(1, 0), (0.9, 0)]), "close pair lies on"),
        (im.Model(1), im.Design([-0.8282, -0.3095, 0.3095, 0.8282]), "more basis functions"),
        # Replicates that would be better apart have no curvature to show.
        (im.Model(1, nugget="0.01"), im.Design([0, 0]), "too flat"),
    ],
)
def test_the_cause_of_a_missing_convexity_box_is_named(model, design, cause, monkeypatch):
    monkeypatch.setattr(smooth, "_MOST_REFINEMENTS", 0)
    bounds = bounds_of(model, design.size, float(im.imspe(design, model)))
    found = locations(bounds, design, 0)
    assert not found or not all(convexity_box(bounds, location) for location in found)
    assert cause in obstacle(bounds, found)


@pytest.mark.parametrize(
    ("theta2", "least", "shares"),
    [
        ("0.00007", 4.78154e-5, None),
        ("0.000093215", 6.32909e-5, "0.907 times it, and the next is 0.886"),
        ("0.0001", 6.36494e-5, "0.967 times it, and the next is 0.881"),
        ("0.00016", 6.68211e-5, None),
    ],
)
def test_only_the_band_where_two_eigenvalues_cross_is_refused(theta2, least, shares):
    model = im.Model(["0.128", theta2])
    bounds = bounds_of(model, 4, least)
    assert (bounds.partial is None) == bool(shares)
    with pytest.raises(im.InputError, match=f"{shares}.*cross") if shares else nullcontext():
        check_merging(model, bounds)
