"""The IMSPE and its derivatives at an arrangement, in the cheapest arithmetic that is accurate."""

import functools
import math
from typing import NamedTuple

import numpy as np
from flint import arb

from .._model.precision import bit_limit, working_precision
from .._numeric.arithmetic import Array
from .._numeric.ladder.combinations import Row, Term
from .._numeric.ladder.criterion import Criterion, Machine, Rows
from .._numeric.ladder.words import RUNGS, UNIT
from .._symbolic.observations import Orders
from .arrangement import Arrangement, Site, Structure
from .enclosures import Enclosures, as_balls
from .functionals import site_functionals, turning_factors_of
from .space import FixedRows, Space

# The error bound of a value. Its true error is far smaller, so values can be compared to 1e-13.
VALUE_ERROR = 1e-12
# Enough to rank designs, and for a Hessian that Newton's method uses.
ROUGH_ERROR = 1e-5
# Float64's bound is seldom below this, so it is not tried.
_FLOAT_ERROR = 2e-11
# Where four words have failed, fewer bits often need a second try.
_FIRST_BITS, _MOST_BITS = 512, 2**14
# Variables squared times factors. The derived Hessian takes about 40 bytes for each.
_MOST_HESSIAN_TERMS, _DIFFERENCE = 1.2e7, 2.0**-18
# A candidate that is harder to evaluate than this share of them is next to a site, and useless.
_EASY_SHARE = 0.8


class Local(NamedTuple):
    """The value, a bound on its error, and derivatives. A singular design has the value ∞."""

    value: float
    error: float
    gradient: np.ndarray
    hessian: np.ndarray


