"""Time stamps that jitter, stall and jump."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import minimum_filter1d

_WINDOW = 2.0  # seconds on each side of a dropout, over which jitter averages out
_KNOTS = 20.0  # seconds between the points that follow a wandering clock


def find_dropouts(stamps: np.ndarray, sfreq: float) -> tuple[np.ndarray, list[int]]:
    """Return the stamps without stalls, and the edges of the unbroken pieces."""
    width = max(round(_WINDOW * sfreq), 4)
    stamps, plain = _plain_gaps(stamps, sfreq, width)
    edges = [0, *plain, len(stamps)]
    waiting = list(pairwise(edges))
    while waiting:
        start, stop = waiting.pop()
        at = _largest_jump(stamps[start:stop], sfreq, width)
        if at is not None:
            edges.append(start + at)
            waiting += [(start, start + at), (start + at, stop)]
    return stamps, sorted(edges)


def _plain_gaps(
    stamps: np.ndarray, sfreq: float, width: int
) -> tuple[np.ndarray, list[int]]:
    """Find the gaps that exceed the jitter, however close together they lie.

    Samples can be late but not early, so the least delay ahead rises only at a gap.
    """
    if len(stamps) <= width:
        return stamps, []
    periods = np.quantile(stamps[width:] - stamps[:-width], [0.25, 0.5]) / width
    period = 1 / sfreq if np.abs(periods * sfreq - 1).min() < 0.02 else periods[1]
    delays = stamps - stamps[0] - period * np.arange(len(stamps))
    ahead, behind = (
        minimum_filter1d(delays, width, mode="nearest", origin=origin)
        for origin in (-(width // 2), (width - 1) // 2)
    )
    usual = np.median(delays - ahead)
    limit = max(0.7 * period, 2.5 * usual)
    late = delays - np.maximum(ahead, behind)
    stamps = np.where(late > 2 * limit, stamps - late + usual, stamps)
    return stamps, (np.flatnonzero(np.diff(ahead) > limit) + 1).tolist()


def _largest_jump(stamps: np.ndarray, sfreq: float, width: int) -> int | None:
    """Find a lasting jump, even if it is smaller than the jitter."""
    steps, n = np.diff(stamps), len(stamps)
    if not len(steps):
        return None
    if np.abs(steps).max() > max(1.0, 5 / sfreq):
        return int(np.abs(steps).argmax()) + 1
    if n < 2 * width:
        return None
    # Samples arrive in chunks, whose stamps are late or early, but not for good.
    period = np.median(stamps[width:] - stamps[:-width]) / width
    total = np.r_[0, np.cumsum(stamps - stamps[0] - period * np.arange(n))]
    means = (total[width:] - total[:-width]) / width
    jumps = np.abs(means[width:] - means[:-width])
    if jumps.max() < max(0.7 / sfreq, 9 * np.median(jumps)):
        return None
    near = int(jumps.argmax()) + width
    around = slice(near - width // 4 - 1, near + width // 4)
    return around.start + int(np.abs(steps[around] - period).argmax()) + 1


def samples_at(
    times: np.ndarray, stamps: np.ndarray, edges: list[int], sfreq: float
) -> np.ndarray:
    """Return the nearest sample of each time, or NaN if there is none."""
    samples = np.full(len(times), np.nan)
    for start, stop in pairwise(edges):
        n_knots = max(round((stop - start) / sfreq / _KNOTS), min(2, stop - start))
        blocks = np.array_split(np.arange(start, stop), n_knots)
        x, y = np.array([[stamps[at].mean(), at.mean()] for at in blocks]).T
        rate = (y[-1] - y[0]) / (x[-1] - x[0]) if x[-1] - x[0] > 1 else sfreq
        # Beyond the first and the last knot, the clock keeps its mean rate.
        found = np.round(
            np.interp(times, x, y) + rate * (times - times.clip(x[0], x[-1]))
        )
        inside = (found >= start) & (found < stop)
        samples[inside] = found[inside]
    return samples
