"""From the user's model, fixed points and restrictions to the space of a search."""

from collections.abc import Mapping
from typing import Any

from .._base.display import factor_names
from .._base.errors import InputError
from .._exact.numbers import is_sequence
from .._model.design import Design, as_design
from .._model.ensemble import Ensemble, members
from .._model.model import Model, box_of, matched
from .._model.names import is_frame, reordered
from .._model.non_factors import warn_of_non_factors
from .restrictions import Request
from .setting.distinct import DistinctSpace
from .setting.space import Space
from .widening import covering


def search_space(
    models: Model | Ensemble,
    n: int,
    fixed: Any,
    start: Any,
    places: tuple[Any, Any, Any] = (None, None, None),
    is_distinct: bool = False,
) -> tuple[Space, Design | None]:
    """The space, and `start`. Factors come in the order of `fixed`, `start` or else the model.

    `places` are the user's bounds, levels and candidates.
    """
    model = max(members(models), key=lambda own: own.dimension or 0)
    fixed = None if fixed is None or _is_empty(fixed) else _given(fixed, model, "fixed")
    start = None if start is None else _given(start, model, "start")
    if fixed and fixed.size > n:
        raise InputError(f"n = {n} counts the {fixed.size} fixed points too. Raise n.")
    if fixed and start:
        if start.dimension != fixed.dimension:
            raise InputError(
                f"start has {start.dimension} factor(s), but fixed has {fixed.dimension}."
            )
        # Unlike Design.named, this says whose names differ.
        reordered(start.centers[0], start.names, fixed.names, "start", "fixed")
        start = start.named(fixed.names)
        fixed = fixed.named(start.names)
    given = fixed or start
    names = given.names if given else model.names
    request = Request(*places, names)
    dimension = given.dimension if given else model.dimension or request.dimension or 1
    if names := names or request.names_for(dimension):
        models = models.ordered(names).replace(names=names)
        fixed, start = (design and design.named(names) for design in (fixed, start))
    domain = box_of(members(models)[0], dimension)
    restrictions = request.within(domain, factor_names(names, dimension))
    is_distinct = is_distinct or isinstance(models, Ensemble) or bool(restrictions.listed)
    # Runs outside the default domain of a plain search more likely show that it was forgotten.
    is_meant = is_distinct or restrictions.bounds or model.domain
    if fixed and is_meant and (wider := covering(models, fixed)):
        models = wider
        restrictions = restrictions._replace(bounds=restrictions.bounds or tuple(domain))
    if is_distinct or isinstance(models, Ensemble):
        return DistinctSpace(models, n, dimension, fixed, restrictions), start
    return Space(models, n, dimension, fixed, restrictions.bounds), start


def _is_empty(table: Any) -> bool:
    if isinstance(table, Mapping):
        return all(map(_is_empty, table.values()))
    return (is_sequence(table) or is_frame(table)) and hasattr(table, "__len__") and not len(table)


def _given(table: Any, model: Model, role: str) -> Design:
    design = as_design(table)
    if design.names and model.dimension is None and not isinstance(table, Design):
        warn_of_non_factors(design.names)
    labelled = Design(design, labels=[f"{role} {label}" for label in design.labels])
    return matched(labelled, model.ordered(design.names, role))[0]
