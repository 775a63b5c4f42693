"""The functions of the Gaussian process, their means T, and their values V ("The IMSPE as a trace").

In a factor scaled to [−1, 1], φ_a(x) = √((2θ)^a/a!)·x^a·exp(−θx²) is an orthonormal basis. We rotate
it in each factor, take products, centre them on the trend, and rotate again. The rotations are
choices, made exactly orthonormal in balls. The trend's terms come first, and are orthonormal in T.
"""

import functools
import itertools
import math
from collections.abc import Sequence

from flint import acb_mat, arb, arb_mat, arb_poly, ctx

from .series import UNIT, Series, identity, orthonormal, picker, stack

_SETUP_BITS = 512


class Factor:
    """Its functions are `powers` monomials, and then rotated φ_a whose mean squares fall."""

    def __init__(self, theta: arb, powers: int, least: arb) -> None:
        self.theta, self.powers = theta, powers
        # Each is scale·x^power·exp(−n·θ·x²).
        self._raw = [(arb(1), power, 0) for power in range(powers)]
        for a in itertools.count():
            square = (2 * theta) ** a / math.factorial(a)
            self._raw.append((square.sqrt(), a, 1))
            if a > 2 * theta + 6 and square * (-2 * theta).exp() < least:
                break

        @functools.cache
        def mean(power: int, n: int) -> arb:
            half = arb(power + 1) / 2
            return arb(0) if power % 2 else (-n * theta).hypgeom_1f1(half, half + 1) / (power + 1)

        raw = self._raw
        means = arb_mat([[c * d * mean(a + b, m + n) for d, b, n in raw] for c, a, m in raw])
        self._mix = _rotation(means, range(powers, len(raw)))
        self.means = (self._mix * means * self._mix.transpose()).tolist()
        self.taylor = functools.lru_cache(maxsize=4096)(self._taylor)

    def _taylor(self, centre: float, count: int) -> list[list[arb]]:
        """Each function's first Taylor coefficients."""
        x = arb_poly([centre, 1])
        # From g′ = −2θx·g for g = exp(−θx²).
        bell = [arb(0), (-self.theta * centre * centre).exp()]
        for m in range(1, count):
            bell.append(-2 * self.theta * (centre * bell[-1] + bell[-2]) / m)
        rows = [c * x**power * arb_poly(bell[1:] if n else [1]) for c, power, n in self._raw]
        return (self._mix * arb_mat([[row[m] for m in range(count)] for row in rows])).tolist()

    def square(self, m: int) -> arb:
        """The sum over all φ_a of their m-th Taylor coefficient's square, at any centre."""
        return self.theta**m * math.comb(2 * m, m) / math.factorial(m)

    def reach(self, step: arb, tolerance: arb) -> tuple[int, arb, arb]:
        """How many terms to take, and Σ √square(m)·step^m over the others and over all."""
        # square(m) ≤ (4θ)^m/m!, and the ratios of those bounds fall.
        rate, term, total = 2 * self.theta.sqrt() * step, arb(1), arb(0)
        for m in range(1, 400):
            total, term = total + term, term * rate / arb(m).sqrt()
            if m >= self.powers and term < tolerance and 4 * rate * rate < m + 1:
                return m, 2 * term, total + 2 * term
        return 1, arb.pos_inf(), arb.pos_inf()


