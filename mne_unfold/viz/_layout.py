"""Room for labels of any length: the figure grows, and what is still too long shrinks.

Matplotlib's constrained layout ignores the length of titles and axis labels, and the
spacing of ticks.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

_SMALLEST = 0.8  # of its size, to which a label shrinks before the figure grows
_TINY = 4.0  # points
_USUAL = np.array([0.9, 0.75])  # inches beside and below a panel, for short labels


class FittingLayout(ConstrainedLayoutEngine):
    """Constrained layout, in which labels shrink to the room that they have."""

    def execute(self, fig: Figure) -> Any:
        """Lay the figure out, and again if labels had to shrink."""
        # Measuring a spine places all its ticks anew, and their labels reach further.
        for ax in fig.axes:
            for spine in ax.spines.values():
                spine.set_in_layout(False)
        grids = super().execute(fig)
        crowded = [item for item in _shares(fig) if item[1] < 1]
        for label, share in crowded:
            label.set_fontsize(max(0.96 * share * float(label.get_fontsize()), _TINY))
        return super().execute(fig) if crowded else grids


def make_room(figure: Figure) -> None:
    """Enlarge one of our own figures by what its labels take beyond the usual."""
    if not isinstance(figure.get_layout_engine(), FittingLayout):
        return
    size = figure.get_size_inches()
    needed = size.copy()
    for ax in figure.axes:
        if (spec := ax.get_subplotspec()) is None:  # a colour bar
            continue
        grid = spec.get_gridspec()
        shares = np.array(
            [
                np.sum(np.take(ratios, span)) / np.sum(ratios)
                for ratios, span in [
                    (np.array(grid.get_width_ratios()), spec.colspan),
                    (np.array(grid.get_height_ratios()), spec.rowspan),
                ]
            ]
        )
        along, around = _demands(ax) / figure.dpi
        extra = (around - _USUAL).clip(0)
        # The names of rows stand once, at the side of a whole row of panels.
        times = 1 / shares if ax.xaxis.get_visible() else 1
        needed = np.max(
            [needed, size + extra * times, along / shares + around * times], axis=0
        )
    for legend in figure.legends:
        width, height = np.divide(legend.get_window_extent().size, figure.dpi)
        needed[:] = max(needed[0], width + 0.2), needed[1] + max(height - 0.4, 0)
    for label in figure.texts:
        width, height = _size(label) / figure.dpi
        needed[:] = max(needed[0], _SMALLEST * width), needed[1] + max(height - 0.3, 0)
    figure.set_size_inches(*needed)


def _size(label: Text) -> np.ndarray:
    is_shown = label.get_visible() and label.get_text()
    return np.array(label.get_window_extent().size if is_shown else (0.0, 0.0))


def _demands(ax: Axes) -> np.ndarray:
    """Return the pixels that labels need along a panel's sides, and around them."""
    along, around = _size(ax.title) * [_SMALLEST, 0], _size(ax.title) * [0, 1]
    for at, axis in enumerate([ax.xaxis, ax.yaxis]):
        if not axis.get_visible():
            continue
        ticks, size = _named_ticks(axis), _size(axis.label)
        pitch = max((_pitch(tick, at) for tick in ticks), default=0)
        along[at] = max(along[at], _SMALLEST * max(size[at], pitch * len(ticks)))
        depth = max((_size(tick)[1 - at] for tick in ticks), default=0)
        around[1 - at] += size[1 - at] + max(depth, 0.3 * ax.figure.dpi)
    if (legend := ax.get_legend()) is not None:
        box = legend.get_window_extent()
        if box.x0 >= ax.bbox.x1:
            around[0] += max(box.width - 1.4 * ax.figure.dpi, 0)
        else:
            along[0] = max(along[0], box.width)
        along[1] = max(along[1], box.height)
    return np.array([along, around])


def _named_ticks(axis: Any) -> list[Text]:
    is_named = isinstance(axis.get_major_locator(), FixedLocator)
    return axis.get_ticklabels() if is_named and axis.axes.name != "polar" else []


def _pitch(tick: Text, at: int) -> float:
    """Return how far from its neighbours a label must be, along x or y."""
    size, turned = _size(tick), tick.get_rotation()
    if at or turned % 90 == 0:
        return float(1.1 * size[at])
    lines = tick.get_text().count("\n") + 1
    height = 1.25 * lines * float(tick.get_fontsize()) * tick.figure.dpi / 72
    return float(height / abs(np.sin(np.radians(turned))))


def _shares(figure: Figure) -> Iterator[tuple[Text, float]]:
    """Yield labels, with the room that each has as a share of what it takes."""
    for label in figure.texts:
        if width := _size(label)[0]:
            yield label, 0.98 * figure.bbox.width / width
    boxes = np.array([ax.bbox.get_points() for ax in figure.axes])
    for ax, box in zip(figure.axes, boxes, strict=True):
        labels = [(ax.title, 0)]
        for at, axis in enumerate([ax.xaxis, ax.yaxis]):
            if not axis.get_visible():
                continue
            labels.append((axis.label, at))
            if len(ticks := _named_ticks(axis)) > 1:
                places = np.transpose([axis.get_majorticklocs()] * 2)
                step = np.abs(np.diff(ax.transData.transform(places)[:, at])).min()
                pitch = max(_pitch(tick, at) for tick in ticks)
                if pitch and step:
                    yield from ((tick, step / pitch) for tick in ticks)
        for label, at in labels:
            if length := _size(label)[at]:
                room = _room(box, boxes, at, figure.bbox.size[at])
                if at and (ax.get_title() or ax.get_xlabel()):  # they take the corners
                    room = ax.bbox.height
                elif label is ax.title and _has_top_tick(ax):
                    room = ax.bbox.width
                yield label, room / length


def _has_top_tick(ax: Axes) -> bool:
    """Tell whether a tick's label rises above the panel, where a wide title is."""
    if not (ax.axison and ax.yaxis.get_visible()):
        return False
    low, high = sorted(ax.get_ylim())
    return any(
        low <= tick.get_position()[1] <= high
        and tick.get_window_extent().y1 > ax.bbox.y1 + 0.04 * ax.figure.dpi
        for tick in ax.get_yticklabels()
    )


def _room(box: np.ndarray, boxes: np.ndarray, at: int, end: float) -> float:
    """Return the length that a centred label may have: halfway to the next panels."""
    (low, high), across = box[:, at], boxes[..., 1 - at]
    in_line = (across[:, 0] < box[1, 1 - at]) & (across[:, 1] > box[0, 1 - at])
    starts, stops = boxes[in_line][..., at].T
    gaps = np.r_[starts[starts >= high] - high, low - stops[stops <= low]]
    return float(high - low + min(2 * low, 2 * (end - high), *(0.8 * gaps)))
