"""Figures show what they claim."""

import io
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import imspe_sym as im
from imspe_sym import plot

DESIGN, MODEL = im.example("four-point")
LIMIT = float(im.imspe(DESIGN, MODEL))
OTHERS = {
    "lone points in a box": (
        [(1, 10), (2, 14), ("2.5", 15), (4, 19)],
        im.Model([1, "0.01"], "matern32", domain=[(0, 5), (10, 20)]),
    ),
    "two clusters": (
        [im.Twin(("0.5", 0), (1, 1)), im.Cluster((-1, 0), [(0, 0), (1, 0), (0, 1)])],
        im.Model(1, "exponential"),
    ),
    "three factors": ([(1, 1, 1), im.Twin((0, 0, 0), (1, 2, 3))], im.Model(1)),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def drawn(figure):
    figure.savefig(io.BytesIO(), dpi=30)
    assert figure.axes[0].get_xlabel()
    return figure.axes[0]


def test_dot_diagram_marks_the_twins_direction():
    lone, twins = drawn(plot.design(DESIGN)).collections
    assert lone.get_offsets().tolist() == [[-0.767117, 0], [0.767117, 0]]
    assert twins.get_offsets().tolist() == [[0, 0.05], [0, -0.05]]


def test_angle_curve_spans_the_best_and_the_worst():
    degrees, values = drawn(plot.angle(DESIGN, MODEL)).lines[0].get_data()
    assert (degrees[values.argmin()], values.min()) == (90, pytest.approx(LIMIT))
    assert values.max() == pytest.approx(1.089749533e-4)


def test_parabolas_follow_the_series():
    for ax, coefficient in zip(
        plot.parabolas(DESIGN, MODEL).axes, (3.88678e-8, -9.01253e-6), strict=True
    ):
        for h, change in (line.get_data() for line in ax.lines):
            assert change == pytest.approx(coefficient * h**2, rel=0.06, abs=1e-20)


def test_float64_fails_as_the_twins_close():
    true, naive, lost = drawn(plot.float_error(DESIGN, MODEL)).lines
    assert true.get_ydata() == pytest.approx(LIMIT, rel=1e-3)
    assert (
        naive.get_ydata()[-1] == pytest.approx(LIMIT, rel=1e-3)
        and 0 < lost.get_xdata().max() < 1e-3
    )


def test_surface_shows_the_discontinuity_and_the_merged_value():
    limits, _, merged = (line.get_data_3d()[2] for line in drawn(plot.surface(DESIGN, MODEL)).lines)
    assert [*limits, *merged] == pytest.approx([0.668211, 1.08975, 1.65025], rel=1e-5)


def test_hue_is_lowest_along_the_twins_direction():
    image = drawn(plot.hue(DESIGN, MODEL, resolution=11)).collections[0].get_array()
    assert set(image.argmin(axis=1).tolist()) == {5}


@pytest.mark.parametrize("case", OTHERS)
def test_figures_take_any_design_and_axes(case):
    design, model = OTHERS[case]
    figures = [
        (plot.design, {}),
        (plot.angle, {}),
        (plot.parabolas, {}),
        (plot.float_error, {}),
        (plot.hue, {"resolution": 7}),
    ]
    if case != "three factors":
        figures.append((plot.variance_map, {"resolution": 7}))
    for draw, options in figures:
        figure, ax = plt.subplots()
        assert draw(design, model, ax=ax, **options) is figure and drawn(figure).has_data()


def test_figures_that_do_not_fit_say_so():
    for draw, cause in [(plot.angle, "two factors"), (plot.parabolas, "twin pair, or with two")]:
        with pytest.raises(im.InputError, match=cause):
            draw([0], im.Model(1))


def test_surveys():
    diagram = im.phases.diagram("0.128", ["0.00016", "0.01"])
    for draw in (plot.phase_curves, plot.phase_plane):
        assert [t.get_text() for t in drawn(draw(diagram)).get_legend().get_texts()] == [
            "twin",
            "rhombus",
        ]
    census = im.census(DESIGN, MODEL, 500)
    assert drawn(plot.tornado(census)).lines[0].get_ydata() == pytest.approx(
        np.log10(census.values - LIMIT)
    )
    assert "<table" in diagram._repr_html_() and "500" in repr(census)


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with pytest.raises(ImportError, match=r"pip install .*\[plot\]"):
        plot.design(DESIGN)
    with pytest.raises(im.ImspeError, match=r"pip install .*\[notebook\]"):
        im.explore(DESIGN, MODEL)
