"""A mixed model's bands, in the plots that every fit has."""

import mne
import numpy as np
import pytest
from scipy import stats

import mne_unfold as uf
from mne_unfold import viz
from tests.helpers import assert_close, make_events, make_raw
from tests.viz.drawn import drawn, half_widths
from tests.viz.layout import assert_readable

# The trials are noise, so it does not matter which terms the first stage had.
pytestmark = pytest.mark.filterwarnings("ignore::mne_unfold.exceptions.OverlapWarning")

INTERCEPT, SIDE = "a/Intercept", "a/side[right]"


@pytest.fixture(scope="module")
def trials():
    raws = {f"p{n}": make_raw(make_events(seed=n, a=60), seed=n) for n in range(6)}
    return uf.group_trials(raws, {"a": "side"}, "a", tmin=-0.02, tmax=0.03)


@pytest.fixture(scope="module")
def fit(trials):
    return uf.fit_mixed(trials, "side + (side | participant)")


def half_width(fit, weights, ci=0.95):
    test = fit.test(weights)
    quantile = stats.t.ppf((1 + ci) / 2, test.df.data[1])
    return 1e6 * test.standard_error.data[1] * quantile


def test_each_curve_has_the_band_of_its_own_test(fit):
    figure = viz.plot_effects(fit, "a", "side", "E1", ci=0.8)
    sums = [{INTERCEPT: 1}, {INTERCEPT: 1, SIDE: 1}]
    assert_close(half_widths(figure), [half_width(fit, w, 0.8) for w in sums])
    assert "pointwise 80% bands" in figure.axes[0].get_title()
    assert_readable(figure)
    for plot in viz.plot_coefficients, viz.plot_fixed_effects:
        assert_close(half_widths(plot(fit, "E1")), [half_width(fit, k) for k in fit])
        assert not len(half_widths(plot(fit, "E1", ci=None)))


def test_a_compared_model_has_its_own_bands(fit, trials):
    other = uf.fit_mixed(trials, "x + side + (side | participant)")
    figure = viz.plot_coefficients(fit, "E1", keys=SIDE, compare=other)
    assert_close(half_widths(figure), [half_width(own, SIDE) for own in (fit, other)])


@pytest.mark.filterwarnings("ignore::mne_unfold.exceptions.InferenceWarning")
def test_the_bands_of_a_spline_are_those_of_its_effect(trials):
    fit = uf.fit_mixed(trials, "spl(x, 4) + (1 | participant)")
    figure = viz.plot_coefficients(fit, "E1")
    # The weights of each curve follow from its values.
    basis = np.array([fit[key].data[1] for key in fit]).T
    rows = np.linalg.lstsq(1e6 * basis, drawn(figure).T)[0].T
    expected = [half_width(fit, dict(zip(fit, row, strict=True))) for row in rows]
    assert len(expected) == 6
    assert_close(half_widths(figure), expected, 1e-6)
    assert ["no random slope" in ax.get_title() for ax in figure.axes] == [False, True]
    assert_readable(figure)


def test_a_curve_that_is_zero_by_definition_has_no_band(trials):
    fit = uf.fit_mixed(trials, "0 + y + (0 + y | participant)")
    figure = viz.plot_effects(fit, "a", {"y": [0, 1]}, "E1")
    assert_close(half_widths(figure), [half_width(fit, "a/y")])


def test_no_band_is_drawn_that_would_not_hold(fit):
    corrected = fit.with_baseline((None, 0))
    for plot, reason in [
        (lambda: viz.plot_fixed_effects(corrected), "without this baseline"),
        (lambda: viz.plot_coefficients(corrected), "without this baseline"),
        (lambda: viz.plot_effects(fit, "a", baseline=(None, 0)), "this baseline"),
        (lambda: viz.plot_coefficients(fit, "eeg"), "its own model"),
    ]:
        with mne.utils.catch_logging() as log:
            figure = plot()
        assert reason in log.getvalue() and not len(half_widths(figure))
        assert "without bands" in figure.get_suptitle() + figure.axes[0].get_title()


def test_the_earlier_names_still_work(trials):
    trials = trials.copy()
    trials.metadata = trials.metadata.drop(columns="description")
    trials.event_id = {"noun": 1, "verb": 2}
    trials.events[:, 2] = 1 + np.arange(len(trials)) % 2
    fit = uf.fit_mixed(trials, "side + (side | participant)")
    assert list(fit) == [INTERCEPT, SIDE]
    for plot in viz.plot_coefficients, viz.plot_fixed_effects:
        figure = plot(fit, "E1", keys=["epochs/side"])
        assert_close(drawn(figure), [1e6 * fit[SIDE].data[1]])
    assert len(drawn(viz.plot_effects(fit, "epochs", "side"))) == 2


def test_an_image_of_its_effect(trials):
    fit = uf.fit_mixed(trials, "x + (x | participant)")
    (image,) = drawn(viz.plot_effect_image(fit, "a", "x", "E1"))
    (lowest,) = fit.effects("a", {"x": [trials.metadata["x"].min()]}).values()
    assert_close(image[0], 1e6 * lowest.data[1])
