"""False positives and speed of unique_variance and decode.

Each row simulates a pool of participants without an effect. Groups of 12 are drawn from
it, and a one-sided t test at 0.05 is run on each channel or time. The groups share the
pool's own chance, so a small pool moves a share by several points.

"ideal" shows what is due to the score itself.
"eelbrain" times that package's model comparison, and needs it installed.
"""

import argparse
import warnings

import mne
import numpy as np
from scipy import stats

import mne_unfold as uf
from mne_unfold.fitting._decoders import area_above_chance, by_shrinkage
from tests.benchmarks import signals
from tests.benchmarks.measuring import measure
from tests.benchmarks.workloads import reading
from tests.null_studies import WAVE, WINDOW, features, noise, trials

MODEL = {"stimulus": "1 + kind + x", "press": "1"}
SIGNALS = {"real": uf.Signal("E1"), "useless": uf.Signal("E2")}


def share_found(values):
    values, rng = np.array(values), np.random.default_rng(0)
    groups = np.array([rng.choice(len(values), 12, replace=False) for _ in range(2000)])
    p = stats.ttest_1samp(values[groups], 0, axis=1, alternative="greater").pvalue
    means = values.mean(axis=1)
    pool = f"mean of {len(means)}: {means.mean():.1e} +- {stats.sem(means):.1e}"
    return f"{100 * (p < 0.05).mean():.1f}% ({pool})"


def real_noise(n):
    """Yield pieces of the cueing study at 100 Hz, blinks and all."""
    paths = [path for own in uf.datasets.fetch_muse_cueing().values() for path in own]
    for path in paths[: n // 2]:
        data = uf.datasets.read_muse_cueing(path).resample(100).get_data()[[0, 1, 3]]
        yield from (data[:, :11_000] / 2e-5, data[:, 11_000:] / 2e-5)


def false_positives(n):
    for row, (correlation, memory) in enumerate([(0.5, 0), (0.9, 0), (0.9, 0.95)]):
        found = []
        for seed in range(n):
            raw = features((row, seed), correlation, memory)
            shares = uf.unique_variance(raw, SIGNALS, terms="useless", **WINDOW)
            found.append(shares["useless"].data[:, 0])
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


def without_overlap(n_folds, effect, n_studies):
    """Test the same decoder on independent trials, which can hold no leak."""
    rng, info = np.random.default_rng(0), mne.create_info(1, 100.0, "misc")
    kinds, folds = np.arange(200) % 2, np.arange(200) * n_folds // 200

    def score():
        data, areas = noise(rng, (200, 3, 21), 0.8).transpose(2, 0, 1), []
        data[..., 0] += effect * np.outer(WAVE, kinds)
        for is_held in np.equal.outer(range(n_folds), folds):
            known, unseen = data[:, ~is_held], data[:, is_held]
            values = by_shrinkage(known, kinds[~is_held], unseen, True)
            areas.append(area_above_chance(values, np.arange(2), kinds[is_held]))
        return np.mean(areas, axis=0)

    studies = np.array([[score() for _ in range(12)] for _ in range(n_studies)])
    p = stats.ttest_1samp(studies, 0, axis=1, alternative="greater").pvalue
    text = f"{n_folds} folds, effect {effect}: t test {(p < 0.05).mean():.1%}"
    for tail in 1, 0:
        found = []
        for study in studies:
            scores = [mne.EvokedArray(own[None], info) for own in study]
            result = uf.cluster_test(scores, tail=tail, n_permutations=500, rng=rng)
            found.append(((result.p <= 0.05) & (study.mean(axis=0) > 0)).any())
        text += f"; tail={tail} {np.mean(found):.1%}"
    print(text)


def seconds(call):
    return measure(call).seconds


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


def beside_eelbrain():
    """Ask what each of three features adds; only the first two drive the channels."""
    import eelbrain

    n_times = 300 * signals.SFREQ
    values, data = signals.workload()
    values = dict(zip("abc", values[[4, 10, 5], :n_times], strict=True))
    data = data[:2, :n_times]
    raw = mne.io.RawArray(data, mne.create_info(len(data), signals.SFREQ, "eeg"))
    model = {name: uf.Signal(series) for name, series in values.items()}

    def ours():
        found = uf.unique_variance(raw, model, tmin=signals.TMIN, tmax=signals.TMAX)
        return [share.data.mean() for share in found.values()]

    axis = eelbrain.UTS(0, 1 / signals.SFREQ, n_times)
    channels = eelbrain.NDVar(data, (eelbrain.Scalar("channel", range(2)), axis))

    def explained(left_out=None):
        kept = [
            eelbrain.NDVar(series, axis, name)
            for name, series in values.items()
            if name != left_out
        ]
        fit = eelbrain.boosting(
            channels, kept, signals.TMIN, signals.TMAX, partitions=5, test=1
        )
        return fit.proportion_explained.mean()

    def theirs():
        full = explained()
        return [full - explained(name) for name in values]

    ours()  # loads the modules
    for name, call in ("unique_variance", ours), ("Eelbrain", theirs):
        found = measure(call)
        print(f"{name}: {found.seconds:.1f} s, shares {np.round(found.result, 5)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["null", "ideal", "speed", "eelbrain"])
    parser.add_argument("--participants", type=int, default=1000)
    args = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    if args.what == "null":
        false_positives(args.participants)
    elif args.what == "ideal":
        for n_folds in 2, 5:
            without_overlap(n_folds, 0, 1000)
            without_overlap(n_folds, 0.25, 300)
    elif args.what == "speed":
        speed()
    else:
        beside_eelbrain()
