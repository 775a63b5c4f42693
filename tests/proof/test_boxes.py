"""The pieces of a global proof, against designs sampled from seeded random boxes."""

import itertools

import numpy as np
import oracle
import pytest
import sympy as sp

import imspe_sym as im
from imspe_sym._proof.arithmetic.quadratic import is_convex_or_held, lowest
from imspe_sym._proof.arithmetic.taylor import Taylor
from imspe_sym._proof.branch.bounds import Bounds
from imspe_sym._proof.branch.convexity import convexity_box, locations
from imspe_sym._proof.cover.charts import plain_charts
from imspe_sym._proof.cover.groups import Triple
from imspe_sym._proof.enclose.factored import Factored
from imspe_sym._proof.enclose.smooth import Smooth

pytestmark = pytest.mark.filterwarnings("ignore:invalid value")
FIG_5 = im.Model(["0.128", "0.00016"])
# A model, the number of points, and about the least IMSPE.
PROBLEMS = [
    (FIG_5, 4, 6.682e-5),
    (im.Model([1, 1]), 2, 0.522),
    (im.Model([0.3, 0.1], trend=None, domain=[(0, 3), (-1, 0)]), 3, 0.02),
    (im.Model([0.2, 0.1, 0.1]), 2, 0.15),
    (im.Model([1, 2], nugget="0.1"), 3, 0.5),
    (im.Model(1), 4, 0.00197),
    (im.Model(3, trend=1, domain=(0, 1)), 3, 0.007),
    (im.Model(1, "exponential"), 2, 0.358),
    (im.Model("0.1", "matern52", trend=None), 2, 0.003),
    (im.Model(2, "matern32", nugget="0.01"), 2, 0.25),
]


def bounds_of(model, size, target):
    return Bounds(model, model.factors(model.dimension or 1), size, target, 1e-7 * target)


def design_at(bounds, chart, x):
    """The points at a chart's variables, or None where they are no design in the domain."""
    variables = Taylor.variables(x[None], x[None], 1)
    if isinstance(first := chart.groups[0], Triple):
        s = first.pair_variables(variables[:6])[-1].centre.item()
        if not 0 < s < 1:
            return None
    points = Taylor.block(chart.points(variables)).centre[0]
    return bounds.centre(chart, x, x) if (abs(points) < 1).all() else None


def random_boxes(chart, random, count):
    """Half of them reach the places where points merge."""
    low, high = chart.bounds
    centre = random.uniform(low, high, (count, len(low))) * random.choice([0.6, 1], (count, 1))
    for group, span in zip(chart.groups, chart.spans, strict=True):
        if group.size > 1 and len(chart.reach or "ab") == 1:
            centre[::2, span] = centre[::2, span.start, None]
        elif group.size > 1:
            centre[::2, span.stop - 1] = 0
            centre[::4, span.start + 3 : span.stop - 2] = 0
    widths = 10 ** random.uniform(-3.5, -1, (count, 1)) * random.uniform(0.3, 1, centre.shape)
    return np.maximum(centre - widths, low), np.minimum(centre + widths, high)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "size", "target"), PROBLEMS)
