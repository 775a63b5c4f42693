"""Against the real packages, on well-conditioned designs."""

import numpy as np
import pandas as pd
import pytest
from hetgpy import hetGP, homGP
from hetgpy.IMSE import IMSPE
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import (
    RBF,
    ConstantKernel,
    Matern,
    RationalQuadratic,
    WhiteKernel,
)
from sklearn.pipeline import make_pipeline

import imspe_sym as im

X = np.array([[0.1, 0.2], [0.8, 0.35], [0.45, 0.9], [0.3, 0.6], [0.95, 0.05]])


@pytest.mark.parametrize("covtype", ["Gaussian", "Matern3_2", "Matern5_2"])
@pytest.mark.parametrize("g", [0, 0.01])
def test_hetgpy(covtype, g):
    theta = np.array([0.3, 0.5])
    theirs = IMSPE(
        X, theta=theta, Lambda=np.full(5, g), mult=np.ones(5), covtype=covtype, nu=1, eps=0
    )
    ours = im.imspe(X, im.peers.hetgp(theta, covtype, g=g, trend=None))
    assert float(ours) == pytest.approx(theirs, rel=1e-10)


def gauss_legendre(edges):
    nodes, weights = np.polynomial.legendre.leggauss(25)
    widths = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + widths * (nodes + 1)).ravel(), (widths * weights).ravel() / np.ptp(
        edges
    )


@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5, 3.5, np.inf])
def test_scikit_learn_in_one_factor(nu):
    design = np.array([2.5, 4.0, 7.25, 9.0])
    process = GaussianProcessRegressor(Matern(1.7, nu=nu), alpha=0.02, optimizer=None)
    nodes, weights = gauss_legendre(np.r_[2, design, 10])
    theirs = (
        process.fit(design[:, None], np.zeros(4)).predict(nodes[:, None], return_std=True)[1] ** 2
    )
    model = im.peers.sklearn(1.7, nu, domain=(2, 10), alpha=0.02)
    assert float(im.imspe(design, model)) == pytest.approx(theirs @ weights, rel=1e-10)
    assert im.variance(design, model, nodes[::9]).astype(float) == pytest.approx(
        theirs[::9], rel=1e-9
    )


def test_scikit_learn_rbf_in_two_factors():
    design = X * [10, 2] + [0, -1]
    process = GaussianProcessRegressor(RBF([3, 0.5]), alpha=0, optimizer=None).fit(
        design, np.zeros(5)
    )
    (x, wx), (y, wy) = (
        gauss_legendre(np.array([0, 5, 10.0])),
        gauss_legendre(np.array([-1, 0, 1.0])),
    )
    grid = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
    theirs = wx @ process.predict(grid, return_std=True)[1].reshape(50, 50) ** 2 @ wy
    model = im.peers.sklearn([3, 0.5], domain=[(0, 10), (-1, 1)])
    assert float(im.imspe(design, model)) == pytest.approx(theirs, rel=1e-10)


@pytest.mark.parametrize(
    "covtype, nu", [("gauss", np.inf), ("exp", 0.5), ("matern3_2", 1.5), ("matern5_2", 2.5)]
)
def test_dicekriging_and_gpytorch_share_scikit_learns_scale_in_one_factor(covtype, nu):
    expected = im.peers.sklearn(0.3, nu, domain=[(0, 1)], trend=0)
    assert im.peers.dicekriging(0.3, covtype, domain=[(0, 1)]) == expected
    assert im.peers.gpytorch(np.array([[0.3]]), nu, domain=[(0, 1)], trend=0) == expected


@pytest.mark.parametrize("convert", [im.peers.sklearn, im.peers.gpytorch])
def test_a_radial_matern_is_refused(convert):
    for scale, domain in [([1, 2], (0, 1)), (1, [(0, 1), (0, 1)])]:
        with pytest.raises(im.InputError, match="radial"):
            convert(scale, 2.5, domain=domain)
    with pytest.raises(im.InputError, match="radial"):
        im.imspe(X, convert(1, 2.5, domain=(0, 1)))


def test_bad_parameters():
    with pytest.raises(im.InputError, match="must be positive"):
        im.peers.hetgp([1, 0])
    with pytest.raises(im.InputError, match="no kernel 'powexp'"):
        im.peers.dicekriging(1, "powexp", domain=(0, 1))
    with pytest.raises(im.InputError, match="nu must be"):
        im.peers.sklearn(1, 2, domain=(0, 1))


