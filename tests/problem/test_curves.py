"""Clusters that close along curves, against the definition at a tiny h."""

import pickle
from fractions import Fraction

import curves
import oracle
import pytest
import sympy as sp
import weighted_oracle
from oracle import load, mp, number, relative_error

import imspe_sym as im
from imspe_sym import algebra, phases
from imspe_sym._problem.symmetry import EXCHANGE, mapped

pytestmark = pytest.mark.filterwarnings("ignore::imspe_sym.ImspeWarning")

LONE = [("0.5", "0.6"), ("-0.7", "0.1")]
CENTER, LINE, BEND = ("0.1", "-0.2"), [(1, 0), (0, 0), (-1, 0)], [(0, 1), (0, 0), (0, 1)]
PARABOLA = im.Cluster(CENTER, LINE, BEND)
NOISY_SLOPE = im.Cluster(CENTER, LINE[:2], BEND[:2])
MODEL = im.Model([1, 2])
TINY = Fraction(1, 10**40)
# Seeds at which a derivative ties with roughness: in one cluster, in two, and radially.
TIES = [*(299, 301, 318, 319, 460), *(407, 480, 531, 577), *(443, 638)]


def seeds(quick, more):
    return [*quick, *(pytest.param(seed, marks=pytest.mark.slow) for seed in more)]


def by_oracle(items, theta=(1, 2), kernels="gaussian", **options):
    return oracle.imspe(items, theta, kernels, h=TINY, dps=700, **options)


@pytest.mark.parametrize("case", load("curved.json"))
def test_reference_values(case):
    center, offsets, higher = map(case["cluster"].get, ("center", "offsets", "higher"))
    design = [*case["points"], im.Cluster(center, offsets, *higher)]
    model = im.Model(case["theta"], case["kernel"], trend=case["trend"])
    assert relative_error(im.imspe(design, model, 32), case["imspe"]) < 1e-31
    assert relative_error(im.expression(design, model).evalf(32), case["imspe"]) < 1e-31


@pytest.mark.parametrize("seed", seeds([*range(36), *TIES], range(36, 298)))
def test_random_limits(seed):
    case = curves.draw(seed, 5 if seed in TIES else 6)
    try:
        value = im.imspe(case.design, case.model, 32)
    except im.DivergenceError:
        assert case.by_oracle() > 1e20
    except im.InputError as error:
        assert case.trend and ("θ = 0" in str(error) or "cannot determine" in str(error))
    else:
        assert abs(number(value) - case.by_oracle()) <= 1e-30 * number(value) + 1e-35


@pytest.mark.parametrize("seed", seeds([0, 1, 2, 3, 4, 299, 301, 443], range(6, 60)))
def test_random_gradients(seed):
    case = curves.draw(seed, 5)
    try:
        slopes = im.gradient(case.design, case.model, 20)
    except im.InputError as error:
        assert "jumps" in str(error) or case.trend
        return
    *others, last = case.items
    for k, (low, high) in enumerate(case.domain):
        ends = []
        for step in (sp.Rational(side, 10**15) for side in (1, -1)):
            step *= int(bool(low <= last.center[k] + step <= high))
            center = [x + step * int(j == k) for j, x in enumerate(last.center)]
            moved = im.Cluster(center, last.offsets, *last.higher)
            ends.append((case._replace(items=[*others, moved]).by_oracle(), step))
        (above, ahead), (below, behind) = ends
        slope = (above - below) / number(ahead - behind)
        assert abs(number(slopes[-1, k]) - slope) <= 1e-10 * (abs(slope) + above) + 1e-20


@pytest.mark.parametrize("seed", seeds([1, 2, 3, 15, 23], [0, *range(4, 15)]))
def test_random_series_and_cancellations(seed):
    case = curves.draw(seed, 3)
    terms = im.series(case.design, case.model, 1)
    assert im.check_cancellation(case.design, case.model).cancels == (min(terms) == 0)
    with mp.workdps(260):
        h = mp.mpf(10) ** -20
        total = mp.fsum(mp.mpf(sp.N(x, 50 - 20 * n)) * h**n for n, x in terms.items())
        assert abs(total - case.by_oracle(20, 200)) < 1e-28


