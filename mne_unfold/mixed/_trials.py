"""Epochs, or those of several participants, as one table and one set of points."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils import listing, option, require_memory, warn
from ..design import epochs_table, with_type_and_latency
from ..events import label
from ..exceptions import (
    BaselineWarning,
    ChannelWarning,
    DroppedDataWarning,
    MismatchWarning,
    ParticipantWarning,
)
from ..recording import (
    EpochChannels,
    are_same_times,
    event_seconds,
    loaded_epochs,
    pick_channels,
    pick_info,
    warn_if_picks_cut_projectors,
)
from ..results import NAME_HEADER, person_of, positions_by_person

FEWER_POINTS = (
    "Decimate the epochs ("
    + option("decim", text="decim= in group_trials")
    + "), crop them, or pick fewer channels."
)
_ROUNDING = 1e-12  # what a reference or a baseline leaves of the values it cancels


@dataclass(frozen=True, eq=False)
class Trials:
    """Trials that stay where they are in memory. Points are channels by times."""

    epochs: list[mne.BaseEpochs]
    info: mne.Info
    table: pd.DataFrame  # without those that have NaN; indexed by position among all
    sources: list[EpochChannels]
    rounding: np.ndarray  # per channel

    @property
    def n_points(self) -> int:
        """The number of channels times that of times."""
        return self.info["nchan"] * len(self.epochs[0].times)

    def read(
        self, kept: np.ndarray, points: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return some (trials, points), and the size of their rounding errors."""
        channels, times = np.divmod(points, len(self.epochs[0].times))
        pieces = [
            item.data[:, np.take(item.rows, channels), times] for item in self.sources
        ]
        data = np.ascontiguousarray(np.concatenate(pieces)[kept], dtype=float)
        data[:, ~np.isfinite(data).all(axis=0)] = np.nan  # in a bad channel
        return data, self.rounding[channels]


def gather_trials(epochs: Any, picks: Any) -> Trials:
    """Check and load epochs, or a dict of them by participant."""
    named = dict(epochs) if isinstance(epochs, Mapping) else {None: epochs}
    for item in named.values() or [epochs]:
        if not isinstance(item, mne.BaseEpochs):
            raise TypeError(
                "epochs must be mne.Epochs, or a dict of them by participant; got "
                f"{type(item).__name__}. group_trials makes them from recordings."
            )
    first = next(iter(named.values()))
    names = pick_channels(first.info, picks)
    check_alike(named, names)
    lazy = [item for item in named.values() if not item.preload]
    require_memory(
        8.0 * sum(len(e.events) * len(e.ch_names) * len(e.times) for e in lazy),
        f"Loading {sum(len(item.events) for item in lazy):,} trials",
        FEWER_POINTS,
    )
    loaded = [loaded_epochs(item) for item in named.values()]
    warn_if_picks_cut_projectors(first.info, names)
    info = pick_info(first.info, names)
    if len(loaded) > 1:
        info["subject_info"] = None
        info["bads"] = bad_for_anyone(named, names)
    tables = [epochs_table(item) for item in loaded]
    if isinstance(epochs, Mapping):
        tables = [join_participants(dict(zip(named, tables, strict=True)))]
    samples = [np.round(event_seconds(item) * item.info["sfreq"]) for item in loaded]
    table = _with_sessions_joined(tables[0].reset_index(drop=True))
    table = with_type_and_latency(table, np.concatenate(samples))
    sources = [EpochChannels.of(item, names) for item in loaded]
    sizes = np.concatenate([_largest(source) for source in sources])
    is_good = ~np.isin(names, info["bads"])
    finite = np.isfinite(sizes[:, is_good]).all(axis=1)
    if not finite.any():
        lacking = is_good & ~np.isfinite(sizes).all(axis=0)
        raise ValueError(
            f"Every epoch has NaN in one of {listing(np.array(names)[lacking], 5)}. "
            "Mark those channels as bad, or leave them out with "
            + option("picks")
            + "."
        )
    if not finite.all():
        warn(
            f"Left out {np.sum(~finite)} epoch(s) with NaN in a good channel.",
            DroppedDataWarning,
        )
    largest = np.where(np.isfinite(sizes), sizes, 0)[finite].max(axis=0)
    types = np.array(info.get_channel_types())
    for kind in set(types[is_good]) - {"misc"}:  # whose channels need not share a unit
        own = (types == kind) & is_good
        largest[own] = largest[own].max()
    return Trials(loaded, info, table[finite], sources, _ROUNDING * largest)


