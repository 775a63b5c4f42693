"""The twin limit: first in full for two points, then for the paper's four-point design."""

from collections.abc import Iterator

import sympy as sp

import imspe_sym as im
from imspe_sym.algebra import definitions, equation, h

from .checks import require, theta


def derive() -> Iterator[str]:
    yield r"\section{The twin limit}"
    yield from _two_points()
    yield from _four_points()


def _two_points() -> Iterator[str]:
    yield r"\subsection*{Two points at $\pm h$, Gaussian kernel}"
    design, model = [im.Twin(0, 1)], im.Model(theta)
    left, right = im.matrices(design, model)
    inverse = left.inv().applyfunc(sp.simplify)
    pole = sp.limit(h**2 * inverse[1, 1], h, 0)
    report = im.check_cancellation(design, model)
    require(pole != 0 and report.pole_order == 2, "the pole of the inverse")
    yield r"$\mathbf{L}^{-1}$ has a pole of order 2:"
    yield (
        rf"\[ (\mathbf{{L}}^{{-1}})_{{1,1}} = {sp.latex(inverse[1, 1])} "
        rf"= \frac{{1}}{{h^2}} \cdot {sp.latex(pole)} + O(1). \]"
    )

    yield r"So single terms of $\operatorname{tr}(\mathbf{L}^{-1}\mathbf{R})$ grow like $h^{-2}$:"
    terms = {(t.row, t.column): sp.simplify(t.coefficient.doit()) for t in report.terms[-2]}
    for (i, j), coefficient in terms.items():
        twice = "" if i == j else "2"
        direct = (1 + (i != j)) * sp.limit(h**2 * inverse[i, j], h, 0) * right[i, j].subs(h, 0)
        require(sp.simplify(coefficient - direct.doit()) == 0, f"the singular term ({i}, {j})")
        yield equation(
            rf"[h^{{-2}}]\,{twice}(\mathbf{{L}}^{{-1}})_{{{i},{j}}} R_{{{i},{j}}}", coefficient
        )
    require(report.cancels and sp.simplify(sum(terms.values())) == 0, "the cancellation")

    yield "They add up to zero, and the limit is"
    limit = sp.expand(im.expression(design, model).doit())
    direct = (1 - (inverse * right.doit()).trace()).subs(theta, 1)
    require(sp.simplify(sp.limit(direct, h, 0) - limit.subs(theta, 1)) == 0, "SymPy's own limit")
    yield equation(r"\lim_{h \to 0} \mathrm{IMSPE}", limit)


def _four_points() -> Iterator[str]:
    yield r"\subsection*{Points at $(\pm x, 0)$, and twins at the origin along $x_2$}"
    x, t1, t2, phi = sp.symbols("x theta_1 theta_2 phi", positive=True)
    outer, model = [(-x, 0), (x, 0)], im.Model([t1, t2])
    turning = [*outer, im.Twin((0, 0), angle=phi)]
    require(im.check_cancellation(turning, model).cancels, "the cancellation at any angle")
    yield (
        r"The singular terms cancel for any $x$, $\theta$ and direction. In the limit "
        r"the twins observe the value (row 3) and the derivative (row 4). A superscript $(m,n)$ "
        "counts derivatives in the two points."
    )
    upright = im.expression([*outer, im.Twin((0, 0), (0, 1))], model)
    yield definitions(upright)

    yield r"With the twins at the angle $\phi$, and $\mathrm{IMSPE}_0$ for the merged design,"
    by_angle = im.expression(turning, model)
    paper = {x: sp.Rational("0.767117"), t1: sp.Rational("0.128"), t2: sp.Rational("0.00016")}
    by_angle = by_angle.subs(paper)
    difference = by_angle.subs(phi, sp.pi / 2) - upright.subs(paper)
    require(im.lambdify([], difference)() == 0, "the formula in the angle at a right angle")
    yield equation(r"\mathrm{IMSPE}(\phi)", by_angle)

    yield (
        r"where $B$ is the covariance of the gradient at the origin given the merged design, and "
        r"$A$ is its derivative as $\mathbf{L}$ moves to $\mathbf{L} + \epsilon\mathbf{R}$."
    )
    yield r"At the paper's $x = 0.767117$, $\theta = (0.128, 0.00016)$, with the twins at $\pm h$:"
    for axis, direction in (("x_2", (0, 1)), ("x_1", (1, 0))):
        design = [*im.example("four-point")[0].points, im.Twin((0, 0), direction)]
        terms = im.series(design, im.example("four-point")[1])
        require(terms[1] == 0, "no term in h")
        parabola = terms[0].evalf(15) + terms[2].evalf(15) * h**2
        text = sp.latex(parabola, order="rev-lex")
        yield rf"\[ \text{{along }} {axis}\colon\quad {text} + O(h^4) \]"
