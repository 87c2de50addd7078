"""Responses that are exactly zero, and options for negative effects."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import mne_unfold as uf
from tests.stats.helpers import noise, responses


def test_welchs_band_has_no_width_where_nothing_varies():
    groups = noise(6), noise(6, 1)
    for group in groups:
        group[:, :, 0] = 0  # as after a baseline of one sample
    result = uf.cluster_test(
        *map(responses, groups), paired=False, equal_var=False, n_permutations=2, seed=0
    )
    first = result.waveforms("0").query("time == 0")
    assert_array_equal(first[["value", "low", "high"]], np.zeros((3, 3)))


@pytest.mark.parametrize("kind", ["peak", "peak_latency"])
@pytest.mark.parametrize(("mode", "sign"), [("neg", 1), ("pos", -1)])
def test_zero_is_no_peak_of_either_sign(kind, mode, sign):
    evokeds = responses(sign * np.array([[[1.0, 0, 2, 3, 1]]]), "eeg")
    with pytest.warns(RuntimeWarning, match="their value is NaN"):
        table = uf.measure(evokeds, None, None, kind=kind, mode=mode)
    assert table["value"].isna().all()


def test_negative_steps_for_the_lower_tail_give_mnes_scores():
    data = noise(8) - 0.5
    options = {
        "threshold": {"start": -0.4, "step": -0.2},
        "tail": -1,
        "adjacency": sparse.eye_array(2, k=1),
        "n_permutations": 32,
        "seed": 0,
    }
    result = uf.cluster_test(responses(data), **options)
    *_, null = mne.stats.spatio_temporal_cluster_1samp_test(
        data.transpose(0, 2, 1), **options
    )
    # The first is that of the observed signs, which MNE gives as 0 in this tail.
    assert_allclose(result.null_distribution[1:], np.abs(null[1:]))
