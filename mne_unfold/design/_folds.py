"""Contiguous blocks of time, for cross-validation and replicates."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._utils import spanset
from ..events import select_events
from ._spec import DesignSpec, Part

_SLACK = 0.25  # how far a cut may move to a better place, in blocks
_MAX_BLOCKS = 10_000


def time_blocks(
    design: DesignSpec, n_blocks: int, cut_at: Any = None
) -> list[tuple[int, int]]:
    """Cut the axis into stretches with about equal shares of the modelled samples.

    Each cut goes to a break if one is near, or else to where no window is cut, or else
    midway between two onsets. With ``cut_at``, it goes to an event of that type.
    """
    if n_blocks > _MAX_BLOCKS:
        raise ValueError(
            f"Asked for {n_blocks:,} folds or blocks, and the limit is "
            f"{_MAX_BLOCKS:,}. Five to ten folds are usual, and about 30 blocks."
        )
    covered = spanset.merge(*(part.block().covered() for part in design.parts))
    first, last = int(covered[0, 0]), int(covered[-1, 1])
    deciding = _deciding_parts(design)
    if len(deciding) < len(design.parts):
        design = replace(design, parts=deciding)
        covered = spanset.merge(*(part.block().covered() for part in deciding))
    modelled = spanset.intersect(covered, design.usable)
    total = spanset.size(modelled)
    targets = np.arange(1, n_blocks) * total / n_blocks

    def share_before(cuts: np.ndarray) -> np.ndarray:
        return spanset.count_between(modelled, np.full(len(cuts), first), cuts)

    if cut_at is not None:
        places = np.unique(design.positions[select_events(design.table, cut_at)])
        shares, index = np.unique(share_before(places), return_index=True)
        inside = (shares > 0) & (shares < total)
        cuts = _nearest_distinct(places[index][inside], shares[inside], targets)
    else:
        onsets = np.unique(
            np.concatenate([[first], *(p.onsets for p in design.event_parts)])
        )
        choices = [
            design.timeline.pieces[1:, 0] - design.timeline.gap // 2,
            _between_windows(design),
            (onsets[1:] + onsets[:-1]) // 2,
        ]
        before = np.cumsum(np.diff(modelled).ravel())
        span = np.searchsorted(before, targets, side="right").clip(max=len(before) - 1)
        cuts = modelled[span, 1] - np.ceil(before[span] - targets).astype(int)
        for places in filter(len, reversed(choices)):
            shares = share_before(places)
            nearest = np.array([np.abs(shares - target).argmin() for target in targets])
            close = np.abs(shares[nearest] - targets) <= _SLACK * total / n_blocks
            cuts = np.where(close, places[nearest], cuts)
    edges = np.r_[first, cuts, last]
    if len(cuts) < n_blocks - 1 or (np.diff(share_before(edges)) <= 0).any():
        where = (
            "" if cut_at is None else f" at {cut_at!r} events ({len(cuts)} can serve)"
        )
        raise ValueError(
            f"The {total / design.sfreq:g} s of modelled data cannot be cut into "
            f"{n_blocks} blocks{where}. Ask for fewer."
        )
    return list(pairwise(edges.tolist()))


def _deciding_parts(design: DesignSpec) -> list[Part]:
    """Leave out what lasts beside a fixed response: adding it must not move a cut."""
    fixed = [part.onsets for part in design.event_parts if part.durations is None]
    onsets = np.concatenate([[], *fixed])
    beside = [
        part.name
        for part in design.event_parts
        if part.durations is not None and np.isin(part.onsets, onsets).all()
    ]
    return [part for part in design.parts if part.name not in beside]


def _between_windows(design: DesignSpec) -> np.ndarray:
    """Return the starts of windows that overlap no earlier one."""
    windows = np.concatenate(
        [spanset.merge(), *(p.windows for p in design.event_parts)]
    )
    starts, stops = np.sort(windows, axis=0).T
    return starts[1:][starts[1:] >= stops[:-1]]


def _nearest_distinct(
    places: np.ndarray, shares: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """Give each target its nearest place, leaving enough for those that follow."""
    if len(places) < len(targets):
        return places
    chosen = [-1]
    for index, target in enumerate(targets):
        free = np.arange(chosen[-1] + 1, len(places) - len(targets) + index + 1)
        chosen.append(int(free[np.abs(shares[free] - target).argmin()]))
    return places[chosen[1:]]
