"""The size of a penalty, and what a penalised fit says about itself."""

import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from tests.helpers import (
    assert_close,
    coefficients,
    dense_design,
    make_events,
    make_raw,
    uncentred,
)

WINDOW = {"tmin": 0, "tmax": 0.1}
LAGS = np.arange(11)


def test_smoothing_over_lags_equals_a_dense_penalised_fit(raw):
    fit = uf.fit_raw(raw, {"a": "y"}, **WINDOW, solver=uf.Smooth(2.0, lags=True))
    matrix = dense_design(raw, {"a": ["one", "y"]}, LAGS)
    gram, bends = matrix.T @ matrix, np.diff(np.eye(11), 2, axis=0)
    energy = gram.diagonal().reshape(2, 11).mean(axis=1)
    penalty = 2 * np.kron(np.diag(energy), bends.T @ bends)
    expected = np.linalg.solve(gram + penalty, matrix.T @ raw.get_data().T)
    assert_close(coefficients(fit), expected)


def test_smooth_warns_at_the_top_of_a_given_grid(raw):
    solver = uf.Smooth(alphas=[0.001, 0.1], lags=True)  # noise is best smoothed away
    with pytest.warns(RuntimeWarning, match="is 0.1, at the edge of the grid"):
        uf.fit_raw(raw, {"a": "1"}, **WINDOW, solver=solver)


def test_a_negligible_amount_in_the_grid_does_not_make_a_design_singular():
    # The last three lags of 'a' are the first three of 'b'. The penalty parts them.
    onsets = 1 + np.arange(50) / 2
    events = pd.DataFrame(
        {"onset": np.r_[onsets, onsets + 0.08], "description": ["a"] * 50 + ["b"] * 50}
    )
    raw = make_raw(events)
    truth = np.r_[LAGS, 5 - LAGS][:, None] * [1.0, -1.0]
    matrix = dense_design(raw, {"a": ["one"], "b": ["one"]}, LAGS)
    raw[:, :] = 0.01 * raw.get_data() + (matrix @ truth).T
    solver = uf.Smooth(alphas=[1e-18, 1, 10], lags=True)
    model = {"a": "1", "b": "1"}
    fit = uf.fit_raw(raw, model, **WINDOW, solver=solver, verbose="error")
    assert_close(coefficients(fit), truth, 0.01)


@uncentred
def test_the_condition_of_a_ridge_is_that_of_unit_norm_columns():
    raw = make_raw(make_events().assign(y=lambda rows: 1000 * rows["y"]))
    fit = uf.fit_raw(raw, {"a": "y"}, **WINDOW, solver=uf.Ridge(0.1))
    matrix = dense_design(raw, {"a": ["one", "y"]}, LAGS)
    matrix /= np.linalg.norm(matrix, axis=0)
    expected = np.linalg.cond(matrix.T @ matrix + 0.1 * np.eye(22))
    assert 0.5 < fit.solver_info["condition"] / expected < 1.001


@uncentred
def test_the_elastic_net_reports_its_slowest_channel(raw):
    raw[1, :] = 0  # which is solved at once
    both, slow, quick = (
        uf.fit_raw(
            raw,
            {"a": "x"},
            **WINDOW,
            picks=picks,
            solver=uf.ElasticNet(0.001),
            verbose="error",
        ).solver_info
        for picks in (None, "E0", "E1")
    )
    assert both["n_iterations"] == slow["n_iterations"] > quick["n_iterations"]
    assert both["converged"]
