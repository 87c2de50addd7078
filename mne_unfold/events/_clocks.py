"""Which triggers of two recordings are the same, and how their clocks relate."""

from typing import NamedTuple

import numpy as np

MAX_RATE_ERROR = 1e-3
_LOOSE, _TIGHT = 0.03, 0.002  # seconds; the widest and the narrowest tolerance
_NEIGHBOURS, _SEEDS = 8, 12
_FEWEST, _FEWEST_AFTER_PAUSE = 3, 6  # triggers
_RIVAL = 0.6  # of the matches, which another offset must not reach
_STEP = 0.0015  # seconds; a smaller jump of the offset moves no event by 1 ms


class Triggers(NamedTuple):
    """Times in rising order, with the number of each one's type."""

    times: np.ndarray
    types: np.ndarray

    def between(self, start: int, stop: int) -> "Triggers":
        """Return some consecutive ones."""
        return Triggers(self.times[start:stop], self.types[start:stop])

    def nearest(self, times: np.ndarray, types: np.ndarray) -> np.ndarray:
        """Return the position of the nearest one of each type; any if there is none."""
        found = np.zeros(np.shape(times), dtype=int)
        for kind in np.intersect1d(types, self.types):
            own, asked = np.flatnonzero(self.types == kind), types == kind
            middles = (self.times[own][1:] + self.times[own][:-1]) / 2
            found[..., asked] = own[np.searchsorted(middles, times[..., asked])]
        return found

    def errors(self, times: np.ndarray, types: np.ndarray) -> np.ndarray:
        """Return how much later the nearest one of each type is."""
        at = self.nearest(times, types)
        return np.where(self.types[at] == types, self.times[at] - times, np.inf)


class AmbiguousError(ValueError):
    """Triggers that fit at several offsets."""

    def __init__(self, shift: float) -> None:
        super().__init__(shift)
        self.shift = shift


def match_triggers(own: Triggers, other: Triggers, fewest: int = _FEWEST) -> np.ndarray:
    """Return (pairs, 2) positions in both, also across pauses."""
    if min(len(own.times), len(other.times)) < fewest:
        return np.zeros((0, 2), dtype=int)
    tolerance = min(_LOOSE, np.median(np.diff(np.unique(other.times)), axis=None) / 10)
    found = (
        _grown(own, other, *seed, tolerance) for seed in _seeds(own, other, tolerance)
    )
    pairs = max(found, key=len, default=np.zeros((0, 2), dtype=int))
    # Among many triggers, a handful fit by chance.
    by_chance = min(_FEWEST_AFTER_PAUSE, len(own.times) / 2, len(other.times) / 2)
    if len(pairs) < max(fewest, by_chance):
        return pairs[:0]
    _refuse_rivals(own, other, pairs)
    _refuse_rivals(other, own, pairs[:, ::-1])
    # What lies on either side has another offset, if one of the recordings paused.
    first, after = pairs[0], pairs[-1] + 1
    sides = (
        (own.between(0, first[0]), other.between(0, first[1])),
        (
            own.between(after[0], len(own.times)),
            other.between(after[1], len(other.times)),
        ),
    )
    left, right = (match_triggers(*side, _FEWEST_AFTER_PAUSE) for side in sides)
    return np.concatenate([left, pairs, right + after])


