"""Preprocessing a run, and keeping its event table on the right samples."""

from collections.abc import Callable
from typing import Any

import mne
import pandas as pd
from mne.io import BaseRaw

from .._utils import option, warn
from ..exceptions import EventWarning
from ..io import add_breaks_of
from ..recording import to_samples, with_bad_spans_from_zero

Preprocess = Callable[[Any], Any]  # of a Raw or of Epochs; it may return None


def preprocessed(
    raw: Any, table: pd.DataFrame | None, preprocess: Preprocess
) -> tuple[Any, pd.DataFrame | None]:
    """Return a loaded run and its table after ``preprocess``, which may change it."""
    if isinstance(raw, mne.BaseEpochs):
        return _applied(preprocess, raw, mne.BaseEpochs, "Epochs"), None
    start, duration, n_pieces = raw.first_time, raw.duration, len(raw.filenames)
    step = 1 / raw.info["sfreq"]
    if table is not None:
        add_breaks_of(raw, table)
    raw = _applied(preprocess, raw, BaseRaw, "a Raw")
    if table is None:
        return raw, None
    # Resampling keeps every time, but rounds the length and the first sample's number.
    rounding = n_pieces * 0.501 / raw.info["sfreq"]
    if abs(raw.duration - duration) < max(rounding, step / 2):
        return raw, table
    shift = raw.first_time - start
    shift = 0.0 if abs(shift) < 0.501 / raw.info["sfreq"] else shift
    is_crop = shift >= 0 and shift + raw.duration < duration + 2 * rounding
    if not is_crop or len(raw.filenames) > n_pieces:
        warn(
            "preprocess did more to the time axis than crop or resample it, so "
            + option("events")
            + " cannot follow. Its onsets are taken to count from the first sample "
            "that preprocess returns. If they do not, call set_event_table in "
            "preprocess.",
            EventWarning,
        )
        return raw, table
    if shift:
        warn(
            "preprocess crops the start of the recording. The onsets in "
            + option("events")
            + " are taken as times in the uncropped recording, and moved along. If "
            "they already allow for the crop, call set_event_table in preprocess "
            "instead.",
            EventWarning,
        )
    return raw, _cropped(table, shift, raw, duration)


def _applied(preprocess: Preprocess, data: Any, kind: type, name: str) -> Any:
    result = preprocess(data)
    if result is not None and not isinstance(result, kind):
        raise TypeError(
            f"preprocess returned {type(result).__name__}. It must return {name}, or "
            "change the one it gets in place."
        )
    return data if result is None else result


def _cropped(
    table: pd.DataFrame, shift: float, raw: BaseRaw, old_duration: float
) -> pd.DataFrame:
    onset = (table["onset"] - shift).round(9) if shift else table["onset"]
    moved = with_bad_spans_from_zero(table.assign(onset=onset))
    samples = to_samples(moved["onset"].clip(-1e9, 1e9), raw.info["sfreq"])
    # A row that was never inside is a mistake, which the fit will name.
    was_outside = ~table["onset"].between(0, old_duration)
    return moved[((samples >= 0) & (samples < raw.n_times)) | was_outside]
