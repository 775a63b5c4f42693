"""A polished arrangement as a design in short decimals."""

from typing import Any

import sympy as sp

from .._model.design import Design
from .._model.enclosure import Enclosure, sign
from .._model.precision import working_precision
from .._model.value import Value
from .certify import Certificate
from .space import Space, rounded


def rounded_design(space: Space, certificate: Certificate, digits: int) -> tuple[Design, Any]:
    """The design to `digits` significant digits, and the proven radius around it, if any."""
    state = certificate.state
    unresolved = sp.Integer(10) ** (5 - state.digits)
    with working_precision(state.bits):
        centers = state.arrangement.centers / space.half.astype(object)
        distances = [
            abs((a - b).astype(float)).max() for i, a in enumerate(centers) for b in centers[:i]
        ]
    # Points that nearly coincide need more places to keep the direction between them.
    closest = min([1.0, *(float(apart) for apart in distances if apart > float(unresolved))])
    changes = [sp.S.Zero]

    def rounding(x: sp.Expr, k: int | None) -> sp.Expr:
        scale = sp.S.One if k is None else space.factors[k].high
        result = sp.S.Zero
        if sign(abs(x) - scale * unresolved) == 1:
            size = max(min(abs(float(x)), float(scale) * closest), 1e-300)
            result = rounded(x, size, digits)
        changes.append(abs(result - x))
        return result

    design = space.design(state.arrangement, rounding)
    if certificate.radius is None:
        return design, None
    with working_precision(64):
        # A direction is a ratio of entries, which may belong to factors of different widths.
        reach = max(2 * space.half.max(), 8 * space.half.max() / space.half.min())
        bound = Enclosure()(max(changes)) + certificate.radius * float(reach)
        return design, Value.from_ball(bound.upper(), 2).mpf
