"""Batches meet their tolerance, and read their input as `imspe` does."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import imspe_sym as im
from imspe_sym._numeric import batch

DESIGN, MODEL = im.example("four-point")


def proven(designs, model):
    return np.array([float(im.imspe(design, model, 20)) for design in designs])


@pytest.fixture
def without_balls(monkeypatch):
    monkeypatch.delattr(batch, "imspe")


@pytest.mark.parametrize("model", [MODEL, im.Model([2, 1], "matern32", trend=1)])
def test_entries_are_within_rtol_whatever_the_other_designs(model):
    rng = np.random.default_rng(0)
    designs = rng.uniform(-0.9, 0.9, (40, 5, 2))
    designs[::2, 0] = 0.0
    designs[::2, 1] = rng.normal(size=(20, 2)) * 10.0 ** -np.arange(0, 40, 2)[:, None] / 4
    true = proven(designs, model)
    for rtol in (1e-3, 1e-8, 2.3e-16):
        values = im.imspe_batch(designs, model, rtol)
        assert np.all(abs(values - true) <= rtol * true)
        assert [im.imspe_batch([design], model, rtol)[0] for design in designs] == list(values)


def test_each_float_means_the_shortest_decimal_of_its_own_type(without_balls):
    short = np.float32([[0.7, 0.3], [0.7000001, 0.3000001], [-0.5, 0]])
    mixed = pd.DataFrame({"a": short[:, 0], "b": short[:, 1].astype(float)})
    designs = [
        short,
        short.astype(float),
        list(short),
        [tuple(row) for row in short],
        [short[0], short[1].tolist(), [np.float16(-0.3), 0]],
        pd.DataFrame(short),
        mixed,
        np.array([list(row) for row in short], dtype=object),
    ]
    true = proven(designs, im.Model(1))
    assert true[0] == pytest.approx(0.48589421689, rel=1e-10) and abs(true[1] - true[0]) > 1e-3
    assert im.imspe_batch(designs[:-1], im.Model(1)) == pytest.approx(true[:-1], rel=1e-8)
    assert im.imspe_batch(iter([short]), im.Model(1)) == pytest.approx(true[0], rel=1e-8)
    assert im.imspe_batch(short[None], im.Model(1)) == pytest.approx(true[0], rel=1e-8)


def test_factors_are_matched_by_name():
    model = im.Model({"a": 1, "b": 5}, domain={"a": (0, 1), "b": (-1, 2)})
    table = pd.DataFrame({"a": [0.1, 0.8, 0.4], "b": [0.3, 0.9, -0.5]})
    swapped = table[["b", "a"]]
    designs = [table, swapped, table.to_numpy(), swapped.to_dict("list"), im.Design(swapped)]
    designs += [swapped.to_dict("records"), swapped.to_records(index=False)]
    true = float(im.imspe(table.to_numpy(), im.Model([1, 5], domain=[(0, 1), (-1, 2)])))
    assert im.imspe_batch(designs, model) == pytest.approx([true] * 7, rel=1e-8)
    with pytest.raises(im.InputError, match=r"designs\[1\]: .*'c'"):
        im.imspe_batch([table, table.rename(columns={"b": "c"})], model)
    with pytest.raises(im.InputError, match="For one design use imspe"):
        im.imspe_batch(table, model)


def test_designs_of_several_sizes_and_on_a_rounded_boundary(without_balls):
    model = im.Model(10, domain=(-0.1, 0.2))
    designs = [(-0.1 + np.linspace(0, 1, n) * (0.2 + 0.1))[:, None] for n in (4, 2, 4)]
    assert designs[0].max() > 0.2
    values = im.imspe_batch(designs, model)
    assert values == pytest.approx(proven(designs, model), rel=1e-8)
    assert values[0] == pytest.approx(2.613495524e-5, rel=1e-8) and designs[0].max() > 0.2


def test_a_masked_entry_is_not_read():
    designs = np.ma.masked_greater([[[0.1], [0.7]]], 0.5)
    with pytest.raises(im.InputError, match=r"designs\[0\]"):
        im.imspe_batch(designs, im.Model(1))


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


def test_input_far_larger_than_the_memory_is_refused():
    model, many = im.Model(1), 10**13
    for call in (
        lambda: im.imspe_batch(np.broadcast_to(0.0, (many, 1, 1)), model),
        lambda: im.imspe_batch([np.broadcast_to(np.float32(0), (many, 1))], model),
        lambda: im.imspe_batch(range(many), model),
        lambda: im.imspe(np.broadcast_to(0.0, (1, many)), model),
        lambda: im.variance([0], model, np.broadcast_to(0.0, many)),
        lambda: im.Model(np.broadcast_to(1.0, many)),
    ):
        with pytest.raises(im.InputError, match=r"memory|limit"):
            call()
