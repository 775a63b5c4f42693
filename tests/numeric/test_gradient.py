"""Slopes on the boundary, their display, and labelled input to the numerical functions."""

import itertools
import pickle
from fractions import Fraction

import numpy as np
import oracle
import pandas as pd
import pytest
import sympy as sp
from oracle import number, relative_error

import imspe_sym as im
from imspe_sym._numeric.evaluate import value_and_slopes

CORNERS = list(itertools.product((-1, 1), repeat=2))
STEP = Fraction(1, 10**25)


def test_the_corners_slope_is_the_one_from_inside():
    found = im.gradient(CORNERS, im.Model(1, "exponential"), 10)
    assert str(found[0, 0]) == "-0.1425668791"
    values = [
        oracle.imspe([(-1 + s, -1), *CORNERS[1:]], [1, 1], "exponential", dps=60) for s in (0, STEP)
    ]
    assert relative_error(found[0, 0], (values[1] - values[0]) / number(STEP)) < 1e-10


@pytest.mark.parametrize(
    ("offsets", "model"),
    [
        (None, im.Model([1, 2], "exponential", trend=1)),
        (None, im.Model([1, 2], ["exponential", "gaussian"], trend=None)),
        ([(1, 2), (-1, -2)], im.Model(1, "matern32")),
        ([(1, 2), (-1, -2)], im.Model(1, "exponential")),
        ([(1, 2), (-1, -2)], im.Model(1, "exponential", nugget="0.1")),
        ([(1, 0), (0, 0), (-1, 0)], im.Model(1, "matern52")),
    ],
)
def test_every_slope_against_differences(offsets, model):
    centers = [(-1, -1), (-1, Fraction(1, 3)), (1, Fraction(1, 3)), (1, -1)]

    def design(site=0, k=0, step=0):
        moved = [list(center) for center in centers]
        moved[site][k] += step
        return [im.Cluster(c, offsets) for c in moved] if offsets else moved

    found = im.gradient(design(), model, 15)
    for site, k in np.ndindex(found.shape):
        steps = [s if abs(centers[site][k] + s) <= 1 else 0 for s in (-STEP, STEP)]
        low, high = (im.imspe(design(site, k, s), model, 45) for s in steps)
        assert abs((high - low) / (steps[1] - steps[0]) / found[site, k] - 1) < 1e-15


def test_value_and_slopes_agree_with_the_public_functions():
    design, model = im.example("eleven-point")
    value, balls = value_and_slopes(design, model, 20, [9, 2])
    assert str(value) == str(im.imspe(design, model, 20))
    for ball, slope in zip(balls.flat, im.gradient(design, model)[[9, 2]].flat, strict=True):
        assert ball.overlaps(slope.ball()) and ball.rad() < 1e-15


def test_a_gradient_is_a_table():
    design, model = im.example("four-point")
    found = im.gradient(design.named(("<a>", "b")), model, 3)
    assert repr(found).split("\n") == [
        "                 ∂/∂<a>    ∂/∂b",
        "row 1            1.95e-9   0",
        "row 2           -1.95e-9   0",
        "row 3 (centre)   0         0",
    ]
    assert "∂/∂&lt;a&gt;" in found._repr_html_() and found[:, 0]._repr_html_() is None
    assert repr(pickle.loads(pickle.dumps(found))) == str(found)
    assert found["<a>"].tolist() == found[:, 0].tolist() and found.T.names is None
    assert found.to_pandas().loc["row 2", "<a>"] == float(found[1, 0])
    with pytest.raises(im.InputError, match="no factor 'c'"):
        found["c"]


def test_only_a_true_symmetry_gives_an_exact_zero():
    tilted = im.gradient([(0, 0), ("1e-40", "0.5"), (0, "-0.5")], im.Model(1), 5)
    assert all(x != 0 for x in tilted.flat)
    assert im.gradient([im.Twin((0, 0), (1, 2))], im.Model(1))[0, 0].radius == 0
    # The same point twice, in forms that only a proof shows to be equal.
    root = sp.sqrt(2) - 1
    hidden = im.gradient([0, root, -1 / (sp.sqrt(2) + 1)], im.Model(1), 5)
    assert hidden[0, 0].radius > 0 and "≈0 is zero to" in repr(hidden) and "0e-" not in repr(hidden)


FRAME = pd.DataFrame({"a": [0.1, 0.7, -0.4], "b": [0.2, -0.5, 0.9]})


def test_the_order_of_named_columns_does_not_matter():
    model, swapped = im.Model(pd.Series({"a": 1, "b": 5})), FRAME[["b", "a"]]
    expected = oracle.imspe(FRAME.astype(str).to_numpy().tolist(), [1, 5])
    for frame in (FRAME, swapped):
        assert relative_error(im.imspe(frame, model), expected) < 1e-30
    assert str(im.gradient(swapped, model)["a"]) == str(im.gradient(FRAME, model)[:, 0])


def test_prediction_points_in_any_container():
    model, rows = im.Model([1, 5]), [[0.3, 0.6], [0.1, 0.2]]
    expected = im.variance(FRAME.to_numpy(), model, rows).tolist()
    named = pd.DataFrame(rows, columns=["a", "b"])[["b", "a"]]
    assert expected[0] > 0 == expected[1]
    for points in (
        *(pd.DataFrame(rows), named, named.to_dict("list"), named.to_dict("records")),
        *(im.Design(named), named.to_records(index=False), sp.Matrix(rows), iter(rows)),
    ):
        assert im.variance(FRAME, model, points).tolist() == expected
    for point in (named.iloc[0], {"b": 0.6, "a": 0.3}, rows[0], np.array(rows[0])):
        assert im.variance(FRAME, model, point).tolist() == expected[:1]
    assert im.variance(FRAME, model, []).shape == (0,)
    with pytest.raises(im.InputError, match="has 'c'"):
        im.variance(FRAME, model, {"a": 0, "c": 0})


def test_a_float_just_outside_is_on_the_boundary():
    low, high = -0.1, 0.2
    model, points = im.Model(10, domain=(low, high)), low + np.linspace(0, 1, 4) * (high - low)
    assert points[-1] > high and str(im.imspe(points, model, 10)) == "2.613495524e-5"
    for near in (np.nextafter(np.float32(high), 1), f"{points[-1]:.18e}", points[-1]):
        assert im.imspe([near], model) == im.imspe([high], model)
    assert im.imspe([im.Twin(points[-1])], model) == im.imspe([im.Twin(high)], model)
    for domain, near, end in [((0, 1), 0.3 - 0.1 * 3, 0), ((0, sp.pi), 3.1415926535897936, sp.pi)]:
        assert im.imspe([near], im.Model(1, domain=domain)) == im.imspe(
            [end], im.Model(1, domain=domain)
        )


@pytest.mark.parametrize(
    ("x", "domain"),
    [
        (1 + 1e-14, (0, 1)),
        ("1.0000001", (0, 1)),
        (1 + Fraction(1, 10**30), (0, 1)),
        (-1.0, (0, "1e5000")),
        (1e16 + 4, (10**16, 10**16 + 2)),
    ],
)
def test_anything_else_outside_is_refused(x, domain):
    with pytest.raises(im.InputError, match="outside the domain"):
        im.imspe([x], im.Model(1, domain=domain))
