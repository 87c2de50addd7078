"""A wavelet spreads a response beyond its window, and the fit holds that too."""

import mne
import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from mne_unfold.exceptions import OverlapWarning
from tests.helpers import assert_close, make_raw

WINDOW = {"tmin": -0.1, "tmax": 0.5}


def rhythm(onsets, n_times, sizes=None):
    sticks = np.bincount(onsets, sizes, n_times)
    envelope = 1 + np.convolve(sticks, np.hanning(41))[:n_times]
    return envelope * np.sin(2 * np.pi * 5 * np.arange(n_times) / 100)


def recording(onsets, **columns):
    table = pd.DataFrame({"onset": onsets / 100, "description": "stim", **columns})
    return make_raw(table, data=rhythm(onsets, onsets.max() + 500)[None])


@pytest.mark.parametrize("basis", [None, uf.SplineBasis(8)], ids=repr)
@pytest.mark.parametrize("decim", [1, 2])
def test_conditions_that_differ_in_rate_do_not_differ(basis, decim):
    rng = np.random.default_rng(0)
    short = rng.permutation(np.arange(200) % 2)
    gaps = 2 * np.where(short, rng.integers(15, 30, 200), rng.integers(40, 65, 200))
    raw = recording(500 + np.r_[0, np.cumsum(gaps[:-1])], short=short)
    model = {"stim": uf.Event("1 + cat(short)", basis=basis)}
    response, difference = uf.fit_tfr(raw, model, [5], decim=decim, **WINDOW).values()
    assert np.abs(difference.data).max() < 0.01 * response.data.max()
    alone = rhythm(np.array([500]), 1000)[None, None]
    truth = mne.time_frequency.tfr_array_morlet(alone, 100, [5], output="power") ** 0.5
    truth = truth[0, ..., 490:551:decim] - truth[0, 0, 0, 250]
    assert_close(response.times, np.arange(-10, 51, decim) / 100)
    assert_close(response.data, truth, 0.02)


def test_a_design_that_cannot_be_padded_is_still_fitted():
    fit = uf.fit_tfr(recording(500 + 90 * np.arange(60)), {"stim": "1"}, [5], **WINDOW)
    assert (
        abs(fit["stim/Intercept"].times[fit["stim/Intercept"].data.argmax()] - 0.2)
        < 0.02
    )


@pytest.mark.parametrize("interval", [1.2, 1.5])
def test_padding_adds_little_noise_at_a_fixed_interval(interval):
    table = pd.DataFrame({"onset": np.arange(3, 115, interval), "description": "stim"})
    raw = make_raw(
        table, data=np.random.default_rng(0).normal(size=(4, 6000)), sfreq=50
    )
    padded, apart = (
        uf.fit_tfr(raw, {"stim": "1"}, [6, 10], deconvolve=own)["stim/Intercept"].data
        for own in (True, False)
    )
    assert padded.std(axis=-1).mean() < 1.3 * apart.std(axis=-1).mean()


def test_it_warns_if_that_makes_up_an_effect():
    # After one condition a press comes at a fixed lag, just outside the window.
    pressed = np.random.default_rng(0).permutation(np.arange(200) % 2)
    shown = 500 + 401 * np.arange(200)  # at every phase of the rhythm
    presses = shown + np.where(pressed, 62, 200)
    table = pd.DataFrame(
        {"onset": np.r_[shown, presses] / 100, "c": np.r_[pressed, pressed]}
    )
    table["description"] = np.repeat(["stim", "press"], 200)
    raw = make_raw(table, data=rhythm(np.r_[shown, presses], 81_000)[None])
    model = {"stim": "1 + cat(c)", "press": "1 + cat(c)"}

    def null_effect(n_cycles):
        fit = uf.fit_tfr(raw, model, [5], n_cycles=n_cycles, **WINDOW)
        return np.abs(fit["stim/c[1]"].data).max() / fit["stim/Intercept"].data.max()

    with pytest.warns(OverlapWarning, match="wavelet spreads.*fewer n_cycles"):
        assert null_effect(7) > 0.2
    assert null_effect(2) < 0.05
