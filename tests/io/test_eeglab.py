import shutil
import subprocess

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymatreader import read_mat
from scipy.io import loadmat, savemat

import mne_unfold as uf
from tests.helpers import assert_close, coefficients, make_events, make_raw, unfiltered

EMPTY = np.zeros((0, 0))


def structs(fields):
    """Return a struct array, from a dict of its fields."""
    n_items = len(next(iter(fields.values())))
    array = np.empty((1, n_items), [(name, object) for name in fields])
    for name, values in fields.items():
        for index, value in enumerate(values):
            array[name][0, index] = value
    return array


def write_set(path, events, data=None, **fields):
    """Write a dataset as EEGLAB does, from a dict of event fields."""
    data = np.zeros((2, 500), np.float32) if data is None else data
    array = structs(events)
    header = {
        "srate": 100.0,
        "nbchan": 2.0,
        "pnts": fields.get("pnts") or float(data.shape[1]),
        "trials": 1.0,
        "xmin": 0.0,
    }
    savemat(
        path,
        {"EEG": {**header, "data": data, "chanlocs": EMPTY, "event": array, **fields}},
    )
    return path


@pytest.mark.slow
@pytest.mark.parametrize("preload", [False, True])
@pytest.mark.parametrize(
    "name",
    [
        "eeglab_data",
        "test_raw",
        "test_raw_h5",
        "test_raw_2021",
        "test_raw_event_duration",
        "test_raw_chanloc",
    ],
)
def test_real_files(shared, name, preload):
    path = shared / "data" / f"{name}.set"
    raw, theirs = (
        uf.read_raw_eeglab(path, preload=preload),
        mne.io.read_raw_eeglab(path, verbose="error"),
    )
    assert_array_equal(raw.get_data(), theirs.get_data())
    assert_array_equal(raw.annotations.onset, theirs.annotations.onset)
    assert_array_equal(raw.annotations.duration, theirs.annotations.duration)
    table, saved = uf.event_table(raw), read_mat(path)
    events = saved.get("EEG", saved)["event"]
    assert table["description"].tolist() == events["type"]
    for field in events.keys() - {"type", "latency", "duration"}:
        expected = pd.Series([np.nan if np.size(v) == 0 else v for v in events[field]])
        assert pd.api.types.is_numeric_dtype(table[field]) == (field != "code")
        pd.testing.assert_series_equal(
            table[field], expected, check_dtype=False, check_names=False
        )


def test_fields_stay_on_their_event_when_some_are_dropped(tmp_path):
    events = {
        "type": [-99.0, 1.0, 2.0, 1.0, 2.0, 2.0, 1.0],
        "latency": [0.5, np.nan, 301.0, 101.0, 101.0, np.nan, 9000.0],
        "duration": [40.0, 0.0, 0.0, 50.0, EMPTY, 0.0, 0.0],
        "size": [EMPTY, 1.0, 2.5, 3.0, np.nan, 5.0, 6.0],
        "description": ["", "a", "b", "c", "d", "e", "f"],
        "xy": [EMPTY, EMPTY, np.array([1.0, 2.5]), EMPTY, EMPTY, EMPTY, EMPTY],
    }
    with pytest.warns(RuntimeWarning, match="Dropped") as caught:
        table = uf.event_table(
            uf.read_raw_eeglab(write_set(tmp_path / "a.set", events))
        )
    assert [str(item.message)[:9] for item in caught] == ["Dropped 2", "Dropped 1"]
    assert table.drop(columns="duration").astype(object).fillna(
        "-"
    ).to_numpy().tolist() == [
        [0, "boundary", "-", "-", "-"],
        [1, "2", "-", "d", "-"],
        [1, "1", 3, "c", "-"],
        [3, "2", 2.5, "b", "[1 2.5]"],
    ]


def test_an_empty_latency(tmp_path):
    path = write_set(tmp_path / "a.set", {"type": ["a", "b"], "latency": [5.0, EMPTY]})
    with pytest.raises(ValueError, match="1 event.* empty latency"):
        uf.read_raw_eeglab(path)


def test_round_trip_of_eye_tracking(eyelink, tmp_path):
    uf.export_raw_eeglab(tmp_path / "a.set", eyelink)
    back = uf.read_raw_eeglab(tmp_path / "a.set")
    pd.testing.assert_frame_equal(
        *(uf.add_gaze_covariates(r) for r in (back, eyelink)), atol=1e-2
    )


@pytest.mark.parametrize("n_events", [0, 1, 2])
def test_few_events(tmp_path, n_events):
    events = {
        "type": ["go"] * n_events,
        "latency": [11.0] * n_events,
        "x": [4.0] * n_events,
    }
    table = uf.event_table(uf.read_raw_eeglab(write_set(tmp_path / "a.set", events)))
    assert table.to_numpy().tolist() == [[0.1, 0, "go", 4]] * n_events


