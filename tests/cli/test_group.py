import re
import shlex
import webbrowser
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from mne_unfold.cli._main import main
from mne_unfold.cli._tests import parse_test, run_test
from mne_unfold.simulation import Component, peak, simulate_raw
from tests.files import bids_name, write_tsv
from tests.helpers import assert_close, cut_short, make_events, make_raw

PAGE = Path(__file__).parents[2] / "docs" / "studies.md"
TABLE = pd.DataFrame(
    {
        "participant_id": [f"sub-{n}" for n in range(10)],
        "age": [31, 22, 45, 60, 27, 38, 51, 19, 66, 40],
        "group": ["a", "b"] * 5,
    }
)


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    """Unfiltered recordings, in which only a sad, direct face has a peak at P8."""
    root = tmp_path_factory.mktemp("study")
    for seed, name in enumerate(TABLE["participant_id"]):
        rng = np.random.default_rng(seed)
        faces = pd.DataFrame({"onset": np.cumsum(rng.uniform(0.8, 1.6, 90))})
        faces["mood"] = rng.choice(["happy", "sad"], 90)
        faces["gaze"] = rng.choice(["averted", "direct"], 90)
        faces["size"] = rng.choice(["l", "m", "s"], 90)
        faces["light"] = rng.uniform(0, 10, 90)
        presses = faces[["onset"]] + rng.uniform(0.2, 0.7, (90, 1))
        events = pd.concat(
            [faces.assign(description="face"), presses.assign(description="button")]
        ).sort_values("onset", ignore_index=True)
        size = lambda t: 4e-6 * (t["mood"] == "sad") * (t["gaze"] == "direct")  # noqa: E731
        raw = simulate_raw(
            events,
            {"face": Component(peak(0.18, 0.1), size, topography="P8")},
            sfreq=50,
            ch_names=["Fz", "Cz", "P7", "P8", "Oz"],
            noise=1e-6,
            random_state=seed,
        ).apply_function(lambda data: data + 1e-3)
        raw.save(bids_name(root, f"{name}_task-t_eeg.fif"))
        write_tsv(bids_name(root, f"{name}_task-t_events.tsv"), events)
    TABLE[::-1].to_csv(root / "participants.tsv", sep="\t", index=False)
    return root


@pytest.fixture(autouse=True)
def _beside_the_dataset(dataset, tmp_path, monkeypatch):
    (tmp_path / "bids").symlink_to(dataset)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(webbrowser, "open_new_tab", lambda url: None)


@pytest.mark.slow
def test_ten_lines_and_one_command(capsys):
    section = PAGE.read_text("utf-8").partition("## From a BIDS root")[2]
    code, command = re.findall(r"```\w+\n(.*?)```", section, re.S)[:2]
    assert len(code.splitlines()) <= 10
    exec(code, {})
    assert main(shlex.split(command.replace("\\\n", ""))[1:]) == 0
    assert "warning" not in capsys.readouterr().err
    clusters = pd.read_csv("clusters.csv")
    assert clusters["peak_channel"][0] == "P8" and clusters["peak_stat"][0] > 0
    assert clusters["peak_time"][0] == pytest.approx(0.18, abs=0.03)
    (path,) = Path("results").glob("*-clusters.csv")
    numbers = ["tmin", "tmax", "peak_stat", "p"]
    assert_close(pd.read_csv(path)[numbers].values, clusters[numbers].values)
    means = pd.read_csv("means.csv")
    both = pd.read_csv("results/amplitudes.csv").query("event == 'face'")
    assert_close(both["value"], means["value"])
    true = 4 * peak(0.18, 0.1)(np.array([0.16, 0.18, 0.2])).mean()
    cells = 1e6 * means.groupby("condition")["value"].mean()
    assert list(cells) == pytest.approx([0, 0, 0, true], abs=0.3)
    assert Path("cells.png").exists() and Path("results/amplitudes-1-face.png").exists()
    for report in Path("report.html"), Path("results/report.html"):
        html = report.read_text("utf-8")
        assert "Nobody stands out" in html and "baseline-corrected" in html


def test_whoever_is_not_selected_is_not_fitted():
    words = ["group", "bids", "--event=face: 1", "--drift", "5", "--tmax", "0.2"]
    assert main([*words, "--out", "o", "--no-report", "--select", "age < 25"]) == 0
    assert sorted(path.name[:5] for path in Path("o/fits").glob("*.h5")) == [
        "sub-1",
        "sub-7",
    ]


