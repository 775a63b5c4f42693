"""Closed forms, the symmetry operators of Part Ia, and LaTeX."""

from ._symbolic.angle import TwinAngle
from ._symbolic.codegen.code import CancellationWarning
from ._symbolic.codegen.export import export
from ._symbolic.elements.grouping import Bracket
from ._symbolic.elements.operators import S, TPlus
from ._symbolic.elements.reduction import grouped, integral, reduce_symmetry
from ._symbolic.entries import H as h
from ._symbolic.printing.cancellation_report import Cancellation, SingularTerm
from ._symbolic.printing.latex import definitions, equation, equations, unfold
from ._symbolic.printing.series import Series
from ._symbolic.printing.weighted_equations import weighted_equations
from ._symbolic.traces.formula_node import Formula
from ._symbolic.traces.short import explicit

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
