"""The IMSPE, its gradient and its Hessian in balls, each worked out when it is asked for.

    rows of the assembly:   given | own (n) | first derivatives (m) | second derivatives

The value takes the block own × own. The gradient adds first × own, and the Hessian first × first
and second × own. The formulas are those of `derivatives`.
"""

import functools
from collections.abc import Callable

from ..._base.caches import cached_property
from ..arithmetics.arrays import Algebra, Array, Balls
from ..arithmetics.intervals import FloatIntervals, Intervals
from .assembly import Assembly
from .conditional import Conditional, Given
from .derivatives import DerivativeRows, Sensitivity

_BALLS, _INTERVALS = Balls(), FloatIntervals()


class Enclosed:
    """The assembly's rows end in the first and then the second `derivatives`.

    Its leading rows may be `given` already. Use it at one precision.
    """

    def __init__(
        self, assembly: Assembly, derivatives: DerivativeRows, given: Given | None = None
    ) -> None:
        self._assembly, self._derivatives, self.given = assembly, derivatives, given
        self._block = Conditional(assembly, given).block if given else assembly.block
        start, end = given.inverse.nrows() if given else 0, len(assembly.layout.rows)
        self._second = range(end - len(derivatives.second), end)
        self._first = range(self._second.start - len(derivatives.first), self._second.start)
        self._own = range(start, self._first.start)
        left, self._right = self._block(self._own, self._own)
        self._inverse = _BALLS.inverse(left)
        self.value = (given.value if given else 1) - (self._inverse * self._right).sum()

    def gradient(self) -> Array:
        owners = self._derivatives.first_owners - self._own.start
        slopes = self._sensitivity.slopes(_BALLS, owners, *self._first_rows)
        return self._derivatives.gradient(_BALLS, slopes)

    def hessian(self) -> Array:
        return self._hessian(_BALLS, self._block)

    def float_hessian(self) -> Intervals:
        """With its large products in float intervals. No rows may be given."""
        assert not self.given
        return self._hessian(_INTERVALS, functools.partial(self._assembly.block, into=_INTERVALS))

    def _hessian(self, large: Algebra, block: Callable[[range, range], list[Array]]) -> Array:
        rows, sensitivity, start = self._derivatives, self._sensitivity, self._own.start
        own = sensitivity.slopes(large, rows.second_owners - start, *block(self._second, self._own))
        curvatures = sensitivity.curvatures(
            large, rows.first_owners - start, self._first_rows, block(self._first, self._first)
        )
        return rows.hessian(large, curvatures, own)

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        return Sensitivity(_BALLS, self._inverse, self._right)

    @cached_property
    def _first_rows(self) -> list[Array]:
        return self._block(self._first, self._own)
