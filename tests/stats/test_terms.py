"""Main effects and interactions, against analyses of variance of the cells."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.anova import AnovaRM

import mne_unfold as uf
from mne_unfold.exceptions import InferenceWarning
from tests.helpers import assert_close, make_raw
from tests.viz.layout import assert_readable

LEVELS = {"a": ["x", "y"], "b": ["l", "m", "s"], "c": ["no", "yes"]}
QUICK = {"n_permutations": 2, "rng": 0}
N = 8


def trials(seed, effect=lambda t: 0, noise=1.0):
    """Cells of unequal size, so that observed shares are not equal weights."""
    rng = np.random.default_rng(seed)
    cells = pd.MultiIndex.from_product(LEVELS.values(), names=LEVELS).to_frame(False)
    table = cells.loc[cells.index.repeat(rng.integers(3, 12, 12))].reset_index(
        drop=True
    )
    table["z"] = rng.permutation(np.linspace(0, 4, len(table)))
    data = noise * rng.normal(size=(len(table), 1, 3))
    data += np.resize(np.asarray(effect(table), float), len(table))[:, None, None]
    info = mne.create_info(["Cz"], 100.0, "eeg")
    return mne.EpochsArray(1e-6 * data, info, event_id={"e": 1}, metadata=table)


STUDY = {f"sub-{seed}": trials(seed) for seed in range(N)}


def fitted(formula, study=STUDY):
    return uf.FitCollection({n: uf.fit_epochs(e, formula) for n, e in study.items()})


def as_f(result):
    return result.stat.data.ravel() ** (3 - len(result.degrees_of_freedom))


@pytest.fixture(scope="module")
def cell_means():
    tables = [
        epochs.metadata.assign(who=name, y=epochs.get_data()[:, 0, 0])
        for name, epochs in STUDY.items()
    ]
    return pd.concat(tables).groupby(["who", *LEVELS], as_index=False)["y"].mean()


CODINGS = st.sampled_from(["treatment", "sum", "sliding", "helmert", "poly"])


@settings(max_examples=3)
@given(st.tuples(CODINGS, CODINGS), st.sampled_from(LEVELS["c"]))
def test_every_term_equals_statsmodels_under_any_coding(cell_means, codings, ref):
    formula = "cat(a, coding='{}') * cat(b, coding='{}')".format(*codings)
    group = fitted(f"{formula} * cat(c, ref='{ref}')")
    table = AnovaRM(cell_means, "y", "who", list(LEVELS)).fit().anova_table
    for term, row in table.iterrows():
        result = uf.term_test(group, f"e/{term}", **QUICK)
        assert as_f(result)[0] == pytest.approx(row["F Value"])
        assert result.degrees_of_freedom[-1] == row["Den DF"]


@pytest.mark.parametrize("mode", ["mean", "db"])
def test_time_frequency_equals_mne(mode):
    raws = []
    for seed in range(N):
        table = trials(seed).metadata.sample(frac=1, random_state=0)
        gaps = np.random.default_rng(seed).uniform(0.2, 0.6, len(table))
        table = table.assign(onset=1 + gaps.cumsum(), description="e")
        raws.append(make_raw(table, 5000, 1, seed=seed, types="misc"))
    options = {"tmin": -0.05, "tmax": 0.05, "n_cycles": 2, "decim": 5, "picks": "all"}
    group = uf.fit_group_tfr(raws, {"e": "a * b"}, [20, 30], verbose="error", **options)
    group = group.with_baseline((-0.05, -0.05), mode)
    cells = group.effects("e", {name: LEVELS[name] for name in "ab"})
    data = np.array([[r.data[..., 1:].ravel() for r in own] for own in cells.values()])
    for term, effect in ("a", "A"), ("b", "B"), ("b:a", "A:B"):
        result = uf.term_test(group, f"e/{term}", tmin=0, picks="all", **QUICK)
        expected = mne.stats.f_mway_rm(data.swapaxes(0, 1), [2, 3], effect)[0]
        assert_close(as_f(result), expected, 1e-6)


def curves(result):
    table = result.waveforms("Cz").query("time == 0")
    return dict(zip(table["curve"], 1e6 * table["value"], strict=True))


def test_sizes_signs_and_names():
    def effect(t):
        y, yes = t["a"] == "y", t["c"] == "yes"
        return 3 * y + 2 * (y - 0.5) * (yes - 0.5) + (t["b"] == "s") * y

    study = {str(seed): trials(seed, effect, 1e-4) for seed in range(N)}
    group = fitted("cat(a, ref='y') * b * c", study)
    main, both, wide = (
        uf.term_test(group, f"e/{t}", **QUICK) for t in ("a", "a:c", "a:b")
    )
    assert main.description.endswith("a=y minus a=x, averaged over b and c")
    assert main.term == "e/a" and (main.stat.data > 0).all()
    expected = {"a=y": 10 / 3, "a=x": 0, "difference": 10 / 3}
    assert curves(main) == pytest.approx(expected, abs=1e-3)
    assert "(a=y minus a=x) at c=yes minus the same at c=no" in both.description
    assert curves(both)["difference"] == pytest.approx(2, abs=1e-3)
    assert curves(both)["a=y minus a=x, at c=no"] == pytest.approx(7 / 3, abs=1e-3)
    assert (both.stat.data > 0).all()
    assert list(curves(wide).values()) == pytest.approx([3, 3, 4], abs=1e-3)
    assert "the interaction of a (x, y) and b (l, m, s)" in wide.description
    assert_readable(uf.term_test(group, "e/a:b:c", rng=0).plot_clusters())


def test_a_slope_a_spline_and_a_computed_factor():
    linear = fitted("z * cat(a, coding='sum')")
    expected = uf.cluster_test(linear["e/z"], **QUICK).stat.data
    assert_close(uf.term_test(fitted("z * a"), "e/z", **QUICK).stat.data, expected)
    spline = fitted("spl(z, 4)")
    result = uf.term_test(spline, "e/spl(z)", **QUICK)
    assert result.degrees_of_freedom == (3, 21)
    values = [float(name[2:]) for name in curves(result)]
    cubic = fitted("z + I(z**2) + I(z**3)").effects("e", {"z": values})
    assert_close(result.stat.data, uf.group_test(cubic, **QUICK).stat.data, 1e-6)
    split = fitted("cat(z > 1) * a")
    summed = fitted("cat(z > 1, coding='sum') * cat(a, coding='sum')")
    for term, key in ("a", "a[y]"), ("z > 1", "z > 1[True]"):
        expected = uf.cluster_test(summed[f"e/{key}"], **QUICK).stat.data
        assert_close(uf.term_test(split, f"e/{term}", **QUICK).stat.data, expected)


def test_between_participants(cell_means):
    people = pd.DataFrame({"group": ["old"] * 4 + ["young"] * 4}, list(STUDY))
    group = uf.FitCollection(fitted("a * b * c").fits, participants=people)
    means = cell_means.groupby(["who", "a"])["y"].mean().unstack()
    own = (means["y"] - means["x"]).to_numpy()
    result = uf.term_test(group, "e/a", "group", **QUICK)
    assert result.term == "e/a:group" and "a=y minus a=x" in result.description
    expected = stats.ttest_ind(own[4:], own[:4]).statistic
    assert result.stat.data[0, 0] == pytest.approx(expected)
    overall = uf.term_test(group, "e/Intercept", "group", people[::-1], **QUICK)
    expected = stats.ttest_ind(means.mean(axis=1)[4:], means.mean(axis=1)[:4]).statistic
    assert overall.stat.data[0, 0] == pytest.approx(expected)
    formula = "cat(group, coding='sum')"
    main = uf.term_test(group, "e/a", formula, between="Intercept", **QUICK)
    error = np.sqrt((own[:4].var(ddof=1) + own[4:].var(ddof=1)) / 2 / N)
    assert main.stat.data[0, 0] == pytest.approx(own.mean() / error)


def test_replicates():
    epochs = mne.concatenate_epochs([trials(seed) for seed in range(4)])
    epochs = epochs[np.random.default_rng(0).permutation(len(epochs))]
    replicates = uf.fit_epochs(epochs, "a * c").replicates(epochs, n_blocks=10)
    weights = {"e/a[y]": 1, "e/a[y]:c[yes]": 0.5}
    expected = uf.cluster_test(replicates.contrast(weights), **QUICK).stat.data
    assert_close(uf.term_test(replicates, "e/a", **QUICK).stat.data, expected)


def test_what_cannot_be_tested_is_refused():
    group = fitted("a + b")
    with pytest.raises(ValueError, match="no term 'e/a:b'"):
        uf.term_test(group, "e/a:b")
    with pytest.raises(ValueError, match="an event's name and one of its terms"):
        uf.term_test(group, "a")
    with pytest.raises(TypeError, match="replicates"):
        uf.term_test(group.fits["sub-0"], "e/a")


def test_groups_that_differ_in_an_interacting_covariate_are_warned_of():
    study = {}
    for seed in range(N):
        study[f"sub-{seed}"] = epochs = trials(seed)
        epochs.metadata = epochs.metadata.assign(z=epochs.metadata["z"] + seed // 4)
    people = pd.DataFrame({"group": ["old"] * 4 + ["young"] * 4}, list(study))
    with pytest.warns(InferenceWarning, match="distribution of z"):
        uf.term_test(fitted("a * z", study), "e/a", "group", people, **QUICK)
    pooled = uf.fit_group(study, {"e": "a * z"}, pool=True)
    assert not uf.term_test(pooled, "e/a", "group", people, **QUICK).notes
