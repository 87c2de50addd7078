"""Plots of a design, to look at before fitting."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._utils import spanset, unknown_name
from ..design import Design, DesignSpec, EventPart
from ..events import label
from ..formula import SplineFactor, as_columns, factor_levels
from ..results import RegressionFit, TFRFit
from ._data import design_of
from ._legends import add_legend
from ._style import (
    COLORS,
    GREY,
    diverging,
    finish,
    make_axes,
    name_ticks,
    open_frame,
    robust_scale,
    text,
)

_SLANTED = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}


def plot_design_matrix(
    design: Design | RegressionFit | TFRFit,
    event: str | None = None,
    *,
    sort_by: str | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the predictors of each event, one panel per event type.

    Parameters
    ----------
    design : Design | RegressionFit | TFRFit
        The design.
    event : str | None
        One event type. By default, all.
    sort_by : str | None
        A covariate to sort the events by. By default, time.
    axes : matplotlib.axes.Axes | list of Axes | None
        One per panel.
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
    >>> model = {"stimulus": "1 + stim_type + spl(luminance, 4)", "button": "1"}
    >>> design = uf.make_design(raw, model)
    >>> figure = uf.viz.plot_design_matrix(design)
    """
    parts = _parts(design_of(design), event)
    if sort_by is not None and sort_by not in [c for p in parts for c in p.covariates]:
        raise ValueError(
            unknown_name("predictor", sort_by, [c for p in parts for c in p.covariates])
        )
    widths = [2 + 0.25 * min(len(part.names), 24) for part in parts]
    ratios = {"width_ratios": widths} if len(parts) <= 4 else {}
    figure, panels = make_axes(
        axes, len(parts), 4, (float(np.mean(widths)), 4), **ratios
    )
    scaled = [np.apply_along_axis(_scaled, 0, part.values) for part in parts]
    for ax, part, values in zip(panels, parts, scaled, strict=True):
        order = "time"
        if sort_by in part.covariates:
            values = values[part.covariates[sort_by].argsort(kind="stable")]
            order = str(sort_by)
        image = ax.imshow(
            values, aspect="auto", interpolation="nearest", **diverging(np.ones(1))
        )
        name_ticks(ax.xaxis, part.names, **_SLANTED)
        ax.set(title=text(part.name, 24), ylabel=text(f"Event, by {order}"))
    bar = _bar("Value / largest in its column", *scaled)
    figure.colorbar(image, ax=panels, shrink=0.8, **bar)
    return finish(figure, show)


