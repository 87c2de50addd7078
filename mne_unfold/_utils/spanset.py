"""Sets of samples, held as sorted, disjoint [start, stop) pairs.

Their size follows the number of artifacts, not the length of the recording.
"""

import numpy as np
from numpy.typing import ArrayLike

Spans = np.ndarray  # shape (n, 2), int64


def merge(*pairs: ArrayLike) -> Spans:
    """Return the union of any [start, stop) pairs."""
    listed = [np.asarray(item, dtype=np.int64).reshape(-1, 2) for item in pairs]
    spans = np.concatenate([np.empty((0, 2), dtype=np.int64), *listed])
    spans = spans[spans[:, 1] > spans[:, 0]]
    if not len(spans):
        return spans
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reach = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] > reach[:-1]
    return np.column_stack([spans[np.r_[True, apart], 0], reach[np.r_[apart, True]]])


def subtract(spans: Spans, other: Spans) -> Spans:
    """Return the samples of ``spans`` that are not in ``other``."""
    edges = np.sort(np.concatenate([spans.ravel(), other.ravel()]))
    keep = contains(spans, edges[:-1]) & ~contains(other, edges[:-1])
    return merge(np.column_stack([edges[:-1], edges[1:]])[keep])


def intersect(spans: Spans, other: Spans) -> Spans:
    """Return the samples that are in both."""
    return subtract(spans, subtract(spans, other))


def clip(spans: Spans, start: int, stop: int) -> Spans:
    """Return the part between two samples, without visiting the rest."""
    first = np.searchsorted(spans[:, 1], start, side="right")
    last = np.searchsorted(spans[:, 0], stop, side="left")
    return np.clip(spans[first:last], start, stop)


def contains(spans: Spans, samples: ArrayLike) -> np.ndarray:
    """Tell for each sample whether it is in the set."""
    return np.searchsorted(spans.ravel(), samples, side="right") % 2 == 1


def size(spans: Spans) -> int:
    """Count the samples in the set."""
    return int((spans[:, 1] - spans[:, 0]).sum())


def count_between(spans: Spans, starts: ArrayLike, stops: ArrayLike) -> np.ndarray:
    """Count the samples of the set in each range [start, stop)."""
    before = np.r_[0, np.cumsum(spans[:, 1] - spans[:, 0])]
    ends = np.r_[np.iinfo(np.int64).min // 2, spans[:, 1]]

    def count_below(limits: ArrayLike) -> np.ndarray:
        begun = np.searchsorted(spans[:, 0], limits, side="left")
        return before[begun] - np.maximum(ends[begun] - np.asarray(limits), 0)

    return count_below(stops) - count_below(starts)


def to_samples(spans: Spans) -> np.ndarray:
    """List the samples of each pair in turn; the pairs may overlap."""
    lengths = spans[:, 1] - spans[:, 0]
    skipped = spans[:, 0] - (np.cumsum(lengths) - lengths)
    return np.arange(lengths.sum()) + np.repeat(skipped, lengths)


def to_mask(spans: Spans, start: int, stop: int) -> np.ndarray:
    """Return a boolean for each sample from ``start`` to ``stop``."""
    edges = np.concatenate([[start], clip(spans, start, stop).ravel(), [stop]])
    return np.repeat(np.arange(len(edges) - 1) % 2 == 1, edges[1:] - edges[:-1])


def from_mask(mask: np.ndarray, start: int = 0) -> Spans:
    """Return the runs of True in a mask that begins at sample ``start``."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges.reshape(-1, 2).astype(np.int64) + start
