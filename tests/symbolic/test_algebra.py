"""The symmetry operators, the reduction, and the derivations that use them."""

import re
import shutil
import subprocess

import pytest
import sympy as sp
from oracle import load, relative_error

import imspe_sym as im
from derivations import document, papers
from derivations.checks import (
    StepFailed,
    a,
    b,
    is_same,
    is_same_in_both_orders,
    require_reduction,
    theta,
)
from imspe_sym._cli.main import main
from imspe_sym.algebra import S, TPlus, definitions, equations, integral, reduce_symmetry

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


def test_a_broken_product_continues_with_a_bare_times_sign():
    text = equations("matern132")
    assert r"\times" in text and not re.search(r"[-+] *\\times", text)


def test_committed_latex_is_current():
    committed = {
        path.name: path.read_text(encoding="utf-8") for path in document.FOLDER.glob("*.tex")
    }
    assert committed == document.generate(), "Run `python -m derivations`."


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


def compile_latex(source, folder):
    assert shutil.which("pdflatex"), "This test needs pdflatex."
    command = [
        "pdflatex",
        "-interaction=nonstopmode",
        "-halt-on-error",
        f"-output-directory={folder}",
        source.name,
    ]
    run = subprocess.run(
        command, cwd=source.parent, capture_output=True, text=True, errors="replace"
    )
    assert run.returncode == 0 and "Overfull" not in run.stdout, run.stdout[-3000:]


@pytest.mark.slow
def test_derivations_compile_and_fit_the_page(tmp_path):
    compile_latex(document.FOLDER / "main.tex", tmp_path)


@pytest.mark.slow
def test_generated_latex_compiles_and_fits_the_page(tmp_path, capsys):
    main(["reproduce", "table2", "matern52", "fig5", "hickernell", "--latex"])
    turning = im.expression([(c, 0), im.Twin((0, 0), angle=a)], im.Model([theta, 1], "matern52"))
    parts = [
        capsys.readouterr().out,
        *map(
            equations,
            [
                "gaussian",
                "exponential",
                "matern132",
                "matern212",
                im.Kernel.parse("(1-theta*r^2)*exp(-theta*r^2)"),
            ],
        ),
        definitions(turning),
        definitions(im.series(*im.example("four-point"))[2]),
    ]
    source = tmp_path / "all.tex"
    source.write_text(document.MAIN.replace("INPUTS", "\n".join(parts)))
    compile_latex(source, tmp_path)
