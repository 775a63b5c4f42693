"""Models from the parameters of other kriging packages, converted exactly.

Each function takes the package's own names, and works in the package's own coordinates. Pass
`trend=None` to compare with a result for a known mean.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ._base.display import shown
from ._base.errors import InputError, warn
from ._base.limits import MAX_POINTS, refuse_above
from ._exact.enclosure import sign
from ._exact.numbers import exact, exact_tuple, is_sequence, nearest_float
from ._model.design import Design
from ._model.model import Model, matched
from ._model.names import by_factor, is_frame, is_series

__all__ = ["dicekriging", "fitted", "gpytorch", "hetgp", "sklearn"]

# The share of a point's noise that hetGPy's jitter may be off by without a warning.
_JITTER_TOLERANCE = 1e-4


def fitted(estimator: Any, domain: Any = None) -> tuple[Design, Model]:
    """The design and the model of a fitted `GaussianProcessRegressor` or hetGPy `homGP`.

    `domain` is the box to average over, in the estimator's coordinates; for hetGPy the default is
    its unit cube. Results are relative to the fitted process variance, and leave out the noise of
    a new observation. scikit-learn's feature names become the factors' names.

    >>> from sklearn.gaussian_process import GaussianProcessRegressor, kernels
    >>> kernel = 4 * kernels.RBF(0.5) + kernels.WhiteKernel(1)
    >>> process = GaussianProcessRegressor(kernel, alpha=0, optimizer=None).fit([[0], [1]], [3, 5])
    >>> fitted(process, domain=(0, 1))[1]
    Model(theta=(2,), kernel='gaussian', domain=[(0, 1)], trend=None, nugget='0.25')
    """
    classes = {(c.__module__.partition(".")[0], c.__name__) for c in type(estimator).__mro__}
    if ("sklearn", "GaussianProcessRegressor") in classes:
        return _rounded(*_from_sklearn(estimator, domain))
    if ("hetgpy", "homGP") in classes:
        return _rounded(*_from_hetgpy(estimator, (0, 1) if domain is None else domain))
    reason = next((_REFUSED[name] for _, name in classes if name in _REFUSED), "")
    raise InputError(
        f"A {type(estimator).__name__} has no equivalent here{reason}. Give a fitted "
        "GaussianProcessRegressor of scikit-learn, or a homGP of hetGPy."
    )


def _rounded(design: Design, model: Model) -> tuple[Design, Model]:
    """Fitted parameters are floats, so their quotients are kept as floats, not long fractions."""
    thetas, nugget = list(map(nearest_float, model.theta)), nearest_float(model.nugget)
    return matched(design, model.replace(theta=thetas, nugget=nugget))


_REFUSED = {
    "hetGP": ": its noise varies over the domain, and a Model has one nugget",
    "crnGP": ": its noise is correlated between runs that share a seed",
    "GaussianProcessClassifier": ": its prediction variance depends on the responses",
    "Pipeline": ": its earlier steps may change the coordinates, so pass its last step, with the "
    "domain in that step's coordinates",
}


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
    thetas = _thetas(theta, "theta", 1, power)
    return Model(thetas, kernel, domain=domain, trend=trend, nugget=g)


def dicekriging(
    range: Any, covtype: str = "matern5_2", *, domain: Any, trend: int | None = 0, nugget: Any = 0
) -> Model:
    """The model of DiceKriging's `km` with these ranges. `nugget` is its `noise.var` over its sd2.

    `km`'s own `nugget` differs: `predict.km` adds it to the prediction variance too. For such a
    model pass nugget/sd2 here, and add it to the result.
    """
    names = {
        "gauss": "gaussian",
        "exp": "exponential",
        "matern3_2": "matern32",
        "matern5_2": "matern52",
    }
    kernel = _lookup(covtype, names)
    return Model(
        _from_lengths(range, "range", kernel), kernel, domain=domain, trend=trend, nugget=nugget
    )


def sklearn(
    length_scale: Any, nu: Any = math.inf, *, domain: Any, alpha: Any = 0, trend: int | None = None
) -> Model:
    """The model of scikit-learn's `RBF(length_scale)`, or with `nu` its `Matern`.

    `alpha` is the noise variance over the signal variance. The mean is known, as it is there.

    >>> sklearn([1, 2], domain=[(0, 1), (0, 10)])
    Model(theta=('0.5', '0.125'), kernel='gaussian', domain=[(0, 1), (0, 10)], trend=None)
    """
    kernel = _kernel_for(nu)
    thetas = _from_lengths(length_scale, "length scale", kernel)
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


def _thetas(scales: Any, name: str, factor: int, power: int) -> Any:
    """1/(factor·scale^power) for each factor, by name if the scales have names."""
    if hasattr(scales, "tolist") and not (is_series(scales) or is_frame(scales)):
        scales = scales.tolist()
    if isinstance(scales, list) and len(scales) == 1 and is_sequence(scales[0]):
        scales = scales[0]  # GPyTorch's length scales have the shape (1, D).
    entries, names = by_factor(scales)
    numbers = exact_tuple(entries, name)
    if any(sign(number) in (0, -1) for number in numbers):
        raise InputError(f"Every {name} must be positive, unlike {shown(scales)}.")
    thetas = [1 / (factor * number**power) for number in numbers]
    return dict(zip(names, thetas, strict=True)) if names else thetas


def _from_lengths(lengths: Any, name: str, kernel: str) -> Any:
    factor, power = {"gaussian": (2, 2), "exponential": (1, 1)}.get(kernel, (1, 2))
    return _thetas(lengths, name, factor, power)


def _from_hetgpy(process: Any, domain: Any) -> tuple[Design, Model]:
    if getattr(process, "X0", None) is None:
        raise InputError("This homGP is not fitted. Call its mle first.")
    counts = np.asarray(process.mult).astype(int).ravel()
    g, jitter = (exact(np.asarray(x).item(), "The homGP's noise") for x in (process.g, process.eps))
    # It adds its jitter once to the mean of a point's replicates, and not to each of them.
    nugget = g + jitter * sp.Rational(int(counts.sum()), len(counts))
    ends = (int(counts.min()), int(counts.max()))
    off = max(abs(nugget / (g + jitter * count) - 1) for count in ends) if jitter else 0
    if off > _JITTER_TOLERANCE:
        warn(
            "With unequal numbers of replicates, hetGPy's jitter eps is not one nugget. Here it is "
            f"large beside g, so variances may differ from hetGPy's by up to {float(off):.2%}."
        )
    trend = None if process.trendtype == "SK" else 0
    refuse_above(int(counts.sum()), MAX_POINTS, "runs, replicates included")
    design = Design(np.repeat(process.X0, counts, axis=0))
    theta = np.broadcast_to(np.ravel(process.theta), design.dimension)
    return design, hetgp(theta, process.covtype, g=nugget, domain=domain, trend=trend)


class _Covariance(NamedTuple):
    """variance·(the product of `shapes`) + white·(white noise). A shape is an RBF or a Matern."""

    variance: sp.Expr
    shapes: tuple[Any, ...] = ()
    white: sp.Expr = sp.S.Zero


def _from_sklearn(process: Any, domain: Any) -> tuple[Design, Model]:
    if not hasattr(process, "X_train_"):
        raise InputError("This GaussianProcessRegressor is not fitted. Call its fit first.")
    if domain is None:
        raise InputError(
            "scikit-learn has no domain. Give the box to average over, as in domain=(0, 1)."
        )
    variance, shapes, white = _covariance(process.kernel_)
    if len(shapes) != 1 or variance == 0:
        raise _no_equivalent(process.kernel_, "it needs exactly one RBF or Matern")
    alphas = np.unique(process.alpha)
    if len(alphas) > 1:
        raise InputError(
            "The regressor's alpha differs between points, which has no equivalent here: a Model "
            "has one nugget. Fit it with one alpha, and repeat points for replicates."
        )
    design = Design(process.X_train_, names=getattr(process, "feature_names_in_", None))
    lengths = np.broadcast_to(np.ravel(shapes[0].length_scale), design.dimension).tolist()
    model = sklearn(
        dict(zip(design.names, lengths, strict=True)) if design.names else lengths,
        getattr(shapes[0], "nu", math.inf),
        domain=domain,
        alpha=(white + exact(alphas[0], "alpha")) / variance,
    )
    return design, model if model.dimension else model.replace(domain=[model.domain])


def _covariance(kernel: Any) -> _Covariance:
    kind = type(kernel).__name__ if type(kernel).__module__.startswith("sklearn.") else ""
    if kind in ("RBF", "Matern"):
        return _Covariance(sp.S.One, (kernel,))
    if kind == "ConstantKernel":
        return _Covariance(exact(kernel.constant_value, "The kernel's constant"))
    if kind == "WhiteKernel":
        return _Covariance(sp.S.Zero, (), exact(kernel.noise_level, "The noise level"))
    if kind not in ("Sum", "Product"):
        raise _no_equivalent(kernel, "only RBF and Matern can be converted")
    a, b = _covariance(kernel.k1), _covariance(kernel.k2)
    if kind == "Product":
        variance = a.variance * b.variance
        white = (a.variance + a.white) * (b.variance + b.white) - variance
        return _Covariance(variance, a.shapes + b.shapes if variance else (), white)
    if a.variance and b.variance:
        raise _no_equivalent(
            kernel,
            "a sum of kernels is not a product over the factors"
            if a.shapes and b.shapes
            else "an added constant is a random mean, which is neither known nor a trend",
        )
    return (a if a.variance else b)._replace(white=a.white + b.white)


def _no_equivalent(kernel: Any, reason: str) -> InputError:
    return InputError(
        f"The kernel {shown(kernel)} has no equivalent here: {reason}. Use a constant times RBF "
        "(or Matern, in one factor), with or without a WhiteKernel."
    )
