"""Ridge, the elastic net, smoothing and robust fits."""

import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline
from sklearn.linear_model import ElasticNet, QuantileRegressor

import mne_unfold as uf
from mne_unfold.design import spec_of
from mne_unfold.design._folds import time_blocks
from mne_unfold.engine import _systems
from mne_unfold.simulation import Component, peak, simulate_raw, true_response
from mne_unfold.solvers import _smooth
from tests.helpers import (
    assert_close,
    coefficients,
    cut_short,
    dense_design,
    leaking,
    make_events,
    make_raw,
    summed_averages,
    uncentred,
)

# The true responses here are arbitrary, and need not end with their windows.
pytestmark = cut_short

MODEL = {"a": "1 + x", "b": "1"}
WINDOW = {"tmin": 0, "tmax": 0.3}


@pytest.fixture
def problem():
    """A recording with responses and a mask, and its dense X and y."""
    responses = {
        "a": Component(
            peak(0.1, 0.05), lambda rows: 0.3 * rows["x"], topography=[1, 0.4]
        ),
        "b": Component(peak(0.2, 0.05), 1.0),
    }
    raw = simulate_raw(
        make_events(),
        responses,
        sfreq=100,
        duration=30,
        ch_names=["Cz", "Oz"],
        noise=1,
        noise_kind="white",
        random_state=0,
    )
    raw.annotations.append(10, 1, "BAD")
    matrix = dense_design(raw, {"a": ["one", "x"], "b": ["one"]}, np.arange(31))
    matrix[1000:1100] = 0
    return raw, matrix, raw.get_data().T * matrix.any(axis=1)[:, None]


@pytest.fixture(params=["cholesky", "cg"])
def method(request, monkeypatch):
    monkeypatch.setattr(_systems, "choose_method", lambda *_: request.param)


def ridge(matrix, data, alpha):
    gram = matrix.T @ matrix
    return np.linalg.solve(gram + alpha * np.diag(gram.diagonal()), matrix.T @ data)


@pytest.mark.parametrize("alpha", [0, 0.3])
@uncentred
def test_ridge_equals_the_closed_form(problem, method, alpha):
    raw, matrix, data = problem
    fit = uf.fit_raw(raw, MODEL, **WINDOW, solver=uf.Ridge(alpha))
    assert_close(coefficients(fit), ridge(matrix, data, alpha))


@uncentred
def test_ridge_on_a_time_basis(problem, method):
    raw, matrix, data = problem
    basis = np.random.default_rng(0).normal(size=(31, 4))
    model = {
        name: uf.Event(f, basis=uf.KernelBasis(basis)) for name, f in MODEL.items()
    }
    full = np.kron(np.eye(3), basis)
    fit = uf.fit_raw(raw, model, **WINDOW, solver=uf.Ridge(0.5))
    assert_close(coefficients(fit), full @ ridge(matrix @ full, data, 0.5))


@uncentred
def test_ridge_curve_equals_explicit_cross_validation(problem, method):
    raw, matrix, data = problem
    alphas = np.logspace(-2, 1, 19)
    fit, cautious, separate = (
        uf.fit_raw(
            raw, MODEL, **WINDOW, solver=uf.Ridge(alphas=alphas, n_folds=4, **options)
        )
        for options in ({}, {"rule": "1se"}, {"per_channel": True})
    )
    errors = []
    for start, stop in time_blocks(spec_of(fit.design), 4):
        held = (np.arange(3000) >= start) & (np.arange(3000) < stop)
        solutions = [ridge(matrix[~held], data[~held], alpha) for alpha in alphas]
        errors.append(
            [
                ((data[held] - matrix[held] @ b) ** 2).sum(0) / (data[held] ** 2).sum(0)
                for b in solutions
            ]
        )
    shared = np.mean(errors, axis=2)
    curve = shared.mean(axis=0)
    assert_allclose(fit.solver_info["cv_error"], curve, rtol=1e-4)
    assert fit.solver_info["alpha"] == alphas[curve.argmin()]
    assert_close(coefficients(fit), ridge(matrix, data, fit.solver_info["alpha"]))
    limit = curve.min() + shared[:, curve.argmin()].std(ddof=1) / 2
    assert (
        cautious.solver_info["alpha"]
        == alphas[curve <= limit].max()
        > fit.solver_info["alpha"]
    )
    best = alphas[np.mean(errors, axis=0).argmin(axis=0)]
    assert_allclose(separate.solver_info["alpha"], best)
    assert_close(coefficients(separate)[:, 1], ridge(matrix, data[:, 1], best[1]))


