"""Penalties with center=True, and the warning without."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_unfold as uf
from tests.helpers import assert_close, coefficients, lagged, make_events, make_raw

WINDOW = {"tmin": 0, "tmax": 0.04}
SAME_MODELS = [
    (
        "cat(level) * x",
        "cat(level, ref=3) * I(x - 40)",
        "cat(level, coding='sum') * I(1e6 + 3 * x)",
    ),
    ("side + y + x", "0 + side + x + y", "cat(side, ref='right') + I(x + 1e7) + y"),
    ("side * spl(x, 4)", "cat(side, ref='right') * spl(I(x + 9), 4)"),
    ("x + I(x**2)", "I(x - 3) + I((x - 3)**2)"),
    ("side / x", "cat(side, ref='right') / I(x - 2)"),
]


def common_response(seed=0, noise=1.0):
    table = make_events(seed=seed, a=200, b=60)
    sticks = np.zeros(3000)
    sticks[np.round(table.query("description == 'a'")["onset"] * 100).astype(int)] = 1
    raw = make_raw(table, seed=seed)
    raw[:, :] = noise * raw.get_data() + np.convolve(sticks, [1, 2, 1, -2, -1])[:3000]
    return raw


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.sampled_from(SAME_MODELS),
    st.sampled_from(
        [
            uf.Ridge(0.4, center=True),
            uf.Ridge(center=True, alphas=[0.01, 0.1, 1], n_folds=2),
            uf.ElasticNet(0.01, center=True),
        ]
    ),
    st.integers(0, 1000),
    st.sampled_from([None, 4]),
)
def test_the_coding_changes_no_prediction(formulas, solver, seed, drift):
    raw, options = common_response(seed), {"drift": drift, "verbose": "error", **WINDOW}
    raw.annotations.append(np.arange(2, 28), 0.1, "BAD")
    first, *others = (
        uf.fit_raw(raw, {"a": formula, "b": "1"}, solver=solver, **options).predict(raw)
        for formula in formulas
    )
    for other in others:
        assert_close(other.get_data(), first.get_data(), 1e-6)


def test_it_is_the_ridge_of_centred_columns():
    raw = common_response()
    fit = uf.fit_raw(
        raw, {"a": "side + x"}, solver=uf.Ridge(0.5, center=True), **WINDOW
    )
    values = fit.design.matrix("a")
    means = np.r_[0, values.mean()[1:]]
    samples = np.round(uf.event_table(raw)["onset"][values.index] * 100).astype(int)
    matrix = lagged(3000, samples, values - means, np.arange(5))
    gram = matrix.T @ matrix
    gram += 0.5 * np.diag(gram.diagonal())
    expected = np.linalg.solve(gram, matrix.T @ raw.get_data().T).reshape(3, 5, 2)
    expected[0] -= np.tensordot(means, expected, 1)
    assert_close(coefficients(fit), expected.reshape(15, 2))


@pytest.mark.parametrize("kind", [uf.Ridge, lambda a, **k: uf.ElasticNet(a, 0.1, **k)])
def test_a_common_response_leaks_only_without(kind):
    raw = common_response(noise=0)
    with pytest.warns(
        RuntimeWarning, match=r"all 'a' events .* about 2\d% .*center=True"
    ):
        plain = uf.fit_raw(raw, {"a": "side"}, solver=kind(0.25), **WINDOW)
    centred = uf.fit_raw(raw, {"a": "side"}, solver=kind(0.25, center=True), **WINDOW)
    assert 0.18 < plain["a/side[right]"].data.max() / 2 < 0.26
    assert np.abs(centred["a/side[right]"].data).max() / 2 < 0.02


@pytest.mark.parametrize(
    ("formula", "alpha"),
    [("1", 1), ("center(x) + spl(y)", 1), ("0 + side", 1), ("side + x", 1e-3)],
)
def test_without_a_leak_it_is_quiet(formula, alpha):
    uf.fit_raw(common_response(), {"a": formula}, solver=uf.Ridge(alpha), **WINDOW)


@pytest.mark.filterwarnings("ignore:.*partial_r2")
def test_collinear_terms_and_partial_scores():
    raw, solver = common_response(), uf.Ridge(1e-6, center=True)
    expected = uf.fit_raw(raw, {"a": "x"}, **WINDOW).predict(raw).get_data()
    fit = uf.fit_raw(raw, {"a": "x + I(2 * x)"}, solver=solver, **WINDOW)
    assert_close(fit.predict(raw).get_data(), expected, 1e-5)
    found, plain = (
        uf.cross_validate(raw, {"a": "side * x"}, partial=True, solver=item, **WINDOW)
        for item in (uf.Ridge(1e-9, center=True), "auto")
    )
    assert_close(found["partial_r2"], plain["partial_r2"], 1e-5)


@pytest.mark.filterwarnings("ignore:The design is badly conditioned")
def test_smooth_takes_a_time_stamp():
    raw = common_response()
    near, far = ({"a": f"spl(x, 6) + I(onset + {zero})"} for zero in (0, 1.7e9))
    fits = [uf.fit_raw(raw, m, solver=uf.Smooth(1.0), **WINDOW) for m in (near, far)]
    assert_close(*(fit.predict(raw).get_data() for fit in fits), 1e-6)
    with pytest.raises(ValueError, match=r"Write center\(...\) around it"):
        uf.fit_raw(raw, far, solver=uf.Smooth(1.0, lags=True), **WINDOW)
