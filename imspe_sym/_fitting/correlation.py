"""A model's correlation as a kernel of scikit-learn, whose own Matérn is only radial.

    k(x, y) = Π over blocks of f(z)        z = reach · √(Σₖ rateₖ·(xₖ − yₖ)²) within the block

Points lie in [−1, 1], and f(reach) = 1/e. So a rate means the same for every kernel, and is θ for
the Gaussian. A product kernel has a block for each factor, and a radial one has a single block.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.gaussian_process import kernels

from .._model.kernel_terms import differentiated, in_floats
from .._model.kernels import Kernel, unit_reach


class Correlation(kernels.StationaryKernelMixin, kernels.NormalizedKernelMixin, kernels.Kernel):
    """scikit-learn reads the arguments back from the attributes of the same names."""

    def __init__(
        self,
        blocks: Sequence[tuple[Kernel, list[int]]],
        rates: np.ndarray,
        rates_bounds: tuple[float, float],
    ) -> None:
        self.blocks, self.rates, self.rates_bounds = blocks, rates, rates_bounds

    @property
    def hyperparameter_rates(self) -> kernels.Hyperparameter:
        return kernels.Hyperparameter("rates", "numeric", self.rates_bounds, np.size(self.rates))

    def __call__(
        self, X: np.ndarray, Y: np.ndarray | None = None, eval_gradient: bool = False
    ) -> Any:
        """The gradient is in the logarithms of the rates, along a last axis."""
        squares = np.square(X[:, None] - (X if Y is None else Y)) * self.rates
        lengths = [
            unit_reach(kernel)[0] * np.sqrt(squares[..., own].sum(axis=2))
            for kernel, own in self.blocks
        ]
        values = [in_floats(k.terms, z) for (k, _), z in zip(self.blocks, lengths, strict=True)]
        product = math.prod(values)
        if not eval_gradient:
            return product
        for (kernel, own), z, value in zip(self.blocks, lengths, values, strict=True):
            slope = in_floats(differentiated(kernel.terms), z) * unit_reach(kernel)[0] ** 2 / 2
            # Where z is 0 so are the squares, and where the value has underflowed so has the slope.
            divisor = np.where(z * value == 0, 1, z * value)
            squares[..., own] *= (product * slope / divisor)[..., None]
        return product, squares
