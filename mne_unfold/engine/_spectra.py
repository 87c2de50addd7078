"""Correlations and convolutions of many long series over few lags.

The series are cut into short blocks. Each is transformed once, and the sum over blocks
or over series is then one matrix product per frequency.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft


def correlating(series: np.ndarray, n_lags: int) -> Callable[[np.ndarray], np.ndarray]:
    """Return the function from y to the sums over s of series[p, s] y[c, s + a].

    y is ``n_lags - 1`` samples longer than the series, and the result is [p, c, a].
    """
    if n_lags == 1:
        return lambda data: (series @ data.T)[..., None]
    n_fft, step, n_blocks = _layout(series.shape[1], n_lags)
    # A conjugate spectrum correlates. These blocks end n_lags - 1 before those of y,
    # so the first n_lags values do not wrap round.
    kernel = _spectra(series, step, step, n_blocks, n_fft)
    np.conjugate(kernel, out=kernel)

    def correlate(data: np.ndarray) -> np.ndarray:
        spectra = _spectra(data, n_fft, step, n_blocks, n_fft)
        cross = kernel.transpose(0, 2, 1) @ spectra
        return fft.irfft(cross, n_fft, axis=0)[:n_lags].transpose(1, 2, 0)

    return correlate


def convolved(series: np.ndarray, responses: np.ndarray) -> np.ndarray:
    """Return [c, t]: the sums over p and a of series[p, t - a] responses[p, a, c].

    It begins where every lag has a value, ``n_lags - 1`` samples into the series.
    """
    _, n_lags, n_channels = responses.shape
    n_times = series.shape[1] - n_lags + 1
    n_fft, step, n_blocks = _layout(n_times, n_lags)
    spectra = _spectra(series, n_fft, step, n_blocks, n_fft)
    gains = fft.rfft(responses.swapaxes(0, 1), n_fft, axis=0)
    blocks = fft.irfft((spectra @ gains).transpose(2, 1, 0), n_fft)
    return blocks[..., n_lags - 1 :].reshape(n_channels, -1)[:, :n_times]


def _layout(n_times: int, n_lags: int) -> tuple[int, int, int]:
    """Return the length of a transform, the step between blocks, and their number."""
    wanted = min(max(6 * n_lags, 128), max(n_times, 1) + n_lags - 1)
    n_fft = fft.next_fast_len(wanted, real=True)
    step = n_fft - n_lags + 1
    return n_fft, step, max(-(-n_times // step), 1)


def _spectra(
    series: np.ndarray, length: int, step: int, n_blocks: int, n_fft: int
) -> np.ndarray:
    """Transform blocks of some length, as (frequencies, blocks, series)."""
    padded = np.zeros((len(series), (n_blocks - 1) * step + length))
    padded[:, : series.shape[1]] = series
    blocks = sliding_window_view(padded, length, axis=1)[:, ::step]
    return fft.rfft(blocks.transpose(2, 1, 0), n_fft, axis=0)
