"""From simulated recordings through group_trials to plots."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_unfold as uf
from mne_unfold._utils import _progress, _resources
from mne_unfold.simulation import random_effect, simulate_words
from tests.helpers import assert_close, make_events, make_raw, unfiltered

MODEL = {"word": "1 + rare", "press": "1"}
FORMULA = "1 + rare + (1 + rare | participant) + (1 | item)"
SMALL = {"ch_names": ["Pz", "Cz"], "sfreq": 40.0, "random_state": 0}


@pytest.fixture(scope="module")
def study():
    return simulate_words(6, 60, effect=-3e-6, noise=1e-6, **SMALL)


@pytest.fixture(scope="module")
def trials(study):
    people = pd.DataFrame({"age": np.arange(26.0, 20, -1)}, list(study)[::-1])
    return uf.group_trials(study, MODEL, "word", participants=people)


def test_trials_are_each_participants_single_trials(study, trials):
    own = uf.fit_raw(study["sub-02"], MODEL).single_trials(study["sub-02"], "word")
    theirs = trials["participant == 'sub-02'"]
    assert_array_equal(theirs.get_data(), own.get_data())
    assert_array_equal(theirs.times, own.times)
    assert list(theirs.metadata["item"]) == list(own.metadata["item"])
    assert set(theirs.metadata["age"]) == {22} and len(trials) == 360


@pytest.mark.filterwarnings("ignore:The measurement information indicates a low-pass")
def test_options_and_saved_fits(study, trials, tmp_path):
    def double(raw):
        return raw.apply_function(lambda data: 2 * data)

    options = {"preprocess": double, "out_dir": tmp_path, "exclude": "sub-06"}
    options["events"] = {name: uf.event_table(raw) for name, raw in study.items()}
    uf.fit_group(study, MODEL, **options)
    with mne.utils.catch_logging() as log, pytest.warns(RuntimeWarning, match="alias"):
        cut = uf.group_trials(
            study, MODEL, "word", baseline=(None, 0), decim=3, verbose=True, **options
        )
    assert log.getvalue().count("reused the saved fit") == 5
    expected = trials[:300].apply_baseline((None, 0)).decimate(3)
    assert_close(cut.get_data(), 2 * expected.get_data())
    assert_allclose(cut.times, expected.times, atol=1e-9)
    assert cut.baseline == expected.baseline


@unfiltered
@pytest.mark.slow
def test_a_bids_study_in_parallel(bids_root):
    options = {"tmin": 0, "tmax": 0.05, "missing": "mean", "n_jobs": 2}
    trials = uf.group_trials(bids_root, {"a": "1 + x", "b": "1"}, "a", **options)
    counts = trials.metadata["participant"].value_counts()
    assert dict(counts) == dict.fromkeys(["sub-01", "sub-02", "sub-03"], 240)


def test_participants_who_differ_or_fail(study):
    study = {name: raw.copy() for name, raw in list(study.items())[:3]}
    study["sub-01"].drop_channels("Cz")
    study["sub-02"].info["bads"] = ["Pz"]
    study["sub-03"].set_annotations(None)
    people = pd.DataFrame({"rare": [1, 2, 3]}, list(study))
    with pytest.warns(RuntimeWarning) as caught:
        trials = uf.group_trials(
            study, MODEL, "word", on_error="warn", participants=people
        )
    text = " ".join(str(item.message) for item in caught)
    for words in "'sub-03' failed", "has 'Cz'", "'Pz' are bad in some", "a prefix":
        assert words in text
    assert trials.ch_names == trials.info["bads"] == ["Pz"]
    assert set(trials.metadata["participant_rare"]) == {1, 2}


def test_bad_input(study, monkeypatch):
    for event, options, message in [
        ("wrod", {}, "Did you mean 'word'"),
        ("word", {"decim": 0}, "decim must be"),
        ("word", {"baseline": 0.1}, "a pair such as"),
    ]:
        with pytest.raises(ValueError, match=message):
            uf.group_trials(study, MODEL, event, **options)
    monkeypatch.setattr(_resources, "_ALWAYS_FITS", 2**22)
    monkeypatch.setattr(_resources, "free_memory", lambda: 0)
    many, begun = dict.fromkeys(range(200), study["sub-01"]), []
    with pytest.raises(MemoryError, match="200 participants.*decim=, fewer picks="):
        uf.group_trials(many, MODEL, "word", preprocess=begun.append)
    assert len(begun) == 1


def test_a_progress_bar(trials, capsys, monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 0)
    for verbose in False, True:
        uf.fit_mixed(trials.copy().crop(0.4, 0.4), FORMULA, verbose=verbose)
        assert ("Mixed models" in capsys.readouterr().err) == verbose


def test_the_simulated_sizes_come_back(trials):
    fit = uf.fit_mixed(trials.copy().crop(0.4, 0.4), FORMULA, picks="Pz")
    test = fit.test("word/rare")
    assert abs(test.estimate.data + 3e-6) < 2 * test.standard_error.data < 2e-6
    assert_allclose(fit.random_sd["item/Intercept"].data, 2e-6, rtol=0.25)
    assert_allclose(fit.random_sd["residual"].data, 1e-6, rtol=0.25)


def test_a_first_stage_without_a_fixed_effect_warns(study, trials, tmp_path):
    uf.fit_mixed(trials, FORMULA + " + rare * age")
    with pytest.warns(RuntimeWarning, match=r"lacks 'onset', 'rare:onset'"):
        uf.fit_mixed(trials, FORMULA + " + rare * onset")
    uf.group_trials(study, {"word": "1", "press": "1"}, "word").save(
        tmp_path / "a-epo.fif"
    )
    with pytest.warns(RuntimeWarning, match="corrected with '1', which lacks 'rare'"):
        uf.fit_mixed(mne.read_epochs(tmp_path / "a-epo.fif"), FORMULA)
    own = {"word": uf.Event("own(rare)", functions={"own": np.negative}), "press": "1"}
    with pytest.warns(RuntimeWarning, match=r"which lacks 'onset'\."):
        uf.fit_mixed(uf.group_trials(study, own, "word"), FORMULA + " + onset")
    # The name of a function may hold that of a column.
    own["word"] = uf.Event("at_onset(rare)", functions={"at_onset": np.negative})
    with pytest.warns(RuntimeWarning, match=r"which lacks 'onset'\."):
        uf.fit_mixed(uf.group_trials(study, own, "word"), FORMULA + " + onset")


def test_a_level_keeps_its_random_effect():
    rows = pd.DataFrame({"item": np.arange(2000), "x": 3.0})
    effect = random_effect("item", 2.0)
    values = effect(rows)
    assert stats.kstest(values / 2, "norm").pvalue > 0.01
    assert_array_equal(effect(rows.iloc[[7, 3, 7]].astype(float)), values[[7, 3, 7]])
    slopes = random_effect("item", 2.0, slope="x")(rows)
    assert_allclose(slopes.std(), 6, rtol=0.05)
    for other in slopes, random_effect("item", 2.0, seed=1)(rows):
        assert abs(np.corrcoef(values, other)[0, 1]) < 0.07
    with pytest.raises(ValueError, match="no column 'word'"):
        random_effect("word", 1)(rows)


def test_plots_show_the_fits_numbers(trials):
    fit = uf.fit_mixed(trials, FORMULA)
    (ax,) = uf.viz.plot_fixed_effects(fit, "Cz", keys="word/rare", ci=0.9).axes
    test = fit.test("word/rare")
    half = test.standard_error.data[1] * stats.t.ppf(0.95, test.df.data[1])
    assert_allclose(ax.lines[0].get_ydata(), 1e6 * test.estimate.data[1])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(band.max(), 1e6 * (test.estimate.data[1] + half).max())
    panels = uf.viz.plot_random_sd(fit, "Cz").axes
    assert [ax.get_title() for ax in panels] == ["participant", "item", "residual"]
    expected = 1e6 * fit.random_sd["participant/rare"].data[1]
    assert_allclose(panels[0].lines[1].get_ydata(), expected)
    with pytest.raises(ValueError, match="Pick one"):
        uf.viz.plot_fixed_effects(fit, "eeg")


def pooled_markers():
    """Five people whose words are marked as nouns and verbs."""
    raws = {}
    for seed in range(5):
        events = make_events(seed=seed, **{"word/noun": 40, "word/verb": 40})
        raws[f"p{seed}"] = make_raw(events, seed=seed, first_samp=100 * seed)
    return raws


@pytest.mark.parametrize("by_hand", [False, True])
def test_keys_keep_the_events_name(by_hand, tmp_path):
    raws, model, window = pooled_markers(), {"word": "x"}, {"tmin": 0, "tmax": 0.05}
    trials = uf.group_trials(raws, model, "word", **window)
    if by_hand:
        trials = {
            name: uf.fit_raw(raw, model, **window).single_trials(raw, "word")
            for name, raw in raws.items()
        }
    uf.fit_mixed(trials, "x + (1 + x || participant)").save(tmp_path / "fit.h5")
    fit = uf.read_fit(tmp_path / "fit.h5")
    assert list(fit) == ["word/Intercept", "word/x"]
    # Release 0.2.0 called the event "epochs", and its programs still work.
    assert "epochs/x" in fit
    assert_array_equal(fit["epochs/x"].data, fit["word/x"].data)
    assert_array_equal(fit.contrast({"epochs/x": 1}).data, fit["word/x"].data)
    assert_array_equal(fit.test("epochs/x").p.data, fit.test("word/x").p.data)
    assert list(fit.effects("epochs", "x")) == list(fit.effects("word", "x"))
    average = fit.effects("word")["word"].data
    assert_array_equal(fit.effects("epochs")["epochs"].data, average)
    assert list(fit.terms) == ["word/Intercept", "word/x"]
    assert fit.terms["epochs/x"] == fit.terms.get("epochs/x") == ["word/x"]
    assert "epochs/x" in fit.terms and "epochs/y" not in fit.terms
    assert fit.with_baseline({"epochs": (0, 0)}).baseline == {"word": (0, 0)}


def test_the_second_stage_has_the_columns_of_the_first():
    raws, window = pooled_markers(), {"tmin": 0, "tmax": 0.06, "decim": 2}
    with pytest.warns(RuntimeWarning, match="low-pass"):
        trials = uf.group_trials(raws, {"word": "type + latency"}, "word", **window)
    assert_allclose(trials.metadata["latency"], 100 * trials.metadata["onset"] + 1)
    ours, spelt_out = (
        uf.fit_mixed(trials, f"{fixed} + (1 + {fixed} || participant)", verbose="error")
        for fixed in ("center(latency) + type", "center(100 * onset) + description")
    )
    for one, other in zip(ours.values(), spelt_out.values(), strict=True):
        assert_close(one.data, other.data, 1e-4)
