"""Terms of a model over participants, against statsmodels and MNE's ANOVA."""

from itertools import product

import mne
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_unfold as uf
from mne_unfold.stats import group_test
from tests.stats.helpers import noise, power, responses, tfrs

N, FEW = 24, {"n_permutations": 30, "seed": 0}
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "age": RNG.uniform(20, 70, N),
        "iq": RNG.normal(100, 15, N),
        "sex": RNG.permutation(["f"] * 10 + ["m"] * 14),
        "site": RNG.permutation(["a", "b", "c"] * 8),
    }
)


def ols(formula, values):
    return smf.ols(f"y ~ {formula}", TABLE.assign(y=values)).fit()


@pytest.mark.parametrize(
    ("formula", "term", "columns"),
    [
        ("1", None, ["Intercept"]),
        ("iq + age", None, ["age"]),
        ("iq + age", "Intercept", ["Intercept"]),
        ("sex + age", "sex", ["sex[T.m]"]),
        ("age + site", None, ["site[T.b]", "site[T.c]"]),
        ("age + site", "site[c]", ["site[T.c]"]),
        ("0 + site", None, ["site[a]", "site[b]", "site[c]"]),
        ("sex * age + iq", None, ["sex[T.m]:age"]),
        ("site * age", "age : site", ["site[T.b]:age", "site[T.c]:age"]),
    ],
)
def test_equals_ols(formula, term, columns):
    data = 1e-6 * (noise(N) + 3)
    result = group_test(responses(data), formula, TABLE, term=term, tmax=0.02, **FEW)
    for point in np.ndindex(result.p.shape):
        model = ols(formula, data[:, *point])
        expected = (
            model.tvalues[columns[0]]
            if len(columns) == 1
            else model.f_test(
                np.equal.outer(columns, model.params.index.tolist()) * 1.0
            ).fvalue
        )
        assert_allclose(result.stat.data[point], expected, 1e-8)
    name = "tF"[len(columns) > 1]
    assert result.stat.comment == result.to_data_frame().columns[2] == name
    assert result.degrees_of_freedom[-1] == model.df_resid


def test_a_spline_equals_a_comparison_of_models():
    data = noise(N)
    result = group_test(
        responses(data), "spl(age, 4) + sex", TABLE, term="spl(age, 4)", **FEW
    )
    cubic = ols("sex + bs(age, df=3)", data[:, 1, 7])
    expected = cubic.compare_f_test(ols("sex", data[:, 1, 7]))[0]
    assert_allclose(result.stat.data[1, 7], expected, 1e-8)


@pytest.mark.parametrize("k", [2, 3, 5])
def test_conditions_equal_mnes_anova(k):
    data = np.stack([(1 + at) * noise(N, at) + noise(N, 9) for at in range(k)], 1)
    result = group_test({at: responses(data[:, at]) for at in range(k)}, **FEW)
    f = mne.stats.f_mway_rm(data.reshape(N, k, -1), [k], "A")[0]
    assert_allclose(result.stat.data.ravel() ** (2 if k == 2 else 1), f, 1e-8)


@pytest.mark.parametrize("between", ["sex", "site", "age"])
def test_an_interaction_with_conditions_equals_the_long_model(between):
    data = np.stack([noise(N, at) for at in range(3)])
    conditions = dict(zip("xyz", map(responses, data), strict=True))
    result = group_test(conditions, between, TABLE, **FEW)
    long = pd.concat([TABLE.assign(c=c) for c in "xyz"]).reset_index(names="who")
    long["y"] = data[:, :, 0, 3].ravel()
    reduced = smf.ols("y ~ C(who) + c", long).fit()
    slopes = pd.get_dummies(TABLE[[between]], drop_first=True).to_numpy(float)
    extra = np.kron(np.eye(3)[:, 1:], slopes)
    full = sm.OLS(long["y"], np.c_[reduced.model.exog, extra]).fit()
    f, _, freedom = full.compare_f_test(reduced)
    assert_allclose(result.stat.data[0, 3], f, 1e-8)
    assert result.degrees_of_freedom == (freedom, full.df_resid)
    assert f"conditions:{between}: F(" in repr(result)


