"""The covariances of local roughness in the limit h → 0.

They come from the kernel's first odd power of the distance, |x − y|^(2p + 1). Each function here
leaves out that power's coefficient.
"""

import itertools
from collections.abc import Iterator, Sequence

import sympy as sp

from .._exact.polynomials import (
    Polynomial,
    coefficient,
    difference,
    leading,
    lowest_power,
    product,
    relative_power,
    root_coefficient,
    total,
)
from .._model.cluster import Path
from .differences import Nodes, growth
from .observations import Observation


def between_differences(first: Nodes, second: Nodes, p: int) -> sp.Expr:
    """Of two divided differences in one factor, each brought to the size 1."""
    size, exponent = growth(first, p) + growth(second, p), 2 * p + 1
    if size.denominator > 1:
        return sp.S.Zero

    terms = []
    for (x, a, c), (y, b, d) in itertools.product(_weights(first), _weights(second)):
        if gap := difference(x, y):
            # The term starts so many powers of h below the sum, where the others cancel it.
            depth = lowest_power(a) + lowest_power(b) - exponent * lowest_power(gap) - int(size)
            series = map(relative_power, (gap, a, b), (exponent, -1, -1), [depth] * 3)
            lowest = c * d * abs(leading(gap)) ** exponent
            terms.append(lowest * coefficient(product(*series), depth))
    return sp.Add(*terms)


def _weights(nodes: Nodes) -> Iterator[tuple[Polynomial, Polynomial, sp.Expr]]:
    """Each node, the divisor of its value in a divided difference, and 1 / its leading term."""
    for x in nodes:
        gaps = [difference(x, y) for y in nodes if y is not x]
        yield x, product(*gaps), 1 / sp.Mul(*map(leading, gaps))


def between_radial(
    first: Observation, second: Observation, scales: Sequence[sp.Expr], p: int
) -> sp.Expr:
    """Of two observations of one cluster. Distances are multiplied by `scales`."""
    order = first.order + second.order
    if order.denominator > 1:
        return sp.S.Zero
    terms = []
    for (x, a), (y, b) in itertools.product(first.members(), second.members()):
        square = squared_length(tuple(map(difference, x, y)), scales)
        for n, weight in enumerate(product(a, b)):
            terms += [weight * root_coefficient(square, 2 * p + 1, int(order) - n)] * (weight != 0)
    return sp.Add(*terms)


def squared_length(path: Path, scales: Sequence[sp.Expr]) -> Polynomial:
    return total(*(product((s**2,), x, x) for s, x in zip(scales, path, strict=True) if s != 0))
