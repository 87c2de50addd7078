"""What the sidecars of a BIDS recording say of its channels and its acquisition."""

import re

import numpy as np
from mne.io import BaseRaw
from mne.io.constants import FIFF

from .._utils import (
    collecting_warnings,
    import_extra,
    listing,
    message_of,
    warn,
    warn_all,
)
from ..events import as_number
from ..exceptions import ChannelWarning, FileWarning
from ..recording import info_with
from ._bids_events import read_tsv
from ._bids_files import BidsFile, read_json

# MEG files know the types of their sensors better than BIDS does.
_KEPT_TYPES = ("MEG", "HLU", "N/A")
_SAME_IN_MNE = "eeg ecog seeg dbs eog ecg emg resp gsr eyegaze pupil"
_TYPES = {
    **{name.upper(): name for name in _SAME_IN_MNE.split()},
    **{"TEMP": "temperature", "TRIG": "stim"},
    **dict.fromkeys(["HEOG", "VEOG"], "eog"),
    **dict.fromkeys(["NIRS", "NIRSCWAMPLITUDE"], "fnirs_cw_amplitude"),
}
_EYE_COILS = {
    "eyegaze": FIFF.FIFFV_COIL_EYETRACK_POS,
    "pupil": FIFF.FIFFV_COIL_EYETRACK_PUPIL,
}
_FITTED = ("eeg", "seeg", "ecog", "dbs", "mag", "grad")
_HIGHEST_HIGHPASS = 5  # Hz


def apply_sidecars(raw: BaseRaw, file: BidsFile) -> dict[str, str]:
    """Set the channels and the header, and return the channels' stated units."""
    columns = {}
    if (path := file.sidecar("channels")) is not None:
        columns = read_tsv(path)
        _apply_channels(raw, columns, path.name)
    own = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    if _apply_mne_bids(raw, file):
        _apply_axes(raw, file, own)
    _apply_highpass(raw, columns)
    return dict(zip(columns.get("name", ()), columns.get("units", ()), strict=False))


def _apply_highpass(raw: BaseRaw, columns: dict[str, list[str]]) -> None:
    """Note a high-pass that the file does not state, for the drift to suit it."""
    if raw.info["highpass"] or "name" not in columns:
        return
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    fitted = {name for name, kind in kinds if kind in _FITTED}
    # Datasets disagree on which of the two columns is which.
    edges = [
        as_number(cell) or 0
        for column in ("low_cutoff", "high_cutoff")
        for name, cell in zip(columns["name"], columns.get(column, ()), strict=False)
        if name in fitted
    ]
    if highpass := max((edge for edge in edges if edge < _HIGHEST_HIGHPASS), default=0):
        raw.info = info_with(raw.info, highpass=highpass)


def _apply_axes(raw: BaseRaw, file: BidsFile, own: np.ndarray) -> None:
    """Turn the nose to the front, if electrodes.tsv has axes that BIDS cannot name."""
    paths = [p for p in file.related_files() if p.name.endswith("coordsystem.json")]
    about = read_json(paths[0]) if paths else {}
    if about.get("EEGCoordinateSystem") != "Other":
        return
    described = str(about.get("EEGCoordinateSystemDescription"))
    if np.nan_to_num(own).any():
        for channel, position in zip(raw.info["chs"], own, strict=True):
            channel["loc"][:3] = position
    elif re.search(r"EEGLAB|\bALS\b|\bCTF\b", described):
        for channel in raw.info["chs"]:
            front, left = channel["loc"][:2]
            channel["loc"][:2] = -left, front
    elif not re.search(r"\bRAS\b", described):
        warn(
            f"{paths[0].name} gives the axes as 'Other' ({described[:60]}). The nose "
            "is taken to be on y; if it is not, scalp maps are rotated. Check with "
            "plot_sensors, and correct it with set_montage.",
            ChannelWarning,
        )


def _apply_channels(raw: BaseRaw, columns: dict[str, list[str]], source: str) -> None:
    names = columns.get("name", [])
    types = dict(zip(names, columns.get("type", ()), strict=False))
    verdicts = dict(zip(names, columns.get("status", ()), strict=False))
    absent = [name for name in names if name not in raw.ch_names]
    unlisted = [name for name in raw.ch_names if name not in names]
    if absent and unlisted:
        warn(
            f"{source} lists {listing(absent, 3)}, but the recording has "
            f"{listing(unlisted, 3)}. These keep the file's types and bad marks. Make "
            "the names agree.",
            ChannelWarning,
        )
    present = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    changed = {}
    for name, kind in types.items():
        if name not in present or kind.upper().startswith(_KEPT_TYPES):
            continue
        new = _TYPES.get(kind.upper(), "misc")
        is_nirs = present[name].startswith(("fnirs", "hb")) and kind.startswith("NIRS")
        if new != present[name] and not is_nirs:
            changed[name] = new
    if changed:
        raw.set_channel_types(changed, on_unit_change="ignore", verbose=False)
    # MNE tells gaze from pupil by a coil that it does not set.
    for channel in raw.info["chs"]:
        if changed.get(channel["ch_name"]) in _EYE_COILS:
            channel["coil_type"] = _EYE_COILS[changed[channel["ch_name"]]]
    is_bad = {name: name in raw.info["bads"] for name in raw.ch_names}
    for name, verdict in verdicts.items():
        if name in is_bad and verdict.lower() in ("good", "bad"):
            is_bad[name] = verdict.lower() == "bad"
    raw.info["bads"] = [name for name in is_bad if is_bad[name]]


def _apply_mne_bids(raw: BaseRaw, file: BidsFile) -> bool:
    """Take from mne-bids what no fit needs: positions, units, the date and so on.

    It opens the file again, and a fault in any sidecar stops it. Tell whether it gave
    positions.
    """
    folders = file.path.parents[: len(file.path.relative_to(file.root).parts)]
    has_positions = any(any(f.glob("*electrodes.tsv")) for f in folders)
    try:
        mne_bids = import_extra("mne_bids", "mne-bids", "Reading electrodes.tsv")
        with collecting_warnings() as notices:
            path = mne_bids.get_bids_path_from_fname(file.path, check=False)
            other = mne_bids.read_raw_bids(path, verbose="warning")
    except Exception as error:
        if has_positions:
            warn(
                "The positions in electrodes.tsv are not read: " + message_of(error),
                FileWarning,
            )
        return False
    raw.set_meas_date(other.info["meas_date"])
    raw.info["line_freq"] = other.info["line_freq"]
    raw.info["subject_info"] = other.info["subject_info"] or raw.info["subject_info"]
    described = {channel["ch_name"]: channel for channel in other.info["chs"]}
    for own in raw.info["chs"]:
        if described.get(own["ch_name"], {}).get("kind") == own["kind"]:
            own["unit"] = described[own["ch_name"]]["unit"]
    if not has_positions:
        return False
    warn_all(notice for notice in notices if "coord" in notice.message.lower())
    if raw.ch_names != other.ch_names:
        raw.set_montage(other.get_montage(), on_missing="ignore")
        return True
    # A montage would move positions in other frames to the head's, so take the info.
    other.info["bads"] = raw.info["bads"]
    for own, channel in zip(raw.info["chs"], other.info["chs"], strict=True):
        channel.update({k: own[k] for k in own if k not in ("loc", "coord_frame")})
    raw.info = other.info
    return True