def check_alike(named: Mapping[Any, mne.BaseEpochs], channels: list[str]) -> None:
    """Refuse participants whose trials lack a channel or have other times."""
    (first_name, first), *others = named.items()

    def span(item: mne.BaseEpochs) -> str:
        return (
            f"{item.times[0]:g} to {item.times[-1]:g} s at {item.info['sfreq']:.10g} Hz"
        )

    for name, item in others:
        if absent := [channel for channel in channels if channel not in item.ch_names]:
            raise ValueError(
                f"{name!r} lacks {listing(absent, 5)}, which {first_name!r} has. "
                "Interpolate them, or leave them out with " + option("picks") + "."
            )
        if not are_same_times(item.times, first.times, 1 / first.info["sfreq"]):
            raise ValueError(
                f"The trials of {name!r} run from {span(item)}, and those of "
                f"{first_name!r} from {span(first)}. Resample and crop them alike."
            )
    baselines = {
        item.baseline and tuple(np.round(item.baseline, 3).tolist()): name
        for name, item in named.items()
    }
    if len(baselines) > 1:
        (one, who), (other, who_else), *_ = baselines.items()
        warn(
            f"The trials of {who!r} have the baseline {one}, and those of {who_else!r} "
            f"{other}. That passes for a difference between them; apply one to all.",
            BaselineWarning,
        )
    custom = {bool(e.info["custom_ref_applied"]): name for name, e in named.items()}
    if len(custom) > 1:
        warn(
            f"{custom[True]!r} was re-referenced and {custom[False]!r} was not. That "
            "passes for a difference between them; give all one reference.",
            MismatchWarning,
        )


def bad_for_anyone(named: Mapping[Any, mne.BaseEpochs], names: list[str]) -> list[str]:
    """Return the channels that are bad for anyone, with a warning if not for all."""
    counts = {n: sum(n in item.info["bads"] for item in named.values()) for n in names}
    if partly := [name for name, count in counts.items() if 0 < count < len(named)]:
        warn(
            f"{listing(partly)} are bad in some participants, and so are marked as bad "
            "for all. To keep them, use interpolate_bads() on each participant first.",
            ChannelWarning,
        )
    return [name for name, count in counts.items() if count]


def join_participants(tables: Mapping[Any, pd.DataFrame]) -> pd.DataFrame:
    """Return everybody's tables as one, with their names in ``participant``."""
    keys: dict[str, list[Any]] = {}
    for name, table in tables.items():
        own = table["participant"].dropna().unique() if "participant" in table else []
        if len(own) > 1:
            raise ValueError(
                f"The trials of {name!r} have a column 'participant' with several "
                f"values: {listing(own, 5)}. That name is taken for the participant, "
                "so rename the column."
            )
        if len(own):
            keys.setdefault(label(own[0]), []).append(name)
    # Keys that differ only in the session are joined later.
    shared = [
        k for k, names in keys.items() if len(positions_by_person(map(str, names))) > 1
    ]
    if shared:
        warn(
            f"{listing(keys[shared[0]], 4)} count as different participants, though "
            f"their column 'participant' says {shared[0]!r} for each. If they are one "
            "person's sessions, tests find too much: join them under one key.",
            ParticipantWarning,
        )
    named = [table.assign(participant=str(name)) for name, table in tables.items()]
    return pd.concat(named, ignore_index=True)


def _with_sessions_joined(table: pd.DataFrame) -> pd.DataFrame:
    """Give "sub-01_ses-1" and "sub-01_ses-2" one level of a column of participants."""
    for column in filter(NAME_HEADER.fullmatch, table):
        names = [name for name in table[column].unique() if isinstance(name, str)]
        people = positions_by_person(names)
        if 1 < len(people) < len(names):
            several = next(rows for rows in people.values() if len(rows) > 1)
            warn(
                f"{listing((names[at] for at in several), 3)} are sessions of one "
                f"person, so the {len(names)} levels of {column!r} count as "
                f"{len(people)}. If they are different people, give them different "
                "names.",
                ParticipantWarning,
            )
            renamed = {name: person_of(name) for name in names}
            table[column] = table[column].astype(object).replace(renamed)
    return table


def _largest(source: EpochChannels) -> np.ndarray:
    """Return the largest size, or NaN, in each (trial, channel), without a copy."""
    return np.maximum(source.data.max(axis=2), -source.data.min(axis=2))[:, source.rows]
