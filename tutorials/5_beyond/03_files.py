"""
Triggers, tables and other programs
===================================

**How do my events get in, and how do my results get out?**

A typical lab has trigger codes in the recording, the conditions in a log file, and
colleagues who use EEGLAB, MATLAB unfold or R. We make such files, and go from one end
to the other.
"""

# %%
import tempfile
from pathlib import Path

import mne
import numpy as np

import mne_unfold as uf

mne.set_log_level("warning")
scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)

raw, _ = uf.simulation.simulate_face_house(150, sfreq=100, rng=0)
truth = uf.event_table(raw)
is_stimulus = truth["description"] == "stimulus"
codes = np.zeros((1, raw.n_times))
codes[0, raw.time_as_index(truth["onset"], True)] = np.where(is_stimulus, 1, 128)
stim = mne.io.RawArray(codes, mne.create_info(["STI"], 100, "stim"))
raw.set_annotations(None).add_channels([stim], force_update_info=True)
log = truth.assign(onset=(1000 * truth["onset"]).round())
log.to_csv(folder / "log.csv", sep=";", decimal=",", index=False)

# %%
# Events from triggers
# --------------------
# :func:`~mne_unfold.annotate_triggers` names each event by its code, and a model can
# use those names. :func:`~mne_unfold.read_recording` does this as it opens a file.

raw.set_annotations(uf.annotate_triggers(raw))
triggers = uf.event_table(raw)
triggers["description"].value_counts()

# %%
# Events from a table
# -------------------
# The log has the covariates. Its separator and decimal comma are found from the file.
# Check its clock against the triggers before you trust it.

table = uf.read_event_table(folder / "log.csv", time_unit="ms")
print(f"At most {1000 * (table['onset'] - triggers['onset']).abs().max():.0f} ms apart")
uf.set_event_table(raw.drop_channels("STI"), table)
table.head()

# %%
# Keeping a fit
# -------------
# A saved fit holds the model too, so it still gives effects and predictions.

formula = "1 + cat(stim_type) + log(luminance / 50)"
fit = uf.fit_raw(raw, {"stimulus": formula, "button": "1"}, drift="auto")
fit.save(folder / "faces-fit.h5")
fit = uf.read_fit(folder / "faces-fit.h5")
uf.viz.plot_topographies(fit, [0.1, 0.17, 0.36], keys="stimulus")

# %%
# To R, MATLAB unfold and EEGLAB
# ------------------------------
# :func:`~mne_unfold.export_fit` chooses the format by the file's name.
# :func:`~mne_unfold.read_ufresult` opens MATLAB unfold's results, whoever wrote them.

uf.export_fit(folder / "coefficients.csv", fit)
print(*(folder / "coefficients.csv").read_text().splitlines()[:3], sep="\n")

key = "stimulus/stim_type[house]"
uf.export_fit(folder / "ufresult.mat", fit)
back = uf.read_ufresult(folder / "ufresult.mat")
print(np.allclose(back[key].data, fit[key].data, atol=1e-12))

# %%
# A recording goes to EEGLAB with every field of its events. Here it is one from which
# the responses to the button have been subtracted.

button = fit.predict(raw, keep="button").get_data()
without = raw.copy().apply_function(lambda data: data - button, channel_wise=False)
uf.export_raw_eeglab(folder / "without_button.set", without)
# MNE measures the head from between the ears, and would warn that ours is large.
again = uf.read_raw_eeglab(folder / "without_button.set", verbose="error")
uf.event_table(again).head(3)

# %%
# Data that are already cut into epochs
# -------------------------------------
# :func:`~mne_unfold.make_epochs` cuts epochs that have the event table as metadata, and
# :func:`~mne_unfold.read_epochs_eeglab` gets it from an EEGLAB dataset's event fields.
# :func:`~mne_unfold.fit_epochs` fits the same formulas, but cannot correct overlap.

epochs = uf.make_epochs(raw, "stimulus", baseline=None, preload=True)
uf.viz.plot_coefficients(
    fit,
    "Pz",
    keys=key,
    compare=uf.fit_epochs(epochs, formula),
    labels=["raw", "epochs"],
)

# %%
# An export for EEGLAB is such a dataset, with an epoch for each coefficient.

uf.export_fit(folder / "coefficients.set", fit)
exported = uf.read_epochs_eeglab(folder / "coefficients.set", verbose="error")
print(*exported.event_id, sep="\n")
scratch.cleanup()

# %%
# What to conclude
# ----------------
# However events arrive, they end up in one table. Keep the continuous recording: from
# epochs, the late difference that the button causes cannot be removed. :doc:`/files`
# and :doc:`/recordings` list the formats.
