"""A search for an ensemble ends at distinct runs, as low as they can be."""

import dataclasses
import random

import numpy as np
import pytest
from problems import draw
from scipy.spatial.distance import cdist, pdist
from scipy.stats import qmc

import imspe_sym as im
from imspe_sym._search.arguments import search_space
from imspe_sym._search.explore import exchange
from imspe_sym._search.objective.ensemble import landscape_of
from imspe_sym._search.objective.screening import with_each_exchange

PAIR = im.Ensemble([im.Model([1, "0.1"]), im.Model(["0.3", 3], "matern52", nugget="0.01")])


def test_the_end_is_stationary_and_beats_latin_hypercubes():
    best = im.optimize(PAIR, 7, starts=4, hops=0)
    assert np.abs(im.gradient(best.design, PAIR, 6).astype(float)).max() < 1e-5 * best.value
    cubes = [2 * qmc.LatinHypercube(2, rng=seed).random(7) - 1 for seed in range(200)]
    assert best.value < im.imspe_batch(cubes, PAIR).min()
    assert str(best.value) == str(im.imspe(best.design, PAIR, 20)) and best.model == PAIR
    assert "geometric mean over 2 models" in repr(best) and not best.certified


def test_one_model_has_the_optimum_of_the_plain_search():
    model = im.Model([1, 2])
    plain, distinct = im.optimize(model, 5), im.optimize(im.Ensemble([model]), 5)
    assert float(distinct.value) == pytest.approx(float(plain.value), rel=1e-9)


@pytest.mark.parametrize("nugget", [0, 1])
def test_runs_that_would_merge_stay_apart_at_little_cost(nugget):
    model = im.Model(["0.128", "0.00016"], nugget=nugget)
    merged, apart = im.optimize(model, 4), im.optimize(im.Ensemble([model]), 4, starts=4)
    assert merged.design.clusters or pdist(np.array(merged.design)).min() < 0.02
    assert pdist(np.array(apart.design)).min() > 0.025
    assert merged.value * (1 - 1e-9) < apart.value < merged.value * 1.001


def test_a_narrow_weight_narrows_the_distance_between_runs():
    model = im.Model(1000, weight="norm(0, 0.01)")
    plain, distinct = im.optimize(model, 3), im.optimize(im.Ensemble([model]), 3)
    assert float(distinct.value) == pytest.approx(float(plain.value), rel=1e-6)


def test_a_start_with_twins_is_opened():
    design, model = im.example("four-point")
    best = im.optimize(im.Ensemble([model]), 4, start=design)
    assert not best.design.clusters and best.value < im.imspe(design, model) * 1.001


def test_rank_one_exchanges_are_the_values_of_the_exchanged_designs():
    ensemble = im.Ensemble([im.Model(["1e-4", "0.01"], trend=1), PAIR.models[1]])
    fixed, rng = [(0, 0), im.Twin(("0.5", "0.5"), (1, 0))], np.random.default_rng(0)
    space, _ = search_space(ensemble, 7, fixed, None)
    points, candidates = space.random_points(rng, 4), space.random_points(rng, 33)
    found = with_each_exchange(landscape_of(space), space.arrangement(points), candidates, 1e-6)
    for i, c in zip([0, 1, 2, 3], [0, 9, 20, 32], strict=True):
        design = [*fixed, *map(tuple, np.delete(points, i, 0)), tuple(candidates[c])]
        assert found[i, c] == pytest.approx(float(im.imspe(design, ensemble, 10)), rel=1e-6)


@pytest.mark.parametrize("options", [{}, {"levels": [-1, 0, 0.5, 1]}])
def test_no_time_and_ctrl_c_still_give_allowed_runs(options, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    cut = im.optimize(PAIR, 9, seconds=0, **options)
    monkeypatch.setattr(exchange.ExchangeSearch, "_improve", interrupt)
    stopped = im.optimize(PAIR, 9, **options)
    assert "time ran out" in cut.reason and stopped.interrupted
    for best in (cut, stopped):
        assert len(set(best.design.points)) == 9 and not best.certified
        assert not options or np.isin(best.design, options["levels"]).all()


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 30))]
)
def test_drawn_searches_keep_their_promises(seed):
    problem, rng = draw(seed), random.Random(seed)
    others = [
        [
            (t or 1 / (b - a) ** 2) * rng.randint(1, 40) / 8
            for t, (a, b) in zip(problem.theta, problem.domain, strict=True)
        ]
        for _ in range(2)
    ]
    ensemble = im.Ensemble([dataclasses.replace(problem, theta=theta).model for theta in others])
    low, high = np.array(problem.domain, dtype=float).T
    bounds = [
        sorted(ends) if ends[0] != ends[1] else None
        for ends in zip(problem.point(rng), problem.point(rng), strict=True)
    ]
    old = np.random.default_rng(seed).uniform(
        1.1 * low - 0.1 * high, high, (rng.randint(1, 3), len(low))
    )
    fixed, count = im.Design(old, names=problem.names), rng.randint(3, 8)
    best = im.optimize(ensemble, len(old) + count, fixed=fixed, bounds=bounds, starts=2, hops=2)
    added, box = np.array(best.added), [b or d for b, d in zip(bounds, problem.domain, strict=True)]
    assert all(a <= x <= b for p in best.added for x, (a, b) in zip(p, box, strict=True))
    half = np.ptp(np.array(box, dtype=float), axis=1) / 2
    assert min(pdist(added / half).min(), cdist(added / half, old / half).min()) > 1e-4
    assert str(best.value) == str(im.imspe(best.design, best.model, 20)) and len(added) == count
    corner = np.array(box, dtype=float)[:, 0]
    spread = corner + 2 * half * qmc.LatinHypercube(len(low), rng=seed).random(count)
    assert best.value <= im.imspe(
        im.Design(np.vstack([old, spread]), names=fixed.names), best.model
    )
