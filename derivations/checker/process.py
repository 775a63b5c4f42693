"""The Gaussian process's functions, their means T and their values V ("The IMSPE as a trace").

In a factor scaled to [−1, 1], φ_a(x) = √((2θ)^a/a!)·x^a·exp(−θx²) is an orthonormal basis. We
rotate it in each factor, take products, centre them on the trend, and rotate again. The rotations
are exactly orthonormal, within their balls. The trend's terms come first.
"""

import functools
import itertools
import math
from collections.abc import Sequence

from flint import arb, arb_mat, arb_poly

from . import choices
from .series import UNIT, Series, identity, orthonormal, picker, stack

_MOST_FUNCTIONS = 1500

Table = list[list[arb]]


class Factor:
    """Its functions are the first `powers` monomials, and then rotated φ_a."""

    def __init__(self, theta: arb, powers: int, least: arb) -> None:
        self.theta, self.powers = theta, powers
        # Each is c·x^a·exp(−n·θ·x²).
        self._raw = raw = [(arb(1), a, 0) for a in range(powers)]
        for a in itertools.count():
            square = (2 * theta) ** a / math.factorial(a)
            raw.append((square.sqrt(), a, 1))
            if a > 2 * theta + 6 and square * (-2 * theta).exp() < least:
                break

        @functools.cache
        def mean(a: int, n: int) -> arb:
            half = arb(a + 1) / 2
            return arb(0) if a % 2 else (-n * theta).hypgeom_1f1(half, half + 1) / (a + 1)

        means = arb_mat([[c * d * mean(a + b, m + n) for d, b, n in raw] for c, a, m in raw])
        self._mix = _rotation(means, range(powers, len(raw)))
        self.means = (self._mix * means * self._mix.transpose()).tolist()
        self.taylor = functools.lru_cache(maxsize=4096)(self._taylor)

    def _taylor(self, centre: float, count: int) -> Table:
        """Each function's first Taylor coefficients."""
        x = arb_poly([centre, 1])
        # From g′ = −2θx·g for g = exp(−θx²).
        bell = [arb(0), (-self.theta * centre * centre).exp()]
        for m in range(1, count):
            bell.append(-2 * self.theta * (centre * bell[-1] + bell[-2]) / m)
        rows = [c * x**a * arb_poly(bell[1:] if n else [1]) for c, a, n in self._raw]
        return (self._mix * arb_mat([[row[m] for m in range(count)] for row in rows])).tolist()

    def square(self, m: int) -> arb:
        """The sum over all φ_a of their m-th Taylor coefficient's square, at any centre."""
        return self.theta**m * math.comb(2 * m, m) / math.factorial(m)

    def cut(self, step: arb, tolerance: arb) -> tuple[int, arb, arb]:
        """How many terms to take, and bounds on Σ √square(m)·step^m over the others, and all."""
        # square(m) ≤ (4θ)^m/m!. From the cut on, each of these terms is below half the last, and
        # the trend has none.
        rate, term, total = 2 * self.theta.sqrt() * step, arb(1), arb(0)
        for m in range(1, 400):
            total, term = total + term, term * rate / arb(m).sqrt()
            if m >= self.powers and term < tolerance and 4 * rate * rate < m + 1:
                return m, 2 * term, total + 2 * term
        return self.powers, arb.pos_inf(), arb.pos_inf()


