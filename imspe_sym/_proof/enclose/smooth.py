"""The IMSPE on a box, for kernels without a kink, in a form in which nothing large cancels.

The process is the trend plus Σ ξ_a·φ_a, for orthonormal functions φ that are nearly the kernel's
eigenfunctions. T holds the means of their products. Of the n functionals' matrix, n rows are
chosen as pivots, and A is the other rows over them. Each other function, less its interpolant in
the pivots, vanishes on the design. These G = [−Aᵀ; I] span all that do, and the IMSPE is
tr((GᵀG)⁻¹·GᵀTG), where the trend's rows have no length.
"""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..._base.caches import cached_property
from ..._base.errors import InputError, PrecisionError
from ..._base.precision import working_precision
from ..._exact.enclosure import Enclosure
from ..._model.model import Factor, Model, trend_powers
from ..._numeric.arithmetics.arrays import to_array, to_matrix
from ..arithmetic.rounding import float_above
from ..arithmetic.taylor import Constant, Taylor, float_inverse, orthonormaliser, padded
from ..cover.charts import Chart
from ..cover.groups import Chain, Group, Lone, Pair, Triple, spans
from .basis import eigenvectors, largest_products, products_gram, without_trend
from .expansion import Expansion

_MOST_FUNCTIONS = 1000
# Only this many are turned into eigenfunctions after centring: the rest are never pivots.
_TURNED = 40
_MILD_CANCELLATION = 10
# Each refinement keeps functions down to this share of the mean square that the last one kept.
_FINER, _MOST_REFINEMENTS = 1e-8, 4


