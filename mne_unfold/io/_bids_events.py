"""The events of a BIDS recording, from its events.tsv."""

from collections import defaultdict
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from mne.io import BaseRaw

from .._utils import listing, option, warn
from ..events import as_number, check_table, is_missing, label, set_event_table
from ..exceptions import DroppedDataWarning, EventWarning
from ..recording import (
    annotation_times,
    is_break,
    is_event,
    to_samples,
    with_bad_spans_from_zero,
)
from ._bids_files import BidsFile, parse_name
from ._edf import PausedFile
from ._event_names import find_name_column
from ._tables import read_event_table, typed_cells
from ._text import split_tsv

_NAME_COLUMNS = ("trial_type", "stim_type", "value")  # in the order of mne-bids
UNNAMED = "n/a"
_SAME_MARK = 1.5  # samples; converters round a break to either side


def read_tsv(path: Path) -> dict[str, list[str]]:
    """Return the columns of a BIDS table, as text."""
    rows = split_tsv(path.read_text(encoding="utf-8-sig", errors="replace"))
    return {
        name.strip(): [row[at].strip() if at < len(row) else "n/a" for row in rows[1:]]
        for at, name in enumerate(rows[0] if rows else ())
    }


def apply_events(
    raw: BaseRaw,
    file: BidsFile,
    name_column: str | bool | None,
    paused: PausedFile | None,
) -> bool:
    """Replace the events by those of events.tsv, and tell whether it has any."""
    path = file.sidecar("events")
    columns = {} if path is None else read_tsv(path)
    if path is None or not any(columns.values()):
        _warn_if_others_have_events(file)
        return False
    usual = _usual_name_column(columns)
    table = _read(path, columns, name_column or usual, name_column is None)
    table = _without_reserved_columns(table, raw)
    if not name_column and usual != "value" and {usual, "value"} <= set(columns):
        table["description"] = _with_values(table, columns["value"], file)
    if paused is not None and _is_in_clock_time(table, raw, paused):
        table = paused.to_stored(table, raw.info["sfreq"])
    set_event_table(raw, _without_own_marks(_inside(table, raw, path), raw))
    return True


def _read(
    path: Path, columns: dict[str, list[str]], name: Any, may_search: bool
) -> pd.DataFrame:
    mark = "," if any("," in cell for cell in columns.get("onset", ())) else "."
    if name is not None or (may_search and not _is_nameless(columns)):
        return read_event_table(path, decimal=mark, name_column=name)
    if may_search:
        warn(
            f"No column of events.tsv names the events, so all are called {UNNAMED!r}. "
            f"If one of {listing(columns)} does, pass it as "
            + option("name_column")
            + ".",
            EventWarning,
        )
    cells = pd.DataFrame(columns, dtype=object)
    table = pd.DataFrame({name: typed_cells(cells[name], mark) for name in cells})
    table = table.rename(columns={"description": "original_description"})
    if (untimed := table["onset"].isna()).any():
        warn(
            f"{untimed.sum()} event(s) have no known onset, and are dropped.",
            DroppedDataWarning,
        )
    return check_table(table[~untimed].assign(description=UNNAMED))


def _without_reserved_columns(table: pd.DataFrame, raw: BaseRaw) -> pd.DataFrame:
    """Rename the columns whose names mean something else in MNE's annotations."""
    reserved, channels = ["hed_string"], set(raw.ch_names)
    for cell in table.get("ch_names", pd.Series()).dropna():
        if not set(cell if isinstance(cell, tuple) else [cell]) <= channels:
            reserved.append("ch_names")
            break
    return table.rename(columns={name: f"original_{name}" for name in reserved})


def _is_nameless(columns: dict[str, list[str]]) -> bool:
    try:
        return find_name_column(pd.DataFrame(columns, dtype=object), None) is None
    except ValueError:  # it has text, but in no conventional column
        return True


def _warn_if_others_have_events(file: BidsFile) -> None:
    """Tell of a table that is lost, and not of a task that has none."""
    task = file.entities.get("task")
    if any(
        other.path != file.path
        and other.entities.get("task") == task
        and other.version == file.version
        and _has_rows(other.sidecar("events"))
        for other in file.participants_recordings()
    ):
        others = "runs"
    elif _others_have_tables(file):
        others = "participants"
    else:
        return
    warn(
        f"{file.path.name} has no events.tsv with events, unlike the other {others} of "
        "its task. Only the events in the file itself are used, whose names may "
        "differ.",
        EventWarning,
    )


