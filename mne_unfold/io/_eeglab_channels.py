"""EEGLAB's channels, in both directions: positions, types and units."""

import json
import re
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from .._utils import listing, warn
from ..exceptions import ChannelWarning
from ._matlab import cell, records, scalar, struct_array

VOLTAGES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs", "bio")
# Where exports keep what EEGLAB has no place for.
ETC_FIELD = "mne_unfold"
_CHANNEL_KEYS = ("kind", "coil_type", "unit", "coord_frame")
# EYE-EEG's type for all columns of an eye tracker, which it stores as they are.
_EYE = "EYE"
_SIDES = {"l": -1, "left": -1, "r": 1, "right": 1}  # as MNE codes them in loc[3]
_AXES = {"x": -1, "y": 1}  # and in loc[4]
# The other words in the columns of EyeLink, SMI and Tobii: "L-POR-X-(px)", "R-AREA".
_GAZE = re.compile(r"(gaze|por|gaze point)( dacs)?( px)?")
_PUPIL = re.compile(r"(area|pupil|(pupil|mapped) diameter)( mm)?")
# From MNE's (right, front), read as if the nose were at +X, to the true ones.
_TURNS = {"+Y": [[0, 1], [-1, 0]], "-X": [[-1, 0], [0, -1]], "-Y": [[0, -1], [1, 0]]}

Notes = dict[str, list[str]]


def from_eye_tracker(info: mne.Info) -> np.ndarray:
    """Tell which channels are exported as EYE-EEG stores them, in their own units."""
    types = np.array(info.get_channel_types())
    eyes = np.isin(types, ("eyegaze", "pupil"))
    in_volts = np.array([ch["unit"] == FIFF.FIFF_UNIT_V for ch in info["chs"]])
    return eyes | (eyes.any() & (types == "misc") & ~in_volts)


def export_factors(info: mne.Info) -> np.ndarray:
    """Return a column that takes each channel to its unit in EEGLAB."""
    return np.where(from_eye_tracker(info), 1.0, 1e6)[:, None]


def eeglab_positions(info: mne.Info) -> np.ndarray | None:
    """Return the channel positions in millimetres, x to the nose and y to the left."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]], dtype=float)
    types = np.array(info.get_channel_types())
    # The positions of other types are not in the frame of the head.
    positions[~positions.any(axis=1) | ~np.isin(types, VOLTAGES)] = np.nan
    if np.isnan(positions).all():
        return None
    return 1e3 * np.column_stack([positions[:, 1], -positions[:, 0], positions[:, 2]])


def channel_locations(info: mne.Info) -> np.ndarray:
    """Return EEGLAB's ``chanlocs``."""
    from eeglabio.utils import cart_to_eeglab

    rows = [
        {"labels": name, "type": _EYE if is_eye else kind.upper()}
        for name, kind, is_eye in zip(
            info.ch_names, info.get_channel_types(), from_eye_tracker(info), strict=True
        )
    ]
    if (positions := eeglab_positions(info)) is not None:
        fields = [
            "X",
            "Y",
            "Z",
            "sph_theta",
            "sph_phi",
            "sph_radius",
            "theta",
            "radius",
        ]
        for row, values in zip(rows, cart_to_eeglab(positions), strict=True):
            # EEGLAB takes any channel with a theta as placed, and eeglabio gives it 0.
            if np.isfinite(values[:3]).all():
                row.update(zip(fields, values[: len(fields)], strict=True))
    return struct_array(rows)


def channel_notes(info: mne.Info) -> dict[str, np.ndarray]:
    """Return the bad channels, and those that MNE would not read back as they are."""
    others = [
        json.dumps(
            {"ch_name": channel["ch_name"], "loc": channel["loc"].tolist()}
            | {key: int(channel[key]) for key in _CHANNEL_KEYS}
        )
        for channel, kind in zip(info["chs"], info.get_channel_types(), strict=True)
        if kind != "eeg"
    ]
    return {"bads": cell(info["bads"]), "channels": cell(others)}


