"""G = X'X from the structure of X.

Write x_p(t) for predictor p as a series: its events' values at their window starts, or
a signal. The column of X for p at lag a is x_p(t - a), so with m the 0/1 mask of usable
samples,

    G[p a, q b] = sum over t of m(t) x_p(t - a) x_q(t - b).

Raising both lags by one is the same as shifting the mask by one:

    G[p a+1, q b+1] = G[p a, q b] + sum over t of d(t) x_p(t - a) x_q(t - b),

where d(t) = m(t + 1) - m(t) is +1 just before a usable span, -1 on its last sample and
0 elsewhere. So G follows from its rows at lag 0 (`first_rows`), the rows of X at those
few samples (`_Edges`), and a running sum along each diagonal (`_accumulate`).

"All lags" below is the axis of every column of every block at each of its lags.
Stretched blocks count as zero in all this, and are filled in afterwards.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from .._utils import Spans, spanset
from ._blocks import EventBlock
from ._expansion import Expansion
from ._lasting import Block, StretchBlock
from ._stretched import StretchedRows

_BATCH = 2**22  # values in a temporary array


def first_rows(expansion: Expansion, usable: Spans) -> list[np.ndarray]:
    """Return the rows of G at lag 0: per block, (all columns, its own, lags).

    Entry [p, q, b] of a block's array is G[p 0, q b]. As x_p(t) is zero but at p's
    events, that is the sum of the rows of X at those events, weighted by their values.
    """
    blocks = expansion.shifting
    parts: list[list[np.ndarray]] = [[] for _ in blocks]
    for block in blocks:
        if isinstance(block, EventBlock):
            keep = spanset.contains(usable, block.starts)
            starts, values = block.starts[keep], block.values[keep]
            rows = [other.sum_rows(starts, values) for other in blocks]
        else:
            rows = [
                _correlate(other, block.values.T, block.start, usable).swapaxes(0, 1)
                for other in blocks
            ]
        for part, row in zip(parts, rows, strict=True):
            part.append(row)
    return [np.concatenate(part) for part in parts]


def gram_matrix(expansion: Expansion, upper_only: bool = False) -> np.ndarray:
    """Return G as a dense matrix, of which a factorisation needs only one triangle."""
    first = first_rows(expansion, expansion.usable)
    # top is (all columns, all lags); lag_zero is where each column begins on that axis.
    top = np.concatenate([part.reshape(len(part), -1) for part in first], axis=1)
    lag_zero = np.concatenate(
        [
            np.arange(part.start, part.stop, block.n_lags)
            for block, part in zip(expansion.blocks, expansion.lag_slices, strict=True)
        ]
    )
    edges = _Edges(expansion)
    gram = np.zeros((expansion.n_unknowns, expansion.n_unknowns))
    for index, block in enumerate(expansion.blocks):
        unknowns = gram[expansion.slices[index]].reshape(
            block.n_columns, block.n_functions, -1
        )
        step = max(_BATCH // (block.n_lags * top.shape[1]), 1)
        for begin in range(0, block.n_columns, step):
            columns = slice(begin, min(begin + step, block.n_columns))
            # A strip is some rows of G: (columns, their lags, all lags).
            shape = (columns.stop - begin, block.n_lags, top.shape[1])
            strip = np.zeros(shape) if expansion.has_basis else unknowns[columns]
            edges.add_to(strip, index, columns)
            _accumulate(
                strip,
                top[expansion.column_slices[index]][columns],
                first[index][:, columns].transpose(1, 2, 0),
                lag_zero,
            )
            if expansion.has_basis:
                unknowns[columns] = _project(strip, block, expansion)
    StretchedRows(expansion).write_to(gram)
    if expansion.drift is not None and expansion.drift.rank:
        drifts = np.ascontiguousarray(expansion.from_drift()).T  # W; G loses W'W
        if upper_only:
            blas.dsyrk(-1.0, drifts, 1.0, gram.T, trans=1, lower=1, overwrite_c=1)
        else:
            blas.dgemm(-1.0, drifts, drifts, 1.0, gram.T, trans_a=1, overwrite_c=1)
    return gram


def lag_energy(expansion: Expansion) -> list[np.ndarray]:
    """Return the diagonal of G on the lag axis: per block, (columns, lags).

    G[p a, p a] is the sum of m(t) x_p(t - a)²: X'y of the squared block, with y = m.
    """
    start, stop = expansion.usable[0, 0], expansion.usable[-1, 1]
    ones = np.broadcast_to(1.0, (1, stop - start))
    energies = []
    for block, shifting in zip(expansion.blocks, expansion.shifting, strict=True):
        if isinstance(block, StretchBlock):
            energies.append(block.energy(expansion.usable))
            continue
        squared = shifting.squared()
        if isinstance(squared, EventBlock):
            # An event with a whole window adds the same to every lag.
            starts, values = squared.starts, squared.values
            n_usable = spanset.count_between(expansion.usable, starts, squared.stops)
            cut = n_usable < block.n_lags
            energy = np.outer(values[~cut].sum(axis=0), np.ones(block.n_lags))
            if cut.any():
                cut_events = replace(squared, starts=starts[cut], values=values[cut])
                energy += _correlate(cut_events, ones, start, expansion.usable)[:, 0]
        else:
            energy = _correlate(squared, ones, start, expansion.usable)[:, 0]
            # What the FFT leaves of a zero.
            energy[energy < 1e-13 * energy.max(axis=1, keepdims=True)] = 0
        energies.append(energy)
    return energies


def gram_diagonal(expansion: Expansion) -> np.ndarray:
    """Return the diagonal of X'X, before any drift is taken out."""
    parts = []
    for block, energy in zip(expansion.blocks, lag_energy(expansion), strict=True):
        if block.basis is None:
            parts.append(energy.ravel())
            continue
        for column in block.values.T:
            alone = Expansion(
                [replace(block, values=column[:, None])], expansion.usable
            )
            parts.append(gram_matrix(alone).diagonal())
    diagonal = np.concatenate(parts)
    return np.maximum(diagonal, 0)


