"""Independent tasks through joblib, in order, with a progress bar."""

import functools
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import joblib
import threadpoolctl

from .errors import InputError
from .limits import whole_number

_T = TypeVar("_T")


def checked_jobs(n_jobs: Any) -> int | None:
    if n_jobs is None:
        return None
    if whole_number(n_jobs, "n_jobs", -1024, 1024) == 0:
        raise InputError("n_jobs cannot be 0. Use 1 or more, or -1 for every core.")
    return int(n_jobs)


@contextmanager
def run_tasks(
    function: Callable[..., _T], tasks: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[Iterator[_T]]:
    """The results in the tasks' order. Leaving the block early cancels the rest.

    With n_jobs=None, `joblib.parallel_config` decides.
    """
    streams = joblib.parallel.get_active_backend()[0].supports_return_generator
    parallel = joblib.Parallel(n_jobs=n_jobs, return_as="generator" if streams else "list")
    results = parallel(joblib.delayed(on_one_thread)(function, *task) for task in tasks)
    results = results if streams else (result for result in results)
    try:
        yield results
    finally:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message=".*tasks.*", category=UserWarning)
            results.close()


def on_one_thread(function: Callable[..., _T], *arguments: Any) -> _T:
    """Threads only slow such small matrices down, and their number would change the rounding."""
    with _thread_pools().limit(limits=1):
        return function(*arguments)


@functools.cache
def _thread_pools() -> threadpoolctl.ThreadpoolController:
    import scipy.linalg  # noqa: F401  Loads SciPy's BLAS, so that the controller finds it.

    return threadpoolctl.ThreadpoolController()


@contextmanager
def progress_bar(
    total: int, unit: str, progress: bool | None, done: int = 0, **options: Any
) -> Iterator[Any]:
    """A bar on standard error. By default it shows in terminals and notebooks, not in logs."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="IProgress not found")
        from tqdm.auto import tqdm

    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    options |= {"total": total, "initial": done, "unit": unit}
    with tqdm(disable=not progress, leave=False, **options) as bar:
        yield bar
