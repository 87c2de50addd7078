import mne
import numpy as np
import pandas as pd
import pytest
from mne.time_frequency import morlet, tfr_array_morlet
from numpy.testing import assert_allclose

import mne_unfold as uf
from mne_unfold.engine import _samples
from mne_unfold.simulation import Component, peak, simulate_raw, true_response
from tests.helpers import assert_close, dense_fit, lagged, make_events, make_raw


@pytest.mark.parametrize("decim", [1, 3])
@pytest.mark.parametrize(
    ("transform", "function"),
    [("amplitude", np.sqrt), ("power", np.abs), ("log", np.log10)],
)
def test_equals_a_dense_fit_to_mnes_transform(transform, function, decim, monkeypatch):
    monkeypatch.setattr(_samples, "CHUNK_SAMPLES", 400)
    events = make_events(a=100)
    raw, freqs = make_raw(events), [10.0, 20.0]
    power = tfr_array_morlet(
        raw.get_data()[None], 100, freqs, 4, output="power", decim=decim
    )[0]
    raw[0, 1000:1050] = np.nan
    raw.annotations.append(21, 0, "EDGE boundary")
    result = uf.fit_tfr(
        raw,
        {"a": "1 + x"},
        freqs,
        n_cycles=4,
        transform=transform,
        decim=decim,
        tmin=-0.06,
        tmax=0.3,
    )

    reach, usable = len(morlet(100, 10.0, 4)) // 2, np.ones(3000, dtype=bool)
    for start, stop in (0, 0), (1000, 1050), (2100, 2100), (3000, 3000):
        usable[max(start - reach, 0) : stop + reach] = False
    lags, n = np.arange(-6, 31, decim) // decim, power.shape[2]
    pad = int(0.3 * (2 * reach + 1) / decim)  # three standard deviations
    wide = np.arange(lags[0] - pad, lags[-1] + pad + 1)
    samples = np.round(events["onset"] * 100 / decim).astype(int)
    matrix = lagged(
        n, samples, events.assign(one=1)[["one", "x"]], wide, [2100 // decim]
    )
    coefs = dense_fit(
        np.column_stack([matrix, np.ones(n), np.arange(n) >= 2100 // decim]),
        function(power).reshape(4, n),
        usable[::decim],
    )
    assert_close(
        result["a/x"].data, coefs[len(wide) + pad : -2 - pad].T.reshape(2, 2, -1), 1e-5
    )
    assert isinstance(result["a/x"], mne.time_frequency.AverageTFR)
    assert_allclose(result["a/x"].times, lags * decim / 100)
    assert result["a/x"].info["sfreq"] == pytest.approx(100 / decim)


def test_recovers_an_induced_burst_under_overlap():
    rng = np.random.default_rng(0)
    events = pd.DataFrame(
        {"onset": np.cumsum(rng.uniform(0.4, 1.6, 400)), "description": "a"}
    )
    envelope = Component(peak(0.5, 0.4), 5e-6)
    raw = simulate_raw(events, {"a": envelope}, sfreq=100, ch_names=["Oz"])
    phase = 2 * np.pi * 10 * raw.times + np.cumsum(rng.normal(0, 0.02, raw.n_times))
    raw[:, :] = (5e-6 + raw.get_data()) * np.cos(phase) + rng.normal(
        0, 1e-6, raw.n_times
    )
    options = {"model": {"a": "1"}, "tmin": -0.5, "tmax": 1.5}
    truth = true_response(envelope, raw.info, tmin=-0.5, tmax=1.5).data[0]
    fit, average = (
        uf.fit_tfr(raw, freqs=[10, 30], n_cycles=[3, 9], deconvolve=flag, **options)[
            "a/Intercept"
        ].data[0]
        for flag in (True, False)
    )
    gain = np.abs(morlet(100, 10.0, 3)).sum() / 2
    assert_close(fit[0] / gain, truth, 0.1)
    assert np.abs(fit[1]).max() < 0.05 * fit[0].max()
    assert np.ptp(average[0] / gain - truth) > 0.3 * truth.max()
    assert (
        np.abs(uf.fit_raw(raw, **options)["a/Intercept"].data).max() < 0.3 * truth.max()
    )


def test_each_run_has_its_own_offset():
    runs = [make_raw(make_events(seed=seed), seed=seed) for seed in (0, 1)]
    options = {
        "model": {"a": "1"},
        "freqs": [20],
        "transform": "log",
        "tmax": 0.3,
        "decim": 2,
    }
    expected = uf.fit_tfr(runs, **options)["a/Intercept"].data
    runs[1].apply_function(lambda data: 100 * data)
    for recording in runs, mne.concatenate_raws([run.copy() for run in runs]):
        assert_close(uf.fit_tfr(recording, **options)["a/Intercept"].data, expected)


def test_a_signal_keeps_its_scale_when_decimated():
    times = np.arange(20_000) / 100
    signal = np.convolve(
        np.random.default_rng(0).normal(size=20_000), np.hanning(60) / 30, "same"
    )
    raw = make_raw(data=((2 + np.roll(signal, 20)) * np.cos(40 * np.pi * times))[None])
    model = {
        "s": uf.Signal(signal, tmin=0, tmax=0.4, basis=uf.KernelBasis(peak(0.2, 0.1)))
    }
    fine, coarse = (uf.fit_tfr(raw, model, [20], decim=n)["s"].data for n in (1, 2))
    assert_close(coarse, fine[..., ::2], 0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"freqs": [60]}, "below half the sampling rate, 50 Hz"),
        ({"freqs": [10], "n_cycles": [1, 2]}, "one for each of the 1"),
        ({"freqs": [10], "transform": "phase"}, "transform must be one of"),
        ({"freqs": [0.1]}, "30 s to the wavelet's length"),
    ],
)
def test_bad_input(raw, options, message):
    with pytest.raises(ValueError, match=message):
        uf.fit_tfr(raw, {"a": "1"}, **options)


@pytest.mark.parametrize(
    ("sfreq", "freq", "n_cycles"),
    [(100, 10, 5), (400, 10, 5), (250, 4.3, 2), (100, 43, 3), (250, 21, 1)],
)
def test_the_unit(sfreq, freq, n_cycles):
    times = np.arange(30 * sfreq) / sfreq
    events = pd.DataFrame({"onset": [10, 15], "description": "a"})
    wave = 5e-6 * np.sin(2 * np.pi * freq * times)
    raw = make_raw(events, data=wave[None], sfreq=sfreq)

    def level(**options):
        options |= {"n_cycles": n_cycles, "deconvolve": False, "tmax": 4}
        return uf.fit_tfr(raw, {"a": "1"}, freq, **options)["a/Intercept"].data.mean()

    assert level(scaling="signal") / 5e-6 == pytest.approx(1, 2e-3)
    assert level(scaling="signal", transform="power") / 25e-12 == pytest.approx(1, 4e-3)
    assert 10 ** level(scaling="signal", transform="log") / 25e-12 == pytest.approx(
        1, 4e-3
    )
    if n_cycles == 5:  # the documented size of the default
        assert level() / 5e-6 == pytest.approx(0.53 * (5 * sfreq / freq) ** 0.5, 0.01)