@uncentred
def test_a_penalty_at_the_edge_warns(problem):
    with pytest.warns(RuntimeWarning, match="is 10, at the edge of the grid"):
        uf.fit_raw(problem[0], MODEL, **WINDOW, solver=uf.Ridge(alphas=[10, 100]))


def test_an_empty_elastic_net_is_not_told_to_widen_its_grid():
    noise = make_raw(make_events(a=120), n_channels=1, seed=1)
    with pytest.warns(RuntimeWarning, match="every coefficient is zero") as caught:
        fit = uf.fit_raw(noise, {"a": "1"}, **WINDOW, solver=uf.ElasticNet())
    assert "Widen" not in str(caught[0].message) and len(caught) == 1
    assert np.abs(coefficients(fit)).max() < 1e-12


@pytest.mark.parametrize("l1_ratio", [1.0, 0.3])
@uncentred
def test_elastic_net_equals_scikit_learn(problem, l1_ratio):
    raw, matrix, data = problem
    fit = uf.fit_raw(raw, MODEL, **WINDOW, solver=uf.ElasticNet(0.02, l1_ratio))
    norms, sizes = np.linalg.norm(matrix, axis=0), np.linalg.norm(data, axis=0)
    theirs = ElasticNet(
        0.02 / 3000, l1_ratio=l1_ratio, fit_intercept=False, tol=1e-14, max_iter=10**5
    )
    expected = theirs.fit(matrix / norms, data / sizes).coef_.T * sizes / norms[:, None]
    assert 0.1 < (expected == 0).mean() < 0.9
    assert_close(coefficients(fit), expected, 1e-7)


@pytest.mark.parametrize("deconvolve", [True, False])
@pytest.mark.parametrize(
    "solver",
    [
        uf.Ridge(0.2),
        uf.Ridge(),
        uf.ElasticNet(0.01, 0.5),
        uf.ElasticNet(),
        uf.Smooth(1, lags=True),
        uf.Robust(),
    ],
    ids=repr,
)
@uncentred
@summed_averages
@leaking
def test_units_change_nothing(problem, solver, deconvolve):
    raw = problem[0]
    options = {**WINDOW, "solver": solver, "deconvolve": deconvolve}
    expected = uf.fit_raw(raw, MODEL, **options).predict(raw).get_data()
    scales = np.array([[1e-13], [1e-6]])
    scaled = raw.copy().apply_function(lambda data: data * scales, channel_wise=False)
    table = uf.event_table(raw).assign(x=lambda t: t["x"] * 1e4)
    predicted = uf.fit_raw(scaled, MODEL, events=table, **options).predict(scaled)
    assert_close(predicted.get_data() / scales, expected, 1e-6)


def curved(effect, seed, n_events=400):
    rng = np.random.default_rng(seed)
    onsets = np.cumsum(rng.uniform(0.1, 0.4, n_events))
    events = pd.DataFrame(
        {
            "onset": onsets,
            "description": "a",
            "x": rng.permutation(np.linspace(0, 1, n_events)),
        }
    )
    response = Component(peak(0.15, 0.15), lambda rows: effect(rows["x"]))
    raw = simulate_raw(
        events,
        {"a": response},
        sfreq=50,
        ch_names=["Cz"],
        noise=0.7,
        noise_kind="white",
        random_state=rng,
    )
    return raw, response


