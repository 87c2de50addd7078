"""Time-frequency responses as images."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from .._utils import check_ci, log_warning
from ..results import Collection, Response, Spectrum, TFRCollection, stack
from ._data import Baseline, Selection, first_of
from ._style import columns_for, diverging, finish, make_axes, text, time_extent

_DEFAULT_CI = 0.95
_FEW = 6  # frequencies, which get a tick each


class Image(NamedTuple):
    """One panel."""

    title: str
    responses: Sequence[Response]  # to average
    unit: str
    scale: str  # what the panels that can share a colour scale have in common


def for_images(
    collection: Collection,
    baseline: Baseline,
    ci: float | None,
    show_participants: bool,
) -> Collection:
    """Refuse the options of waveforms, and return the fits with the baseline."""
    assert isinstance(collection, TFRCollection)
    check_ci(ci)
    if ci not in (None, _DEFAULT_CI):
        raise ValueError(
            f"ci={ci}, but a time-frequency image has no band. Leave it out. To see "
            "where a study's response differs from zero, plot its cluster_test."
        )
    if show_participants:
        raise ValueError(
            "show_participants=True, but a time-frequency image has no room for them. "
            "Plot each by itself, as group.fits[name]."
        )
    if baseline is not None:
        # The level that percent and dB are relative to depends on the baseline too.
        return collection.with_baseline(baseline, _spectrum(collection).mode)
    if _holds_level(collection):
        log_warning(
            "Without deconvolution, responses hold the ongoing level, which hides its "
            "changes. Give the plot or the fit a baseline."
        )
    return collection


def in_spectral_unit(channels: Selection, collection: Collection) -> Selection:
    """Return the channels with the factor and the unit of a time-frequency fit."""
    spectrum = _spectrum(collection)
    name = "Amplitude" if spectrum.transform == "amplitude" else "Power"
    scale = 1.0
    if spectrum.transform is None:  # a file of format 2 does not say
        unit = "Arbitrary units"
    elif spectrum.mode == "percent":
        scale, unit = 100.0, f"{name} change (%)"
    elif spectrum.mode == "db":
        unit = f"{name} change (dB)"
    elif spectrum.transform == "log":
        unit = "log10 power"
    elif spectrum.scaling == "wavelet":
        unit = f"{name} (arbitrary wavelet units)"
    elif spectrum.transform == "amplitude":
        scale, unit = channels.scale, f"{name} ({channels.unit})"
    else:
        base = channels.unit if channels.unit.isalpha() else f"({channels.unit})"
        scale, unit = channels.scale**2, f"{name} ({base}²)"
    return Selection(channels.names, scale, unit)


def draw_images(
    images: Sequence[Image],
    channels: Selection,
    heading: str,
    axes: Any,
    show: bool,
    n_columns: int | None = None,
) -> Figure:
    """Draw the mean of each image's responses, with a colour bar for each scale."""
    means = [_mean(image.responses, channels) for image in images]
    if n_columns is None:
        n_columns = columns_for(len(images))
    scales = list(dict.fromkeys(image.scale for image in images))
    # One bar beside several rows would pass over the panels of another scale.
    has_one_bar = len({(image.scale, image.unit) for image in images}) == 1
    size = (3.6 if has_one_bar else 4.1, 2.7)
    figure, grid = make_axes(axes, len(images), n_columns, size)
    for scale in scales:
        members = [at for at, image in enumerate(images) if image.scale == scale]
        colors = diverging(*(means[at][1] for at in members))
        for at in members:
            image, ax = images[at], grid[at]
            mesh = _draw(ax, image.responses[0].times, *means[at], colors)
            title = image.title if axes is None else f"{image.title} ({channels.label})"
            ax.set_title(text(title), size="medium")
            if not has_one_bar:
                _add_bar(figure, mesh, [ax], image.unit, 1)
    if has_one_bar:
        n_rows = len({round(ax.get_position().y0, 3) for ax in grid})
        _add_bar(figure, mesh, grid, images[0].unit, n_rows)
    if axes is None:
        count = len(images[0].responses)
        if count > 1:
            heading += f", mean of {count} participants"
        figure.suptitle(text(heading, 60))
    return finish(figure, show)


def _spectrum(collection: Collection) -> Spectrum:
    spectrum = first_of(collection).spectrum
    assert spectrum is not None
    return spectrum


def _holds_level(collection: Collection) -> bool:
    design = first_of(collection).design
    return not design.deconvolve and len(collection.baseline) < len(design.parts)


def _mean(
    responses: Sequence[Response], channels: Selection
) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies in rising order, and the mean as (frequencies, times)."""
    values = stack(responses, channels.names).mean(axis=(0, -1)).T * channels.scale
    freqs, first, inverse = np.unique(
        responses[0].freqs, return_index=True, return_inverse=True
    )
    slack = 1e-9 * np.abs(np.nan_to_num(values)).max()
    if not np.allclose(values, values[first][inverse], 0, slack, equal_nan=True):
        raise ValueError(
            "A frequency was fitted twice, with different wavelets, but an image has "
            "one row for it. Fit each frequency once."
        )
    return freqs, values[first]


def _draw(
    ax: Any,
    times: np.ndarray,
    freqs: np.ndarray,
    values: np.ndarray,
    colors: dict[str, Any],
) -> Any:
    is_log = _is_geometric(freqs)
    rows = np.exp(_edges(np.log(freqs))) if is_log else _edges(freqs).clip(0)
    columns = np.linspace(*time_extent(times), len(times) + 1)
    mesh = ax.pcolormesh(columns, rows, values, rasterized=True, **colors)
    ax.set_facecolor("0.6")  # so that NaN does not look like zero
    if times[0] < 0 < times[-1]:
        ax.axvline(0, color="0.3", linewidth=0.8)
    ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if is_log:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    elif len(freqs) <= _FEW and np.diff(freqs).min(initial=np.inf) > np.ptp(rows) / 10:
        ax.set_yticks(freqs)
    else:
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter("{x:.4g}")
    # A row reaches halfway to its neighbours, so ticks show what was fitted.
    ax.set_yticks(freqs, minor=True)
    ax.yaxis.set_minor_formatter("")
    return mesh


def _is_geometric(freqs: np.ndarray) -> bool:
    """Tell whether frequencies are wide apart, and more even on a logarithmic axis."""
    if len(freqs) < 3 or freqs[-1] < 5 * freqs[0]:
        return False
    linear, log = np.diff(freqs), np.diff(np.log(freqs))
    return bool(log.max() / log.min() < linear.max() / linear.min())


def _edges(centres: np.ndarray) -> np.ndarray:
    """Return the edges of cells that meet halfway between their centres."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    inner = (centres[:-1] + centres[1:]) / 2
    return np.r_[2 * centres[0] - inner[0], inner, 2 * centres[-1] - inner[-1]]


def _add_bar(
    figure: Figure, mesh: Any, beside: list[Any], unit: str, n_rows: int
) -> None:
    bar = figure.colorbar(mesh, ax=beside, label=text(unit, 26), aspect=20 * n_rows)
    # A factor such as 1e-6 would stand on top, where the panel's title may be.
    bar.locator = MaxNLocator(6, steps=[1, 2, 5, 10], symmetric=True)
    bar.formatter = FuncFormatter(lambda value, _: f"{value:.3g}".replace("-", "−"))