def find_pieces(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return for each matched time the number of its piece, which has one offset."""
    pieces = np.zeros(len(own), dtype=int)
    while True:
        _, _, errors = fit_clocks(own, other, pieces)
        at = _largest_step(other, errors, pieces)
        if at is None:
            return pieces
        pieces[at:] += 1


def fit_clocks(
    own: np.ndarray, other: np.ndarray, pieces: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the one rate, each piece's offset, and the errors of the matched times."""
    x, y = _less_means(other, pieces), _less_means(own, pieces)
    rate = float(x @ y / (x @ x)) if x.any() else 1.0
    offsets = np.bincount(pieces, own - rate * other) / np.bincount(pieces)
    return rate, offsets, y - rate * x


def _seeds(own: Triggers, other: Triggers, tolerance: float) -> set[tuple[int, int]]:
    """Return the few pairs around which most neighbours fit too."""
    n, scored = len(other.times), []
    for anchor in np.unique(np.linspace(0, n - 1, _SEEDS).round().astype(int)):
        around = other.between(max(anchor - _NEIGHBOURS, 0), anchor + _NEIGHBOURS + 1)
        candidates = np.flatnonzero(own.types == other.types[anchor])
        lags = around.times - other.times[anchor]
        errors = np.abs(own.errors(own.times[candidates, None] + lags, around.types))
        slack = tolerance + MAX_RATE_ERROR * np.abs(lags)
        scores = (1 - (errors / slack).clip(0, 1) ** 2).sum(axis=1)
        if len(candidates):
            scored.append((scores.max(), int(candidates[scores.argmax()]), int(anchor)))
    return {(at, anchor) for _, at, anchor in sorted(scored)[-4:]}


def _grown(
    own: Triggers, other: Triggers, at: int, anchor: int, tolerance: float
) -> np.ndarray:
    """Fit a line to ever more neighbours of a pair, and return the pairs on it."""
    lags, origin = other.times - other.times[anchor], own.times[at]
    distance, reach = np.abs(np.arange(len(lags)) - anchor), _NEIGHBOURS
    line = np.array([1.0, origin])
    allowed = tolerance + MAX_RATE_ERROR * np.abs(lags)
    for _ in range(len(lags).bit_length() + 2):
        errors = own.errors(np.polyval(line, lags), other.types)
        kept = _longest_run((np.abs(errors) <= allowed) & (distance <= reach))
        if len(np.unique(lags[kept])) < 2:
            return np.zeros((0, 2), dtype=int)
        matched = np.polyval(line, lags[kept]) + errors[kept]
        line = np.polyfit(lags[kept], matched, 1)
        # Jitter makes the rate of a short span wild, and clocks are known to be good.
        rate = np.clip(line[0], 1 - MAX_RATE_ERROR, 1 + MAX_RATE_ERROR)
        line = np.array([rate, np.median(matched - rate * lags[kept])])
        spread = 1.48 * np.median(np.abs(matched - np.polyval(line, lags[kept])))
        reach *= 2
        is_whole = reach > 2 * len(lags)
        allowed = np.clip(6 * spread, _TIGHT, tolerance) if is_whole else tolerance
    partners = own.nearest(np.polyval(line, lags[kept]), other.types[kept])
    pairs = np.column_stack([partners, kept])
    return pairs[np.sort(np.unique(partners, return_index=True)[1])]


def _longest_run(is_matched: np.ndarray) -> np.ndarray:
    """Return the matches in their densest stretch, without the chance ones outside."""
    total = np.r_[0, np.where(is_matched, 1, -0.5).cumsum()]
    stop = int((total - np.minimum.accumulate(total)).argmax())
    start = int(total[: stop + 1].argmin())
    return start + np.flatnonzero(is_matched[start:stop])


def _refuse_rivals(own: Triggers, other: Triggers, pairs: np.ndarray) -> None:
    """Refuse a match that is nearly as good if it is shifted."""
    sample = pairs[:: -(-len(pairs) // 100)]
    times, types = own.times[sample[:, 0]], other.types[sample[:, 1]]
    _, _, errors = fit_clocks(
        times, other.times[sample[:, 1]], np.zeros(len(times), int)
    )
    tolerance, middle = max(6 * errors.std(), _TIGHT), len(times) // 2
    shifts = own.times[own.types == types[middle]] - times[middle]
    shifts = shifts[np.abs(shifts) > 2 * tolerance]
    fits = np.abs(own.errors(times + shifts[:, None], types)) <= tolerance
    if len(shifts) and fits.sum(axis=1).max() >= _RIVAL * len(times):
        raise AmbiguousError(float(shifts[fits.sum(axis=1).argmax()]))


def _less_means(values: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    return values - (np.bincount(pieces, values) / np.bincount(pieces))[pieces]


def _largest_step(
    times: np.ndarray, errors: np.ndarray, pieces: np.ndarray
) -> int | None:
    """Return where the errors jump, if they do so by more than their jitter."""
    x, sizes = _less_means(times, pieces), np.bincount(pieces)
    freedom = len(times) - len(sizes) - 2
    if freedom < 1 or not x.any():
        return None
    # A step is a column of ones up to a trigger, less what the fit explains of that.
    n_before = np.arange(1, len(x) + 1) - np.r_[0, sizes.cumsum()][pieces]
    squares = n_before * (1 - n_before / sizes[pieces]) - x.cumsum() ** 2 / (x @ x)
    squares = np.where(squares > 1e-6, squares, np.inf)
    explained = errors.cumsum() ** 2 / squares
    at = int(explained.argmax())
    noise = max(errors @ errors - explained[at], 0) / freedom
    is_large = np.sqrt(explained[at] / squares[at]) > _STEP
    # Few triggers tell their jitter poorly, so they need a plainer step.
    is_plain = explained[at] > 25 * (1 + 20 / freedom) * noise
    return at + 1 if is_large and is_plain else None
