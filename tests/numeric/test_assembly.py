"""One account of L and R: it takes any mean and any noise, and its second forms agree with it."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from problems import draw
from scipy.optimize import minimize_scalar

import imspe_sym as im
from imspe_sym._base.precision import working_precision
from imspe_sym._exact.enclosure import Enclosure
from imspe_sym._numeric.arithmetics.arrays import Balls
from imspe_sym._numeric.compiled.criterion import Criterion, Rows
from imspe_sym._numeric.matrices.system import System
from imspe_sym._numeric.matrices.tables import Sites, factor_tables
from imspe_sym._problem.means import COVARIANCE
from imspe_sym._problem.problem import Problem

POINTS = [("0.1", "0.7"), ("-0.6", "0.2"), ("0.9", "-0.4"), ("-0.3", "-0.8")]
MODEL = im.Model([1, 2], ["gaussian", "matern52"], trend=1)


@pytest.mark.parametrize("seed", range(24))
def test_the_symbolic_matrices_are_the_assembled_ones(seed):
    drawn = draw(seed)
    try:
        symbolic = im.matrices(drawn.design, drawn.model, limit=True)
    except im.ImspeError as refusal:
        with pytest.raises(type(refusal)):
            System(Problem.of(drawn.design, drawn.model))
        return
    with working_precision(300):
        assembled = System(Problem.of(drawn.design, drawn.model)).matrices(Balls())
        for nodes, balls in zip(symbolic, assembled, strict=True):
            gaps = [Enclosure()(x) - y for x, y in zip(nodes, balls.flat, strict=True)]
            assert all(gap.contains(0) and gap.rad() < 1e-40 for gap in gaps)


@dataclass(frozen=True)
class MeanOverPoints:
    """R = Kᵀ·K / count, where K holds the covariances with the process at the points."""

    points: tuple
    forms = ()

    def entries(self, pairs):
        down, across = (self.covariances(pairs.assembly, x) for x in (pairs.rows, pairs.columns))
        return (down[pairs.down] * across[pairs.across]).sum(axis=1) / len(self.points)

    def covariances(self, assembly, derivatives):
        first, count = len(assembly.sites.coordinates[0]), len(self.points)
        more = [Balls().numbers(column) for column in zip(*self.points, strict=True)]
        coordinates = np.hstack([assembly.sites.coordinates, more])
        sites = Sites(coordinates, coordinates.astype(float).argsort().argsort())
        columns = [(first + i, (0, 0)) for i in range(count)]
        product, cells = 1, np.indices((len(derivatives), count))
        for k, table in enumerate(factor_tables(derivatives, columns, [COVARIANCE])):
            values = table.values(Balls(), assembly.factors[k], sites, k)
            product = product * values[table.picks_of(*cells)[0]]
        return product


def test_a_mean_over_points_is_the_mean_of_the_variance_there(monkeypatch):
    design = [*POINTS, im.Twin(("0.4", "0.5"), (1, 2))]
    shares = np.random.default_rng(0).integers(-999, 999, (7, 2)).tolist()
    points = tuple(tuple(sp.Rational(x, 1001) for x in row) for row in shares)
    expected = sum(im.variance(design, MODEL, points, 35)) / len(points)
    monkeypatch.setattr(Problem, "mean", MeanOverPoints(points))
    assert str(im.imspe(design, MODEL, 25)) == f"{expected:.25g}"


def test_each_site_may_have_its_own_noise(monkeypatch):
    noises = [sp.Rational(1, 10), sp.S.Zero, sp.Rational(3, 2), sp.Rational(1, 10)]
    left, right = (matrix.evalf(50) for matrix in im.matrices(POINTS, MODEL))
    expected = 1 - (left + sp.diag(0, 0, 0, *noises)).LUsolve(right).trace()

    monkeypatch.setattr(Problem, "noises", noises)
    for value in (im.imspe(POINTS, MODEL), im.expression(POINTS, MODEL).evalf(30)):
        assert abs(sp.sympify(value) - expected) < 1e-28
    assert [x == 0 for x in im.variance(POINTS, MODEL, POINTS)] == [x == 0 for x in noises]
    problem = Problem.of(POINTS, MODEL)
    rows = Rows(problem.rows[3:], problem.powers, 8)
    floats = np.array([float(Fraction(x)) for point in POINTS for x in point])
    machine = Criterion(rows, problem.factors, 2).machine(floats)
    machine.value.play()
    assert machine.results[0, 0] == pytest.approx(float(expected), rel=1e-13)


@pytest.fixture
def noisy_origin(monkeypatch):
    """A point at the origin has the noise ½, and no other has any."""
    noises = property(lambda problem: [sp.Rational(int(not any(x)), 2) for x in problem.sites])
    monkeypatch.setattr(Problem, "noises", noises)


def test_a_search_does_not_merge_with_a_noisy_run(noisy_origin):
    model = im.Model("0.3")
    best = im.optimize(model, 3, fixed=[0], starts=8)
    symmetric = minimize_scalar(lambda x: float(im.imspe([0, -x, x], model, 15)), bounds=(0.1, 1))
    assert best.certified and float(best.value) == pytest.approx(symmetric.fun, rel=1e-8)


def test_twins_beside_a_noisy_run_still_turn(noisy_origin):
    def design(angle):
        return [(0, 0), im.Twin(("0.5", "0.2"), angle=angle)]

    model = im.Model([1, 2])
    found = im.twin_angle(design(0), model)
    values = [float(im.imspe(design(angle), model)) for angle in np.linspace(0, np.pi, 90)]
    assert [float(found.best), float(found.worst)] == pytest.approx(
        [min(values), max(values)], rel=1e-4
    )
