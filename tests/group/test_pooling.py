"""One coding and one penalty for a whole study."""

import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BSpline

import mne_unfold as uf
from mne_unfold.exceptions import (
    EventWarning,
    ExtrapolationWarning,
    ParticipantWarning,
    PenaltyWarning,
)
from mne_unfold.formula import _pooling
from mne_unfold.results import estimates_of, methods_paragraph
from tests.group.groups import SHAPE, WINDOW, group_means, participant, two_groups
from tests.helpers import (
    assert_close,
    coefficients,
    dense_fit,
    lagged,
    make_events,
    make_raw,
)

at_any_edge = pytest.mark.filterwarnings("ignore:.*The best penalty")


def pooled(raws, formula, **options):
    return uf.fit_group(raws, {"a": formula}, **WINDOW, pool=True, **options)


def column(raws, name):
    return np.concatenate([uf.event_table(raw)[name] for raw in raws.values()])


def changed(raw, **columns):
    return uf.set_event_table(raw.copy(), uf.event_table(raw).assign(**columns))


def test_a_spline_equals_a_dense_fit_on_the_pooled_knots():
    raws, _ = two_groups(2, {"noise": 1.0}, top=7.5)
    x = column(raws, "x")
    knots = np.pad([x.min(), np.median(x), x.max()], 3, "edge")
    basis = BSpline(knots, np.eye(5), 3)
    group = pooled(raws, "spl(x, 5)")
    for name, raw in raws.items():
        table = uf.event_table(raw)
        centred = (basis(table["x"]) - basis(x).mean(axis=0))[:, 1:]
        values = np.column_stack([np.ones(len(table)), centred])
        samples = np.round(table["onset"] * 100).astype(int)
        matrix = lagged(raw.n_times, samples, values, range(5))
        assert_close(coefficients(group.fits[name]), dense_fit(matrix, raw.get_data()))
    assert len(group["a/spl(x)[2]"]) == 4


@pytest.mark.parametrize(
    "formula",
    [
        "x",
        "center(x) * side",
        "scale(x)",
        "poly(x, 2)",
        "spl(scale(x), 4)",
        "x + I(center(x)^2)",
        "x + cat(center(x) > 0)",
    ],
)
def test_equal_responses_come_out_equal(formula):
    raws, _ = two_groups(2, {"noise": 0}, top=7.7)
    group = pooled(raws, formula)
    for key in group:
        assert np.ptp(group_means(group[key])) < 1e-9
    for marginal in "average", "mean":
        found = group_means(group.effects("a", marginal=marginal)["a"])
        np.testing.assert_allclose(found, column(raws, "x").mean())


def test_circles_and_surfaces_share_their_knots_and_centres():
    raws = [make_raw(make_events(seed=seed, a=400), seed=seed) for seed in range(2)]
    raws = [changed(raw, y=lambda t: t["y"].clip(-1.5, 1.5)) for raw in raws]
    group = pooled(raws, "circspl(angle, 4, 0, 360) + 2dspl(x, y, 4)")
    both = pd.concat([fit.design.matrix("a") for fit in group.fits.values()])
    assert both.drop(columns="Intercept").mean().abs().max() < 1e-12
    assert all(len(group[key]) == 2 for key in group)


def test_gaps_are_filled_from_a_participants_own_values():
    # The study's mean would raise the first group's x, and lower the second's.
    raws, _ = two_groups(2, {"noise": 0}, top=11)
    for name, raw in raws.items():
        x = uf.event_table(raw)["x"]
        raws[name] = changed(raw, x=x.mask((x - x.mean()).abs() < np.ptp(x) / 10))
    group = pooled(raws, "center(x)", missing="mean")
    np.testing.assert_allclose(group_means(group["a/Intercept"]), 5, atol=0.02)


@pytest.mark.slow
@at_any_edge
@settings(max_examples=4, derandomize=True, deadline=None)
@given(st.permutations(range(3)))
def test_the_order_of_participants_changes_nothing(order):
    raws = [participant(at, 7 + at / 5, noise=5 + at) for at in range(3)]
    solver = uf.Ridge(center=True, alphas=[0.01, 0.1, 1])
    first, second = (
        list(pooled(items, "spl(x, 4)", solver=solver).fits.values())
        for items in (raws, [raws[at] for at in order])
    )
    for at, fit in zip(order, second, strict=True):
        assert_close(coefficients(fit), coefficients(first[at]), 1e-12)


