"""The limit matrices of an exact design, with any extra rows, as arrays."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp
from flint import ctx

from ..._base.errors import InputError
from ..._base.limits import MAX_TABLE_ENTRIES
from ..._base.memory import require_memory
from ..._base.precision import digits_in
from ..._base.progress import Progress
from ..._model.design import Point
from ..._problem.observations import Orders
from ..._problem.problem import Problem, exact_ranks
from ..._symbolic.entries import noise_entries
from ..arithmetics.arrays import Arithmetic, Array
from ..arithmetics.stepwise import StepwiseBalls
from .assembly import Assembly, Sites, assembly, trend_layout

# A site, and a combination of derivatives there.
Row = tuple[int, Mapping[Orders, sp.Expr]]

_MOST_CACHED_ENTRIES = 2**17
# A ball's bytes apart from its digits, and how many are held at once for an entry of L.
_BALL_BYTES = 96
_BALLS_AN_ENTRY = 6


class System:
    """`extra_rows` follow the rows of L and R, and may use `extra_sites` after the design's.

    With `inside`, an extra site on the boundary counts as just inside, to pick a kink's side.
    """

    def __init__(
        self,
        problem: Problem,
        extra_rows: Sequence[Row] = (),
        extra_sites: Sequence[Point] = (),
        only_left: bool = False,
        inside: bool = False,
    ) -> None:
        problem.require_numbers()
        problem.require_limit()
        self.problem = problem
        self.size = len(problem.powers) + len(problem.informative)
        rows = [*problem.rows, *extra_rows]
        layout = tuple(tuple((site, orders) for orders in terms) for site, terms in rows)
        layout = trend_layout(problem.powers) + layout
        derivatives = {derivative for row in layout for derivative in row}
        width = len({derivative for row in layout[: self.size] for derivative in row})
        tables = len(set(zip(*(orders for _, orders in derivatives), strict=True)))
        require_room(len(derivatives), width, tables)
        self._entries = len(derivatives) * width
        make = assembly if self._entries * tables <= _MOST_CACHED_ENTRIES else Assembly
        self._assembly = make(layout, self.size, only_left)
        coefficients = [c for _, terms in rows for c in terms.values()]
        is_plain = all(len(terms) == 1 for _, terms in rows) and all(c == 1 for c in coefficients)
        self._coefficients = (
            None if is_plain else [*[sp.S.One] * len(problem.powers), *coefficients, sp.S.Zero]
        )
        self._columns = list(zip(*problem.sites, *extra_sites, strict=True))
        self._ranks = np.array(problem.ranks)
        if extra_sites:
            ends = zip(self._columns, problem.factors, strict=True)
            self._ranks = 2 * np.array([exact_ranks([*x, f.low, f.high]) for x, f in ends])
        if extra_sites and inside:
            extra, low, high = np.split(self._ranks[:, len(problem.sites) :], [-2, -1], axis=1)
            extra += (extra == low).astype(int) - (extra == high)
        self._noise = noise_entries(problem)

    def balls(self, progress: Progress) -> StepwiseBalls:
        """The arithmetic for one pass at the working precision, if that fits in memory."""
        _require_memory(self._entries, 0, ctx.prec)
        problem = self.problem
        return StepwiseBalls(progress, len(problem.factors), not leans_on_trend(problem))

    def matrices(self, arithmetic: Arithmetic) -> list[Array]:
        coordinates = [arithmetic.numbers(column) for column in self._columns]
        coefficients = (
            None if self._coefficients is None else arithmetic.numbers(self._coefficients)
        )
        matrices = self._assembly.matrices(
            arithmetic, self.problem.factors, Sites(coordinates, self._ranks), coefficients
        )
        noise = arithmetic.numbers(list(self._noise.values()))
        for place, value in zip(self._noise, noise, strict=True):
            matrices[0][place] += value
        return matrices


def leans_on_trend(problem: Problem) -> bool:
    """Whether the trend alone sees some factor, so that V may be singular though L is not."""
    return bool(problem.model.trend) and any(f.kernel.is_constant for f in problem.factors)


def require_room(rows: int, columns: int, tables: int) -> None:
    """Refuse matrices between this many derivatives, before their tables of indices are made.

    Factors share a table unless the derivatives or the trend tell them apart.
    """
    if rows * columns * tables > MAX_TABLE_ENTRIES:
        raise InputError(
            f"This needs {rows:,} × {columns:,} derivatives of the kernel in each of {tables} "
            f"factors, and the limit is {MAX_TABLE_ENTRIES:,} in all. Use fewer points or factors, "
            "or design.at(h) for clusters at a finite separation."
        )
    _require_memory(rows * columns, 8 * rows * columns * tables, 128)


def _require_memory(entries: int, other_bytes: int, bits: int) -> None:
    require_memory(
        entries * _BALLS_AN_ENTRY * (_BALL_BYTES + bits // 8) + other_bytes,
        f"Working on {entries:,} entries at {digits_in(bits)} digits",
        "Use fewer points, or ask for fewer digits.",
    )
