"""Adding runs to an experiment: fixed points and clusters, and named factors."""

import pickle

import numpy as np
import oracle
import pandas as pd
import pytest
from oracle import number, relative_error
from scipy.stats import qmc

import imspe_sym as im


def test_one_run_after_one():
    best = im.optimize(im.Model([1, 1]), 2, fixed=[(0.5, 0.5)], starts=8)
    assert best.certified and relative_error(best.value, "0.5241648769") < 1e-9
    assert np.asarray(best.added) == pytest.approx(np.full((1, 2), -0.406674), abs=1e-6)
    assert pickle.loads(pickle.dumps(best)).added == best.added


@pytest.mark.parametrize("seed", range(6))
def test_one_run_after_a_latin_hypercube_beats_a_grid(seed):
    fixed = 2 * qmc.LatinHypercube(2, seed=seed).random(1 + seed) - 1
    model = im.Model([1, "0.3"], ["gaussian", "matern52"][seed % 2])
    best = im.optimize(model, len(fixed) + 1, fixed=fixed)
    line = np.linspace(-1, 1, 15)
    grid = np.array([[*fixed, (x, y)] for x in line for y in line])
    assert best.added.size == 1 and float(best.value) <= im.imspe_batch(grid, model).min()


def test_the_trend_sees_a_fixed_twin_where_the_process_does_not():
    model = im.Model([1, 0], trend=1)
    best = im.optimize(model, 4, fixed=[im.Twin((0, 0), (1, 1))], starts=4)
    assert best.certified and relative_error(best.value, "0.1066904197") < 1e-9
    assert all(abs(slope) < 1e-18 for slope in im.gradient(best.design, model, 3)[:2].flat)
    assert best.added == im.Design(best.design.points)


def test_the_trend_tells_fixed_points_apart():
    model = im.Model([1, 0], trend=1)
    best = im.optimize(model, 4, fixed=[(0, -1), (0, 1)], start=[("-0.5", 0), ("0.5", "0.1")])
    expected = oracle.imspe(best.design, [1, "1e-60"], trend=1, dps=300)
    assert relative_error(best.value, expected) < 1e-18
    again = im.optimize(model, 4, start=best.design)
    assert again.value <= best.value * (1 + 1e-12)
    with pytest.raises(im.InputError, match="Duplicate"):
        im.optimize(im.Model([1, 0]), 4, fixed=[(0, -1), (0, 1)])


def test_too_few_points_are_left_for_the_trend():
    with pytest.raises(im.InputError, match=r"leave 3 coefficient.* adds only 2"):
        im.optimize(im.Model([1, 1], trend=2), 6, fixed=[(x / 4, 0) for x in range(4)])


def test_added_points():
    assert im.optimize(im.Model(1), 1, fixed=[0]).added is None
    assert im.optimize(im.Model("0.1"), 2, fixed=[0], starts=2).added == im.Design([0])
    free = im.optimize(im.Model(1), 2, starts=2)
    assert free.added == free.design
    replicated = im.optimize(im.Model("0.01", nugget=10), 3, fixed=[0, 0], starts=2)
    assert replicated.added.size == 1 and abs(number(replicated.added.points[0][0])) < 1e-15


def test_factors_are_matched_by_name():
    model = im.Model({"heat": 2, "time": "0.1"}, domain={"heat": (0, 1), "time": (2, 5)})
    fixed = pd.DataFrame({"time": [2.5, 4.0], "heat": [0.25, 0.5]})
    best = im.optimize(model, 3, fixed=fixed, start=[{"heat": 0.9, "time": 3}])
    plain = im.Model(["0.1", 2], domain=[(2, 5), (0, 1)])
    expected = im.optimize(plain, 3, fixed=fixed.to_numpy(), start=[(3, 0.9)])
    assert best.design == expected.design and best.value == expected.value
    assert list(best.added.to_pandas()) == ["time", "heat"] and expected.design.names is None
    assert best.minima[0].design.names == ("time", "heat")
    assert im.optimize(model, 1, fixed=fixed[:0], starts=1).design.names == ("heat", "time")


def test_messages_name_the_factors():
    model = im.Model({"heat": 1, "time": 0})
    assert "depend on time" in im.optimize(model, 2, starts=1).reason
    with pytest.raises(im.InputError, match="fixed row 1 is outside the domain: heat = 3"):
        im.optimize(model, 2, fixed={"time": [0], "heat": [3]})
    with pytest.raises(im.InputError, match="only start has 'speed'"):
        im.optimize(im.Model(1), 2, fixed={"a": [0], "b": [0]}, start={"a": [1], "speed": [1]})


def test_a_limit_that_sees_the_trend_twice_is_refused_at_once():
    triplet, model = im.Cluster((0, -1), [(-1, 1), (0, 0), (1, 0)]), im.Model([1, 0], trend=1)
    with pytest.raises(im.InputError, match="only the trend can see"):
        im.imspe([(0, 1), triplet], model)
    design = [("0.5", 1), triplet]
    expected = oracle.imspe(design, [1, "1e-120"], trend=1, h="1e-25", dps=400)
    assert relative_error(im.imspe(design, model), expected) < 1e-20


def test_a_point_that_ends_on_a_fixed_twin_is_not_certified():
    start = [-0.93, -0.67, 0.01, 0.67, 0.93]
    best = im.optimize(im.Model(1), 7, fixed=[im.Twin(0)], start=start, hops=0)
    assert [cluster.size for cluster in best.design.clusters] == [3]
    assert not best.certified and "joined a fixed cluster" in best.reason


def test_a_response_among_the_fixed_columns_draws_one_warning():
    runs = {"heat": [-0.5, 0.5], "time": [0.2, -0.4], "response": [0.1, 0.3]}
    with pytest.warns(UserWarning, match="Every column is a factor") as caught:
        im.optimize(im.Model(1), 3, fixed=runs, starts=1, certify=False)
    assert len(caught) == 1
