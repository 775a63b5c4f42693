"""Old runs outside the region of interest.

A design lies in its model's domain. So the domain is widened to hold such runs, and the weight is
cut to the old one, which leaves the mean as it was.
"""

import sympy as sp

from .._base.display import factor_names, listing
from .._model.design import Design
from .._model.domain import Interval
from .._model.ensemble import Ensemble, members
from .._model.model import Model, box_of
from .._model.weighting.distributions import X, named
from .._model.weighting.weights import Weight


def covering(models: Model | Ensemble, runs: Design) -> Model | Ensemble | None:
    """None if the runs are inside already."""
    domain = box_of(members(models)[0], runs.dimension)
    columns = zip(*runs.centers, strict=True)
    if runs.symbols:
        return None
    wider = [(min(a, *x), max(b, *x)) for x, (a, b) in zip(columns, domain, strict=True)]
    if wider == domain:
        return None
    found = [_on(model, domain, wider) for model in members(models)]
    return Ensemble(found) if isinstance(models, Ensemble) else found[0]


def units_slip(model: Model, runs: Design) -> str | None:
    """If in some factor no run is within a domain's width of the domain."""
    names, columns = factor_names(runs.names, runs.dimension), zip(*runs.centers, strict=True)
    far = [
        name
        for name, column, (a, b) in zip(names, columns, box_of(model, len(names)), strict=True)
        if not any(2 * a - b <= x <= 2 * b - a for x in column)
    ]
    return (
        f"All runs lie far outside the domain of {listing(far)}. Check its units." if far else None
    )


def _on(model: Model, domain: list[Interval], wider: list[Interval]) -> Model:
    if model.samples:
        return model.replace(domain=wider)
    parts = zip(model.weights(len(domain)), domain, wider, strict=True)
    weights = [weight if old == new else _cut(weight, *old) for weight, old, new in parts]
    return model.replace(domain=wider, weight=weights)


def _cut(weight: Weight | None, low: sp.Expr, high: sp.Expr) -> Weight:
    if weight is None:
        return Weight(*named("uniform", [low, high - low], {}))
    return Weight(sp.Piecewise((0, low > X), (weight.formula, high >= X), (0, True)))
