"""1 − tr(L⁻¹R) in double-double, with a bound on its error.

L = M·D·Mᵀ is factored without pivoting, with the trend's rows last, and G ≈ M⁻¹. Scale G's rows by
|D|^−½. Then G·L·Gᵀ = S + E with S = diag(±1), and G·R·Gᵀ is positive semidefinite, because R is a
Gram matrix. So, whatever G is,

    |tr(L⁻¹R) − tr(S·G·R·Gᵀ)| ≤ η / (1 − η) · tr(G·R·Gᵀ)     for ‖E‖₂ ≤ η < 1.

The backward errors of the factorisation and of the triangular solve, and the radii of L, give
η = (4γ + ε)·‖|G|·σ‖², where σⱼ² = (|M|·|D|·|Mᵀ|)ⱼⱼ, ε bounds radiusᵢⱼ / (σᵢσⱼ), and γ bounds the
rounding of one dot product. The bound grows like the condition number, not like its square.
"""

from typing import NamedTuple

import numpy as np

from .scalar import ROUNDING, compiled, fma, inlined, multiply_add, prefer_wide_vectors


class Solution(NamedTuple):
    """For each design: the value, its error bound, and the (high, low) parts of G and of 1/D."""

    values: np.ndarray
    bounds: np.ndarray
    factor: np.ndarray
    inverse_pivots: np.ndarray


def triangle(size: int, trend_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the entries that `solve` takes, in its order."""
    rows, columns = np.tril_indices(size)
    return (rows + trend_rows) % size, (columns + trend_rows) % size


def solve(triangles: np.ndarray, size: int) -> Solution:
    """`triangles` has the shape (3, 2·entries, designs): L's triangle, then R's. It is overwritten.

    A design that is singular at this precision gets an infinite bound.
    """
    entries, designs = triangles.shape[1] // 2, triangles.shape[2]
    work = np.zeros((2, 2 * entries + size + 2, designs))
    sums, norms = np.zeros((7, designs)), np.zeros((2, size, designs))
    _eliminate(triangles, work, size, sums, norms)
    _bound(triangles, work, size, sums, norms)
    return Solution(work[0, -1], sums[0], work[:, entries : 2 * entries], work[:, 2 * entries : -2])


@inlined
def _add_product(
    total: np.ndarray, t: int, x: np.ndarray, i: int, y: np.ndarray, j: int, scale: float
) -> None:
    """total[t] += scale·x[i]·y[j] in every design. The scale is a power of two."""
    for b in range(total.shape[2]):
        total[0, t, b], total[1, t, b] = multiply_add(
            (scale * x[0, i, b], scale * x[1, i, b]),
            (y[0, j, b], y[1, j, b]),
            (total[0, t, b], total[1, t, b]),
        )


@compiled
def _eliminate(
    given: np.ndarray, work: np.ndarray, n: int, sums: np.ndarray, norms: np.ndarray
) -> None:
    """Turn L into M·D, and fill `work` with M, G, 1/D and the value. sums[0] is tr(G·R·Gᵀ)."""
    prefer_wide_vectors()
    designs, g = work.shape[2], n * (n + 1) // 2
    right, pivot, inner, value = g, 2 * g, 2 * g + n, 2 * g + n + 1
    for i in range(n):
        row = i * (i + 1) // 2
        for j in range(i + 1):
            for k in range(j):
                _add_product(given, row + j, given, row + k, work, j * (j + 1) // 2 + k, -1.0)
            if j < i:
                _add_product(work, row + j, given, row + j, work, pivot + j, 1.0)
        for b in range(designs):
            high, low = given[0, row + i, b], given[1, row + i, b]
            guess = 1.0 / high
            work[0, pivot + i, b] = guess
            work[1, pivot + i, b] = guess * fma(-low, guess, fma(-high, guess, 1.0))
            work[0, row + i, b] = work[0, g + row + i, b] = 1.0
        # Row i of G solves g·M = eᵢ.
        for j in range(i - 1, -1, -1):
            for k in range(j + 1, i + 1):
                _add_product(work, g + row + j, work, g + row + k, work, k * (k + 1) // 2 + j, -1.0)
        for j in range(i + 1):
            for b in range(designs):
                norms[0, i, b] += abs(given[0, row + j, b] * work[0, row + j, b])
        # Half of g·R·gᵀ from R's triangle, in the place of the pivot, which has been used.
        for b in range(designs):
            given[0, row + i, b] = given[1, row + i, b] = 0.0
        for j in range(i + 1):
            for k in range(j + 1):
                entry = right + j * (j + 1) // 2 + k
                _add_product(work, inner, given, entry, work, g + row + k, 0.5 if k == j else 1.0)
            _add_product(given, row + i, work, inner, work, g + row + j, 1.0)
            for b in range(designs):
                work[0, inner, b] = work[1, inner, b] = 0.0
        _add_product(work, value, given, row + i, work, pivot + i, -2.0)
        for b in range(designs):
            sums[0, b] += 2 * abs(given[0, row + i, b] * work[0, pivot + i, b])
    for b in range(designs):
        work[0, value, b], work[1, value, b] = multiply_add(
            (1.0, 0.0), (1.0, 0.0), (work[0, value, b], work[1, value, b])
        )


@compiled
def _bound(
    given: np.ndarray, work: np.ndarray, n: int, sums: np.ndarray, norms: np.ndarray
) -> None:
    """Put the error bound in sums[0]. Side 0 is L, with σ in `norms`; side 1 is R, with √Rᵢᵢ."""
    designs, g = work.shape[2], n * (n + 1) // 2
    norm, poison, relative, growth = 1, 2, 3, 5
    for side in range(2):
        for i in range(n):
            row = i * (i + 1) // 2
            for b in range(designs):
                diagonal = abs(given[0, g + row + i, b]) + given[2, g + row + i, b]
                norms[side, i, b] = np.sqrt(diagonal if side else norms[0, i, b])
                sums[norm, b] = 0.0
            for j in range(i + 1):
                for b in range(designs):
                    error = given[2, side * g + row + j, b] / (
                        norms[side, i, b] * norms[side, j, b]
                    )
                    worst = sums[relative + side, b]
                    sums[relative + side, b] = error if error > worst else worst
                    sums[poison, b] += 0.0 * error  # The comparison would drop a NaN.
                    sums[norm, b] += abs(work[0, g + row + j, b]) * norms[side, j, b]
            for b in range(designs):
                sums[growth + side, b] += abs(work[0, 2 * g + i, b]) * sums[norm, b] * sums[norm, b]
    gamma, value = 2 * (n + 4) * ROUNDING, 2 * g + n + 1
    for b in range(designs):
        eta = (4 * gamma + sums[relative, b]) * sums[growth, b]
        from_right = (3 * gamma + sums[relative + 1, b]) * sums[growth + 1, b]
        # The factor 2 covers 1/(1 − η), and the rounding of all the radii.
        error = 2 * (eta * (sums[0, b] + from_right) + from_right + gamma * (1 + sums[0, b]))
        error += abs(work[1, value, b]) + sums[poison, b]
        sums[0, b] = error if eta < 0.25 and error < np.inf else np.inf
