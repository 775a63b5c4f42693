"""Models from the parameters of other kriging packages, converted exactly.

Each function takes the package's own names, and works in the package's own coordinates. Pass
`trend=None` to compare with a result for a known mean.
"""

import math
from typing import Any

import sympy as sp

from ._model.display import shown
from ._model.enclosure import sign
from ._model.errors import InputError
from ._model.model import Model
from ._model.numbers import exact, exact_tuple, is_sequence

__all__ = ["dicekriging", "gpytorch", "hetgp", "sklearn"]


def hetgp(
    theta: Any,
    covtype: str = "Gaussian",
    *,
    g: Any = 0,
    domain: Any = (0, 1),
    trend: int | None = 0,
) -> Model:
    """The model of hetGP or hetGPy with length scales `theta` and nugget `g`.

    hetGPy's `IMSPE` on a bare matrix means `trend=None`, and `g=1.5e-8` or so unless its `eps=0`.

    >>> hetgp([0.5, 2], "Matern5_2")
    Model(theta=(4, '0.25'), kernel='matern52', domain=(0, 1))
    """
    kernel = _lookup(
        covtype, {"Gaussian": "gaussian", "Matern3_2": "matern32", "Matern5_2": "matern52"}
    )
    power = 1 if kernel == "gaussian" else 2
    thetas = [1 / t**power for t in _scales(theta, "theta")]
    return Model(thetas, kernel, domain=domain, trend=trend, nugget=g)


def dicekriging(
    range: Any, covtype: str = "matern5_2", *, domain: Any, trend: int | None = 0, nugget: Any = 0
) -> Model:
    """The model of DiceKriging's `km` with these ranges. `nugget` is its nugget over its sd2."""
    names = {
        "gauss": "gaussian",
        "exp": "exponential",
        "matern3_2": "matern32",
        "matern5_2": "matern52",
    }
    kernel = _lookup(covtype, names)
    return Model(_thetas(range, "range", kernel), kernel, domain=domain, trend=trend, nugget=nugget)


def sklearn(
    length_scale: Any, nu: Any = math.inf, *, domain: Any, alpha: Any = 0, trend: int | None = None
) -> Model:
    """The model of scikit-learn's `RBF(length_scale)`, or with `nu` its `Matern`.

    `alpha` is the noise variance over the signal variance. The mean is known, as it is there.

    >>> sklearn([1, 2], domain=[(0, 1), (0, 10)])
    Model(theta=('0.5', '0.125'), kernel='gaussian', domain=[(0, 1), (0, 10)], trend=None)
    """
    kernel = _kernel_for(nu)
    thetas = _thetas(length_scale, "length scale", kernel)
    model = Model(thetas, kernel, domain=domain, trend=trend, nugget=alpha)
    if kernel == "gaussian":
        return model
    if (model.dimension or 1) > 1:
        raise InputError(
            "In scikit-learn and GPyTorch a Matérn kernel is radial: a function of the Euclidean "
            "distance. In more than one factor that is not a product of one-factor kernels, so it "
            "has no equivalent here. Use one factor, or the Gaussian (RBF) kernel."
        )
    # One pair in a list ties the model to one factor.
    return model.replace(domain=[model.factors(1)[0][2:]])


def gpytorch(
    lengthscale: Any, nu: Any = math.inf, *, domain: Any, noise: Any = 0, trend: int | None = None
) -> Model:
    """The model of GPyTorch's `RBFKernel`, or with `nu` its `MaternKernel`.

    `noise` is the likelihood's noise over the output scale. A fitted mean counts as known there.
    """
    return sklearn(lengthscale, nu, domain=domain, alpha=noise, trend=trend)


def _lookup(covtype: Any, names: dict[str, str]) -> str:
    """Takes the package's name for a kernel, or ours."""
    for theirs, ours in names.items():
        if str(covtype).lower() in (theirs.lower(), ours):
            return ours
    raise InputError(f"The package has no kernel {shown(covtype)}. Use {', '.join(names)}.")


def _kernel_for(nu: Any) -> str:
    if nu == math.inf:
        return "gaussian"
    twice = 2 * exact(nu, "nu")
    if not (twice.is_Integer and twice.is_odd and twice > 0):
        raise InputError(f"nu must be 0.5, 1.5, 2.5, … or infinite, not {shown(nu)}.")
    return "exponential" if twice == 1 else f"matern{twice}2"


def _scales(values: Any, name: str) -> tuple[sp.Expr, ...]:
    values = values.tolist() if hasattr(values, "tolist") else values
    if isinstance(values, list) and len(values) == 1 and is_sequence(values[0]):
        values = values[0]  # GPyTorch's length scales have the shape (1, D).
    scales = exact_tuple(values, name)
    if any(sign(scale) in (0, -1) for scale in scales):
        raise InputError(f"Every {name} must be positive, unlike {shown(values)}.")
    return scales


def _thetas(lengths: Any, name: str, kernel: str) -> list[sp.Expr]:
    scales = _scales(lengths, name)
    if kernel == "exponential":
        return [1 / scale for scale in scales]
    return [1 / (scale**2 * (2 if kernel == "gaussian" else 1)) for scale in scales]
