"""Loops over arrays, recorded once and replayed by compiled code, with no Python in between.

An array's first axis holds its *planes*: the words of its numbers, and then their radius if there
is one plane more than the tape has words. Its last axis runs over a group of designs. The loops
are vectorised over that group, or over the axis before it if the group is one design.

A loop's body is a Python function of `Number`s. It is traced and compiled once for each pattern
of operands, whatever the shapes.
"""

import ctypes
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from .machine import LANES, Code, Vector, compiled, lanes_below, once
from .words import Number


class Picked(NamedTuple):
    """source[:, index], read as the loop goes. Between planes and group, `source` is flattened."""

    source: np.ndarray
    index: np.ndarray


class Constants(NamedTuple):
    """An array (count, planes) that a body gets as a function from a position to a `Number`."""

    array: np.ndarray


Operand = np.ndarray | Picked | Constants
Body = Callable[..., Any]
# How a vector is read: from adjacent floats, from one float, by an index for each lane, from
# adjacent floats at one index, or on demand.
_Access = Literal["adjacent", "same", "lanes", "row", "constants"]
_Pattern = tuple[tuple[_Access, int], ...]


class _Walk(NamedTuple):
    """An operand's way through memory. With an index, `strides` are the index's."""

    address: int
    planes: int
    plane_stride: int
    strides: list[int]
    index: int = 0
    access: _Access | None = None