@pytest.mark.parametrize("kernel", ["matern32", "matern52"])
@pytest.mark.parametrize("power", [2, 3])
def test_a_radial_kernel_on_nested_scales(kernel, power):
    """The angle of a thin triangle ties with the roughness across it, or beats it."""
    tables = [[[0, 0] for _ in range(4)] for _ in range(5)]
    tables[1][1][0] = tables[power][1][1] = tables[4][2][0] = 1
    tables[1][3][0], tables[3][3][1] = -1, 2
    items, samples = [*LONE, im.Cluster(CENTER, *tables)], [(0, 0), (1, "0.5"), CENTER]
    case = curves.Case(items, None, [1, 2], [kernel] * 2, [(-1, 1)] * 2, 0, 0, samples, True)
    assert relative_error(im.imspe(items, case.model, 32), case.by_oracle()) < 1e-30


def test_six_points_on_a_conic_and_its_tangent_conic_differ():
    times = range(-2, 4)
    tables = [[(t, 0) for t in times], [(0, t**2) for t in times], [(0, 0)] * 6]
    exact, osculating = (
        [*LONE, im.Cluster(CENTER, *tables, [(0, c * t**4) for t in times])] for c in (0, 1)
    )
    values = [im.imspe(design, MODEL, 32) for design in (exact, osculating)]
    assert relative_error(values[0], by_oracle(exact)) < 1e-30
    assert relative_error(values[1], by_oracle(osculating)) < 1e-30 < relative_error(*values)


def test_a_weight():
    kinds = [weighted_oracle.UNIFORM._replace(ours="1 + x", density=lambda y: 1 + y)] * 2
    items = [LONE[0], PARABOLA]
    expected = weighted_oracle.imspe(items, [1, 2], "matern52", kinds, 60, h=Fraction(1, 10**8))
    model = im.Model([1, 2], "matern52", weight="1 + x")
    assert relative_error(im.imspe(items, model), expected) < 1e-7


def test_variances():
    design, places = im.Design([*LONE, PARABOLA]), [(0, 0), ("0.9", "-1")]
    near = im.variance(design.at(TINY), MODEL, places, 32)
    assert max(map(relative_error, im.variance(design, MODEL, places, 32), near)) < 1e-30


def test_a_curvature_as_a_symbol():
    kappa = sp.Symbol("kappa", real=True)
    design = [LONE[0], im.Cluster(CENTER, LINE, [(0, kappa), (0, 0), (0, kappa)])]
    formula = im.expression(design, MODEL)
    assert im.Design(design).symbols == {kappa}
    for value, cluster in [(1, PARABOLA), (0, im.Cluster(CENTER, LINE))]:
        expected = by_oracle([LONE[0], cluster])
        assert relative_error(formula.subs(kappa, value).evalf(32), expected) < 1e-30
    found = im.series(design, MODEL)[2].subs(kappa, 1).evalf(25)
    assert relative_error(found, im.series([LONE[0], PARABOLA], MODEL)[2].evalf(25)) < 1e-23


@pytest.mark.parametrize(
    ("offsets", "kernel"),
    [(LINE, "exponential"), ([(0, 0), (0, 0), (1, 0)], "gaussian")],
)
def test_symbols_at_which_the_limit_may_jump_are_refused(offsets, kernel):
    def design(a):
        return [im.Cluster(CENTER, offsets, [(0, a), (0, 0), (0, 0)], [(1, 0), (0, 0), (0, 0)])]

    model, positive = im.Model([1, 2], kernel), sp.Symbol("a", positive=True)
    with pytest.raises(im.InputError, match="jump at special values"):
        im.expression(design(sp.Symbol("a", real=True)), model)
    found = im.expression(design(positive), model).subs(positive, 3).evalf(32)
    assert relative_error(found, by_oracle(design(3), kernels=kernel)) < 1e-30


