"""fit_raw and fit_epochs: the kinds of data and model they take."""

import logging

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_unfold as uf
from mne_unfold._utils import _progress
from mne_unfold.engine import _samples
from tests.helpers import (
    assert_close,
    coefficients,
    dense_design,
    dense_fit,
    lagged,
    make_events,
    make_raw,
    summed_averages,
    unfiltered,
)

MODEL = {"a": "1 + x", "b": "1"}
COLUMNS = {"a": ["one", "x"], "b": ["one"]}
LAGS = np.arange(-20, 81)


def test_the_callers_objects_are_unchanged(raw):
    table = uf.event_table(raw)
    table.loc[:5, "x"] = np.nan
    raw.annotations.append(3, 1, "BAD")
    before = raw.copy(), table.copy()
    fit = uf.fit_raw(raw, MODEL, events=table, missing="mean", reject={"eeg": np.inf})
    (
        fit.residuals(raw),
        fit.single_trials(raw, "a"),
        fit.score(raw),
        fit.replicates(raw, 5),
    )
    assert_array_equal(raw.get_data(), before[0].get_data())
    assert raw.annotations == before[0].annotations
    pd.testing.assert_frame_equal(table, before[1])


@pytest.mark.parametrize("deconvolve", [True, False])
@summed_averages
def test_streaming_equals_loading(raw, tmp_path, monkeypatch, deconvolve):
    raw.annotations.append([4, 15], [1, 0], ["BAD", "EDGE boundary"])
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    expected = uf.fit_raw(raw, MODEL, deconvolve=deconvolve)
    monkeypatch.setattr(_samples, "CHUNK_SAMPLES", 257)
    lazy = mne.io.read_raw_fif(tmp_path / "a_raw.fif")
    fit = uf.fit_raw(lazy, MODEL, deconvolve=deconvolve)
    assert_close(coefficients(fit), coefficients(expected), 1e-12)
    assert_close(
        fit.residuals(lazy).get_data(), expected.residuals(raw).get_data(), 1e-12
    )
    assert_close(fit.score(lazy), expected.score(raw), 1e-10)
    assert not lazy.preload


def test_runs():
    runs = [
        make_raw(make_events(n, seed=n), n, seed=n, first_samp=n) for n in (1500, 2000)
    ]
    runs[1].annotations.append(runs[1].first_time + 3, 1, "BAD")
    joined = mne.concatenate_raws([run.copy() for run in runs])
    usable = ~np.isin(np.arange(3500), np.arange(1800, 1900))
    expected = dense_fit(
        dense_design(joined, COLUMNS, LAGS, [1500]), joined.get_data(), usable
    )
    runs[1].reorder_channels(["E1", "E0"]).info["bads"] = ["E1"]
    fit = uf.fit_raw(runs, MODEL)
    assert_close(coefficients(fit), expected)
    assert_close(coefficients(uf.fit_raw(joined, MODEL)), expected)
    tables = [uf.event_table(run) for run in runs]
    assert_close(coefficients(uf.fit_raw(runs, MODEL, events=tables)), expected)
    assert fit.info["bads"] == ["E1"] and runs[0].info["bads"] == []
    predicted = np.hstack([run.get_data() for run in fit.predict(runs)])
    assert_close(predicted, uf.fit_raw(joined, MODEL).predict(joined).get_data())
    with pytest.raises(ValueError, match="1 event table.* for 2 run"):
        uf.fit_raw(runs, MODEL, events=tables[0])
    with pytest.raises(ValueError, match="Run 1 is sampled at 50 Hz"):
        uf.fit_raw([runs[0], runs[1].copy().resample(50)], MODEL)
    with pytest.raises(ValueError, match="differ in the channels 'E0'"):
        uf.fit_raw([runs[0], runs[1].copy().pick("E1")], MODEL)


