"""The appendix of the twin-point paper: the Gaussian kernel's I₁, I₂, S_ℓ and the blocks of R."""

from collections.abc import Iterator

import sympy as sp

import imspe_sym as im
from imspe_sym.algebra import equation, h, integral, reduce_symmetry

from . import papers
from .checks import a, b, is_same, require, theta, x


def derive() -> Iterator[str]:
    yield r"\section{The Gaussian kernel}"
    yield (
        r"This follows the appendix of Crary and Stormann, \emph{Four-Point, 2D, Free-Ranging, "
        r"IMSPE-Optimal, Twin-Point Designs}. The domain is $[-1,1]^D$, $k(r) = e^{-\theta r^2}$, "
        r"and $\mathcal{T}^{(+)}_{a;b} f(a,b) = f(a,b) + f(-a,-b)$."
    )
    one, two = integral("gaussian", theta, a), integral("gaussian", theta, a, b)
    by_sympy = sp.integrate(sp.exp(-theta * (x - a) ** 2), (x, -1, 1)) / 2
    require(is_same(one, by_sympy), "I1 against SymPy's general integrator")
    require(is_same(one, papers.i1()), "I1 against the paper")
    require(is_same(two, papers.i2()), "I2 against the paper")
    yield equation("I_1(a)", reduce_symmetry(one, a))
    yield equation("I_2(a,b)", reduce_symmetry(two, a, b))

    yield r"$I_2$ is $I_1$ with twice the $\theta$, at the midpoint, times an exponential. So with"
    halfway = one.subs(theta, 2 * theta).subs(a, (a + b) / 2)
    require(is_same(two, halfway * sp.exp(-theta * (a - b) ** 2 / 2)), "I2 from I1")
    ell, theta_k, x_k = (
        sp.Symbol(r"\ell", positive=True),
        sp.Symbol("theta_k", positive=True),
        sp.Symbol("x_k", real=True),
    )
    s_factor = reduce_symmetry(one, a).subs({a: x_k, theta: ell * theta_k})
    require(is_same(s_factor, papers.s_ell(ell, [x_k], [theta_k])), "S_l against the paper")
    yield equation(r"S_\ell(\mathbf{x}, \boldsymbol\theta)", s_factor, prefix=r"\prod_{k=1}^{D}")
    yield (
        r"the entries of $\mathbf{R}$ are $R_{0,j} = S_1(\mathbf{x}_j, \boldsymbol\theta)$ and "
        r"$R_{i,j} = S_2\bigl(\frac{\mathbf{x}_i + \mathbf{x}_j}{2}, \boldsymbol\theta\bigr) "
        r"\prod_k e^{-\theta_k (x_{i,k} - x_{j,k})^2 / 2}$."
    )
    yield from _blocks()


def _blocks() -> Iterator[str]:
    thetas = sp.symbols("theta_1 theta_2", positive=True)
    xi, xj, xm = ([sp.Symbol(f"x_{{{n},{k}}}", real=True) for k in (1, 2)] for n in "ijm")
    delta = sp.symbols("delta_1 delta_2", real=True)
    right = im.matrices([xi, xj, im.Twin(xm, delta)], im.Model(thetas))[1].subs(h, 1).doit()
    plus, minus = ([m + s * d for m, d in zip(xm, delta, strict=True)] for s in (1, -1))

    yield r"\subsection*{The blocks of R, with twins at $\mathbf{x}_m \pm \boldsymbol\delta$}"
    yield (
        r"The entries for the second twin follow from $\boldsymbol\delta \to -\boldsymbol\delta$. "
        "Block D is the general entry of Eq.~A.1, which the paper's list of blocks misprints."
    )
    blocks = [
        ("B", "0,j", (0, 2), papers.block_b(xj, thetas)),
        ("C", "0,N-1", (0, 3), papers.block_b(plus, thetas)),
        ("D, A.1", "i,j", (1, 2), papers.eq_a1(xi, xj, thetas)),
        ("E", "i,N-1", (1, 3), papers.eq_a1(xi, plus, thetas)),
        ("F", "N-1,N-1", (3, 3), papers.block_f_diagonal(plus, thetas)),
        ("F", "N-1,N", (3, 4), papers.block_f_off_diagonal(xm, delta, thetas)),
    ]
    for name, subscript, place, printed in blocks:
        require(is_same(right[place], printed), f"block {name} against the paper")
        yield equation(f"R_{{{subscript}}}", _tidied(right[place]), tag=name)
    require(is_same(right[0, 4], papers.block_b(minus, thetas)), "block C, second twin")
    require(is_same(right[1, 4], papers.eq_a1(xi, minus, thetas)), "block E, second twin")
    require(is_same(right[4, 4], papers.block_f_diagonal(minus, thetas)), "block F, second twin")


def _tidied(entry: sp.Expr) -> sp.Expr:
    """Turn each −erf(z) into erf(−z), as the paper writes it."""

    def turned(term: sp.Expr) -> sp.Expr:
        sign, function = term.as_coeff_Mul()
        return sp.erf(sp.factor_terms(sp.expand(sign * function.args[0])), evaluate=False)

    factors = sp.factor_terms(entry).args
    return sp.Mul(*(sp.Add(*map(turned, f.args)) if f.is_Add else f for f in factors))
