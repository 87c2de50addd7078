"""Repeating an analysis from its folder, and looking at a whole dataset."""

import hashlib
import json
import shlex
import tomllib
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from mne_unfold.cli._arguments import make_parser
from mne_unfold.cli._config import config_text, parse_with_config
from mne_unfold.cli._main import main
from tests.files import bids_name, write_tsv
from tests.helpers import make_events, make_raw

GROUP = "group bids --event 'a: side + x' --tmin 0 --tmax 0.05 --no-report"


def add_run(name, seed, change=lambda table: table, types="eeg", prefix="E"):
    raw = make_raw(seed=seed, types=types).apply_function(lambda x: 1e-5 * x)
    raw.rename_channels(lambda name: name.replace("E", prefix))
    raw.save(bids_name(Path("bids"), f"{name}_eeg.fif"), overwrite=True)
    table = change(make_events(seed=seed, a=40, b=20))
    write_tsv(bids_name(Path("bids"), f"{name}_events.tsv"), table)


@pytest.fixture(autouse=True)
def _dataset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed in range(3):
        add_run(f"sub-{seed}_task-t", seed)


def run(line):
    return main(shlex.split(line))


def parsed(line):
    return vars(parse_with_config(make_parser(""), shlex.split(line)))


def test_a_folder_repeats_its_analysis_from_anywhere(monkeypatch, tmp_path):
    flags = "--reject eeg=6e-5 --reject-window 0.1 --baseline none 0.01 --seed 4711"
    line = f"{GROUP} {flags} --test a/x --measure 0 0.02 E0 --exclude sub-2 --out first"
    assert run(line) == 0
    record = json.loads(Path("first/provenance.json").read_text())
    assert shlex.split(record["command"])[1:] == shlex.split(line)
    assert record["versions"]["mne"] == mne.__version__
    inputs = sorted(Path("bids").absolute().glob("sub-[01]/*/*"))
    expected = {str(p): hashlib.sha256(p.read_bytes()).hexdigest() for p in inputs}
    assert record["sha256"] == expected
    description = json.loads(Path("first/dataset_description.json").read_text())
    assert description["DatasetType"] == "derivative"
    assert description["GeneratedBy"][0]["Name"] == "mne-unfold"
    monkeypatch.chdir("bids")
    assert run("group --config ../first/analysis.toml --out ../second") == 0
    tables = sorted((tmp_path / "first").glob("*.[ct]sv"))
    assert len(tables) == 7
    for table in tables:
        assert table.read_bytes() == (tmp_path / "second" / table.name).read_bytes()


@pytest.mark.parametrize(
    "line",
    [
        "fit /r.set --event 'a: x' --event b --events /t.csv --no-bids --masks 0xFF 3 "
        "--read-option \"eog=('a', None)\" --read-option codec=latin --drift 2.5 "
        "--stim-channel S --flat eeg=1e-9 --tmin=-1e-05 --baseline -0.00001 none",
        "group /b --event a --session 01 2 --test a/x --test 'a/x ~ age' --pool "
        "--measure -0.1 0.2 --measure 0 1 P8 PO8 --export unfold eeglab --picks eeg",
        "mixed /b --event a --formula 'x + (1 | participant)' --decim 2 --drift auto",
    ],
)
def test_every_option_survives_the_file(line):
    args = make_parser("").parse_args(shlex.split(f"{line} --out /o"))
    for name in "recording", "root", "events", "out":
        if getattr(args, name, None):
            setattr(args, name, getattr(args, name).absolute())
    Path("a.toml").write_text(config_text(args), "utf-8")
    assert parsed("--config a.toml") == vars(args) | {"config": Path("a.toml")}


def test_flags_override_a_file_written_by_hand():
    Path("mine").mkdir()
    Path("mine/a.toml").write_text(
        'root = "../bids"\nout = "o"\nl_freq = 1\npicks = ["E0"]\ntest = "a/x"\n'
        'measure = [0, 0.1, "E0"]\n[event]\na = "1 + x"\n[reject]\neeg = 1e-4\n'
    )
    found = parsed("group --config mine/a.toml")
    assert found["root"].samefile("bids") and found["out"] == Path("mine/o")
    assert found["event"] == ["a: 1 + x"] and found["reject"] == [("eeg", 1e-4)]
    assert found["measure"] == [["0", "0.1", "E0"]] and found["test"] == ["a/x"]
    found = parsed("group other --config mine/a.toml --event b --l-freq=2")
    assert (found["root"], found["event"], found["l_freq"]) == (Path("other"), ["b"], 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tmni = 0", "no option 'tmni'. Did you mean 'tmin'?"),
        ("drift = auto", "is no TOML file"),
        ("drift = false", "means nothing"),
        ('tmin = "early"', "invalid float value"),
        ('command = "mixed"', "is for 'mne-unfold mixed'"),
        ("l-freq = 1\nl_freq = 2", "has a key twice"),
    ],
)
def test_a_faulty_file_is_refused(capsys, text, message):
    Path("a.toml").write_text(text)
    with pytest.raises(SystemExit):
        run("group bids --event a --out o --config a.toml")
    assert message in capsys.readouterr().err and not Path("o").exists()


