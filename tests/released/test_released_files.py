"""What users stored with the first release, f83300f, opens whole, and can be worked on."""

import pickle
import shutil
from pathlib import Path

import pytest
import sympy as sp

import imspe_sym as im

SAMPLES = Path(__file__).parents[1] / "data" / "released" / "f83300f"
OUTER = "0.76711798837443228"
OPTIMUM = im.Design([(f"-{OUTER}", 0), (OUTER, 0), im.Twin((0, 0), (0, 1))])
FIG_5 = "6.68211429448e-5"
NAMES = [
    *("design", "model", "own model", "triplet", "value", "optimum", "expression", "series"),
    *("cancellation", "angle", "census", "boundaries", "diagram"),
]


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((SAMPLES / "objects.pickle").read_bytes())


@pytest.mark.parametrize("name", ["design.csv", "design.xlsx"])
@pytest.mark.filterwarnings("error")
def test_design_files(name):
    assert im.read_design(SAMPLES / name) == OPTIMUM


def test_a_sweep_resumes_with_nothing_left_to_do(tmp_path, stored):
    path = Path(shutil.copy(SAMPLES / "sweep.jsonl", tmp_path))
    diagram = im.phases.diagram(["0.128"], ["0.00016", "0.1"], checkpoint=path)
    assert diagram.phases.tolist() == [["twin", "rectangle"]]
    assert diagram.values == pytest.approx(stored["diagram"].values, rel=1e-9)
    assert path.read_bytes() == (SAMPLES / "sweep.jsonl").read_bytes()


@pytest.mark.parametrize("name", NAMES)
def test_every_object_shows_and_pickles_again(stored, name):
    thing = stored[name]
    assert len(stored) == len(NAMES)
    assert repr(pickle.loads(pickle.dumps(thing))) == repr(thing)
    for view in ("__str__", "_repr_html_", "_repr_latex_"):
        if hasattr(thing, view):
            assert isinstance(getattr(thing, view)(), str | None)


def test_designs_and_models(stored, tmp_path):
    design, model, triplet = stored["design"], stored["model"], stored["triplet"]
    assert (design, model) == im.example("four-point")
    assert hash((design, model)) == hash(im.example("four-point"))
    assert (design.size, design.dimension, design.merged().size) == (4, 2, 3)
    assert str(im.imspe(design, model, 12)) == FIG_5
    assert im.gradient(design, model, 3).shape == (3, 2)
    assert im.variance(design, model, design.merged(), 3)[0] == 0
    im.write_design(triplet, tmp_path / "triplet.csv")
    assert im.read_design(tmp_path / "triplet.csv", model) == triplet

    kernels = [im.Kernel.parse("(1-theta*r^2)*exp(-theta*r^2)"), "matern52"]
    own = im.Model([1, 2], kernels, domain=[(0, 2), (-1, 3)], trend=1, nugget="1e-6")
    assert stored["own model"] == own
    assert stored["own model"].replace(trend=0) == own.replace(trend=0)
    assert im.imspe(triplet, stored["own model"].replace(trend=0), 10) == im.imspe(
        im.Design(list(triplet)), own.replace(trend=0), 10
    )


def test_value(stored):
    value = stored["value"]
    assert str(value) == "6.682114294477505442710293041903933087484e-5"
    assert value.digits == 40 and 0 < value.radius < 1e-44 and value.mpf < 2 * value
    assert float(f"{value:.3e}") == 6.682e-5


def test_optimum(stored):
    best = stored["optimum"]
    assert best.design == OPTIMUM and best.certified and best.radius < 1e-17
    assert (best.starts, best.hits, best.interrupted) == (32, 26, False)
    assert "twins along (0, 1)" in best.coalesced[0]
    assert im.imspe(best.design, stored["model"], 15) == pytest.approx(float(best.value))
    design, value, hits = best.minima[1]
    assert float(im.imspe(design, stored["model"])) == pytest.approx(float(value)) and hits == 6
    assert im.phases.classify(best.design) == "twin"


def test_expression(stored):
    formula = stored["expression"]
    theta, x = sorted(formula.free_symbols, key=str)
    design = [-0.5, 0.5, im.Twin(0)]
    expected = float(im.imspe(design, im.Model(2)))
    assert float(formula.subs({theta: 2, x: 0.5}).evalf()) == pytest.approx(expected, rel=1e-13)
    assert float(im.lambdify((theta, x), formula)(2, 0.5)) == pytest.approx(expected, rel=1e-13)
    slope = 2 * float(im.gradient(design, im.Model(2))[1, 0])
    assert float(formula.diff(x).subs({theta: 2, x: 0.5}).evalf()) == pytest.approx(slope)
    assert float(formula.doit().subs({theta: 2, x: 0.5})) == pytest.approx(expected)
    assert "IMSPE" in im.algebra.definitions(formula) and r"\theta" in sp.latex(formula)


def test_series_and_cancellation(stored):
    terms, report = stored["series"], stored["cancellation"]
    values = [float(terms[power]) for power in range(3)]
    assert values == pytest.approx([float(FIG_5), 0, 3.886781535e-8], rel=1e-9, abs=0)
    assert report.cancels and report.pole_order == 2 and not report.surviving
    assert report.sums == {-2: 0, -1: 0}
    assert float(report.terms[-2][0].coefficient) == pytest.approx(719.329434328)
    assert sum(float(term.value) for term in report.terms[-2]) == pytest.approx(0, abs=1e-8)


def test_angle(stored):
    angle = stored["angle"]
    turned = float(angle.expression.subs(angle.angle, sp.pi / 2).evalf())
    assert turned == pytest.approx(float(FIG_5)) == float(angle.best)
    assert float(angle.worst) == pytest.approx(0.000108975, rel=1e-5)
    assert float(angle.merged) - float(angle.jump) == pytest.approx(float(FIG_5))


def test_surveys(stored):
    census, diagram, (jump, smooth) = stored["census"], stored["diagram"], stored["boundaries"]
    assert census.values.shape == census.spreads.shape == (50,) and census.better == 0
    assert float(im.imspe(census.best, stored["model"])) == pytest.approx(census.values.min())
    assert float(census.reference) == pytest.approx(float(FIG_5))
    assert (jump.below, jump.above, jump.continuous) == ("line", "twin", False)
    assert smooth.theta2 == pytest.approx(4.77504257200838e-4) and smooth.continuous
    assert [im.phases.classify(design) for design in diagram.designs[0]] == ["twin", "rectangle"]
    for figure in (im.plot.tornado(census), im.plot.phase_curves(diagram)):
        assert figure.axes[0].has_data()
