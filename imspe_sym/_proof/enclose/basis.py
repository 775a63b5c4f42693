"""Orthonormal functions of a kernel's Hilbert space, in the order of their mean squares.

With such functions φ, the process is Σ ξ_a·φ_a plus an independent rest. Leaving the rest out
can only lower an IMSPE, so any finite set of them gives a lower bound. Here they are combinations
of the kernel's translates k(· − z) at fixed nodes z, whose integrals are the entries of R.
"""

import functools
import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from ..._base.errors import PrecisionError
from ..._base.precision import working_precision
from ..._exact.enclosure import Enclosure
from ..._model.model import Factor
from ..._model.weighting.sampling import along_density
from ..._numeric.arithmetics.arrays import Balls, objects, to_array, to_matrix
from ..._problem.integrals import Quantity

_MOST_BITS = 1 << 15
# Bits that every result keeps, relative to the smallest function's mean square.
_KEPT_BITS = 80


class Basis(NamedTuple):
    """One factor's functions φ = weights · k(· − nodes). All arrays hold Arb balls.

    gram[a, b] is the mean of φ_a·φ_b, moments[p, a] that of (x − middle)^p·φ_a, and means[p]
    that of (x − middle)^p. `bits` is the precision at which to go on with them.
    """

    nodes: np.ndarray
    weights: np.ndarray
    gram: np.ndarray
    moments: np.ndarray
    means: np.ndarray
    bits: int

    @property
    def sizes(self) -> np.ndarray:
        """The mean squares, as floats."""
        return self.gram.diagonal().astype(float)

    @property
    def ceilings(self) -> np.ndarray:
        """The largest mean square from each function on. Floats do not sort the smallest ones."""
        return np.maximum.accumulate(self.sizes[::-1])[::-1]

    @property
    def rest(self) -> float:
        """About how much of the process's variance the functions leave out."""
        with working_precision(self.bits):
            return float(1 - self.gram.trace())


@functools.lru_cache(maxsize=64)
def basis(factor: Factor, count: int, degree: int) -> Basis:
    """`count` functions, with the moments that a trend of this degree needs."""
    bits = 192 + 4 * count
    while bits <= _MOST_BITS:
        with working_precision(bits):
            found = _basis(factor, 1 if factor.kernel.is_constant else count, degree, bits)
        if found:
            return found
        bits *= 2
    raise PrecisionError(
        f"With θ = {factor.theta}, the kernel is too flat for a bound within the limit on working "
        "precision, or it is not positive definite."
    )


def _basis(factor: Factor, count: int, degree: int, bits: int) -> Basis | None:
    places = (2 * np.arange(count) + 1) / count - 1
    if factor.kernel.is_even:
        places = np.sin(places * math.pi / 2)
    places = along_density(factor.weight, places)
    low, high = map(Enclosure(), (factor.low, factor.high))
    nodes = objects([(low + high + (high - low) * x) / 2 for x in places.tolist()])

    first, second = np.triu_indices(count)
    pairs = np.empty((2, count, count), dtype=object)
    quantities = (Quantity("correlation", (0, 0)), Quantity("pair", (0, 0)))
    values = Balls().run(factor, quantities, nodes[first], nodes[second])
    pairs[:, first, second] = pairs[:, second, first] = values
    root = _cholesky(pairs[0])
    if root is None:
        return None
    try:
        weights = root.inv()
    except ZeroDivisionError:
        return None
    gram = weights * to_matrix(pairs[1]) * weights.transpose()
    if not all(gram[a, a].rel_accuracy_bits() > _KEPT_BITS for a in range(count)):
        return None

    turn = eigenvectors(gram)
    weights, gram = turn * weights, turn * gram * turn.transpose()
    moments = tuple(Quantity("moment", (0,), power) for power in range(degree + 1))
    means = tuple(Quantity("mean", (0,), power) for power in range(2 * degree + 1))
    return Basis(
        nodes,
        to_array(weights),
        to_array(gram),
        to_array(to_matrix(Balls().run(factor, moments, nodes)) * weights.transpose()),
        Balls().run(factor, means, nodes[:1])[:, 0],
        bits,
    )


