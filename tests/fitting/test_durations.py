"""Boxcars and stretches, through everything that takes a model or a fit."""

from dataclasses import replace
from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.fft import dct
from scipy.linalg import block_diag

import mne_unfold as uf
from mne_unfold.design import spec_of, time_blocks
from mne_unfold.engine import InverseGram, _samples, noise_gain
from tests.helpers import (
    assert_close,
    coefficients,
    dense_fit,
    lagged,
    lasting,
    leaking,
    make_raw,
)

N, WINDOW, FIXED = 6000, {"tmin": -0.03, "tmax": 0.1}, np.arange(-3, 11)
LAGS = {"boxcar": FIXED, "stretch": np.arange(14)}
both = pytest.mark.parametrize("kind", LAGS)


class Study:
    """Overlapping events with a fixed and a lasting response, in white noise."""

    def __init__(self, kind, seed=0, noise=1.0):
        rng = np.random.default_rng(seed)
        self.samples = np.sort(rng.choice(np.arange(20, N - 80), 200, replace=False))
        self.lengths, x = rng.integers(5, 45, 200), rng.uniform(-1, 1, 200)
        self.kind, self.values = kind, np.column_stack([np.ones(200), x])
        self.events = pd.DataFrame(
            {"onset": self.samples / 100, "description": "a", "x": x}
        ).assign(rt=self.lengths / 100)
        own = {"tmax": 0.13} if kind == "stretch" else {}
        self.entry = uf.Event("1 + x", types="a", **own, **{kind: "rt"})
        self.model = {"a": "1", "long": self.entry}
        self.matrix = np.hstack(
            [lagged(N, self.samples, np.ones(200), FIXED), self.own(slice(None))]
        )
        size, wave = (30 if kind == "boxcar" else 3), np.hanning(14)
        self.truth = np.r_[-2 * wave, size * wave, size / 2 * wave]
        self.data = self.matrix @ self.truth + noise * rng.normal(size=(2, N))
        self.raw = make_raw(self.events, data=self.data.copy())

    def own(self, events):
        given = self.samples[events], self.lengths[events], self.values[events]
        return lasting(N, *given, LAGS[self.kind], self.kind, 100)

    def fit(self, **options):
        return uf.fit_raw(self.raw, self.model, **WINDOW, **options)


@pytest.fixture(scope="module", params=LAGS)
def study(request):
    return Study(request.param)


@both
def test_both_components_are_recovered(kind):
    study = Study(kind, noise=0.02)
    found = coefficients(study.fit())[:, 0]
    for part, truth in zip(np.split(found, 3), np.split(study.truth, 3), strict=True):
        assert_close(part, truth, 0.1)


@pytest.mark.parametrize("solver", ["cholesky", "cg", "lsmr", "pinv"])
def test_streamed_runs_with_a_drift_and_a_time_basis(
    study, solver, tmp_path, monkeypatch
):
    monkeypatch.setattr(_samples, "CHUNK_SAMPLES", 777)
    runs, cut = [], study.samples[100] + 3
    for index, (start, stop) in enumerate([(0, cut), (cut, N)]):
        inside = (study.samples >= start) & (study.samples < stop)
        table = study.events[inside].assign(onset=(study.samples[inside] - start) / 100)
        path = tmp_path / f"{index}_raw.fif"
        make_raw(table, data=study.data[:, start:stop] + 9).save(path, fmt="double")
        runs.append(mne.io.read_raw(path))
    basis = np.vander(np.linspace(-1, 1, 14), 4)
    model = {"a": "1", "long": replace(study.entry, basis=uf.KernelBasis(basis))}
    fit = uf.fit_raw(runs, model, **WINDOW, drift="constant", solver=solver)
    given = study.samples, study.lengths, study.values, LAGS[study.kind], study.kind
    to_lags = block_diag(np.eye(14), basis, basis)
    fixed = lagged(N, study.samples, np.ones(200), FIXED, [cut])
    matrix = np.hstack([fixed, lasting(N, *given, 100, [cut])]) @ to_lags
    matrix = np.column_stack([matrix, np.arange(N) < cut, np.arange(N) >= cut])
    assert_close(coefficients(fit), to_lags @ dense_fit(matrix, study.data)[:-2])


def test_a_function_as_solver_and_the_unit_of_a_plot(study):
    fit = study.fit(solver=lambda X, y: np.linalg.lstsq(X.toarray(), y)[0].T)
    assert_close(coefficients(fit), np.linalg.lstsq(study.matrix, study.data.T)[0])
    figure = uf.viz.plot_coefficients(fit, picks="E0", show=False)
    units = {ax.get_ylabel() for ax in figure.axes}
    assert ("µV/s" in units) == (study.kind == "boxcar")


