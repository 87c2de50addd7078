"""Data less their drift."""

import numpy as np

from .._utils import spanset
from ._drift import Drift, powers_around
from ._samples import Samples

# A drift leaves a constant channel as rounding error, which is below this share of it.
ROUNDING = 1e-11


class Detrended:
    """The data minus the drift with the given coordinates, as `Samples`."""

    reads_views = False

    def __init__(self, samples: Samples, drift: Drift, coordinates: np.ndarray) -> None:
        self.n_channels, self.pieces = samples.n_channels, samples.pieces
        self._samples, self._drift = samples, drift
        self.moments = drift.moments(coordinates)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return a copy of the data in a range inside one piece, less the drift."""
        data = np.array(self._samples.read(start, stop), dtype=float, order="C")
        self.subtract_from(data, start)
        return data

    def subtract_from(self, data: np.ndarray, start: int) -> None:
        """Take the drift out of (channels, samples) that begin at ``start``."""
        stop = start + data.shape[1]
        for index in self._drift.cells_between(start, stop):
            cell = self._drift.cells[index]
            first, last = max(cell.start, start), min(cell.stop, stop)
            trend = self._in_cell(index)[:, first - cell.start : last - cell.start]
            with np.errstate(invalid="ignore"):
                data[:, first - start : last - start] -= trend

    def _in_cell(self, index: int) -> np.ndarray:
        """Return the drift over a whole cell, as (channels, samples).

        Under a mask it is the spline, unless that would be noisier there than a single
        sample. Then it is a straight line between the nearest usable samples.
        """
        drift, cell = self._drift, self._drift.cells[index]
        polynomials, moments = drift.polynomials(index), self.moments[index].T
        if drift.n_usable[index] == cell.stop - cell.start:
            return moments @ polynomials
        usable = spanset.to_mask(drift.usable, cell.start, cell.stop)
        known, masked = np.flatnonzero(usable), np.flatnonzero(~usable)
        if len(known) >= drift.order:
            powers = powers_around(known, np.arange(len(usable)), drift.order)
            continued = np.linalg.solve(powers @ polynomials.T, powers[:, masked])
            if (continued**2).sum(axis=0).max() <= 1:
                polynomials = polynomials.copy()
                polynomials[:, masked] = continued
                return moments @ polynomials
        trend = moments @ polynomials
        trend[:, masked] = self._bridge(cell.start + masked)
        return trend

    def _bridge(self, masked: np.ndarray) -> np.ndarray | float:
        """Interpolate the drift between the usable samples around masked ones."""
        pieces = self._drift.model.pieces
        piece = pieces[np.searchsorted(pieces[:, 1], masked[0], "right")]
        spans = spanset.clip(self._drift.usable, *piece)
        if not len(spans):
            return 0.0
        ends = (spans - [0, 1]).ravel()
        after = np.searchsorted(ends, masked)
        sides = ends[np.clip([after - 1, after], 0, len(ends) - 1)]
        known, where = np.unique(sides.ravel(), return_inverse=True)
        values = np.column_stack([self._at(sample) for sample in known.tolist()])
        left, right = (values[:, side] for side in where.reshape(2, -1))
        share = (masked - sides[0]) / np.maximum(sides[1] - sides[0], 1)
        return left + (right - left) * share

    def _at(self, sample: int) -> np.ndarray:
        (index,) = self._drift.cells_between(sample, sample + 1)
        offset = sample - self._drift.cells[index].start
        return self._drift.polynomials(index)[:, offset] @ self.moments[index]
