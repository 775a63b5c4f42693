"""Cluster limits, series and the cancellation, against brute force at tiny h."""

import itertools

import oracle
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import mp, number, relative_error
from strategies import kernels, offsets, points, thetas

import imspe_sym as im
from imspe_sym.algebra import h

DESIGN, MODEL = im.example("four-point")
LONE = [("-0.6", "0.3"), ("0.7", "-0.5")]


def brute_force(design, theta, kernel, h="1e-40", **options):
    return oracle.imspe(design, theta, kernel, h=h, dps=640, **options)


@st.composite
def clustered(draw, largest=5):
    dimension = draw(st.integers(1, 3))
    sites = draw(points(dimension, 1, 4))
    count = draw(st.integers(1, min(2, len(sites))))
    clusters = [im.Cluster(center, draw(offsets(dimension, largest))) for center in sites[:count]]
    lists = (draw(st.lists(s, min_size=dimension, max_size=dimension)) for s in (thetas, kernels))
    return im.Design(sites[count:] + clusters), *lists


@pytest.mark.slow
@settings(max_examples=60)
@given(clustered(), st.sampled_from([None, 0]))
def test_random_clusters_match_brute_force(case, trend):
    design, theta, names = case
    value = im.imspe(design, im.Model(theta, names, trend=trend), 32)
    assert relative_error(value, brute_force(design, theta, names, trend=trend)) < 1e-30


@pytest.mark.slow
@given(clustered(3), st.sampled_from([0, 1]), st.sampled_from(["0", "0", "0.1"]))
def test_random_series_match_brute_force(case, trend, nugget):
    """This covers divergence, and members that leave the domain."""
    design, theta, names = case
    model = im.Model(theta, names, trend=trend, nugget=nugget)
    try:
        terms = im.series(design, model, 2)
    except im.InputError as error:
        assert "cannot determine a trend" in str(error)
        return
    assert im.check_cancellation(design, model).cancels == (min(terms) == 0)
    with mp.workdps(320):
        values = im.lambdify([], list(terms.values()), 310)()
        total = mp.fsum(
            number(c) * mp.mpf(10) ** (-40 * p) for p, c in zip(terms, values, strict=True)
        )
        assert abs(total - brute_force(design, theta, names, trend=trend, nugget=nugget)) < 1e-100


@pytest.mark.slow
@pytest.mark.parametrize("kernel, order", [("matern32", 8), ("exponential", 5), ("gaussian", 8)])
def test_high_order_series_on_the_boundary(kernel, order):
    design = [("0.3",), im.Cluster([1], [1, 0, -2])]
    terms = im.series(design, im.Model(2, kernel), order)
    with mp.workdps(130):
        total = mp.fsum(number(c.evalf(125)) * mp.mpf(10) ** (-12 * p) for p, c in terms.items())
        assert abs(total - brute_force(design, [2], kernel, "1e-12")) < mp.mpf(10) ** (
            -12 * order - 5
        )


def test_a_derivative_mixed_with_noise_acts_as_a_noisy_observation():
    """Under Matérn 3/2 the third mixed derivative and the product of two noises both go as h³."""
    cube = list(itertools.product((0, 1), repeat=3))
    shape = [p for p in cube if p != (1, 1, 1)] + [(2, 0, 0), (2, 1, 0), (0, 2, 0), (1, 2, 0)]
    shape += [(2, 0, 1), (0, 2, 1), (2, 2, 1)]
    design = [("0.5", "0.5", "-0.3"), im.Cluster(("0.1", 0, "0.2"), shape)]
    model = im.Model([1, 2, 3], "matern32")
    expected = brute_force(design, [1, 2, 3], "matern32")
    assert relative_error(im.imspe(design, model, 32), expected) < 1e-30
    assert relative_error(im.expression(design, model).evalf(32), expected) < 1e-30
    step = sp.Rational(1, 10**12)
    above, below = (
        brute_force([design[0], im.Cluster(("0.1", y, "0.2"), shape)], [1, 2, 3], "matern32")
        for y in (step, -step)
    )
    assert relative_error(im.gradient(design, model)[1, 1], (above - below) * 10**12 / 2) < 1e-18
    with pytest.raises(im.InputError, match="no gradient"):
        im.gradient([*design, im.Cluster(("0.1", "0.7", "-0.6"), shape)], model)