@at_any_edge
@pytest.mark.parametrize("rule", ["min", "1se"])
def test_the_penalty_is_the_best_of_the_mean_errors(rule):
    raws, _ = two_groups(2, {"noise": 5}, noise=30)
    own = uf.fit_group(raws, {"a": "1"}, **WINDOW, solver=uf.Ridge()).fits.values()
    errors = np.mean([fit.solver_info["cv_error"] for fit in own], axis=0)
    spreads = np.array([fit.solver_info["cv_standard_error"] for fit in own])
    best = errors.argmin()
    if rule == "1se":
        limit = errors[best] + np.sqrt((spreads[:, best] ** 2).sum()) / 4
        best = np.flatnonzero(errors <= limit)[-1]
    alpha = np.logspace(-4, 3, 20)[best]
    group = pooled(raws, "1", solver=uf.Ridge(rule=rule))
    for name, fit in group.fits.items():
        alone = uf.fit_raw(raws[name], {"a": "1"}, **WINDOW, solver=uf.Ridge(alpha))
        assert fit.solver_info["alpha"] == alpha
        assert_close(coefficients(fit), coefficients(alone))


@at_any_edge
@pytest.mark.parametrize(
    "solver",
    [
        uf.Ridge(center=True, per_term=True, alphas=[1e-3, 0.1, 10]),
        uf.Smooth(alphas=[1e-3, 1, 100]),
        uf.ElasticNet(center=True, l1_ratio=0.5, n_folds=2),
    ],
    ids=["by term", "smooth", "elastic net"],
)
def test_every_solver_gives_all_one_penalty(solver):
    raws, _ = two_groups(1, {"noise": 2}, noise=20)
    first, second = pooled(raws, "spl(x, 4)", solver=solver).fits.values()
    assert first.solver_info["alpha"] == second.solver_info["alpha"]
    assert first.solver_info["solver"] == repr(solver)
    assert "errors of 2 participants were pooled" in methods_paragraph(
        estimates_of(first)
    )


@at_any_edge
@pytest.mark.filterwarnings("ignore:.*hold NaN")
def test_penalties_by_channel_are_matched_by_name():
    raws = [participant(at, noise=np.array([[1], [30]])) for at in range(3)]
    raws[1].reorder_channels(["E1", "E0"])
    raws[2].apply_function(lambda x: x * np.nan, "E0").info["bads"] = ["E0"]
    fits = pooled(raws, "1", solver=uf.Ridge(per_channel=True)).fits.values()
    first, second, third = (fit.solver_info["alpha"] for fit in fits)
    assert first[0] < first[1]
    np.testing.assert_array_equal([second[::-1], third], [first, [np.nan, first[1]]])
    for at, alpha in enumerate(second):
        alone = uf.fit_raw(raws[1], {"a": "1"}, **WINDOW, solver=uf.Ridge(alpha))
        assert_close(coefficients(list(fits)[1])[:, at], coefficients(alone)[:, at])


def test_a_penalty_at_the_edge_is_told_once_for_the_study():
    raws, _ = two_groups(2)
    with pytest.warns(PenaltyWarning, match="^The best penalty for the study") as said:
        pooled(raws, "1", solver=uf.Ridge(alphas=[1, 10]))
    assert len(said) == 1


def counted(raw):
    print("preprocessed")
    warnings.warn("Mind this.", EventWarning, stacklevel=1)


@at_any_edge
def test_a_rerun_reads_every_pass_and_never_a_stale_fit(tmp_path, capsys):
    raws = {f"s{at}": participant(at, 7 + at, noise=3) for at in range(3)}
    solver = uf.Ridge(center=True, alphas=[0.01, 0.1])

    def run(**more):
        with pytest.warns(EventWarning, match="Mind this") as said:
            group = pooled(raws, "center(x)", solver=solver, preprocess=counted, **more)
        assert [item.category for item in said].count(EventWarning) == 1
        return group, capsys.readouterr().out.count("preprocessed")

    first, n_first = run(out_dir=tmp_path, exclude="s2")
    again, n_again = run(out_dir=tmp_path, exclude="s2")
    more, n_more = run(out_dir=tmp_path)
    assert (n_first, n_again, n_more) == (6, 0, 7)
    for found, expected in (again, first), (more, run()[0]):
        assert_close(coefficients(found.fits["s0"]), coefficients(expected.fits["s0"]))


def test_what_was_pooled_is_saved_and_described(tmp_path):
    raws, _ = two_groups(1, top=9)
    pooled(raws, "x").save(tmp_path / "study.h5")
    group = uf.read_fit(tmp_path / "study.h5")
    np.testing.assert_allclose(group_means(group.effects("a")["a"]), 4.5, atol=0.02)
    fits = map(estimates_of, group.fits.values())
    assert "pooled over the events of 2 participants" in methods_paragraph(*fits)


def test_a_large_study_keeps_an_even_sample(monkeypatch):
    monkeypatch.setattr(_pooling, "_MAX_KEPT", 24)
    raws, _ = two_groups(1, {"noise": 0}, top=9)
    found = group_means(pooled(raws, "x").effects("a")["a"])
    assert np.ptp(found) < 1e-9 and abs(found[0] - 4.5) < 0.1


