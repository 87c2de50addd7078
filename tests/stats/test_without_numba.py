"""Cluster tests on platforms that numba has no wheel for."""

import subprocess
import sys

import mne
import numpy as np
import pytest

import mne_unfold as uf
from mne_unfold.stats import _scores


@pytest.mark.parametrize("threshold", ["tfce", 1.5])
@pytest.mark.parametrize("tail", [0, 1])
def test_the_same_result_by_scipy(monkeypatch, threshold, tail):
    info = mne.create_info(4, 100.0, "eeg")
    data = np.random.default_rng(0).normal(0.3, 1, (9, 4, 15))
    waves = [mne.EvokedArray(item, info) for item in data]
    options = {"tail": tail, "adjacency": np.eye(4, k=1) + np.eye(4, k=-1), "rng": 0}
    if threshold != "tfce":
        options["threshold"] = threshold
    compiled = uf.cluster_test(waves, n_permutations=40, **options)
    monkeypatch.setattr(_scores, "has_numba", lambda: False)
    plain = uf.cluster_test(waves, n_permutations=40, **options)
    np.testing.assert_array_equal(plain.p, compiled.p)
    assert len(np.unique(plain.p)) > 2


WITHOUT = """
import sys
sys.modules["numba"] = None
import mne, mne_unfold as uf, numpy as np

info, rng = mne.create_info(1, 100.0, "eeg"), np.random.default_rng(0)
waves = [mne.EvokedArray(item, info) for item in rng.normal(2, 1, (9, 1, 15))]
print(uf.cluster_test(waves, n_permutations=50, rng=0).p.min() < 0.05)
"""


@pytest.mark.slow
def test_a_process_without_numba_says_so_and_goes_on():
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT], capture_output=True, text=True
    )
    assert "numba cannot be loaded" in done.stdout and "True" in done.stdout, (
        done.stderr
    )
