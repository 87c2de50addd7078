"""The simulated recording that make.m gave to MATLAB unfold."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.io import loadmat

import mne_unfold as uf

FOLDER = Path(__file__).parent


def simulated_recording():
    """Three channels at 80 Hz, with 'square' and 'rt' events between samples."""
    saved = loadmat(FOLDER / "recording.mat", simplify_cells=True)
    info = mne.create_info(list(saved["labels"]), saved["sfreq"], "eeg")
    raw = mne.io.RawArray(1e-7 * saved["data"], info)
    # EEGLAB's X points to the nose and its Y to the left, here in millimetres.
    x, y, z = saved["xyz"].T / 1e3
    positions = dict(zip(raw.ch_names, np.column_stack([-y, x, z]), strict=True))
    raw.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"))
    table = pd.DataFrame(
        {
            "onset": (saved["latency"] - 1) / saved["sfreq"],
            "description": np.where(saved["is_square"], "square", "rt"),
            **{name: saved[name] for name in ("position", "size", "contrast", "angle")},
        }
    )
    return uf.set_event_table(raw, table)
