"""Warnings, backends, early refusals, and event tables that follow preprocess."""

import joblib
import mne
import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from tests.files import bids_name, write_tsv
from tests.helpers import assert_close, coefficients, make_events, make_raw

MODEL, WINDOW = {"a": "x", "b": "1"}, {"tmin": 0, "tmax": 0.1}


def complain(raw):
    mne.utils.warn("Everybody's.")
    if raw.filenames[0].name[:2] in ("s1", "s3"):
        mne.utils.warn("Odd.", FutureWarning)


@pytest.mark.parametrize("backend", ["sequential", "threading", "multiprocessing"])
def test_each_warning_comes_once_with_its_participants(files, backend):
    with joblib.parallel_config(backend=backend), pytest.warns() as caught:
        group = uf.fit_group(
            files, MODEL, preprocess=lambda raw: complain(raw), n_jobs=2, **WINDOW
        )
    shown = [
        (str(w.message), w.category) for w in caught if "fork" not in str(w.message)
    ]
    assert sorted(shown) == [
        ("All 4 participants: Everybody's.", RuntimeWarning),
        ("s1, s3: Odd.", FutureWarning),
    ]
    expected = uf.fit_raw(mne.io.read_raw(files[2]), MODEL, **WINDOW)
    assert_close(coefficients(group.fits["s2"]), coefficients(expected))


def test_warnings_are_shown_before_a_failure(files):
    with pytest.warns(RuntimeWarning, match="^s0: Every"), pytest.raises(ValueError):
        uf.fit_group(files, {"absent": "1"}, preprocess=complain)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"missing": "omit"}, "missing must be one of"),
        ({"tmin": 1}, "Swap them"),
        ({"tmax": "1"}, "number of seconds"),
        ({"reject": 1e-4}, "takes a dict"),
        ({"flat": {"EEG": 1e-6}}, "Did you mean 'eeg'"),
        ({"deconvolve": "no"}, "deconvolve must be"),
        ({"random_state": -1}, "random_state must be"),
        ({"session": "1"}, "selects from a BIDS root"),
        ({"read_options": {"masks": 0}}, "positive integers"),
        ({"read_options": "masks"}, "must be a dict"),
        ({"events": {"s0": make_events(), "s1": pd.DataFrame()}}, r"events\['s1'\]"),
        ({"events": {"s0": None, "s1": [make_events()] * 2}}, "2 table.* for 1 run"),
    ],
)
def test_bad_arguments_stop_a_study_before_it_starts(files, options, message):
    with pytest.raises((ValueError, TypeError), match=message) as error:
        uf.fit_group(files[:2], MODEL, on_error="warn", **options)
    assert "failed" not in str(error.value)


def test_a_missing_file_is_found_before_the_first_fit(files):
    seen = []
    with pytest.raises(FileNotFoundError, match="absent.fif does not exist"):
        uf.fit_group([*files, "absent.fif"], MODEL, preprocess=seen.append)
    assert not seen
    with pytest.raises(ValueError, match="read_options applies to files"):
        uf.fit_group([make_raw()], MODEL, read_options={"masks": 1})


def by_table_and_by_annotations(preprocess, first_samp=0):
    marks = {"onset": [2, 10], "duration": [2, 0], "description": ["BAD", "boundary"]}
    table = pd.concat([make_events().assign(duration=0.0), pd.DataFrame(marks)])
    table["onset"] = (table["onset"] * 50).round() / 50
    table = table.drop_duplicates("onset", keep="last")
    plain, annotated = (make_raw(t, first_samp=first_samp) for t in (None, table))
    groups = [
        uf.fit_group(
            {"p": raw}, MODEL, events={"p": t}, preprocess=preprocess, **WINDOW
        )
        for raw, t in [(plain, table), (annotated, None)]
    ]
    return [coefficients(group.fits["p"]) for group in groups]


@pytest.mark.parametrize("first_samp", [0, 500])
def test_a_table_follows_preprocess_as_annotations_do(first_samp):
    for quiet in (
        lambda raw: raw.resample(50),
        lambda raw: raw.crop(0, 20.005),
        lambda raw: uf.filter_raw(raw, 1, None),
    ):
        assert_close(*by_table_and_by_annotations(quiet, first_samp))
    for crop in lambda raw: raw.crop(3, 25), lambda raw: raw.crop(3).resample(50):
        with pytest.warns(RuntimeWarning, match="^p: preprocess crops the start"):
            assert_close(*by_table_and_by_annotations(crop, first_samp))


def test_a_time_axis_that_cannot_be_followed_is_told():
    def cut(raw):
        return mne.concatenate_raws([raw.copy().crop(0, 5), raw.crop(5.2)])

    with pytest.warns(RuntimeWarning, match="events= cannot follow"):
        uf.fit_group(
            {"p": make_raw()}, MODEL, events={"p": make_events()}, preprocess=cut
        )


def test_a_saved_fit_follows_events_tsv_and_the_reading_options(tmp_path):
    data = np.random.default_rng(0).standard_normal((2, 3000))
    data[1] = np.tile(np.repeat([0, 3], [90, 10]), 30)
    path = bids_name(tmp_path, "sub-01_task-t_eeg.fif")
    make_raw(data=data, types=["eeg", "stim"]).save(path)

    def n_saved(table, **reading):
        write_tsv(tmp_path / "task-t_events.tsv", table)
        out = tmp_path / "out"
        uf.fit_group(tmp_path, MODEL, out_dir=out, read_options=reading, **WINDOW)
        return len(list(out.iterdir()))

    table = make_events()
    assert [n_saved(table), n_saved(table), n_saved(table[1:])] == [1, 1, 2]
    assert n_saved(table.assign(x=table["y"])) == 3
    assert [n_saved(table, masks=mask) for mask in (1, 2, 1)] == [4, 5, 5]
