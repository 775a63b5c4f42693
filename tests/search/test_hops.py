"""Hops find what independent starts miss, and the counts stay honest."""

import math
import pickle

import numpy as np
import pytest
from oracle import relative_error

import imspe_sym as im
from imspe_sym._search import run
from imspe_sym._search.explore.descent import Scored
from imspe_sym._search.explore.hopping import Progress, Schedule
from imspe_sym._search.explore.moves import disturbed
from imspe_sym._search.objective.landscape import Landscape
from imspe_sym._search.setting.space import Space

# The best of 2,500 independent descents each.
RUGGED = [
    (9, im.Model(["0.0012", "0.31", "0.06"], "matern32"), "5.281697785394e-3"),
    (10, im.Model(["0.0023", "0.0015"], "matern32"), "2.179424595900e-6"),
    (20, im.Model(["0.3", "0.1"], "matern32"), "9.541073151303e-4"),
    (13, im.Model(["0.03", "0.011", "0.0015"], "matern52"), "3.799983920937e-6"),
]


@pytest.mark.parametrize(
    "n, model, known", [RUGGED[0], *(pytest.param(*x, marks=pytest.mark.slow) for x in RUGGED[1:])]
)
def test_defaults_reach_the_best_known_design(n, model, known):
    best = im.optimize(model, n)
    assert best.certified and relative_error(best.value, known) < 1e-10
    assert best.hops and sum(m.hits for m in best.minima) == best.starts == 32
    assert best.minima[0].hits == best.hits and f"{best.hops} hops" in repr(best)


def test_hops_from_a_given_design_only_on_request():
    n, model, _ = RUGGED[1]
    start = np.random.default_rng(0).uniform(-1, 1, (n, 2))
    plain, hopped = (im.optimize(model, n, start=start, hops=h, certify=False) for h in (None, 50))
    assert (plain.hops, hopped.hops, hopped.starts, hopped.hits) == (0, 50, 1, 1)
    assert hopped.value < 0.999 * plain.value
    with pytest.raises(im.InputError, match="hops must be"):
        im.optimize(model, n, hops=-1)


def spent(values, budget, is_fixed, reserve=0):
    """Every hop fails, and takes one unit of work."""
    starts = [Progress(Scored(None, value)) for value in values]
    schedule = Schedule(starts, budget, 4, reserve, None if is_fixed else 1.0)
    while turns := schedule.next_round():
        for turn in turns:
            before = schedule.starts[turn.start]
            after = Progress(before.end, before.failures + turn.hops)
            schedule.record(turn.start, after, turn.hops, work=turn.hops)
    return schedule.spent


def test_the_hops_stop_when_the_starts_agree():
    assert spent([1.0] * 32, 1000, False) == spent([math.inf] * 3, 1000, True) == 0
    assert 0 < spent([1.0] * 26 + [1.1] * 6, 1000, False) < 20
    assert spent(1 + np.arange(32) / 100, 1000, False) == spent([1.0] * 32, 1000, True) == 1000


def test_the_reserve_goes_only_to_a_best_value_in_doubt():
    others = list(1.01 + np.arange(30) / 100)
    assert spent([1.0] * 2 + others, 600, False, 300) == 900
    assert spent([1.0] * 3 + others, 600, False, 300) == 600


def test_moves_keep_fixed_points_and_stay_inside():
    model = im.Model([1, 2, 0], domain=[(0, 1), (5, 9), (-1, 1)])
    space = Space(model, 7, 3, im.Design([("0.25", 6, 0), im.Twin(("0.5", 7, 0), (1, 1, 0))]))
    landscape, rng = Landscape(space), np.random.default_rng(0)
    start = space.random_arrangement(rng)
    for _ in range(60):
        moved = disturbed(landscape, start, 2, rng)
        assert moved.structure == start.structure and (moved.centers[:2] == start.centers[:2]).all()
        assert (abs(moved.centers) <= space.half).all() and landscape.value(moved) < math.inf


def test_ctrl_c_among_the_hops_keeps_the_starts(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    n, model, _ = RUGGED[0]
    plain = im.optimize(model, n, starts=6, hops=0, certify=False)
    monkeypatch.setattr(run, "hop", interrupt)
    best = im.optimize(model, n, starts=6, hops=10)
    assert best.interrupted and best.starts == 6 and relative_error(best.value, plain.value) < 1e-9


def test_minima_are_proven_when_read_and_survive_pickling():
    n, model, _ = RUGGED[1]
    best = im.optimize(model, n, starts=3, hops=0, certify=False)
    copy = pickle.loads(pickle.dumps(best))
    assert type(copy.minima) is tuple and len(copy.minima) == 3 and copy == best
    assert all(m.value == im.imspe(m.design, model, 10) for m in copy.minima)
