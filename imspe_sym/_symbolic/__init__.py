"""The IMSPE as a SymPy expression: its matrices, series and cancellation."""

from .._moved import former_modules

__getattr__ = former_modules(__name__)
