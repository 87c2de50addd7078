"""The triggers and the units of EDF and BDF files, which the reader must be told."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw
from mne.utils import logger

from .._utils import listing, option, warn
from ..exceptions import FileWarning
from ._units import volts_per

_USUAL_STIM = ("status", "trigger")
_SCALED_BY_MNE = ("uV", "\u00b5V", "\x83\xcaV", "mV")
_BYTES_BEFORE_UNITS = 96  # per signal: label and transducer
_IMPLAUSIBLE = 0.1  # volts, as a standard deviation


def is_edf(path: Path) -> bool:
    """Tell an EDF or BDF file by its name."""
    return path.suffix.lower() in (".edf", ".bdf")


def with_stim_channels(options: Mapping[str, Any], named: Any) -> dict[str, Any]:
    """Name trigger channels to the reader, or it scales their codes as voltages."""
    if not named:
        return dict(options)
    names = [named] if isinstance(named, str) else list(named)
    return {**options, "stim_channel": [*names, *_USUAL_STIM]}


def rescale_to_volts(raw: BaseRaw, path: Path, stated: Mapping[str, str]) -> None:
    """Scale the channels that MNE took for volts since it did not know their unit."""
    own, factors, unknown = _units_in_header(path), {}, []
    kinds = dict.fromkeys(["eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs"], True)
    for pick in mne.pick_types(raw.info, exclude=(), **kinds):
        name = raw.ch_names[pick]
        unit = own.get(name, "?")
        if unit in _SCALED_BY_MNE:
            continue
        factor = volts_per(unit)
        if factor is None and name in own:
            factor = volts_per(stated.get(name, ""))
        if factor is None and unit.lower() in ("", "n/a", "?"):
            unknown.append(name)
        elif factor not in (None, 1):
            factors[name] = factor
    if factors:
        logger.info(f"Scaling {listing(factors, 3)} to volts, which loads the data.")
        raw.load_data().apply_function(
            lambda data, ch_name: data * factors[ch_name], picks=list(factors)
        )
    if unknown:
        start = raw.get_data(unknown, stop=min(raw.n_times, 10_000))
        if np.median(start.std(axis=1)) > _IMPLAUSIBLE:
            warn(
                f"The file gives {listing(unknown, 3)} no unit, so their values count "
                "as volts, which is too much. Name the unit with "
                + option("units", "uV")
                + ".",
                FileWarning,
            )


def _units_in_header(path: Path) -> dict[str, str]:
    with path.open("rb") as file:
        n_signals = int(file.read(256)[252:].strip(b"\0 "))
        signals = file.read(256 * n_signals)
    labels = np.frombuffer(signals, "S16", n_signals)
    units = np.frombuffer(signals, "S8", n_signals, _BYTES_BEFORE_UNITS * n_signals)
    names = [label.strip().decode("latin-1") for label in labels]
    found: dict[str, str] = {}
    # MNE may take a type off a label, as in "EEG Fz", and numbers those that repeat.
    for spelled in [name.partition(" ")[2] for name in names], names:
        for at, name in enumerate(spelled):
            unit = _text(units[at].strip())
            found[name] = unit
            if spelled.count(name) > 1:
                found[f"{name}-{spelled[:at].count(name)}"] = unit
    return found


def _text(unit: bytes) -> str:
    # In UTF-8, the sign for micro is none that MNE knows.
    if unit.lower() in ("µv".encode(), "μv".encode()):
        return "uv"
    return unit.decode("latin-1")
