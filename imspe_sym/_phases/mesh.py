"""Tracing every phase boundary through a mesh of triangles in log θ.

Each side of a triangle is walked, which finds all its crossings, however close together. A boundary
that enters a triangle is continued to where it leaves, by predictor and corrector. Where that
fails, or the crossings do not pair up, boundaries meet, and the triangle is split until it is tiny.
Neighbours share their sides, so a phase that is seen anywhere is followed to its ends.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.parallel import run_tasks
from .._search.explore.descent import Scored
from .crossing import Crossing, Missed, Path, continued, reverse, walk
from .family import Family, LogTheta, Vertex, is_lower, unlike

# Anticlockwise.
Triangle = tuple[LogTheta, LogTheta, LogTheta]
Side = tuple[LogTheta, LogTheta]
# In decades: the triangle that stands for a junction, how far a curve may stray from a chord that
# is then halved once more, and a chord that is too short to matter.
SMALLEST, _FLAT, _SHORT = 4e-3, 1e-3, 1e-2
# The diagonal has a symmetry of its own, so its vertices stand this far below it.
BESIDE = 1e-6
# Splitting stops when more triangles than this, for each one of the first mesh, still ask for it.
_CROWDED = 2


class Junction(NamedTuple):
    log_theta: LogTheta
    value: float


class Arc(NamedTuple):
    """A piece of a boundary or, with nothing on its right, of the mesh's edge."""

    left: str
    right: str | None
    continuous: bool
    nodes: Sequence[Vertex | Crossing | Junction]


