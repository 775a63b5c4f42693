"""A model's symmetries are exactly the signed permutations that keep every design's IMSPE."""

import itertools

import numpy as np
import pytest

import imspe_sym as im
from imspe_sym._problem.symmetry import Symmetry, mapped, nearly_congruent, reflections, symmetries
from imspe_sym._symbolic.shortening.reflection import canonical, split

DESIGN = im.Design(
    [("0.1", "0.7", "0.3"), ("-0.6", "0.2", "0.5"), im.Twin(("0.9", "-0.4", 0), (1, 2, 3))]
)


@pytest.mark.parametrize(
    ("model", "count"),
    [
        (im.Model([1, 1, 1]), 48),
        (im.Model([1, 2, 1]), 16),
        (im.Model([1, 1, 1], ["gaussian", "matern52", "matern72"]), 8),
        (im.Model([1, 1, 1], weight=["expon(-1, 1)", None, "norm(0, 0.5)"]), 4),
        (im.Model([1, 1, 2], weight=["expon(-1, 1)", "expon(-1, 1)", None]), 4),
    ],
)
def test_they_and_no_others_keep_the_imspe(model, count):
    every = [
        Symmetry(order, reflection.signs)
        for order in itertools.permutations(range(3))
        for reflection in reflections(3, range(3))
    ]
    values = [str(im.imspe(mapped(DESIGN, symmetry), model, 12)) for symmetry in every]
    kept = [symmetry for symmetry, x in zip(every, values, strict=True) if x == values[0]]
    assert list(symmetries(model.factors(3))) == kept and len(kept) == count


def test_rows_and_single_vectors_have_the_same_images():
    turn, points = Symmetry((2, 0, 1), (1, -1, 1)), np.random.default_rng(0).normal(size=(4, 3))
    assert turn.of_rows(points).tolist() == [list(turn(point)) for point in points]
    assert turn((1, 2, 3)) == (3, -1, 2)


def test_congruence_allows_only_the_given_mirrors():
    points = np.random.default_rng(0).uniform(-1, 1, (5, 2))
    image = Symmetry.reflection(2, [1]).of_rows(points)[::-1]
    assert nearly_congruent(points, image, [1], 1e-9)
    assert not nearly_congruent(points, image, [0], 1e-2)


@pytest.mark.parametrize("last", [(0, "0.3"), ("0.1", "0.3")])
def test_the_reflection_of_l_is_that_of_the_design(last):
    design = im.Design([("-0.5", "0.2"), ("0.7", "0.9"), ("0.5", "0.2"), ("-0.7", "0.9"), last])
    left = canonical(im.matrices(design, im.Model([1, 2], trend=None))[0])
    numbers = {x: i + 1 for i, x in enumerate(set(left))}
    blocks = split([[numbers[x] for x in row] for row in left.tolist()])
    images, gap = Symmetry.reflection(2, [0]).nearest_images(np.array(design.points, dtype=float))
    pairs = {tuple(sorted(pair)) for pair in enumerate(images) if len(set(pair)) == 2}
    found = {tuple(i for i, _ in row) for row in blocks[-1] if len(row) == 2}
    assert found == (pairs if gap == 0 else set()) and len(blocks) == 1 + (gap == 0)
