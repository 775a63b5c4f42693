"""The errors that the package raises, and its warning."""

import sys
import warnings
from types import FrameType

_PACKAGE = __name__.partition(".")[0]


class ImspeError(Exception):
    """The base of every error of this package."""


class InputError(ImspeError, ValueError):
    """A design, model, option or file that cannot be used. The message names the cause."""


class DivergenceError(InputError):
    """The IMSPE grows without bound as a cluster closes, so there is no limit."""


class MissingArgumentError(InputError, TypeError):
    """What Python reports as a TypeError, with advice."""


class OutOfMemoryError(InputError):
    """Work that would not fit in the memory that is free."""


class PrecisionError(ImspeError, ArithmeticError):
    """The digits asked for could not be proven within the limit on working precision."""


class MissingExtraError(ImspeError, ImportError):
    """An optional dependency is not installed. The message says how to install it."""


class ImspeWarning(UserWarning):
    """A call is valid, but may not do what was meant. The message names the cause and a remedy."""


def warn(text: str) -> None:
    """It points at the user's own line, so Python shows it once for each such line."""
    warnings.warn(text, ImspeWarning, stacklevel=len(own_frames()) + 1)


def own_frames() -> list[FrameType]:
    """The caller's frame, and those above it up to the first that is not the package's."""
    frames: list[FrameType] = []
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        frames.append(frame)
        frame = frame.f_back
    return frames
