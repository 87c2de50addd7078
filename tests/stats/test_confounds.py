"""Tests between participants warn of penalties, centres and scales that differ."""

import warnings
from functools import cache

import mne
import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from mne_unfold.exceptions import InferenceWarning
from tests.group.groups import WINDOW, group_means, participant, two_groups
from tests.helpers import make_raw

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*The best penalty", "ignore:.*these are not centred"
)
RAWS, PEOPLE = two_groups(top=8)
QUICK = {"threshold": 3.0, "n_permutations": 4, "rng": 0}
SIDES = {"side": ["left", "right"]}


@cache
def fitted(formula, pool=False):
    return uf.fit_group(RAWS, {"a": formula}, **WINDOW, pool=pool)


def said(test, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        test(*arguments, **options, **QUICK)
    found = [str(item.message) for item in caught if item.category is InferenceWarning]
    return [text for text in found if "Equal responses" in text]


def between(responses, formula="group", people=PEOPLE, **options):
    return said(uf.group_test, responses, formula, people, **options)


def effect(group, values=None, **options):
    return next(iter(group.effects("a", values, **options).values()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "take", "sizes"),
    [
        ("spl(x, 4)", lambda g: g["a/Intercept"], "4 for group=c and 4.5 for group=p"),
        ("poly(x, 2)", lambda g: g["a/Intercept"], "read 4 for"),
        ("scale(x)", lambda g: g["a/scale(x)"], "1.79 for group=c and 2.09 for"),
        ("center(x) * side", lambda g: g["a/side[right]"], "x:side[left] would"),
        ("0 + side + center(x)", lambda g: g.contrast({"a/side[left]": 2}), "read 8"),
        ("x", effect, "read 4 for"),
        ("x + side", lambda g: effect(g, SIDES, marginal="mean"), "read 4 for"),
        ("x + cat(center(x) > 0)", lambda g: g["a/Intercept"], None),
    ],
)
def test_it_names_the_covariate_and_pooling_ends_it(formula, take, sizes):
    if sizes is not None:
        (message,) = between(take(fitted(formula)))
        assert "distribution of x in" in message and sizes in message
        assert "pool=True" in message
    responses = take(fitted(formula, True))
    assert between(responses) == []
    assert np.ptp(group_means(responses)) < 0.01


@pytest.mark.parametrize(
    ("formula", "take"),
    [
        ("x", lambda g: g["a/x"]),
        ("x", lambda g: g["a/Intercept"]),
        ("center(x) * side", lambda g: g["a/center(x)"]),
        ("spl(x, 4)", lambda g: effect(g, {"x": 3})),
        ("scale(x)", lambda g: effect(g, "x")),
        ("x + side", lambda g: g.effects("a", SIDES)),
        (
            "0 + side + center(x)",
            lambda g: g.contrast({"a/side[left]": 1, "a/side[right]": -1}),
        ),
    ],
)
def test_it_is_quiet_if_the_response_is_not_affected(formula, take):
    assert between(take(fitted(formula))) == []


@pytest.mark.parametrize(("formula", "count"), [("x + side", 0), ("x * side", 1)])
def test_a_difference_of_effects_warns_only_of_an_interaction(formula, count):
    group = fitted(formula)
    effects = group.effects("a", SIDES)
    pairs = zip(*effects.values(), strict=True)
    by_mne = [mne.combine_evoked(list(pair), [1, -1]) for pair in pairs]
    for responses in effects, by_mne:
        assert len(between(responses)) == count


def test_only_the_tested_term_counts():
    responses = fitted("spl(x, 4)")["a/Intercept"]
    people = PEOPLE.assign(age=[20, 30, 40, 50] * 2, score=[1, 2, 3, 4, 11, 12, 13, 14])
    assert between(responses, "1") == []
    assert between(responses, "group", term="Intercept") == []
    assert between(responses, "group + age", people) == []
    assert between(responses, "group + age", people, term="group")
    assert "4.5 for score above 7.5" in between(responses, "score", people)[0]


def test_it_survives_mnes_methods_and_files(tmp_path):
    fitted("spl(x, 4)").save(tmp_path / "study.h5")
    group = uf.read_fit(tmp_path / "study.h5").with_baseline((0, 0))
    responses = [
        mne.combine_evoked(
            [item.copy().crop(0, 0.03).apply_baseline((0, 0))] * 2, [1, 1]
        )
        for item in group["a/Intercept"]
    ]
    for at, item in enumerate(responses):
        item.save(tmp_path / f"{at}-ave.fif")
    responses = [mne.read_evokeds(tmp_path / f"{at}-ave.fif", 0) for at in range(8)]
    (message,) = said(uf.cluster_test, responses[:4], responses[4:], paired=False)
    assert "4 in the first group and 4.5 in the second" in message


def test_groups_that_were_pooled_apart_still_differ():
    first, second = (
        uf.fit_group(dict(half), {"a": "center(x)"}, **WINDOW, pool=True)["a/Intercept"]
        for half in (list(RAWS.items())[:4], list(RAWS.items())[4:])
    )
    assert said(uf.cluster_test, first, second, paired=False)


@pytest.mark.parametrize("pool", [False, True])
def test_time_frequency_responses(pool):
    options = {"n_cycles": 2, "pool": pool, **WINDOW}
    tfrs = uf.fit_group_tfr(RAWS, {"a": "center(x)"}, [30], **options)
    responses = [item.copy().crop(0, 0.03) for item in tfrs["a/Intercept"]]
    assert bool(between(responses)) != pool


def noisier_group(solver, pool):
    """Each noise comes with both signs, so that it cancels in a group's mean."""
    raws = {}
    for at, name in enumerate(PEOPLE.index):
        noise = (2 if name[0] == "c" else 14) * (-1) ** at
        raws[name] = participant(at // 2 % 2, noise=noise, slope=0, level=4)
    group = uf.fit_group(raws, {"a": "1"}, **WINDOW, solver=solver, pool=pool)
    return group["a/Intercept"]


@pytest.mark.slow
def test_own_penalties_warn_and_a_common_one_does_not():
    (message,) = between(noisier_group(uf.Ridge(), False))
    assert "own penalties differ with 'group': alpha is" in message
    for solver, pool in (uf.Ridge(center=True), True), (uf.Ridge(0.1), False):
        responses = noisier_group(solver, pool)
        assert between(responses) == [] and np.ptp(group_means(responses)) < 1e-9


def test_the_lasso_warns_even_with_one_alpha():
    responses = noisier_group(uf.ElasticNet(0.03), True)
    (message,) = between(responses)
    assert (
        "lasso" in message and "Ridge(center=True, shrink_intercepts=False)" in message
    )
    assert np.ptp(group_means(responses)) > 0.3


@pytest.mark.parametrize("center", [False, True])
def test_a_ridge_whose_shrinkage_follows_the_covariate(center):
    raws, _ = two_groups(top=11)
    solver = uf.Ridge(1, center=center)
    group = uf.fit_group(raws, {"a": "center(x)"}, **WINDOW, solver=solver, pool=True)
    responses = group["a/center(x)"]
    assert bool(between(responses)) != center
    assert (np.ptp(group_means(responses)) < 0.1) == center


@pytest.mark.slow
def test_false_alarms_are_rare_in_real_noise(shared):
    raws = []
    for at, path in enumerate(sorted(shared.glob("data/muse_cueing/*/session1/*.csv"))):
        data = pd.read_csv(path, usecols=range(1, 5), nrows=20_000).to_numpy().T
        if data.shape[1] < 20_000:
            continue
        data = mne.filter.filter_data(1e-6 * data, 256, 1, 20)[:, ::4]
        rng = np.random.default_rng(at)
        onsets = 1 + np.cumsum(rng.uniform(0.3, 0.6, 140))
        table = {"onset": onsets, "description": "a", "x": rng.lognormal(0, 0.5, 140)}
        raws.append(make_raw(pd.DataFrame(table), data=data, sfreq=64.0))
    with warnings.catch_warnings(action="ignore"):
        group = uf.fit_group(raws, {"a": "spl(x, 4)"}, **WINDOW, solver=uf.Ridge())
    responses, rng, alarms = group["a/Intercept"], np.random.default_rng(0), []
    for _ in range(100):
        mixed = [responses[at] for at in rng.permutation(len(responses))]
        alarms.append(bool(said(uf.cluster_test, mixed[:8], mixed[8:], paired=False)))
    assert np.mean(alarms) <= 0.05