def test_given_events_and_preprocessing_count():
    raws, _ = two_groups(1, {"noise": 0}, top=9)
    tables = {n: uf.event_table(r).eval("z = 2 * x") for n, r in raws.items()}

    def crop(raw):
        return raw.crop(tmax=2)

    group = pooled(raws, "center(z)", events=tables, preprocess=crop)
    kept = pd.concat(tables.values()).query("onset <= 2")
    np.testing.assert_allclose(group_means(group["a/Intercept"]), kept["x"].mean())


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"x": np.nan}, "missing in all"),
        ({"x": ["low", "high"] * 24}, "holds text"),
        ({"side": ["left", "right", "up"] * 16}, "not comparable"),
        ({"x": 3.0}, "cannot be estimated"),
    ],
)
def test_whoever_fails_has_no_say(columns, cause):
    raws = {f"s{at}": participant(at, 7 + at) for at in range(3)}
    raws["s2"] = changed(raws["s2"], **columns)
    if "side" in columns:  # or the others would be the ones who lack a level
        raws["s2"] = changed(raws["s2"], side=["left", "up"] * 24)
    with pytest.warns(ParticipantWarning, match=cause) as said:
        group = pooled(raws, "x + side", on_error="warn")
    assert len(said) == 1 and list(group.failed) == ["s2"]
    expected = pooled(raws, "x + side", exclude="s2").effects("a")["a"]
    np.testing.assert_allclose(
        group_means(group.effects("a")["a"]), group_means(expected)
    )


@at_any_edge
def test_knots_beyond_a_participants_values_are_refused_with_ways_out():
    raws, _ = two_groups(2, {"top": 3}, top=11)
    for on_error in "raise", "warn":
        with pytest.raises(ValueError, match=r"'c0', 'c1'.* x runs from .* to 2.99"):
            pooled(raws, "spl(x, 9)", on_error=on_error)
    ways = [("spl(x, 4)", "auto"), ("spl(x, 9)", uf.Smooth(1))]
    for formula, solver in ways:
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            group = pooled(raws, formula, solver=solver)
        found = [str(w.message)[:2] for w in said if w.category is ExtrapolationWarning]
        assert found == ["c0", "c1"]
        assert any(w.args[0].startswith("c0: In 'a', x runs") for w in group.warnings)
        at_2 = group.effects("a", {"x": 2})["x=2"]
        np.testing.assert_allclose(group_means(at_2), 2, atol=0.01)


def test_a_function_that_learns_is_refused_and_a_plain_one_is_pooled():
    raws, _ = two_groups(1, {"noise": 0}, top=9)
    functions = {"own": lambda x: x - x.mean(), "twice": lambda x: 2 * x}
    with pytest.raises(ValueError, match=r"own\(x\) gives an event a value"):
        pooled(raws, uf.Event("own(x)", functions=functions))
    group = pooled(raws, uf.Event("center(twice(x))", functions=functions))
    assert np.ptp(group_means(group["a/Intercept"])) < 1e-9


def test_time_frequency_fits_and_trials_are_pooled():
    raws, _ = two_groups(1, {"noise": 1}, top=9)
    options = {"pool": True, **WINDOW}
    tfrs = uf.fit_group_tfr(raws, {"a": "center(x)"}, [30], n_cycles=2, **options)
    means = [fit.design.matrix("a")["center(x)"].mean() for fit in tfrs.fits.values()]
    np.testing.assert_allclose(means, [-0.5, 0.5], atol=0.02)
    trials = uf.group_trials(raws, {"a": "center(x)"}, "a", **options)
    plain = uf.group_trials(raws, {"a": "x"}, "a", **WINDOW)
    assert_close(trials.get_data(), plain.get_data())
    assert trials.get_data().shape == (96, 2, len(SHAPE))


@pytest.mark.slow
@at_any_edge
@pytest.mark.parametrize("backend", ["loky", "dask"])
def test_workers_give_the_same(backend, tmp_path):
    raws, _ = two_groups(1, {"noise": 3}, top=7.5)
    options = {"solver": uf.Ridge(center=True)}
    expected = pooled(raws, "spl(x, 4)", **options)
    if backend == "dask":
        distributed = pytest.importorskip("distributed")
        local = {
            "threads_per_worker": 1,
            "host": "127.0.0.1",
            "dashboard_address": None,
        }
        local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
        client = distributed.Client(n_workers=1, local_directory=tmp_path, **local)
        with client, joblib.parallel_config(backend="dask"):
            found = pooled(raws, "spl(x, 4)", **options)
    else:
        found = pooled(raws, "spl(x, 4)", n_jobs=2, **options)
    for name in raws:
        assert_close(coefficients(found.fits[name]), coefficients(expected.fits[name]))
