"""Where a straight path in log θ crosses a phase boundary.

A *jump* is where two local minima have the same IMSPE. A *continuous* boundary is where the more
symmetric design loses its stability: its Hessian becomes singular, or a twin's h² term vanishes.
Either is the root of an equation in θ, and counts only if a search there finds nothing better.
"""

import copy
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.optimize

from .._search.explore.descent import Scored
from .._search.objective.landscape import Landscape
from .branch import Branch, LostBranch, followed
from .family import Family, LogTheta, Vertex, are_alike, is_lower

# Distances, in decades: the longest step between searches, the accuracy of a root, and the bracket
# that stands in for a root where no equation fits.
STEP, _ROOT_ERROR, _NARROWEST = 0.07, 1e-9, 1e-5
# A search sees a slight instability late: how late, and where to look for what comes of it.
_LATE, _PROBES = 3e-4, (1e-4, 1e-3, 1e-2)
# The difference in log IMSPE that stands for any larger one.
_DECISIVE = 0.1
# Relative to the design's size.
_SMALLEST_JUMP = 3e-3


class Equation(NamedTuple):
    """The designs on these sides have one IMSPE; or, with one side, its `stability[sign]` is 0."""

    sides: tuple[int, ...]
    sign: int = 0


class Crossing(NamedTuple):
    """The phases and designs before and after a boundary. Without an equation it is bracketed."""

    log_theta: LogTheta
    value: float
    phases: tuple[str, str]
    designs: tuple[Scored, Scored]
    continuous: bool
    equation: Equation | None

    def reversed(self) -> "Crossing":
        equation = self.equation and self.equation._replace(
            sides=tuple(1 - side for side in self.equation.sides)
        )
        return self._replace(
            phases=self.phases[::-1], designs=self.designs[::-1], equation=equation
        )

    def branches(self, family: Family) -> list[Branch]:
        assert self.equation
        landscape = family.landscape(self.log_theta)
        return [Branch(landscape, self.designs[side].arrangement) for side in self.equation.sides]


Path = list[Vertex | Crossing]


class Missed(Exception):
    """A vertex's search missed the best design. The argument is the better vertex."""


def walk(family: Family, a: Vertex, b: Vertex) -> Path:
    """The crossings between two vertices, and the vertices that were searched on the way."""
    length = math.dist(a.log_theta, b.log_theta)
    if length <= STEP:
        if a.phase == b.phase:
            return []
        if (path := _solved(family, a, b)) is not None:
            return path
        for vertex, other in ((a, b), (b, a)):
            minima = family.minima(vertex.log_theta, [other.minima])
            if is_lower(minima[0].value, vertex.value):
                raise Missed(family.vertex(vertex.log_theta, minima))
        if length < _NARROWEST:
            return [_bracketed(family, a, b)]
    starts = int(length > 2 * STEP and a.phase != b.phase)
    return _through(family, a, family.search(_along(a, b, 0.5), [a.minima, b.minima], starts), b)


def walk_all(family: Family, vertices: Sequence[Vertex]) -> Path:
    """The whole path through these vertices, each searched again if it missed the best design."""
    known, walked = list(vertices), list[Path]()
    while (i := len(walked)) < len(known) - 1:
        try:
            walked.append([known[i], *walk(family, known[i], known[i + 1])])
        except Missed as missed:
            i += missed.args[0].log_theta != known[i].log_theta
            known[i] = missed.args[0]
            del walked[max(i - 1, 0) :]
    return [*(node for path in walked for node in path), known[-1]]


def continued(
    family: Family, known: Crossing, guess: np.ndarray, reach: np.ndarray
) -> Crossing | None:
    """The corrector: the same boundary on the line from guess − reach to guess + reach."""
    if known.equation is None:
        return None
    branches = known.branches(family)
    residual = _residual(family, branches, known.equation)
    for fraction in (0.02, 0.15, 1):
        if log_theta := _root(residual, guess - fraction * reach, guess + fraction * reach):
            designs = list(known.designs)
            if not (found := _at_root(family, branches, log_theta)):
                break
            for side, scored in zip(known.equation.sides, found, strict=True):
                designs[side] = scored
                if family.vertex(log_theta, [scored]).phase != known.phases[side]:
                    return None
            if is_lower(
                family.minima(log_theta, [[d] for d in designs])[0].value,
                min(s.value for s in found),
            ):
                break
            before, after = designs
            return known._replace(
                log_theta=log_theta, value=found[0].value, designs=(before, after)
            )
    return None


def _through(family: Family, a: Vertex, middle: Vertex, b: Vertex) -> Path:
    while True:
        try:
            return [*walk(family, a, middle), middle, *walk(family, middle, b)]
        except Missed as missed:
            if missed.args[0].log_theta != middle.log_theta:
                raise
            middle = missed.args[0]


def _solved(family: Family, a: Vertex, b: Vertex) -> Path | None:
    ends, length = (a, b), math.dist(a.log_theta, b.log_theta)
    branches = [Branch(family.landscape(s.log_theta), s.minima[0].arrangement) for s in ends]
    attempts = [(Equation((side,), k), 0.0) for side in (0, 1) for k in _signs(branches[side])]
    attempts.append((Equation((0, 1)), 0.0))
    # An end that is on the root, or just past it, may have been given either phase.
    late = [(equation, _LATE / length) for equation, _ in attempts if length < _LATE]
    for equation, margin in [*attempts, *late]:
        used = [copy.copy(branches[side]) for side in equation.sides]
        own, other = ends[equation.sides[0]], ends[1 - equation.sides[0]]
        bracket = _along(own, other, -margin), _along(own, other, 1 + margin)
        log_theta = _root(_residual(family, used, equation), *map(np.array, bracket))
        if not log_theta or not (found := _at_root(family, used, log_theta)):
            continue
        phases = [family.vertex(log_theta, [scored]).phase for scored in found]
        if phases != [ends[side].phase for side in equation.sides]:
            continue
        rivals = family.minima(log_theta, [a.minima, b.minima])
        if is_lower(rivals[0].value, min(s.value for s in found)):
            if margin or min(math.dist(log_theta, s.log_theta) for s in ends) < length / 20:
                continue
            return _through(family, a, family.vertex(log_theta, rivals), b)
        if len(found) == 2:
            designs = found[0], found[1]
            return [
                Crossing(log_theta, found[0].value, (a.phase, b.phase), designs, False, equation)
            ]
        path = _past_instability(family, Vertex(log_theta, found, own.phase), other, equation.sign)
        return path if own is a else reverse(path)
    return None


