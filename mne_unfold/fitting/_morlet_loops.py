"""The compiled loops of the Morlet transform. Importing this loads numba."""

from functools import partial

import numpy as np

from .._utils import compiled

_vectorised = partial(compiled, fastmath={"reassoc", "contract"})


@_vectorised
def fold(spectra: np.ndarray, kernels: np.ndarray, out: np.ndarray) -> None:
    """Do what `_morlet._fold` does."""
    n_channels, n_blocks, n_parts, n_bins = spectra.shape
    for channel, band, block in np.ndindex(n_channels, len(kernels), n_blocks):
        total = out[channel, band, block]
        total[:] = 0
        for part in range(n_parts):
            spectrum, kernel = spectra[channel, block, part], kernels[band, part]
            for at in range(n_bins):
                total[at] += spectrum[at] * kernel[at]


@_vectorised
def amplitudes(values: np.ndarray, sizes: np.ndarray, out: np.ndarray) -> None:
    """Do what `_morlet._amplitudes` does."""
    for channel, band, block in np.ndindex(out.shape[:3]):
        source, target = values[channel, band, block], out[channel, band, block]
        size = sizes[channel]
        for at in range(len(target)):
            real, imaginary = source[at].real, source[at].imag
            target[at] = size * np.sqrt(real * real + imaginary * imaginary)
