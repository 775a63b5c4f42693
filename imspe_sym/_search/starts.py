"""The user's `start`, checked and turned into a search's terms."""

from collections import Counter

import numpy as np

from .._base.errors import InputError
from .._exact.enclosure import sign
from .._exact.numbers import point_text
from .._model.cluster import Point
from .._model.design import Design
from .._problem.problem import Problem
from .setting.arrangement import Arrangement
from .setting.space import Space

# Points closer than the first distance, in half widths, start at the second, in the same direction.
_UNRESOLVED, _APART = 1e-6, 1e-3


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


def _members(design: Design) -> list[tuple[Point, Point]]:
    """(centre, offset) of each point."""
    lone = [(point, tuple(0 * x for x in point)) for point in design.points]
    return lone + [(c.center, offset) for c in design.clusters for offset in c.offsets]


def _scaled(space: Space, vector: Point) -> np.ndarray:
    return np.array(vector, dtype=float) / space.half
