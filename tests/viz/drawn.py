"""The numbers in a figure."""

import numpy as np
from matplotlib.collections import QuadMesh


def meshes(figure):
    """The images of a figure, without its colour bars."""
    panels = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    return [c for ax in panels for c in ax.collections if isinstance(c, QuadMesh)]


def drawn(figure):
    """Each image, or else each waveform."""
    images = [mesh.get_array().filled(np.nan) for mesh in meshes(figure)]
    lines = [line.get_ydata() for ax in figure.axes for line in ax.lines]
    return np.array(images or [values for values in lines if len(values) > 2])


def half_widths(figure):
    """Half the height of each band, at each time."""
    found = []
    for band in (band for ax in figure.axes for band in ax.collections):
        x, y = band.get_paths()[0].vertices.T
        found.append([np.ptp(y[x == time]) / 2 for time in np.unique(x)])
    return np.array(found)
