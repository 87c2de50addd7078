"""What all figures share: colours, text, axes."""

import re
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator

from ._layout import FittingLayout, make_room

# Okabe and Ito's palette, which stays distinct under colour blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DIVERGING, ORDERED = "RdBu_r", "viridis"
GREY = "0.45"
_MAX_TICKS = 40
_MAX_LINES = 6
_OUTLYING = 3  # times the largest of the other rows
# After a space or a separator, unless a space or number follows.
_BREAKS = re.compile(r"(?<= )(?! )|(?<=[/:,;|])(?![ \d])")
# Only in what is still too long: after an equals sign, and before a bracket.
_LESSER_BREAKS = re.compile(r"(?:(?<==)|(?=[(\[]))(?=[(\[]?[^\W\d])")


def text(name: Any, width: int = 34) -> str:
    """Return a user's name as a label: wrapped between words, and safe from mathtext.

    A word longer than ``width`` stays whole, and the layout makes room for it.
    """
    lines, pieces = [""], []
    for piece in _BREAKS.split(re.sub(r"\s", " ", str(name))):
        pieces += _LESSER_BREAKS.split(piece) if len(piece) > width else [piece]
    width = max(width, *map(len, pieces))
    for piece in pieces:
        if lines[-1] and len(lines[-1] + piece.rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    if len(lines) > _MAX_LINES:  # names mostly differ at their ends
        lines[2 : 3 - _MAX_LINES] = ["…"]
    return "\n".join(lines).replace("$", r"\$")


def make_axes(
    axes: Any,
    count: int,
    n_columns: int = 3,
    size: tuple[float, float] = (3.4, 2.6),
    **options: Any,
) -> tuple[Figure, list[Any]]:
    """Return ``count`` axes: the user's, or a grid with panels of ``size`` inches."""
    if axes is not None:
        given = list(np.ravel(np.array(axes, dtype=object)))
        if len(given) != count or not all(isinstance(item, Axes) for item in given):
            raise ValueError(
                f"This plot needs {count} matplotlib axes, got {len(given)} "
                f"{type(given[0]).__name__ if given else 'items'}."
            )
        return given[0].figure, given
    n_columns = min(n_columns, count)
    n_rows = -(-count // n_columns)
    figure, grid = plt.subplots(
        n_rows,
        n_columns,
        figsize=(max(size[0] * n_columns + 0.4, 5), size[1] * n_rows + 0.5),
        layout=FittingLayout(),
        squeeze=False,
        **options,
    )
    for unused in grid.flat[count:]:
        unused.remove()
    return figure, list(grid.flat[:count])


def columns_for(count: int) -> int:
    """Return how many of so many panels stand in a row."""
    if count == 4:
        return 2
    return 3 if count <= 12 else 4


def finish(figure: Figure, show: bool) -> Figure:
    """Make room for long labels, and show a figure if asked and there is a screen."""
    make_room(figure)
    if show and plt.get_backend().lower() != "agg":
        plt.show()
    return figure


def open_frame(ax: Axes, **labels: str) -> None:
    """Label axes, and drop their top and right lines."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.set(**labels)


def time_axes(ax: Axes, times: np.ndarray, unit: str) -> None:
    """Make axes those of a waveform."""
    open_frame(ax, xlabel="Time (s)", ylabel=unit)
    ax.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    if times[0] < 0 < times[-1]:
        ax.axvline(0, color="0.8", linewidth=0.8, zorder=0)
    ax.margins(x=0)
    # Steps of 0.25 have a digit more, and their labels touch in a narrow panel.
    for axis in ax.xaxis, ax.yaxis:
        if isinstance(locator := axis.get_major_locator(), AutoLocator):
            locator.set_params(steps=[1, 2, 5, 10])


def name_ticks(axis: Any, names: Sequence[str], **options: Any) -> None:
    """Name the rows or columns of an image, thinned out if there are many."""
    at = range(0, len(names), -(-len(names) // _MAX_TICKS))
    axis.set_ticks(
        at, [text(names[index], 44) for index in at], fontsize="small", **options
    )


def diverging(*arrays: np.ndarray, percentile: float = 100) -> dict[str, Any]:
    """Return a colour scale that is symmetric about zero."""
    values = np.abs(np.concatenate([np.ravel(array) for array in arrays]))
    values = values[np.isfinite(values)]
    limit = (np.percentile(values, percentile) if len(values) else 0) or 1
    return {"cmap": DIVERGING, "vmin": -limit, "vmax": limit}


def robust_scale(rows: np.ndarray) -> tuple[float, str]:
    """Return the limit of a colour scale that no outlying row sets, and its arrows.

    Rows are channels or features. Outliers are isolated, one in 32 at most, whereas a
    focal response has neighbours. Among a few rows, none can be told to be one.
    """
    peaks = np.sort(np.abs(np.nan_to_num(rows)).reshape(len(rows), -1).max(axis=1))
    rest = peaks[-2 - (len(peaks) - 1) // 32] if len(peaks) >= 8 else peaks[-1]
    # Without noise, most rows may be all but zero, and the others are the result.
    if 1e-6 * peaks[-1] < rest < peaks[-1] / _OUTLYING:
        return float(peaks[peaks <= _OUTLYING * rest][-1]), "both"
    return float(peaks[-1] or 1), "neither"


def time_extent(times: np.ndarray) -> tuple[float, float]:
    """Return the outer edges of the first and last samples."""
    half = (times[1] - times[0]) / 2 if len(times) > 1 else 0.005
    return times[0] - half, times[-1] + half
