import re

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from mne_unfold._report._outliers import compare_with_others, reasons
from mne_unfold._report._page import Page
from mne_unfold.results import estimates_of, with_warnings
from tests.helpers import make_events, make_raw

NAME = r"<script>alert(1)</script>$\x$"


def page(report, tmp_path):
    report.save(tmp_path / "report.html", open_browser=False, overwrite=True)
    return (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_full_report_escapes_names(tmp_path):
    events = make_events(**{NAME: 120, "b": 60}).replace({"right": "<img src=x>"})
    events.loc[0, "x"] = None
    raw = make_raw(events, n_channels=3, types=["eeg", "grad", "misc"])
    raw.annotations.append(3, 1, "BAD")
    model = {NAME: "side + spl(x, 4)", "b": "x", "s": uf.Signal("E2")}
    fit = uf.fit_raw(
        raw, model, tmax=0.2, missing="median", solver=uf.Ridge(), verbose="error"
    )
    report = uf.make_report(fit, raw, title="<script>alert(2)</script>")
    html = page(report, tmp_path)
    assert isinstance(report, mne.Report) and not plt.get_fignums()
    assert "<script>alert" not in html and "<img src=x>" not in html
    for expected in (
        "&lt;script&gt;alert(1)",
        "lost_annotation",
        "Choice of penalty",
        "Trials of b",
        "1 missing value(s) of x were imputed (median)",
        "1.0 of 30.0 s were left out",
        f"MNE-Python {mne.__version__}",
        "10.7717/peerj.7838",
    ):
        assert expected in html


def test_a_report_of_epochs(raw, tmp_path):
    fit = uf.fit_epochs(mne.Epochs(raw, baseline=None), "1")
    html = page(uf.make_report(fit), tmp_path)
    assert "without correction for overlap" in html and "Trials of" not in html


def test_a_report_of_a_study(tmp_path):
    raws = {}
    for seed in range(8):
        events = make_events(seed=seed, a=100 + seed)
        raw = make_raw(events, seed=seed, types="misc")
        wave = np.zeros(raw.n_times)
        wave[(100 * events["onset"]).round().astype(int) + 5] = -3 if seed == 2 else 3
        raws[f"s{seed}"] = raw.apply_function(lambda x, w=wave: x + w, "all")
    raws["s1"].annotations.append(3, 2, "BAD")
    table = pd.DataFrame({"note": NAME}, list(raws))
    options = {"tmin": -0.1, "tmax": 0.1, "picks": "all", "participants": table}
    group = uf.fit_group(raws, {"a": "spl(x, 4)"}, exclude="s7", **options)
    group = group.with_baseline((None, 0))
    means = group.select("participant != 's2'").effects("a")["a"]
    result = uf.cluster_test(means)
    with pytest.warns(RuntimeWarning, match="too few"):
        few = uf.group_test(means[:3])
    html = page(uf.make_report(group, tests={NAME: result, "few": few}), tmp_path)
    assert "<script>alert" not in html and not plt.get_fignums()
    n_outside = (~make_events(seed=1, a=101)["onset"].between(3.1, 4.89)).sum()
    for expected in (
        "each of 7 participant(s). Left out were s7 (excluded on request).",
        f"({n_outside} to 106 events per participant)",
        "0.0 to 2.0 of 30.0 s per participant were left out",
        "subtracting their mean from -0.1 to 0 s",
        "lost_annotation",
        "Look at s2 (a: inverted).",
        "Effect of x on a",
        "(one-sample test against zero, two-tailed; corrected p = 0.031)",
        "at 50 ms, t(5) = ",
        "<td>0.05</td>",
        "2 channels and -0.1 to 0.1 s by threshold-free",
        "too few participants to reach",
    ):
        assert expected in html
    with pytest.raises(TypeError, match="'Test 1' is a str"):
        uf.make_report(group, tests=["a/Intercept"])
    with pytest.raises(TypeError, match="Pass any tests as tests="):
        uf.make_report(group, {"a": result})


@pytest.mark.parametrize(
    ("gain", "reason"), [(1, ""), (1000, "far from the others"), (1e-6, "nearly flat")]
)
def test_who_stands_out(gain, reason):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(8, 50)) + rng.normal(size=(12, 8, 50))
    data += 100 * rng.normal(size=(12, 8, 1))  # offsets, which a baseline removes
    data[3] *= gain
    evokeds = [mne.EvokedArray(item, mne.create_info(8, 100, "eeg")) for item in data]
    evokeds[5].data[0] *= 1e4
    evokeds[5].info["bads"] = ["0"]
    assert list(reasons(compare_with_others(evokeds))) == [""] * 3 + [reason] + [""] * 8


