"""What BIDS sidecars say beyond the events: time axis, units, axes, eye tracking."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from mne_unfold.exceptions import ChannelWarning, EventWarning, FileWarning
from tests.files import bids_name, write_brainvision, write_edf, write_tsv
from tests.helpers import make_raw

TONES = pd.DataFrame({"onset": [1.0, 2, 3, 4], "duration": 0, "description": "tone"})


@pytest.fixture
def run(tmp_path):
    path = bids_name(tmp_path, "sub-01_task-t_eeg.vhdr")
    write_brainvision(path, 1e-6 * np.random.default_rng(0).normal(size=(2, 1000)))
    write_tsv(beside(path, "events.tsv"), TONES)
    return path


def beside(path, name):
    return path.with_name(f"sub-01_task-t_{name}")


def breaks(raw):
    return raw.annotations.onset[raw.annotations.description == "BAD boundary"].tolist()


@pytest.mark.parametrize("length", [2.5, 2.49])
def test_an_epoched_recording_has_a_break_at_each_joint(run, tmp_path, length):
    (tmp_path / "task-t_eeg.json").write_text('{"RecordingType": "epoched"}')
    with pytest.warns(FileWarning, match="where its joints are"):
        assert breaks(uf.read_recording(run)) == []
    beside(run, "eeg.json").write_text(json.dumps({"EpochLength": length}))
    assert breaks(uf.read_recording(run)) == [2.5, 5, 7.5]


def test_a_discontinuous_recording_needs_its_breaks(run):
    beside(run, "eeg.json").write_text('{"RecordingType": "discontinuous"}')
    with pytest.warns(FileWarning, match="Add a 'boundary' row"):
        uf.read_recording(run)
    table = TONES.assign(description=["tone", "boundary", "tone", "tone"])
    write_tsv(beside(run, "events.tsv"), table)
    assert "boundary" in uf.read_recording(run).annotations.description


@pytest.mark.parametrize(
    ("text", "words"),
    [('{"SamplingFrequency": 250}', "states 250 Hz"), ("{,", "no valid JSON")],
)
def test_a_sidecar_at_fault(run, text, words):
    beside(run, "eeg.json").write_text(text)
    with pytest.warns(FileWarning, match=words):
        assert uf.read_recording(run).info["sfreq"] == 100
    beside(run, "eeg.json").write_text('{"SamplingFrequency": 100.0001}')
    uf.read_recording(run)


def test_channels_give_eye_types_and_the_highpass(run):
    channels = pd.DataFrame({"name": ["E0", "E1"], "type": ["EEG", "PUPIL"]})
    write_tsv(beside(run, "channels.tsv"), channels.assign(low_cutoff=[0.5, 2]))
    raw = uf.read_recording(run)
    assert raw.get_channel_types() == ["eeg", "pupil"] and raw.info["highpass"] == 0.5


@pytest.mark.parametrize("unit", ["", "uv", "microV"])
def test_units_that_mne_takes_for_volts(tmp_path, unit):
    values = np.arange(1000) % 50
    path = write_edf(bids_name(tmp_path, "sub-01_task-t_eeg.edf"), {"Cz": values})
    path.write_bytes(path.read_bytes().replace(b"uV      ", unit.ljust(8).encode(), 1))
    if not unit:
        with pytest.warns(FileWarning, match="no unit.*units='uV'"):
            uf.read_recording(path)
        raw = uf.read_recording(path, units="uV")
        np.testing.assert_allclose(raw.get_data(units="uV")[0], values)
        beside(path, "channels.tsv").write_text("name\ttype\tunits\nCz\tEEG\tuV\n")
    np.testing.assert_allclose(uf.read_recording(path).get_data(units="uV")[0], values)


@pytest.mark.filterwarnings("ignore:.*(oord|iducial):RuntimeWarning")
@pytest.mark.parametrize("described", ["EEGLAB", "our own"])
def test_axes_that_bids_cannot_name(run, described):
    table = pd.DataFrame({"name": ["E0", "E1"], "x": [90, 0], "y": [0, 90], "z": 10})
    write_tsv(run.with_name("sub-01_electrodes.tsv"), table)
    write_tsv(
        beside(run, "channels.tsv"), table[["name"]].assign(type="EEG", units="uV")
    )
    about = {"System": "Other", "Units": "mm", "SystemDescription": described}
    about = {f"EEGCoordinate{key}": value for key, value in about.items()}
    run.with_name("sub-01_coordsystem.json").write_text(json.dumps(about))
    if described != "EEGLAB":
        with pytest.warns(ChannelWarning, match="rotated"):
            uf.read_recording(run)
        return
    found = [channel["loc"][:2] for channel in uf.read_recording(run).info["chs"]]
    np.testing.assert_allclose(found, [[0, 0.09], [-0.09, 0]], atol=1e-6)


@pytest.mark.parametrize("column", ["Duration", "Onset", "hed_string", "ch_names"])
def test_columns_whose_names_are_taken(run, column):
    write_tsv(beside(run, "events.tsv"), TONES.assign(**{column: list("wxyz")}))
    table = uf.event_table(uf.read_recording(run))
    assert table["onset"].tolist() == [1, 2, 3, 4]
    assert any(table[name].tolist() == list("wxyz") for name in table)


def test_a_value_is_no_tag_of_another_type(run):
    table = TONES.assign(description=["cue", "left"] * 2, value=["left", 1, "right", 2])
    write_tsv(beside(run, "events.tsv"), table)
    design = uf.make_design(uf.read_recording(run), {"left": "1"})
    assert design.summary().loc["left", "events_used"] == 2


@pytest.mark.filterwarnings("ignore:No column of events.tsv")
def test_a_quotation_swallows_no_rows(run):
    words = ["She", '"we', "will", 'go"', "on"]
    rows = "".join(f"{n + 1}\t0\t{word}\n" for n, word in enumerate(words))
    beside(run, "events.tsv").write_text("onset\tduration\tword\n" + rows)
    assert uf.event_table(uf.read_recording(run))["word"].tolist() == words


def write_eye(run, number, eye, onset_source="timestamp", shift=0):
    """Two seconds at 500 Hz, from 3 s into the EEG: a saccade of 100 px."""
    stamps = 7_000_000 + 2 * np.arange(1000)
    x = np.interp(np.arange(1000), [400, 420], [500, 600]) + shift
    gaze = pd.DataFrame({"timestamp": stamps, "x_coordinate": x, "y_coordinate": 400})
    rows = np.array([100, 400, 421, 800])
    events = pd.DataFrame(
        {
            "onset": stamps[rows] if onset_source == "timestamp" else rows,
            "duration": [0.598, 0.04, 0.7, 0.1],
            "trial_type": ["fixation", "saccade", "fixation", "blink"],
        }
    )
    about = {
        "physio": {
            "PhysioType": "eyetrack",
            "RecordedEye": eye,
            "SamplingFrequency": 500,
            "StartTime": 3,
            "x_coordinate": {"Units": "pixel"},
        },
        "physioevents": {"OnsetSource": onset_source},
    }
    for suffix, table in ("physio", gaze), ("physioevents", events):
        name = f"recording-eye{number}_{suffix}"
        text = table.to_csv(sep="\t", index=False, header=False)
        beside(run, f"{name}.tsv.gz").write_bytes(gzip.compress(text.encode()))
        fields = about[suffix] | {"Columns": list(table)}
        beside(run, f"{name}.json").write_text(json.dumps(fields))


@pytest.mark.parametrize("onset_source", ["timestamp", "n/a"])
def test_eye_movements_come_with_their_covariates(run, onset_source):
    write_eye(run, 1, "left", onset_source)
    write_eye(run, 2, "right", onset_source, shift=7)
    table = uf.event_table(uf.read_recording(run)).query("description != 'tone'")
    assert table["description"].tolist() == ["fixation", "saccade", "fixation", "blink"]
    np.testing.assert_allclose(table["onset"], [3.2, 3.8, 3.842, 4.6])
    assert table["amplitude"].iloc[1] == pytest.approx(100, abs=6)
    right = uf.event_table(uf.read_recording(run, eye="right"))
    assert right.query("description == 'fixation'")["x"].tolist() == [507, 607]
    assert len(uf.event_table(uf.read_recording(run, eye=False))) == 4
    with pytest.raises(ValueError, match="has those of 'left'"):
        uf.read_recording(run, eye="cyclopean")


def test_amplitudes_are_in_degrees_if_the_screen_is_described(run):
    write_eye(run, 1, "left")
    screen = {
        "ScreenOrigin": ["top", "left"],
        "ScreenResolution": [1000, 800],
        "ScreenSize": [0.5, 0.4],
        "ScreenDistance": 0.6,
    }
    beside(run, "events.json").write_text(json.dumps({"StimulusPresentation": screen}))
    table = uf.event_table(uf.read_recording(run)).query("description == 'saccade'")
    expected = np.degrees(np.arctan(0.05 / 0.6))
    assert table["amplitude"].item() == pytest.approx(expected, rel=0.06)


def test_a_fixation_cross_keeps_its_name_and_a_damaged_file_only_warns(run):
    write_eye(run, 1, "left")
    write_tsv(beside(run, "events.tsv"), TONES.assign(description="fixation"))
    with pytest.warns(EventWarning, match="eye_fixation"):
        names = uf.event_table(uf.read_recording(run))["description"]
    assert names.value_counts()[["fixation", "eye_fixation"]].tolist() == [4, 2]
    beside(run, "recording-eye1_physio.tsv.gz").write_bytes(b"damaged")
    with pytest.warns(FileWarning, match="is not read"):
        assert len(uf.event_table(uf.read_recording(run))) == 4


def test_eye_needs_sidecars(tmp_path):
    make_raw().save(tmp_path / "a_raw.fif")
    with pytest.raises(ValueError, match="none apply"):
        uf.read_recording(tmp_path / "a_raw.fif", eye="left")
