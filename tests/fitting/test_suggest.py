"""`suggest` fits what the responses show, says what is doubtful, and adds the best runs for it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist
from scipy.stats import qmc

import imspe_sym as im
from imspe_sym._fitting import regression
from imspe_sym._fitting.correlation import Correlation
from imspe_sym._model.ensemble import at_rates
from imspe_sym._model.kernels import as_kernel

pytestmark = pytest.mark.filterwarnings("error")
UNIT = [(0, 1), (0, 1)]
RUNS = qmc.LatinHypercube(2, optimization="random-cd", rng=0).random(14)
DOMAIN = {"heat": (300, 500), "time": (0, "0.01")}
# Few places, so that a test of the fit spends nothing on the search.
QUICK = {"levels": [0, 1]}


def simulator(x):
    return np.sin(4 * x[:, 0]) + x[:, 0] * np.cos(3 * x[:, 1])


def table():
    heat, time = 300 + 200 * RUNS[:, 0], RUNS[:, 1] / 100
    return pd.DataFrame({"note": "ok", "time": time, "y": 50 + 9 * simulator(RUNS), "heat": heat})


def gaussian(first, second, theta):
    return np.exp(-cdist(first, second, "sqeuclidean", w=np.array(theta, dtype=float)))


def sample_path(count, theta, noise, seed):
    rng = np.random.default_rng(seed)
    runs = qmc.LatinHypercube(2, rng=rng).random(count)
    covariance = gaussian(runs, runs, theta) + (noise**2 + 1e-12) * np.eye(count)
    return runs, 7 + np.linalg.cholesky(covariance) @ rng.normal(size=count)


def test_the_new_runs_are_the_best_for_the_fitted_model():
    found = im.suggest(RUNS, simulator(RUNS), 3, domain=UNIT)
    added = np.array(found.added)
    assert isinstance(found, im.Optimum) and found.design.size == 17 and added.shape == (3, 2)
    assert added.min() >= 0 and added.max() <= 1 and pdist(np.array(found.design)).min() > 0.005
    assert str(found.before) == str(im.imspe(RUNS, found.model, 20))
    assert str(found.value) == str(im.imspe(found.design, found.model, 20))
    plain = im.optimize(found.model, 17, fixed=RUNS, certify=False)
    assert found.value < 1.01 * plain.value < found.before
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


@pytest.mark.parametrize("seed", range(3))
def test_theta_is_recovered_from_a_sample_path(seed):
    found = im.suggest(
        *sample_path(45, [12, 2], 0, seed), 1, domain=UNIT, kernel="gaussian", **QUICK
    )
    assert np.array(found.model.theta, dtype=float) == pytest.approx([12, 2], rel=0.35)
    assert found.fit.noise == 0 and "none" in repr(found)


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_found_and_can_be_given(seed):
    runs, responses = sample_path(60, [6, 3], 0.1, seed)
    found = im.suggest(runs, 100 * responses, 1, domain=UNIT, **QUICK)
    assert found.fit.noise == pytest.approx(10, rel=0.3)
    nugget = (found.fit.noise / found.fit.deviation) ** 2
    assert float(found.model.nugget) == pytest.approx(nugget, rel=0.01)
    given = im.suggest(runs, responses, 1, domain=UNIT, nugget="1/64", **QUICK)
    assert given.model.nugget * 64 == 1


def test_many_runs_are_fitted_by_some_and_judged_by_all(monkeypatch):
    runs, responses = sample_path(60, [12, 2], 0, 0)
    whole = im.suggest(runs, responses, 1, domain=UNIT, **QUICK)
    monkeypatch.setattr(regression, "_MOST_RUNS", 30)
    part = im.suggest(runs, responses, 1, domain=UNIT, **QUICK)
    assert part.model != whole.model and part.fit.runs == 60
    assert part.fit.loo_error < 2 * whole.fit.loo_error


def test_the_leave_one_out_error_is_that_of_kriging_without_each_run():
    runs, responses = sample_path(25, [6, 3], 0.1, 0)
    found = im.suggest(runs, responses, 1, domain=UNIT, kernel="gaussian", nugget="0.01", **QUICK)
    errors = []
    for i in range(25):
        rest, ones = np.delete(runs, i, 0), np.ones((24, 1))
        covariance = gaussian(rest, rest, found.model.theta) + 0.01 * np.eye(24)
        right = np.append(gaussian(rest, runs[[i]], found.model.theta), 1)
        weights = np.linalg.solve(np.block([[covariance, ones], [ones.T, 0]]), right)[:-1]
        errors.append(weights @ np.delete(responses, i) - responses[i])
    assert found.fit.loo_error == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=0.01)
    assert found.fit.loo_share == pytest.approx(found.fit.loo_error / responses.std())


@pytest.mark.parametrize("name", ["gaussian", "exponential", "matern52"])
@pytest.mark.parametrize("radial", [False, True])
def test_the_fits_kernel_is_the_models(name, radial):
    rates, points = np.array([0.5, 2]), np.array([[0.1, -0.3], [0.6, 0.4], [0.6, -0.9]])
    blocks = [[0, 1]] if radial else [[0], [1]]
    kernel = Correlation([(as_kernel(name), own) for own in blocks], rates, (1e-6, 1e3))
    template = im.Model(
        1, name, trend=None, weight=im.Samples(points), domain=(-1, 1), radial=radial
    )
    left = im.variance(points[:1], at_rates(template, rates), points, 8).astype(float)
    values, slopes = kernel(points, eval_gradient=True)
    assert 1 - values[0] ** 2 == pytest.approx(left, abs=2e-3)
    for k, step in enumerate(1e-6 * np.eye(2)):
        above, below = (kernel.clone_with_theta(kernel.theta + s)(points) for s in (step, -step))
        assert slopes[..., k] == pytest.approx((above - below) / 2e-6, abs=1e-8)


def test_a_table_keeps_its_names_and_units():
    levels = {"heat": [300, 400, 500], "time": [0, 0.005, 0.01]}
    own = im.suggest(table(), "y", 2, domain=DOMAIN, levels=levels)
    unit = im.suggest(RUNS, simulator(RUNS), 2, domain=UNIT, levels=[0, 0.5, 1])
    added = own.added.to_pandas()
    assert list(added) == ["time", "heat"] and own.certified
    shares = np.c_[(added.heat - 300) / 200, added.time * 100]
    assert sorted(shares.tolist()) == np.array(unit.added).tolist()
    assert own.fit.loo_error == pytest.approx(9 * unit.fit.loo_error, rel=0.01)
    for word in ("heat = ", "leave-one-out", "before", "after", "14 runs"):
        assert word in repr(own) and word in own._repr_html_()


@pytest.mark.parametrize("empty", [None, np.nan, "", pd.NA])
def test_a_planned_run_is_not_fitted_to_but_is_allowed_for(empty):
    options = {"domain": UNIT, "levels": [0, 0.5, 1]}
    first = im.suggest(RUNS, simulator(RUNS), 1, **options)
    second = im.suggest(first.design, [*simulator(RUNS), empty], 1, **options)
    assert second.model == first.model and (second.fit.runs, second.fit.planned) == (14, 1)
    assert second.before == first.value and second.added != first.added


def test_a_table_that_was_pasted_twice_has_the_same_fit():
    once, twice = (
        im.suggest(x, simulator(x), 1, domain=UNIT, **QUICK) for x in (RUNS, np.tile(RUNS, (2, 1)))
    )
    assert twice.model == once.model and twice.fit.loo_error == once.fit.loo_error


def test_a_factorial_gives_no_warning_but_ours(recwarn):
    runs = np.array([(a, b) for a in (0, 0.5, 1) for b in (0, 0.5, 1)] * 2)
    im.suggest(runs, simulator(runs) + np.repeat([0, 0.01], 9), 1, domain=UNIT, levels=[0.2, 0.8])
    assert {warning.category for warning in recwarn} <= {im.ImspeWarning}


def test_runs_may_repeat_and_lie_outside_the_domain():
    runs = np.vstack([RUNS, RUNS[:2]])
    found = im.suggest(runs, simulator(runs), 2, domain=("0.2", "0.8"))
    added = np.array(found.added)
    assert added.min() >= 0.2 and added.max() <= 0.8 and found.fit.model.factors(2)[0].low * 5 == 1
    assert str(found.value) == str(im.imspe(found.design, found.model, 20))


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_the_responses_scale_does_not_matter(unit):
    plain, scaled = (
        im.suggest(RUNS, x * simulator(RUNS), 1, domain=UNIT, **QUICK) for x in (1, unit)
    )
    assert scaled.added == plain.added
    assert scaled.fit.loo_share == pytest.approx(plain.fit.loo_share, rel=0.01)


@pytest.mark.parametrize(
    "runs, responses, cause",
    [
        (RUNS[:5], simulator(RUNS)[:5], "5 runs are few"),
        (RUNS, np.sin(5 * RUNS[:, 0]), "lower bound for 'x2'"),
        (RUNS * [1, 0], np.sin(5 * RUNS[:, 0]), "never vary 'x2'"),
        (np.add(RUNS, [0, 300]), simulator(RUNS), "far outside the domain of 'x2'"),
        (RUNS, np.random.default_rng(1).normal(size=14), "little better|noise alone"),
        (RUNS / 50, simulator(RUNS), "upper bound for 'x1'"),
    ],
)
def test_a_doubtful_fit_is_said_to_be(runs, responses, cause):
    with pytest.warns(im.ImspeWarning) as caught:
        found = im.suggest(runs, responses, 1, domain=UNIT, **QUICK)
    assert found.fit.notes == tuple(str(w.message) for w in caught)
    assert pd.Series(found.fit.notes).str.contains(cause).any() and found.fit.notes[0] in repr(
        found
    )


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"runs": RUNS[:3], "responses": [1, 2, 3]}, "Too few runs: 3 .* at least 4"),
        ({"runs": [], "responses": []}, r"no runs yet.*Ensemble\.unknown"),
        ({"responses": [None] * 14}, "Too few runs: 0"),
        ({"runs": RUNS[[0, 1] * 7]}, "2 distinct"),
        ({"responses": [2.5] * 14}, "constant, 2.5"),
        ({"responses": [0] * 14}, "constant, 0"),
        ({"responses": range(13)}, "13 responses for 14 runs"),
        ({"responses": [np.inf, *range(13)]}, "response of row 1"),
        ({"responses": [*range(13), "failed"]}, "response of row 14"),
        ({"responses": np.ones((14, 2))}, "one number for each run"),
        ({"runs": table(), "responses": "z", "domain": DOMAIN}, "no column 'z'"),
        ({"runs": [im.Twin((0, 0), (1, 0)), *RUNS[2:]]}, "no clusters"),
        ({"runs": RUNS[[0, *range(13)]], "nugget": 0}, "row 1 and row 2 are the same run"),
        ({"runs": "runs.csv", "responses": "y"}, "not a path"),
        ({"count": 0}, "count must be"),
        ({"domain": None}, "give one"),
        ({"domain": [(0, 1)] * 3}, "has 2 factor"),
        ({"nugget": -1}, "nugget"),
        ({"levels": [0, 2]}, "outside the domain"),
    ],
)
def test_refusals_name_the_cause(changes, cause):
    arguments = {"runs": RUNS, "responses": simulator(RUNS), "count": 1, "domain": UNIT}
    with pytest.raises(im.InputError, match=cause):
        im.suggest(**arguments | changes)
