"""Which channels are neighbours."""

import re
from collections.abc import Sequence

import mne
import numpy as np
from scipy import sparse
from scipy.spatial import QhullError

from .._utils import listing, warn
from ..exceptions import ChannelWarning
from ..recording import pick_info, placed_channels

_SPATIAL = ("eeg", "csd", "mag", "grad")


def channel_adjacency(info: mne.Info, names: Sequence[str]) -> sparse.csr_array:
    """Return MNE's adjacency within each sensor type; other channels have none.

    It is worked out on all good channels and then cut down to ``names``, so that two
    distant picks do not become neighbours.
    """
    adjacency = np.eye(len(names), dtype=bool)
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    placed = placed_channels(info)
    for kind in _SPATIAL:
        tested = [name for name in names if types[name] == kind]
        if len(tested) < 2:
            continue
        if unplaced := [name for name in tested if name not in placed]:
            warn(
                f"{listing(unplaced, 5)} have no position, so they have no neighbours "
                "and cluster over time only. Set a montage, or pass adjacency=.",
                ChannelWarning,
            )
        good = [
            n
            for n in types
            if types[n] == kind and n in placed and n not in info["bads"]
        ]
        if len(good) < 3:
            continue
        try:
            with mne.use_log_level("error"):
                matrix, order = mne.channels.find_ch_adjacency(
                    pick_info(info, good), None
                )
        except QhullError:  # all on one line
            continue
        # MEG templates spell their channels with or without a space or a suffix.
        known = {_plain(name): index for index, name in enumerate(order)}
        rows = [names.index(name) for name in tested if _plain(name) in known]
        found = [known[_plain(names[row])] for row in rows]
        adjacency[np.ix_(rows, rows)] |= matrix.toarray()[np.ix_(found, found)] != 0
    return sparse.csr_array(adjacency.astype(int))


def _plain(name: str) -> str:
    return re.sub(r"^(M[LRZ]\w\d\d)-\d+$", r"\1", name).replace("MEG ", "MEG")
