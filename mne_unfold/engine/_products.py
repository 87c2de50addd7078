"""Passes over the data: X'y, the drift, and the explicit problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import call

import numpy as np
from scipy import sparse

from .._utils import Spans, option, progress, require_memory, spanset, thread_pool
from ._blocks import EventBlock, SignalBlock
from ._detrended import Detrended
from ._drift import Drift
from ._expansion import Expansion
from ._samples import Channels, Derived, Samples, chunks, copy_channels, read_rows
from ._scratch import scratch

_VIEW_SAMPLES = 2**18
_SPECTRA_SAMPLES = 2**14
_BUFFER = 2**19 + 2**15  # values; a few channels of a chunk, with their padding


def correlate(expansion: Expansion, samples: Samples) -> np.ndarray:
    """Return X'y over the usable samples, as (unknowns, channels)."""
    return correlate_with_drift(expansion, samples)[0]


def correlate_with_drift(
    expansion: Expansion,
    samples: Samples,
    within: Spans | None = None,
    squares: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return X'y and the coordinates of y's drift, from one pass over the data.

    Outside ``within``, y counts as zero. Without a drift there are no coordinates.
    Each channel's y'y is added to ``squares``, while its samples are in the cache.
    """
    drift, rows = expansion.drift, expansion.rows
    if within is not None:
        rows = spanset.intersect(rows, within)
    moments = None if drift is None else drift.no_moments(samples.n_channels)
    # (columns, channels, lags), with each channel's sums together in memory
    sums = [
        np.zeros((samples.n_channels, block.n_columns, block.n_lags)).swapaxes(0, 1)
        for block in expansion.blocks
    ]
    totals = _Totals(expansion, sums, moments, squares)
    length = _read_length(expansion, samples)
    with thread_pool() as run:
        for start, stop in progress(chunks(samples, rows, length), "Reading"):
            run(call, totals.tasks(samples, start, spanset.to_mask(rows, start, stop)))
    with np.errstate(invalid="ignore"):
        rhs = expansion.from_lags([part.transpose(0, 2, 1) for part in sums])
        if drift is None or moments is None:
            return rhs, rhs[:0]
        coordinates = drift.coordinates(moments, samples.n_channels)
        return rhs - expansion.from_drift(coordinates), coordinates


def _read_length(expansion: Expansion, samples: Samples) -> int | None:
    """Return the length of a chunk. Longer ones mean fewer calls."""
    if isinstance(samples, Derived):
        return min(samples.longest_read, max(_BUFFER // samples.group_size, 1))
    if not samples.reads_views:  # a longer chunk would cost memory
        return None
    if any(isinstance(block, SignalBlock) for block in expansion.shifting):
        # Cross-spectra are quickest with many channels in each task.
        return min(max(_SPECTRA_SAMPLES, 32 * (expansion.max_lags - 1)), _VIEW_SAMPLES)
    return _VIEW_SAMPLES


@dataclass(frozen=True, eq=False)
class _Totals:
    """The arrays that a pass adds to, each task to its own part."""

    expansion: Expansion
    sums: list[np.ndarray]  # per block, (columns, channels, lags)
    moments: np.ndarray | None
    squares: np.ndarray | None

    def tasks(
        self, samples: Samples, start: int, mask: np.ndarray
    ) -> list[Callable[[], None]]:
        """Read a chunk, and return the tasks that add its marked samples."""
        drift, pad = self.expansion.drift, self.expansion.max_lags - 1
        stop, width = start + len(mask), len(mask) + 2 * pad
        blocks, is_derived = self.expansion.blocks, isinstance(samples, Derived)
        tasks: list[Callable[[], None]] = []
        if isinstance(samples, Derived):
            write, size = samples.writer(start, stop), samples.group_size
            budget = _BUFFER // 2  # computing them takes several times as much
            blocks = [
                block.for_many_channels(start - pad, width)
                if isinstance(block, EventBlock)
                else block
                for block in blocks
            ]
        else:
            data = samples.read(start, stop)
            write, size, budget = partial(_copy, data), 1, _BUFFER
            if drift is not None and self.moments is not None:
                # One task, as its steps are so short that threads would only wait.
                tasks.append(
                    partial(_add_moments, drift, self.moments, data, start, mask)
                )
        adders = [block.correlator(start - pad, width) for block in blocks]
        unusable = None if mask.all() else ~mask

        def add(channels: range) -> None:
            own = slice(channels.start, channels.stop)
            padded = scratch("padded", len(channels), width)
            padded[:, :pad] = padded[:, width - pad :] = 0
            inside = padded[:, pad : width - pad]
            write(channels.start, inside)
            if unusable is not None:
                np.copyto(inside, 0.0, where=unusable)
            if is_derived and drift is not None and self.moments is not None:
                _add_moments(drift, self.moments[..., own], inside, start, mask)
            with np.errstate(invalid="ignore"):  # the caller looks for NaN
                if self.squares is not None:
                    self.squares[own] += np.vecdot(padded, padded)
                for adder, out in zip(adders, self.sums, strict=True):
                    adder(padded, out[:, own])

        # Tasks fit in the cache, and are the same for any number of threads.
        channels, n_groups = range(samples.n_channels), samples.n_channels // size
        step = size * min(max(budget // (size * width), 1), -(-n_groups // 2))
        tasks.extend(partial(add, channels[at : at + step]) for at in channels[::step])
        return tasks


def _copy(data: Channels, first: int, out: np.ndarray) -> None:
    """Fill (channels, samples) with the channels from ``first`` on."""
    copy_channels(data[first : first + len(out)], out)


def _add_moments(
    drift: Drift, out: np.ndarray, data: Channels, start: int, mask: np.ndarray
) -> None:
    for cell in drift.cells_between(start, start + len(mask)):
        drift.add_moments(out, data, start, mask, cell)


def without_drift(
    samples: Samples, drift: Drift | None, estimated_from: Samples | None = None
) -> Samples:
    """Return data less their drift, or less the drift of their residuals."""
    if drift is None:
        return samples
    source, moments = estimated_from or samples, drift.no_moments(samples.n_channels)
    for start, stop in progress(chunks(source, drift.usable), "Drift"):
        mask = spanset.to_mask(drift.usable, start, stop)
        _add_moments(drift, moments, source.read(start, stop), start, mask)
    return Detrended(samples, drift, drift.coordinates(moments, samples.n_channels))


def explicit_problem(
    expansion: Expansion, samples: Samples
) -> tuple[sparse.csr_array, np.ndarray]:
    """Return X and y (samples, channels) on the rows of the regression.

    With a drift, y is without it, and X has its splines as further columns.
    """
    drift, n_rows = expansion.drift, spanset.size(expansion.rows)
    require_memory(
        expansion.explicit_bytes()
        + n_rows * (16.0 * samples.n_channels + (36 * drift.order if drift else 0)),
        "The time-expanded matrix for this solver",
        option("solver", "auto") + " never builds it.",
    )
    matrix = expansion.explicit(spanset.to_samples(expansion.rows))
    if drift is not None:
        matrix = sparse.csr_array(sparse.hstack([matrix, drift.explicit()], "csr"))
    data = read_rows(without_drift(samples, drift), expansion.rows)
    return matrix, np.concatenate(list(data), axis=1).T