class Smooth:
    """The process without the functions whose mean square is below `smallest`.

    `rest` bounds the sum of their mean squares.
    """

    def __init__(
        self, model: Model, factors: Sequence[Factor], size: int, smallest: float, target: float
    ) -> None:
        self._size, degree = size, model.trend or 0
        self._build_finer = functools.partial(
            Smooth, model, factors, size, smallest * _FINER, target
        )
        self.expansions = [Expansion(factor, degree, smallest, size) for factor in factors]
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
            self.rest = float_above(1 - functions.trace())
            noise = Enclosure()(model.nugget).sqrt()
            self._noise = None if model.nugget == 0 else Constant.of_balls(np.eye(size) * noise)
            blocks = np.zeros((self._trend + len(gram),) * 2, dtype=object)
            blocks[: self._trend, : self._trend], blocks[self._trend :, self._trend :] = trend, gram
            self._gram = Constant.of_balls(blocks)
            self.is_direct = float(centred.trace()) < _MILD_CANCELLATION * target
            self.trend_gram, self.leading_gram = trend, gram[:_TURNED, :_TURNED]

    def __len__(self) -> int:
        return len(self._indices)

    def refinements(self) -> Iterator["Smooth"]:
        """This process, then ones that leave out less and less, as far as the limits allow."""
        yield (process := self)
        for _ in range(_MOST_REFINEMENTS):
            if process._finer is None:
                return
            yield (process := process._finer)

    @cached_property
    def _finer(self) -> "Smooth | None":
        try:
            return self._build_finer()
        except (InputError, PrecisionError):
            return None

    def _chosen(self, smallest: float) -> list[tuple[int, ...]]:
        sizes = [e.basis.ceilings[: e.kept] for e in self.expansions]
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
        values = self.observed(chart.groups, low, high, order, whole)
        gram = self._whole_gram if whole else self._gram
        if self._noise is not None:
            values = Taylor.block([[values], [values.constant(self._noise)]])
            gram = Constant(*(np.pad(x, (0, self._size)) for x in gram))
        if self.is_direct:
            values = values.postmultiplied(Constant.exact(orthonormaliser(values.centre)))
            function = self._by_solving(values, gram)
            function.strain = np.linalg.norm(values.slopes, axis=(1, 2))
            return function
        return self._by_pivots(values, gram, len(self._gram.middle) if whole else -1)

    def _by_solving(self, values: Taylor, gram: Constant) -> Taylor:
        """tr T − tr(L⁻¹R), which gives the tighter enclosure where little cancels."""
        own, count = slice(self._trend, None), self._trend
        trend, functions = values[:count, :], values[own, :]
        left = functions.T @ functions
        right = functions.T @ functions.premultiplied(gram.at(own, own))
        sizes = values.constant(Constant(*(x.diagonal()[own, None] for x in gram)))
        total = sizes.premultiplied(Constant.exact(np.ones(sizes.shape[0])))
        if not count:
            return total - left.inverse().dot(right)
        inverse = Taylor.block(
            [[values.constant(np.zeros((count, count))), trend], [trend.T, left]]
        ).inverse()
        means = values.constant(gram.at(slice(count), slice(count)))
        # Centring makes this 0, but for the row of the functions left out.
        mixed = functions.premultiplied(gram.at(slice(count), own))
        total -= inverse[:count, own].dot(mixed) * 2
        return total - inverse[:count, :count].dot(means) - inverse[own, own].dot(right)

    def _by_pivots(self, values: Taylor, gram: Constant, no_pivot: int) -> Taylor:
        allowed = np.arange(values.shape[0]) != no_pivot
        pivots = _pivots(values.centre * allowed[:, None], self._trend)
        others = _over_pivots(values, pivots).without_rows(pivots)

        # The pivots are observed with errors Aᵀξ. First use them as if they had none.
        weighted = others.premultiplied(gram)
        errors, mixed = others.T @ others, weighted.rows(pivots)
        of_pivots = gram.at(pivots[:, :, None], pivots[:, None, :])
        weighted_errors = errors.premultiplied(of_pivots)
        diagonal = values.constant(Constant(*(x.diagonal()[:, None] for x in gram)))
        total = diagonal.without_rows(pivots).premultiplied(Constant.exact(np.ones(len(allowed))))
        total += (weighted_errors - mixed * 2).trace()
        if self._trend == self._size:
            return total
        # Then take off what regression on the pivots that are not trend terms still gains.
        own = slice(self._trend, None)
        cross = errors[own, :] @ mixed[:, own]
        gain = others[:, own].T @ weighted[:, own] - cross - cross.T
        gain += errors[own, :] @ weighted_errors[:, own]
        return total - (errors[own, own] + np.eye(gain.shape[0])).inverse().dot(gain)

    def observed(
        self, groups: Sequence[Group], low: np.ndarray, high: np.ndarray, order: int, whole: bool
    ) -> Taylor:
        """One row for each trend term and function, one column for each of the functionals."""
        parts = [
            self._of_group(group, low[:, span], high[:, span], order, whole).embedded(
                low.shape[1], span.start
            )
            for group, span in zip(groups, spans(groups), strict=True)
        ]
        return Taylor.block([parts])

    def _of_group(
        self, group: Group, low: np.ndarray, high: np.ndarray, order: int, whole: bool
    ) -> Taylor:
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

    @cached_property
    def _whole_gram(self) -> Constant:
        middle, radius = (np.pad(x, (0, 1)) for x in self._gram)
        squares = np.append((self._gram.middle + self._gram.radius).diagonal(), self.rest)
        radius[-1] = radius[:, -1] = padded(np.sqrt(squares * self.rest))
        return Constant(middle, radius)

    def reach(self) -> tuple[float, ...]:
        """Half the distance, in each factor, within which points are described together."""
        lengths = [expansion.length for expansion in self.expansions]
        share = 0.35
        if len(lengths) > 1 and self._size > 2:
            share = min(0.35, 0.25 / min(lengths))
        # Short binary fractions, the same on every machine that resumes a proof.
        return tuple(float(np.float16(min(1.125, share * length))) for length in lengths)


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


def _over_pivots(values: Taylor, pivots: np.ndarray) -> Taylor:
    """Dividing by the centre's pivots first lets the polynomials cancel, which radii cannot."""
    values = values.postmultiplied(Constant.exact(float_inverse(values.rows(pivots).centre)))
    return values @ values.rows(pivots).inverse()
