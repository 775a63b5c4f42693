"""A design's own reflections, found from its matrix L.

A reflection swaps rows in pairs, perhaps with a change of sign, and leaves L as it is. In the basis
of sums and differences L then has an even and an odd block, and tr(L⁻¹R) needs only those two
blocks of R, whether or not R is symmetric too.

`_problem.symmetry` finds reflections from coordinates. That would miss those that L alone has: the
kernel sees only differences, so a design may be symmetric about any point, or for any symbol.
"""

from collections.abc import Sequence
from typing import Any

import sympy as sp

# A row of the new basis: (old row, weight) pairs.
Combination = list[tuple[int, sp.Rational]]
# Equal entries have equal numbers, opposite entries opposite ones, and zero has 0.
Pattern = Sequence[Sequence[int]]


def canonical(expr: Any) -> Any:
    """With mirror integrals written alike, and odd ones as 0, in an expression or a matrix."""
    nodes = [x for x in expr.atoms(sp.Expr) if hasattr(x, "simplest_image")]
    return expr.xreplace({node: node.simplest_image() for node in nodes})


def split(pattern: Pattern) -> list[list[Combination]]:
    """Bases in which a symmetric matrix falls into blocks: just one, if it does not."""
    groups = _connected(pattern)
    images = _reflection(pattern, {}) if len(groups) == 1 else None
    if images is None:
        return [[[(i, sp.S.One)] for i in group] for group in groups]
    return [
        [
            [(i, sp.S.One)] if i == j else [(i, sp.S.Half), (j, sp.S.Half * sign * parity)]
            for i, (j, sign) in sorted(images.items())
            if i < j or (i == j and sign == parity)
        ]
        for parity in (1, -1)
    ]


def _connected(pattern: Pattern) -> list[list[int]]:
    remaining, groups = list(range(len(pattern))), []
    while remaining:
        group = [remaining.pop(0)]
        for i in group:
            group += [j for j in remaining if pattern[i][j]]
            remaining = [j for j in remaining if not pattern[i][j]]
        groups.append(sorted(group))
    return groups


def _reflection(
    pattern: Pattern, images: dict[int, tuple[int, int]]
) -> dict[int, tuple[int, int]] | None:
    """Complete row → (image, sign) to a symmetry that moves some row, by trying each in turn."""
    free = [i for i in range(len(pattern)) if i not in images]
    if not free:
        return images if any(i != j for i, (j, _) in images.items()) else None
    # A row that is tied to a placed one has its sign fixed by it, which keeps the search short.
    i = next((i for i in free if any(pattern[i][k] for k in images)), free[0])
    for j in sorted(free, key=lambda j: j == i):
        if sorted(map(abs, pattern[i])) != sorted(map(abs, pattern[j])):
            continue
        for sign in (1, -1) if images else (1,):
            trial = images | {i: (j, sign), j: (i, sign)}
            is_kept = all(
                pattern[i][k] == sign * other * pattern[j][image]
                for k, (image, other) in trial.items()
            )
            if is_kept and (found := _reflection(pattern, trial)):
                return found
    return None
