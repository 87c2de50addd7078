"""A model placed in time: everything about a fit but the data."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._utils import Spans, listing, option, spanset, unknown_name
from ..engine import (
    DriftModel,
    EventBlock,
    Expansion,
    Samples,
    Shape,
    StackedWindows,
    stacked_pieces,
)
from ..events import label
from ._events import EventPart
from ._signals import SignalPart
from ._timeline import Timeline

Part = EventPart | SignalPart
# A sample that is lost for several reasons counts for the first.
CAUSES = ("annotation", "reject", "flat", "nan")
CLOSEST_KNOTS = 8  # samples


@dataclass(frozen=True, eq=False)
class DesignSpec:
    """The content of a `Design`. Positions and spans are on the timeline's axis."""

    parts: Sequence[Part]
    table: pd.DataFrame  # all events, modelled or not
    positions: np.ndarray  # of the rows of the table
    sfreq: float
    timeline: Timeline
    lost: Mapping[str, Spans]  # by cause
    options: Mapping[str, Any]  # as given, to treat another recording the same way
    deconvolve: bool = True
    from_epochs: bool = False
    time_shift: float = 0.0  # seconds; the times of epochs may lie between samples

    def __post_init__(self) -> None:
        if twice := [key for key, count in Counter(self.keys).items() if count > 1]:
            raise ValueError(
                f"Two coefficients are called {listing(twice)}. Rename one."
            )
        for part in self.event_parts:
            if part.durations is not None and not self.deconvolve:
                raise ValueError(
                    f"{part.name!r} has {part.durations.kind}=, which ties its lags "
                    "together, but "
                    + option("deconvolve", False)
                    + " fits each lag by itself. Use "
                    + option("deconvolve", True)
                    + ", or make the duration a predictor."
                )
        seconds = self.options["drift"]
        if seconds is not None and not self.deconvolve:
            raise ValueError(
                option("drift", seconds)
                + " needs the continuous recording, but "
                + option("deconvolve", False)
                + " fits each window by itself. Leave "
                + option("drift", text="drift")
                + " out, and subtract a baseline from the responses."
            )
        if isinstance(seconds, float) and seconds * self.sfreq < CLOSEST_KNOTS:
            raise ValueError(
                option("drift", seconds, text=f"drift={seconds:g}")
                + f" puts knots {seconds * self.sfreq:g} samples apart, which leaves "
                "nothing for the responses. It is the time between knots in seconds, "
                "not a frequency: 5 acts like a high-pass at 0.1 Hz."
            )

    @property
    def drift(self) -> DriftModel | None:
        """The drift that is fitted beside the responses."""
        if (seconds := self.options["drift"]) is None:
            return None
        spacing = None if seconds == "constant" else seconds * self.sfreq
        return DriftModel(self.timeline.pieces, spacing)

    @cached_property
    def usable(self) -> Spans:
        """The samples that may enter the fit."""
        lost = spanset.merge(*self.lost.values())
        return spanset.subtract(spanset.merge(self.timeline.pieces), lost)

    @property
    def event_parts(self) -> list[EventPart]:
        """The parts that are not signals."""
        return [part for part in self.parts if isinstance(part, EventPart)]

    @property
    def reach(self) -> int:
        """How many samples the farthest lag lies from its event."""
        return max(int(np.abs(part.window.lags).max()) for part in self.parts)

    @property
    def keys(self) -> list[str]:
        """The key of each coefficient."""
        return [key for part in self.parts for key in part.keys]

    @property
    def terms(self) -> dict[str, list[str]]:
        """The keys of each term's coefficients."""
        return {
            part.term_key(term): part.keys[columns.start : columns.stop]
            for part in self.parts
            for term, columns in part.term_columns.items()
        }

    @property
    def shapes(self) -> list[Shape]:
        """The size of each part."""
        return [part.window.shape(len(part.names)) for part in self.parts]

    def part(self, name: Any) -> Part:
        """Look up an event type or a signal."""
        for part in self.parts:
            if part.name == label(name):
                return part
        names = [part.name for part in self.parts]
        raise ValueError(unknown_name("modelled event", label(name), names))

    def event_part(self, name: Any) -> EventPart:
        """Look up an event type."""
        part = self.part(name)
        if not isinstance(part, EventPart):
            raise ValueError(
                f"{part.name!r} is a Signal, which has no events or predictors. Its "
                f"response function is fit[{part.keys[0]!r}]."
            )
        return part

    def split(self, coefs: np.ndarray) -> list[np.ndarray]:
        """Return each part's share of ``coefs``, as (columns, functions, channels)."""
        shapes = [(shape.n_columns, shape.n_functions) for shape in self.shapes]
        parts = np.split(coefs, np.cumsum(np.prod(shapes, axis=1))[:-1])
        return [p.reshape(*shape, -1) for p, shape in zip(parts, shapes, strict=True)]

    def times(self, part: Part) -> np.ndarray:
        """Return the lags of a part in seconds."""
        return part.window.lags / self.sfreq + self.time_shift

    def losing(self, cause: str, spans: Spans) -> "DesignSpec":
        """Return a copy with these spans, in place of any others, lost to a cause."""
        return replace(self, lost={**self.lost, cause: spans})

    def losing_nan(self, found: Sequence[Spans]) -> "DesignSpec":
        """Return a copy without these NaN samples, or any that a signal lacks."""
        signals = [p.undetermined for p in self.parts if isinstance(p, SignalPart)]
        return self.losing("nan", spanset.merge(*found, *signals))

    def complete(self, part: EventPart) -> np.ndarray:
        """Mark the events whose every lag is usable, whatever their duration."""
        ends = part.window.around(part.onsets).T
        return spanset.count_between(self.usable, *ends) == part.window.n_lags

    def used(self, part: EventPart) -> np.ndarray:
        """Mark the events that enter the fit."""
        if self.deconvolve:
            return spanset.count_between(self.usable, *part.windows.T) > 0
        return self.complete(part)

    def count_events(self, part: Part, weights: np.ndarray) -> int:
        """Count the used events that are not zero in some weighted column."""
        if not isinstance(part, EventPart):
            return 1
        return int((part.values[:, weights != 0].any(axis=1) & self.used(part)).sum())

    def continuous(self) -> Expansion:
        """Return X on the axis of the recording, without the drift."""
        return Expansion([part.block() for part in self.parts], self.usable)

    def expansion(self) -> Expansion:
        """Return X of the fit; without deconvolution, on windows laid end to end."""
        if self.deconvolve:
            return Expansion([p.block() for p in self.parts], self.usable, self.drift)
        pieces = stacked_pieces(*self._complete_windows())
        blocks = [
            EventBlock(
                part.values[self.complete(part)],
                part.window.n_lags,
                part.window.basis,
                np.arange(start, stop, part.window.n_lags),
            )
            for part, (start, stop) in zip(self.event_parts, pieces, strict=True)
        ]
        return Expansion(blocks, spanset.merge(pieces))

    def rows(self, samples: Samples) -> Samples:
        """Return the data on the axis of `expansion`."""
        if self.deconvolve:
            return samples
        return StackedWindows(samples, *self._complete_windows())

    def rows_between(self, start: int, stop: int) -> Spans:
        """Return the rows of `expansion` that belong to a stretch of time."""
        if self.deconvolve:
            return spanset.merge([start, stop])
        starts, lengths = self._complete_windows()
        firsts = stacked_pieces(starts, lengths)[:, 0]
        return spanset.merge(
            *(
                first + length * np.searchsorted(at + length // 2, [start, stop])
                for first, at, length in zip(firsts, starts, lengths, strict=True)
            )
        )

    def _complete_windows(self) -> tuple[list[np.ndarray], list[int]]:
        parts = self.event_parts
        starts = [part.windows[self.complete(part), 0] for part in parts]
        return starts, [part.window.n_lags for part in parts]


def signal_channels(design: DesignSpec) -> list[str]:
    """Return the channels that serve as predictors."""
    signals = [part for part in design.parts if isinstance(part, SignalPart)]
    return [name for part in signals for name in part.channels]
