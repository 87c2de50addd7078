"""XDF files, as the Lab Streaming Layer records them.

Each stream has time stamps of its own, which jitter, and a rate that is only nominal.
The samples stay as they are. Markers go to the sample that their time stamp gives.
"""

from itertools import pairwise
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils import import_extra, listing, option, source_option, warn
from ..events import label, set_event_table
from ..exceptions import DroppedDataWarning, FileWarning
from ._time_stamps import find_dropouts, samples_at
from ._units import volts_per

Stream = dict[str, Any]
_TYPES = ("eeg", "eog", "ecg", "emg", "ecog", "seeg")


def read_raw_xdf(path: Path, *, stream: str | int | None = None) -> mne.io.RawArray:
    """Read one stream of samples, with the markers of all the others."""
    pyxdf = import_extra("pyxdf", "pyxdf", "Reading XDF")
    # Its own smoothing would spread a dropout of under 500 samples over the recording.
    streams, _ = pyxdf.load_xdf(str(path), dejitter_timestamps=False)
    streams = [item for item in streams if len(item["time_stamps"])]
    chosen = _choose([item for item in streams if not _is_markers(item)], stream, path)
    raw, stamps = _as_raw(chosen), np.asarray(chosen["time_stamps"], dtype=float)
    sfreq = raw.info["sfreq"]
    stamps, edges = find_dropouts(stamps, sfreq)
    _warn_of_rate(stamps, edges, sfreq)
    marks = ["BAD boundary", "EDGE boundary"] * (len(edges) - 2)
    if marks:
        raw.annotations.append(np.repeat(edges[1:-1], 2) / sfreq, 0.0, marks)
    tables = [_as_events(item) for item in streams if _is_markers(item)]
    if not tables:
        return raw
    table = pd.concat(tables, ignore_index=True)
    samples = samples_at(table["onset"].to_numpy(), stamps, edges, sfreq)
    lost = np.isnan(samples)
    if lost.any():
        warn(
            f"{lost.sum()} of {len(table)} markers lie in a dropout of "
            f"{_field(chosen, 'name')!r}, or outside it "
            f"({listing(table['description'][lost].str[:30].unique(), 3)}). They are "
            "dropped.",
            DroppedDataWarning,
        )
    return set_event_table(raw, table.assign(onset=samples / sfreq)[~lost])


def _field(stream: Stream, name: str) -> str:
    return _text(stream["info"], name)


def _text(node: Any, name: str) -> str:
    return str(next(iter(node.get(name) or ()), None) or "").strip()


def _is_markers(stream: Stream) -> bool:
    if _field(stream, "channel_format") == "string":
        return True
    is_irregular = not float(_field(stream, "nominal_srate"))
    kind = _field(stream, "type").lower()
    is_one_code = _field(stream, "channel_count") == "1"
    return is_irregular and (is_one_code or "marker" in kind or "event" in kind)


def _choose(streams: list[Stream], wanted: Any, path: Path) -> Stream:
    regular = [item for item in streams if float(_field(item, "nominal_srate"))]
    if wanted is None:
        found = [item for item in regular if _field(item, "type").lower() == "eeg"]
        found = found or regular
    else:
        found = [
            item
            for item in regular
            if wanted
            in (item["info"]["stream_id"], _field(item, "name"), _field(item, "type"))
        ]
    if len(found) == 1:
        return found[0]
    listed = "; ".join(
        f"{item['info']['stream_id']}: {_field(item, 'name')!r} "
        f"({_field(item, 'type')}, {_field(item, 'channel_count')} channels at "
        f"{float(_field(item, 'nominal_srate')):g} Hz)"
        for item in regular
    )
    if not regular:
        raise ValueError(
            source_option(path) + " has no stream with samples at a fixed rate."
        )
    problem = "has several streams" if found else f"has no stream {wanted!r}"
    raise ValueError(
        source_option(path)
        + f" {problem}. Choose one by its number, name or type with "
        + option("stream")
        + f". There are {listed}."
    )


def _channels(stream: Stream) -> list[Any]:
    """Return the description of each channel, which may be empty."""
    count, node = int(_field(stream, "channel_count")), stream["info"]
    for name in "desc", "channels":
        node = next(iter(node.get(name) or ()), None) or {}
    described = [item or {} for item in node.get("channel", ())]
    return described if len(described) == count else [{}] * count


def _as_raw(stream: Stream) -> mne.io.RawArray:
    names, types, factors, unitless = [], [], [], []
    for number, channel in enumerate(_channels(stream), 1):
        names.append(_text(channel, "label") or f"ch{number}")
        kind = (_text(channel, "type") or _field(stream, "type")).lower()
        types.append(kind if kind in _TYPES else "misc")
        factor = volts_per(_text(channel, "unit")) if kind in _TYPES else 1.0
        factors.append(factor or 1e-6)
        if factor is None:
            unitless.append(names[-1])
    if unitless:
        warn(
            f"The stream gives {listing(unitless, 3)} no unit of voltage. They are "
            "taken as microvolts; if they are not, rescale them.",
            FileWarning,
        )
    info = mne.create_info(names, float(_field(stream, "nominal_srate")), types)
    data = np.asarray(stream["time_series"]).T * np.array(factors)[:, None]
    return mne.io.RawArray(data, info, verbose=False)


def _as_events(stream: Stream) -> pd.DataFrame:
    values = pd.DataFrame(list(stream["time_series"]))
    names = [_text(item, "label") for item in _channels(stream)]
    table = pd.DataFrame(
        {
            "onset": stream["time_stamps"],
            "description": values[0].map(label).replace("", "n/a"),
            "stream": _field(stream, "name"),
        }
    )
    for at, name in list(enumerate(names))[1:]:
        is_free = name and name not in (*table, "duration", "ch_names", "hed_string")
        table[name if is_free else f"value{at + 1}"] = values[at]
    return table


def _warn_of_rate(stamps: np.ndarray, edges: list[int], sfreq: float) -> None:
    seconds = sum(stamps[stop - 1] - stamps[start] for start, stop in pairwise(edges))
    measured = (len(stamps) - len(edges) + 1) / seconds if seconds > 0 else sfreq
    if abs(measured / sfreq - 1) > 0.01:
        warn(
            f"The stream declares {sfreq:g} Hz, but its stamps give {measured:.4g} "
            "Hz. So latencies and frequencies are "
            f"off by {abs(measured / sfreq - 1):.0%}, or samples were lost throughout.",
            FileWarning,
        )
