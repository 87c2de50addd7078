"""fit_mixed and MixedFit: formulas, results, files and bad input."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_unfold as uf
from mne_unfold._utils import _resources
from mne_unfold.mixed import _newton
from tests.helpers import assert_close
from tests.mixed.helpers import CROSSED, as_epochs, make_data, make_epochs, make_table


@pytest.fixture(scope="module")
def epochs():
    return make_epochs()


@pytest.fixture(scope="module")
def fit(epochs):
    return uf.fit_mixed(epochs, "c + f + (1 + c + f | participant) + (1 | item)")


@pytest.mark.parametrize(
    ("formula", "same"),
    [
        ("y ~ (c | participant) + c + (1|`item`)", CROSSED),
        ("(1 | item)", "1 + (1 | item)"),
        ("c + (c || participant)", "c + (1 | participant) + (0 + c | participant)"),
        ("c + (1 | participant/f)", "c + (1 | participant) + (1 | f:participant)"),
        ("(1 | item) - 1 + f", "0 + f + (1 | item)"),
        (
            "I(c > 0 | x > 9) + (I(c > 0 | x > 9) | participant)",
            "c + (c | participant)",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no random term groups")
def test_formulas_that_mean_the_same(epochs, formula, same):
    first, second = (uf.fit_mixed(epochs, text) for text in (formula, same))
    assert_allclose(first.criterion, second.criterion, rtol=0, atol=1e-5)


def test_balanced_fixed_effects_are_those_of_fit_epochs():
    table = make_table().assign(x=lambda rows: np.sqrt(rows["item"]))
    epochs, fixed = make_epochs(table), "1 + f + spl(x, 4)"
    plain = uf.fit_epochs(epochs, fixed)
    mixed = uf.fit_mixed(epochs, fixed + " + (1 | participant) + (1 | item)")
    assert list(mixed) == list(plain) and mixed.terms == plain.terms
    weights, grid = {"word/f[b]": 1, "word/f[c]": -1}, {"x": [1, 3], "f": "b"}
    ours, theirs = (
        [*f.values(), f.contrast(weights), *f.effects("word", grid).values()]
        for f in (mixed, plain)
    )
    for a, b in zip(ours, theirs, strict=True):
        assert_close(a.data, b.data)
        assert (a.comment, a.nave, a.term, a.event) == (
            b.comment,
            b.nave,
            b.term,
            b.event,
        )
    assert mixed.to_data_frame().shape == plain.to_data_frame().shape


def test_a_contrast_is_the_coefficient_of_another_coding(epochs, fit):
    recoded = "c + cat(f, ref='c') + (1 + c + f | participant) + (1 | item)"
    expected = uf.fit_mixed(epochs, recoded).test("word/f[b]")
    test = fit.test({"word/f[b]": 1, "word/f[c]": -1})
    for name in "stat", "df", "p", "estimate", "standard_error":
        assert_close(getattr(test, name).data, getattr(expected, name).data, 1e-3)
    whole = fit.test("word/f")
    assert (whole.stat.comment, whole.numerator_df, whole.estimate) == ("F", 2, None)
    assert "word/f: F" in repr(whole) and "10 of participant" in repr(fit)


def test_a_dict_is_its_epochs_joined_and_stays_unchanged(epochs):
    table, data = epochs.metadata, epochs.get_data()
    apart = {
        name: as_epochs(rows.drop(columns="participant"), data[rows.index])
        for name, rows in table.groupby("participant")
    }
    apart["p03"].reorder_channels(["E1", "E0"])
    expected = uf.fit_mixed(epochs, CROSSED, n_jobs=1)
    assert_close(uf.fit_mixed(apart, CROSSED, n_jobs=2).criterion, expected.criterion)
    assert "participant" not in apart["p00"].metadata
    assert_array_equal(epochs.get_data(), data)
    apart["p01"].info["bads"] = ["E1"]
    with pytest.warns(RuntimeWarning, match="'E1' are bad in some participants"):
        assert uf.fit_mixed(apart, CROSSED).info["bads"] == ["E1"]
    apart["p02"].drop_channels("E0")
    with pytest.raises(ValueError, match="'p02' lacks 'E0'"):
        uf.fit_mixed(apart, CROSSED)
    apart["p02"].shift_time(0.01)
    with pytest.raises(ValueError, match="'p02' run from 0.01"):
        uf.fit_mixed(apart, CROSSED, picks="E1")


def test_a_saved_fit_gives_the_same_tests(epochs, tmp_path):
    functions, path = {"twice": lambda x: 2 * x}, tmp_path / "mixed-fit.h5"
    fit = uf.fit_mixed(epochs, CROSSED + " + twice(x) + f", functions=functions)
    fit.save(path)
    with pytest.raises(FileExistsError):
        fit.save(path)
    with pytest.raises(ValueError, match="your own function"):
        uf.read_fit(path)
    read = uf.read_fit(path, functions=functions)
    assert isinstance(read, uf.MixedFit) and repr(read) == repr(fit)
    for get in (
        lambda f: f.test("word/c").p.data,
        lambda f: f.cluster_test("word/c", seed=0, adjacency=np.eye(2)).p,
        lambda f: f.effects("word", {"x": 2})["x=2"].data,
        lambda f: f.random_sd["item/Intercept"].data,
    ):
        assert_close(get(read), get(fit), 1e-12)
    path.write_bytes(path.read_bytes()[:-1] + b"\xff")
    with pytest.raises(ValueError, match="damaged"):
        uf.read_fit(path, functions=functions)


def test_flat_and_nan_channels_do_not_stop_the_rest(epochs):
    data = np.concatenate([epochs.get_data()] * 2, axis=1)
    data[:, 1], data[:, 2], data[3, 3] = 2e-6, 1e-16 * data[:, 0], np.nan
    damaged = as_epochs(epochs.metadata, data)
    damaged.info["bads"] = ["E3"]
    with mne.utils.catch_logging(verbose="info") as log:
        fit = uf.fit_mixed(damaged, CROSSED)
    (line,) = [line for line in log.getvalue().splitlines() if "singular" in line]
    assert f"{fit.singular.sum()} are singular" in line and "12 are flat" in line
    assert_close(fit.criterion[0], uf.fit_mixed(epochs, CROSSED).criterion[0])
    assert_allclose(fit["word/Intercept"].data[1], 2e-6)
    assert np.isnan(fit["word/c"].data[3]).all()
    assert (fit.test("word/c").p.data[1:3] == 1).all()
    result = fit.cluster_test("word/c", adjacency=np.eye(3), seed=0)
    assert (result.p[1:] == 1).all() and not result.stat.data[1:].any()
    damaged.info["bads"] = []
    with pytest.warns(RuntimeWarning, match="Left out 1 epoch"):
        fit = uf.fit_mixed(damaged, CROSSED)
    rest = epochs.copy().drop([3])
    assert_close(fit.criterion[0], uf.fit_mixed(rest, CROSSED).criterion[0])


def test_unconverged_points_are_counted(epochs, monkeypatch):
    data = epochs.get_data()
    data[:, 0, 0] = 1e-6 * np.sin(epochs.metadata["item"])  # no residual at all
    with pytest.warns(RuntimeWarning, match="are singular.* 1 did not converge"):
        fit = uf.fit_mixed(as_epochs(epochs.metadata, data), CROSSED)
    assert np.flatnonzero(~fit.converged).tolist() == [0]
    monkeypatch.setattr(_newton, "_QUICK_STEPS", 0)
    monkeypatch.setattr(_newton, "_EXACT_STEPS", 1)
    with pytest.warns(RuntimeWarning, match="8 did not converge"):
        uf.fit_mixed(epochs, CROSSED)


def test_missing_values_leave_fixed_and_random_columns_together(epochs):
    table = epochs.metadata.astype({"item": float})
    table.loc[3, "x"] = table.loc[50, "item"] = np.nan
    formula = "c + (1 + x | participant) + (1 | item)"
    gaps = as_epochs(table, epochs.get_data())
    with pytest.raises(ValueError, match="'item' is missing in 1 of"):
        uf.fit_mixed(gaps, formula, missing="mean")
    with pytest.raises(ValueError, match="'x' in 1"):
        uf.fit_mixed(gaps[:50], formula)
    with pytest.warns(RuntimeWarning, match="Dropped 2 of"):
        fit = uf.fit_mixed(gaps, formula, missing="drop")
    expected = uf.fit_mixed(epochs.copy().drop([3, 50]), formula)
    assert_close(fit.criterion, expected.criterion)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("1 + c", "no random term"),
        ("c + (1 | itme)", "no grouping column 'itme'. Did you mean 'item'"),
        ("c + (1 | description)", "'description' has one level"),
        ("c + (1 | participant:item)", "as many levels as there are trials"),
        ("c + (1 + c | item)", "'c' does not vary within any level of 'item'"),
        ("c + (c * age | participant)", "'age' does not vary within"),
        ("c + (1 | participant) + (c | participant)", "more than one random term"),
        ("c + (spl(x, 10) | item)", "cannot be told from the residuals"),
        ("c + I(2 * c) + (1 | item)", r"'word/c', 'word/I\(2 \* c\)' are collinear"),
        ("participant + (1 | participant)", "either a fixed or a random"),
        ("c * (1 | item)", r"Join a random term to the rest by \+"),
        ("c + 1 | item", "one pair of brackets"),
        ("c + ( | item)", "Write what varies"),
        ("c + (1 | item + participant)", "a term each"),
        ("c + (1 | item", "never closed"),
    ],
)
def test_bad_formulas(epochs, formula, message):
    with pytest.raises(ValueError, match=message):
        uf.fit_mixed(epochs, formula)


def test_bad_arguments(epochs, fit, raw):
    with pytest.raises(ValueError, match="belong in fit_mixed"):
        uf.fit_raw(raw, {"a": "1 + x + (1 | side)"})
    for wrong in raw, {}, [epochs]:
        with pytest.raises(TypeError, match="group_trials makes them"):
            uf.fit_mixed(wrong, CROSSED)
    with pytest.raises(KeyError, match="Did you mean 'word/c'"):
        fit.test("word/cc")
    with pytest.raises(ValueError, match="tests nothing"):
        fit.test({"word/c": 0})
    with pytest.raises(TypeError, match="dict of weights"):
        fit.cluster_test(["word/c"])


def test_too_much_for_memory_is_refused_before_any_work(monkeypatch):
    epochs, raw = (
        make_epochs(),
        mne.io.RawArray(np.zeros((2, 900)), mne.create_info(2, 100, "eeg")),
    )
    lazy = mne.make_fixed_length_epochs(raw)
    monkeypatch.setattr(_resources, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(_resources, "free_memory", lambda: 10_000)
    with pytest.raises(MemoryError, match="Loading 9 trials.*Decimate.*pick fewer"):
        uf.fit_mixed(lazy, CROSSED)
    monkeypatch.setattr(_resources, "free_memory", lambda: 300_000)
    with pytest.raises(MemoryError, match="2,000 channels and times.*Decimate"):
        uf.fit_mixed(make_epochs(shape=(2, 1000)), CROSSED)
    uf.fit_mixed(epochs, CROSSED)


def test_a_tested_effect_without_the_participants_slope_warns(epochs):
    fit = uf.fit_mixed(epochs, "c * age + x + (1 + c | participant) + (1 | item)")
    for key in "word/Intercept", "word/c", "word/age", "word/c:age":
        fit.test(key)
    for test in fit.test, lambda key: fit.cluster_test(key, adjacency=np.eye(2)):
        with pytest.warns(RuntimeWarning, match="'x' varies within each") as said:
            test("word/x")
        assert "each 'participant'" in str(said[0].message)


def test_an_effect_per_participant_and_level_serves_as_a_slope(epochs):
    fit = uf.fit_mixed(epochs, "c + x + (1 | participant/c) + (1 | item)")
    fit.test("word/c")
    with pytest.warns(RuntimeWarning, match="'x' varies within each") as caught:
        fit.test("word/x")
    assert "each 'participant'" in str(caught[0].message)


def test_effects_per_participant_and_cell_serve_an_interaction(epochs):
    epochs = epochs.copy()
    people = epochs.metadata["participant"].factorize()[0]
    epochs.metadata = epochs.metadata.assign(g=np.where(people % 2, "old", "young"))
    uf.fit_mixed(epochs, "c * g + (1 | participant/c)").test("word/c:g")
    formula = "c * f + (1 | participant/c)"
    uf.fit_mixed(epochs, formula + " + (1 | participant:c:f)").test("word/c:f")
    with pytest.warns(RuntimeWarning, match="varies within each 'participant'"):
        uf.fit_mixed(epochs, formula).test("word/c:f")


def test_ignored_participants_and_redundant_effects_warn(epochs):
    with pytest.warns(RuntimeWarning, match="no random term groups by them"):
        uf.fit_mixed(epochs, "c + (1 | item)")
    with pytest.warns(RuntimeWarning, match="are redundant"):
        uf.fit_mixed(epochs, "f + (1 + f || participant)")
    table = epochs.metadata.assign(who=lambda rows: rows["participant"])
    uf.fit_mixed(as_epochs(table, make_data(table)), "c + (c || who) + (1 | item)")


def test_a_between_effect_without_its_interaction_warns_in_small_studies(epochs):
    fit = uf.fit_mixed(epochs, CROSSED + " + old")
    fit.test("word/c")
    with pytest.warns(RuntimeWarning, match="has no interaction with their correlated"):
        fit.test("word/old")
    uf.fit_mixed(epochs, CROSSED + " + c * old").test("word/old")
    uf.fit_mixed(epochs, "c + old + (c || participant)").test("word/old")
    uf.fit_mixed(make_epochs(make_table(30)), CROSSED + " + old").test("word/old")
