"""Double-double balls hold the true values, and batches meet their tolerance."""

import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx
from oracle import KERNELS

import imspe_sym as im
from imspe_sym._numeric import batch
from imspe_sym._numeric.doubles import loops
from imspe_sym._numeric.doubles.decimals import decimal_balls
from imspe_sym._numeric.program import ADD, ERF, EXP, MULTIPLY, SUBTRACT

DESIGN, MODEL = im.example("four-point")


@pytest.mark.parametrize(
    "operation, exact",
    [
        (ADD, arb.__add__),
        (SUBTRACT, arb.__sub__),
        (MULTIPLY, arb.__mul__),
        (EXP, lambda x, _: x.exp()),
        (ERF, lambda x, _: x.erf()),
    ],
)
def test_each_operation_encloses_the_true_value_tightly(operation, exact):
    rng = np.random.default_rng(operation)
    x, y = np.zeros((2, 3, 6000))
    x[0] = np.r_[
        rng.uniform(-10, 10, 3000),
        rng.uniform(-400, 300, 1000),
        10.0 ** rng.uniform(-30, 0, 1000),
        np.arange(1000) / 512,
    ]
    y[0] = np.where(np.arange(6000) % 3, rng.normal(size=6000), x[0] * rng.choice([-1, 1], 6000))
    for number in (x, y):
        number[1] = np.spacing(number[0]) * rng.uniform(-0.5, 0.5, 6000) * (number[0] != 0)
    out = np.empty_like(x)
    code, scratch = np.array([[operation, 2, 0, 1]]), np.empty(3 * loops.REGISTER)
    loops.run_program(
        code, np.empty(0), np.array([2]), scratch, (x.ravel(), y.ravel()), 2, out.ravel()
    )
    with ctx.workprec(300):
        for a, b, (high, low, radius) in zip(
            x.T.tolist(), y.T.tolist(), out.T.tolist(), strict=True
        ):
            assert abs(exact(arb(a[0]) + a[1], arb(b[0]) + b[1]) - high - low) <= radius
            assert radius < 1e-29 * (abs(a[0]) + abs(b[0]) + abs(high))


def test_floats_mean_their_shortest_decimals():
    rng = np.random.default_rng(0)
    ordinary = np.r_[
        rng.uniform(-1, 1, 20000),
        rng.uniform(-1, 1, 5000).round(4),
        rng.normal(size=5000) * 10.0 ** rng.integers(-60, 9, 5000),
        0,
        0.5,
        -1,
    ]
    awkward = np.r_[
        2.0 ** np.arange(-300, 300),
        10.0 ** np.arange(-30, 30),
        np.nextafter(10.0 ** np.arange(-30, 30), 0),
        1e300,
    ]
    for floats in (awkward, ordinary):
        balls = decimal_balls(floats)
        for high, low, radius in balls.T.tolist():
            assert abs(Fraction(repr(high)) - Fraction(high) - Fraction(low)) <= radius
    assert np.mean(balls[2] > 1e-28 * abs(balls[0]) + 1e-100) < 1e-3


def hard_cases(count, seed):
    """(model, designs): every kernel and option, with a third of the designs near twins."""
    rng = np.random.default_rng(seed)
    settings = [
        (4, {"theta": ["0.128", "0.00016"]}),
        (11, {"theta": ["0.128", "0.069"]}),
        (5, {"theta": [30, "0.5"], "trend": None}),
        (7, {"theta": ["0.01", 2], "trend": 1, "domain": [(-1, 1), (-3, 40)]}),
        (4, {"theta": [1, 1], "nugget": "1e-9"}),
    ]
    for kernel in KERNELS:
        for n, options in settings:
            designs = rng.uniform(-0.9, 0.9, (count, n, 2))
            near = designs[::3]
            near[:, 1] = near[:, 0] + rng.normal(size=(len(near), 2)) * 10.0 ** rng.uniform(
                -14, -2, (len(near), 1)
            )
            yield im.Model(kernel=kernel, **options), designs


@pytest.mark.parametrize("count", [24, pytest.param(200, marks=pytest.mark.slow)])
def test_entries_are_within_rtol_and_bounds_hold(count):
    for model, designs in hard_cases(count, seed=count):
        true = np.array([float(im.imspe(design, model, 20)) for design in designs])
        for rtol in (1e-8, 1e-15):
            assert np.all(abs(im.imspe_batch(designs, model, rtol) - true) <= rtol * true)
        values, bounds = batch._evaluator(model, *designs.shape[1:])(designs)
        assert np.all((abs(values - true) <= bounds + 1.2e-16 * true) | (bounds == np.inf))
        assert np.mean(bounds < 1e-8 * true) > 0.6


def test_other_inputs():
    rows = [[[0.1, 0.2], [0.7, -0.3]]]
    expected = float(im.imspe(rows[0], MODEL))
    for designs in (
        rows,
        np.array(rows, dtype=np.float32),
        np.array(rows).astype(str),
        [im.Design(rows[0])],
    ):
        assert im.imspe_batch(designs, MODEL, 1e-15)[0] == pytest.approx(expected, rel=1e-15)
    assert im.imspe_batch(np.array([[[0, 1]]]), MODEL)[0] == pytest.approx(
        float(im.imspe([(0, 1)], MODEL))
    )
    assert im.imspe_batch(np.empty((0, 4, 2)), MODEL).shape == (0,)


@pytest.mark.parametrize(
    "bad, cause",
    [(np.nan, "NaN"), (np.inf, "infinite"), (1.5, "outside the domain"), (0.0, "Duplicate")],
)
def test_a_bad_design_is_named(bad, cause):
    designs = np.tile([[0.0, 0.0], [0.5, 0.0]], (5000, 1, 1))
    designs[4321, 1, 0] = bad
    with pytest.raises(im.InputError, match=rf"designs\[4321\]: .*{cause}"):
        im.imspe_batch(designs, MODEL)


def test_bad_arguments():
    with pytest.raises(im.InputError, match="shape"):
        im.imspe_batch(np.zeros((4, 2)), MODEL)
    with pytest.raises(im.InputError, match="rtol"):
        im.imspe_batch(np.zeros((1, 1, 2)), MODEL, 1e-20)


def test_memory_does_not_grow_beyond_the_output():
    designs = np.random.default_rng(0).uniform(-1, 1, (200_000, 4, 2))
    im.imspe_batch(designs[:10], MODEL)
    tracemalloc.start()
    result = im.imspe_batch(designs, MODEL)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - result.nbytes < designs.nbytes / 3
