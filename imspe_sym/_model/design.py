"""Designs: lone points, and clusters of points that merge."""

import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from .display import html_table, shown, text_table
from .enclosure import sign
from .errors import InputError
from .limits import MAX_CLUSTER_SIZE, MAX_FACTORS, MAX_POINTS, refuse_above
from .numbers import exact, exact_tuple, is_sequence, number_text, point_repr, point_text
from .precision import exclusive

Point = tuple[sp.Expr, ...]


@dataclass(frozen=True, init=False, eq=False)
class Cluster:
    """The points `center + h·offset` in the limit h → 0⁺.

    >>> Cluster((0, 0), [(0, 0), (1, 0), (0, 1)]).size
    3
    """

    center: Point
    offsets: tuple[Point, ...]

    @exclusive
    def __init__(self, center: Any, offsets: Any) -> None:
        center = exact_tuple(center, "The cluster's centre")
        listed = _rows(offsets) if is_sequence(offsets) else []
        refuse_above(len(listed), MAX_CLUSTER_SIZE, "points in one cluster")
        where = f"The cluster at {point_text(center)}"
        if len(listed) < 2:
            raise InputError(f"{where} needs at least two offsets. Add one, or give a lone point.")
        rows = tuple(exact_tuple(row, f"{where}, offset {i}") for i, row in enumerate(listed, 1))
        for i, row in enumerate(rows, 1):
            if len(row) != len(center) or not center:
                raise InputError(
                    f"{where}: offset {i}, {point_text(row)}, has {len(row)} coordinate(s), but "
                    f"the centre has {len(center)}. Give one for each factor."
                )
        for a, b in itertools.combinations(rows, 2):
            if same_point(a, b):
                raise InputError(
                    f"{where} has the duplicate offset {point_text(a)}. Make its offsets distinct."
                )
        vars(self).update(center=center, offsets=rows)

    @property
    def size(self) -> int:
        return len(self.offsets)

    def at(self, h: Any) -> tuple[Point, ...]:
        """The points at a finite h."""
        h = exact(h, "h")
        return tuple(
            tuple(c + h * o for c, o in zip(self.center, offset, strict=True))
            for offset in self.offsets
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Cluster):
            return NotImplemented
        return (self.center, self.offsets) == (other.center, other.offsets)

    def __hash__(self) -> int:
        return hash((self.center, self.offsets))

    def __repr__(self) -> str:
        return f"Cluster({point_repr(self.center)}, [{', '.join(map(point_repr, self.offsets))}])"

    def _repr_html_(self) -> str:
        return Design([self])._repr_html_()


class Twin(Cluster):
    """Two points that merge along a direction: `center ± h·direction` as h → 0⁺.

    In two factors, `angle=φ` stands for the direction (cos φ, sin φ).

    >>> Twin((0, 0), direction=(0, 1)).offsets
    ((0, 1), (0, -1))
    """

    @exclusive
    def __init__(self, center: Any, direction: Any = None, *, angle: Any = None) -> None:
        center = exact_tuple(center, "The twin's centre")
        where = f"The twin at {point_text(center)}"
        if angle is not None:
            if direction is not None or len(center) != 2:
                raise InputError(f"{where}: an angle replaces the direction, in two factors only.")
            angle = exact(angle, f"{where}, angle")
            direction = (sp.cos(angle), sp.sin(angle))
        elif direction is None:
            if len(center) != 1:
                raise InputError(f"{where} needs a direction: the limit depends on it.")
            direction = 1
        direction = exact_tuple(direction, f"{where}, direction")
        if all(sign(component) == 0 for component in direction):
            raise InputError(
                f"{where} has the zero direction {point_text(direction)}. Give the direction "
                "along which the two points merge."
            )
        super().__init__(center, [direction, tuple(-component for component in direction)])

    @property
    def direction(self) -> Point:
        return self.offsets[0]

    def __repr__(self) -> str:
        return f"Twin({point_repr(self.center)}, direction={point_repr(self.direction)})"


