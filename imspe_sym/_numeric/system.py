"""The limit matrices of an exact design, with any extra rows, as arrays."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from .._model.design import Point
from .._symbolic.entries import noise_entries
from .._symbolic.observations import Orders
from .._symbolic.problem import Problem, exact_ranks
from .arithmetic import Arithmetic, Array
from .assembly import Sites, assembly, trend_layout

# A site, and a combination of derivatives there.
Row = tuple[int, Mapping[Orders, sp.Expr]]


class System:
    """`extra_rows` follow the rows of L and R, and may use `extra_sites` after the design's."""

    def __init__(
        self,
        problem: Problem,
        extra_rows: Sequence[Row] = (),
        extra_sites: Sequence[Point] = (),
        only_left: bool = False,
    ) -> None:
        problem.require_numbers()
        problem.require_limit()
        self.problem = problem
        self.size = len(problem.powers) + len(problem.informative)
        rows = [*((site, o.derivatives) for site, o in problem.informative), *extra_rows]
        layout = tuple(tuple((site, orders) for orders in terms) for site, terms in rows)
        self._assembly = assembly(trend_layout(problem.powers) + layout, self.size, only_left)
        coefficients = [c for _, terms in rows for c in terms.values()]
        is_plain = all(len(terms) == 1 for _, terms in rows) and all(c == 1 for c in coefficients)
        self._coefficients = (
            None if is_plain else [*[sp.S.One] * len(problem.powers), *coefficients, sp.S.Zero]
        )
        self._columns = list(zip(*problem.sites, *extra_sites, strict=True))
        self._ranks = np.array(
            list(map(exact_ranks, self._columns)) if extra_sites else problem.ranks
        )
        self._noise = noise_entries(problem)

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
