"""Which items of two sequences of codes are the same trials, if either lacks some.

An alignment earns each matched code's surprise, -log of its frequency, and pays for
each gap. A gap pays for the choice of its length, which is why a long one costs no more
than two single ones. Codes that agree by chance then earn less than their gaps cost.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_UNIT = 64  # scores are whole numbers of this fraction, so that ties are exact
_NEVER = -(2**29)
_RARITY_OF_GAPS = 3.0  # beside the log of the length
_BLOCK = 256  # rows of scores held at once


class Alignment(NamedTuple):
    """The best matches of a first sequence in a second."""

    rows: np.ndarray  # for each of the first; -1 unless all best alignments agree
    n_matchable: int  # items that have a partner in some best alignment
    evidence: float  # the log of the odds against chance
    share: float  # of what the shorter one could earn, less the gaps inside


class _State(NamedTuple):
    """The best scores after some items of the first, by items of the second taken."""

    matched: np.ndarray  # ending in a match
    before: np.ndarray  # the best of all earlier ``matched``
    ready: np.ndarray  # ending in anything


def align_codes(first: np.ndarray, second: np.ndarray) -> Alignment:
    """Align two arrays of codes from 0, keeping their order."""
    counts = np.bincount(np.r_[first, second])
    rewards = np.round(_UNIT * np.log(counts.sum() / counts.clip(1))).astype(np.int32)
    rewards += 1  # or a constant code would have no reason to match
    single = round(_UNIT * (np.log(len(second) + 1) + _RARITY_OF_GAPS) / 2)
    scorer = _Scorer(rewards, single)
    lowest, highest, best = scorer.partners(first, second)
    has_any = highest >= 0
    # A pair is certain if no other best pair shares a side with it, or crosses it.
    earlier = np.maximum.accumulate(np.r_[-1, highest[:-1]])
    later = np.minimum.accumulate(np.r_[lowest[1:], len(second)][::-1])[::-1]
    is_certain = (lowest == highest) & (lowest > earlier) & (highest < later)
    at_ends = 0
    if has_any.any():
        items = np.flatnonzero(has_any)
        skipped = [items[0], lowest.min(), len(first) - 1 - items[-1]]
        skipped.append(len(second) - 1 - highest.max())
        at_ends = single * int(np.minimum(skipped, 2).sum())
    most = min(rewards[first].sum(), rewards[second].sum())
    rows = np.where(is_certain, highest, -1)
    return Alignment(rows, int(has_any.sum()), best / _UNIT, (best + at_ends) / most)


class _Scorer:
    def __init__(self, rewards: np.ndarray, single_gap: int) -> None:
        self._rewards, self._single, self._long = rewards, single_gap, 2 * single_gap

    def partners(
        self, first: np.ndarray, second: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, int]:
        """Return each item's lowest and highest best partner, and the best score.

        A pair lies on a best alignment if the scores up to it and from it add up to the
        best. Those up to it are computed again in blocks, since all would not fit.
        """
        state = self._start(len(second))
        checkpoints = [state]
        for count, after in enumerate(self._steps(state, first, second), 1):
            state = after
            if count % _BLOCK == 0:
                checkpoints.append(state)
        best = int(state.ready[-1])
        lowest, highest = np.full(len(first), len(second)), np.full(len(first), -1)
        backward = self._steps(
            self._start(len(second)), first[::-1], second[::-1].copy()
        )
        for start in reversed(range(0, len(first), _BLOCK)):
            block = first[start : start + _BLOCK]
            steps = self._steps(checkpoints[start // _BLOCK], block, second)
            forward = [step.matched for step in steps]
            for at in reversed(range(len(block))):
                through = forward[at][1:] + next(backward).matched[:0:-1]
                found = np.flatnonzero(through == best + self._rewards[block[at]])
                if len(found):
                    lowest[start + at], highest[start + at] = found[0], found[-1]
        return lowest, highest, best

    def _start(self, length: int) -> _State:
        never = np.full(length + 1, _NEVER, np.int32)
        matched = never.copy()
        matched[0] = 0
        return _State(matched, never, self._skipping(matched))

    def _steps(
        self, state: _State, first: np.ndarray, second: np.ndarray
    ) -> Iterator[_State]:
        for code in first:
            matched = np.full(len(second) + 1, _NEVER, np.int32)
            same = np.flatnonzero(second == code)
            matched[same + 1] = state.ready[same] + self._rewards[code]
            before = np.maximum(state.before, state.matched)
            skipped = np.maximum(state.matched - self._single, before - self._long)
            state = _State(
                matched, before, self._skipping(np.maximum(matched, skipped))
            )
            yield state

    def _skipping(self, scores: np.ndarray) -> np.ndarray:
        """Return the scores if a gap in the second sequence may follow."""
        ready = np.maximum.accumulate(scores) - self._long
        np.maximum(ready[1:], scores[:-1] - self._single, out=ready[1:])
        return np.maximum(ready, scores, out=ready)
