"""
Decoding without overlap
========================

**Can the condition be read from single trials?**

We simulate two kinds of stimulus with the very same response. People only answer one
kind more slowly. A decoder should find nothing.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import mne_unfold as uf
from mne_unfold.datasets import fetch_muse_oddball, read_muse_oddball
from mne_unfold.simulation import Component, peak, simulate_raw

mne.set_log_level("warning")


def participant(seed, n=200):
    rng = np.random.default_rng(seed)
    onsets, hard = 1 + np.cumsum(rng.uniform(1, 1.5, n)), rng.permutation(n) % 2
    stimuli = {"onset": onsets, "description": "stimulus", "hard": hard}
    presses = onsets + rng.uniform(0.2, 0.45, n) + 0.12 * hard
    events = [stimuli, {"onset": presses, "description": "press"}]
    responses = {
        "stimulus": Component(peak(0.15, 0.1), 5e-6, topography="Oz"),
        "press": Component(peak(0.1, 0.15), 10e-6, topography="Cz"),
    }
    options = {"sfreq": 40, "ch_names": ["Fz", "Cz", "Pz", "Oz"], "noise": 5e-6}
    table = pd.concat(map(pd.DataFrame, events))
    return simulate_raw(table, responses, **options, rng=seed)


study = {f"sub-{seed:02}": participant(seed) for seed in range(10)}
model = {"stimulus": "1 + hard", "press": "1"}

# %%
# The obvious route
# -----------------
# Ordinary epochs hold the press, at another time in each condition, and a decoder finds
# it. :func:`~mne_unfold.decode` removes the press first. It does so for the training
# and the test trials separately, so that they share nothing.


def from_epochs(raw):
    epochs = uf.make_epochs(raw, "stimulus", preload=True)
    decoder = LinearDiscriminantAnalysis()
    sliding = mne.decoding.SlidingEstimator(decoder, scoring="roc_auc", verbose=False)
    data, hard = epochs.get_data(), epochs.metadata["hard"].to_numpy()
    return mne.decoding.cross_val_multiscore(sliding, data, hard, cv=2).mean(0) - 0.5


ordinary = uf.map_group(from_epochs, study)
scores = uf.map_group(
    lambda raw: uf.decode(raw, model, "stimulus", "hard", drift="auto"), study
)
corrected = mne.grand_average(list(scores.values()))

figure, ax = plt.subplots(figsize=(7, 3), layout="constrained")
mean = np.mean(list(ordinary.values()), axis=0)
ax.plot(corrected.times, mean, color="#D55E00", label="ordinary epochs")
ax.plot(corrected.times, corrected.data[0], color="#0072B2", label="decode")
ax.axhline(0, color="k", lw=0.8)
ax.set(xlabel="Time (s)", ylabel="AUC - 0.5", title="The stimuli do not differ")
ax.legend()
print(f"p = {uf.cluster_test(list(scores.values()), rng=0).p.min():.2f}")

# %%
# A real recording
# ----------------
# In :doc:`the oddball runs <../2_recordings/02_muse_oddball>`, rare pictures do evoke
# another response. Four electrodes tell them apart in single trials, best at 0.33 s.

runs = [uf.filter_raw(read_muse_oddball(f), None, 20) for f in fetch_muse_oddball()]
options = {"drift": "auto", "reject": {"eeg": 100e-6}, "decim": 2}
score = uf.decode(runs, {"picture": "1 + kind"}, "picture", "kind", **options)
score.plot(units={"misc": "AUC - 0.5"}, titles={"misc": "Rare or frequent?"})

# %%
# What to conclude
# ----------------
# A decoder uses whatever differs between the trials, overlap included. ``decode``
# removes what the model holds, and no more: an event or a covariate that you leave out
# can still be decoded in the condition's place.
