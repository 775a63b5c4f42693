"""The node c − tr(L⁻¹R), and any Taylor coefficient or derivative of it.

L and R are truncated power series in several variables, and the node is the top coefficient.
The variable may be h; a derivative in a symbol adds one more, with ∂L and ∂R as its first-order
coefficients. So the node stays one flat object under `series` and `diff`.

That is a second form of `_numeric.matrices.derivatives`. Those formulas end at the second order,
and in parameters of single rows. A symbol such as θ is in every entry, and is wanted to any order.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, arb_mat
from sympy.printing.precedence import PRECEDENCE

from ..._base.limits import MAX_SERIES_ORDER, refuse_above
from ..._base.precision import exclusive
from ..._exact.enclosure import Enclosure
from ..._exact.notation import Decimals
from ..._exact.proven import singular_error
from ..._internals.in_sympy import Equation, is_nested
from ..elements.named import Named, Remarks, Tag
from ..elements.printers import derivative_name, to_latex
from ..power.calculus import UNNAMED
from ..power.power_series import SeriesRing, trace_series
from ..power.truncated import Quotient
from ..shortening.steps import Builder
from .formula_node import Formula, refuse_if_singular
from .short import explicit, write_trace

_ZERO_BLOCK = sp.Tuple()
# Past this many rows `doit` does not look for a formula: without symmetry it would be too long.
_LARGEST_UNFOLDED = 12
_MOST_SINGLE_DERIVATIVES = 4
IMSPE_LATEX = r"\mathrm{IMSPE}"


class Label(NamedTuple):
    """How a trace prints. Without a name it prints as 1 − tr(L⁻¹R).

    A derivative in a variable that has no name prints as a prime.
    """

    text: str = ""
    latex: str = ""
    derivatives: tuple[tuple[str, str], ...] = ()
    shows_blocks: bool = False


class Trace(Named):
    """The arguments are Tag((label, shape)), c, and the coefficients of L and of R.

    Coefficients are listed in the order of `itertools.product` over the shape. Each is a flat
    Tuple of entries, empty for a zero matrix.
    """

    def __new__(cls, tag: Tag, constant: Any, lefts: sp.Tuple, rights: sp.Tuple) -> sp.Expr:
        if constant == 0 and not any(entry != 0 for block in rights for entry in block):
            return sp.S.Zero
        return super().__new__(cls, tag, sp.S(constant), lefts, rights)

    @property
    def precedence(self) -> int:
        return PRECEDENCE["Func" if self.label.text or self.label.derivatives else "Add"]

    @property
    def label(self) -> Label:
        return self.args[0].data[0]

    @property
    def shape_of_series(self) -> tuple[int, ...]:
        return self.args[0].data[1]

    @property
    def blocks(self) -> tuple[list[sp.Matrix], list[sp.Matrix]]:
        """The Taylor coefficients of L and of R, as matrices."""
        n = self._size
        lefts, rights = (
            [sp.Matrix(n, n, block) if block else sp.zeros(n) for block in blocks]
            for blocks in self.args[2:]
        )
        return lefts, rights

    @property
    def _size(self) -> int:
        return math.isqrt(len(self.args[2][0]))

    def relabelled(self, **changes: Any) -> "Trace":
        tag = Tag((self.label._replace(**changes), self.shape_of_series), self.remarks)
        return Trace(tag, *self.args[1:])

    @property
    def latex_name(self) -> str:
        names = (latex for _, latex in self.label.derivatives)
        return functools.reduce(derivative_name, names, self.label.latex or IMSPE_LATEX)

    def enclose(self, enclosure: Enclosure) -> arb:
        def matrix(block: sp.Tuple) -> arb_mat:
            if block not in enclosure.memo:
                enclosure.memo[block] = arb_mat(self._size, self._size, list(map(enclosure, block)))
            return enclosure.memo[block]

        key = "inverse", self.args[2][0]
        if key not in enclosure.memo:
            try:
                enclosure.memo[key] = matrix(self.args[2][0]).inv()
            except ZeroDivisionError:
                self._refuse_if_singular(enclosure)
                raise
        top = self._top_coefficient(enclosure.memo[key], matrix)
        return enclosure(self.args[1]) - (0 if top is None else top.trace())

    def _refuse_if_singular(self, enclosure: Enclosure) -> None:
        entries = sp.Tuple(*map(enclosure.exact, self.args[2][0]))
        rows = {entries[i : i + self._size] for i in range(0, len(entries), self._size)}
        if len(rows) < self._size:
            raise singular_error()
        if self._size <= _LARGEST_UNFOLDED:
            blocks = sp.Tuple(entries), sp.Tuple(_ZERO_BLOCK)
            refuse_if_singular(Trace(Tag((Label(), (1,))), 1, *blocks))

    def write(self, builder: Builder) -> sp.Expr:
        if not builder.shortens:
            return builder.input(self)
        top = tuple(n - 1 for n in self.shape_of_series)
        return builder.read(self.args[1]) - write_trace(builder, top, *self.blocks)

    def solved(self, equation: Equation) -> sp.Expr:
        is_in_integrals = any(equation.unknown in x.free_symbols for x in self.args[3].atoms(Named))
        if not is_in_integrals and self._size <= _LARGEST_UNFOLDED:
            formula = explicit(self)
            return formula.solved(equation, self) if isinstance(formula, Formula) else formula
        return super().solved(equation)

    def _eval_simplify(self, **options: Any) -> sp.Expr:
        return explicit(self)

    @exclusive
    def doit(self, deep: bool = True, **hints: Any) -> sp.Expr:
        """Unfold the integrals, and write the trace out unless that is very long."""
        if self._size <= _LARGEST_UNFOLDED:
            unfolded = explicit(self)
            if not isinstance(unfolded, Formula) or unfolded.can_unfold:
                return unfolded.doit(deep=deep)
        return self.func(self.args[0], *(arg.doit() for arg in self.args[1:])) if deep else self

    def _top_coefficient(self, inverse: Any, matrix: Callable[[sp.Tuple], Any]) -> Any:
        """Solve L·Y = R coefficient by coefficient. None stands for a zero matrix."""
        indices = list(itertools.product(*map(range, self.shape_of_series)))
        lefts = dict(zip(indices, self.args[2], strict=True))
        solved: dict[tuple[int, ...], Any] = {}
        for index, right in zip(indices, self.args[3], strict=True):
            terms = [matrix(right)] if right else []
            for lower, y in solved.items():
                if left := lefts.get(tuple(i - j for i, j in zip(index, lower, strict=True))):
                    terms.append(-(matrix(left) * y))
            if terms:
                solved[index] = inverse * sum(terms[1:], terms[0])
        return solved.get(indices[-1])

    def power_series(self, ring: SeriesRing) -> Quotient:
        return trace_series(ring, self.args[1], self.shape_of_series, *self.blocks)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.derivative(symbol, 1)

    def _eval_derivative_n_times(self, symbol: sp.Symbol, n: Any) -> sp.Expr | None:
        """One at a time, each derivative would double the number of blocks."""
        if not sp.S(n).is_Integer or n <= _MOST_SINGLE_DERIVATIVES:
            return super()._eval_derivative_n_times(symbol, n)
        refuse_above(n, MAX_SERIES_ORDER, "derivatives")
        return self.derivative(symbol, int(n))

    def derivative(self, symbol: sp.Symbol, order: int) -> sp.Expr:
        """A derivative of any order, as one more variable of the series."""

        @functools.cache
        def rate(x: sp.Expr, n: int) -> sp.Expr:
            return rate(x, n - 1).diff(symbol) / n if n else x

        def extended(blocks: sp.Tuple, scale: int) -> sp.Tuple:
            pairs = itertools.product(blocks, range(order + 1))
            return sp.Tuple(*(_block([scale * rate(x, n) for x in block]) for block, n in pairs))

        is_unnamed = symbol.is_Dummy and symbol.name == UNNAMED
        name = ("", "") if is_unnamed else (symbol.name, to_latex(symbol))
        names = (*self.label.derivatives, *[name] * order)
        shape = (*self.shape_of_series, order + 1)
        tag = Tag((self.label._replace(derivatives=names), shape), self.remarks)
        lefts, rights = extended(self.args[2], 1), extended(self.args[3], math.factorial(order))
        return Trace(tag, self.args[1].diff(symbol, order), lefts, rights)

    @property
    def has_bare_entries(self) -> bool:
        """Whether integrals in R were replaced by symbols, as `cse` does."""
        return any(x.is_Symbol for block in self.args[3] for x in block)

    def _symbols(self, printer: Any) -> str:
        return ", ".join(map(printer._print, sorted(self.free_symbols, key=sp.default_sort_key)))

    def _sympystr(self, printer: Any) -> str:
        symbols = f"({listed})" if (listed := self._symbols(printer)) else ""
        if self.label.text:
            text = self.label.text + symbols
        elif self.label.shows_blocks:
            left, right = (printer._print(blocks[0].tolist()) for blocks in self.blocks)
            text = f"1 - tr({left}^-1 {right})"
        else:
            text = f"1 - tr(L{symbols}^-1 R{symbols})"
        for name, _ in self.label.derivatives:
            text = f"d/d{name}({text})" if name else f"{text}'" if text[-1] == "'" else f"({text})'"
        return text

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        symbols = rf"\!\left({listed}\right)" if (listed := self._symbols(printer)) else ""
        left, right = rf"\mathbf{{L}}{symbols}", rf"\mathbf{{R}}{symbols}"
        if self.label.shows_blocks:
            left, right = (printer._print(blocks[0]) for blocks in self.blocks)
        if self.label.latex:
            text = self.label.latex + symbols
        else:
            text = rf"1 - \operatorname{{tr}}\left({{{left}}}^{{-1}}\,{right}\right)"
        for _, name in self.label.derivatives:
            if name:
                text = rf"\frac{{\partial}}{{\partial {name}}}\left[{text}\right]"
            else:
                text = f"{text}'" if text[-1] == "'" else rf"\left[{text}\right]'"
        # SymPy brackets only its own sums, so a sum inside a larger formula brackets itself.
        is_inside = is_nested(printer) or exp is not None
        if is_inside and not (self.label.latex or self.label.derivatives):
            text = rf"\left[{text}\right]"
        return text if exp is None else f"{{{text}}}^{{{exp}}}"


def trace(
    constant: Any,
    lefts: Sequence[sp.Matrix],
    rights: Sequence[sp.Matrix],
    decimals: Decimals,
    text: str = "",
    latex: str = "",
) -> sp.Expr:
    """`constant` minus the last Taylor coefficient of tr(L⁻¹R), given those of L and of R."""
    left_blocks, right_blocks = ([_block(m.flat()) for m in side] for side in (lefts, rights))
    last = len(rights) - 1
    reachable = {n for n, block in enumerate(right_blocks) if block}
    for n in range(last + 1):
        if any(left_blocks[n - lower] for lower in reachable if lower < n):
            reachable.add(n)
    if last not in reachable and constant == 0:
        return sp.S.Zero
    tag = Tag((Label(text, latex), (last + 1,)), Remarks(decimals))
    return Trace(tag, constant, sp.Tuple(*left_blocks), sp.Tuple(*right_blocks))


def _block(entries: Sequence[sp.Expr]) -> sp.Tuple:
    return sp.Tuple(*entries) if any(x != 0 for x in entries) else _ZERO_BLOCK
