"""No option makes conditions differ in silence if they evoke the same response."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_unfold as uf
from mne_unfold.exceptions import InferenceWarning, OverlapWarning, PenaltyWarning
from mne_unfold.recording import highpass_of
from tests import confounds
from tests.confounds import KEY, PEAK, SFREQ, WAVE, Route, clean_raw
from tests.helpers import assert_close, make_raw

ROUTES = confounds.routes(alpha=0.2, l1_alpha=0.02, smoothness=10)
FREE = {"center": True, "shrink_intercepts": False}


def fitted(route, confound, **options):
    """Return the fit, the size of its null effect, and its warnings' classes."""
    with mne.use_log_level("error"):
        fit = route.fit(clean_raw(confound, **options))
    return fit, np.abs(fit[KEY].data).max() / PEAK, {type(w) for w in fit.warnings}


@pytest.mark.parametrize("name", ROUTES)
def test_an_effect_is_no_more_than_chance_or_is_warned_of(name):
    for confound in "reaction time", "event rate", "covariate", "correlated predictor":
        _, size, warned = fitted(ROUTES[name], confound)
        # Up to 5% comes of a random order, also where nothing is confounded.
        assert size < 0.05 or warned & {OverlapWarning, PenaltyWarning}, confound


@pytest.mark.parametrize(
    "route",
    [
        *(Route({"solver": name}) for name in ("auto", "cg", "pinv", uf.Robust())),
        *(Route({"drift": "auto"}, edge) for edge in (None, 0.1, 0.5, 1)),
        Route({"drift": "auto"}, 0.5, {"method": "iir"}),
    ],
    ids=str,
)
def test_the_recommended_routes_are_right_and_quiet(route):
    for confound in "reaction time", "event rate", "correlated predictor":
        _, size, warned = fitted(route, confound)
        assert size < 0.01 and not warned


@pytest.mark.parametrize(
    "name",
    [
        "Ridge, centred",
        "Smooth",
        "0.1 Hz, no drift",
        "1 Hz, drift=5",
        "5 splines over time",
    ],
)
def test_a_restricted_fit_is_quiet_where_nothing_is_confounded(name):
    for confound in "none", "counts":
        assert not fitted(ROUTES[name], confound)[2]


def simple(raw, **options):
    return uf.fit_raw(raw, {"stim": "1 + cat(c)", "press": "1"}, **options)


def same_responses(confound, wave=WAVE, seed=0, **options):
    table = confounds.trials(confound, np.random.default_rng(seed), 300, **options)
    data = confounds.summed(table, np.ones(len(table)), wave)
    return make_raw(table, data=data[None], sfreq=SFREQ)


def warned_size(caught):
    return float(str(caught[0].message).partition(" µV")[0].rpartition("(")[2]) * 1e-6


@pytest.mark.parametrize("edge", [0.1, 0.5, 1])
def test_a_filter_warns_with_the_size_and_auto_mends_it(edge):
    raw = uf.filter_raw(same_responses("reaction time"), edge, None)
    with pytest.warns(OverlapWarning, match="high-pass.*drift='auto'") as caught:
        invented = np.abs(simple(raw)[KEY].data).max()
    assert 0.6 < warned_size(caught) / invented < 1.6
    mended = simple(raw, drift="auto")
    assert mended.design.drift == pytest.approx(0.4 / edge)
    assert_close(mended["stim/Intercept"].data[0, 8:33], WAVE, 0.01)
    assert np.abs(mended[KEY].data).max() < 0.01 * PEAK


def test_a_causal_filter_needs_a_longer_window_or_no_filter():
    raw = same_responses("reaction time")
    filtered = uf.filter_raw(raw.copy(), 1, None, phase="minimum")
    with pytest.warns(OverlapWarning, match="lengthen the windows by 2 s at their end"):
        assert np.abs(simple(filtered, drift="auto")[KEY].data).max() > 0.03 * PEAK
    assert np.abs(simple(filtered, tmax=2.8)[KEY].data).max() < 0.005 * PEAK
    assert np.abs(simple(raw, drift="auto")[KEY].data).max() < 1e-9 * PEAK


