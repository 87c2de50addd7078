"""The blocks of events that each last for a time of their own.

They offer the products of `_blocks`, and like an `EventBlock` hold a row of values per
event. A boxcar is a signal in effect. A stretched block is the one kind whose columns
are no shifts of one another, so its rows of G are summed explicitly (`_stretched`).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import sparse

from .._utils import Spans, require_memory, spanset
from ._blocks import BlockBase, Correlator, EventBlock, SignalBlock

_BATCH = 2**20  # entries of X that are built at once


@dataclass(frozen=True, eq=False)
class LastingBlock(BlockBase):
    """Events that reach the rows from their start up to their stop."""

    starts: np.ndarray  # sorted
    stops: np.ndarray

    def covered(self) -> Spans:
        """Return the samples that an event reaches."""
        return spanset.merge(np.column_stack([self.starts, self.stops]))

    def restrict(self, usable: Spans) -> Self:
        """Leave out the events that reach no usable sample."""
        keep = spanset.count_between(usable, self.starts, self.stops) > 0
        return self if keep.all() else self._select(keep)

    def apart(self) -> Self:
        """Return the same events laid end to end from 0, so that none overlap."""
        stops = np.cumsum(self.stops - self.starts)
        return replace(self, starts=stops - (self.stops - self.starts), stops=stops)

    def _select(self, keep: np.ndarray) -> Self:
        starts, stops = self.starts[keep], self.stops[keep]
        return replace(self, values=self.values[keep], starts=starts, stops=stops)

    def _no_events(self) -> EventBlock:
        return EventBlock(self.values[:0], self.n_lags, self.basis, self.starts[:0])


@dataclass(frozen=True, eq=False)
class BoxcarBlock(LastingBlock):
    """Each event acts anew, times ``height``, at every sample while it lasts."""

    height: float

    @property
    def weight(self) -> float:
        """The norm that a value of 1 typically gives a column."""
        duration = np.mean(self.stops - self.starts) - self.n_lags + 1
        return self.height * duration**0.5

    @cached_property
    def shifting(self) -> EventBlock | SignalBlock:
        """The sum of its boxcars, as a signal."""
        if not len(self.starts):
            return self._no_events()
        first = int(self.starts[0])
        ends = self.stops - first - self.n_lags + 1
        require_memory(
            32.0 * self.n_columns * ends.max(),
            f"A boxcar of {self.n_columns:,} columns",
            "Use fewer splines or levels, or a lower sampling rate.",
        )
        series = np.zeros((ends.max(), self.n_columns))
        # A running sum would leave rounding error where there must be zeros.
        for start, end, row in zip(
            self.starts - first, ends, self.values * self.height, strict=True
        ):
            series[start:end] += row
        return SignalBlock(series, self.n_lags, self.basis, first)

    def count_entries(self, spans: Spans) -> int:
        """Count the entries that the rows in ``spans`` hold, at most."""
        return self.shifting.count_entries(spans)

    def rows(self, samples: np.ndarray) -> np.ndarray | sparse.csr_array:
        """Return the rows of the expanded block at the given samples."""
        return self.shifting.rows(samples)

    def correlator(self, origin: int, n_times: int) -> Correlator:
        """Return a function that adds X'y, as `EventBlock.correlator` does."""
        add = self.shifting.correlator(origin, n_times)
        # The FFT would spread a NaN that no event reaches.
        reached = spanset.to_mask(self.covered(), origin, origin + n_times)
        return lambda data, out: add(np.where(reached, data, 0), out)

    def convolve(self, responses: np.ndarray, origin: int, out: np.ndarray) -> None:
        """Add X b to ``out``, as `EventBlock.convolve` does."""
        self.shifting.convolve(responses, origin, out)


