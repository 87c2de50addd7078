"""How noisy the estimates of a least-squares fit are, from the design alone.

Under white noise of unit variance the coefficients have the covariance inv(G). It is
summed here over the cosines c_k of each window, with weights w_k:

    M[p, q] = sum over k of w_k c_k' inv(G)[p, q] c_k.

Equal weights give the mean covariance over lags. Weights of 1 / k give, nearly, that
under noise whose power falls as 1 / f, as EEG's does. That matters: overlap confuses
slow waves most, and white noise has hardly any at a high sampling rate.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import fft, linalg

from .._utils import limit_blas, progress, spanset
from ._blocks import EventBlock, SignalBlock
from ._expansion import Expansion, column_norms
from ._inverse import InverseGram
from ._lasting import Block, BoxcarBlock, StretchBlock

# The gain above which a response counts as poorly determined. Reaction times give 1 to
# 4, the rapid streams of Burns et al. (2013) about 5, and a fixed lag mostly over 9.
NOISY = 6
# Where a predictor is the gap to the next event, it draws a pattern across its values
# from less (Skukies, Schepers and Ehinger). With pauses, such designs stay under this.
_NOISY_IF_GAP = 3
# Large models share one probe, with random signs, among the cosines from each of these
# to the next, and among columns once there are more than _PATTERNS.
_GROUPS = (0, 2, 3, 4, 6, 10, 20)
_PATTERNS = 16
_EXACT_GAIN, _EXACT_COVARIANCE = 1200, 4000  # columns times lags; more are large
_PROBES_AT_ONCE = 256
# The weight of a response's level. It gathers all noise slower than the window: about
# three octaves, up to where a drift takes over. Without that, it keeps a trace, for a
# response that is nothing else.
_LEVEL, _NO_LEVEL = 3.0, 1e-12


def unit_covariance(inverse: InverseGram) -> np.ndarray:
    """Return the covariance of all columns under unit noise, averaged over lags.

    Entries between blocks mean something only if their windows are the same.
    """
    inner, _ = _covariance(
        inverse, lambda n: np.full(n, 1 / n), _EXACT_COVARIANCE, 1e-4
    )
    transform = linalg.block_diag(*inverse.across_columns)
    return transform @ inner @ transform.T


def noisy_blocks(inverse: InverseGram) -> dict[int, float]:
    """Return the largest gain of each block that is poorly determined, by index."""
    expansion, weakest = inverse.expansion, inverse.system.largest_variance
    # Two confused columns share a direction, so one this weak is needed. Knowing that
    # there is none costs nothing. A boxcar sums slow waves, which hides them from it.
    if any(isinstance(block, BoxcarBlock) for block in expansion.blocks):
        weakest = np.inf
    if weakest < 2 * _NOISY_IF_GAP**2:
        return {}
    limits = _gain_limits(expansion.blocks)
    if weakest < 2 * min(limits) ** 2:
        return {}
    gains = noise_gain(inverse, min(limits), with_level=False)
    worst = [float(gains[columns].max()) for columns in expansion.column_slices]
    return {at: gain for at, gain in enumerate(worst) if gain > limits[at]}


@limit_blas(1)
def _gain_limits(blocks: Sequence[Block]) -> list[float]:
    """Return the gain above which each block's responses are poorly determined."""
    events = [block for block in blocks if not isinstance(block, SignalBlock)]
    is_one_stream = len(events) > 1 and _follow_gaps(events)

    def limit(block: Block) -> float:
        if isinstance(block, SignalBlock):
            # Any smooth signal has a high gain, and gets a penalty for it.
            return np.inf
        return _NOISY_IF_GAP if is_one_stream or _follow_gaps([block]) else NOISY

    return [limit(block) for block in blocks]


def _follow_gaps(stream: Sequence[EventBlock | BoxcarBlock | StretchBlock]) -> bool:
    """Tell whether all blocks' predictors give the gaps after, or before, events."""
    onsets = [block.starts for block in stream]
    joined = np.unique(np.concatenate(onsets))
    gaps = np.r_[np.inf, np.diff(joined), np.inf]
    return any(
        all(
            _explains(block, gaps[np.searchsorted(joined, own, side)])
            for block, own in zip(stream, onsets, strict=True)
        )
        for side in ("right", "left")
    )


def _explains(block: EventBlock | BoxcarBlock | StretchBlock, gaps: np.ndarray) -> bool:
    """Tell whether most events overlap, by gaps that follow from their predictors."""
    extents = block.stops - block.starts
    close = gaps < extents
    if close.sum() <= max(len(gaps) / 2, 4 * block.n_columns + 8):
        return False
    gaps, predictors = gaps[close], np.column_stack([block.values, extents])[close]
    for _ in range(2):  # again without the worst, as a few blinks hide the relation
        gaps, predictors = gaps - gaps.mean(), predictors - predictors.mean(axis=0)
        predictors /= column_norms(predictors)
        left = gaps - predictors @ np.linalg.lstsq(predictors, gaps, rcond=1e-8)[0]
        if left @ left < 0.1 * (gaps @ gaps):
            return True
        usual = np.abs(left) <= np.quantile(np.abs(left), 0.95)
        gaps, predictors = gaps[usual], predictors[usual]
    return False


