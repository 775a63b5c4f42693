"""Bounds, levels and candidates: new runs go only where they may, and to the best places there."""

import dataclasses
import itertools
import pickle
import random
from fractions import Fraction

import numpy as np
import oracle
import pandas as pd
import pytest
import scipy.optimize
import sympy as sp
from problems import draw

import imspe_sym as im

MODEL = im.Model([1, 2])
NAMED = im.Model({"heat": "1e-4", "time": 2}, domain={"heat": (300, 500), "time": (0, 1)})
GRID = [-1, -0.5, 0, 0.5, 1]


def lowest_of_all(model, points, count, fixed=(), names=None):
    """By `imspe`, which shares no arithmetic with a search."""
    values = []
    for chosen in itertools.combinations(points, count):
        try:
            values.append(im.imspe(im.Design([*fixed, *chosen], names=names), model, 12))
        except im.InputError:
            continue
    return min(values, default=None)


def drawn_choice(seed):
    problem, rng = draw(seed), random.Random(seed)
    levels = [sorted({problem.point(rng)[k] for _ in range(4)}) for k in range(problem.dimension)]
    levels = [values[: 4 if problem.dimension < 3 else 2] for values in levels]
    points, options = list(itertools.product(*levels)), {"levels": levels}
    if len(points) > 9 or rng.random() < 0.5:
        points = list({problem.point(rng): None for _ in range(9)})
        options = {"candidates": im.Design(points, names=problem.names)}
    elif problem.names:
        options = {"levels": dict(zip(problem.names, levels, strict=True))}
    fixed = rng.choice([[], [points[0]], problem.items[:2]])
    model = problem.model
    if rng.random() < 0.3:
        other = dataclasses.replace(problem, theta=[5 * t for t in problem.theta])
        model = im.Ensemble([model, other.model])
    return problem, model, [p for p in points if p not in fixed], fixed, rng.randint(1, 4), options


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 60))]
)
def test_the_true_optimum_is_found_and_certified(seed):
    problem, model, points, fixed, count, options = drawn_choice(seed)
    held = im.Design(fixed, names=problem.names) if fixed else ()
    expected = lowest_of_all(model, points, count, fixed, problem.names)
    try:
        best = im.optimize(model, len(held) + count, fixed=held, **options)
    except im.InputError as error:
        assert not expected or "θ = 0 in every" in str(error) or "jumps" in str(error)
        return
    assert best.certified and best.radius == 0 and best.reason == ""
    assert float(best.value) == pytest.approx(float(expected), rel=1e-9)
    assert set(best.added.named(problem.names).centers) <= set(im.Design(points).points)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 20))]
)
def test_exchange_alone_finds_what_the_comparison_does(seed):
    rng = np.random.default_rng(seed)
    dimension, n = rng.integers(2, 4), int(rng.integers(4, 7))
    theta = np.round(10 ** rng.uniform(-2, 1, dimension), 3)
    model = im.Model(theta, rng.choice(oracle.KERNELS[:4]), nugget=rng.choice(["0", "0.01"]))
    options = {"candidates": rng.uniform(-1, 1, (27, dimension))}
    options = options if seed % 2 else {"levels": GRID if dimension == 2 else GRID[::2]}
    alone, proven = (im.optimize(model, n, certify=x, **options) for x in (False, True))
    assert proven.certified and not alone.certified and "certify=False" in alone.reason
    assert float(alone.value) == pytest.approx(float(proven.value), rel=1e-8)


def test_the_comparison_corrects_a_search_that_missed():
    points = np.random.default_rng(3).uniform(-1, 1, (20, 2))
    options = {"candidates": points, "starts": 1, "hops": 0}
    best = im.optimize(MODEL, 5, candidates=points)
    seeds = range(12)
    missed = [
        s
        for s in seeds
        if im.optimize(MODEL, 5, certify=False, seed=s, **options).value > best.value
    ]
    found = im.optimize(MODEL, 5, seed=missed[0], **options)
    assert found.design == best.design and found.hits == 0 and found.compared == 15504
    assert "best of all 15,504 allowed designs" in repr(found) and "not proven" not in repr(found)


