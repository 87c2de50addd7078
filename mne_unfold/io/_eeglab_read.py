"""Reading EEGLAB datasets with all their event fields."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.io import BaseRaw
from mne.utils import logger

from .._utils import PathLike, check_option, existing_file, option, source_option, warn
from ..events import label
from ..exceptions import BoundaryWarning, DroppedDataWarning
from ..recording import annotation_times, first_sample_after, is_break
from ._eeglab_channels import (
    Notes,
    face_forward,
    in_own_units,
    read_notes,
    restore_channels,
    saved_types,
    warn_of_unknown_types,
)
from ._eeglab_epochs import (
    drop_marked_epochs,
    epoch_rows,
    events_by_epoch,
    rejection_marks,
)
from ._eeglab_units import RawInOwnUnits, as_stored
from ._matlab import read_variables, records, scalar

_HEADER = (
    *("EEG", "event", "srate", "pnts", "nbchan", "trials", "xmin"),
    *("chanlocs", "chaninfo", "reject", "etc"),
)
_RESERVED = ("onset", "description", "ch_names", "hed_string")
# Where export_raw_eeglab keeps the channels of an event.
CHANNELS_FIELD = "mne_ch_names"


def read_raw_eeglab(fname: PathLike, **kwargs: Any) -> BaseRaw:
    """Read a continuous EEGLAB dataset with every event field.

    MNE's own reader discards the custom fields. Here they are in
    ``raw.annotations.extras``, and so in :func:`event_table`: numbers as numbers,
    empty values as missing, and arrays as text. A field named ``onset`` or
    ``description`` gains the prefix ``eeglab_``. The channels that EYE-EEG adds become
    ``eyegaze``, ``pupil`` or ``misc``, in their own units.

    ``raw.filter`` runs across ``boundary`` events, so a recording with such breaks
    gives a warning. Filter it with :func:`filter_raw`.

    Parameters
    ----------
    fname : path-like
        The ``.set`` file.
    **kwargs
        Arguments of :func:`mne.io.read_raw_eeglab`, such as ``preload``.

    Returns
    -------
    raw : mne.io.Raw
        The recording.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw = uf.read_raw_eeglab(uf.datasets.fetch_eeglab_tutorial())
    >>> "position" in uf.event_table(raw)
    True
    """
    path = existing_file(fname)
    header = _read_header(path, kwargs.get("uint16_codec"))
    if header.get("trials", 1) > 1:
        raise ValueError(
            source_option(path)
            + f" holds {header['trials']:g} epochs, not a continuous recording. Read "
            "it with read_epochs_eeglab, for fit_epochs; overlap can only be corrected "
            "in the continuous data."
        )
    with mne.use_log_level(kwargs.get("verbose")):
        events, notes = _events(header), read_notes(header.get("etc"))
    with _explaining(path, notes):
        raw = mne.io.read_raw_eeglab(path, **{**kwargs, "preload": False})
    _check_samples(path, Path(raw.filenames[0]), header)
    with mne.use_log_level(kwargs.get("verbose")):
        unscaled = _correct_channels(raw.info, header, notes)
        if unscaled.any():
            raw = RawInOwnUnits(raw, unscaled)
        if preload := kwargs.get("preload"):  # only now, so a short file is explained
            raw.load_data(**({} if preload is True else {"memmap": preload}))
        _annotate(raw, events, notes)
        _warn_of_boundaries(raw)
    return raw


def read_epochs_eeglab(
    fname: PathLike, *, drop_marked: bool | None = None, **kwargs: Any
) -> mne.BaseEpochs:
    """Read an epoched EEGLAB dataset, with its event fields as metadata.

    Each epoch is named after, and takes the fields of, the event at its time zero.
    The first other event of each type in an epoch adds ``<type>_latency``, in seconds.
    If the window does not hold time zero, the epochs are called ``unknown``.

    Parameters
    ----------
    fname : path-like
        The ``.set`` file.
    drop_marked : bool | None
        Whether to drop the epochs that are marked in ``EEG.reject``, or that hold a
        boundary or an event that ERPLAB takes as invalid. None drops them with a
        warning. With False, the metadata's column ``marked`` tells which they are.
    **kwargs
        Arguments of :func:`mne.read_epochs_eeglab`.

    Returns
    -------
    epochs : mne.Epochs
        The epochs, for :func:`fit_epochs`.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw = uf.read_recording(uf.datasets.fetch_eeglab_tutorial())
    >>> fit = uf.fit_raw(raw, {"square": "1", "rt": "1"}, drift="auto")
    >>> uf.export_fit("effects.set", fit)
    >>> len(uf.read_epochs_eeglab("effects.set"))
    2
    """
    check_option("drop_marked", drop_marked, (None, True, False))
    path = existing_file(fname)
    header = _read_header(path, kwargs.get("uint16_codec"))
    n_epochs, n_times = int(header.get("trials", 1)), int(header["pnts"])
    if n_epochs < 2:
        raise ValueError(
            source_option(path) + " is continuous, not epoched. Use read_raw_eeglab."
        )
    data = header.get("data") if "data" in header else _data_name(path)
    if isinstance(data, str):
        beside = [path.parent / Path(data).name, path.with_suffix(".fdt")]
        _check_samples(path, next(filter(Path.exists, beside), beside[0]), header)
    with mne.use_log_level(kwargs.get("verbose")):
        by_epoch = events_by_epoch(_events(header), header)
        rows, reasons = epoch_rows(by_epoch, header), rejection_marks(by_epoch, header)
    names = [row.pop("type") for row in rows]
    event_id = {name: code for code, name in enumerate(dict.fromkeys(names), 1)}
    n_before = max(round(-header["xmin"] * header["srate"]), 0)
    zero = np.arange(n_epochs) * n_times + n_before
    events = np.column_stack([zero, 0 * zero, [event_id[name] for name in names]])
    notes = read_notes(header.get("etc"))
    with _explaining(path, notes):
        epochs = mne.read_epochs_eeglab(
            path, **{"events": events, "event_id": event_id, **kwargs}
        )
    metadata = pd.DataFrame(rows)
    if drop_marked is False:
        metadata = metadata.rename(columns={"marked": "eeglab_marked"})
        metadata["marked"] = reasons != ""
    with mne.use_log_level(kwargs.get("verbose")):
        unscaled = _correct_channels(epochs.info, header, notes)
        if unscaled.any():
            epochs.apply_function(
                as_stored, np.flatnonzero(unscaled), channel_wise=False
            )
        epochs.metadata = metadata.where(metadata.notna(), np.nan).infer_objects()
        if drop_marked is not False:
            drop_marked_epochs(epochs, reasons, asked=drop_marked is True)
    return epochs


def count_trials(path: Path) -> int:
    """Return the number of epochs in a dataset, which is 1 if it is continuous."""
    return int(_read_header(path, None).get("trials", 1))


def _read_header(path: Path, uint16_codec: str | None) -> dict[str, Any]:
    if path.suffix.lower() != ".set":
        raise ValueError(
            source_option(path)
            + " is not an EEGLAB .set file. Give the .set file (not the .fdt), or read "
            "other formats with mne.io.read_raw."
        )
    header = read_variables(path, _HEADER, uint16_codec)
    while "EEG" in header:
        header = header["EEG"]
    if "srate" not in header:
        raise ValueError(
            source_option(path)
            + " holds no single EEGLAB dataset. Save one with pop_saveset."
        )
    return header


def _data_name(path: Path) -> Any:
    """Return the name of the samples' file; large .set files hold them themselves."""
    return read_variables(path, ["data"]).get("data")


