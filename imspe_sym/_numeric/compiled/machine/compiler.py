"""Vectors of floats whose operators write LLVM IR, and the compiler that makes it callable.

Numba needs seconds for each loop. Going to LLVM directly takes milliseconds, so a loop can be made
for each kernel's own formulas. No fast-math flag is set: every operation is rounded as written.
"""

import contextlib
import functools
import hashlib
import os
import struct
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from ...._base.precision import exclusive

# Two registers of AVX2, so that there is work to do while one of them waits for a result.
LANES = 8
FLOATS, INTEGERS, FLAGS = (f"<{LANES} x {scalar}>" for scalar in ("double", "i64", "i1"))
# Adding this rounds to a whole number, which then stands in the low bits.
_ROUNDER = 1.5 * 2.0**52


class Code:
    """The text of a function that is being written, and what it needs declared."""

    def __init__(self) -> None:
        self.lines: list[str] = ["start:"]
        self.block = "start"
        self._declared: dict[str, None] = {}

    def value(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def vector(self, instruction: str) -> "Vector":
        return Vector(self, self.value(instruction))

    def constant(self, x: "Vector | float") -> "Vector":
        if isinstance(x, Vector):
            return x
        return Vector(self, _repeated("double", "0x" + struct.pack(">d", x).hex()))

    def declare(self, text: str) -> None:
        self._declared[text] = None

    def offset(self, pointer: str, count: str | int, scalar: str = "double") -> str:
        return self.value(f"getelementptr {scalar}, ptr {pointer}, i64 {count}")

    def load(self, pointer: str) -> "Vector":
        return self.vector(f"load {FLOATS}, ptr {pointer}, align 8")

    def broadcast(self, name: str, scalar: str) -> str:
        kind = f"<{LANES} x {scalar}>"
        one = self.value(f"insertelement {kind} undef, {scalar} {name}, i32 0")
        return self.value(f"shufflevector {kind} {one}, {kind} undef, {_order([0] * LANES)}")

    def load_one(self, pointer: str) -> "Vector":
        """The same float in every lane."""
        return Vector(self, self.broadcast(self.value(f"load double, ptr {pointer}"), "double"))

    def gather(self, pointers: Sequence[str]) -> "Vector":
        result = "undef"
        for lane, pointer in enumerate(pointers):
            x = self.value(f"load double, ptr {pointer}")
            result = self.value(f"insertelement {FLOATS} {result}, double {x}, i32 {lane}")
        return Vector(self, result)

    @contextlib.contextmanager
    def loop(
        self, count: str, step: int = 1, carried: list["Vector"] | None = None
    ) -> Iterator[str]:
        """For an index from 0 while below `count`. The body replaces the items of `carried`."""
        carried = [] if carried is None else carried
        label, before, first = f"loop{len(self.lines)}", self.block, list(carried)
        self.lines += [f"br label %{label}", f"{label}:"]
        place, index = len(self.lines), f"%{label}.index"
        merged = carried[:] = [Vector(self, f"%{label}.{i}") for i in range(len(carried))]
        self.lines.append("")
        inside = self.value(f"icmp slt i64 {index}, {count}")
        self.lines += [f"br i1 {inside}, label %{label}.body, label %{label}.end", f"{label}.body:"]
        self.block = f"{label}.body"
        yield index
        following = self.value(f"add nsw i64 {index}, {step}")
        merges = [f"{index} = phi i64 [0, %{before}], [{following}, %{self.block}]"]
        merges += [
            f"{x.name} = phi {FLOATS} [{a.name}, %{before}], [{b.name}, %{self.block}]"
            for x, a, b in zip(merged, first, carried, strict=True)
        ]
        self.lines[place] = "\n".join(merges)
        self.lines += [f"br label %{label}", f"{label}.end:"]
        self.block, carried[:] = f"{label}.end", merged

    def vector_instructions(self) -> int:
        return sum(FLOATS in line for line in self.lines)

    def compiled(self) -> int:
        """The address of this code as a C function of one pointer, `%arguments`."""
        head = 'define void @main(ptr %arguments) nounwind "min-legal-vector-width"="512" {'
        return compiled("\n".join([*self._declared, head, *self.lines, "ret void", "}"]))


class Vector:
    """LANES floats. A comparison gives flags, which `choose` takes; with a NaN it is false."""

    __slots__ = ("code", "name")

    def __init__(self, code: Code, name: str) -> None:
        self.code, self.name = code, name

    def __str__(self) -> str:
        return f"{FLOATS} {self.name}"

    def _with(self, instruction: str, other: "Vector | float") -> "Vector":
        return self.code.vector(f"{instruction} {self}, {self.code.constant(other).name}")

    def _intrinsic(self, name: str, *others: "Vector | float") -> "Vector":
        head, xs = f"{FLOATS} @llvm.{name}.v{LANES}f64", [self, *map(self.code.constant, others)]
        self.code.declare(f"declare {head}({', '.join([FLOATS] * len(xs))})")
        return self.code.vector(f"call {head}({', '.join(map(str, xs))})")

    def __add__(self, other: "Vector | float") -> "Vector":
        return self._with("fadd", other)

    def __sub__(self, other: "Vector | float") -> "Vector":
        return self._with("fsub", other)

    def __mul__(self, other: "Vector | float") -> "Vector":
        return self._with("fmul", other)

    def __truediv__(self, other: "Vector | float") -> "Vector":
        return self._with("fdiv", other)

    def __neg__(self) -> "Vector":
        return self.code.vector(f"fneg {self}")

    def __abs__(self) -> "Vector":
        return self._intrinsic("fabs")

    def __lt__(self, other: "Vector | float") -> "Flags":
        return Flags(self.code, self._with("fcmp olt", other).name)

    def __le__(self, other: "Vector | float") -> "Flags":
        return Flags(self.code, self._with("fcmp ole", other).name)

    def __gt__(self, other: "Vector | float") -> "Flags":
        return self.code.constant(other) < self

    def fma(self, factor: "Vector | float", term: "Vector | float") -> "Vector":
        """self·factor + term, with one rounding."""
        return self._intrinsic("fma", factor, term)

    def sqrt(self) -> "Vector":
        return self._intrinsic("sqrt")

    def with_sign_of(self, other: "Vector") -> "Vector":
        return self._intrinsic("copysign", other)

    def rounded(self, scale: float = 1.0) -> "Vector":
        """The whole number nearest to self·scale, which must be below 2⁵¹."""
        return self.fma(scale, _ROUNDER) - _ROUNDER

    def nearest(self) -> "Vector":
        """The nearest whole number, of any size."""
        return self._intrinsic("rint")

    def exponent(self) -> "Vector":
        """As from frexp, but −1022 below the normal range and 1025 above."""
        code = self.code
        bits = code.value(f"bitcast {abs(self)} to {INTEGERS}")
        field = code.value(f"lshr {INTEGERS} {bits}, {_repeated('i64', 52)}")
        shifted = code.value(f"or {INTEGERS} {field}, {code.constant(0.0)._integers()}")
        return code.vector(f"bitcast {INTEGERS} {shifted} to {FLOATS}") - (_ROUNDER + 1022)

    def _integers(self) -> str:
        return self.code.value(f"bitcast {self + _ROUNDER} to {INTEGERS}")

    def power_of_two(self) -> "Vector":
        """2^self, for whole numbers from −1022 to 1023."""
        code = self.code
        bits = code.value(f"shl {INTEGERS} {(self + 1023.0)._integers()}, {_repeated('i64', 52)}")
        return code.vector(f"bitcast {INTEGERS} {bits} to {FLOATS}")

    def look_up(self, table: "Table") -> list["Vector"]:
        """The columns of the rows that these whole numbers name. They must be rows of the table."""
        code, width = self.code, table.rows.shape[1]
        code.declare(f"@{table.name} = external global double")
        whole = (self * float(width))._integers()
        starts = code.value(f"and {INTEGERS} {whole}, {_repeated('i64', 2**32 - 1)}")
        rows = [
            code.offset(
                f"@{table.name}", code.value(f"extractelement {INTEGERS} {starts}, i32 {i}")
            )
            for i in range(LANES)
        ]
        columns = []
        # Loading two columns at a time halves the loads, and unzipping them is one instruction.
        for column in range(0, width, 2):
            pairs = [
                code.value(f"load <2 x double>, ptr {code.offset(row, column)}, align 8")
                for row in rows
            ]
            even, odd = _joined(code, pairs[::2]), _joined(code, pairs[1::2])
            for which in range(2):
                order = _order([i - i % 2 + which + i % 2 * LANES for i in range(LANES)])
                columns.append(code.vector(f"shufflevector {even}, {odd}, {order}"))
        return columns


class Flags:
    def __init__(self, code: Code, name: str) -> None:
        self.code, self.name = code, name

    def __and__(self, other: "Flags") -> "Flags":
        return Flags(self.code, self.code.value(f"and {FLAGS} {self.name}, {other.name}"))

    def __or__(self, other: "Flags") -> "Flags":
        return Flags(self.code, self.code.value(f"or {FLAGS} {self.name}, {other.name}"))

    def choose(self, if_true: Vector | float, if_false: Vector | float) -> Vector:
        x, y = map(self.code.constant, (if_true, if_false))
        return self.code.vector(f"select {FLAGS} {self.name}, {x}, {y}")


class Table:
    """Rows of floats for `Vector.look_up`. Code refers to it by name, so keep it alive."""

    def __init__(self, name: str, rows: np.ndarray) -> None:
        self.name = f"imspe_sym_{name}"
        self.rows = np.ascontiguousarray(np.pad(rows, [(0, 0), (0, rows.shape[1] % 2)]))
        llvm.add_symbol(self.name, self.rows.ctypes.data)


def lanes_below(code: Code, count: str) -> Flags:
    numbers = ", ".join(f"i64 {i}" for i in range(LANES))
    return Flags(
        code, code.value(f"icmp slt {INTEGERS} <{numbers}>, {code.broadcast(count, 'i64')}")
    )


def _repeated(scalar: str, text: object) -> str:
    return f"<{', '.join([f'{scalar} {text}'] * LANES)}>"


def _order(lanes: Sequence[int]) -> str:
    return f"<{len(lanes)} x i32> <{', '.join(f'i32 {i}' for i in lanes)}>"


def _joined(code: Code, parts: list[str], size: int = 2) -> Vector:
    if len(parts) == 1:
        return Vector(code, parts[0])
    kind, order = f"<{size} x double>", _order(range(2 * size))
    halves = zip(parts[::2], parts[1::2], strict=True)
    doubled = [code.value(f"shufflevector {kind} {a}, {kind} {b}, {order}") for a, b in halves]
    return _joined(code, doubled, 2 * size)


class _Compiler:
    def __init__(self) -> None:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        target, cpu = llvm.Target.from_triple(llvm.get_process_triple()), llvm.get_host_cpu_name()
        try:
            features = llvm.get_host_cpu_features().flatten()
        except RuntimeError:
            features = ""
        relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
        self.machine = target.create_target_machine(
            cpu, features, opt=2, reloc=relocation, codemodel="jitdefault", jit=True
        )
        self.engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), self.machine)
        self.identity = f"{llvmlite.__version__} {self.machine.triple} {cpu} {features}"
        self.addresses: dict[str, int] = {}

    def address(self, text: str) -> int:
        name = "f" + hashlib.sha256(f"{self.identity}\n{text}".encode()).hexdigest()[:32]
        if name not in self.addresses:
            binary = cached(name, lambda: self._translate(text.replace("@main(", f"@{name}(")))
            self.engine.add_object_file(llvm.ObjectFileRef.from_data(binary))
            self.engine.finalize_object()
            self.addresses[name] = self.engine.get_function_address(name)
        return self.addresses[name]

    def _translate(self, text: str) -> bytes:
        module = llvm.parse_assembly(text)
        module.triple, module.data_layout = self.machine.triple, str(self.machine.target_data)
        module.verify()
        return self.machine.emit_object(module)


def once(function: Callable[..., Any]) -> Callable[..., Any]:
    """A cache under which no two threads make the same thing, for what compiled code points to."""
    return exclusive(functools.cache(function))


_compiler = once(_Compiler)


@exclusive
def compiled(text: str) -> int:
    """The address of the function `@main` of a module."""
    return _compiler().address(text)


def cached(name: str, make: Callable[[], bytes]) -> bytes:
    """Bytes from the disk if they are whole there. `name` must determine them."""
    chosen = os.environ.get("IMSPE_SYM_CACHE")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    path = (Path(chosen) if chosen else Path(home, "imspe-sym")) / name
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(name.encode() + stored[32:]).digest() == stored[:32]:
            return stored[32:]
    content = make()
    with contextlib.suppress(OSError):  # Without a writable folder, each process compiles anew.
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(hashlib.sha256(name.encode() + content).digest() + content)
        Path(file.name).replace(path)
    return content
