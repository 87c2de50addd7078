"""
An oddball task on a headband
=============================

**Do rare pictures evoke another response than frequent ones, in six unfiltered runs?**

One participant saw a picture about every 0.6 s while wearing a Muse, a headband with
four electrodes. The recordings are by Alexandre Barachant and the NeuroTechX community
(BSD 3-Clause licence); :func:`~mne_unfold.datasets.fetch_muse_oddball` has the source.
"""

# %%
import textwrap
import warnings

import matplotlib.pyplot as plt
import mne
import pandas as pd
from scipy.sparse import eye_array

import mne_unfold as uf
from mne_unfold.datasets import fetch_muse_oddball, read_muse_oddball

mne.set_log_level("warning")
# sphinx_gallery_thumbnail_number = 3
runs = [read_muse_oddball(fname) for fname in fetch_muse_oddball()]
counts = [uf.event_table(run)["kind"].value_counts() for run in runs]
pd.DataFrame(counts, index=[f"run {k}" for k in range(1, 7)]).T

# %%
# Runs and drift
# --------------
# A low-pass filter takes out the mains hum. What remains lies tens of microvolts from
# zero, wanders, and has a few large artifacts in it.

for run in runs:
    uf.filter_raw(run, None, 30)

figure, ax = plt.subplots(figsize=(9, 2.8), layout="constrained")
for name, color in {"TP10": "#0072B2", "AF7": "#D55E00"}.items():
    microvolts = runs[0].get_data(name, units="uV")[0]
    ax.plot(runs[0].times, microvolts, color=color, lw=0.5, label=name)
ax.axhline(0, color="k", lw=0.8)
ax.set(title="The first run", xlabel="Time (s)", ylabel="µV")
ax.legend(ncols=2)

# %%
# A list of runs is fitted as one recording, and no response reaches from one run into
# the next. ``drift="auto"`` gives each run a slow curve of its own, in place of a
# high-pass filter. ``reject`` leaves out the samples around the artifacts.

model = {"picture": "1 + cat(kind)"}
window = {"tmin": -0.2, "tmax": 0.8, "reject": {"eeg": 100e-6}}
fit = uf.fit_raw(runs, model, **window, drift="auto").with_baseline((-0.2, 0))
fit.design.summary().round(2).T

# %%
# Without ``drift``, the model could explain the offset only by responses. It warns of
# that, and its response to the frequent pictures is mostly offset.

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", RuntimeWarning)
    plain = uf.fit_raw(runs, model, **window).with_baseline((-0.2, 0))
print(textwrap.fill(str(caught[0].message), 80))
uf.viz.plot_coefficients(fit, "TP10", compare=plain, labels=["with drift", "no drift"])

# %%
# Overlap
# -------
# A window of 1 s reaches into the next picture's response. In the average, that is the
# rise after 0.65 s, which the model removes. The effect of rarity hardly changes: the
# order is random, so both kinds of picture have the same neighbours.

averages = uf.fit_raw(runs, model, **window, deconvolve=False).with_baseline((-0.2, 0))
replicates = fit.replicates(runs)
uf.viz.plot_coefficients(replicates, ["TP9", "TP10"], compare=averages)

# %%
# One participant's test
# ----------------------
# The bands come from :doc:`replicates <../4_statistics/01_uncertainty>`, one for each
# of 30 blocks of time. They also give a test that corrects for all channels and times.
# The four electrodes are too far apart to count as neighbours.

rare = replicates["picture/kind[rare]"]
result = uf.cluster_test(rare, adjacency=eye_array(4), n_permutations=512, rng=0)
result.plot_clusters(picks=["TP9", "TP10"])
result.clusters()

# %%
# What to conclude
# ----------------
# For this participant, rare pictures differ from frequent ones, most of all by -4 µV at
# 0.33 s behind the ears. That is the time of a P300. Its sign is reversed, since these
# electrodes lie low on the head and their reference is on the forehead. The offset
# needs ``drift``. Overlap distorts each response, but here it cancels in their
# difference.