@contextmanager
def _explaining(path: Path, notes: Notes) -> Iterator[None]:
    """Silence MNE about the events and the channels that are read anew here."""
    starts = [
        r"\d+ events have an onset that is NaN",
        "The data contains 'boundary' events",
        "At least one event has a sample index of -1",
        r"(Omitted|Limited) \d+ annotation",
        "Unknown types found",
    ]
    if notes:
        starts.append("Not setting positions? of")
    silenced = "|".join(starts)

    def passes(entry: logging.LogRecord) -> bool:
        # MNE logs its warnings too, if the log is a file.
        return not re.match(silenced, entry.getMessage())

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", silenced)
        logger.filters.insert(0, passes)  # before a caller collects them
        try:
            yield
        except FileNotFoundError as error:
            raise _missing_samples(path, str(error)) from None
        finally:
            logger.removeFilter(passes)


def _correct_channels(
    info: mne.Info, header: dict[str, Any], notes: Notes
) -> np.ndarray:
    """Correct MNE's reading of the channels; return which are not in microvolts."""
    types = saved_types(header, info["nchan"])
    face_forward(info, header.get("chaninfo"))
    restore_channels(info, types, notes)
    warn_of_unknown_types(info, types)
    return in_own_units(types)


def _missing_samples(path: Path, detail: str) -> FileNotFoundError:
    return FileNotFoundError(
        "The .fdt file with the samples of "
        + source_option(path)
        + f" is missing. Copy it into the same folder. ({detail})"
    )


