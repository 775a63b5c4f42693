"""The IMSPE as θ → 0, and from it the edges between the four-point phases."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.optimize import brentq, minimize

import imspe_sym as im
from imspe_sym._symbolic.typesetting.layout import aligned
from imspe_sym._symbolic.typesetting.tables import table
from imspe_sym.algebra import equation

from .checks import require

epsilon, s, t, x, y, u, v, w, c, size = sp.symbols("epsilon s t x y u v w c lambda", positive=True)
PLACES = 12


class Edge(NamedTuple):
    """As θ1 → 0, the phase changes at θ2/θ1^power = ratio."""

    below: str
    above: str
    power: int
    ratio: sp.Expr
    is_continuous: bool


def derive() -> Iterator[str]:
    yield r"\section{Small $\theta$}"
    yield from _examples()
    yield r"\subsection*{The edges of the four-point phases}"
    yield (
        r"Now $N = 4$, $D = 2$, the kernel is Gaussian and $\theta_1 = \epsilon$. Free searches "
        r"find six phases as $\theta_2$ rises to $\theta_1$. The edges below compare these phases "
        "with each other; that no other design is better rests on the searches."
    )
    found: list[Edge] = []
    yield from edges(found)
    rows = [
        [
            [edge.below],
            [edge.above],
            ["continuous" if edge.is_continuous else "jump"],
            [rf"${edge.ratio.evalf(PLACES)}\,{sp.latex(sp.Symbol('theta_1') ** edge.power)}$"],
        ]
        for edge in found
    ]
    header = ("below", "above", "kind", r"$\theta_2$ as $\theta_1 \to 0$")
    yield table("The edges of the four-point phases.", header, [rows])


def edges(found: list[Edge]) -> Iterator[str]:
    """The derivation's text. Each edge is added to `found`, from the lowest θ2 up."""
    yield from _twin_edges(found)
    yield from _quadruplet_edges(found)
    yield from _rectangle_edge(found)


def _examples() -> Iterator[str]:
    yield (
        r"Let every $\theta$ be a multiple of $\epsilon$, and let $\epsilon \to 0$. The kernel's "
        r"series makes each entry of $\mathbf{L}$ and $\mathbf{R}$ a series with polynomial "
        r"coefficients. A kernel with a kink brings odd powers of its rate, and so half powers of "
        r"$\epsilon$. In one factor,"
    )
    half = sp.Rational(1, 2)
    cases = [
        (r"twins at 0, Gaussian, $\theta = \epsilon$", [im.Twin(0)], im.Model(epsilon), 4),
        (
            r"$\pm\frac12$, exponential, $\theta = \epsilon$",
            [-half, half],
            im.Model(epsilon, "exponential"),
            3,
        ),
        (
            r"$\pm\frac12$, Mat\'ern 3/2, $\theta = 3\epsilon$",
            [-half, half],
            im.Model(3 * epsilon, "matern32"),
            3,
        ),
    ]
    lines = []
    for name, design, model, order in cases:
        expanded = sp.series(im.expression(design, model), epsilon, 0, order)
        tiny = sp.Rational(1, 10**20)
        value = im.imspe(design, model.replace(theta=model.theta[0].subs(epsilon, tiny)), 50)
        error = abs(sp.S(value) - expanded.removeO().subs(epsilon, tiny))
        require(bool(error < 100 * tiny**order), f"the series for {name}")
        lines.append(rf"&\text{{{name}:}} && {_ascending(expanded)}".replace(r"\frac", r"\tfrac"))
    yield "\\begin{align*}\n" + " \\\\[2pt]\n".join(lines) + "\n\\end{align*}"
    yield r"For the design of Fig.~5, with $\theta = (\epsilon, t\epsilon)$,"
    expanded = sp.series(_imspe(_twin(), t * epsilon), epsilon, 0, 4)
    yield aligned([(r"\mathrm{IMSPE}", _ascending(expanded))])


def _ascending(expanded: sp.Expr) -> str:
    by_power = sp.collect(sp.expand(expanded.removeO()), epsilon, evaluate=False)
    terms = [
        rf"{sp.latex(sp.factor(by_power[power]))}\,{sp.latex(power, fold_frac_powers=True)}"
        for power in sorted(by_power, key=lambda power: power.as_base_exp()[1])
    ]
    return " + ".join([*terms, sp.latex(expanded.getO())]).replace("+ -", "-")


