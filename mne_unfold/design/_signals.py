"""A continuous predictor, placed in time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._utils import Spans, listing, option, spanset, warn
from ..engine import SignalBlock, read_rows
from ..exceptions import OffsetWarning
from ..formula import central_value, log_missing
from ..recording import Recording
from ._timeline import Timeline
from ._window import Window

_FAR_FROM_ZERO = 3  # standard deviations
_SUBSAMPLE = 2**12  # values of a signal that tell its mean and spread


@dataclass(frozen=True, eq=False)
class SignalPart:
    """A continuous predictor, with one feature or several."""

    name: str
    window: Window
    channels: tuple[str, ...]  # none if it was given as an array
    signal: np.ndarray  # (samples on the timeline's axis, features)
    gaps: Spans  # missing values that were dropped; they are zero in ``signal``
    n_missing: dict[str, int]
    features: tuple[str, ...] = ()  # none if its one key is its bare name

    @property
    def names(self) -> list[str]:
        """The name of each coefficient."""
        return list(self.features) or [self.name]

    @property
    def keys(self) -> list[str]:
        """The key of each coefficient."""
        return [f"{self.name}/{name}" for name in self.features] or [self.name]

    @property
    def term_columns(self) -> dict[str, range]:
        """The coefficients of its one term."""
        return {self.name: range(len(self.names))}

    @property
    def undetermined(self) -> Spans:
        """The samples whose prediction depends on a missing value."""
        reach = self.window.first_lag + np.array([0, self.window.n_lags - 1])
        return spanset.merge(self.gaps + reach)

    def term_key(self, term: str) -> str:
        """Return the key of a term."""
        return term

    def block(self) -> SignalBlock:
        """Return the engine's form."""
        window = self.window
        return SignalBlock(self.signal, window.n_lags, window.basis, window.first_lag)


def place_signal(
    name: str,
    window: Window,
    source: Any,
    names: Sequence[str] | None,
    recording: Recording,
    timeline: Timeline,
    missing: str,
    rng: np.random.Generator,
) -> SignalPart:
    """Return the part for some channels or an array."""
    values, channels = signal_values(source, recording), _channels(source)
    if names is None and channels and not isinstance(source, str):
        names = channels
    elif names is None:
        names = [str(at) for at in range(len(values))] if len(values) > 1 else ()
    if names and len(names) != len(values):
        raise ValueError(
            f"got {len(names)} names for {len(values)} feature(s). Give one for each."
        )
    gaps, n_missing = [], {}
    for feature, row in zip(names or [name], values, strict=True):
        absent = ~np.isfinite(row)
        if not absent.any():
            continue
        n_missing[feature] = int(absent.sum())
        if absent.all() or missing == "raise":
            what = f"feature {feature!r}" if names else "signal"
            raise ValueError(
                f"the {what} is NaN or infinite in {absent.sum()} of {len(row)} "
                "samples. Interpolate them, or pass "
                + option("missing", "drop")
                + " to leave out the samples that depend on them."
            )
        if missing == "drop":
            row[absent] = 0
            gaps.append(timeline.spans_to_axis(spanset.from_mask(absent)))
        elif missing == "marginal":
            row[absent] = rng.choice(row[~absent], absent.sum())
        else:
            row[absent] = central_value(row[~absent], missing)
    log_missing(name, n_missing, missing, values.shape[1])
    signal, dropped = timeline.spread(values).T, spanset.merge(*gaps)
    return SignalPart(name, window, channels, signal, dropped, n_missing, tuple(names))


def check_features_vary(part: SignalPart, timeline: Timeline) -> None:
    """Refuse a constant among several features."""
    if len(part.features) < 2:
        return
    given = spanset.subtract(spanset.merge(timeline.pieces), part.gaps)
    mask = spanset.to_mask(given, 0, len(part.signal))
    constant = [
        name
        for name, row in zip(part.features, part.signal.T, strict=True)
        if mask.any() and not ((row != row[given[0, 0]]) & mask).any()
    ]
    if constant:
        raise ValueError(
            f"the feature(s) {listing(constant)} are constant, so they have no "
            "response. Leave them out; to fit a level, use "
            + option("drift", "constant")
            + "."
        )


