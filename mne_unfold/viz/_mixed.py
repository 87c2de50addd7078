"""Plots of mixed models: fixed effects, and random standard deviations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._utils import listing, unknown_name
from ..mixed import MixedFit, mixed_estimates_of
from ._bands import NO_SLOPE, bands_note, model_bands, without_alias
from ._data import Selection, coefficient_unit, draw_mean, select_channels
from ._style import COLORS, GREY, finish, make_axes, text, time_axes


def plot_fixed_effects(
    fit: MixedFit,
    picks: Any = None,
    *,
    keys: str | Sequence[str] | None = None,
    ci: float | None = 0.95,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot each fixed effect of a mixed model in its pointwise confidence band.

    Parameters
    ----------
    fit : MixedFit
        The fit.
    picks : str | int | None
        One channel. By default, that with the clearest response.
    keys : str | list of str | None
        Term or coefficient names. By default, all.
    ci : float | None
        The level of the band, from Satterthwaite's degrees of freedom. A title says
        so if the band lacks the participants' slope, and may be too narrow. There is
        none after :meth:`~mne_unfold.MixedFit.with_baseline`.
    axes : matplotlib.axes.Axes | list of Axes | None
        One per coefficient.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(8, ch_names=["Cz", "Pz"], rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> trials = uf.group_trials(recordings, model, "word", drift="auto")
    >>> mixed = uf.fit_mixed(trials, "rare + (rare | participant) + (1 | item)")
    >>> figure = uf.viz.plot_fixed_effects(mixed, "Pz")
    """
    channel = _one_channel(fit, picks)
    bands = model_bands(fit, channel, ci)
    matrix, chosen = mixed_estimates_of(fit).matrix, _select(fit, keys)
    figure, panels = make_axes(axes, len(chosen), 2 if len(chosen) == 4 else 3)
    for ax, key in zip(panels, chosen, strict=True):
        response, title = fit[key], text(key)
        waves = channel.waves([response], None)
        line = draw_mean(ax, response.times, waves, None, color=COLORS[0])
        if bands is not None:
            row = np.eye(len(fit))[list(fit).index(key)]
            bands.draw(ax, line, row)
            if bands.lack_a_slope([row]):
                title += NO_SLOPE
        time_axes(ax, response.times, coefficient_unit(matrix, key, channel.unit))
        ax.locator_params(axis="x", nbins=5)
        ax.set_title(title, size="medium")
    if axes is None:
        figure.suptitle(text(channel.label + bands_note(fit, bands, ci), 60))
    return finish(figure, show)


def plot_random_sd(
    fit: MixedFit, picks: Any = None, *, axes: Any = None, show: bool = True
) -> Figure:
    """Plot how much each random effect, and the residual, varies over time.

    Parameters
    ----------
    fit : MixedFit
        The fit.
    picks : str | int | None
        One channel. By default, that with the clearest response.
    axes : list of matplotlib.axes.Axes | None
        One per grouping factor, and one for the residual.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        Standard deviations. That of a slope is per unit of its predictor.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(8, ch_names=["Cz", "Pz"], rng=0)
    >>> trials = {key: uf.make_epochs(raw, "word") for key, raw in recordings.items()}
    >>> mixed = uf.fit_mixed(trials, "rare + (rare | participant) + (1 | item)")
    >>> figure = uf.viz.plot_random_sd(mixed, "Pz")
    """
    channel, deviations = _one_channel(fit, picks), fit.random_sd
    figure, panels = make_axes(axes, len(fit.n_levels) + 1, sharey=True)
    for ax, name in zip(panels, [*fit.n_levels, None], strict=True):
        keys = (
            [k for k in deviations if k.startswith(f"{name}/")]
            if name
            else ["residual"]
        )
        for index, key in enumerate(keys):
            ax.plot(
                deviations[key].times,
                channel.waves([deviations[key]], None)[0],
                color=COLORS[index % len(COLORS)] if name else GREY,
                linewidth=1.4,
                label=text(key.removeprefix(f"{name}/")),
            )
        time_axes(ax, deviations["residual"].times, f"SD ({channel.unit})")
        ax.set_title(text(name or "residual"), size="medium")
        if name:
            ax.legend(frameon=False, fontsize="small", loc="upper left")
        # Room above the curves for the legend.
        ax.margins(y=max(ax.margins()[1], 0.12 * min(len(keys), 5)))
        ax.locator_params(axis="x", nbins=5)
    for ax in panels:
        ax.set_ylim(bottom=0)
    if axes is None:
        figure.suptitle(text(channel.label, 60))
    return finish(figure, show)


def _one_channel(fit: Any, picks: Any) -> Selection:
    if not isinstance(fit, MixedFit):
        raise TypeError(
            f"This plot takes a MixedFit, got {type(fit).__name__}. Draw other fits "
            "with plot_coefficients."
        )
    mean = fit.effects(mixed_estimates_of(fit).matrix.name).values()
    channel = select_channels([list(mean)], picks)
    if len(channel.names) > 1:
        raise ValueError(
            f"picks has {listing(channel.names, 5)}, but each channel has its own "
            "model, and their spreads do not average. Pick one, or fit the mean of "
            "several, made with mne.channels.combine_channels."
        )
    return channel


def _select(fit: MixedFit, keys: str | Sequence[str] | None) -> list[str]:
    known = {key: [key] for key in fit} | fit.terms
    names: Any = list(fit) if keys is None else keys
    if isinstance(names, str) or not np.iterable(names):
        names = [names]
    names = without_alias(fit, names)
    for name in names or [""]:
        if name not in list(known):
            raise ValueError(unknown_name("coefficient or term", name, known))
    return list(dict.fromkeys(key for name in names for key in known[name]))
