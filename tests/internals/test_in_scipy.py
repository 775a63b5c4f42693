"""If this fails after an upgrade of SciPy, adapt `_internals/in_scipy.py`."""

from scipy import stats

from imspe_sym._internals.in_scipy import histogram_bins


def test_a_histograms_bins_are_those_of_its_density():
    histogram = stats.rv_histogram(([1, 0, 4], [0, 1, 2, 4]), density=False)
    edges, heights = histogram_bins(histogram)
    assert edges.tolist() == [0, 1, 2, 4], "rv_histogram keeps its edges in another way."
    assert heights.tolist() == histogram.pdf([0.5, 1.5, 3]).tolist(), "So it does its heights."
