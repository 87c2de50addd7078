"""
Continuous predictors and pupil responses
=========================================

**Does the pupil dilate more for hard items, when the screen's brightness keeps
changing?**

The pupil is slow, so responses overlap for seconds. It also follows the light, which
is no event but a continuous signal.
"""

# %%
import mne
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import mne_unfold as uf

mne.set_log_level("warning")
rng, sfreq, n_times = np.random.default_rng(0), 20, 12_000


def dilation(times):
    """A gamma-shaped response that peaks at 0.93 s."""
    scaled = np.maximum(times, 0) / 0.93
    return (scaled * np.exp(1 - scaled)) ** 10.1


samples = np.cumsum(rng.integers(20, 60, 280))
hard = rng.random(280) < 0.5
light = lfilter([0.3], [1, -0.9], rng.normal(size=n_times))
lags = np.arange(61) / sfreq
pupil = (
    np.convolve(np.bincount(samples, 0.1 + 0.05 * hard, n_times), dilation(lags))[
        :n_times
    ]
    - np.convolve(light, 0.02 * dilation(1.6 * lags))[:n_times]
    + lfilter([0.015], [1, -0.9], rng.normal(size=n_times))
)
raw = mne.io.RawArray(
    [pupil, light], mne.create_info(["pupil", "light"], sfreq, ["pupil", "misc"])
)
events = pd.DataFrame(
    {"onset": samples / sfreq, "description": "item", "hard": hard.astype(int)}
)
uf.set_event_table(raw, events)

# %%
# A :class:`~mne_unfold.Signal` gets a temporal response function, fitted together with
# the events. Compare the estimates with and without it.

window = {"tmin": -0.5, "tmax": 3.0}
model = {"item": "1 + cat(hard)", "light": uf.Signal("light")}
fit = uf.fit_raw(raw, model, **window)
without = uf.fit_raw(raw, {"item": "1 + cat(hard)"}, **window, picks="pupil")
uf.viz.plot_coefficients(fit, compare=without, labels=["with the light", "without"])

# %%
# If the shape of a response is known, a :class:`~mne_unfold.KernelBasis` estimates only
# its size: one number in place of 71.

model["item"] = uf.Event("1 + cat(hard)", basis=uf.KernelBasis(dilation))
known = uf.fit_raw(raw, model, **window)
uf.viz.plot_effects(known.replicates(raw), "item", "hard")
print(f"Hard items add {known['item/hard[1]'].data.max():.3f}; the truth is 0.050")

# %%
# A spectrogram beside word onsets
# --------------------------------
# A signal can have many features, as an array of shape (features, samples). Here EEG
# follows the low bands of a sound early and its high bands later. It also responds to
# words, and not at all to a second set of features.

sfreq, n_times = 64, 64 * 300
spectrogram = lfilter([1], [1, -0.6], rng.normal(size=(8, n_times)))
unrelated = rng.normal(size=(4, n_times))
words = np.cumsum(rng.integers(12, 40, 700))
surprisal, lags = rng.normal(size=700), np.arange(27) / sfreq
drivers = [*spectrogram, np.bincount(words, 10 + 4 * surprisal, n_times)]
eeg = 15 * rng.normal(size=n_times)
for series, latency in zip(drivers, [*np.linspace(0.08, 0.2, 8), 0.3], strict=True):
    eeg += np.convolve(series, np.exp(-(((lags - latency) / 0.04) ** 2)))[:n_times]
raw = mne.io.RawArray([1e-6 * eeg], mne.create_info(["Cz"], sfreq, "eeg"))
events = pd.DataFrame(
    {"onset": words / sfreq, "description": "word", "surprisal": surprisal}
)
bands = [f"{hz:.0f} Hz" for hz in np.geomspace(125, 8000, 8)]
model = {
    "sound": uf.Signal(spectrogram, names=bands),
    "unrelated": uf.Signal(unrelated),
    "word": "1 + surprisal",
}
options = {"tmin": -0.1, "tmax": 0.4, "events": events}

# %%
# ``per_term=True`` gives each signal and term a penalty of its own, so the useless
# features are shrunk away and the others are spared. The response that all words share
# is :doc:`left unpenalised <06_bases_and_penalties>`.

free = {"center": True, "shrink_intercepts": False}
fit = uf.fit_raw(raw, model, **options, solver=uf.Ridge(per_term=True, **free))
print({name: f"{alpha:.2g}" for name, alpha in fit.solver_info["alpha"].items()})
uf.viz.plot_features(fit, "sound")

# %%
# The usual score is the correlation of held-out data with their prediction.

scores = uf.cross_validate(raw, model, **options, solver=uf.Ridge(**free))
print(f"r = {scores.loc[scores['event'] == 'sound', 'r'].mean():.2f}")

# %%
# What to conclude
# ----------------
# Modelling the light takes it out of the noise, and the effect of difficulty stands
# clear. A known kernel sharpens it further, at the price of seeing nothing that has
# another shape. :doc:`Real pupil data <../2_recordings/03_eye_tracking>` have a large
# mean: fit it with ``drift="auto"``. Give features that belong together as one signal,
# and sets that differ in kind as several, each with its own penalty.