@leaking
def test_penalised_and_robust_solvers(study):
    gram, rhs = study.matrix.T @ study.matrix, (study.data @ study.matrix).T
    with pytest.warns(RuntimeWarning, match="not centred"):
        skewed = study.events.assign(x=study.events["x"] + 3)
        study.fit(events=skewed, solver=uf.Ridge(1))
    expected = np.linalg.solve(gram + 0.1 * np.diag(gram.diagonal()), rhs)
    assert_close(coefficients(study.fit(solver=uf.Ridge(0.1))), expected)
    plain = study.fit().predict(study.raw).get_data()
    for solver in (
        uf.Ridge(alphas=[1e-9, 1e-3, 1], center=True),
        uf.Ridge(1e-3, per_term=True, center=True),
        uf.ElasticNet(1e-4, center=True),
        uf.Smooth(1e-3, lags=True),
        uf.Robust(),
    ):
        fit = study.fit(solver=solver, verbose="error")
        assert_close(fit.predict(study.raw).get_data(), plain, 0.04)
    centred = [
        study.fit(events=table, solver=uf.Ridge(1, center=True))["long/x"].data
        for table in (study.events, skewed)
    ]
    assert_close(*centred)


def test_saved_fits_effects_and_other_recordings(study, tmp_path):
    study.fit().with_baseline((0, 0.02)).save(tmp_path / "fit.npz")
    fit = uf.read_fit(tmp_path / "fit.npz")
    coefs = dense_fit(study.matrix, study.data)
    assert_close(fit.predict(study.raw).get_data(), (study.matrix @ coefs).T)
    wave = (coefs[14:28] + 0.5 * coefs[28:]).T
    zero = -LAGS[study.kind][0]
    expected = wave - wave[:, zero : zero + 3].mean(axis=1, keepdims=True)
    assert_close(fit.effects("long", {"x": [0.5]})["x=0.5"].data, expected)
    other = Study(study.kind, seed=1)
    with pytest.warns(RuntimeWarning, match="outside the fitted range"):
        predicted = fit.predict(other.raw, events=other.events).get_data()
    assert_close(predicted, (other.matrix @ coefs).T)
    assert f"{study.kind}='rt'" in repr(fit)
    changed = make_raw(study.events.assign(rt=0.3), data=study.data)
    with pytest.warns(RuntimeWarning, match="'rt' of the 'long' events differs"):
        fit.score(changed)


def test_single_trials_keep_their_own_response(study):
    coefs = dense_fit(study.matrix, study.data)
    trials = study.fit().single_trials(study.raw, "long").get_data()
    residuals = study.data.T - study.matrix @ coefs
    for at in study.lengths.argmin(), study.lengths.argmax():
        expected = residuals + study.own([at]) @ coefs[14:]
        assert_close(trials[at], expected[study.samples[at] + LAGS[study.kind]].T)


def test_replicates_and_held_out_scores(study):
    starts = pd.DataFrame({"onset": np.arange(1, 10) * 6.0, "description": "cut"})
    options = {"events": pd.concat([study.events, starts], ignore_index=True)}
    matrix, block = study.matrix, np.arange(N) // 600
    coefs = dense_fit(matrix, study.data)
    replicates = study.fit(**options).replicates(study.raw, n_blocks=10, cut_at="cut")
    score = matrix[block == 3].T @ (study.data.T - matrix @ coefs)[block == 3]
    expected = coefs + 10 * np.linalg.solve(matrix.T @ matrix, score)
    assert_close(replicates["long/x"][3].data, expected[28:].T)
    scores = uf.cross_validate(
        study.raw, study.model, n_folds=10, cut_at="cut", **WINDOW, **options
    )
    first, extra = (-3, 13) if study.kind == "boxcar" else (0, 1)
    windows = [
        np.arange(n + extra) + at + first
        for at, n in zip(study.samples, study.lengths, strict=True)
    ]
    rows = np.concatenate([item for item in windows if (block[item] == 3).all()])
    predicted = matrix[rows] @ dense_fit(matrix, study.data, block != 3)[:, 0]
    data = study.data[0, rows]
    found = scores.query("fold == 3 and event == 'long' and channel == 'E0'").iloc[0]
    assert_allclose(found["r"], np.corrcoef(predicted, data)[0, 1])
    assert_allclose(found["r2"], 1 - np.mean((data - predicted) ** 2) / data.var())


