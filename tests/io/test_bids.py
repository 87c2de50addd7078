import sys

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_unfold as uf
from mne_unfold.io import choose_bids_recordings, list_bids_recordings
from tests.files import bids_name, write_brainvision, write_tsv
from tests.helpers import make_events, make_raw

WINDOW = {"tmin": 0, "tmax": 0.05}
NOISE = 1e-6 * np.random.default_rng(0).standard_normal((2, 1000))


def write_run(root, stem, markers=(), **columns):
    path = write_brainvision(bids_name(root, f"{stem}_eeg.vhdr"), NOISE, markers)
    if columns:
        table = pd.DataFrame({"duration": 0, **columns})
        write_tsv(path.with_name(f"{stem}_events.tsv"), table)
    return path


def names(path, **options):
    return uf.read_recording(path, **options).annotations.description.tolist()


@pytest.mark.filterwarnings("ignore:.*hold the same data")
def test_names_are_those_of_mne_bids_but_alike_in_all_runs(tmp_path):
    kinds = {"onset": [1, 2, 3, 4], "trial_type": ["press"] * 3 + ["tone"]}
    one = write_run(tmp_path, "sub-01_task-a_run-1", **kinds, value=["01"] * 3 + [8])
    two = write_run(tmp_path, "sub-01_task-a_run-2", **kinds, value=["01", 2, None, 9])
    theirs = mne_bids.read_raw_bids(
        mne_bids.get_bids_path_from_fname(two), verbose="error"
    )
    assert names(two) == theirs.annotations.description.tolist()
    assert names(one) == ["press/01"] * 3 + ["tone"]
    assert names(one, name_column="value") == ["01", "01", "01", "8"]
    for name, nave in ("press", 6), ("press/01", 4), ("tone", 2):
        group = uf.fit_group(tmp_path, {name: "1"}, **WINDOW)
        assert group[f"{name}/Intercept"][0].nave == nave


def test_every_column_is_a_covariate(tmp_path):
    columns = {"value": [7, 7], "stim_type": ["x", "y"], "description": ["u", "v"]}
    path = write_run(tmp_path, "sub-01_task-a")
    table = pd.DataFrame({"onset": [1, 2], "trial_type": "a", "rt": [0.5, None]})
    table.assign(**columns).to_csv(
        path.with_name("sub-01_task-a_events.tsv"), sep="\t", index=False, na_rep="n/a"
    )
    found = uf.event_table(uf.read_recording(path))
    assert found["description"].tolist() == ["a", "a"]
    renamed = found[["value", "stim_type", "original_description"]]
    assert renamed.T.to_numpy().tolist() == list(columns.values())
    assert_allclose(found["rt"], [0.5, np.nan])


def test_tables_without_the_usual_name_columns(tmp_path):
    columns = {"onset": [1, 2, 3, 4], "event_type": list("xxyy")}
    path = write_run(tmp_path, "sub-01_task-a", **columns)
    assert names(path) == list("xxyy")
    group = uf.fit_group(tmp_path, {"n/a": "cat(event_type)"}, **WINDOW)
    assert group["n/a/Intercept"][0].nave == 4
    write_run(tmp_path, "sub-01_task-a", onset=["1,5", "2"], word=["NA", "so"])
    with pytest.warns(RuntimeWarning, match="all are called 'n/a'"):
        table = uf.event_table(uf.read_recording(path))
    assert table.to_numpy().tolist() == [[1.5, 0, "n/a", "NA"], [2, 0, "n/a", "so"]]


def test_the_lowest_table_that_applies_is_inherited(tmp_path):
    path = write_run(tmp_path, "sub-01_ses-1_task-a_run-1", [("Stimulus", "S", 9, 1)])
    assert names(path) == ["Stimulus/S"]
    for name, applies in [
        ("task-a_events.tsv", True),
        ("sub-01/sub-01_task-b_events.tsv", False),
        ("sub-01/sub-01_task-a_events.tsv", True),
        ("sub-01/ses-1/eeg/sub-01_ses-1_task-a_run-2_events.tsv", False),
        ("sub-01/ses-1/eeg/sub-01_ses-1_task-a_acq-x_run-1_events.tsv", False),
        ("sub-01/ses-1/eeg/sub-01_ses-1_task-a_events.tsv", True),
    ]:
        expected = [name] if applies else names(path)
        write_tsv(tmp_path / name, pd.DataFrame({"onset": [1], "description": name}))
        assert names(path) == expected
    assert names(path, bids=False) == ["Stimulus/S"]


