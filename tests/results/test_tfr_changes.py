"""Time-frequency responses relative to the ongoing level."""

import copy
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_unfold as uf
from mne_unfold.exceptions import (
    BaselineWarning,
    MismatchWarning,
    UndefinedValueWarning,
)
from mne_unfold.results import estimates_of, methods_paragraph
from tests.helpers import assert_close, make_raw

BASELINE = (-0.5, -0.2)
OPTIONS = {"n_cycles": 4, "tmin": -0.5, "tmax": 1.2}
PEAK = 100  # the sample at 0.5 s


def rhythm(soft, loud, gaps=(250, 320), log=False):
    """20 Hz of 10 and 30 µV, whose amplitude changes by these shares after a tone."""
    rng = np.random.default_rng(0)
    onsets, is_loud = 200 + np.cumsum(rng.integers(*gaps, 60)), rng.integers(0, 2, 60)
    sizes = np.where(is_loud, loud, soft)
    sticks = np.bincount(onsets, np.log1p(sizes) if log else sizes, onsets[-1] + 400)
    change = np.convolve(sticks, np.hanning(101))[: len(sticks)]
    envelope = np.exp(change) if log else 1 + change
    wave = envelope * np.sin(0.4 * np.pi * np.arange(len(sticks)))
    table = pd.DataFrame({"onset": onsets / 100, "description": "tone"})
    return make_raw(table.assign(loud=is_loud), data=np.outer([1e-5, 3e-5], wave))


def fitted(raw, formula="cat(loud)", **options):
    return uf.fit_tfr(raw, {"tone": formula}, [20], **OPTIONS | options)


def at_peak(responses):
    return np.array([response.data[:, 0, PEAK] for response in responses.values()]).T


@pytest.mark.parametrize("deconvolve", [True, False])
@pytest.mark.parametrize("transform", ["amplitude", "power", "log"])
def test_percent_and_db_are_those_of_the_rhythm(transform, deconvolve):
    fit = fitted(rhythm(0.5, 1.0), transform=transform, deconvolve=deconvolve)
    ratios = np.array([1.5, 2.0]) ** (1 if transform == "amplitude" else 2)
    truths = {"percent": ratios - 1, "db": 20 * np.log10([1.5, 2.0])}
    for mode, (soft, loud) in truths.items():
        changes = fit.with_baseline(BASELINE, mode)
        effects = changes.effects("tone", "loud")
        assert_allclose(at_peak(effects), [[soft, loud]] * 2, rtol=0.025)
        assert_allclose(at_peak(changes), [[soft, loud - soft]] * 2, rtol=0.025)


@pytest.mark.parametrize("options", [{}, {"drift": 20}, {"decim": 2}])
def test_the_level_is_not_raised_by_overlapping_responses(options):
    fit = fitted(rhythm(0.5, 0.5, (40, 160)), **options)
    intercept, difference = fit.with_baseline(None, "percent").values()
    assert_allclose(intercept.data.max(axis=(1, 2)), 0.5, rtol=0.02)
    assert np.abs(difference.data).max() < 0.01 * intercept.data.max()


def test_without_overlap_it_is_mnes_percent_of_the_average():
    raw = rhythm(0.5, 0.5)
    average = fitted(raw, "1", deconvolve=False)["tone/Intercept"]
    average.apply_baseline(BASELINE, "percent")  # and this gives no warning
    ours = fitted(raw, "1").with_baseline(BASELINE, "percent")["tone/Intercept"]
    assert_close(ours.data, average.data, 1e-6)  # the transform has single precision


def test_a_difference_in_db_does_not_depend_on_which_level_is_the_reference():
    raw = rhythm(-0.3, 1.0)
    one, other = (
        list(fitted(raw, f"cat(loud, ref={ref})").with_baseline(None, "db").values())[1]
        for ref in (0, 1)
    )
    assert_close(one.data, -other.data)


def test_a_prediction_below_zero_has_no_db():
    # Never 0 in the data, but a straight line through 0, 0 and 3 goes below it.
    rng = np.random.default_rng(0)
    onsets, x = 200 + 300 * np.arange(30), np.arange(30) % 3
    sticks = np.bincount(onsets, np.array([-0.95, -0.95, 3])[x], onsets[-1] + 400)
    envelope = 1 + np.convolve(sticks, np.hanning(101))[: len(sticks)]
    wave = envelope * np.sin(0.4 * np.pi * np.arange(len(sticks)) + rng.uniform())
    table = pd.DataFrame({"onset": onsets / 100, "description": "tone", "x": x})
    raw = make_raw(table, data=wave[None])
    with pytest.warns(UndefinedValueWarning, match="no value in dB"):
        changes = fitted(raw, "x").with_baseline(BASELINE, "db")
    assert np.isnan(changes["tone/x"].data[0, 0, PEAK])
    for transform, mode in ("amplitude", "percent"), ("log", "db"):
        advised = fitted(raw, "x", transform=transform).with_baseline(BASELINE, mode)
        assert np.isfinite(advised["tone/x"].data).all()


