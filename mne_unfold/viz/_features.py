"""The plot of a signal's responses, by time and feature."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._utils import listing
from ..design import SignalPart
from ..results import first_design
from ._data import Baseline, Fits, as_collection, select_channels
from ._style import (
    DIVERGING,
    finish,
    make_axes,
    name_ticks,
    robust_scale,
    text,
    time_extent,
)


def plot_features(
    fit: Fits,
    signal: str | None = None,
    *,
    picks: Any = None,
    baseline: Baseline = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the responses to a signal's features as an image, by time and feature.

    Parameters
    ----------
    fit : RegressionFit | FitCollection
        The fit. Of a collection, the mean is shown.
    signal : str | None
        The name of a :class:`mne_unfold.Signal` with several features. It may be left
        out if the model has only one.
    picks, baseline, show
        As in :func:`plot_coefficients`.
    axes : matplotlib.axes.Axes | None
        Where to draw.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The first feature is at the bottom, as in a spectrogram.

    Examples
    --------
    >>> import numpy as np
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> sound = np.random.default_rng(0).normal(size=(2, raw.n_times))
    >>> model = {"sound": uf.Signal(sound, names=["low", "high"], tmin=0, tmax=0.3)}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    >>> figure = uf.viz.plot_features(fit, "sound", picks="Cz")
    """
    collection = as_collection(fit)
    design = first_design(collection)
    parts = [p for p in design.parts if isinstance(p, SignalPart) and len(p.keys) > 1]
    if not parts:
        raise ValueError(
            "The model has no Signal with several features. Use plot_coefficients."
        )
    chosen = parts if signal is None else [p for p in parts if p is design.part(signal)]
    if len(chosen) != 1:
        raise ValueError(
            f"signal is {signal!r}. Name one of those with several features: "
            f"{listing(part.name for part in parts)}."
        )
    (part,) = chosen
    groups = [collection[key] for key in part.keys]
    channels = select_channels(groups, picks)
    rows = [channels.waves(group, baseline).mean(axis=0) for group in groups]
    figure, (ax,) = make_axes(axes, 1, size=(5.6, 3.4))
    extent = (*time_extent(design.times(part)), -0.5, len(rows) - 0.5)
    limit, arrows = robust_scale(np.array(rows))
    colors = {"cmap": DIVERGING, "vmin": -limit, "vmax": limit}
    image = ax.imshow(rows, origin="lower", aspect="auto", extent=extent, **colors)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(xlim=extent[:2], xlabel="Time (s)", ylabel="Feature")
    ax.set_title(text(f"{part.name} ({channels.label})", 60))
    name_ticks(ax.yaxis, part.names)
    label = f"{channels.unit} per unit of the feature"
    figure.colorbar(image, ax=ax, label=label, extend=arrows)
    return finish(figure, show)