@pytest.mark.parametrize(
    ("edge", "options", "spacing"),
    [(None, {}, 5), (0.05, {}, 5), (0.5, {"method": "iir"}, 0.6), (2, {}, 5)],
)
def test_the_spacing_follows_the_filter_through_a_file(
    edge, options, spacing, tmp_path
):
    raw = same_responses("none")
    if edge:
        uf.filter_raw(raw, edge, None, **options)
    raw.save(tmp_path / "raw.fif")
    for own in raw, mne.io.read_raw(tmp_path / "raw.fif"):
        assert uf.make_design(own, {"stim": "1"}, drift="auto").drift == spacing


@pytest.mark.parametrize("edge", [0.1, 1, 4])
def test_the_assumed_filter_is_mnes_default(edge):
    info = uf.filter_raw(make_raw(n_times=9000), edge, None).info
    added = highpass_of(info).spread(100.0)
    signal = np.random.default_rng(0).standard_normal(12000)
    ours = signal + np.convolve(signal, added, "same")
    theirs = mne.filter.filter_data(signal, 100.0, edge, None)
    assert_close(ours[4000:8000], theirs[4000:8000], 0.005)


@pytest.mark.parametrize("kind", [uf.Ridge, uf.ElasticNet])
def test_a_penalty_warns_with_the_size_and_free_intercepts_mend_it(kind):
    raw, options = same_responses("reaction time"), {}
    if kind is uf.ElasticNet:
        options = {"l1_ratio": 0.01}
    with pytest.warns(
        PenaltyWarning, match="overlap.*shrink_intercepts=False"
    ) as caught:
        invented = simple(raw, solver=kind(0.2, center=True, **options))[KEY].data
    assert 0.6 < warned_size(caught) / np.abs(invented).max() < 1.6
    mended = simple(raw, solver=kind(0.2, **FREE, **options))
    assert np.abs(mended[KEY].data).max() < 1e-6 * PEAK


def test_a_custom_penalty_is_noticed_and_custom_least_squares_is_not():
    def ridge(alpha):
        def solve(matrix, data):
            gram = (matrix.T @ matrix).toarray()
            gram += alpha * np.diag(gram.diagonal())
            return np.linalg.solve(gram, matrix.T @ data).T

        return solve

    raw = same_responses("reaction time")
    with pytest.warns(PenaltyWarning, match="makes up an effect"):
        simple(raw, solver=ridge(0.2))
    assert not simple(raw, solver=ridge(0)).warnings


def test_conditions_that_are_event_types_are_compared_too():
    table = confounds.trials("reaction time", np.random.default_rng(0), 300)
    table["description"] = table["c"].map({0: "fast", 1: "slow"}).fillna("press")
    data = confounds.summed(table, np.ones(len(table)))
    raw = uf.filter_raw(make_raw(table, data=data[None], sfreq=SFREQ), 0.5, None)
    model = dict.fromkeys(["fast", "slow", "press"], "1")
    with pytest.warns(OverlapWarning, match="difference between 'fast' and 'slow'"):
        uf.fit_raw(raw, model)
    fit = uf.fit_raw(raw, model, drift="auto")
    assert_close(fit["fast/Intercept"].data, fit["slow/Intercept"].data, 0.005)


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_a_correlated_signal_gets_a_copy(correlation):
    loud, other = np.random.default_rng(0).standard_normal((2, 8000))
    pitch = correlation * loud + np.sqrt(1 - correlation**2) * other
    raw = make_raw(data=np.convolve(loud, np.hanning(11))[None, :8000])
    model = {"sound": uf.Signal(np.array([loud, pitch]), names=["loud", "pitch"])}
    fit = uf.fit_raw(
        raw, model, tmin=0, tmax=0.1, solver=uf.Ridge(0.2), verbose="error"
    )
    copied = np.abs(fit["sound/pitch"].data).max()
    assert (copied > 0.2) == bool(correlation) == bool(fit.warnings)
    assert all("'sound/pitch' is correlated with" in str(w) for w in fit.warnings)
    assert (
        np.abs(uf.fit_raw(raw, model, tmin=0, tmax=0.1)["sound/pitch"].data).max()
        < 1e-9
    )


