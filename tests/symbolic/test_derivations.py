"""The derivations, their edges between phases, and the papers' misprints."""

import pytest
import sympy as sp
from oracle import load, relative_error

import imspe_sym as im
from derivations import document, papers, small_theta
from derivations.checks import a, b, is_same, is_same_in_both_orders, theta
from imspe_sym.algebra import integral, reduce_symmetry

c = sp.Symbol("c", real=True)
QUICK = ("notation", "twin_limit", "main")


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=() if x in QUICK else pytest.mark.slow) for x in document.NAMES]
)
def test_committed_latex_is_current(name):
    committed = (document.FOLDER / f"{name}.tex").read_text(encoding="utf-8")
    assert committed == document.generate(name), f"Run `python -m derivations {name}`."


def test_no_section_is_left_behind():
    assert {path.stem for path in document.FOLDER.glob("*.tex")} == set(document.NAMES)


@pytest.mark.slow
def test_the_edges_are_where_free_searches_find_them():
    edges, theta1 = [], 1e-4
    list(small_theta.edges(edges))
    assert len(edges) == 5
    for edge in edges:
        expected = float(edge.ratio) * theta1**edge.power
        (found,) = im.phases.boundaries(theta1, (0.97 * expected, 1.03 * expected))
        assert found.theta2 == pytest.approx(expected, rel=2e-3, abs=0)
        assert found.continuous == edge.is_continuous
        # `classify` has no name for the quadruplet unless it is asked for one.
        for name, stated in ((found.below, edge.below), (found.above, edge.above)):
            assert name in (stated, "other" if stated == "quadruplet" else stated)


def ours(kernel):
    return reduce_symmetry(integral(kernel, theta, a, b), a, b)


def test_misprint_in_table_2():
    (row,) = (row for row in load("published.json") if "printed" in row)
    value = im.imspe(row["design"], im.Model(row["theta"], row["kernel"]))
    assert relative_error(value, 10 * sp.Rational(row["printed"])) < 1e-29


def test_misprint_in_the_exponent_of_eq_4_4():
    printed, gap = papers.eq_4_4(exponent_gap=b - a).doit(), sp.Symbol("gap", positive=True)
    assert is_same(printed.subs(b, a + gap), ours("matern32").doit().subs(b, a + gap))
    assert not is_same(printed.subs(b, a - gap), ours("matern32").doit().subs(b, a - gap))


def test_misprint_in_the_equation_before_4_4():
    assert is_same_in_both_orders(papers.eq_before_4_4(), ours("matern32"), a, b)
    assert not is_same_in_both_orders(papers.eq_before_4_4(top_power=23), ours("matern32"), a, b)


def test_misprint_in_eq_5_2():
    at = {a: sp.Rational(1, 2), b: sp.Rational(-1, 4), c: sp.Rational(1, 5), theta: 1}
    right, printed = (papers.eq_5_2(partner).doit().subs(at) for partner in (b, c))
    assert is_same(right, ours("matern52").doit().subs(at))
    assert relative_error(printed, right) > 0.01


def test_misprint_in_block_d():
    points, thetas = (
        [tuple(map(sp.Rational, p)) for p in (("0.2", "0.5"), ("-0.4", "0.1"))],
        [sp.S(1), sp.S(2)],
    )
    entry = im.matrices(points, im.Model(thetas))[1][1, 2].evalf(30)
    assert relative_error(papers.eq_a1(*points, thetas), entry) < 1e-29
    assert relative_error(papers.block_d_as_printed(points[0], thetas), entry) > 0.01
