"""Exported code, compiled and run, against proven values."""

import math
import re
import runpy

import mpmath
import pytest
import sympy as sp
from exported import LANGUAGES, run

import imspe_sym as im
from imspe_sym import algebra

t1, t2, x, phi = sp.symbols("theta1 theta2 x phi")
FIG_5 = im.expression([(-x, 0), (x, 0), im.Twin((0, 0), (0, 1))], im.Model([t1, t2]))


def relative_estimate(result, expected):
    """The estimated error over the value, once the estimate is seen to cover the true error."""
    value, estimate = (sp.Float(text, 50) for text in result)
    expected = sp.Float(str(expected), 50)
    assert abs(value - expected) <= estimate
    return estimate / abs(expected)


def fig_5(theta1, theta2, x):
    return im.imspe([(-x, 0), (x, 0), im.Twin((0, 0), (0, 1))], im.Model([theta1, theta2]), 45)


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_code_knows_when_it_cancels(tmp_path, language):
    rows = [(2.0, 1.0, 0.5), (0.128, 0.00016, 0.767117), (1e-4, 1.25e-7, 0.767117)]
    results = run(tmp_path, (t1, t2, x), FIG_5, language, rows)
    easy, paper, small = (
        relative_estimate(r, fig_5(*row)) for r, row in zip(results, rows, strict=True)
    )
    assert easy < 1e-12 and paper < 1e-7 and small > 1


@pytest.mark.parametrize(("language", "bound"), [("c", 1e-10), ("fortran", 1e-25)])
def test_extended_precision(tmp_path, language, bound):
    row = (0.128, 0.00016, 0.767117)
    (result,) = run(tmp_path, (t1, t2, x), FIG_5, language, [row], extended=True)
    assert relative_estimate(result, fig_5(*row)) < bound


@pytest.mark.slow
@pytest.mark.parametrize("language", LANGUAGES)
def test_eleven_points_with_every_coordinate_free(tmp_path, language):
    design, model = im.example("eleven-point")
    lone = [sp.symbols(f"a{i} b{i}") for i in range(9)]
    formula = im.expression([*lone, design.clusters[0]], im.Model([t1, t2]))
    symbols = [t1, t2, *(s for point in lone for s in point)]
    place = [float(c) for point in design.points for c in point]
    thetas = [(3.0, 2.0), tuple(map(float, model.theta))]
    results = run(tmp_path, symbols, formula, language, [(*theta, *place) for theta in thetas])
    for theta, result, bound in zip(thetas, results, (1e-11, 1e-2), strict=True):
        assert relative_estimate(result, im.imspe(design, im.Model(theta))) < bound


@pytest.mark.slow
@pytest.mark.parametrize("language", LANGUAGES)
def test_kinks_trends_and_derivatives(tmp_path, language):
    design = [(x, "0.5"), (1, "1/3"), im.Twin(("0.3", 1), (1, 2))]
    model = im.Model([t1, 2], ["matern32", "matern52"], domain=(0, 2), trend=1)
    formula = im.expression(design, model)
    expr = formula.diff(x) + sp.sqrt(formula) * sp.cos(sp.pi * phi)
    rows = [(1.5, 0.2, 0.4), (1.5, 1.7, 2.0), (0.7, 0.3, 0.0)]
    exact = im.lambdify((t1, x, phi), expr)
    for row, result in zip(rows, run(tmp_path, (t1, x, phi), expr, language, rows), strict=True):
        assert relative_estimate(result, exact(*row)) < 1e-8


@pytest.mark.parametrize("language", LANGUAGES)
def test_names_stay_text(tmp_path, language):
    names = ["*/ int oops = ; /*", "a\nraise SystemExit\\", "θ₁ ??/", "x"]
    theta, a, b, nugget = symbols = [sp.Symbol(name) for name in names]
    formula = im.expression([a, im.Twin(b)], im.Model(theta, "exponential", nugget=nugget))
    usual, special = run(
        tmp_path, symbols, formula, language, [(2, 0.5, -0.25, 0.1), (2, 0.5, 0, 0)]
    )
    expected = im.imspe([0.5, im.Twin(-0.25)], im.Model(2, "exponential", nugget=0.1))
    assert relative_estimate(usual, expected) < 1e-12 and "nan" in special[0].lower()


def test_products_of_correlations(tmp_path):
    formula = im.expression([(x, 0), (1, 1)], im.Model([t1, t2], "exponential"))
    (result,) = run(tmp_path, (t1, t2, x), formula, "python", [(1, 2, 0.5)])
    expected = im.imspe([(0.5, 0), (1, 1)], im.Model([1, 2], "exponential"))
    assert relative_estimate(result, expected) < 1e-12


