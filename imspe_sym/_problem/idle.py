"""Idle factors have θ = 0. The process is constant along them, so only a trend can see them."""

from collections.abc import Sequence

import sympy as sp

from .._exact.notation import remembers
from .._model.cluster import Cluster, Path, Point
from .._model.design import Design, with_items
from .._model.model import Factor
from .._model.noise import Noises


def seen_part(point: Point, factors: Sequence[Factor]) -> Point:
    """With 0 in the idle factors."""
    pairs = zip(point, factors, strict=True)
    return tuple(sp.S.Zero if factor.kernel.is_constant else x for x, factor in pairs)


def seen_path(path: Path, factors: Sequence[Factor]) -> Path:
    """With no movement in the idle factors."""
    return tuple(() if f.kernel.is_constant else x for x, f in zip(path, factors, strict=True))


def flattened(design: Design, factors: Sequence[Factor], noises: Sequence[Noises]) -> Design:
    """The design without its spread in the idle factors. Sites that then coincide are joined."""
    idle = [factor.kernel.is_constant for factor in factors]

    def moved(point: Point) -> Point:
        triples = zip(point, idle, factors, strict=True)
        return tuple(factor.low if hidden else x for x, hidden, factor in triples)

    def flat(item: Point | Cluster, own: Noises) -> Point | Cluster:
        if all(own):
            return item
        if not isinstance(item, Cluster):
            return moved(item)
        # Members with noise may come to coincide, so they are numbered in the idle factors.
        offsets = [
            tuple(
                x + (i * hidden if noise else 0)
                for x, hidden in zip(seen_part(offset, factors), idle, strict=True)
            )
            for i, (offset, noise) in enumerate(zip(item.offsets, own, strict=True), 1)
        ]
        higher = ([seen_part(row, factors) for row in table] for table in item.higher)
        return Cluster(moved(item.center), offsets, *higher)

    return remembers(with_items(design, list(map(flat, design, noises))), design)