@pytest.mark.slow
@pytest.mark.parametrize(
    "effect",
    [lambda x: 2 * x, lambda x: np.sin(3.5 * np.pi * x)],
    ids=["linear", "wiggly"],
)
def test_smooth_finds_the_right_flexibility(effect):
    grid, errors = np.linspace(0, 1, 21), []
    for seed in range(8):
        raw, response = curved(effect, seed)
        truth = np.array(
            [true_response(response, raw.info, {"x": x}, **WINDOW).data for x in grid]
        )
        fits = [uf.fit_raw(raw, {"a": f"spl(x, {n})"}, **WINDOW) for n in range(4, 13)]
        fits.append(uf.fit_raw(raw, {"a": "spl(x, 12)"}, **WINDOW, solver=uf.Smooth()))
        estimates = [
            [e.data for e in fit.effects("a", {"x": grid}).values()] for fit in fits
        ]
        errors.append(((np.array(estimates) - truth) ** 2).mean(axis=(1, 2, 3)))
    *fixed, smooth = np.mean(errors, axis=0)
    assert smooth < 1.25 * min(fixed)
    assert smooth < fixed[-1]


def test_smooth_runs_from_least_squares_to_a_line(method):
    raw, _ = curved(np.square, 0)
    values = {"x": [0.1, 0.5, 0.8]}
    for alpha, formula, freedom in (0, "spl(x, 8)", 7), (1e7, "x", 1):
        fit = uf.fit_raw(raw, {"a": "spl(x, 8)"}, **WINDOW, solver=uf.Smooth(alpha))
        plain = uf.fit_raw(raw, {"a": formula}, **WINDOW)
        assert_close(
            *(coefficients(item.effects("a", values)) for item in (fit, plain)), 1e-4
        )
        assert fit.solver_info["edf"]["a/spl(x)"] == pytest.approx(freedom, abs=0.25)


@pytest.mark.parametrize("exact", [True, False])
def test_smooth_equals_a_dense_penalised_fit(exact, monkeypatch):
    monkeypatch.setattr(_smooth, "_EXACT_TRACE", 3000 * exact)
    raw, _ = curved(np.square, 0)
    fit = uf.fit_raw(raw, {"a": "0 + spl(x, 6)"}, **WINDOW, solver=uf.Smooth(2.0))
    matrix = fit.design.expand().toarray()
    knots = np.pad(
        np.quantile(np.linspace(0, 1, 400), [0, 1 / 3, 2 / 3, 1], method="hazen"),
        3,
        "edge",
    )
    bend = BSpline(knots, np.eye(6), 3)((np.arange(20_000) + 0.5) / 20_000, 2)
    gram, penalty = matrix.T @ matrix, bend.T @ bend
    penalty *= (
        2
        * gram.diagonal().mean()
        / np.exp(np.log(np.linalg.eigvalsh(penalty)[2:]).mean())
    )
    inverse = np.linalg.inv(gram + np.kron(penalty, np.eye(16)))
    assert_close(coefficients(fit), inverse @ matrix.T @ raw.get_data().T, 1e-6)
    assert fit.solver_info["edf_total"] == pytest.approx(
        np.trace(inverse @ gram), rel=1e-6 if exact else 0.05
    )


def test_smooth_chooses_per_term_and_over_lags():
    events = make_events(12_000, a=900, b=300)
    wiggly = Component(peak(0.15, 0.12), lambda r: np.sin(3 * r["x"]) + 0.5 * r["y"])
    raw = simulate_raw(
        events,
        {"a": wiggly},
        sfreq=50,
        ch_names=["Cz"],
        noise=0.5,
        noise_kind="white",
        random_state=0,
    )
    model = {"b": "1", "a": "spl(x, 12) + spl(y, 12)"}
    info = uf.fit_raw(raw, model, **WINDOW, solver=uf.Smooth()).solver_info
    assert info["edf"]["a/spl(x)"] > 5 > 2.5 > info["edf"]["a/spl(y)"]
    plain, smooth = (
        uf.fit_raw(raw, {"b": "1", "a": "1"}, **WINDOW, solver=s)
        for s in ("auto", uf.Smooth(lags=True))
    )
    assert list(smooth.solver_info["alpha"]) == [
        "b/Intercept (lags)",
        "a/Intercept (lags)",
    ]
    assert (
        np.diff(smooth["b/Intercept"].data, 2).std()
        < 0.3 * np.diff(plain["b/Intercept"].data, 2).std()
    )
    with pytest.raises(ValueError, match="nothing to penalise"):
        uf.fit_raw(raw, {"a": "x"}, solver=uf.Smooth())


