"""What a `Taylor` function's quadratic part proves about it on its box.

    f(u) = centre + g·u + ½·uᵀ·H·u + rest,   for −1 ≤ uᵢ ≤ 1

g has the shape (boxes, variables), and H (boxes, variables, variables).
"""

import numpy as np

from .rounding import EPSILON
from .taylor import Taylor, padded

_SWEEPS = 12
# On this share of a box, n·share^(n − 1) ≤ 1 and n·(n − 1)·share^(n − 2) ≤ 2 for every n.
INNER_SHARE = 0.33


def quadratic_part(function: Taylor) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each box's slope and Hessian, and the norm of all that they and the centre leave out."""
    terms, coefficients = function.terms, function.coefficients[:, 0, 0]
    linear = slice(1, terms.count + 1)
    hessian = coefficients[:, terms.targets[linear, linear]] * (1 + np.eye(terms.count))
    rest = abs(coefficients[:, terms.starts[3] :]).sum(axis=1) + function.radius[:, 0, 0]
    return coefficients[:, linear], hessian, padded(rest)


def lowest(function: Taylor) -> np.ndarray:
    """A bound under the function on each box, or −∞.

    For any C and z, with E = H − CCᵀ:  g·u + ½uᵀHu ≥ (g + Cz)·u − ½|z|² + ½uᵀEu.
    So C and z are only chosen in floats: CCᵀ is H's positive part, and z = Cᵀu at the least u.
    """
    slope, hessian, rest = quadratic_part(function)
    centre, size = function.centre[:, 0, 0], slope.shape[1]
    usable = function.norm[:, 0, 0] < 1e100
    slope = np.where(usable[:, None], slope, 0)
    hessian = np.where(usable[:, None, None], hessian, 0)
    root = _positive_root(hessian)
    convex = root @ root.swapaxes(1, 2)

    least = np.zeros_like(slope)
    for _ in range(_SWEEPS):
        for i in range(size):
            pull = slope[:, i] + (convex[:, i] * least).sum(axis=1)
            least[:, i] = np.clip(least[:, i] - pull / (convex[:, i, i] + 1e-150), -1, 1)
    dual = least[:, None] @ root

    defect = hessian - convex
    loss = (
        abs(slope + (dual * root).sum(axis=2)).sum(axis=1)
        + (dual**2).sum(axis=(1, 2)) / 2
        + abs(defect).sum(axis=(1, 2)) / 2
        - np.maximum(defect.diagonal(axis1=1, axis2=2), 0).sum(axis=1) / 2
    )
    # Every term above is at most one of these, so they bound its rounding.
    sizes = abs(centre) + abs(slope).sum(axis=1) + abs(hessian).sum(axis=(1, 2)) + rest
    sizes += 2 * (abs(root).sum(axis=1) ** 2).sum(axis=1)
    bound = centre - loss - rest - (size**2 + 4 * size + 16) * EPSILON * sizes
    return np.where(usable, bound, -np.inf)


def is_convex_or_held(function: Taylor, sides: np.ndarray) -> bool:
    """Whether, on the inner share of its one box, the function is strictly convex in the variables
    whose side is 0, and falls toward the given side in each of the others."""
    slope, hessian, rest = (x[0] for x in quadratic_part(function))
    if not function.norm[0, 0, 0] < 1e100:
        return False
    held = sides != 0
    change = padded(INNER_SHARE * abs(hessian).sum(axis=1) + rest)
    if not (-sides * slope > change)[held].all():
        return False
    if held.all():
        return True
    # H − 2·rest must be positive definite: CCᵀ plus a matrix that is diagonally dominant.
    free = hessian[np.ix_(~held, ~held)]
    size = len(free)
    root = _positive_root(free[None] - 3 * rest * np.eye(size))[0]
    defect = free - root @ root.T
    rounding = (size + 2) * EPSILON * (abs(free) + abs(root) @ abs(root.T))
    beside = abs(defect - np.diag(defect.diagonal())) + rounding
    return bool((defect.diagonal() > padded(beside.sum(axis=1) + 2 * rest)).all())


def _positive_root(matrices: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrices)
    return vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
