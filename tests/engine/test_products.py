"""The structured products against an X that is built entry by entry."""

from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from mne_unfold._utils import spanset
from mne_unfold.engine import _blocks, _gram, _lasting, _residuals, _samples
from mne_unfold.engine._blocks import EventBlock, SignalBlock
from mne_unfold.engine._drift import Drift, DriftModel
from mne_unfold.engine._expansion import Expansion
from mne_unfold.engine._lasting import BoxcarBlock, StretchBlock
from mne_unfold.engine._penalty import Penalty, Roughness
from mne_unfold.engine._preconditioner import Preconditioner
from mne_unfold.engine._products import correlate
from mne_unfold.engine._residuals import Residuals
from mne_unfold.engine._toeplitz import GramOperator

N_TIMES = 150


@dataclass
class ArraySamples:
    data: np.ndarray
    n_channels = 3
    reads_views = False
    pieces = np.array([[0, N_TIMES]])

    def read(self, start, stop):
        return self.data[:, start:stop]


def lasting_block(rng, n_lags, basis):
    """Return a boxcar or a stretch, and its (samples, columns, lags)."""
    starts = np.sort(rng.integers(-15, N_TIMES + 5, rng.integers(1, 40)))
    lengths, lags = rng.integers(1, 30, len(starts)), np.arange(n_lags)
    values = rng.normal(size=(len(starts), rng.choice([1, 3])))
    since, n = (np.arange(N_TIMES)[:, None] - starts)[..., None], lengths[:, None]
    if rng.random() < 0.5:
        stops = starts + lengths + n_lags - 1
        block = BoxcarBlock(values, n_lags, basis, starts, stops, 0.3)
        weights = 0.3 * ((since >= lags) & (since < lags + n))
    else:
        block = StretchBlock(
            values, n_lags, basis, starts, starts + lengths + 1, lengths
        )
        weights = (1 - np.abs(since * lags[-1] / n - lags)).clip(0)
        weights *= (since >= 0) & (since <= n)
    return block, np.einsum("tel,ep->tpl", weights, values)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    blocks, dense = [], []
    for _ in range(rng.integers(1, 4)):
        n_lags = int(rng.integers(1, 15))
        basis = (
            rng.normal(size=(n_lags, n_lags // 2 + 1)) if rng.random() < 0.3 else None
        )
        if rng.random() < 0.3:
            block, matrix = lasting_block(rng, n_lags, basis)
            blocks.append(block)
            dense.append(
                (matrix if basis is None else matrix @ basis).reshape(N_TIMES, -1)
            )
            continue
        if rng.random() < 0.3:
            start = int(rng.integers(-10, 10))
            values = rng.normal(size=(N_TIMES, rng.choice([1, 3])))
            starts = start + np.arange(N_TIMES)
            blocks.append(SignalBlock(values, n_lags, basis, start))
        else:
            starts = np.sort(rng.integers(-15, N_TIMES + 5, rng.integers(1, 90)))
            values = rng.normal(size=(len(starts), rng.choice([1, 2, 12])))
            blocks.append(EventBlock(values, n_lags, basis, starts))
        matrix = np.zeros((N_TIMES, values.shape[1], n_lags))
        for start, row in zip(starts, values, strict=True):
            for lag in range(max(-start, 0), min(n_lags, N_TIMES - start)):
                matrix[start + lag, :, lag] += row
        dense.append((matrix if basis is None else matrix @ basis).reshape(N_TIMES, -1))
    mask = np.repeat(
        rng.random(N_TIMES) < rng.choice([0.5, 0.9, 1]), rng.choice([1, 20])
    )[:N_TIMES]
    mask[rng.integers(N_TIMES)] = True
    return Expansion(blocks, spanset.from_mask(mask)), np.hstack(dense), mask, rng


@given(st.integers(0, 10**6), st.booleans())
def test_gram_in_all_its_forms(seed, small_batches):
    expansion, matrix, mask, rng = random_problem(seed)
    gram = matrix[mask].T @ matrix[mask]
    batch = 40 if small_batches else 2**20
    with (
        patch.object(_gram, "_BATCH", batch),
        patch.object(_blocks, "_BATCH", batch),
        patch.object(_blocks, "_WORTH_THREADS", batch),
        patch.object(_lasting, "_BATCH", batch),
    ):
        assert_allclose(_gram.gram_matrix(expansion), gram, atol=1e-9)
        assert_allclose(_gram.gram_diagonal(expansion), gram.diagonal(), atol=1e-9)
        coefs = rng.normal(size=(len(gram), 2))
        assert_allclose(GramOperator(expansion) @ coefs, gram @ coefs, atol=1e-8)
    assert_allclose(
        expansion.explicit(np.flatnonzero(mask)).toarray(), matrix[mask], atol=1e-12
    )


@given(st.integers(0, 10**6), st.sampled_from([7, 64, 1000]))
def test_products_over_chunks(seed, chunk):
    expansion, matrix, mask, rng = random_problem(seed)
    data = rng.normal(size=(3, N_TIMES))
    data[:, ~mask] = np.nan
    with patch.object(_samples, "CHUNK_SAMPLES", chunk):
        rhs = correlate(expansion, ArraySamples(data))
    assert_allclose(rhs, matrix[mask].T @ data.T[mask], atol=1e-9)
    residuals = Residuals(ArraySamples(data), expansion.blocks, expansion.to_lags(rhs))
    expected = data - (matrix @ rhs).T
    assert_allclose(residuals.read(20, 110), expected[:, 20:110], atol=1e-8)


@given(st.integers(0, 10**6), st.sampled_from([5, 37, 1000]), st.booleans())
def test_residuals_over_tiles(seed, tile, has_drift):
    expansion, matrix, mask, rng = random_problem(seed)
    data = 1e4 + rng.normal(size=(3, N_TIMES))
    data[:, ~mask] = np.nan
    coefs = rng.normal(size=(matrix.shape[1], 3))
    errors = data - (matrix @ coefs).T
    drift = Drift(DriftModel(ArraySamples.pieces, None), expansion.usable)
    if has_drift:
        errors -= errors[:, mask].mean(axis=1, keepdims=True)
    starts, found = np.sort(rng.integers(0, N_TIMES - 9, 12)), np.empty((3, 12, 10))

    def cut(group, residuals, offsets):
        found[:, group] = residuals[:, offsets[:, None] + np.arange(10)]

    with (
        patch.object(_samples, "CHUNK_SAMPLES", 64),
        patch.object(_residuals, "_LONG_TILE", tile),
    ):
        model = expansion.blocks, expansion.to_lags(coefs), drift if has_drift else None
        residuals = Residuals(ArraySamples(data), *model)
        residuals.map_windows(cut, starts, 10)
        sums = residuals.sums_of_squares(expansion.usable)
    assert_allclose(found, errors[:, starts[:, None] + np.arange(10)], atol=1e-8)
    assert_allclose(sums[0], (errors[:, mask] ** 2).sum(axis=1), 1e-9, 1e-12)
    assert_allclose(sums[1], data[:, mask].var(axis=1) * mask.sum(), 1e-9, 1e-12)


@given(st.integers(0, 10**6))
def test_penalties_and_preconditioner(seed):
    expansion, matrix, _, rng = random_problem(seed)
    block, n = expansion.blocks[-1], matrix.shape[1]
    columns, lags = (
        np.cov(rng.normal(size=(k, 30))).reshape(k, k) for k in block.shape[:2]
    )
    penalty = Penalty(
        rng.uniform(1, 2, n), [Roughness(len(expansion.blocks) - 1, columns, lags)]
    )
    basis = np.eye(block.n_lags) if block.basis is None else block.basis
    rough = np.kron(columns, basis.T @ lags @ basis)
    rough = block_diag(np.zeros((n - len(rough),) * 2), rough)
    added, applied = np.zeros((2, n, n))
    penalty.add_to(expansion, added)
    penalty.apply(expansion, np.eye(n), applied)
    assert_allclose(added, rough + np.diag(penalty.diagonal), atol=1e-10)
    assert_allclose(applied, added, atol=1e-10)
    assert_allclose(penalty.roughness_diagonal(expansion), rough.diagonal(), atol=1e-10)
    # Conjugate gradients need a symmetric, positive definite preconditioner.
    inverse = Preconditioner(GramOperator(expansion), penalty) @ np.eye(n)
    assert_allclose(inverse, inverse.T, atol=1e-9 * np.abs(inverse).max())
    assert np.linalg.eigvalsh(inverse)[0] > 0
