"""Sliding, Helmert and polynomial codings, against differences of means."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_unfold as uf
from tests.stats.helpers import noise, responses

ORDERED = ["sliding", "helmert", "poly"]


def fitted(formula, levels, means):
    """Fit unequal numbers of trials, each of which is the mean of its level."""
    codes = np.repeat(np.arange(len(levels)), 2 + np.arange(len(levels)))
    table = pd.DataFrame({"x": np.array(levels)[codes]})
    data = np.array(means, float)[codes, None, None]
    info = mne.create_info(1, 100.0, "eeg")
    epochs = mne.EpochsArray(data, info, event_id={"a": 1}, metadata=table)
    return uf.fit_epochs(epochs, formula)


def values(responses):
    return [response.data.item() for response in responses.values()]


@settings(max_examples=10)
@given(st.lists(st.integers(-9, 9), min_size=2, max_size=6))
def test_each_coefficient_is_its_difference(means):
    k, means = len(means), np.array(means)
    trends, triangle = np.linalg.qr(np.vander(np.arange(k), increasing=True))
    expected = {
        "sliding": np.diff(means),
        "helmert": [means[at] - means[:at].mean() for at in range(1, k)],
        "poly": (means @ trends * np.sign(np.diag(triangle)))[1:],
    }
    for coding, differences in expected.items():
        fit = fitted(f"cat(x, coding='{coding}')", range(k), means)
        assert_allclose(values(fit), [means.mean(), *differences], atol=1e-9)
        assert_allclose(values(fit.effects("a", "x")), means, atol=1e-9)


@pytest.mark.parametrize(
    ("coding", "names"),
    [("sliding", ["mid", "high"]), ("poly", ["linear", "quadratic"])],
)
def test_keys_follow_the_given_order_and_survive_a_file(coding, names, tmp_path):
    formula = f"cat(x, levels=['low', 'mid', 'high'], coding='{coding}')"
    fitted(formula, ["high", "low", "mid"], [7, 1, 2]).save(tmp_path / "fit.h5")
    fit = uf.read_fit(tmp_path / "fit.h5")
    assert fit.terms["a/x"] == [f"a/x[{name}]" for name in names]
    assert_allclose(values(fit.effects("a", "x")), [1, 2, 7])


@pytest.mark.parametrize("coding", ORDERED)
def test_there_is_no_reference_and_no_intercept_gives_the_means(coding):
    with pytest.raises(ValueError, match="no reference level, but ref=2"):
        fitted(f"cat(x, ref=2, coding='{coding}')", [1, 2, 3], [7, 1, 2])
    fit = fitted(f"0 + cat(x, coding='{coding}')", [1, 2, 3], [7, 1, 2])
    assert list(fit) == ["a/x[1]", "a/x[2]", "a/x[3]"]
    assert_allclose(values(fit), [7, 1, 2])


@pytest.mark.parametrize(
    ("options", "levels", "told"),
    [
        ("coding='sliding'", ["low", "mid", "high"], "order: 'high', 'low', 'mid'"),
        ("coding='sliding', levels=['c', 'a', 'b']", ["a", "b", "c"], None),
        ("coding='poly'", [1, 2, 8], "evenly spaced"),
        ("coding='poly'", [2, 4, 6], None),
        ("coding='helmert'", [1, 2, 8], None),
    ],
)
def test_an_assumed_order_or_spacing_is_told(options, levels, told, monkeypatch):
    said = []
    monkeypatch.setattr(mne.utils.logger, "warning", said.append)
    fitted(f"cat(x, {options})", levels, [7, 1, 2])
    assert told in said[0] if told else not said


@pytest.mark.parametrize(
    ("coding", "words"),
    [
        ("treatment", "g[3] minus g[1] in"),
        ("sum", "g[3] minus the mean of all levels in"),
        ("sliding", "g[3] minus g[2] in"),
        ("helmert", "g[3] minus the mean of g[1], g[2] in"),
    ],
)
def test_a_test_says_what_the_coding_subtracts(coding, words):
    table, formula = pd.DataFrame({"g": [1, 2, 3] * 4}), f"cat(g, coding='{coding}')"
    result = uf.group_test(
        responses(noise(12)), formula, table, term="g[3]", n_permutations=2
    )
    assert words in result.description
