"""The steps that real data need, in turns with an earlier release and with peers.

Give the folder of a checkout of that release. Each step runs in a process of its own,
with each version in turn, and their results are compared. "peers" and "scale" are
further steps, which need no release; "scale-trials" scales that step alone.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import mne
import numpy as np

import mne_unfold as uf

ROOT = Path(__file__).resolve().parents[2]
# A release has its own tests package, or none; both versions get these workloads.
sys.path.append(str(ROOT))

from tests.benchmarks import mixed_speed, solvers, workloads  # noqa: E402
from tests.benchmarks.measuring import begin, measure, report  # noqa: E402

BANDS = {"freqs": np.linspace(4, 40, 20), "n_cycles": 5, "decim": 5}
FITS = {
    "plain": {},
    "reject": {"drift": 5, "reject": {"eeg": 150e-6}},
    "robust": {"drift": 5, "solver": uf.Robust()},
    "spans": {},
    "ridge": {"solver": uf.Ridge()},
    "smooth": {"solver": uf.Smooth(), "model": {"fixation": "spl(x0, 12)"}},
    "lasso": {"solver": uf.ElasticNet()},
}
TURNS = 3
APPLIED = ["predict", "residuals", "score"]
SCALED = ["plain", "reject", "robust", "tfr", "trials"]
STEPS = [*SCALED, *APPLIED, "spans", "ridge", "smooth", "lasso", "mixed"]
REPEATED = ["plain", "reject", "spans", "score"]  # quick, so they take the median of 5


def recording(data, workload):
    raw = mne.io.RawArray(data, mne.create_info(len(data), workload.sfreq, "eeg"))
    return uf.set_event_table(raw, workload.events)


def call_for(step, data, workload):
    """Return the step as a function, after a plain fit has loaded the package."""
    if step == "mixed":
        trials = mixed_speed.make_trials(200, 64, 276)
        return partial(uf.fit_mixed, trials, mixed_speed.FORMULA)
    is_penalised = step in ("ridge", "smooth", "lasso")
    raw = (
        solvers.with_responses(workload) if is_penalised else recording(data, workload)
    )
    options = {"model": workload.model, **workload.window}
    fit = uf.fit_raw(raw, **options)
    if step == "spans":
        onsets = np.random.default_rng(0).uniform(0, raw.times[-1] - 1, 30_000)
        raw.annotations.append(np.sort(onsets), 0.006, "BAD")
    if step in APPLIED:
        return partial(getattr(fit, step), raw)
    if step == "trials":
        return partial(fit.single_trials, raw, "fixation")
    if step == "tfr":
        return partial(uf.fit_tfr, raw, **options, **BANDS)
    return partial(uf.fit_raw, raw, **options | FITS[step])


def numbers(result):
    if hasattr(result, "get_data"):
        return result.get_data(picks=[0, 63])
    if hasattr(result, "to_numpy"):
        return result.to_numpy()
    return np.array([item.data for item in result.values()])


def run_step(step, folder):
    mne.set_log_level("error")
    call = call_for(step, np.load(folder / "data.npy"), workloads.reading())
    found = measure(call, repeats=5 if step in REPEATED else 1)
    np.savez(
        folder / "out.npz",
        result=numbers(found.result),
        seconds=found.seconds,
        mb=found.extra_mb,
    )


def run_with(root, step, folder):
    words = [sys.executable, "-P", "-W", "ignore", __file__, folder, "--step", step]
    subprocess.run(words, env=os.environ | {"PYTHONPATH": str(root)}, check=True)
    return dict(np.load(Path(folder, "out.npz")))


def compare(release, step, folder):
    seconds, mb = np.zeros((2, TURNS, 2))
    for turn in range(TURNS):
        old, new = run_with(release, step, folder), run_with(ROOT, step, folder)
        seconds[turn], mb[turn] = (
            (old["seconds"], new["seconds"]),
            (old["mb"], new["mb"]),
        )
    low, ratio, high = np.percentile(seconds[:, 0] / seconds[:, 1], [0, 50, 100])
    seconds, mb = np.median(seconds, axis=0), np.median(mb, axis=0)
    apart = np.abs(new["result"] - old["result"])
    text = f"{apart.max() / np.abs(old['result']).max():.0e} of the peak"
    if step == "robust":  # the slopes are pure noise
        errors = old["result"][1:].std(axis=(0, 2))
        text += f", {(apart.max(axis=(0, 2)) / errors).max():.4f} standard errors"
    report(
        step,
        f"{seconds[0]:.2f} s, {mb[0]:.0f} MB; now {seconds[1]:.2f} s, {mb[1]:.0f} MB; "
        f"{ratio:.2f} times ({low:.2f} to {high:.2f}); {text}",
    )


def scale(data, steps):
    """Time each step on 16 channels, for one hour and for ten in turns."""
    for step in steps:
        calls = [
            call_for(step, np.tile(data[::4], hours), workloads.reading(hours))
            for hours in (1, 10)
        ]
        seconds, working = np.zeros((2, TURNS, 2))
        for turn, at in np.ndindex(seconds.shape):
            before = os.times().user
            seconds[turn, at] = measure(calls[at]).seconds
            working[turn, at] = os.times().user - before
        # A first call of either length also waits for the system's fresh memory.
        (short, long), working = np.median(seconds, axis=0), np.median(working, axis=0)
        low, high = np.percentile(seconds[:, 1] / seconds[:, 0], [0, 100])
        text = f"{short:.2f} s, {long:.1f} s: {long / short:.1f} times "
        text += f"({low:.1f} to {high:.1f}); "
        text += f"without the system's time, {working[1] / working[0]:.1f}"
        report(f"{step}, 1 and 10 hours", text, long / short <= 12)


def peers(data):
    from statsmodels.api import RLM

    workload = workloads.reading()
    raw = recording(data, workload)
    options = {"model": workload.model, **workload.window}
    for name, call in {
        "mne.Epochs": partial(
            mne.Epochs, raw, **workload.window, baseline=None, preload=True
        ),
        "MNE's Morlet transform": partial(
            mne.time_frequency.tfr_array_morlet,
            data[None],
            250,
            output="power",
            **BANDS,
        ),
    }.items():
        report(name, f"{measure(call).seconds:.1f} s")

    short = raw.copy().pick([0]).crop(0, 120)
    options["model"] = {"fixation": "1 + x0"}
    ours = measure(lambda: uf.fit_raw(short, **options, solver=uf.Robust()))
    matrix = ours.result.design.expand().toarray()
    matrix = np.column_stack([matrix, np.ones(len(matrix))])
    theirs = measure(lambda: RLM(1e6 * short.get_data()[0], matrix).fit())
    text = f"{theirs.seconds:.1f} s; Robust {ours.seconds:.2f} s"
    report(f"statsmodels' RLM, {matrix.shape}", text)


def main(release, steps):
    begin()
    mne.set_log_level("error")
    data = workloads.messy_data()
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "data.npy"), data)
        for step in steps:
            if step == "peers":
                peers(data)
            elif step.startswith("scale"):
                scale(data, step.split("-")[1:] or SCALED)
            else:
                compare(release, step, folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("steps", nargs="*", default=[*STEPS, "peers", "scale"])
    parser.add_argument("--step", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.step:
        run_step(args.step, args.folder)
    else:
        main(args.folder.resolve(), args.steps)
