"""Going downhill with the clusters as they are: SciPy's bounded optimisers, then Newton steps."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
import scipy.optimize

from .arrangement import Arrangement
from .landscape import Landscape, Local
from .ties import Moves, Ties

Method = Literal["auto", "ccd", "newton"]

# SLSQP's dense quasi-Newton matrix needs the fewest evaluations, until its own cost takes over.
_MOST_SLSQP_VARIABLES = 80
# Keeps SLSQP's first step, which is the gradient itself, from reaching the bounds.
_FIRST_STEP = 0.1
# A direction's entries start within ±1 of their scale. One that reaches this bound is re-charted.
DIRECTION_BOUND = 4.0
_NEWTON_STEPS, _LONGEST_STEP, _CONVERGED_STEP = 60, 0.2, 1e-9
# Quasi-Newton steps can do with this error bound; their end point is evaluated again.
_ROUGH_ERROR = 1e-5
# Steps times variables: a large Hessian is dear, and the polish will take more steps anyway.
_NEWTON_BUDGET = 600
_CCD_CYCLES = 50


class Scored(NamedTuple):
    arrangement: Arrangement
    value: float


class _TooClose(Exception):
    pass


class Descent:
    """One descent, in variables scaled to the domain. It stops if two sites come within `watch`."""

    def __init__(
        self,
        landscape: Landscape,
        start: Scored,
        watch: float,
        report: Callable[[Scored], None],
        ties: Ties,
    ) -> None:
        self._landscape, self._watch, self._report = landscape, watch, report
        self._start = self.best = start
        structure = start.arrangement.structure
        self._variables = [p for p in landscape.space.variables(structure) if p not in ties]
        self._moves = Moves(self._variables, ties)
        self._scales = landscape.space.scales(structure, self._variables)
        self._bounds = np.array(
            [1.0 if structure.is_center(p) else DIRECTION_BOUND for p in self._variables]
        )

    def run(self, method: Method) -> bool:
        """Lower `best`. Returns whether the descent stopped early because sites came close."""
        if self._variables and self.best.value < math.inf:
            try:
                if method == "ccd":
                    self._cyclic_coordinates()
                elif method == "auto":
                    self._quasi_newton()
                self._newton()
            except _TooClose:
                return True
        return False

    def _position(self) -> np.ndarray:
        z = self.best.arrangement.values[self._variables] / self._scales
        return np.clip(z, -self._bounds, self._bounds)

    def _at(self, z: np.ndarray) -> Arrangement:
        return self._start.arrangement.moved(
            self._moves.variables, self._moves.spread(z * self._scales)
        )

    def _visit(self, z: np.ndarray, order: int, *rtol: float) -> Local:
        arrangement, moves = self._at(z), self._moves
        value, error, *derivatives = self._landscape.local(
            arrangement, moves.variables if order else (), order, *rtol
        )
        local = Local(value, error, *map(moves.total, derivatives))
        if local.value < self.best.value:
            self._accept(Scored(arrangement, local.value))
        return local

    def _accept(self, scored: Scored) -> None:
        self.best = scored
        self._report(scored)
        if self._landscape.space.distances(scored.arrangement).min() < self._watch:
            raise _TooClose

    def _logarithm(self, value: float) -> float:
        """Log IMSPE. A singular design gets a finite penalty, so that line searches back off."""
        return math.log(value / self._start.value) if value < math.inf else 10.0

    def _quasi_newton(self) -> None:
        def objective(z: np.ndarray) -> tuple[float, np.ndarray]:
            local = self._visit(z, 1, _ROUGH_ERROR)
            slope = local.gradient * self._scales / local.value
            return weight * self._logarithm(local.value), weight * slope

        weight, z = 1.0, self._position()
        weight = min(1.0, _FIRST_STEP / max(np.abs(objective(z)[1]).max(), 1e-300))
        if len(z) <= _MOST_SLSQP_VARIABLES:
            name, options = "SLSQP", {"maxiter": 200 + 20 * len(z), "ftol": 1e-10 * weight}
        else:
            name, options = "L-BFGS-B", {"maxiter": 2000, "maxcor": 30, "ftol": 1e-10, "gtol": 0}
        bounds = scipy.optimize.Bounds(-self._bounds, self._bounds)
        try:
            scipy.optimize.minimize(
                objective, z, jac=True, method=name, bounds=bounds, options=options
            )
        finally:
            arrangement = self.best.arrangement
            self.best = Scored(arrangement, self._landscape.value(arrangement))

    def _cyclic_coordinates(self) -> None:
        """The papers' method: minimise over one coordinate at a time, without derivatives."""

        def along(x: float, i: int) -> float:
            z = self._position()
            z[i] = x
            return self._logarithm(self._visit(z, 0).value)

        reach = self._bounds.copy()
        for _ in range(_CCD_CYCLES):
            before = self.best.value
            for i, bound in enumerate(self._bounds):
                x = self._position()[i]
                interval = max(x - reach[i], -bound), min(x + reach[i], bound)
                options = {"xatol": 1e-3 * reach[i]}
                scipy.optimize.minimize_scalar(along, bounds=interval, args=(i,), options=options)
                reach[i] = max(4 * abs(self._position()[i] - x), reach[i] / 4, 1e-7)
            if self.best.value > before * (1 - 1e-9):
                break

    def _newton(self) -> None:
        z, previous = self._position(), math.inf
        for _ in range(min(_NEWTON_STEPS, 3 + _NEWTON_BUDGET // len(z))):
            here = self._visit(z, 2)
            slope = here.gradient * self._scales / here.value
            free = (np.abs(z) < self._bounds * (1 - 1e-12)) | (slope * z > 0)
            curvature = here.hessian * np.outer(self._scales, self._scales) / here.value
            if not (free.any() and np.isfinite(curvature).all()):
                return
            step = np.zeros(len(z))
            step[free] = _downhill_step(slope[free], curvature[np.ix_(free, free)])
            length = np.abs(step).max()
            # Near the minimum the value cannot tell steps apart, but their length still falls.
            noise = here.error + 4e-16 * here.value
            for fraction in 0.25 ** np.arange(8):
                trial = np.clip(z + fraction * step, -self._bounds, self._bounds)
                value = self._visit(trial, 0).value
                if value < here.value - noise:
                    break
                if fraction == 1 and value <= here.value + noise and length < previous / 1.2:
                    self._accept(Scored(self._at(trial), value))
                    break
            else:
                return
            if length < _CONVERGED_STEP:
                return
            z, previous = trial, length


def _downhill_step(slope: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """Newton's step with every curvature made positive, and a push off any saddle."""
    rates, axes = np.linalg.eigh(curvature)
    floor = 1e-14 * np.abs(rates).max() + 1e-300
    along = -(axes.T @ slope) / np.maximum(np.abs(rates), floor)
    if rates[0] < -100 * floor:
        along[0] = math.copysign(max(abs(along[0]), _LONGEST_STEP / 4), along[0])
    step = axes @ along
    return step * min(1.0, _LONGEST_STEP / max(np.abs(step).max(), 1e-300))
