"""Exact series of our expressions as a symbol tends to 0 from above, fractional powers included.

Every entry of L and R is expanded, and the matrices are then solved as series. The coefficients are
polynomials in generators: the other symbols, their roots, and whatever else is constant. As with
`Enclosure`, a SymPy node takes part through a method, here `power_series(ring)`.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from ..._base.display import shown
from ..._base.errors import InputError, PrecisionError
from ..._base.precision import exclusive, working_precision
from ..._exact.enclosure import Enclosure, NoEnclosureError, sign
from ..._exact.numbers import without_floats
from .truncated import Matrix, Quotient, TooShort, Truncated, dot, inverse, product, total

# How many powers beyond those asked for may be lost to cancellation.
_DEEPEST_LOSS = 40
_FINEST_ROOT = 60
# Tails count as zero up to this power. Past it they may be all that is left, and are SymPy's job.
_LAST_WITHOUT_TAILS = 13
_SAMPLE_BITS = 1024

# power of the symbol → coefficient
Terms = dict[sp.Rational, sp.Expr]


class NoSeriesError(InputError):
    """The expression has no series in powers of the symbol."""


class _Restart(Exception):
    """The ring needs more generators, or a finer root of one."""


@exclusive
def series_at_zero(expr: sp.Expr, symbol: sp.Symbol, n: Any) -> sp.Expr:
    """The terms of `expr` below symbolⁿ as symbol → 0⁺, plus O(symbolⁿ)."""
    terms = _terms(expr, symbol, sp.S(n))
    return sp.Add(*(c * symbol**p for p, c in terms.items()), sp.Order(symbol**n, symbol))


@exclusive
def leading_term(expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """The first term of the series that is not zero."""
    for n in (1, 3, 5, 8, 12):
        for power, coefficient in _terms(expr, symbol, sp.Integer(n)).items():
            return coefficient * symbol**power
    raise PrecisionError(
        f"{shown(expr)} has no term below {symbol}^{n}, and may be zero. Ask series() for more."
    )


@functools.lru_cache(maxsize=64)
def _terms(expr: sp.Expr, symbol: sp.Symbol, below: sp.Rational) -> Terms:
    if not symbol.is_positive:
        positive = sp.Dummy(symbol.name, positive=True)
        return _terms(expr.xreplace({symbol: positive}), positive, below)
    expr, roots = without_floats(expr), {symbol: 1}
    order, capacity = max(math.ceil(below), 0) + 2, 4
    while order <= below + _DEEPEST_LOSS:
        ring = SeriesRing(symbol, order, roots, capacity)
        try:
            terms, missing = ring.divided(ring(expr), below)
        except _Restart:
            capacity *= 2 if ring.is_full else 1
        except TooShort:
            order += 2 + order // 2
        else:
            if missing <= 0:
                return terms
            order += math.ceil(missing)
    raise PrecisionError(
        f"A denominator of {shown(expr)} has no term up to {symbol}^{order}. Is L singular?"
    )


class SeriesRing:
    """Reads expressions as series in z = symbol^(1/roots[symbol]), up to symbol^order.

    `roots` maps each base to the root of it that is a generator, and is shared between attempts.
    """

    def __init__(self, symbol: sp.Symbol, order: int, roots: dict[sp.Expr, int], capacity: int):
        self.symbol, self._roots = symbol, roots
        self.order = order * roots[symbol]
        self._context = fmpq_mpoly_ctx.get(("g", capacity), "lex")
        self._generators: dict[sp.Expr, fmpq_mpoly] = {}
        self.one = Truncated([(0, self._context.constant(1))])
        self._relations: list[fmpq_mpoly] = []
        self.memo: dict[Any, Any] = {}

    @property
    def is_full(self) -> bool:
        return len(self._generators) == self._context.nvars()

    def __call__(self, expr: sp.Expr) -> Quotient:
        if expr not in self.memo:
            self.memo[expr] = self._read(expr)
        return self.memo[expr]

    def series(self, expr: sp.Expr) -> Truncated:
        """The expression as one series. A denominator's first coefficient becomes a generator."""
        top, bottom = self(expr)
        if bottom is self.one:
            return top
        bottom = self._proper(bottom)
        shift, leading = next(iter(bottom.terms.items()))
        unit = self._constant(1 / self._expression(leading))
        if len(leading) > 1 and unit * leading - 1 not in self._relations:
            self._relations.append(unit * leading - 1)
        rest = Truncated(list(bottom.terms.items())[1:], bottom.order).scaled(-unit, -shift)
        return top.scaled(unit, -shift) * self._composed(lambda n: 1, rest)

    def whole(self, series: Truncated) -> Quotient:
        return Quotient(series, self.one)

    def tends_to(self, expr: sp.Expr) -> int:
        """1 for +∞ and −1 for −∞, at generic real values of the other symbols; else 0."""
        series = self.series(expr)
        if not series.terms or series.lowest >= 0:
            return 0
        first = self._expression(series.terms[int(series.lowest)])
        real = {x: sp.Dummy(real=True) for x in first.free_symbols if x.is_real is None}
        first = sp.factor(first.xreplace(real))
        return bool(first.is_nonnegative) - bool(first.is_nonpositive)

    def sign(self, expr: sp.Expr) -> int | None:
        """The sign for all small values of the symbol, or None where other symbols decide."""
        found = sign(expr)
        if found is not None or self.symbol not in expr.free_symbols:
            return found
        return next(map(sign, map(self._expression, self.series(expr).terms.values())), None)

    def tail(self) -> Quotient:
        """What vanishes faster than any power, as exp(−1/symbol) does."""
        if self.order > _LAST_WITHOUT_TAILS * self._roots[self.symbol]:
            raise NoSeriesError(
                f"As θ → ∞, a series is found only to about {_LAST_WITHOUT_TAILS // 2} terms. Ask "
                "for fewer, or evaluate imspe_sym.lambdify(symbols, expr) at a large θ."
            )
        return self.whole(Truncated((), self.order))

    def generator(self, constant: sp.Expr) -> fmpq_mpoly:
        if constant not in self._generators:
            if self.is_full:
                raise _Restart
            self._generators[constant] = self._context.gen(len(self._generators))
        return self._generators[constant]

    def divided(self, quotient: Quotient, below: sp.Rational) -> tuple[Terms, sp.Rational]:
        """The terms of a quotient below a power, and by how many powers it falls short of that."""
        top, bottom = quotient.top, self._proper(quotient.bottom)
        (shift, leading), *rest = bottom.terms.items()
        root = self._roots[self.symbol]
        wanted = math.ceil(below * root)
        reached = min(top.order, top.lowest + bottom.order - shift) - shift
        if reached < wanted or not top.terms:
            return {}, sp.Rational(wanted - min(reached, wanted), root)
        found: dict[int, tuple[fmpq_mpoly, fmpq_mpoly]] = {}
        for n in range(int(top.lowest) - shift, wanted):
            above, under = top.terms.get(n + shift, leading * 0), leading**0
            for m, c in rest:
                if known := found.get(n + shift - m):
                    common = under.gcd(known[1])
                    above = above * (known[1] / common) - c * known[0] * (under / common)
                    under *= known[1] / common
            if above := self._reduced(above):
                common = above.gcd(under := self._reduced(under * leading))
                found[n] = above / common, under / common
        terms = {
            sp.Rational(n, root): self._factored(above, under)
            for n, (above, under) in found.items()
            if not self._vanishes(above)
        }
        return terms, sp.S.Zero

    def _read(self, expr: sp.Expr) -> Quotient:
        if expr.is_Rational:
            return self.whole(self.one.scaled(fmpq(expr.p, expr.q)))
        if expr.is_Add:
            return functools.reduce(Quotient.plus, map(self, expr.args))
        if expr.is_Mul:
            return functools.reduce(self._times, map(self, expr.args))
        base, exponent = expr.as_base_exp()
        if base == self.symbol and exponent.is_Rational:
            return self.whole(self.one.scaled(1, self._steps(base, exponent)))
        if expr.is_Pow and exponent.is_Integer:
            top, bottom = functools.reduce(self._times, [self(base)] * abs(exponent.p))
            return Quotient(top, bottom) if exponent > 0 else Quotient(bottom, top)
        if self.symbol not in expr.free_symbols:
            return self.whole(self.one.scaled(self._constant(expr)))
        if hasattr(expr, "power_series"):
            return expr.power_series(self)
        if isinstance(expr, sp.exp) and (inner := self.series(exponent)).lowest > 0:
            return self.whole(self._composed(lambda n: fmpq(1, math.factorial(n)), inner))
        side = isinstance(expr, sp.exp | sp.erf | sp.erfc) and self.tends_to(expr.args[0])
        if side and (end := expr.func(side * sp.oo)).is_finite:
            return self(end).plus(self.tail())
        return self._by_sympy(expr)

    def _times(self, first: Quotient, second: Quotient) -> Quotient:
        if first.bottom is self.one and second.bottom is self.one:
            return self.whole(first.top * second.top)
        return first.times(second)

    def _composed(self, coefficient: Callable[[int], Any], inner: Truncated) -> Truncated:
        """Σ coefficient(n)·innerⁿ, for a series that tends to 0."""
        powers = [self.one]
        while powers[-1].lowest < self.order:
            powers.append((powers[-1] * inner).cut(self.order))
            if not powers[-1].terms:
                break
        return total(power.scaled(coefficient(n)) for n, power in enumerate(powers))

    def _by_sympy(self, expr: sp.Expr) -> Quotient:
        order = self.order // self._roots[self.symbol]
        refusal = NoSeriesError(
            f"{shown(expr)} has no series in powers of {self.symbol} at 0. Series are found where "
            "θ tends to 0 or stays finite, and without a weight also where it tends to ∞."
        )
        try:
            expanded = sp.series(expr, self.symbol, 0, order)
        except (NotImplementedError, sp.PoleError, TypeError, ValueError):
            raise refusal from None
        terms = sp.Add.make_args(sp.expand_mul(expanded.removeO()))
        parts = [term.as_coeff_exponent(self.symbol) for term in terms]
        if any(c.has(self.symbol, sp.nan, sp.zoo, sp.oo) or not p.is_Rational for c, p in parts):
            raise refusal
        found = total(self.series(c * self.symbol**p) for c, p in parts)
        return self.whole(found.cut(self.order))

    def _constant(self, expr: sp.Expr) -> fmpq_mpoly:
        """A constant as a number times powers of generators."""
        number, factors = expr.as_coeff_mul()
        result = self._context.constant(fmpq(number.p, number.q))
        for factor in factors:
            base, exponent = factor.as_base_exp()
            if (
                exponent.is_Rational
                and exponent > 0
                and exponent.q <= _FINEST_ROOT
                and base != sp.E
            ):
                steps = self._steps(base, exponent)
                result *= self.generator(sp.root(base, self._roots[base])) ** steps
            else:
                result *= self.generator(factor)
        return result

    def _steps(self, base: sp.Expr, exponent: sp.Rational) -> int:
        """The exponent, counted in the root of the base that is in use."""
        root = self._roots.setdefault(base, exponent.q)
        if root % exponent.q:
            self._roots[base] = math.lcm(root, exponent.q)
            raise _Restart
        return int(exponent * root)

    def _proper(self, divisor: Truncated) -> Truncated:
        """The series from its first coefficient that is not zero in disguise."""
        terms = list(itertools.dropwhile(lambda t: self._vanishes(t[1]), divisor.terms.items()))
        if not terms:
            raise TooShort
        if self._seems_zero(terms[0][1]):
            raise PrecisionError(
                "Cannot decide whether a coefficient of the series is zero. Give the coordinates "
                "as rational numbers, or let every θ tend to 0."
            )
        return Truncated(terms, divisor.order)

    def _reduced(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """Use that the square of a sign, or of a rational's square root, is rational."""
        for constant, name in self._generators.items():
            square = sp.S.One if isinstance(constant, sp.sign) else constant**2
            if square.is_Rational:
                polynomial %= name**2 - fmpq(square.p, square.q)
        return polynomial

    def _vanishes(self, polynomial: fmpq_mpoly) -> bool:
        polynomial = self._reduced(polynomial)
        return not polynomial or (
            self._seems_zero(polynomial) and _by_cases(self._expression(polynomial).doit()) == 0
        )

    def _seems_zero(self, polynomial: fmpq_mpoly) -> bool:
        """Whether relations among the generators make it zero at values of no special kind."""
        used = [x for x, n in zip(self._generators, polynomial.degrees(), strict=False) if n > 0]
        if all(x.is_Symbol or isinstance(x, sp.sign) for x in used):
            return False
        number = self._expression(polynomial)
        try:
            with working_precision(_SAMPLE_BITS):
                return bool(Enclosure(generic_values(number.free_symbols))(number).contains(0))
        except NoEnclosureError:
            return bool(sp.simplify(number) == 0)

    def _expression(self, polynomial: fmpq_mpoly) -> sp.Expr:
        return sp.Add(
            *(
                sp.Mul(
                    sp.Rational(int(c.p), int(c.q)), *map(pow, self._generators, map(int, powers))
                )
                for powers, c in polynomial.terms()
            )
        )

    def _factored(self, above: fmpq_mpoly, under: fmpq_mpoly) -> sp.Expr:
        for constant, name in self._generators.items():
            if isinstance(constant, sp.sign) and not under % name:
                above, under = self._reduced(above * name), under / name
        for relation in self._relations:
            above = min(above, above % relation, key=len)
        number, parts = fmpq(1), []
        for polynomial, direction in ((above, 1), (under, -1)):
            content, factors = polynomial.factor()
            number *= content**direction
            parts += [self._expression(factor) ** (direction * int(n)) for factor, n in factors]
        rational, rest = sp.Rational(int(number.p), int(number.q)), sp.Mul(*parts)
        if rest.has(sp.Piecewise):
            return _by_cases(rational * rest)
        keeps_sum = rest.is_Add and abs(rational) != 1
        return sp.Mul(rational, rest, evaluate=False) if keeps_sum else rational * rest


def _by_cases(expr: sp.Expr) -> sp.Expr:
    """One fraction, or one for each case: a weight's pieces give cases in a symbolic point."""
    if not expr.has(sp.Piecewise):
        return sp.cancel(expr)
    condition = min((x.args[0].cond for x in expr.atoms(sp.Piecewise)), key=sp.default_sort_key)
    holds, fails = (
        _by_cases(expr.xreplace({condition: truth, ~condition: ~truth}))
        for truth in (sp.true, sp.false)
    )
    holds, fails = (x if x.is_Piecewise else sp.factor(x) for x in (holds, fails))
    return sp.piecewise_fold(sp.Piecewise((holds, condition), (fails, True)))


def generic_values(symbols: set[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """Values between 0 and 1 that have no special relation to each other."""
    return {
        symbol: sp.Rational(sp.prime(10 + 7 * n), sp.prime(30 + 11 * n))
        for n, symbol in enumerate(sorted(symbols, key=sp.default_sort_key))
    }


def trace_series(
    ring: SeriesRing,
    constant: sp.Expr,
    shape: Sequence[int],
    lefts: Sequence[sp.Matrix],
    rights: Sequence[sp.Matrix],
) -> Quotient:
    """constant − the last Taylor coefficient of tr(L⁻¹R), from the coefficients of L and R.

    With L₀⁻¹ = A/d, the coefficient of L⁻¹R that is n steps up is a matrix over dⁿ⁺¹.
    """

    def read(matrix: sp.Matrix, order: float = math.inf) -> Matrix:
        return [[ring.series(x).cut(order) for x in row] for row in matrix.tolist()]

    key = "inverse", sp.ImmutableMatrix(lefts[0])
    if key not in ring.memo:
        ring.memo[key] = inverse(read(lefts[0], ring.order), ring.one)
    adjugate, determinant = ring.memo[key]
    indices = list(itertools.product(*map(range, shape)))
    powers = [ring.one]
    for _ in range(sum(indices[-1]) + 1):
        powers.append(powers[-1] * determinant)
    slopes = {i: read(m) for i, m in zip(indices, lefts, strict=True) if any(i) and any(m)}
    solved: dict[tuple[int, ...], Matrix] = {}
    for index, right in zip(indices, rights, strict=True):
        side = [[x * powers[sum(index)] for x in row] for row in read(right)]
        for lower, known in solved.items():
            step = tuple(i - j for i, j in zip(index, lower, strict=True))
            for row, change in zip(side, product(slopes.get(step, []), known), strict=False):
                row[:] = [x - y * powers[sum(step) - 1] for x, y in zip(row, change, strict=True)]
        if index != indices[-1]:
            solved[index] = product(adjugate, side)
    trace = total(map(dot, adjugate, zip(*side, strict=True)))
    return ring(constant).plus(Quotient(trace.scaled(-1), powers[-1]))