def test_missing_short_and_foreign_files(shared, tmp_path):
    path = shutil.copy(shared / "data" / "eeglab_data.set", tmp_path)
    with pytest.raises(FileNotFoundError, match=r"\.fdt file .* is missing"):
        uf.read_raw_eeglab(path)
    (tmp_path / "eeglab_data.fdt").write_bytes(bytes(1000))
    for preload in False, True:
        with pytest.raises(ValueError, match="too short.* 1,000 bytes.* 3,904,512"):
            uf.read_raw_eeglab(path, preload=preload)
    (tmp_path / "text.set").write_text("not MATLAB")
    with pytest.raises(ValueError, match="cannot be read as a MATLAB file"):
        uf.read_raw_eeglab(tmp_path / "text.set")


def test_epochs_take_the_event_at_time_zero(tmp_path):
    data = np.random.default_rng(0).normal(size=(2, 50, 3)).astype(np.float32)
    events = {
        "type": ["rt", "square", "rt", "square", "square", "rt"],
        "latency": [3.0, 11.0, 41.0, 61.0, 111.0, 131.0],
        "position": [EMPTY, 1.0, EMPTY, 2.0, 2.0, EMPTY],
        "epoch": [1.0, 1.0, 1.0, 2.0, 3.0, 3.0],
    }
    path = write_set(tmp_path / "e.set", events, data, trials=3.0, xmin=-0.1, xmax=0.39)
    epochs = uf.read_epochs_eeglab(path)
    assert list(epochs.event_id) == ["square"]
    assert_allclose(
        epochs.metadata[["position", "rt_latency"]], [[1, -0.08], [2, np.nan], [2, 0.2]]
    )
    fit = uf.fit_epochs(epochs, "cat(position)")
    assert_close(
        fit["square/position[2]"].data,
        1e-6 * (data[..., 1:].mean(2) - data[..., 0]),
        1e-6,
    )
    with pytest.raises(ValueError, match="3 epochs.* read_epochs_eeglab"):
        uf.read_raw_eeglab(path)


@unfiltered
def test_round_trip_of_a_cropped_recording(tutorial, tmp_path):
    table = uf.event_table(tutorial).assign(
        word=lambda t: np.where(t.index % 2, "Größe", "左 =1")
    )
    raw = uf.set_event_table(tutorial, table).crop(10, 200)
    raw.annotations.append(
        [20, 50.1], [3, 0], ["BAD_blink", "boundary"], [("FPz", "EOG1"), ()]
    )
    raw.set_channel_types({"EOG1": "eog"}).rename_channels({"Cz": "Ç中"}).info[
        "bads"
    ] = ["T7"]
    uf.export_raw_eeglab(tmp_path / "a.set", raw)
    with pytest.warns(RuntimeWarning, match="contains 'boundary' events"):
        back = uf.read_raw_eeglab(tmp_path / "a.set")
    pd.testing.assert_frame_equal(uf.event_table(back), uf.event_table(raw), atol=1e-6)
    (bad,) = back.annotations[back.annotations.description == "BAD_blink"]
    assert (bad["onset"], bad["duration"], bad["ch_names"]) == (10, 3, ("FPz", "EOG1"))
    assert (back.ch_names, back.info["bads"]) == (raw.ch_names, ["T7"])
    assert back.get_channel_types() == raw.get_channel_types()
    assert_allclose(
        *([ch["loc"][:3] for ch in r.info["chs"]] for r in (back, raw)), atol=1e-9
    )
    model = {"square": "cat(position) + word", "rt": "1"}
    assert_close(*(coefficients(uf.fit_raw(r, model)) for r in (back, raw)), 1e-6)


def test_breaks_and_names_that_matlab_lacks(tmp_path):
    events = make_events().rename(
        columns={"x": "word length", "y": "größe", "side": "type"}
    )
    raw = mne.concatenate_raws([make_raw(events), make_raw(events)])
    with pytest.warns(RuntimeWarning, match="'word_length', 'grosse', 'type_2'"):
        uf.export_raw_eeglab(tmp_path / "a.set", raw)
    saved = pd.DataFrame(loadmat(tmp_path / "a.set", simplify_cells=True)["event"])
    assert saved.query("type == 'boundary'")["latency"].tolist() == [3000.5]
    back, model = (
        uf.read_raw_eeglab(tmp_path / "a.set"),
        {"a": "`word length` + größe + type"},
    )
    assert_close(*(coefficients(uf.fit_raw(r, model)) for r in (back, raw)), 1e-6)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs GNU Octave")
