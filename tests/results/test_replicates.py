import mne
import numpy as np
import pytest

import mne_unfold as uf
from mne_unfold.design import spec_of
from mne_unfold.design._folds import time_blocks
from tests.benchmarks import coverage
from tests.benchmarks.intervals import interval_coverage
from tests.helpers import (
    assert_close,
    coefficients,
    dense_design,
    dense_fit,
    make_events,
    make_raw,
)

WINDOW = {"tmin": 0, "tmax": 0.2}


def test_pseudo_values_equal_the_formula(raw):
    raw.annotations.append(12, 1, "BAD")
    fit = uf.fit_raw(raw, {"a": "x", "b": "1"}, **WINDOW)
    matrix = dense_design(raw, {"a": ["one", "x"], "b": ["one"]}, np.arange(21))
    matrix[1200:1300] = 0
    coefs = dense_fit(matrix, raw.get_data())
    errors = raw.get_data().T - matrix @ coefs
    replicates = fit.replicates(raw, 10)
    for ends, replicate in zip(
        time_blocks(spec_of(fit.design), 10), replicates.fits.values(), strict=True
    ):
        shift = np.linalg.solve(
            matrix.T @ matrix, matrix[slice(*ends)].T @ errors[slice(*ends)]
        )
        assert_close(coefficients(replicate), coefs + 10 * shift)
    assert_close(mne.grand_average(replicates["a/x"]).data, fit["a/x"].data)


def test_one_epoch_per_block_gives_the_textbook_standard_error():
    raw = make_raw(make_events(a=20).assign(onset=np.arange(20) + 1.0))
    epochs = mne.Epochs(raw, baseline=None, **WINDOW)
    expected = epochs.get_data().std(axis=0, ddof=1) / np.sqrt(20)
    for fit, data in (
        (uf.fit_epochs(epochs, "1"), epochs),
        (uf.fit_raw(raw, {"a": "1"}, **WINDOW, deconvolve=False), raw),
    ):
        assert_close(
            uf.standard_error(fit.replicates(data, 20)["a/Intercept"]).data, expected
        )


@pytest.mark.slow
def test_intervals_cover_on_real_noise(tutorial):
    coverage = interval_coverage(tutorial, n_runs=12)
    assert coverage.loc["replicates"].between(0.92, 0.98).all()
    assert coverage.loc["textbook", "200 ms mean"] < 0.7


@pytest.mark.parametrize("solver", [uf.Ridge(1), uf.Smooth(1, lags=True)], ids=repr)
def test_other_solvers_are_refused(raw, solver):
    with pytest.raises(ValueError, match="least-squares or a robust fit, and this one"):
        uf.fit_raw(raw, {"a": "1"}, **WINDOW, solver=solver).replicates(raw)


def test_events_in_too_few_blocks():
    events = make_events(a=200).assign(
        side=lambda t: np.where(t["onset"] < 5, "rare", "common")
    )
    raw = make_raw(events)
    fit = uf.fit_raw(raw, {"a": "side"}, **WINDOW)
    with pytest.warns(
        RuntimeWarning, match=r"'a/side\[rare\]' lie in as few as \d of 30"
    ):
        fit.replicates(raw)
    with pytest.raises(ValueError, match="too few to estimate"):
        fit.replicates(raw, 4)


def test_changed_data_are_refused(raw):
    fit = uf.fit_raw(raw, {"a": "1"}, **WINDOW)
    with pytest.raises(ValueError, match="not the data that were fitted"):
        fit.replicates(raw.copy().filter(None, 20))


@pytest.mark.parametrize(
    ("name", "is_poor"),
    [
        ("8 events", True),
        ("8 rare, rare reference", True),
        ("8 rare, usual reference", True),
        ("40 rare in a row", True),
        ("lognormal spline at 100%", True),
        ("100 events", False),
        ("4 alternating blocks", False),
        ("lognormal spline at 50%", False),
    ],
)
def test_the_very_response_is_guarded(tutorial, name, is_poor):
    noise = uf.filter_raw(coverage.as_noise(tutorial, 24), 0.5, None)
    runs = coverage.coverage(noise, coverage.DESIGNS[name], n_runs=2)
    assert (runs["warned"] == is_poor).all()
    assert is_poor or runs["samples"].mean() > 0.9


def test_a_single_event_and_a_contrast():
    events = make_events(a=200)
    raw = make_raw(events.assign(side=np.where(events.index == 77, "odd", "usual")))
    with pytest.warns(RuntimeWarning, match="'a/Intercept', .* cover about"):
        replicates = uf.fit_raw(raw, {"a": "side"}, **WINDOW).replicates(raw)
    replicates.contrast({"a/Intercept": 1, "a/side[usual]": 1})
    replicates.effects("a", {"side": "usual"})
    with pytest.warns(RuntimeWarning, match="'the contrast' lie in as few as 1 of"):
        replicates.contrast({"a/Intercept": 2})
    with pytest.warns(RuntimeWarning, match="'side=odd' lie .* cover about 0%"):
        replicates.effects("a", {"side": ["odd", "usual"]})
