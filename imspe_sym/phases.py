"""Phases of optimal designs: their names, their boundaries, and the diagram over θ."""

from ._phases.boundaries import Boundary, boundaries, hickernell
from ._phases.classify import classify, signature
from ._phases.diagram import Diagram, diagram

__all__ = ["Boundary", "Diagram", "boundaries", "classify", "diagram", "hickernell", "signature"]
