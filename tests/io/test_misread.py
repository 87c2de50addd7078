"""Files and readers' options that are easy to take for something else."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import mne_unfold as uf
from mne_unfold.exceptions import FileWarning
from tests.files import write_brainvision, write_edf
from tests.helpers import make_events, make_raw


@pytest.mark.parametrize("codes", [["1.1", "1.2", "1.10"], ["01", "1", "2"]])
def test_codes_that_would_merge_stay_text(tmp_path, codes):
    table = pd.DataFrame({"onset": [1, 2, 3], "description": "word", "item": codes})
    table.assign(x=["1", "1.0", "0.50"]).to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(FileWarning, match="'item' has") as said:
        found = uf.read_event_table(tmp_path / "a.csv")
    assert len(said) == 1 and found["item"].tolist() == codes
    assert found["x"].tolist() == [1, 1, 0.5]


def test_our_own_table_comes_back_from_a_packed_csv(tmp_path):
    raw, channels = make_raw(), [("E0",), ("E0", "E1"), ()]
    raw.annotations.append([1, 2, 3], 0, "blink", ch_names=channels)
    uf.event_table(raw).to_csv(tmp_path / "a.csv.gz", index=False)
    table = uf.read_event_table(tmp_path / "a.csv.gz")
    assert list(uf.set_event_table(make_raw(), table).annotations.ch_names) == channels
    (tmp_path / "b.csv.gz").write_bytes((tmp_path / "a.csv.gz").read_bytes()[:-9])
    with pytest.raises(ValueError, match="damaged gzip"):
        uf.read_event_table(tmp_path / "b.csv.gz")


@pytest.mark.parametrize("levels", [["a", "e"], ["1-2", "+"], ["1.1", "1.10"]])
def test_levels_that_look_like_numbers_in_a_ufresult(tmp_path, levels):
    events = make_events(a=120).assign(kind=levels * 60)
    fit = uf.fit_raw(make_raw(), {"a": "1 + cat(kind)"}, events=events, tmax=0.1)
    uf.export_fit(tmp_path / "a.mat", fit.effects("a", {"kind": levels}))
    params = loadmat(tmp_path / "a.mat", simplify_cells=True)["ufresult"]["param"]
    assert {param["name"] for param in params} == {f"kind={name}" for name in levels}


def test_brainvision_without_marker_types_keeps_breaks_and_bad_spans(tmp_path):
    marks = [("Stimulus", "a/b", 100, 1), ("New Segment", "", 200, 1)]
    marks += [("Bad Interval", "Min-Max", 300, 10)]
    path = write_brainvision(tmp_path / "a.vhdr", np.zeros((1, 500)), marks)
    names = uf.read_recording(path, ignore_marker_types=True).annotations.description
    assert list(names) == ["a/b", "New Segment/", "Bad Interval/Min-Max"]


def test_a_named_stim_channel_of_an_edf_file(tmp_path):
    codes = np.zeros(500)
    codes[[100, 101, 300, 301]] = 5
    path = write_edf(tmp_path / "a.edf", {"Cz": np.ones(500), "Marker": codes})
    table = uf.event_table(uf.read_recording(path, stim_channel="Marker"))
    assert table[["onset", "description"]].values.tolist() == [[1, "5"], [3, "5"]]


@pytest.mark.filterwarnings("ignore:Channel names are not unique")
def test_units_of_channels_that_mne_renames(tmp_path):
    signals = {name: np.full(100, 50) for name in ("EEG Fz", "T8", "T9")}
    content = write_edf(tmp_path / "a.edf", signals).read_bytes()
    (tmp_path / "a.edf").write_bytes(
        content.replace(b"uV", b"uv").replace(b"T9", b"T8")
    )
    raw = uf.read_recording(tmp_path / "a.edf", infer_types=True)
    np.testing.assert_allclose(raw.get_data(), 50e-6)


def test_small_gaps_of_edf_records_add_up(tmp_path):
    starts = np.round(1.004 * np.arange(40), 3)
    notes = [(start + 0.5, 0, "tone") for start in starts]
    path = write_edf(tmp_path / "a.edf", {"Cz": np.ones(4000)}, starts, notes)
    table = uf.event_table(uf.read_recording(path))
    np.testing.assert_allclose(table["onset"], np.arange(40) + 0.5)