def mean_over_box(function, design, box):
    """By quadrature, split at the design's coordinates, where a Matérn kernel has kinks."""
    rules = [gauss_legendre(np.unique([*ends, *x])) for ends, x in zip(box, design.T, strict=True)]
    nodes, weights = (
        np.stack(np.meshgrid(*x), axis=-1).reshape(-1, len(box)) for x in zip(*rules, strict=True)
    )
    parts = np.array_split(nodes, 1 + len(nodes) // 500)
    return np.concatenate([function(part) for part in parts]) @ weights.prod(axis=1)


def response(points):
    noise = np.random.default_rng(1).normal(0, 0.3, len(points))
    return 7 + 3 * np.sin(3 * points.sum(axis=1)) + noise


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("kernel", "options", "dimension"),
    [
        (None, {}, 2),
        (ConstantKernel(3) * RBF([0.3, 0.5]) + WhiteKernel(0.1), {"normalize_y": True}, 2),
        (WhiteKernel(0.1) + RBF(0.4) * 2, {"alpha": np.full(6, 0.05), "optimizer": None}, 2),
        (5 * (RBF(0.4) + WhiteKernel(0.02)) + WhiteKernel(0.3), {"optimizer": None}, 2),
        (2 * Matern(0.5, nu=2.5), {"alpha": 0.01}, 1),
        (2 * Matern(0.5, nu=0.5), {"alpha": 0.01, "optimizer": None}, 1),
        (Matern([0.3, 0.5], nu=np.inf), {"alpha": 0.01, "optimizer": None}, 2),
    ],
)
def test_a_fitted_regressor(kernel, options, dimension):
    points = np.vstack([X, X[:1]])[:, :dimension]
    process = GaussianProcessRegressor(kernel, **options).fit(points, response(points))
    box = [(-0.2, 1), (0, 1.5)][:dimension]
    # Between two arrays, scikit-learn's kernel leaves out the white noise.
    signal = process.kernel_(points[:1], points[:1]).item()
    white = process.kernel_(points[:1]).item() - signal
    scale = np.var(response(points)) if options.get("normalize_y") else 1
    theirs = mean_over_box(lambda x: process.predict(x, return_std=True)[1] ** 2, points, box)
    ours = im.imspe(*im.peers.fitted(process, domain=box))
    assert float(ours) == pytest.approx((theirs / scale - white) / signal, rel=1e-8)


def test_feature_names_are_matched():
    frame = pd.DataFrame(X * [1, 5], columns=["a", "b"])
    process = GaussianProcessRegressor(RBF([0.5, 2]), optimizer=None).fit(frame, np.zeros(5))
    design, model = im.peers.fitted(process, domain={"b": (0, 5), "a": (0, 1)})
    assert design.names == model.names == ("a", "b")
    assert model == im.peers.fitted(process, domain=[(0, 1), (0, 5)])[1]
    where = frame[:2] + 0.1
    theirs = process.predict(where, return_std=True)[1] ** 2
    assert im.variance(design, model, where[["b", "a"]]).astype(float) == pytest.approx(theirs)


def test_named_length_scales():
    box = {"a": (0, 1), "b": (0, 5)}
    for convert in (im.peers.hetgp, im.peers.dicekriging, im.peers.sklearn):
        model = convert(pd.Series({"b": 2, "a": 0.5}), domain=box)
        assert model.ordered(("a", "b")) == convert([0.5, 2], domain=box)


@pytest.mark.parametrize(
    ("covtype", "known", "counts", "tolerance"),
    [
        ("Gaussian", {}, [3, 1, 2, 4, 1], 1e-6),
        ("Gaussian", {"theta": np.array([0.4]), "g": 1e-9}, 1, 1e-10),
        ("Matern5_2", {"theta": np.array([0.4, 0.7]), "g": 0.1, "beta0": 7}, 2, 1e-10),
        ("Matern3_2", {"theta": np.array([0.4]), "g": 0.1}, [3, 1, 2, 4, 1], 1e-6),
    ],
)
def test_a_fitted_homgp(covtype, known, counts, tolerance):
    points, process = np.repeat(X, counts, axis=0), homGP()
    bounds = {"lower": np.full(2, 0.1), "upper": np.full(2, 2.0)}
    process.mle(points, response(points), known=known, covtype=covtype, **bounds)
    design, model = im.peers.fitted(process)
    theirs = mean_over_box(lambda x: process.predict(x)["sd2"], X, [(0, 1)] * 2)
    assert design.size == len(points)
    assert float(im.imspe(design, model)) == pytest.approx(theirs / process.nu_hat, rel=tolerance)


def test_a_jitter_that_is_no_nugget_is_reported():
    points, process = np.vstack([X, X[:1]]), homGP()
    process.mle(points, response(points), known={"theta": np.ones(2), "g": 1e-8})
    with pytest.warns(UserWarning, match="unequal numbers of replicates"):
        im.peers.fitted(process)


@pytest.mark.parametrize(
    ("kernel", "alpha", "reason"),
    [
        (RBF() + RBF(2), 0.1, "a sum of kernels"),
        (RBF() + 1, 0.1, "random mean"),
        (RBF() * Matern(), 0.1, "exactly one"),
        (WhiteKernel(), 0.1, "exactly one"),
        (2 * RationalQuadratic(), 0.1, "RationalQuadratic.*only RBF"),
        (RBF() ** 2, 0.1, "only RBF"),
        (type("RBF", (RBF,), {})(), 0.1, "only RBF"),
        (Matern(nu=2.5), 0.1, "radial"),
        (Matern(nu=1), 0.1, "nu must be"),
        (RBF(), np.linspace(0.1, 0.2, 5), "alpha differs"),
    ],
)
def test_a_regressor_without_an_equivalent(kernel, alpha, reason):
    process = GaussianProcessRegressor(kernel, alpha=alpha, optimizer=None).fit(X, np.zeros(5))
    with pytest.raises(im.InputError, match=reason):
        im.peers.fitted(process, domain=(0, 1))


def test_other_estimators_are_refused():
    for estimator, reason in [
        (GaussianProcessRegressor(), "not fitted"),
        (homGP(), "not fitted"),
        (hetGP(), "noise varies"),
        (make_pipeline(GaussianProcessRegressor()), "last step"),
        (None, "no equivalent"),
        (GaussianProcessRegressor(optimizer=None).fit(X, np.zeros(5)), "no domain"),
    ]:
        with pytest.raises(im.InputError, match=reason):
            im.peers.fitted(estimator)