def test_meg_runs_at_different_head_positions():
    runs = [make_raw(make_events(), seed=seed, types="mag") for seed in range(2)]
    uf.fit_raw(runs, MODEL)
    runs[1].info["dev_head_t"] = mne.Transform(
        "meg", "head", np.eye(4) + 0.01 * np.eye(4, k=3)
    )
    with pytest.warns(RuntimeWarning, match="head position of run 1"):
        uf.fit_raw(runs, MODEL)


@pytest.mark.parametrize(
    ("types", "expected"),
    [
        (["eeg", "mag", "grad", "eog", "stim"], ["E0", "E1", "E2"]),
        (["hbo", "hbr", "misc"], ["E0", "E1"]),
        (["misc", "stim", "pupil", "gsr"], ["E0", "E2", "E3"]),
    ],
)
def test_default_picks(types, expected):
    scales = 10.0 ** -np.arange(0, 3 * len(types), 3)[:, None]
    raw = make_raw(make_events(), n_channels=len(types), types=types)
    raw.apply_function(lambda data: data * scales, picks="all", channel_wise=False)
    raw.info["bads"] = ["E0"]
    fit = uf.fit_raw(raw, MODEL, solver="cg")
    assert fit.info.ch_names == expected and fit["a/x"].info["bads"] == ["E0"]
    truth = dense_fit(dense_design(raw, COLUMNS, LAGS), raw.get_data(expected))
    for channel in range(len(expected)):
        assert_close(coefficients(fit)[:, channel], truth[:, channel])


def test_picks_keep_their_order(raw):
    fit = uf.fit_raw(raw, MODEL, picks=["E1", "E0"])
    assert fit.info.ch_names == ["E1", "E0"]
    assert_close(fit["a/x"].data[::-1], uf.fit_raw(raw, MODEL)["a/x"].data)
    with pytest.raises(ValueError, match="no channel.* 'e11'. Did you mean 'E1'"):
        uf.fit_raw(raw, MODEL, picks=["E0", "e11"])


def test_picks_of_all_kinds():
    raw = make_raw(make_events(), n_channels=4, types=["pupil", "eeg", "eog", "eeg"])
    raw.rename_channels({"E0": "pupil"})
    for picks, expected in (
        (None, ["E1", "E3"]),
        ("pupil", ["pupil"]),
        (["eog", "eeg", "mag"], ["E1", "E2", "E3"]),
        (np.array([3, 0]), ["E3", "pupil"]),
        (slice(2), ["pupil", "E1"]),
    ):
        assert uf.fit_raw(raw, {"a": "1"}, picks=picks).info.ch_names == expected


def test_names_tags_and_pooling():
    counts = {
        "visual/left": 30,
        "visual/right": 20,
        "sound": 25,
        "sound/loud": 15,
        "7": 10,
    }
    raw = make_raw(make_events(**counts))
    model = {
        "visual": "1",
        "sound": "1",
        7: "1",
        "both": uf.Event(types=["left", "loud"]),
    }
    found = uf.make_design(raw, model).summary()["events_found"]
    assert found.to_dict() == {"visual": 50, "sound": 25, "7": 10, "both": 45}


def test_a_ready_design(raw):
    design = uf.make_design(raw, MODEL, tmin=0, tmax=0.3)
    for flag in True, False:
        expected = uf.fit_raw(raw, MODEL, tmin=0, tmax=0.3, deconvolve=flag)
        assert_close(
            coefficients(uf.fit_raw(raw, design, deconvolve=flag)),
            coefficients(expected),
        )
    raw.annotations.append(5, 2, "BAD")
    expected = uf.fit_raw(raw, MODEL, tmin=0, tmax=0.3)
    assert_close(coefficients(uf.fit_raw(raw, design)), coefficients(expected))
    raw.annotations.append(9, 0, "boundary")
    with pytest.raises(ValueError, match="a break at 9 s"):
        uf.fit_raw(raw, design)
    with pytest.raises(ValueError, match="'tmax' beside a ready Design"):
        uf.fit_raw(raw, design, tmax=0.5)
    with pytest.raises(ValueError, match="2001 samples.* over 3000"):
        uf.fit_raw(raw.copy().crop(0, 20), design)


