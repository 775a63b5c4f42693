"""Three or more points that close along one curve, as sites of a search.

With a factor x as its parameter, the curve is c + Σₙ sⁿ·dₙ, where only d₁ has a part in x. Its m
points observe the first m − 1 derivatives of f along it. So a triplet observes f, ∂ᵤf and
∂ᵤ²f/2 + ∂ᵥf, with u = d₁ and v = d₂. It is straight at v = 0, and a triangle at v = ∞.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import polynomial

from .arrangement import Kind, Site
from .space import Space

# A cluster that joins a curve is opened to this share of the distance between the sites.
_INNER_SIZE = 0.03
# A curve that turns within this many half widths is a corner, which straight clusters describe.
_TIGHTEST_BEND = 1e-4


def curve_through(space: Space, sites: Sequence[Site], is_held: bool) -> Site | None:
    """The curve through all members of these sites. With `is_held` its centre is the first's."""
    factors = list(space.merging_factors(1))
    centers = np.array([site.center - sites[0].center for site in sites]) / space.half
    inner = _INNER_SIZE * np.abs(centers[:, factors]).max()
    points = np.vstack(
        [center + members(space, site, inner) for center, site in zip(centers, sites, strict=True)]
    )
    along = points[:, factors[np.ptp(points[:, factors], axis=0).argmax()]]
    width = np.ptp(along)
    if np.diff(np.sort(along)).min() < 1e-3 * _INNER_SIZE * width:
        return None
    steps = (along - (0.0 if is_held else along.mean())) / width
    terms = np.linalg.solve(polynomial.polyvander(steps, len(points) - 1), points)
    center = np.clip(sites[0].center + terms[0] * space.half, -space.half, space.half)
    directions = np.zeros_like(terms[1:])
    directions[:, factors] = terms[1:, factors] / width ** np.arange(1, len(points))[:, None]
    curve = Site(
        Kind.curve(len(points)), sites[0].center if is_held else center, directions * space.half
    )
    return None if is_corner(space, curve) else charted_curve(space, curve)


def bent(space: Space, line: Site) -> Site:
    """A straight line of points as a curve, which is free to bend."""
    kind = Kind.curve(line.kind.size)
    directions = np.vstack([line.directions, np.zeros((kind.rank - 1, space.dimension))])
    return charted_curve(space, Site(kind, line.center, directions))


def charted_curve(space: Space, site: Site) -> Site:
    """The same curve with its steepest factor as the parameter, and no entry beyond ±1."""
    directions, rank = site.directions / space.half, site.kind.rank
    pivot = int(np.abs(directions[0]).argmax())
    # Row n has the series of xⁿ, where x is the pivot's coordinate.
    x = np.r_[0.0, directions[:, pivot]]
    series = [np.pad(polynomial.polypow(x, n), (0, rank))[1 : rank + 1] for n in range(1, rank + 1)]
    directions = np.linalg.solve(np.transpose(series), directions)
    directions[:, pivot] = np.arange(rank) == 0
    directions /= _speed(directions) ** np.arange(1, rank + 1)[:, None]
    factors = [k for k in space.merging_factors(rank) if k != pivot]
    turning = tuple(i * space.dimension + k for i in range(rank) for k in factors)
    return Site(site.kind._replace(turning=turning), site.center, directions * space.half)


def is_corner(space: Space, curve: Site) -> bool:
    directions = curve.directions / space.half
    return bool((np.abs(directions[0]).max() / _speed(directions)) ** 2 < _TIGHTEST_BEND)


def members(space: Space, site: Site, size: float) -> np.ndarray:
    """A site's members, as offsets in half widths, when it is opened to about this size."""
    if not site.kind.rank:
        return np.zeros((1, space.dimension))
    h = size / np.abs(site.offsets(0.0) / space.half).max()
    return h * site.offsets(h) / space.half


def _speed(directions: np.ndarray) -> float:
    """What the parameter must be multiplied by to bring every entry within ±1."""
    return float((np.abs(directions).max(axis=1) ** (1 / np.arange(1, len(directions) + 1))).max())
