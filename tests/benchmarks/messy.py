"""The steps that real data need, in turns with an earlier release.

Give the folder of a checkout of that release. Each step runs in a process of its own,
once with each version, and their results are compared.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import mne
import numpy as np

import mne_unfold as uf

HERE = Path(__file__).resolve().parent
BANDS = {"freqs": np.linspace(4, 40, 20), "n_cycles": 5, "decim": 5}
FITS = {
    "plain": {},
    "reject": {"drift": 5, "reject": {"eeg": 150e-6}},
    "robust": {"drift": 5, "solver": uf.Robust()},
}


def run_step(step, folder):
    sys.path.insert(0, str(HERE))  # not as tests.benchmarks, which a release has too
    from measuring import measure
    from workloads import reading

    mne.set_log_level("error")
    workload, data = reading(), np.load(folder / "data.npy")
    raw = mne.io.RawArray(data, mne.create_info(len(data), workload.sfreq, "eeg"))
    uf.set_event_table(raw, workload.events)
    options = {"model": workload.model, **workload.window}
    fit = uf.fit_raw(raw, **options)
    if step == "trials":
        found = measure(lambda: fit.single_trials(raw, "fixation"))
        result = found.result.get_data(copy=False)[::100]
    else:
        if step == "tfr":
            found = measure(lambda: uf.fit_tfr(raw, **options, **BANDS))
        else:
            found = measure(lambda: uf.fit_raw(raw, **options, **FITS[step]))
        result = np.array([item.data for item in found.result.values()])
    np.savez(
        folder / "out.npz", result=result, seconds=found.seconds, mb=found.extra_mb
    )


def compare(release, steps):
    from tests.benchmarks.workloads import messy_data

    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "data.npy"), messy_data())
        for step in steps:
            found = []
            for root in release, HERE.parents[1]:
                words = [
                    sys.executable,
                    "-P",
                    "-W",
                    "ignore",
                    __file__,
                    folder,
                    "--step",
                    step,
                ]
                subprocess.run(
                    words, env=os.environ | {"PYTHONPATH": str(root)}, check=True
                )
                found.append(dict(np.load(Path(folder, "out.npz"))))
            old, new = found
            apart = (
                np.abs(new["result"] - old["result"]).max()
                / np.abs(old["result"]).max()
            )
            print(
                f"{step:7} {old['seconds']:.2f} s, {old['mb']:.0f} MB; now "
                f"{new['seconds']:.2f} s, {new['mb']:.0f} MB; "
                f"{old['seconds'] / new['seconds']:.1f} times; apart by {apart:.0e}",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("steps", nargs="*", default=[*FITS, "trials", "tfr"])
    parser.add_argument("--step", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.step:
        run_step(args.step, args.folder)
    else:
        compare(args.folder.resolve(), args.steps)