@pytest.mark.slow
def test_irrational_shapes_keep_their_exact_rank():
    """A regular hexagon lies on a conic, so it misses one second derivative."""
    hexagon = [(sp.cos(k * sp.pi / 3), sp.sin(k * sp.pi / 3)) for k in range(6)]
    for design in ([im.Cluster(("0.1", 0), hexagon)], [*LONE, im.Twin((0, 0), angle="0.3")]):
        model = im.Model([1, 2])
        assert (
            relative_error(im.imspe(design, model, 32), brute_force(design, [1, 2], "gaussian"))
            < 1e-30
        )
        assert im.check_cancellation(design, model).cancels


def test_items_at_one_centre_are_one_cluster():
    design = im.Design([(0, 0), im.Twin((0, 0), (1, 0)), im.Twin((0, 0), (0, 1))])
    assert design.points == () and design.clusters[0].size == 5
    assert (
        relative_error(im.imspe(design, MODEL), brute_force(design, MODEL.theta, "gaussian"))
        < 1e-29
    )


@pytest.mark.parametrize(
    "direction, expected",
    [((0, 1), "3.886781535233316333e-8"), ((1, 0), "-9.012534116243870722e-6")],
)
def test_the_parabolas_of_fig_6(direction, expected):
    terms = im.series([*DESIGN.points, im.Twin((0, 0), direction)], MODEL)
    assert list(terms) == [0, 1, 2] and terms[1] == 0
    assert relative_error(terms[2].evalf(25), expected) < 1e-18


def test_singular_terms_are_those_of_the_raw_matrices():
    design, model = [*LONE, im.Twin(("0.1", "0.2"), (3, 4))], im.Model([1, "0.5"], "matern52")
    report = im.check_cancellation(design, model)
    assert (report.cancels, report.pole_order, report.sums) == (True, 2, {-2: 0, -1: 0})
    left, right = (im.lambdify(h, m, 120)("1e-25") for m in im.matrices(design, model))
    with mp.workdps(120):
        inverse = mp.inverse(mp.matrix(left.tolist()))
        for i, j in itertools.combinations_with_replacement(range(5), 2):
            singular = mp.fsum(
                number(term.coefficient.evalf(70)) * mp.mpf(10) ** (-25 * power)
                for power, terms in report.terms.items()
                for term in terms
                if (term.row, term.column) == (i, j)
            )
            assert abs((1 + (i != j)) * inverse[i, j] * right[i, j] - singular) < 1e3


@pytest.mark.parametrize(
    "kernel, shape, order",
    [
        ("gaussian", [-1, 1], 2),
        ("gaussian", [-1, 0, 1], 4),
        ("exponential", [-1, 1], 1),
        ("matern32", [-1, 0, 1], 3),
    ],
)
def test_pole_order(kernel, shape, order):
    assert (
        im.check_cancellation(["0.5", im.Cluster(0, shape)], im.Model(1, kernel)).pole_order
        == order
    )


def test_a_regular_design_has_nothing_to_cancel():
    report = im.check_cancellation(LONE, MODEL)
    assert (report.cancels, report.pole_order, report.terms) == (True, 0, {})


def test_the_check_fails_for_an_entry_scaled_by_1e_minus_30():
    good = im.check_cancellation(DESIGN, MODEL)
    bad = im.check_cancellation(DESIGN, MODEL, scale_r={(4, 4): 1 + sp.Rational(1, 10**30)})
    assert not bad.cancels and list(bad.surviving) == [-2]
    entry = next(term for term in good.terms[-2] if (term.row, term.column) == (4, 4))
    assert relative_error(bad.surviving[-2].evalf(15), -number(entry.value) / 10**30) < 1e-10
    assert "do NOT cancel" in bad._repr_latex_() and "h^-2 survives" in bad.verdict


def test_a_limit_that_diverges():
    design, model = [im.Twin(0, 1)], im.Model(1, "exponential", trend=1)
    report = im.check_cancellation(design, model)
    assert not report.cancels and report.surviving == {-1: sp.Rational(1, 3)}
    assert im.series(design, model)[-1] == sp.Rational(1, 3)
    for function in (im.imspe, im.expression, im.gradient):
        with pytest.raises(im.DivergenceError, match="do not cancel"):
            function(design, model)
    assert im.imspe([*design, 1], model) == im.imspe([0, 1], model)