def test_nan_counts_in_good_picked_channels_only(raw):
    clean = coefficients(uf.fit_raw(raw, MODEL))
    raw[1, 500:600] = np.nan
    design = uf.make_design(raw, MODEL)
    in_window = dense_design(raw, {"a": ["one"]}, LAGS).any(axis=1)
    assert design.summary().loc["a", "lost_nan"] == in_window[500:600].sum() / 100
    assert_close(coefficients(uf.fit_raw(raw, design, picks="E0")), clean[:, :1])
    raw.info["bads"] = ["E1"]
    with pytest.warns(RuntimeWarning, match="'E1' hold NaN"):
        fit = uf.fit_raw(raw, MODEL)
    assert_close(coefficients(fit)[:, 0], clean[:, 0])
    assert np.isnan(coefficients(fit)[:, 1]).all()
    assert np.isfinite(fit.replicates(raw, 5)["a/x"][0].data[0]).all()


def test_signal_from_a_channel(raw):
    signal, lags = raw.get_data("E1")[0], np.arange(0, 31)
    fit = uf.fit_raw(raw, {"envelope": uf.Signal("E1", tmin=0, tmax=0.3)})
    assert list(fit) == ["envelope"] and fit.info.ch_names == ["E0"]
    matrix = lagged(3000, np.arange(3000), signal, lags)
    assert_close(coefficients(fit), dense_fit(matrix, raw.get_data("E0")))
    other = make_raw(n_times=500, seed=1)
    expected = np.convolve(other.get_data("E1")[0], fit["envelope"].data[0])[:500]
    assert_close(
        fit.predict(other, events=uf.event_table(other)).get_data()[0], expected
    )


def test_signal_with_gaps(raw):
    signal = np.random.default_rng(3).normal(size=3000)
    matrix = lagged(3000, np.arange(3000), signal, np.arange(-5, 11))
    signal[1000:1010] = np.nan
    model = {"s": uf.Signal(signal, tmin=-0.05, tmax=0.1)}
    with pytest.raises(ValueError, match="NaN or infinite in 10 of 3000"):
        uf.fit_raw(raw, model)
    usable = ~np.isin(np.arange(3000), np.arange(995, 1020))
    fit = uf.fit_raw(raw, model, missing="drop")
    assert_close(coefficients(fit), dense_fit(matrix, raw.get_data(), usable))
    assert np.isnan(signal).sum() == 10


def test_a_custom_solver(raw):
    fit = uf.fit_raw(
        raw, MODEL, solver=lambda X, y: np.linalg.lstsq(X.toarray(), y)[0].T
    )
    assert_close(coefficients(fit), coefficients(uf.fit_raw(raw, MODEL)))
    with pytest.raises(ValueError, match=r"must return \(2, 303\)"):
        uf.fit_raw(raw, MODEL, solver=lambda X, y: np.zeros((303, 2)))


def test_pinv_gives_the_shortest_solution(raw):
    table = uf.event_table(raw).assign(twice=lambda t: 2 * t["x"])
    uf.set_event_table(raw, table)
    fit = uf.fit_raw(raw, {"a": "1 + x + twice"}, solver="pinv")
    matrix = dense_design(raw, {"a": ["one", "x", "twice"]}, LAGS)
    assert_close(coefficients(fit), dense_fit(matrix, raw.get_data()))
    assert fit.solver_info["rank"] == 202


