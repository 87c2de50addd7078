"""The Morlet transform of a recording, read piece by piece.

A channel is cut into short, overlapping blocks, whose FFTs stay in the cache. Keeping
every d-th sample of a series adds up the d parts of its spectrum. So each band's
spectrum is folded before a short inverse FFT, which is exact. For all bands and blocks
together, the fold is one matrix product per frequency.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._utils import Spans, spanset, thread_pool
from ..engine import Channels, Derived, Samples, chunk_length

# Each takes the amplitude.
TRANSFORMS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "amplitude": np.asarray,
    "power": np.square,
    "log": lambda size: np.log10(np.maximum(size**2, np.finfo(float).tiny)),
}
# Single precision serves unless a channel spans this many of its usual steps,
_RANGE = 300
_STEADY = 10  # or a band's level is this many of its interquartile ranges
_BLOCK = 512  # decimated samples, unless the wavelets are long
_FEWEST_BLOCKS = 8  # in one matrix product
_TILE = 2**17  # values in a task: enough to be worth a thread, few enough for the cache


class _Layout(NamedTuple):
    """How a range is cut into blocks. All count decimated samples."""

    n_blocks: int
    hop: int  # from one block to the next
    n_bins: int  # the length of a block
    margin: int  # at each end of a block, where the wavelets wrap round


@dataclass(frozen=True, eq=False)
class Transformed(Derived):
    """Each frequency of each channel as a channel of its own."""

    source: Samples
    usable: Spans  # on the axis of the source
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
    def group_size(self) -> int:
        """The number of frequencies."""
        return len(self.wavelets)

    @property
    def longest_read(self) -> int:
        """The decimated samples in a chunk of the source, or in two if it is loaded."""
        n_chunks = 2 if self.source.reads_views else 1
        return max(n_chunks * chunk_length(self.source) // self.decim, 1)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return the transform in a range inside one piece."""
        write = self.writer(start, stop)
        out = np.empty((self.n_channels, stop - start))
        length = stop - start + max(map(len, self.wavelets)) // self.decim
        step = self.group_size * max(_TILE // (self.group_size * length), 1)
        with thread_pool() as run:
            run(lambda at: write(at, out[at : at + step]), range(0, len(out), step))
        return out

    def writer(self, start: int, stop: int) -> Callable[[int, np.ndarray], None]:
        """Read the source, and return the function that transforms some of it."""
        piece = np.searchsorted(self.pieces[:, 1], start, side="right")
        reach = max(map(len, self.wavelets)) // 2
        first = (
            self.source.pieces[piece, 0] + (start - self.pieces[piece, 0]) * self.decim
        )
        last = first + (stop - start - 1) * self.decim
        # The widened masks keep this range inside the stretch.
        ends = int(first - reach), int(last + reach + 1)
        data = self.source.read(*ends)
        layout = _layout(stop - start, -(-reach // self.decim))
        taken = self._taken(layout, layout.margin * self.decim - reach, *ends)
        kernels = self._kernels(layout.n_bins)

        def write(channel: int, out: np.ndarray) -> None:
            at, count = channel // self.group_size, len(out) // self.group_size
            self._write(data[at : at + count], taken, kernels, layout, out)

        return write

    def _taken(self, layout: _Layout, lead: int, start: int, stop: int) -> np.ndarray:
        """Return which sample of a range stands at each place in the blocks.

        Under a mask and beyond the range, it is a usable neighbour. The FFT would
        spread an artifact's rounding error, and zeros would add a step of the offset.
        """
        length = self.decim * ((layout.n_blocks - 1) * layout.hop + layout.n_bins)
        usable = np.flatnonzero(spanset.to_mask(self.usable, start, stop))
        taken = np.full(length, usable[0] if len(usable) else 0)
        taken[lead + usable] = usable
        return np.maximum.accumulate(taken)

    def _write(
        self,
        data: Channels,
        taken: np.ndarray,
        kernels: np.ndarray,
        layout: _Layout,
        out: np.ndarray,
    ) -> None:
        """Write the transform of some channels to (channels * bands, samples)."""
        n_blocks, hop, n_bins, margin = layout
        series = np.array([channel[taken] for channel in data], dtype=float)
        if not np.isfinite(series).all():  # a bad channel's NaN must not spread
            np.nan_to_num(series, copy=False, posinf=0, neginf=0)
        ranges, steps = np.ptp(series, axis=1), series[:, 1::16] - series[:, :-1:16]
        is_mild = np.all(ranges < _RANGE * np.median(np.abs(steps), axis=1))
        # A logarithm would magnify the rounding error of a weak band.
        is_single = is_mild and self.transform != "log"
        sizes = np.where(ranges > 0, ranges, 1)
        series /= sizes[:, None]

        blocks = sliding_window_view(series, self.decim * n_bins, axis=1)
        blocks = blocks[:, :: self.decim * hop]
        step = max(_TILE // (len(out) * n_bins), _FEWEST_BLOCKS)
        rounded = kernels.astype(np.float32) if is_single else kernels
        for first in range(0, n_blocks, step):
            tile, kept = blocks[:, first : first + step], slice(margin, margin + hop)
            amplitudes = np.abs(_filtered(tile, rounded)[..., kept])
            if is_single and not first and _has_steady_band(amplitudes):
                rounded = kernels
                amplitudes = np.abs(_filtered(tile, rounded)[..., kept])
            amplitudes = amplitudes.reshape(self.group_size, len(series), -1)
            for at, size in enumerate(sizes):
                bands = slice(at * self.group_size, (at + 1) * self.group_size)
                own = out[bands, first * hop : (first + step) * hop]
                np.multiply(amplitudes[:, at, : own.shape[1]], size, out=own)
        if self.transform != "amplitude":
            out[:] = TRANSFORMS[self.transform](out)

    def _kernels(self, n_bins: int) -> np.ndarray:
        """Return the wavelets' spectra as (bins, wavelets, parts)."""
        kernels = self._spectra.get(n_bins)
        if kernels is None:
            padded = np.zeros((len(self.wavelets), self.decim * n_bins), dtype=complex)
            for row, wavelet in zip(padded, self.wavelets, strict=True):
                row[np.arange(len(wavelet)) - len(wavelet) // 2] = wavelet / self.decim
            # Reversed in time, a wavelet is its own conjugate, so its spectrum is real.
            spectra = fft.fft(padded).real.reshape(-1, self.decim, n_bins)
            kernels = spectra.transpose(2, 0, 1).copy()
            self._spectra.clear()  # the next read is mostly as long as this one
            self._spectra[n_bins] = kernels
        return kernels


def _filtered(blocks: np.ndarray, kernels: np.ndarray) -> np.ndarray:
    """Return (bands, channels, blocks, bins), in the precision of the kernels."""
    n_bins, n_bands, n_parts = kernels.shape
    precision = np.result_type(kernels, np.complex64)
    spectra = fft.fft(blocks).reshape(-1, n_parts, n_bins).T.astype(precision, "C")
    # (bins, bands, parts) @ (bins, parts, channels * blocks). The kernels are real, so
    # real and imaginary parts are multiplied as separate columns.
    folded = (kernels @ spectra.view(kernels.dtype)).view(precision)
    folded = folded.reshape(n_bins, -1).T
    values = np.fft.ifft(folded, out=np.empty(folded.shape, precision))
    return values.reshape(n_bands, *blocks.shape[:2], n_bins)


def _has_steady_band(amplitudes: np.ndarray) -> bool:
    """Tell whether a band's changes are small beside its level, as under line noise."""
    values = amplitudes.reshape(*amplitudes.shape[:2], -1)
    values = np.sort(values[..., :: max(values.shape[2] // 64, 1)])
    low, high = values[..., values.shape[2] // 4], values[..., 3 * values.shape[2] // 4]
    return bool((high > _STEADY * (high - low)).any())


def _layout(n_times: int, margin: int) -> _Layout:
    n_blocks = -(-n_times // max(_BLOCK - 2 * margin, 6 * margin))
    hop = -(-n_times // n_blocks)
    return _Layout(n_blocks, hop, fft.next_fast_len(hop + 2 * margin, True), margin)
