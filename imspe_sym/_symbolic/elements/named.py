"""The base of our SymPy nodes: printed by name, unfolded by `doit`, evaluated with proof."""

import functools
import textwrap
from collections.abc import Mapping
from typing import Any, NamedTuple

import sympy as sp
from flint import arb
from sympy.printing.pretty.stringpict import prettyForm

from ..._base.caches import cached_property
from ..._base.errors import ImspeError, InputError
from ..._base.precision import digits_in, exclusive
from ..._exact.enclosure import Enclosure
from ..._exact.notation import Decimals, decimals_in
from ..._exact.numbers import without_floats
from ..._exact.proven import proven
from ..._internals import in_sympy
from ..._internals.in_sympy import Equation
from ..._model.kernels import Kernel, _defined
from ..codegen.code import PRINT_METHODS, node_code
from ..power import calculus

NO_ROOTS = (
    "This equation in the IMSPE or its integrals cannot be solved in closed form here. Give the "
    "other symbols values, and use sympy.nsolve(equation, symbol, start, prec=30); or use "
    "optimize() for a best design. For a twin's angle, use twin_angle(), or sympy.solve on the "
    "expression before it is simplified."
)
_BITS_STEP = 128
_PRETTY_WIDTH = 72


class Remarks(NamedTuple):
    """How a result was given, and what it is, for printing. None where that is not known."""

    decimals: Decimals | None = None
    latex_name: str | None = None


_NO_REMARKS = Remarks()


class Tag(sp.AtomicExpr):
    """Holds a node's fixed data as one argument, out of the reach of substitutions.

    The remarks are not compared, so equal results are equal however their numbers were written.
    """

    __slots__ = ("_key", "data", "remarks")
    is_commutative = True
    is_real = True
    is_number = False

    def __new__(cls, data: Any, remarks: Remarks = _NO_REMARKS) -> "Tag":
        tag = super().__new__(cls)
        tag.data, tag._key, tag.remarks = data, _key(data), remarks
        return tag

    def __getnewargs__(self) -> tuple[Any, Remarks]:
        return self.data, self.remarks

    def _hashable_content(self) -> tuple[str]:
        return (self._key,)

    def _sympystr(self, printer: Any) -> str:
        return self._key

    def _sympyrepr(self, printer: Any) -> str:
        return _call(printer, Tag, [self.data])


