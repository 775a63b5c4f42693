"""The figures of the twin-point paper, and a few more, for any design.

Each function draws on `ax=`, or on a new figure, and returns the Matplotlib Figure.
"""

from ._designs import design, variance_map
from ._surveys import phase_curves, phase_plane, tornado
from ._twins import angle, float_error, hue, parabolas, surface

__all__ = [
    "angle",
    "design",
    "float_error",
    "hue",
    "parabolas",
    "phase_curves",
    "phase_plane",
    "surface",
    "tornado",
    "variance_map",
]
