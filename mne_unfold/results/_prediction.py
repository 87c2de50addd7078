"""Fitted responses laid over a recording: predictions, residuals and trials."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.io import BaseRaw
from mne.utils import logger

from .._utils import (
    listing,
    option,
    progress,
    python_only,
    require_memory,
    spanset,
    unknown_name,
    warn,
)
from ..design import (
    DesignSpec,
    EventPart,
    Events,
    check_same_rate,
    nan_spans,
    on_other_recording,
    on_same_recording,
    samples_of,
)
from ..engine import (
    Convolution,
    Drift,
    Residuals,
    Samples,
    chunks,
    read_windows,
    window_batches,
)
from ..events import label
from ..exceptions import MismatchWarning, OverlapWarning
from ..recording import Recording, Runs, channel_rows, pick_projected_info
from ._estimates import Estimates
from ._trial_notes import note_origin

Names = str | int | Sequence[str | int] | None
_TRIALS_AT_ONCE = 16  # so that they are still in the cache for the residuals


@dataclass(frozen=True, eq=False)
class Prediction:
    """A fit and the recording it is applied to."""

    design: DesignSpec
    recording: Recording
    ch_names: list[str]
    responses: Sequence[np.ndarray]  # per part, (columns, lags, channels)

    @property
    def samples(self) -> Samples:
        """The recorded data."""
        return samples_of(self.recording, self.design, self.ch_names)

    @cached_property
    def residuals(self) -> Residuals:
        """The data minus the prediction and the drift."""
        design = self.design
        blocks = [part.block() for part in design.parts]
        drift = design.drift and Drift(design.drift, design.usable)
        return Residuals(self.samples, blocks, self.responses, drift)

    def predicted_raw(self, columns: np.ndarray) -> Runs:
        """Return the prediction from the marked columns."""
        self._warn_if_not_corrected("Their sum counts the overlap twice.")
        masks = np.split(
            columns, np.cumsum([len(item) for item in self.responses])[:-1]
        )
        convolution = Convolution(
            [part.block() for part in self.design.parts],
            [
                r * mask[:, None, None]
                for r, mask in zip(self.responses, masks, strict=True)
            ],
        )
        return self._to_raw(convolution.add_to)

    def residual_raw(self) -> Runs:
        """Return the residuals."""
        self._warn_if_not_corrected("Subtracting them all removes the overlap twice.")
        return self._to_raw(self.residuals.write_to)

    def score(self) -> pd.Series:
        """Return R² per channel over the modelled, usable samples."""
        if self.design.deconvolve:
            modelled, residuals = self.design.continuous().modelled, self.residuals
        else:  # each window is predicted by its own event, as it was fitted
            expansion, windows = self.design.expansion(), self.design.rows(self.samples)
            modelled = expansion.modelled
            residuals = Residuals(windows, expansion.blocks, self.responses)
        if not len(modelled):
            raise ValueError(
                "No usable sample lies in an event's window: nothing to score."
            )
        errors, total = residuals.sums_of_squares(modelled)
        r2 = 1 - errors / np.where(total > 0, total, np.nan)
        return pd.Series(r2, pd.Index(self.ch_names, name="channel"), name="r2")

    def trials(self, part: EventPart, kind: str) -> np.ndarray:
        """Return the complete windows of a part, as (channels, events, lags)."""
        complete = self.design.complete(part)
        if not complete.any():
            raise ValueError(
                f"None of the {len(complete)} {part.name!r} events has only usable "
                "samples in its window. Mask less, or fit a shorter window."
            )
        starts, n_lags = part.windows[complete, 0], part.window.n_lags
        require_memory(
            17.0 * len(starts) * n_lags * len(self.ch_names),
            f"The array of {len(starts):,} trials",
            "Fit fewer channels (" + option("picks") + ").",
        )
        own = self.responses[self.design.parts.index(part)]

        def with_own(trials: np.ndarray, sign: int) -> np.ndarray:
            for index, channel in enumerate(trials):
                waves = sign * part.values[complete] @ own[:, :, index]
                if part.durations is not None:
                    waves = part.durations.as_recorded(waves, complete)
                channel += waves
            return trials

        def read(samples: Samples) -> np.ndarray:
            return read_windows(samples, starts, n_lags)

        if not self.design.deconvolve:  # it knows nothing of neighbours
            data = read(self.samples)
            if kind == "modelled":
                return with_own(np.zeros_like(data), 1)
            return with_own(data, -1) if kind == "residual" else data
        if kind == "raw":
            return read(self.residuals.data)
        if kind == "corrected" and part.durations is None:
            return _corrected(self.residuals, starts, part.values[complete], own)
        trials = read(self.residuals)
        if kind == "modelled":
            return np.subtract(read(self.residuals.data), trials, trials)
        return with_own(trials, 1) if kind == "corrected" else trials

    def single_trials(self, part: EventPart) -> mne.EpochsArray:
        """Return the overlap-corrected trials of a part."""
        self._warn_if_not_corrected("The trials are returned as they were recorded.")
        design, complete = self.design, self.design.complete(part)
        data = self.trials(part, "corrected").transpose(1, 0, 2)
        rows = part.covariates.index[complete]
        metadata = design.table.loc[rows].reset_index(drop=True)
        codes, names = pd.factorize(metadata["description"], sort=True)
        logger.info(
            f"{complete.sum()} of {len(complete)} {part.name!r} trials have a complete "
            "window; the rest are in drop_log."
        )
        info = pick_projected_info(self.recording.info, self.ch_names)
        note_origin(info, part.name, part.coding.text if design.deconvolve else None)
        epochs = mne.EpochsArray(
            data,
            info,
            np.column_stack([np.arange(len(codes)), np.zeros_like(codes), codes + 1]),
            part.window.first_lag / design.sfreq,
            {name: code + 1 for code, name in enumerate(names)},
            metadata=metadata,
            selection=np.flatnonzero(complete),
            drop_log=tuple(() if ok else ("UNUSABLE_SAMPLES",) for ok in complete),
            proj=False,
            verbose=False,
        )
        # Set afterwards, because the constructor refuses events on the same sample.
        starts = design.timeline.to_recording(part.windows[complete, 0])
        epochs.events[:, 0] = (
            starts - part.window.first_lag + self.recording.runs[0].first_samp
        )
        return epochs

    def _warn_if_not_corrected(self, consequence: str) -> None:
        if self.design.deconvolve:
            return
        windows = np.concatenate([part.windows for part in self.design.event_parts])
        if spanset.size(windows) > spanset.size(spanset.merge(windows)):
            warn(
                "The windows overlap, but this fit is mass-univariate, so each "
                f"response holds those of its neighbours too. {consequence} Fit with "
                + option("deconvolve", True)
                + ".",
                OverlapWarning,
            )

    def _to_raw(self, fill: Any) -> Runs:
        recording, timeline = self.recording, self.design.timeline
        require_memory(
            8.0 * len(self.ch_names) * sum(recording.lengths),
            "The returned recording",
            "Fit fewer channels (" + option("picks") + "); score() needs no copy.",
        )
        arrays = [np.zeros((len(self.ch_names), n)) for n in recording.lengths]
        for start, stop in progress(
            chunks(self.samples, spanset.merge(timeline.pieces)), "Predicting"
        ):
            sample = int(timeline.to_recording(np.array(start)))
            run = int(np.searchsorted(recording.offsets, sample, side="right")) - 1
            first = sample - recording.offsets[run]
            fill(arrays[run][:, first : first + stop - start], start)
        runs = [
            _like(run, pick_projected_info(recording.info_of(run), self.ch_names), data)
            for run, data in zip(recording.runs, arrays, strict=True)
        ]
        return runs if recording.is_list else runs[0]


def _corrected(
    residuals: Residuals, starts: np.ndarray, values: np.ndarray, own: np.ndarray
) -> np.ndarray:
    """Return residuals plus own responses as (channels, events, lags).

    They are written once, in the order of memory that Epochs have.
    """
    _, n_lags, n_channels = own.shape
    trials = np.empty((len(starts), n_channels, n_lags))
    responses = own.transpose(0, 2, 1).reshape(len(own), -1)

    def fill(batch: slice, group: slice, data: np.ndarray, offsets: np.ndarray) -> None:
        weights, out = values[batch][group], trials[batch][group]
        for first in range(0, len(out), _TRIALS_AT_ONCE):
            tile = slice(first, first + _TRIALS_AT_ONCE)
            flat = out[tile].reshape(-1, responses.shape[1])
            np.matmul(weights[tile], responses, flat)
            for trial, at in zip(out[tile], offsets[tile].tolist(), strict=True):
                trial += data[:, at : at + n_lags]

    for batch in progress(window_batches(residuals, starts), "Trials"):
        residuals.map_windows(partial(fill, batch), starts[batch], n_lags)
    return trials.transpose(1, 0, 2)


def prediction_for(
    estimates: Estimates, raw: Runs, events: Events, picks: Sequence[str] | None = None
) -> Prediction:
    """Apply a fit to its own recording, or to the one that has ``events``."""
    design, recording = design_on(estimates.design, estimates.info, raw, events)
    names = list(estimates.info.ch_names if picks is None else picks)
    responses = [estimates.responses(part, names) for part in estimates.design.parts]
    return Prediction(design, recording, names, responses)


def design_on(
    design: DesignSpec, info: mne.Info, raw: Runs, events: Events
) -> tuple[DesignSpec, Recording]:
    """Return the design for a recording: the fit's own, or one from ``events``."""
    if design.from_epochs and isinstance(raw, mne.BaseEpochs):
        raise TypeError(
            "A fit to epochs cannot predict or score them. Pass a continuous recording "
            "with its "
            + option("events")
            + ", or use "
            + python_only("fit_raw(..., deconvolve=False)")
            + " in place of fit_epochs."
        )
    recording = Recording(raw, design.options["proj"])
    absent = [name for name in info.ch_names if name not in recording.info.ch_names]
    if absent:
        raise ValueError(
            f"The recording lacks the fitted channels {listing(absent)}. Pass one with "
            "the fit's channels, or fit again with " + option("picks") + "."
        )
    if _referencing(info, info.ch_names) != _referencing(recording.info, info.ch_names):
        warn(
            "The recording differs from the fitted one in its reference or projectors, "
            "so the responses do not belong to it. Preprocess it alike, or fit again.",
            MismatchWarning,
        )
    if events is None:
        advice = (
            "To apply the fit to another recording, pass its table as "
            + option("events")
            + "."
        )
        return on_same_recording(design, recording, advice), recording
    check_same_rate(design, recording)
    design = on_other_recording(design, recording, events)
    good = [name for name in info.ch_names if name not in info["bads"]]
    return design.losing_nan(nan_spans(recording, design, good)), recording


