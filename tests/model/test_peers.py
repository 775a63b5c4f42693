"""Against the real packages, on well-conditioned designs."""

import numpy as np
import pytest
from hetgpy.IMSE import IMSPE
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern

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