def plot_expanded_matrix(
    design: Design | RegressionFit | TFRFit,
    start: float | None = None,
    duration: float = 5.0,
    *,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot an excerpt of the time-expanded matrix, with unusable samples in grey.

    Parameters
    ----------
    design : Design | RegressionFit | TFRFit
        The design.
    start : float | None
        Where the excerpt begins, in seconds. By default, at the first window.
    duration : float
        Its length in seconds.
    axes : matplotlib.axes.Axes | None
        Where to draw.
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
    >>> model = {"stimulus": "1 + stim_type + spl(luminance, 4)", "button": "1"}
    >>> design = uf.make_design(raw, model)
    >>> figure = uf.viz.plot_expanded_matrix(design)
    """
    spec = design_of(design)
    for name, value in ("start", 0 if start is None else start), ("duration", duration):
        if not isinstance(value, Real) or not np.isfinite(float(value)):
            raise ValueError(f"{name} must be a number of seconds, got {value!r}.")
    expansion, timeline, sfreq = spec.continuous(), spec.timeline, spec.sfreq
    if start is None:
        first = int(timeline.to_recording(expansion.modelled[0, 0]))
    else:
        first = round(start * sfreq)
    if not 0 <= first < timeline.edges[-1] or not duration * sfreq >= 1:
        raise ValueError(
            f"start={start} and duration={duration} select nothing of the recording, "
            f"which runs from 0 to {timeline.edges[-1] / sfreq:g} s."
        )
    samples = np.arange(first, min(first + round(duration * sfreq), timeline.edges[-1]))
    positions = timeline.to_axis(samples)
    usable = spanset.contains(expansion.usable, positions)
    matrix = expansion.explicit(positions).tocoo()
    rows, unknowns = matrix.coords
    columns = expansion.column_of_unknown()
    n_keys = len(spec.keys)
    values = pd.Series(matrix.data).groupby(columns[unknowns]).transform(_scaled)
    # Each coefficient takes a band of equal width, whatever its number of lags.
    widths = np.bincount(columns)[columns]
    within = np.arange(len(columns)) - np.searchsorted(columns, columns)
    places = columns + (within + 0.5) / widths - 0.5
    figure, (ax,) = make_axes(axes, 1, size=(min(5 + 0.25 * n_keys, 11), 4.5))
    shown = usable[rows]
    dots = ax.scatter(
        places[unknowns[shown]],
        samples[rows[shown]] / sfreq,
        c=values[shown],
        s=3,
        marker="s",
        linewidths=0,
        rasterized=True,
        **diverging(np.ones(1)),
    )
    for span in spanset.from_mask(~usable, first):
        ax.axhspan(*span / sfreq, color="0.85", linewidth=0)
    ax.set_xticks(np.arange(n_keys + 1) - 0.5, minor=True)
    ax.grid(which="minor", axis="x", color="0.85")
    name_ticks(ax.xaxis, spec.keys, **_SLANTED)
    ax.set(
        xlim=(-0.5, n_keys - 0.5),
        ylim=((samples[-1] + 1) / sfreq, first / sfreq),
        xlabel="Coefficient, and within it lag",
        ylabel="Time in the recording (s)",
    )
    figure.colorbar(dots, ax=ax, **_bar("Value / largest of its coefficient", values))
    return finish(figure, show)


def plot_covariates(
    design: Design | RegressionFit | TFRFit,
    event: str | None = None,
    *,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the distribution of each covariate in the model.

    Parameters
    ----------
    design, event, axes, show
        As in :func:`plot_design_matrix`.

    Returns
    -------
    figure : matplotlib.figure.Figure
        One panel per event type and covariate.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type + spl(luminance, 4)", "button": "1"}
    >>> design = uf.make_design(raw, model)
    >>> figure = uf.viz.plot_covariates(design)
    """
    items = [
        (p, name) for p in _parts(design_of(design), event) for name in p.covariates
    ]
    _require(items, "covariates")
    figure, panels = make_axes(axes, len(items))
    for ax, (part, name) in zip(panels, items, strict=True):
        column = part.covariates[name]
        if levels := factor_levels(part).get(name):
            ax.bar(
                range(len(levels)),
                [(column == level).sum() for level in levels],
                color=COLORS[0],
            )
            names = [label(level) for level in levels]
            name_ticks(
                ax.xaxis, names, **(_SLANTED if len("".join(names)) > 24 else {})
            )
        else:
            ax.hist(column, bins=_bins(column.to_numpy(float)), color=COLORS[0])
        open_frame(ax, title=text(part.name), xlabel=text(name), ylabel="Events")
    return finish(figure, show)


def _bins(values: np.ndarray) -> int | np.ndarray:
    """Give whole numbers bins of a whole width, so that none holds one more of them."""
    count = min(40, int(np.sqrt(len(values))) + 4)
    if (values % 1).any() or np.abs(values).max() > 1e12:
        return count
    width = np.ceil((np.ptp(values) + 1) / count)
    return np.arange(values.min() - 0.5, values.max() + width, width)


def plot_correlations(
    design: Design | RegressionFit | TFRFit,
    event: str | None = None,
    *,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the correlations between the predictors of each event type.

    Parameters
    ----------
    design, event, axes, show
        As in :func:`plot_design_matrix`.

    Returns
    -------
    figure : matplotlib.figure.Figure
        One panel per event type that has predictors.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type + spl(luminance, 4)", "button": "1"}
    >>> design = uf.make_design(raw, model)
    >>> figure = uf.viz.plot_correlations(design)
    """
    items = [
        (p, np.ptp(p.values, axis=0) > 0) for p in _parts(design_of(design), event)
    ]
    items = [(part, varying) for part, varying in items if varying.any()]
    _require(items, "predictors")
    figure, panels = make_axes(axes, len(items), 2, (5.6, 4.4))
    for ax, (part, varying) in zip(panels, items, strict=True):
        matrix = np.atleast_2d(np.corrcoef(part.values[:, varying].T))
        # With square cells the layout would push long names out of the figure.
        image = ax.imshow(matrix, aspect="auto", **diverging(np.ones(1)))
        for (row, column), value in np.ndenumerate(matrix) if len(matrix) <= 8 else ():
            color = "white" if abs(value) > 0.6 else "black"
            ax.text(
                column,
                row,
                f"{value:.2f}",
                ha="center",
                va="center",
                color=color,
                size="small",
            )
        names = np.array(part.names)[varying].tolist()
        name_ticks(ax.xaxis, names, **_SLANTED)
        name_ticks(ax.yaxis, names)
        ax.set_title(text(part.name))
    figure.colorbar(image, ax=panels, label="Correlation", shrink=0.8)
    return finish(figure, show)


def plot_spline_bases(
    design: Design | RegressionFit | TFRFit,
    event: str | None = None,
    *,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the functions of each spline, with its knots and the observed values.

    Parameters
    ----------
    design, event, axes, show
        As in :func:`plot_design_matrix`.

    Returns
    -------
    figure : matplotlib.figure.Figure
        One panel per spline and variable.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type + spl(luminance, 4)", "button": "1"}
    >>> design = uf.make_design(raw, model)
    >>> figure = uf.viz.plot_spline_bases(design)
    """
    items = [
        (part, factor, index)
        for part in _parts(design_of(design), event)
        for factor in part.coding.factors
        if isinstance(factor, SplineFactor)
        for index in range(len(factor.splines))
    ]
    _require(items, "splines")
    figure, panels = make_axes(axes, len(items), size=(4, 2.8))
    for ax, (part, factor, index) in zip(panels, items, strict=True):
        spline, knots = factor.splines[index], factor.splines[index].knots
        name, observed = factor.variables(as_columns(part.covariates))[index]
        if spline.cyclic:
            observed = knots[0] + (observed - knots[0]) % (knots[-1] - knots[0])
        grid = np.linspace(knots[0], knots[-1], 400)
        ax.set_prop_cycle(color=COLORS)
        ax.plot(grid, spline(grid))
        for knot in knots:
            ax.axvline(knot, color="0.8", linewidth=0.8, zorder=0)
        rug = np.full(len(observed), 0.02)
        ax.plot(
            observed,
            rug,
            "|",
            color=GREY,
            alpha=0.4,
            transform=ax.get_xaxis_transform(),
        )
        ax.margins(y=0.1)
        open_frame(
            ax,
            title=text(part.term_key(factor.name)),
            xlabel=text(name),
            ylabel="Weight",
        )
    return finish(figure, show)


def plot_event_lags(
    design: Design | RegressionFit | TFRFit,
    event: str | None = None,
    *,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot when other events occur around each event, as far as windows can overlap.

    Deconvolution lives on the spread of these lags: one narrow peak means that two
    responses can hardly be told apart.

    Parameters
    ----------
    design, event, axes, show
        As in :func:`plot_design_matrix`.

    Returns
    -------
    figure : matplotlib.figure.Figure
        One panel per event type, with its own window shaded.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type + spl(luminance, 4)", "button": "1"}
    >>> design = uf.make_design(raw, model)
    >>> figure = uf.viz.plot_event_lags(design)
    """
    spec = design_of(design)
    if spec.from_epochs:
        raise ValueError(
            "This design is of epochs, whose neighbours are unknown. Use make_design."
        )
    parts, others = _parts(spec, event), spec.event_parts
    figure, panels = make_axes(axes, len(parts), size=(3.8, 2.8))
    for ax, part in zip(panels, parts, strict=True):
        low = part.window.lags[0] - max(other.window.lags[-1] for other in others)
        high = part.window.lags[-1] - min(other.window.lags[0] for other in others)
        width = (high - low) // 50 + 1
        edges = np.arange(low, high + width + 1, width)
        for index, other in enumerate(others):
            before = [
                np.searchsorted(other.onsets, part.onsets + edge).sum()
                for edge in edges
            ]
            counts = np.diff(before)
            if other is part:  # an event is not its own neighbour
                counts -= len(part.onsets) * np.diff(edges > 0)
            ax.stairs(
                counts / len(part.onsets) / width * spec.sfreq,
                (edges - 0.5) / spec.sfreq,
                color=COLORS[index % len(COLORS)],
                linestyle="-" if index < len(COLORS) else ":",
                linewidth=1.4,
            )
        ax.axvspan(*spec.times(part)[[0, -1]], color="0.93", zorder=0)
        open_frame(
            ax,
            title=text(f"Around {part.name}"),
            xlabel="Lag (s)",
            ylabel="Events per second",
        )
    names = [other.name for other in others]
    add_legend(panels[-1], panels[-1].patches[: len(others)], names, axes is None)
    return finish(figure, show)


def _scaled(values: np.ndarray) -> np.ndarray:
    """Divide by the largest size, but not by an outlier's, which pales the rest."""
    nonzero = np.asarray(values[values != 0])
    return values / robust_scale(nonzero)[0] if len(nonzero) else values


def _bar(name: str, *scaled: np.ndarray) -> dict[str, Any]:
    """Return the options of a colour bar, which tells if outliers lie beyond it."""
    if any((np.abs(values) > 1).any() for values in scaled):
        return {"label": f"{name},\napart from outliers", "extend": "both"}
    return {"label": name}


def _parts(spec: DesignSpec, event: str | None) -> list[EventPart]:
    parts = spec.event_parts if event is None else [spec.event_part(event)]
    _require(parts, "events")
    return parts


def _require(items: list[Any], what: str) -> None:
    if not items:
        raise ValueError(f"There are no {what} to plot in this part of the model.")