def _referencing(info: mne.Info, names: Sequence[str]) -> tuple[bool, set[str]]:
    """Tell whether some channels have a new reference, and which projectors."""
    types = info.get_channel_types(channel_rows(info.ch_names, names))
    applied = {
        item["desc"]
        for item in info["projs"]
        if item["active"] and set(item["data"]["col_names"]) & set(names)
    }
    return bool(info["custom_ref_applied"]) and "eeg" in types, applied


def select_columns(design: DesignSpec, keep: Names, remove: Names) -> np.ndarray:
    """Mark the columns that event, term or coefficient names leave in."""
    keys = design.keys
    groups = {key: [key] for key in keys} | design.terms
    groups |= {part.name: part.keys for part in design.parts}

    def marked(names: Any) -> np.ndarray:
        chosen = set()
        for name in map(label, [names] if np.isscalar(names) else names):
            full = [name]
            if name not in groups:  # a term or a coefficient, of whichever event
                full = [f"{part.name}/{name}" for part in design.parts]
            found = [key for item in full for key in groups.get(item, ())]
            if not found:
                raise ValueError(
                    unknown_name("event, term or coefficient", name, groups)
                )
            chosen.update(found)
        return np.array([key in chosen for key in keys])

    kept = np.ones(len(keys), dtype=bool) if keep is None else marked(keep)
    return kept if remove is None else kept & ~marked(remove)


def _like(run: BaseRaw, info: mne.Info, data: np.ndarray) -> BaseRaw:
    """Return data as a Raw with the times and annotations of a run."""
    raw = mne.io.RawArray(data, info, run.first_samp, verbose=False)
    source = run.annotations
    # Appending keeps the onsets as they are; set_annotations may shift them.
    raw.annotations.append(
        source.onset,
        source.duration,
        source.description,
        ch_names=[
            tuple(name for name in item if name in info.ch_names)
            for item in source.ch_names
        ],
        # Their own copy method would check each value again, which is slow.
        extras=[copy.copy(item) for item in source.extras],
    )
    return raw
