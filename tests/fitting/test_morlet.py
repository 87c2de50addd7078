"""The quick ways to a time-frequency fit give what the plain ones give."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from mne.time_frequency import tfr_array_morlet

import mne_unfold as uf
from mne_unfold.engine import EventBlock, SignalBlock, _samples
from tests.helpers import assert_close, make_events, make_raw


def coefficients(raw, model, **options):
    fit = uf.fit_tfr(raw, model, [15, 30], n_cycles=3, verbose="error", **options)
    return np.array([item.data for item in fit.values()])


@pytest.mark.parametrize("transform", ["amplitude", "log"])
@pytest.mark.parametrize(("offset", "ramp"), [(0, 0), (3e3, 0), (1e6, 0), (0, 5e3)])
def test_the_transform_equals_mnes_under_an_offset(transform, offset, ramp):
    raw = make_raw(make_events(a=20))
    raw.apply_function(lambda y: y + offset + np.linspace(0, ramp, len(y)))
    options = {"tmin": 0, "tmax": 0.2, "n_cycles": 5, "deconvolve": False}
    table = uf.event_table(raw).query("description == 'a' and 2 < onset < 28")
    fit = uf.fit_tfr(
        raw, {"a": "1"}, [8, 30], transform=transform, events=table, **options
    )
    power = tfr_array_morlet(raw.get_data()[None], 100, [8, 30], 5, output="power")[0]
    whole = np.sqrt(power) if transform == "amplitude" else np.log10(power)
    windows = np.round(100 * table["onset"].to_numpy()).astype(int)[:, None] + range(21)
    assert_close(fit["a/Intercept"].data, whole[..., windows].mean(axis=2), 1e-6)


@pytest.mark.parametrize("deconvolve", [True, False])
@pytest.mark.parametrize("transform", ["amplitude", "power", "log"])
@pytest.mark.parametrize("artifact", [1e4, 1e30, np.inf, np.nan])
def test_nothing_under_a_mask_changes_a_digit(artifact, transform, deconvolve):
    raw = make_raw(make_events()).apply_function(lambda y: y + 5)
    raw.annotations.append([0, 7], [0.5, 0.5], "BAD")
    options = {"transform": transform, "deconvolve": deconvolve, "decim": 2}
    expected = coefficients(raw, {"a": "x"}, **options)
    raw[:, :50] = raw[:, 700:750] = artifact
    np.testing.assert_array_equal(coefficients(raw, {"a": "x"}, **options), expected)


def test_a_bad_channels_nan_between_the_windows_is_not_taken_for_zero():
    events = make_events(a=30).query("description == 'a' and onset > 10")
    raw = make_raw(events).apply_function(lambda y: y + 500)
    raw.info["bads"] = [raw.ch_names[1]]
    raw[1, 200:300] = np.nan
    with pytest.warns(uf.exceptions.ChannelWarning, match="hold NaN"):
        fit = uf.fit_tfr(raw, {"a": "1"}, [20], n_cycles=3, tmin=0, tmax=0.2)
    assert np.isfinite(fit["a/Intercept"].data[0]).all()
    assert np.isnan(fit["a/Intercept"].data[1]).all()


@pytest.mark.parametrize("drift", ["constant", 3])
@pytest.mark.parametrize("chunk", [700, 2**16])
def test_dense_events_sum_to_the_same_by_fft(drift, chunk, monkeypatch):
    monkeypatch.setattr(_samples, "CHUNK_SAMPLES", chunk)
    rng = np.random.default_rng(0)
    # So many that some share a sample.
    events = pd.DataFrame({"onset": np.sort(rng.uniform(0, 29.9, 1500))})
    events = events.assign(description="a", x=rng.normal(size=1500))
    raw = make_raw(events, n_channels=3)
    raw.annotations.append([7, 14], [0.5, 0], ["BAD", "boundary"])
    options = {"tmin": -0.1, "tmax": 0.4, "decim": 2, "drift": drift}
    kinds, choose = set(), EventBlock.for_many_channels

    def noting(*arguments):
        kinds.add(type(block := choose(*arguments)))
        return block

    monkeypatch.setattr(EventBlock, "for_many_channels", noting)
    by_fft = coefficients(raw, {"a": "x"}, **options)
    assert SignalBlock in kinds
    monkeypatch.setattr(EventBlock, "for_many_channels", lambda self, *ends: self)
    assert_close(by_fft, coefficients(raw, {"a": "x"}, **options), 1e-10)


@pytest.mark.slow
def test_a_fit_loads_neither_a_compiler_nor_plots():
    script = (
        "import sys, mne_unfold as uf;"
        "raw, _ = uf.simulation.simulate_face_house(50, rng=0);"
        "uf.fit_tfr(raw, {'stimulus': '1'}, [20], decim=5);"
        "assert not {'numba', 'matplotlib.figure'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_band_under_line_noise_keeps_its_digits():
    events = make_events(a=60).query("description == 'a' and 2 < onset < 28")
    raw = make_raw(events)
    raw.apply_function(lambda y: y + 1000 * np.sin(0.6 * np.pi * np.arange(len(y))))
    fit = uf.fit_tfr(raw, {"a": "x"}, [30], tmin=0, tmax=0.2, deconvolve=False)
    power = tfr_array_morlet(raw.get_data()[None], 100, [30], output="power")[0]
    windows = np.round(100 * events["onset"].to_numpy()).astype(int)[:, None] + range(
        21
    )
    weights = np.linalg.pinv(events.assign(one=1)[["one", "x"]].to_numpy(float))[1]
    assert_close(fit["a/x"].data, weights @ np.sqrt(power)[..., windows], 1e-6)
