"""The compiled levels agree with Arb on clusters and fixed points, and descents use them well."""

import math

import numpy as np
import pytest
from scipy import stats

import imspe_sym as im
from imspe_sym._base.precision import working_precision
from imspe_sym._numeric.compiled.hessian import Hessian
from imspe_sym._numeric.compiled.machine.words import PRECISION_LEVELS
from imspe_sym._search.explore import descent
from imspe_sym._search.explore.descent import Descent, Scored
from imspe_sym._search.objective import landscape
from imspe_sym._search.objective.enclosures import Enclosures, as_balls
from imspe_sym._search.objective.landscape import Landscape
from imspe_sym._search.objective.screening import with_each, without_each
from imspe_sym._search.setting.arrangement import Arrangement, Site
from imspe_sym._search.setting.clustering import mergers
from imspe_sym._search.setting.space import Space

FIXED = im.Design([("0.1", "1/3"), ("-0.7", "0.6"), im.Twin(("0.5", "-0.5"), (1, 2))])
# The model, n, the fixed points, and the sites that merge.
CASES = {
    "plain": (im.Model(["0.128", "0.069"]), 7, None, None),
    "kinks": (im.Model([1, 2], "exponential", trend=None), 4, None, None),
    "nugget": (im.Model([1, 2], "matern32", nugget="0.01"), 5, im.Design(FIXED.points), None),
    "twin": (im.Model(["0.3", "0.01"], trend=1, domain=[(0, 3), (-1, 1)]), 6, None, (1, 3)),
    "weighted": (
        im.Model([2, 1], weight=[stats.norm(0.2, 0.5), stats.triang(0.3, -1, 2)]),
        4,
        None,
        None,
    ),
    "triplet": (im.Model([1, "0.5"]), 5, None, (0, 2, 3)),
    "fixed twin": (im.Model([1, 2]), 6, FIXED, None),
    "twin at a fixed point": (im.Model([1, 2]), 7, FIXED, (1, 3)),
}


def case(name, seed=0):
    model, n, fixed, group = CASES[name]
    space = Space(model, n, 2, fixed)
    arrangement = space.random_arrangement(np.random.default_rng(seed))
    return Landscape(space), next(mergers(space, arrangement, group)) if group else arrangement


def proven(space, arrangement):
    return float(im.imspe(space.design(arrangement), space.model))


def check_against_arb(name, levels, seed):
    scape, arrangement = case(name, seed)
    structure = arrangement.structure
    twins = [s for s in structure.clusters() if structure.kinds[s].size == 2]
    variables = (*scape.space.variables(structure), *map(structure.opening, twins))
    with working_precision(400):
        ball, gradient, hessian = scape.enclose(as_balls(arrangement), variables, 2)
        for words in levels:
            local = scape.local(arrangement, variables, 2, 1e-3, words)
            assert abs(ball - local.value) <= local.error
            for found, true in zip(local[2:], (gradient, hessian), strict=True):
                true = true.astype(float)
                allowed = (1e3 * local.error / local.value) * abs(true).max()
                assert abs(found - true).max() <= allowed