@unfiltered
def test_ica_sources(shared):
    raw = uf.read_raw_eeglab(shared / "data" / "test_raw.set", preload=True)
    with mne.use_log_level("error"):
        ica = mne.preprocessing.read_ica_eeglab(shared / "data" / "test_raw.set")
    ica.exclude = [1]
    model = {"square": "1 + cat(position)", "rt": "1"}
    sources, channels = uf.fit_raw(ica.get_sources(raw), model), uf.fit_raw(raw, model)
    assert sources.info["nchan"] == ica.n_components_ and sources.info["bads"] == [
        "ICA001"
    ]
    key = "square/position[2]"
    assert_close(sources[key].data, ica.get_sources(channels[key]).data, 1e-6)
    cleaned = ica.apply(channels[key])
    assert isinstance(cleaned, uf.RegressionEvoked)
    assert_close(cleaned.data, uf.fit_raw(ica.apply(raw.copy()), model)[key].data, 1e-6)
    assert ica.plot_sources(channels[key], show=False).axes


@unfiltered
def test_pupil_and_binocular_events(eyelink):
    with pytest.warns(RuntimeWarning, match="once per eye"):
        uf.make_design(eyelink, {"saccade": "1"})
    table = uf.event_table(eyelink)
    left = table[[not names or "xpos_left" in names for names in table["ch_names"]]]
    fit = uf.fit_raw(
        eyelink, {"saccade": "1"}, events=left, picks="pupil", tmin=0, tmax=0.2
    )
    assert fit.info.ch_names == ["pupil_left", "pupil_right"]
    samples = np.round(left.query("description == 'saccade'")["onset"] * 500).astype(
        int
    )
    matrix = lagged(eyelink.n_times, samples, np.ones(len(samples)), np.arange(101))
    data = eyelink.get_data("pupil", reject_by_annotation="NaN")
    assert_close(
        coefficients(fit), dense_fit(matrix, data, np.isfinite(data).all(axis=0))
    )


def test_fit_epochs(raw):
    events, event_id = mne.events_from_annotations(raw)
    epochs = mne.Epochs(
        raw,
        events,
        event_id,
        -0.2,
        0.3,
        None,
        metadata=uf.event_table(raw),
        preload=True,
    )
    pooled = uf.fit_epochs(epochs, "0 + description")
    assert list(pooled) == ["epochs/description[a]", "epochs/description[b]"]
    assert_close(pooled["epochs/description[b]"].data, epochs["b"].average().data)
    cropped = uf.fit_epochs(epochs, {"a": "1", "b": uf.Event(tmin=0.1, tmax=0.2)})
    assert_close(cropped["b/Intercept"].data, epochs["b"].average().crop(0.1, 0.2).data)
    coarse = epochs.copy().decimate(3, offset=1, verbose="error")
    assert_allclose(uf.fit_epochs(coarse, "1")["epochs/Intercept"].times, coarse.times)
    with pytest.raises(ValueError, match="leaves the epochs"):
        uf.fit_epochs(epochs, {"a": uf.Event(tmax=1)})
    with pytest.raises(ValueError, match="laid over epochs"):
        pooled.predict(raw)
    with pytest.raises(TypeError, match="cannot predict or score"):
        pooled.score(epochs)
    renamed = epochs.copy()
    renamed.metadata = epochs.metadata.assign(description=epochs.metadata["side"])
    with pytest.warns(RuntimeWarning, match="metadata_description"):
        assert len(uf.fit_epochs(renamed, "metadata_description")) == 2
    with pytest.raises(TypeError, match="use fit_epochs"):
        uf.fit_raw(epochs, MODEL)
    with pytest.raises(TypeError, match="use fit_raw"):
        uf.fit_epochs(raw, "1")
    epochs.get_data(copy=False)[0, 0, 5] = np.nan
    with pytest.warns(RuntimeWarning, match="Left out 1 epoch"):
        fit = uf.fit_epochs(epochs, "1")
    assert_close(fit["epochs/Intercept"].data, epochs[1:].average().data)


def test_progress_follows_the_log_level(raw, capsys, monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 0)
    uf.fit_raw(raw, MODEL, verbose=logging.INFO)
    assert "Reading" in capsys.readouterr().err
    uf.fit_raw(raw, MODEL, verbose=False)
    assert not capsys.readouterr().err