class Process:
    """The products with a mean square above `least`. Those above `rotated` make T diagonal."""

    def __init__(self, thetas: Sequence[arb], trend: int, least: arb, rotated: arb) -> None:
        self.trend = trend
        with ctx.workprec(_SETUP_BITS):
            self._factors = [Factor(theta, max(trend, 1), least) for theta in thetas]
            products: list[tuple[tuple[int, ...], arb]] = [((), arb(1))]
            for f in self._factors:
                own = [(i, f.means[i][i]) for i in range(f.powers, len(f.means))]
                products = [((*a, i), s * t) for a, s in products for i, t in own if s * t > least]
            products.sort(key=lambda product: -float(product[1]))
            # All φ_a's squares add up to k(0) = 1.
            self.left_out = 1 - sum(t for _, t in products)
            self._indices = [(j,) * len(thetas) for j in range(trend)] + [a for a, _ in products]
            self.count = count = len(self._indices)
            tables = [f.means for f in self._factors]
            means = arb_mat([[_entry(tables, a, b) for b in self._indices] for a in self._indices])

            mix = identity(count)
            if trend:
                terms, first = orthonormal(picker(range(trend), count), means), range(trend)
                mix += (picker(first, count) - terms * means).transpose() * terms
            large = range(trend, trend + sum(t > rotated for _, t in products))
            self._mix = _rotation(mix * means * mix.transpose(), large) * mix
            self.means = self._mix * means * self._mix.transpose()

    def sizes(self) -> list[arb]:
        """A diagonal matrix below T, by Gershgorin."""
        rows = enumerate(self.means.tolist())
        return [(2 * row[i] - sum(map(abs, row))).lower() for i, row in rows]

    def values(self, matrices: Sequence[Series], tolerance: arb, whole: bool = False) -> Series:
        """V = φ(X)·v(1) for one group. If `whole`, a last row stands for the functions left out."""
        size = matrices[0].zero.nrows()
        powers = matrices[0].constant(picker([0], size))
        tables, tail, total = [], arb(0), arb(1)
        for factor, matrix in zip(self._factors[::-1], matrices[::-1], strict=True):
            centre = float(matrix.centre.trace() / size)
            step = (matrix - identity(size) * centre).T
            longest = functools.reduce(arb.max, map(sum, step.norm().transpose().tolist()))
            count, others, everything = factor.reach(arb(longest.abs_upper()), tolerance)
            blocks = itertools.accumulate([step] * (count - 1), Series.__mul__, initial=powers)
            powers = stack(list(blocks))
            tables.insert(0, factor.taylor(centre, count))
            tail, total = tail * everything + total * others, total * everything
        degrees = list(itertools.product(*(range(len(table[0])) for table in tables)))
        plain = arb_mat([[_entry(tables, a, m) for m in degrees] for a in self._indices])
        values = (self._mix * plain) * powers
        if whole:
            columns = zip(degrees, plain.transpose().tolist(), strict=True)
            squares = (
                math.prod(map(Factor.square, self._factors, m))
                - sum(c * c for c in column[self.trend :])
                for m, column in columns
            )
            left = arb_mat([[x.abs_upper().sqrt() for x in squares]]) * powers.norm()
            values = stack([values, Series([{} for _ in values.terms], left)])
        rows = values.zero.nrows()
        return Series(values.terms, values.rest + arb_mat(rows, size, [tail * UNIT] * rows * size))

    def whole_means(self) -> arb_mat:
        """T with a last row and column for the functions left out."""
        rows = self.means.tolist()
        last = [(self.left_out * row[i]).abs_upper().sqrt() * UNIT for i, row in enumerate(rows)]
        return arb_mat(
            [*([*row, x] for row, x in zip(rows, last, strict=True)), [*last, self.left_out]]
        )


def _entry(tables: Sequence[list[list[arb]]], rows: Sequence[int], columns: Sequence[int]) -> arb:
    return math.prod(table[i][j] for table, i, j in zip(tables, rows, columns, strict=True))


def _rotation(means: arb_mat, rows: range) -> arb_mat:
    """Rotates the functions `rows` to about the eigenvectors of their block, the largest first."""
    pick = picker(rows, means.nrows())
    values, vectors = acb_mat(pick * means * pick.transpose()).eig(right=True, algorithm="approx")
    order = sorted(range(len(rows)), key=lambda i: -float(values[i].real))
    real = picker(order, len(rows)) * (vectors.real + vectors.imag * 0.618).mid().transpose()
    change = orthonormal(real, identity(len(rows))) - identity(len(rows))
    return identity(means.nrows()) + pick.transpose() * change * pick
