"""Products with X that run over the data: X'y, X b, and the residuals."""

import threading
from collections.abc import Sequence
from functools import cached_property, partial
from operator import call

import numpy as np
from scipy import sparse

from .._utils import Spans, option, progress, require_memory, spanset, thread_pool
from ._blocks import Correlator, EventBlock, SignalBlock
from ._detrended import Detrended
from ._drift import Drift
from ._expansion import Expansion
from ._lasting import Block
from ._samples import CHUNK_SAMPLES, Channels, Samples, chunks, read_rows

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
    # Only a large transform says so: a plain fit must never wait for a compiler.
    may_compile = getattr(samples, "may_compile", False)

    pad = expansion.max_lags - 1
    # Longer chunks mean fewer calls, and cost no memory where reading does not copy.
    length = _VIEW_SAMPLES if samples.reads_views else None
    if length and any(isinstance(block, SignalBlock) for block in expansion.shifting):
        # Cross-spectra are quickest with many channels in each task.
        length = min(max(_SPECTRA_SAMPLES, 32 * pad), length)
    scratch = threading.local()  # fresh memory costs as much as the copy into it

    def add(
        data: Channels,
        unusable: np.ndarray | None,
        adders: list[Correlator],
        channels: range,
    ) -> None:
        n_times = len(data[0])
        if not hasattr(scratch, "buffer"):
            scratch.buffer = np.empty(max(_BUFFER, _VIEW_SAMPLES + 2 * pad))
        padded = scratch.buffer[: len(channels) * (n_times + 2 * pad)]
        padded = padded.reshape(len(channels), -1)
        padded[:, :pad] = padded[:, pad + n_times :] = 0
        own = data[channels.start : channels.stop]
        if isinstance(own, np.ndarray):
            padded[:, pad : pad + n_times] = own
        else:
            np.stack(own, out=padded[:, pad : pad + n_times])
        if unusable is not None:
            np.copyto(padded[:, pad : pad + n_times], 0.0, where=unusable)
        with np.errstate(invalid="ignore"):  # the caller looks for NaN
            if squares is not None:
                squares[channels.start : channels.stop] += np.vecdot(padded, padded)
            for adder, out in zip(adders, sums, strict=True):
                adder(padded, out[:, channels.start : channels.stop])

    with thread_pool() as run:
        for start, stop in progress(chunks(samples, rows, length), "Reading"):
            data, mask = samples.read(start, stop), spanset.to_mask(rows, start, stop)
            width, channels = stop - start + 2 * pad, range(samples.n_channels)
            adders = [
                block.compiled_correlator(start - pad, width)
                if may_compile and isinstance(block, EventBlock)
                else block.correlator(start - pad, width)
                for block in expansion.blocks
            ]
            # Tasks fit in the cache, and are the same for any number of threads.
            step = min(max(_BUFFER // width, 1), -(-len(channels) // 2))
            task = partial(add, data, None if mask.all() else ~mask, adders)
            tasks = [partial(task, channels[at : at + step]) for at in channels[::step]]
            if drift is not None and moments is not None:
                # One task, as its steps are so short that threads would only wait.
                tasks.insert(
                    0, partial(_add_moments, drift, moments, data, start, mask)
                )
            run(call, tasks)
            del data, task, tasks  # before the next chunk is read
    with np.errstate(invalid="ignore"):
        rhs = expansion.from_lags([part.transpose(0, 2, 1) for part in sums])
        if drift is None or moments is None:
            return rhs, rhs[:0]
        coordinates = drift.coordinates(moments, samples.n_channels)
        return rhs - expansion.from_drift(coordinates), coordinates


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


class Convolution:
    """X b for any range of samples."""

    def __init__(
        self, blocks: Sequence[Block], responses: Sequence[np.ndarray]
    ) -> None:
        """Take each block's responses as (columns, lags, channels)."""
        self.n_channels = responses[0].shape[2]
        self._blocks = blocks
        self._responses = [
            np.ascontiguousarray(part.transpose(0, 2, 1)) for part in responses
        ]

    def add_to(self, out: np.ndarray, start: int) -> None:
        """Add the prediction to (channels, samples) that begin at ``start``."""

        def add(first: int) -> None:
            part = out[:, first : first + step]
            for block, responses in zip(self._blocks, self._responses, strict=True):
                block.convolve(responses, start + first, part)

        step = CHUNK_SAMPLES // 4
        with thread_pool() as run:
            run(add, range(0, out.shape[1], step))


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
        if not isinstance(self.data, Detrended):
            return self._subtract(self.data.read(start, stop), start)
        residuals = self.data.read(start, stop)  # which is a copy already
        self._negated.add_to(residuals, start)
        return residuals

    def write_to(self, out: np.ndarray, start: int) -> None:
        """Write the residuals to (channels, samples) that begin at ``start``."""
        data = self.data.read(start, start + out.shape[1])
        with thread_pool() as run:  # the first write to fresh memory is slow
            run(lambda at: np.copyto(out[at], data[at]), range(len(out)))
        self._negated.add_to(out, start)

    def read_for_score(self, start: int, stop: int) -> tuple[Channels, np.ndarray]:
        """Return what there is to explain, and the residuals, inside one piece."""
        data = self._to_explain.read(start, stop)
        if self._drift is None:
            return data, self._subtract(data, start)
        return data, self.read(start, stop)

    @cached_property
    def _to_explain(self) -> Samples:
        # Not ``data``: its slow part is the prediction's, which would count as a hit.
        return without_drift(self._recorded, self._drift)

    def _subtract(self, data: Channels, start: int) -> np.ndarray:
        residuals = np.array(data, dtype=float, order="C")
        self._negated.add_to(residuals, start)
        return residuals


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
