"""Plots of coefficients: waveforms and topographies."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from .._utils import listing, log_warning, option
from ..results import Collection, TFRCollection, first_design
from ._bands import NO_SLOPE, bands_note, model_bands, without_alias
from ._curves import curve_labels, curve_styles
from ._data import (
    AnyFits,
    Baseline,
    Fits,
    Selection,
    as_collection,
    check_participants,
    draw_mean,
    select_channels,
)
from ._images import Image, draw_images, for_images, in_spectral_unit
from ._maps import Sensors, sensors_of
from ._panels import Panel, compared_curves, curve_rows, select_panels
from ._style import COLORS, columns_for, finish, make_axes, text, time_axes
from ._times import N_TIMES, at_times, check_times, peak_times

_DASHES: Any = ("-", "--")  # of the fit, and of the one compared with it
_MAX_PANELS = 24


def plot_coefficients(
    fit: AnyFits,
    picks: Any = None,
    *,
    keys: str | Sequence[str] | None = None,
    compare: AnyFits | None = None,
    labels: Sequence[str] | None = None,
    baseline: Baseline = None,
    ci: float | None = 0.95,
    show_participants: bool = False,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the waveform of each coefficient, and the effect of each spline term.

    A spline's coefficients mean little one by one. Its panel has the response at
    several values of its predictors, less the mean response. Panels in the data's unit
    share a scale, and each slope has its own.

    Time-frequency responses are images, one per coefficient and per value of a spline.

    Parameters
    ----------
    fit : RegressionFit | MixedFit | TFRFit | FitCollection | TFRCollection
        A fit; or participants or replicates, for their mean.
    picks : str | array-like | None
        A channel, or several of one type to average. By default, the one whose
        responses are largest for its noise.
    keys : str | list of str | None
        Event, term or coefficient names, for those very coefficients, a spline's too.
        By default, up to 24 panels.
    compare : RegressionFit | MixedFit | TFRFit | FitCollection | TFRCollection | None
        Another fit to overlay, usually that with ``deconvolve=False``. Its images
        stand beside those of ``fit``, on the same scales.
    labels : (str, str) | None
        The names of the two fits in the legend.
    baseline : tuple | None
        The interval to subtract, as in MNE. By default, the fit's own, if it has one.
        A time-frequency fit keeps its ``mode``.
    ci : float | None
        The level of the pointwise confidence band of a collection or a mixed model.
        The latter has none with a baseline, or for several channels. Nor have images.
    show_participants : bool
        Whether to draw each fit of a collection as a thin line.
    axes : matplotlib.axes.Axes | list of Axes | None
        One per panel; or one per coefficient, to see the waveforms of a spline's.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    >>> figure = uf.viz.plot_coefficients(fit, "Oz")
    """
    fits = [as_collection(fit, takes_tfr=True)]
    if compare is not None:
        fits.append(as_collection(compare, "compare", takes_tfr=True))
    if len({isinstance(item, TFRCollection) for item in fits}) > 1:
        raise TypeError(
            f"A {type(fit).__name__} cannot be compared with a "
            f"{type(compare).__name__}, as only one has frequencies. Plot each by "
            "itself."
        )
    names = _fit_names(fits, labels)
    if isinstance(fits[0], TFRCollection):
        fits = [for_images(item, baseline, ci, show_participants) for item in fits]
        return _plot_images(fits, names, picks, keys, axes, show)
    check_participants(fits[0], show_participants)
    names = [text(name) for name in names]
    n_axes = None if axes is None else np.size(axes)
    panels = select_panels(fits[0], without_alias(fit, keys), _MAX_PANELS, n_axes)
    groups = [group for panel in panels for group in panel.curves.values()]
    channels = select_channels(groups, picks)
    compared = [compared_curves(fits[1], p) if fits[1:] else {} for p in panels]
    if compare is not None:
        _check_compared(panels, compared, channels)
    bands = [model_bands(item, channels, ci, baseline) for item in (fit, compare)]
    figure, grid = make_axes(axes, len(panels), columns_for(len(panels)))
    scales: dict[str, list[Any]] = {}
    for ax, panel, others in zip(grid, panels, compared, strict=True):
        styles = curve_styles(len(panel.curves), panel.numbers)
        lines, other_lines = {}, {}
        for (key, own), style in zip(panel.curves.items(), styles, strict=True):
            waves = channels.waves(own, baseline)
            style |= {"label": names[0], "zorder": 3}
            lines[key] = draw_mean(
                ax, panel.times, waves, ci, show_participants, **style
            )
            if key in others:
                style |= {"label": names[1], "zorder": 2, "linestyle": _DASHES[1]}
                if not panel.values:
                    style["color"] = COLORS[1]
                waves = channels.waves(others[key], baseline)
                other_lines[key] = draw_mean(
                    ax, others[key][0].times, waves, ci, **style
                )
        caution = ""
        for item, band, drawn in zip(fits, bands, [lines, other_lines], strict=False):
            if band is not None and drawn:
                rows = curve_rows(item, panel)
                for key, line in drawn.items():
                    band.draw(ax, line, rows[key])
                if band.lack_a_slope(rows.values()):
                    caution = NO_SLOPE
        unit = panel.unit(channels.unit)
        if panel.values:
            unit += ", less the mean"
        time_axes(ax, panel.times, unit)
        title = panel.name if axes is None else f"{panel.name} ({channels.label})"
        ax.set_title(text(title) + caution, size="medium")
        if panel.values:
            _name_curves(ax, list(lines.values()), panel)
        scales.setdefault(panel.scale, []).append(ax)
    if compare is not None:
        _name_fits(grid, names, axes is None)
    if axes is None:
        figure.suptitle(text(channels.label + bands_note(fit, bands[0], ci), 60))
        # On a scale of its own, a null effect would look as large as a real one.
        for alike in scales.values():
            limits = [limit for ax in alike for limit in ax.get_ylim()]
            for ax in alike:
                ax.set_ylim(min(limits), max(limits))
    return finish(figure, show)


