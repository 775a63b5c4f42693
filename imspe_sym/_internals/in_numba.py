"""Numba's compiler, with a cache on disk whose damage costs only a compilation."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from typing import Any

import numba
from numba.core import caching, serialize


class _WithChecksum(caching.CompileResultCacheImpl):
    """Numba would load and run machine code in which a bit has flipped."""

    def reduce(self, result: Any) -> tuple[bytes, bytes]:
        content = serialize.dumps(super().reduce(result))
        return hashlib.sha256(content).digest(), content

    def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
        digest, content = stored
        if hashlib.sha256(content).digest() != digest:
            raise ValueError("The cached code is damaged.")
        return super().rebuild(context, pickle.loads(content))


class _ForgivingCache(caching.FunctionCache):
    """Numba's own cache raises for a damaged file, and for a full disk."""

    _impl_class = _WithChecksum

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling damaged bytes can raise anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):  # It unpickles the index first.
            super().save_overload(signature, result)


def jit(allocates: bool = True, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """As `numba.njit(cache=True, **options)`.

    Code that never allocates needs no reference counts, which halves its compile time.
    """
    options |= {} if allocates else {"_nrt": False}

    def compiled(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**options)(function)
        with contextlib.suppress(RuntimeError):  # There is no writable folder for the cache.
            dispatcher._cache = _ForgivingCache(function)
        return dispatcher

    return compiled
