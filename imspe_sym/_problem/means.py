"""What an entry of L and of R is, between two derivatives u and v of the process.

    L[u, v] = cov(u, v)
    R[u, v] = mean over the domain of cov(u, f(x)) · cov(v, f(x))

A monomial p of the trend takes part through cov(p, f(x)) = p(x), and L is 0 between monomials.
The kernel is a product over the factors, so L's entries are too. R's come from a `Mean`.
"""

from collections.abc import Hashable
from typing import Any, Protocol

from .._model.model import Model
from .integrals import Quantity


class ProductForm(Hashable, Protocol):
    """Entries that are products over the factors. Each method gives one factor's part."""

    def between_sites(self, first: int, second: int) -> Quantity: ...
    def site_and_trend(self, order: int, power: int) -> Quantity: ...
    def within_trend(self, first: int, second: int) -> Quantity: ...


class Pairs(Protocol):
    """Pairs of derivatives, whose entries an assembly wants."""

    def product(self, form: ProductForm) -> Any: ...


class Mean(Hashable, Protocol):
    """The mean over the domain.

    Its `forms` are computed in one program with the kernel, with which they share exponentials.
    """

    @property
    def forms(self) -> tuple[ProductForm, ...]: ...

    def entries(self, pairs: Pairs) -> Any:
        """R's entry for each pair."""


class _Covariance:
    def between_sites(self, first: int, second: int) -> Quantity:
        return Quantity("correlation", (first, second))

    def site_and_trend(self, order: int, power: int) -> Quantity:
        return Quantity("monomial", (order,), power)

    def within_trend(self, first: int, second: int) -> Quantity:
        return Quantity("monomial", (1,))  # Zero, as the derivative of a constant.


class _Integral:
    """The mean as an integral over a box, under each factor's weight, in closed form."""

    @property
    def forms(self) -> tuple[ProductForm, ...]:
        return (self,)

    def entries(self, pairs: Pairs) -> Any:
        return pairs.product(self)

    def between_sites(self, first: int, second: int) -> Quantity:
        return Quantity("pair", (first, second))

    def site_and_trend(self, order: int, power: int) -> Quantity:
        return Quantity("moment", (order,), power)

    def within_trend(self, first: int, second: int) -> Quantity:
        return Quantity("mean", (0,), first + second)


COVARIANCE, INTEGRAL = _Covariance(), _Integral()


def mean_of(model: Model) -> Mean:
    """Every model's is the integral: its weights are part of its factors."""
    return INTEGRAL