@pytest.mark.slow
def test_pooling_makes_spline_coefficients_comparable():
    words = ["group", "bids", "--event=face: spl(light, 4)", "--drift", "5", "--pool"]
    words += ["--tmax", "0.2", "--out", "o", "--no-report", "--select", "age < 25"]
    assert main(words) == 0
    assert "spl(light)[1]" in Path("o/coefficients.csv").read_text("utf-8")


def test_a_term_without_a_common_range_offers_its_keys():
    def fit(low):
        events = make_events(a=60).assign(x=np.linspace(low, low + 1, 60))
        return uf.fit_raw(make_raw(events), {"a": "spl(x, 4)"}, tmin=0, tmax=0.02)

    group = uf.FitCollection([fit(0), fit(2)])
    request = parse_test("a/x", ["a"], group.participants)
    with pytest.raises(ValueError, match="Or test one coefficient by its key: 'a/Int"):
        run_test(request, group)


@pytest.mark.slow
@cut_short
def test_every_kind_of_test(capsys):
    model = {"face": "mood * size + spl(light, 4)", "button": "1"}
    words = ["group", "bids", "--drift", "5", "--tmax", "0.2", "--out", "o"]
    words += [f"--event={name}: {formula}" for name, formula in model.items()]
    words += ["--exclude", "9", "--select", "age < 65", "--n-permutations", "40"]
    tests = [
        "face/size:mood",
        "face/light",
        "face/mood[sad] ~ age + group @ age",
        "face/size ~ group",
        "face/mood[sad] - button/Intercept",
    ]
    assert main([*words, "--no-report", *(f"--test={text}" for text in tests)]) == 0
    # The window is short to save time.
    said = capsys.readouterr().err.splitlines()
    assert all("under way at the edge" in line for line in said if "warning" in line)

    def found(number):
        (path,) = Path("o").glob(f"test-{10 + number}-*[!s].csv")
        return pd.read_csv(path).iloc[:, 2].to_numpy()

    group = uf.fit_group("bids", model, drift=5, tmax=0.2, exclude=[8, 9])
    sizes = {"size": ["l", "m", "s"]}
    cells = group.effects("face", {"mood": ["happy", "sad"], **sizes})
    data = np.array([[e.data.ravel() for e in items] for items in cells.values()])
    assert_close(found(1), mne.stats.f_mway_rm(data.swapaxes(0, 1), [2, 3], "A:B")[0])
    sad, table = group["face/mood[sad]"], group.participants
    happy, unhappy = list(cells.values())[:3], list(cells.values())[3:]
    by_size = {
        size: [
            mne.combine_evoked(list(pair), "equal") for pair in zip(*both, strict=True)
        ]
        for size, *both in zip("lms", happy, unhappy, strict=True)
    }
    expected = {
        3: uf.group_test(sad, "group + age", table),
        4: uf.group_test(by_size, "group", table),
        5: uf.cluster_test(sad, group["button/Intercept"]),
    }
    for number, result in expected.items():
        assert_close(found(number), result.stat.data.ravel())
    assert found(2).min() >= 0  # an F
    shown = pd.read_csv("o/effects.csv").query("fit == 'sub-3'")
    assert shown["coefficient"].nunique() == 5
    key = shown["coefficient"].iloc[0]
    effect = group.effects("face", {"light": float(key.partition("=")[2])})[key][3]
    assert_close(shown.query("coefficient == @key")["value"], effect.data.ravel())
    assert len(mne.read_evokeds("o/average-effects-ave.fif")) == 5


@pytest.mark.parametrize(
    ("flag", "message", "is_early"),
    [
        ("--test=face/mood ~ aeg", "Did you mean 'age'?", True),
        ("--exclude=sub-77", "no participant 'sub-77'", True),
        ("--select=age > 99", "selects nobody", True),
        ("--test=face/mod", "Did you mean 'face/mood'?", False),
        ("--test=face/mood ~ age @ group", "not in the formula", False),
    ],
)
def test_a_mistake_names_its_cause(capsys, flag, message, is_early):
    words = shlex.split("group bids --event face:mood --drift 5 --tmax 0 --out o")
    assert main([*words, flag]) == 1 and message in capsys.readouterr().err
    assert Path("o").exists() != is_early
