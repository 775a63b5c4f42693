"""What the caller sees of a running search: a progress bar, and the best design so far."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._base.parallel import progress_bar
from .explore.descent import Scored

_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| [{elapsed}{postfix}]"


class Monitor:
    """A copy that is sent to another process is blank: there, only a task's result counts."""

    def __init__(self, progress: bool | None = False) -> None:
        self.progress = progress
        self.lowest: Scored | None = None
        self.first_value: float | None = None
        self._bar: Any = None
        self._work_a_step = 1.0

    def __reduce__(self) -> tuple[Any, ...]:
        return Monitor, ()

    @contextmanager
    def stage(self, name: str, steps: float, work_a_step: float = 1.0) -> Iterator[None]:
        """Show a bar of so many steps, which work moves between one step and the next."""
        options: dict[str, Any] = {"desc": name, "bar_format": _FORMAT, "miniters": 0}
        with progress_bar(1, "stage", self.progress, **options) as bar:
            self._bar, self._steps, self._work_a_step = bar, steps, work_a_step
            try:
                yield
            finally:
                self._bar = None

    def worked(self, work: float) -> None:
        if self._bar:
            self._move_to(self._bar.n + work / self._work_a_step / self._steps)

    def reached(self, step: float, steps: float | None = None) -> None:
        self._steps = steps or self._steps
        if self._bar:
            self._move_to(step / self._steps)

    def found(self, scored: Scored) -> None:
        if self.lowest is None:
            self.lowest, self.first_value = scored, scored.value
        elif scored.value < self.lowest.value:
            self.lowest = scored

    def _move_to(self, share: float) -> None:
        if not self._bar.disable:
            if self.lowest:
                self._bar.set_postfix_str(f"best {self.lowest.value:.9g}", refresh=False)
            self._bar.update(min(share, 1.0) - self._bar.n)
