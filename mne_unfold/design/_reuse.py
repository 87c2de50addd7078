"""An existing design on its own recording again, or on another."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from .._utils import listing, spanset, warn
from ..events import event_table, is_missing, label
from ..exceptions import DroppedDataWarning, MismatchWarning
from ..formula import warn_if_extrapolated
from ..recording import Recording, describe_rates, is_break, is_same_rate, to_samples
from ._durations import Timing
from ._events import EventPart, place_events, select_rows
from ._from_raw import breaks_and_bad_spans, empty_design, events_inside, with_parts
from ._matlab_fields import for_formulas
from ._model import naming
from ._options import Events, Options
from ._signals import SignalPart, place_signal, signal_values
from ._spec import DesignSpec, Part


def on_other_recording(
    fitted: DesignSpec, recording: Recording, events: Events
) -> DesignSpec:
    """Place a fitted model, with its levels and knots, in another recording."""
    options = Options.from_json(fitted.options, events)
    empty = empty_design(recording, options, [part.window for part in fitted.parts])
    rng = np.random.default_rng(options.random_state)
    source = for_formulas(empty, fitted, recording.runs[0].first_samp)
    parts: list[Part] = []
    for part in fitted.parts:
        if isinstance(part, EventPart):
            parts.append(_events_like(part, source, rng))
        elif part.channels:
            parts.append(_signal_like(part, empty, recording, rng))
        else:
            raise ValueError(
                f"The Signal {part.name!r} was given as an array, which belongs to the "
                "fitted recording. To apply a fit to others, make it a channel."
            )
    empty = replace(empty, deconvolve=fitted.deconvolve)
    return with_parts(empty, parts, recording, options)


def refitted(design: DesignSpec, recording: Recording, given: Options) -> DesignSpec:
    """Return a ready design for a new fit to its recording."""
    changed = [
        name
        for name, value in vars(given).items()
        if value is not getattr(Options, name)
        and not (
            isinstance(value, int | float | str | Mapping)
            and value in (getattr(Options, name), design.options.get(name))
        )
    ]
    if changed:
        raise ValueError(
            f"Got {listing(changed)} beside a ready Design, which has its own. Pass "
            "them to make_design, or pass the model here."
        )
    design = on_same_recording(design, recording, "Make a new design.")
    edges, bad = breaks_and_bad_spans(recording)
    new = np.setdiff1d(edges, design.timeline.edges)
    if len(new):
        raise ValueError(
            f"The recording has a break at {new[0] / design.sfreq:g} s that the Design "
            "lacks. Make a new design."
        )
    # A table's breaks and BAD rows are not in the recording, nor any in one whose
    # annotations were taken away. Otherwise the recording has the last word.
    is_current = design.options["from_annotations"] and all(
        len(run.annotations) for run in recording.runs
    )
    gone = np.setdiff1d(design.timeline.edges, edges)
    if is_current and len(gone):
        warn(
            f"The Design has a break at {gone[0] / design.sfreq:g} s that the "
            "recording no longer has, and it still holds. Make a new design.",
            MismatchWarning,
        )
    if design.options["reject_by_annotation"]:
        bad = design.timeline.spans_to_axis(bad)
        kept = () if is_current else (design.lost["annotation"],)
        design = design.losing("annotation", spanset.merge(bad, *kept))
    # The data may have been filtered or cleaned since, so artifacts are found anew.
    options = Options.from_json(design.options, None)
    return replace(
        with_parts(design, design.parts, recording, options), deconvolve=True
    )


def on_same_recording(
    design: DesignSpec, recording: Recording, advice: str
) -> DesignSpec:
    """Return a design for its own recording, with the signals as they are now."""
    if design.from_epochs:
        raise ValueError("This model was laid over epochs, not a recording. " + advice)
    check_same_rate(design, recording)
    if recording.lengths != design.timeline.run_lengths:
        raise ValueError(
            f"The recording has {' + '.join(map(str, recording.lengths))} samples, but "
            "the model was laid over "
            f"{' + '.join(map(str, design.timeline.run_lengths))}, so its events do "
            "not belong to a recording of this length. " + advice
        )

    _warn_if_other_events(design, recording, advice)
    parts = [_with_current_signal(part, design, recording) for part in design.parts]
    if parts == list(design.parts):
        return design
    return replace(design, parts=parts).losing_nan([design.lost["nan"]])


def check_same_rate(design: DesignSpec, recording: Recording) -> None:
    """Refuse a recording at another sampling rate."""
    if not is_same_rate(recording.sfreq, design.sfreq, design.reach):
        own, fitted = describe_rates(recording.sfreq, design.sfreq)
        raise ValueError(
            f"The recording's sampling rate is {own}, but the model's is {fitted}. "
            "Resample the recording."
        )


def _warn_if_other_events(
    design: DesignSpec, recording: Recording, advice: str
) -> None:
    """Warn if the annotations that a design came from have changed since."""
    if not design.options["from_annotations"] or not design.event_parts:
        return
    tables = [event_table(run) for run in recording.runs]
    by_run = [
        to_samples(table["onset"], rate) + offset
        for table, rate, offset in zip(
            tables, recording.rates, recording.offsets, strict=False
        )
    ]
    table, samples = pd.concat(tables, ignore_index=True), np.concatenate(by_run)
    if is_break(table["description"]).all():  # it has no events to disagree
        return
    fitted_samples = design.timeline.to_recording(design.positions)
    for part in design.event_parts:
        old, then = _of_type(part, design.table, fitted_samples)
        new, now = _of_type(part, table, samples)
        n_found = np.isin(then, now).sum()
        # A file may round an onset to the neighbouring sample.
        if (
            len(now) != len(then)
            or n_found < 0.9 * len(then)
            or (abs(now - then) > 1).any()
        ):
            warn(
                f"Only {n_found} of the model's {len(then)} events of {part.name!r} "
                f"are among the {len(now)} in the recording's annotations, but the "
                "model's are used. " + advice,
                MismatchWarning,
            )
            return
        read = list(part.covariates)
        if part.durations is not None:
            read.append(part.durations.column)
        shared = [name for name in dict.fromkeys(read) if name in old and name in new]
        if changed := [name for name in shared if not _same(old[name], new[name])]:
            warn(
                f"{listing(changed)} of the {part.name!r} events differs between the "
                "model and the recording's annotations, but the model's is used. "
                + advice,
                MismatchWarning,
            )
            return


def _of_type(
    part: EventPart, table: pd.DataFrame, samples: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    rows = np.unique(
        np.concatenate([np.zeros(0, int), *_rows_by_type(part, table).values()])
    )
    rows = rows[np.argsort(samples[rows], kind="stable")]
    return table.iloc[rows], samples[rows]


def _rows_by_type(part: EventPart, table: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return the rows that each of a part's types selects, if it selects any."""
    rows = {}
    for name in part.types:
        with suppress(ValueError):
            rows[name] = select_rows(table, [name])
    return rows


