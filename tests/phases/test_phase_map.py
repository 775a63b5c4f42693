"""The traced map against free searches, known boundaries and its own geometry."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import imspe_sym as im
from imspe_sym import phases, plot


@pytest.fixture(scope="module")
def small():
    """Around the twin-point paper's Fig. 5."""
    return phases.phase_map(("0.1", "0.16"), ("8e-5", "8e-4"), starts=4)


def area(outline):
    x, y = np.log10(outline[:, :2]).T
    return (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def assert_tiled(found):
    outlines = [outline for region in found.regions for outline in region.outlines]
    assert all((outline[0] == outline[-1]).all() for outline in outlines)
    whole = np.ptp(np.log10(found.theta1)) * np.ptp(np.log10(found.theta2))
    assert sum(map(area, outlines)) == pytest.approx(whole, rel=1e-5)


def assert_free_searches_agree(found, count, **options):
    low, high = np.log(np.transpose([found.theta1, found.theta2]))
    places = np.exp(np.random.default_rng(1).uniform(low, high, (count, 2))).tolist()
    for theta in [*places, *(region.theta for region in found.regions)]:
        best = im.optimize(im.Model(theta, **options), found.n, digits=8, starts=8, hops=0)
        name = phases.classify(best.design, clusters=True)
        expected = name if found.n == 4 else phases.signature(best.design)
        assert found.phase(*theta) == expected, theta


def test_the_known_boundaries(small):
    jump, parting = small.boundaries("0.128")
    assert [(*b.names, b.continuous) for b in (jump, parting)] == [
        ("line", "twin", False),
        ("twin", "rhombus", True),
    ]
    assert [jump.theta2, parting.theta2] == pytest.approx(
        [9.32150267853990e-5, 4.77504257200838e-4], rel=1e-14
    )
    for boundary in (jump, parting):
        beside = [small.phase("0.128", boundary.theta2 * shift) for shift in (1 - 1e-7, 1 + 1e-7)]
        assert tuple(beside) == boundary.names


@pytest.mark.slow
def test_boundaries_at_the_curves_own_points(small):
    for curve in small.curves:
        for theta1, theta2, _ in curve.points[[0, 1, -1]].tolist():
            found = [boundary.theta2 for boundary in small.boundaries(theta1)]
            is_on_edge = not small.theta2[0] * 1.001 < theta2 < small.theta2[1] / 1.001
            assert is_on_edge or pytest.approx(theta2, rel=1e-7) in found


def test_the_regions_fill_the_range_and_agree_with_free_searches(small):
    assert sorted(small.names) == ["line", "rhombus", "twin"] and len(small.curves) == 2
    assert_tiled(small)
    assert_free_searches_agree(small, 3)
    assert small.phase("0.1", "8e-5") == "twin" and small.phase("0.16", "8e-5") == "line"


@pytest.mark.slow
def test_a_narrow_phase_is_followed_to_its_tip():
    tip = phases.phase_map(("0.45", "0.6"), ("4e-3", "8e-3"), starts=4)
    assert_tiled(tip)
    (outline,) = next(region for region in tip.regions if region.phase == "twin").outlines
    end = outline[:, 0].max()
    first, second = (boundary.theta2 for boundary in tip.boundaries(0.98 * end))
    assert first < second < 1.03 * first
    model = im.Model([0.98 * end, (first + second) / 2])
    assert phases.classify(im.optimize(model, 4, starts=8).design) == "twin"
    assert [b.names for b in tip.boundaries(1.02 * end)] == [("line", "rhombus")]


def test_profiles_hold_the_optimal_imspe(small):
    *theta, value = small.profiles[1][5].tolist()
    assert value == pytest.approx(float(im.optimize(im.Model(theta), 4, starts=8).value), rel=1e-9)


def test_a_map_is_drawn_and_pickled(small):
    small = pickle.loads(pickle.dumps(small))
    for figure in (
        plot.phase_curves(small),
        plot.phase_plane(small),
        plot.phase_plane(small, ratio=True),
    ):
        ax = figure.axes[0]
        assert sorted(patch.get_label() for patch in ax.patches) == sorted(small.names)
        styles = sorted(line.get_linestyle() for line in ax.lines[:2])
        assert styles == ["-", "--"]
        assert [key.texts[-1].get_text() for key in ax.child_axes] == ["line", "twin", "rhombus"]
    assert len(plot.phase_designs(small).axes[0].child_axes) == 3
    plt.close("all")
    assert "<table" in small._repr_html_()


@pytest.mark.slow
def test_both_sides_of_the_diagonal():
    ranges = ("0.009", "0.01"), ("0.003", "0.03")
    found = phases.phase_map(*ranges)
    assert_tiled(found)
    assert_free_searches_agree(found, 2)
    direct = phases.boundaries("0.01", ranges[1])
    traced = found.boundaries("0.01")
    assert [b.names for b in traced] == [b.names for b in direct] and len(direct) == 8
    assert [b.theta2 for b in traced] == pytest.approx([b.theta2 for b in direct], rel=1e-14)
    on_the_edge = [found.phase("0.01", theta2) for theta2 in ("0.01", "0.017", "0.02", "0.03")]
    assert on_the_edge == ["square", "parallelogram", "quadruplet", "rhombus"]


@pytest.mark.slow
def test_a_triangle_that_turns_on_the_diagonal_jumps():
    below, above = (im.optimize(im.Model([20, t]), 3).design for t in ("19.99", "20.01"))
    heights = [np.abs(np.asarray(design)[:, 1]).min() for design in (below, above)]
    assert heights == pytest.approx([0.39, 0], abs=0.01)
    found = phases.phase_map((18, 22), n=3)
    for (boundary,) in (found.boundaries(20), phases.boundaries(20, (18, 22), n=3)):
        assert (boundary.theta2, boundary.continuous) == (20, False)
    ax = plot.phase_plane(found).axes[0]
    assert [line.get_label() for line in ax.lines] == ["jump"]
    assert "20" in [label.get_text() for label in ax.get_xticklabels()]
    plt.close("all")


@pytest.mark.slow
def test_workers_do_not_change_the_map(small):
    again = phases.phase_map(small.theta1, small.theta2, starts=4, n_jobs=2)
    for first, second in zip(small.curves, again.curves, strict=True):
        assert np.array_equal(first.points, second.points)


@pytest.mark.slow
@pytest.mark.parametrize(
    "n, options",
    [(4, {"kernel": "matern52", "domain": [(0, 1), (-1, 1)]}), (3, {}), (4, {"nugget": "0.001"})],
)
def test_other_problems(n, options):
    found = phases.phase_map(("0.3", "1"), ("0.01", "0.5"), n, **options)
    assert len(found.regions) > 1
    assert_tiled(found)
    assert_free_searches_agree(found, 3, **options)


def test_refusals(small):
    for call, cause in [
        (lambda: phases.phase_map("0.1"), r"theta1=\(low, high\)"),
        (lambda: phases.phase_map((1, 2), (0, 1)), "positive"),
        (lambda: phases.phase_map(("1e-40", 1)), "decades"),
        (lambda: small.phase(5, "1e-3"), "outside the map"),
        (lambda: plot.phase_plane([1, 2]), "no phase diagram"),
    ]:
        with pytest.raises(im.InputError, match=cause):
            call()