def test_sampled_designs_are_inside_the_enclosure_and_above_the_bound(model, size, target):
    bounds, random, checked = bounds_of(model, size, target), np.random.default_rng(size), 0
    for chart in bounds.charts:
        low, high = random_boxes(chart, random, 80 // len(bounds.charts) + 8)
        enclosure = bounds.imspe(chart, low, high, whole=True)
        below, (least, most) = lowest(enclosure), (end[:, 0, 0] for end in enclosure.range())
        trial, _ = bounds(chart, low, high)
        for box in np.flatnonzero(np.isfinite(below)):
            for _ in range(2):
                x = low[box] + (high[box] - low[box]) * random.beta(0.3, 0.3, len(low[box])).clip(
                    1e-3 * random.uniform(0.1, 1, len(low[box])), None
                )
                points = design_at(bounds, chart, x)
                if points is None or len(np.unique(points, axis=0)) < size:
                    continue
                value, checked = float(im.imspe(points, model, 16)), checked + 1
                slack = 1e-9 * value
                assert max(below[box], least[box]) - slack <= value <= most[box] + slack
                assert trial.bound[box] <= value + slack or trial.bound[box] == np.inf
    assert checked > 30


@pytest.mark.parametrize("target", [6.682e-5, 7.5e-5])
@pytest.mark.slow
def test_tests_on_parts_of_a_design_never_exclude_one_below_the_target(target):
    bounds, random, tried = bounds_of(FIG_5, 4, target), np.random.default_rng(1), 0
    assert bounds.partial is not None
    assert np.prod(bounds.allowed[:, 1] - bounds.allowed[:, 0], axis=1).sum() < 3
    start = np.array([[-0.767118, 0], [0.767118, 0], [0, 0], [0, 0]])
    for _ in range(14):
        points = start + random.normal(size=(4, 2)) * [0.03, 0.3] * 10 ** random.uniform(-3, 0)
        points[2:, 1] += 10 ** random.uniform(-2, -0.3) * np.array([1, -1])
        if abs(points).max() < 1 and (value := float(im.imspe(points, FIG_5))) < 1.2 * target:
            for location in locations(bounds, im.Design(points), 0):
                width = 10 ** random.uniform(-6, -1.5)
                low, high = location.centre - width, location.centre + width
                bound = bounds(bounds.charts[location.chart], low, high)[0].bound[0]
                tried += 1
                assert bound <= value or value > target
    assert tried > 10


@pytest.mark.parametrize(("model", "size", "target"), PROBLEMS)
def test_every_design_has_a_copy_in_some_chart(model, size, target):
    bounds, random = bounds_of(model, size, target), np.random.default_rng(2)
    ends = np.array([[float(f.low), float(f.high)] for f in bounds.factors]).T
    for _ in range(2 if size == 4 else 8):
        shares = random.uniform(0.05, 0.95, (size, len(ends.T)))
        close = random.integers(1, size + 1)
        shares[:close] += (shares[0] - shares[:close]) * (1 - 10 ** random.uniform(-3, 0))
        design = im.Design(ends[0] + shares * (ends[1] - ends[0]))
        location = locations(bounds, design, 0)[0]
        chart, (x,) = bounds.charts[location.chart], location.centre
        found = im.imspe(bounds.centre(chart, x, x), model)
        assert float(found) == pytest.approx(float(im.imspe(design, model)), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("target", [1, 1e-9], ids=["by solving", "by pivots"])
@pytest.mark.parametrize("smallest", [1e-2, 1e-4])
@pytest.mark.parametrize(("theta", "size"), [(1, 1), ("0.1", 1), (3, 2)])
def test_the_functions_left_out_are_covered(theta, size, smallest, target):
    model = im.Model(theta)
    process = Smooth(model, model.factors(1), size, smallest, target)
    x = (
        np.random.default_rng(4).uniform(-1, 1, (40, size))
        if size > 1
        else np.linspace(-1, 1, 41)[:, None]
    )
    least, most = process.imspe(plain_charts(size, 1)[0], x, x, 3, whole=True).range()
    values = np.array([float(im.imspe(points, model, 16)) for points in x])
    assert not ((values < least[:, 0, 0]) | (values > most[:, 0, 0])).any()
    assert np.isfinite(most).mean() > 0.5


@pytest.mark.parametrize("trend", [0, None])
def test_the_product_over_factors_encloses_lone_points(trend):
    model = im.Model([3, 1], trend=trend, domain=[(0, 2), (-1, 0.5)])
    bounds, random = bounds_of(model, 2, 0.5), np.random.default_rng(5)
    chart, factored = bounds.charts[0], Factored(bounds.process.expansions, trend == 0)
    centres = np.array([-0.5, 0, 0.5, 0]) + random.uniform(-0.3, 0.3, (10, 4))
    function = factored.imspe(chart, centres - 0.02, centres + 0.02, 5)
    for centre, coefficients, radius in zip(
        centres, function.coefficients, function.radius, strict=True
    ):
        u = random.choice([-1, 1], 4) * random.uniform(0.7, 1, 4)
        value = float(im.imspe(design_at(bounds, chart, centre + 0.02 * u), model))
        found = coefficients.ravel() @ np.prod(u**function.terms.exponents, axis=1)
        assert -radius.item() - 1e-12 < value - found < radius.item() + 1e-7 < 1e-3


def test_merged_groups_give_the_limits_by_brute_force():
    bounds = bounds_of(FIG_5, 4, 6.682e-5)
    (chart,) = [
        c for c in bounds.charts if c.groups[0] == Triple(bounds.charts[2].groups[0], False)
    ]
    # A value, a slope along (t, 1) and a second derivative along a curve whose bend is κ.
    (r1, r2), t, kappa, h = chart.reach, 0.5, -0.25, sp.Rational(1, 10**15)
    curve = [
        (
            sp.Rational(0.125) + sp.Rational(r1) * (sp.Rational(t) * z + sp.Rational(kappa) * z**2),
            sp.Rational(0.25) + sp.Rational(r2) * z,
        )
        for z in (-h, h, 3 * h)
    ]
    expected = oracle.imspe([*curve, (-0.75, 0.5)], ["0.128", "0.00016"], dps=200)
    x = np.array([[0.125, 0.25, t, 0, kappa, 0, -0.75, 0.5]])
    least, most = bounds.imspe(chart, x - 1e-12, x + 1e-12, whole=True).range()
    assert least.item() < expected < most.item() < least.item() * (1 + 1e-4)


def test_taylor_arithmetic_holds_a_known_series_in_norm():
    x, y = Taylor.variables(np.array([[-0.25, -0.25]]), np.array([[0.25, 0.25]]), 3)
    # Every coefficient of these is positive, so their norms are their values at the corner.
    for function, corner in [((-x - y + 1).inverse(), 2), ((x * y + x).exp(), np.exp(0.3125))]:
        missing = corner - function.coefficients.sum()
        assert 0 < missing <= function.radius.item() < 3 * missing
    assert not np.isfinite((x + 0.2).inverse().radius.item())


def test_the_quadratic_bound_is_below_a_grid_and_close_for_convex_functions():
    random = np.random.default_rng(3)
    x = Taylor.block([Taylor.variables(-np.ones((60, 3)), np.ones((60, 3)), 2)]).T
    roots, slopes = random.normal(size=(60, 3, 3)), random.normal(size=(60, 3, 1))
    forms = (
        roots @ roots.swapaxes(1, 2)
        + np.eye(3) * np.where(np.arange(60) < 30, 1, -2)[:, None, None]
    )
    bound = lowest(x.dot(x.constant(forms) @ x + slopes))
    grid = np.array(list(itertools.product(np.linspace(-1, 1, 41), repeat=3)))
    least = (((grid @ forms) * grid).sum(axis=2) + (grid @ slopes)[..., 0]).min(axis=1)
    assert (bound <= least).all() and (least - bound)[:30].max() < 0.1


def test_a_saddle_and_a_twin_that_opens_have_no_convexity_box():
    x, y = Taylor.variables(np.array([[-0.1, -0.1]]), np.array([[0.1, 0.1]]), 3)
    free, held = np.array([0, 0]), np.array([0, -1])
    assert is_convex_or_held(x * x + y * y, free) and is_convex_or_held(x * x + y, held)
    assert not is_convex_or_held(x * x + y * y + x * y * 2.01, free) and not is_convex_or_held(
        x * x - y, held
    )
    assert not is_convex_or_held(x * x + y * y + x * x * x * x * -200, free)

    design = im.example("four-point")[0]
    for theta2, is_minimum in [("0.00016", True), ("0.0006", False)]:
        bounds = bounds_of(im.Model(["0.128", theta2]), 4, 6.7e-5)
        found = [convexity_box(bounds, location) for location in locations(bounds, design, 0)]
        assert found and all(found) == is_minimum
