"""What users stored with the second release, 38520ab, opens whole."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import sympy as sp

import imspe_sym as im

SAMPLES = Path(__file__).parents[1] / "data" / "released" / "38520ab"
theta, x = sp.symbols("theta x", positive=True)


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((SAMPLES / "objects.pickle").read_bytes())


def test_every_object_shows_and_pickles_again(stored):
    for thing in stored.values():
        assert repr(pickle.loads(pickle.dumps(thing))) == repr(thing)
        assert isinstance(getattr(thing, "_repr_latex_", str)(), str | None)


def test_a_named_and_weighted_problem(stored):
    design, model = stored["named design"], stored["named model"]
    assert im.imspe(design, model.replace(trend=model.trend)) == pytest.approx(stored["value"])


def test_formulas(stored):
    texts = (SAMPLES / "expression.srepr").read_text().splitlines()
    fresh = im.expression([(-x, 0), (x, 0), im.Twin((0, 0), (0, 1))], im.Model([theta, "0.00016"]))
    assert stored["expression"] == fresh and stored["short formula"] == sp.simplify(fresh)
    for formula in (stored["expression"], stored["short formula"], *map(sp.sympify, texts)):
        assert str(formula.subs({theta: 1, x: 0.5}).evalf(20)) == "0.030652130645904111283"
        assert "0.00016" in im.algebra.definitions(formula)


def test_text_opens_before_any_pickle_has_imported_the_former_modules():
    script = "import sympy, imspe_sym; print(len(sympy.sympify(input()).free_symbols), end='')"
    for text in (SAMPLES / "expression.srepr").read_bytes().splitlines():
        assert subprocess.check_output([sys.executable, "-c", script], input=text) == b"2"


@pytest.mark.filterwarnings("error")
def test_design_files():
    assert im.read_design(SAMPLES / "design.csv").names == ("y", "=run")
    assert im.read_design(SAMPLES / "design.xlsx").names


def test_a_sweep_resumes_with_nothing_left_to_do(tmp_path):
    path = Path(shutil.copy(SAMPLES / "sweep.jsonl", tmp_path))
    im.phases.diagram(["0.128"], ["0.00016", "0.1"], weight="norm(0, 0.4)", checkpoint=path)
    assert path.read_bytes() == (SAMPLES / "sweep.jsonl").read_bytes()


@pytest.mark.slow
def test_a_proof_resumes(tmp_path):
    s, path = 0.35370194156244, shutil.copy(SAMPLES / "proof.npz", tmp_path)
    assert im.prove_optimal([(-s, -s), (s, s)], im.Model([10, 10]), checkpoint=path).proven
