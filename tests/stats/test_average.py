"""The newer measures, and those of a mean with their intervals."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.ndimage import gaussian_filter1d
from statsmodels.stats.anova import AnovaRM

import mne_unfold as uf
from mne_unfold.exceptions import InferenceWarning, UndefinedValueWarning
from mne_unfold.results import name_response
from mne_unfold.stats._measures import KINDS
from tests.helpers import make_events, make_raw
from tests.stats.helpers import power, responses, tfrs

TIMES = np.arange(60) / 100


def bump(at, width=0.05):
    return np.exp(-0.5 * ((TIMES - at) / width) ** 2)


def evokeds(waves, first=0):
    found = responses(np.array(waves, float).reshape(len(waves), 1, -1))
    return [name_response(e, f"sub-{n}") for n, e in enumerate(found, first)]


def one(wave, **options):
    return uf.measure(evokeds([wave]), None, None, **options)["value"][0]


def study(n=16, noise=0.2, at=0.3, seed=0):
    rng = np.random.default_rng(seed)
    smooth = 2.3 * gaussian_filter1d(rng.normal(size=(n, 60)), 1.5)
    return rng.normal(1, 0.2, (n, 1)) * bump(at) + noise * smooth


@given(
    st.integers(0, 999),
    st.sampled_from(["abs", "pos", "neg", "intg"]),
    st.floats(0.1, 0.9),
)
def test_areas_equal_mne(seed, mode, fraction):
    (evoked,) = evokeds([np.random.default_rng(seed).normal(size=60)])
    area = mne.stats.erp.compute_area(evoked, mode=mode)["area"][0]
    assert one(evoked.data[0], kind="area", mode=mode) == pytest.approx(area)
    table = mne.stats.erp.compute_frac_area_latency(evoked, fraction, mode=mode)
    found = one(evoked.data[0], kind="area_latency", mode=mode, fraction=fraction)
    assert found == table["fractional_area_latency"][0]


@pytest.mark.parametrize(("sign", "mode"), [(1, "pos"), (-1, "neg"), (-1, "abs")])
def test_an_onset_is_the_last_crossing_before_the_peak(sign, mode):
    wave = sign * np.array([0, 9, -3, 2, 8, 10, 1])
    assert one(wave, kind="onset_latency", mode=mode) == pytest.approx(0.035)
    early = one(wave, kind="onset_latency", mode=mode, fraction=0.1)
    assert early == pytest.approx(0.028)
    with pytest.warns(UndefinedValueWarning, match="begins before it"):
        assert np.isnan(one(wave[4:], kind="onset_latency", mode=mode))


def test_a_local_peak_is_no_flank():
    wave = bump(0.2) + 3 * bump(0.65)
    assert one(wave, kind="peak_latency") == 0.59
    assert one(wave, kind="local_peak_latency") == 0.2
    assert one(4 - wave, kind="local_peak", mode="neg") == pytest.approx(3)
    with pytest.warns(UndefinedValueWarning):
        assert np.isnan(one(TIMES, kind="local_peak"))


def test_trials_bring_their_metadata(raw):
    epochs = uf.make_epochs(raw, "a", 0, 0.1, baseline=None)
    table = uf.measure(epochs, 0.02, 0.05, picks="E1")
    assert not epochs.preload
    expected = epochs.get_data("E1")[:, 0, 2:6].mean(axis=1)
    np.testing.assert_allclose(table["value"], expected)
    assert table["x"].tolist() == epochs.metadata["x"].tolist()
    assert set(table["condition"]) == {"a"}
    bands = epochs.compute_tfr("morlet", [40, 45], n_cycles=0.8)
    table = uf.measure(bands, 0.02, 0.05, picks="E1", fmin=45, kind="peak")
    np.testing.assert_allclose(table["value"], bands.data[:, 1, 1, 2:6].max(axis=1))


def test_the_table_of_effects_goes_into_statsmodels():
    raws = {}
    for seed in range(6):
        events = make_events(seed=seed).rename(columns={"side": "condition"})
        raws[f"sub-{seed}"] = make_raw(events, seed=seed)
    group = uf.fit_group(raws, {"a": "condition * cat(level)"}, tmin=0, tmax=0)
    cells = {"condition": ["left", "right"], "level": [1, 2, 3]}
    table = uf.measure(group.effects("a", cells), 0, 0, picks="E0")
    assert table["level"].unique().tolist() == [1, 2, 3]
    anova = AnovaRM(table, "value", "participant", ["condition_level", "level"]).fit()
    result = uf.term_test(group, "a/level", picks="E0")
    assert anova.anova_table["F Value"]["level"] == pytest.approx(
        result.stat.data[0, 0]
    )
    assert len(uf.measure(group, 0, 0).columns) == 4


def test_means_get_students_intervals():
    first, second, others = study(), study(seed=1), study(11, seed=2)
    lists = {"a": evokeds(first), "b": evokeds(second)[::-1], "c": evokeds(others, 50)}
    table = uf.measure_average(lists, 0.2, 0.4, ci=0.9).set_index("condition")
    a, b, c = (waves[:, 20:41].mean(axis=1) for waves in (first, second, others))
    expected = {
        "a": stats.ttest_1samp(a, 0),
        "a - b": stats.ttest_rel(a, b),
        "b - c": stats.ttest_ind(b, c, equal_var=False),
    }
    for name, test in expected.items():
        assert table.loc[name].tolist()[1:] == pytest.approx(
            test.confidence_interval(0.9)
        )
    assert list(table.index) == ["a", "b", "c", "a - b", "a - c", "b - c"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_value_is_the_measure_of_the_mean_and_intervals_cover(kind):
    options, covered = {"kind": kind, "mode": "pos"}, []
    fine = mne.EvokedArray(
        np.exp(-0.5 * ((np.arange(591) / 1000 - 0.3) / 0.05) ** 2)[None],
        mne.create_info(1, 1000.0, "misc"),
    )
    truth = uf.measure(fine, 0.15, 0.45, **options)["value"][0]
    if kind == "mean":  # of 31 samples, and not of 301
        truth = bump(0.3)[15:46].mean()
    listed = evokeds(study(12))
    for seed in range(40):
        for evoked, wave in zip(listed, study(12, seed=seed), strict=True):
            evoked.data[0] = wave
        (row,) = uf.measure_average(listed, 0.15, 0.45, **options, rng=0).itertuples()
        covered.append(row.low <= truth <= row.high)
    mean = mne.combine_evoked(listed, "equal")
    assert row.value == pytest.approx(
        uf.measure(mean, 0.15, 0.45, **options)["value"][0]
    )
    assert np.mean(covered) >= 0.85 and row.high - row.low < 0.4 * truth


def test_a_paired_delay_is_found_where_people_differ_by_more():
    own = np.random.default_rng(0).normal(0.3, 0.03, 16)
    lists = {"late": evokeds([bump(at + 0.01) for at in own])}
    lists["early"] = evokeds([bump(at) for at in own])[::-1]
    table = uf.measure_average(lists, 0.05, 0.5, kind="onset_latency", rng=0)
    late, early, difference = table.itertuples()
    assert late.low < early.high
    assert 0.009 < difference.low <= difference.high < 0.011


@pytest.mark.parametrize("level", [0, 5])
def test_without_a_peak_a_latency_is_anywhere(level):
    flat = study(noise=1) - study(noise=0) + level
    lists = {"flat": evokeds(flat), "clear": evokeds(study(seed=1))}
    with pytest.warns(InferenceWarning, match="'flat' has no peak"):
        table = uf.measure_average(lists, 0.1, 0.5, kind="peak_latency", rng=0)
    assert table.loc[0, ["low", "high"]].tolist() == [0.1, 0.5]
    assert table["low"][2] < -0.15 and table["high"][2] > 0.15
    uf.measure_average(lists, 0.1, 0.5)  # the advice


def test_an_area_that_is_mostly_noise_and_too_few_people_are_warned_of():
    noisy = evokeds(study(40, 0.9))
    with pytest.warns(InferenceWarning, match="Noise enlarges the area"):
        uf.measure_average(noisy, None, None, kind="area", rng=0)
    uf.measure_average(noisy, 0.23, 0.37, kind="area", rng=0)
    with pytest.warns(InferenceWarning, match="With 8 participants"):
        uf.measure_average(evokeds(study(8)), 0.2, 0.4, kind="peak", rng=0)


def test_replicates_are_sent_to_the_measure_of_their_mean():
    events = pd.DataFrame({"onset": np.arange(1, 200) * 0.7, "description": "a"})
    data = np.random.default_rng(0).normal(size=(1, 14100))
    for sample in (100 * events["onset"]).round().astype(int):
        data[0, sample : sample + 60] += 2 * bump(0.3)
    raw = make_raw(events, data=data)
    replicates = uf.fit_raw(raw, {"a": "1"}, tmin=0, tmax=0.59).replicates(raw)
    with pytest.warns(InferenceWarning, match="Use measure_average"):
        uf.measure(replicates, 0.1, 0.5, kind="peak")
    uf.measure(replicates, 0.1, 0.5)
    (row,) = uf.measure_average(replicates, 0.1, 0.5, kind="peak", rng=0).itertuples()
    assert row.low < 2 < row.high < 2.4


def test_time_frequency_and_the_report(raw):
    data = power(12)
    options = {"picks": "O1", "fmin": 8, "fmax": 16}
    table = uf.measure_average(tfrs(data), 0.08, 0.16, **options)
    row = tfrs(data)[0].ch_names.index("O1")
    assert table["value"][0] == pytest.approx(data[:, row, 1:3, 2:5].mean())
    late = uf.measure_average(evokeds(study(noise=0)), 0.1, 0.5, kind="peak_latency")
    fit = uf.fit_raw(raw, {"a": "1"}, tmin=0, tmax=0.05)
    findings = uf.make_report(fit, measures={"P3": late}).html[0]
    assert "<th>ms</th>" in findings and "<td>300 to 300</td>" in findings
    with pytest.raises(TypeError, match="measure_average"):
        uf.make_report(fit, measures=late)
