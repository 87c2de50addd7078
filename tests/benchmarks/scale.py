"""Streaming, very large models, long recordings, and refusals.

Run: python -m tests.benchmarks.scale   (writes up to 3 GB of temporary files)
"""

import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import mne
import numpy as np
import psutil
from scipy.io import savemat

import mne_unfold as uf

from . import workloads
from .measuring import begin, in_new_process, measure, report


def write_fif(workload, path):
    workload.raw().save(path, split_size="2GB")


def write_set(workload, path):
    """Write a .set and .fdt pair, as EEGLAB does for large recordings."""
    rng = np.random.default_rng(0)
    with path.with_suffix(".fdt").open("wb") as file:
        for part in np.array_split(np.arange(workload.n_times), 100):
            rng.standard_normal((len(part), workload.n_channels), np.float32).tofile(
                file
            )
    events = workload.events.rename(columns={"description": "type", "onset": "latency"})
    events["latency"] = events["latency"] * workload.sfreq + 1
    header = {
        "nbchan": workload.n_channels,
        "pnts": workload.n_times,
        "trials": 1,
        "srate": workload.sfreq,
    }
    savemat(
        path,
        {
            **header,
            "chanlocs": [],
            "data": path.with_suffix(".fdt").name,
            "event": events.to_records(index=False),
        },
    )


def streamed(path, model, window):
    read = uf.read_raw_eeglab if path.suffix == ".set" else mne.io.read_raw
    opened = measure(partial(read, path))
    fitted = measure(partial(uf.fit_raw, opened.result, model, **window), repeats=3)
    return opened.seconds, fitted._replace(
        result=None, total_mb=max(opened.total_mb, fitted.total_mb)
    )


def stream(workload, write, name):
    with tempfile.TemporaryDirectory() as folder:
        in_new_process(write, workload, path := Path(folder) / name)
        return in_new_process(streamed, path, workload.model, workload.window)


def streaming():
    for write, name in (write_fif, "large_raw.fif"), (write_set, "large.set"):
        opening, fit = stream(workloads.large(), write, name)
        text = (
            f"open {opening:.1f} s, fit {fit.seconds:.1f} s, {fit.total_mb:.0f} MB in "
            "all"
        )
        report(f"streamed from {name}", text, fit.total_mb < 1000)
    short, long = (
        stream(workloads.reading(n), write_fif, "a_raw.fif")[1] for n in (1, 10)
    )
    ratio = long.seconds / short.seconds
    text = (
        f"{short.seconds:.2f} to {long.seconds:.1f} s ({ratio:.1f} times), fit "
        f"{short.extra_mb:.0f} to {long.extra_mb:.0f} MB"
    )
    report(
        "reading, streamed, 1 to 10 hours",
        f"{text}, in all {short.total_mb:.0f} to {long.total_mb:.0f} MB",
        ratio <= 12,
    )


def applying():
    workload = workloads.reading()
    raw = workload.raw()
    fit = measure(
        partial(uf.fit_raw, raw, workload.model, **workload.window), repeats=5
    )
    for name, args in {
        "predict": (),
        "score": (),
        "single_trials": ("fixation",),
    }.items():
        used = measure(partial(getattr(fit.result, name), raw, *args), repeats=3)
        ratio = used.seconds / fit.seconds
        report(
            f"{name} on reading",
            f"{used.seconds:.2f} s ({ratio:.1f} fits)",
            None if args else ratio <= 5,
        )


def annotations():
    workload = workloads.reading(8)
    workload.n_channels, workload.events = 1, workload.events[:100_000]
    table = measure(partial(uf.event_table, workload.raw()), repeats=3)
    report("100,000 annotations, 11 fields", f"{table.seconds:.2f} s")


def many_unknowns():
    workload = workloads.surface()
    fit = partial(uf.fit_raw, workload.raw(), workload.model, **workload.window)
    used = measure(fit)
    text = (
        f"{used.seconds:.1f} s, {used.total_mb:.0f} MB in all, "
        f"{used.result.solver_info['n_iterations']} iterations"
    )
    report(
        f"{used.result.solver_info['n_unknowns']:,} unknowns",
        text,
        used.seconds < 300 and used.total_mb < 4000,
    )

    def refused():
        try:
            fit(solver="cholesky")
        except MemoryError as error:
            return error

    if sys.platform == "linux":
        cap = psutil.Process().memory_info().vms + 2 * 10**9
        psutil.Process().rlimit(psutil.RLIMIT_AS, (cap, cap))
        used = measure(refused)
        report(
            "  by Cholesky, under a 2 GB cap",
            f"{used.seconds:.2f} s: {used.result}",
            bool(used.result) and used.seconds < 1,
        )


def importing():
    for statement in "import mne_unfold", "from mne_unfold import fit_raw":
        script = (
            f"import mne, time; t = time.time(); {statement}; print(time.time() - t)"
        )
        seconds = statistics.median(
            float(subprocess.check_output([sys.executable, "-c", script]))
            for _ in range(5)
        )
        report(
            statement,
            f"{seconds:.2f} s after import mne",
            seconds < 0.5 if statement[0] == "i" else None,
        )


if __name__ == "__main__":
    begin()
    for part in applying, many_unknowns, annotations, importing, streaming:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            in_new_process(part)
