"""The inner loop of `Taylor`: products of matrices of polynomials, and what they leave out.

Coefficients have the shape (boxes, rows, columns, monomials), and radii (boxes, rows, columns).
A product's terms above the order, and its rounding errors, go into its radius.
"""

import numpy as np

from ..._internals.in_numba import jit
from .rounding import EPSILON


@jit(fastmath={"reassoc", "contract"})
def _sizes(coefficients: np.ndarray, starts: np.ndarray, out: np.ndarray) -> None:
    """The sum of the absolute coefficients of each degree, for each entry of a matrix."""
    for i in range(coefficients.shape[0]):
        for j in range(coefficients.shape[1]):
            for degree in range(len(starts) - 1):
                total = 0.0
                for c in range(starts[degree], starts[degree + 1]):
                    total += abs(coefficients[i, j, np.uint64(c)])
                out[i, j, degree] = total


@jit(fastmath={"contract"})
def multiply(
    a: np.ndarray,
    a_radius: np.ndarray,
    b: np.ndarray,
    b_radius: np.ndarray,
    starts: np.ndarray,
    targets: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Stacks of (rows × inner) times (inner × columns) matrices.

    Monomials of degree d are starts[d]:starts[d + 1], and targets[p, q] is the product of two.
    """
    count, rows, inner, terms = a.shape
    columns, order = b.shape[2], len(starts) - 2
    product = np.zeros((count, rows, columns, terms))
    radius = np.empty((count, rows, columns))
    a_sizes, b_sizes = np.empty((rows, inner, order + 1)), np.empty((inner, columns, order + 1))
    # A monomial of this order has at most 2^order divisors.
    rounding = (inner * 2**order + 1) * EPSILON
    for n in range(count):
        _sizes(a[n], starts, a_sizes)
        _sizes(b[n], starts, b_sizes)
        for i in range(rows):
            for j in range(columns):
                error = 0.0
                for k in range(inner):
                    a_size = b_size = dropped = 0.0
                    for degree in range(order + 1):
                        dropped += a_sizes[i, k, degree] * b_size
                        b_size += b_sizes[k, j, order - degree]
                        a_size += a_sizes[i, k, degree]
                    error += dropped + rounding * a_size * b_size + a_size * b_radius[n, k, j]
                    error += a_radius[n, i, k] * (b_size + b_radius[n, k, j])
                    left, right = a[n, i, k, 0], b[n, k, j, 0]
                    product[n, i, j, 0] += left * right
                    for c in range(np.uint64(1), np.uint64(terms)):
                        product[n, i, j, c] += left * b[n, k, j, c] + right * a[n, i, k, c]
                    for degree in range(1, order):
                        end = np.uint64(starts[order - degree + 1])
                        for p in range(np.uint64(starts[degree]), np.uint64(starts[degree + 1])):
                            left = a[n, i, k, p]
                            if left != 0:
                                for q in range(np.uint64(1), end):
                                    product[n, i, j, targets[p, q]] += left * b[n, k, j, q]
                radius[n, i, j] = error
    return product, radius
