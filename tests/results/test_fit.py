"""What a fit offers: effects, contrasts, predictions and trials."""

import gc
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import r2_score

import mne_unfold as uf
from mne_unfold.simulation import Component, peak, simulate_raw, true_response
from tests.helpers import (
    assert_close,
    coefficients,
    cut_short,
    make_events,
    make_raw,
    unfiltered,
)

pytestmark = cut_short

WINDOW = {"tmin": 0, "tmax": 0.19}
SHAPE = np.ones(20) + np.arange(20) / 10
BASES = {
    "lags": (None, SHAPE),
    "splines": (uf.SplineBasis(6), SHAPE**3),
    "fourier": (uf.FourierBasis(2), 1 + np.sin(np.arange(20) * np.pi / 10)),
    "array": (uf.KernelBasis(SHAPE), SHAPE),
    "function": (uf.KernelBasis(lambda t: np.column_stack([t**0, t])), SHAPE),
}


def tents(x):
    """A basis that takes its range from its input, and sums to one."""
    knots = np.linspace(x.min(), x.max(), 3)
    return np.column_stack([np.interp(x, knots, row) for row in np.eye(3)])


TERMS = {
    "spl(x, 5)": (lambda t: t["x"] ** 3, {"x": 2.5}, 1e-8),
    "side * spl(x, 5)": (
        lambda t: t["x"] ** 2 * (t["side"] == "left"),
        {"x": 2, "side": "left"},
        1e-8,
    ),
    "circspl(angle, 12, 0, 360)": (
        lambda t: np.cos(np.radians(t["angle"])),
        {"angle": 370},
        1e-3,
    ),
    "2dspl(x, y, 4)": (lambda t: t["x"] ** 2 * t["y"], {"x": 3, "y": 0.5}, 1e-8),
    "tents(x)": (lambda t: 2 * t["x"], {"x": 4}, 1e-8),
    "poly(x, 2) + scale(y)": (lambda t: t["x"] ** 2 + t["y"], {"x": 2, "y": 1}, 1e-8),
}


def simulate(events, responses):
    return simulate_raw(
        events, responses, sfreq=100, duration=30, ch_names=["Cz", "Oz"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["cholesky", "cg"])
@pytest.mark.parametrize("formula", TERMS)
@pytest.mark.parametrize("basis", BASES)
def test_every_term_on_every_basis(basis, formula, solver, tmp_path):
    (time_basis, shape), (amplitude, point, tolerance) = BASES[basis], TERMS[formula]
    events, response = make_events(a=250, b=60, c=40), Component(shape, amplitude)
    raw = simulate(
        events,
        {"a": response, "b": Component(SHAPE, 3.0), "c": Component(SHAPE[:11], -2.0)},
    )
    clean = raw.get_data()
    raw.annotations.append(7, 1, "BAD")
    raw[:, 700:800] = 1e6
    functions = {"tents": tents}
    model = {
        "b": "1",
        "a": uf.Event(formula, basis=time_basis, functions=functions),
        "c": uf.Event(tmax=0.1),
    }
    fit = uf.fit_raw(raw, model, **WINDOW, solver=solver)
    (effect,) = fit.effects("a", point).values()
    assert_close(
        effect.data, true_response(response, raw.info, point, **WINDOW).data, tolerance
    )
    assert_close(fit.predict(raw).get_data(), clean, tolerance)
    assert formula in repr(fit) and (
        time_basis is None or repr(time_basis) in repr(fit)
    )
    average = true_response(
        response, raw.info, events.query("description == 'a'"), **WINDOW
    )
    assert (
        np.abs(fit.effects("a")["a"].data - average.data).max()
        < tolerance * np.abs(clean).max()
    )

    fit.save(tmp_path / "fit.h5")
    back = uf.read_fit(tmp_path / "fit.h5", functions=functions)
    assert repr(back) == repr(fit)
    assert (coefficients(back.effects("a", point)) == effect.data.T).all()
    assert (back.predict(raw).get_data() == fit.predict(raw).get_data()).all()


@pytest.fixture
def known():
    events = make_events()
    a = Component(
        peak(0.1, 0.08), lambda t: np.log(t["x"]) * t["level"], topography=[1, -0.5]
    )
    raw = simulate(events, {"a": a, "b": Component(SHAPE, 1.0)})
    return raw, uf.fit_raw(raw, {"a": "cat(level) * log(x)", "b": "1"}, **WINDOW), a


def test_the_intercept_beside_a_spline_is_the_average(raw):
    fit = uf.fit_raw(
        raw, {"a": "spl(x) + circspl(angle, 4, 0, 360)"}, **WINDOW, deconvolve=False
    )
    plain = uf.fit_raw(raw, {"a": "1"}, **WINDOW, deconvolve=False)
    assert_close(fit["a/Intercept"].data, plain["a/Intercept"].data)


def test_effects(known):
    raw, fit, response = known
    observed = uf.event_table(raw).query("description == 'a'")
    grid = fit.effects("a", {"level": [1, 3.0], "x": [2, 2.5]})
    assert list(grid) == [
        "level=1, x=2",
        "level=1, x=2.5",
        "level=3, x=2",
        "level=3, x=2.5",
    ]
    assert grid["level=3, x=2"].nave == (observed["level"] == 3).sum()
    for marginal, x in ("average", observed["x"]), ("mean", observed["x"].mean()):
        effect = fit.effects("a", {"level": "2"}, marginal=marginal)["level=2"]
        assert_close(
            effect.data,
            true_response(
                response, raw.info, observed.assign(level=2, x=x), **WINDOW
            ).data,
        )
    effect = fit.effects("a", {"x": [3]}, marginal="mean")["x=3"]
    assert_close(
        effect.data,
        true_response(response, raw.info, observed.assign(x=3), **WINDOW).data,
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"x": [2, 7]}, r"x=7 is outside the fitted range, 1\.\d+ to 4\.\d+"),
        ({"x": [np.nan]}, "outside the fitted range"),
        ({"level": [4]}, "no level '4'. The fitted levels are '1', '2', '3'"),
        ({"levle": [1]}, "Did you mean 'level'"),
        ({"x": []}, "at least one"),
    ],
)
def test_effects_refuse_what_was_not_fitted(known, values, message):
    with pytest.raises(ValueError, match=message):
        known[1].effects("a", values)


