"""A program written for the first release, f83300f, with each of its names and flags."""

import json
import math
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure

import imspe_sym as im
from imspe_sym._cli.main import main

DESIGN, MODEL = im.example(name="four-point")
FIG_5 = 6.68211429447750544e-5
ONE_POINT = 0.506351734375145949  # Part Ia, Table 1.
TWO_POINTS = 0.104338053693786375  # Part Ia, Table 2.
OPTIONS = {"kernel": "gaussian", "domain": (-1, 1), "trend": 0, "nugget": 0}
THETA, A, B = sp.Symbol("theta", positive=True), *sp.symbols("a b", real=True)


def close(value, expected, rel=1e-9):
    return float(value) == pytest.approx(expected, rel=rel, abs=0)


def test_models_and_designs():
    r = sp.Symbol("r", positive=True)
    kernel = im.Kernel(formula=sp.exp(-THETA * r**2), distance=r, theta=THETA)
    for own in (kernel, im.Kernel.parse(text="exp(-theta*r^2)")):
        model = im.Model(theta=2, kernel=own, domain=(-1, 1), trend=0, nugget=0).replace(theta=1)
        assert close(im.imspe(design=[0], model=model), ONE_POINT)
    assert (model.theta, model.domain, model.trend, model.nugget) == ((1,), (-1, 1), 0, 0)
    assert MODEL.dimension == 2 and MODEL.kernel.name == "gaussian"
    assert [tuple(factor)[2:4] for factor in MODEL.factors(2)] == [(-1, 1), (-1, 1)]

    twin = im.Twin(center=(0, 0), direction=(0, 1))
    assert twin == im.Twin((0, 0), angle=sp.pi / 2) == im.Cluster((0, 0), offsets=twin.offsets)
    assert (twin.center, twin.direction, twin.size) == ((0, 0), (0, 1), 2)
    design = im.Design(items=[(1, 0), twin], labels=["a", "b"])
    assert (design.points, design.clusters, design.labels) == (((1, 0),), (twin,), ("a", "b"))
    assert (design.size, len(design), design.dimension) == (3, 3, 2)
    assert design.centers == design.merged().points == ((1, 0), (0, 0))
    assert design.at(h=1).points == ((1, 0), (0, 1), (0, -1)) and list(design) == [(1, 0), twin]
    assert im.example("eleven-point")[0].size == 11 and im.__version__


def test_files(tmp_path):
    path = tmp_path / "design.xlsx"
    im.write_design(design=DESIGN, path=path)
    layout = {"header": False, "index_column": False, "decimal": ".", "encoding": "utf-8"}
    assert im.read_design(path=path, model=MODEL, sheet="Sheet", **layout) == DESIGN


def test_numbers():
    value = im.imspe(DESIGN, MODEL, digits=12, backend="arb")
    assert isinstance(value, im.Value) and isinstance(value.mpf, mpmath.mpf)
    assert (str(value), value.digits) == ("6.68211429448e-5", 12) and value.radius < 1e-17
    assert value < 1 and close(2 * value - value, FIG_5) and close(mpmath.sqrt(value) ** 2, FIG_5)
    assert im.imspe(DESIGN, MODEL, 12, "mpmath").radius is None
    slopes = im.gradient(DESIGN, MODEL, digits=6)
    assert slopes[:, 0].astype(float).round(12).tolist() == [1.95e-09, -1.95e-09, 0.0]
    variances = im.variance([0], im.Model(1), points=[0, 1], digits=10)
    assert isinstance(variances, np.ndarray) and close(variances[1], 2 - 2 / math.e)


def test_batches():
    values = im.imspe_batch(designs=np.zeros((2, 1, 1)), model=im.Model(1), rtol=1e-10)
    assert values.dtype == np.float64 and values == pytest.approx([ONE_POINT] * 2)
    census = im.census(DESIGN, MODEL, count=20, seed=1, rtol=1e-6, n_jobs=1, progress=False)
    assert census.values.shape == census.spreads.shape == (20,) and census.better == 0
    assert close(census.reference, FIG_5)
    assert close(im.imspe(census.best, MODEL), census.values.min(), 1e-5)


def test_peers():
    box = {"domain": (0, 1), "trend": 0}
    expected = im.Model("1/2", nugget="0.1", **box)
    assert im.peers.hetgp(theta=2, covtype="Gaussian", g=0.1, **box) == expected
    assert im.peers.dicekriging(range=1, covtype="gauss", nugget=0.1, **box) == expected
    assert im.peers.sklearn(length_scale=1, nu=math.inf, alpha=0.1, **box) == expected
    assert im.peers.gpytorch(lengthscale=1, nu=math.inf, noise=0.1, **box) == expected


def test_errors():
    with pytest.raises(im.DivergenceError):
        im.imspe([im.Twin(0)], im.Model(1, "exponential", trend=1))
    for error, *bases in [
        (im.InputError, ValueError),
        (im.DivergenceError, im.InputError),
        (im.PrecisionError, ArithmeticError),
        (im.MissingExtraError, ImportError),
    ]:
        assert all(issubclass(error, base) for base in (im.ImspeError, *bases))


