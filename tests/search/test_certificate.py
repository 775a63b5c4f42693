"""The certificate's enclosures hold the truth, and a proof of something else is caught."""

import copy
from fractions import Fraction

import numpy as np
import oracle
import pytest
import sympy as sp
from flint import arb
from oracle import relative_error

import imspe_sym as im
from imspe_sym._base.precision import working_precision
from imspe_sym._numeric.arithmetics.arrays import objects
from imspe_sym._numeric.arithmetics.intervals import (
    FloatIntervals,
    Intervals,
    definite_solution_bound,
)
from imspe_sym._numeric.matrices.enclosed import Enclosed
from imspe_sym._search.newton.interval import NotProven
from imspe_sym._search.objective.enclosures import Enclosures, as_balls
from imspe_sym._search.objective.landscape import Landscape
from imspe_sym._search.refine import certify as certify_module
from imspe_sym._search.refine import conclusion, definite
from imspe_sym._search.refine.conclusion import conclude
from imspe_sym._search.setting.clustering import mergers
from imspe_sym._search.setting.space import Space

as_fractions = np.frompyfunc(Fraction, 1, 1)


def corner(intervals, rng):
    signs = rng.choice([-1, 1], intervals.shape).astype(object)
    return as_fractions(intervals.mid) + signs * as_fractions(intervals.rad)


def holds(intervals, exact):
    return (abs(exact - as_fractions(intervals.mid)) <= as_fractions(intervals.rad)).all()


@pytest.mark.parametrize("scale", [1, 1e-170, 1e100])
@pytest.mark.parametrize("width", [0, 1e-16, 0.3])
def test_float_intervals_hold_the_exact_rational_results(scale, width):
    rng = np.random.default_rng(0)
    x, y = (Intervals(m, width * abs(m)) for m in scale * rng.normal(size=(2, 9, 9)))
    a, b = corner(x, rng), corner(y, rng)
    assert holds(x + y, a + b) and holds(x - y, a - b) and holds(x * y, a * b)
    assert holds(Intervals.matmul(x, y), a.dot(b))
    assert holds(FloatIntervals().row_sums(x), a.sum(axis=1))
    assert not holds(x * y, a * b + 1 + abs(a * b) * 4)


def test_intervals_hold_balls():
    with working_precision(200):
        balls = objects([arb(1) / 3, arb(10) ** -400, arb(1, "1e-3"), 0])
        intervals = Intervals.of(balls)
        assert all(map(arb.contains, map(arb, intervals.mid, intervals.rad), map(arb, balls)))
        assert Intervals.of(objects([0, 1, -3])).rad.max() < 1e-15


def test_definiteness_is_claimed_only_for_every_matrix_inside():
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]
    slopes = Intervals.exactly(np.arange(6.0))

    def bound(lowest, radius):
        matrix = (axes * [lowest, 1, 1, 2, 3, 4]) @ axes.T
        found = definite_solution_bound(Intervals(matrix, np.full((6, 6), radius)), slopes)
        return found, abs(np.linalg.solve(matrix, slopes.mid))

    found, solution = bound(1e-6, 1e-12)
    assert (solution <= found).all() and found.max() < 1.01 * solution.max()
    assert all(bound(*case)[0] is None for case in [(-1e-6, 0), (1e-6, 1e-6), (1, np.nan)])


@pytest.mark.parametrize("twin", [(), (9, 10), (8, 9)])
@pytest.mark.parametrize(
    "model",
    [
        im.Model([1, 2], ["gaussian", "matern72"], trend=1),
        im.Model([3, 1], "matern52", trend=None),
    ],
)
def test_three_ways_to_the_hessian_agree(model, twin):
    rng = np.random.default_rng(3)
    space = Space(model, 12, 2, im.Design(rng.uniform(-1, 1, (9, 2))))
    arrangement = space.random_arrangement(rng)
    if twin:
        (arrangement,) = mergers(space, arrangement, twin)
    variables, enclosures = space.variables(arrangement.structure), Enclosures(space)
    floats = Landscape(space).local(arrangement, variables, 2, 1e-14)
    with working_precision(200):
        factored, whole = (
            enclosures.at(as_balls(arrangement), variables, 2, factor_fixed=apart)
            for apart in (True, False)
        )
        assert not whole.given and (factored.given or (model.trend and 8 in twin))
        for part in (lambda e: objects([e.value]), Enclosed.gradient, Enclosed.hessian):
            assert all(abs(x) < 1e-30 for x in (part(factored) - part(whole)).flat)
        intervals, balls = whole.float_hessian(), whole.hessian()
        assert all(map(arb.contains, map(arb, intervals.mid.flat, intervals.rad.flat), balls.flat))
    assert intervals.rad.max() < 1e-6 * abs(intervals.mid).max()
    assert intervals.mid == pytest.approx(floats.hessian, rel=1e-6, abs=1e-9)


def test_a_large_certificate_needs_no_hessian_in_arb(monkeypatch):
    monkeypatch.delattr(Enclosed, "hessian")
    best = im.optimize(im.Model([1, 2, 3, 4]), 10, starts=1)
    assert best.certified and best.radius < 1e-20
    assert relative_error(best.value, oracle.imspe(best.design, [1, 2, 3, 4])) < 1e-19
    assert all(
        abs(slope) < 1e-20 for slope in im.gradient(best.design, im.Model([1, 2, 3, 4]), 2).flat
    )


