"""Phases of optimal designs: their names, their boundaries, and their map over θ."""

from ._phases.boundaries import Boundary, boundaries, hickernell
from ._phases.classify import classify, signature
from ._phases.diagram import Diagram, diagram
from ._phases.regions import Curve, PhaseMap, Region
from ._phases.tracing import phase_map

__all__ = [
    "Boundary",
    "Curve",
    "Diagram",
    "PhaseMap",
    "Region",
    "boundaries",
    "classify",
    "diagram",
    "hickernell",
    "phase_map",
    "signature",
]
