"""1 − tr(L⁻¹R) in double-double, with a bound on its error.

L = M·D·Mᵀ is factored without pivoting, with the trend's rows last, and G ≈ M⁻¹. Scale G's rows by
|D|^−½. Then G·L·Gᵀ = S + E with S = diag(±1), and G·R·Gᵀ is positive semidefinite, because R is a
Gram matrix. So, whatever G is,

    |tr(L⁻¹R) − tr(S·G·R·Gᵀ)| ≤ η / (1 − η) · tr(G·R·Gᵀ)     for ‖E‖₂ ≤ η < 1.

The backward errors of the factorisation and of the triangular solve, and the radii of L, give
η = (4γ + ε)·‖|G|·σ‖², where σⱼ² = (|M|·|D|·|Mᵀ|)ⱼⱼ, ε bounds radiusᵢⱼ / (σᵢσⱼ), and γ bounds the
rounding of one dot product. The bound grows like the condition number, not like its square.
"""

import numpy as np

from .scalar import ROUNDING, Pair, compiled, inlined, multiply, multiply_add, negate, reciprocal


def triangle(size: int, trend_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the entries that `solve` takes, in its order."""
    rows, columns = np.tril_indices(size)
    return (rows + trend_rows) % size, (columns + trend_rows) % size


@inlined
def _at(i: int, j: int) -> int:
    return np.uint64(i * (i + 1) // 2 + j)


@inlined
def _get(array: np.ndarray, i: int, lane: int) -> Pair:
    return array[0, i, lane], array[1, i, lane]


@inlined
def _add_products(total: np.ndarray, t: int, x: np.ndarray, i: int, y: np.ndarray, j: int) -> None:
    for b in range(total.shape[2]):
        total[0, t, b], total[1, t, b] = multiply_add(
            _get(x, i, b), _get(y, j, b), _get(total, t, b)
        )


@inlined
def _copy(target: np.ndarray, t: int, source: np.ndarray, s: int, factor: float) -> None:
    for b in range(target.shape[2]):
        target[0, t, b], target[1, t, b] = factor * source[0, s, b], factor * source[1, s, b]


@compiled
def solve(
    left: np.ndarray, right: np.ndarray, n: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For triangles of shape (3, entries, designs): the values, their bounds, G and 1/D.

    A design that is singular at this precision gets an infinite bound.
    """
    designs = left.shape[2]
    minus_m, g = np.zeros((2, left.shape[1], designs)), np.zeros((2, left.shape[1], designs))
    pivots, row = np.empty((2, n, designs)), np.empty((2, n + 2, designs))
    value = np.zeros((2, 1, designs))
    sigma, rho = np.zeros((n, designs)), np.empty((n, designs))
    left_error, right_error = np.zeros(designs), np.zeros(designs)
    left_growth, right_growth, mass = np.zeros(designs), np.zeros(designs), np.zeros(designs)
    left_norm, right_norm, poison = np.empty(designs), np.empty(designs), np.zeros(designs)
    inverse_sigma, inverse_rho = np.empty((n, designs)), np.empty((n, designs))
    inner, form = np.uint64(n), np.uint64(n + 1)
    value[0] = 1.0

    for i in range(n):
        # Row i of M·D, then of M, and the pivot.
        for j in range(i + 1):
            _copy(row, j, left, _at(i, j), 1.0)
            for k in range(j):
                _add_products(row, j, row, k, minus_m, _at(j, k))
            ij = _at(i, j)
            if j < i:
                for b in range(designs):
                    m = multiply(_get(row, j, b), _get(pivots, j, b))
                    minus_m[0, ij, b], minus_m[1, ij, b] = negate(m)
                    sigma[i, b] += abs(m[0] * row[0, j, b])
        ii = _at(i, i)
        for b in range(designs):
            pivots[0, i, b], pivots[1, i, b] = reciprocal(_get(row, i, b))
        for b in range(designs):
            sigma[i, b] = np.sqrt(sigma[i, b] + abs(row[0, i, b]))
            rho[i, b] = np.sqrt(abs(right[0, ii, b]) + right[2, ii, b])
        for b in range(designs):
            inverse_sigma[i, b], inverse_rho[i, b] = 1.0 / sigma[i, b], 1.0 / rho[i, b]
            left_norm[b] = right_norm[b] = 0.0

        # Row i of G solves g·M = eᵢ.
        g[0, ii] = 1.0
        for j in range(i - 1, -1, -1):
            _copy(g, _at(i, j), minus_m, _at(i, j), 1.0)
            for k in range(j + 1, i):
                _add_products(g, _at(i, j), g, _at(i, k), minus_m, _at(k, j))

        # Half of g·R·gᵀ, from R's triangle.
        row[:, form] = 0.0
        for j in range(i + 1):
            ij = _at(i, j)
            _copy(row, j, right, _at(j, j), 0.5)
            row[:, inner] = 0.0
            _add_products(row, inner, row, j, g, ij)
            for k in range(j):
                _add_products(row, inner, right, _at(j, k), g, _at(i, k))
            _add_products(row, form, row, inner, g, ij)
            for b in range(designs):
                left_norm[b] += abs(g[0, ij, b]) * sigma[j, b]
                right_norm[b] += abs(g[0, ij, b]) * rho[j, b]
            for b in range(designs):
                of_left = left[2, ij, b] * inverse_sigma[i, b] * inverse_sigma[j, b]
                of_right = right[2, ij, b] * inverse_rho[i, b] * inverse_rho[j, b]
                left_error[b], right_error[b] = (
                    max(left_error[b], of_left),
                    max(right_error[b], of_right),
                )
                poison[b] += 0.0 * (of_left + of_right)  # max() would drop a NaN.
        _copy(row, inner, row, form, -2.0)
        _add_products(value, 0, row, inner, pivots, i)
        for b in range(designs):
            weight = abs(pivots[0, i, b])
            left_growth[b] += weight * left_norm[b] ** 2
            right_growth[b] += weight * right_norm[b] ** 2
            mass[b] += weight * abs(row[0, inner, b])

    gamma = 2 * (n + 4) * ROUNDING
    result, bound = np.empty(designs), np.empty(designs)
    for b in range(designs):
        eta = (4 * gamma + left_error[b]) * left_growth[b]
        from_right = (3 * gamma + right_error[b]) * right_growth[b]
        # The factor 2 covers 1/(1 − η), and the rounding of all the radii.
        error = 2 * (eta * (mass[b] + from_right) + from_right + gamma * (1 + mass[b]))
        result[b] = value[0, 0, b]
        is_sound = eta < 0.25 and error + poison[b] + abs(result[b]) < np.inf
        bound[b] = error + abs(value[1, 0, b]) if is_sound else np.inf
    return result, bound, g, pivots