def test_a_function_that_learns_from_its_input_is_not_extrapolated(raw):
    fit = uf.fit_raw(
        raw, {"a": uf.Event("rank(x)", functions={"rank": lambda x: x - x.mean()})}
    )
    with pytest.raises(ValueError, match="depends on the other events"):
        fit.effects("a", {"x": [2]})


def test_mapping_terms_and_table(known):
    fit = known[1]
    assert fit.terms["a/level:log(x)"] == ["a/level[2]:log(x)", "a/level[3]:log(x)"]
    assert [key for keys in fit.terms.values() for key in keys] == list(fit)
    with pytest.raises(KeyError, match=r"Did you mean 'a/level\[2\]'"):
        fit["a/level2"]
    with pytest.raises(TypeError):
        fit["b/Intercept"] = None
    fit["b/Intercept"].data[:] = 0
    fit.info["bads"].append("Cz")
    assert fit["b/Intercept"].data.all() and not fit.info["bads"]
    table = fit.to_data_frame()
    assert list(table) == ["event", "term", "coefficient", "channel", "time", "value"]
    rows = table.query("coefficient == 'level[3]:log(x)' and channel == 'Oz'")
    assert_allclose(rows["value"], fit["a/level[3]:log(x)"].data[1])
    assert_allclose(rows["time"], np.arange(20) / 100)


def test_contrast(known, raw):
    fit = known[1]
    contrast = fit.contrast({"a/level[3]:log(x)": 0.5, "b/Intercept": -1})
    assert_close(
        contrast.data, 0.5 * fit["a/level[3]:log(x)"].data - fit["b/Intercept"].data
    )
    uneven = uf.fit_raw(raw, {"a": "1", "b": uf.Event(tmax=0.1)})
    with pytest.raises(ValueError, match="different windows"):
        uneven.contrast({"a/Intercept": 1, "b/Intercept": -1})


def test_keep_and_remove(known):
    raw, fit, response = known
    only_a = simulate(uf.event_table(raw), {"a": response}).get_data()
    for names in (
        {"keep": "a"},
        {"remove": ["b/Intercept"]},
        {"keep": ["a/log(x)", "level:log(x)"]},
    ):
        assert_close(fit.predict(raw, **names).get_data(), only_a)
    with pytest.raises(ValueError, match="no event, term or coefficient 'c'"):
        fit.predict(raw, keep="c")


@unfiltered
def test_prediction_and_residuals_add_up_and_score():
    raw = make_raw(make_events(), first_samp=777, types=["eeg", "stim"])
    raw[0, :] = raw.get_data(0) + 1e3
    raw.annotations.append(raw.first_time + 5, 2, "BAD")
    fit = uf.fit_raw(raw, {"a": "x", "b": "1"}, **WINDOW)
    predicted, residuals, data = fit.predict(raw), fit.residuals(raw), raw.get_data(0)
    assert_close(predicted.get_data() + residuals.get_data(), data, 1e-14)
    assert residuals.first_samp == 777 and residuals.annotations == raw.annotations
    rows = fit.design.expand().toarray().any(axis=1)
    expected = r2_score(data[0, rows], predicted.get_data()[0, rows])
    assert fit.score(raw).to_dict() == pytest.approx({"E0": expected}, rel=1e-10)