def test_a_flat_channel_has_no_relative_change():
    raw = rhythm(0.5, 1.0).apply_function(lambda data: 0 * data, "E1")
    with pytest.warns(UndefinedValueWarning, match="1 of 2 channels and frequencies"):
        changes = fitted(raw).with_baseline(BASELINE, "percent")
    assert np.isnan(at_peak(changes)).tolist() == [[False] * 2, [True] * 2]


@pytest.mark.parametrize("mode", ["percent", "ratio", "logratio", "zlogratio"])
@pytest.mark.filterwarnings("ignore:.*encountered in")
def test_dividing_a_change_by_its_baseline_warns(mode):
    raw = rhythm(0.5, 1.0)
    fit, separate = fitted(raw), fitted(raw, deconvolve=False)
    for change in (
        fit["tone/Intercept"].copy(),
        mne.grand_average([fit["tone/Intercept"], fit["tone/Intercept"]]),
        separate["tone/loud[1]"].copy(),
        separate.with_baseline(BASELINE)["tone/Intercept"],
    ):
        with pytest.warns(BaselineWarning, match="with_baseline"):
            change.apply_baseline(BASELINE, mode)
    with pytest.warns(BaselineWarning):
        fit["tone/Intercept"].plot("E0", baseline=BASELINE, mode=mode, show=False)
    for whole in separate.effects("tone", "loud").values():
        whole.apply_baseline(BASELINE, mode)
    fit["tone/Intercept"].copy().apply_baseline(BASELINE, "mean")


def test_responses_mix_with_mnes_own(tmp_path):
    change = fitted(rhythm(0.5, 1.0))["tone/Intercept"]
    plain = mne.time_frequency.AverageTFRArray(
        change.info, 3 * change.data, change.times, change.freqs, nave=1
    )
    assert_close((change - plain).data, -2 * change.data)
    assert_close((plain + change).data, 4 * change.data)
    assert type(plain) is mne.time_frequency.AverageTFRArray


def test_it_is_a_dict_whose_changes_do_not_vanish_in_silence():
    fit = fitted(rhythm(0.5, 1.0))
    assert isinstance(fit, dict) and fit["tone/Intercept"] is fit["tone/Intercept"]
    copy.deepcopy(fit).effects("tone")
    fit["tone/Intercept"].crop(0, 1)
    assert fit["tone/Intercept"].times[0] == 0
    with pytest.warns(MismatchWarning, match="'tone/Intercept' of this TFRFit changed"):
        fit.effects("tone")


def test_what_cannot_know_the_level_is_refused():
    raw = rhythm(0.5, 1.0)
    with pytest.raises(ValueError, match="known only from a baseline"):
        fitted(raw, deconvolve=False).with_baseline(None, "percent")
    with pytest.raises(ValueError, match="no intercept to hold it"):
        fitted(raw, "0 + loud", deconvolve=False).with_baseline(BASELINE, "db")
    with pytest.raises(ValueError, match="mode must be one of 'mean', 'percent', 'db'"):
        fitted(raw).with_baseline(BASELINE, "logratio")


def test_a_study_has_each_participants_own_level(tmp_path):
    raws = [rhythm(0.5, 1.0), rhythm(0.2, 0.2).apply_function(lambda data: 7 * data)]
    group = uf.fit_group_tfr(raws, {"tone": "cat(loud)"}, [20], **OPTIONS)
    group.save(tmp_path / "group.h5")
    changes = uf.read_fit(tmp_path / "group.h5").with_baseline(BASELINE, "percent")
    found = [tfr.data[0, 0, PEAK] for tfr in changes["tone/Intercept"]]
    assert_allclose(found, [0.5, 0.2], rtol=0.02)
    first, second = group.fits.values()
    with pytest.raises(ValueError, match="differs in the mode of the baseline"):
        uf.TFRCollection([first, second.with_baseline(None, "db")])
    with pytest.raises(ValueError, match="differs in the transform"):
        uf.TFRCollection([first, fitted(raws[1], transform="power")])


def test_a_file_of_format_2_gets_its_frequency_axis():
    folder = Path(__file__).parents[1] / "promises" / "format_2"
    fit, stored = uf.read_fit(folder / "bands-tfr.h5"), np.load(folder / "bands.npz")
    assert isinstance(fit, uf.TFRFit) and fit.freqs.tolist() == [10, 20, 30]
    group = uf.TFRCollection(uf.FitCollection({"p": fit}))
    for key in "a/Intercept", "a/side[right]":
        assert fit[key].ch_names == ["E0", "E1"]
        assert_close(fit[key].times, stored["times"])
        assert_close(group[key][0].data, stored[key], 1e-12)
    with pytest.raises(ValueError, match="did not keep. Fit again"):
        fit.with_baseline((None, 0), "percent")


def test_a_decimated_fit_is_described_by_its_time_step():
    fit = fitted(rhythm(0.5, 1.0), decim=4)  # 20 Hz, on an axis of 25 Hz
    for text in repr(fit), methods_paragraph(estimates_of(fit)):
        assert "2 channels in time steps of 40 ms" in text and "25 Hz" not in text
