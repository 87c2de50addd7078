"""Event tables: the DataFrame form of annotations and their extras."""

from typing import Any

import numpy as np
import pandas as pd
from mne.io import BaseRaw

from .._utils import listing, option, python_only, unknown_name, warn
from ..exceptions import EventWarning
from ..recording import (
    annotation_times,
    check_raw,
    first_sample_after,
    is_break,
    is_event,
    to_samples,
)
from ._sessions import with_labels
from ._values import as_number, is_missing, label, match_level

CORE_COLUMNS = ("onset", "duration", "description")
# Keys of a table's attrs
UNLISTED_BREAKS = "edge_onsets"  # the breaks that are BAD or EDGE, and so have no row
SFREQ = "sfreq"
SECONDS = "seconds"  # the length of the recording
SYNC = "sync"  # the times that `align_events` matched
_SERIAL_NUMBERS = ("urevent", "bvmknum")  # EEGLAB's, which tell no two events apart


def event_table(raw: BaseRaw) -> pd.DataFrame:
    """Return the events of a recording, with their covariates.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording.

    Returns
    -------
    table : pandas.DataFrame
        One row per annotation, without BAD and EDGE annotations: ``onset`` (seconds
        on the axis of ``raw.times``), ``duration``, ``description``, and a column for
        each field of ``raw.annotations.extras``. If any event is tied to channels, as
        the eyes of a binocular recording are, ``ch_names`` holds them as tuples. A
        file with a BIDS name adds its labels as ``session`` and ``run_label``.

    See Also
    --------
    set_event_table : The inverse.
    make_epochs : Epochs with this table as their metadata.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> list(uf.event_table(raw))
    ['onset', 'duration', 'description', 'stim_type', 'luminance']
    """
    check_raw(raw)
    table = annotation_times(raw)
    in_table = is_event(table["description"])
    unlisted = tuple(table["onset"][is_break(table["description"]) & ~in_table])
    rows = np.flatnonzero(in_table)
    table = table.iloc[rows].reset_index(drop=True).astype({"description": str})
    extras = list(raw.annotations.extras)
    # Plain dicts take pandas' fast path.
    fields = [getattr(extras[row], "data", extras[row]) for row in rows.tolist()]
    covariates = pd.DataFrame(fields if any(fields) else None, table.index)
    for name in covariates:
        if covariates[name].isna().all():
            covariates[name] = np.nan
    ch_names = raw.annotations.ch_names[rows]
    if any(ch_names):
        covariates["ch_names"] = pd.Series([tuple(names) for names in ch_names])
    table = with_labels(table.join(covariates) if covariates.size else table, raw)
    if unlisted or is_break(table["description"]).any():  # for stretch_of_rows
        table.attrs |= {UNLISTED_BREAKS: unlisted, SFREQ: float(raw.info["sfreq"])}
    table.attrs[SECONDS] = float(raw.n_times / raw.info["sfreq"])  # for align_events
    return table


def set_event_table(raw: BaseRaw, table: pd.DataFrame) -> BaseRaw:
    """Replace the events of a recording, in place.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It keeps its BAD and EDGE annotations and its breaks in time
        (``boundary``, ``New Segment``).
    table : pandas.DataFrame
        The events: ``onset`` in seconds on the axis of ``raw.times``,
        ``description``, and optionally ``duration``, ``ch_names`` and covariates.

    Returns
    -------
    raw : mne.io.Raw
        The same object.

    See Also
    --------
    event_table : The inverse.

    Notes
    -----
    In MNE 1.13, ``mne.Epochs(raw, event_id="name")`` fails once events have
    covariates. Use :func:`make_epochs`.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> table = uf.event_table(raw)
    >>> table["contrast"] = table["luminance"] / 100
    >>> raw = uf.set_event_table(raw, table)
    """
    check_raw(raw)
    table = check_table(table)
    sfreq = raw.info["sfreq"]
    check_inside(table["onset"].to_numpy(), sfreq, raw.n_times)
    if "hed_string" in table:
        raise ValueError("MNE reserves the column name 'hed_string'. Rename it.")

    old = annotation_times(raw)
    replaced = np.isin(
        first_sample_after(old["onset"], sfreq),
        first_sample_after(table["onset"][is_break(table["description"])], sfreq),
    )
    kept = np.flatnonzero(
        ~is_event(old["description"]) | (is_break(old["description"]) & ~replaced)
    )
    ch_names = [
        _channel_names(item) for item in table.get("ch_names", [()] * len(table))
    ]
    for name in {name for names in ch_names for name in names} - set(raw.ch_names):
        raise ValueError(unknown_name("channel", name, raw.ch_names))
    # Appending is exact. set_annotations would round the onsets to microseconds, and
    # shift them if the recording has a first_samp but no date.
    extras, previous = plain_fields(table), raw.annotations
    raw.set_annotations(None).annotations.append(
        np.r_[previous.onset[kept], table["onset"] + raw.first_time],
        np.r_[previous.duration[kept], table["duration"]],
        [*previous.description[kept].tolist(), *table["description"]],
        ch_names=[*previous.ch_names[kept], *ch_names],
        extras=[*(dict(previous.extras[row]) for row in kept), *extras],
    )
    return raw


