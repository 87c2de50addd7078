"""A participant who is far out on the predictors, and noisy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_unfold as uf
from mne_unfold.exceptions import InferenceWarning
from mne_unfold.stats._statistics import LinearTerm
from tests.stats.helpers import noise, responses


def people(n, age, score):
    others = np.random.default_rng(0).normal(100, 5, n - 1)
    ages = np.linspace(20, 30, n - 1)
    return pd.DataFrame({"age": [*ages, age], "score": [*others, score]})


def false_positives(table, times_noisier, n_studies=300):
    """Each study has 20 points, whose largest t is tested."""
    n, rng, found = len(table), np.random.default_rng(1), []
    design = np.c_[np.ones(n), table]
    for _ in range(n_studies):
        data = rng.normal(size=(n, 1, 20))
        data[-1] *= times_noisier
        test = LinearTerm(data, design, 1, np.zeros(20))
        null = np.abs(test.maps(rng.choice([-1, 1], (59, n)))).max(axis=1)
        found.append(np.sum(null >= np.abs(test.observed).max()) < 3)
    return np.mean(found)


@pytest.mark.parametrize("times_noisier", [1, 4])
@pytest.mark.parametrize(("age", "score"), [(55, 130), (37, 115), (55, 100)])
def test_extremes_on_the_other_predictors_keep_the_rate(age, score, times_noisier):
    assert 0.01 < false_positives(people(20, age, score), times_noisier) < 0.08


def test_an_effect_is_still_found_and_other_effects_change_nothing():
    table, data = people(20, 55, 130), noise(20)
    data[-1] *= 4
    data[:, 0, 5:10] += 0.4 * table[["score"]].to_numpy()
    plain = uf.group_test(responses(data), "age + score", table, rng=0)
    assert plain.mask()[0, 5:10].all() and not plain.mask()[1].any()
    data += table["age"].to_numpy()[:, None, None]
    result = uf.group_test(responses(data), "age + score", table, rng=0)
    assert_allclose(result.null_distribution, plain.null_distribution, 1e-6)


def test_small_levels_of_another_factor_are_no_obstacle():
    table = people(20, 30, 100).assign(site=[*"abb", *"c" * 17])
    data = noise(20)
    result = uf.group_test(responses(data), "site + score", table, rng=0)
    data[0] *= 1000  # the only one of their site tells nothing of the score
    again = uf.group_test(responses(data), "site + score", table, rng=0)
    assert_allclose(result.null_distribution, again.null_distribution, 1e-5)


def test_one_who_decides_the_tested_effect_is_named():
    table, data = people(12, 25, 130), noise(12)
    uf.group_test(responses(data), "age + score", people(12, 25, 115), n_permutations=2)
    data[-1] *= 4
    with pytest.warns(InferenceWarning, match=r"rests on 'row 11'.*leverage 0\.87"):
        uf.group_test(responses(data), "age + score", table, n_permutations=2)
    ranked = table.assign(score=table["score"].rank() / 12)
    uf.group_test(responses(data), "age + score", ranked, n_permutations=2)
    uf.group_test(responses(data[:-1]), "age + score", table[:-1], n_permutations=2)
    assert false_positives(table, 4) > false_positives(ranked, 4) + 0.02
