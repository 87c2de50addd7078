"""Finding unusable samples by amplitude."""

import numbers
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import mne
import numpy as np
from mne.io import BaseRaw
from numpy.lib.stride_tricks import sliding_window_view

from .._utils import Spans, listing, progress, spanset, thread_pool, warn
from ..engine import Channels, Samples, chunk_length, chunks
from ..exceptions import OptionWarning
from ._annotations import annotation_times, check_raw, make_annotations, segment_edges
from ._recording import Recording

Thresholds = Mapping[str, float] | None
REJECT_WINDOW, STEP = 2.0, 0.1  # seconds
_SCAN_TASKS = 8  # per chunk


class Artifacts(NamedTuple):
    """The samples in windows that are too large, and in those that are too flat."""

    large: Spans
    flat: Spans
    blame: dict[str, float]  # the share of these windows that each channel alone caused


def step_for(window: float) -> float:
    """Return how far a window moves. Windows overlap, so no jump is missed."""
    return min(STEP, window / 2)


def annotate_peak_to_peak(
    raw: BaseRaw,
    reject: Thresholds,
    flat: Thresholds = None,
    *,
    window: float = REJECT_WINDOW,
    step: float = STEP,
    proj: bool = True,
) -> mne.Annotations:
    """Find artifacts in continuous data by their peak-to-peak amplitude.

    A window moves along the recording, and is marked as a whole if any good channel
    passes a threshold in it. No window spans a break in time, and the last one before
    a break or the end is aligned to it. NaN samples are passed over.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It is not changed, and need not be loaded.
    reject : dict | None
        The largest acceptable amplitude per channel type, in SI units, such as
        ``dict(eeg=250e-6)``.
    flat : dict | None
        The smallest acceptable amplitude per channel type.
    window : float
        The length of the window, in seconds.
    step : float
        How far the window moves, in seconds.
    proj : bool
        Whether to apply pending projectors first, as :class:`mne.Epochs` does.

    Returns
    -------
    annotations : mne.Annotations
        ``BAD_peak_to_peak`` and ``BAD_flat`` spans, on the time axis of
        ``raw.annotations``.

    References
    ----------
    Ehinger and Dimigen (2019). Unfold: an integrated toolbox for overlap correction,
    non-linear modeling, and regression-based EEG analysis. PeerJ, 7, e7838.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> bad = uf.annotate_peak_to_peak(raw, dict(eeg=250e-6))
    >>> _ = raw.annotations.append(bad.onset, bad.duration, bad.description)
    """
    check_raw(raw)
    if not reject and not flat:
        raise ValueError("Give reject, flat or both, such as reject=dict(eeg=250e-6).")
    edges = segment_edges(annotation_times(raw), raw.info["sfreq"], raw.n_times)
    recording = Recording(raw, proj)
    large, small, _ = peak_to_peak_spans(recording, edges, reject, flat, window, step)
    return to_annotations(raw, {"BAD_peak_to_peak": large, "BAD_flat": small})


def to_annotations(raw: BaseRaw, spans: Mapping[str, Spans]) -> mne.Annotations:
    """Turn spans of samples into annotations that line up with the recording's."""
    times = np.concatenate(list(spans.values())) / raw.info["sfreq"]
    names = [name for name, found in spans.items() for _ in found]
    return make_annotations(raw, times[:, 0], times[:, 1] - times[:, 0], names)


def peak_to_peak_spans(
    recording: Recording,
    edges: np.ndarray,
    reject: Thresholds,
    flat: Thresholds,
    window: float = REJECT_WINDOW,
    step: float = STEP,
) -> Artifacts:
    """Return what lies in the windows that pass a threshold."""
    if not 0 < step <= window < np.inf:
        raise ValueError(
            f"Got window={window!r} and step={step!r}. Both are seconds above 0, and a "
            "step longer than the window would leave samples unchecked."
        )
    upper = _per_channel("reject", reject, recording.info)
    lower = _per_channel("flat", flat, recording.info)
    names = list(upper | lower)
    if not names:
        return Artifacts(spanset.merge(), spanset.merge(), {})
    highest = np.array([[upper.get(name, np.inf)] for name in names])
    lowest = np.array([[lower.get(name, -np.inf)] for name in names])
    length = max(round(window * recording.sfreq), 2)
    hop = max(round(step * recording.sfreq), 1)
    samples = recording.channels(names)

    def ranges(data: Channels, size: int, count: int, rows: np.ndarray) -> np.ndarray:
        found = np.zeros((len(rows), count))
        with np.errstate(invalid="ignore"):
            for out, at in zip(found, rows, strict=True):
                # No window spans more than the whole row, which is far quicker to see.
                if names[at] in lower or not np.ptp(data[at]) <= highest[at, 0]:
                    out[:] = _window_ranges(data[at], size, hop)
        return found

    large, small = [], []
    alone, n_marked = np.zeros(len(names)), 0
    batches = list(_batches(edges, length, hop, chunk_length(samples)))
    groups = np.array_split(np.arange(len(names)), min(len(names), _SCAN_TASKS))
    with thread_pool() as run:
        for starts, size in progress(batches, "Finding artifacts"):
            data = samples.read(starts[0], starts[-1] + size)
            amplitude = np.vstack(run(partial(ranges, data, size, len(starts)), groups))
            windows = np.column_stack([starts, starts + size])
            large.append(spanset.merge(windows[(amplitude > highest).any(axis=0)]))
            small.append(spanset.merge(windows[(amplitude < lowest).any(axis=0)]))
            marked = (amplitude > highest) | (amplitude < lowest)
            alone += marked[:, marked.sum(axis=0) == 1].sum(axis=1)
            n_marked += marked.any(axis=0).sum()
    blame = dict(zip(names, (alone / max(n_marked, 1)).tolist(), strict=True))
    return Artifacts(spanset.merge(*large), spanset.merge(*small), blame)


