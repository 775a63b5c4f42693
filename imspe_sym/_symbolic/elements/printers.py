"""SymPy's printers, but a number that was given as a decimal prints as one."""

import re
import unicodedata
from typing import Any

import gmpy2
import sympy as sp
from sympy.printing.latex import LatexPrinter, greek_letters_set, translate
from sympy.printing.str import StrPrinter

from ..._base.display import latex_text
from ..._exact.notation import Decimals, fingerprint
from ..._exact.numbers import exact, number_text
from .named import Named

_COMMANDS = {*greek_letters_set, *map(str.title, greek_letters_set)} | {
    *("ell", "varepsilon", "varphi", "vartheta", "prime"),
    *("mathrm", "mathbf", "hat", "bar", "tilde"),
}


def to_latex(expr: sp.Basic, decimals: Decimals | None = None, is_given: bool = False) -> str:
    """`is_given`: the user wrote the formula itself, as for a kernel."""
    return _Latex(decimals_of(expr) if decimals is None else decimals, is_given).doprint(expr)


def to_text(expr: sp.Basic, decimals: Decimals | None = None) -> str:
    return _Text(decimals_of(expr) if decimals is None else decimals).doprint(expr)


def number_latex(text: str) -> str:
    mantissa, _, exponent = text.partition("e")
    if not exponent:
        return mantissa
    power = f"10^{{{int(exponent)}}}"
    return mantissa[:-1] + power if mantissa.lstrip("-") == "1" else rf"{mantissa} \cdot {power}"


def derivative_name(name: str, variable: str) -> str:
    """LaTeX for a derivative. One in a variable that has no name is a prime."""
    return rf"\frac{{\partial}}{{\partial {variable}}} {name}" if variable else f"{name}'"


def decimals_of(*exprs: sp.Basic) -> Decimals:
    """The decimals that went into expressions.

    A whole result remembers them. In a part of one, a point or a θ in tenths is taken for a
    decimal, and so is any number with four decimal places.
    """
    nodes = sp.Tuple(*(sp.Tuple(*x) if isinstance(x, sp.MatrixBase) else x for x in exprs))
    found, guessed, seen, waiting = set[str](), set(), set(), [nodes]
    while waiting:
        if (expr := waiting.pop()) in seen:
            continue
        seen.add(expr)
        remembered = expr.remarks.decimals if isinstance(expr, Named) else None
        found |= remembered or set()
        waiting += expr.args
        is_argument = isinstance(expr, Named) or expr is nodes
        numbers = [x for x in expr.args if x.is_Rational and _odd_part(x) == 1]
        found |= {fingerprint(x) for x in numbers if x.q % 5**4 == 0}
        guessed |= {fingerprint(x) for x in numbers if is_argument and x.q % 5 == 0}
    is_known = any(isinstance(x, Named) and x.remarks.decimals is not None for x in seen)
    return frozenset(found if is_known else found | guessed)


def _is_binary(decimal: str) -> bool:
    return float(decimal) * 2**10 % 1 == 0 and float(decimal) != 0


def _odd_part(number: sp.Rational) -> int:
    """The part of the denominator that no decimal can hold."""
    return int(gmpy2.remove(gmpy2.remove(number.q, 2)[0], 5)[0])


class _Decimals:
    """Prints p/q as a decimal, over what is left of q: 16/375 is 0.128/3."""

    def __init__(self, decimals: Decimals, is_given: bool = False) -> None:
        super().__init__()
        self._decimals, self._is_given = decimals, is_given
        self._function: sp.Basic | None = None

    def _is_decimal(self, number: sp.Rational, is_factor: bool) -> bool:
        """Whether it was written as one, or has its tenths from one, as 0.3² = 0.09 does."""
        tens = number.q // _odd_part(number)
        if tens == number.q > 1 and fingerprint(number) in self._decimals:
            # A formula has halves and quarters of its own.
            return self._is_given or self._function is not None or not is_factor or tens % 5 == 0
        # Integrals bring short denominators such as 5 and 30, and so may the user's fractions.
        is_argument = self._is_given or hasattr(self._function, "points")
        shortest = 10 if tens == number.q and not is_argument else 125
        return tens % 5 == 0 and tens >= shortest and not all(map(_is_binary, self._decimals))

    def _print(self, expr: Any, **options: Any) -> str:
        if isinstance(expr, sp.Function) or hasattr(expr, "points"):
            outer, self._function = self._function, expr
            text = super()._print(expr, **options)  # type: ignore[misc]
            self._function = outer
            return text
        if self._decimals and isinstance(expr, sp.Rational | sp.Mul):
            number, rest = expr.as_coeff_Mul(rational=True)
            if self._is_decimal(number, is_factor=rest != 1):
                odd = _odd_part(number)
                decimal = number * odd
                parts = [sp.Float(decimal, 15 + decimal.p.bit_length() + decimal.q.bit_length())]
                parts += [x for x in sp.Mul.make_args(rest) if x != 1]
                parts += [self._reciprocal(odd)] * (odd > 1)
                expr = sp.Mul(*parts, evaluate=False)
        return super()._print(expr, **options)  # type: ignore[misc]

    def _reciprocal(self, number: int) -> sp.Expr:
        return sp.Pow(number, -1, evaluate=False)

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        """A sum starts with a positive term if it has one, and best with a number."""
        terms = super()._as_ordered_terms(expr, order)  # type: ignore[misc]
        positive = [term for term in terms if term.as_coeff_Mul()[0] > 0 and not term.is_Order]
        if positive and terms[0] is not positive[0]:
            first = next((term for term in positive if term.is_Number), positive[0])
            terms = [first, *(term for term in terms if term is not first)]
        return terms


class _Text(_Decimals, StrPrinter):
    def _reciprocal(self, number: int) -> sp.Expr:
        # As a symbol it sorts first in the denominator.
        return 1 / sp.Symbol(str(number))

    def _print_Float(self, number: sp.Float) -> str:
        return number_text(exact(number))

    def _print_Dummy(self, symbol: sp.Dummy) -> str:
        return symbol.name


class _Latex(_Decimals, LatexPrinter):
    def _print_Float(self, number: sp.Float) -> str:
        return number_latex(number_text(exact(number)))

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        name = unicodedata.normalize("NFKC", symbol.name)
        name = re.sub(r"^[Α-ω](?![a-zA-Z])", _greek, name)
        name = re.sub(r"[Α-ω]", lambda letter: f"{{{translate(_greek(letter))}}}", name)
        bare = re.sub(r"\\([a-zA-Z]+)", lambda m: "" if m[1] in _COMMANDS else m[0], name)
        while (flatter := re.sub(r"\{([^{}]*)\}", r"\1", bare)) != bare:
            bare = flatter
        if re.fullmatch(r"[A-Za-z0-9_^,;'()/+ -]*", bare):
            return self._deal_with_super_sub(name, style)
        return rf"\text{{{latex_text(symbol.name)}}}"


def _greek(letter: re.Match[str]) -> str:
    _, case, *_, name = unicodedata.name(letter[0], "GREEK SMALL LETTER x").split()
    name = name.lower().replace("lamda", "lambda")
    return name if case == "SMALL" else name.title()