def _twin_edges(found: list[Edge]) -> Iterator[str]:
    yield (
        r"\paragraph{Line to twin.} Let $\theta_2 = s\epsilon^3$. Four points on the $x_1$ axis "
        r"miss the slope in $x_2$, and Fig.~5's design misses the cubic in $x_1$. The coefficients "
        r"of $\epsilon^3$ are"
    )
    line = _leading(_imspe(_mirrored((x, 0), (y, 0)), s * epsilon**3), 3)
    twin = _leading(_imspe(_twin(), s * epsilon**3), 3)
    yield rf"\[ \text{{line: }} {sp.latex(line)}, \qquad \text{{twin: }} {sp.latex(twin)}. \]"
    (best,) = sp.solve(twin.diff(x), x)
    (ratio,) = sp.solve(line - twin.subs(x, best), s)
    require(twin.diff(x, 2).subs(x, best) > 0, "the twin design's least IMSPE")
    found.append(Edge("line", "twin", 3, ratio, False))
    yield rf"The second is least at $x^2 = {best**2}$, and then the two are equal at $s = {ratio}$."

    yield (
        r"\paragraph{Twin to rhombus.} Let $\theta_2 = s\epsilon^2$, which leaves that $x$ as it "
        r"is, and open the twins to $(0, \pm h)$. The coefficient of $h^2$ starts with"
    )
    model = im.Model([epsilon, s * epsilon**2])
    require(not (_leading(_imspe(_twin(), model.theta[1]), 3) - twin).expand().has(x), "the same x")
    opening = _leading(im.series(_twin(), model)[2], 4).subs(x, best).factor()
    (ratio,) = sp.solve(opening, s)
    require(opening.diff(s).subs(s, ratio) < 0, "the twins open above the edge")
    found.append(Edge("twin", "rhombus", 2, ratio, True))
    yield rf"\[ {sp.latex(opening)}\,\epsilon^4, \]"
    yield rf"so the twins part at $s = {ratio}$."


def _quadruplet_edges(found: list[Edge]) -> Iterator[str]:
    yield (
        r"\paragraph{Rhombus to quadruplet.} From here on $\theta_2 = t\epsilon$, and $c$ is the "
        r"coefficient of $\epsilon^2$. The rhombus is $(\pm x, 0)$ and $(0, \pm y)$. Its $c$ falls "
        r"as $x$ grows, so $x = 1$, on the boundary. The quadruplet is $(0,0)$, $(0,\lambda)$ and "
        r"$(\pm w\lambda, -\lambda)$ as $\lambda \to 0$. It observes the value, the gradient and "
        r"$w^2 \partial_1^2 + 2\,\partial_2^2$."
    )
    rhombus = _leading(_imspe(_mirrored((x, 0), (0, y))), 2)
    shape = [(0, 0), (0, size), (w * size, -size), (-w * size, -size)]
    quadruplet = sp.factor(_leading(_imspe(shape), 2).subs(size, 0))
    yield aligned(
        [
            (r"c_\text{rhombus}", sp.latex(rhombus.subs(x, 1))),
            (r"c_\text{quadruplet}", sp.latex(quadruplet)),
        ]
    )
    yield (
        r"Each is a ratio of quadratics, in $y^2$ or in $w^2$. So its least value makes a "
        r"discriminant vanish, and is the lower root $c$ of"
    )
    least = [_extremes(rhombus.subs(x, 1), y), _extremes(quadruplet, w)]
    yield aligned(
        [
            (rf"P_\text{{{name}}}", sp.latex(polynomial))
            for name, polynomial in zip(("rhombus", "quadruplet"), least, strict=True)
        ]
    )
    cubic = _factor_in(sp.resultant(*least, c), t)
    (ratio,) = (root for root in sp.real_roots(cubic) if 0 < root < 1)
    lowest = [min(sp.Poly(p.subs(t, ratio.evalf(30))).nroots(25)) for p in least]
    require(abs(lowest[0] - lowest[1]) < 1e-20, "the root that the two share is the lower one")
    _lowest(rhombus, [y], float(ratio))
    found.append(Edge("rhombus", "quadruplet", 1, ratio, False))
    yield "Their resultant gives the edge as the one root between 0 and 1 of"
    yield rf"\[ {sp.latex(cubic)} = 0. \]"

    yield (
        r"\paragraph{Quadruplet to parallelogram.} The parallelogram is $\pm(x, y)$ and "
        r"$\pm(u, -v)$, again with $x = 1$. Its $c$ is $4t\,n/(45\,m)$, where"
    )
    slanted = _parallelogram().subs(x, 1)
    top, bottom = sp.fraction(sp.factor(slanted * 45 / (4 * t)))
    yield aligned([(name, _by_powers(part)) for name, part in (("n", top), ("m", bottom))])
    value = sp.lambdify(t, sp.solve(least[1], c))
    start = brentq(
        lambda at: _lowest(_parallelogram(), [y, u, v], at)[0] - min(value(at)), 0.45, 0.62
    )
    level, place = _lowest(_parallelogram(), [y, u, v], start)
    gap = sp.expand(4 * t * top - 45 * c * bottom)
    system = [gap, *(gap.diff(z) for z in (y, u, v)), least[1]]
    root = sp.nsolve(system, (y, u, v, c, t), (*place, level, start), prec=40)
    require(abs(root[-1] - start) < 1e-6, "the root is the minimum that was found")
    found.append(Edge("quadruplet", "parallelogram", 1, root[-1], False))
    yield r"With $G = 4t\,n - 45\,c\,m$, the edge is the root of five polynomials,"
    yield r"\[ G = \partial_y G = \partial_u G = \partial_v G = P_\text{quadruplet} = 0, \]"
    yield rf"near $(y, u, v, c, t) = ({', '.join(f'{z:.3f}' for z in map(float, root))})$."


