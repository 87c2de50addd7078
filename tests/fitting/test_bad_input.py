"""Each mistake gets a message with the value, the cause and the fix."""

import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from tests.helpers import make_events, make_raw


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ({"aa": "1"}, {}, "no event 'aa'. Did you mean 'a'.* Available: 'a', 'b'"),
        ({"a": "1 + angel"}, {}, "'a'.* no column 'angel'. Did you mean 'angle'"),
        (
            {"a": "1"},
            {"tmin": -200, "tmax": 800},
            "milliseconds, write tmin=-0.2, tmax=0.8",
        ),
        ({"a": "1"}, {"tmin": 0.5, "tmax": 0.1}, r"tmin \(0.5 s\) is above tmax"),
        ({"a": "1"}, {"tmin": {"a": 0}}, r"use Event\(formula, tmin"),
        ({"a": "1"}, {"missing": "zero"}, "missing must be one of .* got 'zero'"),
        ({"a": "1"}, {"solver": "qr"}, "solver must be one of .* got 'qr'"),
        ({"a": "1"}, {"solver": uf.Ridge}, "with the brackets"),
        ({"a": "1"}, {"reject": {"mag": 1}}, "threshold for 'mag'.* types are 'eeg'"),
        (
            {"a": "1"},
            {"reject": {"eeg": 1e-6}},
            "Every sample is masked.* 30 s to reject",
        ),
        ({"a": uf.Event(tmin=29.9, tmax=29.95)}, {}, "None of the 120 'a' events"),
        (
            {"s": uf.Signal(np.ones(10))},
            {},
            r"shape \(10,\), but the recording has 3000",
        ),
        ({"s": uf.Signal("E7")}, {}, "no channel 'E7'"),
        ({"s": uf.Signal("E1")}, {"deconvolve": False}, "no mass-univariate fit"),
        (
            {"a": uf.Event(basis=uf.SplineBasis(200))},
            {},
            "200 functions.* only 101 lags",
        ),
        (
            {"a": uf.Event(basis=uf.FourierBasis(51))},
            {},
            "103 functions.* only 101 lags",
        ),
        (
            {"a": uf.Event(basis=uf.KernelBasis(np.ones(7)))},
            {},
            r"shape \(7,\).* 101 lags",
        ),
        (
            {"a": uf.Event(basis=uf.KernelBasis(np.ones((101, 2))))},
            {},
            "combinations of one",
        ),
        ({}, {}, "model is empty"),
    ],
)
def test_arguments(raw, model, options, message):
    with pytest.raises(ValueError, match=message):
        uf.fit_raw(raw, model, **options)


@pytest.mark.parametrize("model", ["1 + x", {"a": 1}, {("a", "b"): "1"}])
def test_model_of_the_wrong_type(raw, model):
    with pytest.raises(TypeError, match="model"):
        uf.fit_raw(raw, model)


def test_events_outside_the_recording(raw):
    table = uf.event_table(raw)
    table["onset"] *= 1000
    with pytest.raises(
        ValueError, match="120 of 120 events lie outside.*milliseconds.* sampling rate"
    ):
        uf.fit_raw(raw, {"a": "1"}, events=table)


def test_a_channel_that_is_all_nan(raw):
    raw[1, :] = np.nan
    with pytest.raises(ValueError, match=r"'E1' is all NaN.* info\['bads'\]"):
        uf.fit_raw(raw, {"a": "1"})
    assert uf.make_design(raw, {"a": "1"}).summary().loc["a", "events_used"] == 120


@pytest.mark.parametrize("solver", ["auto", "cg", "lsmr", uf.Robust()])
class TestNotEstimable:
    def test_duplicate_predictors(self, raw, solver):
        table = uf.event_table(raw).assign(copy=lambda t: 3 * t["x"])
        with pytest.raises(
            ValueError, match="estimated: 'a/x', 'a/copy' are collinear.*Ridge"
        ):
            uf.fit_raw(
                raw, {"b": "1", "a": "x + y + copy"}, events=table, solver=solver
            )

    def test_constant_predictor(self, raw, solver):
        table = uf.event_table(raw).assign(x=2.0)
        with pytest.raises(ValueError, match="'a/Intercept', 'a/x' are collinear"):
            uf.fit_raw(raw, {"a": "x + y"}, events=table, solver=solver)

    def test_fixed_lag(self, solver):
        table = make_events(a=60, c=60)
        later = table.query("description == 'a'").assign(
            onset=lambda t: t["onset"] + 0.3, description="b"
        )
        raw = make_raw(pd.concat([table, later]))
        with pytest.raises(
            ValueError,
            match="of 'a/Intercept', 'b/Intercept' cannot be told.* fixed lag",
        ):
            uf.fit_raw(raw, {"c": "1", "a": "1 + y", "b": "1"}, solver=solver)

    def test_unreached_lags(self, solver):
        raw = make_raw(make_events(a=15))
        raw.annotations.append(raw.annotations.onset + 0.5, 0.03, "BAD")
        with pytest.raises(
            ValueError, match="reaches 3 lag.* 0.5 and 0.52 s of 'a/Intercept'"
        ):
            uf.fit_raw(raw, {"a": "1"}, solver=solver)


def test_a_penalty_does_not_hide_unreached_lags():
    raw = make_raw(make_events(a=15))
    raw.annotations.append(raw.annotations.onset + 0.5, 0.03, "BAD")
    for solver in uf.Ridge(1), uf.ElasticNet(0.01):
        with pytest.raises(ValueError, match="no usable sample reaches"):
            uf.fit_raw(raw, {"a": "1"}, solver=solver)


def test_nearly_duplicate_predictors_warn(raw):
    table = uf.event_table(raw).assign(near=lambda t: t["y"] + 1e-5 * t["x"])
    with pytest.warns(
        RuntimeWarning, match="badly conditioned.* 'a/y', 'a/near'"
    ) as caught:
        uf.fit_raw(raw, {"a": "y + near"}, events=table)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda raw: raw.set_eeg_reference(projection=True), "projectors"),
        (lambda raw: raw.set_eeg_reference(["E0"]), "reference"),
        (lambda raw: raw.set_channel_types({"E0": "eog"}), "channel types"),
    ],
)
def test_runs_that_were_preprocessed_differently(raw, change, message):
    with pytest.raises(ValueError, match=f"differ in their {message}"):
        uf.fit_raw([raw, change(raw.copy())], {"a": "1"})


def test_bad_marks_without_a_duration(raw):
    raw.annotations.append(5, 0, "bad_trial")
    with pytest.warns(RuntimeWarning, match="'bad_trial'.* mask no sample"):
        uf.make_design(raw, {"a": "1"})
