"""Standard test simulators of the computer-experiment literature, with their inputs' ranges."""

import functools
from typing import Any, NamedTuple

import numpy as np


def borehole(rw, r, tu, hu, tl, hl, length, kw):
    log = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (log * (1 + 2 * length * tu / (log * rw**2 * kw) + tu / tl))


def otl_circuit(rb1, rb2, rf, rc1, rc2, beta):
    base, gain = 12 * rb2 / (rb1 + rb2) + 0.74, beta * (rc2 + 9)
    return (base * gain + 11.35 * rf + 0.74 * rf * gain / rc1) / (gain + rf)


def piston(mass, area, v0, spring, p0, ambient, gas):
    force = p0 * area + 19.62 * mass - spring * v0 / area
    energy = p0 * v0 * ambient / gas
    volume = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * energy) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * energy / volume**2))


def wing_weight(area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint):
    cosine = np.cos(np.radians(sweep))
    shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
    size = area**0.758 * fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49
    return 0.036 * size * shape + area * paint


# fmt: off
SIMULATORS = [
    (borehole, [(0.05, 0.15), (100, 50000), (63070, 115600), (990, 1110), (63.1, 116),
                (700, 820), (1120, 1680), (9855, 12045)]),
    (otl_circuit, [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)]),
    (piston, [(30, 60), (0.005, 0.02), (0.002, 0.01), (1000, 5000), (90000, 110000),
              (290, 296), (340, 360)]),
    (wing_weight, [(150, 200), (220, 300), (6, 10), (-10, 10), (16, 45), (0.5, 1), (0.08, 0.18),
                   (2.5, 6), (1700, 2500), (0.025, 0.08)]),
]
# fmt: on


class Simulator(NamedTuple):
    """A function of the `uqtestfuns` package, as a function on the unit box."""

    factors: int
    name: str

    def __call__(self, runs: np.ndarray) -> np.ndarray:
        function, low, high = _load(self)
        # Rounding may leave a run just outside the box, which the package refuses.
        return np.ravel(function(np.clip(low + runs * (high - low), low, high)))


@functools.cache
def _load(simulator: Simulator) -> tuple[Any, np.ndarray, np.ndarray]:
    import uqtestfuns

    options: dict[str, Any] = {"input_id": "Morris1993"} if simulator.name == "Borehole" else {}
    if simulator.name.startswith(("Genz", "Bratley", "Rosenbrock", "Sobol")):
        options["input_dimension"] = simulator.factors
    function = getattr(uqtestfuns, simulator.name)(**options)
    ranges = [
        (marginal.lower, marginal.upper)
        if marginal.distribution in ("uniform", "triangular")
        else marginal.icdf(np.array([0.001, 0.999]))
        for marginal in function.prob_input.marginals
    ]
    low, high = np.array(ranges, float).T
    return function, low, high


def _listed(names: dict[int, str]) -> list[Simulator]:
    return [Simulator(factors, name) for factors, own in names.items() for name in own.split()]


# Choose the package's defaults on the first set. Of the second, only LinkletterSine had a say.
SETS = {
    "choosing": _listed(
        {
            2: "Cheng2D Franke1 Franke2 LimNonPoly McLainS4",
            3: "DetteCurved DetteExp Ishigami",
            4: "GenzCornerPeak",
            5: "RSSpeedReducerShaft SolarCell",
            6: "Friedman6D OTLCircuit UndampedOscillator",
            7: "DampedOscillator Piston",
            8: "Borehole Dette8D Flood RobotArm",
            9: "Sulfur",
            10: "WingWeight",
        }
    ),
    "reporting": _listed(
        {
            2: "CantileverBeam2D Webster2D",
            3: "Portfolio3D Rosenbrock",
            4: "GenzGaussian",
            5: "GenzOscillatory",
            6: "GenzProductPeak",
            7: "BratleyD",
            8: "SobolLevitan",
            10: "LinkletterSine",
        }
    ),
}
PUBLIC = [simulator for own in SETS.values() for simulator in own]
