"""Problems as practitioners bring them end within their work and memory, as good as float64's."""

import pytest

from benchmarks.everyday import case
from benchmarks.measure import fresh_process

COUNT_WORK = """
from imspe_sym._search.monitor import Monitor
work = []
Monitor.worked = lambda _, more: work.append(more)
"""
REPORT = """
print(sum(work), best.design.size, best.certified != bool(best.reason))
print(best.value, im.imspe(best.design, model, 20))
"""
NAMES = [*(f"given-{i}" for i in (0, 1, 3, 5, 8)), *(f"drawn-{i}" for i in (4, 13, 27, 37, 61, 63))]


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_an_everyday_search_ends(name):
    chosen = case(name)
    _, megabytes, output = fresh_process(COUNT_WORK + chosen.script() + REPORT)
    work, size, is_explained, value, again = output.split()
    assert 0 < float(work) < 14 and megabytes < 1024
    assert (int(size), is_explained, value) == (chosen.problem.n, "True", again)
    if rival := chosen.known or (chosen.baseline() or [None])[0]:
        assert float(value) <= 1.001 * rival
