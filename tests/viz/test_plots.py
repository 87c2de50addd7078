import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.ndimage import gaussian_filter1d

import mne_unfold as uf
from mne_unfold import viz
from mne_unfold.viz._trials import _smoothed
from tests.helpers import make_events, make_raw

# Broken mathtext, and far too long.
EVENT = r"$\frac{$ a very long name of an event type, as some software writes it"
FORMULA = "side + spl(level + y, 4) + circspl(angle, 4, 0, 360) + 2dspl(x, onset, 4)"


@pytest.fixture(scope="module", params=["eeg", "misc"])
def study(request):
    events = make_events(**{EVENT: 300, "b": 80}).replace(
        {"left": r"$\x$", "right": "<b>"}
    )
    raw = make_raw(events, n_channels=5, types=request.param)
    if request.param == "eeg":
        raw.rename_channels(
            dict(zip(raw.ch_names, ["Fz", "Cz", "Oz", "T7", "T8"], strict=True))
        ).set_montage("biosemi32")
    raw.annotations.append(2, 0.5, "BAD")
    model = {"b": uf.Event("y", tmax=0.2), EVENT: FORMULA}
    fits = [
        uf.fit_raw(raw, model, tmin=-0.05, tmax=0.1, deconvolve=flag)
        for flag in (True, False)
    ]
    return raw, *fits


