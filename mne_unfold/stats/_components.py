"""The scores of `_kernels.py`, by SciPy alone, for platforms without numba."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components


def enhance(
    levels: np.ndarray,
    indptr: np.ndarray,
    indices: np.ndarray,
    by_height: np.ndarray,
    by_extent: np.ndarray,
) -> np.ndarray:
    """Return the TFCE scores of (maps, points), from the steps that each exceeds."""
    scores = np.zeros(levels.shape)
    for level, score in zip(levels, scores, strict=True):
        heights, below = np.abs(level), 0
        first, second = _edges_of_one_sign(level, indptr, indices)
        for height in np.unique(heights[heights > 0]):
            is_high = heights >= height
            kept = is_high[first] & is_high[second]
            first, second = first[kept], second[kept]
            labels = _labels(first, second, len(level))
            sizes = np.bincount(labels)[labels[is_high]]
            score[is_high] += (by_height[height] - by_height[below]) * by_extent[sizes]
            below = height
    return scores


def weigh(
    maps: np.ndarray, signs: np.ndarray, indptr: np.ndarray, indices: np.ndarray
) -> np.ndarray:
    """Give each of (maps, points) the mass of its cluster; 0 where its sign is 0."""
    scores = np.zeros(maps.shape)
    for values, sign, score in zip(maps, signs, scores, strict=True):
        labels = _labels(*_edges_of_one_sign(sign, indptr, indices), len(sign))
        score[:] = np.bincount(labels, np.abs(values * sign))[labels]
    return scores


def _edges_of_one_sign(
    values: np.ndarray, indptr: np.ndarray, indices: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    first, signs = np.repeat(np.arange(len(values)), np.diff(indptr)), np.sign(values)
    kept = (first < indices) & (signs[first] * signs[indices] > 0)
    return first[kept], indices[kept]


def _labels(first: np.ndarray, second: np.ndarray, n: int) -> np.ndarray:
    graph = sparse.coo_array((np.ones(len(first), np.int8), (first, second)), (n, n))
    return connected_components(graph, directed=False)[1]