def test_single_trials_are_each_events_own_response(known):
    raw, _, response = known
    events = uf.event_table(raw)
    twin = events.query("description == 'a'").iloc[[50]].assign(x=2.0)
    raw = simulate(
        pd.concat([events, twin]), {"a": response, "b": Component(SHAPE, 1.0)}
    )
    raw.annotations.append(20, 1, "BAD")
    fit = uf.fit_raw(raw, {"a": "cat(level) * log(x)", "b": "1"}, **WINDOW)
    epochs = fit.single_trials(raw, "a")
    expected = [
        true_response(response, raw.info, row, **WINDOW).data
        for row in epochs.metadata.to_dict("records")
    ]
    assert_close(epochs.get_data(), expected)
    assert epochs.baseline is None and len(epochs.drop_log) == 121 > len(epochs)
    assert_allclose(epochs.events[:, 0], epochs.metadata["onset"] * 100)
    assert len(epochs["level == 2"]) == (epochs.metadata["level"] == 2).sum()


@unfiltered
def test_another_recording(known):
    raw, fit, response = known
    events = make_events(1500, seed=5, a=40, b=10).query("1.2 < x < 4.8 and level > 1")
    other = simulate(events, {"a": response, "b": Component(SHAPE, 1.0)}).crop(0, 20)
    with pytest.raises(ValueError, match="2001 samples.* events="):
        fit.predict(other)
    other.reorder_channels(["Oz", "Cz"])
    assert_close(fit.predict(other, events=events).get_data()[::-1], other.get_data())
    assert fit.score(other, events=events).min() == pytest.approx(1)
    with pytest.warns(RuntimeWarning, match="no 'b' events"):
        fit.predict(other, events=events.query("description == 'a'"))
    with pytest.warns(RuntimeWarning, match="outside the fitted range"):
        fit.predict(other, events=events.assign(x=9.0))
    with pytest.raises(ValueError, match="no level level '7'"):
        fit.predict(other, events=events.assign(level=7))
    with pytest.raises(ValueError, match="lie outside the range of spl"):
        uf.fit_raw(raw, {"a": "spl(x)"}).predict(other, events=events.assign(x=9.0))
    with pytest.raises(ValueError, match="lacks the fitted channels 'Oz'"):
        fit.score(raw.copy().pick("Cz"))
    with pytest.raises(ValueError, match="sampling rate is 50 Hz"):
        fit.residuals(raw.copy().resample(50), events=events)


def test_a_fit_keeps_no_recording_and_pickles_small():
    raw = make_raw(make_events(200_000), n_times=200_000)
    fit, reference = uf.fit_raw(raw, {"a": "spl(x) + side"}), weakref.ref(raw)
    del raw
    gc.collect()
    assert reference() is None
    pickled = pickle.dumps(fit)
    assert len(pickled) < 60_000
    assert_close(
        *(coefficients(f.effects("a", {"x": 2})) for f in (pickle.loads(pickled), fit)),
        0,
    )


@pytest.mark.parametrize("deconvolve", [True, False])
def test_masked_events_do_not_vouch_for_a_range(deconvolve):
    raw = make_raw(
        make_events().assign(x=lambda t: t["x"].mask(t["onset"].between(10, 12), 20))
    )
    raw.annotations.append(9, 4, "BAD_blink")
    with pytest.warns(RuntimeWarning, match="no usable data and x far outside"):
        fit = uf.fit_raw(raw, {"a": "x"}, **WINDOW, deconvolve=deconvolve)
    with pytest.raises(
        ValueError, match=r"x=20 is outside the fitted range, 1.* to 4\.9"
    ):
        fit.effects("a", {"x": 20})


def test_a_recording_of_the_same_length(raw):
    model = {"s": uf.Signal("E1"), "a": "1"}
    fit, other = uf.fit_raw(raw, model, **WINDOW), make_raw(uf.event_table(raw), seed=1)
    expected = fit.predict(other, events=uf.event_table(raw)).get_data()
    assert_close(fit.predict(other).get_data(), expected)
    assert_close(
        *(coefficients(uf.fit_raw(other, m, **WINDOW)) for m in (fit.design, model))
    )
    with pytest.warns(RuntimeWarning, match="of the model's 120 events.* events="):
        fit.score(make_raw(make_events(seed=1)))


@pytest.mark.parametrize("verb", ["predict", "residuals"])
def test_a_returned_recording_has_its_own_covariates(verb):
    raw = make_raw(make_events())
    before = uf.event_table(raw)
    returned = getattr(uf.fit_raw(raw, {"a": "x"}, tmin=0, tmax=0.1), verb)(raw)
    assert uf.event_table(returned).equals(before)
    returned.annotations.extras[0]["x"] = -1.0
    assert uf.event_table(returned)["x"][0] == -1
    assert uf.event_table(raw).equals(before)