class _Edges:
    """The rows of X at the edges of the mask."""

    def __init__(self, expansion: Expansion) -> None:
        samples = expansion.usable.ravel() - 1
        signs = np.tile([1.0, -1.0], len(expansion.usable))
        reached = spanset.contains(expansion.covered, samples)
        self._samples, self._signs = samples[reached], signs[reached]
        self._expansion = expansion

    def add_to(self, strip: np.ndarray, index: int, columns: slice) -> None:
        """Add the edge terms of some columns of one block to their rows of G."""
        blocks, n_edges = self._expansion.shifting, len(self._samples)
        block = replace(blocks[index], values=blocks[index].values[:, columns])
        spans = np.column_stack([self._samples, self._samples + 1])
        n_entries = sum(other.count_entries(spans) for other in blocks)
        for batch in np.array_split(np.arange(n_edges), n_entries // _BATCH + 1):
            samples, signs = self._samples[batch], self._signs[batch]
            for other, part in zip(blocks, self._expansion.lag_slices, strict=True):
                out = strip[..., part]
                if isinstance(block, EventBlock) and isinstance(other, EventBlock):
                    shape = *out.shape[:2], other.n_columns, other.n_lags
                    block.add_row_products(other, samples, signs, out.reshape(shape))
                else:
                    # (columns * lags, edges): d(t) x_p(t - a)
                    left = (sparse.diags_array(signs) @ block.rows(samples)).T
                    out += (left @ other.rows(samples)).reshape(out.shape)


def _accumulate(
    strip: np.ndarray, top: np.ndarray, side: np.ndarray, lag_zero: np.ndarray
) -> None:
    """Turn edge terms into rows of G by a running sum along the diagonals.

    ``strip`` is (columns, lags, all lags), and holds at lag a what leads from a to
    a + 1. ``top`` is (columns, all lags), the rows at lag 0. Each diagonal that does
    not begin there begins at G[p a, q 0], which by symmetry is ``side[p, a, q]``.
    """
    current = top.copy()
    for lag in range(strip.shape[1]):
        # This also replaces what the shift carried from one column into the next.
        current[:, lag_zero] = side[:, lag]
        following = np.empty_like(current)
        np.add(current[:, :-1], strip[:, lag, :-1], out=following[:, 1:])
        strip[:, lag] = current
        current = following


def _project(strip: np.ndarray, block: Block, expansion: Expansion) -> np.ndarray:
    """Apply the time bases to both sides of some rows of G.

    With B_p a (lags, functions) basis, the block of p and q becomes B_p' G[p, q] B_q.
    """
    if block.basis is not None:
        strip = block.basis.T @ strip
    parts = []
    for other, part in zip(expansion.blocks, expansion.lag_slices, strict=True):
        piece = strip[..., part]
        if other.basis is not None:
            piece = piece.reshape(-1, other.n_lags) @ other.basis
        parts.append(piece.reshape(*strip.shape[:2], -1))
    return np.concatenate(parts, axis=2)


def _correlate(
    block: Block, series: np.ndarray, start: int, usable: Spans
) -> np.ndarray:
    """Return one block's X'y, as (columns, series, lags), over the usable samples."""
    out = np.zeros((block.n_columns, len(series), block.n_lags))
    pad = block.n_lags - 1
    step = max(_BATCH // 16 // max(len(series), block.n_columns), 8 * block.n_lags)
    end = start + series.shape[1]
    for first in range(start, end, step):
        last = min(first + step, end)
        mask = spanset.to_mask(usable, first, last)
        if mask.any():
            padded = np.zeros((len(series), last - first + 2 * pad))
            inside = padded[:, pad : pad + last - first]
            np.multiply(series[:, first - start : last - start], mask, out=inside)
            block.correlator(first - pad, padded.shape[1])(padded, out)
    return out