def test_too_many_designs_are_not_certified_but_beat_rounding():
    model, levels = im.Model([1, 2, 3]), np.linspace(-1, 1, 4)
    best = im.optimize(model, 12, levels=levels, hops=0, starts=2)
    free = np.array(im.optimize(model, 12, starts=1, certify=False).design)
    rounded = np.unique(levels[np.abs(free[..., None] - levels).argmin(axis=2)], axis=0)
    assert not best.certified and "too many" in best.reason and best.radius is None
    assert best.value < im.imspe(rounded, model) and np.isin(best.design, levels).all()


def test_levels_in_some_factors_leave_the_others_free():
    best = im.optimize(NAMED, 5, levels={"heat": [300, "1000/3", 450]}, starts=4)
    assert {x for x, _ in best.design.points} <= {300, sp.Rational(1000, 3), 450}
    assert np.abs(im.gradient(best.design, NAMED, 6)["time"].astype(float)).max() < 1e-6


def test_a_candidate_that_was_run_is_skipped_even_with_noise():
    candidates = np.array([[-0.9], [0.1], [0.9], [0.9]])
    done = np.float32([[0.1]])
    best = im.optimize(im.Model("0.01", nugget=1), 3, fixed=done, candidates=candidates)
    assert np.array(best.added).ravel().tolist() == [-0.9, 0.9]
    with pytest.raises(im.InputError, match=r"only 3 distinct .* 1 run already"):
        im.optimize(im.Model(1), 4, fixed=done, candidates=candidates)


def test_a_run_is_not_repeated_where_only_an_idle_factor_differs():
    model = im.Model([1e5, 0], domain=[("0.001", "0.002"), (0, 1)])
    best = im.optimize(model, 2, fixed=[("0.0011", 0)], levels=[["0.001", "0.0011"], [0, 1]])
    assert best.certified and best.added.points[0][0] * 1000 == 1


def test_candidates_that_differ_by_rounding_are_one():
    twice = [0.1234565 - 1e-13, 0.1234565 + 1e-13]
    assert im.optimize(im.Model(1), 2, candidates=[*twice, 0.9, 1]).compared == 3


def test_arguments_are_matched_by_name_and_can_name_the_factors():
    table = pd.DataFrame(
        {"id": list("abcd"), "time": [0.1, 0.5, 0.9, 0.6], "heat": [350, 400, 450, 490]}
    )
    best = im.optimize(NAMED, 2, candidates=table, bounds={"heat": (None, 460)})
    assert best.design == im.Design({"heat": [350, 450], "time": [0.1, 0.9]})
    assert im.optimize(im.Model(1), 1, candidates={"a": [0], "b": [1]}).design.names == ("a", "b")
    assert im.optimize(im.Model(1), 2, levels=[GRID, None, GRID], starts=1).design.dimension == 3
    assert im.optimize(MODEL, 2, levels={"x2": {1}}, starts=1).design.points[0][1] == 1


def test_levels_that_rounding_put_outside_are_on_the_boundary():
    best = im.optimize(im.Model(1, domain=(0, "0.3")), 4, levels=np.arange(4) * 0.1)
    assert best.design.points[-1] == (sp.Rational(3, 10),)


@pytest.mark.parametrize("kernel", ["gaussian", "matern32", "exponential"])
def test_within_bounds_the_minimum_is_the_oracles(kernel):
    best = im.optimize(im.Model(2, kernel), 2, bounds=("0.1", "0.95"))
    found = scipy.optimize.minimize(
        lambda x: float(oracle.imspe([(x[0],), (x[1],)], [2], kernel, dps=30)),
        [0.2, 0.8],
        bounds=[(0.1, 0.4), (0.5, 0.95)],
    )
    assert best.certified and best.design.points[0] == (sp.Rational(1, 10),)
    assert float(best.value) == pytest.approx(found.fun, rel=1e-7)


def test_bounds_alone_keep_the_twins():
    design, model = im.example("four-point")
    best = im.optimize(model, 4, bounds=[("-0.9", 1), ("-0.5", "0.25")], digits=12)
    assert best.certified and best.design.clusters == design.clusters
    assert str(best.value) == "6.68211429428e-5"


