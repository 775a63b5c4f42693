"""A boundary's θ to any number of digits, and a proof of them.

The proof takes a short interval of θ. Over all of it, the interval Newton step maps a small box
around each design into its interior, so the box holds exactly one stationary design for each θ,
which moves continuously. The boundary's equation has opposite signs at the two ends of the
interval, so it has a root in between.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import sympy as sp
from flint import arb, arb_mat

from .._base.errors import PrecisionError
from .._base.precision import bits_for, working_precision
from .._exact.enclosure import Enclosure
from .._exact.numbers import exact
from .._exact.value import Value, exact_value, prove
from .._numeric.arithmetics.arrays import objects, to_matrix
from .._search.newton.interval import Box, NotProven, ball_step
from .._search.newton.iteration import Step, iterate
from .._search.objective.enclosures import Enclosures, as_balls
from .._search.refine.state import constrained
from .._search.setting.arrangement import Arrangement
from .._search.setting.rows import cluster_order
from .._search.setting.space import Space
from .branch import Branch, LostBranch
from .crossing import Crossing
from .family import Family

_FLOAT_PLACES, _MOST_STEPS = 20, 30
# The decimal places that cancellation, and the overestimates of intervals, are allowed to take.
_MARGINS = (30, 60, 120, 240)
# The root lies within this fraction of the one found with floats.
_REACH = sp.Rational(1, 10**4)


class _Span(sp.Expr):
    """Every number within `args[1]` of `args[0]`."""

    def enclose(self, enclosure: Enclosure) -> arb:
        middle, radius = map(enclosure, self.args)
        return middle + arb(0, radius.upper())


def boundary_theta(
    family: Family, crossing: Crossing, theta: Sequence[sp.Expr | None], digits: int | None
) -> float | Value:
    """The θ that is None, at this boundary: a float, or with `digits` a proven Value."""
    factor = theta.index(None)
    guess = exact(10.0 ** crossing.log_theta[factor])
    reason = "no equation for it was found"
    for margin in _MARGINS if crossing.equation else ():
        places = _FLOAT_PLACES if digits is None else max(digits, 2 * margin) + margin
        with working_precision(bits_for(places + 3 * margin)):
            problem = _Problem(family, crossing, theta, places + margin)
            try:
                root = _secant(problem.residual, guess, places + margin // 3)
                if digits is None:
                    return float(root)
                ball = problem.enclosure(root, root / 10**places, arb(10) ** (margin - places))
                return proven(ball, digits)
            except (LostBranch, ZeroDivisionError):
                reason = "its designs could not be followed"
            except NotProven as failure:
                reason = str(failure)
    goal = "located to full precision" if digits is None else "proven"
    raise PrecisionError(
        f"The boundary from {' to '.join(crossing.phases)} near θ = {float(guess):.5g} could not "
        f"be {goal}: {reason}. Give phases.boundaries a range on either side of it"
        + ("." if digits is None else ", or leave out digits.")
    )


def proven(number: sp.Expr, digits: int) -> Value:
    return prove(lambda: [Enclosure()(number)], digits)[0][0]


class _Problem:
    """A boundary's equation in one θ, in balls. Its designs are kept to `places` decimals."""

    def __init__(
        self, family: Family, crossing: Crossing, theta: Sequence[sp.Expr | None], places: int
    ) -> None:
        assert crossing.equation
        self._family, self._theta, self._sign = family, theta, crossing.equation.sign
        self._tolerance = arb(10) ** -places
        self._branches = crossing.branches(family)
        landscape = family.landscape(crossing.log_theta)
        self._designs = [
            constrained(landscape, replace(b.state, arrangement=as_balls(b.arrangement)))
            for b in self._branches
        ]

    def residual(self, x: sp.Expr) -> sp.Expr:
        space = self._space(x)
        self._polish(space)
        return exact_value(self._equation(space, self._designs))

    def enclosure(self, root: sp.Expr, radius: sp.Expr, width: arb) -> sp.Expr:
        """An interval proven to hold a root. `width` is that of the boxes, in half widths."""
        self._polish(self._space(root))
        interval, span = _Span(root, radius), self._space(root)
        span.factors = tuple(
            factor._replace(theta=interval) if given is None else factor
            for factor, given in zip(span.factors, self._theta, strict=True)
        )
        boxes = [
            _Box(span, branch, design, width)
            for branch, design in zip(self._branches, self._designs, strict=True)
        ]
        ends = []
        for space in map(self._space, (root - radius, root + radius)):
            self._polish(space)
            designs = [box.narrowed(space, d) for box, d in zip(boxes, self._designs, strict=True)]
            ends.append(self._equation(space, designs))
        if not ends[0] * ends[1] < 0:
            raise NotProven("its equation cannot be shown to change sign")
        return interval

    def _space(self, x: sp.Expr) -> Space:
        return self._family.space(x if given is None else given for given in self._theta)

    def _polish(self, space: Space) -> None:
        pairs = zip(self._branches, self._designs, strict=True)
        self._designs = [_polished(space, *pair, self._tolerance) for pair in pairs]

    def _equation(self, space: Space, designs: Sequence[Arrangement]) -> arb:
        enclose, branch = Enclosures(space).enclose, self._branches[0]
        if len(designs) == 2:
            first, second = (enclose(design, (), 0, arb(0))[0] for design in designs)
            return first - second
        if self._sign:
            return enclose(designs[0], branch.openings, 1, arb(0))[1][self._sign - 1]
        hessian = enclose(designs[0], branch.variables, 2, arb(0))[2]
        return to_matrix(branch.free.restricted(hessian)).det()


