"""An ensemble's criterion is the geometric mean of its models' IMSPEs."""

import dataclasses
import pickle
import random

import numpy as np
import oracle
import pandas as pd
import pytest
from oracle import mp, relative_error
from problems import draw

import imspe_sym as im

PAIR = im.Ensemble([im.Model(1), im.Model(10)])
DOMAIN = {"heat": (300, 400), "time": ("0.001", "0.005"), "speed": (-5, 5)}


def mean_by_oracle(points, thetas):
    return mp.root(mp.fprod(oracle.imspe(points, [t], dps=120) for t in thetas), len(thetas))


@pytest.mark.parametrize("seed", range(12))
def test_the_value_is_the_oracles_geometric_mean(seed):
    problem, rng = draw(seed), random.Random(seed)
    problems = [
        dataclasses.replace(problem, theta=[t * rng.randint(1, 40) / 8 for t in problem.theta])
        for _ in range(3)
    ]
    ensemble = im.Ensemble([p.model for p in problems])
    try:
        im.imspe(problem.design, problem.model)
    except im.InputError:
        with pytest.raises(im.InputError):
            im.imspe(problem.design, ensemble)
        return
    expected = mp.cbrt(abs(mp.fprod(p.by_oracle(p.items) for p in problems)))
    found = im.imspe(problem.design, ensemble, 25, rng.choice(["arb", "mpmath"]))
    assert abs(oracle.number(found) - expected) <= 1e-9 * expected + 1e-40
    (batch,) = im.imspe_batch([problem.design], ensemble)
    assert batch == pytest.approx(float(found), rel=1e-8)


def test_every_digit_holds_where_much_cancels():
    points, thetas = [(f"{x / 7:.3f}",) for x in range(-6, 7)], ["1e-4", "0.3", "50"]
    found = im.imspe(points, im.Ensemble(map(im.Model, thetas)), 45)
    with mp.workdps(60):
        exact = mp.root(mp.fprod(oracle.imspe(points, [t], dps=300) for t in thetas), 3)
        assert relative_error(found, exact) < 1e-45 and found.digits == 45


def test_the_gradient_is_the_slope_of_the_oracles_mean():
    def at(x):
        return mean_by_oracle([("-0.5",), (x,), ("0.9",)], [1, 10])

    slope = (at("0.200000000000000000001") - at("0.199999999999999999999")) / mp.mpf("2e-21")
    slopes = im.gradient({"time": ["-0.5", "0.2", "0.9"]}, PAIR, 25)
    assert relative_error(slopes["time"][1], slope) < 1e-24
    assert im.gradient(["-0.5", 0, "0.5"], PAIR)[1, 0].radius == 0


def test_one_model_is_that_model():
    design, model = im.example("four-point")
    assert str(im.imspe(design, im.Ensemble([model]))) == str(im.imspe(design, model))
    assert str(im.imspe(design, im.Ensemble([model] * 3))) == str(im.imspe(design, model))


def test_a_model_with_no_error_makes_the_mean_zero():
    ensemble = im.Ensemble([im.Model(0), im.Model(1)])
    assert im.imspe([0], ensemble) == 0 == im.imspe_batch([[[0.0]]], ensemble)[0]
    with pytest.raises(im.InputError, match="no gradient"):
        im.gradient([0], ensemble)


def test_factors_are_matched_by_name():
    ensemble = im.Ensemble([im.Model({"a": 1, "b": 5}), im.Model({"b": 2, "a": 3})])
    frame = pd.DataFrame({"b": [0.1, -0.7], "a": [0.5, 0.0]})
    plain = im.Ensemble([im.Model([5, 1]), im.Model([2, 3])])
    assert str(im.imspe(frame, ensemble)) == str(im.imspe(frame.to_numpy(), plain))
    assert im.imspe_batch([frame], ensemble) == pytest.approx(float(im.imspe(frame, ensemble)))