def test_a_link_keeps_its_place_in_the_dataset(tmp_path):
    make_raw().save(tmp_path / "stored_raw.fif")
    path = bids_name(tmp_path, "sub-01_task-a_meg.fif", "meg")
    path.symlink_to(tmp_path / "stored_raw.fif")
    write_tsv(tmp_path / "task-a_events.tsv", make_events())
    assert len(names(path)) == 200


def test_the_files_own_marks_stay_and_count_once(tmp_path):
    markers = [("New Segment", "", 300, 1), ("Bad Interval", "Min-Max", 500, 50)]
    path = write_run(
        tmp_path,
        "sub-01_task-a",
        markers,
        onset=[-1, 1, 2.99, 5, 8],
        duration=[1.5, 0, 0, 0.5, 0],
        trial_type=["BAD_early", "a", "boundary", "Bad Interval/Min-Max", "boundary"],
    )
    marks = uf.read_recording(path).annotations
    assert_allclose(marks.onset, [0, 1, 3, 5, 8])
    assert_allclose(marks.duration, [0.5, 0, 0.01, 0.5, 0])


def test_what_is_left_out_is_told(tmp_path):
    path = write_run(tmp_path, "sub-01_task-a_run-1", onset=[-2, 1, 11], trial_type="a")
    with pytest.warns(RuntimeWarning, match="2 of 3 events .* are dropped"):
        assert names(path) == ["a"]
    with pytest.warns(RuntimeWarning, match="no events.tsv .* unlike the other runs"):
        names(write_run(tmp_path, "sub-01_task-a_run-2"))
    assert names(write_run(tmp_path, "sub-01_task-rest")) == []


def test_a_model_for_the_files_own_events_still_fits_by_its_path(tmp_path):
    markers = [("Stimulus", "S 1", at, 1) for at in (100, 200, 300)]
    path = write_run(tmp_path, "sub-01_task-a", markers, onset=[1, 2], trial_type="a")
    with pytest.warns(RuntimeWarning, match="own events are used.* no event 'S 1'"):
        group = uf.fit_group([path], {"S 1": "1"}, **WINDOW)
    assert group["S 1/Intercept"][0].nave == 3
    for source, name in ([path], "b"), (tmp_path, "S 1"):
        with pytest.raises(ValueError, match="Available: 'a'"):
            uf.fit_group(source, {name: "1"}, **WINDOW)


def test_sidecars_are_read_as_by_mne_bids(tmp_path, monkeypatch):
    raw = make_raw(make_events()[["onset", "description"]], n_channels=3)
    raw.rename_channels({"E0": "Cz", "E1": "Pz", "E2": "VEOG"})
    raw.set_channel_types({"VEOG": "eog"}).set_meas_date(1e9).info["bads"] = ["Pz"]
    positions = {"Cz": [0, 0, 0.09], "Pz": [0, -0.06, 0.06]}
    fiducials = [0, 0.1, 0], [-0.08, 0, 0], [0.08, 0, 0]
    raw.set_montage(mne.channels.make_dig_montage(positions, *fiducials))
    raw.info["line_freq"] = 60
    path = mne_bids.BIDSPath("01", task="a", datatype="eeg", root=tmp_path)
    path = mne_bids.write_raw_bids(
        raw, path, allow_preload=True, format="EEGLAB", verbose="error"
    )
    for suffix in ".vhdr", ".set":  # a format without positions, types or a date
        path.fpath.with_suffix(suffix).unlink(missing_ok=True)
    path.update(extension=".vhdr")
    header = write_brainvision(path.fpath, raw.get_data()).read_text()
    for index, name in enumerate(raw.ch_names):
        header = header.replace(f"=E{index},", f"={name},")
    path.fpath.write_text(header)
    scans = tmp_path / "sub-01" / "sub-01_scans.tsv"
    scans.write_text(scans.read_text("utf-8").replace(".set", ".vhdr"), "utf-8")
    found = uf.read_recording(path)
    theirs = mne_bids.read_raw_bids(path, verbose="error")
    assert mne.utils.object_diff(found.info, theirs.info) == ""
    assert found.info["meas_date"] == raw.info["meas_date"]
    assert_allclose(
        found.get_montage().get_positions()["ch_pos"]["Pz"], positions["Pz"]
    )
    monkeypatch.setitem(sys.modules, "mne_bids", None)
    with pytest.warns(RuntimeWarning, match="positions .* not read.* pip install"):
        found = uf.read_recording(path.fpath)
    assert found.info["bads"] == ["Pz"] and found.get_channel_types()[2] == "eog"