class Named(sp.Expr):
    """A real number or function with a name. Its first argument is a Tag."""

    is_commutative = True
    is_real = True
    # Otherwise `solve` takes the node for a constant, and answers that there is no root.
    is_Function = True

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        in_sympy.evaluate_with_subs(cls, _evalf_inside)

    def enclose(self, enclosure: Enclosure) -> arb:
        raise NotImplementedError

    @property
    def requirement(self) -> sp.Basic:
        """The condition on the arguments under which what `doit` gives is the node's value."""
        return sp.true

    @property
    def remarks(self) -> Remarks:
        return getattr(self.args[0], "remarks", _NO_REMARKS)

    @property
    def latex_name(self) -> str | None:
        return self.remarks.latex_name

    # SymPy asks at every step of `evalf` and of its assumptions, and a trace has many entries.
    @cached_property
    def _free(self) -> frozenset[sp.Basic]:
        return frozenset(super().free_symbols)

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return set(self._free)

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    # A float would be rounded separately in each entry, and the matrices are ill-conditioned.
    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr | None:
        if not new.has(sp.Float):
            return None
        node, decimals = self, self.remarks.decimals
        if decimals is not None:
            remarks = self.remarks._replace(decimals=decimals | decimals_in(new))
            node = self.func(Tag(self.args[0].data, remarks), *self.args[1:])
        exact = without_floats(new)
        # The node's own `_subs` is cached, and could return an equal node with other remarks.
        return node.func(*(x._subs(old, exact) for x in node.args))

    def subs(self, *arguments: Any, **options: Any) -> sp.Expr:
        if in_sympy.is_being_decomposed():  # That would take a node apart for ever.
            raise ImspeError(
                "SymPy cannot find the range, extremes or period of an IMSPE or its integrals. Use "
                "optimize() for a best design, or sympy.nsolve(expr.diff(x), x, start, prec=30)."
            )
        return super().subs(*arguments, **options)

    def _xreplace(self, rule: Mapping[Any, Any]) -> tuple[sp.Expr, bool]:
        return super()._xreplace(rule if isinstance(rule, _ExactRule) else _ExactRule(rule))

    def evalf(self, n: int = 15, subs: Mapping[Any, Any] | None = None, **options: Any) -> sp.Expr:
        if subs:
            return self.subs(subs).evalf(n, **options)
        return super().evalf(n, **options)

    n = evalf

    @exclusive
    def _eval_evalf(self, prec: int) -> sp.Float | None:
        if self.free_symbols:
            return None
        # SymPy asks again and again, for a few more bits each time.
        value = _proven_bits(self, -(-prec // _BITS_STEP) * _BITS_STEP)
        return in_sympy.float_with_bits(value, prec)

    # SymPy asks for signs while it builds expressions; evaluating for that would be slow.
    def _eval_is_extended_positive(self) -> None:
        return None

    _eval_is_extended_negative = _eval_is_extended_positive

    def as_real_imag(self, deep: bool = True, **hints: Any) -> tuple[sp.Expr, sp.Expr]:
        return self, sp.S.Zero

    def as_numer_denom(self) -> tuple[sp.Expr, sp.Expr]:
        equation = in_sympy.being_solved(self)
        return self.solved(equation).as_numer_denom() if equation else (self, sp.S.One)

    def solved(self, equation: Equation) -> sp.Expr:
        """What `sympy.solve` gets in the place of a node that holds its unknown."""
        raise InputError(NO_ROOTS)

    def inverse(self, argindex: int = 1) -> None:
        """`solveset` asks for this. `nonlinsolve` would take a ValueError to mean "no root"."""
        raise ImspeError(NO_ROOTS)

    def _eval_nseries(self, x: sp.Symbol, n: Any, logx: Any = None, cdir: Any = 0) -> sp.Expr:
        return calculus.series(self, x, n, cdir)

    def _eval_as_leading_term(self, x: sp.Symbol, logx: Any = None, cdir: Any = 0) -> sp.Expr:
        return calculus.leading_term(self, x, cdir)

    def _eval_rewrite(self, rule: Any, args: Any, **hints: Any) -> sp.Expr | None:
        """`limit` asks for the tractable form where there is no power series, as for θ → ∞."""
        if rule != "tractable" or hints.get("limitvar") not in self.free_symbols:
            return None
        x, unfolded = hints["limitvar"], self
        points = {node: sp.Tuple(*getattr(node, "points", ())) for node in self.atoms(Named)}
        # With another symbol in a point, SymPy stops at the sign of its distance from the boundary.
        if sp.Tuple(*points.values()).free_symbols <= {x}:
            far_out = functools.partial(calculus.sign_at_infinity, x=x)
            moving = {node: node.closed_form(far_out) for node in points if points[node].has(x)}
            unfolded = self.xreplace(moving).doit()
        if unfolded.has(Named):
            raise ImspeError(
                "There is no power series at this point, and SymPy's general limit needs a few "
                "points with numbers for coordinates. Evaluate imspe_sym.lambdify(symbols, expr) "
                "near the point."
            )
        return unfolded.rewrite(rule, **hints)

    def _pretty(self, printer: Any) -> prettyForm:
        wrapper = textwrap.TextWrapper(_PRETTY_WIDTH, subsequent_indent=" " * 6)
        lines = [part for line in str(self).splitlines() for part in wrapper.wrap(line)]
        text = "\n".join(line.ljust(max(map(len, lines))) for line in lines)
        return prettyForm(text, binding=prettyForm.ADD)

    def _sympyrepr(self, printer: Any) -> str:
        return _call(printer, type(self), self.args)

    def _code(self, printer: Any) -> str:
        return node_code(self, printer)


for _method in PRINT_METHODS:
    setattr(Named, _method, lambda node, printer: node._code(printer))


class _ExactRule:
    """A rule for `xreplace`, whose floats come out as exact numbers."""

    def __init__(self, rule: Mapping[Any, Any]) -> None:
        self._rule = rule

    def __contains__(self, old: Any) -> bool:
        return old in self._rule

    def __getitem__(self, old: Any) -> Any:
        new = self._rule[old]
        if isinstance(new, sp.Basic):
            return without_floats(new)
        return without_floats(sp.Float(new)) if isinstance(new, float) else sp.S(new)


@functools.lru_cache(maxsize=1024)
def _proven_bits(node: Named, bits: int) -> tuple[Any, ...]:
    return proven([node], {}, digits_in(bits) + 2)[0]._mpf_


def _evalf_inside(node: Named, bits: int, subs: Mapping[Any, Any]) -> sp.Float | None:
    return (node.subs(subs) if subs else node)._eval_evalf(bits)


@functools.lru_cache(maxsize=4096)
def _key(data: Any) -> str:
    try:
        return repr(data)
    except ValueError:
        # Python refuses to write a very long integer in decimal.
        if isinstance(data, sp.Rational):
            return f"{data.p:#x}/{data.q:#x}"
        parts = [data.formula] if isinstance(data, Kernel) else getattr(data, "args", data)
        return f"{type(data).__name__}({', '.join(map(_key, parts))})"


def _call(printer: Any, function: Any, arguments: Any) -> str:
    """Source that `sympify` and `eval` both run, with none but SymPy's names in scope."""

    def source(x: Any) -> str:
        if isinstance(x, Kernel):
            return _call(printer, _defined, [x.formula, x.name])
        if hasattr(x, "_fields"):
            return _call(printer, type(x), x)
        if isinstance(x, tuple):
            return f"({''.join(f'{source(item)}, ' for item in x)})"
        if type(x) is int:
            # `sympify` would make it an Integer.
            return f"({x}).__index__()"
        return printer._print(x) if isinstance(x, sp.Basic) else repr(x)

    package, _, module = function.__module__.partition(".")
    return (
        f"__import__({package!r}).{module}.{function.__name__}({', '.join(map(source, arguments))})"
    )
