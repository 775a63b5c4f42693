"""Theorem 10: every leaf holds no design, is above the bound, or lies in a convexity box."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import arb, arb_mat, ctx, fmpq

from . import lemmas
from .certificate import Certificate, Leaf, Rejected, Unreadable, halves
from .charts import Box, Chart, Group
from .process import Process
from .series import Series, Unbounded, diagonal, identity, picker, stack, variables

BITS = 128
# With convexity boxes, the minimum must be within this share of the bound, and all else above that.
MARGIN = 1e-14
# The rest are choices. Functions are left out below these shares of the bound.
_LEAST, _LEAST_AT_MINIMA = 1e-12, 1e-24
# The degrees to try for each test, and the accuracy of V with each degree, over √bound.
_ORDERS = {"e": (2, 3), "s": (2, 3), "i": (3, 4)}
_TOLERANCES = {2: 1e-5, 3: 1e-8, 4: 1e-12}
_MOST_PARTS, _ASPECT, _NARROWEST_CELL = 100_000, 2**12, 2.0**-12


class Outcome(NamedTuple):
    """Whether a test closes a box. If not, it steers: is the centre closed, and what to halve?"""

    is_closed: bool
    is_hopeful: bool = False
    variable: int = 0


class Minimum(NamedTuple):
    value: arb
    points: list[list[arb]]


def _ball(x: Fraction) -> arb:
    return arb(fmpq(x.numerator, x.denominator))


class Theorem:
    """Use it at a precision of `BITS`."""

    def __init__(self, certificate: Certificate) -> None:
        self.given, self.size, self.p = certificate, certificate.size, certificate.trend
        self.bound = arb(certificate.bound)
        self.beta = self.bound * (1 + arb(MARGIN) * bool(certificate.convexity_boxes))
        self.process = self._process(_LEAST)
        self.sizes = self.process.sizes()
        self.T, t = diagonal(self.sizes), self.sizes[self.p :]
        if not all(a >= b for a, b in itertools.pairwise([*t, arb(0)])):
            raise Unreadable("The t_i cannot be told apart at this precision.")
        self.is_spectral = sum(self.sizes[self.size :]) > self.beta  # Theorem 2
        self._values = functools.lru_cache(maxsize=500)(self._values)
        self._given = functools.lru_cache(maxsize=100_000)(self._given)

    def _process(self, least: float) -> Process:
        with ctx.workprec(4 * BITS):
            thetas = [_ball(theta) for theta in self.given.scaled]
        return Process(thetas, self.p, self.bound * least, self.bound * _LEAST)

    def _shifted(self, mu: arb) -> list[arb] | None:
        """The diagonal of D = T − μM, if μ is in the gap that Lemmas 7 and 8 need."""
        D = [t - mu * (i >= self.p) for i, t in enumerate(self.sizes)]
        return D if all(d > 0 if i < self.size else d < 0 for i, d in enumerate(D)) else None

    def _values(self, group: Group, box: Box, first: int, order: int) -> Series:
        tolerance = self.bound.sqrt() * _TOLERANCES[order]
        return self.process.values(group.matrices(variables(box, order, first)), tolerance)

    def _columns(self, chart: Chart, box: Box, order: int) -> Series:
        spans = zip(chart.groups, chart.spans, strict=True)
        return stack([self._values(g, box[span], span.start, order).T for g, span in spans]).T

    def _imspe(self, V: Series, T: arb_mat) -> Series:
        if self.given.nugget:  # One more function for each point, with the mean square 0.
            V = stack([V, V.constant(identity(self.size) * _ball(self.given.nugget).sqrt())])
            first = picker(range(T.nrows()), T.nrows() + self.size)
            T = first.transpose() * T * first
        return lemmas.imspe(V, T, self.p)

    def _lead(self, test: str, V: Series) -> Series | None:
        """Where this function is positive, all designs with the functionals V are above β."""
        if test == "i":
            return self._imspe(V, self.T) - self.beta
        beyond = sum(self.sizes[self.size + 1 :]) if test == "e" else 0
        mu = (self.beta * (1 + 2.0**-40) - beyond).upper()
        if V.zero.ncols() < self.p or (D := self._shifted(mu)) is None:
            return None
        return lemmas.excess(V, D) if test == "e" else lemmas.tail(V, D, mu, self.p) - self.beta

    def _bounded(self, test: str, chart: Chart, box: Box) -> Outcome:
        for order in _ORDERS[test]:
            try:
                lead = self._lead(test, self._columns(chart, box, order))
            except Unbounded as failure:
                return Outcome(False, True, failure.args[0])
            if lead is None:
                return Outcome(False)
            if lemmas.lowest(lead, len(box)) > 0:
                return Outcome(True)
            outcome = Outcome(False, not lead.centre[0, 0] < 0, lead.busiest())
            if not lemmas.lowest(Series(lead.terms, lead.rest / 4), len(box)) > 0:
                break
        return outcome

    def _given(self, test: str, group: Group, box: Box) -> Outcome:
        """Lemma 7 or 8 given one group, which many boxes share."""
        return self._bounded(test, Chart((group,), ()), box)

    def _outside(self, chart: Chart, box: Box) -> Outcome:
        best, outcome = 0.0, Outcome(False)
        for choices in chart.conditions(variables(box, 2)):
            if all(y.range() < 0 for y in choices):
                return Outcome(True)
            shares = [-float(y.centre[0, 0]) / (float(y.range().rad()) + 1e-300) for y in choices]
            if (share := min(shares)) > best:
                best, outcome = share, Outcome(False, True, choices[shares.index(share)].busiest())
        return outcome

    def _is_excluded(self, ranges: Sequence[arb], lone: Group, cell: Box) -> bool:
        """Whether a point in these ranges, and in this cell of the domain, excludes every design."""
        if any(x < low or x > high for x, (low, high) in zip(ranges, cell, strict=True)):
            return True
        outcomes = [self._given(test, lone, cell) for test in "es"]
        if any(outcome.is_closed for outcome in outcomes):
            return True
        _, is_hopeful, variable = max(outcomes, key=lambda outcome: outcome.is_hopeful)
        middles = (sum(side) / 2 for side in cell)
        if not is_hopeful and all(map(arb.contains, ranges, middles)):
            return False
        return cell[variable][1] - cell[variable][0] > _NARROWEST_CELL and all(
            self._is_excluded(ranges, lone, half) for half in halves(cell, variable)
        )

    def _by_point(self, chart: Chart, box: Box) -> Outcome:
        lone, outcome = Group("lone", 0, chart.groups[0].reach), Outcome(False)
        for point in (point for part in chart.parts(variables(box, 2)) for point in part.points):
            if self._is_excluded([x.centre[0, 0] for x in point], lone, lone.box):
                if self._is_excluded([x.range() for x in point], lone, lone.box):
                    return Outcome(True)
                outcome = Outcome(False, True, stack(point).busiest())
        return outcome

    def _try(self, test: str, chart: Chart, box: Box) -> Outcome:
        if test == "c":
            boxes = (outer for own, outer in self.given.convexity_boxes if own == chart)
            return Outcome(any(_is_inside(box, outer) for outer in boxes))
        if test in "op":
            return (self._outside if test == "o" else self._by_point)(chart, box)
        if test in ("i", "e0"):
            return self._bounded(test[0], chart, box)
        if test == "s0":  # Lemma 8 is written for one group.
            return Outcome(False)
        group, span = chart.groups[int(test[1]) - 1], chart.spans[int(test[1]) - 1]
        outcome = self._given(test[0], group, box[span])
        return outcome._replace(variable=outcome.variable + span.start)

    def _tests(self, chart: Chart, first: str) -> Iterator[str]:
        groups = (f"{x}{n + 1}" for n in range(len(chart.groups)) for x in "es")
        yield from dict.fromkeys([first, "c", "o", "p", *groups, "e0", "i"])

    def close(self, leaf: Leaf) -> int:
        """How many parts it took. The leaf's own test is only the first to be tried."""
        waiting = [leaf]
        for parts in range(_MOST_PARTS):
            if not waiting:
                return parts
            chart, box, first = waiting.pop()
            for test in self._tests(chart, first):
                is_closed, is_hopeful, variable = self._try(test, chart, box)
                if is_hopeful:
                    widths = [high - low for low, high in box]
                    if widths[variable] * _ASPECT < max(widths):
                        variable = widths.index(max(widths))
                    waiting += [Leaf(chart, half, test) for half in halves(box, variable)]
                if is_closed or is_hopeful:
                    break
            else:
                centre = ", ".join(f"{sum(side) / 2:.9g}" for side in box)
                raise Rejected(f"No test reaches the bound at ({centre}) in the chart “{chart}”.")
        raise Rejected(f"The box {leaf.box} of the chart “{leaf.chart}” stays undecided.")

    def minima(self) -> list[Minimum]:
        """Lemma 9: each convexity box has one minimum, and that is the bound."""
        if not self.given.convexity_boxes:
            return []
        process = self._process(_LEAST_AT_MINIMA)
        try:
            return [self._minimum(process, *each) for each in self.given.convexity_boxes]
        except Unbounded:
            raise Rejected("The IMSPE cannot be enclosed on a convexity box.") from None

    def _minimum(self, process: Process, chart: Chart, box: Box) -> Minimum:
        def around(centre: Sequence[arb], halves: Sequence[arb]) -> Series:
            x = variables([(c - h, c + h) for c, h in zip(centre, halves, strict=True)], 4)
            tolerance = self.bound.sqrt() * _LEAST_AT_MINIMA
            spans = zip(chart.groups, chart.spans, strict=True)
            V = stack([process.values(g.matrices(x[span]), tolerance, True).T for g, span in spans])
            return self._imspe(V.T, process.whole_means())

        middle, half = (
            [(arb(high) + side * arb(low)) / 2 for low, high in box] for side in (1, -1)
        )
        if (sides := lemmas.held(around(middle, [3 * h for h in half]), len(box))) is None:
            raise Rejected(f"The IMSPE is not shown to be convex in a box of the chart “{chart}”.")
        ends = [(max(a, c), min(b, d)) for (a, b), (c, d) in zip(box, chart.box, strict=True)]
        best = [
            arb(end[side > 0]) if side else x
            for x, end, side in zip(middle, ends, sides, strict=True)
        ]
        # On the face where the others are held, f is above its tangent plane at `best`.
        shrink = 2.0**-16
        f = around(best, [h * shrink for h in half])
        slopes, rho = lemmas.quadratic(f, len(box))[0].entries(), f.rest[0, 0]
        drop = sum(abs(g + rho) for g, side in zip(slopes, sides, strict=True) if not side) / shrink
        value = (f.centre[0, 0] + rho).union(f.centre[0, 0] + rho - drop)

        parts = chart.parts(variables([(x, x) for x in best], 2))
        points = [[x.range() for x in point] for part in parts for point in part.points]
        if not all(abs(x) <= 1 for point in points for x in point) or not all(
            part.s is None or 0 <= part.s.range() <= 1 for part in parts
        ):
            raise Rejected(f"The middle of a convexity box of the chart “{chart}” is no design.")
        if not abs(value / self.bound - 1) < MARGIN:
            raise Rejected(f"The minimum in a convexity box is {value.str(15)}, not the bound.")
        return Minimum(value, points)


def _is_inside(box: Box, outer: Box) -> bool:
    return all(c <= a and b <= d for (a, b), (c, d) in zip(box, outer, strict=True))