@dataclass(frozen=True, eq=False)
class StretchBlock(LastingBlock):
    """Row ``starts[i] + k`` gains ``values[i]`` at lag ``k (n_lags - 1) / lengths[i]``.

    Between two lags it is shared out linearly. An event may stop short of its length.
    """

    lengths: np.ndarray

    @property
    def weight(self) -> float:
        """The norm that a value of 1 typically gives a column."""
        return (np.mean(self.lengths + 1) / self.n_lags) ** 0.5

    @property
    def most_per_lag(self) -> np.ndarray:
        """A bound on the sum of the shares that each event gives to one lag."""
        return self.lengths / max(self.n_lags - 1, 1) + 1

    @property
    def shifting(self) -> EventBlock:
        """A block of zeros in its place."""
        return self._no_events()

    def count_entries(self, spans: Spans) -> int:
        """Count the entries that the rows in ``spans`` hold."""
        reached = spanset.count_between(spans, self.starts, self.stops)
        return 2 * int(reached.sum()) * self.n_columns

    def batches(self, usable: Spans, width: int = 0) -> Iterator[np.ndarray]:
        """Yield the usable samples that it reaches; each has ``width`` more entries."""
        spans = spanset.intersect(self.covered(), usable)
        samples = spanset.to_samples(spans)
        count = (self.count_entries(spans) + width * len(samples)) // _BATCH + 1
        for first, last in pairwise(np.linspace(0, len(samples), count + 1, dtype=int)):
            yield samples[first:last]

    def energy(self, usable: Spans) -> np.ndarray:
        """Return the sum of squares of each column, as (columns, lags)."""
        total = np.zeros(self.n_columns * self.n_lags)
        for samples in self.batches(usable):
            rows = self.rows(samples)
            rows.sum_duplicates()
            total += np.bincount(rows.indices, rows.data**2, len(total))
        return total.reshape(self.n_columns, self.n_lags)

    def rows(self, samples: np.ndarray) -> sparse.csr_array:
        """Return the rows of the expanded block at the given sorted samples."""
        ranges = samples.searchsorted([self.starts, self.stops]).T
        rows, counts = spanset.to_samples(ranges), ranges[:, 1] - ranges[:, 0]
        # A quotient of whole numbers is exact wherever it is whole.
        lags = (samples[rows] - np.repeat(self.starts, counts)) * (self.n_lags - 1.0)
        lags /= np.repeat(self.lengths, counts)
        values = np.repeat(self.values, counts, axis=0)
        if (rows[1:] < rows[:-1]).any():  # events overlap
            order = np.argsort(rows, kind="stable")
            lags, values = lags[order], values[order]
        width, shape = self.n_columns * self.n_lags, (len(rows), self.n_columns, 2)
        index = sparse.get_index_dtype(maxval=max(width, 2 * values.size))
        lower = np.minimum(lags.astype(index), max(self.n_lags - 2, 0))
        data, columns = np.empty(shape), np.empty(shape, index)
        np.multiply(values, (lags - lower)[:, None], out=data[..., 1])
        np.subtract(values, data[..., 1], out=data[..., 0])
        offsets = np.arange(0, width, self.n_lags, dtype=index)
        np.add(lower[:, None], offsets, out=columns[..., 0])
        np.add(columns[..., 0], int(self.n_lags > 1), out=columns[..., 1])
        pointers = np.zeros(len(samples) + 1, index)
        np.cumsum(np.bincount(rows, minlength=len(samples)), out=pointers[1:])
        pointers *= 2 * self.n_columns
        return sparse.csr_array(
            (data.ravel(), columns.ravel(), pointers), shape=(len(samples), width)
        )

    def correlator(self, origin: int, n_times: int) -> Correlator:
        """Return a function that adds X'y, as `EventBlock.correlator` does."""
        # By rows of X', each sum is kept in a register.
        matrix = self.rows(np.arange(origin, origin + n_times)).T.tocsr()

        def add(data: np.ndarray, out: np.ndarray) -> None:
            for index, channel in enumerate(data):
                out[:, index] += (matrix @ channel).reshape(self.n_columns, -1)

        return add

    def convolve(self, responses: np.ndarray, origin: int, out: np.ndarray) -> None:
        """Add X b to ``out``, as `EventBlock.convolve` does."""
        matrix = self.rows(np.arange(origin, origin + out.shape[1]))
        out += (matrix @ responses.reshape(-1, len(out))).T

    def _select(self, keep: np.ndarray) -> Self:
        return replace(super()._select(keep), lengths=self.lengths[keep])


Block = EventBlock | SignalBlock | BoxcarBlock | StretchBlock
