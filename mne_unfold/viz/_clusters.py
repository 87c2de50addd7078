"""A test's clusters, each as waveforms beside a map of its channels."""

from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from .._utils import check_count, spanset
from ..recording import channel_rows, pick_channels, unit_of
from ..stats import ClusterResult
from ._data import Selection
from ._legends import add_legend
from ._maps import draw_map, sensors_of
from ._statistics import (
    check_result,
    heading,
    outlined_image,
    statistic_colors,
    statistic_name,
    verdict,
)
from ._style import (
    COLORS,
    finish,
    make_axes,
    name_ticks,
    open_frame,
    text,
    time_axes,
    time_extent,
)

_MOST_BARS = 10
_FEWEST_PLACES = 5  # a headband's four would be spread over the whole head
_MARK = {"marker": "o", "markerfacecolor": "white", "markeredgecolor": "black"}


class _Row(NamedTuple):
    """What one row of the figure shows."""

    title: str
    channels: list[str]
    times: np.ndarray  # those to average for the map, as a mask
    band: np.ndarray  # the frequencies to average, as a mask; one if there are none
    is_significant: bool


def plot_clusters(
    result: ClusterResult,
    alpha: float = 0.05,
    *,
    picks: Any = None,
    max_clusters: int = 4,
    ci: float | None = 0.95,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot what a test compared, in each cluster, beside the cluster's topography.

    A row has the mean over a cluster's channels, with its times shaded, and the mean t
    or F over those times, with its channels marked. Channels without positions get
    bars. A time-frequency result also gets an image, and its waveforms are means over
    the cluster's frequencies. If nothing is significant, the point with the lowest
    p is shown.

    A cluster's edges are not themselves tested: its p does not say when or where the
    effect begins or ends. The bands are pointwise, and channels that the test chose
    overstate the effect's size.

    Parameters
    ----------
    result : ClusterResult
        From :func:`mne_unfold.cluster_test`, :func:`mne_unfold.group_test` or
        :meth:`mne_unfold.MixedFit.cluster_test`.
    alpha : float
        The family-wise error rate.
    picks : str | array-like | slice | None
        Channels of your own choice. Their mean is drawn in one row without a map, as
        is a test of one channel. A time is shaded if any of them is significant.
    max_clusters : int
        How many to draw, from the lowest p. The title says if there are more.
    ci : float | None
        The level of the bands; see :meth:`mne_unfold.ClusterResult.waveforms`.
    axes : matplotlib.axes.Axes | list of Axes | None
        For each row: the waveforms, any image, and any map.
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
    >>> figure = uf.viz.plot_clusters(result)
    """
    check_result(result)
    max_clusters = check_count("max_clusters", max_clusters, 1)
    stat, note = result.stat, ""
    has_map = picks is None and len(stat.ch_names) > 1
    has_image = result.p.ndim == 3
    if not has_map:
        names = stat.ch_names if picks is None else pick_channels(stat.info, picks)
        rows = [_row_of_channels(result, names, result.mask(alpha), alpha)]
    elif len(table := result.clusters(alpha)):
        rows = [
            _row_of_cluster(result, item) for item in table[:max_clusters].itertuples()
        ]
        if len(table) > max_clusters:
            note = f"The first {max_clusters} of {len(table)} clusters at p ≤ {alpha:g}"
    else:
        size = _strength(result, slice(None))
        strongest = size.max(axis=(1, 2)).argmax()
        names = [stat.ch_names[strongest]]
        rows = [_row_of_channels(result, names, result.p <= alpha, alpha)]
    # Before there is a figure to leave behind, since these check their input.
    tables = [_waveforms(result, row, ci) for row in rows]
    widths = [5.0]
    if has_image:
        widths.append(3.4)
    if has_map:
        widths.append(2.6)
    width = sum(widths) / len(widths) if len(widths) > 1 else 6.2
    figure, panels = make_axes(
        axes,
        len(rows) * len(widths),
        len(widths),
        (width, 2.5 + 0.7 / len(rows)),
        width_ratios=widths,
    )
    maps = [
        _by_frequency(stat.data)[:, r.band][..., r.times].mean((1, 2)) for r in rows
    ]
    colors = statistic_colors(result, np.array(maps))
    for at, (row, waves, values) in enumerate(zip(rows, tables, maps, strict=True)):
        first, *others = panels[at * len(widths) : (at + 1) * len(widths)]
        _draw_waves(first, result, row, waves)
        if has_image:
            _draw_image(others[0], result, row, alpha)
        if has_map:
            _draw_channels(others[-1], result, row, values, colors)
    if curves := list(tables[0]["curve"].unique()):  # the same in every row
        lines = panels[0].get_lines()[: len(curves)]
        bands = f"With pointwise {100 * ci:g}% bands" if ci else None
        add_legend(panels[0], lines, curves, axes is None, bands)
    title = "\n".join(filter(None, [heading(result), note]))
    if axes is None and title:
        figure.suptitle(title)
    return finish(figure, show)


def _by_frequency(values: np.ndarray) -> np.ndarray:
    """Return (channels, frequencies, times), also if there are no frequencies."""
    return values.reshape(len(values), -1, values.shape[-1])


def _strength(result: ClusterResult, rows: Any) -> np.ndarray:
    """Return the statistic's size in the tested direction, where p is lowest."""
    values, p = _by_frequency(result.stat.data)[rows], _by_frequency(result.p)[rows]
    size = result.tail * values if result.tail else np.abs(values)
    return np.where(p == p.min(), size, -np.inf)


def _row_of_cluster(result: ClusterResult, cluster: Any) -> _Row:
    stat, band = result.stat, np.ones(1, dtype=bool)
    if result.p.ndim == 3:
        band = (stat.freqs >= cluster.fmin) & (stat.freqs <= cluster.fmax)
    times = (stat.times >= cluster.tmin) & (stat.times <= cluster.tmax)
    # An adjacency of the user's can join types, which have no common mean.
    alike = _same_type(stat.info, cluster.peak_channel)
    names = [name for name in cluster.channels if name in alike]
    title = f"Cluster {cluster.Index + 1} (p = {cluster.p:.2g})"
    return _Row(title, names, times, band, True)


def _row_of_channels(
    result: ClusterResult, names: list[str], mask: np.ndarray, alpha: float
) -> _Row:
    """Take the significant points of some channels, or else their strongest."""
    rows = channel_rows(result.stat.ch_names, names)
    points = _by_frequency(mask)[rows].any(axis=0)
    is_significant = bool(points.any())
    if not is_significant:
        points.flat[_strength(result, rows).max(axis=0).argmax()] = True
    band = points.any(axis=1)
    band = np.maximum.accumulate(band) & np.maximum.accumulate(band[::-1])[::-1]
    title = verdict(result, rows, alpha, "Shaded")
    return _Row(title, names, points.any(axis=0), band, is_significant)


def _same_type(info: mne.Info, channel: str) -> list[str]:
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    return [name for name, kind in types.items() if kind == types[channel]]


def _waveforms(result: ClusterResult, row: _Row, ci: float | None) -> pd.DataFrame:
    if result.p.ndim == 2:
        return result.waveforms(row.channels, ci=ci)
    freqs = result.stat.freqs[row.band]
    return result.waveforms(row.channels, fmin=freqs[0], fmax=freqs[-1], ci=ci)


def _span(values: np.ndarray, unit: str) -> str:
    ends = dict.fromkeys(f"{round(end, 6) + 0:.3g}" for end in values[[0, -1]])
    return f"{' to '.join(ends)} {unit}"


def _draw_waves(ax: Any, result: ClusterResult, row: _Row, table: pd.DataFrame) -> None:
    stat = result.stat
    rows = channel_rows(stat.ch_names, row.channels)
    channels = Selection(row.channels, *unit_of(stat.info.get_channel_types(rows)[0]))
    scale, unit, where = channels.scale, channels.unit, text(channels.label, 44)
    if channels.label != ", ".join(row.channels):  # a description, and no names
        where = where.capitalize()
    if result.p.ndim == 3:  # nothing says whether it is power, amplitude or a ratio
        scale, unit = 1, "Response"
        where += f", {_span(stat.freqs[row.band], 'Hz')}"
    if table.empty:
        values = _by_frequency(stat.data)[rows][:, row.band].mean(axis=(0, 1))
        ax.plot(stat.times, values, color=COLORS[0], linewidth=1.4)
        unit = statistic_name(result)
    colors = COLORS[:-1]  # black is for what is tested, among others that are not
    for index, (label, wave) in enumerate(table.groupby("curve", sort=False)):
        stands_out = wave["tested"].all() and not table["tested"].all()
        color = "black" if stands_out else colors[index % len(colors)]
        style = ("-", "--", ":")[index // len(colors) % 3]
        time, value, low, high = wave[["time", "value", "low", "high"]].to_numpy().T
        line = {"linestyle": style, "marker": "o" if len(time) == 1 else ""}
        ax.plot(time, value * scale, color=color, lw=1.4, label=label, **line)
        if np.isfinite(low).any():
            ax.fill_between(
                time, low * scale, high * scale, color=color, alpha=0.2, lw=0
            )
    edges = np.linspace(*time_extent(stat.times), len(stat.times) + 1)
    for start, stop in edges[spanset.from_mask(row.times & row.is_significant, 0)]:
        ax.axvspan(start, stop, color="#F0E442", alpha=0.25, linewidth=0, zorder=-1)
        # A bar too, which a print in grey keeps.
        ax.axvspan(start, stop, ymax=0.025, color="black", linewidth=0)
    time_axes(ax, stat.times, unit)
    ax.margins(y=0.08)
    ax.set_title(f"{row.title}\n{where}", size="medium")


def _draw_image(ax: Any, result: ClusterResult, row: _Row, alpha: float) -> None:
    stat = result.stat
    rows = channel_rows(stat.ch_names, row.channels)
    values, mask = stat.data[rows].mean(axis=0), (result.p[rows] <= alpha).any(axis=0)
    colors = statistic_colors(result, values)
    image = outlined_image(ax, values, mask, stat.times, colors)
    at = range(0, len(stat.freqs), -(-len(stat.freqs) // 8))
    ax.set_yticks(at, [f"{freq:.3g}" for freq in stat.freqs[at]])
    ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    ax.figure.colorbar(image, ax=ax, label=_name_of_mean(result, len(rows)))


def _name_of_mean(result: ClusterResult, n_averaged: int) -> str:
    name = statistic_name(result)
    return f"Mean {name}" if n_averaged > 1 else name


def _draw_channels(
    ax: Any,
    result: ClusterResult,
    row: _Row,
    values: np.ndarray,
    colors: dict[str, Any],
) -> None:
    """Draw a value per channel of the row's type: as a scalp map, or else as bars."""
    stat = result.stat
    sensors = sensors_of([stat], stat.get_channel_types(row.channels[:1])[0])
    n_places = len(sensors.info.ch_names)
    is_map = sensors.is_map and n_places >= _FEWEST_PLACES
    is_map = is_map and not set(row.channels).isdisjoint(sensors.names)
    names = sensors.names if is_map else _same_type(stat.info, row.channels[0])
    values = values[channel_rows(stat.ch_names, names)]
    marked = np.isin(names, row.channels) & row.is_significant
    name = _name_of_mean(result, row.times.sum() * row.band.sum())
    scale = ScalarMappable(Normalize(colors["vmin"], colors["vmax"]), colors["cmap"])
    ax.set_title(_span(stat.times[row.times], "s"), size="medium")
    if not is_map:
        _draw_bars(ax, names, values, marked, scale, name)
        return
    # Of two gradiometers in one place the stronger is shown, as an RMS loses the sign.
    values = values.reshape(n_places, -1)
    size = 5 if n_places < 70 else 3.5
    draw_map(
        ax,
        values[range(n_places), np.abs(values).argmax(axis=1)],
        sensors.info,
        scale,
        mask=marked.reshape(n_places, -1).any(axis=1),
        mask_params=_MARK | {"linewidth": 0, "markersize": size},
    )
    ax.figure.colorbar(scale, ax=ax, label=name, shrink=0.8)


def _draw_bars(
    ax: Any,
    names: list[str],
    values: np.ndarray,
    marked: np.ndarray,
    scale: ScalarMappable,
    label: str,
) -> None:
    """Draw the marked channels, and the strongest others that there is room for."""
    shown = np.sort(np.lexsort((-np.abs(values), ~marked))[:_MOST_BARS])
    at, values, marked = np.arange(len(shown)), values[shown], marked[shown]
    edges = np.where(marked, "black", "0.7")
    ax.barh(at, values, color=scale.to_rgba(values), edgecolor=edges)
    ax.plot(values[marked] / 2, at[marked], linestyle="", **_MARK)
    name_ticks(ax.yaxis, [names[index] for index in shown])
    if len(shown) < len(names):
        label += f" ({len(shown)} of {len(names)} channels)"
    open_frame(ax, xlabel=label)
    ax.axvline(0, color="0.6", linewidth=0.8)
    spare = 0.6 + max(5 - len(shown), 0) / 2  # or a few bars would be slabs
    ax.set_ylim(len(shown) - 1 + spare, -spare)
