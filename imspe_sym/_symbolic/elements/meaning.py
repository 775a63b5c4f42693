"""Which function a node is, and its name: k, I₁ or I₂, numbered where the factors' differ."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from ..._model.kernels import Kernel
from ..._model.weighting.density import Density
from ..._problem.integrals import Quantity


class Family(NamedTuple):
    """What makes a factor's k, I₁ and I₂ the functions that they are."""

    kernel: Kernel
    low: sp.Expr
    high: sp.Expr
    weight: Density | None


class Meaning(NamedTuple):
    kernel: Kernel
    low: sp.Expr
    high: sp.Expr
    quantity: Quantity
    theta_order: int = 0
    weight: Density | None = None
    # From `marks`.
    mark: int = 0

    @property
    def family(self) -> Family:
        return Family(self.kernel, self.low, self.high, self.weight)

    @property
    def subscript(self) -> str:
        return f"_{{{self.mark}}}" if self.mark else ""

    @property
    def text(self) -> str:
        """The function's name."""
        kind, _, power, _ = self.quantity
        if kind == "correlation":
            return f"k{self.mark or ''}"
        name = "I2" if kind == "pair" else f"I1_{power}" if power else "I1"
        return f"{name}{self._letter}{self.mark or ''}"

    @property
    def latex(self) -> str:
        kind, _, power, _ = self.quantity
        if kind == "correlation":
            return f"k{self.subscript}"
        indices = self._letter + self.subscript, 2 if kind == "pair" else 1, power
        return f"I_{{{','.join(str(index) for index in indices if index)}}}"

    @property
    def _letter(self) -> str:
        return "w" if self.weight else "f" if self.mark else ""


def marks(families: Sequence[Family]) -> list[int]:
    """The number, from 1, of the first of each family; or all 0, if no two would share a name."""
    # A constant kernel's functions are written out, and so have no names.
    named = {family for family in families if not family.kernel.is_constant}
    kernels, letters = {x.kernel for x in named}, {bool(x.weight) for x in named}
    is_clear = len(kernels) <= 1 and len(letters) == len(named)
    return [0 if is_clear else families.index(family) + 1 for family in families]
