"""The compiled loops behind cluster scores. Importing this module loads numba.

A graph of points is the ``indptr`` and ``indices`` of a symmetric CSR matrix.
"""

import numpy as np

from .._utils import compiled


@compiled
def _highest_first(levels: np.ndarray) -> np.ndarray:
    """Sort the points whose level is not 0 by its size, by counting."""
    heights = np.abs(levels)
    starts = np.zeros(heights.max() + 1, np.int32)
    for height in heights:
        starts[height] += 1
    total = 0
    for height in range(len(starts) - 1, 0, -1):
        starts[height], total = total, total + starts[height]
    order = np.empty(total, np.int32)
    for point, height in enumerate(heights):
        if height:
            order[starts[height]] = point
            starts[height] += 1
    return order


@compiled
def _grow(
    levels: np.ndarray, indptr: np.ndarray, indices: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Add points from the highest down, each joining its neighbours of the same sign.

    Return their order, the size of each one's cluster just after it was added, and its
    heir: the next point to join that cluster, or -1.
    """
    order, n = _highest_first(levels), len(levels)
    side = np.zeros(n, np.int8)  # the sign of the points added so far
    heir, size = np.empty(n, np.int32), np.empty(n, np.int32)
    link, newest = np.empty(n, np.int32), np.empty(n, np.int32)  # the union-find
    for point in order:
        sign = 1 if levels[point] > 0 else -1
        root, count = point, 1
        link[point] = point
        for edge in range(indptr[point], indptr[point + 1]):
            other = indices[edge]
            if side[other] != sign:
                continue
            while link[other] != other:
                link[other] = link[link[other]]
                other = link[other]
            if other != root:
                joined = size[newest[other]]
                heir[newest[other]] = point
                if joined >= count:
                    root, other = other, root
                link[other] = root
                count += joined
        side[point], heir[point], size[point], newest[root] = sign, -1, count, point
    return order, size, heir


@compiled
def enhance(
    levels: np.ndarray,
    indptr: np.ndarray,
    indices: np.ndarray,
    by_height: np.ndarray,
    by_extent: np.ndarray,
) -> np.ndarray:
    """Return the TFCE scores of (maps, points), from the steps that each one exceeds.

    ``by_height[k]`` is the summed weight of the first k steps. A point's cluster keeps
    its size down to the level of its heir, and below that the two score alike.
    """
    scores = np.zeros(levels.shape)
    for row in range(len(levels)):
        level, score = levels[row], scores[row]
        order, size, heir = _grow(level, indptr, indices)
        for point in order[::-1]:
            weight, below = by_height[abs(level[point])], 0.0
            if heir[point] >= 0:
                weight -= by_height[abs(level[heir[point]])]
                below = score[heir[point]]
            score[point] = below + weight * by_extent[size[point]]
    return scores


@compiled
def weigh(
    maps: np.ndarray, signs: np.ndarray, indptr: np.ndarray, indices: np.ndarray
) -> np.ndarray:
    """Give each of (maps, points) the mass of its cluster; 0 where its sign is 0."""
    scores = np.zeros(maps.shape)
    for row in range(len(maps)):
        score = scores[row]
        order, _, heir = _grow(signs[row], indptr, indices)
        for point in order:
            score[point] += abs(maps[row, point])
            if heir[point] >= 0:
                score[heir[point]] += score[point]
        for point in order[::-1]:
            if heir[point] >= 0:
                score[point] = score[heir[point]]
    return scores
