"""Penalties that leave the common responses alone, and those on a signal."""

import numpy as np
import pytest

import mne_unfold as uf
from tests.helpers import assert_close, coefficients, dense_design, make_raw

pytestmark = pytest.mark.filterwarnings("ignore::mne_unfold.exceptions.PenaltyWarning")

MODEL, WINDOW, LAGS = {"a": "1 + y", "b": "1"}, {"tmin": 0, "tmax": 0.09}, range(10)
PENALISED = np.repeat([False, True, False], 10)


@pytest.fixture
def dense(raw):
    return dense_design(raw, {"a": ["one", "y"], "b": ["one"]}, LAGS), raw.get_data().T


def fitted(raw, solver):
    return uf.fit_raw(raw, MODEL, **WINDOW, solver=solver)


@pytest.mark.parametrize("per_term", [False, True])
def test_ridge_equals_the_dense_formula(raw, dense, per_term):
    matrix, data = dense
    gram = matrix.T @ matrix
    penalty = 0.7 * np.diag(gram.diagonal() * PENALISED)
    fit = fitted(raw, uf.Ridge(0.7, shrink_intercepts=False, per_term=per_term))
    assert_close(coefficients(fit), np.linalg.solve(gram + penalty, matrix.T @ data))


def test_the_lasso_meets_its_conditions(raw, dense):
    matrix, data = dense
    coefs = coefficients(fitted(raw, uf.ElasticNet(0.02, shrink_intercepts=False)))
    sizes = np.linalg.norm(data[matrix.any(axis=1)], axis=0)
    pull = matrix.T @ (data - matrix @ coefs) / sizes
    pull /= np.linalg.norm(matrix, axis=0)[:, None]
    slopes, on_slopes = coefs[PENALISED], pull[PENALISED]
    assert np.abs(pull[~PENALISED]).max() < 1e-8
    assert 0 < np.count_nonzero(slopes) < slopes.size
    assert_close(on_slopes[slopes != 0], 0.02 * np.sign(slopes[slopes != 0]), 1e-6)
    assert np.abs(on_slopes).max() < 0.02 * (1 + 1e-6)


def test_one_decomposition_gives_the_errors_of_a_solution_for_each_penalty(raw):
    many = np.logspace(-2, 2, 13)
    whole, few = (
        fitted(raw, uf.Ridge(alphas=grid, shrink_intercepts=False)).solver_info
        for grid in (many, many[::4])
    )
    assert_close(whole["cv_error"][::4], few["cv_error"], 1e-7)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "solver",
    [
        uf.Ridge(center=True, shrink_intercepts=False),
        uf.Ridge(center=True, shrink_intercepts=False, per_term=True),
        uf.ElasticNet(center=True, shrink_intercepts=False),
    ],
    ids=repr,
)
def test_a_predictor_without_an_effect_is_no_cause_for_a_warning(raw, solver):
    fit, plain = fitted(raw, solver), fitted(raw, "auto")
    assert fit["a/y"].data.std() < 0.5 * plain["a/y"].data.std()
    assert_close(fit["b/Intercept"].data, plain["b/Intercept"].data, 0.15)


def test_with_intercepts_alone_it_is_least_squares(raw):
    solvers = "auto", uf.Ridge(shrink_intercepts=False)
    plain, free = (uf.fit_raw(raw, {"a": "1"}, solver=solver) for solver in solvers)
    assert_close(coefficients(free), coefficients(plain))


def test_intercepts_that_cannot_be_told_apart_are_refused(raw):
    table = uf.event_table(raw).query("description == 'a'")
    model = {"a": "1 + y", "copy": uf.Event("1", types=["a"])}
    with pytest.raises(ValueError, match="'a', 'copy' cannot be told apart"):
        uf.fit_raw(
            raw, model, events=table, solver=uf.Ridge(1, shrink_intercepts=False)
        )


@pytest.mark.parametrize(
    "solver",
    [uf.Ridge(0.3), uf.ElasticNet(0.1, 0.5), uf.Smooth(1, lags=True)],
    ids=repr,
)
def test_beside_a_level_a_signals_mean_does_not_scale_its_penalty(solver):
    light = np.random.default_rng(0).standard_normal(4000)
    raw = make_raw(data=np.convolve(light, np.hanning(10))[None, :4000])
    raw.annotations.append(0, 0.2, "BAD")  # where the signal's own onset would count
    options = {**WINDOW, "drift": "constant", "solver": solver}
    plain, raised = (
        uf.fit_raw(raw, {"light": uf.Signal(light + mean)}, **options)["light"].data
        for mean in (0, 10)
    )
    assert_close(raised, plain, 1e-6)


def test_a_signal_that_began_before_the_recording():
    rng, wave = np.random.default_rng(1), np.hanning(21)
    signal = rng.standard_normal(6050)
    data = np.convolve(signal, wave)[50:6050] + 0.1 * rng.standard_normal(6000)
    raw = make_raw(data=data[None])

    def error(mean):
        model = {"x": uf.Signal(signal[50:] + mean, tmin=0, tmax=0.2)}
        fit = uf.fit_raw(raw, model, drift="constant")
        return np.abs(fit["x"].data - wave).max()

    with pytest.warns(uf.exceptions.OffsetWarning, match="from zero.*as BAD"):
        assert error(10) > 0.1
    assert error(0) < 0.02
    raw.annotations.append(0, 0.2, "BAD")
    assert error(10) < 0.02