def test_noise_gain_and_effective_nave(study):
    fit, inverse = study.fit(), np.linalg.inv(study.matrix.T @ study.matrix)
    nave = fit.with_effective_nave()["long/x"].nave
    assert_allclose(nave, 1 / inverse.diagonal()[28:].mean(), rtol=1e-6)
    apart = np.linalg.inv(sum((own := study.own([at])).T @ own for at in range(200)))
    waves = dct(np.eye(14), axis=0, norm="ortho")[1:] / np.arange(1, 14)[:, None] ** 0.5
    pink = [np.trace(waves @ m[-14:, -14:] @ waves.T) for m in (inverse, apart)]
    assert_allclose(fit.design.noise_gain()["long/x"], np.sqrt(pink[0] / pink[1]), 1e-6)


def test_pending_projectors_are_applied(study):
    raw = study.raw.copy().set_eeg_reference(projection=True)
    expected = dense_fit(study.matrix, study.data - study.data.mean(axis=0))
    assert_close(coefficients(uf.fit_raw(raw, study.model, **WINDOW)), expected)


def test_an_offset_is_noticed(study):
    raw = make_raw(study.events, data=study.data + 100)
    with pytest.warns(RuntimeWarning, match="have an offset"):
        uf.fit_raw(raw, study.model, **WINDOW)


def test_nan_in_a_bad_channel_outside_all_windows(study):
    data = study.data.copy()
    data[1, np.flatnonzero(~study.matrix.any(axis=1))[30:-30]] = np.nan
    raw = make_raw(study.events, data=data)
    raw.info["bads"] = ["E1"]
    fit = uf.fit_raw(raw, study.model, **WINDOW)
    assert_close(coefficients(fit), dense_fit(study.matrix, study.data))


@pytest.mark.parametrize("decim", [1, 2])
def test_time_frequency(study, decim):
    envelope = study.own(slice(None))[:, :14] @ study.truth[14:28] + 20
    raw = make_raw(study.events, data=[envelope * np.sin(np.arange(N) * np.pi / 2)])
    model = {"long": replace(study.entry, formula="1")}
    options = {"n_cycles": 3, "scaling": "signal", "drift": "constant", **WINDOW}
    (tfr,) = uf.fit_tfr(raw, model, [25], decim=decim, **options).values()
    truth = np.interp(tfr.times, LAGS[study.kind] / 100, study.truth[14:28])
    assert_allclose(tfr.data.sum(), truth.sum(), rtol=0.2)
    assert np.corrcoef(tfr.data.ravel(), truth)[0, 1] > 0.9


def test_groups_and_exports(study, tmp_path):
    other = Study(study.kind, seed=1)
    group = uf.fit_group({"1": study.raw, "2": other.raw}, study.model, **WINDOW)
    expected = dense_fit(other.matrix, other.data)[28:].T
    assert_close(group["long/x"][1].data, expected)
    uf.export_fit(tmp_path / "fit.mat", study.fit())
    uf.export_fit(tmp_path / "fit-ave.fif", study.fit())
    assert_close(
        mne.read_evokeds(tmp_path / "fit-ave.fif")[2].data,
        group["long/x"][0].data,
        1e-6,
    )


def test_a_group_needs_tmax():
    studies = {str(seed): Study("stretch", seed) for seed in (0, 1)}
    raws = {name: item.raw for name, item in studies.items()}
    model = {"a": uf.Event(stretch="rt")}
    with pytest.raises(ValueError, match="median durations differ.*tmax="):
        uf.fit_group(raws, model)
    fits = [
        uf.fit_raw(
            item.raw, model, events=item.events.assign(rt=scale * item.events.rt)
        )
        for item, scale in zip(studies.values(), (1, 2), strict=True)
    ]
    median = round(np.median(studies["0"].lengths))
    assert_allclose(fits[0]["a/Intercept"].times, np.arange(median + 1) / 100)
    with pytest.raises(ValueError, match="Median durations differ.*tmax="):
        uf.FitCollection(fits)


@pytest.mark.parametrize("truth", ["fixed", "spline", "stretch"])
def test_cross_validation_prefers_the_true_model(truth):
    rng = np.random.default_rng(0)
    lengths = rng.integers(15, 41, 200)
    samples = np.cumsum(rng.integers(45, 70, 200))
    data = rng.normal(size=(4, samples[-1] + 100))
    for at, n in zip(samples, lengths, strict=True):
        size = np.sin(n / 4) + 1 if truth == "spline" else 1
        wave = size * np.hanning(n + 1 if truth == "stretch" else 28) ** 2
        data[:, at : at + len(wave)] += 2 * wave
    events = pd.DataFrame(
        {"onset": samples / 100, "description": "a", "rt": lengths / 100}
    )
    models = {
        "fixed": {"a": "1"},
        "spline": {"a": "1 + spl(rt, 5)"},
        "stretch": {"a": "1", "wait": uf.Event(types="a", stretch="rt")},
    }
    run = partial(uf.cross_validate, make_raw(events, data=data), tmin=0, tmax=0.4)
    r2 = {
        name: run(model, verbose="error").query("event == 'a'")["r2"].mean()
        for name, model in models.items()
    }
    assert max(r2, key=r2.get) == truth


