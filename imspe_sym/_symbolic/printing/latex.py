"""Equations as LaTeX that fits a page. They need the amsmath package."""

import itertools
from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from ..._model.kernel_terms import DISTANCE
from ..._model.kernels import THETA, as_kernel
from ..._model.precision import exclusive
from ..grouping import Bracket, Distance, stacked
from ..integrals import A, B
from ..reduction import grouped, integral, reduce_symmetry
from ..symmetry import TPlus
from ..trace import Trace
from .wrapping import LINE_WIDTH, signed, wrap, wrap_sum

_TALLEST_BRACKET = 30


class Latex(str):
    """LaTeX source: a string that a notebook typesets."""

    def _repr_latex_(self) -> str:
        return str(self)


@exclusive
def equation(left: str, right: sp.Expr, *, prefix: str = "", tag: str = "") -> Latex:
    """`left = prefix right` as an align environment, broken over lines.

    `left`, `prefix` and `tag` are LaTeX source, and are copied as they are.
    """
    return _aligned(_equation_lines(left, right, prefix), tag)


@exclusive
def equations(kernel: Any) -> Latex:
    """A kernel, and the closed forms of its two integrals over [−1, 1].

    >>> print(equations("gaussian"))
    \\begin{align*}
    k(r) &= e^{- r^{2} \\theta}
    ...
    """
    kernel = as_kernel(kernel)
    one, two = (reduce_symmetry(integral(kernel, THETA, *x), *x) for x in ([A], [A, B]))
    blocks = [
        equation("k(r)", grouped(kernel.formula, DISTANCE)),
        _aligned(
            [
                r"I_1(a) &= \tfrac12 \int_{-1}^{1} k(|x-a|)\,dx",
                r"I_2(a,b) &= \tfrac12 \int_{-1}^{1} k(|x-a|)\,k(|x-b|)\,dx",
                r"\mathcal{T}^{(+)}_{a;b} f(a,b) &= f(a,b) + f(-a,-b)",
            ]
        ),
        equation("I_1(a)", one),
        equation("I_2(a,b)" if kernel.is_even or two.has(Distance) else r"I_2(a \le b)", two),
    ]
    return Latex("\n".join(blocks))


def unfold(expr: sp.Expr) -> sp.Expr:
    """The same expression, printed with its matrices written out. Integrals keep their names."""
    traces = [t for t in expr.atoms(Trace) if t.shape_of_series == (1,) and t.args[1] == 1]
    return expr.xreplace({t: t.relabelled(text="", latex="", shows_blocks=True) for t in traces})


@exclusive
def definitions(expr: sp.Expr, name: str = r"\mathrm{IMSPE}") -> Latex:
    """An expression, each of its named blocks, and every non-zero entry of their matrices.

    Rows are numbered from 0. I₁ and I₂ are the integrals of `equations`, and a superscript (m, n)
    counts derivatives in their points.
    """
    traces = sorted(expr.atoms(Trace), key=lambda t: (t.args[1] != 1, t.label))
    names: dict[sp.Tuple, str] = {}
    counters = {letter: itertools.count() for letter in "LR"}

    def series(letter: str, blocks: sp.Tuple, shape: tuple[int, ...]) -> str:
        terms = []
        for index, block in zip(itertools.product(*map(range, shape)), blocks, strict=True):
            if block and block not in names:
                number = next(counters[letter])
                names[block] = rf"\mathbf{{{letter}}}" + (f"^{{({number})}}" if number else "")
            if block:
                terms.append(f"{names[block]} {_monomial(index)}".strip())
        return terms[0] if len(terms) == 1 else rf"\bigl({' + '.join(terms) or '0'}\bigr)"

    lines = _equation_lines(name, expr, "") if traces != [expr] else []
    for node in traces:
        shape = node.shape_of_series
        left, right = (
            series(x, blocks, shape) for x, blocks in zip("LR", node.args[2:], strict=True)
        )
        top = _monomial(tuple(n - 1 for n in shape))
        trace = (
            f"[{top}]" if top else ""
        ) + rf"\operatorname{{tr}}\bigl({{{left}}}^{{-1}} {right}\bigr)"
        constant = wrap_sum(node.args[1]) if node.args[1] != 0 else [""]
        constant[-1] += f" - {trace}"
        lines += _continued(name if node == expr else sp.latex(node), constant)
    parts = [_aligned(lines)]
    for block, label in names.items():
        parts.append(_aligned(list(_entry_lines(label, block))))
    return Latex("\n".join(parts))


