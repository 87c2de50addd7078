"""Projectors that are yet to be applied: an average reference, or SSP."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import mne
import numpy as np

from .._utils import warn
from ..engine import Channels
from ..exceptions import ChannelWarning
from ._channels import channel_rows, pick_info

_NEGLIGIBLE = 1e-12  # what the SVD leaves of a zero weight


@dataclass(frozen=True, eq=False)
class Projection:
    """How some channels follow from those that are read."""

    sources: list[str]  # the channels to read; the wanted ones come first
    changed: np.ndarray  # the wanted channels that the projectors touch
    mixed: np.ndarray  # the sources that those depend on
    weights: np.ndarray  # (changed, mixed)

    @classmethod
    def of(
        cls, matrix: np.ndarray, info: mne.Info, names: Sequence[str]
    ) -> Self | None:
        """Return it for the named channels; None if it changes none of them."""
        rows = channel_rows(info.ch_names, names)
        touched = np.abs(matrix - np.eye(len(matrix)))[rows] > _NEGLIGIBLE
        if not touched.any():
            return None
        # The other channels stay out of the product, so that their NaN cannot spread.
        changed, mixed = touched.any(axis=1), np.flatnonzero(touched.any(axis=0))
        sources = np.r_[rows, np.setdiff1d(mixed, rows)]
        is_mixed = np.isin(sources, mixed)
        return cls(
            [info.ch_names[row] for row in sources],
            np.flatnonzero(changed),
            np.flatnonzero(is_mixed),
            matrix[np.ix_(rows[changed], sources[is_mixed])],
        )

    def apply(self, data: Channels, n_wanted: int) -> Channels:
        """Return the wanted channels from the data of the sources."""
        with np.errstate(invalid="ignore"):
            projected = self.weights @ np.array([data[row] for row in self.mixed])
        if len(projected) == n_wanted:
            return projected
        channels = list(data[:n_wanted])
        for row, values in zip(self.changed, projected, strict=True):
            channels[row] = values
        return channels


def has_pending(info: mne.Info) -> bool:
    """Tell whether some projector is not applied yet."""
    return not all(item["active"] for item in info["projs"])


def apply_pending(info: mne.Info) -> tuple[np.ndarray, mne.Info]:
    """Return MNE's projector as a matrix, and the info of the projected data."""
    probe = mne.EvokedArray(np.eye(info["nchan"]), info, verbose=False)
    probe.apply_proj(verbose="warning")
    return probe.data, probe.info


def project_alike(info: mne.Info, other: mne.Info, bads: Collection[str]) -> bool:
    """Tell whether two sets of projectors have the same vectors on good channels."""
    names = [name for name in info.ch_names if name not in bads]

    def outer_products(projectors: Sequence[mne.Projection]) -> np.ndarray:
        """Sum v v' over unit vectors, which no sign or order changes."""
        total = np.zeros((len(names), len(names)))
        for item in (projector["data"] for projector in projectors):
            for weights in item["data"]:
                by_name = dict(zip(item["col_names"], weights, strict=True))
                vector = np.array([by_name.get(name, 0.0) for name in names])
                total += np.outer(vector, vector) / (vector @ vector or 1)
        return total

    found = outer_products(info["projs"]), outer_products(other["projs"])
    return np.allclose(*found, rtol=0, atol=1e-5)  # files keep single precision


def pick_projected_info(info: mne.Info, names: Sequence[str]) -> mne.Info:
    """Return the info for a new Raw or Epochs of some channels.

    MNE applies a projector again whenever it cuts epochs, over the channels that are
    left. So an applied one that needs other channels must go.
    """
    picked = pick_info(info, names)
    picked["projs"][:] = [
        item
        for item in picked["projs"]
        if not (item["active"] and _is_cut(item, info, names))
    ]
    return picked


def warn_if_picks_cut_projectors(info: mne.Info, names: Sequence[str]) -> None:
    """Warn that projectors which stay pending cannot be applied after picking."""
    cut = [p for p in info["projs"] if not p["active"] and _is_cut(p, info, names)]
    if cut:
        warn(
            f"The projector {cut[0]['desc']!r} is not applied, and needs channels "
            "that are not picked, so apply_proj() on the result would be wrong. "
            "Call apply_proj() before fitting, or del_proj().",
            ChannelWarning,
        )


def _is_cut(projector: mne.Projection, info: mne.Info, names: Sequence[str]) -> bool:
    """Tell whether some of a projector's good channels are picked, and some not."""
    good = set(info.ch_names) - set(info["bads"])
    needed = good & set(projector["data"]["col_names"])
    return bool(needed & set(names) and needed - set(names))
