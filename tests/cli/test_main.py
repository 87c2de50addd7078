import inspect
import re

import mne
import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from mne_unfold.cli._arguments import make_parser
from mne_unfold.cli._main import main
from tests.files import bids_name, write_brainvision, write_tsv
from tests.helpers import assert_close, coefficients, make_events, make_raw


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_raw(make_events()).save("a_raw.fif")

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.mark.slow
def test_fit_the_real_recording(run, shared, tutorial, tmp_path):
    words = [
        "fit",
        shared / "data" / "eeglab_data.set",
        "--event",
        "square: 1 + cat(position)",
        "--event",
        "rt: 1",
    ]
    words += ["--tmin", "-0.2", "--tmax", "0.8", "--drift", "5", "--out", "out"]
    status, out, err = run(*words)
    assert (status, err) == (0, "") and "events_used" in out
    written = {"fit.h5", "coefficients-ave.fif", "coefficients.csv", "report.html"}
    written |= {"analysis.toml", "provenance.json"}
    assert {path.name for path in (tmp_path / "out").iterdir()} == written
    expected = uf.fit_raw(tutorial, {"square": "1 + cat(position)", "rt": "1"}, drift=5)
    assert_close(coefficients(uf.read_fit("out/fit.h5")), coefficients(expected))
    status, _, err = run(*words)
    assert status == 1 and "pass --overwrite" in err


def test_flags(run, tmp_path):
    events = make_events(seed=3).assign(x=lambda t: t["x"].mask(t.index < 5))
    events.assign(onset=events["onset"] * 1000).to_csv(
        "table.csv", index=False, sep=";", decimal=","
    )
    words = (
        "fit a_raw.fif --events table.csv --time-unit ms --event a:side:x --event b "
        "--missing median"
    )
    words += (
        " --solver ridge --alpha 0.1 --no-deconvolve --picks E1 --flat eeg=1e-9 "
        "--h-freq 20 --center"
    )
    words += " --export eeglab unfold --export fieldtrip --no-report --out o"
    assert run(*words.split())[0] == 0
    raw = mne.io.read_raw("a_raw.fif", preload=True).filter(None, 20)
    options = {
        "missing": "median",
        "solver": uf.Ridge(0.1, center=True),
        "deconvolve": False,
        "picks": "E1",
    }
    expected = uf.fit_raw(raw, {"a": "side:x", "b": "1"}, events=events, **options)
    assert_close(
        coefficients(uf.read_ufresult("o/ufresult.mat")), coefficients(expected)
    )
    assert len(list((tmp_path / "o").iterdir())) == 8


def test_events(run, shared):
    status, out, _ = run("events", shared / "data" / "eeglab_data.set")
    assert status == 0
    assert "square: 80 events\n  position: 1 (40), 2 (40); 0 missing" in out
    assert "rt: 74 events\n  position: missing in all 74" in out
    assert "saccade: " in run("events", shared / "data" / "test_eyelink.asc")[1]


def test_events_of_a_stim_channel(run):
    data = np.zeros((2, 500))
    data[1, [100, 200, 300]] = 5, 7, 5
    make_raw(data=data, types=["eeg", "stim"], first_samp=40).save("stim_raw.fif")
    assert "5: 2 events" in run("events", "stim_raw.fif")[1]


def test_trigger_flags(run):
    data = np.zeros((2, 500))
    data[1, 100:120] = data[1, 300] = 8
    data[1, [110, 111, 200, 201]] += 1
    make_raw(data=data, types=["eeg", "stim"]).save("s_raw.fif")
    _, out, err = run("events", "s_raw.fif")
    assert "9: 1 event" in out and "--masks 1 8" in err
    _, out, err = run("events", "s_raw.fif", "--masks", "0x1", "8")
    assert "1: 2 events" in out and "8: 2 events" in out and not err
    pd.DataFrame({"onset": [1], "type": "a"}).to_csv("t.csv")
    assert not run("events", "s_raw.fif", "--events", "t.csv")[2]
    words = "events s_raw.fif --stim-channel E1 --masks 8 --min-duration 0.02"
    assert "8: 1 event" in run(*words.split())[1]
    assert " 0 events" in run("events", "s_raw.fif", "--no-triggers")[1]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("trigger: 200", ["trigger: 200/Intercept"]),
        ("trigger: 200: x", ["trigger: 200/Intercept", "trigger: 200/x"]),
        ("trigger: 200:0 + x:y", ["trigger: 200/x:y"]),
        ("cue:left: 1", ["cue:left/Intercept"]),
        ("cue:left", ["cue:left/Intercept"]),
        ("b: 0 + x: y", ["b/x:y"]),
    ],
)
@pytest.mark.parametrize("command", ["fit", "group"])
def test_colons_in_names_and_formulas(run, tmp_path, command, text, keys):
    events = make_events(**{"trigger: 200": 30, "cue:left": 30, "b": 30})
    make_raw(events).save(path := bids_name(tmp_path, "sub-01_task-t_raw.fif"))
    source = [path if command == "fit" else tmp_path, "--no-report"]
    assert run(command, *source, "--event", text, "--tmax", "0", "--out", "o")[0] == 0
    assert list(uf.read_fit(next((tmp_path / "o").rglob("*fit.h5")))) == keys


