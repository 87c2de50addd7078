"""A value per channel, drawn as a scalp map or as bars."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from scipy.spatial import KDTree, QhullError

from .._utils import listing, log_warning, unknown_name
from ..recording import pick_info, placed_channels, unit_of
from ..results import bad_in_any, stack
from ._data import Baseline, rebased
from ._style import DIVERGING, robust_scale, text

_MAPPED = ("eeg", "mag", "grad", "csd", "hbo", "hbr")
_FEWEST = 4  # places, for a map
_HEIGHT = 1.3  # inches, of a row
_NAME_HEIGHT = 0.125  # inches
_MOST_NAMES = 40, 100  # in a row and in a figure; beyond, the largest bars have names


@dataclass(frozen=True)
class Sensors:
    """The good channels of one type, and how to draw them."""

    names: list[str]  # gradiometers pair by pair, if they are merged
    kind: str
    info: mne.Info  # with an entry per value drawn
    is_map: bool

    @property
    def unit(self) -> str:
        """The unit of the values."""
        return unit_of(self.kind)[1]

    @property
    def is_paired(self) -> bool:
        """Whether each value is the root mean square of two gradiometers."""
        return len(self.names) > len(self.info.ch_names)

    def read(self, evokeds: Sequence[mne.Evoked], baseline: Baseline) -> np.ndarray:
        """Return the mean of some responses, as (channels, times)."""
        data = stack(evokeds, self.names).mean(axis=0).T * unit_of(self.kind)[0]
        return rebased(data, evokeds[0].times, baseline)

    def merged(self, data: np.ndarray) -> np.ndarray:
        """Return what is drawn of (channels, times)."""
        return np.hypot(data[::2], data[1::2]) / np.sqrt(2) if self.is_paired else data

    def row_height(self, n_rows: int) -> float:
        """Return the inches that a row needs."""
        count = len(self.names)
        if self.is_map or count > _MOST_NAMES[0] or count * n_rows > _MOST_NAMES[1]:
            return _HEIGHT
        return max(_HEIGHT, _NAME_HEIGHT * count + 0.2)

    def colors(self, values: np.ndarray) -> tuple[ScalarMappable, str]:
        """Return the colour scale of (channels, maps), and the arrows of its bar."""
        # Bars have no neighbours to be unlike, and one source may be the whole result.
        limit, arrows = robust_scale(values if self.is_map else values[None])
        if self.is_paired:
            arrows = arrows.replace("both", "max")
            return ScalarMappable(Normalize(0, limit), "Reds"), arrows
        return ScalarMappable(Normalize(-limit, limit), DIVERGING), arrows

    def draw(
        self,
        axes: Sequence[Any],
        values: np.ndarray,
        colors: ScalarMappable,
        height: float,
    ) -> None:
        """Draw a row of panels from (channels, times); nothing outside the window."""
        for ax, own in zip(axes, values.T, strict=True):
            ax.set(xticks=[], yticks=[], frame_on=False)
            for axis in ax.xaxis, ax.yaxis:  # even an empty one slows the layout
                axis.set_visible(False)
            if not self.is_map:
                _draw_bars(ax, own, colors)
            elif not np.isnan(own).all():
                draw_map(ax, own, self.info, colors)
        if not self.is_map:
            at = _largest(values, int((height - 0.19) / _NAME_HEIGHT))
            names = [text(self.names[index], 60) for index in at]
            axes[0].set_yticks(at, names, fontsize=7.5)
            axes[0].tick_params(axis="y", length=2, pad=2)


def sensors_of(evokeds: Sequence[mne.Evoked], ch_type: str | None) -> Sensors:
    """Return the good channels of a type; by default, of the first."""
    info, bads = evokeds[0].info, bad_in_any(evokeds)
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    kinds = list(dict.fromkeys(types.values()))
    meg = [kind for kind in kinds if kind in ("mag", "grad")]
    kind = meg[0] if ch_type == "meg" and len(meg) == 1 else ch_type or kinds[0]
    if kind not in kinds:
        raise ValueError(unknown_name("channel type", kind, kinds))
    names = [name for name in types if types[name] == kind]
    names = [name for name in names if name not in bads] or names
    has_place = placed_channels(info)
    placed = [name for name in names if name in has_place]
    if kind == "grad" and placed:
        placed = _pairs(pick_info(info, placed))
    places = placed[::2] if kind == "grad" else placed
    if kind in _MAPPED and len(places) >= _FEWEST:
        shown = pick_info(info, places)
        if kind == "grad":  # or MNE would look for the pairs again
            shown.set_channel_types(
                dict.fromkeys(places, "mag"), on_unit_change="ignore"
            )
        if _can_map(shown):
            if unplaced := [name for name in names if name not in has_place]:
                log_warning(
                    f"The maps lack {listing(unplaced, 5)}, without a position."
                )
            return Sensors(placed, kind, shown, True)
    return Sensors(names, kind, pick_info(info, names), False)


def _pairs(info: mne.Info) -> list[str]:
    """Return the gradiometers that share a place with another, pair by pair."""
    tree = KDTree([channel["loc"][:3] for channel in info["chs"]])
    return [info.ch_names[at] for pair in sorted(tree.query_pairs(1e-3)) for at in pair]


def _can_map(info: mne.Info) -> bool:
    """Try, since MNE refuses places that coincide or lie on a line once flattened."""
    zeros, colors = np.zeros(info["nchan"]), ScalarMappable(Normalize(-1, 1), DIVERGING)
    try:
        draw_map(Figure().add_subplot(), zeros, info, colors)
    except (QhullError, ValueError):
        return False
    return True


def draw_map(
    ax: Any, values: np.ndarray, info: mne.Info, colors: ScalarMappable, **options: Any
) -> None:
    """Draw one scalp map; the options are MNE's."""
    mne.viz.plot_topomap(
        values,
        info,
        axes=ax,
        cmap=colors.get_cmap(),
        vlim=colors.get_clim(),
        contours=0,
        show=False,
        **options,
    )


def _draw_bars(ax: Any, values: np.ndarray, colors: ScalarMappable) -> None:
    ax.set(xlim=colors.get_clim(), ylim=(len(values) - 0.5, -0.5))
    ax.set(frame_on=True, facecolor="0.96")  # to tell the panels apart
    ax.spines[:].set_visible(False)
    if np.isnan(values).all():
        return
    # One artist for all bars: ax.barh takes a millisecond for each.
    corners = [
        [(0, at - 0.4), (value, at - 0.4), (value, at + 0.4), (0, at + 0.4)]
        for at, value in enumerate(values)
    ]
    bars = PolyCollection(
        corners, facecolors=colors.to_rgba(values), edgecolors="0.4", lw=0.3
    )
    ax.add_collection(bars, autolim=False)


def _largest(values: np.ndarray, room: int) -> list[int]:
    """Return the channels to name: all, or the largest whose names stay apart."""
    if len(values) <= room:
        return list(range(len(values)))
    chosen: list[int] = []
    for at in np.argsort(-np.abs(np.nan_to_num(values)).max(axis=1)):
        if len(chosen) < 4 and all(abs(at - c) >= len(values) / room for c in chosen):
            chosen.append(int(at))
    return sorted(chosen)
