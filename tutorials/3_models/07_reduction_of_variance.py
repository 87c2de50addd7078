"""
Averaging against regression, by held-out variance
==================================================

**Without knowing the truth, how can I tell which estimate is better?**

Subtract it from data that it has not seen, and measure the reduction of variance
(ROV). Burns et al. (2013) did so for bursts of images at 12 per second.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw

mne.set_log_level("warning")
bursts = 1 + 8.0 * np.arange(50)
images = pd.DataFrame(
    {"onset": (bursts[:, None] + np.arange(49) / 12).ravel(), "description": "image"}
)
cues = pd.DataFrame({"onset": bursts + 6, "description": "cue"})
responses = {
    "image": [
        Component(peak(0.1, 0.04), 5e-6, topography="Oz"),
        Component(peak(0.3, 0.12), -4e-6, topography="Oz"),
    ],
    "cue": Component(peak(0.3, 0.1), 12e-6, topography="Fz"),
}
raw = simulate_raw(
    pd.concat([images, cues]),
    responses,
    sfreq=128,
    montage="biosemi16",
    noise=3e-6,
    rng=0,
)

# %%
# ICA sources are a recording like any other. ICA learns best from high-pass filtered
# data, so it gets a copy, and the responses are fitted without that filter.

filtered = uf.filter_raw(raw.copy(), 0.5, None)
ica = mne.preprocessing.ICA(method="infomax", random_state=0).fit(filtered, decim=3)
recordings = {"Channels": raw, "ICA sources": ica.get_sources(raw)}

figure, axes = plt.subplots(
    2, 2, figsize=(8, 5), sharex=True, sharey="row", layout="constrained"
)
methods = {
    "regression": (True, "o-", "#0072B2"),
    "averaging": (False, "x--", "#D55E00"),
}
for column, (name, recording) in zip(axes.T, recordings.items(), strict=True):
    for method, (deconvolve, style, color) in methods.items():
        scores = uf.cross_validate(
            recording,
            {"image": "1", "cue": "1"},
            tmin=-0.125,
            tmax=0.875,
            deconvolve=deconvolve,
        )
        rov = scores.groupby(["event", "channel"])["rov_normalized"].mean()
        for ax, event in zip(column, ["image", "cue"], strict=True):
            ax.plot(
                range(1, 17),
                100 * np.sort(rov[event])[::-1],
                style,
                color=color,
                label=method,
            )
            ax.set(
                title=f"{name}: {event}",
                xlabel="Rank",
                xticks=[1, 4, 8, 12, 16],
                ylabel="Held-out ROV (%)",
            )
            ax.label_outer()
axes[0, 0].legend()

# %%
# What to conclude
# ----------------
# For the images, which overlap, regression explains more unseen variance than the
# average does. For the isolated cue the two are one and the same. What is explained
# spreads over several channels, and gathers in fewer sources.
