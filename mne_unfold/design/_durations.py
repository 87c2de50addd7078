"""How long the events of a boxcar or a stretch last."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._utils import option, warn
from ..engine import BoxcarBlock, StretchBlock
from ..exceptions import EventWarning
from ..formula import central_value, handle_missing, log_missing, typed_covariates
from ._timeline import Timeline
from ._window import Window

_LONG = 10  # seconds; above it, durations are held against the events' spacing
_OUTLIER = 20  # times the median, for a long duration
_MAX_SECONDS = 1e7  # keeps the rounding from overflowing
_ZERO_IS_MISSING = (
    "In 'duration', a missing value becomes 0; "
    + option("missing")
    + " sees it only in a column of another name."
)


class Timing(NamedTuple):
    """What an event type asks for, and the recording that it is placed in."""

    kind: str  # "boxcar" or "stretch"
    column: str
    sfreq: float
    timeline: Timeline


@dataclass(frozen=True, eq=False)
class Durations:
    """The duration of each event of a part."""

    kind: str
    column: str
    sfreq: float
    seconds: np.ndarray
    room: np.ndarray  # samples from the onset to the next break or end

    @property
    def samples(self) -> np.ndarray:
        """The durations in samples."""
        rounded = np.round(self.seconds.clip(max=_MAX_SECONDS) * self.sfreq)
        return rounded.clip(1).astype(np.int64)

    def without_events(self) -> "Durations":
        """Return those of no event."""
        return replace(self, seconds=self.seconds[:0], room=self.room[:0])

    def extents(self, window: Window) -> np.ndarray:
        """Count the rows of each event; past a break, they end in the gap behind it."""
        if self.kind == "stretch":
            return np.minimum(self.samples, self.room) + 1
        ahead = max(-window.first_lag, 0) + 1
        return np.minimum(self.samples, self.room + ahead) + window.n_lags - 1

    def block(
        self, values: np.ndarray, window: Window, starts: np.ndarray
    ) -> BoxcarBlock | StretchBlock:
        """Return the engine's form."""
        stops = starts + self.extents(window)
        shared = values, window.n_lags, window.basis, starts, stops
        if self.kind == "stretch":
            return StretchBlock(*shared, self.samples)
        return BoxcarBlock(*shared, 1 / self.sfreq)

    def as_recorded(self, waves: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """Turn some events' (events, lags) responses into what they add at each lag."""
        lags, samples = np.arange(waves.shape[1]), self.samples[chosen, None]
        if self.kind == "boxcar":
            summed = np.pad(waves.cumsum(axis=1), [(0, 0), (1, 0)]) / self.sfreq
            over = np.take_along_axis(summed, (lags + 1 - samples).clip(0), 1)
            return summed[:, 1:] - over
        return np.array(
            [
                np.interp(lags * lags[-1] / n, lags, wave) * (lags <= n)
                for n, wave in zip(samples, waves, strict=True)
            ]
        )


def complete_durations(
    name: str,
    timing: Timing,
    events: pd.DataFrame,
    missing: str,
    rng: np.random.Generator,
) -> tuple[pd.Series, dict[str, int]]:
    """Return the seconds of the events that are kept, and how many were missing."""
    kind, column = timing.kind, timing.column
    typed = typed_covariates(events, [column], ())
    if typed[column].dtype != float and typed[column].notna().any():
        raise ValueError(
            f"{kind}={column!r} needs seconds, but that column holds values such as "
            f"{typed[column].dropna().iloc[0]!r}. Name a column of numbers."
        )
    observed = typed[column].dropna().to_numpy(float)
    if (observed < 0).any():
        raise ValueError(
            f"{kind}={column!r} is negative in {(observed < 0).sum()} of {len(typed)} "
            f"events, down to {observed.min():g}. If that marks a missing duration, "
            "set it to NaN and choose a " + option("missing") + " policy."
        )
    complete, n_missing = handle_missing(
        typed, missing, (), lambda _, policy: central_value(observed, policy), rng
    )
    log_missing(name, n_missing, missing, len(events))
    return complete[column], n_missing


def place_durations(
    timing: Timing, seconds: np.ndarray, onsets: np.ndarray
) -> Durations:
    """Return the durations of some sorted events, if they can be seconds."""
    kind, column, sfreq, timeline = timing
    median, recorded = np.median(seconds), sum(timeline.run_lengths) / sfreq
    gaps = np.diff(np.unique(onsets)) / sfreq
    spacing = np.median(gaps) if len(gaps) else np.inf
    if median > max(_LONG, min(5 * spacing, recorded)):
        apart = f", with events {spacing:.3g} s apart" if len(gaps) else ""
        raise ValueError(
            f"{kind}={column!r} has a median of {median:g} s, in a recording of "
            f"{recorded:g} s{apart}. Durations are in seconds: divide milliseconds by "
            f"1000, or samples by {sfreq:g}."
        )
    n_short = (seconds * sfreq <= 0.5).sum()
    if kind == "stretch" and n_short:
        message = (
            f"stretch={column!r} is under a sample in {n_short} of {len(seconds)} "
            "events, which leaves nothing to stretch over. Give them a duration in "
            "seconds, or set it to NaN and choose a " + option("missing") + " policy."
        )
        if column == "duration":
            message += " " + _ZERO_IS_MISSING
        raise ValueError(message)
    if count := (seconds > max(_LONG, _OUTLIER * median)).sum():
        warn(
            f"{kind}={column!r} is over {_OUTLIER} times its median of {median:g} s in "
            f"{count} of {len(seconds)} events, up to {seconds.max():g}. If these are "
            "milliseconds, divide them by 1000; if they mark a missing duration, set "
            "them to NaN and choose a " + option("missing") + " policy.",
            EventWarning,
        )
    durations = Durations(kind, column, sfreq, seconds, timeline.room_after(onsets))
    if column == "duration":
        _check_annotated(durations, np.isin(onsets, timeline.pieces[:, 0]))
    return durations


def _check_annotated(durations: Durations, is_first: np.ndarray) -> None:
    """Tell of what happens to a duration because it is an annotation's."""
    seconds = durations.seconds
    n_zero = (seconds == 0).sum()
    if n_zero and seconds.any():
        warn(
            f"{durations.kind}='duration' is 0 in {n_zero} of {len(seconds)} events, "
            "which then last one sample. " + _ZERO_IS_MISSING,
            EventWarning,
        )
    at_edge = is_first | (np.abs(durations.samples - durations.room) <= 1)
    if durations.kind == "stretch" and at_edge.any():
        warn(
            f"{at_edge.sum()} of {len(seconds)} events with stretch='duration' begin "
            "or end just where the data do. MNE shortens such annotations when it "
            "crops, and their response would be squeezed. Drop them, or keep the "
            "durations in a column of another name.",
            EventWarning,
        )


def check_durations_vary(name: str, durations: Durations) -> None:
    """Object to durations that make a fixed response."""
    samples, column = durations.samples, durations.column
    if durations.kind == "stretch" and not np.ptp(samples):
        raise ValueError(
            f"stretch={column!r} is {durations.seconds[0]:g} s in all {len(samples)} "
            "events, so the stretch is a fixed response. Leave it out, and write "
            f"tmin=0, tmax={durations.seconds[0]:g}."
        )
    if durations.kind == "boxcar" and samples.max() == 1:
        warn(
            f"boxcar={column!r} is at most one sample in all {name!r} events, so their "
            f"response is a fixed one, times {durations.sfreq:g}. Name the column that "
            "has their durations in seconds, or leave boxcar out.",
            EventWarning,
        )
