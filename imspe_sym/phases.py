"""Phases of optimal designs: their names, their boundaries, and the diagram over θ."""

from ._search.boundaries import Boundary, boundaries, hickernell
from ._search.classify import classify, signature
from ._search.diagram import Diagram, diagram

__all__ = ["Boundary", "Diagram", "boundaries", "classify", "diagram", "hickernell", "signature"]