class Landscape:
    """Nothing that it returns depends on earlier calls, so a search is the same in any worker."""

    def __init__(self, space: Space) -> None:
        self.space, self.enclosures = space, Enclosures(space)
        self._known = [x for center in space.fixed_centers for x in center]
        self._criterion = functools.lru_cache(maxsize=64)(self._new_criterion)
        self._rows = functools.lru_cache(maxsize=64)(self._new_rows)

    def value(self, arrangement: Arrangement, rtol: float = VALUE_ERROR) -> float:
        return self.local(arrangement, (), 0, rtol).value

    def local(
        self,
        arrangement: Arrangement,
        variables: tuple[int, ...] = (),
        order: int = 0,
        rtol: float = VALUE_ERROR,
        lowest: int = 1,
    ) -> Local:
        """The value, within `rtol` before its rounding to a float, and `order` derivatives.

        Numbers of fewer than `lowest` words are not tried.
        """
        arrangement, places = _clusters_last(arrangement)
        if not (order and variables):
            return self._local(arrangement, (), 0, rtol, lowest)
        ascending, ranks = np.unique(places.take(variables), return_inverse=True)
        found = self._local(arrangement, tuple(ascending.tolist()), order, rtol, lowest)
        hessian = found.hessian.take(ranks, 0).take(ranks, 1) if order == 2 else found.hessian
        return Local(found.value, found.error, found.gradient[ranks], hessian)

    def _local(
        self,
        arrangement: Arrangement,
        variables: tuple[int, ...],
        order: int,
        rtol: float,
        lowest: int,
    ) -> Local:
        rows = self._rows(arrangement.structure, variables)
        machine = self._evaluated(arrangement, rows, rtol, lowest)
        if machine is None:
            return self._by_balls(arrangement, variables, order)
        value, error = machine.results[:2, 0].tolist()
        gradient = hessian = np.empty(0)
        if order == 2 and len(variables) ** 2 * self.space.dimension > _MOST_HESSIAN_TERMS:
            hessian = self._by_differences(machine, arrangement, variables)
        elif order == 2:
            rows = self._rows(arrangement.structure, variables, True)
            machine = self._loaded(arrangement, rows, machine.tape.words)
            machine.value.play()
            hessian = machine.hessian
        if order:
            machine.gradient.play()
            gradient = machine.results[2:, 0].take(variables)
        return Local(value, error + UNIT * value, gradient, hessian)

    def rung(self, arrangement: Arrangement, rtol: float = ROUGH_ERROR) -> int:
        """What a step costs here: 0 in float64, 1 in double-double, 2 if wider, 3 in Arb."""
        arrangement, _ = _clusters_last(arrangement)
        machine = self._evaluated(arrangement, self._rows(arrangement.structure, ()), rtol)
        return 3 if machine is None else min(machine.tape.words - 1, 2)

    def machine(self, arrangement: Arrangement, words: int) -> tuple[Machine, np.ndarray]:
        """Loaded with the arrangement, for a compiled descent; and each parameter's place in it."""
        arrangement, places = _clusters_last(arrangement)
        return self._loaded(arrangement, self._rows(arrangement.structure, ()), words), places

    def with_each(self, arrangement: Arrangement, candidates: np.ndarray) -> np.ndarray:
        """Roughly, the IMSPE with one more point at each candidate, at O(N²) each."""
        space, sites = self.space, _clusters_last(arrangement)[0].sites
        values = np.full(len(candidates), math.inf)
        grown = Arrangement.of([*sites, Site.lone(np.zeros(space.dimension))], space.fixed_sites)
        rows = self._rows(grown.structure, (), False, len(sites))
        for words in RUNGS if rows.observed >= len(space.powers) else ():
            machine = self._criterion(rows, words).machine(grown.values)
            point = machine.parameters[0, len(sites) * space.dimension :, 0][: space.dimension]
            for i in np.flatnonzero(values == math.inf).tolist():
                point[:] = candidates[i]
                machine.value.play()
                value, error = machine.results[:2, 0].tolist()
                if error <= ROUGH_ERROR * value:
                    values[i] = value
            if np.count_nonzero(values < math.inf) >= _EASY_SHARE * len(values):
                break
        return values

    def without_each(self, arrangement: Arrangement) -> np.ndarray:
        """Roughly, the IMSPE without each free lone point; ∞ for other sites or a lost trend.

        Leaving out row i adds Zᵢᵢ / Xᵢᵢ, where X = L⁻¹ and Z = X·R·X.
        """
        arrangement, places = _clusters_last(arrangement)
        structure, space = arrangement.structure, self.space
        values, rows = np.full(len(structure.kinds), math.inf), self._rows(structure, ())
        if machine := self._evaluated(arrangement, rows, ROUGH_ERROR):
            machine.weighing.play()
            z, negated_x = machine.weights[0, :, rows.fixed :, :, 0].diagonal(0, 1, 2).tolist()
            # Xᵢᵢ is one over the variance at the point without it, or 0 if the trend needs it.
            least = ROUGH_ERROR / (1 + float(space.model.nugget))
            for i, (site, _) in enumerate(rows.rows[rows.fixed : rows.observed]):
                is_lone = site >= space.fixed_sites and not structure.kinds[site].rank
                if is_lone and -negated_x[i] > least:
                    values[site] = machine.results[0, 0] - z[i] / negated_x[i]
        return values[places[:: space.dimension][: len(values)] // space.dimension]

    def _evaluated(
        self, arrangement: Arrangement, rows: Rows, rtol: float, lowest: int = 1
    ) -> Machine | None:
        """The lowest rung that meets `rtol`, with its value computed."""
        for words in RUNGS[max(lowest - 1, rtol < _FLOAT_ERROR) :]:
            machine = self._loaded(arrangement, rows, words)
            machine.value.play()
            value, error = machine.results[:2, 0].tolist()
            if error <= rtol * value and error < value:
                return machine
            if error == math.inf and words > 1 and self._has_collided(arrangement):
                break
        return None

    def _by_differences(
        self, machine: Machine, arrangement: Arrangement, variables: tuple[int, ...]
    ) -> np.ndarray:
        """The Hessian from gradients, to some 8 digits, in no more memory than one of them."""
        steps = _DIFFERENCE * self.space.scales(arrangement.structure, variables)
        parameters, chosen = machine.parameters[0, :, 0], np.array(variables)
        hessian = np.zeros((len(variables), len(variables)))
        for row, p, step in zip(hessian, variables, steps, strict=True):
            for side in (1, -1):
                parameters[p] = arrangement.values[p] + side * step
                machine.gradient_with_value.play()
                row += side / (2 * step) * machine.results[2:, 0][chosen]
            parameters[p] = arrangement.values[p]
        machine.value.play()
        return (hessian + hessian.T) / 2

    def _loaded(self, arrangement: Arrangement, rows: Rows, words: int) -> Machine:
        machine, known = self._criterion(rows, words).machine(), len(self._known)
        machine.parameters[0, known:-1, 0] = arrangement.values[known:]
        return machine

    def _new_criterion(self, rows: Rows, words: int) -> Criterion:
        return Criterion(rows, self.space.factors, self.space.model.nugget, words, self._known)

    def _new_rows(
        self,
        structure: Structure,
        variables: tuple[int, ...],
        with_hessian: bool = False,
        still: int | None = None,
    ) -> Rows:
        """The first `still` sites are factored once. By default those are the fixed ones."""
        space = self.space
        if still is None:
            moving = [*structure.clusters(), *map(structure.site_of, variables)]
            still = min([space.fixed_sites, *moving])
        openings = tuple(p for p in map(structure.opening, structure.clusters()) if p in variables)
        setting = space.powers, space.fixed_rows, turning_factors_of(space, structure)
        return _rows(structure, *setting, openings, still, variables if with_hessian else None)

    def _has_collided(self, arrangement: Arrangement) -> bool:
        return self.space.model.nugget == 0 and self.space.distances(arrangement).min() == 0

    def enclose(
        self, arrangement: Arrangement, variables: tuple[int, ...], order: int
    ) -> tuple[arb, Array, Array]:
        return self.enclosures.enclose(arrangement, variables, order)

    def _by_balls(self, arrangement: Arrangement, variables: tuple[int, ...], order: int) -> Local:
        count = len(variables)
        collided = self._has_collided(arrangement)
        bits = _FIRST_BITS
        while not collided and bits <= min(_MOST_BITS, bit_limit(self.space.n)):
            with working_precision(bits):
                try:
                    value, *derivatives = self.enclose(as_balls(arrangement), variables, order)
                except ZeroDivisionError:
                    value = arb.nan()
                if value.is_finite() and value.rel_accuracy_bits() >= 60:
                    if not 0 < float(value) < math.inf:
                        break
                    floats = [np.empty(0) if x is None else x.astype(float) for x in derivatives]
                    return Local(float(value), float(value) * 2**-52, *floats)
            bits *= 2
        return Local(math.inf, math.inf, np.zeros(count), np.zeros((count, count)))


def _clusters_last(arrangement: Arrangement) -> tuple[Arrangement, np.ndarray]:
    """So that one tape serves wherever the clusters stand. Also each parameter's new place."""
    structure, origins, places = _reordering(arrangement.structure)
    return Arrangement(structure, arrangement.values[origins]), places


@functools.lru_cache(maxsize=1024)
def _reordering(structure: Structure) -> tuple[Structure, np.ndarray, np.ndarray]:
    fixed = structure.fixed_sites
    sites = [*range(fixed)]
    sites += sorted(range(fixed, len(structure.kinds)), key=lambda site: structure.kinds[site].size)
    origins = [p for site in sites for p in structure.center(site)]
    for site in (site for site in sites if structure.kinds[site].rank):
        origins += *structure.directions(site), structure.opening(site)
    kinds = tuple(structure.kinds[site] for site in sites)
    return Structure(kinds, structure.dimension, fixed), np.array(origins), np.argsort(origins)


@functools.lru_cache(maxsize=256)
def _rows(
    structure: Structure,
    powers: tuple[Orders, ...],
    fixed_rows: FixedRows,
    turning_factors: tuple[tuple[int, ...], ...],
    openings: tuple[int, ...],
    still: int,
    curved: tuple[int, ...] | None,
) -> Rows:
    """They do not depend on θ, so a sweep over θ makes them once."""
    observed = [
        Row(site, tuple(Term(*key, constant) for key, constant in functional.items()))
        for site, factors in enumerate(turning_factors)
        for functional in site_functionals(structure, site, fixed_rows, factors, openings)
    ]
    parameters = structure.opening(len(structure.kinds) - 1) + 1
    return Rows(observed, powers, parameters, sum(r.site < still for r in observed), True, curved)
