"""The one Newton iteration, the subspaces that it moves in, and its interval test."""

import math

import numpy as np
import pytest
from flint import arb

import imspe_sym as im
from imspe_sym._base.precision import working_precision
from imspe_sym._numeric.arithmetics.arrays import to_matrix
from imspe_sym._search.newton.interval import Box, NotProven, ball_step
from imspe_sym._search.newton.iteration import Step, iterate
from imspe_sym._search.objective.enclosures import Enclosures, as_balls
from imspe_sym._search.setting.space import Space
from imspe_sym._search.setting.subspace import Subspace


def root_of_two(start, slope=None, **limits):
    """With a fixed slope, the steps shrink by a steady ratio."""
    steps = []

    def find_step(x):
        steps.append((x * x - 2) / (slope or 2 * x))
        return Step(np.array(steps[-1:]), abs(steps[-1]))

    found = iterate(start, find_step, lambda x, step: x - step.vector[0], 1e-14, **limits)
    return found.state, found.outcome, len(steps)


def test_it_converges_or_says_why_not():
    assert root_of_two(1.0) == (pytest.approx(math.sqrt(2), abs=1e-15), "converged", 6)
    assert root_of_two(1.0, most_steps=1) == (1.5, "stopped", 1)
    assert root_of_two(1.0, reach=0.4) == (1.0, "too long", 1)
    assert root_of_two(1.0, 20, contraction=0.5) == (1.05, "too long", 2)
    assert iterate(1, lambda _: None, None, 0) == (1, "stopped", None)


def test_foresight_saves_a_step_and_no_accuracy():
    plain, foreseen = (root_of_two(1.4142, 2.8286, foresees=x) for x in (False, True))
    assert foreseen == (pytest.approx(math.sqrt(2), abs=1e-15), "converged", plain[2] - 1)


def test_steps_in_other_variables_are_not_compared():
    steps = [Step(np.zeros(2), 1e-3), Step(np.zeros(1), 0.1), Step(np.zeros(1), 0.09)]
    found = iterate(0, steps.__getitem__, lambda i, _: i + 1, 0, reach=1, contraction=0.5)
    assert found[:2] == (2, "too long")


def test_a_subspace_is_its_matrix():
    relations = [(4, 9, -1), (9, 6, 1), (7, 7, -1), (5, 2, 1)]
    subspace, zeros = Subspace.related((4, 5, 6, 7, 8, 9), relations)
    basis = np.array([[1, 0, -1, 0, 0, -1], [0, 0, 0, 0, 1, 0]]).T
    assert zeros == [7] and subspace.leaders == [4, 8]
    matrix = np.random.default_rng(0).integers(99, size=(6, 6))
    assert (subspace.restricted(matrix) == basis.T @ matrix @ basis).all()
    assert (subspace.restricted(matrix[0]) == basis.T @ matrix[0]).all()
    assert (subspace.expanded(np.array([2, 3])) == basis @ [2, 3]).all()


def test_ties_follow_only_the_leaders_that_move():
    subspace = Subspace.tied([2, 3], {5: 2, 6: 0})
    assert subspace.variables == (2, 5, 3) and subspace.leaders == [2, 3]


@pytest.mark.parametrize(
    ("middle", "held", "failure"),
    [
        (0.5479848422, {}, None),
        (0.5479849, {}, "does not stay inside"),
        (1.0, {}, "lies on it"),
        (0.5479848422, {0: -1}, "held there"),
    ],
)
def test_a_box_is_proven_only_around_a_stationary_design(middle, held, failure):
    """The optimum of two points at θ = 1 is ±0.54798484218669…"""
    space = Space(im.Model(1), 2, 1)
    enclosures, (subspace, _) = Enclosures(space), Subspace.related((0, 1), [(0, 1, -1)])
    design = as_balls(space.arrangement(np.array([[-middle], [middle]])))
    try:
        with working_precision(200):
            box = Box.around(space, design, subspace, arb(1e-9), held, arb(0))
            box.require_inside(enclosures)
            _, slopes, hessian = enclosures.enclose(box.arrangement, (0, 1), 2, arb(0))
            box.require_held(slopes[: len(held)])
            gradient = subspace.restricted(enclosures.enclose(design, (0, 1), 1)[1])
            box.require_holds(ball_step(to_matrix(subspace.restricted(hessian)), gradient))
    except NotProven as error:
        assert failure and failure in str(error)
    else:
        assert failure is None
