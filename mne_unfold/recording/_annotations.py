"""What annotations mean: events, unusable spans, or breaks in time."""

import re
from typing import Any

import numpy as np
import pandas as pd
from mne import Annotations, BaseEpochs, Evoked
from mne.io import BaseRaw
from numpy.typing import ArrayLike

from .._utils import Spans, log_warning, spanset

_BAD = re.compile("bad", re.IGNORECASE)
_RESERVED = re.compile("bad|edge", re.IGNORECASE)
# EEGLAB's, as BIDS exports and ERPLAB spell it too; MNE's; and BrainVision's.
_BREAK = re.compile(
    r"((edge|bad)[ _]|status/)?boundary$|-99$|edge$|new segment(/|$)", re.IGNORECASE
)


def _matches(pattern: re.Pattern[str], descriptions: ArrayLike) -> np.ndarray:
    is_column = isinstance(descriptions, pd.Series)
    codes, names = pd.factorize(
        descriptions if is_column else np.asarray(descriptions, dtype=object)
    )
    return np.array([bool(pattern.match(name)) for name in names], dtype=bool)[codes]


def is_bad(descriptions: ArrayLike) -> np.ndarray:
    """Tell which descriptions mark unusable data, by MNE's rule."""
    return _matches(_BAD, descriptions)


def is_event(descriptions: ArrayLike) -> np.ndarray:
    """Tell which descriptions belong in an event table: all but BAD and EDGE."""
    return ~_matches(_RESERVED, descriptions)


def is_break(descriptions: ArrayLike) -> np.ndarray:
    """Tell which descriptions mark a break in time."""
    return _matches(_BREAK, descriptions)


def check_raw(raw: Any) -> None:
    """Refuse anything but a continuous recording."""
    if isinstance(raw, BaseEpochs | Evoked):
        raise TypeError(
            f"Got {type(raw).__name__}, but this needs the continuous recording (a "
            "Raw): overlap cannot be corrected once the data are cut. For a "
            "mass-univariate model of Epochs, use fit_epochs."
        )
    if not isinstance(raw, BaseRaw):
        raise TypeError(
            f"raw must be an mne.io.Raw, got {type(raw).__name__}. Read the file "
            "first, with mne_unfold.read_recording."
        )


def annotation_times(raw: BaseRaw) -> pd.DataFrame:
    """Return onset (on ``raw.times``), duration and description of all annotations.

    The descriptions are categorical, which makes every search among them quick.
    """
    annotations = raw.annotations
    onset = np.array(annotations.onset, dtype=float)
    if raw.first_samp:
        # Rounding noise from the subtraction must not tip an onset that lies midway
        # between two samples.
        onset = np.round(onset - raw.first_time, 9)
    return pd.DataFrame(
        {
            "onset": onset,
            "duration": np.array(annotations.duration, dtype=float),
            "description": pd.Categorical(annotations.description.astype(object)),
        }
    )


def to_samples(seconds: Any, sfreq: Any) -> np.ndarray:
    """Round times to samples as MNE does."""
    return np.round(np.asarray(seconds, dtype=float) * sfreq).astype(np.int64)


def bad_spans(table: pd.DataFrame, sfreq: float, n_times: int) -> Spans:
    """Return the samples under the BAD rows of a table."""
    bad = table[is_bad(table["description"])]
    times = np.column_stack([bad["onset"], bad["onset"] + bad["duration"].fillna(0)])
    return spanset.merge(np.clip(to_samples(times, sfreq), 0, n_times))


def with_bad_spans_from_zero(table: pd.DataFrame) -> pd.DataFrame:
    """Let the BAD spans that began before time 0, and reach past it, begin there."""
    names, onset = table["description"], table["onset"]
    end = onset + table["duration"]
    began = is_bad(names) & (onset < 0) & (end > 0)
    return table.assign(
        onset=onset.mask(began, 0.0), duration=table["duration"].mask(began, end)
    )


def first_sample_after(onsets: Any, sfreq: float) -> np.ndarray:
    """Return the first sample after each break.

    EEGLAB puts a break half a sample before that sample, and MNE puts it on it.
    """
    return np.floor(np.asarray(onsets, dtype=float) * sfreq + 0.75).astype(np.int64)


def segment_edges(table: pd.DataFrame, sfreq: float, n_times: int) -> np.ndarray:
    """Return 0, the first sample after each break of a table, and ``n_times``."""
    onsets = table["onset"][is_break(table["description"])]
    breaks = np.clip(first_sample_after(onsets, sfreq), 0, n_times)
    return np.union1d(breaks, [0, n_times]).astype(np.int64)


def make_annotations(
    raw: BaseRaw, onsets: np.ndarray, durations: Any, descriptions: list[str]
) -> Annotations:
    """Return annotations that line up with a recording's, from its ``times``."""
    if raw.first_samp and raw.annotations.orig_time is None and len(onsets):
        log_warning(
            f"The recording has no date and starts at {raw.first_time:g} s, so "
            "raw.set_annotations would shift these annotations by that much. Add them "
            "with raw.annotations.append, or call raw.set_meas_date(0) before making "
            "them."
        )
    origin = raw.annotations.orig_time
    return Annotations(onsets + raw.first_time, durations, descriptions, origin)
