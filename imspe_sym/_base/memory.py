"""Refusing work that would not fit in memory. FLINT ends the process when it runs out."""

import contextlib
import math
import mmap
import os
import re
from pathlib import Path

from .errors import OutOfMemoryError

_ALWAYS_FITS = 2**27
# A container's limit, in versions 2 and 1 of Linux's control groups.
_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(size: float, what: str, remedy: str) -> None:
    if size > _ALWAYS_FITS and size > (free := free_memory()):
        raise OutOfMemoryError(
            f"{what} needs about {size / 2**30:.1f} GB of memory, and {free / 2**30:.1f} GB are "
            f"free. {remedy}"
        )


def free_memory() -> float:
    """The bytes that this process can still take, as far as the system tells."""
    rooms, address_space, resident = [math.inf], 0, 0
    with contextlib.suppress(OSError):
        pages = Path("/proc/self/statm").read_text().split()
        address_space, resident = (int(count) * mmap.PAGESIZE for count in pages[:2])
    with contextlib.suppress(OSError):
        found = re.findall(r"(?:MemAvailable|SwapFree): *(\d+)", Path("/proc/meminfo").read_text())
        rooms.append(1024 * sum(map(int, found)) or math.inf)
    if math.isinf(min(rooms)):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            rooms.append(os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE)
    for path in _GROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            rooms.append(int(Path(path).read_text()) - resident)
    with contextlib.suppress(ImportError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            rooms.append(limit - address_space)
    return max(0, min(rooms))
