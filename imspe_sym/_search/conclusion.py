"""From the best float minimum to a design in decimals, its proven value and its certificate."""

from typing import Any, NamedTuple

import numpy as np
from flint import arb

from .._model.design import Design
from .._model.errors import InputError
from .._model.precision import exclusive, working_precision
from .._model.value import Value
from .._numeric.evaluate import imspe, value_and_slopes
from .arrangement import Arrangement
from .certify import Certificate, certify
from .landscape import Landscape
from .polish import polish
from .rounding import Rounded, rounded_design
from .space import Space

# Coordinates keep this many digits more than asked for, and are polished further still.
_KEPT_DIGITS, _POLISHED_DIGITS = 2, 20
_UNPOLISHED_DIGITS = 10


class Conclusion(NamedTuple):
    """`radius` is None without a certificate, and then `reason` says why."""

    design: Design
    value: Value
    radius: Any
    reason: str


@exclusive
def conclude(
    landscape: Landscape,
    best: Arrangement,
    digits: int,
    wanted: bool | None,
    progress: bool | None = None,
) -> Conclusion:
    """`wanted` is the user's `certify`."""
    space = landscape.space
    polished = polish(landscape, best, digits + _POLISHED_DIGITS)
    certificate = Certificate(polished, None, "no certificate was asked for (certify=False)")
    if wanted is not False:
        certificate = certify(landscape, polished, at_any_cost=bool(wanted))
    kept = max(digits, 12) + _KEPT_DIGITS if polished.converged else _UNPOLISHED_DIGITS
    rounded = rounded_design(space, certificate, kept)
    if rounded.radius is not None and (
        value := _confirmed(space, certificate, rounded, digits, progress)
    ):
        return Conclusion(rounded.design, value, rounded.radius, "")
    reason = certificate.reason or "imspe and gradient of this design do not confirm the proof"
    value = imspe(rounded.design, space.model, digits, progress=progress)
    return Conclusion(rounded.design, value, None, reason)


def _confirmed(
    space: Space, certificate: Certificate, rounded: Rounded, digits: int, progress: bool | None
) -> Value | None:
    """The design's IMSPE, if it and the gradient lie where the certificate's enclosures say.

    The certificate works in the search's parameters, and `imspe` in the user's design. A proof
    about some other function would pass every test but this one.
    """
    evidence, structure = certificate.evidence, certificate.state.arrangement.structure
    assert evidence is not None
    moved = [divmod(p, space.dimension) for p in evidence.variables if structure.is_center(p)]
    sites = sorted({site for site, _ in moved})
    try:
        rows = [rounded.design.centers.index(rounded.centers[site]) for site in sites]
        distinct = sorted(set(rows))
        value, slopes = value_and_slopes(rounded.design, space.model, digits, distinct, progress)
    except InputError:
        return None
    of_site = {site: slopes[distinct.index(row)] for site, row in zip(sites, rows, strict=True)}
    # How far each variable is from the box's middle, in units of the radius, with room to spare.
    direction_reach = 16 * max(1.0, space.half.max())
    reach = np.array(
        [4.0 if structure.is_center(p) else direction_reach for p in evidence.variables]
    )
    with working_precision(certificate.state.bits):
        radius, change = arb(rounded.radius), arb(0)
        turns = (evidence.curvatures @ reach).tolist()
        for p, slope, turn, far in zip(
            evidence.variables, evidence.slopes, turns, reach.tolist(), strict=True
        ):
            there = slope + arb(0, (radius * turn).abs_upper())
            site, k = divmod(p, space.dimension)
            if structure.is_center(p) and not there.overlaps(of_site[site][k]):
                return None
            change += abs(there) * radius * far
        expected = evidence.value + arb(0, change.abs_upper())
        return value if expected.overlaps(value.ball()) else None
