"""The cost of overlap, against dense matrices and real noise."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import fft

import mne_unfold as uf
from tests.helpers import make_events, make_raw

PAIR = {"a": "1", "b": "1"}


def pairs(lag, seed=0, n=150):
    rng = np.random.default_rng(seed)
    first = 1 + np.cumsum(rng.uniform(1, 2, n))
    lags = lag if np.isscalar(lag) else rng.uniform(*lag, n)
    names, x = np.repeat(["a", "b"], n), rng.normal(50, 1, 2 * n)
    return pd.DataFrame(
        {"onset": np.r_[first, first + lags], "description": names, "x": x}
    )


def dense_gain(design, n_lags):
    matrix = design.expand()
    covariance = np.linalg.inv((matrix.T @ matrix).toarray())
    cosines = fft.dct(np.eye(n_lags), axis=0, norm="ortho")[1:]
    pink = cosines.T / np.arange(1, n_lags) @ cosines / np.sum(1 / np.arange(1, n_lags))
    own = [slice(at, at + n_lags) for at in range(0, len(covariance), n_lags)]
    values = [design.matrix(event).to_numpy() for event in design.events]
    alone = np.concatenate([np.linalg.inv(v.T @ v).diagonal() for v in values])
    return np.sqrt([np.sum(covariance[at, at] * pink) for at in own] / alone)


@pytest.mark.parametrize("lag", [0.303, (0.3, 0.36), (0.2, 0.6)])
@pytest.mark.parametrize(
    ("formula", "sfreq", "tolerance"),
    [("x", 100, 1e-6), ("x", 500, 0.1), ("spl(x, 20)", 70, 0.2)],
    ids=["exact", "long", "wide"],
)
def test_against_the_dense_inverse(lag, formula, sfreq, tolerance):
    raw = make_raw(pairs(lag), 240 * sfreq, 1, sfreq)
    design = uf.make_design(raw, {"a": formula, "b": "1"})
    centred = (
        uf.make_design(raw, {"a": "center(x)", "b": "1"}) if formula == "x" else design
    )
    assert_allclose(design.noise_gain(), dense_gain(centred, sfreq + 1), rtol=tolerance)
    assert design.summary().loc["b", "noise_gain"] == design.noise_gain()["b/Intercept"]


def test_it_is_one_without_overlap():
    raw = make_raw(pairs(0.5), 24_000)
    raw.annotations.append(50, 100, "BAD")
    model = {"a": "spl(x, 4)", "b": uf.Event(basis=uf.SplineBasis(6))}
    assert_allclose(uf.make_design(raw, model, tmax=0.2).noise_gain(), 1, rtol=0.02)
    averaged = uf.fit_raw(raw, model, deconvolve=False)
    assert_allclose(averaged.design.noise_gain(), 1)


def test_it_foretells_the_error_on_real_noise(tutorial):
    raw = uf.filter_raw(tutorial, 0.5, None)
    errors, gains = np.zeros((2, 3))
    for seed, case in np.ndindex(3, 3):
        events = pairs([0.3, (0.3, 0.36), 0.3][case], seed)
        fit = uf.fit_raw(raw, PAIR, events=events, deconvolve=case < 2, verbose="error")
        errors[case] += fit["a/Intercept"].data.var(axis=1).mean()
        gains[case] += fit.design.noise_gain().iloc[0] ** 2
    assert gains[0] > 100 * gains[2]
    assert_allclose(np.sqrt(errors / errors[2]), np.sqrt(gains / 3), rtol=0.5)


@pytest.mark.parametrize("sfreq", [128, 1000])
@pytest.mark.parametrize("lag", [0.3003, (0.3, 0.316)], ids=["rounding", "one frame"])
def test_a_nearly_fixed_lag_warns_at_any_rate(sfreq, lag):
    events = pd.concat([pairs(lag), make_events(23_000, c=200)])
    raw = make_raw(events, 240 * sfreq, 1, sfreq)
    with pytest.warns(RuntimeWarning, match="to 'a', 'b' are poorly determined"):
        uf.fit_raw(raw, {"a": "x", "b": "x", "c": "1"})


@pytest.mark.parametrize("solver", ["lsmr", "pinv", uf.Smooth(1), uf.Robust()], ids=str)
def test_every_solver_that_leaves_the_noise_warns(solver):
    raw = make_raw(pairs(0.051, n=40), 6400, 1)
    with pytest.warns(RuntimeWarning, match="poorly determined"):
        uf.fit_raw(raw, {"a": "1", "b": "spl(x, 4)"}, tmin=0, tmax=0.4, solver=solver)


def test_reaction_times_and_penalties_are_quiet():
    jittered = uf.fit_raw(make_raw(pairs((0.3, 0.42)), 24_000), PAIR)
    assert 1.5 < jittered.design.noise_gain().max() < 5
    uf.fit_raw(make_raw(pairs(0.303), 24_000), PAIR, solver=uf.Ridge(0.1))


def test_a_design_that_cannot_be_fitted_still_has_a_summary():
    raw = make_raw(pd.concat([pairs(0.5), make_events(23_000, c=99)]), 24_000)
    design = uf.make_design(raw, {**PAIR, "c": "1"})
    assert_allclose(design.summary()["noise_gain"], [np.inf, np.inf, np.nan])
    texts = [item.get_text() for item in uf.viz.plot_noise_gain(design).axes[0].texts]
    assert texts.count("not estimable") == 2
    raw.annotations.append(0, 240, "BAD")
    assert uf.make_design(raw, PAIR).noise_gain().isna().all()


def test_the_plot_shows_each_terms_worst_coefficient():
    design = uf.make_design(
        make_raw(pairs(0.303), 24_000), {"a": "spl(x, 4)", "b": "1"}
    )
    bars, gains = uf.viz.plot_noise_gain(design).axes[0].patches, design.noise_gain()
    expected = [gains.iloc[0], gains.iloc[1:4].max(), gains.iloc[4]]
    assert_allclose([bar.get_x() + bar.get_width() for bar in bars], expected)


def test_under_a_drift_the_gain_counts_a_responses_level():
    rng = np.random.default_rng(0)

    def fitted(gaps):
        onsets = 50 + np.cumsum(rng.integers(*gaps, 300))
        n = onsets[-1] + 50
        pink = np.fft.rfftfreq(n, 1 / 50).clip(0.05) ** -0.5
        noise = np.fft.irfft(np.fft.rfft(rng.normal(size=(150, n))) * pink, n)
        table = pd.DataFrame({"onset": onsets / 50, "description": "a"})
        return uf.fit_raw(make_raw(table, data=noise, sfreq=50.0), {"a": "1"}, drift=5)

    stream, apart = fitted((20, 30)), fitted((75, 125))
    true = stream["a/Intercept"].data.std() / apart["a/Intercept"].data.std()
    assert true > 3 and 0.8 < stream.design.noise_gain().max() / true < 1.4
