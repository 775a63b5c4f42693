"""Whatever runs out, a search returns its best design with a proven value, and says why."""

import itertools
import math
import re
import time

import numpy as np
import oracle
import pytest
from oracle import relative_error

import imspe_sym as im
from imspe_sym._base.caches import SizedCache
from imspe_sym._numeric.compiled import criterion
from imspe_sym._numeric.matrices.enclosed import Enclosed
from imspe_sym._search import effort, run
from imspe_sym._search.explore import local_search, moves
from imspe_sym._search.explore.descent import Descent
from imspe_sym._search.monitor import Monitor
from imspe_sym._search.objective.budget import Budget

THETA = ["0.03", "0.5", "0.01", "0.002"]
MODEL, N = im.Model(THETA), 18


def with_work(monkeypatch, *stages):
    monkeypatch.setattr(effort, "work_of", lambda *_: effort.Stages(*stages))


def assert_proven(best, theta=THETA):
    assert relative_error(best.value, oracle.imspe(best.design, theta)) < 1e-19


def out_of_memory(*_):
    raise MemoryError


def test_the_budget_ends_a_descent_and_a_start_goes_on_from_there(monkeypatch):
    with_work(monkeypatch, 0.002, 0.001, 0.0005, 0.0005)
    cut = im.optimize(MODEL, N)
    assert re.match(r"the budget of work ran out in the last descent, after 4 start", cut.reason)
    assert not (cut.certified or cut.interrupted) and "descent had gained" in cut.reason
    assert_proven(cut)
    monkeypatch.undo()
    further = im.optimize(MODEL, N, start=cut.design)
    assert further.certified and further.value < cut.value


@pytest.mark.slow
def test_a_search_that_is_cut_short_depends_on_the_seed_alone(monkeypatch):
    with_work(monkeypatch, 0.02, 0.02, 0.002, 0.001)
    first = im.optimize(MODEL, N, seed=5)
    assert first.hops and "ran out" in first.reason
    assert im.optimize(MODEL, N, seed=5, n_jobs=2) == first
    clock = itertools.count(step=3600.0)
    monkeypatch.setattr(time, "time", lambda: next(clock))
    monkeypatch.setattr(criterion._POOL, "machines", SizedCache(0, lambda _: 1))
    assert im.optimize(MODEL, N, seed=5) == first != im.optimize(MODEL, N, seed=6)


def test_certify_lifts_the_budget_of_the_proof(monkeypatch):
    with_work(monkeypatch, 1.0, 0.0, 0.0, 0.001)
    monkeypatch.setattr("imspe_sym._search.refine.certify.first_work", lambda *_: 2.0)
    default, asked = (im.optimize(im.Model(1), 3, starts=2, certify=c) for c in (None, True))
    assert asked.certified and default.design == asked.design
    assert not default.certified and "exceeds the budget; certify=True" in default.reason


@pytest.mark.parametrize("seconds", [0, 0.5, 3])
def test_the_clock_ends_a_search(monkeypatch, seconds):
    clock = itertools.count(step=0.01)
    monkeypatch.setattr(time, "time", lambda: next(clock))
    best = im.optimize(MODEL, N, starts=1000, hops=1000, seconds=seconds)
    assert next(clock) < seconds + 0.5 and best.starts < 1000
    assert best.certified or "time" in best.reason
    assert_proven(best)


def test_a_start_that_was_never_improved_says_so():
    start = np.random.default_rng(0).uniform(-1, 1, (N, len(THETA))).round(3)
    best = im.optimize(MODEL, N, start=start, seconds=0)
    assert "still its start, unimproved" in best.reason
    assert relative_error(best.value, im.imspe(start, MODEL, 20)) < 1e-12


def test_a_descent_that_has_hardly_begun_reports_no_gain(monkeypatch):
    with_work(monkeypatch, 0.008, 0.0, 0.0004, 0.0005)
    cut = im.optimize(MODEL, N, starts=5)
    assert "ran out in the last descent" in cut.reason
    assert "gained" not in cut.reason and "unimproved" not in cut.reason


def test_ctrl_c_in_the_first_descent_counts_no_start(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Descent, "run", interrupt)
    assert "none had ended" in repr(im.optimize(MODEL, N))


def test_one_more_run_stops_when_its_starts_agree():
    model, fixed = im.Model([0.5] * 6), np.random.default_rng(0).uniform(-1, 1, (64, 6))
    default, full = (im.optimize(model, 65, fixed=fixed, starts=k) for k in (None, 32))
    assert default.starts == 16 and default.hits >= 4 and default.design == full.design


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seconds", [1e6, np.float32(1e6), 10**400], ids=type)
def test_time_to_spare_changes_nothing(seconds):
    model = im.Model([1, 2])
    assert im.optimize(model, 5, seconds=seconds) == im.optimize(model, 5)