def test_records_and_descriptions_of_others_are_kept(capsys):
    Path("o").mkdir()
    Path("o/dataset_description.json").write_text('{"Name": "mine"}')
    for more in "", "", "--test a/x":
        assert run(f"{GROUP} --out o {more}") == 0
    settings = [tomllib.loads(p.read_text()) for p in sorted(Path("o").glob("*.toml"))]
    assert [item.get("test") for item in settings] == [["a/x"], None]
    add_run("sub-1_task-t", 7)
    assert run("--config o/analysis.toml --overwrite") == 0
    assert "'sub-1_task-t_eeg.fif', 'sub-1_task-t_events.tsv' changed since" in (
        capsys.readouterr().err
    )
    assert Path("o/dataset_description.json").read_text() == '{"Name": "mine"}'


@pytest.mark.parametrize("pool", [False, True])
def test_quality_is_written_and_can_select(capsys, pool):
    def rarely_left(table):
        return table.assign(side=np.where(table.index % 20, "right", "left"))

    add_run("sub-1_task-t", 1, rarely_left)
    line = GROUP.replace("side + x", "side + center(x)") + " --pool" * pool
    assert run(f"{line} --out o --select 'fewest_trials >= 5'") == 0
    assert "--select 'fewest_trials >= 5'" in capsys.readouterr().err
    counts = pd.read_csv("o/trial_counts.tsv", sep="\t")
    assert counts.query("participant == 'sub-1'")["usable"].sum() == 40
    quality = pd.read_csv("o/quality.tsv", sep="\t", index_col="participant")
    assert (quality["fewest_trials"] < 5).tolist() == [False, True, False]
    options = {"tmin": 0, "tmax": 0.05, "exclude": "sub-1", "pool": pool}
    expected = uf.fit_group(
        "bids", {"a": "side + center(x)"}, **options
    ).to_data_frame()
    found = pd.read_csv("o/coefficients.csv")
    np.testing.assert_allclose(found["value"], expected["value"])


def test_patients_with_their_own_contacts_get_tables():
    for seed in range(3):
        add_run(f"sub-{seed}_task-t", seed, types="seeg", prefix="LRH"[seed])
    assert run(f"{GROUP} --out o") == 0
    assert pd.read_csv("o/coefficients.csv")["channel"].nunique() == 6


def test_events_of_a_dataset_say_who_lacks_what(capsys):
    add_run("sub-1_task-t", 1, lambda t: t[t["description"] == "a"].drop(columns="y"))
    add_run("sub-2_task-t", 2, lambda t: t.assign(side="left"))
    add_run("sub-3_task-rest", 3)
    Path(bids_name(Path("bids"), "sub-4_task-t_eeg.fif")).write_text("broken")
    assert run("events bids") == 0
    said = capsys.readouterr().out
    for expected in (
        "task rest: 1 recording\n",
        "sub-4_task-t_eeg.fif cannot be read",
        "without a readable recording: 'sub-3', 'sub-4'",
        "a: 120 events, 40 per participant",
        "without b: 'sub-1'",
        "without y: 'sub-1'",
        "without side=right: 'sub-2'",
    ):
        assert expected in said
    assert run("events bids --task rest") == 0
    assert "task t" not in capsys.readouterr().out


def test_a_measure_takes_a_kind_and_its_average_gets_an_interval(capsys):
    assert run(f"{GROUP} --out o --measure area:intg 0 0.04 E0 --measure 0 0.02") == 0
    group = uf.fit_group("bids", {"a": "side + x"}, tmin=0, tmax=0.05)
    options = {"picks": "E0", "kind": "area", "mode": "intg"}
    for name, function in ("amplitudes", uf.measure), ("averages", uf.measure_average):
        expected = function(group.effects("a", "side"), 0, 0.04, **options)
        found = pd.read_csv(f"o/{name}.csv").query("kind == 'area:intg'")
        pd.testing.assert_frame_equal(found[list(expected)], expected, atol=0)
    assert run(f"{GROUP} --out p --measure peek 0 0.04") == 1
    assert "kind must be one of" in capsys.readouterr().err and not Path("p").exists()
