"""Opening a file with a break at each pause that MNE passes over."""

import re
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from mne.io import BaseRaw

from .._utils import collecting_warnings, warn_all
from ..recording import (
    annotation_times,
    first_sample_after,
    is_break,
    is_event,
    segment_edges,
)
from ._edf import PausedFile
from ._edf_channels import is_edf
from ._formats import Reader, open_file

_GDF_NEW_SEGMENT = str(0x7FFE)
_ANT_JOINT = 10  # samples


def open_with_pauses(
    path: Path, reader: Reader | None, options: dict[str, Any]
) -> tuple[BaseRaw, PausedFile | None]:
    """Return a recording, and the times of its records if it is a paused EDF+D."""
    suffix = path.suffix.lower()
    if is_edf(path):
        return _open_edf(path, reader, options)
    if options.get("ignore_marker_types"):
        return _open_without_types(path, reader, options), None
    raw = open_file(path, reader, options)
    marks, step = raw.annotations, 1 / raw.info["sfreq"]
    onsets = marks.onset - raw.first_time
    if suffix == ".gdf":
        add_breaks(raw, onsets[marks.description == _GDF_NEW_SEGMENT])
    elif suffix == ".cnt":
        # ANT notes the impedances at the end of a segment, and on the second sample of
        # the next. Its own export to BrainVision puts the new segments there.
        name = options.get("impedance_annotation", "impedance")
        noted = np.unique(onsets[marks.description == name])
        add_breaks(raw, noted[1:][np.diff(noted) < _ANT_JOINT * step] - step)
    return raw, None


def add_breaks(raw: BaseRaw, onsets: np.ndarray) -> None:
    """Mark breaks as MNE marks joints, so that its filters and epochs heed them too."""
    if len(onsets):
        names = ["BAD boundary", "EDGE boundary"] * len(onsets)
        raw.annotations.append(np.repeat(onsets, 2) + raw.first_time, 0.0, names)


def add_breaks_of(raw: BaseRaw, table: pd.DataFrame) -> None:
    """Give a recording the breaks of an event table, for a filter to stop at."""
    sfreq, own = raw.info["sfreq"], annotation_times(raw)
    onsets = table["onset"][is_break(table["description"])].to_numpy()
    samples = first_sample_after(onsets, sfreq)
    is_new = ~np.isin(samples, segment_edges(own, sfreq, raw.n_times))
    add_breaks(raw, onsets[is_new & (samples > 0) & (samples < raw.n_times)])


def _open_without_types(
    path: Path, reader: Reader | None, options: dict[str, Any]
) -> BaseRaw:
    """Drop BrainVision's marker types, but for those of breaks and bad spans."""
    raw = open_file(path, reader, options | {"ignore_marker_types": False})
    names = list(dict.fromkeys(raw.annotations.description.tolist()))
    is_plain = is_event(names) & ~is_break(names)
    raw.annotations.rename(
        {name: name.partition("/")[2] for name in compress(names, is_plain)}
    )
    return raw


def _open_edf(
    path: Path, reader: Reader | None, options: dict[str, Any]
) -> tuple[BaseRaw, PausedFile | None]:
    with collecting_warnings() as notices:
        try:
            raw = open_file(path, reader, options)
        except Exception as error:
            if "encoding" in options or not isinstance(error.__cause__, UnicodeError):
                raise
            # Latin-1 is against the standard, but common.
            options = {**options, "encoding": "latin1"}
            raw = open_file(path, reader, options)
    sfreq = raw.info["sfreq"]
    paused = PausedFile.read(path, options.get("encoding", "utf8"))
    if paused is None or not paused.loses_time(sfreq):
        warn_all(notices)
        return raw, None
    # These are MNE's words, for annotations that only a pause puts out of range.
    expected = re.compile(r"(Omitted|Limited) \d+ annotation")
    warn_all(notice for notice in notices if not expected.match(notice.message))
    table = _with_channels(paused.to_stored(paused.annotations, sfreq), raw.ch_names)
    raw.set_annotations(None).annotations.append(
        table["onset"].to_numpy(float),
        table["duration"].to_numpy(float),
        table["description"].tolist(),
        ch_names=table["ch_names"].tolist(),
    )
    add_breaks(raw, paused.breaks(sfreq))
    return raw, paused


def _with_channels(table: pd.DataFrame, channels: list[str]) -> pd.DataFrame:
    """Join the annotations that EDF+ writes once per channel, as ``text@@channel``."""
    rows: dict[Any, list[Any]] = {}
    for index, (onset, duration, text) in enumerate(table.itertuples(index=False)):
        name, _, channel = text.partition("@@")
        if channel in channels:
            key = onset, duration, name
            rows.setdefault(key, [*key, ()])[-1] += (channel,)
        else:
            rows[index] = [onset, duration, text, ()]
    return pd.DataFrame(rows.values(), columns=[*table, "ch_names"])
