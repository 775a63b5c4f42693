"""Named factors: every labelled container is matched by name, never by position."""

import pickle

import numpy as np
import pandas as pd
import pytest

import imspe_sym as im
from imspe_sym._base.display import latex_text
from imspe_sym._model.model import matched

ROWS = [(0.1, 2.0), (0.7, 4.5), (0.4, 1.0)]
FRAME = pd.DataFrame(ROWS, columns=["a", "b"])
PLAIN = im.Model([1, 0.25], ["gaussian", "matern32"], domain=[(0, 1), (0.5, 5)])
NAMED = PLAIN.replace(names=["a", "b"])


@pytest.mark.parametrize(
    "table",
    [
        FRAME,
        FRAME[["b", "a"]],
        FRAME.to_dict("list"),
        FRAME.to_dict("series"),
        FRAME[["b", "a"]].to_dict("records"),
        FRAME.to_records(index=False),
        [FRAME.iloc[0], FRAME.iloc[1][["b", "a"]], ROWS[2]],
    ],
)
def test_a_table_brings_its_names(table):
    design = im.Design(table).named(("a", "b"))
    assert (design.names, design.points) == (("a", "b"), im.Design(ROWS).points)
    assert im.Design(table).names is not None


@pytest.mark.parametrize(
    "theta",
    [
        {"a": 1, "b": 0.25},
        pd.Series({"b": 0.25, "a": 1}),
        pd.DataFrame({"b": [0.25], "a": [1]}),
        pd.DataFrame({"theta": [0.25, 1]}, index=["b", "a"]),
    ],
)
@pytest.mark.parametrize(
    "domain",
    [
        {"b": (0.5, 5), "a": (0, 1)},
        pd.Series({"b": (0.5, 5), "a": (0, 1)}),
        pd.DataFrame({"b": [0.5, 5], "a": [0, 1]}),
        pd.DataFrame({"b": [0.5, 5], "a": [0, 1]}, index=["min", "max"]),
        pd.DataFrame({"low": [0.5, 0], "high": [5, 1]}, index=["b", "a"]),
    ],
)
def test_a_model_aligns_its_arguments(theta, domain):
    model = im.Model(theta, {"b": "matern32", "a": "gaussian"}, domain=domain)
    assert model.ordered(("a", "b")) == NAMED


def test_unlabelled_frames_are_arrays():
    model = im.Model(
        pd.DataFrame([[1, 0.25]]), PLAIN.kernel, domain=pd.DataFrame([[0, 1], [0.5, 5]])
    )
    assert model == PLAIN
    assert im.Design(pd.DataFrame(ROWS)).names is None
    assert im.Design(FRAME.set_axis(["a", "a"], axis=1)).names is None
    assert im.Model(1, domain=pd.Series({"min": 0, "max": 2})) == im.Model(1, domain=(0, 2))


def test_matching_follows_the_design():
    design, model = matched(FRAME[["b", "a"]], NAMED)
    assert design.names == model.names == ("b", "a")
    assert model.factors(2) == PLAIN.factors(2)[::-1]
    assert matched(ROWS, NAMED)[0].names == matched(FRAME, PLAIN)[0].names == ("a", "b")


def test_clusters_are_reordered_too():
    twin = im.Twin({"b": 2, "a": 0.5}, {"a": 1, "b": 3})
    design = im.Design([{"a": 0, "b": 1}, twin])
    assert design == im.Design([(0, 1), im.Twin((0.5, 2), (1, 3))])
    assert design.named(("b", "a")) == im.Design([(1, 0), im.Twin((2, 0.5), (3, 1))])
    assert design.at(0.1).names == design.merged().names == ("a", "b")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: matched(FRAME.assign(y=1), NAMED), "only the design has 'y'"),
        (lambda: matched(FRAME[["a"]], NAMED), "only the model has 'b'"),
        (lambda: matched([0.5], NAMED), "the model has 2: 'a', 'b'"),
        (lambda: im.Model({"a": 1}, domain={"c": (0, 1)}), "only domain has 'c'"),
        (lambda: im.Model({"a": 1, "b": -1}), "'b' is negative"),
        (lambda: im.Model(1, domain={"a": (1, 0)}), "domain of factor 'a'"),
        (lambda: im.Model(1, domain={"a": 0, "b": 1}), "needs a pair"),
        (lambda: im.Model(FRAME), "one row of it"),
        (lambda: im.Model({1: 1}), "must be text"),
        (lambda: im.Model(1, domain=FRAME[:2].set_axis(["p", "q"])), "could be"),
        (lambda: im.Model(1, domain=pd.DataFrame({"x_min": [0, 1], "x_max": [2, 3]})), "could be"),
        (lambda: im.Design(ROWS, names=["a"]), "there are 1 names"),
        (lambda: im.Design(ROWS, names=["a", "a"]), "More than one factor"),
        (lambda: im.Design({"a": [0, 1], "b": [0]}), "differ in length"),
        (lambda: np.asarray(im.Design([im.Twin(0)])), r"\.at\(h\)"),
        (lambda: im.Design([im.Twin(0)]).to_pandas(), r"\.at\(h\)"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises(im.InputError, match=message):
        call()


def test_a_design_goes_back_out():
    pd.testing.assert_frame_equal(im.Design(FRAME).to_pandas(), FRAME)
    points = np.random.default_rng(0).random((50, 3))
    assert np.array_equal(np.asarray(im.Design(points)), points)


def test_names_survive_repr_and_pickle():
    for item in (im.Design(FRAME), NAMED, im.Twin(FRAME.iloc[0], (1, 0))):
        for copy in (eval(repr(item), vars(im)), pickle.loads(pickle.dumps(item))):
            assert (copy, copy.names) == (item, ("a", "b"))
    assert im.Design(FRAME) == im.Design(ROWS) != im.Design(FRAME[["b", "a"]])
    assert im.Design(FRAME) != im.Design(ROWS, names=["b", "a"])


def test_names_stay_text():
    name = "<b>$x_1$\n"
    for item in (im.Design([0], names=[name]), im.Model({name: 1})):
        assert "&lt;b&gt;$x_1$" in item._repr_html_()
    assert len(str(im.Design([0], names=[name])).splitlines()) == 2
    assert latex_text(r"\a_{50%}") == r"\textbackslash{}a\_\{50\%\}"


def test_a_column_brings_its_name_and_a_summary_its_ends():
    frame = pd.DataFrame({"temp": [20, 30, 40], "press": [1, 2, np.nan]})
    with pytest.raises(im.InputError, match="only the design has 'temp'"):
        im.imspe(frame.temp, im.Model({"press": 1}, domain=(20, 40)))
    with pytest.raises(im.InputError, match="Row 3, factor 'press'"):
        im.Design(frame)
    ends = {"temp": (20, 40), "press": (1, 2)}
    assert im.Model(1, domain=frame.describe()) == im.Model(1, domain=ends)


def test_a_dict_replaces_only_the_factors_that_it_names():
    model = im.Model({"a": 1, "b": 2}).replace(theta={"b": 3}, weight={"a": "1 + x"})
    assert model == im.Model({"a": 1, "b": 3}, weight=["1 + x", None])
    with pytest.raises(im.InputError, match="names differ"):
        model.replace(theta={"c": 3})