@pytest.mark.parametrize("kernel", ["gaussian", "matern52", "exponential", "exp(-r/theta)"])
def test_the_prior_does_not_depend_on_the_units(kernel):
    shares = np.random.default_rng(0).random((6, 3))
    low, high = np.array(list(DOMAIN.values()), dtype=float).T
    own, unit = (im.Ensemble.unknown(d, kernel, count=4) for d in (DOMAIN, [(0, 1)] * 3))
    expected = float(im.imspe(shares, unit, 8))
    # θ is rounded to three digits.
    assert float(im.imspe(low + shares * (high - low), own, 8)) == pytest.approx(expected, rel=0.01)


def test_the_prior_treats_the_factors_alike_and_follows_its_seed():
    ensemble = im.Ensemble.unknown([(0, 1)] * 4)
    columns = np.array([model.theta for model in ensemble], dtype=float).T
    assert (
        np.ptp(np.log(columns).mean(axis=1)) < 0.01
        and len(im.Ensemble.unknown((0, 1), count=1)) == 1
    )
    assert np.ptp(np.log(columns[0])) > 4
    assert len({tuple(column) for column in columns}) == 4
    assert (
        ensemble == im.Ensemble.unknown([(0, 1)] * 4) != im.Ensemble.unknown([(0, 1)] * 4, seed=1)
    )


def test_the_prior_takes_a_models_other_arguments():
    samples = im.Samples.sobol(DOMAIN, 16)
    ensemble = im.Ensemble.unknown(
        None, "matern32", weight=samples, radial=True, trend=1, nugget="0.1", count=2
    )
    assert ensemble.names == tuple(DOMAIN) and len(ensemble) == 2
    assert all(m.radial and m.samples and m.trend == 1 and m.nugget * 10 == 1 for m in ensemble)
    assert im.Ensemble.unknown((0, 1)).dimension == 1
    assert im.Ensemble.unknown((0, 1), names=["a", "b"]).dimension == 2


def test_it_reads_well_and_pickles():
    ensemble = im.Ensemble.unknown({"<b>": (0, 1)}, count=3)
    assert repr(ensemble) == "<Ensemble: 3 models in '<b>'>"
    assert "&lt;b&gt;" in ensemble._repr_html_() and "<b>" not in ensemble._repr_html_()
    assert pickle.loads(pickle.dumps(ensemble)) == ensemble


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: im.Model(), r"Ensemble\.unknown"),
        (lambda: im.Model(domain=(0, 1)), r"Ensemble\.unknown"),
        (lambda: im.Ensemble([]), "empty"),
        (lambda: im.Ensemble(im.Model(1)), "list of models"),
        (lambda: im.Ensemble([1, 2]), "not a Model"),
        (lambda: im.Ensemble([im.Model([1, 1]), im.Model([1, 1, 1])]), "numbers of factors"),
        (lambda: im.Ensemble([im.Model(1), im.Model(1, domain=(0, 1))]), "another domain"),
        (lambda: im.Ensemble([im.Model({"a": 1}), im.Model({"b": 1})]), "names differ"),
        (lambda: im.Ensemble.unknown(None), "give one"),
        (lambda: im.Ensemble.unknown((0, 1), count=0), "count must be"),
        (lambda: im.Ensemble.unknown((0, 1), "(exp(-r) + exp(-theta*r))/2"), "length scale"),
        (lambda: im.variance([0], PAIR, [0]), r"ensemble\.models\[0\]"),
        (lambda: im.expression([0], PAIR), r"ensemble\.models\[0\]"),
        (lambda: im.imspe_batch([[[0.0]]], PAIR, 1e-15), "at least 1e-11"),
    ],
)
def test_refusals_name_the_cause(make, cause):
    with pytest.raises(im.InputError, match=cause):
        make()


def test_a_missing_theta_is_still_a_type_error():
    with pytest.raises(TypeError, match="needs theta"):
        im.Model()


def test_only_an_ensemble_of_slips_is_warned_of(recwarn):
    good, bad = (im.Model(theta, domain=(0, 1000)) for theta in ("1e-6", 1))
    im.imspe([100, 900], im.Ensemble([bad, good]))
    assert not recwarn
    with pytest.warns(im.ImspeWarning, match="too far apart"):
        im.imspe([100, 900], im.Ensemble([bad, bad]))
