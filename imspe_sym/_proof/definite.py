"""Whether a kernel is positive definite, which every bound here assumes.

By Bochner's theorem it is, if its Fourier transform is nowhere negative.
"""

import collections
import functools
from collections.abc import Sequence

import sympy as sp

from .._base.display import shown
from .._base.errors import InputError
from .._base.precision import exclusive
from .._exact.enclosure import sign
from .._model.kernel_terms import KernelTerm
from .._model.kernels import Kernel

_FREQUENCY = sp.Dummy(real=True)


@functools.lru_cache(maxsize=256)
@exclusive
def require_definite(kernel: Kernel) -> None:
    """Sums and products keep definiteness. So it is enough that the terms with each Gaussian
    rate have a Fourier transform that is nowhere negative, with that Gaussian or without it."""
    parts = collections.defaultdict(list)
    for term in kernel.terms:
        parts[term.quadratic, term.linear != 0].append(term)
    if not (kernel.name or all(map(_is_definite, parts.values()))):
        raise InputError(
            f"A bound needs a positive definite kernel, and {shown(kernel.formula)} cannot be "
            "shown to be one from its Fourier transform."
        )


def _is_definite(terms: Sequence[KernelTerm]) -> bool:
    transform = sp.S.Zero
    for c, power, linear, quadratic in terms:
        if linear != 0 and sign(linear) == 1:
            turned = sp.re(sp.expand((linear + sp.I * _FREQUENCY) ** (power + 1)))
            transform += (
                c * sp.factorial(power) * turned / (linear**2 + _FREQUENCY**2) ** (power + 1)
            )
        elif linear == 0 and power % 2 == 0 and (quadratic != 0 or power == 0):
            transform += c * sp.hermite(power, _FREQUENCY) / (-4 * quadratic) ** (power // 2)
        else:
            return False
    above, below = (sp.Poly(x, _FREQUENCY) for x in sp.fraction(sp.together(transform)))
    polynomial = above * sign(below.eval(0))
    if all(sign(c) in (0, 1) for c in polynomial.coeffs()):
        return True
    is_rational = all(c.is_Rational for c in polynomial.coeffs())
    return bool(is_rational and polynomial.eval(0) > 0 and not polynomial.count_roots())
