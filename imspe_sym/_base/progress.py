"""A line on standard error that says how far a long evaluation has come."""

import sys
import time

_QUIET_SECONDS = 5.0
_REDRAW_SECONDS = 0.25
_LOG_SECONDS = 20.0


class Progress:
    """By default it stays quiet for the first seconds. A log gets a new line now and then.

    `part` says which part of the whole is being worked on, and a stage is one step of that.
    """

    def __init__(self, wanted: bool | None = None) -> None:
        self.part = ""
        self._stage, self._started, self._width = "", time.monotonic(), 0
        quiet = _QUIET_SECONDS if wanted is None else 0.0 if wanted else float("inf")
        self._due = self._started + quiet

    def stage(self, name: str) -> None:
        self._stage, self._started = name, time.monotonic()
        self.reach(0)

    def reach(self, fraction: float) -> None:
        now = time.monotonic()
        if now < self._due or sys.stderr is None:
            return
        from tqdm import tqdm

        line = tqdm.format_meter(
            min(fraction, 1),
            1,
            now - self._started,
            prefix=", ".join(filter(None, [self.part, self._stage])),
            bar_format="{desc}: {percentage:.0f}% [{elapsed}<{remaining}]",
        )
        if "ipykernel" in sys.modules or sys.stderr.isatty():
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
            self._due, self._width = now + _REDRAW_SECONDS, len(line)
        else:
            print(line, file=sys.stderr, flush=True)
            self._due = now + _LOG_SECONDS

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