def _monomial(index: tuple[int, ...]) -> str:
    variables = [rf"\epsilon_{{{k}}}" if k else r"\epsilon" for k in range(len(index))]
    return " ".join(
        x + (f"^{{{n}}}" if n > 1 else "") for x, n in zip(variables, index, strict=True) if n
    )


def _entry_lines(label: str, block: sp.Tuple) -> Iterator[str]:
    size = sp.integer_nthroot(len(block), 2)[0]
    matrix = sp.Matrix(size, size, block)
    for i, j in itertools.product(range(size), repeat=2):
        if matrix[i, j] != 0 and (i <= j or matrix[i, j] != matrix[j, i]):
            left = f"{label}_{{{i},{j}}}"
            if i < j and matrix[i, j] == matrix[j, i]:
                left += f" = {label}_{{{j},{i}}}"
            yield from _continued(left, wrap_sum(matrix[i, j]))


def _continued(left: str, lines: list[str]) -> list[str]:
    return [f"{left} &= {lines[0]}", *(rf"&\quad {line}" for line in lines[1:])]


def _aligned(lines: list[str], tag: str = "") -> Latex:
    body = " \\\\\n".join(lines) + (rf" \tag{{{tag}}}" if tag else "")
    return Latex(f"\\begin{{align*}}\n{body}\n\\end{{align*}}")


def _equation_lines(left: str, right: sp.Expr, prefix: str) -> list[str]:
    if not right.has(Bracket, TPlus):
        first, *rest = wrap_sum(right)
        return _continued(left, [f"{prefix} {first}".strip(), *rest])
    outer, inner = right.as_independent(Bracket, TPlus, as_Add=False)
    if not inner.is_Add:
        first, *rest = _term_lines(right)
        return _continued(left, [f"{prefix} {first}".strip(), *rest])
    terms = sorted(inner.args, key=lambda t: (t.has(TPlus), -_height(t), sp.default_sort_key(t)))
    lines: list[str] = []
    for term in terms:
        first, *rest = _term_lines(term)
        lines += [signed(first, not lines), *rest]
    lines[-1] += r" \Biggr\}"
    factor = "" if outer == 1 else sp.latex(outer)
    return _continued(left, wrap([rf"{prefix} {factor} \Biggl\{{".strip(), *lines]))


def _height(term: sp.Expr) -> int:
    return max((len(bracket.coefficients) for bracket in term.atoms(Bracket)), default=0)


def _term_lines(term: sp.Expr) -> list[str]:
    """number · operator · bracket · weight. A bracket too tall for a page is cut into several."""
    operators = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, TPlus)]
    (number, body), operator = term.as_coeff_Mul(), ""
    if operators:
        number, body = term / operators[0], operators[0].operand
        operator = operators[0].operator_latex(LatexPrinter())
    weight, bracket = body.as_independent(Bracket, as_Add=False)
    head = f"{ {1: '', -1: '-'}.get(number, sp.latex(number)) } {operator}".strip()
    if not isinstance(bracket, Bracket):
        inner = sp.latex(body) if body != 1 or operator or abs(number) == 1 else ""
        return [
            rf"{head} \left[{inner}\right]"
            if operator or body.is_Add
            else f"{head} {inner}".strip()
        ]
    chunks: list[list[str]] = [[]]
    for row in bracket.rows():
        if chunks[-1] and len(chunks[-1]) + len(row) > _TALLEST_BRACKET:
            chunks.append([])
        chunks[-1] += row
    tail = "" if weight == 1 else sp.latex(weight)
    lines = []
    for i, chunk in enumerate(chunks):
        first, *rest = wrap([signed(head, i == 0), stacked(chunk), tail], LINE_WIDTH + 22)
        lines += [first.strip(), *(rf"\times {line}" for line in rest if line)]
    return lines