@pytest.mark.parametrize("tmax", [0.05, 0.13, 0.2])
def test_the_quick_gain_of_a_stretch_is_a_close_upper_bound(tmax):
    study = Study("stretch")
    model = {"a": "1", "long": replace(study.entry, tmax=tmax)}
    design = uf.make_design(study.raw, model, **WINDOW)
    inverse = InverseGram(spec_of(design).expansion(), "auto", 1)
    exact = design.noise_gain().to_numpy()
    ratio = noise_gain(inverse, np.inf)[1:] / exact[1:]
    assert ((ratio > 1) & (ratio < 2)).all()
    assert_allclose(noise_gain(inverse, exact[1:].max()), exact)


@pytest.mark.parametrize(
    "entry",
    ["1 + gap", "1 + spl(gap, 5)", uf.Event(boxcar="gap"), uf.Event(stretch="gap")],
)
def test_a_duration_that_is_the_gap_to_the_next_event_warns(entry):
    rng = np.random.default_rng(0)
    lengths = rng.integers(15, 40, 500)
    model = {"a": entry}
    if getattr(entry, "stretch", None):
        model = {"a": "1", "wait": replace(entry, types="a")}

    def fit(pauses):
        samples = 100 + np.r_[0, np.cumsum(lengths + pauses)[:-1]]
        events = pd.DataFrame({"onset": samples / 100, "description": "a"})
        raw = make_raw(n_times=samples[-1] + 400)
        uf.fit_raw(raw, model, events=events.assign(gap=lengths / 100))

    with pytest.warns(RuntimeWarning, match="poorly determined.*gap to the next event"):
        fit(0)
    fit(rng.integers(0, 80, 500))


@pytest.mark.parametrize("case", ["two types", "blinks", "previous"])
def test_other_streams_whose_gaps_are_a_predictor_warn(case):
    rng = np.random.default_rng(0)
    lengths = rng.integers(15, 40, 500)
    gaps = lengths + (case == "blinks") * 20 * (np.arange(500) % 50 == 1)
    samples = 100 + np.cumsum(gaps) - gaps * (case != "previous")
    types = ["a", "b"] if case == "two types" else ["a"]
    events = pd.DataFrame(
        {"onset": samples / 100, "description": rng.choice(types, 500), "x": lengths}
    )
    raw, model = make_raw(n_times=samples[-1] + 400), dict.fromkeys(types, "x")
    with pytest.warns(RuntimeWarning, match="poorly determined"):
        fit = uf.fit_raw(raw, model, events=events)
    assert 3 < fit.design.noise_gain().max() < 6
    uf.fit_raw(raw, model, events=events.assign(x=rng.permutation(lengths)))


def test_only_a_predictor_that_follows_the_gaps_lowers_the_threshold():
    rng = np.random.default_rng(0)
    lengths, saccades = rng.integers(15, 40, 500), rng.integers(2, 5, 500)
    samples = 100 + np.r_[0, np.cumsum(lengths + saccades)[:-1]]
    events = pd.DataFrame({"onset": samples / 100, "description": "a"})
    raw = make_raw(n_times=samples[-1] + 400)
    with pytest.warns(RuntimeWarning, match="poorly determined"):
        fit = uf.fit_raw(raw, {"a": "x"}, events=events.assign(x=lengths))
    assert 3 < fit.design.noise_gain().max() < 6
    # A rapid stream has such a gain too, but no predictor that follows its gaps.
    events["onset"] = 1 + np.cumsum(rng.integers(9, 13, 500)) / 100
    fit = uf.fit_raw(raw, {"a": "x"}, events=events.assign(x=lengths))
    assert 3 < fit.design.noise_gain().max() < 6


@both
def test_missing_durations_follow_the_policy(kind):
    study = Study(kind)
    holed = study.events.assign(rt=study.events["rt"].mask(study.events.index == 7))
    with pytest.raises(ValueError, match="missing: 'rt' in 1 of 200"):
        study.fit(events=holed)
    fit = study.fit(events=holed, missing="median")
    filled = study.fit(events=holed.fillna(holed["rt"].median()))
    assert_close(coefficients(fit), coefficients(filled))
    assert fit.design.summary().loc["long", "values_imputed"] == 1
    with pytest.warns(RuntimeWarning, match="Dropped 1 of 200 'long' events.*'rt'"):
        fit = study.fit(events=holed, missing="drop")
    matrix = np.hstack([study.matrix[:, :14], study.own(np.arange(200) != 7)])
    assert_close(coefficients(fit), dense_fit(matrix, study.data))


