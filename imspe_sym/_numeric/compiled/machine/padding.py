"""Memory that a compiled loop may read past.

A loop takes `LANES` entries at a time, so at the end of a row it reads up to LANES − 1 entries too
many, and writes them back unchanged. That spares every loop a masked or scalar tail. It is safe
only in the arrays that are made here, which have that much room behind them.
"""

import math
import weakref

import numpy as np

from ...._base.memory import require_memory
from .compiler import LANES

_LARGE_BYTES = 2**20
_PADDED: weakref.WeakValueDictionary[int, np.ndarray] = weakref.WeakValueDictionary()


class PaddedMemory:
    """It keeps its arrays alive, since loops know them only by their addresses."""

    def __init__(self) -> None:
        self._kept: list[np.ndarray] = []
        self.bytes = 0

    def floats(self, planes: int, *shape: int) -> np.ndarray:
        """Zeros of the shape (planes, *shape)."""
        size = math.prod(shape)
        # Planes start at cache lines, an odd number apart, so that they do not evict each other.
        lines = (size + LANES - 1) // 8 + 1 | 1
        memory = self._allocate(8 * planes * lines + 8, float)
        start = -memory.ctypes.data // 8 % 8
        rows = memory[start : start + 8 * planes * lines].reshape(planes, -1)
        return rows[:, :size].reshape(planes, *shape)

    def indices(self, *shape: int) -> np.ndarray:
        """The padding is 0, which is a valid index."""
        size = math.prod(shape)
        return self._allocate(size + LANES, np.uint32)[:size].reshape(shape)

    def _allocate(self, count: int, kind: type) -> np.ndarray:
        size = count * np.dtype(kind).itemsize
        self.bytes += size
        if size > _LARGE_BYTES:
            # Zeros take no memory until a loop runs, so all of them are counted.
            require_memory(self.bytes, "This size of design", "Use fewer points or factors.")
        memory: np.ndarray = np.zeros(count, dtype=kind)
        self._kept.append(memory)
        _PADDED[id(memory)] = memory
        return memory


def padded_address(array: np.ndarray) -> int:
    """A loop runs along one of the last two axes. An array broadcast along both needs no room."""
    if any(array.strides[-2:]) and id(array.base) not in _PADDED:
        raise ValueError("A loop's operand must be a view of padded memory.")
    return array.ctypes.data
