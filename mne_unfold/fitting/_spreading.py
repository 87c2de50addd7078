"""What a fit makes of responses that are spread beyond their windows.

The spread is slow, so it is laid over the events on a coarse time axis, with one value
for every ``step`` samples. That takes little of the time of a fit.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._utils import spanset
from ..engine import (
    Block,
    BoxcarBlock,
    Problem,
    SignalBlock,
    correlate_with_drift,
    dots,
)
from ..solvers import Solution
from ._effects import Responses
from ._leaks import Distortion

# From coarse (columns, lags) to what is added to them, equally longer at each end
Spread = Callable[[np.ndarray], np.ndarray]


def spreading(
    problem: Problem, solution: Solution, channel: int, step: int, spread: Spread
) -> Distortion:
    """Return the distortion of a fit whose data hold ``spread`` of each response."""
    expansion, pieces = problem.expansion, problem.samples.pieces
    n_steps = int(pieces[-1, 1]) // step + 1

    def distort(responses: Responses) -> tuple[Responses, np.ndarray]:
        assert solution.respond is not None
        series = np.zeros((responses[0].shape[-1], n_steps))
        for block, own in zip(expansion.blocks, responses, strict=True):
            _add_spread(series, block, own, step, spread)
        rhs, drift = correlate_with_drift(expansion, _Stairs(series, step, pieces))
        change = solution.respond(rhs, channel)
        starts = step * np.arange(n_steps)
        counts = spanset.count_between(expansion.rows, starts, starts + step)
        left = series**2 @ counts - dots(drift, drift) - dots(change, rhs)
        # The drift also takes the time between the windows; what counts is in them.
        left *= spanset.size(expansion.modelled) / spanset.size(expansion.rows)
        return expansion.to_lags(change), left

    return distort


def by_kernel(kernel: np.ndarray, step: int) -> Spread:
    """Return the spread by a filter that adds ``kernel`` around each sample."""
    reach = -(-(len(kernel) // 2) // step) + 1
    padding = reach * step - len(kernel) // 2 + step // 2
    padded = np.pad(kernel, (padding, step + padding))[: (2 * reach + 1) * step]
    coarse = padded.reshape(-1, step).sum(axis=1)
    return lambda responses: _convolved(responses, coarse)


def by_fading(width: float, step: int) -> Spread:
    """Return the spread of responses that fade like a Gaussian beyond their edges."""
    fading = np.exp(-0.5 * (np.arange(1, 3 * width / step + 2) * step / width) ** 2)

    def spread(responses: np.ndarray) -> np.ndarray:
        before, after = responses[:, :1] * fading[::-1], responses[:, -1:] * fading
        return np.hstack([before, 0 * responses, after])

    return spread


def _add_spread(
    series: np.ndarray, block: Block, responses: np.ndarray, step: int, spread: Spread
) -> None:
    """Add to (sources, steps) the spread of one block's (columns, lags, sources)."""
    if isinstance(block, BoxcarBlock):
        block = block.shifting
    if isinstance(block, SignalBlock):
        starts = block.start + np.arange(len(block.values))
    else:  # a stretched response is taken at its usual length
        starts = block.starts
    if not len(starts):
        return
    steps = (starts + step // 2) // step
    edges = np.arange(0, block.n_lags, step)
    coarse = np.add.reduceat(responses, edges, axis=1) / step
    coarse[:, -1] *= step / (block.n_lags - edges[-1])
    for out, own in zip(series, np.moveaxis(coarse, -1, 0), strict=True):
        for column in np.flatnonzero(own.any(axis=1)):
            (added,) = spread(own[[column]])
            sticks = np.bincount(steps - steps[0], block.values[:, column])
            total = _convolved(sticks, added)
            first = int(steps[0]) - (len(added) - len(edges)) // 2
            inside = total[max(-first, 0) : len(out) - first]
            out[max(first, 0) :][: len(inside)] += inside


def _convolved(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    length = values.shape[-1] + len(kernel) - 1
    size = fft.next_fast_len(length, real=True)
    spectrum = fft.rfft(values, size) * fft.rfft(kernel, size)
    return fft.irfft(spectrum, size)[..., :length]


@dataclass(frozen=True, eq=False)
class _Stairs:
    """Coarse series as `Samples`."""

    series: np.ndarray
    step: int
    pieces: np.ndarray

    reads_views = False

    @property
    def n_channels(self) -> int:
        return len(self.series)

    def read(self, start: int, stop: int) -> np.ndarray:
        first, skip = divmod(start, self.step)
        values = self.series[:, first : stop // self.step + 1].repeat(self.step, axis=1)
        return values[:, skip : skip + stop - start]
