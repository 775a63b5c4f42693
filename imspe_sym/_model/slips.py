"""Models that are valid, but almost surely not what was meant. The checks are rough, in floats."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from .._base.display import Names, clipped, listing
from .._base.errors import own_frames, warn
from .._base.precision import exclusive
from .._exact.numbers import number_text
from .ensemble import Ensemble, members
from .kernel_terms import in_floats
from .kernels import THETA, Kernel, scale_power
from .model import Factor, Model
from .weighting.profile import LEAST_CHOSEN_MASS, LEAST_MASS, profile
from .weighting.weights import Weight

# Shares of the variance. Points predict nothing if each explains less than the first and all
# together less than the second. In one factor, Part Ia's tables go down to 0.005 for each.
_LEAST_EACH, _LEAST_IN_ALL, _LEAST_IN_ONE_FACTOR = 0.02, 0.1, 0.004
# Points that explain less than this in all are too far apart to be correlated.
_UNCORRELATED = 0.5
# Domains outside these widths are taken to be in real units.
_NARROW, _WIDE = 0.02, 2
# Floats could not hold the checks for widths beyond this, or below its reciprocal.
_EXTREME = 1e50
# A kernel whose square loses less than this over the domain is flat.
_FLAT = 1e-4
# The frame that `exclusive` puts around a function.
_LOCKED = exclusive(print).__code__


def warn_of_slip(
    model: Model | Ensemble, names: Names, count: int, is_search: bool = False
) -> None:
    """Only if the user called the function that asks. Our own calls, as in sweeps, stay quiet.

    An ensemble may well have extreme models, so it is told only if all of them seem a slip.
    """
    # The first two frames are this function's and the one that asks.
    callers = [frame for frame in own_frames()[2:] if frame.f_code is not _LOCKED]
    # The cache would keep every set of samples alive.
    texts = (
        (slip.__wrapped__ if own.samples else slip)(own, names, count, is_search)
        for own in members(model)
    )
    if not callers and (text := next(texts)) and all(texts):
        warn(text)


@functools.lru_cache(maxsize=256)
@exclusive
def slip(model: Model, names: Names, count: int, is_search: bool = False) -> str | None:
    """The likeliest cause and its remedy, for `count` points in the factors `names`.

    A large θ is a fair thing to evaluate, so only a search is told that it predicts nothing.
    """
    widths = (float(factor.high) - float(factor.low) for factor in model.factors(len(names)))
    if model.symbols or not all(1 / _EXTREME < width < _EXTREME for width in widths):
        return None
    with np.errstate(all="ignore"):
        thetas = _unfit_thetas(model, len(names), count, is_search)
        lost = _lost_samples(model, names) if model.samples else _lost_weights(model, names)
        return next(itertools.chain(lost, thetas), None)


def _lost_samples(model: Model, names: Names) -> Iterator[str]:
    assert model.samples
    for name, x, factor in zip(
        names, model.samples.columns, model.factors(len(names)), strict=True
    ):
        least, most = x.floats.min(), x.floats.max()
        if most < float(factor.low) or float(factor.high) < least:
            yield (
                f"The samples of {listing([name])} lie from {least:g} to {most:g}, all outside its "
                f"domain [{number_text(factor.low)}, {number_text(factor.high)}]. Check that both "
                "are in the same units."
            )


def _lost_weights(model: Model, names: Names) -> Iterator[str]:
    least = LEAST_MASS if model.domain is None else LEAST_CHOSEN_MASS
    weights, factors = model.weights(len(names)), model.factors(len(names))
    for name, weight, factor in zip(names, weights, factors, strict=True):
        found = weight and profile(weight, factor.low, factor.high)
        if found and found.share < least:
            ends = f"[{number_text(factor.low)}, {number_text(factor.high)}]"
            share = f"only {found.share:.1g}" if found.share > 1e-12 else "almost none"
            yield (
                f"The domain {ends} of {listing([name])} holds {share} of the mass of its weight "
                f"{clipped(str(weight))}, and the rest is cut off. Set domain= (--domain) to where "
                f"the input falls, such as ({found.span[0]}, {found.span[1]})."
            )


def _unfit_thetas(model: Model, dimension: int, count: int, is_search: bool) -> Iterator[str]:
    factors = model.factors(dimension)
    widths = [float(factor.high - factor.low) for factor in factors]
    if not is_search and max(widths) <= _WIDE:
        return
    spans = list(map(_span, factors, model.weights(dimension)))
    shares = list(map(_explained, factors, spans))
    each, in_all = math.prod(shares), count * math.prod(shares)
    is_idle = (
        each < (_LEAST_EACH if dimension > 1 else _LEAST_IN_ONE_FACTOR) and in_all < _LEAST_IN_ALL
    )
    is_short = any(w > _WIDE and x < _LEAST_EACH for w, x in zip(widths, shares, strict=True))
    is_flat = max(widths) < _NARROW and each > 1 - _FLAT and all(model.theta)
    if is_short and in_all < _UNCORRELATED:
        cause = f"Under this θ, {count} point(s) in this domain are too far apart to be correlated"
    elif is_flat:
        cause = "Under this θ, the process hardly varies over this domain"
    elif is_idle and is_search:
        cause = (
            f"Under this θ, a design of {count} point(s) predicts nothing: it explains about "
            f"{100 * in_all:.2g}% of the variance"
        )
    else:
        return
    fitting = _fitting_thetas(model.kernels(dimension), spans, model.names)
    yield (
        f"{cause}. θ is in the factors' own units, and one that would fit is {fitting}. Give that "
        "as it is, and not as another package's length scale (peers, --convention)."
    )


def _span(factor: Factor, weight: Weight | None) -> float:
    """The width of the domain, or of the part of it where the weight lies."""
    found = weight and profile(weight, factor.low, factor.high)
    return found.width if found else float(factor.high - factor.low)


def _explained(factor: Factor, span: float) -> float:
    """The mean of k² around a point in the middle: the share of the variance that it explains."""

    def number(x: sp.Expr) -> float:
        return float(sp.S(x).xreplace({THETA: factor.theta}))

    reach = np.clip(span / 2 * number(factor.kernel.scale), 1 / _EXTREME, _EXTREME)
    z = np.append(0, np.geomspace(min(1, reach) / 1000, reach, 400))
    values = np.nan_to_num(in_floats((map(number, term) for term in factor.kernel.terms), z))
    return float(np.trapezoid(values**2, z) / reach)


def _fitting_thetas(
    kernels: Sequence[Kernel], spans: Sequence[float], names: Sequence[str] | None
) -> str:
    """What θ = 1/D is on [−1, 1]."""
    texts = []
    for kernel, span in zip(kernels, spans, strict=True):
        texts.append(f"{np.float64(2 / span) ** (1 / (scale_power(kernel) or 1)) / len(spans):.2g}")
    if len(set(texts)) == 1:
        return texts[0]
    if names:
        return f"{{{', '.join(f'{name!r}: {x}' for name, x in zip(names, texts, strict=True))}}}"
    return f"[{', '.join(texts)}]"
