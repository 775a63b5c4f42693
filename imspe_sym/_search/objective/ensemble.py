"""The geometric mean of several models' landscapes, as one landscape."""

import math
import statistics

import numpy as np

from ..setting.arrangement import Arrangement
from ..setting.distinct import DistinctSpace
from ..setting.space import Space
from .budget import Budget
from .landscape import VALUE_ERROR, Landscape, Local


class MeanLandscape(Landscape):
    """It has values and gradients, but no Hessian and no enclosures. The models share tapes."""

    space: DistinctSpace

    def __init__(self, space: DistinctSpace) -> None:
        self.space, self.budget = space, Budget()
        self._members = [Landscape(member) for member in space.members]

    def parts(self) -> list[Landscape]:
        return [member.within(self.budget) for member in self._members]

    def local(
        self,
        arrangement: Arrangement,
        variables: tuple[int, ...] = (),
        order: int = 0,
        rtol: float = VALUE_ERROR,
        lowest: int = 1,
    ) -> Local:
        found = []
        for part in self.parts():
            found.append(part.local(arrangement, variables, order, rtol, lowest))
            if found[-1].value == math.inf:
                return found[-1]
        value = statistics.geometric_mean(own.value for own in found)
        error = value * sum(own.error / own.value for own in found) / len(found)
        gradient = value * sum(own.gradient / own.value for own in found) / len(found)
        return Local(value, error, np.asarray(gradient), np.empty(0))

    def ball_work(
        self, arrangement: Arrangement, order: int, is_whole: bool = False, bits: int | None = None
    ) -> float:
        return len(self._members) * self._members[0].ball_work(arrangement, order, is_whole, bits)


def landscape_of(space: Space) -> Landscape:
    return MeanLandscape(space) if isinstance(space, DistinctSpace) else Landscape(space)
