"""The series in h, the cancellation report and the twin's angle, as a reader meets them."""

import pickle
from pathlib import Path

import sympy as sp
from oracle import relative_error

import imspe_sym as im

RELEASED = Path(__file__).parents[1] / "data" / "released" / "0.1" / "objects.pickle"
DESIGN, MODEL = im.example("four-point")
theta, x = sp.symbols("theta x", positive=True)


def test_the_angle_survives_pickling():
    fresh = im.twin_angle(DESIGN, MODEL)
    for stored in (pickle.loads(pickle.dumps(fresh)), pickle.loads(RELEASED.read_bytes())["angle"]):
        values = stored.values(12)
        assert str(values["best_angle"]) == "1.57079632679" and values["worst_angle"] == 0
        assert str(values["best"]) == "6.68211429448e-5" and "6.682114" in repr(stored)


def test_a_symbolic_angle_takes_numbers_later():
    def best_angle(first):
        design = [("-0.6", "0.3"), ("0.7", "-0.5"), im.Twin(("0.1", "0.2"), (1, 0))]
        return im.twin_angle(design, im.Model([first, "0.5"])).best_angle

    late, early = best_angle(theta).subs(theta, 1).evalf(20), best_angle(1).evalf(20)
    assert relative_error(sp.tan(late), sp.tan(early)) < 1e-17