class _Box:
    """Holds exactly one stationary design of a branch, for each θ that the space encloses."""

    def __init__(self, space: Space, branch: Branch, middle: Arrangement, width: arb) -> None:
        order = max(cluster_order(kind) if kind.rank else 0 for kind in middle.structure.kinds)
        if any(factor.kernel.smoothness <= order for factor in space.factors):
            raise NotProven("the kernel is too rough for a continuous Hessian")
        box = Box.around(space, middle, branch.symmetric, width, branch.state.at_bounds, arb(0))
        self._branch, self._box, self._hessian = branch, box.arrangement, None
        enclosures = Enclosures(space)
        box.require_inside(enclosures)
        if box.held:
            box.require_held(enclosures.enclose(self._box, tuple(box.held), 1, arb(0))[1])
        if branch.symmetric.dimension:
            hessian = enclosures.enclose(self._box, branch.variables, 2, arb(0))[2]
            self._hessian = to_matrix(branch.symmetric.restricted(hessian))
        box.require_holds(_newton_step(space, branch, middle, self._hessian))

    def narrowed(self, space: Space, near: Arrangement) -> Arrangement:
        """The stationary design at one θ, enclosed by a Newton step from a point in the box."""
        if not all(self._box.values[p].contains(near.values[p]) for p in self._branch.variables):
            raise NotProven("a design leaves its box")
        step = _newton_step(space, self._branch, near, self._hessian)
        design = self._branch.symmetric.shifted(near, -step)
        # Symmetry makes the other slopes vanish too, unless the model lacks one that was assumed.
        if variables := self._branch.variables:
            slopes = Enclosures(space).enclose(design, variables, 1, arb(0))[1]
            if not all(slope.contains(0) for slope in slopes):
                raise NotProven("a design is not stationary")
        return design


def _polished(space: Space, branch: Branch, start: Arrangement, tolerance: arb) -> Arrangement:
    subspace = branch.symmetric
    scales = space.scales(start.structure, subspace.leaders).astype(object)

    def find_step(design: Arrangement) -> Step:
        step = _midpoints(_newton_step(space, branch, design))
        return Step(step, max(_midpoints(abs(step) / scales), default=0))

    def take_step(design: Arrangement, step: Step) -> Arrangement:
        moved = subspace.shifted(design, -step.vector)
        # Only what moves is made exact: a bound may be irrational.
        return moved.moved(subspace.moving, _midpoints(moved.values[subspace.moving]))

    design, outcome, _ = iterate(start, find_step, take_step, tolerance, most_steps=_MOST_STEPS)
    if outcome != "converged":
        raise LostBranch
    return design


def _newton_step(
    space: Space, branch: Branch, design: Arrangement, hessian: arb_mat | None = None
) -> np.ndarray:
    """Among the moves that keep the branch's symmetry."""
    subspace, order = branch.symmetric, 2 if hessian is None else 1
    if not subspace.dimension:
        return objects([])
    _, slope, fresh = Enclosures(space).enclose(design, branch.variables, order, arb(0))
    hessian = to_matrix(subspace.restricted(fresh)) if hessian is None else hessian
    return ball_step(hessian, subspace.restricted(slope))


def _midpoints(balls: np.ndarray) -> np.ndarray:
    return objects([x.mid() for x in balls])


def _secant(function: Callable[[sp.Expr], sp.Expr], guess: sp.Expr, places: int) -> sp.Expr:
    a, b = guess * (1 + _REACH**2), guess
    at_a, at_b = function(a), function(b)
    for _ in range(20 + 2 * places.bit_length()):
        if at_a == at_b:
            break
        c = exact_value(Enclosure()(b - at_b * (b - a) / (at_b - at_a)))
        if abs(c - guess) > guess * _REACH:
            break
        if abs(c - b) < b / 10**places:
            return c
        a, at_a, b, at_b = b, at_b, c, function(c)
    raise LostBranch