@pytest.mark.slow
def test_a_headband_and_a_signal_with_features(tmp_path):
    raw = make_raw(make_events(), n_channels=4)
    places = {f"E{i}": [0.04 * i - 0.06, 0, 0.07] for i in range(4)}
    raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    sound = np.random.default_rng(1).normal(size=(2, raw.n_times))
    fit = uf.fit_raw(raw, {"a": "1", "sound": uf.Signal(sound)}, tmax=0.1)
    for reported in fit, uf.FitCollection([fit, fit]):
        html = page(uf.make_report(reported), tmp_path)
        assert "Features of sound" in html and "Topographies (eeg)" in html
        assert "Qhull" not in html


@pytest.mark.parametrize("as_group", [False, True])
def test_warnings_are_pointed_to_and_are_escaped_once(as_group, monkeypatch):
    monkeypatch.setattr(Page, "add_plots", lambda *_: None)
    raw = make_raw(make_events(a=90)).apply_function(lambda data: data + 50)
    fit = uf.fit_raw(raw, {"a": "1"}, tmax=0.1, verbose="error")
    (offset,) = estimates_of(fit).notices
    fit = with_warnings(fit, [offset.prefixed("<b>A&B</b>: ")] * 2)
    if as_group:
        fit = uf.FitCollection({"p": fit})
    findings, quality, *rest = uf.make_report(fit).html
    assert "before relying on this: OffsetWarning" in findings
    assert quality.count("<b>OffsetWarning</b>") == 1
    assert quality.count("&lt;b&gt;A&amp;B&lt;/b&gt;") == 1
    assert "OffsetWarning" not in "".join(rest)


def test_the_findings_come_first_and_the_details_are_folded(tmp_path):
    raws = {f"s{n}": make_raw(make_events(seed=n), seed=n) for n in range(7)}
    for name in "s5", "s6":
        raws[name].annotations.rename({"a": "go"})
    for raw in raws.values():
        raw.apply_function(lambda data: data + 50)
        raw.annotations.rename({"b": "go & stop"})
    model, options = {"a": "1", "go & stop": "side"}, {"on_error": "warn", "tmax": 0.1}
    with pytest.warns(RuntimeWarning):
        group = uf.fit_group(raws, model, exclude={"s0": "asleep"}, **options)
    tests = {"A & B": uf.cluster_test(group["go & stop/side[right]"], picks="E0")}
    report = uf.make_report(group, tests=tests, title="Faces & houses")
    titles, _, (findings, quality, methods, details) = report.get_contents()
    assert titles == ["Findings", "Data quality", "Methods", "Details"]
    assert "no significant effect of “A &amp; B”" in findings
    assert findings.count("<img") == quality.count("<img") == 1
    assert "<table" not in findings + quality
    assert "<b>s0</b>: asleep" in quality and "<b>s5, s6</b>: failed" in quality
    assert quality.count("<b>OffsetWarning</b>") == 1
    assert "s0 (asleep); s5, s6 (could not be fitted)" in methods
    unfolded = re.sub("(?s)<details.*?</details>", "", details)
    assert "<img" not in unfolded and "<table" not in unfolded
    html = page(report, tmp_path)
    assert "Faces &amp; houses" in html and "&amp;amp;" not in html.split("</head>")[1]


def test_a_mixed_report_says_who_was_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(Page, "add_plots", lambda *_: None)
    raws = {f"s{n}": make_raw(make_events(seed=n), seed=n) for n in range(5)}
    raws["s3"].annotations.rename({"a": "c"})
    for raw in raws.values():
        raw.apply_function(lambda data: 1e-6 * data)
    options = {"tmin": 0, "tmax": 0.01, "on_error": "warn", "reject": {"eeg": 99e-6}}
    with pytest.warns(RuntimeWarning, match="'s3' failed"):
        trials = uf.group_trials(
            raws, {"a": "1"}, "a", exclude={"s1": "müde"}, **options
        )
    trials.save(tmp_path / "study-epo.fif")
    trials = mne.read_epochs(tmp_path / "study-epo.fif")
    uf.fit_mixed(trials, "1 + (1 | participant)").save(tmp_path / "mixed.h5")
    html = "".join(uf.make_report(uf.read_fit(tmp_path / "mixed.h5")).html)
    assert "<b>s1</b>: müde" in html and "<b>s3</b>: failed" in html
    assert "s3 (could not be fitted)" in html and "exceeded 99 µV (eeg)" in html