@pytest.mark.parametrize("name", [name for name in CASES if name != "weighted"])
def test_values_and_derivatives_agree_with_arb(name):
    check_against_arb(name, (1, 2), 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_they_agree_at_every_precision_level(name):
    for seed in range(1, 6):
        check_against_arb(name, PRECISION_LEVELS, seed)


@pytest.mark.parametrize("name", ["nugget", "twin"])
def test_a_large_hessian_comes_from_differences(name, monkeypatch):
    scape, arrangement = case(name)
    variables = scape.space.variables(arrangement.structure)
    derived = scape.local(arrangement, variables, 2)
    monkeypatch.setattr(landscape, "_LARGEST_TAPE_BYTES", 0)
    monkeypatch.delattr(Hessian, "record")
    found = scape.local(arrangement, variables, 2)
    assert np.array_equal(found.gradient, derived.gradient)
    assert 0 < abs(found.hessian - derived.hessian).max() < 1e-4 * abs(derived.hessian).max()


def test_each_design_takes_the_cheapest_level():
    points = np.random.default_rng(0).uniform(-1, 1, (6, 1))
    for level, theta in enumerate([100, "0.1", "1e-3", "1e-9"]):
        space = Space(im.Model(theta), 6, 1)
        arrangement, scape = space.arrangement(points.round(3)), Landscape(space)
        assert scape.level(arrangement) == level
        assert scape.value(arrangement) == pytest.approx(proven(space, arrangement), rel=1e-11)
    assert scape.value(space.arrangement(points.round(0))) == math.inf


def test_models_take_turns_on_one_tape():
    spaces = [Space(im.Model([theta, 2]), 6, 2, FIXED) for theta in (1, 3)]
    scapes, arrangement = list(map(Landscape, spaces)), case("fixed twin")[1]
    for scape in scapes * 2:
        assert scape.value(arrangement) == pytest.approx(proven(scape.space, arrangement), rel=1e-9)


@pytest.mark.parametrize("name", ["plain", "nugget", "twin", "twin at a fixed point"])
def test_one_point_more_or_less(name):
    scape, arrangement = case(name)
    space, sites = scape.space, arrangement.sites

    def value(chosen):
        return proven(space, Arrangement.of(chosen, space.fixed_sites))

    candidates = np.random.default_rng(1).uniform(-1, 1, (3, 2)) * space.half
    expected = [value([*sites, Site.lone(x)]) for x in candidates]
    assert with_each(scape, arrangement, candidates) == pytest.approx(expected, rel=1e-5)
    expected = [
        math.inf if i < space.fixed_sites or site.kind.rank else value(sites[:i] + sites[i + 1 :])
        for i, site in enumerate(sites)
    ]
    assert without_each(scape, arrangement) == pytest.approx(expected, rel=1e-4)


def test_no_point_can_go_that_the_trend_needs():
    space = Space(im.Model([1, 1], trend=1), 4, 2)
    arrangement = space.arrangement(np.array([(-0.5, 0), (0, 0), (0.5, 0), (0, 0.7)]))
    assert np.isinf(without_each(Landscape(space), arrangement)).tolist() == [0, 0, 0, 1]


def descended(space, method, **options):
    scape, start = Landscape(space), space.random_arrangement(np.random.default_rng(0))
    run = Descent(scape, Scored(start, scape.value(start)), 0.0, lambda _: None, {}, **options)
    run.run(method)
    return run.best


def test_quasi_newton_steps_alone_reach_the_minimum(monkeypatch):
    """Also with points on the boundary, and in Arb."""
    space = Space(im.Model([2, 1], trend=2), 6, 2)
    newton = descended(space, "auto")
    monkeypatch.setattr(descent, "_MOST_NEWTON_VARIABLES", 0)
    assert descended(space, "auto").value == pytest.approx(newton.value, rel=1e-10)
    assert descended(space, "rough").value == pytest.approx(newton.value, rel=1e-5)
    assert descended(space, "rough", goal=newton.value / 10).value > newton.value * (1 + 1e-5)

    space = Space(im.Model("1e-30"), 3, 1)
    best = descended(space, "auto")
    assert Landscape(space).level(best.arrangement) == 3
    # As θ → 0 the points become the nodes of Gauss's rule.
    assert sorted(best.arrangement.values) == pytest.approx([-(0.6**0.5), 0, 0.6**0.5], abs=1e-5)


def test_a_descent_beyond_double_double_needs_no_arb(monkeypatch):
    monkeypatch.delattr(Enclosures, "enclose")
    space = Space(im.Model("1e-3"), 5, 1)
    best = descended(space, "auto")
    nodes = np.polynomial.legendre.leggauss(5)[0]
    assert sorted(best.arrangement.values) == pytest.approx(nodes, abs=1e-3)