def _check_samples(path: Path, samples: Path, header: dict[str, Any]) -> None:
    if samples.suffix.lower() != ".fdt":
        return
    if not samples.exists():
        raise _missing_samples(path, f"Looked for {samples}.")
    expected = (
        4 * int(header["nbchan"]) * int(header["pnts"]) * int(header.get("trials", 1))
    )
    if (size := samples.stat().st_size) != expected:
        problem = "is too short (truncated)" if size < expected else "is too long"
        raise ValueError(
            f"{samples} {problem}: it has {size:,} bytes, and {path.name} describes "
            f"{expected:,}. Copy the two files again, as a pair."
        )


def _events(header: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the events that have a latency, with plain values and a type in text."""
    saved = records(header.get("event", []), "latency")
    if n_empty := sum(np.size(record["latency"]) != 1 for record in saved):
        raise ValueError(
            f"{n_empty} event(s) have an empty latency, which MNE cannot read. Remove "
            "them in EEGLAB, with eeg_checkset(EEG, 'eventconsistency')."
        )
    events = [
        {f"eeglab_{k}" if k in _RESERVED else k: scalar(v) for k, v in record.items()}
        for record in saved
    ]
    timed = [event for event in events if event["latency"] is not None]
    if len(timed) < len(events):
        warn(
            f"Dropped {len(events) - len(timed)} event(s) whose latency is NaN.",
            DroppedDataWarning,
        )
    for event in timed:
        kind = event.get("type")
        name = "" if kind is None else label(kind)
        # Among numeric types a boundary is -99, which turns into text with the others.
        # ERPLAB lets its users choose another code, and keeps the word as its label.
        is_boundary = name.strip() == "-99" or event.get("codelabel") == "boundary"
        event["type"] = "boundary" if is_boundary else name
    return timed


def _annotate(raw: BaseRaw, events: list[dict[str, Any]], notes: Notes) -> None:
    sfreq = raw.info["sfreq"]
    # A boundary before the first sample has the latency 0.5.
    inside = [event for event in events if 0.5 <= event["latency"] <= raw.n_times + 1]
    outside = [e["type"] for e in events if not 0.5 <= e["latency"] <= raw.n_times + 1]
    if n_lost := int((~is_break(outside)).sum()):
        warn(
            f"Dropped {n_lost} event(s) whose latency lies outside the recording.",
            DroppedDataWarning,
        )
    names = dict(zip(notes.get("fields", ()), notes.get("names", ()), strict=True))
    onsets = np.array([max(event.pop("latency") - 1, 0) / sfreq for event in inside])
    durations = [event.pop("duration", None) for event in inside]
    durations = [
        max(d, 0) / sfreq if isinstance(d, int | float) else 0.0 for d in durations
    ]
    descriptions = [event.pop("type") for event in inside]
    channels = [
        str(event.pop(CHANNELS_FIELD, None) or "").split("\t") for event in inside
    ]
    raw.set_annotations(None).annotations.append(
        # MNE's reader rounds to microseconds, which decides onsets midway between
        # samples. Doing the same keeps both on the same sample.
        [round(onset, 6) for onset in onsets.tolist()],
        durations,
        descriptions,
        ch_names=[
            tuple(name for name in item if name in raw.ch_names) for item in channels
        ],
        extras=[{names.get(k, k): v for k, v in event.items()} for event in inside],
    )


def _warn_of_boundaries(raw: BaseRaw) -> None:
    """Stand in for MNE's warning, which misses -99 and counts the two ends."""
    table = annotation_times(raw)
    breaks = table[is_break(table["description"])]
    samples = first_sample_after(breaks["onset"], raw.info["sfreq"])
    is_joint = np.array(
        [name.lower().startswith("edge") for name in breaks["description"]], bool
    )
    crossed = np.setdiff1d(samples, samples[is_joint])  # raw.filter stops at an EDGE
    crossed = crossed[(crossed > 0) & (crossed < raw.n_times)]
    if len(crossed):
        # MNE's own function, since ours can hold a warning back from callers' filters.
        mne.utils.warn(
            f"The data contains 'boundary' events: {len(crossed)} break(s) in time, "
            f"the first at {crossed[0] / raw.info['sfreq']:g} s. Fits stop at them, "
            "but raw.filter runs across them and spreads any jump in level. Filter "
            "with "
            + option("filter_raw", text="mne_unfold.filter_raw(raw, l_freq, h_freq)")
            + " instead.",
            BoundaryWarning,
            module="mne_unfold",
            ignore_namespaces=("mne", "mne_unfold"),
        )
