"""
A BIDS study, from folder to table
==================================

**What does the whole analysis of a study look like?**

Twelve simulated participants see happy and sad faces that look at them or away. Sad
faces enlarge the N170 by 1 µV, and by 2 µV more if the gaze is direct.
"""

# %%
import tempfile
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pandas as pd

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, random_effect, simulate_raw

mne.set_log_level("warning")
scratch = tempfile.TemporaryDirectory()
root, results = Path(scratch.name, "bids"), Path(scratch.name, "results")

# %%
# The folder
# ----------
# With a study of your own, skip this step. Every column of ``events.tsv`` can be used
# in a formula.


def n170(rows):
    sad, direct = rows["mood"] == "sad", rows["gaze"] == "direct"
    return -1e-6 * (3 + sad * (1 + 2 * direct)) + random_effect("person", 1e-6)(rows)


responses = {
    "face": [
        Component(peak(0.1, 0.04), 4e-6, topography="Oz"),
        Component(peak(0.17, 0.05), n170, topography="P4"),
    ],
    "button": Component(peak(0.1, 0.12), 6e-6, topography="Cz", tmin=-0.1),
}
rng, n = np.random.default_rng(0), 120
for number in range(1, 13):
    onsets = np.cumsum(rng.uniform(1.0, 1.6, n))
    faces = pd.DataFrame({"onset": onsets, "description": "face", "person": number})
    faces["mood"] = rng.choice(["happy", "sad"], n)
    faces["gaze"] = rng.choice(["averted", "direct"], n)
    buttons = {"onset": onsets + rng.uniform(0.3, 0.8, n), "description": "button"}
    events = pd.concat([faces, pd.DataFrame(buttons)]).sort_values("onset")
    raw = simulate_raw(
        events, responses, sfreq=100, montage="biosemi16", noise=3e-6, rng=rng
    )
    path = mne_bids.BIDSPath(f"{number:02}", task="faces", datatype="eeg", root=root)
    raw.set_montage(None).set_annotations(None)  # we write the events ourselves
    path = mne_bids.write_raw_bids(
        raw, path, allow_preload=True, format="EEGLAB", verbose="error"
    )
    events = events.rename(columns={"description": "trial_type"}).assign(duration=0)
    events[["onset", "duration", "trial_type", "mood", "gaze"]].to_csv(
        path.copy().update(suffix="events", extension=".tsv"),
        sep="\t",
        index=False,
        na_rep="n/a",
    )

mne_bids.print_dir_tree(root / "sub-01")

# %%
# Fit everybody
# -------------
# :func:`~mne_unfold.fit_group` finds the participants, reads them, and applies
# ``preprocess`` to each. With ``out_dir``, a second run reuses the saved fits. The
# result is a :class:`~mne_unfold.FitCollection`.


def preprocess(raw):
    return uf.filter_raw(raw, None, 30).set_montage("biosemi16")


model = {"face": "1 + cat(mood) * cat(gaze)", "button": "1"}
group = uf.fit_group(
    root, model, preprocess=preprocess, drift="auto", out_dir=results / "fits"
)
group = group.with_baseline((-0.2, 0))

cells = {"mood": ["happy", "sad"], "gaze": ["averted", "direct"]}
uf.viz.plot_effects(group, "face", cells, "P4")

# %%
# Test the interaction
# --------------------

result = uf.cluster_test(group["face/mood[sad]:gaze[direct]"], rng=0)
result.plot_clusters()
result.clusters()

# %%
# The table
# ---------
# :func:`~mne_unfold.measure` gives one row per participant and cell, for any statistics
# program. Choose its window and channels beforehand, not from the test above. The true
# peaks are -3, -3, -4 and -6 µV, plus what each person adds to all four.

amplitudes = uf.measure(group.effects("face", cells), 0.16, 0.18, picks="P4")
amplitudes.to_csv(results / "n170.csv", index=False)
(1e6 * amplitudes.groupby("condition")["value"].agg(["mean", "sem"])).round(2)

# %%
# The report has each participant's data, the grand averages, the test, and a paragraph
# for the methods section.

report = uf.make_report(group, tests={"Mood by gaze": result})
report.save(results / "report.html", open_browser=False)
print(sorted(file.name for file in results.iterdir()))
scratch.cleanup()

# %%
# What to conclude
# ----------------
# The test finds the interaction where we put it, and the table has its size. From the
# folder on, the analysis is a dozen lines, or :doc:`one command </command>`.
# :doc:`/studies` has sessions, exclusions and computing clusters.