def test_bad_durations(study):
    rt = study.events["rt"]
    for values, message in [
        (rt - 0.1, "is negative in"),
        (rt * 1000, "divide milliseconds"),
        (rt * 100, "samples by 100"),
        ("slow", "needs seconds"),
        (np.nan, "missing in all"),
        (np.inf, "is infinite"),
    ]:
        with pytest.raises(ValueError, match=f"Model of 'long'.*{message}"):
            study.fit(events=study.events.assign(rt=values))
    with pytest.raises(ValueError, match="no column 'rt'"):
        study.fit(events=study.events.drop(columns="rt"))
    with pytest.raises(ValueError, match=f"'long' has {study.kind}=.*deconvolve=False"):
        study.fit(deconvolve=False)
    epochs = uf.make_epochs(study.raw, "a", **WINDOW)
    with pytest.raises(ValueError, match=f"{study.kind}= needs the continuous"):
        uf.fit_epochs(epochs, study.entry)


def test_durations_that_make_a_fixed_response():
    study = Study("stretch")
    with pytest.raises(ValueError, match="the stretch is a fixed response"):
        study.fit(events=study.events.assign(rt=0.3))
    with pytest.raises(ValueError, match="under a sample in 200"):
        study.fit(events=study.events.assign(rt=0.0))
    with pytest.raises(ValueError, match="no length"):
        uf.fit_raw(study.raw, {"a": uf.Event(stretch="rt", tmax=0)})
    with pytest.warns(RuntimeWarning, match="at most one sample"):
        uf.fit_raw(study.raw, {"a": uf.Event(boxcar="duration")}, **WINDOW)
    equal = study.events.assign(rt=0.1)
    uf.fit_raw(study.raw, {"a": uf.Event(boxcar="rt")}, events=equal, **WINDOW)


def test_bad_entries():
    with pytest.raises(ValueError, match="both boxcar='a' and stretch='b'"):
        uf.Event(boxcar="a", stretch="b")
    with pytest.raises(TypeError, match="must name a column"):
        uf.Event(boxcar=0.5)
    with pytest.raises(ValueError, match="begins at its event"):
        uf.Event(stretch="rt", tmin=-0.2)


@pytest.mark.parametrize(
    ("kind", "column", "seconds", "message"),
    [
        ("boxcar", "duration", np.nan, "is 0 in 1 of 200 events"),
        ("boxcar", "rt", 999, "in 1 of 200 events, up to 999"),
        ("stretch", "rt", 450, "in 1 of 200 events, up to 450"),
    ],
)
def test_one_doubtful_duration(kind, column, seconds, message):
    study = Study(kind)
    events = study.events.assign(duration=study.events["rt"])
    design = partial(uf.make_design, study.raw, {"a": uf.Event(**{kind: column})})
    design(events=events)
    events.loc[5, column] = seconds
    with pytest.warns(RuntimeWarning, match=message):
        design(events=events)


@pytest.mark.parametrize("limits", [(1.5, None), (0, 8.5)])
def test_a_stretch_that_cropping_shortened(limits):
    raw = mne.io.RawArray(np.zeros((1, 1100)), mne.create_info(1, 100.0, "eeg"))
    raw.set_annotations(mne.Annotations([1, 3, 5, 8], [1, 0.8, 1.2, 1.1], "a"))
    model = {"a": uf.Event(stretch="duration", tmax=0.5)}
    uf.make_design(raw, model)
    with pytest.warns(RuntimeWarning, match="1 of 4 events .* when it crops"):
        uf.make_design(raw.crop(*limits), model)


@both
def test_a_lasting_response_moves_no_fold(kind):
    study = Study(kind)
    fixed, lasting_too = (
        time_blocks(spec_of(uf.make_design(study.raw, model, **WINDOW)), 5)
        for model in ({"a": "1"}, study.model)
    )
    assert [start for start, _ in fixed] == [start for start, _ in lasting_too]


def test_decimation_that_rounds_a_boxcar():
    study = Study("boxcar")
    fit = partial(uf.fit_tfr, study.raw, {"long": study.entry}, [30], n_cycles=2)
    fit(decim=2, **WINDOW)
    with pytest.warns(RuntimeWarning, match="decim=10 rounds the durations of 'long'"):
        fit(decim=10, **WINDOW)
