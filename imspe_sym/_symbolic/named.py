"""The base of our SymPy nodes: printed by name, unfolded by `doit`, evaluated with proof."""

import functools
from collections.abc import Mapping
from typing import Any

import sympy as sp
from flint import arb
from sympy.printing.pretty.stringpict import prettyForm

from .._model.enclosure import Enclosure
from .._model.numbers import without_floats
from .._model.precision import digits_in, exclusive
from .proven import proven

_key = functools.lru_cache(maxsize=4096)(repr)


class Tag(sp.Atom):
    """Holds a node's fixed data as one argument, out of the reach of substitutions."""

    __slots__ = ("_key", "data")

    def __new__(cls, data: Any) -> "Tag":
        tag = super().__new__(cls)
        tag.data, tag._key = data, _key(data)
        return tag

    def __getnewargs__(self) -> tuple[Any]:
        return (self.data,)

    def _hashable_content(self) -> tuple[str]:
        return (self._key,)

    def _sympystr(self, printer: Any) -> str:
        return self._key


class Named(sp.Expr):
    """A real number or function with a name. Its first argument is a Tag."""

    is_commutative = True
    is_real = True

    def enclose(self, enclosure: Enclosure) -> arb:
        raise NotImplementedError

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    # A float would be rounded separately in each entry, and the matrices are ill-conditioned.
    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr | None:
        return self._subs(old, without_floats(new)) if new.has(sp.Float) else None

    def _xreplace(self, rule: Mapping[Any, Any]) -> tuple[sp.Expr, bool]:
        return super()._xreplace({old: _exactly(new) for old, new in rule.items()})

    def evalf(self, n: int = 15, subs: Mapping[Any, Any] | None = None, **options: Any) -> sp.Expr:
        if subs:
            return self.subs(subs).evalf(n, **options)
        return super().evalf(n, **options)

    n = evalf

    @exclusive
    def _eval_evalf(self, prec: int) -> sp.Float | None:
        if self.free_symbols:
            return None
        (value,) = proven([self], {}, digits_in(prec) + 2)
        return sp.Float._new(value._mpf_, prec, zero=False)

    # SymPy asks for signs while it builds expressions; evaluating for that would be slow.
    def _eval_is_extended_positive(self) -> None:
        return None

    _eval_is_extended_negative = _eval_is_extended_positive

    def _pretty(self, printer: Any) -> prettyForm:
        return prettyForm(str(self), binding=prettyForm.ADD)

    def _pythoncode(self, printer: Any) -> str:
        unfolded = self.doit()
        if unfolded.has(Named):
            raise NotImplementedError("This is too large to unfold. Use imspe_sym.lambdify.")
        return f"({printer._print(unfolded)})"

    _mpmathcode = _numpycode = _lambdacode = _pythoncode


def _exactly(value: Any) -> Any:
    if isinstance(value, float):
        value = sp.Float(value)
    return without_floats(value) if isinstance(value, sp.Basic) else value
