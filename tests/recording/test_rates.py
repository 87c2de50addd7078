"""Measured sampling rates, and the gradient compensation of runs."""

import mne
import numpy as np
import pytest

import mne_unfold as uf
from tests.helpers import assert_close, coefficients, make_events, make_raw

RATES = 100.00001, 99.99998, 100.0002
MODEL = {"a": "1 + x"}


def runs(rates, **options):
    return [
        make_raw(make_events(sfreq=rate, seed=seed), sfreq=rate, seed=seed, **options)
        for seed, rate in enumerate(rates)
    ]


def test_runs_at_nearly_one_rate_give_the_same_fit():
    fit, exact = (uf.fit_raw(runs(rates), MODEL) for rates in (RATES, [100] * 3))
    assert_close(coefficients(fit), coefficients(exact))
    assert fit.predict(runs(RATES)[1], events=make_events()).n_times == 3000


def test_participants_at_nearly_one_rate(tmp_path):
    group, exact = (
        uf.fit_group(runs(rates), MODEL).with_baseline((-0.105, 0.005))
        for rates in (RATES, [100] * 3)
    )
    group.save(tmp_path / "a.h5")
    for found in group, uf.read_fit(tmp_path / "a.h5"):
        averages = [mne.grand_average(item["a/x"]).data for item in (found, exact)]
        assert_close(*averages)
        assert [fit.info["sfreq"] for fit in found.fits.values()] == pytest.approx(
            RATES, abs=1e-9
        )
    apart = [fit["a/x"] for fit in group.fits.values()]
    uf.export_fit(tmp_path / "a.mat", dict(zip("abc", apart, strict=True)))
    assert_close(uf.stack_evokeds(apart), uf.stack_evokeds(exact["a/x"]))


def test_rates_that_differ_are_shown_to_differ():
    with pytest.raises(ValueError, match="100.2 Hz"):
        uf.fit_raw(runs([100, 100.2]), MODEL)


def test_runs_with_other_gradient_compensation():
    both = runs([100, 100], types="mag")
    for run, grade in zip(both, [3, 0], strict=True):
        for channel in run.info["chs"]:
            channel["coil_type"] = mne.io.constants.FIFF.FIFFV_COIL_CTF_GRAD + (
                grade << 16
            )
    with pytest.raises(ValueError, match="compensation"):
        uf.fit_raw(both, MODEL)
    assert np.isfinite(uf.fit_raw(both[0], MODEL)["a/x"].data).all()
