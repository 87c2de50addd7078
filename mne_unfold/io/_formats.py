"""Which of MNE's readers opens a file, and with what arguments.

`mne.io.read_raw` lacks some readers, and passes others arguments that they refuse.
"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne
from mne.io import BaseRaw

from .._utils import source_option
from ._eeglab_read import read_raw_eeglab
from ._xdf import read_raw_xdf

Reader = Callable[..., BaseRaw]
# Files that hold only a part of a recording, and the file that MNE wants instead.
_COMPANIONS = {
    ".fdt": (".set",),
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".dat": (".vhdr", ".lay"),
    ".head": (".data",),
}
_BTI_DATA = ("c,rf*", "hc,rf*", "e,rf*", "0")


def main_file(path: Path) -> Path:
    """Return the file or folder that stands for the recording of a path."""
    if not path.exists():
        raise FileNotFoundError(
            source_option(path) + " does not exist. Check the name and folder."
        )
    suffix = path.suffix.lower()
    if suffix in (".meg4", ".res4", ".ncs"):
        return path.parent
    headers = (path.with_suffix(other) for other in _COMPANIONS.get(suffix, ()))
    return next(filter(Path.exists, headers), path)


def open_file(path: Path, reader: Reader | None, options: dict[str, Any]) -> BaseRaw:
    """Open a recording, unloaded if its format allows that."""
    readers = [reader] if reader is not None else _readers(path)
    failures = []
    for read in readers:
        try:
            raw = read(path, **options)
        except Exception as error:  # MNE's readers raise all kinds on a foreign file
            if len(readers) == 1:
                raise
            said = " ".join(str(error).split())
            failures.append(f"{getattr(read, 'func', read).__name__} says: {said}")
            continue
        if not isinstance(raw, BaseRaw):
            raise ValueError(
                source_option(path)
                + f" holds {type(raw).__name__}, not a continuous recording. Overlap "
                "can only be corrected before the data are cut."
            )
        return raw
    raise ValueError(
        "No reader opens " + source_option(path) + ". " + " ".join(failures)
    )


def _readers(path: Path) -> list[Reader]:
    io = mne.io
    suffix = ".fif" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()
    if path.name.lower().endswith((".xdf", ".xdfz", ".xdf.gz")):
        return [read_raw_xdf]
    by_suffix: dict[str, list[Reader]] = {
        ".set": [read_raw_eeglab],
        ".fdt": [read_raw_eeglab],
        ".asc": [io.read_raw_eyelink],
        # MNE then warns of data that still need MaxFilter.
        ".fif": [partial(io.read_raw_fif, allow_maxshield=True)],
        ".dat": [io.read_raw_curry, partial(io.read_raw_bci2k, preload=True)],
        ".dpo": [io.read_raw_curry],
        ".bin": [io.read_raw_artemis123, io.read_raw_fil],
        ".raw": [io.read_raw_egi, io.read_raw_kit],
        ".csv": [io.read_raw_hitachi],
        ".data": [partial(io.read_raw_nicolet, ch_type="eeg")],
        ".mat": [partial(io.read_raw_fieldtrip, info=None)],
    }
    if suffix in by_suffix:
        return by_suffix[suffix]
    if suffix == ".cnt":  # ANT's library crashes Python on a Neuroscan file
        with path.open("rb") as file:
            is_ant = file.read(4) in (b"RIFF", b"RF64")
        return [io.read_raw_ant if is_ant else io.read_raw_cnt]
    if re.fullmatch(r"\.ns[\dx]", suffix):
        return [io.read_raw_nsx]
    if _bti_data(path) is not None:
        return [_read_bti]
    if path.is_dir() and suffix not in (".ds", ".mff", ".mefd"):
        inside = {item.suffix.lower() for item in path.iterdir()}
        if ".ncs" in inside:
            return [io.read_raw_neuralynx]
        if ".wl1" in inside:
            return [io.read_raw_nirx]
        raise IsADirectoryError(
            source_option(path)
            + " is a folder that holds no single recording. Give a file in it; for a "
            "whole BIDS dataset, use fit_group."
        )
    return [io.read_raw]


def _bti_data(path: Path) -> Path | None:
    """Return the data file of a BTi/4D recording, whose names have no suffix."""
    folder = path if path.is_dir() else path.parent
    if not (folder / "config").is_file():
        return None
    if not path.is_dir():
        is_data = path.suffix in ("", ".pdf") or any(map(path.match, _BTI_DATA))
        return path if is_data else None
    found = [file for pattern in _BTI_DATA for file in sorted(folder.glob(pattern))]
    if len(found) > 1:
        raise ValueError(
            source_option(path) + f" has {len(found)} BTi data files. Give one of them."
        )
    return next(iter(found), None)


def _read_bti(path: Path, **options: Any) -> BaseRaw:
    data = _bti_data(path) or path
    shape = data.with_name("hs_file")
    beside = {
        "config_fname": data.with_name("config"),
        "head_shape_fname": shape if shape.exists() else None,
    }
    return mne.io.read_raw_bti(data, **(beside | options))
