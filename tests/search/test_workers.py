"""Threads and joblib's backends: nothing hangs, and the results are the serial ones."""

import contextlib
import subprocess
import sys
import threading

import joblib
import numpy as np
import pytest

import imspe_sym as im
from imspe_sym._base.caches import cached_property
from imspe_sym._base.precision import working_precision
from imspe_sym._numeric.compiled.machine.compiler import once
from imspe_sym._proof.branch import branching

FIRST_CALLS = """
import sys, threading, numpy as np, imspe_sym as im
sys.setswitchinterval(1e-5)
calls = [
    lambda: im.optimize(im.Model([1, 2]), 4, starts=2),
    lambda: im.imspe_batch(np.random.default_rng(0).uniform(size=(99, 5, 2)), im.Model(0.01)),
    lambda: [im.imspe([im.Twin((0, 0), (1, k))], im.Model(k, "matern52")) for k in range(1, 30)],
]
done = []
threads = [threading.Thread(target=lambda f=f: done.append(f())) for f in calls]
[thread.start() for thread in threads], [thread.join() for thread in threads]
assert len(done) == 3
"""


def crosses_the_precisions_lock(guarded):
    """Whether two threads both end: one takes that lock inside `guarded`, the other around it."""
    inside, holding = threading.Event(), threading.Event()

    def needs_precision():
        inside.set()
        holding.wait(0.2)
        with working_precision(64):
            pass

    def has_precision():
        inside.wait()
        with working_precision(64):
            holding.set()
            guarded(int)

    calls = (lambda: guarded(needs_precision), has_precision)
    threads = [threading.Thread(target=call, daemon=True) for call in calls]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(20)
    return not any(thread.is_alive() for thread in threads)


def test_caches_cannot_deadlock_with_the_precision():
    class Lazy:
        def __init__(self, make):
            self.make = make

        @cached_property
        def made(self):
            return self.make()

    assert crosses_the_precisions_lock(lambda make: Lazy(make).made)
    assert crosses_the_precisions_lock(once(lambda make: make()))


@pytest.mark.slow
def test_first_calls_in_several_threads():
    subprocess.run([sys.executable, "-c", FIRST_CALLS], check=True, timeout=300)


def everything():
    """Each function that the manual says runs through joblib."""
    model = im.Model(1)
    best = im.optimize(model, 3)
    return (
        best.design,
        im.optimize(im.Model([1, 2], "matern32"), 4, starts=4, hops=4, n_jobs=None).design,
        im.prove_optimal(best, model).proven,
        im.census(best.design, model, 200_000).values.tolist(),
        im.phases.diagram([1, 2], [0.5, 1], n=2).values.tolist(),
        [np.round(c.points, 6).tolist() for c in im.phases.phase_map((1, 2), n=2, starts=2).curves],
    )


@pytest.fixture(scope="module")
def serial():
    return everything()


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["dask", "loky", "threading", "multiprocessing"])
def test_every_backend_gives_the_serial_results(backend, serial, monkeypatch):
    monkeypatch.setattr(branching, "_ALONE_SECONDS", 0)
    with contextlib.ExitStack() as stack:
        if backend == "dask":
            from distributed import Client, LocalCluster

            local = {"host": "127.0.0.1", "dashboard_address": None}
            cluster = stack.enter_context(LocalCluster(n_workers=2, threads_per_worker=2, **local))
            client = stack.enter_context(Client(cluster))
        stack.enter_context(
            joblib.parallel_config(backend, **{"n_jobs": 2} if backend != "dask" else {})
        )
        assert everything() == serial
        if backend == "dask":
            assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
