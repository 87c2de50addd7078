"""The two kinds of column blocks whose columns are shifts of one another.

A block has ``n_columns`` predictors at ``n_lags`` lags, numbered from 0. Its methods
work on that lag axis; a time basis is applied by the expansion that holds the block.

Its column for predictor p at lag a is x_p(t - a), and stands at p * n_lags + a. So

    (X'y)[p a] = sum over s of x_p(s) y(s + a)       (`correlator`)
    (X b)(t)   = sum over p, a of x_p(t - a) b[p a]  (`convolve`)

For events, x_p is zero but at the starts, so both are sums of a few windows. For a
signal, both go by FFT (`_spectra`).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from .._utils import Spans, spanset, thread_pool
from ._scratch import scratch
from ._spectra import convolved, correlating

_TILE = 2**17  # values gathered at once, so that they stay in the cache
_PRODUCT = 2**15  # values of events' responses that are made at once, if few channels
_WORTH_THREADS = 2**15  # pairs of events
_BATCH = 2**21  # values in a temporary array

Correlator = Callable[[np.ndarray, np.ndarray], None]


class Shape(NamedTuple):
    """The size of a block, known before its values are."""

    n_columns: int
    n_lags: int
    n_functions: int


@dataclass(frozen=True, eq=False)
class BlockBase:
    """What every kind of block has."""

    values: np.ndarray  # (events or samples, columns)
    n_lags: int
    basis: np.ndarray | None  # (lags, functions); None is one function per lag

    @property
    def n_columns(self) -> int:
        """The number of predictors."""
        return self.values.shape[1]

    @property
    def n_functions(self) -> int:
        """The number of unknowns per predictor."""
        return self.n_lags if self.basis is None else self.basis.shape[1]

    @property
    def weight(self) -> float:
        """The norm that a value of 1 typically gives a column, without overlap."""
        return 1.0

    @property
    def shape(self) -> Shape:
        """Its size."""
        return Shape(self.n_columns, self.n_lags, self.n_functions)


@dataclass(frozen=True, eq=False)
class EventBlock(BlockBase):
    """Events: row ``starts[i] + lag`` gains ``values[i]`` at that lag."""

    starts: np.ndarray  # sorted

    @property
    def stops(self) -> np.ndarray:
        """The row after each event's last."""
        return self.starts + self.n_lags

    def covered(self) -> Spans:
        """Return the samples inside a window."""
        return spanset.merge(np.column_stack([self.starts, self.stops]))

    def restrict(self, usable: Spans) -> Self:
        """Leave out the events that reach no usable sample."""
        keep = spanset.count_between(usable, self.starts, self.stops) > 0
        return replace(self, starts=self.starts[keep], values=self.values[keep])

    def squared(self) -> Self:
        """Return the block whose entries are the squares of this one's."""
        starts, first = np.unique(self.starts, return_index=True)
        summed = np.add.reduceat(self.values, first) if len(first) else self.values
        return replace(self, starts=starts, values=summed**2)

    def count_entries(self, spans: Spans) -> int:
        """Count the entries that the rows in ``spans`` hold."""
        reached = spanset.count_between(spans, self.starts, self.stops)
        return int(reached.sum()) * self.n_columns

    def rows(self, samples: np.ndarray) -> sparse.csr_array:
        """Return the rows of the expanded block at the given samples."""
        # A row holds values[event] at the lag of each event that reaches it; two events
        # on one sample give duplicate entries, which a CSR product adds up.
        counts, events, lags = self._pairs(samples, self._reaching_range(samples))
        width = self.n_columns * self.n_lags
        index = sparse.get_index_dtype(maxval=max(width, len(lags) * self.n_columns))
        offsets = np.arange(0, width, self.n_lags, dtype=index)
        return sparse.csr_array(
            (
                self.values[events].ravel(),
                (lags.astype(index)[:, None] + offsets).ravel(),
                np.r_[0, np.cumsum(counts * self.n_columns)].astype(index),
            ),
            shape=(len(samples), width),
        )

    def sum_rows(self, samples: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return ``weights.T @ rows(samples)`` as (weights, columns, lags)."""
        total = np.zeros((weights.shape[1], self.n_columns, self.n_lags))
        ranges = self._reaching_range(samples)
        cuts = np.flatnonzero(np.diff(np.cumsum(np.diff(ranges)) // _BATCH)) + 1
        for first, last in pairwise([0, *cuts, len(samples)]):
            counts, events, lags = self._pairs(samples[first:last], ranges[first:last])
            rows = np.repeat(np.arange(first, last), counts)
            # A pass over all pairs per entry, or a small product per lag.
            if total[..., 0].size * len(lags) < 1000 * self.n_lags:
                for p, q in np.ndindex(total.shape[:2]):
                    products = weights[rows, p] * self.values[events, q]
                    total[p, q] += np.bincount(lags, products, self.n_lags)
                continue
            order = np.argsort(lags)
            cuts_by_lag = np.searchsorted(lags[order], np.arange(1, self.n_lags))
            for lag, at in enumerate(np.split(order, cuts_by_lag)):
                total[..., lag] += weights[rows[at]].T @ self.values[events[at]]
        return total

    def add_row_products(
        self,
        other: "EventBlock",
        samples: np.ndarray,
        signs: np.ndarray,
        out: np.ndarray,
    ) -> None:
        """Add ``rows(samples).T @ diag(signs) @ other.rows(samples)`` to ``out``.

        ``out`` is (columns, lags, the other's columns, its lags). Two events that reach
        a sample add the outer product of their values at one pair of lags.
        """
        counts, events, lags = self._pairs(samples, self._reaching_range(samples))
        at = np.repeat(samples, counts)
        n_partners, partners, their_lags = other._pairs(at, other._reaching_range(at))
        cells = np.repeat(lags * other.n_lags, n_partners) + their_lags
        if not len(cells):
            return
        # In the order of the cells, each sum is finished while it is in the cache. A
        # change of format sorts by counting, which is several times quicker.
        firsts = np.repeat(np.arange(len(events)), n_partners)
        by_cell = sparse.csc_array((firsts, cells, np.arange(len(cells) + 1))).tocsr()
        reached = np.flatnonzero(np.diff(by_cell.indptr))
        own_lag, other_lag = np.divmod(reached, other.n_lags)
        places = partners[by_cell.indices], np.r_[by_cell.indptr[reached], len(cells)]
        signed, shape = np.repeat(signs, counts), (len(reached), len(other.values))

        def add(column: int) -> None:
            weights = (self.values[events, column] * signed)[by_cell.data]
            sums = sparse.csr_array((weights, *places), shape) @ other.values
            if 4 * len(reached) < self.n_lags * other.n_lags:
                out[column, own_lag, :, other_lag] += sums
                return
            dense = np.zeros((self.n_lags, other.n_lags, other.n_columns))
            dense.reshape(-1, other.n_columns)[reached] = sums
            out[column] += dense.swapaxes(1, 2)

        if len(cells) < _WORTH_THREADS:
            for column in range(self.n_columns):
                add(column)
            return
        with thread_pool() as run:
            run(add, range(self.n_columns))

    def correlator(self, origin: int, n_times: int) -> Correlator:
        """Return a function that adds X'y to an array (columns, channels, lags).

        It takes C-contiguous data of ``n_times`` samples from ``origin`` on, padded
        with at least ``n_lags - 1`` zeros on both sides.
        """
        n_windows = n_times - self.n_lags + 1
        inside = slice(*self.starts.searchsorted((origin, origin + n_windows)))
        starts, weights = self.starts[inside] - origin, self.values[inside].T

        def add(data: np.ndarray, out: np.ndarray) -> None:
            # windows[s, c, a] is data[c, s + a]: a view, in steps of one float64.
            shape = n_windows, len(data), self.n_lags
            windows = np.ndarray(shape, buffer=data, strides=(8, *data.strides))
            step = max(_TILE // (len(data) * self.n_lags), 8 * self.n_columns)
            for first in range(0, len(starts), step):
                tile = windows[starts[first : first + step]]
                # (columns, events) @ (events, channels * lags)
                product = weights[:, first : first + step] @ tile.reshape(len(tile), -1)
                out += product.reshape(out.shape)

        return add

    def for_many_channels(self, origin: int, n_times: int) -> "ShiftingBlock":
        """Return the events in a range as a signal, if FFTs then give X'y sooner."""
        inside = slice(*self.starts.searchsorted((origin, origin + n_times)))
        starts, values = self.starts[inside] - origin, self.values[inside]
        # Rough nanoseconds per sample and channel.
        by_windows = len(starts) * self.n_lags / n_times * (1 + 0.22 * self.n_columns)
        if by_windows < 15 + 0.8 * self.n_columns:
            return self
        series = np.zeros((n_times, self.n_columns))
        np.add.at(series, starts, values)
        return SignalBlock(series, self.n_lags, self.basis, origin)

    def convolve(self, responses: np.ndarray, origin: int, out: np.ndarray) -> None:
        """Add X b to ``out`` from ``origin`` on; b is (columns, lags, channels)."""
        n_lags, (n_channels, n_times) = self.n_lags, out.shape
        limits = origin - n_lags + 1, origin + n_times
        inside = slice(*self.starts.searchsorted(limits))
        starts, values = self.starts[inside] - origin, self.values[inside]
        # With time first, a window of all channels is one run of memory. That repays
        # the transposition if the windows cover the samples more than once.
        is_dense = len(starts) * n_lags > n_times
        total = out.T
        if is_dense:
            total = scratch("prediction", n_times, n_channels)
            total[:] = 0
        flat = responses.reshape(self.n_columns, -1)
        step = max(_PRODUCT // flat.shape[1], self.n_columns, 8)
        buffer = scratch("windows", min(step, len(starts)), n_lags, n_channels)
        for first in range(0, len(starts), step):
            tile = slice(first, first + step)
            windows = buffer[: len(starts[tile])]
            # (events, columns) @ (columns, lags * channels): each event's response.
            np.matmul(values[tile], flat, windows.reshape(len(windows), -1))
            for at, window in zip(starts[tile].tolist(), windows, strict=True):
                part = total[max(at, 0) : at + n_lags]
                part += window[max(-at, 0) : n_times - at]
        if is_dense:
            out += total.T

    def _reaching_range(self, samples: np.ndarray) -> np.ndarray:
        """Return per sample t the range of events with t - n_lags < start <= t."""
        limits = self.starts.searchsorted([samples - self.n_lags, samples], "right")
        return limits.T

    def _pairs(self, samples: np.ndarray, ranges: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return how many events reach each sample, which ones, and at what lag."""
        counts = ranges[:, 1] - ranges[:, 0]
        events = spanset.to_samples(ranges)
        return counts, events, np.repeat(samples, counts) - self.starts[events]


@dataclass(frozen=True, eq=False)
class SignalBlock(BlockBase):
    """Continuous predictors: an event at every sample, the first at ``start``."""

    start: int

    def covered(self) -> Spans:
        """Return the samples that some lag of the signal reaches."""
        return spanset.merge(
            [self.start, self.start + len(self.values) + self.n_lags - 1]
        )

    def restrict(self, usable: Spans) -> Self:
        """Zero the values that reach no usable sample."""
        reaching = spanset.merge(usable - [self.n_lags - 1, 0])
        keep = spanset.to_mask(reaching, self.start, self.start + len(self.values))
        return self if keep.all() else replace(self, values=self.values * keep[:, None])

    def squared(self) -> Self:
        """Return the block whose entries are the squares of this one's."""
        return replace(self, values=self.values**2)

    def count_entries(self, spans: Spans) -> int:
        """Count the entries that the rows in ``spans`` hold, at most."""
        return spanset.size(spans) * self.n_lags * self.n_columns

    def rows(self, samples: np.ndarray) -> np.ndarray:
        """Return the rows of the expanded block at the given samples."""
        width = self.n_columns * self.n_lags
        if not len(samples):
            return np.zeros((0, width))
        first, last = int(samples.min()), int(samples.max())
        if last - first > len(samples) * self.n_lags:  # few, and far apart
            at = samples[:, None] - self.start - np.arange(self.n_lags)
            picked = self.values[at.clip(0, len(self.values) - 1)]
            picked[(at < 0) | (at >= len(self.values))] = 0
            return picked.transpose(0, 2, 1).reshape(-1, width)
        series = self._between(first - self.n_lags + 1, last + 1)
        windows = sliding_window_view(series, self.n_lags, axis=1)[..., ::-1]
        return windows.transpose(1, 0, 2)[samples - first].reshape(-1, width)

    def sum_rows(self, samples: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return ``weights.T @ rows(samples)`` as (weights, columns, lags)."""
        total = np.zeros((weights.shape[1], self.n_columns * self.n_lags))
        step = max(_BATCH // total.shape[1], 1)
        for first in range(0, len(samples), step):
            batch = slice(first, first + step)
            total += weights[batch].T @ self.rows(samples[batch])
        return total.reshape(-1, self.n_columns, self.n_lags)

    def correlator(self, origin: int, n_times: int) -> Correlator:
        """Return a function that adds X'y, as `EventBlock.correlator` does."""
        series = self._between(origin, origin + n_times - self.n_lags + 1)
        correlate = correlating(series, self.n_lags)

        def add(data: np.ndarray, out: np.ndarray) -> None:
            out += correlate(data)

        return add

    def convolve(self, responses: np.ndarray, origin: int, out: np.ndarray) -> None:
        """Add X b to ``out``, as `EventBlock.convolve` does."""
        series = self._between(origin - self.n_lags + 1, origin + out.shape[1])
        out += convolved(series, responses)

    def _between(self, start: int, stop: int) -> np.ndarray:
        """Return the columns of lag 0 between two samples, as (columns, samples)."""
        part = np.zeros((self.n_columns, stop - start))
        inside = self.values[max(start - self.start, 0) : max(stop - self.start, 0)]
        part[:, max(self.start - start, 0) :][:, : len(inside)] = inside.T
        return part


ShiftingBlock = EventBlock | SignalBlock
