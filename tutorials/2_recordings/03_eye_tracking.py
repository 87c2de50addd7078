"""
Gaze and pupil from an eye tracker
==================================

**How do I get from an eye tracker's file to a model of saccades?**

This minute of EyeLink data was contributed to MNE's test data by Dominik Welke;
:func:`~mne_unfold.datasets.fetch_eyelink_recording` has the source. It has no EEG, so
we model the pupil. At the end, we move its events to an EEG with a clock of its own.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_unfold as uf

mne.set_log_level("warning")
raw = uf.read_recording(uf.datasets.fetch_eyelink_recording(), preload=True)
uf.event_table(raw)["description"].value_counts().head(3)

# %%
# Gaze covariates
# ---------------
# The tracker lists each movement once per eye, and a model must not count it twice.
# :func:`~mne_unfold.add_gaze_covariates` keeps one eye's, and measures them in the gaze
# channels. The results are in pixels; with the screen's size and distance they would be
# in degrees.

table = uf.add_gaze_covariates(raw, eye="left")
columns = ["onset", "description", "duration", "amplitude", "direction", "x", "y"]
table.query("onset > 3.4")[columns].head().round(2)

# %%
# Blinks pose as saccades
# -----------------------
# While the lid closes and opens, the tracker sees the eye move, so it wraps each blink
# in a saccade. We give those a name of their own. In the plot of duration against
# amplitude, they lie far above the true saccades.

closed = raw.annotations.onset[raw.annotations.description == "BAD_blink"]
ends = table["onset"] + table["duration"]
holds_blink = np.any([(table["onset"] <= t) & (t <= ends) for t in closed], axis=0)
is_blink = holds_blink & (table["description"] == "saccade")
table.loc[is_blink, "description"] = "blink"

figure, axes = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
fixations = table.query("description == 'fixation'")
axes[0].plot(fixations["x"], fixations["y"], color="0.7", lw=0.5, zorder=0)
axes[0].scatter(fixations["x"], fixations["y"], 60 * fixations["duration"], alpha=0.6)
axes[0].set(title="Fixations, sized by duration", xlabel="x (px)", ylabel="y (px)")
axes[0].invert_yaxis()
for name, color in {"saccade": "#0072B2", "blink": "#D55E00"}.items():
    rows = table[table["description"] == name]
    axes[1].semilogx(rows["amplitude"], rows["duration"], ".", color=color, label=name)
axes[1].set(xlabel="Amplitude (px)", ylabel="Duration (s)")
axes[1].legend()

# %%
# The pupil
# ---------
# A half-covered pupil reads too small, so we mask each blink from end to end, with a
# margin. Nothing is interpolated: those samples leave the fit. The blink stays in the
# model, as an event at the end of its mask.

blinks = table[is_blink]
raw.annotations.append(blinks["onset"] - 0.05, blinks["duration"] + 0.1, "BAD_lid")
table.loc[is_blink, "onset"] = ends + 0.05

figure, ax = plt.subplots(figsize=(9, 2.8), layout="constrained")
ax.plot(
    raw.times, raw.get_data("pupil_left")[0], color="#D55E00", lw=0.5, label="masked"
)
usable = raw.get_data("pupil_left", reject_by_annotation="NaN")[0]
ax.plot(raw.times, usable, color="#0072B2", label="usable")
ax.set(xlabel="Time (s)", ylabel="Pupil size (AU)")
ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)

# %%
# The pupil's size is far from zero and wanders, which ``drift`` takes care of. It is
# also slow, so its window is 3 s long, and 16 splines in time stand for 1,501 lags.

smooth = uf.SplineBasis(16)
model = {
    "blink": uf.Event("1", basis=smooth),
    "saccade": uf.Event("1 + center(log2(amplitude))", basis=smooth),
}
options = {"events": table, "picks": "pupil_left", "tmin": 0, "tmax": 3}
fit = uf.fit_raw(raw, model, **options, drift="auto").with_baseline((0, 0.1))
fit.design.summary().round(2).T

# %%
# The bands are 95% intervals from blocks of the recording. With 14 blinks, they are
# rough.

uf.viz.plot_coefficients(fit.replicates(raw, 20))

# %%
# EEG in a file of its own
# ------------------------
# An amplifier has its own clock, and shares only the triggers with the tracker. We
# **simulate** such an EEG. It started 25 s earlier, runs 100 ppm fast and missed a
# trigger. Each fixation evokes a peak of 5 µV after 100 ms.

rng = np.random.default_rng(0)
sent = table[table["description"].str.startswith("trigger")]
times = np.arange(45_000) / 500
fixated = 25 + 1.0001 * fixations["onset"].to_numpy()
waves = 5e-6 * np.exp(-(((times[:, None] - fixated - 0.1) / 0.02) ** 2)).sum(axis=1)
eeg = mne.io.RawArray(
    [waves + rng.normal(0, 2e-6, len(times))], mne.create_info(["Oz"], 500, "eeg")
)
received = sent.drop(sent.index[4])
eeg.annotations.append(25 + 1.0001 * received["onset"], 0, received["description"])

# %%
# :func:`~mne_unfold.align_events` fits both the offset and the rate, and brings the
# tracker's events along with their covariates.

names = list(received["description"].unique())
joined = uf.align_events(uf.event_table(eeg), table, sync=names, verbose="info")
evoked = uf.fit_raw(eeg, {"fixation": "1"}, events=joined, tmin=-0.1, tmax=0.4)
uf.viz.plot_coefficients(evoked)

# %%
# What to conclude
# ----------------
# The pupil constricts about half a second after each blink, and much less after a
# saccade. A minute is too short to say whether the saccade's amplitude matters. Before
# any model of eye movements, keep one eye's events, and tell blinks from saccades.
# :doc:`../3_models/03_fixations` goes on to EEG.
