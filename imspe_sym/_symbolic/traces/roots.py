"""Roots in a symbol that is outside the integrals, such as a twin's angle or a nugget."""

import functools
from typing import Any

import sympy as sp
from sympy.printing.precedence import precedence

from ..._base.errors import InputError
from ..._exact.proven import proven
from ..._internals.in_sympy import Equation, is_nested
from ..elements.named import NO_ROOTS, Tag
from ..elements.operators import Shorthand
from ..power.power_series import generic_values

_SIGN_DIGITS = 5
# In operations. Cancelling a longer fraction takes minutes, and leaves a degree above two.
_LONGEST_SOLVED = 250


class Root(Shorthand):
    """The arguments are Tag((formula, symbols)), and the constants that the symbols stand for.

    As one node it is safe from the solver, which would expand it into erf and exp and simplify.
    """

    def unfolded(self) -> sp.Expr:
        formula, symbols = self.args[0].data
        return formula.xreplace(dict(zip(symbols, self.args[1:], strict=True)))

    @property
    def precedence(self) -> int:
        return precedence(self.args[0].data[0])

    def write(self, builder: Any) -> sp.Expr:
        return builder.read(self.unfolded())

    def _eval_simplify(self, **options: Any) -> sp.Expr:
        return self

    def _sympystr(self, printer: Any) -> str:
        return printer._print(self.unfolded())

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = printer._print(self.unfolded())
        if exp is None and not (is_nested(printer) and self.args[0].data[0].is_Add):
            return text
        return rf"\left[{text}\right]" + ("" if exp is None else f"^{{{exp}}}")


def stand_in(node: sp.Expr, equation: Equation, written: sp.Expr) -> sp.Expr:
    """What, in the node's place, makes the equation the product of unknown − root over its roots.

    `written` is the node written out.
    """
    unknown, value = equation.unknown, sp.Dummy()
    left = equation.left.xreplace({node: value})
    slope, rest = left.diff(value), left.xreplace({value: sp.S.Zero})
    if unknown in left.free_symbols or slope.has(value):
        raise InputError(NO_ROOTS)
    roots = _roots(slope * written + rest, unknown)
    return (sp.Mul(*(unknown - root for root in roots)) - rest) / slope


def _roots(left: sp.Expr, unknown: sp.Symbol) -> list[sp.Expr]:
    """The real roots of a rational function of the unknown, or modulo π of its tangent."""
    left, constants = _masked(left, unknown)
    z, cosine, is_angle = sp.Dummy(), sp.Dummy(), left.has(sp.cos, sp.sin)
    rule = {sp.cos(unknown): cosine, sp.sin(unknown): z * cosine} if is_angle else {unknown: z}
    top, bottom = sp.fraction(sp.cancel(left.xreplace(rule)))
    if (top / bottom).has(unknown, cosine):
        raise InputError(NO_ROOTS)

    def sample(x: sp.Expr) -> Any:
        return _sample(x.xreplace(constants))

    roots, degree = [], sp.degree(top, z)
    for factor, power in sp.factor_list(top)[1]:
        coefficients = sp.Poly(factor, z).all_coeffs()
        while len(coefficients) > 1 and not sample(coefficients[0]):
            coefficients, degree = coefficients[1:], degree - power
        roots += _real_roots(coefficients, constants)
    # The masks hide relations among the constants, so a factor may have failed to cancel.
    roots = [x for x in roots if _has_symbols(x, constants) or sample(bottom.xreplace({z: x}))]
    if is_angle:
        roots = [*map(sp.atan, roots), *[sp.pi / 2] * bool(degree < sp.degree(bottom, z))]
    fitting = []
    for root in roots:
        turns = (root, root + sp.pi, root - sp.pi) if is_angle else (root,)
        fitting += [x for x in turns if _has_symbols(x, constants) or _fits(unknown, sample(x))][:1]
    return [_as_node(root, constants) for root in fitting]


def _masked(left: sp.Expr, unknown: sp.Symbol) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """With a symbol for each constant, and what those stand for."""
    symbols: dict[sp.Expr, sp.Symbol] = {}

    @functools.cache
    def masked(x: sp.Expr) -> sp.Expr:
        if x.is_Rational or x in (unknown, sp.cos(unknown), sp.sin(unknown)):
            return x
        is_inside = unknown in x.free_symbols
        if x.is_Mul or (x.is_Pow and x.exp.is_Integer) or (x.is_Add and is_inside):
            return x.func(*map(masked, x.args))
        if is_inside:
            raise InputError(NO_ROOTS)
        content, rest = x.primitive()
        if -rest in symbols:
            content, rest = -content, -rest
        return content * symbols.setdefault(rest, sp.Symbol(f"_{len(symbols)}"))

    result = masked(left)
    if sp.count_ops(result) > _LONGEST_SOLVED:
        raise InputError(NO_ROOTS)
    return result, {symbol: x for x, symbol in symbols.items()}


def _real_roots(coefficients: list[sp.Expr], constants: dict[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
    if len(coefficients) > 3:
        raise InputError(NO_ROOTS)
    if len(coefficients) < 3:
        return [-constant / coefficients[0] for constant in coefficients[1:]]
    a, b, c = coefficients
    square = b**2 - 4 * a * c
    if not _has_symbols(square, constants) and (value := _sample(square.xreplace(constants))) <= 0:
        return [] if value else [-b / (2 * a)]
    return [(side * sp.sqrt(square) - b) / (2 * a) for side in (-1, 1)]


def _as_node(root: sp.Expr, constants: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    used = {symbol: x for symbol, x in constants.items() if symbol in root.free_symbols}
    return Root(Tag((root, tuple(used))), *used.values()) if used else root


def _has_symbols(expr: sp.Expr, constants: dict[sp.Symbol, sp.Expr]) -> bool:
    return any(constants[symbol].free_symbols for symbol in expr.free_symbols)


def _fits(unknown: sp.Symbol, value: Any) -> bool:
    """Whether the symbol's assumptions allow a value of this sign."""
    fits = unknown.is_positive if value > 0 else unknown.is_negative if value else unknown.is_zero
    return fits is not False


def _sample(expr: sp.Expr) -> Any:
    return proven([expr], generic_values(expr.free_symbols), _SIGN_DIGITS)[0]
