"""Results of flat channels, high sampling rates and designs that leave effects open."""

import mne
import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from tests.helpers import assert_close, make_events, make_raw

WINDOW = {"tmin": 0, "tmax": 0.04}


def test_a_channel_that_is_flat_in_other_data_has_no_score(raw):
    fit = uf.fit_raw(raw, {"a": "1"}, **WINDOW)
    raw[1, :] = 0
    score = fit.score(raw)
    assert np.isfinite(score["E0"]) and np.isnan(score["E1"])


def test_a_baseline_has_mnes_samples_at_the_rate_of_brainstem_responses():
    raw = make_raw(make_events(sfreq=20_000.0, a=40), sfreq=20_000.0)
    fit = uf.fit_raw(raw, {"a": "1"}, tmin=-0.001, tmax=0.001)
    plain, baseline = fit["a/Intercept"], (-0.00052, 0.0)
    expected = mne.baseline.rescale(plain.data, plain.times, baseline)
    assert_close(fit.with_baseline(baseline)["a/Intercept"].data, expected)


def test_one_empty_cell_among_full_ones_is_refused():
    raw = make_raw(make_events(a=200).query("side == 'left' or level < 3"))
    model = {"a": "side * cat(level)"}
    fit = uf.fit_raw(raw, model, **WINDOW, solver="pinv", verbose="error")
    fit.effects("a", {"side": "right", "level": [1, 2]})
    with pytest.raises(ValueError, match="do not determine"):
        fit.effects("a", {"side": "right", "level": [1, 2, 3]})


@pytest.fixture
def fits(raw):
    fit = uf.fit_raw(raw, {"a": "1"}, **WINDOW)
    return dict.fromkeys(["ann", "bob", "cy", "dee"], fit)


def test_a_repeated_row_of_the_participants_table_is_harmless(fits):
    table = pd.DataFrame({"participant": [*fits, "bob"], "age": [20, 30, 40, 50, 30]})
    group = uf.FitCollection(fits, participants=table)
    assert group.participants["age"].tolist() == [20, 30, 40, 50]


@pytest.mark.filterwarnings("ignore:The participants' table .*has no names")
def test_a_column_that_names_only_half_of_the_participants_is_a_covariate(fits):
    partners = ["bob", "ann", "eve", "flo"]
    group = uf.FitCollection(fits, participants=pd.DataFrame({"partner": partners}))
    assert group.participants["partner"].tolist() == partners
