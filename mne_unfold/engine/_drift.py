"""An orthonormal basis U of the slow drifts on the usable samples.

Fitting X b + drift to y is fitting (I - U U') X to y, so with W = U'X the normal
equations are (G - W'W) b = X'y - W'U'y, and no larger than before.

U comes from a banded QR of the B-splines, and is never built. Their normal equations
would be banded too, but square the condition number, which is 1e6 where a mask leaves
ten samples. The axis is cut into cells, none of which spans a knot:

1. On a cell every spline is a cubic, so a series enters only through its four
   *moments*: its products with the cubics that are orthonormal on the usable samples.
2. One sweep over the cells rotates these into its *coordinates*, U'y. Each step takes a
   cell's moments and what earlier cells left over, and gives out a coordinate for each
   spline that ends there, unless that spline adds nothing to those before it.

A constant per stretch is the same with one function and one moment.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._utils import Spans, spanset
from ._samples import Channels

_CELL = 2**13  # samples, at most
_KEPT = 2**19  # samples of partly masked cells whose polynomials are not made anew
_DEPENDENT = 1e-10  # what a spline, whose height is about 1, must add to count
_WELL_SPREAD = 2e-3  # the inverse condition number of a cell's powers
# The four uniform cubic B-splines on one interval, by powers of the position in it.
_CUBICS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


class DriftModel(NamedTuple):
    """The drift of each stretch."""

    pieces: np.ndarray  # the range of each stretch
    spacing: float | None  # of the knots, in samples, at most; None is a constant

    @property
    def order(self) -> int:
        """The number of functions that are not zero at a sample."""
        return 1 if self.spacing is None else 4

    @property
    def n_intervals(self) -> np.ndarray:
        """The number of equal intervals between knots, per stretch."""
        lengths = np.diff(self.pieces)[:, 0]
        # The slack keeps a whole number of intervals whole under rounding.
        return np.ceil(lengths / (self.spacing or np.inf) - 1e-9).clip(1).astype(int)

    @property
    def n_functions(self) -> int:
        """The number of functions over all stretches."""
        return int((self.n_intervals + self.order - 1).sum())


class _Cell(NamedTuple):
    start: int
    stop: int
    knot: float  # where its interval begins
    width: float  # of its interval
    first: int  # the first function that is not zero in it
    n_ending: int  # the functions that end with it


class Drift:
    """Products with U. Moments are (cells, order, channels)."""

    def __init__(self, model: DriftModel, usable: Spans) -> None:
        self.model, self.usable, self.order = model, usable, model.order
        self.cells = list(_cut(model))
        self._starts, self._stops = np.array([cell[:2] for cell in self.cells]).T
        self.n_usable = spanset.count_between(usable, self._starts, self._stops)
        lengths = self._stops - self._starts
        masked = np.flatnonzero((self.n_usable > 0) & (self.n_usable < lengths))
        self._of_masked: dict[int, np.ndarray] = {}
        for index in masked[lengths[masked].cumsum() <= _KEPT].tolist():
            self._of_masked[index] = self.polynomials(index)
        self._independent: list[int] = []
        self._steps = list(self._factorize())
        self.rank = len(self._independent)

    def cells_between(self, start: int, stop: int) -> range:
        """Return the cells that overlap a range."""
        first = np.searchsorted(self._stops, start, "right")
        return range(int(first), int(np.searchsorted(self._starts, stop)))

    def polynomials(self, index: int) -> np.ndarray:
        """Return a cell's orthonormal polynomials: (order, samples), 0 if unusable."""
        cell = self.cells[index]
        if self.n_usable[index] == cell.stop - cell.start:
            return _on_whole_cell(cell.stop - cell.start, self.order)
        if index in self._of_masked:
            return self._of_masked[index]
        usable = spanset.to_mask(self.usable, cell.start, cell.stop)
        return _orthonormal(usable, self.order)

    def polynomial_table(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the polynomials of a range's cells side by side, and an index to them.

        The index has each cell's start and stop in the range, and its first column in
        the table. Unmasked cells of one length share their columns.
        """
        parts, columns, index, width = [], {}, [], 0
        for at in self.cells_between(start, stop):
            cell = self.cells[at]
            length = cell.stop - cell.start
            key = ("whole", length) if self.n_usable[at] == length else ("masked", at)
            if key not in columns:
                parts.append(self.polynomials(at))
                columns[key] = width
                width += length
            first, last = max(cell.start, start), min(cell.stop, stop)
            column = columns[key] + first - cell.start
            index.append((first - start, last - start, column))
        return np.hstack(parts), np.array(index)

    def no_moments(self, n_channels: int) -> np.ndarray:
        """Return the moments of zero, to add to."""
        return np.zeros((len(self.cells), self.order, n_channels))

    def add_moments(
        self, out: np.ndarray, data: Channels, start: int, mask: np.ndarray, index: int
    ) -> None:
        """Add one cell's moments of the marked samples of a chunk from ``start`` on."""
        cell = self.cells[index]
        first, last = max(cell.start - start, 0), min(cell.stop - start, len(mask))
        kept = mask[first:last]
        if not kept.any():
            return
        if isinstance(data, np.ndarray):
            values = data[:, first:last]
        else:
            values = np.array([channel[first:last] for channel in data])
        skip = start - cell.start
        polynomials = self.polynomials(index)[:, first + skip : last + skip]
        with np.errstate(invalid="ignore"):  # the caller looks for NaN
            moments = (polynomials * kept) @ values.T
            if not np.isfinite(moments).all():  # they may lie under the mask
                moments = polynomials @ np.where(kept, values, 0).T
            out[index] += moments

    def coordinates(self, moments: Iterable[np.ndarray], n_channels: int) -> np.ndarray:
        """Return U'y, as (rank, channels), from each cell's moments in turn."""
        order, at = self.order, 0
        found = np.empty((self.rank, n_channels))
        state = np.zeros((2 * order, n_channels))  # what is left over, then the cell
        with np.errstate(invalid="ignore"):
            for step, own in zip(self._steps, moments, strict=True):
                count = len(step) - order  # the coordinates that this cell gives out
                state[order:] = own
                rotated = step @ state
                found[at : at + count] = rotated[:count]
                state[:order] = rotated[count:]
                at += count
        return found

    def moments(self, coordinates: np.ndarray) -> np.ndarray:
        """Return the moments of U c: the transpose of `coordinates`."""
        order, at = self.order, self.rank
        moments = self.no_moments(coordinates.shape[1])
        left_over = np.zeros(moments.shape[1:])
        with np.errstate(invalid="ignore"):
            for step, out in zip(self._steps[::-1], moments[::-1], strict=True):
                count = len(step) - order
                rotated = np.concatenate([coordinates[at - count : at], left_over])
                state = step.T @ rotated
                left_over = state[:order]
                out[:] = state[order:]
                at -= count
        return moments

    def mean(self, coordinates: np.ndarray) -> np.ndarray:
        """Return the mean of U c over the usable samples, for each channel."""
        sums = [self.polynomials(index).sum(axis=1) for index in range(len(self.cells))]
        return np.tensordot(sums, self.moments(coordinates), 2) / self.n_usable.sum()

    def explicit(self) -> sparse.csr_array:
        """Return the independent splines on the usable samples, at unit norm."""
        parts = []
        for cell in self.cells:
            kept = spanset.to_mask(self.usable, cell.start, cell.stop)
            columns = np.tile(cell.first + np.arange(self.order), kept.sum())
            parts.append((self._splines(cell)[kept].ravel(), columns))
        values, columns = map(np.concatenate, zip(*parts, strict=True))
        values /= np.sqrt(np.bincount(columns, values**2).clip(1e-300))[columns]
        matrix = sparse.csr_array(
            (values, columns, np.arange(0, len(values) + 1, self.order)),
            shape=(spanset.size(self.usable), self.model.n_functions),
        )
        return matrix[:, self._independent]

    def _splines(self, cell: _Cell) -> np.ndarray:
        """Return the functions that are not zero in a cell, as (samples, order)."""
        if self.order == 1:
            return np.ones((cell.stop - cell.start, 1))
        position = (np.arange(cell.start, cell.stop) - cell.knot) / cell.width
        return _powers(position, self.order).T @ _CUBICS

    def _factorize(self) -> Iterator[np.ndarray]:
        """Yield each cell's step: (left over, moments) to (coordinates, left over).

        ``splines`` holds the same rows of the splines that are still open, so making it
        triangular leaves the first of them in the first row alone.
        """
        order = self.order
        splines, up = np.zeros((order, order)), np.eye(order, k=1)
        for index, cell in enumerate(self.cells):
            if not self.n_usable[index] and not splines.any():
                yield np.zeros((order, 2 * order))
                continue
            own = self.polynomials(index) @ self._splines(cell)
            rotation, splines = np.linalg.qr(np.concatenate([splines, own]))
            step, finished = rotation.T, []
            for count in range(cell.n_ending):
                if count:
                    rotation, splines = np.linalg.qr(splines)
                    step = rotation.T @ step
                if abs(splines[0, 0]) > _DEPENDENT:
                    self._independent.append(cell.first + count)
                    finished.append(step[:1])
                    step, splines = up @ step, up @ splines
                splines = splines @ up.T
            # With no spline open, nothing is left over: none of it crosses a break.
            yield np.concatenate([*finished, step * splines.any()])


def _cut(model: DriftModel) -> Iterator[_Cell]:
    first = 0
    for (start, stop), count in zip(
        model.pieces.tolist(), model.n_intervals.tolist(), strict=True
    ):
        width = (stop - start) / count
        # The first sample at or after each knot, in whole numbers to be exact.
        edges = [start - (-at * (stop - start) // count) for at in range(count + 1)]
        for at, (low, high) in enumerate(pairwise(edges)):
            n_ending = model.order if at == count - 1 else 1
            knot = start + at * width
            for begin in range(low, high, _CELL):
                end = min(begin + _CELL, high)
                ending_here = n_ending if end == high else 0
                yield _Cell(begin, end, knot, width, first, ending_here)
            first += n_ending


@lru_cache(16)
def _on_whole_cell(length: int, order: int) -> np.ndarray:
    return _orthonormal(np.ones(length, dtype=bool), order)


def _orthonormal(usable: np.ndarray, order: int) -> np.ndarray:
    """Return polynomials that are orthonormal on the usable samples, as far as any."""
    polynomials, at = np.zeros((order, len(usable))), np.flatnonzero(usable)
    if not len(at):
        return polynomials
    powers = powers_around(at, np.arange(len(usable)), order) * usable
    sizes, directions = np.linalg.eigh(powers @ powers.T)
    if sizes[0] > _WELL_SPREAD * sizes[-1]:  # then this is as exact as QR, and quicker
        return (directions / np.sqrt(sizes)).T @ powers
    basis = np.linalg.qr(powers[:, at].T)[0]
    polynomials[: basis.shape[1], at] = basis.T
    return polynomials


def powers_around(known: np.ndarray, samples: np.ndarray, order: int) -> np.ndarray:
    """Return (order, samples) powers of a position that is -1 to 1 over ``known``."""
    middle, reach = (known[-1] + known[0]) / 2, max(known[-1] - known[0], 1) / 2
    return _powers((samples - middle) / reach, order)


def _powers(values: np.ndarray, order: int) -> np.ndarray:
    powers = np.ones((order, len(values)))
    for power in range(1, order):
        np.multiply(powers[power - 1], values, out=powers[power])
    return powers
