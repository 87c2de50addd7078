"""
A real EEGLAB recording
=======================

**Is the late positivity locked to the stimulus or to the button press?**

In EEGLAB's tutorial recording, by the Swartz Center for Computational Neuroscience, a
participant was to press a button (``rt``) whenever a ``square`` appeared.
"""

# %%
import mne

import mne_unfold as uf

mne.set_log_level("warning")
# sphinx_gallery_thumbnail_number = 3
raw = uf.read_raw_eeglab(uf.datasets.fetch_eeglab_tutorial(), preload=True)
raw.set_channel_types({"EOG1": "eog", "EOG2": "eog"})
uf.event_table(raw).head()

# %%
# Artifacts
# ---------
# ``drift="auto"`` fits the slow drifts, so no high-pass filter is needed. Artifacts are
# not cut out: their samples leave the fit, and the events around them stay.

uf.filter_raw(raw, None, 30)
bad = uf.annotate_peak_to_peak(raw, {"eeg": 200e-6}, window=1.0)
raw.annotations.append(bad.onset, bad.duration, bad.description)

model, window = {"square": "1", "rt": "1"}, {"tmin": -0.4, "tmax": 0.8}
design = uf.make_design(raw, model, **window, drift="auto")
design.summary().round(2).T

# %%
# Can the two responses be told apart?
# ------------------------------------
# Only through the spread of the reaction times, and that is narrow here.

uf.viz.plot_event_lags(design)

# %%
# Averages against the model
# --------------------------
# Averaging finds the same positivity twice, once around each event. The model has to
# divide it between them. Averages have no drift and need a baseline, so both get the
# same. The bands are 95% intervals from blocks of the recording.

baseline = (-0.4, -0.2)
fit = uf.fit_raw(raw, design).with_baseline(baseline)
averages = uf.fit_raw(raw, model, **window, deconvolve=False).with_baseline(baseline)
replicates = fit.replicates(raw, 20)
uf.viz.plot_coefficients(replicates, "Pz", compare=averages)

# %%
# A band holds for each sample by itself, so about one sample in twenty clears it by
# chance, and a few of the press's do. This test corrects for their number.

for key in fit:
    at_pz = [evoked.pick("Pz") for evoked in replicates[key]]
    print(f"{key}: p = {uf.cluster_test(at_pz, rng=0).p.min():.3f}")

# %%
# Single trials
# -------------
# Trials locked to the square, sorted by the time of the press (the black line).

uf.viz.plot_erp_image(fit, raw, "square", "Pz", sort_by="rt", sigma=2)

# %%
# The two positions
# -----------------
# The square appeared at one of two places. With ``position`` in the model,
# :meth:`~mne_unfold.RegressionFit.effects` gives the response to each. These are their
# means from 0.3 to 0.5 s, in µV.

model["square"] = "1 + cat(position)"
fit = uf.fit_raw(raw, model, **window, drift="auto").with_baseline(baseline)
means = uf.measure(fit.effects("square", "position"), 0.3, 0.5, picks="Pz")
(1e6 * means.set_index("condition")["value"]).round(1)

# %%
# Their single trials, with the press left out of the model's prediction.

uf.viz.plot_erp_image(
    fit,
    raw,
    "square",
    "Pz",
    split_by="position",
    remove="rt",
    kinds=["raw", "modelled"],
    sigma=2,
)

# %%
# What to conclude
# ----------------
# Both averages show the positivity. The model gives it to the stimulus, and the test
# finds no response to the press at Pz. But with 80 trials and reaction times that
# hardly vary, the press's band is wide, and a smaller response to the press cannot be
# ruled out. Deconvolution cannot supply jitter that the experiment lacked.
