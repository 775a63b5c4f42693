"""One factor's orthonormal functions as power series, applied to a group's matrices.

    φ(X) = Σₙ cₙ·(X − x₀·I)ⁿ

X is a group's matrix (points, points) on each box, and x₀ the nearest node of a table of the
coefficients cₙ, of the shape (functions, terms). Cauchy's estimate bounds the terms that are cut.
"""

import functools
import math

import numpy as np
from flint import arb

from ..._base.errors import InputError
from ..._base.precision import working_precision
from ..._exact.enclosure import Enclosure
from ..._model.kernels import THETA
from ..._model.model import Factor
from ..._numeric.arithmetics.arrays import objects, to_array, to_matrix
from ..arithmetic.rounding import float_above
from ..arithmetic.taylor import Constant, Taylor
from .basis import basis

_COUNTS = (8, 12, 16, 24, 32, 48, 64)
# The most terms of a series. A long chain, where the correlation is short, needs more: it spans
# several correlation lengths, and has one centre.
_TERMS, _LONG_TERMS = 60, 120
_LONG_CHAIN, _SHORT_LENGTH = 5, 0.9


class Expansion:
    """Rows: the monomials (x − middle)^p up to `degree`, the `kept` functions whose mean square
    is above `smallest`, and last the rest, as a ball around 0 that bounds its Euclidean length.

    The kernel has no kink, and x is scaled to [−1, 1]. A group has at most `chain` points.
    """

    def __init__(self, factor: Factor, degree: int, smallest: float, chain: int) -> None:
        bases = (basis(factor, count, degree) for count in _COUNTS)
        found = next((b for b in bases if b.rest < smallest), None)
        if found is None:
            raise InputError(
                f"θ = {factor.theta} is too large for a proof on this domain: the process needs "
                f"more than {_COUNTS[-1]} basis functions in one factor."
            )
        self.basis, self.degree = found, degree
        self.kept = max(1, int((found.ceilings > smallest).sum()))
        self._tolerance = smallest / 100
        with working_precision(found.bits):
            value = Enclosure({THETA: factor.theta})
            self._middle = value((factor.low + factor.high) / 2)
            self._half = value((factor.high - factor.low) / 2)
            self._scale = value(factor.kernel.scale)
            self._terms = [
                (value(c), power, value(linear), value(quadratic))
                for c, power, linear, quadratic in factor.kernel.terms
            ]
            at_zero = self._kernel_series(objects([arb(0)]), 2 * _LONG_TERMS)[0]
            # The squared length, over all functions, of the coefficient of δⁿ.
            lengths = [abs(at_zero[2 * n]) * math.comb(2 * n, n) for n in range(_LONG_TERMS)]
        # The distance over which the correlation falls to about 1/e.
        self.length = math.sqrt(2 / float(lengths[1]))
        is_long = chain >= _LONG_CHAIN and self.length < _SHORT_LENGTH
        self._most_terms = _LONG_TERMS if is_long else _TERMS
        self._lengths = lengths[: self._most_terms]
        self._spacing = 2.0 ** math.floor(math.log2(min(self.length, 1) / 8))
        self._table = functools.cache(self._new_table)
        self._cut = functools.cache(self._new_cut)

    def apply(self, matrix: Taylor, columns: int) -> Taylor:
        """Each row's function of the matrix: its first `columns` columns, listed row by row."""
        size = matrix.shape[0]
        diagonal = matrix.centre.diagonal(axis1=1, axis2=2)
        cells = np.rint((diagonal.min(axis=1) + diagonal.max(axis=1)) / (2 * self._spacing))
        cells = np.clip(cells, -1 / self._spacing, 1 / self._spacing)
        step = matrix - cells[:, None, None] * self._spacing * np.eye(size)
        levels = np.floor(4 * np.log2(step.norm.sum(axis=2).max(axis=1) + 1e-6)).astype(int) + 1
        count = max(self._cut(level)[0] for level in set(levels.tolist()))
        errors = np.array([self._cut(level)[1][count] for level in levels.tolist()])

        powers = [step.constant(np.eye(size)[:, :columns])]
        while len(powers) < count:
            powers.append(step @ powers[-1])
        stacked = Taylor.block([[power.reshape(1, size * columns)] for power in powers])
        distinct, which = np.unique(cells, return_inverse=True)
        tables = Constant(*np.swapaxes([self._table(cell) for cell in distinct.tolist()], 0, 1))
        chosen = tables.at(which, slice(None), slice(count))
        return stacked.premultiplied(chosen).widened(errors[:, None, None])

    def _new_table(self, cell: float) -> Constant:
        """The rows' coefficients of δⁿ, at x = cell·spacing + δ."""
        with working_precision(self.basis.bits):
            offset = self._half * (cell * self._spacing)
            translates = self._kernel_series(
                self._middle + offset - self.basis.nodes, self._most_terms
            )
            kept = to_array(to_matrix(self.basis.weights[: self.kept]) * to_matrix(translates))
            left = objects(self._lengths) - (kept * kept).sum(axis=0)
            rest = objects([arb(0, x.abs_upper().sqrt().upper()) for x in left])
            rows = [objects([arb(n == 0) for n in range(self._most_terms)])]
            for _ in range(self.degree):
                rows.append(_times_linear(rows[-1], offset, self._half))
            return Constant.of_balls([*rows, *kept, rest])

    def _kernel_series(self, distances: np.ndarray, count: int) -> np.ndarray:
        """For each distance d, the coefficients of δⁿ in k(d + half·δ)."""
        z, rate, total = distances * self._scale, self._half * self._scale, 0
        for coefficient, power, linear, quadratic in self._terms:
            slope, bend = -(z * (2 * quadratic) + linear) * rate, -2 * quadratic * rate * rate
            terms = [z * 0, np.exp(-(z * quadratic + linear) * z) * coefficient]
            for n in range(1, count):
                terms.append((terms[-1] * slope + terms[-2] * bend) / n)
            series = np.array(terms[1:]).T
            for _ in range(power):
                series = _times_linear(series, z[:, None], rate)
            total = series + total
        return np.asarray(total)

    def _new_cut(self, level: int) -> tuple[int, list[float]]:
        """For steps up to 2^(level/4): how many terms suffice, and what each count leaves out.

        By Cauchy's estimate the coefficient of δⁿ is no longer than M/ρⁿ, where M² is the largest
        value of k(δ − δ̄) on the circle |δ| = ρ.
        """
        with working_precision(64):
            reach = arb(2) ** (arb(level) / 4) * (1 + 2.0**-30)
            errors = [math.inf] * (self._most_terms + 1)
            for ratio in (1.5 * 2 ** (j / 2) for j in range(40)):
                z = 2 * ratio * reach * self._half * self._scale
                height = sum(
                    abs(c) * z**power * (abs(linear) * z + quadratic * z * z).exp()
                    for c, power, linear, quadratic in self._terms
                )
                rest = arb(height).sqrt() / (1 - 1 / arb(ratio))
                for count in range(self.degree + 2, self._most_terms + 1):
                    errors[count] = min(errors[count], float_above(rest / arb(ratio) ** count))
        enough = (count for count, error in enumerate(errors) if error < self._tolerance)
        return next(enough, self._most_terms), errors


def _times_linear(series: np.ndarray, constant: arb | np.ndarray, rate: arb) -> np.ndarray:
    """A series along the last axis, times (constant + rate·δ)."""
    product = series * constant
    product[..., 1:] += series[..., :-1] * rate
    return product
