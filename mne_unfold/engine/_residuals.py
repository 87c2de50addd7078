"""X b laid over the recording, and what it leaves of the data."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._utils import thread_pool
from ._detrended import Detrended
from ._drift import Drift
from ._lasting import Block
from ._products import without_drift
from ._samples import CHUNK_SAMPLES, Channels, Samples


class Convolution:
    """X b for any range of samples."""

    def __init__(
        self, blocks: Sequence[Block], responses: Sequence[np.ndarray]
    ) -> None:
        """Take each block's responses as (columns, lags, channels)."""
        self.n_channels = responses[0].shape[2]
        self._blocks = blocks
        self._responses = [
            np.ascontiguousarray(part.transpose(0, 2, 1)) for part in responses
        ]

    def add_to(self, out: np.ndarray, start: int) -> None:
        """Add the prediction to (channels, samples) that begin at ``start``."""

        def add(first: int) -> None:
            part = out[:, first : first + step]
            for block, responses in zip(self._blocks, self._responses, strict=True):
                block.convolve(responses, start + first, part)

        step = CHUNK_SAMPLES // 4
        with thread_pool() as run:
            run(add, range(0, out.shape[1], step))


class Residuals:
    """The data minus a prediction, as `Samples`.

    A drift is estimated from what the prediction leaves, and ``data`` is without it.
    """

    reads_views = False

    def __init__(
        self,
        samples: Samples,
        blocks: Sequence[Block],
        responses: Sequence[np.ndarray],
        drift: Drift | None = None,
    ) -> None:
        self.n_channels, self.pieces = samples.n_channels, samples.pieces
        self._negated = Convolution(blocks, [-part for part in responses])
        self._recorded, self._drift = samples, drift
        self.data = samples  # for `read`, while the drift is being estimated
        self.data = without_drift(samples, drift, estimated_from=self)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return the residuals in a range inside one piece."""
        if not isinstance(self.data, Detrended):
            return self._subtract(self.data.read(start, stop), start)
        residuals = self.data.read(start, stop)  # which is a copy already
        self._negated.add_to(residuals, start)
        return residuals

    def write_to(self, out: np.ndarray, start: int) -> None:
        """Write the residuals to (channels, samples) that begin at ``start``."""
        data = self.data.read(start, start + out.shape[1])
        with thread_pool() as run:  # the first write to fresh memory is slow
            run(lambda at: np.copyto(out[at], data[at]), range(len(out)))
        self._negated.add_to(out, start)

    def read_for_score(self, start: int, stop: int) -> tuple[Channels, np.ndarray]:
        """Return what there is to explain, and the residuals, inside one piece."""
        data = self._to_explain.read(start, stop)
        if self._drift is None:
            return data, self._subtract(data, start)
        return data, self.read(start, stop)

    @cached_property
    def _to_explain(self) -> Samples:
        # Not ``data``: its slow part is the prediction's, which would count as a hit.
        return without_drift(self._recorded, self._drift)

    def _subtract(self, data: Channels, start: int) -> np.ndarray:
        residuals = np.array(data, dtype=float, order="C")
        self._negated.add_to(residuals, start)
        return residuals
