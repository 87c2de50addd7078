"""
Time-frequency responses
========================

**Which event causes an alpha burst that is not phase-locked?**

In this simulation, alpha falls after each stimulus, more so after a hard one, and
bursts after each button press. Its phase drifts freely, so none of this shows in an
evoked response.
"""

# %%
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
        "task": [*rng.choice(["easy", "hard"], 300), *[None] * 300],
    }
)
changes = {
    "stimulus": Component(
        peak(0.35, 0.3), lambda rows: np.where(rows["task"] == "hard", -3.6e-6, -1.8e-6)
    ),
    "button": Component(peak(0.4, 0.3), 5e-6),
}
envelope = 6e-6 + simulate_raw(events, changes, sfreq=100, ch_names=["Oz"]).get_data()
raw = simulate_raw(events, {}, sfreq=100, ch_names=["Oz"], noise=2e-6, rng=0)
phase = 2 * np.pi * 10 * raw.times + np.cumsum(rng.normal(0, 0.05, raw.n_times))
raw.apply_function(lambda noise: noise + envelope[0] * np.cos(phase))

# %%
# :func:`~mne_unfold.fit_tfr` fits the model to the wavelet amplitude at each frequency.
# It returns a :class:`mne_unfold.TFRFit`, a dict of MNE's
# :class:`~mne.time_frequency.AverageTFR` with the methods of any fit. A fit without
# deconvolution includes the ongoing level, so it needs a baseline.
#
# ``scaling="signal"`` gives volts: a steady rhythm of 5 µV reads 5 µV, and a burst as
# brief as ours somewhat less. The default is MNE's scaling, in which that rhythm would
# read 19 here, and twice as much at four times the sampling rate.

freqs = np.arange(5, 21)
options = {"n_cycles": freqs / 2, "decim": 2, "tmin": -1.0, "tmax": 1.5}
options["scaling"] = "signal"
model = {"stimulus": "1 + task", "button": "1"}
baseline = (-1, -0.8)
fit = uf.fit_tfr(raw, model, freqs, **options)
averaged = uf.fit_tfr(raw, model, freqs, **options, deconvolve=False)
uf.viz.plot_coefficients(fit, compare=averaged, baseline=baseline)

# %%
# Changes in percent
# ------------------
# A deconvolved coefficient is a change, and its baseline is near zero. MNE's
# ``apply_baseline(mode="percent")`` would divide by that. The fit knows the ongoing
# level, so ask it instead. ``effects`` then gives the response in each condition.

changes = fit.with_baseline(baseline, mode="percent")
uf.viz.plot_effects(changes, "stimulus", "task")

# %%
# As in MNE, the data hold fractions. We simulated falls of 30% and 60%, which the
# wavelets smooth over time.

for name, tfr in changes.effects("stimulus", "task").items():
    print(f"{name}: {tfr.get_data(fmin=10, fmax=10).min():.0%}")

# %%
# A study
# -------
# :func:`~mne_unfold.fit_group_tfr` does this for each participant, and returns a
# :class:`~mne_unfold.TFRCollection`. Eight parts of our recording stand in for eight
# people. The test corrects for all frequencies and times.

people = {f"sub-{k + 1}": raw.copy().crop(90 * k, 90 * k + 89) for k in range(8)}
study = uf.fit_group_tfr(people, model, freqs, **options)
uf.viz.plot_coefficients(study.with_baseline(baseline, mode="db"))
uf.cluster_test(study["stimulus/Intercept"], rng=0).plot()

# %%
# What to conclude
# ----------------
# Averaging shows a fall and a burst around both events. Deconvolution gives the fall to
# the stimulus and the burst to the press. It assumes that changes in amplitude add up,
# which is only roughly so for real rhythms.
