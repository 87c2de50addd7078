"""
Artifacts: find them, or resist them
====================================

**What keeps a few bad seconds from spoiling a fit?**

Least squares follows large values. We add ten bursts to EEGLAB's tutorial recording, by
the Swartz Center for Computational Neuroscience, and try to get back the fit that we
had without them.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_unfold as uf

mne.set_log_level("warning")
clean = uf.read_raw_eeglab(uf.datasets.fetch_eeglab_tutorial(), preload=True)
uf.filter_raw(clean.drop_channels(["EOG1", "EOG2"]), 0.5, 30)

rng, data = np.random.default_rng(0), clean.get_data()
starts = rng.integers(0, clean.n_times - 64, 10)
for start in starts:
    data[:, start : start + 64] += rng.normal(0, 400e-6, (30, 1)) * np.hanning(64)
raw = clean.copy().apply_function(lambda _: data, channel_wise=False)

# %%
# Three detectors
# ---------------
# One looks at the range of each channel. The other two, from Burns et al. (2013), look
# at all channels together: for improbable values, and for a change in how channels
# covary. Each returns annotations, and leaves the recording as it is.

found = {
    "peak to peak": uf.annotate_peak_to_peak(raw, {"eeg": 250e-6}, window=1.0),
    "low probability": uf.annotate_low_probability(raw),
    "low MIR": uf.annotate_low_mir(raw),
}
figure, (top, bottom) = plt.subplots(
    2, figsize=(9, 3.5), sharex=True, height_ratios=[2, 1], layout="constrained"
)
top.plot(raw.times, np.abs(1e6 * data).max(axis=0), "k", lw=0.5)
top.set_ylabel("Largest channel (|µV|)")
for row, bad in enumerate(found.values()):
    spans = np.c_[bad.onset, bad.duration]
    bottom.broken_barh(spans, (row - 0.35, 0.7), color="#D55E00")
bottom.set(xlabel="Time (s)", yticks=range(3), yticklabels=found, ylim=(2.6, -0.6))

# %%
# What each is worth
# ------------------
# Samples under a BAD annotation leave the fit, while the events around them stay in it.
# :class:`~mne_unfold.Robust` needs no detector: it limits the pull of every large
# residual. The data are high-pass filtered, so every fit needs ``drift="auto"``.

model = {"square": "1", "rt": "1"}
options = {"picks": ["Fz", "Cz", "Pz"], "drift": "auto"}
fits = {"nothing": uf.fit_raw(raw, model, **options)}
for name, bad in found.items():
    marked = raw.copy()
    marked.annotations.append(bad.onset, bad.duration, bad.description)
    fits[name] = uf.fit_raw(marked, model, **options)
fits["Robust"] = uf.fit_raw(raw, model, **options, solver=uf.Robust())

original = uf.fit_raw(clean, model, **options)
for name, fit in fits.items():
    error = fit["square/Intercept"].data - original["square/Intercept"].data
    lost = fit.design.summary().loc["square", "lost_annotation"]
    rms = 1e6 * np.sqrt(np.mean(error**2))
    print(f"{name:>15}: {rms:.1f} µV from the original, {lost:.0f} s lost")

# %%
uf.viz.plot_coefficients(
    fits["Robust"], "Pz", compare=fits["nothing"], labels=["Robust", "least squares"]
)

# %%
# What to conclude
# ----------------
# Every remedy brings the fit closer to the original. The probability detector marks the
# ten bursts and little else. The other two also mark parts of the original, so some of
# their distance from it is no error. ``Robust`` loses no data, but has no
# :meth:`~mne_unfold.RegressionFit.replicates`. Whichever you choose, look at what was
# marked, and report the seconds that were lost.
