"""How often cluster_test finds something in studies that have nothing.

Run: python -m tests.benchmarks.false_positives [groups] [replicates]
"""

import sys

import joblib
import mne
import numpy as np
import pandas as pd
from scipy import stats

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw

from .measuring import begin, report

N_STUDIES = 200
OPTIONS = {"model": {"a": "1 + kind"}, "tmin": 0, "tmax": 0.4}


def participant(n_events, rng):
    """Overlapping responses in 1/f noise; the two kinds of event do not differ."""
    events = pd.DataFrame(
        {
            "onset": np.cumsum(rng.uniform(0.2, 0.6, n_events)),
            "description": "a",
            "kind": rng.permutation(["p", "q"] * (n_events // 2)),
        }
    )
    return simulate_raw(
        events,
        {"a": Component(peak(0.2, 0.1), 5e-6)},
        sfreq=40,
        montage="biosemi16",
        ch_names=["Fz", "Cz", "Pz", "C3", "C4", "Oz"],
        noise=1e-5,
        random_state=rng,
    )


def finds_something(kind, seed):
    mne.set_log_level("warning")
    rng = np.random.default_rng(seed)
    if kind == "groups":
        fits = uf.fit_group([participant(40, rng) for _ in range(10)], **OPTIONS)
    else:
        raw = participant(400, rng)
        fits = uf.fit_raw(raw, **OPTIONS).replicates(raw)
    return (
        uf.cluster_test(fits["a/kind[q]"], n_permutations=100, seed=seed).mask().any()
    )


if __name__ == "__main__":
    begin()
    for kind in sys.argv[1:] or ("groups", "replicates"):
        jobs = (
            joblib.delayed(finds_something)(kind, seed) for seed in range(N_STUDIES)
        )
        count = int(sum(joblib.Parallel(-1)(jobs)))
        low, high = stats.binomtest(count, N_STUDIES).proportion_ci()
        text = (
            f"{count} of {N_STUDIES}: {count / N_STUDIES:.1%} (95% interval {low:.1%} "
            f"to {high:.1%})"
        )
        report(kind, text, low <= 0.05 <= high)
