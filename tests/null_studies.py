"""Recordings in which a term has no effect, but something else differs with it."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tests.helpers import make_raw

WAVE = np.hanning(21)
WINDOW = {"tmin": 0, "tmax": 0.2}
PATTERNS = np.array([[1, 0.5, 0], [0, 1, -1]])  # of the stimulus and of the press


def noise(rng, shape, memory=0.0):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=shape))


def waves(samples, sizes, n_times):
    return np.convolve(np.bincount(samples, sizes, n_times), WAVE)[:n_times]


def trials(seed, confound=None, effect=0.0, n=200, memory=0.8, background=None):
    """Stimuli of two kinds, with a covariate x, each followed by a press."""
    rng = np.random.default_rng(seed)
    kind = rng.permutation(np.arange(n) % (4 if confound == "counts" else 2) == 1)
    gaps = rng.integers(25, 60, n)
    if confound == "rate":
        gaps = np.where(kind, rng.integers(8, 20, n), gaps)
    stimuli = 50 + np.r_[0, gaps[:-1].cumsum()]
    presses = (
        stimuli + rng.integers(3, 16, n) + 8 * kind * (confound in ("rt", "counts"))
    )
    presses = np.unique(presses)
    x = rng.normal(size=n) + 1.5 * kind * (confound == "covariate")
    n_times = stimuli[-1] + 100
    sources = [
        waves(stimuli, 2 + x + effect * kind, n_times),
        waves(presses, np.full(len(presses), 4.0), n_times),
    ]
    if background is None:
        background = noise(rng, (3, n_times), memory)
    data = PATTERNS.T @ sources + background[:, :n_times]
    first = {"description": "stimulus", "kind": np.where(kind, "b", "a"), "x": x}
    events = pd.concat(
        [
            pd.DataFrame({"onset": stimuli / 100, **first}),
            pd.DataFrame({"onset": presses / 100, "description": "press"}),
        ],
        ignore_index=True,
    )
    return make_raw(data=data), events


def features(seed, correlation, memory=0.0, n_times=4000):
    """A channel that follows the feature "real", and not the similar "useless"."""
    rng = np.random.default_rng(seed)
    real, other = noise(rng, (2, n_times), 0.5)
    useless = correlation * real + np.sqrt(1 - correlation**2) * other
    eeg = 0.1 * np.convolve(real, WAVE)[:n_times] + noise(rng, n_times, memory)
    return make_raw(data=np.array([eeg, real, useless]), types=["eeg", "misc", "misc"])
