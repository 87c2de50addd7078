"""Who has how much data, and selecting by it."""

import mne
import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from mne_unfold.exceptions import DroppedDataWarning, ParticipantWarning
from tests.helpers import make_raw
from tests.viz.layout import assert_readable

WINDOW = {"tmin": 0, "tmax": 0.19}
MODEL = {"press": "1 + answer"}


def participant(seed, n_wrong=10, noise=1.0, bad=None):
    """40 presses, 0.5 s apart, of which the first are wrong."""
    table = pd.DataFrame({"onset": 1 + np.arange(40) / 2, "description": "press"})
    table["answer"] = np.where(np.arange(40) < n_wrong, "wrong", "right")
    table["x"] = np.random.default_rng(seed).normal(size=40)
    raw = make_raw(
        table, data=noise * np.random.default_rng(seed).normal(size=(3, 2400))
    )
    if bad:
        raw.annotations.append(*bad, "BAD_blink")
    return raw


@pytest.fixture(scope="module")
def group():
    raws = {
        "clean": participant(0),
        "noisy": participant(1, noise=4.0),
        # Three whole windows, and 15 of the 20 samples of a fourth
        "blinks": participant(2, bad=(1.0, 1.65)),
        "brief": participant(3, bad=(1.0, 0.05)),
    }
    return uf.fit_group(raws, MODEL, **WINDOW)


def test_quality_has_the_known_values(group):
    quality = group.quality
    assert list(quality) == ["seconds", "usable", "fewest_trials", "noise"]
    assert list(quality.index) == list(group.fits)
    assert quality["seconds"].tolist() == [24] * 4
    assert quality["usable"].tolist() == [1, 1, 1 - 75 / 800, 1 - 5 / 800]
    assert quality["fewest_trials"].tolist() == [10, 10, 6, 10]
    np.testing.assert_allclose(quality["noise"], [1, 4, 1, 1], rtol=0.06)


def test_trial_counts_by_cell(group):
    counts = group.trial_counts()
    assert counts[counts["participant"] == "blinks"].to_numpy().tolist() == [
        ["blinks", "press", "answer=right", 30, 30],
        ["blinks", "press", "answer=wrong", 10, 6],
    ]
    assert set(counts["condition"]) == set(group.effects("press", "answer"))


def test_a_cell_that_only_others_have_counts_as_empty():
    raws = {"a": participant(0), "b": participant(1)}
    tables = {name: uf.event_table(raw) for name, raw in raws.items()}
    tables["a"]["side"] = ["left", "right"] * 20
    tables["b"]["side"] = ["left"] * 20 + ["right"] * 20
    with pytest.warns(ParticipantWarning, match="b has 0 usable"):
        group = uf.fit_group(raws, {"press": "answer + side"}, events=tables, **WINDOW)
    assert group.quality["fewest_trials"].tolist() == [5, 0]


def test_events_without_a_covariate_are_recorded_but_not_usable():
    raw = participant(0)
    table = uf.event_table(raw)
    table.loc[[0, 1, 39], "x"] = np.nan
    table.loc[38, "answer"] = None  # it is in no cell
    with pytest.warns(DroppedDataWarning):
        fit = uf.fit_raw(
            raw, {"press": "answer + x"}, events=table, missing="drop", **WINDOW
        )
    counts = uf.FitCollection([fit]).trial_counts()
    assert counts[["recorded", "usable"]].to_numpy().tolist() == [[29, 28], [10, 8]]


def test_computed_factors_and_models_without_any():
    raw = participant(0)
    n_positive = (uf.event_table(raw)["x"] > 0).sum()
    for formula, expected in [
        ("x", {"all": 40}),
        ("cat(x > 0)", {"x > 0=False": 40 - n_positive, "x > 0=True": n_positive}),
    ]:
        counts = uf.fit_group([raw], {"press": formula}, **WINDOW).trial_counts()
        assert counts.set_index("condition")["usable"].to_dict() == expected


def test_signals_have_no_trials():
    raws = [participant(seed) for seed in range(2)]
    model = {"s": uf.Signal("E0")}
    group = uf.fit_group(raws, model, picks=["E1"], **WINDOW)
    assert group.trial_counts().empty
    assert group.quality["fewest_trials"].isna().all()
    assert_readable(uf.viz.plot_quality(group))


def test_select_queries_quality_and_keeps_the_reason(group):
    limit = 2  # noqa: F841  (the query names it)
    chosen = group.select("noise < @limit and fewest_trials>6")
    assert list(chosen.fits) == ["clean", "brief"]
    assert "fewest_trials>6" in chosen.left_out["blinks"]
    assert list(chosen.participants) == list(group.participants)


def test_a_column_of_the_participants_wins_over_quality(group):
    table = pd.DataFrame({"noise": [9, 0, 9, 9]}, list(group.fits))
    own = uf.FitCollection(group.fits, participants=table)
    assert list(own.select("noise < 1").fits) == ["noisy"]


def test_someone_with_two_trials_is_named_and_stays():
    raws = {f"s{n}": participant(n, 2 if n == 1 else 10) for n in range(4)}
    with pytest.warns(ParticipantWarning, match="s1 has 2 .*answer=wrong") as caught:
        group = uf.fit_group(raws, MODEL, **WINDOW)
    assert list(group.fits) == list(raws)
    advice = "fewest_trials >= 5"
    assert advice in str(caught[0].message)
    assert list(group.select(advice).fits) == ["s0", "s2", "s3"]


def test_few_trials_for_everybody_are_the_design():
    group = uf.fit_group([participant(n, 3) for n in range(3)], MODEL, **WINDOW)
    assert group.quality["fewest_trials"].tolist() == [3] * 3


def test_quality_survives_a_file_and_serves_time_frequency(group, tmp_path):
    group.save(tmp_path / "group.h5")
    pd.testing.assert_frame_equal(
        uf.read_fit(tmp_path / "group.h5").quality, group.quality
    )
    raws = [participant(0), participant(1, noise=4.0)]
    bands = uf.fit_group_tfr(raws, MODEL, [20, 30], n_cycles=2, **WINDOW)
    noise = bands.quality["noise"]
    assert noise.iloc[1] / noise.iloc[0] == pytest.approx(4, rel=0.15)
    assert_readable(uf.viz.plot_quality(bands))


def test_bad_channels_do_not_count_as_noise():
    raw = participant(0).apply_function(lambda x: 50 * x, picks=["E0", "E1"])
    raw.info["bads"] = ["E0", "E1"]
    assert uf.fit_group([raw], MODEL, **WINDOW).quality["noise"].iloc[0] < 1.1


@pytest.mark.parametrize("n", [4, 100])
def test_plot_marks_who_stands_out(group, n):
    fits = list(group.fits.values())
    many = uf.FitCollection({f"sub-{at:03}": fits[at % 4] for at in range(n)})
    figure = uf.viz.plot_quality(many)
    assert_readable(figure)
    bars = figure.axes[3].patches
    widths = [bar.get_width() for bar in bars]
    np.testing.assert_allclose(widths, 1e6 * many.quality["noise"])
    colors = [bar.get_facecolor() for bar in bars[:4]]
    assert colors[0] == colors[2] == colors[3] != colors[1]
    with pytest.raises(TypeError, match="fit_group"):
        uf.viz.plot_quality(mne.create_info(1, 100))
