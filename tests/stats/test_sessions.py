"""The sessions of one person count once, in every test."""

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mne_unfold as uf
from mne_unfold.exceptions import ParticipantWarning
from tests.helpers import assert_close

DATA = np.random.default_rng(0).normal(size=(2, 7, 2, 1, 3))  # conditions, people, ...
OPTIONS = {"n_permutations": 30, "rng": 0}
INFO = mne.create_info(["Cz"], 100, "eeg")


def named(data, name, is_tfr=False):
    if is_tfr:
        times = np.arange(3) / 100
        response = mne.time_frequency.AverageTFRArray(
            INFO.copy(), data[None], times, [9]
        )
    else:
        response = mne.EvokedArray(data, INFO)
    response.info["subject_info"] = {"his_id": name}
    return response


def responses(condition=0, pattern="sub-{}_ses-{}", people=range(7), is_tfr=False):
    return [
        named(DATA[condition, person, at], pattern.format(person + 1, at + 1), is_tfr)
        for person in people
        for at in range(2)
    ]


@pytest.mark.parametrize("test", [uf.cluster_test, uf.group_test])
@pytest.mark.parametrize("pattern", ["sub-{}_ses-{}", "P{}_session{}", "sub-{}"])
@pytest.mark.parametrize("is_tfr", [False, True])
def test_sessions_are_averaged(test, pattern, is_tfr):
    with pytest.warns(ParticipantWarning, match="14 responses count as 7"):
        result = test(responses(0, pattern, is_tfr=is_tfr), **OPTIONS)
    assert result.degrees_of_freedom == (6,)
    expected = stats.ttest_1samp(DATA[0].mean(axis=1), 0).statistic
    assert_close(result.stat.data.ravel(), expected.ravel())


def test_paired_and_independent_lists():
    means = DATA.mean(axis=2)
    with pytest.warns(ParticipantWarning, match="averaged"):
        paired = uf.cluster_test(responses(0), responses(1)[::-1], **OPTIONS)
        lists = responses(people=range(3)), responses(people=range(3, 7))
        apart = uf.cluster_test(*lists, paired=False, **OPTIONS)
    assert_close(paired.stat.data, stats.ttest_rel(*means).statistic)
    assert_close(apart.stat.data, stats.ttest_ind(means[0, :3], means[0, 3:]).statistic)


def test_sessions_as_conditions_are_quiet_but_are_no_groups():
    first, second = responses()[::2], responses()[1::2]
    result = uf.group_test({"first": first, "second": second}, **OPTIONS)
    assert_close(result.stat.data, stats.ttest_rel(*DATA[0].swapaxes(0, 1)).statistic)
    with pytest.raises(ValueError, match="sessions of one person"):
        uf.cluster_test(first, second, paired=False)


def test_a_table_of_people_or_of_sessions():
    ages = np.arange(7.0) ** 2
    people = pd.DataFrame({"age": ages}, [f"sub-{n + 1}" for n in range(7)])
    with pytest.warns(ParticipantWarning, match="averaged"):
        result = uf.group_test(responses(), "age", people, **OPTIONS)
    line = stats.linregress(ages, DATA[0, :, :, 0, 0].mean(axis=1))
    assert result.stat.data[0, 0] == pytest.approx(line.slope / line.stderr)
    names = [item.info["subject_info"]["his_id"] for item in responses()]
    sessions = pd.DataFrame({"drug": ["off", "on"] * 7}, names)
    with pytest.raises(ValueError, match="differ in 'drug'"):
        uf.group_test(responses(), "drug", sessions)


def test_the_runs_of_a_single_person_stay_observations():
    runs = responses(pattern="sub-1_ses-{}_run-{}")
    with pytest.warns(ParticipantWarning, match="holds for that person"):
        assert uf.cluster_test(runs, **OPTIONS).degrees_of_freedom == (13,)


def test_a_mixed_model_has_a_level_per_person():
    rng = np.random.default_rng(0)
    epochs = {
        f"sub-{person}_ses-{session}": mne.EpochsArray(
            person + rng.normal(size=(8, 1, 2)), INFO
        )
        for person, session in np.ndindex(5, 2)
    }
    with pytest.warns(ParticipantWarning, match="10 levels .* count as 5"):
        fit = uf.fit_mixed(epochs, "1 + (1 | participant)")
    assert fit.n_levels == {"participant": 5}
    np.testing.assert_allclose(fit.test("1/Intercept").df.data, 4, rtol=1e-3)
