"""Searches in which points close along a curve."""

import json

import numpy as np
import oracle
import pytest
import sympy as sp

import imspe_sym as im
from imspe_sym._phases.checkpoint import _decoded, _encoded
from imspe_sym._search.explore.descent import Scored
from imspe_sym._search.objective.landscape import Landscape
from imspe_sym._search.setting.arrangement import Arrangement, Kind, Site
from imspe_sym._search.setting.clustering import curved_mergers, opened, recharted
from imspe_sym._search.setting.space import Space

THETA, RUNS = ["0.013", "0.00078"], [("-0.2", "-0.11"), ("0.2", "-0.24")]
MODEL = im.Model(THETA)


@pytest.fixture(scope="module")
def best():
    return im.optimize(MODEL, 7, fixed=RUNS, starts=2, seed=0)


def test_the_curve_is_reported(best):
    (curve,) = best.design.clusters
    assert (curve.size, len(curve.higher)) == (3, 1) and best.added.clusters == (curve,)
    assert "curved" in best.coalesced[0] and "cluster of 3" in best.reason
    expected = oracle.imspe(best.design, THETA, h="1e-30", dps=250)
    assert oracle.relative_error(best.value, expected) < 1e-18
    assert abs(im.gradient(best.design, MODEL)[-1].astype(float)).max() < 1e-25


def test_another_bend_or_an_opening_is_worse(best):
    (curve,), points = best.design.clusters, best.design.points
    for scale in (0, sp.Rational(999, 1000), sp.Rational(1001, 1000)):
        other = im.Cluster(curve.center, curve.offsets, np.array(curve.higher[0]) * scale)
        assert im.imspe([*points, other], MODEL) > best.value
    assert im.imspe(best.design.at("1e-3"), MODEL) > best.value


def test_a_curve_as_the_start(best):
    again = im.optimize(MODEL, 7, fixed=RUNS, start=best.design, starts=1, seed=1)
    assert oracle.relative_error(again.value, best.value) < 1e-18
    assert again.design.clusters[0].higher


def test_a_start_on_scales_that_floats_lose():
    deep = [[(0, 0)] * 3] * 20
    nested = im.Cluster((1, 0), [(0, 0), (0, 0), (1, 1)], *deep, [(0, 1), (0, 0), (0, 0)])
    found = im.optimize(im.Model([1, 2]), 3, start=[nested], starts=1, seed=0)
    assert found.value < im.imspe([nested], im.Model([1, 2])) and found.certified


def test_a_fixed_curve(best):
    more = im.optimize(MODEL, 8, fixed=best.design, starts=1, seed=0)
    assert more.design.clusters == best.design.clusters and more.added.size == 1
    assert more.certified and more.value < best.value


@pytest.mark.parametrize(("size", "dimension"), [(3, 2), (4, 2), (5, 2), (4, 3)])
def test_a_curve_keeps_its_value_through_every_change_of_form(size, dimension):
    model = im.Model([1, 2, 3][:dimension], domain=[(0, 4), (-1, 1), (2, 3)][:dimension])
    space, rng = Space(model, size + 1, dimension), np.random.default_rng(size)
    directions = rng.uniform(-1, 1, (size - 1, dimension)) * space.half
    directions[0, 0] = space.half[0]
    curve = Site(Kind.curve(size), 0.2 * space.half, directions)
    given = Arrangement.of([Site.lone(-0.6 * space.half), curve], 0)
    charted = recharted(space, given)
    saved = _decoded(json.loads(json.dumps(_encoded(Scored(charted, 1.0))))).arrangement
    expected = float(im.imspe(space.design(given), model))
    assert Landscape(space).value(charted) == pytest.approx(expected, rel=1e-9)
    assert float(im.imspe(space.design(saved), model)) == pytest.approx(expected, rel=1e-9)
    (merged,) = curved_mergers(space, opened(space, charted, 1, 0.003), range(1, size + 1))
    assert float(im.imspe(space.design(merged), model)) == pytest.approx(expected, rel=1e-2)