def test_the_filter_reaches_all_that_is_read_and_stops_at_a_tables_breaks(run):
    data = 1e-6 * np.random.default_rng(0).standard_normal((4, 3000))
    data[:, 1234:] += 1e-3 * np.arange(1, 5)[:, None]
    data[3] += np.linspace(0, 0.01, 3000)
    raw = make_raw(data=data, types=["eeg", "eeg", "misc", "eog"])
    raw.set_eeg_reference(projection=True).save("b_raw.fif", fmt="double")
    table = make_events()[["onset", "description"]]
    table.loc[len(table)] = 12.335, "boundary"
    table.rename(columns={"description": "what"}).to_csv("t.csv", index=False)
    words = "fit b_raw.fif --events t.csv --name-column what --event a --l-freq 1 "
    words += "--picks E0 E2 --reject eog=1e-4 --no-report --out o --overwrite"
    pieces = [data[:, :1234], data[:, 1234:]]
    clean = np.hstack([mne.filter.filter_data(d, 100, 1, None) for d in pieces])
    for flags, reference in ([], clean[:2].mean(0)), (["--no-proj"], 0):
        assert run(*words.split(), *flags)[0] == 0
        wanted = make_raw(table, data=np.array([clean[0] - reference, clean[2]]))
        expected = coefficients(uf.fit_raw(wanted, {"a": "1"}))
        assert_close(coefficients(uf.read_fit("o/fit.h5")), expected, 1e-6)


@pytest.mark.parametrize("drift", ["constant", 5.0])
def test_drift(run, drift):
    words = f"fit a_raw.fif --event a --drift {drift} --no-report --out o"
    assert run(*words.split())[0] == 0
    expected = uf.fit_raw(mne.io.read_raw("a_raw.fif"), {"a": "1"}, drift=drift)
    assert_close(coefficients(uf.read_fit("o/fit.h5")), coefficients(expected))


def test_baseline_and_center(run):
    words = "fit a_raw.fif --event a:x --solver ridge --alpha 0.1 --no-report --out o"
    assert (
        "--solver ridge --center --no-shrink-intercepts."
        in run(*words.split()[:-1], "plain")[2]
    )
    status, _, err = run(
        *words.split(), "--center", "--no-shrink-intercepts", "--baseline", "none", "0"
    )
    assert (status, err) == (0, "")
    solver = uf.Ridge(0.1, center=True, shrink_intercepts=False)
    fit = uf.fit_raw(mne.io.read_raw("a_raw.fif"), {"a": "x"}, solver=solver)
    expected = fit["a/x"].apply_baseline((None, 0)).data
    assert_close(uf.read_fit("o/fit.h5")["a/x"].data, expected)
    assert_close(mne.read_evokeds("o/coefficients-ave.fif", "a/x").data, expected, 1e-6)


def test_the_offset_warning_names_flags(run):
    make_raw(make_events()).apply_function(lambda x: x + 50).save("b_raw.fif")
    err = run(*["fit", "b_raw.fif", "--event", "a", "--no-report", "--out", "o"])[2]
    assert "with --drift auto." in err
    words = "fit b_raw.fif --event a --no-report --out mended --drift auto"
    assert run(*words.split())[::2] == (0, "")


def test_options_of_the_reader(run, tmp_path):
    write_brainvision(tmp_path / "a.vhdr", np.ones((1, 200)), [("Note", "hi", 9, 1)])
    assert "\nNote/hi: 1" in run("events", "a.vhdr")[1]
    option = "ignore_marker_types=True"
    assert "\nhi: 1" in run("events", "a.vhdr", "--read-option", option)[1]