def plot_topographies(
    fit: Fits,
    times: Sequence[float] | float | None = None,
    *,
    keys: str | Sequence[str] | None = None,
    ch_type: str | None = None,
    baseline: Baseline = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot a row of scalp maps for each coefficient, and for each spline term.

    A spline's row is the difference between the two of several values of its
    predictors whose responses differ most. All rows in the data's own unit share one
    colour scale, and each slope has its own. Gradiometers are shown as the root mean
    square of each pair. Sources, and channels without positions, are shown as bars.

    Parameters
    ----------
    fit : RegressionFit | MixedFit | FitCollection
        A fit, or several to average.
    times : float | sequence of float | None
        The times in seconds. By default, six, at the largest peaks of the field.
    keys : str | list of str | None
        Event, term or coefficient names, for those very coefficients, a spline's too.
        By default, up to 10 rows.
    ch_type : str | None
        The channel type. By default, the first.
    baseline : tuple | None
        The interval to subtract, as in MNE.
    axes : array of matplotlib.axes.Axes | None
        One per row and time; or per coefficient and time, to see a spline's
        coefficients.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    >>> figure = uf.viz.plot_topographies(fit, times=[0.1, 0.17])
    """
    collection = as_collection(fit)
    given = None if times is None else check_times(times)
    n_times = N_TIMES if given is None else len(given)
    n_rows = None if axes is None else np.size(axes) // n_times
    panels = select_panels(collection, keys, 10, n_rows)
    sensors = sensors_of(next(iter(panels[0].curves.values())), ch_type)
    names, fields = zip(*(_field(p, sensors, baseline) for p in panels), strict=True)
    windows = [panel.times for panel in panels]
    moments = peak_times(fields, windows) if given is None else given
    rows = at_times(fields, windows, moments, sensors.info["sfreq"])
    size = (1.1 + 2.2 / n_times, sensors.row_height(len(rows)))
    figure, flat = make_axes(axes, len(rows) * n_times, n_times, size)
    grid = np.array(flat, dtype=object).reshape(len(rows), n_times)
    for scale in dict.fromkeys(panel.scale for panel in panels):
        members = [at for at, panel in enumerate(panels) if panel.scale == scale]
        colors, arrows = sensors.colors(np.hstack([rows[at] for at in members]))
        for at in members:
            sensors.draw(grid[at], rows[at], colors, size[1])
            grid[at, 0].yaxis.set_visible(True)
            grid[at, 0].set_ylabel(names[at], rotation=0, ha="right", va="center")
        adjacent = np.ptp(members) < len(members)
        for beside in [members] if adjacent else [[at] for at in members]:
            figure.colorbar(
                colors,
                ax=list(grid[beside].flat),
                label=panels[beside[0]].unit(sensors.unit),
                extend=arrows,
                ticks=MaxNLocator(min(2 + len(beside), 6), steps=[1, 2, 5, 10]),
                aspect=8 * size[1] * len(beside),
                shrink=0.85,
            )
    for ax in flat:  # with slack at the left, the layout would misjudge the rows' names
        ax.set_anchor("W")
    for ax, moment in zip(flat, moments, strict=False):
        ax.set_title(f"{round(moment, 3) + 0:g} s", size="medium")
    return finish(figure, show)


def _plot_images(
    fits: Sequence[Collection],
    names: Sequence[str],
    picks: Any,
    keys: Any,
    axes: Any,
    show: bool,
) -> Figure:
    """Draw a time-frequency fit, with the counterpart of each image beside it."""
    panels = select_panels(fits[0], keys, _MAX_PANELS, None)
    if keys is None:  # a spline takes several images
        counts = np.cumsum([len(panel.curves) for panel in panels])
        panels = panels[: max(int(np.sum(counts <= _MAX_PANELS)), 1)]
        if len(panels) < len(counts):
            log_warning(
                f"Showing {counts[len(panels) - 1]} of {counts[-1]} images; choose "
                "with keys=, or use plot_effects."
            )
    groups = [group for panel in panels for group in panel.curves.values()]
    picked = select_channels(groups, picks)
    channels = in_spectral_unit(picked, fits[0])
    compared = [compared_curves(fits[1], p) if fits[1:] else {} for p in panels]
    if fits[1:]:
        _check_compared(panels, compared, channels)
        other = in_spectral_unit(picked, fits[1])
        if other.unit != channels.unit:
            raise ValueError(
                f"fit shows {channels.unit!r} and compare {other.unit!r}, which share "
                "no scale. Give both the same transform, scaling and mode."
            )
    images = []
    for panel, others in zip(panels, compared, strict=True):
        unit = panel.unit(channels.unit)
        # The term names its predictor; several must be told apart.
        unnamed = panel.values if len(panel.values) == 1 else ()
        labels = curve_labels(list(panel.curves), unnamed)
        for key, label in zip(panel.curves, labels, strict=True):
            title = panel.name
            if panel.values:
                title += f" at {label}, less the mean"
            for name, curves in zip(names, [panel.curves, others], strict=False):
                if key in curves:
                    named = f"{title}: {name}" if fits[1:] else title
                    images.append(Image(named, curves[key], unit, panel.scale))
    n_columns = None
    if fits[1:]:
        n_columns = 2 if len(images) <= 8 else 4
    return draw_images(images, channels, channels.label, axes, show, n_columns)


def _fit_names(fits: Sequence[Collection], labels: Any) -> list[str]:
    if labels is None:
        kinds = [
            "deconvolved" if first_design(fit).deconvolve else "not deconvolved"
            for fit in fits
        ]
        return kinds if len(set(kinds)) == len(fits) else ["fit", "compared"]
    if np.shape(labels) != (len(fits),):
        raise ValueError(
            f"labels must name each of the {len(fits)} fits, got {labels!r}."
        )
    return [str(item) for item in labels]


def _check_compared(
    panels: Sequence[Panel], compared: Sequence[dict[str, Any]], channels: Selection
) -> None:
    groups = [group for curves in compared for group in curves.values()]
    if not groups:
        raise ValueError(
            f"compare has none of {listing(panel.name for panel in panels)}, so there "
            "is nothing to overlay. Fit it with the same events and terms."
        )
    known = groups[0][0].ch_names
    if lacking := [name for name in channels.names if name not in known]:
        raise ValueError(
            f"compare lacks the channel(s) {listing(lacking, 5)}; it has "
            f"{listing(known, 5)}. Choose one that both fits have, with "
            + option("picks")
            + "."
        )


def _name_curves(ax: Any, lines: Sequence[Line2D], panel: Panel) -> None:
    """Give a spline's panel a legend, in which its predictors are named once."""
    ax.legend(
        lines,
        [text(label, 24) for label in curve_labels(list(panel.curves), panel.values)],
        title=text(", ".join(panel.values), 24),
        loc="upper left",  # a tall one must not reach the title
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize="small",
        title_fontsize="small",
        handlelength=1,
        borderaxespad=0,
        ncols=-(-len(lines) // 12),
    )


def _name_fits(grid: Sequence[Any], names: list[str], own_figure: bool) -> None:
    handles = [
        Line2D([], [], color=color, linestyle=dashes)
        for color, dashes in zip(COLORS, _DASHES, strict=False)
    ]
    if own_figure:
        place = {"loc": "outside lower center", "ncols": 2}
        grid[0].figure.legend(handles, names, frameon=False, **place)
        return
    ax = next((ax for ax in grid if ax.get_legend() is None), grid[0])
    if (curves := ax.get_legend()) is not None:
        ax.add_artist(curves).set_clip_on(False)
    ax.legend(handles, names, frameon=False, fontsize="small")


def _field(
    panel: Panel, sensors: Sensors, baseline: Baseline
) -> tuple[str, np.ndarray]:
    """Return the name of a row, and its values as (sensors, times)."""
    curves = [sensors.read(group, baseline) for group in panel.curves.values()]
    name = text(panel.name, 20)
    if len(curves) == 1:
        return name, sensors.merged(curves[0])
    pairs = [(high, low) for high in range(len(curves)) for low in range(high)]
    high, low = max(pairs, key=lambda p: np.nansum((curves[p[0]] - curves[p[1]]) ** 2))
    values = curve_labels(list(panel.curves), panel.values)
    ends = [f"({v})" if "," in v or v[0] == "−" else v for v in values]
    gap = " " if len(ends[high] + ends[low]) < 14 else " \n"
    name += f" \n{text(ends[high], 20)} minus{gap}{text(ends[low], 20)}"
    return name, sensors.merged(curves[high] - curves[low])
