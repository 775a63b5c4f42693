"""The explorer follows its controls."""

import pytest

import imspe_sym as im

DESIGN, MODEL = im.example("four-point")
LIMIT = float(im.imspe(DESIGN, MODEL))


def controls(panel):
    return {control.description: control for control in panel.children[0].children[0].children}


def test_the_widget_follows_its_controls():
    panel = im.explore(DESIGN, MODEL)
    sliders, picture = controls(panel), panel.children[1].value
    assert float(panel.value) == pytest.approx(LIMIT, rel=1e-14)
    sliders["angle (°)"].value = 0
    assert float(panel.value) == pytest.approx(1.089749533223486e-4, rel=1e-14)
    assert panel.children[1].value != picture
    sliders["θ2"].value, sliders["separation h"].value, sliders["kernel"].value = (
        0.01,
        0.1,
        "matern52",
    )
    expected = im.imspe(
        [*DESIGN.points, (0.1, 0), (-0.1, 0)], im.Model(["0.128", "0.01"], "matern52"), 15
    )
    assert str(expected) in panel.children[0].children[1].value


def test_the_widget_reports_errors_and_works_in_one_factor():
    panel = im.explore([im.Twin("0.95")], im.Model(1))
    controls(panel)["separation h"].value = 0.3
    assert panel.value is None and "outside the domain" in panel.children[0].children[1].value