class Tape:
    """Only arrays from `array` may be operands: loops read a little past the end of a row."""

    def __init__(self, words: int, group: int = 1) -> None:
        self.words, self.group = words, group
        self._calls: list[int] = []
        self._kept: list[Any] = []
        self.bytes = 0

    def array(self, planes: int, *shape: int) -> np.ndarray:
        """Zeros of the shape (planes, *shape, group)."""
        size = math.prod(shape) * self.group
        # Planes start at cache lines, an odd number apart, so that they do not evict each other.
        lines = (size + LANES - 1) // 8 + 1 | 1
        memory = np.zeros(8 * planes * lines + 8)
        start = -memory.ctypes.data // 8 % 8
        self._kept.append(memory)
        self.bytes += memory.nbytes
        rows = memory[start : start + 8 * planes * lines].reshape(planes, -1)
        return rows[:, :size].reshape(planes, *shape, self.group)

    def numbers(self, *shape: int) -> np.ndarray:
        return self.array(self.words, *shape)

    def balls(self, *shape: int) -> np.ndarray:
        return self.array(self.words + 1, *shape)

    def map(self, body: Body, out: np.ndarray | Sequence[np.ndarray], *inputs: Operand) -> None:
        """out = body(*inputs), entry by entry. Inputs broadcast. `out` may be a list."""
        outputs = [out] if isinstance(out, np.ndarray) else out
        self._record(body, outputs, inputs, None)

    def fold(
        self,
        body: Body,
        out: np.ndarray,
        *terms: np.ndarray | Picked,
        start: np.ndarray | Picked | None = None,
    ) -> None:
        """out = body(out, *terms) along the terms' first axis after the planes, from `start` or 0.

        The result's words are put in order.
        """
        first = terms[0]
        count = first.index.shape[0] if isinstance(first, Picked) else first.shape[1]
        self._record(body, [out], terms if start is None else (*terms, start), (count, len(terms)))

    def steps(
        self,
        bodies: Mapping[int, Body],
        registers: np.ndarray,
        code: Sequence[tuple[int, int, int, int]],
    ) -> None:
        """As `map` on rows of `registers` for each (body, out, x, y), but quick to record."""
        calls, stride, first = self._calls, registers.strides[1], registers[:, 0]
        templates = {}
        for operation in {step[0] for step in code}:
            self._calls = templates[operation] = []
            self.map(bodies[operation], first, first, first)
        self._calls = calls
        for operation, *rows in code:
            call = list(templates[operation])
            for i, row in enumerate(rows, 1):
                call[5 * i] += row * stride
            calls += call

    def finish(self) -> "Recording":
        """What has been recorded since the last call."""
        calls, self._calls = np.array([*self._calls, 0], dtype=np.int64), []
        self.bytes += calls.nbytes
        return Recording(calls, self._kept)

    def _record(
        self,
        body: Body,
        outputs: Sequence[np.ndarray],
        inputs: Sequence[Operand],
        folded: tuple[int, int] | None,
    ) -> None:
        shape = list(outputs[0].shape[1:])
        if not outputs[0].size:
            return
        depth, terms = folded or (1, 0)
        walks = [self._walk(x, [depth, *shape], False) for x in outputs]
        walks += [self._walk(x, [depth, *shape], i < terms) for i, x in enumerate(inputs)]
        if self.group == 1:
            shape.pop()
            for walk in walks:
                walk.strides.pop()
        _merge_axes(shape, walks, self.group == 1)
        pattern = tuple((self._access(walk, shape[-1]), walk.planes) for walk in walks)
        roles = len(outputs), None if folded is None else terms
        address = _loop(body, self.words, self.group == 1, pattern, *roles)
        for place in np.ndindex(*shape[:-2]) if len(shape) > 2 else [()]:
            self._calls += address, 5 * len(walks) + 5, depth, *shape[-2:]
            for walk in walks:
                shift = sum(i * stride for i, stride in zip(place, walk.strides[1:], strict=False))
                starts = (walk.address, walk.index + 4 * shift)
                self._calls += starts if walk.index else (walk.address + 8 * shift, 0)
                self._calls += walk.plane_stride, walk.strides[0], walk.strides[-2]

    def _walk(self, x: Operand, shape: list[int], is_term: bool) -> _Walk:
        """Strides count entries, and follow `shape`: the fold's axis, the rest, then the group."""
        if isinstance(x, Constants):
            self._kept.append(x.array)
            return _Walk(x.array.ctypes.data, x.array.shape[1], 1, [0] * len(shape), 0, "constants")
        if isinstance(x, Picked):
            source, index = x.source, x.index if x.index.dtype == np.uint32 else self.index(x.index)
            if not source[0].flags.c_contiguous or index.max(initial=0) >= source[0].size:
                raise ValueError("An index must stay inside a contiguous source.")
            strides = _strides((*index.shape, 1), (*index.strides, 0), 4, shape, is_term)
            if self.group == 1 and strides[-2] != 1 and shape[-2] > 1:
                raise ValueError("An index must run along the last axis.")
            access: _Access = "lanes" if self.group == 1 else "row"
            first, plane = source.ctypes.data, source.strides[0] // 8
            return _Walk(first, len(source), plane, strides, index.ctypes.data, access)
        strides = _strides(x.shape[1:], x.strides[1:], 8, shape, is_term)
        return _Walk(x.ctypes.data, len(x), x.strides[0] // 8, strides)

    def index(self, positions: np.ndarray) -> np.ndarray:
        """Positions in the form that loops read, for a `Picked` that is used more than once."""
        padded = np.zeros(positions.size + LANES, dtype=np.uint32)
        index = padded[: positions.size].reshape(positions.shape)
        np.multiply(positions, self.group, out=index, casting="unsafe")
        self._kept.append(padded)
        self.bytes += padded.nbytes
        return index

    @staticmethod
    def _access(walk: _Walk, lanes: int) -> _Access:
        if walk.access is None and walk.strides[-1] > 1 and lanes > 1:
            raise ValueError("The last axis must be contiguous or broadcast.")
        return walk.access or ("adjacent" if walk.strides[-1] else "same")


def copy(x: Number) -> Number:
    return x


def positions(array: np.ndarray) -> np.ndarray:
    """The index with which `Picked` gives a contiguous array back as it is."""
    return np.arange(math.prod(array.shape[1:-1])).reshape(array.shape[1:-1])


def _strides(
    own: Sequence[int], steps: Sequence[int], size: int, shape: list[int], is_term: bool
) -> list[int]:
    if len(own) != len(shape) - (not is_term):
        raise ValueError(f"An operand of the shape {own} does not fit a loop over {shape}.")
    strides = [] if is_term else [0]
    for length, step, wanted in zip(own, steps, shape[len(strides) :], strict=True):
        if length not in (1, wanted):
            raise ValueError(f"An operand of the shape {own} does not fit a loop over {shape}.")
        strides.append(step // size if length == wanted else 0)
    return strides


def _merge_axes(shape: list[int], walks: Sequence[_Walk], merges_lanes: bool) -> None:
    """Join neighbouring axes that every operand walks as one, and leave at least two."""
    for axis in reversed(range(len(shape) - 1 - (not merges_lanes))):
        if all(w.strides[axis + 1] == w.strides[axis + 2] * shape[axis + 1] for w in walks):
            shape[axis : axis + 2] = [shape[axis] * shape[axis + 1]]
            for walk in walks:
                del walk.strides[axis + 1]
    while len(shape) < 2:
        shape.insert(0, 1)
        for walk in walks:
            walk.strides.insert(1, 0)


class _Port:
    """An operand inside a compiled loop."""

    def __init__(self, code: Code, position: int, access: _Access, planes: int) -> None:
        self._code, self._access, self._planes = code, access, planes
        first = 3 + 5 * position
        self._start, self._index = (_argument(code, first + i, "ptr") for i in range(2))
        self._plane, self._depth, self._row = (_argument(code, first + i) for i in range(2, 5))

    def _pointers(self, depth: str, row: str, lane: str) -> list[str]:
        code, access = self._code, self._access
        steps = code.value(f"mul i64 {depth}, {self._depth}")
        steps = code.value(f"add i64 {steps}, {code.value(f'mul i64 {row}, {self._row}')}")
        if access in ("adjacent", "lanes"):
            steps = code.value(f"add i64 {steps}, {lane}")
        if access in ("adjacent", "same"):
            return [code.offset(self._start, steps)]
        first, pointers = code.offset(self._index, steps, "i32"), []
        start = self._start if access == "lanes" else code.offset(self._start, lane)
        for i in range(LANES if access == "lanes" else 1):
            place = code.value(f"load i32, ptr {code.offset(first, i, 'i32')}")
            pointers.append(code.offset(start, code.value(f"zext i32 {place} to i64")))
        return pointers

    def _in_plane(self, pointer: str, plane: int) -> str:
        return self._code.offset(pointer, self._code.value(f"mul i64 {self._plane}, {plane}"))

    def read(self, words: int, *place: str) -> Any:
        code, planes = self._code, range(self._planes)
        if self._access == "constants":
            return lambda i: Number.of(
                [code.load_one(code.offset(self._start, i * len(planes) + p)) for p in planes],
                words,
            )
        pointers = self._pointers(*place)
        moved = [[self._in_plane(pointer, p) for pointer in pointers] for p in planes]
        if self._access == "lanes":
            return Number.of(list(map(code.gather, moved)), words)
        load = code.load_one if self._access == "same" else code.load
        return Number.of([load(pointer) for (pointer,) in moved], words)

    def write(self, x: Number | Vector, remaining: str | None, *place: str) -> None:
        """With `remaining`, the lanes past that many keep what they held."""
        code, (first,) = self._code, self._pointers("0", *place)
        vectors = [x] if isinstance(x, Vector) else x.planes
        for plane in range(self._planes):
            pointer, vector = self._in_plane(first, plane), vectors[plane]
            if remaining is not None:
                vector = lanes_below(code, remaining).choose(vector, code.load(pointer))
            code.lines.append(f"store {vector}, ptr {pointer}, align 8")


def _argument(code: Code, position: int, kind: str = "i64") -> str:
    return code.value(f"load {kind}, ptr {code.offset('%arguments', position, 'i64')}")


@once
def _loop(
    body: Body, words: int, has_tail: bool, pattern: _Pattern, outputs: int, terms: int | None
) -> int:
    code = Code()
    depth, rows, lanes = (_argument(code, i) for i in range(3))
    ports = [_Port(code, i, *operand) for i, operand in enumerate(pattern)]
    inputs = ports[outputs:]
    with code.loop(rows) as row, code.loop(lanes, LANES) as lane:
        if terms is None:
            results = body(*(port.read(words, "0", row, lane) for port in inputs))
        else:
            carried = [code.constant(0.0)] * pattern[0][1]
            if len(inputs) > terms:
                carried = inputs[terms].read(words, "0", row, lane).planes
            with code.loop(depth, carried=carried) as step:
                operands = (port.read(words, step, row, lane) for port in inputs[:terms])
                total = body(Number.of(carried, words), *operands)
                carried[:] = [total] if isinstance(total, Vector) else total.planes
            results = Number.of(carried, words).ordered()
        remaining = code.value(f"sub i64 {lanes}, {lane}") if has_tail else None
        for port, result in zip(
            ports, results if type(results) is list else [results], strict=False
        ):
            port.write(result, remaining, row, lane)
    return code.compiled()


_PLAYER = """
define void @main(ptr %calls) nounwind {
start:
  br label %next
next:
  %call = phi ptr [%calls, %start], [%following, %play]
  %function = load ptr, ptr %call
  %is_end = icmp eq ptr %function, null
  br i1 %is_end, label %end, label %play
play:
  %arguments = getelementptr i64, ptr %call, i64 2
  call void %function(ptr %arguments)
  %place = getelementptr i64, ptr %call, i64 1
  %length = load i64, ptr %place
  %following = getelementptr i64, ptr %call, i64 %length
  br label %next
end:
  ret void
}
"""


@functools.cache
def player() -> tuple[int, Callable[[int], None]]:
    """The C function that plays the calls at an address: its own address, and it for Python."""
    address = compiled(_PLAYER)
    return address, ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)


class Recording:
    """Calls, each a loop's address, the call's length and its arguments. A zero ends them."""

    def __init__(self, calls: np.ndarray, kept: list[Any]) -> None:
        self._calls, self._kept, self._player = calls, kept, player()[1]
        self.address = calls.ctypes.data

    def play(self) -> None:
        self._player(self.address)

    def __add__(self, other: "Recording") -> "Recording":
        """One after the other. Both are from the same tape."""
        return Recording(np.concatenate([self._calls[:-1], other._calls]), self._kept)
