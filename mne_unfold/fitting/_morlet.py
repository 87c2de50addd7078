"""The Morlet transform of a recording, read piece by piece.

A channel is cut into short, overlapping blocks, whose FFTs stay in the cache. Keeping
every d-th sample of a series adds up the d parts of its spectrum. So each band's
spectrum is folded before a short inverse FFT, which is exact.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._utils import has_numba, run_compiled, spanset, thread_pool
from ..engine import Channels, Samples

# Each takes the amplitude.
TRANSFORMS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "amplitude": np.asarray,
    "power": np.square,
    "log": lambda size: np.log10(np.maximum(size**2, np.finfo(float).tiny)),
}
# Single precision serves unless a channel spans this many of its usual steps.
_RANGE = 300
_BLOCK = 1024  # decimated samples, unless the wavelets are long
_TILE = 2**18  # values in a task: enough to be worth a thread, few enough for the cache
_WORTH_COMPILING = 2**24  # values in the whole transform


@dataclass(frozen=True, eq=False)
class Transformed:
    """Each frequency of each channel as a channel of its own."""

    source: Samples
    pieces: np.ndarray  # decimated
    wavelets: Sequence[np.ndarray]
    decim: int
    transform: str
    _spectra: dict[int, np.ndarray] = field(default_factory=dict)

    reads_views = False

    @property
    def n_channels(self) -> int:
        """The number of channels times that of the frequencies."""
        return self.source.n_channels * len(self.wavelets)

    @property
    def may_compile(self) -> bool:
        """Whether it is large enough to repay the wait for compiled loops."""
        n_values = self.n_channels * spanset.size(self.pieces)
        return n_values >= _WORTH_COMPILING and has_numba()

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return the transform in a range inside one piece."""
        piece = np.searchsorted(self.pieces[:, 1], start, side="right")
        reach = max(map(len, self.wavelets)) // 2
        length = (stop - start - 1) * self.decim + 1
        # The widened masks keep this range inside the stretch.
        first = (
            self.source.pieces[piece, 0] + (start - self.pieces[piece, 0]) * self.decim
        )
        data = self.source.read(int(first - reach), int(first + length + reach))
        n_times, overlap = stop - start, -(-2 * reach // self.decim)
        n_blocks = -(-n_times // max(_BLOCK - overlap, 3 * overlap))
        hop = -(-n_times // n_blocks)
        n_bins = fft.next_fast_len(hop + overlap, real=True)
        kernels = self._kernels(reach, n_bins)
        out = np.empty((len(data), len(self.wavelets), n_blocks, hop))
        step = max(_TILE // (len(self.wavelets) * n_blocks * n_bins), 1)

        def fill(at: int) -> None:
            self._fill(data[at : at + step], kernels, out[at : at + step])

        with thread_pool() as run:
            run(fill, range(0, len(data), step))
        return out.reshape(self.n_channels, -1)[:, :n_times]

    def _fill(self, data: Channels, kernels: np.ndarray, out: np.ndarray) -> None:
        """Write the transform to (channels, bands, blocks, samples)."""
        n_bins, (n_blocks, hop) = kernels.shape[2], out.shape[2:]
        padded = np.empty((len(data), self.decim * ((n_blocks - 1) * hop + n_bins)))
        series = np.stack(list(data), out=padded[:, : len(data[0])])
        if not np.isfinite(series).all():  # masked NaN must not spread
            np.nan_to_num(series, copy=False, posinf=0, neginf=0)
        # Zeros would add a step as large as the channel's offset.
        padded[:, series.shape[1] :] = series[:, -1:]
        ranges, steps = np.ptp(series, axis=1), series[:, 1::16] - series[:, :-1:16]
        is_mild = np.all(ranges < _RANGE * np.median(np.abs(steps), axis=1))
        # A logarithm would magnify the rounding error of a weak band.
        is_single = is_mild and self.transform != "log"
        precision = np.complex64 if is_single else np.complex128
        sizes = np.where(ranges > 0, ranges, 1)
        padded /= sizes[:, None]

        blocks = sliding_window_view(padded, self.decim * n_bins, axis=1)
        spectra = fft.fft(blocks[:, :: self.decim * hop]).astype(precision)
        spectra = spectra.reshape(len(data), n_blocks, self.decim, n_bins)
        folded = np.empty((*out.shape[:3], n_bins), precision)
        fold, amplitudes = _loops(self.may_compile)
        fold(spectra, kernels.astype(precision), folded)
        amplitudes(fft.ifft(folded, overwrite_x=True), sizes, out)
        if self.transform != "amplitude":
            out[:] = TRANSFORMS[self.transform](out)

    def _kernels(self, reach: int, n_bins: int) -> np.ndarray:
        """Return the spectra as (wavelets, parts, bins), timed from the start."""
        if n_bins not in self._spectra:
            padded = np.zeros((len(self.wavelets), self.decim * n_bins), dtype=complex)
            for row, wavelet in zip(padded, self.wavelets, strict=True):
                lags = np.arange(len(wavelet)) - len(wavelet) // 2 - reach
                row[lags] = wavelet / self.decim
            self._spectra.clear()  # the next read is mostly as long as this one
            self._spectra[n_bins] = fft.fft(padded).reshape(-1, self.decim, n_bins)
        return self._spectra[n_bins]


def _fold(spectra: np.ndarray, kernels: np.ndarray, out: np.ndarray) -> None:
    """Multiply (channels, blocks, parts, bins) by each kernel, and sum over parts."""
    for band, kernel in enumerate(kernels):
        np.sum(spectra * kernel, axis=2, out=out[:, band])


def _amplitudes(values: np.ndarray, sizes: np.ndarray, out: np.ndarray) -> None:
    """Write the amplitudes at the start of each block, times each channel's size."""
    kept = values[..., : out.shape[3]]
    np.multiply(np.abs(kept), sizes[:, None, None, None], out=out)


def _loops(is_compiled: bool) -> tuple[Callable[..., None], Callable[..., None]]:
    """Return `_fold` and `_amplitudes`, or their compiled forms."""
    if not is_compiled:
        return _fold, _amplitudes
    from ._morlet_loops import amplitudes, fold

    return partial(run_compiled, fold), partial(run_compiled, amplitudes)
