"""The result of a search."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import mpmath
import sympy as sp

from .._model.design import Cluster, Design, Twin, cluster_of
from .._model.display import html_table, text_table
from .._model.value import Value


class Minimum(NamedTuple):
    """A local minimum, located in floats, and how many starts ended there."""

    design: Design
    value: Value
    hits: int


@dataclass(frozen=True, repr=False)
class Optimum:
    """The best design that a search found. It is never claimed to be the global optimum.

    design, value: the design, and its IMSPE to proven digits.
    certified: whether a strict local minimum is proven to lie within `radius` of the design, in
        every coordinate and every component of a twin's direction. If not, `reason` says why.
    starts, hits: how many starts finished, and how many of them reached this value.
    minima: every distinct minimum that was found, best first.
    interrupted: whether Ctrl-C cut the search short.
    fixed, added: the points that were held, or None; and the design without them.
    """

    design: Design
    value: Value
    certified: bool
    radius: Any
    reason: str
    starts: int
    hits: int
    minima: tuple[Minimum, ...]
    interrupted: bool = False
    fixed: Design | None = None

    @property
    def added(self) -> Design | None:
        """The design without the fixed points; None if they are all of it.

        A single point that merged with a fixed one is listed at that place. `coalesced` gives its
        direction.
        """
        if self.fixed is None:
            return self.design
        points = list(self.design.points)
        members = {cluster.center: list(cluster.offsets) for cluster in self.design.clusters}
        for item in self.fixed:
            if isinstance(item, Cluster):
                members[item.center] = members[item.center][item.size :]
            elif item in points:
                points.remove(item)
            else:
                members[item] = members[item][1:]
        rest = [
            cluster_of(center, offsets) if offsets[1:] else center
            for center, offsets in members.items()
            if offsets
        ]
        return Design([*points, *rest], names=self.design.names) if points or rest else None

    @property
    def coalesced(self) -> tuple[str, ...]:
        """In words, which rows of the design coalesced, and in which directions."""
        lines, first = [], len(self.design.points) + 1
        for cluster in self.design.clusters:
            rows = f"points {first} to {first + cluster.size - 1}"
            lines.append(f"{rows} at {_short(cluster.center)}, {_directions(cluster)}")
            first += cluster.size
        return tuple(lines)

    def _facts(self) -> list[tuple[str, str]]:
        if self.certified:
            proof = f"yes: a strict local minimum lies within {mpmath.nstr(self.radius, 2)}"
        else:
            proof = f"no: {self.reason}"
        others = ", ".join(f"{m.value} ({m.hits}×)" for m in self.minima[1:6])
        return [
            ("IMSPE", str(self.value)),
            *(("coalesced", line) for line in self.coalesced),
            ("certified", proof),
            (
                "starts",
                f"{self.hits} of {self.starts} reached this value; global optimality is not proven",
            ),
            ("other minima", (others or "none found") + (", …" if len(self.minima) > 6 else "")),
        ]

    def __repr__(self) -> str:
        return f"{self.design}\n\n{text_table(self._facts())}"

    def _repr_html_(self) -> str:
        return self.design._repr_html_() + html_table(self._facts())


def _directions(cluster: Cluster) -> str:
    if isinstance(cluster, Twin):
        return f"twins along {_short(cluster.direction)}"
    first, *others = map(sp.Matrix, cluster.offsets)
    reduced, pivots = sp.Matrix([(offset - first).T for offset in others]).rref()
    spanning = reduced.tolist()[: len(pivots)]
    return f"a cluster that spans {' and '.join(map(_short, spanning))}"


def _short(point: Any) -> str:
    return f"({', '.join(f'{float(x) + 0.0:.6g}' for x in point)})"