class Mesh:
    """`cells` maps each triangle to the one of the first mesh that it is part of."""

    def __init__(
        self,
        family: Family,
        triangles: Iterable[Triangle],
        halved: bool,
        n_jobs: int | None,
        tick: Callable[[], object],
    ) -> None:
        self._family, self._halved, self._n_jobs, self._tick = family, halved, n_jobs, tick
        self.cells = {triangle: triangle for triangle in triangles}
        self.vertices: dict[LogTheta, Vertex] = {}
        self._paths: dict[Side, Path] = {}
        self._between: dict[Side, list[Crossing] | None] = {}
        self.resolution = 0.0

    def trace(self, starts: int) -> None:
        corners = sorted({log_theta for cell in self.cells for log_theta in cell})
        self._search({log_theta: [] for log_theta in corners}, starts)
        self._share_minima()
        most = _CROWDED * len(self.cells) + 50
        while True:
            self._walk_sides()
            large = [cell for cell in self.cells if _size(cell) > SMALLEST]
            unresolved = [cell for cell in large if not self._pairs_up(cell)]
            if not unresolved or len(unresolved) > most:
                self._continue_boundaries()
                unresolved += [cell for cell in large if self._has_lost_boundary(cell)]
            if not unresolved or len(unresolved) > most:
                self.resolution = max([SMALLEST, *map(_size, unresolved)])
                return
            self._split(unresolved)

    def path(self, a: LogTheta, b: LogTheta) -> Path:
        """From one corner to the next, with both."""
        nodes: Path = [self.vertices[a]]
        for p, q in self._pieces(a, b):
            nodes += self._paths[p, q] if p < q else reverse(self._paths[q, p])
            nodes.append(self.vertices[q])
        return nodes

    def searched(self) -> Iterator[Vertex]:
        yield from self.vertices.values()
        yield from (n for path in self._paths.values() for n in path if isinstance(n, Vertex))

    def arcs(self, triangles: set[Triangle]) -> Iterator[Arc]:
        """The boundaries within these triangles of the first mesh, and the edge around them."""
        for cell in (cell for cell, root in self.cells.items() if root in triangles):
            pairs, rest = _paired(self._crossings(cell))
            for p, q in pairs:
                inner = self._between.get(_key(p, q)) or []
                yield Arc(*p.phases, p.continuous, [p, *inner, q])
            if rest:
                middle = tuple(np.mean([c.log_theta for c in rest], axis=0).tolist())
                junction = Junction(middle, math.exp(np.mean([math.log(c.value) for c in rest])))
                yield from (Arc(*p.phases, p.continuous, [p, junction]) for p in rest)
        sides = {side for triangle in triangles for side in _sides(triangle)}
        for a, b in sorted(side for side in sides if side[::-1] not in sides):
            for phase, nodes in runs(self.path(a, b)):
                yield Arc(phase, None, True, nodes)

    def _run(self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> list[Any]:
        done = []
        with run_tasks(
            function, ((self._family, *task) for task in tasks), self._n_jobs
        ) as results:
            for result in results:
                done.append(result)
                self._tick()
        return done

    def _search(self, near: dict[LogTheta, list[Sequence[Scored]]], starts: int) -> None:
        tasks = [(self._stand(log_theta), designs, starts) for log_theta, designs in near.items()]
        self.vertices.update(zip(near, self._run(Family.search, tasks), strict=True))

    def _stand(self, log_theta: LogTheta) -> LogTheta:
        x, y = log_theta
        return (x, y - BESIDE) if self._halved and x == y else log_theta

    def _share_minima(self) -> None:
        """Each corner tries its neighbours' best designs, until none gains by it."""
        neighbours = defaultdict(set)
        for a, b in (side for cell in self.cells for side in _sides(cell)):
            neighbours[a].add(b)
            neighbours[b].add(a)
        waiting, space = set(neighbours), self._family.space(self._family.template.theta)
        while waiting:
            near = {}
            for log_theta in sorted(waiting):
                own = self.vertices[log_theta].minima
                best = [self.vertices[other].minima[0] for other in sorted(neighbours[log_theta])]
                if others := unlike(space, best, own):
                    near[log_theta] = [own, *([other] for other in others)]
            before = {log_theta: self.vertices[log_theta].value for log_theta in near}
            self._search(near, 0)
            gained = [p for p in near if is_lower(self.vertices[p].value, before[p])]
            waiting = {other for log_theta in gained for other in neighbours[log_theta]}

    def _pieces(self, a: LogTheta, b: LogTheta) -> list[Side]:
        """A side, cut where the triangle across it has been split."""
        if (middle := _middle(a, b)) not in self.vertices:
            return [(a, b)]
        return self._pieces(a, middle) + self._pieces(middle, b)

    def _walk_sides(self) -> None:
        pieces = {p for cell in self.cells for side in _sides(cell) for p in self._pieces(*side)}
        sides = sorted({(min(piece), max(piece)) for piece in pieces})
        while new := [side for side in sides if side not in self._paths]:
            results = self._run(_walked, [(self.vertices[a], self.vertices[b]) for a, b in new])
            corrected = set()
            for side, result in zip(new, results, strict=True):
                if not isinstance(result, Vertex):
                    self._paths[side] = result
                    continue
                (end,) = (p for p in side if self.vertices[p].log_theta == result.log_theta)
                self.vertices[end] = min(self.vertices[end], result, key=lambda s: s.value)
                corrected.add(end)
            self._paths = {s: path for s, path in self._paths.items() if corrected.isdisjoint(s)}

    def _crossings(self, cell: Triangle) -> list[Crossing]:
        nodes = (node for side in _sides(cell) for node in self.path(*side))
        return [node for node in nodes if isinstance(node, Crossing)]

    def _pairs_up(self, cell: Triangle) -> bool:
        crossings = self._crossings(cell)
        is_ambiguous = any(count > 1 for count in Counter(c.phases for c in crossings).values())
        return not is_ambiguous and not _paired(crossings)[1]

    def _continue_boundaries(self) -> None:
        pairs = {_key(*p): p for cell in self.cells for p in _paired(self._crossings(cell))[0]}
        new = {key: pair for key, pair in pairs.items() if key not in self._between}
        self._between.update(zip(new, self._run(_curve, list(new.values())), strict=True))

    def _has_lost_boundary(self, cell: Triangle) -> bool:
        pairs, _ = _paired(self._crossings(cell))
        return any(self._between[_key(*pair)] is None for pair in pairs)

    def _split(self, cells: Sequence[Triangle]) -> None:
        near: dict[LogTheta, list[Sequence[Scored]]] = defaultdict(list)
        for cell in cells:
            seen = [[design] for crossing in self._crossings(cell) for design in crossing.designs]
            for a, b in _sides(cell):
                if _middle(a, b) not in self.vertices:
                    near[_middle(a, b)] += [
                        self.vertices[a].minima,
                        self.vertices[b].minima,
                        *seen,
                    ]
        self._search(near, 1)
        for a, b, c in cells:
            root = self.cells.pop((a, b, c))
            ab, bc, ca = _middle(a, b), _middle(b, c), _middle(c, a)
            self.cells |= dict.fromkeys([(a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca)], root)


def runs(path: Path) -> Iterator[tuple[str, Path]]:
    """The stretches of a path in one phase. Each crossing ends one and begins the next."""
    assert isinstance(path[0], Vertex)
    phase, nodes = path[0].phase, list[Vertex | Crossing]()
    for node in path:
        nodes.append(node)
        if isinstance(node, Crossing):
            yield phase, nodes
            phase, nodes = node.phases[1], [node]
    yield phase, nodes


def _walked(family: Family, a: Vertex, b: Vertex) -> Path | Vertex:
    try:
        return walk(family, a, b)
    except Missed as missed:
        return missed.args[0]


def _paired(
    crossings: Sequence[Crossing],
) -> tuple[list[tuple[Crossing, Crossing]], list[Crossing]]:
    """Around a triangle, the crossings that are two ends of one boundary, and those left over."""

    def match(p: Crossing, q: Crossing) -> bool:
        return p.phases == q.phases[::-1] and p.continuous == q.continuous

    pairs, rest = [], list[Crossing]()
    for crossing in crossings:
        if rest and match(rest[-1], crossing):
            pairs.append((rest.pop(), crossing))
        else:
            rest.append(crossing)
    while len(rest) > 1 and match(rest[-1], rest[0]):
        pairs.append((rest.pop(), rest.pop(0)))
    return pairs, rest


def _curve(family: Family, p: Crossing, q: Crossing) -> list[Crossing] | None:
    """Crossings between two of one boundary, until it is straight in log θ and log IMSPE."""
    a, b = np.array(p.log_theta), np.array(q.log_theta)
    if math.dist(a, b) < _SHORT:
        return []
    guess, normal = (a + b) / 2, (b - a)[::-1] * (0.5, -0.5)
    middle = continued(family, p, guess, normal) or continued(family, q.reversed(), guess, normal)
    if middle is None:
        return None
    bend = math.log10(middle.value) - (math.log10(p.value) + math.log10(q.value)) / 2
    if math.dist(middle.log_theta, guess) < _FLAT and abs(bend) < 10 * _FLAT:
        return [middle]
    if (first := _curve(family, p, middle.reversed())) is None:
        return None
    second = _curve(family, middle, q)
    return None if second is None else [*first, middle, *second]


def _key(p: Crossing, q: Crossing) -> Side:
    return p.log_theta, q.log_theta


def _sides(cell: Triangle) -> Iterator[Side]:
    return itertools.pairwise((*cell, cell[0]))


def _middle(a: LogTheta, b: LogTheta) -> LogTheta:
    return tuple((x + y) / 2 for x, y in zip(a, b, strict=True))


def _size(cell: Triangle) -> float:
    return float(np.ptp(cell, axis=0).max())
