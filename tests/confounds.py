"""Recordings in which the conditions evoke the same response, but differ otherwise."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import mne_unfold as uf
from tests.helpers import make_raw

SFREQ = 40.0
PEAK = 10e-6
# A quick wave on a slow one, which is over after 0.6 s.
TIMES = np.arange(25) / SFREQ
WAVE = PEAK * (np.hanning(25) - 0.5 * np.exp(-0.5 * ((TIMES - 0.15) / 0.03) ** 2))
MODEL = {"stim": "1 + cat(c) + spl(size, 5) + other", "press": "1"}
KEY = "stim/c[1]"
CONFOUNDS = (
    "none",
    "reaction time",
    "event rate",
    "covariate",
    "correlated predictor",
    "noise",
    "counts",
)


def trials(confound, rng, n=160, condition=None):
    """Return an event table. With ``condition``, all trials are like those of one."""
    share = 0.2 if confound == "counts" else 0.5
    c = rng.permutation(np.arange(n) < share * n).astype(int)
    like = c if condition is None else np.full(n, condition)
    by = {name: like * (confound == name) for name in CONFOUNDS}
    gaps = rng.uniform(1.2, 2.2, n) - 0.7 * by["event rate"]
    shown = 5 + np.r_[0, np.cumsum(gaps[:-1])]
    pressed = shown + rng.uniform(0.2, 0.6, n) + 0.2 * by["reaction time"]
    # Everybody spans the range, so that the same knots can serve all.
    size = 8 * rng.beta(1 + 1.5 * by["covariate"], 2.5 - 1.5 * by["covariate"])
    other = rng.normal(size=n) + 2 * by["correlated predictor"]
    stimuli = {"onset": shown, "description": "stim", "c": c, "size": size}
    stimuli |= {"other": other, "noisy": by["noise"]}
    presses = pd.DataFrame({"onset": pressed, "description": "press"})
    table = pd.concat([pd.DataFrame(stimuli), presses]).sort_values("onset")
    return table.assign(onset=(table["onset"] * SFREQ).round() / SFREQ)


def heights(table):
    """The response saturates with size and follows the other predictor, but not c."""
    stimulus = 1.1 - np.exp(-table["size"] / 2) + 0.15 * table["other"]
    return stimulus.fillna(0.8).to_numpy()


def summed(table, sizes, wave=WAVE):
    onsets = (table["onset"] * SFREQ).round().astype(int)
    n_times = onsets.max() + round(5 * SFREQ)
    return np.convolve(np.bincount(onsets, sizes, n_times), wave)[:n_times]


def clean_raw(confound, seed=0, **options):
    """One channel. A trace of noise gives a robust fit a scale."""
    rng = np.random.default_rng(seed)
    table = trials(confound, rng, **options)
    data = summed(table, heights(table))
    data += 1e-3 * PEAK * rng.standard_normal(len(data))
    return make_raw(table, data=data[None], sfreq=SFREQ)


class Route(NamedTuple):
    """A way to analyse a recording."""

    options: dict
    highpass: float | None = None
    filtering: dict = {}  # noqa: RUF012
    basis: object = None

    def preprocess(self, raw):
        if self.highpass:
            uf.filter_raw(raw, self.highpass, None, **self.filtering)
        return raw

    @property
    def model(self):
        return {k: uf.Event(v, basis=self.basis) for k, v in MODEL.items()}

    def fit(self, raw):
        return uf.fit_raw(self.preprocess(raw.copy()), self.model, **self.options)


def routes(alpha, l1_alpha, smoothness):
    """Every solver and option that restricts a fit, by name."""
    free = {"center": True, "shrink_intercepts": False}
    solvers = {
        "least squares": "auto",
        "Robust": uf.Robust(),
        "Ridge": uf.Ridge(alpha),
        "Ridge, centred": uf.Ridge(alpha, center=True),
        "Ridge, centred, free intercepts": uf.Ridge(alpha, **free),
        "Ridge, the same per term": uf.Ridge(alpha, per_term=True, **free),
        "ElasticNet, centred": uf.ElasticNet(l1_alpha, center=True),
        "ElasticNet, centred, free intercepts": uf.ElasticNet(l1_alpha, **free),
        "Smooth": uf.Smooth(smoothness),
        "Smooth over lags": uf.Smooth(smoothness, lags=True),
    }
    auto = {"drift": "auto"}
    return {name: Route({"solver": solver}) for name, solver in solvers.items()} | {
        "unfiltered, auto drift": Route(auto),
        "0.1 Hz, no drift": Route({}, 0.1),
        "0.1 Hz, auto drift": Route(auto, 0.1),
        "0.5 Hz, no drift": Route({}, 0.5),
        "0.5 Hz, auto drift": Route(auto, 0.5),
        "1 Hz, drift=5": Route({"drift": 5}, 1),
        "1 Hz, auto drift": Route(auto, 1),
        "2 Hz, auto drift": Route(auto, 2),
        "0.5 Hz IIR, auto drift": Route(auto, 0.5, {"method": "iir"}),
        "0.5 Hz causal, auto drift": Route(auto, 0.5, {"phase": "minimum"}),
        "window ends at 0.4 s": Route({"tmax": 0.4}),
        "5 splines over time": Route({}, basis=uf.SplineBasis(5)),
        "Fourier basis of 5": Route({}, basis=uf.FourierBasis(5)),
    }
