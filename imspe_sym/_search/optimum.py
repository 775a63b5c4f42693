"""The result of a search."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import mpmath
import sympy as sp

from .._base.display import html_table, text_table
from .._exact.value import Value
from .._model.cluster import Cluster, Twin, cluster_of, paths_of, tables_along, tables_of
from .._model.design import Design
from .._model.ensemble import Ensemble
from .._model.model import Model


class Minimum(NamedTuple):
    """Where descents ended, and how many. A large search refines only the lowest in full."""

    design: Design
    value: Value
    hits: int


class Deferred:
    """Minima whose designs and proven values are worked out when they are first looked at.

    Where that is slow, `estimates` has each one's value in floats and its hits, for a summary.
    """

    def __init__(
        self,
        count: int,
        minimum: Callable[[int], Minimum],
        estimates: Sequence[tuple[float, int]] = (),
    ) -> None:
        self._count, self._minimum, self.estimates = count, functools.cache(minimum), estimates

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, part: slice) -> tuple[Minimum, ...]:
        return tuple(map(self._minimum, range(self._count)[part]))


class _Minima:
    """A field that is given as a tuple or as `Deferred`, and always read as a tuple."""

    def __get__(self, optimum: "Optimum | None", _: type) -> tuple[Minimum, ...]:
        if optimum is None:
            raise AttributeError("minima")
        vars(optimum)["minima"] = minima = vars(optimum)["minima"][:]
        return minima

    def __set__(self, optimum: "Optimum", minima: tuple[Minimum, ...] | Deferred) -> None:
        vars(optimum)["minima"] = minima


@dataclass(frozen=True, repr=False)
class Optimum:
    """The best design that a search found.

    design, value: the design, and its IMSPE to proven digits.
    certified: whether a strict local minimum is proven to lie within `radius` of the design, in
        every coordinate and every component of a twin's direction. If not, `reason` says why.
        Among levels or candidates it means that all `compared` allowed designs were, and that none
        is lower. Only then is the design claimed to be the global optimum.
    model: what `value` is the IMSPE for. Its domain is widened to any fixed points outside, with
        no weight there.
    starts, hits: how many starts finished, and how many of them reached this value.
    hops: how many times the best starts were disturbed and descended again.
    minima: the distinct minima where the starts ended, best first.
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
    minima: _Minima = _Minima()
    interrupted: bool = False
    fixed: Design | None = None
    hops: int = 0
    model: Model | Ensemble | None = field(default=None, compare=False)
    compared: int = 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"minima": self.minima}

    @property
    def added(self) -> Design | None:
        """The design without the fixed points; None if they are all of it.

        A single point that merged with a fixed one is listed at that place. `coalesced` gives its
        direction.
        """
        if self.fixed is None:
            return self.design
        points = list(self.design.points)
        members = {cluster.center: list(paths_of(cluster)) for cluster in self.design.clusters}
        for item, noises in zip(self.fixed, self.fixed.noises, strict=True):
            if isinstance(item, Cluster):
                members[item.center] = members[item.center][item.size :]
            elif item in points:
                points.remove(item)
            else:
                # A run with noise cannot merge, and has only joined a cluster at its centre.
                del members[item][members[item].index(((),) * len(item)) if any(noises) else 0]
        rest = [
            cluster_of(center, *tables_along(paths)) if paths[1:] else center
            for center, paths in members.items()
            if paths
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

    @property
    def _is_mean(self) -> bool:
        return isinstance(self.model, Ensemble) and len(self.model) > 1

    def _facts(self) -> list[tuple[str, str]]:
        if self.compared:
            proof = f"yes: it is the best of all {self.compared:,} allowed designs"
        elif self.certified:
            proof = f"yes: a strict local minimum lies within {mpmath.nstr(self.radius, 2)}"
        else:
            proof = f"no: {self.reason}"
        minima = vars(self)["minima"]
        if estimates := getattr(minima, "estimates", ()):
            others = ", ".join(f"≈{value:.6g} ({hits}×)" for value, hits in estimates[1:6])
        else:
            others = ", ".join(f"{m.value} ({m.hits}×)" for m in minima[1:6])
        reached = f"{self.hits} of {self.starts} reached this value"
        reached = reached if self.starts else "none had ended"
        reached += f", with {self.hops} hops in all" if self.hops else ""
        reached += "" if self.compared else "; global optimality is not proven"
        mean = f" (geometric mean over {self.model})" if self._is_mean else ""
        return [
            ("IMSPE", f"{self.value}{mean}"),
            *(("coalesced", line) for line in self.coalesced),
            ("certified", proof),
            ("starts", reached),
            ("other minima", (others or "none found") + (", …" if len(minima) > 6 else "")),
        ]

    def __repr__(self) -> str:
        return f"{self.design}\n\n{text_table(self._facts())}"

    def _repr_html_(self) -> str:
        return self.design._repr_html_() + html_table(self._facts())


def _directions(cluster: Cluster) -> str:
    if isinstance(cluster, Twin):
        return f"twins along {_short(cluster.direction)}"
    first, *others = map(sp.Matrix, next(t for t in tables_of(cluster) if len(set(t)) > 1))
    reduced, pivots = sp.Matrix([(offset - first).T for offset in others]).rref()
    spanning = reduced.tolist()[: len(pivots)]
    kind = "a curved cluster, tangent to" if cluster.higher else "a cluster that spans"
    return f"{kind} {' and '.join(map(_short, spanning))}"


def _short(point: Any) -> str:
    return f"({', '.join(f'{float(x) + 0.0:.6g}' for x in point)})"
