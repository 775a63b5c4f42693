"""The global proof of Fig. 5, on two cores."""

from collections.abc import Iterator

from .measure import Result, within
from .proof import FIG_5, timed


def run() -> Iterator[Result]:
    for rtol, target in ((1e-3, 480), (0, 3600)):
        taken, boxes = timed(FIG_5, 4, rtol, n_jobs=2)
        yield within(f"Fig. 5, `rtol={rtol:g}`, two cores", taken, "s", target, boxes)
