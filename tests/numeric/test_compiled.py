"""At every precision level, the error bounds hold the values that Arb proves."""

import operator
import threading
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx
from numpy.lib.array_utils import byte_bounds
from oracle import KERNELS
from scipy import stats

import imspe_sym as im
from imspe_sym._numeric.compiled.machine import compiler, decimals, special
from imspe_sym._numeric.compiled.machine.padding import PaddedMemory
from imspe_sym._numeric.compiled.machine.tape import Picked, Tape, copy
from imspe_sym._numeric.compiled.machine.words import (
    PRECISION_LEVELS,
    UNIT,
    Number,
    from_balls,
    rounding,
)
from imspe_sym._numeric.compiled.stacks import Stacks

COUNT = 1500


def mapped(body, words, *inputs):
    tape = Tape(words)
    out, arrays = tape.balls(inputs[0].shape[1]), [tape.array(*x.shape) for x in inputs]
    for array, x in zip(arrays, inputs, strict=True):
        array[..., 0] = x
    tape.map(body, out, *arrays)
    tape.finish().play()
    return out[..., 0]


def sums(planes):
    return [sum(map(arb, words)) for words in planes.T.tolist()]


def operands(rng, words):
    """Full numbers of many sizes; a third of the pairs cancel, to any depth."""
    sizes = np.r_[
        rng.uniform(-13, 13, COUNT // 2),
        rng.uniform(-400, 300, COUNT // 6),
        10.0 ** rng.uniform(-30, 0, COUNT // 6),
        np.arange(COUNT // 6) / 128,
    ]
    xs = [arb(x) * (1 + arb(rng.normal()) / 3e17).sqrt() for x in sizes.tolist()]
    ys = [
        arb(rng.normal()) / 7
        if i % 3
        else x * (int(rng.choice([-1, 1])) + arb(10.0 ** rng.uniform(-17 * words, 0)) / 3)
        for i, x in enumerate(xs)
    ]
    x, y = from_balls(xs, words), from_balls(ys, words)
    x[-1] = y[-1] = 0
    return x, y


def exp(x, _):
    return special.exp(x) if isinstance(x, Number) else x.exp()


def erf(x, _):
    return special.erf(x) if isinstance(x, Number) else x.erf()


def tail(x, _):
    return special.scaled_tail(x) if isinstance(x, Number) else (x * x).exp() * abs(x).erfc()


@pytest.mark.parametrize("words", PRECISION_LEVELS)
@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, exp, erf, tail])
def test_each_operation_encloses_the_true_value_tightly(operation, words):
    with ctx.workprec(500):
        x, y = operands(np.random.default_rng(words), words)
        out = mapped(operation, words, x, y)
        for a, b, found, radius in zip(
            *map(sums, (x[:-1], y[:-1], out[:-1], out[-1:])), strict=True
        ):
            assert abs(operation(a, b) - found) <= radius
            size = (abs(a) + abs(b) + abs(found)) * (1 + abs(a))
            assert radius < 100 * rounding(words) * size + 1e-139

        # An input's radius reaches the output.
        x[-1], y[-1] = abs(x[0]) * 1e-6, abs(y[0]) * 1e-6
        out = mapped(operation, words, x, y)
        for side in (1, -1):
            ends = [sums(np.r_[z[:-1], side * z[-1:]]) for z in (x, y)]
            for a, b, found, radius in zip(*ends, sums(out[:-1]), out[-1].tolist(), strict=True):
                assert abs(operation(a, b) - found) <= radius * (1 + 1e-12)


@pytest.mark.parametrize("words", [1, 2, 3])
@pytest.mark.parametrize("function", [exp, erf, tail])
def test_what_is_not_a_number_gets_no_finite_ball(function, words):
    x = np.zeros((words + 1, 5))
    x[0], x[-1] = [np.nan, np.inf, 1.0, 1.0, -np.inf], [0, 0, np.nan, np.inf, np.inf]
    assert not np.isfinite(mapped(function, words, x, x)).all(axis=0).any()


@pytest.mark.parametrize("words", PRECISION_LEVELS)
def test_dot_products_and_reciprocals_round_as_the_bound_assumes(words):
    def reciprocal(x):
        return Number(x.reciprocal().words, x.radius)

    with ctx.workprec(500):
        x, y = (z[:-1] for z in operands(np.random.default_rng(0), words))
        tape, terms = Tape(words), 50
        out, arrays = tape.numbers(COUNT // terms), [tape.numbers(terms, 30) for _ in range(2)]
        arrays[0][...], arrays[1][...] = (z.reshape(arrays[0].shape) for z in (x, y))
        tape.fold(Number.plus_product, out, *arrays)
        tape.finish().play()
        products = np.array(list(map(operator.mul, sums(x), sums(y)))).reshape(terms, -1)
        for column, found in zip(products.T, sums(out[..., 0]), strict=True):
            assert abs(sum(column) - found) <= rounding(words, terms) * sum(map(abs, column))
        x = x[:, x[0] != 0]
        inverses = mapped(reciprocal, words, np.r_[x, x[:1]])[:-1]
        for a, inverse in zip(sums(x), sums(inverses), strict=True):
            assert abs(a * inverse - 1) <= 4 * rounding(words)


@pytest.mark.parametrize("words", PRECISION_LEVELS)
def test_floats_mean_their_shortest_decimals(words):
    rng = np.random.default_rng(0)
    ordinary = np.r_[
        rng.uniform(-1, 1, 20000),
        rng.uniform(-1, 1, 5000).round(4),
        rng.normal(size=5000) * 10.0 ** rng.integers(-60, 9, 5000),
        [0, 0.5, -1],
    ][:: 3 if words == 2 else 30]
    tens = 10.0 ** np.arange(-30, 30)
    awkward = np.r_[2.0 ** np.arange(-300, 300), tens, np.nextafter(tens, 0), 1e300, 5e-324]
    for floats in (awkward, ordinary):
        if words in decimals.COMPILED:
            balls = mapped(decimals.COMPILED[words], words, floats[None])
        else:
            balls = decimals.in_words(floats, words)
        for x, (*parts, radius) in zip(floats.tolist(), balls.T.tolist(), strict=True):
            assert abs(Fraction(repr(x)) - sum(map(Fraction, parts))) <= radius
    assert np.mean(balls[-1] > 1e3 * UNIT**words * abs(balls[0]) + 1e-100) < 1e-3


def hard_cases(count, seed, kernels):
    """(model, designs): every option, with a third of the designs near twins."""
    rng = np.random.default_rng(seed)
    settings = [
        (4, {"theta": ["0.128", "0.00016"]}),
        (11, {"theta": ["0.128", "0.069"]}),
        (5, {"theta": [3000, "0.5"], "trend": None}),
        (7, {"theta": ["0.01", 2], "trend": 1, "domain": [(-1, 1), (-3, 40)]}),
        (4, {"theta": [1, 1], "nugget": "1e-9"}),
        (6, {"theta": ["1e-5", "1e-8"]}),
    ]
    for kernel in kernels:
        for n, options in settings:
            designs = rng.uniform(-0.9, 0.9, (count, n, 2))
            near = designs[::3]
            gaps = 10.0 ** rng.uniform(-15, -2, (len(near), 1))
            near[:, 1] = near[:, 0] + rng.normal(size=(len(near), 2)) * gaps
            designs[1::3, 2, 0] = designs[1::3, 3, 0]
            yield im.Model(kernel=kernel, **options), designs


def check_bounds(model, designs):
    """How many designs each level has within 1e-8."""
    stacks, passed = Stacks(model, *designs.shape[1:]), []
    true = [im.imspe(design, model, 20).ball() for design in designs]
    for words in PRECISION_LEVELS:
        values, bounds = stacks.at_level(designs, words)
        with ctx.workprec(100):
            for value, bound, ball in zip(values.tolist(), bounds.tolist(), true, strict=True):
                assert bound == np.inf or abs(ball - value) <= bound, (model, words)
        passed.append(np.count_nonzero(bounds < 1e-8 * values))
    return np.array(passed)


@pytest.mark.parametrize(
    "count, kernels",
    [(9, ["gaussian", "matern32"]), pytest.param(60, KERNELS, marks=pytest.mark.slow)],
)
def test_every_level_bounds_its_error(count, kernels):
    cases = list(hard_cases(count, count, kernels))
    shares = sum(check_bounds(*case) for case in cases) / (count * len(cases))
    assert np.all(np.diff(shares) > 0) and shares[0] > 0.1 and shares[1] > 0.5 and shares[3] > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["gaussian", "exponential", "matern32"])
@pytest.mark.parametrize(
    "weight", [stats.norm(0.3, 0.05), stats.triang(0.65, -1, 2), stats.expon(-0.5, 0.25)]
)
def test_bounds_hold_under_a_weight_and_at_its_breaks(kernel, weight):
    designs = np.random.default_rng(0).uniform(-1, 1, (12, 4, 1))
    designs[:6, 0, 0] = [0.3, np.nextafter(0.3, 1), np.nextafter(0.3, 0), -0.5, 1, -1]
    designs[::4, 1] = designs[::4, 0] - 1e-7
    for theta in ("0.01", 4, 300):
        passed = check_bounds(im.Model(theta, kernel, weight=weight), designs)
        # At θ = 300 terms may leave the range of floats, and only Arb has those.
        assert theta == 300 or passed[-1] >= 9


@pytest.mark.parametrize("trend", [1, pytest.param(3, marks=pytest.mark.slow), 4])
def test_bounds_hold_or_are_infinite_at_the_ends_of_the_float_range(trend):
    shares = np.random.default_rng(trend).uniform(-1, 1, (2, 6, 1))
    for exponent in [-320, -307, -290, -150, -100, 100, 119, 150, 290, 304, 306, 307.5, 308, 320]:
        half = float(f"{10 ** (exponent / (2 * trend)):.3g}")
        model = im.Model(1 / Fraction(repr(half)) ** 2, domain=(-half, half), trend=trend)
        passed = check_bounds(model, shares * half)
        assert abs(exponent) > 100 or passed[-1] == 2


def test_loops_keep_to_their_arrays():
    tape = Tape(1)
    source, out = tape.numbers(5), tape.numbers(3, 11)
    source[0, :, 0], out[...] = range(5), -1.0
    tape.map(copy, out[:, 1, 2:5], Picked(source, np.array([4, 0, 3])))
    tape.finish().play()
    assert out[0, 1, 2:5, 0].tolist() == [4, 0, 3] and np.count_nonzero(out == -1) == 30
    with pytest.raises(ValueError, match="inside"):
        tape.map(copy, out[:, 0, :1], Picked(source, np.array([5])))
    with pytest.raises(ValueError, match="does not fit"):
        tape.map(copy, out[:, 0], source)


def test_a_loop_refuses_memory_without_padding():
    tape, plain = Tape(1), np.zeros((1, 5, 1))
    own, index = tape.numbers(5), np.arange(5)
    for operands in [
        (own, plain),
        (plain, own),
        (own, Picked(plain, index)),
        (own, Picked(own, index.astype(np.uint32))),
    ]:
        with pytest.raises(ValueError, match="padded"):
            tape.map(copy, *operands)


@pytest.mark.parametrize("size", [1, 7, 8, 9, 16, 1000])
def test_there_is_room_for_a_vector_at_the_last_entry(size):
    memory = PaddedMemory()
    for array in (memory.floats(3, size), memory.indices(size)):
        room = byte_bounds(array.base)[1] - byte_bounds(array)[1]
        assert room >= (compiler.LANES - 1) * array.itemsize


def test_a_tape_that_cannot_fit_is_refused():
    with pytest.raises(im.InputError, match="GB of memory"):
        Tape(4).balls(10**6, 10**6)


def test_threads_do_not_share_arrays():
    designs, found = np.random.default_rng(0).uniform(-1, 1, (2000, 5, 2)), {}
    models = [im.Model([theta, 1]) for theta in (1, 2, 3)]

    def evaluate(model):
        found[model] = im.imspe_batch(designs, model)

    threads = [threading.Thread(target=evaluate, args=(model,)) for model in models]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert all(np.array_equal(found[model], im.imspe_batch(designs, model)) for model in models)


def test_the_cache_returns_only_what_is_whole(tmp_path, monkeypatch):
    monkeypatch.setenv("IMSPE_SYM_CACHE", str(tmp_path / "cache"))
    assert compiler.cached("code", lambda: b"first") == b"first"
    assert compiler.cached("code", lambda: b"second") == b"first"
    (file,) = (tmp_path / "cache").iterdir()
    file.write_bytes(file.read_bytes()[:-1])
    assert compiler.cached("code", lambda: b"third") == b"third"
    monkeypatch.setenv("IMSPE_SYM_CACHE", str(file / "not a folder"))
    assert compiler.cached("code", lambda: b"fourth") == b"fourth"