def test_group_flags(run, tmp_path):
    for session, step, count in (1, "clean", 30), (1, "filt", 40), (2, "clean", 50):
        stem = f"sub-01_ses-{session}_task-t_proc-{step}"
        make_raw().save(bids_name(tmp_path, f"{stem}_raw.fif"))
        write_tsv(bids_name(tmp_path, f"{stem}_events.tsv"), make_events(a=count))
    words = ["group", ".", "--event", "left", "--name-column", "side", "--out", "o"]
    assert "Choose one with --processing." in run(*words)[2]
    words += ["--session", "1", "--processing", "filt", "--no-report"]
    assert "no coefficient of the events" in run(*words, "--test", "right/x")[2]
    assert not (tmp_path / "o").exists() and run(*words)[0] == 0
    fit = uf.read_fit(next((tmp_path / "o" / "fits").iterdir()))
    assert fit["left/Intercept"].nave == (make_events(a=40)["side"] == "left").sum()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "required: command"),
        ("fit a_raw.fif --out o", "required: --event"),
        ("fit absent.set --event a --out o", "absent.set does not exist"),
        ("fit notes.txt --event a --out o", "notes.txt cannot be read as a recording"),
        ("fit a_raw.fif --event aa --out o", "Did you mean 'a'"),
        ("fit a_raw.fif --event 1+x --out o", "NAME: FORMULA"),
        ("fit a_raw.fif --event a:cat(x --out o", "never closed"),
        ("fit a_raw.fif --event a --event a --out o", "twice"),
        ("fit a_raw.fif --event a --reject 100 --out o", "eeg=250e-6"),
        ("fit a_raw.fif --event a --alpha 1 --out o", "no effect on --solver auto"),
        ("fit a_raw.fif --event a --events notes.txt --out o", "Pass --time-unit 's'"),
        ("fit a_raw.fif --event a --out notes.txt", "is a file"),
        ("fit a_raw.fif --event a --center --out o", "--center has no effect"),
        ("fit a_raw.fif --event a --baseline -200 0 --out o", "within the window"),
        ("group . --event a --measure Cz 0.1 --out o", "two times in seconds"),
        ("group . --event a --out o", "not a BIDS root"),
    ],
)
def test_a_mistake_gives_one_message(run, tmp_path, words, message):
    (tmp_path / "notes.txt").write_text("latency,type\n1,a")
    status, _, err = run(*words.split())
    assert status != 0 and message in err
    assert err.count("mne-unfold: ") == 1 and "Traceback" not in err
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize("command", [[], ["fit"], ["events"], ["group"], ["demo"]])
def test_help_has_examples(run, command):
    status, out, _ = run(*command, "--help")
    assert status == 0 and "examples:\n  mne-unfold" in out


@pytest.mark.slow
def test_group(run, bids_root, tmp_path):
    words = [
        "group",
        bids_root,
        "--event",
        "a: x",
        "--missing",
        "mean",
        "--tmax",
        "0",
        "--test",
        "a/x",
        "--out",
        "o",
    ]
    assert run(*words)[0] == 0
    table = pd.read_csv("o/coefficients.csv").query(
        "coefficient == 'x' and channel == 'E0'"
    )
    average = mne.read_evokeds("o/average-coefficients-ave.fif", "a/x")
    assert_close(average.data[0], table.groupby("time")["value"].mean(), 1e-6)
    assert len(list((tmp_path / "o" / "fits").iterdir())) == 3
    assert list(pd.read_csv("o/test-2-a_x.csv")) == ["channel", "time", "t", "p"]
    status, out, _ = run(*words)
    assert status == 0 and "Unchanged" in out
    status, _, err = run(*words, "--tmin", "-0.1")
    assert status == 1 and "--overwrite" in err


@pytest.mark.slow
def test_demo(run, tmp_path):
    (tmp_path / "mne-unfold-demo").mkdir()
    status, out, err = run("demo")
    assert (status, err) == (0, "")
    averaging, _, full = np.array(
        re.findall(r"(\d\.\d\d) +(\d\.\d\d)\n", out), dtype=float
    )
    assert (full < averaging / 2).all()
    assert {path.name for path in (tmp_path / "mne-unfold-demo-2").iterdir()} == {
        "demo.png",
        "report.html",
    }


def test_the_flags_defaults_are_those_of_fit_raw():
    args = make_parser("").parse_args(["fit", "a.fif", "--event", "a", "--out", "b"])
    parameters = inspect.signature(uf.fit_raw).parameters
    for name in "tmin", "tmax", "missing", "reject", "flat", "picks", "solver":
        assert getattr(args, name) == parameters[name].default


def test_a_ratio_that_the_solver_ignores_is_named(run):
    words = ["fit", "a_raw.fif", "--event", "a", "--alpha", "0.01", "--l1-ratio", "0.2"]
    status, _, err = run(*words, "--solver", "lasso", "--out", "lasso")
    assert status == 0 and "--l1-ratio 0.2 has no effect on --solver lasso" in err
    status, _, err = run(*words, "--solver", "elastic-net", "--out", "net")
    assert status == 0 and "--l1-ratio" not in err
    assert uf.read_fit("net/fit.h5").solver_info["l1_ratio"] == 0.2