def test_a_coarse_time_basis_warns_and_a_fine_one_mends_it():
    table = confounds.trials("none", np.random.default_rng(0), 300)
    stimuli = table[table["description"] == "stim"]
    jitter = np.random.default_rng(1).integers(0, 5, 300) / SFREQ
    presses = {"onset": stimuli["onset"] + 0.2 + 0.2 * stimuli["c"] + jitter}
    table = pd.concat([stimuli, pd.DataFrame(presses).assign(description="press")])
    data = confounds.summed(table, np.ones(len(table)), PEAK * np.hanning(7))
    raw = make_raw(table, data=data[None], sfreq=SFREQ)

    def null_effect(basis):
        model = {"stim": "1 + cat(c)", "press": uf.Event("1", basis=basis)}
        return np.abs(uf.fit_raw(raw, model)[KEY].data).max() / PEAK

    with pytest.warns(OverlapWarning, match="time basis cannot follow"):
        assert null_effect(uf.SplineBasis(6)) > 0.1
    assert null_effect(uf.SplineBasis(36)) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_a_basis_is_told_from_chance(seed):
    basis = uf.SplineBasis(6)
    model = {
        "stim": uf.Event("1 + cat(c)", basis=basis),
        "press": uf.Event(basis=basis),
    }
    wave = PEAK * np.exp(-0.5 * ((np.arange(32) / SFREQ - 0.35) / 0.1) ** 2)
    with pytest.warns(OverlapWarning, match="time basis cannot follow"):
        fit = uf.fit_raw(same_responses("reaction time", wave, seed), model)
    assert np.abs(fit[KEY].data).max() > 0.05 * PEAK
    assert not uf.fit_raw(same_responses("none", wave, seed), model).warnings


def test_a_window_that_ends_too_soon():
    raw = same_responses("reaction time")
    with pytest.warns(OverlapWarning, match="still under way.*0.4 s.*tmax"):
        assert np.abs(simple(raw, tmax=0.4)[KEY].data).max() > 0.04 * PEAK
    with pytest.warns(OverlapWarning, match="already under way.*0.25 s.*tmin"):
        simple(raw, tmin=0.25)
    assert np.abs(simple(raw, tmax=0.7)[KEY].data).max() < 1e-9 * PEAK
    apart = pd.DataFrame({"onset": 1 + 2.0 * np.arange(200), "description": "stim"})
    data = confounds.summed(apart, np.ones(200))[None]
    uf.fit_raw(make_raw(apart, data=data, sfreq=SFREQ), {"stim": "1"}, tmax=0.4)


def test_a_study_shows_an_edge_that_no_participant_does():
    def noisy(seed):
        noise = np.random.default_rng(seed).standard_normal
        raw = same_responses("none", seed=seed)
        return raw.apply_function(lambda data: data + 4 * PEAK * noise(len(data)))

    raws, model = [noisy(seed) for seed in range(10)], {"stim": "1", "press": "1"}
    with pytest.warns(OverlapWarning, match="participants' mean is off"):
        group = uf.fit_group(raws, model, tmax=0.35, drift="constant")
    assert not group.warnings
    uf.fit_group(raws, model, tmax=0.8, drift="constant")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*have no position")