@dataclass(frozen=True, init=False)
class Design:
    """Lone points (`.points`) and clusters (`.clusters`). Immutable.

    All clusters close with the same h, so items that share a cluster's centre join that cluster.
    `labels` names the items in error messages; the default is "row 1", "row 2" and so on.

    >>> design = Design([("-0.767117", 0), ("0.767117", 0), Twin((0, 0), direction=(0, 1))])
    >>> design.size, design.dimension
    (4, 2)
    """

    points: tuple[Point, ...]
    clusters: tuple[Cluster, ...]
    labels: tuple[str, ...] = field(compare=False)

    @exclusive
    def __init__(self, items: Any, *, labels: Sequence[str] | None = None) -> None:
        if isinstance(items, Design) and labels is None:
            labels = items.labels
        listed = _items(items)
        names = list(labels or (f"row {i}" for i in range(1, len(listed) + 1)))
        if len(names) != len(listed):
            raise InputError(f"There are {len(names)} labels for {len(listed)} items.")
        named = [(name, _item(item, name)) for name, item in zip(names, listed, strict=True)]
        _check_shape(named)
        points, clusters = _join_at_centers(named)
        vars(self).update(
            points=tuple(point for _, point in points),
            clusters=tuple(cluster for _, cluster in clusters),
            labels=tuple(name for name, _ in [*points, *clusters]),
        )

    @property
    def size(self) -> int:
        """N: every point, cluster members included."""
        return len(self.points) + sum(cluster.size for cluster in self.clusters)

    @property
    def dimension(self) -> int:
        return len(self.centers[0])

    @property
    def centers(self) -> tuple[Point, ...]:
        """The lone points, then the clusters' centres."""
        return self.points + tuple(cluster.center for cluster in self.clusters)

    @property
    def symbols(self) -> set[sp.Symbol]:
        rows = itertools.chain(self.centers, *(cluster.offsets for cluster in self.clusters))
        return {s for row in rows for x in row if not x.is_Rational for s in x.free_symbols}

    def at(self, h: Any) -> "Design":
        """The design of lone points with every cluster opened to a finite h."""
        return Design([*self.points, *(point for c in self.clusters for point in c.at(h))])

    def merged(self) -> "Design":
        """The design with each cluster replaced by one point at its centre."""
        return Design(self.centers, labels=self.labels)

    def cells(self, delta: str = "δ") -> list[list[str]]:
        """One row of text for each point, with clusters written as in the paper: `0+δ`."""
        rows = [[_cell_text(x) for x in point] for point in self.points]
        for cluster in self.clusters:
            for offset in cluster.offsets:
                pairs = zip(cluster.center, offset, strict=True)
                rows.append([_cell_text(c) + _offset_text(o, delta) for c, o in pairs])
        return rows

    def __iter__(self) -> Iterator[Point | Cluster]:
        return itertools.chain(self.points, self.clusters)

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f"Design([{', '.join([*map(point_repr, self.points), *map(repr, self.clusters)])}])"

    def __str__(self) -> str:
        return text_table(self.cells(), self._header())

    def _repr_html_(self) -> str:
        caption = f"Design: N = {self.size}" + (", δ → 0" if self.clusters else "")
        return html_table(self.cells(), self._header(), caption)

    def _header(self) -> list[str]:
        return [f"x{k}" for k in range(1, self.dimension + 1)]


def as_design(design: Any) -> Design:
    return design if isinstance(design, Design) else Design(design)


def cluster_of(center: Point, offsets: Sequence[Point]) -> Cluster:
    """A Twin if the offsets are ±direction, and otherwise a Cluster."""
    if len(offsets) == 2 and any(offsets[0]) and tuple(offsets[1]) == tuple(-x for x in offsets[0]):
        return Twin(center, offsets[0])
    return Cluster(center, offsets)


