"""Wall time and resident memory."""

import gc
import multiprocessing
import platform
import statistics
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from importlib.metadata import version
from typing import Any, NamedTuple

import mne
import psutil


class Measured(NamedTuple):
    result: Any
    seconds: float  # the median
    extra_mb: float  # the peak above the level before the call
    total_mb: float  # the peak of the whole process


def measure(function, repeats=1, children=False):
    """Time a call, while a thread samples memory every 10 ms."""
    process, done = psutil.Process(), threading.Event()

    def resident():
        total = 0
        for item in [process, *(process.children(recursive=True) if children else ())]:
            with suppress(psutil.Error):
                total += item.memory_info().rss / 1e6
        return total

    def sample():
        while not done.wait(0.1 if children else 0.01):
            levels.append(resident())

    gc.collect()
    levels, times = [resident()], []
    (sampler := threading.Thread(target=sample)).start()
    try:
        for _ in range(repeats):
            result, start = None, time.perf_counter()
            result = function()
            times.append(time.perf_counter() - start)
    finally:
        done.set()
        sampler.join()
    return Measured(
        result, statistics.median(times), max(levels) - levels[0], max(levels)
    )


def in_new_process(function, *args):
    """Call a function where nothing else has taken memory."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, mne.set_log_level, ("warning",)) as pool:
        return pool.submit(function, *args).result()


def begin():
    """Quieten MNE, and print what the figures depend on."""
    mne.set_log_level("warning")
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("mne", "numpy", "scipy")
    )
    print(
        f"{psutil.cpu_count()} cores, Python {platform.python_version()}, {libraries}"
    )


def report(label, text, met=None):
    """Print one line, and whether it meets its target."""
    verdict = "" if met is None else "  [ok]" if met else "  [MISSED]"
    print(f"{label:34}{text}{verdict}", flush=True)
