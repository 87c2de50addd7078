"""Plots of cross-validated penalties and of cluster tests."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._utils import solver_option
from ..recording import channel_rows, pick_channels
from ..results import RegressionFit
from ..stats import ClusterResult
from ._checks import require_one_fit
from ._style import (
    COLORS,
    diverging,
    finish,
    make_axes,
    name_ticks,
    open_frame,
    text,
    time_extent,
)


def plot_penalty_curve(
    fit: RegressionFit, *, axes: Any = None, show: bool = True
) -> Figure:
    """Plot the held-out error against the penalty, and mark the chosen one.

    Parameters
    ----------
    fit : RegressionFit
        A fit with ``alpha="cv"``.
    axes : matplotlib.axes.Axes | list of Axes | None
        One, or for :class:`mne_unfold.Smooth` one per penalty.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The band is one standard error over folds. With a penalty per channel, each
        channel has a line.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> solver = uf.Ridge(center=True, shrink_intercepts=False)
    >>> fit = uf.fit_raw(raw, model, drift="auto", solver=solver)
    >>> figure = uf.viz.plot_penalty_curve(fit)
    """
    require_one_fit(fit)
    info = fit.solver_info
    if "cv_error" not in info:
        raise ValueError(
            f"This fit used {info['solver']}, which cross-validates no penalty. Fit "
            "with "
            + solver_option("Ridge(center=True, shrink_intercepts=False)")
            + " or "
            + solver_option("Smooth()")
            + "."
        )
    fields = [info[name] for name in ("alpha", "cv_error", "cv_standard_error")]
    if not isinstance(info["alpha"], dict):
        fields = [{info["method"].capitalize(): field} for field in fields]
    figure, panels = make_axes(axes, len(fields[0]), size=(4.2, 3))
    alphas = info["alphas"]
    for ax, name in zip(panels, fields[0], strict=True):
        chosen, errors, spread = (field[name] for field in fields)
        if np.ndim(errors) == 1:
            ax.fill_between(
                alphas,
                errors - spread,
                errors + spread,
                color=COLORS[0],
                alpha=0.2,
                linewidth=0,
            )
        curves = np.atleast_2d(errors)
        ax.plot(
            alphas,
            curves.T,
            color=COLORS[0],
            linewidth=1.5 if len(curves) == 1 else 0.5,
        )
        picked = [
            np.interp(a, alphas, c)
            for a, c in zip(np.atleast_1d(chosen), curves, strict=True)
        ]
        label = f"chosen: {chosen:.3g}" if np.ndim(chosen) == 0 else "chosen"
        ax.plot(np.atleast_1d(chosen), picked, "o", color=COLORS[1], label=label)
        ax.legend(frameon=False)
        ax.ticklabel_format(axis="y", useOffset=False)
        open_frame(
            ax,
            xscale="log",
            xlabel="Penalty (alpha)",
            ylabel="Held-out error / power",
            title=text(name),
        )
    return finish(figure, show)


def plot_cluster_test(
    result: ClusterResult,
    alpha: float = 0.05,
    *,
    picks: Any = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the t or F values by channel and time, with the significant points outlined.

    A time-frequency result is shown by frequency and time. Each point then has the
    most extreme value among the significant channels, or among all if none is.

    Parameters
    ----------
    result : ClusterResult
        From :func:`mne_unfold.cluster_test` or :func:`mne_unfold.group_test`.
    alpha : float
        The family-wise error rate.
    picks : str | array-like | slice | None
        The channels to show. By default, all that were tested.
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
    >>> recordings = uf.simulation.simulate_words(10, effect=-3e-6, rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> group = uf.fit_group(recordings, model, drift="auto")
    >>> result = uf.cluster_test(group["word/rare"], rng=0)
    >>> figure = uf.viz.plot_cluster_test(result)
    """
    check_result(result)
    stat, label = result.stat, statistic_name(result)
    names = stat.ch_names if picks is None else pick_channels(stat.info, picks)
    rows = channel_rows(stat.ch_names, names)
    values, mask = stat.data[rows], result.mask(alpha)[rows]
    by_frequency = values.ndim == 3
    if by_frequency:
        shown = np.where(mask == mask.any(axis=0), np.abs(values), -1).argmax(axis=0)
        values, mask = np.take_along_axis(values, shown[None], 0)[0], mask.any(axis=0)
        if len(names) > 1:
            label += f", most extreme of {len(names)} channels"
        else:
            label += text(f" at {names[0]}", 30)
        names = [f"{freq:.3g}" for freq in stat.freqs]
    height = 1.6 + 0.13 * min(len(names), 40)
    if by_frequency:
        height = max(height, 3)
    figure, (ax,) = make_axes(axes, 1, size=(6.4, height))
    colors = statistic_colors(result, values)
    image = outlined_image(ax, values, mask, stat.times, colors)
    if not by_frequency:
        ax.invert_yaxis()
    name_ticks(ax.yaxis, names)
    found = verdict(result, rows, alpha, "Outlined")
    ax.set(
        xlabel="Time (s)",
        ylabel="Frequency (Hz)" if by_frequency else "Channel",
        title="\n".join(filter(None, [heading(result), found])),
    )
    figure.colorbar(image, ax=ax, label=label)
    return finish(figure, show)


