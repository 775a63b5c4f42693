"""The explorer and the figures show the weighted IMSPE."""

import numpy as np
import pytest
from harness import send
from test_explorer import assert_on_its_curves, assert_shows

import imspe_sym as im
from imspe_sym import plot

OUTER = [("-0.7", 0), ("0.7", 0)]
DESIGN = im.Design([*OUTER, im.Twin((0, 0), (0, 1))])
MODEL = im.Model([1, "0.5"], weight=["norm(0.25, 0.5)", "triang(0.65, -1, 2)"])


@pytest.mark.slow
def test_the_explorer_keeps_the_weight():
    panel = im.explore(DESIGN, MODEL)
    send(panel, "turn", degrees=0)
    assert_shows(panel, [*OUTER, im.Twin((0, 0), (1, 0))], MODEL)
    send(panel, "turn", degrees=130)
    assert_on_its_curves(panel)
    assert panel.model.weight == MODEL.weight


@pytest.mark.slow
def test_the_angle_curve_is_not_mirrored():
    degrees, values = max(
        (line.get_data() for line in plot.angle(DESIGN, MODEL).axes[0].lines),
        key=lambda xy: len(xy[0]),
    )
    for i in (len(degrees) // 5, -len(degrees) // 5):
        twin = im.Twin((0, 0), angle=np.radians(degrees[i]))
        assert values[i] == pytest.approx(float(im.imspe([*OUTER, twin], MODEL)), rel=1e-9)


def test_the_variance_map_is_drawn_over_the_domain():
    ax = plot.variance_map(DESIGN, MODEL.replace(domain=(-1, 2)), resolution=9).axes[0]
    assert ax.get_xlim() == pytest.approx((-1, 2), abs=0.3)
