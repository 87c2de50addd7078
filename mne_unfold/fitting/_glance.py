"""A glance at a few short segments, for channels whose level stands out."""

from typing import NamedTuple

import numpy as np

from .._utils import spanset
from ..engine import Problem

_N_PAIRS, _SEGMENT = 24, 128  # of segments; samples
_APART = 3.0  # seconds between the two of a pair; what is slower counts as drift
_MOST_STRETCHES = 8  # that the pairs can tell apart; more get one common level
_NOTABLE = 0.5  # of the noise, for a steady offset
_DRIFTING = 2.5  # times the noise, for a level that wanders
_MAD_TO_SD = 1.4826
_GOLDEN_RATIO = 0.618034


class Suspects(NamedTuple):
    """The good channels that may have an offset, the worst first."""

    rows: np.ndarray
    noise: np.ndarray  # the standard deviation of each, without its drift
    least: np.ndarray  # the offset from which each would matter
    by_stretch: np.ndarray  # whether its stretches are taken to differ in level


def glance(problem: Problem, sfreq: float) -> Suspects:
    """Find the channels with a steady offset, or a level far above the noise."""
    segments, stretch = _pairs(problem, round(_APART * sfreq))
    means, scatter = np.empty((2, len(segments), problem.samples.n_channels))
    with np.errstate(invalid="ignore", divide="ignore"):  # NaN is no suspect
        for index, ends in enumerate(segments.tolist()):
            data = np.asarray(problem.samples.read(*ends))
            means[index], scatter[index] = data.mean(axis=1), data.var(axis=1)
        # Medians throughout: neither artifacts nor the drift itself may hide an offset.
        first, second = np.split(means, 2)
        slow = _MAD_TO_SD * np.median(abs(first - second), axis=0) / 2**0.5
        noise = np.sqrt(slow**2 + np.median(scatter, axis=0))
        ratio = np.median(abs(means), axis=0) / noise
        is_few = len(np.unique(stretch)) <= _MOST_STRETCHES
        if not is_few:
            stretch = np.zeros_like(stretch)
        is_steady = _is_steady((first + second) / 2, stretch, noise)
        is_drifting = ratio > _DRIFTING
    rows = np.flatnonzero(problem.good & (is_steady | is_drifting))
    rows = rows[np.argsort(-ratio[rows], kind="stable")]
    least = np.where(is_steady, _NOTABLE, _DRIFTING) * noise
    return Suspects(rows, noise[rows], least[rows], is_few | is_drifting[rows])


def _pairs(problem: Problem, apart: int) -> tuple[np.ndarray, np.ndarray]:
    """Return all first segments, then all second ones; and the stretch of each pair."""
    usable, pieces = problem.expansion.usable, problem.samples.pieces
    first = scattered(usable, _N_PAIRS)  # these all count usable samples only
    low, high = spanset.count_between(usable, 0 * pieces, pieces).T
    stretch = np.searchsorted(high, first, "right")
    second = np.minimum(first + apart, high[stretch] - _SEGMENT).clip(low[stretch])
    first = np.minimum(first, second - apart).clip(low[stretch])
    starts, span = located(usable, np.r_[first, second])
    stops = np.minimum(starts + _SEGMENT, usable[span, 1])
    return np.column_stack([starts, stops]), stretch


def scattered(spans: np.ndarray, count: int) -> np.ndarray:
    """Pick sample numbers within spans, at uneven steps that no rhythm can lock to."""
    shares = np.sort(np.arange(count) * _GOLDEN_RATIO % 1)
    return (shares * spanset.size(spans)).astype(int)


def located(spans: np.ndarray, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the position and the span of samples that are numbered within spans."""
    ends = np.cumsum(np.diff(spans)[:, 0])
    span = np.searchsorted(ends, numbers, "right")
    return spans[span, 1] - (ends[span] - numbers), span


def _is_steady(means: np.ndarray, stretch: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Tell which channels' stretches have a level that is notable, and not chance."""
    groups = np.unique(stretch, return_inverse=True)[1]
    n_groups = groups.max() + 1
    levels = np.array(
        [np.median(means[groups == at], axis=0) for at in range(n_groups)]
    )
    levels = levels[groups]
    means = levels + (means - levels).clip(-4 * noise, 4 * noise)
    members = np.eye(n_groups)[groups]
    levels = members @ (members.T @ means / members.sum(axis=0)[:, None])
    between = ((means - levels) ** 2).sum(axis=0) / (len(means) - n_groups)
    power = (levels**2).sum(axis=0)
    # Slow noise gives each level an error; this is six of them, or more.
    is_clear = power > (n_groups + 6 * n_groups**0.5 + 30) * between
    return is_clear & (power > len(means) * (_NOTABLE * noise) ** 2)