PLOTS = {
    "design": (
        2,
        lambda raw, fit, _, **k: viz.plot_design_matrix(
            fit.design, sort_by="side", **k
        ),
    ),
    "expanded": (1, lambda raw, fit, _, **k: viz.plot_expanded_matrix(fit.design, **k)),
    "covariates": (7, lambda raw, fit, _, **k: viz.plot_covariates(fit.design, **k)),
    "correlations": (
        2,
        lambda raw, fit, _, **k: viz.plot_correlations(fit.design, **k),
    ),
    "splines": (4, lambda raw, fit, _, **k: viz.plot_spline_bases(fit, **k)),
    "lags": (2, lambda raw, fit, _, **k: viz.plot_event_lags(fit.design, **k)),
    "coefficients": (
        3,
        lambda raw, fit, other, **k: viz.plot_coefficients(
            fit, keys=["b", "side"], compare=other, **k
        ),
    ),
    "topographies": (
        6,
        lambda raw, fit, _, **k: viz.plot_topographies(
            fit, [0, 0.15], keys=["b", "side"], **k
        ),
    ),
    "levels": (1, lambda raw, fit, _, **k: viz.plot_effects(fit, EVENT, "side", **k)),
    "curves": (
        1,
        lambda raw, fit, _, **k: viz.plot_effects(
            fit, EVENT, {"x": np.linspace(2, 4, 9)}, **k
        ),
    ),
    "image": (
        1,
        lambda raw, fit, _, **k: viz.plot_effect_image(fit, EVENT, "angle", **k),
    ),
    "polar": (
        1,
        lambda raw, fit, _, **k: viz.plot_circular_effect(
            fit, EVENT, "angle", (0, 0.05), **k
        ),
    ),
    "surface": (
        1,
        lambda raw, fit, _, **k: viz.plot_effect_surface(
            fit, EVENT, "x", "onset", 0.05, **k
        ),
    ),
    "trials": (
        4,
        lambda raw, fit, _, **k: viz.plot_erp_image(fit, raw, EVENT, sort_by="b", **k),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PLOTS)
@pytest.mark.filterwarnings("error::UserWarning")
def test_draws_in_its_own_and_in_given_axes(study, name):
    n_axes, plot = PLOTS[name]
    figure = plot(*study, show=False)
    figure.canvas.draw()
    assert any(ax.get_ylabel() or ax.get_xlabel() for ax in figure.axes)
    own, axes = plt.subplots(1, n_axes, subplot_kw={"polar": name == "polar"})
    assert plot(*study, axes=axes) is own
    assert np.ravel(axes)[0].has_data()
    with pytest.raises(ValueError, match=f"needs {n_axes} matplotlib axes"):
        plot(*study, axes=plt.subplots(1, n_axes + 1)[1])


def test_waveforms_and_bands_show_the_right_numbers(raw):
    replicates = uf.fit_raw(raw, {"a": "x"}).replicates(raw, 10)
    ax = viz.plot_coefficients(replicates, "E1", keys="a/x", baseline=(None, 0)).axes[0]
    waves = [1e6 * evoked.apply_baseline().data[1] for evoked in replicates["a/x"]]
    _, high = stats.t.interval(0.95, 9, np.mean(waves, axis=0), stats.sem(waves))
    assert_allclose(ax.lines[0].get_ydata(), np.mean(waves, axis=0))
    assert_allclose(ax.collections[0].get_paths()[0].vertices[:, 1].max(), high.max())
    assert ax.get_ylabel() == "µV per unit"


def test_images_show_the_right_numbers(raw):
    fit = uf.fit_raw(raw, {"a": "spl(x) + y", "b": "1"})
    low = uf.FitCollection([fit]).common_range("a", "x")[0]
    (effect,) = fit.effects("a", {"x": low}).values()
    image = viz.plot_effect_image(fit, "a", "x", "E0").axes[0].collections[0]
    assert_allclose(image.get_array()[0], 1e6 * effect.data[0])

    figure = viz.plot_erp_image(fit, raw, "a", "E0", sort_by="b", sigma=0)
    recorded, modelled, residual, corrected = (
        ax.images[0].get_array() for ax in figure.axes[:4]
    )
    epochs = fit.single_trials(raw, "a")
    lags = uf.link_events(uf.event_table(raw), "a", "b").set_index("onset")["b_lag"][
        epochs.metadata["onset"]
    ]
    order = np.argsort(lags.round(6).to_numpy(), kind="stable")
    assert_allclose(corrected, 1e6 * epochs.get_data("E0")[order, 0])
    assert_allclose(modelled + residual, recorded)
    assert_allclose(figure.axes[0].lines[1].get_xdata(), np.sort(lags))


def test_event_lags_count_the_neighbours(raw):
    ax = viz.plot_event_lags(uf.make_design(raw, {"a": "1", "b": "1"}), "a").axes[0]
    table = uf.event_table(raw)
    for name, steps in zip("ab", ax.patches, strict=False):
        lags = np.subtract.outer(
            *(
                table.query(f"description == '{n}'")["onset"].to_numpy()
                for n in (name, "a")
            )
        )
        rates, edges, _ = steps.get_data()
        assert_allclose(
            rates * np.diff(edges) * 120, np.histogram(lags[lags != 0], edges)[0]
        )


@pytest.mark.parametrize(
    "solver", [uf.Ridge(), uf.Ridge(per_channel=True), uf.Smooth()], ids=repr
)
def test_penalty_curve(raw, solver):
    fit = uf.fit_raw(raw, {"a": "spl(x)"}, tmax=0, solver=solver, verbose="error")
    errors = fit.solver_info["cv_error"]
    errors = np.atleast_2d(errors["a/spl(x)"] if isinstance(errors, dict) else errors)
    assert_allclose(viz.plot_penalty_curve(fit).axes[0].lines[0].get_ydata(), errors[0])


def test_mistakes(raw):
    fit = uf.fit_raw(
        raw.set_channel_types({"E1": "misc"}, on_unit_change="ignore"),
        {"a": "x"},
        picks="all",
    )
    for plot, message in (
        (lambda: viz.plot_penalty_curve(fit), "cross-validates no penalty"),
        (lambda: viz.plot_spline_bases(fit), "no splines to plot"),
        (lambda: viz.plot_coefficients(fit, "all"), "Pick one type"),
        (lambda: viz.plot_topographies(fit, 170), "leaves the windows"),
        (
            lambda: viz.plot_circular_effect(fit, "a", "x", 0.1),
            "no circspl predictor 'x'",
        ),
        (lambda: viz.plot_erp_image(fit, raw, "a", sort_by="bb"), "Did you mean 'b'"),
    ):
        with pytest.raises(ValueError, match=message):
            plot()


def test_many_trials_are_binned_without_changing_their_image():
    trials = np.random.default_rng(0).normal(size=(5000, 3)).cumsum(axis=0)
    exact = gaussian_filter1d(trials, 50, axis=0)[2::5]
    assert np.abs(_smoothed(trials, 50) - exact).max() < 1e-3 * np.ptp(exact)
