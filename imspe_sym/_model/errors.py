"""The errors that the package raises."""


class ImspeError(Exception):
    """The base of every error of this package."""


class InputError(ImspeError, ValueError):
    """A design, model, option or file that cannot be used. The message names the cause."""


class DivergenceError(InputError):
    """The IMSPE grows without bound as a cluster closes, so there is no limit."""


class OutOfMemoryError(InputError):
    """Work that would not fit in the memory that is free."""


class PrecisionError(ImspeError, ArithmeticError):
    """The digits asked for could not be proven within the limit on working precision."""


class MissingExtraError(ImspeError, ImportError):
    """An optional dependency is not installed. The message says how to install it."""


class ImspeWarning(UserWarning):
    """A call is valid, but may not do what was meant. The message names the cause and a remedy."""