@pytest.mark.parametrize(
    ("cluster", "kernel"),
    [(PARABOLA, "gaussian"), (PARABOLA, "exponential"), (NOISY_SLOPE, "exponential")],
)
def test_short_formulas_and_exported_code(cluster, kernel):
    kernels = ["gaussian", kernel]
    theta = sp.Symbol("theta", positive=True)
    formula = im.expression([cluster], im.Model([theta, 2], kernels))
    expected = by_oracle([cluster], kernels=kernels)
    assert relative_error(sp.simplify(formula).subs(theta, 1).evalf(32), expected) < 1e-30
    namespace = {}
    exec(algebra.export([theta], formula, "python"), namespace)
    assert namespace["imspe"](1.0) == pytest.approx(float(expected), rel=1e-12)


def test_a_wrong_entry_of_r_does_not_cancel():
    report = im.check_cancellation([PARABOLA], MODEL)
    assert report.cancels and report.pole_order == 4 and "(0.1+h, -0.2+h^2)" in str(report)
    assert not im.check_cancellation([PARABOLA], MODEL, scale_r={(1, 1): "1.001"}).cancels


def test_the_cluster_as_a_value():
    straight, zeros = im.Cluster(CENTER, LINE), [(0, 0)] * 3
    assert im.Cluster(CENTER, LINE, zeros) == straight != PARABOLA
    assert {im.Cluster(CENTER, LINE, BEND, zeros), pickle.loads(pickle.dumps(PARABOLA))} == {
        PARABOLA
    }
    assert eval(repr(PARABOLA), vars(im)) == PARABOLA
    assert "-0.2+δ^2" in PARABOLA._repr_html_()
    del vars(straight)["higher"]  # As an earlier release pickled it.
    assert pickle.loads(pickle.dumps(straight)) == im.Cluster(CENTER, LINE)


def test_whatever_rebuilds_a_cluster_keeps_its_curve():
    swapped = im.Cluster(CENTER[::-1], *([row[::-1] for row in t] for t in (LINE, BEND)))
    assert im.Design([PARABOLA], names=["a", "b"]).named(["b", "a"]).clusters == (swapped,)
    assert mapped(im.Design([PARABOLA]), EXCHANGE).clusters == (swapped,)
    (joined,) = im.Design([im.Cluster(CENTER, LINE[::2], BEND[::2]), CENTER]).clusters
    assert joined.higher == (((0, 1), (0, 1), (0, 0)),)
    outside, on_edge = ([im.Cluster((x, 0), LINE, BEND)] for x in (1.0000000000000002, 1))
    assert im.imspe(outside, MODEL) == im.imspe(on_edge, MODEL)


def test_a_bend_breaks_a_symmetry():
    lone, curve = [("0.7", 0), ("-0.7", 0)], im.Cluster((0, 0), LINE, BEND)
    assert phases.signature([*lone, curve]) == "mirror x1 (1); cluster of 3"
    along, across = im.gradient([*lone, curve], MODEL)[-1]
    assert along == 0 != across


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ([LINE, BEND[:2]], r"3 offsets, but its table for h\^2 has 2 row"),
        ([LINE, BEND, 5], r"table for h\^3 has 0 row"),
        ([LINE, [(0, 1), (0,), (0, 1)]], r"row 2 for h\^2, \(0\), has 1 coordinate"),
        ([[(0, 0)] * 3, BEND], "members 1 and 3 are equal at every power"),
        ([LINE, *[BEND] * 24], "powers of h in one cluster: 25, and the limit is 24"),
        ([[(t, 0) for t in range(33)]] * 2, "one curved cluster: 33, and the limit is 32"),
    ],
)
def test_bad_tables(tables, cause):
    with pytest.raises(im.InputError, match=cause):
        im.Cluster(CENTER, *tables)
