"""False positives and speed of unique_variance and decode.

Each row simulates a pool of participants without an effect. Groups of 12 are drawn from
it, and a one-sided t test at 0.05 is run on each channel or time. The groups share the
pool's own chance, which moves a share by a point or two.
"""

import argparse
import time
import warnings

import mne
import numpy as np
from scipy import stats

import mne_unfold as uf
from tests.benchmarks.workloads import reading
from tests.null_studies import WINDOW, features, trials

MODEL = {"stimulus": "1 + kind + x", "press": "1"}
SIGNALS = {"real": uf.Signal("E1"), "useless": uf.Signal("E2")}


def share_found(values):
    values, rng = np.array(values), np.random.default_rng(0)
    groups = np.array([rng.choice(len(values), 12, replace=False) for _ in range(2000)])
    p = stats.ttest_1samp(values[groups], 0, axis=1, alternative="greater").pvalue
    t = stats.ttest_1samp(values.mean(axis=1), 0).statistic
    return f"{100 * (p < 0.05).mean():.1f}% (t of the pool {t:.1f})"


def real_noise(n):
    """Yield pieces of the cueing study at 100 Hz, blinks and all."""
    paths = [path for own in uf.datasets.fetch_muse_cueing().values() for path in own]
    for path in paths[: n // 2]:
        data = uf.datasets.read_muse_cueing(path).resample(100).get_data()[[0, 1, 3]]
        yield from (data[:, :11_000] / 2e-5, data[:, 11_000:] / 2e-5)


def false_positives(n):
    for correlation, memory in (0.5, 0.0), (0.9, 0.0), (0.9, 0.95):
        found = [
            uf.unique_variance(
                features(seed, correlation, memory), SIGNALS, terms="useless", **WINDOW
            )["useless"].data[:, 0]
            for seed in range(n)
        ]
        print(f"features at {correlation}, noise at {memory}: {share_found(found)}")
    cases = {name: [(name, None)] * n for name in ("rt", "rate", "covariate", "counts")}
    cases["rt, real noise"] = [("rt", piece) for piece in real_noise(n)]
    for row, (name, settings) in enumerate(cases.items()):
        shares, scores = [], []
        for seed, (confound, background) in enumerate(settings):
            raw, events = trials((row, seed), confound, background=background)
            options = {"events": events, **WINDOW}
            if background is not None:
                options["drift"] = 5
            found = uf.unique_variance(raw, MODEL, terms="stimulus/kind", **options)
            shares.append(found["stimulus/kind"].data[:, 0])
            scores.append(uf.decode(raw, MODEL, "stimulus", "kind", **options).data[0])
        print(f"{name}: unique {share_found(shares)}, decode {share_found(scores)}")


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def speed():
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    workload = reading()
    workload.events["kind"] = workload.events["x0"] > 0
    raw, model, window = workload.raw(), workload.model, workload.window
    plain = np.median(
        [seconds(lambda: uf.fit_raw(raw, model, **window)) for _ in "abc"]
    )
    unique = seconds(lambda: uf.unique_variance(raw, model, **window))
    print(f"fit_raw {plain:.2f} s; unique_variance {unique:.1f} s")

    raw.crop(0, 300)
    ours = seconds(
        lambda: uf.decode(raw, {"fixation": "1"}, "fixation", "kind", **window)
    )
    epochs = uf.make_epochs(raw, "fixation", baseline=None, preload=True, **window)
    sliding = mne.decoding.SlidingEstimator(
        LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"), scoring="roc_auc"
    )
    data, kinds = epochs.get_data(), epochs.metadata["kind"].to_numpy(int)
    theirs = seconds(
        lambda: mne.decoding.cross_val_multiscore(sliding, data, kinds, cv=5)
    )
    print(f"{len(kinds)} trials: decode {ours:.1f} s, SlidingEstimator {theirs:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["null", "speed"])
    parser.add_argument("--participants", type=int, default=150)
    args = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    if args.what == "null":
        false_positives(args.participants)
    else:
        speed()