def test_channels_that_do_not_match_are_told(tmp_path):
    path = write_run(tmp_path, "sub-01_task-a")
    table = pd.DataFrame({"name": ["E0", "Pz"], "type": "EEG", "status": "bad"})
    write_tsv(tmp_path / "task-a_channels.tsv", table)
    with pytest.warns(RuntimeWarning, match="lists 'Pz', but the recording has 'E1'"):
        assert uf.read_recording(path).info["bads"] == ["E0"]


def found_in(root, files, **wanted):
    for name in files:
        bids_name(root, name, "eeg" if "_eeg" in name else "meg").touch()
    files, _ = choose_bids_recordings(list_bids_recordings(root), wanted)
    return [file.path.name for file in files]


def test_only_recordings_are_found(tmp_path):
    real = ["sub-01_task-a_split-01_meg.fif", "sub-02_task-a_proc-sss_meg.fif"]
    others = [
        "sub-01_task-a_split-02_meg.fif",
        "sub-01_acq-crosstalk_meg.fif",
        "sub-01_acq-calibration_meg.dat",
        "sub-01_task-a_markers.sqd",
        "sub-01_task-a_proc-clean_epo.fif",
        "sub-01_task-noise_meg.fif",
        "sub-emptyroom_ses-1_task-noise_meg.fif",
    ]
    assert found_in(tmp_path, real + others) == real
    with pytest.raises(ValueError, match="No continuous recording"):
        found_in(tmp_path / "other", others[:5])


def test_choosing_among_recordings(tmp_path):
    files = [
        "sub-01_ses-1_task-a_meg.fif",
        "sub-01_ses-1_task-a_proc-sss_meg.fif",
        "sub-01_ses-2_task-a_meg.fif",
        "sub-01_ses-2_task-a_eeg.edf",
    ]
    for wanted, message in [
        ({}, "datatype="),
        ({"datatype": "meg"}, "versions 'none', 'sss'. Choose one with processing="),
        ({"session": "3"}, "no session '3'"),
    ]:
        with pytest.raises(ValueError, match=message):
            found_in(tmp_path, files, **wanted)
    assert found_in(tmp_path, [], session="1", processing="sss") == [files[1]]
    assert found_in(tmp_path, [], datatype="meg", processing="none") == files[::2]
    with pytest.warns(RuntimeWarning, match="no version 'sss'.*sub-01_ses-2"):
        assert found_in(tmp_path, [], datatype="meg", processing="sss") == [files[1]]
    with pytest.warns(RuntimeWarning, match="'sub-02' did the task, but not"):
        found_in(tmp_path, ["sub-02_ses-1_task-a_eeg.edf"], datatype="eeg", session="2")
    with pytest.raises(ValueError, match="are one recording"):
        found_in(tmp_path, ["sub-02_ses-1_task-a_eeg.set"], datatype="eeg")


def test_derivatives_are_fitted_by_session_and_processing(tmp_path):
    counts = {("1", "clean"): 30, ("1", "filt"): 40, ("2", "clean"): 50}
    for (session, step), count in counts.items():
        name = f"sub-01_ses-{session}_task-t_proc-{step}_raw.fif"
        make_raw(make_events(a=count), seed=count).save(bids_name(tmp_path, name))

    def nave(source, **wanted):
        return uf.fit_group(source, {"a": "1"}, **wanted)["a/Intercept"][0].nave

    assert nave(tmp_path, processing="clean") == 80
    assert nave(tmp_path, session="1", processing="filt") == 40
    assert nave(mne_bids.BIDSPath(root=tmp_path, session="2")) == 50
