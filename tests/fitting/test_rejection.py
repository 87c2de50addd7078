"""Rejection by amplitude: its window, and what is said when it takes too much."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mne_unfold as uf
from mne_unfold.cli._main import main
from mne_unfold.exceptions import DroppedDataWarning
from mne_unfold.results import estimates_of, methods_paragraph
from tests.helpers import (
    assert_close,
    coefficients,
    dense_design,
    dense_fit,
    make_events,
    make_raw,
)

OPTIONS = {"tmin": 0, "tmax": 0.1, "reject": {"misc": 50}, "picks": "misc"}


def with_spikes(samples, events=None, rows=(0, 1)):
    data = np.random.default_rng(0).normal(size=(2, 3000))
    data[np.ix_(rows, samples)] = 100
    return make_raw(
        make_events() if events is None else events, data=data, types="misc"
    )


@given(
    st.sampled_from([0.04, 0.1, 0.5, 1.3]), st.sets(st.integers(0, 2999), max_size=3)
)
def test_it_masks_the_windows_that_hold_an_artifact(window, spikes):
    raw = with_spikes(sorted(spikes) or [5])
    fit = uf.fit_raw(raw, {"a": "1"}, reject_window=window, **OPTIONS)
    length, hop = round(100 * window), min(10, round(50 * window))
    usable, data = np.ones(3000, bool), raw.get_data()
    for start in [*range(0, 3001 - length, hop), 3000 - length]:
        if np.ptp(data[:, start : start + length], axis=1).max() > 50:
            usable[start : start + length] = False
    matrix = dense_design(raw, {"a": ["one"]}, np.arange(11))
    assert_close(coefficients(fit), dense_fit(matrix, data, usable))


def test_every_route_takes_the_window(tmp_path):
    raw, options = with_spikes([1500]), {**OPTIONS, "reject_window": 0.5}
    fit = uf.fit_raw(raw, {"a": "1"}, **options)
    expected = fit.design.summary()["lost_reject"]["a"]
    assert 0 < expected < 1
    uf.set_event_table(raw, make_events()[["onset", "description"]])
    raw.save(tmp_path / "a_raw.fif")
    flags = (
        "--event a --tmin 0 --tmax .1 --reject misc=50 --reject-window .5 --no-report"
    )
    words = ["fit", str(tmp_path / "a_raw.fif"), "--out", str(tmp_path), *flags.split()]
    assert main(words) == 0
    saved = uf.read_fit(tmp_path / "fit.h5")
    for other in (
        saved,
        uf.fit_raw(raw, saved.design, picks="misc"),
        uf.fit_group([raw], {"a": "1"}, **options).fits["participant 0"],
    ):
        assert other.design.summary()["lost_reject"]["a"] == expected
    assert "Windows of 0.5 s" in methods_paragraph(estimates_of(saved))


@pytest.mark.parametrize("window", [0, 500, "1", True, np.nan])
def test_a_window_that_is_none(raw, window):
    with pytest.raises(ValueError, match="reject_window must be seconds"):
        uf.fit_raw(raw, {"a": "1"}, reject_window=window)


def test_losing_most_of_the_data_warns_and_the_advice_works():
    spikes = np.arange(200, 3000, 500)
    raw = with_spikes(spikes, rows=[1])
    words = (
        r"masks 82% of the modelled data.* 'E1' alone causes 100%.*reject_window=0.5"
    )
    with pytest.warns(DroppedDataWarning, match=words):
        uf.fit_raw(raw, {"a": "1"}, **OPTIONS)
    with pytest.warns(DroppedDataWarning, match=r"recording\. reject_window"):
        uf.make_design(with_spikes(spikes), {"a": "1"}, reject={"misc": 50})
    uf.fit_raw(raw, {"a": "1"}, reject_window=0.5, **OPTIONS)
    uf.fit_raw(raw, {"a": "1"}, **OPTIONS | {"reject": None}, solver=uf.Robust())
    uf.fit_raw(with_spikes(spikes[:2]), {"a": "1"}, **OPTIONS)
    raw.info["bads"] = ["E1"]
    uf.fit_raw(raw, {"a": "1"}, **OPTIONS)


def test_a_design_that_masks_break_says_so():
    events = make_events(a=100)
    events["late"] = np.where(events["onset"] > 24, "yes", "no")
    raw, model = with_spikes([2500, 2800, 2900], events), {"a": "late"}
    blamed = r"masked by reject\. That leaves \d+ of 100 'a' events.* 'a/late\[yes\]'"
    for function in uf.fit_raw, uf.cross_validate:
        with pytest.raises(ValueError, match=blamed):
            function(raw, model, **OPTIONS)
    with pytest.raises(ValueError, match=blamed):
        uf.fit_tfr(raw, model, [20], n_cycles=3, **OPTIONS)
    uf.fit_raw(raw, model, reject_window=0.5, **OPTIONS)
    with pytest.raises(ValueError, match="are collinear"):  # its own fault
        uf.fit_raw(raw, {"a": "x + I(2 * x)"}, **OPTIONS)
    raw.annotations.append(23, 7, "BAD")
    with pytest.raises(ValueError, match="masked by BAD annotations.* Mask less"):
        uf.fit_raw(raw, model, **OPTIONS | {"reject": None})


@pytest.mark.parametrize(
    "solver", ["auto", "lsmr", uf.Robust(), uf.Ridge(0.5, center=True)], ids=str
)
@pytest.mark.parametrize("drift", [None, "constant"])
def test_noise_is_the_standard_deviation_of_the_residuals(raw, solver, drift):
    raw.annotations.append(10, 1, "BAD")
    options = {"tmin": 0, "tmax": 0.05, "drift": drift, "verbose": "error"}
    if drift:
        raw.apply_function(lambda data: data + 1000)
    fit = uf.fit_raw(raw, {"a": "x"}, solver=solver, **options)
    matrix = dense_design(raw, {"a": ["one", "x"]}, np.arange(6))
    has_level = fit.design.drift is not None
    rows = (matrix.any(axis=1) | has_level) & (np.arange(3000) // 100 != 10)
    residuals = (raw.get_data().T - matrix @ coefficients(fit))[rows]
    residuals -= has_level * residuals.mean(axis=0)
    expected = np.sqrt((residuals**2).sum(axis=0) / (rows.sum() - 12 - has_level))
    assert_close(fit.solver_info["noise"], expected, 1e-6)
