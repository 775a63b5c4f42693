"""Random designs against a reference."""

import numpy as np
import pytest

import imspe_sym as im

DESIGN, MODEL = im.example("four-point")


@pytest.mark.slow
def test_census_is_seeded_and_counts_better_designs():
    first, second = (im.census(DESIGN, MODEL, 40_000, seed=3, n_jobs=jobs) for jobs in (1, 2))
    assert np.array_equal(first.values, second.values) and np.array_equal(
        first.spreads, second.spreads
    )
    assert first.better == 0 and float(im.imspe(first.best, MODEL)) == pytest.approx(
        first.values.min()
    )
    poor = im.census([(0, 0), ("0.1", 0), (0, "0.1"), ("0.1", "0.1")], MODEL, 1000)
    assert poor.better == (poor.values < float(poor.reference)).sum() > 500
    assert not np.array_equal(poor.values, first.values[:1000])


@pytest.mark.slow
def test_none_of_a_million_beats_fig_5():
    assert im.census(DESIGN, MODEL).better == 0


def test_census_keeps_the_designs_order_and_names():
    design = im.Design({"temp": [25, 35], "press": [1.5, 2.5]})
    model = im.Model({"press": 1, "temp": "0.01"}, domain={"temp": (20, 40), "press": (1, 3)})
    best = im.census(design, model, 50).best
    assert best.names == ("temp", "press") and all(x >= 20 and y <= 3 for x, y in best.points)