def test_a_saddle_fails_in_floats_too(monkeypatch):
    monkeypatch.setattr(definite, "_FEWEST_FLOAT_VARIABLES", 1)
    space = Space(im.Model(["0.128", "0.07"]), 4, 2)
    rectangle = space.arrangement(0.57 * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]))
    assert "positive definite" in conclude(Landscape(space), rectangle, 10, True).reason


@pytest.mark.parametrize("other", [{"theta": "1.000000000001"}, {"trend": None}])
def test_a_proof_about_another_function_is_caught(other):
    space = Space(im.Model(1), 2, 1)
    start = space.arrangement(np.array([[-0.55], [0.55]]))
    assert conclude(Landscape(space), start, 20, None).radius is not None
    wrong = Space(space.model.replace(**other), 2, 1)
    space.factors, space.powers = wrong.factors, wrong.powers
    found = conclude(Landscape(copy.copy(space)), start, 20, None)
    assert found.radius is None and "do not confirm" in found.reason
    assert found.value == im.imspe(found.design, space.model, 20)


def test_certify_false_skips_only_the_proof():
    with_proof, without = (im.optimize(im.Model(1), 3, starts=2, certify=c) for c in (True, False))
    assert with_proof.certified and without.design == with_proof.design
    assert not without.certified and without.radius is None and "certify=False" in without.reason
    with pytest.raises(im.InputError, match="certify must be"):
        im.optimize(im.Model(1), 2, certify="yes")


def test_a_dear_proof_waits_to_be_asked_for(monkeypatch):
    monkeypatch.setattr(definite, "MOST_ARB_VARIABLES", 2)
    default, asked = (im.optimize(im.Model(1), 3, starts=2, certify=c) for c in (None, True))
    assert asked.certified and not default.certified and "certify=True" in default.reason


def test_a_box_that_is_a_little_too_wide_is_narrowed_without_arbs_hessian(monkeypatch):
    prove, tried = certify_module._prove, []

    def fails_at_first(landscape, state, *arguments):
        tried.append(state.digits)
        if len(tried) == 1:
            monkeypatch.setattr(Enclosed, "hessian", lambda _: pytest.fail("Arb's Hessian"))
            raise NotProven("too wide")
        return prove(landscape, state, *arguments)

    monkeypatch.setattr(certify_module, "_prove", fails_at_first)
    best = im.optimize(im.Model([1, 2, 3]), 10, starts=1)
    assert best.certified and tried == [40, 60]


def test_arbs_hessian_leaves_out_many_held_coordinates(monkeypatch):
    model, sizes, hessian = im.Model(["0.01", "0.02", 3], trend=1), [], Enclosed.hessian
    start = np.random.default_rng(0).uniform(-1, 1, (6, 3))
    plain = im.optimize(model, 6, start=start)
    held = np.count_nonzero(abs(np.array(plain.design.points, float)) == 1)

    def counted(self):
        sizes.append(len(found := hessian(self)))
        return found

    monkeypatch.setattr(definite, "_MANY_HELD", 1)
    monkeypatch.setattr(definite, "_holds_in_floats", lambda *_: False)
    monkeypatch.setattr(Enclosed, "hessian", counted)
    best = im.optimize(model, 6, start=start)
    assert best.certified and best.design == plain.design and held and sizes[-1] == 18 - held


@pytest.mark.parametrize("kernel", ["gaussian", "matern52", "exponential"])
def test_one_more_run_is_proven_without_factoring_twice(monkeypatch, kernel):
    fixed = np.random.default_rng(1).uniform(2, 3, (12, 3)).round(3)
    model = im.Model([1, 4, 9], kernel, domain=(2, 3), trend=1)
    monkeypatch.delattr(conclusion, "value_and_slopes")
    best = im.optimize(model, 13, fixed=fixed, digits=25, starts=1, seed=3)
    assert str(best.value) == str(im.imspe(best.design, model, 25))
    assert best.certified or kernel == "exponential"


def test_one_more_run_under_another_function_is_caught():
    fixed = im.Design(np.random.default_rng(1).uniform(-1, 1, (12, 2)).round(3))
    space = Space(im.Model(3), 13, 2, fixed)
    added = im.optimize(space.model, 13, fixed=fixed).added
    start = space.arrangement(np.array(added.points, float))
    assert conclude(Landscape(space), start, 20, None).radius is not None
    space.factors = Space(im.Model("3.000000000003"), 13, 2, fixed).factors
    found = conclude(Landscape(copy.copy(space)), start, 20, None)
    assert found.radius is None and "do not confirm" in found.reason
    assert found.value == im.imspe(found.design, space.model, 20)


def test_a_twin_that_points_across_the_boundary_is_held_by_it():
    model = im.Model(["0.0002", "0.003", "0.0005", "0.01"])
    best = im.optimize(model, 14, starts=2, hops=0)
    (twin,) = best.design.clusters
    center, direction = (np.array(x) for x in (twin.center, twin.direction))
    (k,) = np.flatnonzero(abs(center) == 1)
    assert best.certified and direction[k] != 0
    inward = direction * -center[k] / direction[k]
    for h in (sp.Rational(1, 10**4), sp.Rational(1, 10**9)):
        opened = [*best.design.points, center, center + h * inward]
        assert oracle.imspe(opened, model.theta, dps=150) > best.value.mpf
