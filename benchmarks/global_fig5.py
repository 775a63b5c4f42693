"""The global proof of Fig. 5 on two cores, and the full check of its certificate on one."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from .measure import Result, seconds, within
from .proof import FIG_5, timed

_CHECK = ["-m", "derivations.checker", "derivations/certificates/fig5.json.gz", "--jobs", "1"]


def run() -> Iterator[Result]:
    for rtol, target in ((1e-3, 480), (0, 3600)):
        taken, boxes = timed(FIG_5, 4, rtol, n_jobs=2)
        yield within(f"Fig. 5, `rtol={rtol:g}`, two cores", taken, "s", target, boxes)
    root = Path(__file__).parents[1]
    checking = seconds(lambda: subprocess.check_call([sys.executable, *_CHECK], stdout=2, cwd=root))
    detail = f"{checking / taken:.0f} times the proof on two"
    yield within("Its certificate checked in full, one core", checking, "s", 7200, detail)