def test_a_short_limit_waits_for_no_workers(monkeypatch):
    asked, tasks = set(), run.run_tasks
    monkeypatch.setattr(run, "run_tasks", lambda *x: (asked.add(x[2]), tasks(*x))[1])
    im.optimize(im.Model([1, 2]), 5, seconds=10, n_jobs=2)
    assert asked == {1}


@pytest.mark.parametrize("seconds", [-1, math.nan, "3", 1j])
def test_bad_seconds(seconds):
    with pytest.raises(im.InputError, match="seconds must be a number"):
        im.optimize(MODEL, N, seconds=seconds)


def test_a_merger_without_memory_is_left_out(monkeypatch):
    theta = ["0.128", "0.00016"]
    monkeypatch.setattr(local_search, "mergers", out_of_memory)
    best = im.optimize(im.Model(theta), 4, starts=4, hops=0)
    assert not best.design.clusters and relative_error(best.value, "6.68211429e-5") < 1e-6
    assert_proven(best, theta)


def test_a_descent_without_memory_leaves_the_others(monkeypatch):
    calls, go = itertools.count(), Descent.run
    monkeypatch.setattr(Descent, "run", lambda *x: out_of_memory() if next(calls) % 3 else go(*x))
    best = im.optimize(im.Model([1, 1]), 4, starts=9, hops=5)
    monkeypatch.undo()
    assert best.certified and best.value == im.optimize(im.Model([1, 1]), 4).value


def test_refining_without_memory_keeps_the_rough_design(monkeypatch):
    refine = run.Run.refine

    def starved(self):
        with monkeypatch.context() as patch:
            patch.setattr(criterion.Criterion, "machine", out_of_memory)
            refine(self)

    monkeypatch.setattr(run.Run, "refine", starved)
    assert_proven(im.optimize(MODEL, N, starts=1, certify=False))


def test_screening_without_memory_leaves_a_random_start(monkeypatch):
    fixed = np.random.default_rng(0).uniform(-1, 1, (N - 1, len(THETA)))
    monkeypatch.setattr(moves, "with_each", out_of_memory)
    assert_proven(im.optimize(MODEL, N, fixed=fixed, starts=2))


def test_a_proof_without_memory_leaves_the_polished_design(monkeypatch):
    monkeypatch.setattr(Enclosed, "hessian", out_of_memory)
    best = im.optimize(im.Model(1), 3, starts=2)
    assert not best.certified and "memory ran out in the proof" in best.reason
    assert_proven(best, [1])


def test_no_memory_for_any_design_is_named(monkeypatch):
    monkeypatch.setattr(criterion.Criterion, "machine", out_of_memory)
    with pytest.raises(im.InputError, match="not enough memory to search for 18 points"):
        im.optimize(MODEL, N)


def test_ctrl_c_and_the_summary_of_a_large_search_prove_one_value(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(run.Run, "refine", interrupt)
    monkeypatch.delattr(run, "imspe")
    best = im.optimize(im.Model([1] * 6), 30, starts=3, hops=0)
    summary = repr(best)
    monkeypatch.undo()
    assert best.interrupted and f"≈{float(best.minima[1].value):.6g} (1×)" in summary


@pytest.mark.slow
def test_the_bar_moves_within_one_descent(monkeypatch, capsys):
    shares, move = [], Monitor._move_to
    monkeypatch.setattr(Monitor, "_move_to", lambda *x: (shares.append(x[1]), move(*x)))
    with_work(monkeypatch, 1.2, 0.0, 0.001, 0.001)
    im.optimize(im.Model([0.1] * 9), 63, starts=1, hops=0, progress=True)
    within_start = shares[: shares.index(1.0)]
    assert len(set(np.round(within_start, 1))) > 5 and "starts" in capsys.readouterr().err


def test_a_part_of_a_budget_spends_the_whole():
    whole = Budget(1.0)
    part = whole.part(5.0)
    with part.guard():
        while True:
            part.spend(0.3)
    assert whole.spent == pytest.approx(0.9) and (part.shortage, whole.shortage) == ("work", None)


def test_a_cache_keeps_the_latest_within_its_size():
    cache, made = SizedCache(10, len), []
    for word in ["four", "five!", "four", "six!!!", "four", "five!", *["far too long"] * 2, "four"]:
        assert cache.get(word, lambda word=word: made.append(word) or word) == word
        assert cache.bytes <= 10
    assert made == ["four", "five!", "six!!!", "five!", "far too long"]