def _rectangle_edge(found: list[Edge]) -> Iterator[str]:
    yield r"\paragraph{Parallelogram to rectangle.} The rectangle has $u = x$ and $v = y$:"
    rectangle = sp.factor(_parallelogram().subs({u: x, v: y}))
    yield aligned([(r"45\,c", _by_powers(45 * rectangle))])
    (corner,) = sp.solve([rectangle.diff(x).subs(t, 1), rectangle.diff(y).subs(t, 1)], dict=True)
    place = corner | {u: corner[x], v: corner[y]}
    slopes = [sp.simplify(_parallelogram().diff(z).subs(place)) for z in (x, y, u, v)]
    require(slopes == [0] * 4, "the rectangle is stationary at every t")
    hessian = sp.hessian(_parallelogram(), (x, y, u, v)).subs(place).applyfunc(sp.factor)
    determinant = sp.factor(hessian.det(method="berkowitz"))
    (ratio,) = (root for root in sp.solve(determinant, t) if root < 1)
    require(
        hessian.subs(t, (ratio.evalf() + 1) / 2).is_positive_definite, "the rectangle's stability"
    )
    found.append(Edge("parallelogram", "rectangle", 1, ratio, True))
    yield (
        rf"It is least at $x^2 = y^2 = {corner[x] ** 2}$ for every $t$. There the Hessian $H$ of "
        r"the parallelogram's $c$, in $(x, y, u, v)$, has"
    )
    yield equation(r"\det H", determinant)
    yield "So the rectangle is stable from"
    yield rf"\[ t = {sp.latex(sp.together(ratio))} \]"
    yield (
        r"up to $t = 1$, where it is the square. The twin-point paper conjectures that this "
        r"phase closes like a beak as $\theta \to 0$. Instead it keeps this width."
    )


def _mirrored(*points: tuple[object, object]) -> list[tuple[object, object]]:
    return [(sign * p, sign * q) for p, q in map(sp.S, points) for sign in (1, -1)]


def _twin() -> list[object]:
    return [*_mirrored((x, 0)), im.Twin((0, 0), (0, 1))]


def _imspe(design: Sequence[object], theta2: sp.Expr = t * epsilon) -> sp.Expr:
    return im.expression(design, im.Model([epsilon, theta2]))


def _leading(expr: sp.Expr, power: int) -> sp.Expr:
    """The coefficient of ε^power, which must be the first term."""
    coefficient = sp.series(expr, epsilon, 0, power + 1).removeO() / epsilon**power
    require(coefficient != 0 and not coefficient.has(epsilon), f"a series that starts at {power}")
    return sp.factor(coefficient)


@functools.cache
def _parallelogram() -> sp.Expr:
    return _leading(_imspe(_mirrored((x, y), (u, -v))), 2)


def _factor_in(polynomial: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    (factor,) = (f for f, _ in sp.factor_list(polynomial)[1] if f.is_Add and f.has(symbol))
    return factor


def _extremes(ratio: sp.Expr, z: sp.Symbol) -> sp.Expr:
    """The polynomial in c and t whose roots are the extremes of a ratio of quadratics in z²."""
    level = sp.numer(sp.together(ratio - c)).subs(z, sp.sqrt(z))
    return _factor_in(sp.discriminant(level, z), c)


def _lowest(coefficient: sp.Expr, free: list[sp.Symbol], at: float) -> tuple[float, np.ndarray]:
    """The least c with x = 1, and its place. There c must fall as x grows."""
    value, slope = (sp.lambdify([x, t, free], f) for f in (coefficient, coefficient.diff(x)))
    start, box = [0.5] * len(free), [(0, 1)] * len(free)
    best = minimize(lambda place: value(1, at, place), start, bounds=box, tol=1e-14)
    require(slope(1, at, best.x) < 0, "the point on the boundary")
    return best.fun, best.x


def _by_powers(polynomial: sp.Expr) -> str:
    terms = [sp.factor(k) * t**n for (n,), k in sp.Poly(polynomial, t).terms()]
    return " + ".join(map(sp.latex, reversed(terms))).replace("+ -", "-")
