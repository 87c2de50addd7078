"""Plots of the response as a function of its predictors."""

from collections.abc import Mapping
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.markers import TICKLEFT
from matplotlib.ticker import MaxNLocator

from .._utils import unknown_name
from ..formula import circular_periods, factor_levels
from ..results import Collection, TFRCollection, first_design
from ._bands import NO_SLOPE, bands_note, model_bands, without_alias
from ._curves import MAX_LEGEND, curve_labels, curve_styles, shades
from ._data import (
    AnyFits,
    Baseline,
    Fits,
    as_collection,
    check_participants,
    draw_mean,
    effects_of,
    response_unit,
    select_channels,
)
from ._grids import grid_waves, near_events, observed, plotted_range
from ._images import Image, draw_images, for_images, in_spectral_unit
from ._panels import effect_rows
from ._style import COLORS, ORDERED, diverging, finish, make_axes, text, time_axes

_CLOCKS = (12, 24)  # periods that are drawn as a dial
_MOST_IMAGES = 48
_MOST_MARKS = 2000  # of events
_SIDE = 60  # points along each covariate of a surface
Time = float | tuple[float, float]


def plot_effects(
    fit: AnyFits,
    event: str,
    values: Mapping[str, Any] | str | None = None,
    picks: Any = None,
    *,
    baseline: Baseline = None,
    ci: float | None = 0.95,
    show_participants: bool = False,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the predicted response as a family of curves.

    Time-frequency responses are images, one per condition, on one colour scale.

    Parameters
    ----------
    fit : RegressionFit | MixedFit | TFRFit | FitCollection | TFRCollection
        A fit; or participants or replicates, for their mean.
    event : str
        Its name in the model.
    values : dict | str | None
        The grid, or the name of one predictor, as in
        :meth:`mne_unfold.RegressionFit.effects`.
    picks, baseline, ci, show_participants, show
        As in :func:`plot_coefficients`.
    axes : matplotlib.axes.Axes | list of Axes | None
        Where to draw. Images need one each.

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
    >>> figure = uf.viz.plot_effects(fit, "stimulus", "stim_type", "PO4")
    """
    collection, event = as_collection(fit, takes_tfr=True), without_alias(fit, event)
    if isinstance(collection, TFRCollection):
        collection = for_images(collection, baseline, ci, show_participants)
        return _plot_images(collection, event, values, picks, axes, show)
    check_participants(collection, show_participants)
    part = first_design(collection).event_part(event)
    effects = effects_of(collection, event, values)
    channels = select_channels(list(effects.values()), picks)
    bands = model_bands(fit, channels, ci, baseline)
    figure, (ax,) = make_axes(axes, 1, size=(6.6, 3.4))
    varied = [values] if isinstance(values, str) else list(values or ())
    numbers, lines = None, []
    if len(varied) == 1 and varied[0] not in factor_levels(part):
        numbers = [float(key.rpartition("=")[2]) for key in effects]
    for evokeds, label, style in zip(
        effects.values(),
        curve_labels(list(effects)),
        curve_styles(len(effects), numbers),
        strict=True,
    ):
        waves, times = channels.waves(evokeds, baseline), evokeds[0].times
        style["label"] = text(label, 40)
        lines.append(draw_mean(ax, times, waves, ci, show_participants, **style))
    if numbers and len(numbers) > MAX_LEGEND:
        figure.colorbar(shades(numbers), ax=ax, label=text(varied[0]))
    elif varied:
        outside = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
        ax.legend(
            lines,
            [line.get_label() for line in lines],
            frameon=False,
            fontsize="small",
            ncols=-(-len(lines) // 16),
            **(outside if axes is None else {}),
        )
    time_axes(ax, times, response_unit(part, channels.unit))
    title = text(f"{event} ({channels.label}){bands_note(fit, bands, ci)}", 50)
    if bands is not None:
        rows = effect_rows(collection, event, values)
        for key, line in zip(effects, lines, strict=True):
            bands.draw(ax, line, rows[key])
        if bands.lack_a_slope(rows.values()):
            title += NO_SLOPE
    ax.set_title(title)
    return finish(figure, show)


def plot_effect_image(
    fit: Fits,
    event: str,
    covariate: str,
    picks: Any = None,
    *,
    relative: bool = False,
    baseline: Baseline = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the predicted response over time and the range of one covariate.

    Marks at the right edge are the events. The sparse ends of their range do not set
    the colour scale, and the arcs of a circle that have none stay blank.

    Parameters
    ----------
    fit : RegressionFit | MixedFit | FitCollection
        A fit, or several to average.
    event : str
        Its name in the model.
    covariate : str
        A numeric predictor.
    picks, baseline, show
        As in :func:`plot_coefficients`.
    relative : bool
        Whether to subtract the mean over the range, to show the change alone.
    axes : matplotlib.axes.Axes | None
        Where to draw.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type + spl(luminance, 4)", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    >>> figure = uf.viz.plot_effect_image(fit, "stimulus", "luminance", "Oz")
    """
    collection = as_collection(fit)
    grid = np.linspace(*plotted_range(collection, event, covariate), 80)
    waves, times, channels = grid_waves(
        collection, event, {covariate: grid}, picks, baseline
    )
    seen = np.concatenate(observed(collection, event, [covariate]))
    ends = np.abs(grid[:, None] - np.percentile(seen, [2.5, 97.5])).argmin(axis=0)
    dense = slice(ends[0], ends[1] + 1)
    waves = waves - relative * np.nanmean(waves, axis=0)
    figure, (ax,) = make_axes(axes, 1, size=(5.8, 3.4))
    colors = diverging(waves[dense])
    image = ax.pcolormesh(times, grid, waves, rasterized=True, **colors)
    seen = seen[:: len(seen) // _MOST_MARKS + 1]
    rug = {
        "marker": TICKLEFT,
        "markersize": 5,
        "alpha": 0.4,
        "scalex": False,
        "scaley": False,
    }
    ax.plot(
        np.ones(len(seen)), seen, "k", ls="", transform=ax.get_yaxis_transform(), **rug
    )
    ax.set(
        xlabel="Time (s)",
        ylabel=text(covariate),
        title=text(f"{event} ({channels.label})", 50),
    )
    label = f"{channels.unit}, less the mean" if relative else channels.unit
    arrows = _arrows(waves, colors["vmin"], colors["vmax"])
    figure.colorbar(image, ax=ax, label=label, extend=arrows)
    return finish(figure, show)


def plot_circular_effect(
    fit: Fits,
    event: str,
    covariate: str,
    time: Time,
    picks: Any = None,
    *,
    baseline: Baseline = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the response at one time around the circle of a ``circspl`` covariate.

    Zero is at the right and angles grow anticlockwise, whatever the bounds. A period
    of 12 or 24 is a clock, with zero on top. The arcs that have no events stay blank.

    Parameters
    ----------
    fit, event, picks, baseline, show
        As in :func:`plot_effect_image`.
    covariate : str
        The circular predictor.
    time : float | (float, float)
        A time in seconds, or an interval to average.
    axes : matplotlib.projections.polar.PolarAxes | None
        Where to draw. They keep their own zero and direction.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> table = uf.event_table(raw).assign(angle=range(0, 6200, 31))
    >>> model = {"stimulus": "1 + circspl(angle, 5, 0, 360)", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, events=table, drift="auto")
    >>> figure = uf.viz.plot_circular_effect(fit, "stimulus", "angle", 0.1)
    """
    collection = as_collection(fit)
    periods = circular_periods(first_design(collection).event_part(event))
    if covariate not in list(periods):
        raise ValueError(unknown_name("circspl predictor", covariate, periods))
    low, high = periods[covariate]
    turns = np.linspace(0, 1, 121)
    grid = low + (turns * (high - low) - low) % (high - low)
    waves, times, channels = grid_waves(
        collection, event, {covariate: grid[:-1]}, picks, baseline
    )
    values, when = _at_time(waves, times, time)
    figure, (ax,) = make_axes(
        axes, 1, size=(4.4, 4.2), subplot_kw={"projection": "polar"}
    )
    if ax.name != "polar":
        raise ValueError(
            "This plot needs polar axes: subplot_kw={'projection': 'polar'}."
        )
    if axes is None and high - low in _CLOCKS:
        ax.set(theta_offset=np.pi / 2, theta_direction=-1)
    ax.plot(2 * np.pi * turns, np.r_[values, values[0]], color=COLORS[0], linewidth=2)
    ax.set_xticks(*_dial(low, high))
    # Numbers along a steep spoke stay clear of each other.
    steep = abs(np.sin(ax.get_theta_offset())) > 0.5
    ax.set_rlabel_position(15 if steep else 75)
    lowest, highest = np.nanmin(values), np.nanmax(values)
    spread = highest - lowest or 1
    ax.set_ylim(lowest - spread / 2, highest + spread / 10)
    ax.yaxis.set_major_locator(MaxNLocator(4, prune="both"))
    ax.yaxis.set_major_formatter(f"{{x:g}} {channels.unit}")
    ax.tick_params(axis="y", labelsize="small")
    ax.set(
        xlabel=text(covariate), title=text(f"{event} at {when} ({channels.label})", 44)
    )
    return finish(figure, show)


def plot_effect_surface(
    fit: Fits,
    event: str,
    x: str,
    y: str,
    time: Time,
    picks: Any = None,
    *,
    baseline: Baseline = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the response at one time over two covariates, such as those of a ``2dspl``.

    Dots mark the events. Where there are none, the surface would rest on nothing, and
    stays blank. The colours span its values at all but the most extreme 2% of events.

    Parameters
    ----------
    fit, event, picks, baseline, axes, show
        As in :func:`plot_effect_image`.
    x, y : str
        The two numeric predictors.
    time : float | (float, float)
        A time in seconds, or an interval to average.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + luminance * onset", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    >>> figure = uf.viz.plot_effect_surface(fit, "stimulus", "luminance", "onset", 0.1)
    """
    collection = as_collection(fit)
    if x == y:
        raise ValueError(
            f"x and y are both {x!r}. For one covariate, use plot_effect_image."
        )
    sides = [np.linspace(*plotted_range(collection, event, n), _SIDE) for n in (x, y)]
    grid = dict(zip((x, y), sides, strict=True))
    waves, times, channels = grid_waves(collection, event, grid, picks, baseline)
    values, when = _at_time(waves, times, time)
    events = observed(collection, event, [x, y])
    points = np.stack(np.meshgrid(*grid.values(), indexing="ij"), -1).reshape(-1, 2)
    values[~near_events(events, points)] = np.nan
    if np.isnan(values).all():
        raise ValueError(
            f"There is no region of {x} and {y} in which every fit has events. Check "
            "their units, or plot the fits one by one."
        )
    values, seen = values.reshape(_SIDE, _SIDE), np.concatenate(events)
    cells = [np.searchsorted(grid[n][:-1], seen[:, at]) for at, n in enumerate(grid)]
    typical = values[tuple(cells)]
    limits = np.nanpercentile(
        typical if np.isfinite(typical).any() else values, [1, 99]
    )
    steps = MaxNLocator(16).tick_values(*limits)
    figure, (ax,) = make_axes(axes, 1, size=(5, 3.9))
    arrows = _arrows(values, steps[0], steps[-1])
    surface = ax.contourf(*grid.values(), values.T, steps, cmap=ORDERED, extend=arrows)
    seen = seen[:: len(seen) // _MOST_MARKS + 1]
    ax.plot(
        *seen.T,
        ".",
        color="white",
        markersize=1.5,
        alpha=0.6,
        scalex=False,
        scaley=False,
    )
    ax.set(
        xlabel=text(x),
        ylabel=text(y),
        title=text(f"{event} at {when} ({channels.label})", 44),
    )
    figure.colorbar(surface, ax=ax, label=channels.unit, ticks=MaxNLocator(6))
    return finish(figure, show)


def _plot_images(
    collection: Collection, event: str, values: Any, picks: Any, axes: Any, show: bool
) -> Figure:
    """Draw each effect of a time-frequency fit."""
    part = first_design(collection).event_part(event)
    effects = effects_of(collection, event, values)
    if len(effects) > _MOST_IMAGES and axes is None:
        raise ValueError(
            f"These values make {len(effects)} images, and a figure has room for "
            f"{_MOST_IMAGES}. Ask for fewer, or pass axes for all."
        )
    picked = select_channels(list(effects.values()), picks)
    channels = in_spectral_unit(picked, collection)
    unit = response_unit(part, channels.unit)
    images = [
        Image(label, responses, unit, scale="")
        for label, responses in zip(
            curve_labels(list(effects)), effects.values(), strict=True
        )
    ]
    n_columns = None
    if isinstance(values, Mapping) and len(values) > 1:
        # A column for each value of the last predictor.
        count = np.size(list(values.values())[-1])
        n_columns = count if 1 < count <= 6 else None
    # Without values, the one image has the event's name already.
    heading = f"{event} ({channels.label})" if values else channels.label
    return draw_images(images, channels, heading, axes, show, n_columns)


def _arrows(values: np.ndarray, low: float, high: float) -> str:
    """Return the ends of a colour bar beyond which there are values."""
    below, above = np.nanmin(values) < low, np.nanmax(values) > high
    return ["neither", "min", "max", "both"][int(below) + 2 * int(above)]


def _dial(low: float, high: float) -> tuple[np.ndarray, list[str]]:
    """Return ticks around a circle from zero on, named by values within the bounds."""
    period = high - low
    count = int(period) if period in range(5, 13) else 8
    turns = np.arange(count) / count
    values = low + (turns * period - low + 1e-9 * period) % period - 1e-9 * period
    if low < 0:  # 180 rather than -180
        values[np.isclose(values, low)] = high
    if np.isclose(period, [np.pi, 2 * np.pi], 2e-3).any():
        names = [_multiple_of_pi(value) for value in values]
    else:
        names = [f"{value + 0:.4g}" for value in (values / period).round(8) * period]
    return 2 * np.pi * turns, [name.replace("-", "−") for name in names]


def _multiple_of_pi(angle: float) -> str:
    """Return a name such as "3π/4"."""
    part = Fraction(angle / np.pi).limit_denominator(8)
    if not part:
        return "0"
    name = {1: "π", -1: "-π"}.get(part.numerator, f"{part.numerator}π")
    return f"{name}/{part.denominator}" if part.denominator > 1 else name


def _at_time(
    waves: np.ndarray, times: np.ndarray, time: Time
) -> tuple[np.ndarray, str]:
    given = np.array(time, dtype=object).ravel()
    if len(given) not in (1, 2) or not all(isinstance(t, Real) for t in given):
        raise ValueError(
            "time must be a time in seconds, such as 0.3, or an interval to average, "
            f"such as (0.3, 0.5); got {time!r}."
        )
    ends = np.resize(given.astype(float), 2)
    if ends[0] > ends[1]:
        raise ValueError(f"time={time} runs backwards. Swap its ends.")
    if not times[0] - 1e-9 <= ends[0] <= ends[1] <= times[-1] + 1e-9:
        raise ValueError(
            f"time={time} is not inside the window, {times[0]:g} to {times[-1]:g} s. "
            "Give it in seconds."
        )
    first, last = np.abs(times[:, None] - ends).argmin(axis=0)
    when = " to ".join(dict.fromkeys(f"{end:g}" for end in ends))
    return waves[:, first : last + 1].mean(axis=1), f"{when} s"