@pytest.mark.parametrize(
    ("edge", "leaky", "mended"),
    [
        (0.5, {}, {"drift": "auto"}),
        (None, {"solver": uf.Ridge(0.2)}, {"solver": uf.Ridge(0.2, **FREE)}),
        (None, {"basis": uf.SplineBasis(5)}, {}),
    ],
)
def test_groups_that_differ_in_overlap(edge, leaky, mended):
    def compared(confound, options):
        raws = [
            same_responses(confound, seed=seed, condition=seed // 6)
            for seed in range(12)
        ]
        route, options = Route({}, edge), dict(options)
        model = {"stim": "1", "press": uf.Event("1", basis=options.pop("basis", None))}
        group = uf.fit_group(raws, model, preprocess=route.preprocess, **options)
        responses = group["stim/Intercept"]
        for seed, response in enumerate(responses):  # a test needs some noise
            response.data += 1e-4 * PEAK * np.random.default_rng(seed).normal(size=41)
        uf.cluster_test(responses[:6], responses[6:], paired=False, n_permutations=32)
        means = np.reshape([item.data for item in responses], (2, 6, -1)).mean(axis=1)
        return np.abs(means[0] - means[1]).max() / PEAK

    with pytest.warns(InferenceWarning, match="time to the next 'press' differs"):
        assert compared("reaction time", leaky) > 0.04
    assert compared("reaction time", mended) < 0.003
    compared("none", leaky)


def test_a_robust_fit_does_not_take_the_level_between_blinks_for_a_response():
    rng = np.random.default_rng(0)
    onsets = 1 + np.cumsum(rng.integers(60, 100, 150)) / SFREQ
    table = pd.DataFrame({"onset": onsets, "description": "stim"})
    sticks = rng.uniform(size=(4, 12500)) < 0.01
    data = np.array([np.convolve(row, 50 * np.hanning(13), "same") for row in sticks])
    data += 5 * rng.standard_normal(data.shape)
    data -= data.mean(axis=1, keepdims=True)
    assert np.median(data) < -2
    raw = make_raw(table, data=data, sfreq=SFREQ)
    fit = uf.fit_raw(raw, {"stim": "1"}, solver=uf.Robust())
    assert fit.design.drift == "constant"
    assert abs(fit["stim/Intercept"].data.mean()) < 0.3


def test_a_robust_fit_needs_no_level_where_its_windows_hold_one():
    table = pd.DataFrame({"onset": np.arange(100) / 10, "description": "stim"})
    raw = make_raw(table, n_times=1000)
    fit = uf.fit_raw(raw, {"stim": "1"}, tmin=0, tmax=0.09, solver=uf.Robust())
    assert fit.design.drift is None


@settings(max_examples=8)
@given(
    st.sampled_from(["1 + cat(c) + other", "0 + cat(c)", "1 + cat(c) * size"]),
    st.floats(0.01, 100),
    st.booleans(),
    st.sampled_from([None, 3]),
)
def test_free_intercepts_return_a_common_response_whole(formula, alpha, center, drift):
    solver = uf.Ridge(alpha, center=center, shrink_intercepts=False)
    model, raw = {"stim": formula, "press": "1"}, same_responses("reaction time")
    fit = uf.fit_raw(raw, model, solver=solver, drift=drift, verbose="error")
    for response in fit.effects("stim", "c").values():
        assert_close(response.data[0, 8:33], WAVE, 1e-6)


@pytest.mark.slow
def test_sound_analyses_of_real_noise_are_quiet(shared):
    paths = sorted((shared / "data" / "muse_cueing").glob("*/session1/*.csv"))[:20]
    routes = [Route({"drift": "auto"}, edge) for edge in (None, 0.1, 0.5)]
    routes.append(Route({"drift": "auto", "solver": uf.Ridge(0.3, **FREE)}))
    warned = []
    for seed, path in enumerate(paths):
        noise = 1e-6 * pd.read_csv(path).iloc[:, 1:5].to_numpy().T
        noise = mne.filter.resample(noise, down=256 / SFREQ, npad="auto")
        table = confounds.trials("none", np.random.default_rng(seed), 130)
        table = table[table["onset"] < noise.shape[1] / SFREQ - 6]
        if len(table) < 100:
            continue
        signal = confounds.summed(table, confounds.heights(table))
        raw = make_raw(table, data=noise[:, : len(signal)] + signal, sfreq=SFREQ)
        with mne.use_log_level("error"):
            warned += [bool(route.fit(raw).warnings) for route in routes]
    assert len(warned) >= 40 and np.mean(warned) <= 0.1
