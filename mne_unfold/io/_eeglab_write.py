"""Writing EEGLAB datasets, on eeglabio."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw
from scipy.io import loadmat

from .._utils import PathLike, atomic_write, listing, require_memory, warn
from ..exceptions import FileWarning
from ..recording import (
    Recording,
    annotation_times,
    check_raw,
    first_sample_after,
    is_break,
)
from ._eeglab_channels import (
    ETC_FIELD,
    channel_locations,
    channel_notes,
    from_eye_tracker,
)
from ._eeglab_read import CHANNELS_FIELD
from ._matlab import EMPTY, cell, struct_array, write_variables

_LARGEST_VARIABLE = 2**31 - 2**10  # bytes in a version 5 file
_ROUNDING = 1.5e-6  # seconds; MNE rounds onsets to microseconds, at each crop anew
_OWN_FIELDS = ("type", "latency", "duration", CHANNELS_FIELD)
_UNUSED_FIELDS = (
    "filename filepath subject group condition session comments icaact icachansind "
    "times urchanlocs urevent epoch reject stats specdata specicaact splinefile "
    "icasplinefile dipfit history"
)


def export_raw_eeglab(fname: PathLike, raw: BaseRaw, overwrite: bool = False) -> None:
    """Write a recording as one EEGLAB ``.set`` file, with every event field.

    BAD spans become events with a duration, and each break in time a ``boundary``.
    :func:`read_raw_eeglab` restores them, the bad channels, and any field name that
    MATLAB does not allow. Samples are stored in single precision and in
    microvolts; those of an eye tracker keep their units, as EYE-EEG has them. EEGLAB
    has no projectors, so pending ones are applied, as they are in a fit.

    Parameters
    ----------
    fname : path-like
        The file, ending in ``.set``.
    raw : mne.io.Raw
        The recording. It is not changed.
    overwrite : bool
        Whether to replace an existing file.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> uf.export_raw_eeglab("faces.set", raw)
    """
    from eeglabio.raw import export_set

    check_raw(raw)
    check_suffix(fname, ".set")
    n_bytes = 4 * len(raw.ch_names) * int(raw.n_times)
    if n_bytes > _LARGEST_VARIABLE:
        raise ValueError(
            f"The samples take {n_bytes / 1e9:.1f} GB, and a .set file holds 2.1 GB. "
            "Export it in parts (raw.copy().crop), or resample it."
        )
    require_memory(5 * n_bytes, "The export", "Export it in parts (raw.copy().crop).")
    events, fields = _events(raw)
    names = {"fields": cell(list(fields.values())), "names": cell(list(fields))}
    with atomic_write(fname, overwrite) as scratch:
        channels = Recording(raw, proj=True).channels(raw.ch_names)
        data = np.array(channels.read(0, raw.n_times), dtype=float)
        data[from_eye_tracker(raw.info)] /= 1e6  # eeglabio takes all for volts
        export_set(str(scratch), data, raw.info["sfreq"], raw.ch_names)
        del data
        complete_dataset(
            scratch,
            raw.info,
            event=struct_array(events),
            xmax=(raw.n_times - 1) / raw.info["sfreq"],
            etc={ETC_FIELD: channel_notes(raw.info) | names},
        )


def check_suffix(fname: PathLike, *suffixes: str) -> None:
    """Refuse a name that the format's readers would not open."""
    if not Path(fname).name.endswith(suffixes):
        raise ValueError(
            f"The name must end in {' or '.join(suffixes)}, got {str(fname)!r}."
        )


def complete_dataset(path: Path, info: mne.Info, **fields: Any) -> None:
    """Add to a file from eeglabio what it has no arguments for."""
    dataset = {k: v for k, v in loadmat(path, appendmat=False).items() if k[0] != "_"}
    dataset = dict.fromkeys(_UNUSED_FIELDS.split(), EMPTY) | dataset | fields
    dataset |= {
        "nbchan": float(info["nchan"]),
        "chanlocs": channel_locations(info),
        "chaninfo": {"nosedir": "+X"},
    }
    write_variables(path, dataset)


def matlab_names(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """Give each name a distinct MATLAB identifier; valid ones stay as they are."""
    names, used = list(names), set(taken)
    valid = {
        n: n
        for n in names
        if re.fullmatch(r"[A-Za-z]\w{0,62}", n, re.ASCII) and n not in used
    }
    used |= valid.keys()
    for name in names:
        if name not in valid:
            plain = (
                unicodedata.normalize("NFKD", name)
                .replace("ß", "ss")
                .encode("ascii", "ignore")
                .decode()
            )
            stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", plain))[:56]
            candidates = (
                f"{stem}_{n}" if n > 1 else stem for n in range(1, len(used) + 2)
            )
            valid[name] = next(item for item in candidates if item not in used)
            used.add(valid[name])
    return {name: valid[name] for name in names}


def _events(raw: BaseRaw) -> tuple[list[dict[str, Any]], Mapping[str, str]]:
    """Return EEGLAB's events, and the field names that had to change."""
    table, sfreq = annotation_times(raw), raw.info["sfreq"]
    extras = list(raw.annotations.extras)
    fields = matlab_names(
        dict.fromkeys(name for item in extras for name in item), _OWN_FIELDS
    )
    renamed = {name: field for name, field in fields.items() if name != field}
    if renamed:
        warn(
            f"MATLAB does not allow the event field(s) {listing(renamed)}; in EEGLAB "
            f"they are {listing(renamed.values())}. read_raw_eeglab "
            "restores the names.",
            FileWarning,
        )
    onsets, durations = (table[name].to_numpy() for name in ("onset", "duration"))
    starts = _in_samples(onsets, sfreq, raw.first_time)
    lengths = _in_samples(durations, sfreq)
    # MNE has no onset before the first sample, which is where EEGLAB puts this break.
    starts[(starts == 0) & (table["description"] == "boundary")] = -0.5
    events = []
    for start, length, description, extra, channels in zip(
        starts,
        lengths,
        table["description"],
        extras,
        raw.annotations.ch_names,
        strict=True,
    ):
        events.append(
            {"type": description, "latency": start + 1, "duration": length}
            | {fields[name]: value for name, value in extra.items()}
            | ({CHANNELS_FIELD: "\t".join(channels)} if channels else {})
        )
    # EEGLAB knows a break only by this name.
    breaks = table[is_break(table["description"])]
    samples = first_sample_after(breaks["onset"], sfreq)
    for sample in np.setdiff1d(samples, samples[breaks["description"] == "boundary"]):
        events.append({"type": "boundary", "latency": sample + 0.5, "duration": np.nan})
    return sorted(events, key=lambda event: event["latency"]), renamed


def _in_samples(seconds: np.ndarray, sfreq: float, first_time: float = 0) -> np.ndarray:
    """Convert times to samples, undoing the rounding of whole and half ones.

    EEGLAB's epochs start from the floor of a latency, so 100 - 1e-9 is a sample early.
    """
    samples = seconds * sfreq
    whole, half = np.round(samples), np.round(2 * samples) / 2
    exact = whole / sfreq
    # How the time of that sample comes back from a table, and from a FIF file.
    saved = [exact.round(4), exact.round(5)]
    saved.append((exact + first_time).astype(np.float32).astype(float) - first_time)
    is_half = np.abs(half / sfreq - seconds) <= _ROUNDING
    is_whole = (np.abs(np.array(saved) - seconds) <= _ROUNDING).any(axis=0)
    return np.select([is_half, is_whole], [half, whole], samples)
