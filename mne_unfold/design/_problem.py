"""A design and data as the problem that solvers take."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._utils import Spans, listing, option, spanset
from ..engine import BlockLabels, Problem, Samples, TermLabels
from ..recording import Recording, nonfinite_spans
from ._events import EventPart
from ._folds import time_blocks
from ._signals import SignalPart
from ._spec import DesignSpec, Part
from ._timeline import SamplesOnAxis


def make_problem(design: DesignSpec, samples: Samples, good: np.ndarray) -> Problem:
    """Return the regression of some channels; ``good`` marks those not bad."""

    def split(n_blocks: int, cut_at: Any) -> list[Spans]:
        blocks = time_blocks(design, n_blocks, cut_at)
        edges = [start for start, _ in blocks] + [blocks[-1][1]]
        if design.drift:  # it also has the samples before and after all windows
            edges[0], edges[-1] = min(edges[0], 0), int(design.timeline.pieces[-1, 1])
        return [design.rows_between(*ends) for ends in pairwise(edges)]

    labels = [
        BlockLabels(part.name, _terms(part), design.times(part))
        for part in design.parts
    ]
    return Problem(design.expansion(), design.rows(samples), good, split, labels)


def _terms(part: Part) -> list[TermLabels]:
    if not isinstance(part, EventPart):
        return [TermLabels(part.name, part.keys, None, has_features=len(part.keys) > 1)]
    keys, coding = part.keys, part.coding
    return [
        TermLabels(
            part.term_key(term.name),
            keys[columns.start : columns.stop],
            partial(coding.roughness, term),
            frozenset(
                name for index in term.factors for name in coding.factors[index].columns
            ),
        )
        for term, columns in zip(
            coding.terms, coding.term_columns.values(), strict=True
        )
    ]


def check_has_data(design: DesignSpec) -> None:
    """Refuse a design in which some part has no usable sample."""
    if design.deconvolve is False and len(design.event_parts) < len(design.parts):
        signals = [part.name for part in design.parts if isinstance(part, SignalPart)]
        raise ValueError(
            f"The Signal {listing(signals)} has no events to cut windows around, so it "
            "has no mass-univariate fit. Remove it, or use "
            + option("deconvolve", True)
            + "."
        )
    lost = ", ".join(
        f"{spanset.size(spans) / design.sfreq:g} s to {cause}"
        for cause, spans in design.lost.items()
        if len(spans)
    )
    advice = (
        f"The recording loses {lost or 'nothing to artifacts'}. Check the BAD "
        "annotations, reject and flat (in SI units: 100 µV is 100e-6), and the window."
    )
    if not len(design.usable):
        raise ValueError(f"Every sample is masked: no usable data are left. {advice}")
    for part in design.event_parts:
        if not design.used(part).any():
            needs = "a usable sample" if design.deconvolve else "only usable samples"
            raise ValueError(
                f"None of the {len(part.onsets)} {part.name!r} events has {needs} in "
                f"its window: all are masked or past an edge. {advice}"
            )


def samples_of(
    recording: Recording, design: DesignSpec, names: Sequence[str]
) -> Samples:
    """Return the named channels on the design's axis."""
    return SamplesOnAxis(recording.channels(names), design.timeline)


def nan_spans(
    recording: Recording, design: DesignSpec, names: Sequence[str]
) -> list[Spans]:
    """Return the usable samples that are NaN, for each named channel that is good."""
    good = [name for name in names if name not in recording.info["bads"]]
    if not good:
        return []
    return nonfinite_spans(samples_of(recording, design, good), design.usable)