def test_python_warns_where_it_cancels(tmp_path):
    (tmp_path / "code.py").write_text(algebra.export((t1, t2, x), FIG_5, "python", name="fig5"))
    function = runpy.run_path(str(tmp_path / "code.py"))["fig5"]
    assert function(2, 1, 0.5) == pytest.approx(float(fig_5(2, 1, 0.5)), rel=1e-13)
    with pytest.warns(RuntimeWarning, match="imspe_sym.lambdify"):
        function(1e-4, 1.25e-7, 0.767117)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((x, FIG_5, "c"), {}, "theta1"),
        ((x, x, "cobol"), {}, "language"),
        ((x, [x], "c"), {}, "one SymPy expression"),
        ((x, x, "c"), {"name": "f(); g"}, "letter"),
        ((x, sp.exp(x), "c"), {"name": "exp"}, "word of the code"),
        ((x, x, "python"), {"name": "lambda"}, "word of the code"),
        ((x, x, "python"), {"extended": True}, "lambdify"),
        ((x, sp.zeta(x), "fortran"), {}, "lacks"),
        ((x, x * 10**400, "c"), {}, "overflows"),
    ],
)
def test_refusals(arguments, options, cause):
    with pytest.raises(im.InputError, match=cause):
        algebra.export(*arguments, **options)


@pytest.mark.slow
@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize(
    ("kernel", "theta", "weight", "expected"),
    [
        ("gaussian", 1, "expon(-1,.25)", 1.43310371531),
        ("gaussian", 1, "gamma(2,-1,.2)", 1.23687856769),
        ("gaussian", 1, "norm(2,.12)", 0.581356584322),
        ("exponential", 80, "norm(0,.5)", 1.969656741),
    ],
)
def test_a_weights_tail(tmp_path, language, kernel, theta, weight, expected):
    for symbols, row, given in (([x], [0.4], theta), ([x, t1], [0.4, theta], t1)):
        formula = im.expression([x], im.Model(given, kernel, weight=weight))
        ((value, _),) = run(tmp_path, symbols, formula, language, [row])
        assert float(value) == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("language", LANGUAGES)
def test_a_peak_that_theta_moves_across_the_domain(tmp_path, language):
    formula = im.expression([0.98], im.Model(t1, "exponential", weight="norm(2,.12)"))
    for expr in (formula, formula.diff(t1)):
        results = run(tmp_path, [t1], expr, language, [[5], [100], [400]])
        for theta, result in zip((5, 100, 400), results, strict=True):
            assert relative_estimate(result, im.lambdify(t1, expr)(theta)) < 1e-6


@pytest.mark.slow
def test_fortran_keeps_to_255_continuation_lines(tmp_path):
    model = im.Model(t1, "matern52", weight="truncnorm(-1,1,0.1,0.6)", trend=1)
    formula, row = im.expression([x, phi], model), (2.0, -0.4, 0.5)
    code = algebra.export((t1, x, phi), formula, "fortran")
    assert max(statement.count("&") for statement in re.split(r"(?<!&)\n", code)) <= 2 * 255
    (result,) = run(tmp_path, (t1, x, phi), formula, "fortran", [row])
    assert relative_estimate(result, im.lambdify((t1, x, phi), formula)(*row)) < 1e-3


def test_short_statements_give_the_same_values(tmp_path, monkeypatch):
    formula = im.expression([x, phi], im.Model(t1, "exponential", nugget=t2))
    rows = [(2.0, 0.1, -0.4, 0.5), (2.0, 0.1, 0.6, 0.5), (2.0, 0.1, 1.5, 0.5)]
    monkeypatch.setattr("imspe_sym._symbolic.codegen.export._LONGEST_STATEMENT", 30)
    *inside, outside = run(tmp_path, (t1, t2, x, phi), formula, "fortran", rows)
    for row, result in zip(rows[:2], inside, strict=True):
        assert relative_estimate(result, im.lambdify((t1, t2, x, phi), formula)(*row)) < 1e-11
    assert outside[0] == "NaN"


@pytest.mark.parametrize(
    ("language", "extended"), [*((x, False) for x in LANGUAGES), ("c", True), ("fortran", True)]
)
def test_functions_keep_their_signs_and_brackets(tmp_path, language, extended):
    formula = im.expression([x], im.Model(1))
    parts = [
        *(-sp.erf(-x - phi, evaluate=False), 3 * sp.erfc(-x, evaluate=False) * phi),
        *(sp.sign(x - phi) * formula, sp.sign(formula - 1), abs(formula - 1), sp.Max(x, formula)),
        *(phi / sp.sec(x + phi), sp.Piecewise((x, formula > 1), (phi, True))),
    ]
    expr = sp.Add(*(k * part for k, part in enumerate(parts, 1)))
    rows = [(0.25, 0.5), (1.5, -0.25)]
    for row, result in zip(
        rows, run(tmp_path, (x, phi), expr, language, rows, extended), strict=True
    ):
        assert (
            relative_estimate(result, mpmath.nstr(im.lambdify((x, phi), expr, 45)(*row), 45))
            < 1e-12
        )


@pytest.mark.filterwarnings("ignore::imspe_sym.algebra.CancellationWarning")
def test_sympys_own_fortran_keeps_its_brackets():
    formula = im.expression([x], im.Model(1, weight="expon(-1,.25)"))
    *_, code = sp.fcode(formula, standard=2008, source_format="free", human=False)
    source = code.replace("&\n", "").replace("d0", "")
    assert eval(source, vars(math) | {"x": 0.4}) == pytest.approx(1.43310371531)
