"""If one of these fails after an upgrade of SymPy, adapt `_internals/in_sympy.py`."""

import contextlib
import shlex

import mpmath
import sympy as sp
from sympy.solvers.decompogen import decompogen

from imspe_sym._internals import in_sympy

x, y = sp.symbols("x y")


class Told(Exception):
    pass


class Probe(sp.Expr):
    is_commutative = is_Function = True

    def as_numer_denom(self):
        if equation := in_sympy.being_solved(self):
            raise Told(equation)
        return self, sp.S.One

    def subs(self, *arguments):
        if in_sympy.is_being_decomposed():
            raise Told(True)
        return super().subs(*arguments)


def told(call):
    try:
        with contextlib.suppress(NotImplementedError, RecursionError):
            call()
    except Told as message:
        return message.args[0]
    return None


def test_a_node_learns_that_it_is_solved():
    found = told(lambda: sp.solve(Probe(x) - 2, x))
    assert found == (Probe(x) - 2, x), "solve no longer starts with solve_linear(eq, symbols)."
    assert told(lambda: sp.solve(Probe(x) - y, y)) is told(Probe(x).as_numer_denom) is None


def test_a_node_learns_that_it_is_decomposed():
    assert told(lambda: decompogen(Probe(x + 1), x)), "decompogen no longer calls the node's subs."
    assert Probe(x).subs(x, y) == Probe(y)


def test_evalf_hands_over_the_substitutions():
    given = []
    in_sympy.evaluate_with_subs(Probe, lambda _, bits, subs: given.append(subs) or sp.Float(2, 50))
    value = (Probe(x) + sp.pi).evalf(30, subs={x: sp.Rational(1, 3)})
    assert given and given[0] == {x: sp.Rational(1, 3)}, "evalf no longer uses evalf_table."
    assert value == (2 + sp.pi).evalf(30), "evalf_table's entries have another form."


def test_a_float_has_the_bits_that_were_asked_for():
    with mpmath.workprec(300):
        third = mpmath.mpf(1) / 3
    assert in_sympy.float_with_bits(third._mpf_, 100) == sp.Float(sp.Rational(1, 3), precision=100)
    assert in_sympy.float_with_bits(mpmath.mpf(0)._mpf_, 100).is_Float


def test_a_floats_bits_are_read_and_kept():
    third = sp.Float(sp.Rational(1, 3), precision=200)
    assert in_sympy.bits_in(third) == 200
    assert in_sympy.as_mpmath(third, 200)._mpf_ == third._mpf_
    assert in_sympy.as_mpmath(third * sp.I, 200).imag._mpf_ == third._mpf_


class Printed(sp.Function):
    def _sympystr(self, printer):
        return "part" if in_sympy.is_nested(printer) else "whole"

    def _pythoncode(self, printer):
        is_called = in_sympy.is_for_lambdify(printer)
        return f"{in_sympy.imported(printer, shlex.quote)}('a b')" if is_called else "source"


def test_a_node_learns_where_it_is_printed():
    assert (str(Printed(x)), str(Printed(x) + 1)) == ("whole", "part + 1")
    assert sp.pycode(Printed(x)) == "source"
    assert sp.lambdify(x, Printed(x), "math")(0) == "'a b'", "lambdify imports in another way."
