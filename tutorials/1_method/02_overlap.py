"""
Why overlap matters
===================

**Can an average show an effect that is not there?**

This is Fig. 1 of Ehinger and Dimigen (2019). In the simulation, only the N170 differs
between faces and houses. But faces are answered sooner, and are brighter.
"""

# %%
import textwrap
import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw

mne.set_log_level("warning")
# sphinx_gallery_thumbnail_number = 2
raw, truth = uf.simulation.simulate_face_house(600, rng=0)
table = uf.link_events(uf.event_table(raw), "stimulus", "button")

figure, axes = plt.subplots(1, 2, figsize=(8, 2.8), layout="constrained")
labels = {"button_lag": "Reaction time (s)", "luminance": "Luminance"}
colors = {"face": "#0072B2", "house": "#D55E00"}
for ax, (column, label) in zip(axes, labels.items(), strict=True):
    for kind, trials in table.groupby("stim_type"):
        ax.hist(trials[column], 20, alpha=0.6, label=kind, color=colors[kind])
    ax.set(xlabel=label, ylabel="Trials")
axes[0].legend()

# %%
# We estimate the difference three times. ``deconvolve=False`` fits each lag on its own,
# which for one factor is the same as subtracting two averages.

window = {"tmin": -0.5, "tmax": 1.0}
simple = {"stimulus": "1 + cat(stim_type)", "button": "1"}
full = {"stimulus": "1 + cat(stim_type) + spl(luminance, 5)", "button": "1"}
fits = {
    "Averaging": uf.fit_raw(raw, simple, **window, deconvolve=False),
    "Deconvolution": uf.fit_raw(raw, simple, **window),
    "With a luminance spline": uf.fit_raw(raw, full, **window),
}

true = mne.combine_evoked([truth["house"], truth["face"]], [1, -1])
channels = ["Oz", "PO4", "Pz"]
figure, axes = plt.subplots(1, 3, figsize=(10, 3), sharey=True, layout="constrained")
for ax, (name, fit) in zip(axes, fits.items(), strict=True):
    for evoked, style in (fit["stimulus/stim_type[house]"], "-"), (true, "k--"):
        ax.plot(evoked.times, evoked.get_data(channels, units="uV").mean(axis=0), style)
    ax.set(title=name, xlabel="Time (s)", xticks=[-0.5, 0, 0.5, 1])
axes[0].set_ylabel("House − face, posterior (µV)")
axes[2].legend(["estimate", "truth"])

# %%
# A high-pass filter makes overlap of its own
# -------------------------------------------
# It spreads each response over seconds, beyond its window and into its neighbours. That
# matters most for large, slow responses. Here easy and hard tones evoke the same one,
# but hard tones are answered later. We filter at 0.1 Hz, and provoke the warning.

rng = np.random.default_rng(0)
onsets, hard = np.cumsum(rng.uniform(1.5, 2.5, 600)), rng.random(600) < 0.5
tones = {"onset": onsets, "description": "tone", "task": np.where(hard, "hard", "easy")}
presses = onsets + rng.uniform(0.2, 0.5, 600) + 0.4 * hard
buttons = {"onset": presses, "description": "button"}
events = pd.concat([pd.DataFrame(tones), pd.DataFrame(buttons)])
responses = {
    "tone": Component(peak(0.35, 0.2), 8e-6),
    "button": Component(peak(0.2, 0.2), 8e-6),
}
raw = simulate_raw(events, responses, sfreq=100, ch_names=["Pz"], noise=0.5e-6, rng=0)
uf.filter_raw(raw, 0.1, None)

model = {"tone": "1 + cat(task)", "button": "1"}
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", RuntimeWarning)
    plain = uf.fit_raw(raw, model)
print(textwrap.fill(str(caught[0].message), 80))

# %%
# ``drift="auto"`` fits a slow curve beside the responses, which takes up what the
# filter has spread. The false effect of the task is gone.

fit = uf.fit_raw(raw, model, drift="auto")
uf.viz.plot_coefficients(fit, compare=plain, labels=["with drift", "no drift"])

# %%
# What to conclude
# ----------------
# The average has a large late "effect", which is the response to the button press at
# two different times. Deconvolution removes it. The dip at 0.1 s is no matter of
# overlap but of luminance, and goes once luminance is in the model. More data would
# cure neither confound, but only make both significant. A high-pass filter is no
# substitute for ``drift="auto"``. The drift needs no filter, and after a strong one it
# leaves the slow part of the responses noisier.