def test_formulas():
    twin, model = [im.Twin(0)], im.Model(THETA)
    left, right = im.matrices(twin, model, limit=False)
    assert left.shape == right.shape == (3, 3) and left.has(im.algebra.h)
    assert not im.matrices(twin, model, limit=True)[0].has(im.algebra.h)
    limit, expected = im.expression(twin, model), float(im.imspe(twin, im.Model(1)))
    assert close(limit.doit().subs(THETA, 1), expected)
    assert close(im.lambdify(symbols=THETA, expr=limit, digits=20)(1), expected)
    assert "IMSPE" in im.algebra.definitions(expr=limit, name="IMSPE")
    assert close(im.algebra.unfold(expr=limit).doit().subs(THETA, 1), expected)

    terms = im.series(DESIGN, MODEL, order=2)
    assert isinstance(terms, dict) and list(terms) == [0, 1, 2] and terms[1] == 0
    assert close(terms[2].evalf(10), 3.886781535e-8)
    report = im.check_cancellation(DESIGN, MODEL)
    assert isinstance(report, im.algebra.Cancellation) and report.cancels and not report.surviving
    assert report.pole_order == 2 and report.sums[-2] == 0
    row, column, coefficient, value = term = report.terms[-2][0]
    assert isinstance(term, im.algebra.SingularTerm) and (row, column) == (term.row, term.column)
    assert close(coefficient, float(value))
    assert not im.check_cancellation(twin, im.Model(1), scale_r={(1, 1): 2}).cancels

    angle = im.twin_angle(DESIGN, MODEL, angle=A)
    assert isinstance(angle, im.algebra.TwinAngle) and angle.angle == A
    assert close(angle.expression.subs(A, sp.pi / 2), FIG_5) and close(angle.best, FIG_5)
    assert close(angle.worst, 0.000108975, 1e-5)
    assert isinstance(angle.best_angle, sp.Expr) and isinstance(angle.worst_angle, sp.Expr)
    assert close(angle.merged - angle.jump, FIG_5)
    assert str(angle.values(digits=6)["merged"]) == "0.000165025"


def test_algebra():
    algebra, at = im.algebra, {A: sp.Rational(1, 5), B: sp.Rational(1, 2), THETA: 2}
    assert algebra.S(A + B, A).doit() == B - A and algebra.TPlus(A + 1, A).doit() == 2
    raw = algebra.integral(kernel="matern32", theta=THETA, a=A, b=B)
    grouped = algebra.grouped(raw, A, B, scale=None)
    for form in (grouped, algebra.reduce_symmetry(raw, A, B)):
        assert close(form.doit().subs(at), float(raw.subs(at)))
    assert all(bracket.coefficients for bracket in grouped.atoms(algebra.Bracket))
    assert grouped.has(algebra.Bracket)
    assert r"\tag{1}" in algebra.equation(left="I", right=raw, prefix="", tag="1")
    assert "I_1" in algebra.equations(kernel="exponential")


def test_search():
    quiet = {"seed": 1, "n_jobs": 1, "progress": False}
    best = im.optimize(model=im.Model(1), n=2, digits=12, method="auto", starts=2, **quiet)
    assert isinstance(best, im.Optimum) and close(best.value, TWO_POINTS)
    assert best.certified and best.radius < 1e-10 and isinstance(best.reason, str)
    assert (best.starts, best.hits, best.coalesced, best.interrupted) == (2, 2, (), False)
    design, value, hits = best.minima[0]
    assert design.size == hits == 2 and close(value, TWO_POINTS)
    assert close(im.optimize(im.Model(1), 2, start=[-0.4, 0.5], method="ccd").value, TWO_POINTS)
    assert im.optimize(im.Model(0.5), 2, fixed=[0], starts=2).design == im.Design([im.Twin(0)])


@pytest.mark.slow
def test_phases(tmp_path):
    phases, quiet = im.phases, {"n": 4, "seed": 0, "progress": False, **OPTIONS}
    assert phases.classify(design=DESIGN, tolerance=1e-6) == "twin"
    assert isinstance(phases.signature(design=DESIGN, tolerance=1e-6), str)
    (boundary,) = phases.boundaries(theta1=0.128, theta2=(4e-4, 5e-4), **quiet)
    assert isinstance(boundary, phases.Boundary) and type(boundary.theta2) is float
    assert (boundary.below, boundary.above, boundary.continuous) == ("twin", "rhombus", True)
    grid = [0.5, 1]
    diagram = phases.diagram(grid, grid, starts=2, n_jobs=1, checkpoint=tmp_path / "s", **quiet)
    assert isinstance(diagram, phases.Diagram) and diagram.phases[1, 1] == "square"
    assert diagram.theta1.tolist() == diagram.theta2.tolist() == grid
    assert close(im.imspe(diagram.designs[1][1], im.Model(1)), diagram.values[1, 1], 1e-6)
    assert type(phases.hickernell(kernel="gaussian")) is float
    for draw in (im.plot.phase_curves, im.plot.phase_plane):
        assert isinstance(draw(diagram=diagram, ax=None), Figure)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, options",
    [
        ("design", {"factors": (1, 0)}),
        ("surface", {"reach": 0.3}),
        ("parabolas", {"reach": 0.3}),
        ("hue", {"resolution": 11}),
        ("variance_map", {"resolution": 11}),
        ("angle", {}),
        ("float_error", {}),
    ],
)
def test_figures(name, options):
    figure = Figure()
    ax = figure.add_subplot(projection="3d" if name == "surface" else None)
    assert getattr(im.plot, name)(design=DESIGN, model=MODEL, ax=ax, **options) is figure
    assert ax.has_data()


