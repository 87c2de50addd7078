"""The command names its flags, and leaves the user's own words alone."""

import re
from pathlib import Path

import pytest

import mne_unfold as uf
from mne_unfold._utils import log_warning, option
from mne_unfold.cli import _events
from mne_unfold.cli._flags import FLAGS, SPELLINGS
from mne_unfold.cli._main import main
from tests.files import bids_name, write_tsv
from tests.helpers import make_events, make_raw
from tests.promises.interface import interface


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command, and return all that it prints."""
    monkeypatch.chdir(tmp_path)
    make_raw(make_events()).save("a_raw.fif")

    def run(*words):
        main(words)
        return "".join(capsys.readouterr())

    return run


def write_study(root, events, offset=0.0):
    for name in "sub-01", "sub-02":
        raw = make_raw().apply_function(lambda x: x + offset)
        raw.save(bids_name(root, f"{name}_task-t_raw.fif"))
        table = events.rename(columns={"description": "trial_type"})
        write_tsv(bids_name(root, f"{name}_task-t_events.tsv"), table)


def test_the_table_has_only_flags_that_exist():
    commands = {k: v for k, v in interface().items() if k.startswith("mne-unfold")}
    known = set(re.findall(r"--[\w-]+", str(commands)))
    named = re.findall(r"--[\w-]+", " ".join([*FLAGS.values(), *SPELLINGS.values()]))
    assert set(named) <= known


@pytest.mark.parametrize("path", ["filter_raw/task=a_raw.fif", "overwrite=True.set"])
def test_a_path_comes_through_once(run, path):
    assert f"error: {Path(path)} does not exist." in run("events", path)


@pytest.mark.parametrize("name", ["drift=5", "filter_raw", "proj=False"])
def test_names_of_events_and_columns_come_through(run, name):
    events = make_events()
    events[name] = events["x"].mask(events.index < 9)
    events.replace({"description": {"a": name}}).to_csv("t.csv", index=False)
    words = "fit", "a_raw.fif", "--events", "t.csv", "--out", "o"
    said = run(*words, "--event", f"{name}: `{name}`")
    assert f"Model of {name!r}: values are missing: {name!r} in" in said
    assert "pass --missing 'mean'" in said


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--tmin -200 --tmax 800", "write --tmin -0.2, --tmax 0.8."),
        ("--drift 5 --no-deconvolve", "--drift 5 needs the continuous recording"),
        ("--baseline -0.25 0", "fit a longer window.\n"),
        ("--n-jobs 0", "--n-jobs must be"),
    ],
)
def test_errors_name_flags(run, flags, words):
    assert words in run("fit", "a_raw.fif", "--event=a", "--out=o", *flags.split())


def test_the_log_names_flags_that_the_command_has(run, monkeypatch, caplog):
    advice = "Pass " + option("sheet") + " or " + option("exclude") + "."
    monkeypatch.setattr(_events, "events", lambda _: log_warning(advice))
    assert "Pass --sheet or exclude=." in run("events", "a_raw.fif") + caplog.text


@pytest.mark.parametrize("n_jobs", ["1", pytest.param("2", marks=pytest.mark.slow)])
def test_a_workers_error_names_flags(run, tmp_path, n_jobs):
    events = make_events()
    write_study(tmp_path, events.assign(x=events["x"].mask(events.index < 9)))
    words = "group", ".", "--event=a:x", "--out=o", "--n-jobs", n_jobs
    assert re.search("error: Participant .* pass --missing 'mean'", run(*words))
    said = run(*words, "--on-error=warn")
    assert re.search("warning: Participant .* pass --missing 'mean'", said)
    assert re.search("All participants failed.* pass --missing 'mean'", said)


@pytest.mark.parametrize("n_jobs", ["1", pytest.param("2", marks=pytest.mark.slow)])
def test_a_workers_warning_names_flags_also_when_reused(run, tmp_path, n_jobs):
    write_study(tmp_path, make_events(), offset=50.0)
    words = "group", ".", "--event=a", "--out=o", "--no-report", "--n-jobs", n_jobs
    for _ in range(2):
        assert "with --drift auto." in run(*words)


def test_breaks_need_no_warning_where_the_filter_stops_at_them(run, tmp_path):
    raw = make_raw(make_events())
    raw.annotations.append(10.0, 0.0, "boundary")
    uf.export_raw_eeglab(bids_name(tmp_path, "sub-01_task-t_eeg.set"), raw)
    with pytest.warns(uf.exceptions.EventWarning, match="'boundary' events"):
        uf.read_recording(next(tmp_path.rglob("*.set")))
    words = "group", ".", "--event=a", "--out=o", "--no-report", "--h-freq=20"
    for _ in range(2):  # the second time from the saved fit
        said = run(*words, "--overwrite")
        assert "Wrote" in said and not re.search("warning: .*'boundary' events", said)
    (saved,) = (tmp_path / "o" / "fits").glob("*-fit.h5")
    assert not any("'boundary'" in str(item) for item in uf.read_fit(saved).warnings)
    # Without a filter, nothing is forwarded from the worker, not even to the log.
    assert "sub-01: The data contains" not in run(*words[:-1], "--overwrite")
