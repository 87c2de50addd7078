"""What a fold or a mask leaves of the sums, against the rows that remain."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso

import mne_unfold as uf
from tests.helpers import make_raw


def test_each_fold_of_the_lasso_is_scaled_by_its_own_training_rows():
    events = pd.DataFrame({"onset": 0.5 + np.arange(40) / 2, "description": "a"})
    rows = 50 + 50 * np.arange(40)[:, None] + np.arange(5)
    data = np.random.default_rng(0).normal(size=(1, 2100))
    data[0, rows] += [0, 1, 2, 0, 0]
    alphas = [0.001, 0.05, 0.2]
    fit = uf.fit_raw(
        make_raw(events, data=data),
        {"a": "1"},
        tmin=0,
        tmax=0.04,
        solver=uf.ElasticNet(alphas=alphas, n_folds=2),
        verbose="error",
    )
    halves, columns = data[0, rows].reshape(2, 100), np.tile(np.eye(5), (20, 1))
    columns /= np.linalg.norm(columns, axis=0)
    errors = np.zeros((2, 3))
    for fold, at in np.ndindex(2, 3):
        held, training = halves[fold], halves[1 - fold]
        size = np.linalg.norm(training)
        lasso = Lasso(alphas[at] / 100, fit_intercept=False)
        predicted = size * lasso.fit(columns, training / size).predict(columns)
        errors[fold, at] = np.sum((held - predicted) ** 2) / np.sum(held**2)
    assert_allclose(fit.solver_info["cv_error"], errors.mean(axis=0), rtol=1e-5)


def test_masked_boxcars_that_do_not_overlap_have_a_gain_of_one():
    lengths = np.random.default_rng(0).integers(5, 20, 60) / 100
    onsets = 1.0 + np.arange(60)
    raw = make_raw(
        pd.DataFrame({"onset": onsets, "description": "a", "rt": lengths}), 6200
    )
    raw.annotations.append(onsets[::2] + 0.01, 0.9, "BAD")  # all but the first sample
    design = uf.make_design(raw, {"a": uf.Event(boxcar="rt")}, tmin=0, tmax=0.2)
    assert_allclose(design.noise_gain(), 1, rtol=0.1)
