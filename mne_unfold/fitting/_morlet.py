"""The Morlet transform of a recording, read piece by piece.

Keeping every d-th sample of a series adds up the d parts of its spectrum. So each
band's spectrum is folded before a short inverse FFT, which is exact.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._utils import thread_pool
from ..engine import Samples

TRANSFORMS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "amplitude": np.sqrt,
    "power": np.asarray,
    "log": lambda power: np.log10(np.maximum(power, np.finfo(float).tiny)),
}
# Single precision serves unless the largest step is this many times the usual one.
_RANGE = 300
_TILE = 2**17  # values, so that they stay in the cache


@dataclass(frozen=True, eq=False)
class Transformed:
    """Each frequency of each channel as a channel of its own."""

    source: Samples
    pieces: np.ndarray  # decimated
    wavelets: Sequence[np.ndarray]
    decim: int
    transform: str

    reads_views = False

    @property
    def n_channels(self) -> int:
        """The number of channels times that of the frequencies."""
        return self.source.n_channels * len(self.wavelets)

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
        n_fft = self.decim * fft.next_fast_len(-(-(length + 2 * reach) // self.decim))
        kernels = self._kernels(reach, n_fft)
        n_bands = max(_TILE // n_fft, 1)
        single = kernels.astype(np.complex64)
        out = np.empty((len(data), len(self.wavelets), stop - start))

        def fill(channel: int) -> None:
            series = data[channel]
            if not np.isfinite(series.sum()):  # masked NaN must not spread
                series = np.nan_to_num(series, posinf=0, neginf=0)
            steps = np.abs(np.diff(series))
            size = steps.max() or 1.0
            own = single if size < _RANGE * np.median(steps[::16]) else kernels
            spectrum = (
                fft.fft(series / size, n_fft).astype(own.dtype).reshape(self.decim, -1)
            )
            for at in range(0, len(own), n_bands):
                folded = (own[at : at + n_bands] * spectrum).sum(axis=1)
                kept = fft.ifft(folded, overwrite_x=True)[:, : stop - start]
                power = np.multiply(kept.real**2 + kept.imag**2, size**2, dtype=float)
                out[channel, at : at + n_bands] = TRANSFORMS[self.transform](power)

        with thread_pool() as run:
            run(fill, range(len(data)))
        return out.reshape(self.n_channels, -1)

    def _kernels(self, reach: int, n_fft: int) -> np.ndarray:
        """Return the spectra as (wavelets, parts, bins), timed from the start."""
        padded = np.zeros((len(self.wavelets), n_fft), dtype=complex)
        for row, wavelet in zip(padded, self.wavelets, strict=True):
            row[np.arange(len(wavelet)) - len(wavelet) // 2 - reach] = (
                wavelet / self.decim
            )
        return fft.fft(padded, overwrite_x=True).reshape(len(padded), self.decim, -1)
