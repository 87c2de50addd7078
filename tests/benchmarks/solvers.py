"""Uncertainty, cross-validation and the other solvers, as multiples of one plain fit.

Run: python -m tests.benchmarks.solvers
"""

import sys
from functools import partial

import numpy as np

import mne_unfold as uf
from mne_unfold.simulation import peak

from . import workloads
from .measuring import begin, measure, report


def with_responses(workload):
    """Add responses, since a penalty has no best value on noise alone."""
    raw, events = workload.raw(), workload.events
    samples = np.round(events["onset"] * workload.sfreq).astype(int)
    sizes = np.bincount(
        samples, 1 + np.sin(events["x0"]) + 0.3 * events["x1"], raw.n_times
    )
    response = np.convolve(sizes, 3e-6 * peak(0.2, 0.1)(np.arange(100) / 250))[
        : raw.n_times
    ]
    return raw.apply_function(lambda channel: channel + response)


if __name__ == "__main__":
    begin()
    workload = workloads.reading()
    raw, model = with_responses(workload), workload.model
    plain = measure(partial(uf.fit_raw, raw, model, **workload.window), repeats=5)
    report("plain fit of reading", f"{plain.seconds:.2f} s")
    # At this level, the slow ones show their progress bars.
    fit = partial(uf.fit_raw, raw, **workload.window, verbose="info")
    cases = {
        "replicates": (10, partial(plain.result.replicates, raw)),
        "cross_validate": (
            15,
            partial(uf.cross_validate, raw, model, **workload.window),
        ),
        "Ridge": (60, partial(fit, model, solver=uf.Ridge())),
        "Smooth": (None, partial(fit, {"fixation": "spl(x0, 12)"}, solver=uf.Smooth())),
        "ElasticNet": (None, partial(fit, model, solver=uf.ElasticNet())),
        "Robust-huber": (None, partial(fit, model, solver=uf.Robust())),
        "Robust-lad": (None, partial(fit, model, solver=uf.Robust("lad"))),
    }
    for name in sys.argv[1:] or cases:
        target, function = cases[name]
        used = measure(function)
        ratio = used.seconds / plain.seconds
        report(
            name,
            f"{used.seconds:.1f} s ({ratio:.0f} fits), {used.extra_mb:.0f} MB",
            target and ratio <= target,
        )
