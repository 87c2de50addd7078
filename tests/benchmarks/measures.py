"""How often the 95% intervals of measure_average hold the truth.

Groups: each participant has a peak of 5 ± 1.5 µV at 0.35 ± 0.02 s, in smooth noise of
0.5, 2 or 4 µV. A second condition comes 30 ms later. Replicates: 300 overlapping events
with a response of 3, 6 or 12 µV are added to a recording of the Muse cueing study.

A share counts the studies without a warning; those with one are given after "w".
"""

import argparse
import logging
import warnings
from itertools import product

import mne
import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

import mne_unfold as uf
from mne_unfold.stats._measures import KINDS, Measure
from tests.benchmarks.measuring import begin

WINDOW = 0.1, 0.62


def bump(times, at, width=0.05):
    return np.exp(-0.5 * ((times - at) / width) ** 2)


def judged(responses, truths, times, rng):
    """Yield, for each kind, whether a condition and a difference are covered."""
    for kind in KINDS:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = uf.measure_average(
                responses, *WINDOW, kind=kind, mode="pos", rng=rng
            )
        # A true latency lies between samples.
        fine = np.linspace(*times[[0, -1]], 20 * len(times))
        axis = fine if kind.endswith("latency") else times
        true = Measure(kind, "pos", 0.5).of(np.array([f(axis) for f in truths]), axis)
        true = np.r_[true, -np.diff(true)]
        covered = (table["low"] <= true + 1e-12) & (true - 1e-12 <= table["high"])
        yield kind, bool(caught), covered.iloc[0], covered.iloc[-1]


def group(n, noise, rng):
    times = np.arange(25, 156) / 250
    info, centre = mne.create_info(1, 250.0, "misc"), rng.uniform(0.34, 0.36)
    sizes, latencies = rng.normal(5, 1.5, (n, 1)), rng.normal(centre, 0.02, (n, 1))
    responses = {}
    for delay in 0, 0.03:
        smooth = 3.26 * gaussian_filter1d(rng.normal(size=(n, len(times) + 40)), 3)
        data = sizes * bump(times, latencies + delay) + noise * smooth[:, 20:-20]
        template = mne.EvokedArray(data[:1], info, times[0])
        responses[delay] = [template.copy() for _ in data]
        for response, wave in zip(responses[delay], data, strict=True):
            response.data = wave[None]
    width = np.hypot(0.05, 0.02)
    truths = [
        lambda t, d=delay: 0.25 / width * bump(t, centre + d, width)
        for delay in (0, 0.03)
    ]
    return judged(responses, truths, times, rng)


def replicates(run, size, rng):
    sfreq, centre = run.info["sfreq"], rng.uniform(0.34, 0.36)
    samples = 256 + np.cumsum(rng.integers(120, 260, 300))
    table = pd.DataFrame({"onset": samples / sfreq, "description": "a"})
    table["late"] = rng.permutation(300) % 2 == 1
    truths = [lambda t, d=delay: size * bump(t, centre + d) for delay in (0, 0.03)]
    data, lags = run.get_data(), np.arange(180)
    for sample, late in zip(samples, table["late"], strict=True):
        data[:, sample + lags] += 1e-6 * truths[late](lags / sfreq)
    raw = mne.io.RawArray(1e6 * data, mne.create_info(1, sfreq, "misc"))
    raw.set_annotations(run.annotations)
    fit = uf.fit_raw(raw, {"a": "late"}, events=table, tmax=0.7, drift="auto")
    effects = fit.replicates(raw).with_baseline((None, 0)).effects("a", "late")
    times = next(iter(effects.values()))[0].copy().crop(*WINDOW).times
    return judged(effects, truths, times, rng)


def quiet_runs():
    """Return TP9 of the first recordings in which blinks take under a third."""
    runs = []
    for paths in uf.datasets.fetch_muse_cueing().values():
        run = uf.filter_raw(
            uf.datasets.read_muse_cueing(paths[0]).pick("TP9"), None, 20
        )
        marks = uf.annotate_peak_to_peak(run, {"eeg": 100e-6}, window=0.5)
        if marks.duration.sum() < run.duration / 3 and run.n_times > 60_500:
            runs.append(run.set_annotations(marks))
    return runs


def show(name, studies):
    table = pd.DataFrame(
        [row for study in studies for row in study],
        columns=["kind", "warned", "one", "difference"],
    )
    cells = []
    for _, rows in table.groupby("kind", sort=False):
        quiet = rows[~rows["warned"]]
        cell = (
            f"{100 * quiet['one'].mean():.0f}, {100 * quiet['difference'].mean():.0f}"
        )
        share = 100 * rows["warned"].mean()
        cells.append(cell + (f" w{share:.0f}" if share >= 0.5 else ""))
    print(f"| {name} | {' | '.join(cells)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=400)
    parser.add_argument("--only", choices=["groups", "replicates"])
    args = parser.parse_args()
    n_studies, rng = args.studies, np.random.default_rng(0)
    begin()
    mne.set_log_level("warning")
    mne.utils.logger.handlers.clear()
    mne.utils.logger.addHandler(logging.NullHandler())
    print("Per cent covered: one condition, and the difference of two")
    print(f"| | {' | '.join(KINDS)} |")
    for n, noise in product((12, 40), (0.5, 2, 4)):
        if args.only == "replicates":
            break
        show(
            f"{n} people, {noise} µV", (group(n, noise, rng) for _ in range(n_studies))
        )
    if args.only == "groups":
        return
    runs = quiet_runs()
    for size in 3, 6, 12:
        studies = (replicates(runs[n % len(runs)], size, rng) for n in range(n_studies))
        show(f"replicates, {size} µV", studies)


if __name__ == "__main__":
    main()
