"""The user's `start` and `fixed` points, checked and turned into a search's terms."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.display import factor_names
from .._base.errors import InputError
from .._exact.enclosure import sign
from .._exact.numbers import is_sequence, point_text
from .._model.cluster import Point
from .._model.design import Design, as_design
from .._model.ensemble import Ensemble, members
from .._model.model import Model, box_of, matched
from .._model.names import is_frame, reordered
from .._model.non_factors import warn_of_non_factors
from .._problem.problem import Problem
from .restrictions import Request
from .setting.arrangement import Arrangement
from .setting.distinct import DistinctSpace
from .setting.space import Space
from .widening import covering

# Points closer than the first distance, in half widths, start at the second, in the same direction.
_UNRESOLVED, _APART = 1e-6, 1e-3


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


def start_arrangement(space: Space, start: Design) -> Arrangement:
    """`start` lists the free points, or all n with the fixed ones among them."""
    held_noise = space.fixed.noise if space.fixed and start.size == space.n else None
    if Counter(filter(None, start.noise or ())) - Counter(held_noise or ()):
        raise InputError(
            "start has noise of its own, but new runs take only the model's nugget. Set that, and "
            "give runs that were made already as fixed."
        )
    Problem.part(start, space.model).require_numbers()
    listed = _members(start)
    held = _members(space.fixed) if space.fixed else []
    if start.size == space.n:
        for center, offset in held:
            matches = [m for m in listed if m == (center, offset)] or [
                m for m in listed if m[0] == center
            ]
            if matches:
                listed.remove(matches[0])
    if len(listed) != space.free_count:
        whole = f"all n = {space.n}"
        wanted = f"the {space.free_count} free one(s), or {whole} with the fixed ones among them"
        raise InputError(f"start has {start.size} point(s). Give {wanted if held else whole}.")

    for center, _ in listed:
        ends = zip(center, space.box, strict=True)
        if any(-1 in (sign(x - low), sign(high - x)) for x, (low, high) in ends):
            raise InputError(f"The start's point {point_text(center)} is outside the bounds.")

    placed = [(center, _scaled(space, space.centered(center))) for center, _ in held]
    for center, offset in listed:
        z, away = _scaled(space, space.centered(center)), _scaled(space, offset)
        for other, other_z in placed:
            apart = tuple(a - b for a, b in zip(center, other, strict=True))
            if any(apart) and np.abs(_scaled(space, apart)).max() < _UNRESOLVED:
                size = max(map(abs, apart))
                z, away = other_z, _scaled(space, tuple(x / size for x in apart))
        if away.any():
            step = _APART * away / np.abs(away).max()
            z = z + np.where(np.abs(z + step) > 1, -2 * step, step)
            while any(np.abs(z - other_z).max() < _UNRESOLVED for _, other_z in placed):
                z = z + np.where(np.abs(z + step) > 1, -3 * step, step)
        placed.append((center, z))
    return space.arrangement(
        np.array([z for _, z in placed[len(held) :]]).reshape(-1, space.dimension) * space.half
    )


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


def _members(design: Design) -> list[tuple[Point, Point]]:
    """(centre, offset) of each point."""
    lone = [(point, tuple(0 * x for x in point)) for point in design.points]
    return lone + [(c.center, offset) for c in design.clusters for offset in c.offsets]


def _scaled(space: Space, vector: Point) -> np.ndarray:
    return np.array(vector, dtype=float) / space.half
