"""Functions on a box, as a polynomial and a proven bound on the rest.

The box is scaled to |u_i| ≤ 1. The norm of a power series is the sum of its absolute coefficients.
It bounds the function on the box, and the norm of a product is at most the product of the norms.
A `Taylor` stands for every series within `radius` of its polynomial in that norm, and each
operation adds what it cuts off, and its own rounding, to the radius. An operation that fails gives
an infinite or NaN radius, which no comparison accepts.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from ..._base.caches import cached_property
from ..._base.precision import working_precision
from .products import multiply
from .rounding import EPSILON, float_above

# A radius is itself a rounded sum of far fewer than a million terms, and may underflow.
_INFLATION = 1 + 2.0**-30
_UNDERFLOW = 1e-100


def padded(radius: np.ndarray) -> np.ndarray:
    return radius * _INFLATION + _UNDERFLOW


class Monomials:
    """Those of `count` variables up to a total degree, by rising degree. u_i is number i + 1."""

    def __init__(self, count: int, order: int) -> None:
        self.count, self.order = count, order
        self.variables = [
            chosen
            for degree in range(order + 1)
            for chosen in itertools.combinations_with_replacement(range(count), degree)
        ]
        self.position = {chosen: i for i, chosen in enumerate(self.variables)}
        self.exponents = np.array([[c.count(i) for i in range(count)] for c in self.variables])
        self.degrees = np.array(list(map(len, self.variables)))
        self.starts = np.searchsorted(self.degrees, np.arange(order + 2))
        self.targets = np.array(
            [
                [self.position.get(tuple(sorted(a + b)), 0) for b in self.variables]
                for a in self.variables
            ],
            dtype=np.uint32,
        )


monomials = functools.cache(Monomials)


class Constant(NamedTuple):
    """A matrix of numbers, each within `radius` of `middle`. There may be one for each box."""

    middle: np.ndarray
    radius: np.ndarray

    @staticmethod
    def exact(values: Any) -> "Constant":
        middle = np.atleast_2d(np.asarray(values, dtype=float))
        return Constant(middle, np.zeros_like(middle))

    @staticmethod
    def of_balls(balls: Any) -> "Constant":
        entries = np.atleast_2d(np.asarray(balls, dtype=object))
        flat = [arb(x) for x in entries.ravel()]
        middle = np.array([float(x.mid()) for x in flat]).reshape(entries.shape)
        radius = np.array([float(x.rad()) for x in flat]).reshape(entries.shape)
        return Constant(middle, padded(radius + EPSILON * abs(middle)))

    def at(self, *index: Any) -> "Constant":
        return Constant(self.middle[index], self.radius[index])

    @property
    def T(self) -> "Constant":
        return Constant(self.middle.swapaxes(-1, -2), self.radius.swapaxes(-1, -2))


class Taylor:
    """A matrix of functions for each of several boxes: coefficients[box, row, column, monomial].

    `strain[box, variable]` may hint at which variables made the radius, where the terms do not.
    """

    strain: np.ndarray | None = None

    def __init__(self, terms: Monomials, coefficients: np.ndarray, radius: np.ndarray) -> None:
        self.terms, self.coefficients, self.radius = terms, coefficients, radius

    @staticmethod
    def variables(low: np.ndarray, high: np.ndarray, order: int) -> list["Taylor"]:
        """The coordinates of boxes that hold those from low[box] to high[box]."""
        count, size = low.shape
        terms = monomials(size, order)
        middle, half = centred(low, high)
        found = []
        for i in range(size):
            coefficients = np.zeros((count, 1, 1, len(terms.degrees)))
            coefficients[:, 0, 0, 0], coefficients[:, 0, 0, i + 1] = middle[:, i], half[:, i]
            found.append(Taylor(terms, coefficients, np.zeros((count, 1, 1))))
        return found

    @staticmethod
    def block(rows: Sequence[Sequence["Taylor"]]) -> "Taylor":
        def joined(name: str) -> np.ndarray:
            lines = [np.concatenate([getattr(x, name) for x in row], axis=2) for row in rows]
            return np.concatenate(lines, axis=1)

        return Taylor(rows[0][0].terms, joined("coefficients"), joined("radius"))

    def constant(self, value: Any) -> "Taylor":
        """A `Constant` or exact floats, on the same boxes."""
        value = value if isinstance(value, Constant) else Constant.exact(value)
        shape = (len(self.radius), *value.middle.shape[-2:])
        coefficients = np.zeros((*shape, len(self.terms.degrees)))
        coefficients[..., 0] = value.middle
        return Taylor(self.terms, coefficients, np.broadcast_to(value.radius, shape).copy())

    @property
    def shape(self) -> tuple[int, ...]:
        return self.radius.shape[1:]

    @property
    def centre(self) -> np.ndarray:
        return self.coefficients[..., 0]

    @property
    def slopes(self) -> np.ndarray:
        return self.coefficients[..., 1 : self.terms.count + 1]

    @cached_property
    def _size(self) -> np.ndarray:
        return abs(self.coefficients) @ np.ones(len(self.terms.degrees))

    @property
    def norm(self) -> np.ndarray:
        return padded(self._size + self.radius)

    def range(self) -> tuple[np.ndarray, np.ndarray]:
        varying = abs(self.coefficients[..., 1:]).sum(axis=-1)
        reach = padded(varying + self.radius + 2 * EPSILON * self._size)
        return self.centre - reach, self.centre + reach

    def widened(self, error: np.ndarray) -> "Taylor":
        return Taylor(self.terms, self.coefficients, padded(self.radius + error))

    def polynomial(self) -> "Taylor":
        """The polynomial alone, as an exact function of its own."""
        return Taylor(self.terms, self.coefficients, np.zeros_like(self.radius))

    def __getitem__(self, index: tuple[Any, Any]) -> "Taylor":
        """Rows and columns, by slices or with one array of indices."""
        full = (slice(None), *index)
        return Taylor(self.terms, self.coefficients[full], self.radius[full])

    def rows(self, index: np.ndarray) -> "Taylor":
        """The rows index[box] of each box."""
        boxes = np.arange(len(index))[:, None]
        return Taylor(self.terms, self.coefficients[boxes, index], self.radius[boxes, index])

    def without_rows(self, index: np.ndarray) -> "Taylor":
        """With zeros in the rows index[box] of each box."""
        coefficients, radius = self.coefficients.copy(), self.radius.copy()
        boxes = np.arange(len(index))[:, None]
        coefficients[boxes, index] = radius[boxes, index] = 0
        return Taylor(self.terms, coefficients, radius)

    def reshape(self, rows: int, columns: int) -> "Taylor":
        shape = (len(self.radius), rows, columns)
        return Taylor(self.terms, self.coefficients.reshape(*shape, -1), self.radius.reshape(shape))

    @property
    def T(self) -> "Taylor":
        return Taylor(self.terms, self.coefficients.swapaxes(1, 2), self.radius.swapaxes(1, 2))

    def embedded(self, count: int, first: int, step: int = 1) -> "Taylor":
        """The same functions among `count` variables: ours are every `step` from `first`."""
        terms = monomials(count, self.terms.order)
        positions = [
            terms.position[tuple(i * step + first for i in c)] for c in self.terms.variables
        ]
        coefficients = np.zeros((*self.radius.shape, len(terms.degrees)))
        coefficients[..., positions] = self.coefficients
        return Taylor(terms, coefficients, self.radius)

    def __neg__(self) -> "Taylor":
        return Taylor(self.terms, -self.coefficients, self.radius)

    def __add__(self, other: Any) -> "Taylor":
        other = other if isinstance(other, Taylor) else self.constant(other)
        total = Taylor(self.terms, self.coefficients + other.coefficients, self.radius)
        total.radius = padded(self.radius + other.radius + EPSILON * total._size)
        return total

    def __sub__(self, other: Any) -> "Taylor":
        return self + -(other if isinstance(other, Taylor) else self.constant(other))

    def __mul__(self, other: Any) -> "Taylor":
        """Entry by entry. A 1 × 1 matrix multiplies every entry."""
        if not isinstance(other, Taylor):
            middle, radius = other if isinstance(other, Constant) else Constant.exact(other)
            error = abs(middle) * (self.radius + EPSILON * self._size) + radius * self.norm
            return Taylor(self.terms, self.coefficients * middle[..., None], padded(error))
        shape = np.broadcast_shapes(self.radius.shape, other.radius.shape)
        return self._product(other, (*shape, 1, 1), (*shape, 1, 1))

    def __matmul__(self, other: "Taylor") -> "Taylor":
        return self._product(other, self.radius.shape, other.radius.shape)

    def stacked_product(self, other: "Taylor", size: int) -> "Taylor":
        """Row by row, where each row lists a matrix: ours size × size, the other's size × 1."""
        count, rows = self.radius.shape[:2]
        return self._product(other, (count, rows, size, size), (count, rows, size, 1))

    def _product(self, other: "Taylor", left: tuple[int, ...], right: tuple[int, ...]) -> "Taylor":
        def stack(x: "Taylor", shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
            coefficients, radius = x.coefficients, x.radius
            if radius.size != math.prod(shape):
                radius = np.broadcast_to(radius, shape[:3])
                coefficients = np.broadcast_to(coefficients, (*shape[:3], terms))
            return (
                np.require(coefficients, requirements=("C", "W")).reshape(-1, *shape[-2:], terms),
                np.require(radius, requirements=("C", "W")).reshape(-1, *shape[-2:]),
            )

        terms = len(self.terms.degrees)
        coefficients, radius = multiply(
            *stack(self, left), *stack(other, right), self.terms.starts, self.terms.targets
        )
        shape = (*left[:2], -1)
        return Taylor(
            self.terms, coefficients.reshape(*shape, terms), padded(radius.reshape(shape))
        )

    def premultiplied(self, matrix: Constant) -> "Taylor":
        count, inner, columns = self.radius.shape
        flat = matrix.middle @ self.coefficients.reshape(count, inner, -1)
        error = abs(matrix.middle) @ (self.radius + (inner + 1) * EPSILON * self._size)
        return Taylor(
            self.terms,
            flat.reshape(count, flat.shape[1], columns, -1),
            padded(error + matrix.radius @ self.norm),
        )

    def postmultiplied(self, matrix: Constant) -> "Taylor":
        return self.T.premultiplied(matrix.T).T

    def trace(self) -> "Taylor":
        size = self.shape[0]
        diagonal = self.reshape(size * size, 1)[:: size + 1, :]
        return diagonal.premultiplied(Constant.exact(np.ones(size)))

    def dot(self, other: "Taylor") -> "Taylor":
        """The sum of the entries' products."""
        size = math.prod(self.shape)
        return self.reshape(1, size) @ other.reshape(size, 1)

    def inverse(self) -> "Taylor":
        """By Neumann's series around the centre's inverse."""
        one = np.eye(self.shape[0])
        start = Constant.exact(float_inverse(self.centre))
        defect = -self.premultiplied(start) + one
        total, power = defect + one, defect.norm
        for _ in range(self.terms.order - 1):
            total, power = defect @ total + one, power @ defect.norm
        rest = power @ defect.norm @ geometric_sum(defect.norm)
        return total.widened(rest).postmultiplied(start)

    def exp(self) -> "Taylor":
        """Entry by entry."""
        order, step = self.terms.order, self - self.centre
        total = step.constant(np.ones(self.shape))
        with working_precision(64):
            for n in range(order, 0, -1):
                total = total * step * Constant.of_balls(arb(1) / n) + 1
            rest = [
                float_above(arb(x) ** (order + 1) * arb(x).exp() / math.factorial(order + 1))
                for x in step.norm.ravel().tolist()
            ]
            start = Constant.of_balls(np.frompyfunc(lambda x: arb(x).exp(), 1, 1)(self.centre))
        return total.widened(np.reshape(rest, step.radius.shape)) * start

    def divided(self, variable: int, power: int) -> "Taylor":
        """Over u^power, for a function that is known to be divisible by it."""
        coefficients = np.zeros_like(self.coefficients)
        for i, chosen in enumerate(self.terms.variables):
            source = self.terms.position.get(tuple(sorted(chosen + (variable,) * power)))
            if source is not None:
                coefficients[..., i] = self.coefficients[..., source]
        return Taylor(self.terms, coefficients, self.radius)


def centred(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centres and half widths whose boxes hold the given ones."""
    middle = (low + high) / 2
    return middle, np.maximum(high - middle, middle - low) * (1 + 2 * EPSILON)


def float_inverse(matrices: np.ndarray) -> np.ndarray:
    """Approximate inverses, with the identity where there is none. Nothing rests on them."""
    one = np.eye(matrices.shape[-1])
    finite = np.where(np.isfinite(matrices).all(axis=(1, 2), keepdims=True), matrices, one)
    regular = np.linalg.slogdet(finite).sign != 0
    return np.linalg.inv(np.where(regular[:, None, None], finite, one))


def orthonormaliser(matrices: np.ndarray) -> np.ndarray:
    """About the matrix that makes each one's columns orthonormal. Nothing rests on it."""
    finite = np.clip(np.nan_to_num(matrices), -1e50, 1e50)
    return float_inverse(np.asarray(np.linalg.qr(finite, mode="r")))


def geometric_sum(sizes: np.ndarray) -> np.ndarray:
    """An upper bound Z on I + N + N² + … for N ≥ 0, or infinity. Z ≥ I + N·Z ≥ 0 proves it."""
    one = np.eye(sizes.shape[-1])
    guess = float_inverse(one - sizes) @ (one * (1 + 2.0**-10) + 2.0**-20)
    holds = (guess >= 0) & (padded(one + sizes @ guess) <= guess)
    return np.where(holds.all(axis=(1, 2), keepdims=True), guess, np.inf)