@pytest.mark.parametrize("kernel", ["gaussian", "exponential"])
def test_a_run_just_outside_the_bounds_draws_none_across_them(kernel):
    best = im.optimize(
        im.Model([1, 1], kernel), 3, fixed=[("0.4999", 0)], bounds=[("0.5", 1), None]
    )
    assert best.added.size == 2 and min(x for x, _ in best.added.centers) >= 0.5


@pytest.mark.parametrize("kernel", ["gaussian", "matern52"])
@pytest.mark.parametrize("options", [{}, {"levels": [0, 0.3, 0.6, 1]}])
def test_old_runs_may_lie_outside_the_domain(kernel, options):
    old = [(Fraction(-1, 5),), (Fraction(3, 2),)]
    best = im.optimize(im.Model(3, kernel, domain=(0, 1)), 4, fixed=old, **options)
    expected = oracle.imspe(
        best.design.points, [3], kernel, domain=[(0, 1)], dps=30, mean=oracle.mean_by_quadrature
    )
    assert oracle.relative_error(best.value, expected) < 1e-19 and best.certified
    assert str(im.imspe(best.design, best.model, 20)) == str(best.value)
    assert all(0 <= x <= 1 for (x,) in best.added.points)


def test_widening_cuts_a_weight_and_leaves_samples():
    inside, far = ["0.2", "0.7"], 40
    for weight in ["norm(0.3, 0.5)", im.Samples(np.linspace(0, 1, 9))]:
        model = im.Model(3, domain=(0, 1), weight=weight, trend=None)
        with pytest.warns(im.ImspeWarning, match="far outside the domain of 'x1'"):
            best = im.optimize(model, 3, fixed=[far], levels=inside)
        assert str(best.value) == str(im.imspe(inside, model, 20))


def test_workers_and_pickles_change_nothing():
    options = {"levels": [GRID, None], "starts": 3, "hops": 2}
    one, two = (im.optimize(MODEL, 5, n_jobs=jobs, **options) for jobs in (1, 2))
    assert one == two and pickle.loads(pickle.dumps(one)).model == MODEL


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"levels": GRID, "candidates": [(0, 0)]}, "not both"),
        ({"levels": 5}, "not a count"),
        ({"levels": [GRID]}, "2 factor.*levels has 1"),
        ({"levels": {"speed": GRID}}, "names 'speed'"),
        ({"levels": [[], GRID]}, "no levels of 'x1'"),
        ({"levels": [[0, "a b"], GRID]}, "Level 2 of 'x1'"),
        ({"levels": [GRID, [0, 2]]}, "Level 2 is outside the domain: x2 = 2"),
        ({"levels": [[0], [0, 1]]}, "only 2 distinct"),
        ({"levels": GRID, "bounds": (0.1, 0.2)}, "within the bounds"),
        ({"levels": GRID, "method": "ccd"}, "'ccd' is for one Model"),
        ({"candidates": [(0, 0), (0, np.nan)]}, "Candidate 2, factor 2"),
        ({"candidates": [(0, 0), (3, 0), (1, 1)]}, "Candidate 2 is outside"),
        ({"candidates": [(0, 0, 0)]}, "candidates has 3"),
        ({"candidates": "points.csv"}, "read_samples"),
        ({"candidates": lambda x, y: x < y}, "from a constraint"),
        ({"levels": {"x1": int}}, "must be listed"),
        ({"bounds": (0, 0)}, "a single level"),
        ({"bounds": (0, 2)}, "outside its domain"),
        ({"bounds": (1, 0)}, "low < high"),
        ({"bounds": {"speed": (0, 1)}}, "names 'speed'"),
        ({"bounds": (0, 1), "start": [(0, 0), (1, 1), (-1, 0)]}, "outside the bounds"),
    ],
)
def test_refusals_name_the_cause(options, cause):
    with pytest.raises(im.InputError, match=cause):
        im.optimize(MODEL, 3, **options)


def test_levels_that_cannot_determine_the_trend_are_refused():
    with pytest.raises(im.InputError, match="cannot determine a trend of degree 2"):
        im.optimize(im.Model([1, 1], trend=2), 6, levels=[[-1, 1], GRID])