def _past_instability(family: Family, root: Vertex, end: Vertex, sign: int) -> Path:
    """The crossing, and the path on to the end: what the design turns into may not last."""
    after, length = end, math.dist(root.log_theta, end.log_theta)
    for distance in (d for d in _PROBES if d < length / 2):
        probe = family.search(_along(root, end, distance / length), [end.minima, root.minima])
        if probe.phase != root.phase:
            after = probe
            break
    phases, designs = (root.phase, after.phase), (root.minima[0], after.minima[0])
    crossing = Crossing(root.log_theta, root.value, phases, designs, True, Equation((0,), sign))
    survivor = followed(family.landscape(root.log_theta), designs[1].arrangement)
    if survivor and not _are_near(family, root.log_theta, survivor, designs[0]):
        # The design jumps before any probe sees what the instability makes of it.
        crossing = crossing._replace(continuous=False, equation=None)
    if after.phase == end.phase:
        return [crossing]
    try:
        return [crossing, after, *walk(family, after, end)]
    except Missed as missed:
        if missed.args[0].log_theta == end.log_theta:
            raise
        return [crossing._replace(phases=(root.phase, end.phase))]


def reverse(path: Path) -> Path:
    return [node.reversed() if isinstance(node, Crossing) else node for node in path[::-1]]


def _bracketed(family: Family, a: Vertex, b: Vertex) -> Crossing:
    designs = a.minima[0], b.minima[0]
    log_theta, phases = _along(a, b, 0.5), (a.phase, b.phase)
    return Crossing(
        log_theta, a.value, phases, designs, _are_near(family, log_theta, *designs), None
    )


def _are_near(family: Family, log_theta: LogTheta, *designs: Scored) -> bool:
    """A cluster counts as its members, so it resembles points that are about to form it."""
    first, second = (
        np.repeat(a.centers, [kind.size for kind in a.structure.kinds], axis=0) for a, _ in designs
    )
    return are_alike(family.landscape(log_theta).space, first, second)


def _residual(
    family: Family, branches: Sequence[Branch], equation: Equation
) -> Callable[[LogTheta], float]:
    def stability(log_theta: LogTheta) -> float:
        landscape = family.landscape(log_theta)
        branches[0].follow(landscape)
        return branches[0].stability(landscape)[equation.sign]

    def advantage(log_theta: LogTheta) -> float:
        """A design may end just beyond its jump. Where it has ended, the other is the better."""
        values = _rival_values(family.landscape(log_theta), branches)
        if min(values) == math.inf:
            raise LostBranch
        return float(np.clip(math.log(values[0]) - math.log(values[1]), -_DECISIVE, _DECISIVE))

    return stability if len(branches) == 1 else advantage


def _rival_values(landscape: Landscape, branches: Sequence[Branch]) -> list[float]:
    """Infinite for a branch that is lost, or that has run into the other."""
    before, values = [branch.arrangement for branch in branches], []
    for branch in branches:
        try:
            values.append(branch.follow(landscape).value)
        except LostBranch:
            values.append(math.inf)
    first, second = (branch.arrangement.centers for branch in branches)
    if max(values) < math.inf and are_alike(landscape.space, first, second, 1e-5):
        freer = int(branches[1].symmetric.dimension > branches[0].symmetric.dimension)
        branches[freer].arrangement, values[freer] = before[freer], math.inf
    return values


def _root(residual: Callable[[LogTheta], float], a: np.ndarray, b: np.ndarray) -> LogTheta | None:
    def at(fraction: float) -> LogTheta:
        return tuple(((1 - fraction) * a + fraction * b).tolist())

    try:
        error = _ROOT_ERROR / math.dist(a, b)
        return at(scipy.optimize.brentq(lambda t: residual(at(t)), 0, 1, xtol=error, maxiter=60))
    except (LostBranch, ValueError, RuntimeError):  # SciPy's: no change of sign; no convergence.
        return None


def _at_root(family: Family, branches: Sequence[Branch], log_theta: LogTheta) -> list[Scored]:
    """The designs there; none if the residual only jumped across zero."""
    landscape = family.landscape(log_theta)
    try:
        found = [branch.follow(landscape) for branch in branches]
    except LostBranch:
        return []
    # Beside a continuous boundary, two designs that are nearly one also have nearly one value.
    centers = [scored.arrangement.centers for scored in found]
    if len(found) == 2 and are_alike(landscape.space, centers[0], centers[1], _SMALLEST_JUMP):
        return []
    return found if math.isclose(found[0].value, found[-1].value, rel_tol=100 * _ROOT_ERROR) else []


def _signs(branch: Branch) -> range:
    return range(1 + len(branch.openings))


def _along(a: Vertex, b: Vertex, fraction: float) -> LogTheta:
    return tuple(
        (1 - fraction) * x + fraction * y for x, y in zip(a.log_theta, b.log_theta, strict=True)
    )
