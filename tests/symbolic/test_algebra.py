"""The symmetry operators, the reduction, and the derivations that use them."""

import pytest
import sympy as sp
from oracle import relative_error

import imspe_sym as im
from derivations import papers
from derivations.checks import (
    StepFailed,
    a,
    b,
    is_same,
    require_reduction,
    theta,
)
from imspe_sym.algebra import S, TPlus, integral, reduce_symmetry

c = sp.Symbol("c", real=True)


def test_operators_print_as_in_the_paper():
    assert sp.latex(S(a + c, a, b)) == r"\mathcal{S}_{a} \mathcal{S}_{b}\left(a + c\right)"
    assert sp.latex(TPlus(a * c, a, b)) == r"\mathcal{T}^{(+)}_{a;b}\left(a c\right)"


def test_operators_keep_their_meaning_under_substitution():
    node = TPlus(sp.exp(a) * c, a)
    assert node.subs(a, 2) == node.xreplace({a: 2}) == node.doit().subs(a, 2)
    assert node.subs(c, a) == node.doit().subs(c, a)
    assert node.subs(a, b) == TPlus(sp.exp(b) * c, b)
    assert node.diff(a) == node.doit().diff(a)
    assert relative_error(im.lambdify((a, c), node)(1, 1), (2 * sp.cosh(1)).evalf(40)) < 1e-30


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["exponential", "matern32", "matern72"])
def test_the_reduction_finds_the_form_in_any_raw_shape(kernel):
    raw = integral(kernel, theta, a, b)
    reduced = reduce_symmetry(raw, a, b)
    assert len(reduced.atoms(TPlus)) == 1 and len(reduced.atoms(sp.exp)) == 2
    require_reduction(raw, reduced, kernel)
    assert reduce_symmetry(sp.together(sp.expand(raw)), a, b) == reduced


@pytest.mark.parametrize(
    "text", ["(1-theta*r^2)*exp(-theta*r^2)", "(exp(-theta*r)+exp(-theta*r^2))/2"]
)
def test_the_reduction_keeps_the_value_for_a_users_kernel(text):
    raw = integral(im.Kernel.parse(text), theta, a, b)
    before, after = im.lambdify((theta, a, b), [raw, reduce_symmetry(raw, a, b)])(0.7, -0.2, 0.5)
    assert relative_error(after, before) < 1e-30


def test_the_reduction_invents_no_symmetry():
    lopsided = (1 + a) * sp.exp(a + b) + (1 - 2 * a) * sp.exp(-a - b)
    reduced = reduce_symmetry(lopsided, a, b)
    assert not reduced.has(TPlus) and is_same(reduced, lopsided)
    with pytest.raises(StepFailed):
        require_reduction(integral("matern32", theta, a, b), papers.eq_5_1(), "a wrong result")