def test_explorer():
    panel = im.explore(design=DESIGN, model=MODEL)
    assert (panel.design, panel.model) == (DESIGN, MODEL) and close(panel.value, FIG_5)


MODEL_FLAGS = "--kernel gaussian --domain -1 1 --trend 0 --nugget 0"
FILE_FLAGS = "--header no --index-column no --decimal . --encoding utf-8 --sheet Sheet"
SEARCH_FLAGS = f"{MODEL_FLAGS} {FILE_FLAGS} --seed 1 --digits 6 --factors 1 --theta 1"
EVAL_KEYS = "imspe radius digits backend points factors"
LIMIT_KEYS = "imspe series cancels pole_order singular_terms surviving"
SEARCH_KEYS = "imspe design coalesced certified radius reason starts hits minima interrupted"
SWEEP_KEYS = "theta1 theta2 phases imspe designs"
COMMANDS = [
    ("eval --example four-point --digits 6", EVAL_KEYS, "6.68211e-5\n"),
    ("eval eleven-point --digits 3 --backend mpmath", EVAL_KEYS, "5.03e-6\n"),
    ("eval zero.csv --theta 1 --convention hetgp --domain -1 1 --digits 6", EVAL_KEYS, "0.506352"),
    (
        f"eval zero.csv --theta 1 {MODEL_FLAGS} {FILE_FLAGS} --digits 3 --variance-at two.csv",
        f"{EVAL_KEYS} variance",
        "0.506\n\nvariance\nrow 1     0.296\nrow 2     0.442\n",
    ),
    ("eval two.csv --theta 1 --gradient", f"{EVAL_KEYS} gradient", "\n\ngradient  x1\nrow 1 "),
    (
        f"limit --example four-point {MODEL_FLAGS} {FILE_FLAGS} --digits 4 --order 2",
        f"{LIMIT_KEYS} angle",
        "Limit: 6.682e-5\n\nSeries in h\nh^0  6.682e-5\nh^1  0\nh^2  3.887e-8\n",
    ),
    ("limit twin.csv --theta 1 --latex", f"{LIMIT_KEYS} latex", r"\mathrm{IMSPE}"),
    ("equations --kernel exponential", "kernel latex", "I_1(a)"),
    (
        f"optimize -n 2 {SEARCH_FLAGS} --start two.csv --method ccd --n-jobs 1 -o best.csv",
        SEARCH_KEYS,
        "IMSPE         0.104338\ncertified     yes",
    ),
    (
        "optimize --points 2 --theta 0.5 --fixed zero.csv --starts 2 --jobs 1 --output best.xlsx",
        SEARCH_KEYS,
        "x1\n0+δ\n0-δ\n",
    ),
]
SLOW_COMMANDS = [
    (
        f"phases --theta1 0.128 --theta2 4e-4 5e-4 --n 4 --seed 0 --n-jobs 1 {MODEL_FLAGS}",
        "boundaries",
        "4.77504257200838e-04  twin   rhombus  continuous",
    ),
    (
        "phases --theta1 0.5 1 --theta2 0.5 1 --grid 2 --checkpoint sweep --plot figure.svg",
        SWEEP_KEYS,
        "square",
    ),
    ("reproduce table1 --digits 8 --seed 0 --n-jobs 1 --latex", "results", "0.50635173"),
]


@pytest.mark.parametrize(
    "line, keys, printed",
    [*COMMANDS, *(pytest.param(*case, marks=pytest.mark.slow) for case in SLOW_COMMANDS)],
    ids=lambda text: text[:30],
)
def test_commands(line, keys, printed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in {"zero": "0", "two": "-0.4\n0.5", "twin": "delta\n-delta"}.items():
        Path(f"{name}.csv").write_text(text)
    assert main(line.split()) == 0
    # LaTeX tables group their digits with thin spaces.
    assert printed in capsys.readouterr().out.replace("\\,", "")
    assert main([*line.split(), "--json"]) == 0
    assert set(keys.split()) <= set(json.loads(capsys.readouterr().out))