def check_result(result: Any) -> None:
    """Refuse anything but the result of a permutation test."""
    if not isinstance(result, ClusterResult):
        raise TypeError(
            f"Got {type(result).__name__}, but this plots the ClusterResult that "
            "cluster_test or group_test returns."
        )


def heading(result: ClusterResult) -> str:
    """Return what was tested, for a title."""
    about = result.description[:1].upper() + result.description[1:] or result.term
    # Or a large effect of the other sign would seem to have been tested in vain.
    side = {1: " (one-tailed, t > 0)", -1: " (one-tailed, t < 0)"}.get(result.tail, "")
    return text(about + side, 70) if about else ""


def verdict(result: ClusterResult, rows: Any, alpha: float, marked_as: str) -> str:
    """Say what was found in some channels. Nothing must not read as no effect."""
    shown, lowest = result.p[rows].min(), result.p.min()
    if result.smallest_p > alpha:
        return (
            f"Too few participants to reach p ≤ {alpha:g}\n"
            f"(no p can be below {result.smallest_p:.3g})"
        )
    count = len(result.null_distribution)
    if count and 1 / count > alpha:
        return f"Too few permutations to reach p ≤ {alpha:g} (only {count})"
    if shown <= alpha:
        return f"{marked_as}: p ≤ {alpha:g} (lowest p found: {shown:.2g})"
    if shown == lowest:
        return f"Nothing at p ≤ {alpha:g} (lowest p found: {lowest:.2g})"
    return (
        f"Nothing at p ≤ {alpha:g} here\n"
        f"(lowest p here: {shown:.2g}; in the whole test: {lowest:.2g})"
    )


def statistic_name(result: ClusterResult) -> str:
    """Return "t" or "F"."""
    return "F" if len(result.degrees_of_freedom) == 2 else "t"


def statistic_colors(result: ClusterResult, values: np.ndarray) -> dict[str, Any]:
    """Return the colour scale of some t values, or of F values, which have no sign."""
    is_f = statistic_name(result) == "F"
    return diverging(values) | ({"cmap": "Reds", "vmin": 0} if is_f else {})


def outlined_image(
    ax: Any,
    values: np.ndarray,
    mask: np.ndarray,
    times: np.ndarray,
    colors: dict[str, Any],
) -> Any:
    """Draw rows over time from the bottom up, and pale outside the mask."""
    n_rows, n_times = mask.shape
    extent = (*time_extent(times), -0.5, n_rows - 0.5)
    shared = {
        "aspect": "auto",
        "extent": extent,
        "origin": "lower",
        "interpolation": "nearest",
        **colors,
    }
    ax.imshow(values, alpha=0.45, **shared)
    image = ax.imshow(np.ma.masked_where(~mask, values), **shared)
    x, y = np.linspace(*extent[:2], n_times + 1), np.arange(n_rows + 1) - 0.5
    rows, columns = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
    ax.vlines(x[columns], y[rows], y[rows + 1], color="black", linewidth=0.8)
    rows, columns = np.nonzero(np.diff(mask, axis=0, prepend=False, append=False))
    ax.hlines(y[rows], x[columns], x[columns + 1], color="black", linewidth=0.8)
    return image
