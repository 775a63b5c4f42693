"""The figures of the twin-point paper, and a few more, for any design.

Each function draws on `ax=`, or on a new figure, and returns the Matplotlib Figure.
"""

from ._designs import design, variance_map
from ._phase_keys import phase_designs
from ._phases import phase_curves, phase_plane
from ._scatter import scatter_matrix
from ._tornado import tornado
from ._twins import angle, float_error, hue, parabolas, surface

__all__ = [
    "angle",
    "design",
    "float_error",
    "hue",
    "parabolas",
    "phase_curves",
    "phase_designs",
    "phase_plane",
    "scatter_matrix",
    "surface",
    "tornado",
    "variance_map",
]
