"""Closed forms, the symmetry operators of Part Ia, and LaTeX."""

from ._symbolic.angle import TwinAngle
from ._symbolic.code import CancellationWarning
from ._symbolic.entries import H as h
from ._symbolic.export import export
from ._symbolic.formula_node import Formula
from ._symbolic.grouping import Bracket
from ._symbolic.printing.cancellation_report import Cancellation, SingularTerm
from ._symbolic.printing.latex import definitions, equation, equations, unfold
from ._symbolic.printing.series import Series
from ._symbolic.printing.weighted_equations import weighted_equations
from ._symbolic.reduction import grouped, integral, reduce_symmetry
from ._symbolic.short import explicit
from ._symbolic.symmetry import S, TPlus

__all__ = [
    "Bracket",
    "Cancellation",
    "CancellationWarning",
    "Formula",
    "S",
    "Series",
    "SingularTerm",
    "TPlus",
    "TwinAngle",
    "definitions",
    "equation",
    "equations",
    "explicit",
    "export",
    "grouped",
    "h",
    "integral",
    "reduce_symmetry",
    "unfold",
    "weighted_equations",
]
