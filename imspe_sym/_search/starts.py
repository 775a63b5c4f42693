"""The user's `start`, checked and turned into a search's terms."""

from collections import Counter

import numpy as np
import sympy as sp

from .._base.errors import InputError
from .._exact.enclosure import sign
from .._exact.numbers import point_text
from .._exact.polynomials import leading
from .._model.cluster import Cluster, Path, Point, member_at, paths_of, tables_of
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
        for center, path in held:
            matches = [m for m in listed if m == (center, path)] or [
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
    on_curves = {m: x for c in start.clusters if c.higher for m, x in _opened(space, c).items()}
    for center, path in listed:
        z, away = _scaled(space, space.centered(center)), _scaled(space, tuple(map(leading, path)))
        for other, other_z in placed:
            apart = tuple(a - b for a, b in zip(center, other, strict=True))
            if any(apart) and np.abs(_scaled(space, apart)).max() < _UNRESOLVED:
                size = max(map(abs, apart))
                z, away = other_z, _scaled(space, tuple(x / size for x in apart))
        if away.any():
            step = on_curves.get((center, path), _APART * away / np.abs(away).max())
            z = z + np.where(np.abs(z + step) > 1, -2 * step, step)
            while any(np.abs(z - other_z).max() < _UNRESOLVED for _, other_z in placed):
                z = z + np.where(np.abs(z + step) > 1, -3 * step, step)
        placed.append((center, z))
    return space.arrangement(
        np.array([z for _, z in placed[len(held) :]]).reshape(-1, space.dimension) * space.half
    )


def _members(design: Design) -> list[tuple[Point, Path]]:
    """(centre, path) of each point."""
    sites = zip(design.centers, design, strict=True)
    return [(center, path) for center, item in sites for path in paths_of(item)]


def _opened(space: Space, cluster: Cluster) -> dict[tuple[Point, Path], np.ndarray]:
    """The steps that keep a curve's members on it, except for those that floats would lose."""
    h = min(
        (_APART * half / abs(x)).evalf() ** (1 / n)
        for n, table in enumerate(tables_of(cluster), 1)
        for row in table
        for x, half in zip(row, space.half.tolist(), strict=True)
        if x != 0
    )
    origin = (sp.S.Zero,) * space.dimension
    steps = {path: _scaled(space, member_at(origin, path, h)) for path in paths_of(cluster)}
    return {(cluster.center, path): x for path, x in steps.items() if abs(x).max() > _UNRESOLVED}


def _scaled(space: Space, vector: Point) -> np.ndarray:
    return np.array(vector, dtype=float) / space.half
