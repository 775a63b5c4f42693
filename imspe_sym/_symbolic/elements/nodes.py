"""The one-factor quantities as named SymPy nodes: k, I₁, I₂ and their derivatives.

k(a, b)     the correlation at the distance |b − a|
I₁(a)       the mean over x of k(x, a)
I₂(a, b)    the mean over x of k(x, a)·k(x, b)
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import sympy as sp
from flint import arb

from ..._base.precision import exclusive
from ..._exact.enclosure import Enclosure, sign
from ..._exact.numbers import not_negative
from ..._model.boundary import rounding_reach
from ..._model.kernels import THETA, Kernel
from ..._model.model import Factor
from ..._problem import weighted
from ..._problem.integrals import HIGH, LOW, A, B, Quantity, formula
from ..power.calculus import NotRegular, taylor_polynomial
from ..power.power_series import SeriesRing
from ..power.small_theta import integral_series
from ..power.truncated import Quotient
from ..shortening.reflection import canonical
from .meaning import Meaning
from .named import Named, Tag

_THETA = "theta (θ)"
SignOf = Callable[[sp.Expr], int | None]


class _Image(NamedTuple):
    sign: int
    quantity: Quantity
    points: tuple[sp.Expr, ...]
    velocities: tuple[sp.Expr, ...]


def _complexity(image: _Image) -> tuple[Any, ...]:
    numbers = (*image.points, *image.velocities)
    terms = sum(len(sp.Add.make_args(x)) for x in numbers)
    minuses = [sum(x.could_extract_minus_sign() for x in part) for part in image[2:]]
    return terms, minuses, [sp.default_sort_key(x) for x in numbers], image.quantity.orders


class Element(Named):
    """A correlation k(a, b; θ), or an integral I₁(a; θ) or I₂(a, b; θ), or a derivative of one.

    The arguments are a Tag, θ, the points, and the velocities with which the points move away.
    On a kink the velocities choose the side; where they do not, the two sides are averaged.
    """

    def __new__(cls, tag: Tag, *arguments: Any) -> sp.Expr:
        node = super().__new__(cls, tag, *map(sp.S, arguments))
        meaning, points = node.meaning, node.points
        is_simple = meaning.kernel.is_constant or (
            node.is_correlation and (meaning.kernel.is_even or points[0] == points[1])
        )
        return node.doit(deep=False) if is_simple else node

    @property
    def is_correlation(self) -> bool:
        return self.meaning.quantity.kind == "correlation"

    @property
    def is_derivative(self) -> bool:
        return any(self.meaning.quantity.orders) or bool(self.meaning.theta_order)

    @property
    def can_jump(self) -> bool:
        return feels_kinks(self.meaning.kernel, self.meaning.quantity)

    @property
    def meaning(self) -> Meaning:
        return self.args[0].data

    @property
    def theta(self) -> sp.Expr:
        return self.args[1]

    @property
    def parameter(self) -> tuple[str, sp.Expr]:
        """What must not be negative, and its name."""
        return _THETA, self.theta

    @property
    def points(self) -> tuple[sp.Expr, ...]:
        return self.args[2 : 2 + len(self.meaning.quantity.orders)]

    @property
    def velocities(self) -> tuple[sp.Expr, ...]:
        return self.args[2 + len(self.points) :] or (sp.S.Zero,) * len(self.points)

    def simplest_image(self) -> sp.Expr:
        """The same number, in one form for a node and all its mirror images; 0 if it is odd."""
        is_flat = self.theta == 0 and self.meaning.kernel.formula.subs(THETA, 0) == 1
        if is_flat and not self.meaning.theta_order:
            return self.doit()
        images = self._images()
        best = min(images, key=_complexity)
        signs = {image.sign for image in images if image[1:] == best[1:]}
        if len(signs) > 1:
            return sp.S.Zero
        tag = Tag(self.meaning._replace(quantity=best.quantity))
        velocities = best.velocities if any(best.velocities) else ()
        return best.sign * Element(tag, self.theta, *best.points, *velocities)

    def _images(self) -> list["_Image"]:
        """Every way to write this node. The reflection acts on one integral, not on a design."""
        quantity, points, velocities = self.meaning.quantity, self.points, self.velocities
        sign, ends = 1, self.meaning.low + self.meaning.high
        if any(velocities) and self._is_off_kinks():
            return Element(*self.args[: 2 + len(points)])._images()
        if self.is_correlation:
            # It depends on b − a alone.
            sign, ends = (-1) ** quantity.orders[0], sp.S.Zero
            quantity = quantity._replace(orders=(0, sum(quantity.orders)))
            points, velocities = ((sp.S.Zero, gap) for gap in self._gaps())
        parity = (-1) ** (sum(quantity.orders) + quantity.power)
        mirrored = tuple(ends - x for x in points), tuple(-v for v in velocities)
        images = [_Image(sign, quantity, points, velocities)]
        if self.meaning.weight is None or self.meaning.weight.is_even:
            images.append(_Image(sign * parity, quantity, *mirrored))
        if quantity.kind == "pair":
            images += [_Image(s, q.swapped(), x[::-1], v[::-1]) for s, q, x, v in images]
        return images

    def _is_off_kinks(self) -> bool:
        """Whether the points are clear of each other and of the boundary, so sides are alike."""
        gaps = [b - a for a, b in itertools.pairwise(self.points)]
        if not self.is_correlation:
            gaps += [x - end for x in self.points for end in (self.meaning.low, self.meaning.high)]
        return self.meaning.weight is None and all(map(sign, gaps))

    def doit(self, deep: bool = True, **hints: Any) -> sp.Expr:
        return self.closed_form()

    @property
    def requirement(self) -> sp.Basic:
        low, high = self.meaning.low, self.meaning.high
        has_pieces = not (self.is_correlation or self._kernel(self.theta).is_even)
        reach = rounding_reach(low, high)
        inside = [sp.And(x >= low - reach, x <= high + reach) for x in self.points if has_pieces]
        return sp.And(self.theta >= 0, *inside)

    @exclusive
    def closed_form(
        self, sign_of: SignOf = sign, rewrite: Callable[[sp.Expr], sp.Expr] = sp.S
    ) -> sp.Expr:
        """A point is taken to lie in the domain, unless `sign_of` shows that it does not.

        `rewrite` sees each formula before SymPy evaluates it at the arguments.
        """
        kernel = self._kernel(_checked(self.theta))

        def side(flip: bool) -> sp.Expr:
            closed_form, values = self._branch(self.theta, flip, sign_of)
            return rewrite(closed_form).xreplace(values)

        def choose(gaps: Sequence[sp.Expr]) -> sp.Expr:
            if not gaps:
                return (
                    side(False) if self._is_continuous(kernel) else (side(False) + side(True)) / 2
                )
            direction = sign_of(gaps[0])
            if direction is not None:
                return side(direction < 0) if direction else choose(gaps[1:])
            if self._is_continuous(kernel):
                return sp.Piecewise((side(False), gaps[0] >= 0), (side(True), True))
            return sp.Piecewise(
                (side(False), gaps[0] > 0), (side(True), gaps[0] < 0), (choose(gaps[1:]), True)
            )

        return choose(self._gaps()) if self._has_sides(kernel) else side(False)

    def enclose(self, enclosure: Enclosure) -> arb:
        theta = _checked(enclosure.exact(self.theta))
        kernel = self._kernel(theta)
        flips = [False]
        if self._has_sides(kernel):
            direction = next(filter(None, map(enclosure.sign, self._gaps())), 0)
            flips = [direction < 0] if direction else [False, True]
        total = arb(0)
        for flip in flips:
            closed_form, values = self._branch(theta, flip, enclosure.sign)
            inner = Enclosure()
            inner.memo.update({symbol: enclosure(value) for symbol, value in values.items()})
            total += inner(closed_form)
        return total / len(flips)

    def reach(self, enclosure: Enclosure) -> arb:
        """About how small, as −log, the terms of the closed form can be."""
        kernel = self._kernel(enclosure.exact(self.theta))
        width = kernel.scale * (self.meaning.high - self.meaning.low)
        rates = [term.linear * width + term.quadratic * width**2 for term in kernel.terms]
        if self.meaning.weight:
            rates.append(self.meaning.weight.reach)
        return 2 * enclosure(sp.Add(*set(rates)).xreplace({THETA: self.theta}))

    def template(self) -> tuple[sp.Expr, tuple[sp.Symbol, ...], list[sp.Expr]]:
        """(node, parameters, arguments): this node as a call of one that others can share."""
        names = ["theta", *"ab"[: len(self.points)], "u", "w"]
        is_free = [bool(x.free_symbols) for x in self.args[1:]]
        if not any(self.velocities):
            is_free[1 : 1 + len(self.points)] = [True] * len(self.points)
        places = {i: sp.Symbol(names[i], real=True) for i, free in enumerate(is_free) if free}
        general = Element(self.args[0], *(places.get(i, x) for i, x in enumerate(self.args[1:])))
        return general, tuple(places.values()), [self.args[1 + i] for i in places]

    def at_zero(self, t: sp.Symbol) -> sp.Expr:
        """The limit as t → 0⁺. On a kink, the way that the points move chooses the side."""
        if t not in self.free_symbols:
            return self
        theta, *points = (x.xreplace({t: sp.S.Zero}) for x in (self.theta, *self.points))
        if sp.Tuple(theta, *points).has(sp.nan, sp.zoo, sp.oo) or sp.Tuple(*self.velocities).has(t):
            raise NotRegular
        velocities = self.args[2 + len(points) :]
        if self.can_jump and sp.Tuple(*self.points).has(t):
            moving = [x for x in (*self.points, self.points[-1] - self.points[0]) if x.has(t)]
            if any(velocities) or any(x.diff(t).xreplace({t: sp.S.Zero}) == 0 for x in moving):
                raise NotRegular
            velocities = [x.diff(t).xreplace({t: sp.S.Zero}) for x in self.points]
        return canonical(Element(self.args[0], theta, *points, *velocities))

    def power_series(self, ring: SeriesRing) -> Quotient:
        try:
            count = ring.order // int(ring.series(ring.symbol).lowest)
            return ring.whole(
                ring.series(taylor_polynomial(self, ring.symbol, count)).cut(ring.order)
            )
        except NotRegular:
            return self._narrowed(ring) or integral_series(ring, self)

    def _narrowed(self, ring: SeriesRing) -> Quotient | None:
        """The series if the kernel narrows to a spike, with symbolic points inside the domain."""
        meaning, place = self.meaning, sp.Dummy(real=True)
        if meaning.weight or ring.symbol in sp.Tuple(*self.points).free_symbols:
            return None
        scale = meaning.kernel.scale
        decays = [t.linear * scale + t.quadratic * scale**2 for t in meaning.kernel.terms]
        if not all(ring.tends_to(x.xreplace({THETA: self.theta})) == 1 for x in decays):
            return None
        if sp.expand(self.points[-1] - self.points[0]) != 0:
            return ring.tail()
        if not self.points[0].free_symbols:
            return ring(self.doit())
        closed_form = Element(*self.args[:2], *[place] * len(self.points), *self.velocities).doit()
        # The distance to an end only scales a tail's argument, so any inner point gives its sign.
        middle = {place: (meaning.low + meaning.high) / 2}
        tails = {f: f.xreplace(middle) for f in closed_form.atoms(sp.exp, sp.erf, sp.erfc)}
        return ring(closed_form.xreplace(tails).xreplace({place: self.points[0]}))

    def moment_at(self, i: int, kernel: Kernel, quantity: Quantity, sign_of: SignOf) -> sp.Expr:
        """A one-point quantity of another kernel at θ = 1, on this domain, at point i."""
        meaning = self.meaning._replace(kernel=kernel, quantity=quantity, theta_order=0)
        return Element(Tag(meaning), 1, self.points[i], self.velocities[i]).closed_form(sign_of)

    def _kernel(self, theta: sp.Expr) -> Kernel:
        return self.meaning.kernel if self.meaning.theta_order else self.meaning.kernel.at(theta)

    def _has_sides(self, kernel: Kernel) -> bool:
        return len(self.points) == 2 and not kernel.is_even

    def _is_continuous(self, kernel: Kernel) -> bool:
        return not feels_kinks(kernel, self.meaning.quantity)

    def _gaps(self) -> tuple[sp.Expr, sp.Expr]:
        return self.points[1] - self.points[0], self.velocities[1] - self.velocities[0]

    def _branch(
        self, theta: sp.Expr, flip: bool, sign_of: SignOf
    ) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
        """The formula that holds with the points in this order, and the values for its symbols."""
        _, low, high, quantity, theta_order, weight, _ = self.meaning
        kernel = self._kernel(theta)
        if quantity.kind != "correlation" and not kernel.is_even:

            def beyond(end: sp.Expr, direction: int) -> int:
                return sum(
                    (sign_of(x - end) if sign_of(x - end) != 0 else sign_of(speed)) == direction
                    for x, speed in zip(self.points, self.velocities, strict=True)
                )

            quantity = quantity._replace(outside=(beyond(low, -1), beyond(high, 1)))
        points = self.points[::-1] if flip else self.points
        values = {THETA: self.theta, LOW: low, HIGH: high, A: points[0], B: points[-1]}
        quantity, sides = quantity.swapped() if flip else quantity, weighted.Sides()
        if weight and not kernel.is_even:
            speeds = self.velocities[::-1] if flip else self.velocities
            sides = weighted.sides_of(weight, (low + high) / 2, points, speeds, sign_of)
            weight = weighted.at_theta(weight, kernel, theta)
        return formula(kernel, quantity, theta_order, weight, sides), values

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        meaning, orders = self.meaning, self.meaning.quantity.orders
        raised = [meaning._replace(theta_order=meaning.theta_order + 1)]
        for i in range(len(orders)):
            higher = tuple(order + (i == j) for j, order in enumerate(orders))
            raised.append(meaning._replace(quantity=meaning.quantity._replace(orders=higher)))
        rates = [argument.diff(symbol) for argument in (self.theta, *self.points)]
        return sp.Add(
            *(
                rate * Element(Tag(new), *self.args[1:])
                for new, rate in zip(raised, rates, strict=True)
                if rate != 0
            )
        )

    def _parts(self, printer: Any, plus: str, minus: str) -> tuple[str, str]:
        """The derivative orders, if any, and the arguments."""
        orders = ",".join(map(str, self.meaning.quantity.orders))
        if self.meaning.theta_order:
            orders += f";{self.meaning.theta_order}"
        points = [printer._print(x) for x in self.points]
        for i, speed in enumerate(self.velocities):
            if speed != 0:
                points[i] += {1: plus, -1: minus}.get(speed) or f"{plus}({printer._print(speed)})"
        arguments = f"{', '.join(points)}; {printer._print(self.theta)}"
        return (orders if self.is_derivative else ""), arguments

    def _sympystr(self, printer: Any) -> str:
        orders, arguments = self._parts(printer, "+0", "-0")
        name = self.meaning.text
        return f"{name}[{orders}]({arguments})" if orders else f"{name}({arguments})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        orders, arguments = self._parts(printer, "{+}0", "{-}0")
        name = self.meaning.latex
        text = name + (f"^{{({orders})}}" if orders else "") + rf"\!\left({arguments}\right)"
        return text if exp is None else f"{{{text}}}^{{{exp}}}"


def element(
    factor: Factor,
    quantity: Quantity,
    points: Sequence[sp.Expr],
    velocities: Sequence[sp.Expr] = (),
    mark: int = 0,
) -> sp.Expr:
    """The node for a quantity, in one canonical form, so that equal terms cancel on sight."""
    if not (any(velocities) and feels_kinks(factor.kernel, quantity)):
        velocities = ()
    if len(points) == 2 and not velocities:
        keys = [
            (sp.default_sort_key(x), order)
            for x, order in zip(points, quantity.orders, strict=True)
        ]
        if keys[1] < keys[0]:
            quantity, points = quantity.swapped(), points[::-1]
    weight = None if quantity.kind == "correlation" else factor.weight
    tag = Tag(Meaning(factor.kernel, factor.low, factor.high, quantity, 0, weight, mark))
    node = Element(tag, factor.theta, *points, *velocities)
    may_vanish = isinstance(node, Element) and (sum(quantity.orders) + quantity.power) % 2
    return sp.S.Zero if may_vanish and node.simplest_image() == 0 else node


def _checked(theta: sp.Expr) -> sp.Expr:
    return theta if theta.free_symbols else not_negative(theta, _THETA)


def feels_kinks(kernel: Kernel, quantity: Quantity) -> bool:
    """Whether a derivative of this order may jump where points meet each other or the boundary."""
    return sum(quantity.orders) > 2 * kernel.smoothness + (quantity.kind != "correlation")
