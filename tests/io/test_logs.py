"""A task's log joined with its recording's events."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat

import mne_unfold as uf
from mne_unfold.cli._main import main
from mne_unfold.exceptions import EventWarning
from tests.helpers import make_raw


def task(n=120, n_codes=4, seed=0):
    """The events and the log of one run. ``truth`` is each event's trial."""
    rng = np.random.default_rng(seed)
    onsets = 1 + rng.uniform(1, 2, n).cumsum().round(2)
    codes = rng.integers(n_codes, size=n)
    log = pd.DataFrame({"trial": range(n), "code": codes, "clock": onsets + 5000})
    events = pd.DataFrame(
        {"onset": onsets, "description": "target", "code": codes, "truth": range(n)}
    )
    return events, log


def merged(events, log, on="code", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EventWarning)
        return uf.merge_log(events, log, "target", on, **options)


def wrong_and_share(table):
    found = table.dropna(subset="trial")
    return int((found["trial"] != found["truth"]).sum()), len(found) / len(table)


@pytest.fixture(scope="module")
def muse(cueing):
    """The targets and the log of each run."""
    runs = []
    for path in (path for paths in cueing.values() for path in paths):
        logs = sorted(path.parent.glob("*.mat"))
        if len(list(path.parent.glob("*.csv"))) > 1:  # a log may be either's
            continue
        output = loadmat(logs[0])["output"]
        log = pd.DataFrame({"trial": output[:, 0] - 1, "rt": output[:, 7]})
        log["marker"] = 10 * (1 + output[:, 3]) + 1 + output[:, 2]
        table = uf.event_table(uf.datasets.read_muse_cueing(path))
        targets = table.query("description == 'target'")
        runs.append((targets.assign(truth=range(len(targets))), log))
    return runs


@pytest.mark.slow
def test_real_runs_with_a_cropped_start_or_a_lost_trigger(muse):
    shares = []
    for targets, log in (run for run in muse if len(run[0]) >= 30):
        for damaged in (
            targets,
            targets[min(3, len(targets) - 30) :],
            targets.drop(targets.index[-2]),
            targets.drop(targets.index[len(targets) // 2]),
        ):
            wrong, share = wrong_and_share(merged(damaged, log, "marker"))
            assert wrong == 0 and share >= 0.8
            shares.append(share)
    assert len(shares) > 60 and np.mean(shares) > 0.95


@pytest.mark.slow
def test_real_logs_of_others_and_short_runs_are_refused(muse):
    long = [run for run in muse if len(run[0]) >= 30]
    for (targets, _), (_, log) in zip(long, long[2:] + long[:2], strict=True):
        with pytest.raises(ValueError, match="match poorly|too few|several ways"):
            merged(targets, log, "marker")
    short = [run for run in muse if len(run[0]) < 8]
    for targets, log in short:
        with pytest.raises(ValueError, match="match poorly|too few|several ways"):
            merged(targets, log, "marker")
    assert short


@given(st.integers(0, 10**6), st.integers(0, 20), st.integers(30, 110), st.booleans())
def test_one_gap_gives_no_wrong_row(seed, start, gap, in_log):
    events, log = task(seed=seed)
    if in_log:
        log = log.drop(gap)
    else:
        events = events.drop(gap)
    wrong, share = wrong_and_share(merged(events[start:], log))
    assert wrong == 0 and share > 0.8


def test_rows_that_fit_equally_stay_empty_until_the_clock_tells():
    events, log = task()
    events.loc[49:53, "code"] = log.loc[49:53, "code"] = [0, 1, 1, 1, 2]
    events = events.drop(51)
    with pytest.warns(EventWarning, match="2 of 119 .* time= can tell"):
        table = uf.merge_log(events, log, "target", "code")
    assert table["trial"].isna()[[50, 52]].all()
    table = uf.merge_log(events, log, "target", "code", time="clock")
    assert wrong_and_share(table) == (0, 1)


def test_a_constant_code_needs_the_clock():
    events, log = task(n_codes=1)
    events = events.drop([0, 1, 40, 77])
    with pytest.raises(ValueError, match="too few or too alike"):
        merged(events, log)
    assert wrong_and_share(merged(events, log, time="clock")) == (0, 1)
    with pytest.raises(ValueError):
        merged(events, log.assign(clock=1000 * log["clock"]), time="clock")


@pytest.mark.parametrize("lost", [10, 40, 80])
def test_blocks_that_repeat_one_order_need_the_clock(lost):
    events, log = task()
    events["code"] = log["code"] = np.tile(log["code"][:30], 4)
    assert wrong_and_share(merged(events.drop(lost), log))[0] == 0
    for own, other in (events[:90].drop(lost), log), (events[20:], log[:100]):
        with pytest.raises(ValueError, match="several ways"):
            merged(own, other)
        wrong, share = wrong_and_share(merged(own, other, time="clock"))
        assert wrong == 0 and share >= 0.8


def test_ten_thousand_trials():
    events, log = task(10_000)
    lost = np.random.default_rng(1).choice(10_000, 20, replace=False)
    wrong, share = wrong_and_share(merged(events.drop(lost), log))
    assert wrong == 0 and share > 0.99


def test_other_events_and_the_callers_tables_stay():
    events, log = task()
    cues = events.assign(onset=events["onset"] - 0.5, description="cue", trial=-1)
    table = pd.concat([events, cues], ignore_index=True)
    before = table.copy(), log.copy()
    found = uf.merge_log(table, log.assign(truth="x"), "target", "code")
    assert found["trial"].tolist() == [*range(120), *[-1] * 120]
    assert found["log_truth"][0] == "x" and found["truth"].equals(table["truth"])
    assert table.equals(before[0]) and log.equals(before[1])


def test_a_psychopy_file_in_python_and_by_the_command(tmp_path):
    events, log = task()
    lines = ["code,key_resp.rt,trials.thisN,practice.thisN,participant,", ",,,,p1,"]
    lines += [f"{code},0.9,,{n},p1," for n, code in enumerate([3, 3, 0, 1, 2])]
    lines += [",,,,p1,"]
    lines += [f"{code},{n / 100},{n},,p1," for n, code in enumerate(log["code"])]
    (path := tmp_path / "log.csv").write_text("\n".join(lines), encoding="utf-8-sig")
    table = uf.merge_log(events[10:], path, "target", "code")
    np.testing.assert_allclose(table["key_resp.rt"], table["truth"] / 100)

    raw = make_raw(events[10:].rename(columns={"code": "value"}), n_times=20_000)
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    words = ["fit", tmp_path / "a_raw.fif", "--event", "target: 1 + `key_resp.rt`"]
    words += ["--log", path, "--log-event", "target", "--log-on", "value=code"]
    assert main([*map(str, words), "--no-report", "--out", str(tmp_path / "out")]) == 0
    expected = uf.fit_raw(raw, {"target": "1 + I(truth / 100)"})
    for one, other in zip(
        uf.read_fit(tmp_path / "out" / "fit.h5").values(),
        expected.values(),
        strict=True,
    ):
        np.testing.assert_allclose(one.data, other.data, atol=1e-8)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"on": "cod"}, "Did you mean 'code'"),
        ({"on": []}, "on must name"),
        ({"time": "code"}, "seconds that rise"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        merged(*task(), **options)
