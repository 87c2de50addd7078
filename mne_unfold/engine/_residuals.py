"""X b laid over the recording, and what it leaves of the data.

A chunk is read once, and cut into tiles of time. A thread copies a tile, takes the
drift and the prediction from it, and uses it while it is still in the cache.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from .._utils import Spans, progress, spanset, thread_pool
from ._blocks import EventBlock
from ._detrended import ROUNDING, Detrended
from ._drift import Drift
from ._lasting import Block
from ._products import without_drift
from ._samples import Channels, Samples, chunks, copy_channels
from ._scratch import scratch

_TILE = 250_000  # values; rows of a power of two would compete for the same cache lines
_LONG_TILE = 16_000  # samples

Found = TypeVar("Found")


class Convolution:
    """X b for any range of samples."""

    def __init__(
        self, blocks: Sequence[Block], responses: Sequence[np.ndarray]
    ) -> None:
        """Take each block's responses as (columns, lags, channels)."""
        self.n_channels = responses[0].shape[2]
        self._blocks = blocks
        self._responses = [np.ascontiguousarray(part) for part in responses]
        self.tile_length = _LONG_TILE  # other blocks have much to set up for each tile
        if all(isinstance(block, EventBlock) for block in blocks):
            # An event across an edge is predicted in both tiles.
            n_lags = max(block.n_lags for block in blocks)
            self.tile_length = min(
                max(_TILE // self.n_channels, 8 * n_lags), _LONG_TILE
            )

    def add_to(self, out: np.ndarray, start: int) -> None:
        """Add the prediction to (channels, samples) that begin at ``start``."""
        self.map_tiles(
            lambda tile: self.add_to_tile(out[:, tile], start + tile.start),
            out.shape[1],
        )

    def add_to_tile(self, out: np.ndarray, start: int) -> None:
        """Do the same in the calling thread."""
        for block, responses in zip(self._blocks, self._responses, strict=True):
            block.convolve(responses, start, out)

    def map_tiles(self, work: Callable[[slice], Found], n_times: int) -> list[Found]:
        """Call a function on each tile of a range, in threads."""
        firsts = range(0, n_times, self.tile_length)
        with thread_pool() as run:
            return run(work, [slice(at, at + self.tile_length) for at in firsts])


class Residuals:
    """The data minus a prediction, as `Samples`.

    A drift is estimated from what the prediction leaves, and ``data`` is without it.
    """

    reads_views = False

    def __init__(
        self,
        samples: Samples,
        blocks: Sequence[Block],
        responses: Sequence[np.ndarray],
        drift: Drift | None = None,
    ) -> None:
        self.n_channels, self.pieces = samples.n_channels, samples.pieces
        self._negated = Convolution(blocks, [-part for part in responses])
        self._recorded, self._drift = samples, drift
        self.data = samples  # for `read`, while the drift is being estimated
        self.data = without_drift(samples, drift, estimated_from=self)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return the residuals in a range inside one piece."""
        out = np.empty((self.n_channels, stop - start))
        self.write_to(out, start)
        return out

    def write_to(self, out: np.ndarray, start: int) -> None:
        """Write the residuals to (channels, samples) that begin at ``start``."""
        recorded = self._recorded.read(start, start + out.shape[1])

        def write(tile: slice) -> None:
            copy_channels(recorded, out[:, tile], tile)
            self._subtract(out[:, tile], start + tile.start)

        self._negated.map_tiles(write, out.shape[1])

    def map_windows(
        self,
        work: Callable[[slice, np.ndarray, np.ndarray], None],
        starts: np.ndarray,
        length: int,
    ) -> None:
        """Call a function on groups of sorted windows in one chunk, in threads.

        It gets which windows, the residuals that span them, and their starts in those.
        """
        origin = int(starts[0])
        recorded = self._recorded.read(origin, int(starts[-1]) + length)

        def use(tile: slice) -> None:
            group = slice(
                *starts.searchsorted([origin + tile.start, origin + tile.stop])
            )
            offsets = starts[group] - origin
            if len(offsets):
                residuals = _copy(recorded, slice(offsets[0], offsets[-1] + length))
                self._subtract(residuals, origin + int(offsets[0]))
                work(group, residuals, offsets - offsets[0])

        self._negated.map_tiles(use, int(starts[-1]) - origin + 1)

    def read_for_score(self, start: int, stop: int) -> tuple[Channels, np.ndarray]:
        """Return what there is to explain, and the residuals, inside one piece."""
        if self._drift is not None:
            return self._to_explain.read(start, stop), self.read(start, stop)
        data = self._recorded.read(start, stop)  # once, as it may come from a file
        residuals = np.array(data, dtype=float, order="C")
        self._negated.add_to(residuals, start)
        return data, residuals

    def sums_of_squares(self, spans: Spans) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals', and the data's about their mean and drift."""
        # Sums about a nearby value keep their precision under a large offset.
        first = int(spans[0, 0])
        origin = np.array(self._to_explain.read(first, first + 1))

        def sums(recorded: Channels, start: int, tile: slice) -> np.ndarray:
            data, start = _copy(recorded, tile), start + tile.start
            errors = scratch("errors", *data.shape)
            errors[:] = data
            self._subtract(errors, start)
            if self._drift is not None:
                assert isinstance(self._to_explain, Detrended)
                self._to_explain.subtract_from(data, start)
            data -= origin
            mask = spanset.to_mask(spans, start, start + data.shape[1])
            skipped = np.flatnonzero(~mask)
            data[:, skipped] = errors[:, skipped] = 0
            with np.errstate(invalid="ignore"):  # a bad channel may hold anything
                squares = np.vecdot(errors, errors), np.vecdot(data, data)
                return np.array([*squares, data.sum(axis=1)])

        totals = np.zeros((3, self.n_channels))
        for start, stop in progress(chunks(self, spans), "Scoring"):
            work = partial(sums, self._recorded.read(start, stop), start)
            totals += sum(self._negated.map_tiles(work, stop - start))
            del work  # before the next chunk is read
        errors, squares, total = totals
        n_samples = spanset.size(spans)
        squares -= total**2 / n_samples
        return errors, np.where(squares <= n_samples * self.rounding(first), 0, squares)

    def rounding(self, sample: int) -> np.ndarray:
        """Return the variance that a channel may get if it stays as at this sample."""
        return np.square(ROUNDING * np.ravel(self._recorded.read(sample, sample + 1)))

    @cached_property
    def _to_explain(self) -> Samples:
        # Not ``data``: its slow part is the prediction's, which would count as a hit.
        return without_drift(self._recorded, self._drift)

    def _subtract(self, tile: np.ndarray, start: int) -> None:
        """Turn a copy of the recorded data into residuals."""
        if self.data is not self._recorded:
            assert isinstance(self.data, Detrended)
            self.data.subtract_from(tile, start)
        self._negated.add_to_tile(tile, start)


def _copy(data: Channels, times: slice) -> np.ndarray:
    """Return some samples of all channels, in the thread's work array."""
    out = scratch("tile", len(data), len(data[0][times]))
    copy_channels(data, out, times)
    return out
