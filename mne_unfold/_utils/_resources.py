"""Threads and memory: how much there is, and staying within it."""

import numbers
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import psutil
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before threadpoolctl looks)
from threadpoolctl import ThreadpoolController

from ._wording import option

_N_THREADS: ContextVar[int | None] = ContextVar("n_threads", default=None)
_CGROUP_FILES = (
    ("", "memory.max", "anon"),
    ("memory", "memory.limit_in_bytes", "total_rss"),
)
_ALWAYS_FITS = 2**25  # bytes; not worth asking the system about


class _BlasLimit:
    """Limits BLAS, which is shared by all threads, until its last user leaves."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._limits: list[int] = []
        self._original: Any = None

    @contextmanager
    def __call__(self, limit: int) -> Iterator[None]:
        with self._lock:
            previous = _blas().limit(limits=limit)
            if not self._limits:
                self._original = previous
            self._limits.append(limit)
        try:
            yield
        finally:
            with self._lock:
                self._limits.remove(limit)
                if self._limits:
                    _blas().limit(limits=self._limits[-1])
                else:
                    self._original.restore_original_limits()


limit_blas = _BlasLimit()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def check_n_jobs(n_jobs: Any) -> None:
    """Refuse an ``n_jobs`` that joblib's convention gives no meaning."""
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or not n_jobs):
        raise ValueError(
            option("n_jobs", text="n_jobs")
            + f" must be a positive integer, -1 for all cores, or None, got {n_jobs!r}."
        )


@contextmanager
def use_threads(n_jobs: int | None) -> Iterator[None]:
    """Hold the engine and BLAS to ``n_jobs`` threads; None changes nothing."""
    check_n_jobs(n_jobs)
    if n_jobs is None:
        yield
        return
    from joblib import cpu_count

    cores = cpu_count()
    count = min(int(n_jobs), cores) if n_jobs > 0 else max(cores + 1 + int(n_jobs), 1)
    token = _N_THREADS.set(count)
    try:
        with limit_blas(count):
            yield
    finally:
        _N_THREADS.reset(token)


@contextmanager
def thread_pool() -> Iterator[Callable[[Callable[[Any], Any], Iterable[Any]], list]]:
    """Yield a parallel ``map``, with BLAS held to one thread per task.

    By default it has as many threads as BLAS, so that ``OMP_NUM_THREADS`` and the
    limits that joblib and Dask give their workers hold here too.
    """
    allowed = [library["num_threads"] for library in _blas().info()]
    count = _N_THREADS.get() or min(allowed, default=os.cpu_count() or 1)
    with limit_blas(1), ThreadPoolExecutor(count) as pool:

        def run(function: Callable[[Any], Any], items: Iterable[Any]) -> list:
            items = list(items)
            serial = count == 1 or len(items) == 1
            return list(map(function, items) if serial else pool.map(function, items))

        # Reading the data may need a pool too, which would see only BLAS's one thread.
        token = _N_THREADS.set(count)
        try:
            yield run
        finally:
            _N_THREADS.reset(token)


def free_memory() -> int:
    """Return the bytes that this process can still take, under every cap on it."""
    free = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in (
            (psutil.RLIMIT_AS, used.vms),
            (psutil.RLIMIT_DATA, used.data),
        ):
            if (cap := process.rlimit(kind)[0]) >= 0:
                free.append(cap - taken)
        free.extend(_cgroup_room())
    return max(min(free), 0)


def _cgroup_room() -> list[int]:
    """Return what the memory caps of a container or a cluster job leave free."""
    room = []
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, name = line.split(":", 2)
            for mount, cap_file, used_key in _CGROUP_FILES:
                if controller != mount:
                    continue
                group = Path(name.lstrip("/"))
                for parent in (group, *group.parents):
                    folder = Path("/sys/fs/cgroup", mount, parent)
                    with suppress(OSError, ValueError):  # no cap reads "max"
                        cap = int((folder / cap_file).read_text())
                        stat = (folder / "memory.stat").read_text().split()
                        room.append(cap - int(stat[stat.index(used_key) + 1]))
    return room


def fits_in_memory(n_bytes: float) -> bool:
    """Tell whether this much can be allocated."""
    return n_bytes < _ALWAYS_FITS or n_bytes < 0.9 * free_memory()


def require_memory(n_bytes: float, what: str, advice: str) -> None:
    """Refuse work that cannot fit, before any of it is allocated."""
    if not fits_in_memory(n_bytes):
        raise MemoryError(
            f"{what} needs about {n_bytes / 1e9:,.2f} GB of memory, and "
            f"{free_memory() / 1e9:,.2f} GB are free. " + advice
        )
