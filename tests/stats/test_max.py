"""The correction by the largest statistic."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_unfold as uf
from tests.stats.helpers import noise, responses


@settings(max_examples=20)
@given(st.sampled_from([14, 18, 24]), st.sampled_from([0, 1, -1]), st.integers(0, 99))
def test_equals_mnes_permutation_t_test(n, tail, seed):
    data = noise(n, seed) + np.linspace(-2, 2, 20)
    options = {"n_permutations": 100, "tail": tail, "rng": seed}
    # Without positions too, since it needs no neighbours.
    result = uf.cluster_test(responses(data, "eeg"), threshold="max", **options)
    t, p, _ = mne.stats.permutation_t_test(data.reshape(n, -1), **options)
    assert_allclose(result.stat.data.ravel(), t)
    assert_array_equal(result.p.ravel(), p)


def test_a_strong_effect_lends_nothing_to_its_neighbours(tmp_path):
    data = np.stack([noise(12, seed, channels=1) for seed in range(3)])
    data[0, :, :, 5:10] += 5
    data[0, :, :, 10] += 0.9
    conditions = dict(zip("abc", map(responses, data), strict=True))
    uf.group_test(conditions, threshold="max", rng=0).save(tmp_path / "test.h5")
    result = uf.read_fit(tmp_path / "test.h5")
    assert_array_equal(np.flatnonzero(result.mask()), range(5, 10))
    assert result.null_distribution[0] == pytest.approx(result.stat.data.max())
    assert "largest F" in repr(result) and result.plot_clusters(show=False).axes
