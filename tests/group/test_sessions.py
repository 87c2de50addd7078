"""Sessions and runs: whose they are, as predictors, and leaving them out."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mne_unfold as uf
from mne_unfold.exceptions import DroppedDataWarning, EventWarning, ParticipantWarning
from mne_unfold.group import find_study
from mne_unfold.results import person_of
from tests.files import bids_name, write_tsv
from tests.helpers import assert_close, coefficients, make_events, make_raw

WINDOW = {"tmin": 0, "tmax": 0.02}


def fit(recordings, formula="1", **options):
    return uf.fit_group(recordings, {"a": formula}, **WINDOW, **options)


def write_run(root, stem, seed, height=0.0, noise=1.0):
    events = make_events(seed=seed, a=40 + seed)
    data = noise * np.random.default_rng(seed).normal(size=(2, 3000))
    data[:, (100 * events["onset"]).round().astype(int) + 1] += height
    path = bids_name(root, f"{stem}_eeg.fif")
    make_raw(events, data=data).save(path)
    write_tsv(bids_name(root, f"{stem}_events.tsv"), events)
    return path


@pytest.fixture
def root(tmp_path):
    """Two people with two sessions, one with one, and one without a recording."""
    stems = ["1_ses-1", "1_ses-2", "2_ses-1", "2_ses-2", "3_ses-1"]
    for seed, stem in enumerate(stems):
        write_run(tmp_path, f"sub-0{stem}_task-t", seed)
    names = "".join(f"sub-0{number}\n" for number in range(1, 5))
    (tmp_path / "participants.tsv").write_text("participant_id\n" + names)
    return tmp_path


def counts(group):
    return {name: fit["a/Intercept"].nave for name, fit in group.fits.items()}


def test_a_list_of_sessions_is_the_study_of_its_root(root):
    files = sorted(root.glob("sub-*/*/eeg/*.fif"))
    listed, whole = fit(files), fit(root)
    assert counts(listed) == counts(whole) == {"sub-01": 81, "sub-02": 85, "sub-03": 44}
    for name, own in listed.fits.items():
        assert_close(coefficients(own), coefficients(whole.fits[name]))
    assert len(fit(files[:2]).fits) == 2  # one person's are meant to be fitted apart
    tables = {file.name.removesuffix("_eeg.fif"): None for file in files}
    assert list(fit(files, events=tables).fits) == list(tables)


@pytest.mark.parametrize(
    ("files", "people", "warns"),
    [
        ("sub-1/ses-a/x sub-1/ses-b/x sub-2/ses-a/x", {"sub-1": 2, "sub-2": 1}, False),
        ("p1_session1_mon p1_session2_tue p2_session1_mon", {"p1": 2, "p2": 1}, True),
        ("day1/ann day2/ann day1/bob", {"ann": 2, "bob": 1}, True),
        (
            "x/sub-1_run-1 x/sub-1_run-2 y/sub-1_run-1",
            {"x_sub-1": 2, "y_sub-1": 1},
            False,
        ),
        (
            "sub-1_task-a_run-1 sub-1_task-a_run-2 sub-1_task-b_run-1",
            {"sub-1_task-a": 2, "sub-1_task-b": 1},
            False,
        ),
        (
            "exp1_run1_ann exp1_run2_bob",
            {"exp1_run1_ann": 1, "exp1_run2_bob": 1},
            False,
        ),
        ("session1 session2", {"session1": 1, "session2": 1}, False),
    ],
)
def test_whose_files_they_are(files, people, warns, recwarn):
    study = find_study([f"{file}_raw.fif" for file in files.split()], {}, None, ())
    assert {name: len(runs) for name, runs in study.sources.items()} == people
    assert [item.category for item in recwarn] == [ParticipantWarning] * warns
    recwarn.clear()
    assert find_study(study.sources, {}, None, ()).sources == study.sources
    assert not recwarn.list


LABELS = st.text("abc012", min_size=1, max_size=3)


@given(LABELS, LABELS, LABELS, st.integers(0, 20))
def test_a_person_is_the_same_in_every_session(one, other, session, run):
    names = [f"sub-{label}_ses-{session}_task-t_run-{run}" for label in (one, other)]
    assert person_of(names[0]) == person_of(f"sub-{one}_run-{run}") == f"sub-{one}"
    assert (person_of(names[0]) == person_of(names[1])) == (one == other)


def test_session_and_run_label_are_factors(tmp_path):
    heights = {
        "ses-2_task-t_run-7": 1,
        "ses-10_task-t_run-7": 4,
        "ses-9_task-t_run-3": 2,
    }
    files = [
        write_run(tmp_path, f"sub-01_{stem}", seed, height, noise=1e-6)
        for seed, (stem, height) in enumerate(heights.items())
    ]
    raws = [uf.read_recording(file) for file in files]
    assert set(uf.event_table(raws[2])["run_label"]) == {"3"}
    tables = [uf.event_table(raw)[["onset", "description"]] for raw in raws]
    fits = [
        fit(tmp_path, "session").fits["sub-01"],
        uf.fit_raw(raws, {"a": "session"}, **WINDOW),
        uf.fit_raw(raws, {"a": "session"}, events=tables, **WINDOW),
    ]
    for found in fits:
        assert list(found) == ["a/Intercept", "a/session[9]", "a/session[10]"]
        assert [e.data[0, 1] for e in found.values()] == pytest.approx([1, 1, 3], 1e-4)
    by_count = uf.make_design(raws, {"a": "run"}).matrix("a")["run"]
    assert set(by_count) == {0, 1, 2}
    own = [table.assign(session=5.0 + at) for at, table in enumerate(tables)]
    design = uf.make_design(raws, {"a": "session"}, events=own)
    assert set(design.matrix("a")["session"]) == {5, 6, 7}


@pytest.mark.parametrize(
    ("exclude", "left", "excluded"),
    [
        ("sub-01_ses-2", [40, 85, 44], ["sub-01_ses-2"]),
        ("sub-1_ses-02_task-t", [40, 85, 44], ["sub-1_ses-02_task-t"]),
        ("sub-02_ses-1_task-t_eeg.fif", [81, 43, 44], ["sub-02_ses-1_task-t_eeg.fif"]),
        ("ses-2", [40, 42, 44], ["ses-2"]),
        (["sub-03_ses-1", "04"], [81, 85], ["sub-03", "sub-04"]),
    ],
)
def test_excluding_runs_and_sessions(root, exclude, left, excluded):
    for recordings in root, sorted(root.glob("sub-*/*/eeg/*.fif")):
        group = fit(recordings, exclude=exclude)
        assert list(counts(group).values()) == left and group.excluded == excluded


@pytest.mark.parametrize(
    ("exclude", "message"),
    [
        ("sub-01_run-2", "none of the recordings 'sub-01_ses-1_task-t_eeg.fif'"),
        ("sub-09_ses-1", "no participant 'sub-09_ses-1'"),
        (["ses-1", "ses-2"], "leaves nobody"),
    ],
)
def test_a_mistaken_exclusion_is_refused(root, exclude, message):
    with pytest.raises(ValueError, match=message):
        fit(root, exclude=exclude)


def test_the_tables_of_excluded_runs_are_dropped(root):
    files = {"sub-01": sorted(root.glob("sub-01/*/eeg/*.fif"))}
    tables = [make_events(a=30), make_events(a=50)]
    for given_tables in tables, tables[1:]:
        group = fit(files, events={"sub-01": given_tables}, exclude="sub-01_ses-1")
        assert counts(group) == {"sub-01": 50}
    with pytest.raises(ValueError, match="'a run without a file'"):
        fit({"sub-01": [make_raw(table) for table in tables]}, exclude="sub-01_run-1")


def test_no_fault_of_the_excluded_stops_a_study(root):
    bids_name(root, "sub-03_ses-1_task-t_eeg.vhdr").write_text("a second format")
    bids_name(root, "sub-03_ses-1_task-other_eeg.vhdr").write_text("a second task")
    with pytest.raises(ValueError, match="Name one with task"):
        fit(root)
    for session in "1", "2":
        assert list(fit(root, session=session, exclude="sub-03").fits) == [
            "sub-01",
            "sub-02",
        ]


def test_why_each_was_left_out_is_kept(root, tmp_path):
    write_run(root, "sub-04_ses-2_task-t", 7).write_text("broken")
    write_run(root, "sub-05_ses-2_task-t", 8)
    with pytest.warns(RuntimeWarning) as caught:
        group = fit(root, session="2", exclude={"sub-05": "asleep"}, on_error="warn")
    assert DroppedDataWarning in [item.category for item in caught]
    group = group.select("participant == 'sub-01'").with_baseline((0, 0))
    group.save(tmp_path / "group.h5")
    reasons = uf.read_fit(tmp_path / "group.h5").left_out
    assert reasons == group.left_out and reasons.pop("sub-04").startswith("failed: ")
    assert reasons == {
        "sub-05": "asleep",
        "sub-02": "not selected by participant == 'sub-01'",
        "sub-03": "did the task, but not in the chosen session, acquisition or run",
    }


def test_a_lost_table_of_events_is_named(root):
    table = next(root.glob("sub-03/*/eeg/*_events.tsv"))
    kept = pd.read_csv(table, sep="\t")
    table.unlink()
    with pytest.warns(
        EventWarning, match="sub-03.* no events.tsv.* other participants"
    ):
        fit(root)
    kept.to_csv(table, sep="\t", index=False)
    fit(root)
    for table in list(root.glob("sub-*/*/eeg/*_events.tsv")):
        table.unlink()
    assert len(fit(root).fits) == 3  # the files' own events serve for all
