"""Where the optimal design changes its phase, located by root-finding.

A *jump* is where two local minima have the same IMSPE. A *continuous* boundary is where the more
symmetric design loses its stability: its Hessian becomes singular, or a twin's h² term vanishes.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from flint import arb

from .._model.design import Design
from .._model.display import html_table, shown
from .._model.errors import InputError, PrecisionError
from .._model.limits import MAX_SEARCH_VARIABLES, whole_number
from .._model.model import Model
from .._model.numbers import exact
from .._model.precision import working_precision
from .._model.value import exact_value
from .._numeric.arithmetic import to_matrix
from .._search.arrangement import Arrangement
from .._search.clustering import recharted
from .._search.descent import Scored
from .._search.landscape import Landscape
from .._search.parallel import on_one_thread
from .._search.polish import Polished, prepared, refine, twins
from .._search.space import Space
from .classify import phase_of
from .diagram import are_alike, best_minima, positive_thetas, sweep

_PER_DECADE = 8
_BRANCH_DIGITS, _ROOT_DIGITS = 50, 20
# Relative distances in θ: brackets to try, and the neighbours that show what surrounds θ2 = θ1.
_BRACKETS, _BESIDE = (1e-3, 1e-5, 1e-7), sp.Rational(1, 10**4)


@dataclass(frozen=True)
class Boundary:
    """At `theta2` the phase changes from `below` to `above`; the design moves there or jumps."""

    theta2: float
    below: str
    above: str
    continuous: bool

    def _repr_html_(self) -> str:
        row = (self.theta2, self.below, self.above, "continuous" if self.continuous else "jump")
        return html_table([row], ("θ2", "below", "above", "kind"))


def boundaries(
    theta1: Any,
    theta2: Any,
    n: int = 4,
    *,
    seed: int = 0,
    progress: bool | None = None,
    **model_options: Any,
) -> list[Boundary]:
    """The phase boundaries in the range `theta2=(low, high)`, ascending, each to a float's digits.

    A phase that exists at θ2 = θ1 alone, like the square, has two boundaries at that value.

    >>> (boundary,) = boundaries("0.128", ("2e-4", "1e-3"))
    >>> f"{boundary.theta2:.11e}", boundary.below, boundary.above, boundary.continuous
    ('4.77504257201e-04', 'twin', 'rhombus', True)
    """
    first, *more = positive_thetas(theta1, "theta1")
    ends = positive_thetas(theta2, "theta2")
    if more or len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(
            f"Give one theta1, and theta2=(low, high) with low < high, not {shown(theta2)}."
        )
    n, seed = whole_number(n, "n", 1, MAX_SEARCH_VARIABLES // 2), whole_number(seed, "seed", 0)
    template = Model([first, ends[0]], **model_options)
    line = _Line(lambda theta: Space(template.replace(theta=[first, theta]), n, 2), phase_of, seed)
    near = [first * (1 - _BESIDE), first, first * (1 + _BESIDE)]
    inner = [x for x in _log_grid(*ends) if not near[0] < x < near[2]]
    grid = sorted({*ends, *inner, *(x for x in near if ends[0] <= x <= ends[1])})
    (row,) = sweep(template, n, [first], grid, 3, seed, 1, None, progress)
    found = []
    for a, b in itertools.pairwise(map(line.station, grid, row)):
        if a.phase != b.phase and first in (a.theta, b.theta):
            found.append(Boundary(float(first), a.phase, b.phase, _is_continuous(a.best, b.best)))
        else:
            found += on_one_thread(lambda a=a, b=b: list(line.between(a, b)))
    return found


def hickernell(kernel: Any = "gaussian") -> float:
    """The θ below which the best partner of a point fixed at the middle of [−1, 1] is its twin.

    >>> f"{hickernell():.15f}"
    '0.752540212115878'
    """
    line = _Line(
        lambda theta: Space(Model(theta, kernel), 2, 1, Design([0])),
        lambda design, _: "twin" if design.clusters else "apart",
        seed=0,
    )
    stations = (line.search(theta, [], 4) for theta in _log_grid(exact("0.01"), exact(100)))
    for a, b in itertools.pairwise(stations):
        for boundary in line.between(a, b):
            return boundary.theta2
    raise InputError(f"With the kernel {shown(kernel)} there is no such θ between 0.01 and 100.")


class _Station(NamedTuple):
    theta: sp.Expr
    best: Scored
    phase: str


class _LostBranch(Exception):
    pass


class _Line:
    """A family of searches along one parameter θ."""

    def __init__(
        self, space_at: Callable[[sp.Expr], Space], name: Callable[[Design, Model], str], seed: int
    ) -> None:
        self.space_at, self._name, self._seed = space_at, name, seed

    def phase(self, theta: sp.Expr, arrangement: Arrangement) -> str:
        space = self.space_at(theta)
        return self._name(space.design(arrangement), space.model)

    def station(self, theta: sp.Expr, best: Scored) -> _Station:
        return _Station(theta, best, self.phase(theta, best.arrangement))

    def search(self, theta: sp.Expr, near: Sequence[_Station], starts: int) -> _Station:
        warm = [station.best.arrangement for station in near]
        minima = best_minima(Landscape(self.space_at(theta)), warm, starts, (self._seed,))
        return self.station(theta, minima[0])

    def between(self, a: _Station, b: _Station, level: int = 0) -> Iterator[Boundary]:
        """Bisect, which also uncovers phases in between, and then solve for the boundary."""
        if a.phase == b.phase:
            return
        if b.theta > a.theta * (1 + _BRACKETS[level]):
            middle = self.search(exact(math.sqrt(a.theta) * math.sqrt(b.theta)), [a, b], 1)
            yield from self.between(a, middle, level)
            yield from self.between(middle, b, level)
        elif (root := self._instability(a, b) or self._instability(b, a)) is not None:
            yield Boundary(float(root), a.phase, b.phase, True)
        elif (root := self._crossing(a, b)) is not None:
            yield Boundary(float(root), a.phase, b.phase, False)
        elif level + 1 < len(_BRACKETS):
            yield from self.between(a, b, level + 1)
        else:
            raise PrecisionError(
                f"The boundary from {a.phase} to {b.phase} near θ = {float(a.theta):.6g} could not "
                "be located to full precision. Choose ranges on either side of it."
            )

    def _instability(self, stable: _Station, other: _Station) -> sp.Expr | None:
        branch = _Branch(self, stable)
        # Floats see a slight instability late, so the root may lie a little outside the bracket.
        width = other.theta - stable.theta
        inside, outside = stable.theta - 3 * width, other.theta + width
        try:
            before, after = branch.stability(inside), branch.stability(outside)
            k = next(k for k in range(len(before)) if before[k] > 0 > after[k])
            root = _secant(lambda theta: branch.stability(theta)[k], inside, outside)
            # If the other design still wins on the stable side, the optimum jumped earlier.
            theta = root - width / 100
            rival = self.search(theta, [other], 0).best.value
            return None if rival < float(branch.value(theta)) * (1 - 1e-12) else root
        except (_LostBranch, StopIteration):
            return None

    def _crossing(self, a: _Station, b: _Station) -> sp.Expr | None:
        first, second = _Branch(self, a), _Branch(self, b)
        try:
            return _secant(lambda theta: first.value(theta) - second.value(theta), a.theta, b.theta)
        except _LostBranch:
            return None


class _Branch:
    """A stationary design, followed in θ by Newton's method whether or not it stays a minimum."""

    def __init__(self, line: _Line, station: _Station) -> None:
        self._line, self._station = line, station
        self._state: Polished | None = None

    def value(self, theta: sp.Expr) -> sp.Expr:
        landscape, state = self._follow(theta)
        with working_precision(state.bits):
            return exact_value(landscape.enclose(state.arrangement, (), 0)[0])

    def stability(self, theta: sp.Expr) -> list[sp.Expr]:
        """What is positive at a minimum: the Hessian's determinant, and twins' h² terms."""
        landscape, state = self._follow(theta)
        gap = state.arrangement.structure.opening
        free, at_fixed = twins(landscape, state.arrangement)
        signs: list[arb] = []
        with working_precision(state.bits):
            if variables := (*state.free, *map(gap, at_fixed)):
                signs.append(to_matrix(landscape.enclose(state.arrangement, variables, 2)[2]).det())
            if free:
                signs += list(landscape.enclose(state.arrangement, tuple(map(gap, free)), 1)[1])
        return list(map(exact_value, signs))

    def _follow(self, theta: sp.Expr) -> tuple[Landscape, Polished]:
        if self._state is None:
            home = Landscape(self._line.space_at(self._station.theta))
            start = prepared(home, recharted(home.space, self._station.best.arrangement))
            self._state = refine(home, start, _BRANCH_DIGITS)
        landscape = Landscape(self._line.space_at(theta))
        state = refine(landscape, replace(self._state, converged=False), _BRANCH_DIGITS)
        if not state.converged or self._line.phase(theta, state.arrangement) != self._station.phase:
            raise _LostBranch
        self._state = state
        return landscape, state


def _secant(function: Callable[[sp.Expr], sp.Expr], a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """A root in or near the narrow interval from a to b."""
    middle, reach = (a + b) / 2, 3 * abs(b - a)
    at_a, at_b = function(a), function(b)
    for _ in range(30):
        if at_a == at_b:
            break
        c = exact(sp.Float(b - at_b * (b - a) / (at_b - at_a), 2 * _ROOT_DIGITS))
        if abs(c - middle) > reach:
            break
        if abs(c - b) < b / 10**_ROOT_DIGITS:
            return c
        a, at_a, b, at_b = b, at_b, c, function(c)
    raise _LostBranch


def _log_grid(low: sp.Expr, high: sp.Expr) -> list[sp.Expr]:
    count = math.ceil(_PER_DECADE * (math.log10(high) - math.log10(low))) + 2
    return list(map(exact, np.geomspace(float(low), float(high), count)[1:-1]))


def _is_continuous(a: Scored, b: Scored) -> bool:
    """Whether two designs at nearly the same θ are nearly one, or images under x1 ↔ x2."""
    first, second = a.arrangement.centers, b.arrangement.centers
    return are_alike(first, second) or are_alike(first, second[:, ::-1])
