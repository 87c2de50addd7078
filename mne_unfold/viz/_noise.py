"""The plot of what overlap costs."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ..design import Design, noise_gains
from ..engine import NOISY
from ..results import RegressionFit, TFRFit
from ._data import design_of
from ._style import COLORS, GREY, finish, make_axes, name_ticks, open_frame

_START = 0.8  # of the axis, so that a gain of 1 has a bar


def plot_noise_gain(
    design: Design | RegressionFit | TFRFit, *, axes: Any = None, show: bool = True
) -> Figure:
    """Plot how many times noisier each term is than it would be without overlap.

    Parameters
    ----------
    design : Design | RegressionFit | TFRFit
        The design.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        A bar per term, for its worst coefficient; see
        :meth:`mne_unfold.Design.noise_gain`. Past the dashed line, a fit warns.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type + spl(luminance, 4)", "button": "1"}
    >>> design = uf.make_design(raw, model)
    >>> figure = uf.viz.plot_noise_gain(design)
    """
    spec = design_of(design)
    gains = noise_gains(spec)
    worst = np.array([gains[keys].max() for keys in spec.terms.values()])
    end = 2 * worst[np.isfinite(worst)].max(initial=NOISY)
    figure, (ax,) = make_axes(axes, 1, size=(5.8, 0.8 + 0.32 * min(len(worst), 40)))
    bars = ax.barh(
        range(len(worst)),
        np.nan_to_num(worst, posinf=end).clip(_START) - _START,
        left=_START,
        color=[COLORS[int(gain > NOISY)] for gain in worst],
    )
    ax.bar_label(bars, [f"{g:.1f}" if np.isfinite(g) else "" for g in worst], padding=3)
    for row in np.flatnonzero(~np.isfinite(worst)):
        word, color = (
            ("not estimable", "white") if worst[row] > 0 else ("unknown", GREY)
        )
        ax.text(1, row, word, color=color, va="center")
    ax.axvline(NOISY, color=GREY, linestyle="--", linewidth=1, zorder=0)
    open_frame(ax, xscale="log", xlabel="Noise, relative to no overlap")
    ax.set(xlim=(_START, end), ylim=(len(worst) - 0.5, -0.5))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if end < 500 else (1,)))
    ax.xaxis.set_major_formatter("{x:g}×")
    ax.xaxis.set_minor_formatter("")
    name_ticks(ax.yaxis, list(spec.terms))
    return finish(figure, show)
