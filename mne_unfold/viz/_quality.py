"""The plot of a study's data quality."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..recording import unit_of
from ..results import (
    Collection,
    FitCollection,
    TFRCollection,
    members_of,
    noise_type,
    standing_out,
)
from ._style import COLORS, GREY, finish, make_axes, name_ticks, open_frame

_MOST_ROWS = 40  # that get their full height


def plot_quality(
    group: FitCollection | TFRCollection, *, axes: Any = None, show: bool = True
) -> Figure:
    """Plot how much data each participant has, and how noisy they are.

    Parameters
    ----------
    group : FitCollection | TFRCollection
        The fits of a study.
    axes : list of matplotlib.axes.Axes | None
        Four axes to draw in.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        A panel for each column of :attr:`mne_unfold.FitCollection.quality`, with the
        median as a dashed line. Orange are: under half the median length, under half
        usable, under 5 trials in a cell where most have twice as many, and over three
        times the median noise.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(10, effect=-3e-6, rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> group = uf.fit_group(recordings, model, drift="auto")
    >>> figure = uf.viz.plot_quality(group)
    """
    if not isinstance(group, Collection):
        raise TypeError(
            "plot_quality takes a FitCollection or a TFRCollection, as fit_group "
            f"returns; got {type(group).__name__}. One fit has design.summary()."
        )
    quality, members = group.quality, members_of(group)
    marked = standing_out(quality, group.trial_counts())
    scale, unit = unit_of(noise_type(members))
    noise = f"Noise ({unit})"
    if next(iter(members.values())).spectrum is not None:
        scale, noise = 1 / quality["noise"].median(), "Noise (median = 1)"
    panels = {
        "seconds": (1 / 60, "Recorded (min)"),
        "usable": (100, "Usable (%)"),
        "fewest_trials": (1, "Fewest trials in a cell"),
        "noise": (scale, noise),
    }
    height = 0.7 + 0.19 * min(len(quality), _MOST_ROWS)
    figure, four = make_axes(axes, 4, 4, size=(2.1, height), sharey=True)
    for ax, (name, (factor, label)) in zip(four, panels.items(), strict=True):
        values = factor * quality[name]
        colors = np.where(marked[name], COLORS[1], COLORS[0])
        ax.barh(range(len(values)), values, color=colors)
        if values.notna().any():
            ax.axvline(values.median(), color=GREY, linestyle="--", linewidth=1)
        else:
            ax.text(
                0.5, 0.5, "unknown", color=GREY, ha="center", transform=ax.transAxes
            )
        open_frame(ax, xlabel=label)
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=name == "fewest_trials"))
        ax.ticklabel_format(axis="x", scilimits=(-3, 4))
        ax.set(xlim=(0, 100 if name == "usable" else None))
        ax.set(ylim=(len(values) - 0.5, -0.5))
    name_ticks(four[0].yaxis, list(quality.index))
    return finish(figure, show)