def _others_have_tables(file: BidsFile) -> bool:
    names = f"{file.datatype}/*_events.tsv"
    for path in chain(
        file.root.glob(f"sub-*/{names}"), file.root.glob(f"sub-*/*/{names}")
    ):
        entities = parse_name(path.name)[0]
        is_alike = all(
            entities.get(key) == file.entities.get(key)
            for key in ("task", "proc", "desc")
        )
        is_other = entities.get("sub") != file.subject and path.is_file()
        if is_alike and is_other and _has_rows(path):
            return True
    return False


def _has_rows(path: Path | None) -> bool:
    return path is not None and any(read_tsv(path).values())


def _usual_name_column(columns: dict[str, list[str]]) -> str | None:
    filled = (
        name for name in _NAME_COLUMNS if set(columns.get(name, ())) - {"n/a", ""}
    )
    return next(filled, None)


def _with_values(table: pd.DataFrame, cells: list[str], file: BidsFile) -> pd.Series:
    """Name events "press/1" and "press/2" where mne-bids would, but in every run.

    It decides run by run. "press" then selects the runs that kept this very name,
    and none of the others.
    """
    several = set()
    tables = {
        other.sidecar("events") for other in [file, *file.participants_recordings()]
    }
    for columns in (read_tsv(path) for path in tables if path and path.exists()):
        name, values = _usual_name_column(columns), defaultdict(set)
        if name is not None and "value" in columns:
            for kind, value in zip(columns[name], columns["value"], strict=True):
                values[kind].add(value)
        several |= {kind for kind in values if len(values[kind]) > 1}
    numeric = [cell for cell in cells if as_number(cell) is not None]
    spelled = {label(as_number(cell)): cell for cell in numeric}

    def tag(value: Any) -> str:
        """Return a value as the file spells it."""
        if is_missing(value):
            return "na"
        if isinstance(value, str):
            return value
        return spelled.get(label(value), label(value))

    names, tags = table["description"], table["value"].map(tag)
    renamed = names.isin(several - {UNNAMED}) & is_event(names) & ~is_break(names)
    return names.mask(renamed, names + "/" + tags.astype(str))


def _is_in_clock_time(table: pd.DataFrame, raw: BaseRaw, paused: PausedFile) -> bool:
    """Tell whether onsets count the pauses, as converters differ in that."""
    sfreq, onsets = raw.info["sfreq"], table["onset"].to_numpy()
    own = to_samples(annotation_times(raw)["onset"], sfreq)

    def support(times: np.ndarray) -> int:
        inside = times < raw.n_times / sfreq  # not NaN either
        return int(inside.sum() + np.isin(to_samples(times[inside], sfreq), own).sum())

    moved = paused.stored_times(onsets, sfreq)
    by_clock, as_stored = support(moved), support(onsets)
    if by_clock == as_stored and not np.allclose(moved, onsets, 0, 0.5 / sfreq):
        warn(
            "This EDF+D recording has pauses, and nothing shows whether the onsets of "
            "its events.tsv count them. They are taken to. If they do not, pass the "
            "table as " + option("events") + ".",
            EventWarning,
        )
    return by_clock >= as_stored


def _inside(table: pd.DataFrame, raw: BaseRaw, path: Path) -> pd.DataFrame:
    """Drop what happened before or after the recording, as BIDS may list it."""
    sfreq, onset = raw.info["sfreq"], table["onset"]
    table = with_bad_spans_from_zero(table)
    samples = to_samples(table["onset"].clip(-1e9, 1e9), sfreq)
    outside = (samples < 0) | (samples > raw.n_times)
    names = table["description"]
    lost = outside & is_event(names) & ~is_break(names)
    if lost.any():
        warn(
            f"{lost.sum()} of {len(table)} events in {path.name} "
            f"({listing(names[lost].unique(), 3)}) are dropped: its onsets run from "
            f"{onset.min():g} to {onset.max():g} s, and the recording from 0 to "
            f"{raw.n_times / sfreq:g} s.",
            DroppedDataWarning,
        )
    return table[~outside]


def _without_own_marks(table: pd.DataFrame, raw: BaseRaw) -> pd.DataFrame:
    """Drop the table's copies of the file's breaks and bad spans, which are exact."""
    own, near = annotation_times(raw), _SAME_MARK / raw.info["sfreq"]
    own = own[is_break(own["description"]) | ~is_event(own["description"])]
    onsets, durations = own["onset"].to_numpy(), own["duration"].to_numpy()
    names, own_breaks = own["description"].to_numpy(), is_break(own["description"])
    breaks = is_break(table["description"])
    copies = np.zeros(len(table), dtype=bool)
    for row in np.flatnonzero(breaks | ~is_event(table["description"])):
        mark = table.iloc[row]
        alike = (names == mark["description"]) & (
            abs(durations - mark["duration"]) < near
        )
        close = abs(onsets - mark["onset"]) < near
        copies[row] = (close & (own_breaks if breaks[row] else alike)).any()
    return table[~copies]
