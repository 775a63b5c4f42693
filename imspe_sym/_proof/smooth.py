"""The IMSPE on a box, for kernels without a kink, in a form in which nothing large cancels.

The process is the trend plus Σ ξ_a·φ_a, for orthonormal functions φ that are nearly the kernel's
eigenfunctions. T holds the means of their products. Of the n functionals' matrix, n rows are
chosen as pivots, and A is the other rows over them. Each other function, less its interpolant in
the pivots, vanishes on the design. These G = [−Aᵀ; I] span all that do, and the IMSPE is
tr((GᵀG)⁻¹·GᵀTG), where the trend's rows have no length.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from .._model.enclosure import Enclosure
from .._model.errors import InputError
from .._model.model import Factor, Model, trend_powers
from .._model.precision import working_precision
from .._numeric.arithmetic import to_array, to_matrix
from .basis import eigenvectors, largest_products, products_gram, without_trend
from .charts import Chart
from .expansion import Expansion
from .groups import Chain, Group, Lone, Pair, Triple
from .rounding import float_above
from .taylor import Constant, Taylor, float_inverse, geometric_sum, padded

_MOST_FUNCTIONS = 1000
# Only this many are turned into eigenfunctions after centring: the rest are never pivots.
_TURNED = 40
# A bound that is given only some of the points looks at this many functions beyond the design's.
_SPARE = 6


class Smooth:
    """The process without the functions whose mean square is below `smallest`."""

    def __init__(self, model: Model, factors: Sequence[Factor], size: int, smallest: float) -> None:
        self._size, degree = size, model.trend or 0
        self.expansions = [Expansion(factor, degree, smallest) for factor in factors]
        powers = trend_powers(model.trend, len(factors))
        self._trend = len(powers)
        self._indices = self._chosen(smallest)
        self._rows = np.array([*powers, *(np.array(self._indices) + degree + 1)]).T

        bases = [expansion.basis for expansion in self.expansions]
        with working_precision(256):
            trend, mixed, functions = products_gram(bases, self._indices, powers)
            centred, fits = without_trend(trend, mixed, functions)
            gram = to_array(centred)
            turn = eigenvectors(to_matrix(gram[:_TURNED, :_TURNED]))
            for _ in range(2):
                gram[:_TURNED] = to_array(turn * to_matrix(gram[:_TURNED]))
                gram = gram.T
            self._fits, self._turn = (Constant.of_balls(to_array(x)) for x in (fits, turn))
            self._rest = float_above(1 - functions.trace())
            noise = Enclosure()(model.nugget).sqrt()
            self._noise = None if model.nugget == 0 else Constant.of_balls(np.eye(size) * noise)
            blocks = np.zeros((self._trend + len(gram),) * 2, dtype=object)
            blocks[: self._trend, : self._trend], blocks[self._trend :, self._trend :] = trend, gram
            self._gram = Constant.of_balls(blocks)

    def _chosen(self, smallest: float) -> list[tuple[int, ...]]:
        sizes = [np.minimum.accumulate(e.basis.sizes[: e.kept]) for e in self.expansions]
        indices: list[tuple[int, ...]] = []
        for index in largest_products(sizes):
            if math.prod(s[a] for s, a in zip(sizes, index, strict=True)) < smallest:
                break
            indices.append(index)
            if len(indices) > _MOST_FUNCTIONS:
                raise InputError(
                    "θ is too large for a proof at this tolerance: the process needs more than "
                    f"{_MOST_FUNCTIONS} basis functions."
                )
        return indices

    def imspe(
        self, chart: Chart, low: np.ndarray, high: np.ndarray, order: int, whole: bool = False
    ) -> Taylor:
        """The shortened process's IMSPE, which is the lower; or, if `whole`, the model's own."""
        parts = [
            self._observed(group, low[:, span], high[:, span], order, whole).embedded(
                low.shape[1], span.start
            )
            for group, span in zip(chart.groups, chart.spans, strict=True)
        ]
        values = Taylor.block([parts])
        gram = self._whole_gram if whole else self._gram
        if self._noise is not None:
            values = Taylor.block([[values], [values.constant(self._noise)]])
            gram = Constant(*(np.pad(x, (0, self._size)) for x in gram))
        allowed = np.arange(values.shape[0]) != (len(self._gram.middle) if whole else -1)
        pivots = _pivots(values.centre * allowed[:, None], self._trend)
        others = (values @ values.rows(pivots).inverse()).without_rows(pivots)

        # The pivots are observed with errors Aᵀξ. First use them as if they had none.
        weighted = others.premultiplied(gram)
        errors, mixed = others.T @ others, weighted.rows(pivots)
        of_pivots = gram.at(pivots[:, :, None], pivots[:, None, :])
        spread = errors.premultiplied(of_pivots)
        diagonal = values.constant(Constant(*(x.diagonal()[:, None] for x in gram)))
        total = diagonal.without_rows(pivots).premultiplied(Constant.exact(np.ones(len(allowed))))
        total += (spread - mixed * 2).trace()
        if self._trend == self._size:
            return total
        # Then take off what regression on the pivots that are not trend terms still gains.
        own = slice(self._trend, None)
        cross = errors[own, :] @ mixed[:, own]
        gain = others[:, own].T @ weighted[:, own] - cross - cross.T
        gain += errors[own, :] @ spread[:, own]
        return total - (errors[own, own] + np.eye(gain.shape[0])).inverse().dot(gain)

    def given(
        self, group: Group, low: np.ndarray, high: np.ndarray, order: int, target: float
    ) -> tuple[Taylor, np.ndarray] | None:
        """A function f and a cap: no design that holds this group is below min(f, cap).

        The j other points remove at most the j largest eigenvalues of the pencil (GᵀTG, GᵀG).
        If GᵀTG − μ·GᵀG is positive definite on j combinations, the other eigenvalues are at least
        min(μ, those of its Schur complement plus μ). The cap is NaN where no μ could serve.
        """
        free, count = self._size - group.size, min(self._size + _SPARE, len(self._gram.middle))
        if group.size < self._trend or count <= self._size:
            return None
        values = self._observed(group, low, high, order, False)[:count, :]
        pivots = _pivots(values.centre, self._trend)
        is_pivot = (np.arange(count)[:, None] == pivots[:, None, :]).any(axis=2)
        rest = np.argsort(is_pivot, axis=1, kind="stable")[:, : count - group.size]
        others = values.rows(rest) @ values.rows(pivots).inverse()
        chosen = Constant.exact(np.eye(count)[pivots].swapaxes(1, 2))
        vanishing = -others.T.premultiplied(chosen) + np.eye(count)[rest].swapaxes(1, 2)

        gram, own = self._gram.at(slice(count), slice(count)), slice(self._trend, None)
        sizes, turn = _pencil(vanishing.centre, gram.middle, self._trend)
        last, following = sizes[:, free - 1], sizes[:, free]
        level = np.minimum(1.01 * target, np.sqrt(last * following))
        level = np.where(last > 1.5 * target, 1.01 * target, level)
        scales = 1 / np.sqrt(abs(sizes - level[:, None]) + 1e-3 * level[:, None])
        vanishing = vanishing.postmultiplied(Constant.exact(turn))
        lengths = vanishing[own, :].T @ vanishing[own, :]
        shifted = vanishing.T @ vanishing.premultiplied(gram) - lengths * level[:, None, None]

        head, tail = slice(free), slice(free, None)
        top, side = shifted[head, head], shifted[head, tail]
        complement = shifted[tail, tail] - side.T @ (top.inverse() @ side)
        total = lengths.inverse()[tail, tail].dot(complement)
        total += total.constant(level[:, None, None]) * (count - self._size)
        cap = np.where(_is_positive(-complement, scales[:, tail]), np.inf, level)
        cap = np.where(_is_positive(top, scales[:, head]), cap, -np.inf)
        return total, np.where((last > 1.5 * target) | (last > 1.5 * following), cap, np.nan)

    def _observed(
        self, group: Group, low: np.ndarray, high: np.ndarray, order: int, whole: bool
    ) -> Taylor:
        """One row for each function, one column for each of the group's functionals."""
        assert isinstance(group, Lone | Chain | Pair | Triple)
        matrices = group.matrices(Taylor.variables(low, high, order))
        tables = [
            expansion.apply(matrix, group.size if k else 1)
            for k, (expansion, matrix) in enumerate(zip(self.expansions, matrices, strict=True))
        ]
        values = tables[0][self._rows[0], :]
        for table, rows in zip(tables[1:], self._rows[1:], strict=True):
            values = table[rows, :].stacked_product(values, group.size)
        trend, functions = values[: self._trend, :], values[self._trend :, :]
        if self._trend:
            functions -= trend.premultiplied(self._fits)
        rows = [trend, functions[:_TURNED, :].premultiplied(self._turn), functions[_TURNED:, :]]
        if whole:
            rows.append(values.constant(np.zeros(group.size)).widened(self._left_out(tables)))
        return Taylor.block([[row] for row in rows])

    def _left_out(self, tables: Sequence[Taylor]) -> np.ndarray:
        """A bound on the Euclidean length of a functional over all the functions left out.

        They enter the IMSPE as one more row, 0 ± this: by Cauchy and Schwarz, every sum over them
        is then within the ball that the arithmetic gives for that row.
        """
        squares = np.ones(len(tables[0].radius))
        for k, (table, expansion) in enumerate(zip(tables, self.expansions, strict=True)):
            lengths = table.norm.sum(axis=2)[:, expansion.degree + 1 :]
            squares = squares[..., None] * np.expand_dims(lengths**2, tuple(range(1, k + 1)))
        squares[(slice(None), *np.array(self._indices).T)] = 0
        return padded(np.sqrt(squares.reshape(len(squares), -1).sum(axis=1)))[:, None, None]

    @functools.cached_property
    def _whole_gram(self) -> Constant:
        middle, radius = (np.pad(x, (0, 1)) for x in self._gram)
        squares = np.append((self._gram.middle + self._gram.radius).diagonal(), self._rest)
        radius[-1] = radius[:, -1] = padded(np.sqrt(squares * self._rest))
        return Constant(middle, radius)

    def reach(self) -> tuple[float, ...]:
        """Half the distance, in each factor, within which points are described together."""
        lengths = [expansion.length for expansion in self.expansions]
        share = 0.35 if len(lengths) == 1 else min(0.35, 0.25 / min(lengths))
        # Short binary fractions, the same on every machine that resumes a proof.
        return tuple(float(np.float16(min(1, share * length))) for length in lengths)


