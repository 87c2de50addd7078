"""Signals with several features, and the penalties that go with them."""

import numpy as np
import pandas as pd
import pytest
from mne.decoding import TimeDelayingRidge
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import mne_unfold as uf
from tests.helpers import (
    assert_close,
    coefficients,
    dense_design,
    dense_fit,
    lagged,
    leaking,
    make_events,
    make_raw,
)

WINDOW, LAGS, N = {"tmin": -0.02, "tmax": 0.08}, np.arange(-2, 9), 3000
FEATURES = np.random.default_rng(5).normal(size=(3, N))


def expanded(features, breaks=()):
    n_times = features.shape[1]
    return lagged(n_times, np.arange(n_times), features.T, LAGS, breaks)


@pytest.mark.parametrize("solver", ["cholesky", "cg", "lsmr", "pinv"])
def test_beside_events_with_a_mask(raw, solver):
    matrix = np.hstack(
        [expanded(FEATURES), dense_design(raw, {"a": ["one", "x"]}, LAGS)]
    )
    raw.annotations.append(10, 1, "BAD")
    model = {"s": uf.Signal(FEATURES), "a": "1 + x"}
    fit = uf.fit_raw(raw, model, **WINDOW, solver=solver)
    assert list(fit)[:3] == ["s/0", "s/1", "s/2"]
    usable = np.r_[:1000, 1100:N]
    assert_close(coefficients(fit), dense_fit(matrix, raw.get_data(), usable))
    predicted = fit.predict(raw).get_data()
    assert_close(predicted, (matrix @ coefficients(fit)).T)


@pytest.mark.slow
def test_equal_to_mne():
    raw = make_raw()
    fit = uf.fit_raw(raw, {"s": uf.Signal(FEATURES)}, **WINDOW)
    ridge = TimeDelayingRidge(-0.02, 0.08, 100, 0.0, fit_intercept=False)
    theirs = ridge.fit(FEATURES.T, raw.get_data().T).coef_
    assert_close(coefficients(fit), theirs.reshape(2, -1).T)


def test_channels_are_saved_and_apply_to_another_recording(tmp_path):
    raw, other = (make_raw(make_events(), n_channels=5, seed=seed) for seed in (0, 1))
    fit = uf.fit_raw(raw, {"s": uf.Signal(["E4", "E2"]), "a": "1"}, **WINDOW, drift=5)
    fit.save(tmp_path / "fit.npz")
    fit = uf.read_fit(tmp_path / "fit.npz")
    assert list(fit)[:2] == ["s/E4", "s/E2"]
    assert fit["s/E4"].ch_names == ["E0", "E1", "E3"]
    predicted = fit.predict(other, events=uf.event_table(other), keep="s").get_data()
    expected = expanded(other.get_data()[[4, 2]]) @ coefficients(fit)[:22]
    assert_close(predicted, expected.T)
    replicates = fit.replicates(raw, n_blocks=10)
    mean = np.mean([evoked.data for evoked in replicates["s/E2"]], axis=0)
    assert_close(mean, fit["s/E2"].data)


def test_missing_values_of_one_feature():
    raw, holed = make_raw(), FEATURES.copy()
    holed[1, 500] = np.nan
    model = {"s": uf.Signal(holed, names=["lo", "mid", "hi"])}
    with pytest.raises(ValueError, match="feature 'mid' is NaN"):
        uf.fit_raw(raw, model, **WINDOW)
    fit = uf.fit_raw(raw, model, **WINDOW, missing="drop")
    expected = dense_fit(expanded(FEATURES), raw.get_data(), np.r_[:498, 509:N])
    assert_close(coefficients(fit), expected)


def test_held_out_correlation_with_trials_as_runs():
    matrix = expanded(FEATURES, [1000, 2000])
    data = make_raw().get_data() + matrix[:, [5, 20]].T
    runs = [make_raw(data=part) for part in np.split(data, 3, axis=1)]
    model = {"s": uf.Signal(np.split(FEATURES, 3, axis=1))}
    scores = uf.cross_validate(runs, model, n_folds=3, **WINDOW)
    for fold, held in enumerate(np.arange(N) // 1000 == np.arange(3)[:, None]):
        predicted = matrix[held] @ dense_fit(matrix, data, ~held)
        expected = np.corrcoef(predicted.T, data[:, held]).diagonal(2)
        assert_allclose(scores.query(f"fold == {fold}")["r"], expected, atol=1e-9)


@pytest.mark.parametrize(
    ("source", "names", "message"),
    [
        (FEATURES.T, None, r"is \(samples, features\)"),
        (FEATURES[:, 1:], None, "resample or crop"),
        (FEATURES, ["a", "b"], "2 names for 3"),
        (FEATURES, ["a", "b", "a"], "name of its own"),
        (FEATURES * [[1], [0], [1]] + 2, list("abc"), "'b' are constant"),
        (FEATURES[[0, 1, 0]], list("abc"), "'s/a'.*'s/c' are collinear"),
        (["E1", "E1"], None, "twice"),
        ([], None, "has shape"),
    ],
)
def test_bad_features(source, names, message):
    with pytest.raises(ValueError, match=message):
        uf.fit_raw(make_raw(), {"s": uf.Signal(source, names)}, **WINDOW)


def test_given_penalties_by_term(raw):
    matrix = np.hstack([expanded(FEATURES), dense_design(raw, {"a": ["one"]}, LAGS)])
    solver = uf.Ridge({"a/Intercept": 2, "s": 0.1}, per_term=True)
    model = {"s": uf.Signal(FEATURES), "a": "1"}
    fit = uf.fit_raw(raw, model, **WINDOW, solver=solver)
    gram = matrix.T @ matrix
    gram += np.diag(gram.diagonal() * np.repeat([0.1, 2], [33, 11]))
    assert_close(coefficients(fit), np.linalg.solve(gram, (raw.get_data() @ matrix).T))
    with pytest.raises(ValueError, match="Give one for each"):
        uf.fit_raw(raw, {"a": "1"}, solver=solver)
    with pytest.raises(ValueError, match="both per_term and per_channel"):
        uf.Ridge(per_term=True, per_channel=True)


@pytest.mark.parametrize("center", [False, True])
def test_banded_ridge_beats_one_penalty_in_any_order(center):
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(33, 2)) / 10
    raw = make_raw(data=make_raw().get_data() + (expanded(FEATURES) @ truth).T)
    model = {"s": uf.Signal(FEATURES), "noise": uf.Signal(rng.normal(size=(8, N)))}
    shared, banded, swapped = (
        uf.fit_raw(raw, item, **WINDOW, solver=uf.Ridge(per_term=flag, center=center))
        for item, flag in [
            (model, False),
            (model, True),
            (dict(reversed(model.items())), True),
        ]
    )
    alpha = banded.solver_info["alpha"]
    assert alpha == swapped.solver_info["alpha"]
    assert alpha["noise"] > 100 * alpha["s"]
    truth = np.r_[truth, np.zeros((88, 2))]
    errors = [np.sum((coefficients(fit) - truth) ** 2) for fit in (banded, shared)]
    assert errors[0] < errors[1] / 2
    assert len(uf.viz.plot_penalty_curve(banded).axes) == 2


