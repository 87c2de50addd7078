"""How often 95% intervals cover the truth, with a real recording as the noise.

Run: python -m tests.benchmarks.intervals
"""

import mne
import numpy as np
import pandas as pd
from scipy import stats

import mne_unfold as uf


def interval_coverage(raw, n_runs):
    """Fit invented events, whose true response is zero, and count the covered ones."""
    raw, rng, hits = raw.copy().filter(0.5, None), np.random.default_rng(0), []
    for _ in range(n_runs):
        onsets = 1 + np.cumsum(rng.uniform(0.4, 1.4, 300))
        onsets = onsets[onsets < raw.times[-1] - 2]
        presses = onsets + rng.uniform(0.2, 0.7, len(onsets))
        events = pd.DataFrame(
            {
                "onset": np.r_[onsets, presses],
                "description": np.repeat(["a", "b"], len(onsets)),
            }
        )
        fit = uf.fit_raw(raw, {"a": "1", "b": "1"}, events=events)
        times = fit["a/Intercept"].times
        late = (times >= 0.3) & (times < 0.5)
        weights = np.column_stack([np.eye(len(times)), late / late.sum()])
        estimate = fit["a/Intercept"].data @ weights
        pseudo = np.array(
            [e.data @ weights for e in fit.replicates(raw)["a/Intercept"]]
        )
        matrix = fit.design.expand()
        rows = matrix.sum(axis=1) > 0
        variance = (fit.residuals(raw).get_data()[:, rows] ** 2).sum(axis=1)
        variance /= rows.sum() - matrix.shape[1]
        inverse = np.linalg.inv((matrix.T @ matrix).toarray())[
            : len(times), : len(times)
        ]
        textbook = np.sqrt(np.outer(variance, np.diag(weights.T @ inverse @ weights)))
        limits = [
            stats.t.isf(0.025, 29) * stats.sem(pseudo),
            stats.norm.isf(0.025) * textbook,
        ]
        covered = np.abs(estimate) < limits
        hits.append(
            np.column_stack([covered[..., :-1].mean((1, 2)), covered[..., -1].mean(1)])
        )
    return pd.DataFrame(
        np.mean(hits, axis=0),
        ["replicates", "textbook"],
        ["single samples", "200 ms mean"],
    )


if __name__ == "__main__":
    mne.set_log_level("warning")
    tutorial = uf.read_raw_eeglab(uf.datasets.fetch_eeglab_tutorial(), preload=True)
    print(interval_coverage(tutorial, n_runs=200).round(3))