def test_smooth_fills_an_empty_corner(raw):
    table = uf.event_table(raw).assign(z=lambda t: t["x"] + 0.2 * t["y"])
    options = {
        "model": {"a": "2dspl(x, z, 7)"},
        "events": table,
        "tmin": 0,
        "tmax": 0.05,
    }
    with pytest.raises(ValueError, match="Smooth"):
        uf.fit_raw(raw, **options)
    assert (
        uf.fit_raw(raw, **options, solver=uf.Smooth(1)).solver_info["edf"][
            "a/2dspl(x, z)"
        ]
        < 30
    )


@pytest.mark.slow
def test_robust_losses_equal_statsmodels(problem):
    raw, matrix, _ = problem
    rng = np.random.default_rng(0)
    raw[:, :] = raw.get_data() + 30 * rng.normal(size=(2, 3000)) * (
        rng.random(3000) < 0.05
    )
    usable = np.r_[:1000, 1100:3000]
    matrix, data = matrix[usable], raw.get_data()[0, usable]
    levelled = np.column_stack([matrix, np.ones(len(data))])
    huber = coefficients(uf.fit_raw(raw, MODEL, **WINDOW, solver=uf.Robust()))[:, 0]
    assert_close(huber, sm.RLM(data, levelled).fit(tol=1e-12).params[:-1], 1e-3)
    lad = coefficients(uf.fit_raw(raw, MODEL, **WINDOW, solver=uf.Robust("lad")))[:, 0]
    exact = QuantileRegressor(alpha=0).fit(matrix, data).coef_
    residuals = [data - matrix @ b for b in (exact, lad, huber)]
    losses = [np.abs(own - np.median(own)).sum() for own in residuals]
    assert 0 <= losses[1] - losses[0] < 0.02 * (losses[2] - losses[0])


@pytest.mark.parametrize("loss", ["huber", "lad"])
@pytest.mark.parametrize("noise", [0, 1e-6])
def test_robust_withstands_artifacts(loss, noise):
    response = Component(peak(0.15, 0.1), 5e-6)
    raw = simulate_raw(
        make_events(10_000, a=300),
        {"a": response},
        sfreq=100,
        ch_names=["Cz", "Oz"],
        noise=noise,
        noise_kind="white",
        random_state=0,
    )
    rng = np.random.default_rng(1)
    for start in rng.choice(9000, 20):
        raw[:, start : start + 10] = 2e-4 * rng.normal(size=(2, 1))
    truth = true_response(response, raw.info, **WINDOW).data
    plain, robust = (
        np.linalg.norm(
            uf.fit_raw(raw, {"a": "1"}, **WINDOW, solver=solver)["a/Intercept"].data
            - truth
        )
        for solver in ("auto", uf.Robust(loss))
    )
    assert robust < plain / 10


@pytest.mark.parametrize(
    "make",
    [
        lambda: uf.Ridge(-1),
        lambda: uf.Ridge("auto"),
        lambda: uf.Ridge([1, 2]),
        lambda: uf.Ridge(1, alphas=[1, 2]),
        lambda: uf.Ridge(n_folds=1),
        lambda: uf.Smooth(rule="best"),
        lambda: uf.ElasticNet(l1_ratio=2),
        lambda: uf.Robust("l1"),
    ],
)
def test_bad_options(make):
    with pytest.raises(ValueError, match="must be"):
        make()


def test_a_missing_extra_gives_a_hint(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.linear_model", None)
    with pytest.raises(ImportError, match="pip install scikit-learn"):
        uf.fit_raw(make_raw(make_events()), MODEL, solver=uf.ElasticNet(0.1))


def test_lad_converges_with_few_events_per_coefficient(tutorial):
    model = {"square": "cat(position) + spl(onset, 8)", "rt": "1"}
    fit = uf.fit_raw(tutorial.filter(0.5, None), model, solver=uf.Robust("lad"))
    assert fit.solver_info["converged"] and fit.solver_info["n_iterations"] < 200
