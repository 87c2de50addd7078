"""The data side of the regression, read piece by piece."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._utils import Spans, spanset

CHUNK_SAMPLES = 2**16
_CHUNK_VALUES = 2**22

Channels = Sequence[np.ndarray] | np.ndarray


class Samples(Protocol):
    """Channels on the engine's time axis."""

    @property
    def n_channels(self) -> int:
        """The number of channels."""

    @property
    def pieces(self) -> np.ndarray:
        """The sorted [start, stop) ranges that hold data."""

    @property
    def reads_views(self) -> bool:
        """Whether reading is free of copies, so that long chunks cost no memory."""

    def read(self, start: int, stop: int) -> Channels:
        """Return one read-only array per channel, for a range inside one piece."""


class Derived(ABC):
    """`Samples` that are computed, a group of channels from each channel of a source.

    A pass makes each group where it is used, so no chunk of all channels is ever held.
    """

    @property
    @abstractmethod
    def group_size(self) -> int:
        """The number of adjacent channels that are computed together."""

    @property
    @abstractmethod
    def longest_read(self) -> int:
        """The number of samples for which the source may be read at once."""

    @abstractmethod
    def writer(self, start: int, stop: int) -> Callable[[int, np.ndarray], None]:
        """Return what fills (channels, samples) with the groups from a channel on."""


def chunk_length(samples: Samples) -> int:
    """Return how many samples to read at once."""
    return max(min(CHUNK_SAMPLES, _CHUNK_VALUES // samples.n_channels), 1)


def chunks(
    samples: Samples, needed: Spans, length: int | None = None
) -> list[tuple[int, int]]:
    """Cut the data into ranges to read, skipping those with nothing needed."""
    step, ranges = length or chunk_length(samples), []
    for first, last in samples.pieces.tolist():
        for start in range(first, last, step):
            inside = spanset.clip(needed, start, min(start + step, last))
            if len(inside):
                ranges.append((int(inside[0, 0]), int(inside[-1, 1])))
    return ranges


def copy_channels(data: Channels, out: np.ndarray, times: slice = slice(None)) -> None:
    """Fill (channels, samples) with some samples of each channel."""
    if isinstance(data, np.ndarray):
        out[:] = data[:, times]
    else:
        np.stack([channel[times] for channel in data], out=out)


def read_rows(samples: Samples, spans: Spans) -> Iterator[np.ndarray]:
    """Yield the data in ``spans`` as (channels, samples) arrays, chunk by chunk."""
    for start, stop in chunks(samples, spans):
        keep = spanset.to_mask(spans, start, stop)
        data = np.asarray(samples.read(start, stop))
        yield data if keep.all() else data.compress(keep, axis=1)


def sum_of_squares(samples: Samples, spans: Spans) -> np.ndarray:
    """Return each channel's sum of squares over ``spans``."""
    total = np.zeros(samples.n_channels)
    for data in read_rows(samples, spans):
        total += np.einsum("ct,ct->c", data, data)
    return total


def window_batches(samples: Samples, starts: np.ndarray) -> list[slice]:
    """Group sorted windows, each inside one piece, into batches to read at once."""
    piece = np.searchsorted(samples.pieces[:, 0], starts, side="right")
    apart = (np.diff(piece) != 0) | (np.diff(starts // chunk_length(samples)) != 0)
    cuts = [0, *(np.flatnonzero(apart) + 1).tolist(), len(starts)]
    return [slice(*ends) for ends in pairwise(cuts) if ends[1] > ends[0]]


def read_windows(samples: Samples, starts: np.ndarray, length: int) -> np.ndarray:
    """Return the data in sorted windows, as (channels, windows, samples)."""
    windows = np.empty((samples.n_channels, len(starts), length))
    for batch in window_batches(samples, starts):
        first = int(starts[batch.start])
        data = samples.read(first, int(starts[batch.stop - 1]) + length)
        offsets = starts[batch] - first
        for out, channel in zip(windows, data, strict=True):
            out[batch] = sliding_window_view(channel, length)[offsets]
    return windows


@dataclass(frozen=True, eq=False)
class StackedWindows:
    """Windows laid end to end, one piece per set of windows.

    Nothing overlaps on this axis, so deconvolution on it is the mass-univariate model.
    """

    source: Samples
    starts: Sequence[np.ndarray]  # per piece, on the axis of the source
    lengths: Sequence[int]

    reads_views = False

    @property
    def n_channels(self) -> int:
        """The number of channels."""
        return self.source.n_channels

    @property
    def pieces(self) -> np.ndarray:
        """The range that each set of windows takes."""
        return stacked_pieces(self.starts, self.lengths)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return the data in a range inside one piece."""
        piece = int(np.searchsorted(self.pieces[:, 1], start, side="right"))
        length = self.lengths[piece]
        first, skip = divmod(start - int(self.pieces[piece, 0]), length)
        count = -(-(skip + stop - start) // length)
        starts = self.starts[piece][first : first + count]
        windows = read_windows(self.source, starts, length)
        return windows.reshape(self.n_channels, -1)[:, skip : skip + stop - start]


def stacked_pieces(starts: Sequence[np.ndarray], lengths: Sequence[int]) -> np.ndarray:
    """Return the range that each set of windows takes when laid end to end."""
    sizes = np.array([len(item) for item in starts]) * np.array(lengths)
    return np.column_stack([np.cumsum(sizes) - sizes, np.cumsum(sizes)])
