"""Which problems a global proof covers."""

from collections.abc import Sequence

from .._base.errors import InputError
from .._model.model import Factor, Model
from .branch.bounds import Bounds
from .enclose.partial import LEAST_GAP
from .enclose.smooth import Smooth
from .spectrum import require_integral

# The most points, for each number of factors.
MOST_POINTS = {1: 6, 2: 4, 3: 2}


def refusal(model: Model, factors: Sequence[Factor], size: int) -> InputError | None:
    """The error for a problem that the charts and the enclosures do not cover."""
    require_integral(model)
    dimension = len(factors)
    kinked = [factor.kernel for factor in factors if not factor.kernel.is_even]
    if model.is_weighted:
        return _refused("a weight is not covered")
    if any(factor.kernel.is_constant for factor in factors):
        return _refused("a factor with θ = 0 makes a continuum of optima. Leave that factor out")
    if size > MOST_POINTS.get(dimension, 0):
        limits = ", ".join(f"{most} in {count}" for count, most in MOST_POINTS.items())
        return _refused(f"{size} point(s) in {dimension} factor(s) are past the limit ({limits})")
    if kinked and (dimension > 1 or size > 2):
        return _refused(
            "a kernel with a kink, such as a Matérn or the exponential, is covered only up to two "
            "points in one factor"
        )
    if kinked and any(term.quadratic != 0 for term in kinked[0].terms):
        return _refused("a kernel with both a kink and a Gaussian part is not covered")
    if model.trend and (dimension > 1 or kinked or model.nugget != 0):
        return _refused(
            "a trend above degree 0 is covered only where every design determines it: in one "
            "factor, without a kink or a nugget"
        )
    return None


def check_merging(model: Model, bounds: Bounds) -> None:
    """Four merging points in two factors have no chart: three of them must exclude the design."""
    if (bounds.size, len(bounds.factors)) != (4, 2) or model.nugget != 0 or bounds.partial:
        return
    assert isinstance(bounds.process, Smooth)
    reached = bounds.size - len(bounds.process.trend_gram)
    sizes = [*map(float, bounds.process.leading_gram.diagonal()), *[0.0] * (reached + 1)]
    last, following = (x / bounds.target for x in sizes[reached - 1 : reached + 1])
    raise _refused(
        "with four points in two factors, the proof needs a gap in the kernel's "
        f"spectrum. The last eigenvalue that the points reach must be over {LEAST_GAP} times the "
        f"IMSPE, but is {last:.3f} times it, and the next is {following:.3f} times. The gap closes "
        "in bands of θ where those two cross, and at a large θ"
    )


def _refused(cause: str) -> InputError:
    return InputError(f"No global proof is possible here: {cause}. lower_bound still applies.")
