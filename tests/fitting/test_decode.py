"""Decoding from overlap-corrected trials."""

import mne
import numpy as np
import pytest
from scipy import stats
from sklearn.covariance import ledoit_wolf
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.metrics import roc_auc_score

import mne_unfold as uf
from mne_unfold.exceptions import DroppedDataWarning
from mne_unfold.fitting._decoders import _shrunk_covariance, area_above_chance
from tests.helpers import make_raw
from tests.null_studies import PATTERNS, WINDOW, noise, trials

MODEL = {"stimulus": "1 + x", "press": "1"}


def decoded(raw, events, target="kind", model=MODEL, **options):
    return uf.decode(raw, model, "stimulus", target, events=events, **WINDOW, **options)


def test_the_parts_equal_scikit_learns():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(2, 40, 3)) @ rng.normal(size=(3, 3))
    targets = np.arange(40) % 3
    expected = ledoit_wolf(values[1], assume_centered=True)[0]
    np.testing.assert_allclose(_shrunk_covariance(values)[1], expected)
    areas = [roc_auc_score(targets == k, values[0, :, k]) for k in range(3)]
    found = area_above_chance(values, np.arange(3), targets)[0]
    assert found == pytest.approx(np.mean(areas) - 0.5)


@pytest.mark.parametrize(
    "estimator", [None, LinearDiscriminantAnalysis(), LogisticRegression()]
)
def test_it_comes_near_the_best_possible(estimator):
    raw, events = trials(0, "rt", effect=1, n=1500)
    score = decoded(raw, events, estimator=estimator, decim=10)
    best = stats.norm.cdf(np.linalg.norm(PATTERNS[0]) / np.sqrt(2)) - 0.5
    np.testing.assert_allclose(score.times, [0, 0.1, 0.2])
    assert score.data[0, 1] == pytest.approx(best, abs=0.02)


@pytest.mark.parametrize("estimator", [None, LinearRegression()])
def test_a_number_gives_a_correlation(estimator):
    raw, events = trials(1, n=800)
    score = decoded(raw, events, "x", estimator=estimator, decim=10)
    size = np.linalg.norm(PATTERNS[0])
    assert score.data[0, 1] == pytest.approx(size / np.hypot(1, size), abs=0.04)


@pytest.mark.parametrize("confound", ["rt", "rate", "covariate", "counts"])
def test_what_differs_beside_the_response_is_not_decoded(confound):
    recordings = [trials(seed, confound) for seed in range(8)]
    means = [decoded(*item, decim=4).data.mean() for item in recordings]
    assert stats.ttest_1samp(means, 0).pvalue > 0.01 and abs(np.mean(means)) < 0.04
    plain = decoded(*recordings[0], model={"stimulus": "1"}, deconvolve=False)
    assert plain.data.max() > 0.12


def test_no_coding_or_zero_changes_it():
    raw, events = trials(0, "covariate")
    expected = decoded(raw, events, model={"stimulus": "kind * x"}).data
    for formula in "1 + kind + kind:x", "0 + kind + kind:x":
        found = decoded(
            raw, events.assign(x=events["x"] + 9), model={"stimulus": formula}
        )
        np.testing.assert_allclose(found.data, expected, atol=2e-3)


def test_imputed_targets_are_not_decoded():
    raw, events = trials(0, effect=3)
    sides = np.random.default_rng(0).choice(["left", "right"], len(events))
    events["side"] = np.where(events["kind"] == "b", None, sides)
    score = decoded(raw, events, "side", missing="median")
    assert score.nave <= 100 and abs(score.data[0, 8:13].mean()) < 0.15


def test_three_levels_in_runs_with_masks_and_a_drift():
    runs, tables = zip(*(trials(seed, effect=2) for seed in range(2)), strict=True)
    for run, table in zip(runs, tables, strict=True):
        table.loc[(table["kind"] == "a") & (table.index % 2 == 0), "kind"] = "c"
        run.apply_function(lambda x: x + 50 * np.sin(np.arange(len(x)) / 900))
        run[:, 2000:2100] = 1e4
        run.annotations.append(20, 1, "BAD")
    score = decoded(list(runs), list(tables), drift=5)
    assert 0.22 < score.data[0, 10] < 0.38 and abs(score.data[0, 0]) < 0.08
    assert 370 < score.nave < 400


def test_a_study_goes_into_the_cluster_test_and_mnes_plots():
    study = {
        str(seed): uf.set_event_table(*trials(seed, effect=1.5)) for seed in range(7)
    }
    scores = uf.map_group(
        lambda raw: uf.decode(raw, MODEL, "stimulus", "kind", **WINDOW), study
    )
    result = uf.cluster_test(list(scores.values()), tail=1, rng=0)
    assert result.p[0, 10] < 0.05 < result.p[0, 0]
    line = mne.grand_average(list(scores.values())).plot(show=False).axes[0].lines[0]
    assert 0.2 < line.get_ydata().max() < 0.5


@pytest.mark.parametrize("target", ["kind", "x"])
def test_without_an_effect_a_score_of_two_folds_is_symmetric(target):
    """Noise and its mirror image are equally likely, and give opposite scores."""
    raw, events = trials(0)
    middle = raw.n_times // 2
    data = noise(np.random.default_rng(1), (3, raw.n_times), 0.8)
    mirrored = data * np.where(np.arange(raw.n_times) < middle, 1, -1)
    scores = []
    for own in data, mirrored:
        raw = make_raw(data=own)
        raw.annotations.append(middle / 100, 0, "boundary")  # the folds meet here
        scores.append(decoded(raw, events, target, n_folds=2).data)
    assert np.abs(scores[0]).max() > 0.02
    np.testing.assert_allclose(scores[0], -scores[1], atol=1e-9)


@pytest.mark.parametrize(
    ("n_folds", "tail", "is_noted"), [(3, 1, True), (3, 0, False), (2, 1, False)]
)
def test_a_one_sided_test_notes_skewed_scores(n_folds, tail, is_noted, tmp_path):
    decoded(*trials(0), n_folds=n_folds).save(tmp_path / "score-ave.fif")
    scores = [mne.read_evokeds(tmp_path / "score-ave.fif", 0) for _ in range(8)]
    for seed, score in enumerate(scores):
        score.data[:] = np.random.default_rng(seed).normal(size=score.data.shape)
    notes = uf.cluster_test(scores, tail=tail, rng=0).notes
    assert any("skewed" in note for note in notes) == is_noted


def test_blocks_of_one_condition_and_bad_arguments():
    raw, events = trials(0)
    with pytest.raises(TypeError, match="is a factor.*classifier"):
        decoded(raw, events, estimator=LinearRegression())
    with pytest.raises(ValueError, match="Did you mean 'kind'"):
        decoded(raw, events, "kin")
    events.loc[:50, "kind"] = "a"
    with pytest.warns(DroppedDataWarning, match="1 of 5 blocks.*fewer folds"):
        decoded(raw, events)
    assert decoded(raw, events, n_folds=2).nave > 195
