"""The result of `twin_angle`, as it reads in a terminal and in a notebook."""

from collections.abc import Mapping

import sympy as sp

from ..._exact.value import Value
from ..elements.printers import decimals_of
from ..traces.formula_node import Formula
from ..typesetting.layout import Block, Printed, Statement
from .formulas import (
    FEW_ROWS,
    IMSPE,
    formula_statements,
    meanings,
    names_in,
    printed,
    printed_value,
    rows_of,
)
from .glossary import with_glossary

_FLAT = "The limit does not depend on the angle."
_FORMS = Printed(
    "IMSPE0 belongs to the merged design. B is the covariance of the gradient given that design, "
    "and A is the derivative of B as L moves towards L + R.",
    r"$\mathrm{IMSPE}_0$ belongs to the merged design. $\mathbf{B}$ is the covariance of the "
    r"gradient given that design, and $\mathbf{A}$ is the derivative of $\mathbf{B}$ as "
    r"$\mathbf{L}$ moves towards $\mathbf{L} + \mathbf{R}$.",
)


def angle_blocks(
    angle: sp.Symbol, formula: sp.Expr, values: Mapping[str, Value], digits: int
) -> list[Block]:
    """The formula, what the names in it stand for, and those fields that are numbers."""
    source, decimals = formula, decimals_of(formula)
    formula = formula.body if isinstance(formula, Formula) else formula
    phi, names = printed(angle), names_in([formula])
    left = Printed(f"IMSPE({phi.text})", rf"{IMSPE.latex}({phi.latex})")
    blocks: list[Block] = [Printed(_FLAT, _FLAT)]
    if names:
        blocks = [
            [Statement(left, printed(formula.xreplace(names), decimals))],
            _FORMS,
            meanings(names, digits, decimals),
        ]
    elif formula.free_symbols:
        is_small = rows_of(formula) <= FEW_ROWS
        blocks.append(
            formula_statements(left, formula) if is_small else [Statement(left, printed(formula))]
        )
    if values:
        fields = [
            Statement(Printed(name, rf"\text{{{name.replace('_', ' ')}}}"), printed_value(value))
            for name, value in values.items()
        ]
        blocks += [Printed(*["Over all angles, in radians:"] * 2), fields]
    return with_glossary(blocks, [source], decimals)
