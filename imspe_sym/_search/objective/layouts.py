"""The rows that a tape is recorded for, from a design's structure."""

import functools

import numpy as np

from ..._base.caches import SizedCache
from ..._numeric.compiled.criterion import Rows
from ..setting.arrangement import Arrangement, Structure
from ..setting.rows import Observed
from ..setting.space import Space

KEPT_BYTES = 32e6
_ROWS: SizedCache[Rows] = SizedCache(KEPT_BYTES, lambda rows: rows.bytes)


def clusters_last(arrangement: Arrangement) -> tuple[Arrangement, np.ndarray]:
    """So that one tape serves wherever the clusters stand. Also each parameter's new position."""
    structure, origins, positions = _reordering(arrangement.structure)
    return Arrangement(structure, arrangement.values[origins]), positions


@functools.lru_cache(maxsize=1024)
def _reordering(structure: Structure) -> tuple[Structure, np.ndarray, np.ndarray]:
    fixed = structure.fixed_sites
    sites = [*range(fixed)]
    sites += sorted(range(fixed, len(structure.kinds)), key=lambda site: structure.kinds[site].size)
    origins = [p for site in sites for p in structure.center(site)]
    for site in (site for site in sites if structure.kinds[site].rank):
        origins += *structure.directions(site), structure.opening(site)
    kinds = tuple(structure.kinds[site] for site in sites)
    return (
        Structure(kinds, structure.dimension, fixed),
        np.array(origins, np.intp),
        np.argsort(origins),
    )


def rows_of(
    space: Space,
    structure: Structure,
    variables: tuple[int, ...],
    with_hessian: bool = False,
    still: int | None = None,
) -> Rows:
    """The first `still` sites are factored once, with no gradient. By default the fixed are."""
    with_gradient = still is None
    if still is None:
        moving = [*structure.clusters(), *map(structure.site_of, variables)]
        still = min([space.fixed_sites, *moving])
    observed, curved = Observed.of(space, structure, variables), variables if with_hessian else None
    parts = with_gradient, curved, space.sample_count

    def make() -> Rows:
        rows, parameters = observed.rows(), structure.opening(len(structure.kinds) - 1) + 1
        fixed = sum(row.site < still for row in rows)
        return Rows(rows, space.powers, parameters, fixed, *parts, with_weights=True)

    return _ROWS.get((observed, space.powers, still, *parts), make)
