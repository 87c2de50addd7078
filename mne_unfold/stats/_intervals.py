"""Intervals for the measure of a mean, by resampling the observations behind it.

Noise can only add to a peak or to an area of one sign, and it adds to a resampled mean
once more. So their intervals are moved back by that much. Latencies have little bias,
and take the resamples' percentiles nearly as they are.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ._measures import Measure

N_DRAWS = 2000
_CLEAR = 0.01  # the p at which a mean stands out from its noise


class Estimate(NamedTuple):
    """The measure of one condition's mean, or the difference of two."""

    value: float
    draws: np.ndarray  # the same for resampled means
    n: int  # observations; of independent groups, those of the smaller
    limits: tuple[float, float] | None = None  # all that is known without a clear peak
    is_difference: bool = False

    @property
    def inflation(self) -> float:
        """What resampling adds to the measure, as noise did to the estimate."""
        defined = self.draws[np.isfinite(self.draws)]
        return float(defined.mean() - self.value) if len(defined) else 0.0

    def minus(self, other: "Estimate") -> "Estimate":
        """Return the difference. Its limits are not those of either part."""
        n = min(self.n, other.n)
        value, draws = self.value - other.value, self.draws - other.draws
        return Estimate(value, draws, n, is_difference=True)


def resampling_weights(n: int, rng: np.random.Generator) -> np.ndarray:
    """Return the (draws, n) weights of resampled means."""
    return rng.multinomial(n, np.full(n, 1 / n), N_DRAWS) / n


def estimate(
    how: Measure,
    waves: np.ndarray,
    times: np.ndarray,
    weights: np.ndarray,
    rng: np.random.Generator,
) -> Estimate:
    """Measure the mean of (observations, times), and its resamples."""
    value = float(how.of(waves.mean(axis=0, keepdims=True), times)[0])
    draws = how.between_samples(weights @ waves, times)
    found = Estimate(value, draws, len(waves))
    if how.is_linear or _is_clear(how, waves, times, rng):
        return found
    if how.is_latency:
        return found._replace(limits=(float(times[0]), float(times[-1])))
    ends = 0, value, *interval(how, found, 0.99)
    return found._replace(limits=(float(np.nanmin(ends)), float(np.nanmax(ends))))


def interval(how: Measure, found: Estimate, ci: float) -> tuple[float, float]:
    """Return the interval of a measure that is not linear. It holds the estimate."""
    if np.isnan(found.value):
        return np.nan, np.nan
    if found.limits is not None:
        return found.limits
    # Resampling understates a small sample's error, as a normal interval does.
    n = found.n
    reach = special.stdtrit(n - 1, (1 + ci) / 2) * np.sqrt(n / (n - 1))
    tail = special.ndtr(-reach)
    if found.is_difference and how.is_latency and how.has_peak:
        tail = (1 - ci) / 2  # two peaks that jump between ripples make up for that
    # A resample without the measure counts as lying beyond both ends.
    lacking = np.isnan(found.draws)
    low = np.quantile(np.where(lacking, -np.inf, found.draws), tail, method="lower")
    high = np.quantile(
        np.where(lacking, np.inf, found.draws), 1 - tail, method="higher"
    )
    if not found.is_difference:  # in a difference, the two biases cancel
        low, high = _without_bias(how, found, low, high)
    return float(min(low, found.value)), float(max(high, found.value))


def _without_bias(
    how: Measure, found: Estimate, low: float, high: float
) -> tuple[float, float]:
    """Move percentiles back by what noise added to the estimate, and again to them."""
    bias = found.inflation
    if not how.is_latency:
        # Mirroring does that. It also turns any skew over, which shifting does not.
        mirrored = 2 * found.value - high, 2 * found.value - low
        low, high = min(mirrored[0], low - 2 * bias), max(mirrored[1], high - 2 * bias)
        bias /= 2
    elif how.kind != "onset_latency":
        return low, high
    # Resampling shows only a part of the bias, so that side gets more room.
    return low - max(bias, 0), high - min(bias, 0)


def student_interval(samples: Sequence[np.ndarray], ci: float) -> tuple[float, float]:
    """Return the interval of one sample's mean, or Welch's of a difference of two."""
    means = [sample.mean() for sample in samples]
    variances = np.array([sample.var(ddof=1) / len(sample) for sample in samples])
    centre = means[0] - sum(means[1:])
    if not variances.sum():
        return centre, centre
    each = [len(sample) - 1 for sample in samples]
    freedom = variances.sum() ** 2 / (variances**2 / each).sum()
    half = special.stdtrit(freedom, (1 + ci) / 2) * np.sqrt(variances.sum())
    return centre - half, centre + half


def _is_clear(
    how: Measure, waves: np.ndarray, times: np.ndarray, rng: np.random.Generator
) -> bool:
    """Tell whether the mean has a peak to speak of."""
    if not how.kind.startswith("local") and not _stands_out(how, waves, rng):
        return False
    if "peak" not in how.kind or how.kind == "peak":
        return True
    # A level is no peak, and neither is a slope that ends at the window's edge.
    at = how.peaks(waves.mean(axis=0, keepdims=True), times)[0]
    levelled = waves - waves.mean(axis=1, keepdims=True)
    return 0 < at < len(times) - 1 and _stands_out(how, levelled, rng)


def _stands_out(how: Measure, waves: np.ndarray, rng: np.random.Generator) -> bool:
    """Tell whether the mean's peak is larger than those of means with flipped signs."""
    signs = rng.choice([-1.0, 1.0], (N_DRAWS // 2, len(waves)))
    observed = how.heights(waves.sum(axis=0)).max()
    null = how.heights(signs @ waves).max(axis=1)
    return bool(observed > 0 and np.mean(null > observed * (1 + 1e-9)) <= _CLEAR)
