"""Designs: lone points, and clusters of points that merge."""

import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from .._base.display import Names, factor_names, html_table, listing, shown, text_table
from .._base.errors import InputError
from .._base.extras import require_pandas
from .._base.limits import MAX_CLUSTER_SIZE, MAX_FACTORS, MAX_POINTS, refuse_above
from .._base.precision import exclusive
from .._exact.enclosure import sign
from .._exact.notation import remembers
from .._exact.numbers import exact, nearest_float, number_repr, number_text, point_repr, point_text
from .names import as_column, checked_names, is_table, keyed, named_point, reordered, table_rows

Point = tuple[sp.Expr, ...]


@dataclass(frozen=True, init=False, eq=False)
class Cluster:
    """The points `center + h·offset` in the limit h → 0⁺.

    >>> Cluster((0, 0), [(0, 0), (1, 0), (0, 1)]).size
    3
    """

    center: Point
    offsets: tuple[Point, ...]
    names: Names | None = None

    @exclusive
    def __init__(self, center: Any, offsets: Any) -> None:
        given = center
        center, names = named_point(center, None, "The cluster's centre")
        listed, columns = _rows(offsets) if is_table(offsets) else ([], None)
        refuse_above(len(listed), MAX_CLUSTER_SIZE, "points in one cluster")
        where = f"The cluster at {point_text(center)}"
        if len(listed) < 2:
            raise InputError(f"{where} needs at least two offsets. Add one, or give a lone point.")
        rows = []
        for i, offset in enumerate(listed, 1):
            row, names = named_point(keyed(offset, columns), names, f"{where}, offset {i}")
            rows.append(row)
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
        vars(self).update(center=center, offsets=tuple(rows), names=names)
        remembers(self, given, listed)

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
        if self.names and other.names and self.names != other.names:
            return False
        return (self.center, self.offsets) == (other.center, other.offsets)

    def __hash__(self) -> int:
        return hash((self.center, self.offsets))

    def __repr__(self) -> str:
        return f"Cluster({self._center_repr()}, [{', '.join(map(point_repr, self.offsets))}])"

    def _center_repr(self) -> str:
        if self.names is None:
            return point_repr(self.center)
        pairs = zip(self.names, self.center, strict=True)
        return f"{{{', '.join(f'{name!r}: {number_repr(x)}' for name, x in pairs)}}}"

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
        given = center, direction, angle
        center, names = named_point(center, None, "The twin's centre")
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
        direction, names = named_point(direction, names, f"{where}, direction")
        if all(sign(component) == 0 for component in direction):
            raise InputError(
                f"{where} has the zero direction {point_text(direction)}. Give the direction "
                "along which the two points merge."
            )
        super().__init__(center, [direction, tuple(-component for component in direction)])
        vars(self).update(names=names)
        remembers(self, given)

    @property
    def direction(self) -> Point:
        return self.offsets[0]

    def __repr__(self) -> str:
        return f"Twin({self._center_repr()}, direction={point_repr(self.direction)})"


