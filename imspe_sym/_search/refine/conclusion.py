"""From the best float minimum to a design in decimals, its proven value and its certificate."""

from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx

from ..._base.errors import InputError
from ..._base.precision import exclusive, working_precision
from ..._exact.value import Value, prove
from ..._model.design import Design
from ..._numeric.arithmetics.arrays import Balls
from ..._numeric.batch import imspe_batch
from ..._numeric.evaluate import imspe, value_and_slopes
from ..objective.landscape import Landscape
from ..setting.arrangement import Arrangement, Structure
from ..setting.space import Space
from .certify import Certificate, certify
from .polish import polish
from .rounding import Rounded, rounded_design
from .state import Polished

# Coordinates keep this many digits more than asked for, and are polished further still.
_KEPT_DIGITS, _POLISHED_DIGITS, _LEAST_DIGITS = 2, 20, 12
# Where floats are this accurate a wider box will do, and fixed points are factored in fewer bits.
_EASY_ERROR, _EASY_DIGITS = 1e-6, 8
_UNPOLISHED_DIGITS = 10
_FEW_ADDED, _AGREEMENT = 0.25, 1e-13
# Beyond this work the slopes' only second witness is the tape, which found the minimum.
_DEAR_SLOPES = 0.3


class Conclusion(NamedTuple):
    """`radius` is None without a certificate, and then `reason` says why.

    `compared` counts the allowed designs, if all were compared.
    """

    design: Design
    value: Value
    radius: Any
    reason: str
    is_polished: bool = True
    compared: int = 0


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
    polished_digits = digits + _POLISHED_DIGITS
    if _adds_few(landscape, best.structure) and landscape.level(best, _EASY_ERROR) == 0:
        polished_digits = max(digits, _LEAST_DIGITS) + _EASY_DIGITS
    polished = polish(landscape, best, polished_digits)
    certificate = Certificate(polished, None, "no certificate was asked for (certify=False)")
    if wanted is not False:
        certificate = certify(landscape, polished, at_any_cost=bool(wanted))
    kept = max(digits, _LEAST_DIGITS) + _KEPT_DIGITS if polished.converged else _UNPOLISHED_DIGITS
    rounded = rounded_design(space, certificate, kept)
    if rounded.radius is not None and (
        value := _confirmed(landscape, certificate, rounded, digits, progress)
    ):
        return Conclusion(rounded.design, value, rounded.radius, "")
    reason = certificate.reason or "imspe and gradient of this design do not confirm the proof"
    value = imspe(rounded.design, space.model, digits, progress=progress)
    return Conclusion(rounded.design, value, None, reason, polished.converged)


def unpolished(space: Space, best: Arrangement, digits: int, reason: str) -> Conclusion:
    design = space.design(best)
    return Conclusion(design, imspe(design, space.criterion, digits), None, reason, False)


def _confirmed(
    landscape: Landscape,
    certificate: Certificate,
    rounded: Rounded,
    digits: int,
    progress: bool | None,
) -> Value | None:
    """The design's IMSPE, if it and the gradient lie where the certificate's enclosures say.

    The certificate works in the search's parameters, and `imspe` in the user's design. A proof
    about some other function would pass every test but this one.
    """
    evidence, structure = certificate.evidence, certificate.state.arrangement.structure
    assert evidence is not None
    space = landscape.space
    try:
        value, of_site = _evaluated(landscape, certificate, rounded, digits, progress)
    except InputError:
        return None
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
            if structure.is_center(p) and of_site and not there.overlaps(of_site[site][k]):
                return None
            change += abs(there) * radius * far
        expected = evidence.value + arb(0, change.abs_upper())
        return value if expected.overlaps(value.ball()) else None


def _evaluated(
    landscape: Landscape,
    certificate: Certificate,
    rounded: Rounded,
    digits: int,
    progress: bool | None,
) -> tuple[Value, dict[int, np.ndarray]]:
    """The user's design's IMSPE, and the slopes of the sites that moved unless they are dear."""
    assert certificate.evidence is not None
    design, model, state = rounded.design, landscape.space.model, certificate.state
    if (value := _beside_fixed_points(landscape, state, rounded, digits)) is not None:
        return value, {}
    if landscape.ball_work(state.arrangement, 1, is_whole=True, bits=state.bits) > _DEAR_SLOPES:
        return imspe(design, model, digits, progress=progress), {}
    structure = state.arrangement.structure
    sites = {structure.site_of(p) for p in certificate.evidence.variables if structure.is_center(p)}
    # A fixed run with noise may stand at the same place, and comes first.
    last_at = {center: row for row, center in enumerate(design.centers)}
    rows = {site: last_at[rounded.centers[site]] for site in sites}
    distinct = sorted(set(rows.values()))
    value, slopes = value_and_slopes(design, model, digits, distinct, progress)
    return value, {site: slopes[distinct.index(row)] for site, row in rows.items()}


def _adds_few(landscape: Landscape, structure: Structure) -> bool:
    is_few = landscape.space.free_count <= _FEW_ADDED * landscape.space.n
    return is_few and landscape.enclosures.still_rows(structure) > 0


def _beside_fixed_points(
    landscape: Landscape, state: Polished, rounded: Rounded, digits: int
) -> Value | None:
    """The IMSPE of a few points among many, if `imspe_batch` agrees for the user's design.

    The certificate has factored the fixed points in Arb, which is most of the work of `imspe`.
    """
    space, structure = landscape.space, state.arrangement.structure
    if rounded.design.clusters or rounded.design.is_noisy or not _adds_few(landscape, structure):
        return None
    centers = [*space.fixed_centers, *map(space.centered, rounded.centers[space.fixed_sites :])]
    coordinates = [x for center in centers for x in center]

    def compute() -> list[arb]:
        with working_precision(max(ctx.prec, state.bits)):
            balls = Arrangement(structure, Balls().numbers(coordinates))
            return [landscape.enclosures.at(balls, (), 0, arb(0)).value]

    (value,), _ = prove(compute, digits)
    (other,) = imspe_batch(np.array([rounded.design.points], float), space.model, _AGREEMENT / 10)
    return value if abs(other / float(value) - 1) <= _AGREEMENT else None