@pytest.mark.parametrize("tail", [0, 1, -1])
def test_the_simple_designs_are_cluster_tests(tail):
    first, second = responses(noise(N) + 0.4 * tail), responses(noise(N, 1))
    for ours, lists in (first, [first]), ({"a": first, "b": second}, [first, second]):
        result = group_test(ours, tail=tail, **FEW)
        expected = uf.cluster_test(*lists, tail=tail, **FEW)
        assert_allclose(result.stat.data, expected.t.data)
        assert_array_equal(result.p, expected.p)


def test_the_null_is_that_of_refitting_flipped_residuals():
    n, x, z = 7, TABLE["age"].to_numpy()[:7], TABLE["iq"].to_numpy()[:7]
    data = np.random.default_rng(0).normal(size=(n, 3)) + z[:, None]
    conditions = {at: responses(data[:, at, None, None]) for at in range(3)}
    result = group_test(conditions, "iq + age", TABLE[:n], threshold=0.11)

    def residuals(y, *columns):
        design = np.column_stack([np.ones(n), *columns])
        return y - design @ np.linalg.lstsq(design, y)[0]

    within, null = residuals(data - data.mean(axis=1, keepdims=True), z), []
    for signs in product([1], *[[1, -1]] * (n - 1)):
        flipped = np.array(signs)[:, None] * within
        reduced, full = (np.sum(residuals(flipped, *c) ** 2) for c in ([z], [z, x]))
        null.append((reduced - full) / full * (n - 3))
    null = np.where(np.array(null) > 0.11, null, 0)
    assert_allclose(np.sort(result.null_distribution), np.sort(null), 1e-8)
    assert result.p[0, 0] == np.mean(null >= null[0]) < 1


def test_a_nuisance_changes_nothing_and_an_effect_is_found():
    data = noise(N)
    data[:, 0, 5:12] += 0.1 * TABLE["age"].to_numpy()[:, None, None][:, 0]
    data[:, 1, :3] = 0
    plain = group_test(responses(data), "iq + age", TABLE, **FEW)
    data += TABLE["iq"].to_numpy()[:, None, None]
    result = group_test(responses(data), "iq + age", TABLE, **FEW)
    assert_array_equal(result.p, plain.p)
    assert result.mask()[0, 5:12].all() and not result.mask()[1].any()
    assert not result.stat.data[1, :3].any()  # the nuisance explains all of it


def test_time_frequency_conditions():
    data = np.stack([power(10, seed) * (seed == 0 or 0.1) for seed in range(3)], 1)
    result = group_test({at: tfrs(data[:, at]) for at in range(3)}, threshold=30, **FEW)
    f = mne.stats.f_mway_rm(data.reshape(10, 3, -1), [3], "A")[0]
    assert_allclose(result.stat.data.ravel(), f, 1e-8)
    (row,) = result.clusters().itertuples()
    assert (row.fmin, row.fmax, row.peak_stat) == (8, 16, result.stat.data.max())
    assert result.plot(show=False).axes[0].images[0].get_clim() == (0, row.peak_stat)


def test_the_default_threshold_of_an_f():
    result = group_test(responses(noise(N)), "site", TABLE, threshold=None, **FEW)
    assert_allclose(stats.f.sf(result.threshold, 2, N - 3), 0.05)


@pytest.mark.parametrize(
    ("formula", "term", "told"),
    [
        ("sex * age", "age", "where sex is 'f'"),
        ("sex * age", "sex", "where age is 0"),
        ("age", "Intercept", "where age is 0"),
        ("sex * age", None, None),
        ("sex + age", "sex", None),
        ("sex * center(age)", "sex", None),
        ("cat(sex, coding='sum') * age", "age", None),
    ],
)
def test_a_term_under_an_interaction_says_where_it_holds(
    formula, term, told, monkeypatch
):
    said = []
    monkeypatch.setattr(mne.utils.logger, "warning", said.append)
    group_test(responses(noise(N)), formula, TABLE, term=term, **FEW)
    assert told in said[0] if told else not said