def check_table(table: Any) -> pd.DataFrame:
    """Return a copy of an event table with its three core columns in order."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"An event table must be a pandas DataFrame, got {type(table).__name__}. "
            "Make one with event_table(raw) or read_event_table(fname); turn an MNE "
            "events array into annotations with mne.annotations_from_events."
        )
    table = table.rename(columns=str).reset_index(drop=True)
    table.attrs.pop(SYNC, None)  # pandas would copy these long lists at every step
    if table.columns.has_duplicates:
        twice = listing(table.columns[table.columns.duplicated()])
        raise ValueError(f"The event table has {twice} twice. Rename or drop one.")
    for name in ("onset", "description"):
        if name not in table:
            raise ValueError(
                unknown_name("event table column", name, table.columns)
                + " An event table needs 'onset' (in seconds) and 'description'."
            )
    if "duration" not in table:
        table["duration"] = 0.0
    table["onset"] = _seconds(table["onset"])
    table["duration"] = _seconds(table["duration"].replace("n/a", 0).fillna(0))
    _refuse_rows(table["duration"], table["duration"] < 0, "is negative")
    _refuse_rows(table["description"], table["description"].isna(), "is missing")
    if not pd.api.types.is_string_dtype(table["description"]):
        table["description"] = table["description"].map(label)
    table["description"] = table["description"].astype(str)
    return table[[*CORE_COLUMNS, *table.columns.drop(list(CORE_COLUMNS))]]


def check_inside(onsets: np.ndarray, sfreq: float, n_times: int) -> None:
    """Refuse onsets that lie outside a recording."""
    samples = to_samples(np.clip(onsets, -1e9, 1e9), sfreq)
    # MNE allows an annotation at the very end, one sample past the last.
    outside = (samples < 0) | (samples > n_times)
    if outside.any():
        raise ValueError(
            f"{outside.sum()} of {len(onsets)} events lie outside the recording: the "
            f"onsets run from {onsets.min():g} to {onsets.max():g} s, and the "
            f"recording from 0 to {n_times / sfreq:g} s. Onsets must be in seconds "
            "from the first sample. Check their unit (milliseconds or samples?) and "
            f"the sampling rate ({sfreq:g} Hz here); if the recording was cropped, "
            "shift the onsets and drop the rows outside."
        )


def select_events(table: pd.DataFrame, name: Any) -> np.ndarray:
    """Tell which rows a name selects: exactly, or else by MNE's ``/`` tags."""
    name = label(name)
    codes, known = pd.factorize(table["description"], sort=True)
    chosen = np.array([item == name for item in known], dtype=bool)
    if not chosen.any():
        tags = set(name.split("/"))
        chosen = np.array([tags <= set(item.split("/")) for item in known], dtype=bool)
    if not chosen.any():
        message = unknown_name("event", name, known)
        if not is_event([name])[0]:
            message += " MNE takes names that start with BAD or EDGE for artifacts."
        elif not len(known):
            message += (
                " Add events with set_event_table or "
                + option("events")
                + "; those of a stim channel become annotations with annotate_triggers."
            )
        raise ValueError(message)
    return chosen[codes] & ~_only_by_value(table, name, known[chosen])