def same_point(a: Point, b: Point) -> bool:
    return all(
        x == y or (not (x.is_Rational and y.is_Rational) and sign(x - y) == 0)
        for x, y in zip(a, b, strict=True)
    )


def _cell_text(number: sp.Expr) -> str:
    if number.is_Rational or number.is_Symbol:
        return number_text(number)
    return f"{{{str(number).replace(' ', '')}}}"


def _offset_text(offset: sp.Expr, delta: str) -> str:
    if offset == 0:
        return ""
    if not offset.is_Rational:
        return f"+{_cell_text(offset)}{delta}"
    size = "" if abs(offset) == 1 else number_text(abs(offset))
    return f"{'+' if offset > 0 else '-'}{size}{delta}"


def _rows(table: Any) -> list[Any]:
    """The rows of a list, array, matrix or data frame, up to one past the limit."""
    if hasattr(table, "to_numpy"):
        table = table.to_numpy()
    elif hasattr(table, "tolist") and not hasattr(table, "dtype"):
        table = table.tolist()
    elif hasattr(table, "getA"):
        table = table.getA()
    return list(itertools.islice(table, MAX_POINTS + 1))


def _items(items: Any) -> list[Any]:
    if isinstance(items, Cluster):
        return [items]
    if not is_sequence(items):
        remedy = " For a file, use read_design." if isinstance(items, str | os.PathLike) else ""
        raise InputError(f"A design is a list of points and clusters, not {shown(items)}.{remedy}")
    listed = _rows(items)
    if not listed:
        raise InputError("The design is empty. Give at least one point.")
    if len(listed) > MAX_POINTS:
        raise InputError(f"The design has more points than the limit of {MAX_POINTS}. Use fewer.")
    return listed


def _item(item: Any, name: str) -> Point | Cluster:
    if isinstance(item, Cluster):
        return item
    coordinates = list(item) if is_sequence(item) else [item]
    refuse_above(len(coordinates), MAX_FACTORS, f"factors in {name}")
    return exact_tuple(coordinates, name[:1].upper() + name[1:])


def _check_shape(named: Sequence[tuple[str, Point | Cluster]]) -> None:
    centers = [(name, item.center if isinstance(item, Cluster) else item) for name, item in named]
    first_name, first = centers[0]
    if not first:
        raise InputError(f"The point in {first_name} has no coordinates. Give one for each factor.")
    refuse_above(len(first), MAX_FACTORS, "factors")
    for name, center in centers:
        if len(center) != len(first):
            raise InputError(
                f"The rows are ragged: {name}, {point_text(center)}, has {len(center)} "
                f"coordinate(s), but {first_name} has {len(first)}. Give one for each factor."
            )
    size = sum(item.size if isinstance(item, Cluster) else 1 for _, item in named)
    refuse_above(size, MAX_POINTS, "points")


def _join_at_centers(
    named: Sequence[tuple[str, Point | Cluster]],
) -> tuple[list[tuple[str, Point]], list[tuple[str, Cluster]]]:
    """Fold items into the cluster at their centre, unless that would repeat a member."""
    points: list[tuple[str, Point]] = []
    clusters: list[tuple[str, Cluster]] = []

    def joined(center: Point, offsets: Sequence[Point]) -> bool:
        for i, (name, host) in enumerate(clusters):
            pairs = itertools.product(host.offsets, offsets)
            if same_point(host.center, center) and not any(same_point(a, b) for a, b in pairs):
                clusters[i] = (name, Cluster(host.center, [*host.offsets, *offsets]))
                return True
        return False

    for name, item in named:
        if isinstance(item, Cluster) and not joined(item.center, item.offsets):
            clusters.append((name, item))
    for name, item in named:
        if not isinstance(item, Cluster) and not joined(item, [(sp.S.Zero,) * len(item)]):
            points.append((name, item))
    return points, clusters