@unfiltered
def test_octave_loads_what_is_written(tutorial, tmp_path):
    fit = uf.fit_raw(tutorial, {"square": "cat(position)", "rt": "1"})
    uf.export_raw_eeglab(tmp_path / "raw.set", tutorial)
    for name, fmt in (
        ("fit.set", "eeglab"),
        ("uf.mat", "unfold"),
        ("ft.mat", "fieldtrip"),
    ):
        uf.export_fit(tmp_path / name, fit, fmt)
    script = """
        R = load('-mat', 'raw.set'); E = load('-mat', 'fit.set');
        load uf.mat; load ft.mat; F = square_position_2_;
        assert(size(R.data), [R.nbchan R.pnts]); assert(isempty(R.event(3).position));
        assert(size(E.data), [E.nbchan E.pnts E.trials]);
        assert(isa(E.event(2).latency, 'double'));
        assert(E.times(E.event(2).latency - E.pnts), 0);
        printf('%s ', R.event(3).type, R.chanlocs(2).labels, E.epoch(2).eventtype);
        printf('%s ', ufresult.param(2).name, ufresult.param(3).event{1}, F.label{3});
        printf('%.4f ', E.data(3, 50, 2), ufresult.beta(3, 50, 2), F.avg(3, 50));
    """
    result = subprocess.run(
        ["octave-cli", "--no-init-file", "--eval", script],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    value = f"{1e6 * fit['square/position[2]'].data[2, 49]:.4f}"
    assert result.stdout.split() == [
        "rt",
        "EOG1",
        "square/position[2]",
        "position_2",
        "rt",
        "F3",
        *[value] * 3,
    ], result.stderr


def exported(raw, tmp_path, field):
    uf.export_raw_eeglab(tmp_path / "out.set", raw, overwrite=True)
    saved = loadmat(tmp_path / "out.set", simplify_cells=True)[field]
    return pd.DataFrame(saved) if isinstance(saved, list) else saved


@pytest.mark.parametrize("sfreq", [128, 250, 512, 600.614990234375, 2048])
def test_whole_and_half_latencies_are_exported_exactly(tmp_path, sfreq):
    latencies = np.arange(300, 20000, 97) + np.resize([0, 0, 0.5], 204)
    events = {"type": ["a"] * 204, "latency": latencies, "duration": latencies % 7}
    data = np.zeros((2, 20100), np.float32)
    raw = uf.read_raw_eeglab(write_set(tmp_path / "a.set", events, data, srate=sfreq))
    saved = exported(raw, tmp_path, "event")
    assert_array_equal(saved[["latency", "duration"]].T, [latencies, latencies % 7])
    saved = exported(raw.crop(101 / sfreq), tmp_path, "event")
    assert_array_equal(saved["latency"], latencies - 101)


def test_latencies_that_other_files_have_rounded(tmp_path):
    samples = np.arange(1000, 900_000, 9001)
    raw = mne.io.RawArray(np.zeros((1, 900_000)), mne.create_info(1, 300, "eeg"), 77)
    for onsets in (samples / 300).round(4), samples / 300:
        uf.set_event_table(raw, pd.DataFrame({"onset": onsets, "description": "a"}))
        assert_array_equal(exported(raw, tmp_path, "event")["latency"], samples + 1)
    raw.save(tmp_path / "a_raw.fif")  # in single precision
    saved = exported(mne.io.read_raw(tmp_path / "a_raw.fif"), tmp_path, "event")
    assert_array_equal(saved["latency"], samples + 1)


def test_other_latencies_are_kept(tmp_path):
    events = {"type": ["boundary", "a", "a"], "latency": [0.5, 100.01, 200.97]}
    raw = uf.read_raw_eeglab(write_set(tmp_path / "a.set", events))
    assert_allclose(exported(raw, tmp_path, "event")["latency"], events["latency"])


def test_a_channel_without_a_position_has_no_angle(tmp_path):
    raw = mne.io.RawArray(np.zeros((3, 9)), mne.create_info(3, 100, "eeg"))
    raw.info["chs"][1]["loc"][:3] = [0.09, 0, 0]
    raw.info["chs"][2]["loc"][:3] = 0
    places = exported(raw, tmp_path, "chanlocs").drop(columns=["labels", "type"])
    assert places.map(np.size).sum(axis=1).tolist() == [0, 8, 0]
    assert_allclose(places.loc[1, ["theta", "radius"]].astype(float), [90, 0.5])


@pytest.mark.parametrize(
    ("kind", "codelabel"),
    [("boundary", ""), (-99.0, ""), ("-99", ""), ("-99 ", ""), (-88.0, "boundary")],
)
def test_a_boundary_is_named_and_told(tmp_path, kind, codelabel):
    events = {
        "type": [kind] * 3,
        "latency": [0.5, 200.5, 500.5],
        "codelabel": [codelabel] * 3,
    }
    told = (
        "^The data contains 'boundary' events: 1 break.* at 2 s.* mne_unfold.filter_raw"
    )
    with pytest.warns(RuntimeWarning, match=told) as caught:
        raw = uf.read_raw_eeglab(write_set(tmp_path / "a.set", events))
    assert len(caught) == 1
    assert raw.annotations.description.tolist() == ["boundary"] * 3
    ends = {name: values[::2] for name, values in events.items()}
    uf.read_raw_eeglab(write_set(tmp_path / "a.set", ends))  # without a warning
