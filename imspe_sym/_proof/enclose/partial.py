"""Bounds under every design that holds some given functionals, whatever its other points are.

Among the functions that the k given functionals annihilate, mean square over squared length has
eigenvalues λ₁ ≥ λ₂ ≥ …, and the n − k other points remove at most the largest n − k. V holds the
functionals' values on the trend and the process's leading functions. D(μ) = T − μ·(the identity
on those functions) is diagonal but for the trend, positive on its first n rows P, and negative on
the others Q.
"""

import numpy as np
from flint import arb

from ..._base.precision import working_precision
from ..._numeric.arithmetics.arrays import to_array, to_matrix
from ..arithmetic.rounding import float_below
from ..arithmetic.taylor import Constant, Taylor, orthonormaliser
from .smooth import Smooth

# The functions beyond the design's size that are looked at.
_SPARE = 8
_BALANCES = (1, 3, 9, 30)
# An axis is followed only if its eigenvalue is at least this.
_FIRM = 0.3
# T is at least this many times μ on P. Nearer to a tie with Q, the tests need millions of boxes.
LEAST_GAP = 1.1


class Partial:
    """Its tests can show that designs are above `level`, which is a little above the target."""

    def __init__(self, trend_gram: np.ndarray, sizes: np.ndarray, size: int, level: float) -> None:
        self.trend, self.size, self.level = len(trend_gram), size, level
        self._count, head = self.trend + len(sizes), size - self.trend
        beyond = sum(map(arb, sizes[head + 1 :]), arb(0))
        self._tail = Constant.of_balls(beyond + sizes[head])
        self._shifted = Constant.of_balls([[arb(x) - level] for x in sizes[head:]])

        def inverse(shift: arb) -> Constant:
            entries = np.diag([*[0] * self.trend, *(1 / (x - shift) for x in sizes.tolist())])
            if self.trend:
                entries[: self.trend, : self.trend] = to_array(to_matrix(trend_gram).inv())
            return Constant.of_balls(entries)

        self._inverse = inverse(arb(level)).at(slice(size), slice(size))
        # One eigenvalue at this shift is enough, since the later ones add at least `beyond`.
        shift = max(float((level - beyond).upper()) * (1 + 1e-12), 1.01 * sizes[head])
        self._single_inverse = inverse(arb(shift))

    @staticmethod
    def of(process: Smooth, size: int, target: float) -> "Partial | None":
        """None where the process's first n functions are not all well above the target."""
        head, level = size - len(process.trend_gram), 1.001 * target
        gram = process.leading_gram[: head + _SPARE, : head + _SPARE]
        with working_precision(256):
            # By Gershgorin's theorem this diagonal matrix is below T, so it gives lower bounds.
            sizes = np.array(
                [float_below(2 * row[i] - sum(abs(row))) for i, row in enumerate(gram)]
            )
            sizes = np.minimum.accumulate(sizes[np.logical_and.accumulate(sizes > 0)])
            if (
                len(sizes) <= head
                or sizes[head] >= target
                or (sizes[:head] < LEAST_GAP * level).any()
            ):
                return None
            return Partial(process.trend_gram, sizes, size, level)

    def excess(self, values: Taylor) -> Taylor:
        """−wᵀVᵀD⁻¹Vw, for a w of our choice. Where that is positive, designs are above `level`.

        For then D keeps n positive directions among the functions that V·w annihilates, and the
        other k − 1 functionals and n − k points leave one of them.
        """
        values, inverse = values[: self._count, :], self._single_inverse
        scales = np.sqrt(abs(inverse.middle.diagonal()))[:, None]
        rates, axes = self._axes(values.coefficients * scales[:, :, None])
        values = values.postmultiplied(Constant.exact(axes))
        # w starts on the first axis, and follows the most negative one across the box.
        follow = np.where(rates > _FIRM, -1 / np.maximum(rates, _FIRM), 0)[:, :, None]
        drift = values.T @ values[:, :1].premultiplied(inverse) * follow
        vector = values @ (drift + np.eye(values.shape[1])[:, :1]).polynomial()
        length = ((vector.centre * scales) ** 2).sum(axis=1, keepdims=True)
        return vector.dot(vector.premultiplied(inverse)) * (-1 / length)

    def _axes(self, scaled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues and axes of VᵀD⁻¹V at the centre. Nothing rests on them.

        A w is measured by V·w and by how that varies, which favours one that serves the whole box.
        Of several balances between the two, each box takes the one whose first axis leads most.
        """
        scaled = np.clip(np.nan_to_num(scaled), -1e50, 1e50)
        centre, varying = scaled[..., 0], scaled[..., 1:].swapaxes(2, 3)
        signs = np.where(np.arange(self._count) < self.size, 1.0, -1.0)[:, None]
        variation = np.linalg.qr(varying.reshape(len(scaled), -1, centre.shape[2]), mode="r")
        choices = []
        for balance in _BALANCES:
            unit = orthonormaliser(np.concatenate([centre, balance * variation], axis=1))
            turned = centre @ unit
            rates, axes = np.linalg.eigh(turned.swapaxes(1, 2) @ (signs * turned))
            axes = unit @ axes
            squares = (scaled * axes[:, None, :, :1]).sum(axis=2) ** 2
            up, down = (
                np.sqrt(part.sum(axis=1)) for part in np.split(squares, [self.size], axis=1)
            )
            lead = (down[:, 0] - up[:, 0]) / ((down + up)[:, 1:].sum(axis=1) + 1e-100)
            choices.append(
                (
                    np.where(down[:, 0] > 1.2 * up[:, 0], lead, -1 / (1 + down[:, 0] / up[:, 0])),
                    rates,
                    axes,
                )
            )
        leads, rates, axes = map(np.array, zip(*choices, strict=True))
        best = leads.argmax(axis=0), np.arange(len(scaled))
        return rates[best], axes[best]

    def tail(self, values: Taylor) -> Taylor:
        """A function f such that designs are at least min(f, `level`).

        With μ = level, the eigenvalues after the first n − k are at least min(μ, μ + those of
        (I − V_Q·K⁻¹·V_Qᵀ)(D_Q + V_Q·(V_PᵀD_P⁻¹V_P)⁻¹·V_Qᵀ)). K is the Gram matrix of the contrasts:
        the functionals after the trend's, which annihilate it. f is the sum.
        """
        values, size, own = values[: self._count, :], self.size, slice(self.trend, None)
        scales = np.sqrt(self._inverse.middle.diagonal())[:, None]
        turned = values.postmultiplied(
            Constant.exact(orthonormaliser(values.centre[:, :size] * scales))
        )
        head, rest = turned[:size, :], turned[size:, :]
        gains = (head.T @ head.premultiplied(self._inverse)).inverse()
        total = gains.dot(rest.T @ rest) + self._tail
        if values.shape[1] == self.trend:
            return total
        contrasts = values[own, own]
        contrasts = contrasts.postmultiplied(Constant.exact(orthonormaliser(contrasts.centre)))
        seen = contrasts[size - self.trend :, :]
        overlap = rest.T @ seen
        removed = seen.T @ (seen * self._shifted) + overlap.T @ (gains @ overlap)
        return total - (contrasts.T @ contrasts).inverse().dot(removed)
