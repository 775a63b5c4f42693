"""A limit on work, and optionally on time, that every loop of a search answers to.

Work is counted, never timed, so a seed gives one result under any load and with any workers. Its
unit is a second or two on a fast core; `costs` has the rates.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

from ..._base.errors import OutOfMemoryError

Shortage = Literal["work", "time", "memory"]
OUT_OF_MEMORY = MemoryError, OutOfMemoryError


class OutOfBudget(Exception):
    """Ends the enclosing `Budget.guard`."""


class Budget:
    """`deadline` is a `time.time()`, which workers share. `on_charge` is told of all work done.

    `shortage` says what has run out, if a guarded block was cut short.
    """

    def __init__(
        self,
        work: float = math.inf,
        deadline: float = math.inf,
        on_charge: Callable[[float], None] | None = None,
    ) -> None:
        self.work, self.deadline, self._on_charge = work, deadline, on_charge
        self.spent = 0.0
        self.shortage: Shortage | None = None

    @property
    def left(self) -> float:
        return self.work - self.spent

    def part(self, work: float) -> "Budget":
        """At most this much of what is left. What the part spends is spent here too."""
        return Budget(min(work, self.left), self.deadline, self.charge)

    def charge(self, work: float) -> None:
        self.spent += work
        if self._on_charge:
            self._on_charge(work)

    def lacks(self, work: float = 0.0) -> Shortage | None:
        if work >= self.left:
            return "work"
        return "time" if time.time() + work >= self.deadline else None

    def require(self, work: float = 0.0) -> None:
        """Go on only if there is room for this much."""
        if shortage := self.lacks(work):
            raise OutOfBudget(shortage)

    def spend(self, work: float) -> None:
        self.require(work)
        self.charge(work)

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Leave the block quietly when the work, the time or the memory runs out."""
        try:
            yield
        except OutOfBudget as error:
            self.shortage = error.args[0]
        except OUT_OF_MEMORY:
            self.shortage = "memory"