def warn_if_signal_is_cut(part: SignalPart, timeline: Timeline, usable: Spans) -> None:
    """Warn if the fit sees a signal jump from zero to a far mean, at a run's ends."""
    reach = part.window.first_lag + np.array([0, part.window.n_lags - 1])
    starts, stops = timeline.pieces.T
    ends = spanset.merge(
        np.c_[starts, starts + max(reach[1], 0)], np.c_[stops + min(reach[0], 0), stops]
    )
    if not spanset.count_between(usable, ends[:, 0], ends[:, 1]).any():
        return
    positions = np.arange(0, len(part.signal), len(part.signal) // _SUBSAMPLE + 1)
    values = part.signal[positions[spanset.contains(usable, positions)]]
    if not len(values):
        return
    spreads = values.std(axis=0)
    distances = abs(values.mean(axis=0)) / np.where(spreads > 0, spreads, np.inf)
    if distances.max() > _FAR_FROM_ZERO:
        warn(
            f"The mean of {part.keys[distances.argmax()]!r} is {distances.max():.3g} "
            "standard deviations from zero, and a signal counts as zero before and "
            "after each run. Unless it really jumps there, that distorts its response. "
            "Subtract its mean, or mark one window's length at both ends of each run "
            "as BAD.",
            OffsetWarning,
        )


def signal_values(source: Any, recording: Recording) -> np.ndarray:
    """Return a copy of some channels or an array, as (features, samples)."""
    lengths = list(recording.lengths)
    if channels := _channels(source):
        if len(set(channels)) < len(channels):
            raise ValueError(f"{listing(channels)} names a channel twice. Keep one.")
        everything = spanset.merge([0, sum(lengths)])
        pieces = read_rows(recording.channels(list(channels)), everything)
        return np.concatenate(list(pieces), axis=1, dtype=float)
    arrays = [source]
    if isinstance(source, list | tuple) and len(source) and np.ndim(source[0]):
        # Rows that each span all runs are features; anything else is one per run.
        spans_all = all(np.shape(item) == (sum(lengths),) for item in source)
        arrays = arrays if spans_all or not recording.is_list else list(source)
    labels = [list(item.index) for item in arrays if isinstance(item, pd.DataFrame)]
    others = [own for own in labels if own != labels[0] and set(own) == set(labels[0])]
    if others:
        raise ValueError(
            f"the runs list their features in different orders, {listing(labels[0], 4)}"
            f" and {listing(others[0], 4)}. Put the rows of each in one order."
        )
    expected = [sum(lengths)] if arrays[0] is source else lengths
    try:
        arrays = [np.asarray(item, dtype=float) for item in arrays]
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"the signal is no array of numbers ({error}). Give channel names, or "
            "features with one value per sample each."
        ) from None
    shaped = [np.atleast_2d(array.squeeze()) for array in arrays]
    n_features = max(len(shaped[0]), 1)
    if [array.shape for array in shaped] == [(n_features, n) for n in expected]:
        return np.concatenate(shaped, axis=1)
    advice = (
        "Give one value per sample, and in each run the same features, as (features, "
        "samples): resample or crop it."
    )
    if [array.shape[:-1] for array in shaped] == [(n,) for n in expected]:
        advice = "It is (samples, features), and must be (features, samples): add .T."
    raise ValueError(
        f"the signal has shape {', '.join(str(array.shape) for array in arrays)}, but "
        f"the recording has {', '.join(map(str, expected))} samples at "
        f"{recording.sfreq:g} Hz. {advice}"
    )


def _channels(source: Any) -> tuple[str, ...]:
    """Return the channels that a source names; none for an array."""
    if isinstance(source, str):
        return (source,)
    is_text = np.iterable(source) and all(isinstance(item, str) for item in source)
    # A table of features iterates over its column names.
    return tuple(map(str, source)) if is_text and np.ndim(source) == 1 else ()