def read_notes(parent: Any) -> Notes:
    """Return the lists of text that an export has left in a structure."""
    notes = parent.get(ETC_FIELD, {}) if isinstance(parent, dict) else {}
    return {name: [str(item) for item in np.atleast_1d(v)] for name, v in notes.items()}


def saved_types(dataset: dict[str, Any], n_channels: int) -> list[str]:
    """Return the type of each of ``chanlocs`` in capitals, or "" if it has none."""
    rows = records(dataset.get("chanlocs", []), "labels")
    if len(rows) != n_channels:
        return [""] * n_channels
    return [str(scalar(row.get("type")) or "").strip().upper() for row in rows]


def in_own_units(types: Sequence[str]) -> np.ndarray:
    """Tell which of the saved channels are not in microvolts."""
    return np.array(types) == _EYE


def restore_channels(info: mne.Info, types: Sequence[str], notes: Notes) -> None:
    """Restore what MNE's reader cannot: bad channels, and all about those not EEG."""
    for row in np.flatnonzero(in_own_units(types)):
        info["chs"][row].update(_eye_channel(info.ch_names[row]))
    info["bads"] = [name for name in notes.get("bads", ()) if name in info.ch_names]
    for saved in map(json.loads, notes.get("channels", ())):
        if saved["ch_name"] in info.ch_names:
            channel = info["chs"][info.ch_names.index(saved["ch_name"])]
            channel.update(
                {key: saved[key] for key in _CHANNEL_KEYS}, loc=np.array(saved["loc"])
            )


def warn_of_unknown_types(info: mne.Info, types: Sequence[str]) -> None:
    """Name the channels that count as EEG only because their type is not known."""
    known = {"", *(kind.upper() for kind in mne.io.get_channel_type_constants(True))}
    unknown = {
        name: saved
        for name, saved, kind in zip(
            info.ch_names, types, info.get_channel_types(), strict=True
        )
        if kind == "eeg" and saved not in known
    }
    if unknown:
        warn(
            f"Unknown types found, setting as type EEG: {listing(unknown)} are of type "
            f"{listing(dict.fromkeys(unknown.values()))}. If they are not EEG, correct "
            "them with set_channel_types.",
            ChannelWarning,
        )


def face_forward(info: mne.Info, chaninfo: Any) -> None:
    """Turn the electrodes by ``chaninfo.nosedir``, as EEGLAB does on loading."""
    nose = scalar(chaninfo.get("nosedir")) if isinstance(chaninfo, dict) else None
    if (turn := _TURNS.get(str(nose).upper())) is None:
        return
    for channel in info["chs"]:
        channel["loc"] = np.r_[turn @ channel["loc"][:2], channel["loc"][2:]]
    for point in info["dig"] or ():
        if point["kind"] == FIFF.FIFFV_POINT_EEG:
            point["r"] = np.r_[turn @ point["r"][:2], point["r"][2]]


def _eye_channel(name: str) -> dict[str, Any]:
    """Describe a column of an eye tracker by its name: gaze, pupil, or else misc."""
    words = re.findall("[a-z]+", name.lower())
    sides = [_SIDES[word] for word in words if word in _SIDES]
    axes = [_AXES[word] for word in words if word in _AXES]
    rest = " ".join(word for word in words if word not in _SIDES | _AXES)
    kind, unit, loc = FIFF.FIFFV_EYETRACK_CH, FIFF.FIFF_UNIT_NONE, np.full(12, np.nan)
    if len(sides) == len(axes) == 1 and _GAZE.fullmatch(rest):
        coil, unit = FIFF.FIFFV_COIL_EYETRACK_POS, FIFF.FIFF_UNIT_PX
        loc[3:5] = sides + axes
    elif len(sides) == 1 and not axes and _PUPIL.fullmatch(rest):
        coil = FIFF.FIFFV_COIL_EYETRACK_PUPIL
        loc[3] = sides[0]
    else:
        kind, coil = FIFF.FIFFV_MISC_CH, FIFF.FIFFV_COIL_NONE
    frame = FIFF.FIFFV_COORD_UNKNOWN
    return dict(zip(_CHANNEL_KEYS, (kind, coil, unit, frame), strict=True), loc=loc)