def noise_gain(
    inverse: InverseGram, exact_from: float = 0, *, with_level: bool = True
) -> np.ndarray:
    """Return how many times noisier each column is than if nothing overlapped.

    The noise falls as 1 / f. A response's overall level, which a baseline removes,
    counts only under a drift, which competes for it, and only ``with_level``.
    In the comparison each event counts for its usable share. An intercept is taken at
    the mean of the predictors: a covariate far from zero would make it so noisy that
    the overlap did not show.

    To save time, a gain under ``exact_from`` may be overstated, but stays under it.
    """
    has_level = with_level and inverse.expansion.drift is not None
    weights = partial(_pink, level=_LEVEL if has_level else _NO_LEVEL)
    inner, scales = _covariance(inverse, weights, _EXACT_GAIN, 1e-3)
    expansion, gains = inverse.expansion, []
    for index, block in enumerate(expansion.blocks):
        rows = inverse.across_columns[index].copy()
        values = inverse.original.blocks[index].values
        if not isinstance(block, SignalBlock) and (values[:, 0] == 1).all():
            rows[0] = block.values.mean(axis=0)
        own = expansion.column_slices[index]
        overlapped = _variances(rows, inner[own, own]).clip(0)
        if isinstance(block, SignalBlock):  # as if each feature were white, and alone
            alone = scales[index] / (values**2).sum(axis=0)
        else:
            n_usable = spanset.count_between(
                expansion.usable, block.starts, block.stops
            )
            share = n_usable / (block.stops - block.starts)
            # Apart, a fixed response has G = gram ⊗ I. A stretch has at most that, as
            # no lag gets more than this many samples; so ``alone`` is a lower bound.
            per_lag = block.most_per_lag if isinstance(block, StretchBlock) else 1
            gram = block.values.T * (share * per_lag) @ block.values
            alone = scales[index] * _variances(rows, np.linalg.inv(gram))
            if isinstance(block, BoxcarBlock) or (
                isinstance(block, StretchBlock)
                and (overlapped >= exact_from**2 * alone).any()
            ):
                alone = _variances(rows, _without_overlap(block, share, weights))
        gains.append(np.sqrt(overlapped / alone))
    return np.concatenate(gains)


def _variances(rows: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return (rows @ covariance * rows).sum(axis=1)


def _without_overlap(
    block: BoxcarBlock | StretchBlock,
    share: np.ndarray,
    weights: Callable[[int], np.ndarray],
) -> np.ndarray:
    """Return M for the same events laid apart; their G is not the identity."""
    apart = replace(block, values=block.values * np.sqrt(share)[:, None]).apart()
    inverse = InverseGram(Expansion([apart], apart.covered()), "auto", 1)
    inner, _ = _covariance(inverse, weights, _EXACT_GAIN, 1e-3)
    (transform,) = inverse.across_columns
    return transform @ inner @ transform.T


def _pink(n_lags: int, level: float) -> np.ndarray:
    return np.r_[level, 1 / np.arange(1, n_lags)]


def _covariance(
    inverse: InverseGram,
    weights: Callable[[int], np.ndarray],
    most_exact: int,
    tolerance: float,
) -> tuple[np.ndarray, list[float]]:
    """Return M in orthonormal coordinates, and each block's diagonal of it if G is I.

    Without overlap, G is the identity in these coordinates. Only inv(G) minus that is
    probed, so the estimate is exact where nothing overlaps.
    """
    expansion, rng = inverse.expansion, np.random.default_rng(0)
    n_columns, n_lags = expansion.column_slices[-1].stop, expansion.max_lags
    exact = n_columns * n_lags <= most_exact
    firsts = [at for at in (range(n_lags) if exact else _GROUPS) if at < n_lags]
    groups = np.searchsorted(firsts, np.arange(n_lags), "right") - 1
    mixing = np.zeros((n_lags, len(firsts)))
    mixing[np.arange(n_lags), groups] = rng.choice([-1, 1], n_lags)
    patterns = np.eye(n_columns)
    if not exact and n_columns > _PATTERNS:
        patterns = rng.choice([-1, 1], (n_columns, _PATTERNS)) / _PATTERNS**0.5
    waves, scales = [], []  # per block, (lags, groups)
    for block in expansion.blocks:
        own = weights(block.n_lags)
        waves.append(
            fft.idct(own[:, None] ** 0.5 * mixing[: len(own)], axis=0, norm="ortho")
        )
        kept = np.ones(len(own))
        if block.basis is not None:
            kept = (fft.dct(block.basis, axis=0, norm="ortho") ** 2).sum(axis=1)
        scales.append(float(own @ kept))

    found = np.zeros(patterns.shape)
    pairs = np.array(list(np.ndindex(patterns.shape[1], len(firsts))))
    batches = np.array_split(pairs, -(-len(pairs) // _PROBES_AT_ONCE))
    for pattern, group in progress([batch.T for batch in batches], "Noise"):
        probes = expansion.from_lags(
            [
                patterns[columns, None, pattern] * wave[:, group]
                for columns, wave in zip(expansion.column_slices, waves, strict=True)
            ]
        )
        excess = expansion.to_lags(inverse.system.solve(probes, tolerance) - probes)
        products = [
            np.einsum("clp,lp->pc", part, wave[:, group])
            for part, wave in zip(excess, waves, strict=True)
        ]
        np.add.at(found.T, pattern, np.hstack(products))
    widths = [block.n_columns for block in expansion.blocks]
    inner = patterns @ found.T
    return (inner + inner.T) / 2 + np.diag(np.repeat(scales, widths)), scales
