"""One pair of a design's points, to be turned and pulled apart while the rest stay."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.display import Names
from .._base.errors import InputError
from .._exact.numbers import exact
from .._model.cluster import Point, Twin
from .._model.design import Design, as_design
from .._model.model import Model, as_model
from .others import Others


@dataclass(frozen=True)
class Pair:
    """The pair is at `center ± h·direction`; h is 0 for a twin, and `direction` has length 1."""

    others: Others
    center: Point
    direction: np.ndarray
    h: float

    @staticmethod
    def of(design: Any) -> "Pair":
        """The design's first straight twin pair, or else its two closest lone points."""
        design = as_design(design)
        if design.symbols:
            raise InputError("This needs a design without symbols. Give them values.")
        for i, twin in enumerate(design.clusters, len(design.points)):
            if twin.size == 2 and not twin.higher:
                apart = np.subtract(*np.array(twin.offsets, dtype=float))
                return Pair(Others.of(design, [i]), twin.center, apart / np.linalg.norm(apart), 0.0)
        gaps = [
            (np.array([x - y for x, y in zip(a, b, strict=True)], dtype=float), a, b)
            for a, b in itertools.combinations(dict.fromkeys(design.points), 2)
        ]
        if not gaps:
            raise InputError(
                "This needs a design with a straight twin pair, or with two lone points."
            )
        apart, a, b = min(gaps, key=lambda gap: np.linalg.norm(gap[0]))
        others = Others.of(design, [design.points.index(a), design.points.index(b)])
        center = tuple((x + y) / 2 for x, y in zip(a, b, strict=True))
        length = float(np.linalg.norm(apart))
        return Pair(others, center, apart / length, length / 2)

    @property
    def names(self) -> Names | None:
        return self.others.names

    def at(self, direction: Any, h: Any) -> Design:
        """The design with the pair at ±h·direction; at h = 0, the exact limit."""
        twin = Twin(self.center, direction)
        return self.others.joined(twin.at(h) if exact(h) != 0 else [twin])

    def room(self, model: Model) -> np.ndarray:
        """In each factor, how far the pair can spread inside the domain."""
        factors = as_model(model).ordered(self.names).factors(len(self.center))
        room = [min(x - f.low, f.high - x) for x, f in zip(self.center, factors, strict=True)]
        return np.array(room, dtype=float) * (1 - 1e-12)

    def reach(self, model: Model, direction: Any) -> float:
        """The largest h that keeps the pair inside the domain along this direction."""
        steps = np.abs(np.array(direction, dtype=float))
        return float((self.room(model)[steps > 0] / steps[steps > 0]).min())
