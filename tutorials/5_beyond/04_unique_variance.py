"""
What does a predictor explain by itself?
========================================

**Does a word's length matter, beyond its frequency?**

Short words are frequent, so the two go together. We simulate 12 readers whose response
depends on frequency alone. The right answer for length is "nothing".
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw

mne.set_log_level("warning")
CHANNELS = ["Fz", "Cz", "Pz", "Oz", "C3", "C4", "P3", "P4"]


def reader(seed, n=600):
    rng = np.random.default_rng(seed)
    words = pd.DataFrame({"onset": 1 + np.cumsum(rng.uniform(0.2, 0.5, n))})
    words["description"], words["frequency"] = "word", rng.normal(size=n)
    words["length"] = -0.8 * words["frequency"] + 0.6 * rng.normal(size=n)
    wave = Component(
        peak(0.3, 0.15), lambda rows: 2e-6 * (rows["frequency"] - 2), topography="Pz"
    )
    options = {"sfreq": 50, "ch_names": CHANNELS, "noise": 5e-6, "rng": seed}
    return simulate_raw(words, {"word": wave}, **options)


study = {f"sub-{seed:02}": reader(seed) for seed in range(12)}
model = {"word": "1 + frequency + length"}
options = {"tmin": 0, "tmax": 0.6, "drift": "auto"}

# %%
# Two obvious routes
# ------------------
# A model of length alone credits it with what frequency does. And leaving length out of
# the full model *improves* the held-out fit, because its estimate is only noise. So
# that score lies below zero, and hides a small true effect.
#
# :func:`~mne_unfold.unique_variance` has neither fault.
# :func:`~mne_unfold.map_group` runs any such function on every participant.


def three_routes(raw):
    alone = uf.unique_variance(raw, {"word": "1 + length"}, **options)
    scores = uf.cross_validate(raw, model, partial=True, **options)
    unique = uf.unique_variance(raw, model, **options)
    return {
        "length alone": alone["word/length"].data.mean(),
        "partial_r2": scores.query("term == 'length'")["partial_r2"].mean(),
        "unique_variance": unique["word/length"].data.mean(),
    }


found = 100 * pd.DataFrame(uf.map_group(three_routes, study)).T
figure, axes = plt.subplots(1, 3, figsize=(8, 2.8), layout="constrained")
for ax, name in zip(axes, found, strict=True):
    ax.plot(range(1, 13), found[name], "o", color="#0072B2")
    ax.axhline(0, color="k", lw=0.8)
    ax.set(title=name, xlabel="Reader")
axes[0].set_ylabel("Variance due to length (%)")

# %%
# The test
# --------
# Each share is an ``Evoked`` with one time. Only a share above zero means something,
# so the test has one tail.

shares = uf.map_group(lambda raw: uf.unique_variance(raw, model, **options), study)
figure, axes = plt.subplots(1, 2, figsize=(5.5, 2.8), layout="constrained")
for ax, term in zip(axes, ["word/frequency", "word/length"], strict=True):
    everyone = [own[term] for own in shares.values()]
    p = uf.cluster_test(everyone, tail=1, rng=0).p.min()
    mean = mne.grand_average(everyone)
    image, _ = mne.viz.plot_topomap(
        100 * mean.data[:, 0], mean.info, axes=ax, vlim=(0, 2), cmap="Reds", show=False
    )
    ax.set_title(f"{term}\np = {p:.3f}")
figure.colorbar(image, label="Unique variance (%)")

# %%
# What to conclude
# ----------------
# Frequency explains something that length does not, and length explains nothing by
# itself. The shares do not add up to the model's fit: what the two have in common
# belongs to neither. To judge them together, name them as a set in ``terms``.