def _only_by_value(table: pd.DataFrame, name: str, selected: pd.Index) -> np.ndarray:
    """Mark BIDS' "cue/left" for the name "left", if that is a type, as in "left/1"."""
    is_type = any(item.startswith(f"{name}/") for item in selected)
    by_value = [
        item
        for item in selected
        if item.endswith(f"/{name}") and not item.startswith(f"{name}/")
    ]
    if not is_type or not by_value or "value" not in table:
        return np.zeros(len(table), dtype=bool)
    has_value = table["value"].map(
        lambda value: match_level(name, [label(value)]) == label(value)
    )
    return (table["description"].isin(by_value) & has_value).to_numpy(bool)


def break_times(table: pd.DataFrame) -> np.ndarray:
    """Return the breaks of a table's recording, listed in it or not."""
    listed = table["onset"].to_numpy()[is_break(table["description"])]
    return np.sort(np.r_[listed, table.attrs.get(UNLISTED_BREAKS, ())])


def stretch_of_rows(table: pd.DataFrame) -> np.ndarray:
    """Return the stretch between breaks that each event falls in, as in a fit."""
    onsets = table["onset"].to_numpy()
    breaks = break_times(table)
    if (sfreq := table.attrs.get(SFREQ)) is None:
        # MNE rounds onsets to microseconds. An event on a break comes after it.
        return np.searchsorted(breaks, onsets + 1e-6, "right")
    edges = first_sample_after(breaks, sfreq)
    return np.searchsorted(edges, to_samples(onsets, sfreq), "right")


def warn_if_duplicated(name: str, events: pd.DataFrame, samples: np.ndarray) -> None:
    """Warn of events that repeat another's onset, name and every field."""
    coincide = pd.Series(samples).duplicated(keep=False).to_numpy()
    if not coincide.any():
        return
    fields = events[coincide].drop(columns=list(_SERIAL_NUMBERS), errors="ignore")
    repeated = (
        fields.round({"onset": 6})
        .assign(_sample=samples[coincide])
        .astype(str)
        .duplicated()
    )
    if repeated.any():
        warn(
            f"{repeated.sum()} of {len(events)} {name!r} events are duplicates: they "
            "have the same onset, name and fields as another, the first at "
            f"{fields['onset'][repeated].iloc[0]:g} s. Events on one sample add up, so "
            "a marker that is listed twice halves the response. Drop them with "
            + python_only("events=event_table(raw)")
            + ".drop_duplicates(['onset', 'description']).",
            EventWarning,
        )


def _seconds(column: pd.Series) -> pd.Series:
    numeric = pd.api.types.is_numeric_dtype(column)
    seconds = (column if numeric else column.map(as_number)).astype(float)
    _refuse_rows(column, ~np.isfinite(seconds), "is not a finite number of seconds")
    return seconds


def _refuse_rows(column: pd.Series, wrong: pd.Series, problem: str) -> None:
    if wrong.any():
        row = int(np.argmax(wrong))
        raise ValueError(
            f"The {column.name!r} of {wrong.sum()} event(s) {problem}, first in row "
            f"{row}: {column.tolist()[row]!r}. Correct or drop these rows."
        )


def _channel_names(value: Any) -> tuple[str, ...]:
    if is_missing(value):
        return ()
    return (value,) if isinstance(value, str) else tuple(value)


def plain_fields(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the covariates of each row in the plain types that MNE accepts."""
    extras: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for name in table.columns.drop([*CORE_COLUMNS, "ch_names"], errors="ignore"):
        if table[name].dtype == "category":
            levels = table[name].cat.remove_unused_categories().cat.categories
            if not levels.is_monotonic_increasing:
                warn(
                    f"Annotations cannot keep the order of {name!r}, so its levels "
                    f"will be sorted. To keep it, write cat({name}, "
                    f"levels={levels.tolist()}), or pass the table as "
                    + option("events")
                    + ".",
                    EventWarning,
                )
        for row, value in enumerate(table[name].tolist()):
            if isinstance(value, np.generic):
                value = value.item()
            if is_missing(value):
                value = None
            elif not isinstance(value, str | int | float):
                raise TypeError(
                    f"Column {name!r} holds {value!r} in row {row}, but annotations "
                    "take only numbers and text. Convert or drop the column."
                )
            extras[row][name] = value
    return extras
