"""
Time-frequency responses
========================

**Which event causes an alpha burst that is not phase-locked?**

In this simulation, alpha falls after each stimulus and bursts after each button press.
Its phase drifts freely, so none of this shows in an evoked response.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw

mne.set_log_level("warning")
rng = np.random.default_rng(0)
stimuli = np.cumsum(rng.uniform(1.5, 3.5, 300))
events = pd.DataFrame(
    {
        "onset": np.r_[stimuli, stimuli + rng.uniform(0.2, 1, 300)],
        "description": ["stimulus"] * 300 + ["button"] * 300,
    }
)
changes = {
    "stimulus": Component(peak(0.35, 0.3), -3e-6),
    "button": Component(peak(0.4, 0.3), 5e-6),
}
envelope = 6e-6 + simulate_raw(events, changes, sfreq=100, ch_names=["Oz"]).get_data()
raw = simulate_raw(events, {}, sfreq=100, ch_names=["Oz"], noise=2e-6, rng=0)
phase = 2 * np.pi * 10 * raw.times + np.cumsum(rng.normal(0, 0.05, raw.n_times))
raw.apply_function(lambda noise: noise + envelope[0] * np.cos(phase))

# %%
# :func:`~mne_unfold.fit_tfr` fits the model to the wavelet amplitude at each frequency,
# and returns MNE's :class:`~mne.time_frequency.AverageTFR`. A fit without deconvolution
# includes the ongoing level, so it needs a baseline.
#
# ``scaling="signal"`` gives volts: a steady rhythm of 5 µV reads 5 µV, and a burst as
# brief as ours somewhat less. The default is MNE's scaling, in which that rhythm would
# read 19 here, and twice as much at four times the sampling rate.

freqs = np.arange(5, 21)
options = {"n_cycles": freqs / 2, "decim": 2, "tmin": -1.0, "tmax": 1.5}
options["scaling"] = "signal"
model = {"stimulus": "1", "button": "1"}
averaged = uf.fit_tfr(raw, model, freqs, **options, deconvolve=False)
results = {
    "Averaged": {key: tfr.apply_baseline((-1, -0.8)) for key, tfr in averaged.items()},
    "Deconvolved": uf.fit_tfr(raw, model, freqs, **options),
}

figure, axes = plt.subplots(
    2, 2, figsize=(9, 5), sharex=True, sharey=True, layout="constrained"
)
for row, (name, responses) in zip(axes, results.items(), strict=True):
    for ax, (key, tfr) in zip(row, responses.items(), strict=True):
        image = ax.pcolormesh(
            tfr.times, freqs, 1e6 * tfr.data[0], cmap="RdBu_r", vmin=-5, vmax=5
        )
        ax.set(
            title=f"{name}: {key.split('/')[0]}",
            xlabel="Time (s)",
            ylabel="Frequency (Hz)",
        )
        ax.label_outer()
figure.colorbar(image, ax=axes, label="Change in amplitude (µV)")

# %%
# A study
# -------
# :func:`~mne_unfold.fit_group_tfr` does this for each participant, and returns a
# :class:`~mne_unfold.TFRCollection`. Eight parts of our recording stand in for eight
# people. The test corrects for all frequencies and times.

people = {f"sub-{k + 1}": raw.copy().crop(90 * k, 90 * k + 89) for k in range(8)}
study = uf.fit_group_tfr(people, model, freqs, **options)
uf.cluster_test(study["stimulus/Intercept"], rng=0).plot()

# %%
# What to conclude
# ----------------
# Averaging shows a fall and a burst around both events. Deconvolution gives the fall to
# the stimulus and the burst to the press. It assumes that changes in amplitude add up,
# which is only roughly so for real rhythms.
