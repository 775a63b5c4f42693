"""An expression as a list of assignments, with an estimate of their rounding error.

Each assignment vᵢ is rounded by about ε·mᵢ, where mᵢ is its value with every term taken positive.
To first order the result then errs by at most ε·Σ |∂result/∂vᵢ|·mᵢ. One backward pass gives those
derivatives, so errors that cancel are not counted twice, as they would be in interval arithmetic.
"""

import collections
import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ..shortening.steps import Builder
from . import tails

# The absolute value, which SymPy must not try to simplify.
SIZE = sp.Function("size")
EPSILON = sp.Symbol("eps")
VALUE, ERROR = sp.symbols("total bound")

Assignment = tuple[sp.Symbol, sp.Expr]


class Helper(NamedTuple):
    """A closed form, written once and called for each pair of points."""

    function: sp.FunctionClass
    parameters: tuple[sp.Symbol, ...]
    body: sp.Expr


class Routine:
    """`assignments` set VALUE and ERROR from `parameters`. No name in them is the user's."""

    def __init__(self, symbols: Sequence[sp.Symbol], expr: sp.Expr, prefix: str) -> None:
        self.parameters = [sp.Symbol(f"x{i + 1}", real=True) for i in range(len(symbols))]
        self.helpers: list[Helper] = []
        self.assignments: list[Assignment] = []
        self._prefix = prefix
        self._sizes: dict[sp.Symbol, sp.Expr] = {}
        self._read = functools.cache(self._read_once)
        self._helpers_for = functools.cache(self._new_helpers)
        self._tail = sp.Function(f"{prefix}_tail")
        result = self._checked(expr.xreplace(dict(zip(symbols, self.parameters, strict=True))))
        self._estimate(self._assign(result, symbol=VALUE))
        if any(helper.body.has(self._tail) for helper in self.helpers):
            self.helpers.insert(0, Helper(self._tail, tails.PARAMETERS, tails.body()))

    def _checked(self, expr: sp.Expr) -> sp.Expr:
        """The value, or NaN for arguments at which the closed forms in it do not hold."""
        return self._only_if(sp.And(*_requirements(expr)), self._read(expr))

    def _only_if(self, holds: sp.Basic, value: sp.Expr) -> sp.Expr:
        if holds is sp.true:
            return value
        return self._assign(sp.Piecewise((value, holds), (sp.nan, True)))

    def _assign(
        self, expr: sp.Expr, size: sp.Expr | None = None, symbol: sp.Symbol | None = None
    ) -> sp.Symbol:
        symbol = sp.Symbol(f"v{len(self.assignments) + 1}", real=True) if symbol is None else symbol
        self.assignments.append((symbol, expr))
        self._sizes[symbol] = _size(expr) if size is None else size
        return symbol

    def _read_once(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Symbol or expr.is_Rational or expr is sp.nan:
            return expr
        if not expr.free_symbols or not any(map(_is_node, sp.preorder_traversal(expr))):
            return self._assign(expr)
        if hasattr(expr, "template"):
            template, parameters, arguments = expr.template()
            value, size = self._helpers_for(template, parameters)
            return self._assign(value(*arguments), size(*arguments))
        if hasattr(expr, "unfolded"):
            return self._read(expr.unfolded())
        if isinstance(expr, sp.Piecewise):
            cases = ((self._checked(x), self._condition(when)) for x, when in expr.args)
            return self._assign(sp.Piecewise(*cases))
        if not (expr.is_Add or expr.is_Mul or hasattr(expr, "write")):
            return self._assign(expr.func(*map(self._read, expr.args)))
        builder = Builder(expr, shortens=True)
        steps, leaves = builder.finish(builder.read(expr))
        values = [sp.Mul(*map(self._read, sp.Mul.make_args(leaf))) for leaf in leaves]
        known = steps.run(values, lambda x, known: self._assign(x.xreplace(known)))
        result = self._assign(steps.result.xreplace(known))
        holds = sp.And(*(sp.Ne(condition.xreplace(known), 0) for condition in steps.conditions))
        return self._only_if(holds, result)

    def _condition(self, condition: sp.Basic) -> sp.Basic:
        nodes = filter(_is_node, condition.atoms(sp.Expr))
        return condition.xreplace({node: self._checked(node) for node in sp.ordered(nodes)})

    def _new_helpers(self, template: sp.Expr, parameters: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
        name = f"{self._prefix}_part{len(self.helpers) // 2 + 1}"
        rewrite = functools.partial(tails.with_tails, self._tail, template.meaning.kernel)
        body = template.closed_form(rewrite=rewrite)
        self.helpers.append(Helper(sp.Function(name), parameters, body))
        self.helpers.append(Helper(sp.Function(f"{name}_size"), parameters, _size(body)))
        return [helper.function for helper in self.helpers[-2:]]

    def _estimate(self, result: sp.Symbol) -> None:
        shares = collections.defaultdict(list, {result: [sp.S.One]})
        forward = self.assignments[::-1]
        self.assignments.append((ERROR, sp.S.Zero))
        for i, (symbol, expr) in enumerate(forward):
            rate = sp.Symbol(f"g{len(forward) - i}", real=True)
            self.assignments.append((rate, sp.Add(*shares[symbol])))
            self.assignments.append((ERROR, ERROR + EPSILON * SIZE(rate) * self._sizes[symbol]))
            for used, share in self._shares(expr, rate):
                shares[used].append(share)

    def _shares(self, expr: sp.Expr, rate: sp.Expr) -> Iterator[Assignment]:
        """The terms of rate·∂expr/∂v for each assigned v. `diff` alone is several times slower."""
        if expr in self._sizes:
            yield expr, rate
        elif not (used := expr.free_symbols & self._sizes.keys()):
            return
        elif expr.is_Add:
            for term in expr.args:
                yield from self._shares(term, rate)
        elif expr.is_Mul:
            for i, factor in enumerate(expr.args):
                yield from self._shares(factor, sp.Mul(rate, *expr.args[:i], *expr.args[i + 1 :]))
        elif expr.is_Pow and expr.exp.is_Number:
            yield from self._shares(expr.base, rate * expr.exp * expr.base ** (expr.exp - 1))
        else:
            for symbol in sp.ordered(used):
                yield symbol, rate * expr.diff(symbol).replace(sp.DiracDelta, lambda *_: sp.S.Zero)


def _is_node(expr: sp.Basic) -> bool:
    return hasattr(expr, "enclose")


def is_constant(expr: sp.Basic) -> bool:
    """Whether it is a number that needs no helper."""
    return isinstance(expr, sp.Expr) and not (expr.free_symbols or expr.has(AppliedUndef))


def _requirements(expr: sp.Basic) -> Iterator[sp.Basic]:
    """Those of the nodes, but not within a case, which may be there to avoid them."""
    seen, waiting = set(), [expr]
    while waiting:
        part = waiting.pop()
        if part not in seen and not isinstance(part, sp.Piecewise):
            seen.add(part)
            waiting += part.args
            if _is_node(part) and part.free_symbols:
                yield part.requirement


def _size(expr: sp.Expr) -> sp.Expr:
    """The value with no cancellation: rounding changes the value by about ε times this."""
    if is_constant(expr):
        return sp.Abs(expr, evaluate=expr.is_Number)
    if expr.is_Symbol:
        return SIZE(expr)
    if expr.is_Add or expr.is_Mul:
        return expr.func(*map(_size, expr.args))
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((_size(x), when) for x, when in expr.args))
    if expr.is_Pow and expr.exp.is_Number:
        if expr.exp > 0 or not expr.base.has(sp.Add):
            return _size(expr.base) ** expr.exp
        return _size(expr.base) * SIZE(expr.base) ** (expr.exp - 1)
    inner = sp.Add(*map(_size, expr.args))
    if isinstance(expr, sp.exp):
        return expr * (1 + inner)
    if isinstance(expr, AppliedUndef):  # A tail.
        return expr * (1 + inner + 2 * _size(expr.args[1]) * SIZE(expr.args[1]))
    is_erf = isinstance(expr, sp.erf | sp.erfc)
    return SIZE(expr) + inner * (sp.exp(-(expr.args[0] ** 2)) if is_erf else 1)
