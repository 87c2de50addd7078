"""Amplitudes and latencies of many waveforms at once."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy.integrate import cumulative_trapezoid, trapezoid

from .._utils import check_option

KINDS = (
    "mean",
    "area",
    "peak",
    "local_peak",
    "peak_latency",
    "local_peak_latency",
    "area_latency",
    "onset_latency",
)
_NEIGHBOURHOOD = 0.01  # seconds on each side, within which a local peak is the largest


@dataclass(frozen=True)
class Measure:
    """One kind of number. It is NaN for a waveform that has none."""

    kind: str
    mode: str
    fraction: float

    def __post_init__(self) -> None:
        check_option("kind", self.kind, KINDS)
        signs = "abs", "pos", "neg"
        check_option("mode", self.mode, signs if self.has_peak else (*signs, "intg"))
        if not isinstance(self.fraction, Real) or not 0 < float(self.fraction) < 1:
            raise ValueError(
                f"fraction must lie between 0 and 1, got {self.fraction!r}."
            )

    @property
    def is_linear(self) -> bool:
        """Whether the measure of a mean is the mean of the measures."""
        return self.kind == "mean" or (self.kind, self.mode) == ("area", "intg")

    @property
    def is_latency(self) -> bool:
        """Whether it is a time."""
        return self.kind.endswith("latency")

    @property
    def fewest_samples(self) -> int:
        """How many samples a window needs for it."""
        return 2 if self.is_latency or self.kind == "area" else 1

    @property
    def has_peak(self) -> bool:
        """Whether it begins by finding a peak."""
        return "peak" in self.kind or self.kind == "onset_latency"

    def of(self, waves: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Measure each row of (waveforms, times)."""
        if self.kind == "mean":
            return waves.mean(axis=1)
        if self.kind == "area":
            return trapezoid(self._counted(waves), times, axis=1)
        if self.kind == "area_latency":
            return self._area_latency(waves, times)
        at = self.peaks(waves, times)
        values = waves[np.arange(len(waves)), at]
        if self.kind == "onset_latency":
            values = self._onset(waves * np.sign(values)[:, None], times, at)
        elif self.is_latency:
            values = times[at]
        # A flat response has no latency, but its largest size is zero.
        is_defined = (at >= 0) | ((self.kind, self.mode) == ("peak", "abs"))
        return np.where(is_defined, values, np.nan)

    def between_samples(self, waves: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the same, but with every latency interpolated."""
        if self.kind == "area_latency":
            so_far = cumulative_trapezoid(
                self._counted(waves), times, axis=1, initial=0
            )
            upward = so_far * np.sign(so_far[:, -1:])
            return self._onset(upward, times, np.full(len(waves), len(times) - 1))
        values = self.of(waves, times)
        if not self.kind.endswith("peak_latency") or len(times) < 3:
            return values
        # The top of the parabola through the peak and its two neighbours
        at = np.searchsorted(times, values).clip(1, len(times) - 2)
        three = np.take_along_axis(waves, at[:, None] + [-1, 0, 1], axis=1)
        before, top, after = self.heights(three).T
        bend = np.where(times[at] == values, 2 * top - before - after, 0)
        shift = (after - before) / 2 / np.where(bend > 0, bend, np.inf)
        return values + shift * (times[1] - times[0])

    def heights(self, waves: np.ndarray) -> np.ndarray:
        """Return waveforms in which the peak that counts is the highest point."""
        return {"pos": waves, "neg": -waves}.get(self.mode, np.abs(waves))

    def peaks(self, waves: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the position of each peak, or -1 if there is none."""
        heights = self.heights(waves)
        if self.kind.startswith("local"):
            heights = np.where(_is_local_peak(heights, times), heights, -np.inf)
            # It may ride on a wave of the other sign, so it need not be above zero.
            return np.where(heights.max(axis=1) > -np.inf, heights.argmax(axis=1), -1)
        return np.where(heights.max(axis=1) > 0, heights.argmax(axis=1), -1)

    def _counted(self, waves: np.ndarray) -> np.ndarray:
        if self.mode == "abs":
            return np.abs(waves)
        if self.mode == "intg":
            return waves
        return waves.clip(min=0) if self.mode == "pos" else waves.clip(max=0)

    def _area_latency(self, waves: np.ndarray, times: np.ndarray) -> np.ndarray:
        so_far = cumulative_trapezoid(self._counted(waves), times, axis=1, initial=0)
        total = so_far[:, -1:]
        reached = so_far / np.where(total != 0, total, np.nan) >= self.fraction
        return np.where(reached.any(axis=1), times[reached.argmax(axis=1)], np.nan)

    def _onset(
        self, waves: np.ndarray, times: np.ndarray, at: np.ndarray
    ) -> np.ndarray:
        """Return the last crossing before peaks that have been turned upwards."""
        rows, samples = np.arange(len(waves)), np.arange(len(times))
        level = self.fraction * waves[rows, at]
        below = (waves < level[:, None]) & (samples < at[:, None])
        last = np.where(below, samples, -1).max(axis=1)
        before, after = waves[rows, last], waves[rows, last + 1]
        share = (level - before) / np.where(last >= 0, after - before, np.nan)
        return times[last] + share * (times[last + 1] - times[last])


def _is_local_peak(heights: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Mark the samples that are higher than all within 10 ms, but not at an edge."""
    marked = np.zeros(heights.shape, dtype=bool)
    if len(times) < 3:
        return marked
    marked[:, 1:-1] = True
    reach = max(round(_NEIGHBOURHOOD / (times[1] - times[0])), 1)
    for step in range(1, min(reach + 1, len(times))):
        # Of a flat top, the first sample counts.
        marked[:, step:] &= heights[:, step:] > heights[:, :-step]
        marked[:, :-step] &= heights[:, :-step] >= heights[:, step:]
    return marked
