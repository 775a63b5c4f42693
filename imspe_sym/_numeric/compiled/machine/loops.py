"""One loop nest over strided operands: its compiled code, and the calls that run it.

The code runs over rows, then over vectors of lanes, and in a fold over the depth. A call is the
code's address, the call's length, the depth, the rows and the lanes. Then come five numbers for
each operand: where it walks, the source if that is an index, and its three other strides.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

from .compiler import LANES, Code, Vector, lanes_below, once
from .words import Number

Body = Callable[..., Any]
# The entries of a call before its first operand, and for each operand.
HEAD = FIELDS = 5
# How a vector is read: from adjacent floats, from one float, by an index for each lane, from
# adjacent floats at one index, or on demand.
_Access = Literal["adjacent", "same", "lanes", "row", "constants"]
_Pattern = tuple[tuple[_Access, int], ...]
# Entering a loop costs as much as this many vector instructions.
_CALL_INSTRUCTIONS = 20


class Geometry(NamedTuple):
    """An operand without its address. Shape and strides, in bytes, start with the planes."""

    kind: Literal["array", "picked", "constants"]
    shape: tuple[int, ...]
    strides: tuple[int, ...]


@functools.lru_cache(maxsize=4096)
def calls_for(
    body: Body, words: int, operands: tuple[Geometry, ...], outputs: int, terms: int | None
) -> tuple[list[list[int]], int]:
    """The calls, as if every operand stood at address 0, and the vector instructions that they run.

    In a fold, the first `terms` inputs have a depth.
    """
    shape = [1 if terms is None else operands[outputs].shape[1], *operands[0].shape[1:]]
    strides = [_strides(x, shape, 0 <= i - outputs < (terms or 0)) for i, x in enumerate(operands)]
    is_single = shape[-1] == 1
    if is_single:
        for axes in (shape, *strides):
            axes.pop()
    _merge_axes(shape, strides, is_single)
    pattern = tuple(
        (_access(x.kind, steps[-1] if shape[-1] > 1 else min(steps[-1], 1), is_single), x.shape[0])
        for x, steps in zip(operands, strides, strict=True)
    )
    (address, length), calls = _loop(body, words, is_single, pattern, outputs, terms), []
    for place in itertools.product(*map(range, shape[1:-2])):
        calls.append([address, HEAD + FIELDS * len(operands), shape[0], *shape[-2:]])
        for x, steps in zip(operands, strides, strict=True):
            shift = sum(i * step for i, step in zip(place, steps[1:], strict=False))
            calls[-1] += shift * _entry_bytes(x), 0, x.strides[0] // 8, steps[0], steps[-2]
    passes = shape[0] * shape[-2] * math.ceil(shape[-1] / LANES)
    return calls, len(calls) * (_CALL_INSTRUCTIONS + passes * length)


def _entry_bytes(x: Geometry) -> int:
    return 4 if x.kind == "picked" else 8


def _strides(x: Geometry, shape: list[int], has_depth: bool) -> list[int]:
    """In entries, along each axis of the loop; 0 where the operand is broadcast."""
    if x.kind == "constants":
        return [0] * len(shape)
    own, steps = ([*axes[1:]] if has_depth else [1, *axes[1:]] for axes in (x.shape, x.strides))
    if len(own) != len(shape) or any(a not in (1, b) for a, b in zip(own, shape, strict=True)):
        raise ValueError(f"An operand of the shape {x.shape} does not fit a loop over {shape}.")
    return [s // _entry_bytes(x) * (a == b) for a, b, s in zip(own, shape, steps, strict=True)]


def _merge_axes(shape: list[int], strides: Sequence[list[int]], merges_lanes: bool) -> None:
    """Join neighbouring axes that every operand walks as one, and leave rows and lanes."""
    for axis in reversed(range(1, len(shape) - 1 - (not merges_lanes))):
        if all(steps[axis] == steps[axis + 1] * shape[axis + 1] for steps in strides):
            shape[axis : axis + 2] = [shape[axis] * shape[axis + 1]]
            for steps in strides:
                del steps[axis]
    while len(shape) < 3:
        shape.insert(1, 1)
        for steps in strides:
            steps.insert(1, 0)


def _access(kind: str, step: int, is_single: bool) -> _Access:
    if step not in (0, 1):
        raise ValueError("An operand's last axis must be contiguous or broadcast.")
    if kind == "picked":
        return "lanes" if is_single else "row"
    return "constants" if kind == "constants" else "adjacent" if step else "same"


class _Port:
    """An operand inside a compiled loop."""

    def __init__(self, code: Code, position: int, access: _Access, planes: int) -> None:
        self._code, self._access, self._planes = code, access, planes
        first = HEAD - 2 + FIELDS * position
        self._walked, self._source = (_argument(code, first + i, "ptr") for i in range(2))
        self._plane, self._depth, self._row = (_argument(code, first + i) for i in range(2, 5))

    def _pointers(self, depth: str, row: str, lane: str) -> list[str]:
        code, access = self._code, self._access
        steps = code.value(f"mul i64 {depth}, {self._depth}")
        steps = code.value(f"add i64 {steps}, {code.value(f'mul i64 {row}, {self._row}')}")
        if access in ("adjacent", "lanes"):
            steps = code.value(f"add i64 {steps}, {lane}")
        if access in ("adjacent", "same"):
            return [code.offset(self._walked, steps)]
        first, pointers = code.offset(self._walked, steps, "i32"), []
        start = self._source if access == "lanes" else code.offset(self._source, lane)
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
                [code.load_one(code.offset(self._walked, i * len(planes) + p)) for p in planes],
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
) -> tuple[int, int]:
    """The compiled loop's address, and the vector instructions in one pass of its body."""
    code, inner = Code(), 0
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
            inner -= code.vector_instructions()
            with code.loop(depth, carried=carried) as step:
                operands = (port.read(words, step, row, lane) for port in inputs[:terms])
                total = body(Number.of(carried, words), *operands)
                carried[:] = [total] if isinstance(total, Vector) else total.planes
            inner += code.vector_instructions()
            results = Number.of(carried, words).ordered()
        remaining = code.value(f"sub i64 {lanes}, {lane}") if has_tail else None
        for port, result in zip(
            ports, results if type(results) is list else [results], strict=False
        ):
            port.write(result, remaining, row, lane)
    return code.compiled(), inner or code.vector_instructions()
