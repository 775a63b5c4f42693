"""The search finds the known optima, and its proofs can fail."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import oracle
import pytest
from flint import arb
from oracle import load, number, relative_error

import imspe_sym as im
from imspe_sym._search.objective.landscape import Landscape
from imspe_sym._search.refine.certify import certify
from imspe_sym._search.refine.convergence import refine
from imspe_sym._search.refine.state import prepared
from imspe_sym._search.setting.arrangement import Arrangement, Kind, Site
from imspe_sym._search.setting.clustering import mergers, recharted
from imspe_sym._search.setting.space import Space

DESIGN, MODEL = im.example("four-point")
FIG_5 = "6.68211429428478368190834179087e-5"


def test_fig_5_to_100_digits():
    best = im.optimize(MODEL, 4, digits=100)
    assert best.certified and best.radius < 1e-100 and best.design.clusters == DESIGN.clusters
    assert relative_error(best.value, FIG_5) < 1e-29
    assert relative_error(best.design.points[1][0], "0.767117988374432278982820033250") < 1e-29
    assert all(abs(slope) < 1e-100 for slope in im.gradient(best.design, MODEL, 3).flat)
    assert sum(m.hits for m in best.minima) == best.starts and best.minima[0].hits == best.hits
    assert best.coalesced == ("points 3 to 4 at (0, 0), twins along (0, 1)",)


def test_fig_1():
    printed, model = im.example("eleven-point")
    best = im.optimize(model, 11)
    assert best.certified and relative_error(best.value, "5.027621535746e-6") < 1e-12
    found, expected = (
        np.sort(abs(np.array(d.centers, dtype=float)), axis=0) for d in (best.design, printed)
    )
    assert abs(found - expected).max() < 1e-4 and best.design.clusters[0].direction == (0, 1)


def test_the_triplet():
    best = im.optimize(im.Model(["0.128", "0.0002", "0.0002"]), 5)
    assert relative_error(best.value, "7.952504852192875e-5") < 1e-15
    assert relative_error(best.design.points[1][0], "0.767220516642661") < 1e-15
    assert "spans (0, 1, 0) and (0, 0, 1)" in best.coalesced[0]
    assert not best.certified and "cluster of 3" in best.reason and best.radius is None


def test_the_oblique_parallelogram():
    best = im.optimize(im.Model(["0.128", "0.07"]), 4)
    assert best.certified and relative_error(best.value, "4.777401278301e-3") < 1e-12
    assert im.phases.classify(best.design) == "parallelogram"


def test_a_quadruplet_beats_the_rhombus_at_small_theta():
    theta = ["0.003", "0.00116"]
    best = im.optimize(im.Model(theta), 4)
    assert [cluster.size for cluster in best.design.clusters] == [4]
    assert relative_error(best.value, oracle.imspe(best.design, theta, h="1e-25", dps=200)) < 1e-19
    rhombus = next(m for m in best.minima if im.phases.classify(m.design) == "rhombus")
    assert oracle.imspe(best.design, theta, h="0.01") < oracle.imspe(rhombus.design, theta)


@pytest.mark.parametrize("row", load("published.json"), ids=lambda r: f"{r['kernel']}-{r['theta']}")
def test_published_optima(row):
    model = im.Model(row["theta"], row["kernel"])
    best = im.optimize(model, len(row["design"]), digits=30, starts=8)
    assert best.certified and best.radius < 1e-30
    assert relative_error(best.value, row["imspe"]) < 1e-24
    assert all(
        abs(number(x) - number(y)) < 1e-12
        for (x,), y in zip(best.design.points, row["design"], strict=True)
    )
    assert all(abs(slope) < 1e-30 for slope in im.gradient(best.design, model, 3).flat)


@pytest.mark.parametrize(
    "kernel, x",
    [("gaussian", "0.54798484218669549986071441619"), ("matern52", "0.557130060946039674449")],
)
def test_two_points(kernel, x):
    best = im.optimize(im.Model(1, kernel), 2, digits=30, starts=4)
    assert abs(number(best.design.points[1][0]) - number(x)) < 10.0 ** (2 - len(x))


def test_hickernells_transition():
    assert im.phases.hickernell() == pytest.approx(0.75254021211587809847, rel=2e-16)
    below, above = (
        im.optimize(im.Model(t), 2, fixed=[0], starts=3)
        for t in ("0.752540212115878", "0.7525402121158782")
    )
    assert below.certified and below.design == im.Design([im.Twin(0)])
    assert (
        above.certified
        and above.design.points[0] == (0,)
        and 0 < abs(above.design.points[1][0]) < 1e-7
    )


def test_a_point_passes_an_off_centre_fixed_one():
    best = im.optimize(im.Model("0.5"), 2, fixed=["1e-9"], starts=3)
    assert best.certified and not best.design.clusters and best.design.points[1][0] < 0


@pytest.mark.parametrize(
    "options",
    [
        {"start": [(0, 0), (0, "1e-12"), ("0.5", 0), ("-0.5", "0.1")]},
        {
            "start": [
                ("0.1", "0.1"),
                ("0.1", Fraction(1, 10) + Fraction(1, 10**40)),
                ("0.7", 0),
                ("-0.7", 0),
            ]
        },
        {"start": DESIGN},
        {"fixed": DESIGN.clusters, "starts": 4},
        {"fixed": [(0, 0)], "start": [(0, 0), (0, "0.3"), ("0.7", 0), ("-0.7", 0)]},
        {"method": "ccd", "starts": 3},
    ],
)
def test_other_ways_to_fig_5(options):
    best = im.optimize(MODEL, 4, **options)
    assert relative_error(best.value, FIG_5) < 1e-19 and best.certified


def test_twins_split_where_separating_is_better():
    best = im.optimize(MODEL.replace(theta=["0.128", "0.001"]), 4, start=DESIGN)
    assert best.certified and im.phases.classify(best.design) == "rhombus"


def test_every_model_option():
    model = im.Model(
        ["0.1", "0.2"],
        ["matern52", "gaussian"],
        domain=[(0, "1/3"), (10**6, 10**6 + 2)],
        trend=1,
        nugget=1,
    )
    fixed = [("0.1", 10**6 + 1)]
    best = im.optimize(model, 5, fixed=fixed, starts=6)
    assert best.certified and best.design.points[0] == im.Design(fixed).points[0]
    slopes = im.gradient(best.design, model, 5)
    for point, row in zip(best.design.points[1:], slopes[1:], strict=True):
        for x, slope, (_, _, low, high) in zip(point, row, model.factors(2), strict=True):
            assert slope > 0 if x == low else slope < 0 if x == high else abs(slope) < 1e-18


def test_the_certified_radius_holds_the_true_minimum():
    model = im.Model([1, "0.5"], "matern32")
    rough = im.optimize(model, 4, digits=3, starts=4)
    fine = im.optimize(model, 4, digits=50, start=rough.design)
    distance = max(
        abs(x - y)
        for p, q in zip(rough.design, fine.design, strict=True)
        for x, y in zip(p, q, strict=True)
    )
    assert rough.certified and 0 < number(distance) <= rough.radius < 1e-12


def test_precision_rises_where_double_double_fails():
    best = im.optimize(im.Model("0.0001"), 6, starts=2)
    nodes = np.polynomial.legendre.leggauss(6)[0]
    assert best.certified and np.array(best.design.points, dtype=float).ravel() == pytest.approx(
        nodes, abs=1e-4
    )


def test_a_continuous_symmetry_is_not_certified():
    best = im.optimize(im.Model([1, 0]), 2, starts=2)
    assert not best.certified and "continuous symmetry" in best.reason
    assert relative_error(best.value, im.optimize(im.Model(1), 2, starts=2).value) < 1e-19


def stationary(model, sites):
    space = Space(model, sum(site.kind.size for site in sites), 2)
    landscape = Landscape(space)
    state = refine(landscape, prepared(landscape, recharted(space, Arrangement.of(sites, 0))), 40)
    assert state.converged
    return landscape, state


def lone(*points):
    return [Site.lone(np.array(point, dtype=float)) for point in points]


def test_the_proof_rejects_what_is_not_a_minimum():
    rectangle = lone((-0.57, -0.57), (-0.57, 0.57), (0.57, -0.57), (0.57, 0.57))
    assert (
        "positive definite" in certify(*stationary(im.Model(["0.128", "0.07"]), rectangle)).reason
    )
    twin = Site(Kind(im.Twin(0).offsets), np.zeros(2), np.array([[0.0, 1.0]]))
    sites = [*lone((-0.767, 0), (0.767, 0)), twin]
    assert "leading term" in certify(*stationary(im.Model(["0.128", "0.001"]), sites)).reason

    landscape, state = stationary(MODEL, sites)
    assert certify(landscape, state).radius is not None
    pushed = state.arrangement.moved([2], np.array([arb(1)], dtype=object))
    held = replace(
        state, arrangement=pushed, free=tuple(p for p in state.free if p != 2), at_bounds={2: 1}
    )
    held = refine(landscape, held, 40)
    assert certify(landscape, held).radius is None


@pytest.mark.parametrize("kernel", ["gaussian", "matern72"])
@pytest.mark.parametrize("group", [(), (0, 1), (0, 1, 2), (0, 1, 2, 3)])
def test_gradient_and_hessian_match_differences(kernel, group):
    space = Space(im.Model([1, 2], kernel, trend=1), 6, 2)
    landscape = Landscape(space)
    arrangement = space.random_arrangement(np.random.default_rng(1))
    if group:
        *_, arrangement = mergers(space, arrangement, group)
    variables = space.variables(arrangement.structure)
    here = landscape.local(arrangement, variables, 2)
    in_balls = landscape._by_balls(arrangement, variables, 2)
    assert here.hessian == pytest.approx(in_balls.hessian, rel=1e-9, abs=1e-13)
    for i, p in enumerate(variables):
        up, down = (
            landscape.local(arrangement.moved([p], arrangement.values[[p]] + s), variables, 1)
            for s in (1e-6, -1e-6)
        )
        assert here.gradient[i] == pytest.approx((up.value - down.value) / 2e-6, rel=1e-6, abs=1e-9)
        assert here.hessian[i] == pytest.approx(
            (up.gradient - down.gradient) / 2e-6, rel=1e-5, abs=1e-8
        )


def test_the_result_does_not_depend_on_the_workers():
    model = im.Model([1, "0.5"], "exponential")
    serial, parallel = (im.optimize(model, 5, starts=6, seed=4, n_jobs=jobs) for jobs in (1, 2))
    assert serial == parallel and len(serial.minima) > 1


@pytest.mark.parametrize("calls", [20, 400])
def test_ctrl_c_keeps_the_best_design_so_far(monkeypatch, calls):
    seen, local = [], Landscape.local

    def interrupting(self, *arguments):
        if len(seen) == calls:
            raise KeyboardInterrupt
        seen.append(local(self, *arguments))
        return seen[-1]

    monkeypatch.setattr(Landscape, "local", interrupting)
    best = im.optimize(MODEL, 4, starts=32)
    assert best.interrupted and not best.certified and best.starts < 32
    assert float(best.value) == pytest.approx(min(s.value for s in seen), rel=1e-6)


def test_progress_goes_to_standard_error(capsys):
    im.optimize(im.Model(1), 1, starts=2, progress=True)
    captured = capsys.readouterr()
    assert "start" in captured.err and not captured.out


@pytest.mark.parametrize(
    "n, options, cause",
    [
        (0, {}, "n must be"),
        (10**9, {}, "n must be"),
        (2, {"method": "bfgs"}, "Unknown method"),
        (2, {"starts": 0}, "starts must be"),
        (2, {"n_jobs": 0}, "n_jobs"),
        (1, {"fixed": [(0, 0), (1, 1)]}, "counts the 2 fixed"),
        (2, {"fixed": [(0, 2)]}, "fixed row 1 is outside"),
        (3, {"start": [(0, 0)]}, "start has 1 point"),
        (2, {"start": [(0, 0), (0, 0)]}, "Duplicate"),
    ],
)
def test_bad_arguments(n, options, cause):
    with pytest.raises(im.InputError, match=cause):
        im.optimize(MODEL, n, **options)


def test_a_minimum_on_a_kink_is_polished_but_not_certified():
    model = im.Model(["0.0015", "0.24"], "exponential", trend=1)
    best = im.optimize(model, 6, starts=3)
    assert not best.certified and "kink" in best.reason
    points, slopes = np.array(best.design.points), im.gradient(best.design, model, 25)
    shared = [x for x in set(points[:, 1]) if abs(x) < 1 and (points[:, 1] == x).sum() > 1]
    assert shared
    for x in shared:
        assert abs(sum(map(number, slopes[points[:, 1] == x, 1]))) < 1e-18
