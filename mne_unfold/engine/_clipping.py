"""One pass of a robust fit: predict, subtract, clip and correlate.

All four are done to one piece of the data before the next, so that it stays in the
cache. For a large model of events, compiled loops take one channel at a time
(`_ByChannel`). Otherwise NumPy takes a tile of time in all channels (`_ByTile`).
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._utils import has_numba, run_compiled, spanset, thread_pool
from ._blocks import EventBlock
from ._detrended import Detrended
from ._expansion import Expansion
from ._samples import Channels, Samples, chunks

_TILE = 2**18  # values
_SCALE_SAMPLES = 2**16
_WORTH_COMPILING = 2**22  # values in the data

Run = Callable[[Callable[[Any], Any], Any], list]


class Clipped(NamedTuple):
    """Sums over the residuals after they are clipped at each channel's threshold."""

    products: np.ndarray  # with the columns of X, and then with the drift's basis
    loss: np.ndarray  # Huber's
    outliers: np.ndarray
    squares: np.ndarray
    median: np.ndarray  # of the absolute residuals, in an even sample and unclipped


def clip_residuals(
    expansion: Expansion,
    samples: Samples,
    channels: np.ndarray,
    coefs: np.ndarray,
    level: np.ndarray,
    threshold: np.ndarray,
) -> Clipped:
    """Return the sums of some channels, given their coefficients and their drift."""
    n_rows, drift = spanset.size(expansion.rows), expansion.drift
    is_compiled = (
        n_rows * samples.n_channels >= _WORTH_COMPILING
        and all(isinstance(block, EventBlock) for block in expansion.blocks)
        and has_numba()
    )
    kind = _ByChannel if is_compiled else _ByTile
    found = kind(expansion, samples, coefs, level, threshold)
    stride = -(-n_rows // _SCALE_SAMPLES)
    sampled = []
    with thread_pool() as run:
        for start, stop in chunks(samples, expansion.rows):
            is_row = spanset.to_mask(expansion.rows, start, stop)
            data = samples.read(start, stop)
            data = [data[channel] for channel in channels]
            chunk = _Chunk(data, start, is_row, np.flatnonzero(is_row)[::stride])
            sampled.append(found.add(chunk, run))
        median = run(partial(np.median, overwrite_input=True), np.hstack(sampled))
    rhs = expansion.from_lags([part.transpose(1, 2, 0) for part in found.products])
    if drift is not None:
        coordinates = drift.coordinates(found.moments.transpose(1, 2, 0), len(channels))
        rhs = np.r_[rhs - expansion.from_drift(coordinates), coordinates]
    loss, outliers, squares = found.sums
    return Clipped(rhs, loss, outliers, squares, np.array(median))


class _Chunk(NamedTuple):
    data: Channels
    start: int
    is_row: np.ndarray  # whether each sample is a row of the regression
    sampled: np.ndarray  # the samples from which the scale is estimated


class _Pass:
    """What a pass is given, and what it has summed so far."""

    def __init__(
        self,
        expansion: Expansion,
        samples: Samples,
        coefs: np.ndarray,
        level: np.ndarray,
        threshold: np.ndarray,
    ) -> None:
        drift, n_channels = expansion.drift, len(threshold)
        self.expansion, self.threshold = expansion, threshold
        self.trend = None if drift is None else Detrended(samples, drift, level)
        # Per block, (channels, columns, lags).
        self.negated = [-b.transpose(2, 0, 1).copy() for b in expansion.to_lags(coefs)]
        self.products = [np.zeros_like(part) for part in self.negated]
        cells = (0, 0) if drift is None else (len(drift.cells), drift.order)
        self.moments = np.zeros((n_channels, *cells))
        self.sums = np.zeros((3, n_channels))  # loss, outliers and squares


class _ByChannel(_Pass):
    def add(self, chunk: _Chunk, run: Run) -> np.ndarray:
        """Add a chunk's sums; return the absolute residuals at its sampled times."""
        from . import _loops

        start, n_times = chunk.start, len(chunk.is_row)
        pad, drift = self.expansion.max_lags - 1, self.expansion.drift
        events = []
        for block in self.expansion.blocks:
            assert isinstance(block, EventBlock)
            limits = start - block.n_lags + 1, start + n_times
            inside = slice(*block.starts.searchsorted(limits))
            values = np.ascontiguousarray(block.values[inside], float)
            events.append((block.starts[inside] - start + pad, values))
        if drift is not None:
            cells = drift.cells_between(start, start + n_times)
            own = slice(cells.start, cells.stop)
            polynomials = drift.polynomial_table(start, start + n_times)

        def add_channel(channel: int) -> np.ndarray:
            padded = np.zeros(n_times + 2 * pad)
            series = padded[pad : pad + n_times]
            series[:] = chunk.data[channel]
            if self.trend is not None:
                trend = self.trend.moments[own, :, channel].copy()
                run_compiled(_loops.subtract_drift, series, *polynomials, trend)
            for block, responses in zip(events, self.negated, strict=True):
                run_compiled(_loops.convolve, padded, *block, responses[channel])
            sampled = np.abs(series[chunk.sampled])
            padded[:pad] = padded[pad + n_times :] = 0
            self.sums[:, channel] += run_compiled(
                _loops.clip, series, chunk.is_row, self.threshold[channel]
            )
            for block, out in zip(events, self.products, strict=True):
                run_compiled(_loops.correlate, padded, *block, out[channel])
            if self.trend is not None:
                moments = self.moments[channel, own]
                run_compiled(_loops.add_moments, series, *polynomials, moments)
            return sampled

        return np.array(run(add_channel, range(len(chunk.data))))


class _Tile(NamedTuple):
    products: list[np.ndarray]  # per block, (columns, channels, lags)
    moments: dict[int, np.ndarray]  # by cell of the drift
    sums: np.ndarray
    sampled: np.ndarray


class _ByTile(_Pass):
    def add(self, chunk: _Chunk, run: Run) -> np.ndarray:
        """Add a chunk's sums; return the absolute residuals at its sampled times."""
        length = max(_TILE // len(chunk.data), 16 * self.expansion.max_lags)
        negated = [part.transpose(1, 2, 0).copy() for part in self.negated]
        work = partial(self._tile, chunk, negated, length)
        tiles = run(work, range(0, len(chunk.is_row), length))
        for tile in tiles:
            for total, part in zip(self.products, tile.products, strict=True):
                total += part.swapaxes(0, 1)
            for cell, own in tile.moments.items():
                self.moments[:, cell] += own.T
            self.sums += tile.sums
        return np.hstack([tile.sampled for tile in tiles])

    def _tile(
        self, chunk: _Chunk, negated: list[np.ndarray], length: int, first: int
    ) -> _Tile:
        """Work through the tile that begins ``first`` samples into a chunk."""
        expansion, start = self.expansion, chunk.start + first
        residuals = np.array(
            [channel[first : first + length] for channel in chunk.data], float
        )
        n_times, pad = residuals.shape[1], expansion.max_lags - 1
        if self.trend is not None:
            self.trend.subtract_from(residuals, start)
        for block, responses in zip(expansion.blocks, negated, strict=True):
            block.convolve(responses, start, residuals)
        is_row = chunk.is_row[first : first + n_times]
        residuals[:, np.flatnonzero(~is_row)] = 0
        inside = slice(*chunk.sampled.searchsorted([first, first + n_times]))
        sampled = chunk.sampled[inside] - first

        padded = np.empty((len(residuals), n_times + 2 * pad))
        padded[:, :pad] = padded[:, pad + n_times :] = 0
        limits = self.threshold[:, None]
        clipped = residuals.clip(-limits, limits, padded[:, pad : pad + n_times])
        squares = np.vecdot(clipped, clipped)
        loss = np.vecdot(clipped, residuals) - squares / 2
        outliers = [np.count_nonzero(row) for row in clipped != residuals]

        products = [np.zeros(part.swapaxes(1, 2).shape) for part in negated]
        for block, out in zip(expansion.blocks, products, strict=True):
            block.correlator(start - pad, padded.shape[1])(padded, out)
        moments: Any = defaultdict(float)
        if expansion.drift is not None:
            for cell in expansion.drift.cells_between(start, start + n_times):
                expansion.drift.add_moments(moments, clipped, start, is_row, cell)
        sums = np.array([loss, outliers, squares])
        return _Tile(products, moments, sums, np.abs(residuals[:, sampled]))
