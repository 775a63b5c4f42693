"""From a slider's move to the new picture, in the kernel."""

import itertools
from collections.abc import Iterator

import numpy as np

import imspe_sym as im

from .measure import Result, interleaved, within


def run() -> Iterator[Result]:
    panel = im.explore(*im.example("four-point"))
    sliders = {control.description: control for control in panel.children[0].children[0].children}
    thetas, angles = iter(np.geomspace(1e-3, 1, 30)), itertools.count(1)
    theta, angle = interleaved(
        lambda: setattr(sliders["θ2"], "value", next(thetas)),
        lambda: setattr(sliders["angle (°)"], "value", next(angles)),
        rounds=21,
    )
    yield within("Redraw at N = 4 after a change of θ", theta * 1e3, "ms", 200)
    yield within("Redraw at N = 4 after a change of angle", angle * 1e3, "ms", 200)
