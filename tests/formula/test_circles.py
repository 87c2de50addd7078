import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_unfold as uf
from mne_unfold.design import spec_of
from tests.helpers import assert_close, make_events, make_raw

EVENTS = make_events(a=240)
RAW = make_raw()
RNG = np.random.default_rng(0)
DIRECT = "circspl(a, 5, 0, 360)"
FUNCTIONS = {"rad": np.radians, "warp": lambda a: a + 20 * np.sin(np.radians(a))}
# Each is the same curve as DIRECT.
TRANSFORMS = [
    "circspl(deg2rad(a), 5, 0, 2 * pi)",
    "circspl(a / 360, 5, 0, 1)",
    "circspl(-a, 5, -360, 0)",
    "circspl(a %% 360 - 180, 5, -180, 180)",
    "circspl(rad(a), 5, 0, 2 * pi)",
    "circspl(arctan2(sin(rad(a)), cos(rad(a))), 5, 0, 2 * pi)",
]
ABOUT_ZERO = RNG.normal(5, 25, 240) % 360


def fit(angles, formula=DIRECT, raw=RAW, **options):
    events = EVENTS.assign(a=np.resize(angles, 240))
    model = {"a": uf.Event(formula, functions=FUNCTIONS)}
    return uf.fit_raw(raw, model, events=events, tmin=0, tmax=0.03, **options)


def mean_direction(degrees):
    radians = np.radians(degrees)
    return np.degrees(np.arctan2(np.sin(radians).sum(), np.cos(radians).sum()))


@pytest.mark.parametrize("formula", [DIRECT, *TRANSFORMS])
def test_the_mean_is_taken_on_the_circle(formula):
    whole = fit(ABOUT_ZERO, formula)
    (expected,) = whole.effects("a", {"a": mean_direction(ABOUT_ZERO)}).values()
    assert_close(whole.effects("a", marginal="mean")["a"].data, expected.data, 1e-6)
    imputed = fit(np.r_[np.nan, ABOUT_ZERO[1:]], formula, missing="mean")
    filled = fit(np.r_[mean_direction(ABOUT_ZERO[1:]), ABOUT_ZERO[1:]], formula)
    assert_allclose(imputed.design.matrix("a"), filled.design.matrix("a"), atol=1e-6)


@pytest.mark.parametrize("policy", ["mean", "median"])
@pytest.mark.parametrize(
    "angle", ["warp(a)", "ifelse(side == 'left', -a, a)", "a + y", "2 * a"]
)
def test_the_centre_inside_other_transforms(angle, policy):
    result = fit(
        np.r_[np.nan, ABOUT_ZERO[1:]], f"circspl({angle}, 5, 0, 360)", missing=policy
    )
    filled = spec_of(result.design).parts[0].covariates["a"].iloc[0]
    turn = 180 if angle == "2 * a" else 360
    assert abs(filled % turn - mean_direction(ABOUT_ZERO[1:])) < 3


def test_a_column_that_also_has_a_slope_keeps_its_range():
    result = fit(0, "onset + circspl(onset %% 4, 4, 0, 4)")
    with pytest.raises(ValueError, match="outside the fitted range"):
        result.effects("a", {"onset": 99})
    phase = mean_direction(EVENTS["onset"] * 90) / 90
    middle = phase + 4 * round((EVENTS["onset"].mean() - phase) / 4)
    (expected,) = result.effects("a", {"onset": middle}).values()
    assert_close(result.effects("a", marginal="mean")["a"].data, expected.data, 1e-6)


@pytest.mark.parametrize("formula", [DIRECT, *TRANSFORMS[:3]])
@pytest.mark.parametrize(("low", "high"), [(45, 135), (-60, 60), (0, 180), (0, 260)])
def test_an_empty_arc_is_refused(low, high, formula):
    result = fit(np.random.default_rng(1).uniform(low, high, 240) % 360, formula)
    middle = (low + high) / 2
    effects = result.effects("a", {"a": [low, high, middle, middle + 360]})
    assert_close(*(item.data for item in list(effects.values())[2:]))
    for value in middle + 180, high + 25, low - 25:
        with pytest.raises(ValueError, match=f"a={value:g} lies in an empty arc"):
            result.effects("a", {"a": [middle, value]})


@pytest.mark.parametrize(
    ("angles", "n"),
    [
        (np.arange(3) * 120, 3),
        (np.arange(4) * 90, 4),
        (np.repeat(np.arange(4) * 90, 60) + RNG.normal(0, 2, 240), 4),
        (np.arange(8) * 45, 5),
        (np.arange(7) * 45, 5),
        (RNG.uniform(0, 360, 30), 5),
        (RNG.uniform(0, 360, 240), 20),
    ],
)
def test_sound_directions_cover_the_circle(angles, n):
    result = fit(angles, f"circspl(a, {n}, 0, 360, spacing='linear')")
    assert len(result.effects("a", {"a": range(0, 360, 15)})) == 24
    assert np.isfinite(result.effects("a", marginal="mean")["a"].data).all()


def test_a_mean_between_two_clusters_is_refused():
    result = fit(np.repeat([10, 170], 120) + RNG.normal(0, 8, 240), f"x + {DIRECT}")
    assert len(result.effects("a", {"x": [2, 3]})) == 2
    assert len(result.effects("a", {"a": 10}, marginal="mean")) == 1
    with pytest.raises(ValueError, match=r"\(its mean\).* marginal='average'"):
        result.effects("a", {"x": 2}, marginal="mean")


def test_masked_events_cover_nothing():
    raw = make_raw()
    raw.annotations.append(15, 15, "BAD")
    result = fit(EVENTS["onset"] * 12, raw=raw, solver="pinv", verbose="error")
    with pytest.raises(ValueError, match="empty arc"):
        result.effects("a", {"a": 270})


def test_predictions_warn_of_an_empty_arc():
    result = fit(ABOUT_ZERO, TRANSFORMS[0])
    result.predict(RAW, events=EVENTS.assign(a=-10))
    with pytest.warns(RuntimeWarning, match="240 'a' events lie in an arc"):
        result.predict(RAW, events=EVENTS.assign(a=180))


@pytest.mark.parametrize("formula", [DIRECT, TRANSFORMS[0]])
def test_plots_leave_an_empty_arc_blank(formula):
    fits = [fit(np.linspace(-60, top, 240) % 360, formula) for top in (60, 120)]
    group = uf.FitCollection(fits)
    figure = uf.viz.plot_circular_effect(group, "a", "a", 0.01, "E0", show=False)
    angles, values = figure.axes[0].lines[0].get_data()
    drawn, cosine = np.isfinite(values), np.cos(angles)
    assert drawn[cosine > 0.5].all() and not drawn[cosine < 0.3].any()
    expected = np.mean([e.data[0, 1] for e in group.effects("a", {"a": 0})["a=0"]])
    assert_allclose(values[0], expected * 1e6)
    figure = uf.viz.plot_effect_image(group, "a", "a", relative=True, show=False)
    blank = np.ma.getmaskarray(figure.axes[0].collections[0].get_array())
    assert 0.6 < blank.mean() < 0.67
    figure = uf.viz.plot_effects(group, "a", "a", show=False)
    assert len(figure.axes[0].get_legend().texts) == 5


def test_a_plot_of_fits_without_a_common_arc():
    group = uf.FitCollection([fit(np.linspace(a, a + 90, 240)) for a in (0, 180)])
    with pytest.raises(ValueError, match="no arc of a to draw"):
        uf.viz.plot_circular_effect(group, "a", "a", 0.01, show=False)