def _cholesky(matrix: np.ndarray) -> arb_mat | None:
    root = np.zeros(matrix.shape, dtype=object)
    for j in range(len(matrix)):
        column = matrix[j:, j] - root[j:, :j].dot(root[j, :j])
        if not column[0] > 0:
            return None
        root[j:, j] = column / column[0].sqrt()
    return to_matrix(root)


def eigenvectors(matrix: arb_mat) -> arb_mat:
    """An exactly orthogonal matrix whose rows are nearly the eigenvectors, the largest first."""
    entries = to_array(matrix)
    scale = max(x.abs_upper() for x in entries.diagonal()) or arb(1)
    _, vectors = np.linalg.eigh((entries / scale).astype(float))
    turn = arb_mat(vectors.T[::-1].tolist())
    size = len(vectors)
    one = to_matrix(np.eye(size, dtype=int))
    # Each Newton step squares the defect. (QQᵀ)^(−½)·Q is orthogonal, and within the defect of Q.
    for _ in range(8):
        defect = one - turn * turn.transpose()
        error = size * max(x.abs_upper() for x in defect.entries())
        if error < 2**20 * size**2 * (arb(1) / 3).rad():
            break
        turn = (turn + defect * turn / 2).mid()
    if not error < 0.25:
        raise PrecisionError("An eigenvector basis could not be made orthogonal.")
    return turn + arb_mat(size, size, [arb(0, 2 * error)] * size**2)


def largest_products(sizes: Sequence[np.ndarray]) -> Iterator[tuple[int, ...]]:
    """One index for each factor, in falling order of the product. Each list must be falling."""
    logs = [np.log(np.maximum(column, 1e-300)).tolist() for column in sizes]
    queue = [(0.0, (0,) * len(logs), 0)]
    while queue:
        cost, index, first = heapq.heappop(queue)
        yield index
        for k in range(first, len(logs)):
            if (a := index[k] + 1) < len(logs[k]):
                step = logs[k][a - 1] - logs[k][a]
                heapq.heappush(queue, (cost + step, (*index[:k], a, *index[k + 1 :]), k))


def products_gram(
    bases: Sequence[Basis], indices: Sequence[tuple[int, ...]], powers: Sequence[tuple[int, ...]]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The means of trend × trend, of trend × function and of function × function.

    A function is a product of one from each factor, and a term of the trend a monomial.
    """
    chosen = np.array(indices).T
    exponents = np.array(powers, dtype=int).reshape(len(powers), len(bases)).T
    per_factor = [
        (b.means[p[:, None] + p], b.moments[np.ix_(p, a)], b.gram[np.ix_(a, a)])
        for b, a, p in zip(bases, chosen, exponents, strict=True)
    ]
    trend, mixed, functions = (
        functools.reduce(np.multiply, parts) for parts in zip(*per_factor, strict=True)
    )
    return trend, mixed, functions


def without_trend(
    trend: np.ndarray, mixed: np.ndarray, functions: np.ndarray
) -> tuple[arb_mat, arb_mat]:
    """The Gram matrix of the functions less their best fits by the trend, and those fits."""
    if not len(trend):
        return to_matrix(functions), arb_mat(len(functions), 0)
    fits = to_matrix(trend).solve(to_matrix(mixed)).transpose()
    return to_matrix(functions) - fits * to_matrix(mixed), fits


def first_products(bases: Sequence[Basis], count: int) -> list[tuple[int, ...]]:
    """The indices of about the `count` largest products."""
    falling = [np.minimum.accumulate(b.sizes) for b in bases]
    return list(itertools.islice(largest_products(falling), count))