def nonfinite_spans(samples: Samples, within: Spans) -> list[Spans]:
    """Return for each channel its NaN and infinite samples among ``within``."""
    found: list[list[Spans]] = [[] for _ in range(samples.n_channels)]
    for start, stop in progress(chunks(samples, within), "Finding NaN"):
        for spans, channel in zip(found, samples.read(start, stop), strict=True):
            finite = np.isfinite(channel)
            if not finite.all():
                spans.append(spanset.from_mask(~finite, start))
    return [
        spanset.intersect(spanset.merge(*s), within) if s else spanset.merge()
        for s in found
    ]


def _batches(
    edges: np.ndarray, length: int, hop: int, chunk: int
) -> Iterator[tuple[np.ndarray, int]]:
    """Yield the starts of evenly spaced windows, and the size of these."""
    # Batches overlap by a window, so they must be longer than one to stay linear.
    per_batch = max(chunk, 2 * length) // hop
    for first, last in pairwise(edges.tolist()):
        size = min(length, last - first)
        starts = np.arange(first, last - size + 1, hop)
        for index in range(0, len(starts), per_batch):
            yield starts[index : index + per_batch], size
        if starts[-1] + size < last:
            yield np.array([last - size]), size


def _window_ranges(series: np.ndarray, size: int, hop: int) -> np.ndarray:
    """Return each window's range, from the extremes of the steps that make it up.

    NaN is passed over, unless a window has nothing else.
    """
    n_windows = (len(series) - size) // hop + 1
    if n_windows == 1:
        return np.fmax.reduce(series, keepdims=True) - np.fmin.reduce(series)
    n_steps, rest = divmod(size, hop)
    # A row per position within a step, so that each comparison runs along memory
    steps = np.full((n_windows + n_steps) * hop, np.nan)
    steps[: len(series)] = series
    steps = np.ascontiguousarray(steps.reshape(-1, hop).T)
    extremes = []
    for extreme in np.fmax, np.fmin:
        windows = sliding_window_view(extreme.reduce(steps), n_windows)
        tails = steps[:rest, n_steps:]
        extremes.append(extreme.reduce(np.concatenate([windows[:n_steps], tails])))
    return extremes[0] - extremes[1]


def _per_channel(name: str, thresholds: Thresholds, info: mne.Info) -> dict[str, float]:
    """Return the threshold of each good channel that has one."""
    if thresholds is None:
        return {}
    if not isinstance(thresholds, Mapping):
        raise TypeError(
            f"{name} must map channel types to amplitudes, such as dict(eeg=250e-6), "
            f"got {thresholds!r}."
        )
    types = info.get_channel_types()
    for kind, value in thresholds.items():
        if kind not in types:
            raise ValueError(
                f"{name} has a threshold for {kind!r}, but the recording's channel "
                f"types are {listing(dict.fromkeys(types))}. Use one of these."
            )
        if not isinstance(value, numbers.Real) or not float(value) >= 0:
            raise ValueError(f"{name}[{kind!r}] must be 0 or more, got {value!r}.")
        if kind in ("eeg", "eog") and 1 <= float(value) < np.inf:
            warn(
                f"{name}[{kind!r}] is {value:g} volts. If you meant microvolts, write "
                f"{value:g}e-6.",
                OptionWarning,
            )
    return {
        channel: float(thresholds[kind])
        for channel, kind in zip(info.ch_names, types, strict=True)
        if kind in thresholds and channel not in info["bads"]
    }
