"""From a gesture in the explorer to its answer, in the kernel."""

import itertools
import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import imspe_sym as im

from .measure import Result, interleaved, within


def _drag(design: Any, model: Any, requests: Iterator[dict[str, Any]]) -> Callable[[], object]:
    """One step of a drag: the proven value, the map and the angle curve, ready to send."""
    (view,) = im.explore(design, model).children

    def step() -> None:
        view._handle_custom_msg(next(requests) | {"gesture": "drag", "done": False}, [])
        assert view.variance and json.dumps(view.scene) and not view.scene["error"]

    return step


def run() -> Iterator[Result]:
    design, model = im.example("eleven-point")

    def moves() -> Iterator[dict[str, Any]]:
        for k in itertools.count():
            yield {"action": "move", "row": 0, "to": [0.1 + 0.003 * k, 0.45 - 0.002 * k]}

    turns = ({"action": "turn", "degrees": k} for k in itertools.count())
    thetas = ({"action": "theta", "factor": 1, "value": x} for x in np.geomspace(0.03, 1, 50))
    drags = {
        "of a point": _drag(design, model, moves()),
        "of a point, beside a pair 1e-8 apart": _drag(design.at("5e-9"), model, moves()),
        "of the twins' angle": _drag(design, model, turns),
        "of θ": _drag(design, model, thetas),
    }
    for what, seconds in zip(drags, interleaved(*drags.values(), rounds=41), strict=True):
        yield within(f"Explorer at N = 11: a drag {what}", seconds * 1e3, "ms", 30)