def _same(old: pd.Series, new: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(old) and pd.api.types.is_numeric_dtype(new):
        values = old.to_numpy(float), new.to_numpy(float)
        spread = np.ptp(np.nan_to_num(values[0], nan=old.min()))
        # A file may keep single precision.
        tolerance = np.nan_to_num(1e-5 * spread)
        return np.allclose(*values, rtol=0, atol=tolerance, equal_nan=True)
    return all(
        is_missing(a) == is_missing(b) and (is_missing(a) or label(a) == label(b))
        for a, b in zip(old, new, strict=True)
    )


def _with_current_signal(part: Part, design: DesignSpec, recording: Recording) -> Part:
    if not isinstance(part, SignalPart) or not part.channels:
        return part
    if not set(part.channels) <= set(recording.info.ch_names):
        return part
    values = design.timeline.spread(signal_values(part.channels, recording)).T
    if np.array_equal(np.where(np.isfinite(values), values, part.signal), part.signal):
        return part
    rng = np.random.default_rng(design.options["random_state"])
    return _signal_like(part, design, recording, rng)


def _signal_like(
    fitted: SignalPart,
    design: DesignSpec,
    recording: Recording,
    rng: np.random.Generator,
) -> SignalPart:
    with naming(fitted.name):
        return place_signal(
            fitted.name,
            fitted.window,
            fitted.channels,
            fitted.features,
            recording,
            design.timeline,
            design.options["missing"],
            rng,
        )


def _events_like(
    fitted: EventPart, design: DesignSpec, rng: np.random.Generator
) -> EventPart:
    rows = _rows_by_type(fitted, design.table)
    for name in fitted.types:
        if name not in rows:
            warn(
                f"The event table has no {name!r} events, so none are predicted.",
                DroppedDataWarning,
            )
    if not rows:
        return fitted.without_events()
    lasts, timing = fitted.durations, None
    if lasts is not None:
        timing = Timing(lasts.kind, lasts.column, design.sfreq, design.timeline)
    with naming(fitted.name):
        part = place_events(
            fitted.name,
            fitted.window,
            fitted.types,
            fitted.coding,
            events_inside(design, np.unique(np.concatenate(list(rows.values())))),
            design.positions,
            design.options["missing"],
            rng,
            fitted,
            timing,
        )
        warn_if_extrapolated(part)
    return part
