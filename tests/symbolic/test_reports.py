"""The series in h, the cancellation report and the twin's angle, as a reader meets them."""

import pickle
import re
from pathlib import Path

import pytest
import sympy as sp
from IPython.lib.pretty import pretty
from oracle import imspe as oracle_imspe
from oracle import mean_by_quadrature, mp, relative_error

import imspe_sym as im
from imspe_sym._symbolic.printing.formulas import formula_text

RELEASED = Path(__file__).parents[1] / "data" / "released" / "f83300f" / "objects.pickle"
DESIGN, MODEL = im.example("four-point")
theta, x = sp.symbols("theta x", positive=True)
FIG_5 = [(-x, 0), (x, 0), im.Twin((0, 0), (0, 1))]


def test_the_angle_survives_pickling():
    design = [("-0.6", "0.3"), ("0.7", "-0.5"), im.Twin(("0.1", "0.2"), (1, 0))]
    fresh = im.twin_angle(design, im.Model([1, "0.5"]))
    assert repr(pickle.loads(pickle.dumps(fresh))) == repr(fresh) and "A12" in repr(fresh)


@pytest.mark.slow
def test_released_reports_still_print():
    stored = pickle.loads(RELEASED.read_bytes())
    values = stored["angle"].values(12)
    assert str(values["best_angle"]) == "1.57079632679" and values["worst_angle"] == 0
    assert "best = 6.68211429447751e-5" in repr(stored["angle"])
    assert "R[3,3] = 719.329434327899" in repr(stored["cancellation"])
    assert "h^-1" not in repr(stored["cancellation"])


def test_a_symbolic_angle_takes_numbers_later():
    def best_angle(first):
        design = [("-0.6", "0.3"), ("0.7", "-0.5"), im.Twin(("0.1", "0.2"), (1, 0))]
        return im.twin_angle(design, im.Model([first, "0.5"])).best_angle

    late, early = best_angle(theta).subs(theta, 1).evalf(20), best_angle(1).evalf(20)
    assert relative_error(sp.tan(late), sp.tan(early)) < 1e-17


def test_a_symmetric_twin_has_exact_angles_and_no_zero_term():
    found = im.twin_angle(DESIGN, MODEL)
    assert (found.best_angle, found.worst_angle) == (sp.pi / 2, 0)
    worst = found.expression.subs(found.angle, found.worst_angle).evalf(20)
    assert relative_error(worst, im.imspe([*DESIGN.points, im.Twin((0, 0), (1, 0))], MODEL)) < 1e-19
    assert "A11*cos(phi)**2 + A22*sin(phi)**2" in repr(found) and "A12" not in repr(found)
    assert "B22 = 0.000320" in repr(found) and "= 0e-" not in repr(found)


def test_the_angle_with_symbols_defines_its_matrices():
    found = im.twin_angle(FIG_5, im.Model([1, theta]))
    assert "B22 = 2*theta" in repr(found) and r"B_{22} &= 2 \theta" in found._repr_latex_()
    assert "does not depend" in repr(im.twin_angle(FIG_5, im.Model(theta, "exponential")))


def test_a_series_shows_as_one_and_stays_a_dict():
    found = im.series(DESIGN, MODEL, 3)
    assert isinstance(found, dict) and list(found) == [0, 1, 2, 3] and found == dict(found)
    assert found.text(6) == "IMSPE = 6.68211e-5 + 3.88678e-8*h^2 + O(h^4)"
    assert r"3.88678153523332 \cdot 10^{-8}\,h^{2}" in found._repr_latex_()
    assert repr(pickle.loads(pickle.dumps(found))) == pretty(found) == repr(found)
    diverging = im.series([im.Twin(0)], im.Model(1, "exponential", trend=1), 0)
    assert diverging.text(4) == "IMSPE = (1/3)*h^-1 - 0.1261 + O(h)"


def test_printed_formulas_have_the_value_of_their_expression():
    """The text is read back, with the oracle's quadrature for the integrals."""
    design, values = [("-0.7", "0.1"), ("0.5", "0.3"), ("0.2", "-0.6")], [mp.mpf(2) / 3, mp.mpf(2)]

    def mean(*arguments):
        *points, rate = arguments
        return mean_by_quadrature("gaussian", rate, points, 0, -1, 1)

    text = formula_text(im.expression(design, im.Model([theta, 2])))
    assert max(map(len, text.splitlines())) <= 88 and "/10" not in text
    names = {"I1": mean, "I2": mean, "exp": mp.exp, "theta": values[0], "mpf": mp.mpf}
    source = re.sub(r"[0-9]+\.[0-9]+", r"mpf('\g<0>')", text.replace("where", "").replace(";", ","))
    _, *parts = re.split(r"(\w+) = ", " ".join(source.split()))
    (_, body), *pieces = zip(parts[::2], parts[1::2], strict=True)
    for name, definition in pieces:
        names[name] = eval(definition, names)
    assert relative_error(eval(body, names), oracle_imspe(design, values)) < 1e-40


def test_the_singular_terms_are_formulas_that_cancel_on_sight():
    report = im.check_cancellation([im.Twin(0)], im.Model(theta))
    pair = im.matrices([0], im.Model(theta))[1][1, 1]
    assert [term.coefficient * 8 * theta / pair for term in report.terms[-2]] == [1, -2, 1]
    assert "L⁻¹[1,1] R[1,1] = I2(0, 0; theta)/(8*theta)" in repr(report)
    assert r"\text{sum} &= 0" in report._repr_latex_()


@pytest.mark.parametrize("design", [DESIGN, FIG_5], ids=["numbers", "symbols"])
def test_the_report_leaves_out_zeros(design):
    report = im.check_cancellation(design, MODEL)
    assert [len(terms) for terms in report.terms.values()] == [3, 0]
    assert "h^-1" not in repr(report) and repr(report).count("= 0\n") == 1


def test_a_term_that_vanishes_for_one_order_of_points_is_kept():
    # Under this kernel a point screens off those behind it, so zeros depend on where y lies.
    y = sp.Symbol("y", real=True)
    model = im.Model(1, "exponential", trend=None)
    general = im.check_cancellation([y, im.Cluster("0.5", [-1, 0, 1]), "0.1"], model)
    for place in ("-0.5", "0.3", "0.9"):
        special = im.check_cancellation([place, im.Cluster("0.5", [-1, 0, 1]), "0.1"], model)
        at = {term[:2]: term.coefficient.subs(y, sp.Rational(place)) for term in general.terms[-1]}
        assert special.terms[-1]
        for term in special.terms[-1]:
            assert relative_error(at[term[:2]].evalf(15), term.value) < 1e-11


def test_a_symbol_in_scale_r():
    report = im.check_cancellation([im.Twin(0)], im.Model(1), scale_r={(1, 1): x})
    spoiled = im.check_cancellation([im.Twin(0)], im.Model(1), scale_r={(1, 1): 3})
    assert not report.cancels and report.surviving[-2].subs(x, 1) == 0 and "x - 1" in repr(report)
    assert report.surviving[-2].subs(x, 3) == spoiled.surviving[-2] != 0
