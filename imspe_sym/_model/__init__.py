"""What the user states: kernels, weights, models and designs."""

from .._moved import former_modules

__getattr__ = former_modules(__name__)
