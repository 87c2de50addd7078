"""The simulations of Ehinger and Dimigen (2019)."""

import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from mne_unfold.simulation import (
    Component,
    peak,
    simulate_face_house,
    simulate_raw,
    true_response,
)
from tests.helpers import assert_close, leaking, uncentred

TIMES = np.arange(200) / 500
SPECTRUM = np.exp(2j * np.pi * np.random.default_rng(0).random(101)) / np.sqrt(
    np.arange(1, 102)
)
SHAPES = {
    "boxcar": 1.0 * ((TIMES > 0.05) & (TIMES < 0.35)),
    "impulse": 1.0 * (np.arange(200) == 50),
    "erp": peak(0.05, 0.03)(TIMES)
    - 2 * peak(0.1, 0.04)(TIMES)
    + peak(0.25, 0.1)(TIMES),
    "pink": np.fft.irfft(SPECTRUM),
}


@pytest.mark.parametrize("name", SHAPES)
def test_figure_10(name):
    onsets = np.cumsum(np.random.default_rng(1).normal(0.25, 0.05, 18))
    events = pd.DataFrame({"onset": onsets, "description": "a"})
    raw = simulate_raw(
        events, {"a": Component(SHAPES[name])}, sfreq=500, duration=5, ch_names=["Cz"]
    )
    fit, average = (
        uf.fit_raw(raw, {"a": "1"}, tmin=0, tmax=TIMES[-1], deconvolve=flag)[
            "a/Intercept"
        ].data[0]
        for flag in (True, False)
    )
    assert_close(fit, 1e-6 * SHAPES[name], 1e-11)
    assert np.abs(average - fit).max() > 0.03 * np.abs(fit).max()


def test_figure_1():
    raw, truth = simulate_face_house(noise=0, random_state=0)
    true = truth["house"].data - truth["face"].data
    times = truth["face"].times

    def spurious(formula, **options):
        fit = uf.fit_raw(
            raw, {"stimulus": formula, "button": "1"}, tmin=-0.5, tmax=1, **options
        )
        error = np.abs(fit["stimulus/stim_type[house]"].data - true).max(axis=0) * 1e6
        return error[np.abs(times - 0.1) < 0.03].max(), error[times > 0.25].max()

    p1, late = spurious("1 + cat(stim_type)", deconvolve=False)
    assert p1 > 1 and late > 2
    p1, late = spurious("1 + cat(stim_type)")
    assert p1 > 1 and late < 0.3
    p1, late = spurious("1 + cat(stim_type) + spl(luminance, 5)")
    assert p1 < 0.05 and late < 0.05
    assert np.abs(true).max() > 2.9e-6


@pytest.mark.parametrize("seed", range(3))
@uncentred
@leaking
def test_figure_7(seed):
    rng = np.random.default_rng(seed)
    x, unrelated = rng.multivariate_normal([0, 0], [[1, 0.85], [0.85, 1]], 38).T
    onsets = np.cumsum(rng.uniform(0.2, 0.6, 38))
    events = pd.DataFrame({"onset": onsets, "description": "a", "x": x, "z": unrelated})
    parts = [
        Component(peak(0.2, 0.1), 1.0),
        Component(peak(0.4, 0.1), lambda rows: rows["x"]),
    ]
    raw = simulate_raw(
        events,
        {"a": parts},
        sfreq=100,
        ch_names=["Cz"],
        noise=1,
        noise_kind="white",
        random_state=rng,
    )
    truth = [true_response(part, raw.info, {"x": 1}).data for part in parts]
    truth = np.array([*truth, 0 * truth[0]])
    least_squares, ridge = (
        np.mean(
            (
                np.array(
                    [
                        e.data
                        for e in uf.fit_raw(raw, {"a": "1 + x + z"}, solver=s).values()
                    ]
                )
                - truth
            )
            ** 2
        )
        for s in ("auto", uf.Ridge())
    )
    assert ridge < 0.6 * least_squares