def test_smoothing_across_features():
    features = lfilter([1], [1, -0.5], np.random.default_rng(1).normal(size=(9, N)))
    matrix = expanded(features)
    truth = np.outer(np.sin(np.arange(9) / 3), np.hanning(11)).reshape(-1, 1) / 20
    raw = make_raw(data=make_raw().get_data() + (matrix @ truth).T)
    model = {"s": uf.Signal(features)}
    plain, smooth, stiff = (
        uf.fit_raw(raw, model, **WINDOW, solver=solver)
        for solver in ("auto", uf.Smooth(features=True), uf.Smooth(1e7, features=True))
    )
    errors = [np.sum((coefficients(fit) - truth) ** 2) for fit in (smooth, plain)]
    assert errors[0] < errors[1] / 2
    lines = np.kron(np.vander(np.arange(9), 2), np.eye(11))
    expected = lines @ dense_fit(matrix @ lines, raw.get_data())
    assert_close(coefficients(stiff), expected, 1e-4)
    with pytest.raises(ValueError, match="three or more features"):
        uf.fit_raw(raw, {"s": uf.Signal(features[0])}, solver=uf.Smooth(features=True))


def test_features_fit_as_separate_signals_do():
    raws = {str(seed): make_raw(seed=seed) for seed in (0, 1)}
    joint = {"s": uf.Signal(FEATURES)}
    separate = {f"s{at}": uf.Signal(row) for at, row in enumerate(FEATURES)}
    one, other = (
        uf.fit_tfr(raws["0"], model, [20], decim=2, drift=5, **WINDOW)
        for model in (joint, separate)
    )
    assert_close(one["s/1"].data, other["s1"].data)
    one, other = (uf.fit_group(raws, model, **WINDOW) for model in (joint, separate))
    assert_close(one["s/1"][1].data, other["s1"][1].data)
    assert uf.viz.plot_features(one).axes[0].images[0].get_array().shape == (3, 11)
    one, other = (
        uf.fit_raw(raws["0"], model, **WINDOW)
        .with_baseline((None, 0))
        .with_effective_nave()
        for model in (joint, separate)
    )
    assert_close(one["s/1"].data, other["s1"].data)
    assert_allclose(one["s/1"].nave, other["s1"].nave)
    assert_allclose(one.design.noise_gain(), other.design.noise_gain())


@leaking
def test_a_contrast_of_copied_features_warns():
    model = {"s": uf.Signal(FEATURES[[0, 1, 0]])}
    fit = uf.fit_raw(make_raw(), model, **WINDOW, solver=uf.Ridge(1))
    fit.contrast({"s/0": 1, "s/2": 1})
    with pytest.warns(RuntimeWarning, match="do not determine"):
        fit.contrast({"s/0": 1, "s/2": -1})


def test_plot(raw):
    model = {"s": uf.Signal(FEATURES, list("abc")), "a": "1"}
    fit = uf.fit_raw(raw, model, **WINDOW)
    ax = uf.viz.plot_features(fit, picks="E1").axes[0]
    assert_close(ax.images[0].get_array().data.ravel(), coefficients(fit)[:33, 1] * 1e6)
    assert [item.get_text() for item in ax.get_yticklabels()] == list("abc")
    with pytest.raises(ValueError, match="Name one of"):
        uf.viz.plot_features(fit, "a")


def test_runs_that_list_their_features_in_different_orders(raw):
    table = pd.DataFrame(FEATURES, list("abc"))
    uf.make_design([raw, raw], {"s": uf.Signal([table, table])})
    with pytest.raises(ValueError, match="different orders"):
        uf.make_design([raw, raw], {"s": uf.Signal([table, table[::-1]])})