class Process:
    """`p` terms of the trend, and the products with a mean square above `least`."""

    def __init__(self, thetas: Sequence[arb], p: int, least: arb) -> None:
        self._p, self._factors = p, [Factor(theta, max(p, 1), least) for theta in thetas]
        products: list[tuple[tuple[int, ...], arb]] = [((), arb(1))]
        for f in self._factors:
            own = [(i, f.means[i][i]) for i in range(f.powers, len(f.means))]
            products = [((*a, i), s * t) for a, s in products for i, t in own if s * t > least]
            if len(products) > _MOST_FUNCTIONS:
                raise NotImplementedError(f"It takes over {_MOST_FUNCTIONS} basis functions.")
        self._left_out = 1 - sum(t for _, t in products)  # All φ_a's squares add up to 1.
        self._indices = [(j,) * len(thetas) for j in range(p)] + [a for a, _ in products]
        tables, count = [f.means for f in self._factors], len(self._indices)
        means = arb_mat([[_entry(tables, a, b) for b in self._indices] for a in self._indices])

        # The trend's terms become orthonormal, and leave the others. Most of those have none.
        first = picker(range(p), count)
        terms = orthonormal(first, means)
        mix = identity(count) + (first - terms * means).transpose() * terms
        changed = [i for i in range(p, count) if any(abs(mix[i, j]) > 1e-90 for j in range(p))]
        mix = _rotation(mix * means * mix.transpose(), changed) * mix
        means = mix * means * mix.transpose()
        falling = sorted(range(p, count), key=lambda i: -float(means[i, i]))
        order = picker([*range(p), *falling], count)
        self._mix, self._means = order * mix, (order * means * order.transpose()).tolist()

    def sizes(self) -> list[arb]:
        """A diagonal matrix below T, by Gershgorin, whose entries after the trend's fall."""
        below = [(2 * row[i] - sum(map(abs, row))).lower() for i, row in enumerate(self._means)]
        return [*below[: self._p], *itertools.accumulate(below[self._p :], min)]

    def whole_means(self) -> arb_mat:
        """T, with a last row and column for the functions left out."""
        t, rows = self._left_out, self._means
        last = [(t * row[i]).abs_upper().sqrt() * UNIT for i, row in enumerate(rows)]
        return arb_mat([*([*row, x] for row, x in zip(rows, last, strict=True)), [*last, t]])

    def values(self, matrices: Sequence[Series], tolerance: arb, whole: bool = False) -> Series:
        """V = φ(X)·v(1) for a group. If `whole`, a last row stands for the functions left out."""
        size = matrices[0].zero.nrows()
        # A row for each product of powers of the X_k − centre, times v(1).
        powers = matrices[0].constant(picker([0], size))
        tables, tail, total = [], arb(0), arb(1)
        for factor, X in zip(self._factors[::-1], matrices[::-1], strict=True):
            centre = float(X.centre.trace() / size)
            step = X - identity(size) * centre
            longest = max(sum(row).abs_upper() for row in step.norm().tolist())
            count, others, everything = factor.cut(longest, tolerance)
            blocks = itertools.accumulate([step.T] * (count - 1), Series.__mul__, initial=powers)
            powers = stack(list(blocks))
            tables.insert(0, factor.taylor(centre, count))
            tail, total = tail * everything + total * others, total * everything
        degrees = list(itertools.product(*(range(len(table[0])) for table in tables)))
        plain = arb_mat([[_entry(tables, a, m) for m in degrees] for a in self._indices])
        V = (self._mix * plain) * powers
        if whole:
            kept = (sum(c * c for c in column[self._p :]) for column in plain.transpose().tolist())
            every = (math.prod(map(Factor.square, self._factors, m)) for m in degrees)
            left = [(a - b).abs_upper().sqrt() for a, b in zip(every, kept, strict=True)]
            V = stack([V, Series([{} for _ in V.terms], arb_mat([left]) * powers.norm())])
        return Series(V.terms, V.rest + arb_mat([[tail * UNIT] * size] * V.zero.nrows()))


def _entry(tables: Sequence[Table], rows: Sequence[int], columns: Sequence[int]) -> arb:
    return math.prod(table[i][j] for table, i, j in zip(tables, rows, columns, strict=True))


def _rotation(means: arb_mat, rows: Sequence[int]) -> arb_mat:
    """Rotates the functions `rows` to about the eigenvectors of their block."""
    pick, unit = picker(rows, means.nrows()), identity(len(rows))
    turned = orthonormal(choices.eigenvectors(pick * means * pick.transpose()), unit)
    return identity(means.nrows()) + pick.transpose() * (turned - unit) * pick