@dataclass(frozen=True, init=False, eq=False)
class Design:
    """Lone points (`.points`) and clusters (`.clusters`). Immutable.

    All clusters close with the same h, so items that share a cluster's centre join that cluster.
    `labels` names the items in error messages; the default is "row 1", "row 2" and so on.
    `names` names the factors. A data frame, a dict of columns or rows that are dicts bring their
    own, and `names` then only orders them.

    >>> design = Design([("-0.767117", 0), ("0.767117", 0), Twin((0, 0), direction=(0, 1))])
    >>> design.size, design.dimension
    (4, 2)
    """

    points: tuple[Point, ...]
    clusters: tuple[Cluster, ...]
    labels: tuple[str, ...]
    names: Names | None = None
    # Whether some coordinates came as float32, whose rounding reaches further.
    _has_float32 = False
    # From `remembers`. A design that an earlier release pickled has none.
    _decimals = ()

    @exclusive
    def __init__(
        self, items: Any, *, labels: Sequence[str] | None = None, names: Any = None
    ) -> None:
        if isinstance(items, Design) and labels is None:
            labels = items.labels
        listed, columns = _items(items)
        labels = list(labels or (f"row {i}" for i in range(1, len(listed) + 1)))
        if len(labels) != len(listed):
            raise InputError(f"There are {len(labels)} labels for {len(listed)} items.")
        names = checked_names(names) or columns
        named = []
        for label, entry in zip(labels, listed, strict=True):
            item, names = _item(entry, columns, names, label)
            named.append((label, item))
        _check_shape(named, names)
        points, clusters = _join_at_centers(named)
        vars(self).update(
            points=tuple(point for _, point in points),
            clusters=tuple(cluster for _, cluster in clusters),
            labels=tuple(name for name, _ in [*points, *clusters]),
            names=names,
        )
        remembers(self, items if isinstance(items, Design) else listed)
        if items._has_float32 if isinstance(items, Design) else any(map(_is_float32, listed)):
            vars(self).update(_has_float32=True)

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
        opened = (point for cluster in self.clusters for point in cluster.at(h))
        return remembers(Design([*self.points, *opened], names=self.names), self, h)

    def merged(self) -> "Design":
        """The design with each cluster replaced by one point at its centre."""
        return remembers(with_items(self, self.centers), self)

    def named(self, names: Sequence[str] | None) -> "Design":
        """The design with these factors: reordered by name, or named by position if it has none."""
        return self if names is None or names == self.names else Design(self, names=names)

    def to_pandas(self) -> Any:
        """An N × D DataFrame of floats, with the factors' names as its columns."""
        return require_pandas().DataFrame(np.asarray(self), columns=self._header())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if self.clusters:
            raise InputError(
                "The design has clusters, which are limits and not rows of numbers. Open them to "
                "a finite separation with design.at(h), as in design.at(1e-3)."
            )
        if self.symbols:
            raise InputError("The design has symbols, so it is not an array of numbers.")
        if copy is False:
            raise InputError("A design holds exact numbers, so its array is always a copy.")
        array = np.array([[nearest_float(x) for x in point] for point in self.points])
        return array if dtype is None else array.astype(dtype)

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

    def __eq__(self, other: object) -> bool:
        """Names count only where both designs have them."""
        if not isinstance(other, Design):
            return NotImplemented
        if self.names and other.names and self.names != other.names:
            return False
        return (self.points, self.clusters) == (other.points, other.clusters)

    def __hash__(self) -> int:
        return hash((self.points, self.clusters))

    def __repr__(self) -> str:
        items = ", ".join([*map(point_repr, self.points), *map(repr, self.clusters)])
        return f"Design([{items}]{f', names={self.names}' if self.names else ''})"

    def __str__(self) -> str:
        return text_table(self.cells(), self._header())

    def _repr_html_(self) -> str:
        caption = f"Design: N = {self.size}" + (", δ → 0" if self.clusters else "")
        return html_table(self.cells(), self._header(), caption)

    def _header(self) -> list[str]:
        return list(factor_names(self.names, self.dimension))


def with_items(design: Design, items: Sequence[Point | Cluster]) -> Design:
    """With each item replaced by one that stands for it, and all else as it was."""
    return Design(items, labels=design.labels, names=design.names)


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
    return f"{{{number_text(number).replace(' ', '')}}}"


def _offset_text(offset: sp.Expr, delta: str) -> str:
    if offset == 0:
        return ""
    if not offset.is_Rational:
        return f"+{_cell_text(offset)}{delta}"
    size = "" if abs(offset) == 1 else number_text(abs(offset))
    return f"{'+' if offset > 0 else '-'}{size}{delta}"


def _rows(table: Any) -> tuple[list[Any], Names | None]:
    """A table's rows, up to one past the limit, and its columns' names."""
    rows, names = (table, table.names) if isinstance(table, Design) else table_rows(table)
    return list(itertools.islice(rows, MAX_POINTS + 1)), names


def _items(items: Any) -> tuple[list[Any], Names | None]:
    if isinstance(items, Cluster):
        return [items], None
    if not is_table(items):
        if isinstance(getattr(items, "design", None), Design):
            raise InputError(f"This {type(items).__name__} is not a design. Pass its .design.")
        remedy = " For a file, use read_design." if isinstance(items, str | os.PathLike) else ""
        raise InputError(f"A design is a list of points and clusters, not {shown(items)}.{remedy}")
    listed, names = _rows(as_column(items))
    if not listed:
        raise InputError("The design is empty. Give at least one point.")
    if len(listed) > MAX_POINTS:
        raise InputError(f"The design has more points than the limit of {MAX_POINTS}. Use fewer.")
    return listed, names


def _is_float32(row: Any) -> bool:
    entries = row if isinstance(row, list | tuple) else [row]
    return any(getattr(x, "dtype", None) is np.dtype(np.float32) for x in entries)


def _item(
    item: Any, columns: Names | None, names: Names | None, label: str
) -> tuple[Point | Cluster, Names | None]:
    if not isinstance(item, Cluster):
        return named_point(keyed(item, columns), names, label[:1].upper() + label[1:])
    own = item.names or columns
    if item.names is None and (own is None or own == names):
        return item, names
    center, *offsets = (
        reordered(row, own, names, label, "the rest") for row in (item.center, *item.offsets)
    )
    # Inside a design, the names are the design's alone.
    return cluster_of(center, offsets), names or own


def _check_shape(named: Sequence[tuple[str, Point | Cluster]], names: Names | None) -> None:
    centers = [(name, item.center if isinstance(item, Cluster) else item) for name, item in named]
    first_name, first = centers[0]
    if not first:
        raise InputError(f"The point in {first_name} has no coordinates. Give one for each factor.")
    refuse_above(len(first), MAX_FACTORS, "factors")
    if names and len(names) != len(first):
        raise InputError(
            f"The design has {len(first)} factor(s), but there are {len(names)} names: "
            f"{listing(names)}. Give one coordinate for each."
        )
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