@pytest.mark.parametrize(
    ("formula", "table", "options", "message"),
    [
        ("age", None, {}, "needs 'age' of each participant"),
        ("agee", TABLE, {}, "no column 'agee'. Did you mean 'age'"),
        ("age", TABLE[1:], {}, "23 rows for 24 participants"),
        ("age", TABLE, {"term": "iq"}, "term='iq' is not in the formula 'age'"),
        ("age + m", TABLE.assign(m=12 * TABLE.age), {}, "singular.* 'age', 'm' are"),
        ("age + k", TABLE.assign(k=3), {}, "singular.* 'Intercept', 'k' are"),
        ("k", TABLE.assign(k="x"), {}, "k is constant"),
        ("cat(age)", TABLE, {}, "too few participants.* 24, for its 24 columns"),
        ("age", TABLE.assign(age=np.nan), {}, "missing in all 24 participants.$"),
        ("age", TABLE.assign(age=[*range(23), "n/a"]), {}, "in 'age' for 'row 23'"),
        ("sex", TABLE.assign(sex=[None, *TABLE.sex[1:]]), {}, "in 'sex' for 'row 0'"),
        ("site", TABLE, {"tail": -1}, "F, which has no lower tail"),
        ("age", TABLE, {"tmin": 1}, "run from 0 to 0.19 s"),
    ],
)
def test_bad_designs(formula, table, options, message):
    with pytest.raises(ValueError, match=message):
        group_test(responses(noise(N)), formula, table, **options)


def test_bad_responses():
    some = responses(noise(8))
    with pytest.raises(ValueError, match="two or more conditions"):
        group_test({"a": some})
    with pytest.raises(ValueError, match="'a' has 8 responses and 'b' has 7"):
        group_test({"a": some, "b": some[1:]})
    with pytest.raises(TypeError, match="put them into a dict"):
        group_test(some, some)
    with pytest.raises(TypeError, match="must be a DataFrame"):
        group_test(some, "age", {"age": range(8)})
    with pytest.warns(RuntimeWarning, match="too few participants to reach p <= 0.05"):
        group_test(some[:5])
    group_test(some[:6])


def test_a_small_group_beside_a_large_one():
    evokeds = responses(noise(N))
    for small in ["x"] * 4 + ["y"] * 20, [1] * 4 + [0] * 20:
        with pytest.warns(RuntimeWarning, match="only 4 participants against 20"):
            group_test(evokeds, "g", TABLE.assign(g=small), **FEW)
        group_test(evokeds, "g + age", TABLE.assign(g=small), **FEW)
    group_test(evokeds, "g", TABLE.assign(g=list("uvwx") * 6), **FEW)
    group_test(evokeds, "g", TABLE.assign(g=list("uvv") * 8), **FEW)


def test_a_study_from_recordings_to_a_spline_and_a_slope():
    sizes = np.linspace(0, 8e-6, 10)
    recordings = {
        f"sub-{seed}": uf.simulation.simulate_face_house(
            120, face_effect=size, sfreq=25, random_state=seed
        )[0]
        for seed, size in enumerate(sizes)
    }
    model = {"stimulus": "1 + stim_type + spl(luminance, 4)", "button": "1"}
    group = uf.fit_group(recordings, model, tmin=-0.2, tmax=0.7)
    grid = np.linspace(*group.common_range("stimulus", "luminance"), 4)
    omnibus = group_test(group.effects("stimulus", {"luminance": grid}), seed=0)
    assert omnibus.degrees_of_freedom == (3, 27) and omnibus.p.min() < 0.01
    table = pd.DataFrame({"size": sizes}, list(recordings))[::-1]
    slope = group_test(group["stimulus/stim_type[house]"], "size", table, seed=0)
    best = slope.clusters().iloc[0]
    assert best.peak_stat < 0 and 0.12 <= best.peak_time <= 0.22
    with pytest.raises(TypeError, match="whole FitCollection"):
        group_test(group)
