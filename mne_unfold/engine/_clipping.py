"""One pass of a robust fit: predict, subtract, clip and correlate.

All four are done to one tile of time before the next, so that it stays in the cache.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._utils import spanset, thread_pool
from ._detrended import Detrended
from ._expansion import Expansion
from ._samples import Channels, Samples, chunks

_TILE = 2**18  # values
_SCALE_SAMPLES = 2**16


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
    coefs: np.ndarray,
    level: np.ndarray,
    threshold: np.ndarray,
) -> Clipped:
    """Return the sums for some coefficients, and the coordinates of a drift."""
    drift, n_channels = expansion.drift, samples.n_channels
    negated = [-part.transpose(0, 2, 1).copy() for part in expansion.to_lags(coefs)]
    trend = None if drift is None else Detrended(samples, drift, level)
    tiles = _Tiles(expansion, negated, trend, threshold[:, None])
    products, sums = (
        [np.zeros_like(part) for part in negated],
        np.zeros((3, n_channels)),
    )
    moments = np.zeros(0) if drift is None else drift.no_moments(n_channels)
    sampled, length = [], max(_TILE // n_channels, 16 * expansion.max_lags)
    stride = -(-spanset.size(expansion.rows) // _SCALE_SAMPLES)
    with thread_pool() as run:
        for start, stop in chunks(samples, expansion.rows):
            counts = spanset.to_mask(expansion.rows, start, stop)
            chunk = _Chunk(
                samples.read(start, stop),
                start,
                counts,
                np.flatnonzero(counts)[::stride],
            )
            work = partial(tiles.sums, chunk, length)
            for tile in run(work, range(0, stop - start, length)):
                for total, part in zip(products, tile.products, strict=True):
                    total += part
                for cell, own in tile.moments.items():
                    moments[cell] += own
                sums += tile.sums
                sampled.append(tile.sampled)
        median = run(partial(np.median, overwrite_input=True), np.hstack(sampled))
    rhs = expansion.from_lags([part.transpose(0, 2, 1) for part in products])
    if drift is not None:
        coordinates = drift.coordinates(moments, n_channels)
        rhs = np.r_[rhs - expansion.from_drift(coordinates), coordinates]
    return Clipped(rhs, sums[0], sums[1], sums[2], np.array(median))


class _Chunk(NamedTuple):
    data: Channels
    start: int
    counts: np.ndarray  # whether each sample is a row of the regression
    sampled: np.ndarray  # the samples from which the scale is estimated


class _Tile(NamedTuple):
    products: list[np.ndarray]  # per block, (columns, channels, lags)
    moments: dict[int, np.ndarray]  # by cell of the drift
    sums: np.ndarray  # loss, outliers and squares
    sampled: np.ndarray


@dataclass(frozen=True, eq=False)
class _Tiles:
    expansion: Expansion
    negated: Sequence[np.ndarray]  # responses, as (columns, channels, lags)
    trend: Detrended | None
    limits: np.ndarray  # (channels, 1)

    def sums(self, chunk: _Chunk, length: int, first: int) -> _Tile:
        """Work through the tile that begins ``first`` samples into a chunk."""
        expansion, start = self.expansion, chunk.start + first
        residuals = np.array(
            [channel[first : first + length] for channel in chunk.data], float
        )
        n_times, pad = residuals.shape[1], expansion.max_lags - 1
        if self.trend is not None:
            self.trend.subtract_from(residuals, start)
        for block, responses in zip(expansion.blocks, self.negated, strict=True):
            block.convolve(responses, start, residuals)
        counts = chunk.counts[first : first + n_times]
        residuals[:, np.flatnonzero(~counts)] = 0
        inside = slice(*chunk.sampled.searchsorted([first, first + n_times]))
        sampled = chunk.sampled[inside] - first

        padded = np.empty((len(residuals), n_times + 2 * pad))
        padded[:, :pad] = padded[:, pad + n_times :] = 0
        clipped = residuals.clip(
            -self.limits, self.limits, padded[:, pad : pad + n_times]
        )
        squares = np.vecdot(clipped, clipped)
        loss = np.vecdot(clipped, residuals) - squares / 2
        outliers = [np.count_nonzero(row) for row in clipped != residuals]

        products = [np.zeros_like(part) for part in self.negated]
        for block, out in zip(expansion.blocks, products, strict=True):
            block.correlator(start - pad, padded.shape[1])(padded, out)
        moments: Any = defaultdict(float)
        if expansion.drift is not None:
            for cell in expansion.drift.cells_between(start, start + n_times):
                expansion.drift.add_moments(moments, clipped, start, counts, cell)
        sums = np.array([loss, outliers, squares])
        return _Tile(products, moments, sums, np.abs(residuals[:, sampled]))
