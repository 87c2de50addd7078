"""Time-frequency responses as images."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_unfold as uf
from mne_unfold import viz
from tests.helpers import assert_close, make_events, make_raw
from tests.viz.drawn import drawn, meshes
from tests.viz.layout import assert_readable

OPTIONS = {"n_cycles": 3, "tmin": -0.1, "tmax": 0.2, "decim": 2}
RAW = make_raw(make_events(a=150))


def fitted(formula="side", freqs=(15, 25), raw=RAW, event="a", **options):
    return uf.fit_tfr(raw, {event: formula}, freqs, **OPTIONS | options)


@pytest.fixture(scope="module")
def fit():
    return fitted()


def bars(figure):
    labels = [ax.get_ylabel() for ax in figure.axes if ax.get_label() == "<colorbar>"]
    return [label.replace("\n", "") for label in labels]


@pytest.fixture(scope="module")
def rhythm():
    """At E1, 20 Hz of 10 µV rise to 15 µV after each tone. E0 is noise alone."""
    rng = np.random.default_rng(0)
    onsets = 200 + np.cumsum(rng.integers(250, 320, 12))
    sticks = np.bincount(onsets, minlength=onsets[-1] + 400)
    envelope = 1 + 0.5 * np.convolve(sticks, np.hanning(101))[: len(sticks)]
    wave = 1e-5 * envelope * np.sin(0.4 * np.pi * np.arange(len(sticks)))
    data = 1e-8 * rng.normal(size=(2, len(wave))) + [0 * wave, wave]
    return make_raw(
        pd.DataFrame({"onset": onsets / 100, "description": "a"}), data=data
    )


@pytest.mark.parametrize(
    ("transform", "scaling", "mode", "peak", "label"),
    [
        ("amplitude", "signal", "mean", 5, "Amplitude (µV)"),
        ("power", "signal", "mean", 125, "Power (µV²)"),
        ("log", "signal", "mean", np.log10(2.25), "log10 power"),
        (
            "amplitude",
            "wavelet",
            "mean",
            1.03e-5,
            "Amplitude (arbitrary wavelet units)",
        ),
        ("amplitude", "signal", "percent", 50, "Amplitude change (%)"),
        ("log", "wavelet", "percent", 125, "Power change (%)"),
        ("power", "signal", "db", 10 * np.log10(2.25), "Power change (dB)"),
    ],
)
def test_the_bar_names_the_true_unit(rhythm, transform, scaling, mode, peak, label):
    options = {"transform": transform, "scaling": scaling, "tmin": -0.4, "tmax": 1.2}
    fit = fitted("1", [20], rhythm, **options).with_baseline((None, -0.2), mode)
    figure = viz.plot_effects(fit, "a", picks="E1")
    assert bars(figure) == [label]
    assert_allclose(drawn(figure).max(), peak, rtol=0.03)


def test_the_default_channel_has_the_response(rhythm):
    fit = fitted("1", [10, 20], rhythm, tmin=-0.4, tmax=1.2)
    assert viz.plot_coefficients(fit).get_suptitle() == "E1"


@pytest.mark.parametrize(
    "freqs", [[30, 10, 12, 11], [40, 5, 10, 20], [20], [20, 9, 20]]
)
def test_each_row_lies_at_its_frequency(freqs):
    fit = fitted("1", freqs)
    (mesh,) = meshes(viz.plot_coefficients(fit, "E0"))
    tfr, corners = fit["a/Intercept"], mesh.get_coordinates()
    for freq, expected in zip(freqs, tfr.data[0], strict=True):
        row = np.searchsorted(corners[:, 0, 1], freq) - 1
        assert_close(mesh.get_array()[row], expected)
    assert_close((corners[0, 1:, 0] + corners[0, :-1, 0]) / 2, tfr.times)
    assert (mesh.axes.get_yscale() == "log") == (5 in freqs)


def test_only_slopes_have_a_scale_of_their_own():
    figure = viz.plot_coefficients(fitted("side + x", scaling="signal"), ["E0", "E1"])
    images, limits = drawn(figure), [mesh.get_clim() for mesh in meshes(figure)]
    shared, own = np.abs(images[:2]).max(), np.abs(images[2]).max()
    assert limits == [(-shared, shared)] * 2 + [(-own, own)]
    assert bars(figure) == ["Amplitude (µV)"] * 2 + ["Amplitude (µV) per unit"]


def test_a_spline_is_drawn_as_its_effect():
    fit = fitted("spl(x, 4)")
    effects, (mean,) = fit.effects("a", "x"), fit.effects("a").values()
    expected = [tfr.data[0] - mean.data[0] for tfr in effects.values()]
    assert_close(drawn(viz.plot_coefficients(fit, "E0"))[1:], expected)
    keys = fit.terms["a/spl(x)"]
    figure = viz.plot_coefficients(fit, "E0", keys="a/spl(x)")
    assert_close(drawn(figure), [fit[key].data[0] for key in keys])


def test_a_comparison_stands_beside_it_on_one_scale(fit):
    other, axes = fitted(deconvolve=False), plt.subplots(2, 2)[1]
    viz.plot_coefficients(fit, "E0", compare=other, baseline=(None, 0), axes=axes)
    for column, own in zip(axes.T, [fit, other], strict=True):
        for ax, tfr in zip(column, own.with_baseline((None, 0)).values(), strict=True):
            assert_close(ax.collections[0].get_array(), tfr.data[0])
    assert "not deconvolved" in axes[0, 1].get_title().replace("\n", "")
    assert len({ax.collections[0].get_clim() for ax in axes.flat}) == 1


def test_a_baseline_keeps_the_mode(fit):
    figure = viz.plot_coefficients(fit.with_baseline(None, "db"), 0, baseline=(None, 0))
    expected = fit.with_baseline((None, 0), "db")
    assert_close(drawn(figure), [tfr.data[0] for tfr in expected.values()])


def test_a_file_of_format_2_claims_no_unit():
    old = uf.read_fit(Path(__file__).parents[1] / "promises/format_2/bands-tfr.h5")
    assert bars(viz.plot_effects(old, "a")) == ["Arbitrary units"]


def test_refusals(fit):
    group, evoked = uf.TFRCollection([fit, fit]), uf.fit_raw(RAW, {"a": "1"}, tmax=0.1)
    waves, twice = viz.plot_coefficients, fitted("1", [20, 20], n_cycles=[3, 5])
    many = {"x": np.linspace(2, 4, 49)}
    for plot, message in [
        (lambda: waves(group, ci=0.9), "has no band"),
        (lambda: waves(group, show_participants=True), "group.fits"),
        (lambda: waves(fit, compare=evoked), "only one has frequencies"),
        (lambda: waves(evoked, compare=fit), "only one has frequencies"),
        (lambda: waves(fit, compare=fit.with_baseline(None, "db")), "share no scale"),
        (lambda: waves(twice), "fitted twice"),
        (lambda: viz.plot_effects(fitted("x"), "a", many), "Ask for fewer"),
        (lambda: viz.plot_topographies(fit), "plot_coefficients or plot_effects"),
        (lambda: viz.plot_effect_image(group, "a", "x"), "plot_coefficients or"),
        (lambda: viz.plot_features(fit), "plot_coefficients or"),
        (lambda: viz.plot_erp_image(fit, RAW, "a"), "plot_coefficients or"),
        (lambda: viz.plot_fixed_effects(fit), "with plot_coefficients"),
        (lambda: viz.plot_covariates(group), "group.fits"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            plot()


def test_plots_of_the_design_take_it():
    fit = fitted("spl(x, 4)")
    for plot in viz.plot_design_matrix, viz.plot_expanded_matrix, viz.plot_noise_gain:
        assert plot(fit).axes


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
def test_long_names_can_be_read():
    event = "Stimulus/onset of a word in the second half of the sentence"
    x, y = "amplitude_of_the_incoming_saccade_in_degrees", "logarithmic_word_frequency"
    events = make_events(**{event: 200}).rename(columns={"x": x, "y": y})
    raw = make_raw(events.replace({"left": "entirely expected by most readers"}))
    raw.rename_channels(lambda name: f"LeftPosteriorTemporalElectrode_{name}")
    fit = fitted(f"side + spl({x}, 4) + {y}", [8, 15, 25, 45], raw, event)
    group = uf.TFRCollection([fit, fit]).with_baseline((None, 0), "percent")
    assert_readable(viz.plot_coefficients(fit, "eeg"))
    assert_readable(viz.plot_coefficients(fit, keys="side", compare=fit))
    assert_readable(viz.plot_effects(group, event, "side"))
    assert_readable(viz.plot_effects(fit, event, {y: [0, 1], x: [2, 3, 4]}))