def _pivots(values: np.ndarray, forced: int) -> np.ndarray:
    """The first `forced` rows, then those that elimination finds largest. Any choice is valid."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    boxes, chosen = np.arange(len(values)), []
    taken = np.zeros(values.shape[:2], dtype=bool)
    for step in range(values.shape[2]):
        sizes = np.where(taken, -1, np.nan_to_num((values**2).sum(axis=2)))
        row = np.full(len(values), step) if step < forced else sizes.argmax(axis=1)
        unit = values[boxes, row] / np.sqrt(sizes[boxes, row] + 1e-300)[:, None]
        values = values - (values @ unit[:, :, None]) * unit[:, None, :]
        taken[boxes, row] = True
        chosen.append(row)
    return np.array(chosen).T


def _pencil(vanishing: np.ndarray, gram: np.ndarray, trend: int) -> tuple[np.ndarray, np.ndarray]:
    """Approximate eigenvalues and eigenvectors of (GᵀTG, GᵀG), the largest first."""
    vanishing = np.clip(np.nan_to_num(vanishing), -1e50, 1e50)
    unit = float_inverse(np.linalg.qr(vanishing[:, trend:], mode="r"))
    orthonormal = np.clip(np.nan_to_num(vanishing @ unit), -1e50, 1e50)
    sizes, turn = np.linalg.eigh(orthonormal.swapaxes(1, 2) @ gram @ orthonormal)
    return np.maximum(sizes[:, ::-1], 1e-100), unit @ turn[:, :, ::-1]


def _is_positive(matrix: Taylor, scales: np.ndarray) -> np.ndarray:
    """Whether a symmetric matrix is positive definite all over each box."""
    scaled = matrix * scales[:, :, None] * scales[:, None, :]
    defect = (scaled - np.eye(matrix.shape[0])).norm
    return np.isfinite(geometric_sum(defect)).all(axis=(1, 2))
