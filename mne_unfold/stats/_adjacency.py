"""Which channels are neighbours."""

import re
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import QhullError, distance

from .._utils import listing, warn
from ..exceptions import ChannelWarning
from ..recording import channel_rows, pick_info, placed_channels

_KNOWN_TO_MNE = ("eeg", "csd", "mag", "grad")
_INTRACRANIAL = ("ecog", "seeg", "dbs")
_OPTICAL = ("hbo", "hbr", "fnirs_od", "fnirs_cw_amplitude")
_SAME_PLACE = 1e-6  # metres
_REACH = 2.1  # spacings between contacts, which bridges one that is bad


def channel_adjacency(
    info: mne.Info, names: Sequence[str], is_needed: bool = True
) -> sparse.csr_array:
    """Return the neighbours within each sensor type, of all that have a position.

    They are worked out on all good channels and then cut down to ``names``, so that two
    distant picks do not become neighbours.
    """
    adjacency = np.eye(len(names), dtype=bool)
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    placed = placed_channels(info)
    for kind in dict.fromkeys(types[name] for name in names):
        tested = [name for name in names if types[name] == kind]
        if len(tested) < 2:
            continue
        unplaced = [name for name in tested if name not in placed]
        is_sensor = kind in (*_KNOWN_TO_MNE, *_INTRACRANIAL, *_OPTICAL)
        if unplaced and is_sensor and is_needed:
            warn(
                f"{listing(unplaced, 5)} have no position, so they have no neighbours "
                "and cluster over time only. Set a montage, or pass adjacency=.",
                ChannelWarning,
            )
        left_out = set(info["bads"]) - set(tested)
        good = [n for n in types if types[n] == kind and n in placed - left_out]
        if len(tested) - len(unplaced) < 2:
            continue
        matrix = _neighbours(pick_info(info, good), kind)
        tested = [name for name in tested if name in placed]
        rows, found = channel_rows(names, tested), channel_rows(good, tested)
        adjacency[np.ix_(rows, rows)] |= matrix[np.ix_(found, found)]
    return sparse.csr_array(adjacency.astype(int))


def given_adjacency(given: Any, names: Sequence[str]) -> sparse.csr_array:
    """Return a user's matrix, or the tested part of a matrix that has names."""
    is_pair = isinstance(given, tuple | list) and len(given) == 2
    names_shape = _shape_of(given[1]) if is_pair else ()
    has_names = names_shape != () and _shape_of(given[0]) == names_shape + names_shape
    if not has_names:
        if _shape_of(given) != (len(names),) * 2:
            raise ValueError(
                f"adjacency has shape {_shape_of(given)}, but {len(names)} channels "
                f"are tested: {listing(names)}. Give one row and column for each, or "
                "a matrix and its names, as mne.channels.find_ch_adjacency returns."
            )
        return sparse.csr_array(given)
    matrix, order = sparse.csr_array(given[0]), [str(name) for name in given[1]]
    rows = _rows_of(names, order)
    absent = [name for name, row in zip(names, rows, strict=True) if row < 0]
    if absent:
        raise ValueError(
            f"adjacency has no row for {listing(absent, 5)}; its names are "
            f"{listing(order, 5)}. Rename them alike, or leave adjacency out to go by "
            "the channels' positions."
        )
    return matrix[rows][:, rows]


def isolated_channels(adjacency: Any, names: Sequence[str]) -> list[str]:
    """Return the channels that have no neighbour, if there are several channels."""
    edges = sparse.coo_array(adjacency)
    joins = (edges.row != edges.col) & (edges.data != 0)
    joined = {*edges.row[joins], *edges.col[joins]}
    alone = [name for at, name in enumerate(names) if at not in joined]
    return alone if len(names) > 1 else []


def _shape_of(value: Any) -> tuple[int, ...]:
    try:
        return np.shape(value)
    except ValueError:  # its rows differ in length
        return (len(value),)


def _rows_of(names: Sequence[str], order: Sequence[str]) -> list[int]:
    """Find names in another list, or -1. Templates differ by a space or a suffix."""
    known = {_plain(name): at for at, name in enumerate(order)}
    known |= {name: at for at, name in enumerate(order)}
    return [known.get(name, known.get(_plain(name), -1)) for name in names]


def _plain(name: str) -> str:
    return re.sub(r"^(M[LRZ]\w\d\d)-\d+$", r"\1", name).replace("MEG ", "MEG")


def _neighbours(info: mne.Info, kind: str) -> np.ndarray:
    """Return a dense matrix for channels of one type, which all have a position."""
    matrix = _from_mne(info) if kind in _KNOWN_TO_MNE else None
    if matrix is not None:
        return matrix
    # Bipolar channels, and pairs of gradiometers, share a place and its neighbours.
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    apart = distance.squareform(distance.pdist(np.nan_to_num(positions)))
    firsts, place = np.unique((apart < _SAME_PLACE).argmax(axis=1), return_inverse=True)
    if kind not in _INTRACRANIAL:  # which lie on no one surface
        matrix = _from_mne(_as_electrodes(positions[firsts]))
    if matrix is None:
        matrix = _nearby(apart[np.ix_(firsts, firsts)])
    return matrix[np.ix_(place, place)]


def _from_mne(info: mne.Info) -> np.ndarray | None:
    """Return MNE's template or triangulation, if it joins all these very channels."""
    if info["nchan"] < 3:
        return None
    try:
        with mne.use_log_level("error"):
            matrix, order = mne.channels.find_ch_adjacency(info, None)
    except (QhullError, ValueError, RuntimeError):  # on one line, or in one place
        return None
    rows = _rows_of(info.ch_names, list(order))
    if min(rows) < 0 or max(rows) >= matrix.shape[0]:
        return None
    own = matrix.toarray()[np.ix_(rows, rows)] != 0
    # A template cut down to a sparse subset of its sensors falls apart.
    return own if connected_components(own, directed=False)[0] == 1 else None


def _as_electrodes(positions: np.ndarray) -> mne.Info:
    """Return an info for which MNE has no template, so that it triangulates."""
    info = mne.create_info(len(positions), 1.0, "eeg")
    for channel, position in zip(info["chs"], positions, strict=True):
        channel["loc"][:3] = position
    return info


def _nearby(apart: np.ndarray) -> np.ndarray:
    """Join the places that are close and have none between them, from their distances.

    That follows grids, strips and shafts, and leaves those that are far apart unjoined.
    """
    nearest = np.where(apart > 0, apart, np.inf).min(axis=1)
    # Where two shafts cross, the nearest contact is closer than a shaft's own.
    spacing = np.maximum(nearest, np.median(nearest))
    joined = apart <= _REACH * np.minimum.outer(spacing, spacing)
    squares = apart**2
    for first, second in np.argwhere(joined):
        # A third lies between two if it sees them at a clearly obtuse angle.
        detours = squares[first] + squares[second]
        joined[first, second] = detours.min() >= 0.8 * squares[first, second]
    return joined
