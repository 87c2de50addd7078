"""The engine's time axis: the recording, with a masked gap at every break."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._utils import Spans, spanset
from ..engine import Channels, Samples


@dataclass(frozen=True, eq=False)
class Timeline:
    """Maps the joined runs to an axis where no response crosses a break."""

    run_lengths: tuple[int, ...]
    edges: np.ndarray  # 0, the first sample after each break or run, and the end
    gap: int

    @cached_property
    def pieces(self) -> np.ndarray:
        """The range of each unbroken stretch on the axis."""
        shifts = self.gap * np.arange(len(self.edges) - 1)[:, None]
        return np.column_stack([self.edges[:-1], self.edges[1:]]) + shifts

    def to_axis(self, samples: np.ndarray, run: np.ndarray | None = None) -> np.ndarray:
        """Place samples on the axis; one just past its run's end stays with it."""
        last = self.edges[-1] if run is None else np.cumsum(self.run_lengths)[run]
        inside = np.minimum(samples, last - 1)
        return samples + self.gap * (np.searchsorted(self.edges, inside, "right") - 1)

    def piece_of(self, positions: np.ndarray) -> np.ndarray:
        """Return the stretch of each position; a gap counts with the one before it."""
        return np.searchsorted(self.pieces[:, 0], positions, side="right") - 1

    def to_recording(self, positions: np.ndarray) -> np.ndarray:
        """Invert `to_axis`."""
        piece = self.piece_of(positions)
        return positions - self.gap * piece

    def run_of(self, positions: np.ndarray) -> np.ndarray:
        """Return the run that each position belongs to."""
        piece = self.piece_of(positions)
        return np.searchsorted(np.cumsum(self.run_lengths), self.edges[piece], "right")

    def room_after(self, positions: np.ndarray) -> np.ndarray:
        """Count the samples from each position to the end of its stretch."""
        piece = self.piece_of(positions)
        return (self.pieces[piece, 1] - positions).clip(0)

    def spans_to_axis(self, spans: Spans) -> Spans:
        """Place spans of samples on the axis."""
        ends = self.to_axis(spans - [0, 1]) + np.array([0, 1])
        return spanset.intersect(spanset.merge(ends), spanset.merge(self.pieces))

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Place (..., samples) on the axis, with zeros in the gaps."""
        return np.insert(values, np.repeat(self.edges[1:-1], self.gap), 0, axis=-1)


@dataclass(frozen=True, eq=False)
class SamplesOnAxis:
    """The channels of a recording, addressed by positions on a timeline."""

    source: Samples
    timeline: Timeline

    @property
    def n_channels(self) -> int:
        """The number of channels."""
        return self.source.n_channels

    @property
    def pieces(self) -> np.ndarray:
        """The range of each unbroken stretch."""
        return self.timeline.pieces

    @property
    def reads_views(self) -> bool:
        """Whether reading is free of copies."""
        return self.source.reads_views

    def read(self, start: int, stop: int) -> Channels:
        """Return the data in a range inside one stretch."""
        first = int(self.timeline.to_recording(np.array(start)))
        return self.source.read(first, first + stop - start)
