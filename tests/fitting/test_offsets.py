"""The warning of an offset: where it fires, what it says, and where it is quiet."""

import re

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw
from tests.helpers import make_events, make_raw

TUTORIAL = {"square": "1 + cat(position)", "rt": "1"}


@pytest.fixture
def muse(shared):
    """Six unfiltered runs of an oddball task."""
    runs = []
    for path in sorted((shared / "data" / "muse_oddball").glob("*.csv")):
        table = pd.read_csv(path)
        info = mne.create_info(list(table)[1:5], 256.0, "eeg")
        marks = table["Marker"][table["Marker"] > 0]
        events = {"onset": marks.index / 256, "description": "picture", "kind": marks}
        raw = mne.io.RawArray(1e-6 * table[info.ch_names].to_numpy().T, info)
        runs.append(uf.set_event_table(raw, pd.DataFrame(events)))
    return runs


def test_the_muse_runs(muse):
    model = {"picture": "cat(kind)"}
    with pytest.warns(RuntimeWarning, match="offset in .*'AF7'.*drift='auto'"):
        plain = uf.fit_raw(muse, model)["picture/Intercept"]
    drifting = uf.fit_raw(muse, model, drift="auto")["picture/Intercept"]
    filtered = [uf.filter_raw(run, 0.5, None) for run in muse]
    usual = uf.fit_raw(filtered, model)["picture/Intercept"]
    spans = [np.ptp(item.get_data("TP10")) for item in (plain, drifting, usual)]
    assert spans[0] > 3 * spans[1] and spans[1] == pytest.approx(spans[2], rel=0.3)


def test_the_pupil(eyelink):
    options = {"events": uf.add_gaze_covariates(eyelink, eye="left"), "picks": "pupil"}
    with pytest.warns(RuntimeWarning, match="offset in 'pupil_.* AU"):
        uf.fit_raw(eyelink, {"fixation": "1"}, **options)
    uf.fit_raw(eyelink, {"fixation": "1"}, **options, drift="constant")


@pytest.mark.parametrize("solver", ["auto", uf.Ridge(1e-4)], ids=str)
def test_it_names_the_channel_and_the_size(tutorial, solver):
    raw = uf.filter_raw(tutorial.pick(range(4)), 0.1, None)
    clean = uf.fit_raw(raw, TUTORIAL, solver=solver)
    raw.apply_function(lambda data: data + 1e-3, picks=[2])
    with pytest.warns(RuntimeWarning, match=f"offset in '{raw.ch_names[2]}'. ") as said:
        shifted = uf.fit_raw(raw, TUTORIAL, solver=solver)
    offset, shift = re.findall(r"([\d,]+) µV", str(said[0].message).replace(",", ""))
    moved = [
        np.abs(shifted.effects(name)[name].data - clean.effects(name)[name].data).max()
        for name in TUTORIAL
    ]
    assert offset == "1000" and int(shift) == pytest.approx(1e6 * max(moved), rel=0.1)
    raw.info["bads"] = [raw.ch_names[2]]
    uf.fit_raw(raw, TUTORIAL, solver=solver)


def test_offsets_that_cancel_between_runs_and_in_cross_validation():
    runs = [make_raw(make_events(seed=n, a=n), seed=n) for n in (120, 30)]
    for run, level in zip(runs, (5, -5), strict=True):
        run.apply_function(lambda data, level=level: data + level)
    runs[1][0, 100:110] = np.nan
    for function in uf.fit_raw, uf.cross_validate:
        with pytest.warns(RuntimeWarning, match="offset in 'E.', 'E.'"):
            function(runs, {"a": "1"})
    uf.fit_raw(runs, {"a": "1"}, tmax=0.1, deconvolve=False)


@pytest.mark.parametrize("kind", ["settling", "ramp", "walk", "stretches", "spikes"])
def test_what_a_dc_amplifier_records(tutorial, kind):
    raw, rng = (
        uf.filter_raw(tutorial.pick(range(4)), 0.1, None),
        np.random.default_rng(0),
    )
    times = raw.times
    added = {
        "settling": 2e-3 * np.exp(-times / 50),
        "ramp": np.linspace(-3e-4, 7e-4, len(times)),
        "walk": 3e-4 + np.cumsum(rng.normal(0, 1e-6, len(times))),
        "stretches": rng.normal(0, 1e-3, 24)[times.astype(int) // 10],
        "spikes": 5e-5 + 5e-3 * (rng.random(len(times)) < 1e-3),
    }
    if kind == "stretches":
        raw.annotations.append(np.arange(10, 238, 10), 0, "boundary")
    raw.apply_function(lambda data: data + added[kind])
    with pytest.warns(RuntimeWarning, match="The data have an offset"):
        uf.fit_raw(raw, TUTORIAL)


def test_a_high_passed_pupil_is_quiet(eyelink):
    events = uf.add_gaze_covariates(eyelink, eye="left")
    mne.preprocessing.eyetracking.interpolate_blinks(eyelink)
    uf.filter_raw(eyelink, 0.1, None, picks="pupil")
    uf.fit_raw(eyelink, {"fixation": "1"}, events=events, picks="pupil")


@pytest.mark.parametrize("l_freq", [0.05, 0.1, 1])
def test_high_passed_data_are_quiet(tutorial, l_freq):
    raw = tutorial.apply_function(lambda data: data + 1e-2)
    uf.fit_raw(uf.filter_raw(raw, l_freq, None), TUTORIAL)


@pytest.mark.parametrize("noise", [0, 1e-6])
@pytest.mark.parametrize("gap", [(0.1, 0.4), (1, 2)])
def test_a_level_that_the_responses_explain_is_quiet(noise, gap):
    onsets = 1 + np.cumsum(np.random.default_rng(0).uniform(*gap, 300))
    events = pd.DataFrame({"onset": onsets, "description": "a"})
    raw = simulate_raw(
        events, {"a": Component(peak(0.4, 0.4), 2e-5)}, noise=noise, random_state=0
    )
    assert (raw.get_data().mean(axis=1) > 0.7 * raw.get_data().std(axis=1)).all()
    uf.fit_raw(raw, {"a": "1"})


def test_a_level_that_a_signal_explains_is_quiet():
    signal = np.random.default_rng(1).normal(10, 1, 3000)
    raw = make_raw(data=make_raw().get_data() + signal)
    raw.annotations.append(0, 0.1, "BAD")  # the signal did not begin with the recording
    uf.fit_raw(raw, {"s": uf.Signal(signal)}, tmin=0, tmax=0.1)


@pytest.mark.parametrize("n_breaks", [0, 5, 40])
def test_slow_noise_without_a_mean_is_quiet(n_breaks):
    noise = np.random.default_rng(0).normal(size=(100, 12_000))
    raw = make_raw(make_events(12_000), data=lfilter([1], [1, -0.99], noise))
    raw.annotations.append(np.linspace(3, 117, n_breaks), 0, "EDGE boundary")
    uf.fit_raw(raw, {"a": "1", "b": "1"}, tmax=0.3)
