"""Points at which nothing varies, and groups whose variances differ."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_unfold as uf
from tests.stats.helpers import noise, responses

OPTIONS = {"n_permutations": 60, "seed": 0}


@pytest.mark.parametrize("threshold", ["tfce", None])
@pytest.mark.parametrize("jitter", [0, 1e-16, 1e-9])
def test_a_constant_channel_is_as_good_as_absent(jitter, threshold):
    data = noise(12)
    data[:, 0, 5:12] += 2
    data[:, 1] = 0.1 + jitter * data[:, 1]
    result = uf.cluster_test(responses(data), threshold=threshold, **OPTIONS)
    alone = uf.cluster_test(responses(data[:, :1]), threshold=threshold, **OPTIONS)
    assert not result.t.data[1].any() and (result.p[1] == 1).all()
    assert_array_equal(result.p[:1], alone.p)
    assert result.mask()[0, 5:12].all()


def test_an_extreme_but_real_point_hides_nothing():
    data = noise(12)
    data[:, 0, 5:12] += 2
    data[:, 1, 3] = 1 + 1e-5 * data[:, 1, 3]
    result = uf.cluster_test(responses(data), **OPTIONS)
    assert_allclose(result.t.data, stats.ttest_1samp(data, 0).statistic)
    assert result.mask()[0, 5:12].all() and result.mask()[1, 3]


def test_what_rounding_leaves_of_a_reference_a_baseline_or_a_difference():
    data = 1e-6 * noise(12, channels=3)
    data[:, 1] = (data[:, 1] + 1e-5) - 1e-5 - data[:, 1]
    data[:, 2, 0] = (data[:, 2, 0] + 1e-5) - 1e-5 - data[:, 2, 0]
    assert data[:, 1].any() and data[:, 2, 0].any()
    alone = {"adjacency": np.eye(3), **OPTIONS}
    t = uf.cluster_test(responses(data, "ecog"), **alone).t.data
    assert not t[1].any() and t[2, 0] == 0 and t[0].all() and t[2, 1:].all()
    first, second = noise(12), noise(12, 1)
    second[:, 1] = first[:, 1] + 1e-3
    t = uf.cluster_test(responses(first), responses(second), **OPTIONS).t.data
    assert t[0].all() and not t[1].any()


def test_channels_of_any_size_are_tested():
    data = noise(12) * np.array([1e4, 1e-13])[:, None] + [[1e8], [0]]
    result = uf.cluster_test(responses(data), **OPTIONS)
    assert_allclose(result.t.data, stats.ttest_1samp(data, 0).statistic)


def test_copies_of_one_response():
    with pytest.warns(RuntimeWarning, match="Nothing varies"):
        result = uf.cluster_test(responses(noise(1)) * 8, **OPTIONS)
    assert (result.p == 1).all()


def test_welchs_t(monkeypatch):
    said = []
    monkeypatch.setattr(mne.utils.logger, "warning", said.append)
    small, large = 2 * noise(10) + 1, noise(25, 1)
    groups = responses(small), responses(large)
    result = uf.cluster_test(*groups, paired=False, equal_var=False, **OPTIONS)
    assert_allclose(
        result.t.data, stats.ttest_ind(small, large, equal_var=False).statistic
    )
    assert "Prefer group_test" in said.pop()
    uf.cluster_test(groups[1][:9], groups[1][9:], paired=False, equal_var=False)
    assert not said
    with pytest.warns(
        RuntimeWarning, match="group of 10 has 1.9 times.* equal_var=False"
    ):
        uf.cluster_test(*groups[::-1], paired=False, **OPTIONS)
    with pytest.raises(ValueError, match="paired=False"):
        uf.cluster_test(groups[0], groups[0], equal_var=False)


@pytest.mark.parametrize(
    ("sizes", "ratio"),
    [((10, 25), 1), ((3, 30), 1), ((10, 25), 0.5), ((15, 15), 3), ((19, 20), 2)],
)
def test_groups_that_students_t_suits_get_no_warning(sizes, ratio):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        first, second = (
            rng.lognormal(0, 0.3, (n, 1, 1)) * rng.normal(size=(n, 2, 20))
            for n in sizes
        )
        groups = responses(ratio * first + 5), responses(second)
        uf.cluster_test(*groups, paired=False, n_permutations=2)
