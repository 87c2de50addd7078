"""The time-expanded matrix X, described but not built."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from .._utils import Spans, limit_blas, spanset
from ._blocks import Shape, ShiftingBlock, SignalBlock
from ._drift import Drift, DriftModel
from ._lasting import Block, BoxcarBlock, StretchBlock


class Expansion:
    """Blocks of columns side by side, with the rows that count.

    Unknowns are ordered by block, then column, then lag or basis function. Arrays of
    coefficients are (unknowns, channels). With a drift, G and X'y are those of X less
    its drift on the usable samples.
    """

    def __init__(
        self,
        blocks: Iterable[Block],
        usable: Spans,
        drift: DriftModel | Drift | None = None,
    ) -> None:
        self.drift = Drift(drift, usable) if isinstance(drift, DriftModel) else drift
        self.blocks = [block.restrict(usable) for block in blocks]
        self.usable = usable
        self.slices = _slices(b.n_columns * b.n_functions for b in self.blocks)
        self.lag_slices = _slices(b.n_columns * b.n_lags for b in self.blocks)
        self.column_slices = _slices(b.n_columns for b in self.blocks)
        self.n_unknowns = self.slices[-1].stop
        self.max_lags = max(block.n_lags for block in self.blocks)
        self.has_basis = any(block.basis is not None for block in self.blocks)

    @property
    def shapes(self) -> list[Shape]:
        """The size of each block."""
        return [block.shape for block in self.blocks]

    @cached_property
    def shifting(self) -> list[ShiftingBlock]:
        """Each block as shifts of fixed series; a stretched one is zero here."""
        return [
            block.shifting.restrict(self.usable)
            if isinstance(block, BoxcarBlock | StretchBlock)
            else block
            for block in self.blocks
        ]

    @cached_property
    def covered(self) -> Spans:
        """The samples inside a window, usable or not."""
        return spanset.merge(*(block.covered() for block in self.blocks))

    @cached_property
    def modelled(self) -> Spans:
        """The usable samples inside a window."""
        return spanset.intersect(self.covered, self.usable)

    @property
    def rows(self) -> Spans:
        """The rows of the regression. Outside the windows, only a drift needs any."""
        return self.modelled if self.drift is None else self.usable

    @cached_property
    def drift_of_columns(self) -> np.ndarray:
        """W = U'X on the lag axis, as (rank of the drift, all lags of all columns)."""
        drift, width, pad = self.drift, self.lag_slices[-1].stop, self.max_lags - 1
        assert drift is not None

        def moments(index: int) -> np.ndarray:
            """Return X'y of a cell's polynomials, as (order, all lags)."""
            out, cell = np.zeros((drift.order, width)), drift.cells[index]
            if drift.n_usable[index]:
                padded = np.zeros((drift.order, cell.stop - cell.start + 2 * pad))
                padded[:, pad : padded.shape[1] - pad] = drift.polynomials(index)
                for block, part in zip(self.blocks, self.lag_slices, strict=True):
                    view = out[:, part].reshape(drift.order, block.n_columns, -1)
                    add = block.correlator(cell.start - pad, padded.shape[1])
                    add(padded, view.transpose(1, 0, 2))
            return out

        with limit_blas(1):
            return drift.coordinates(map(moments, range(len(drift.cells))), width)

    def to_drift(self, coefs: np.ndarray) -> np.ndarray:
        """Return W b: the coordinates of the drift that X b has."""
        return self.drift_of_columns @ join(self.to_lags(coefs))

    def from_drift(self, coordinates: np.ndarray | None = None) -> np.ndarray:
        """Return W'c, or without an argument W' itself, with a row per unknown."""
        lagged = self.drift_of_columns.T
        with np.errstate(invalid="ignore"):  # the caller looks for NaN
            lagged = lagged if coordinates is None else lagged @ coordinates
            return self.from_lags(
                [
                    lagged[part].reshape(block.n_columns, block.n_lags, lagged.shape[1])
                    for block, part in zip(self.blocks, self.lag_slices, strict=True)
                ]
            )

    def within(self, spans: Spans) -> "Expansion":
        """Keep only the rows in ``spans``."""
        return self._on(spanset.intersect(self.usable, spans))

    def without(self, spans: Spans) -> "Expansion":
        """Leave out the rows in ``spans``."""
        return self._on(spanset.subtract(self.usable, spans))

    def select_columns(self, keep: np.ndarray) -> "Expansion":
        """Keep the columns marked in a boolean array over all blocks."""
        blocks = [
            replace(block, values=block.values[:, keep[columns]])
            for block, columns in zip(self.blocks, self.column_slices, strict=True)
            if keep[columns].any()
        ]
        return Expansion(blocks, self.usable, self.drift)

    def recombined(
        self,
        transforms: Sequence[np.ndarray],
        bases: Sequence[np.ndarray | None] | None = None,
    ) -> "Expansion":
        """Multiply each block's columns by a matrix, and perhaps replace its basis."""
        blocks = [
            replace(block, values=block.values @ transform, basis=basis)
            for block, transform, basis in zip(
                self.blocks,
                transforms,
                bases or [block.basis for block in self.blocks],
                strict=True,
            )
        ]
        new = Expansion(blocks, self.usable, self.drift)
        if self.drift is not None:  # W is linear in the columns, and slow to compute
            old, rank = self.drift_of_columns, self.drift.rank
            new.drift_of_columns = np.empty((rank, new.lag_slices[-1].stop))
            for block, transform, source, target in zip(
                self.blocks, transforms, self.lag_slices, new.lag_slices, strict=True
            ):
                part = old[:, source].reshape(rank, block.n_columns, block.n_lags)
                out = new.drift_of_columns[:, target]
                shape = rank, transform.shape[1], block.n_lags
                np.matmul(transform.T, part, out=out.reshape(shape))
        return new

    def on_lags(self) -> "Expansion":
        """Return the same columns without their time bases."""
        blocks = [replace(block, basis=None) for block in self.blocks]
        new = Expansion(blocks, self.usable, self.drift)
        if self.drift is not None:  # W is on the lag axis already
            new.drift_of_columns = self.drift_of_columns
        return new

    def without_levels(self) -> "Expansion":
        """Return X without a drift, and with the signals less the mean that it fits."""
        if self.drift is None:
            return self
        blocks = [
            _centred(block, self.drift) if isinstance(block, SignalBlock) else block
            for block in self.blocks
        ]
        return Expansion(blocks, self.usable)

    def column_of_unknown(self) -> np.ndarray:
        """Return for each unknown its column, counted over all blocks."""
        widths = [b.n_functions for b in self.blocks for _ in range(b.n_columns)]
        return np.repeat(np.arange(len(widths)), widths)

    def split(self, coefs: np.ndarray) -> list[np.ndarray]:
        """Return each block's part of ``coefs``, as (columns, functions, channels)."""
        return [
            coefs[part].reshape(block.n_columns, block.n_functions, -1)
            for block, part in zip(self.blocks, self.slices, strict=True)
        ]

    def to_lags(self, coefs: np.ndarray) -> list[np.ndarray]:
        """Return each block's responses, as (columns, lags, channels)."""
        return [
            part if block.basis is None else block.basis @ part
            for block, part in zip(self.blocks, self.split(coefs), strict=True)
        ]

    def from_lags(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        """Apply the transpose of `to_lags`."""
        return join(
            part if block.basis is None else block.basis.T @ part
            for block, part in zip(self.blocks, parts, strict=True)
        )

    def explicit(self, samples: np.ndarray) -> sparse.csr_array:
        """Build the given rows of X, whether usable or not."""
        parts = []
        for block in self.blocks:
            rows = sparse.csr_array(block.rows(samples))
            if block.basis is not None:
                rows = rows @ sparse.block_diag([block.basis] * block.n_columns, "csr")
            parts.append(rows)
        matrix = sparse.csr_array(sparse.hstack(parts, format="csr"))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    def explicit_bytes(self) -> float:
        """Estimate the memory that building all of X takes."""
        return 36 * sum(
            block.count_entries(self.modelled)
            if block.basis is None
            else spanset.size(block.covered()) * block.n_columns * block.n_functions
            for block in self.blocks
        )

    def _on(self, usable: Spans) -> "Expansion":
        model = None if self.drift is None else self.drift.model
        return Expansion(self.blocks, usable, model)


def _centred(block: SignalBlock, drift: Drift) -> SignalBlock:
    """Subtract a signal's mean over the usable samples of each stretch."""
    values = block.values.copy()
    for start, stop in drift.model.pieces.tolist():
        usable = spanset.to_mask(drift.usable, start, stop)
        if usable.any():
            values[start:stop] -= values[start:stop][usable].mean(axis=0)
    return replace(block, values=values)


def join(parts: Iterable[np.ndarray]) -> np.ndarray:
    """Stack the blocks' (columns, functions, channels) arrays as coefficients."""
    return np.concatenate(
        [part.reshape(part.shape[0] * part.shape[1], -1) for part in parts]
    )


def _slices(sizes: Iterable[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]).tolist())]


def decompose(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return column norms, and all singular values and vectors at unit norm."""
    norms = column_norms(values)
    _, singular, directions = np.linalg.svd(np.linalg.qr(values / norms, mode="r"))
    return norms, np.pad(singular, (0, len(norms) - len(singular))), directions


def column_norms(values: np.ndarray) -> np.ndarray:
    """Return the norm of each column, with 1 for a column of zeros."""
    norms = np.linalg.norm(values, axis=0)
    return np.where(norms > 0, norms, 1)
