"""The design of a model on a continuous recording."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from .._utils import Spans, in_natural_order, listing, spanset, warn
from ..events import LABEL_COLUMNS, check_inside, check_table, event_table, with_labels
from ..exceptions import EventWarning
from ..recording import (
    Recording,
    annotation_times,
    bad_spans,
    highpass_of,
    is_bad,
    is_break,
    is_event,
    peak_to_peak_spans,
    segment_edges,
    step_for,
    to_samples,
)
from ._durations import Timing, check_durations_vary
from ._events import EventPart, place_events, select_rows
from ._losses import warn_if_most_is_rejected
from ._matlab_fields import for_formulas
from ._model import (
    Event,
    Model,
    Signal,
    check_model,
    duration_of,
    event_types,
    formula_of,
    naming,
)
from ._options import Events, Options
from ._signals import check_features_vary, place_signal
from ._spec import CLOSEST_KNOTS, DesignSpec, Part
from ._timeline import Timeline
from ._window import Window, make_window


def design_for_raw(recording: Recording, model: Model, options: Options) -> DesignSpec:
    """Place a model in a recording, without looking for NaN."""
    entries, n_times = check_model(model), sum(recording.lengths)
    windows, formulas = {}, {}
    for name, entry in entries.items():
        with naming(name):
            if isinstance(entry, Event) and entry.stretch is not None:
                windows[name] = Window(0, 1)  # until its durations are known
            else:
                windows[name] = make_window(
                    entry, options.tmin, options.tmax, recording.sfreq, n_times
                )
            if isinstance(entry, Event):
                formulas[name] = formula_of(entry)
    empty = empty_design(recording, options, list(windows.values()))
    names = empty.table.filter(["description", "value"])
    names = names.astype({"description": "category"})  # quick to search
    readable = for_formulas(empty)
    rng, missing = np.random.default_rng(options.random_state), options.missing
    parts: list[Part] = []
    for name, entry in entries.items():
        with naming(name):
            if isinstance(entry, Signal):
                signal = place_signal(
                    name,
                    windows[name],
                    entry.source,
                    entry.names,
                    recording,
                    empty.timeline,
                    missing,
                    rng,
                )
                check_features_vary(signal, empty.timeline)
                part: Part = signal
            else:
                types, lasts = event_types(name, entry), duration_of(entry)
                timing = None
                if lasts is not None:
                    timing = Timing(*lasts, empty.sfreq, empty.timeline)
                part = place_events(
                    name,
                    windows[name],
                    types,
                    formulas[name],
                    events_inside(readable, select_rows(names, types)),
                    empty.positions,
                    missing,
                    rng,
                    timing=timing,
                )
                part = _following_durations(part, entry, n_times)
        parts.append(part)
    design = with_parts(empty, parts, recording, options)
    _warn_if_runs_name_events_differently(design)
    return design


def _following_durations(part: EventPart, entry: Event, n_times: int) -> EventPart:
    """Check the durations of a new part, and give a stretch its window."""
    if (durations := part.durations) is None:
        return part
    check_durations_vary(part.name, durations)
    if durations.kind != "stretch":
        return part
    median = float(np.median(durations.seconds))
    window = make_window(entry, 0, median, durations.sfreq, n_times)
    if window.n_lags < 2:
        raise ValueError(
            f"tmax={entry.tmax!r} leaves the stretched shape no length. Give a typical "
            f"duration, such as the median of {median:.3g} s."
        )
    return replace(part, window=window)


def empty_design(
    recording: Recording, options: Options, windows: Sequence[Window]
) -> DesignSpec:
    """Return a design without parts: the events, breaks and BAD spans alone."""
    sfreq, tables = recording.sfreq, _tables_by_run(recording, options.events)
    edges, bad = breaks_and_bad_spans(
        recording, () if options.events is None else tables
    )
    if options.reject_by_annotation:
        _warn_if_bad_marks_mask_nothing(recording)
    else:
        bad = spanset.merge()
    tables = [table[is_event(table["description"])] for table in tables]
    run = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    table = _joined(tables)
    if len(tables) > 1 and "run" not in table:
        table["run"] = run
    before = max(0, *(-window.first_lag for window in windows))
    after = max(0, *(window.first_lag + window.n_lags for window in windows))
    timeline = Timeline(recording.lengths, edges, before + after + 1)
    recording.check_rates(max(before, after))
    limit = np.array(recording.lengths)[run]
    # By each run's own rate: the least difference adds up over an hour.
    samples = to_samples(table["onset"].clip(-1e9, 1e9), recording.rates[run])
    samples = samples.clip(0, limit)
    positions = timeline.to_axis(samples + recording.offsets[run], run)
    lost = {"annotation": timeline.spans_to_axis(bad)}
    if options.drift == "auto":
        spacing = min(highpass_of(run.info).spacing for run in recording.runs)
        options = replace(options, drift=max(spacing, CLOSEST_KNOTS / sfreq))
    return DesignSpec([], table, positions, sfreq, timeline, lost, options.to_json())


def events_inside(design: DesignSpec, rows: np.ndarray) -> pd.DataFrame:
    """Return some rows of the event table, if each lies inside its run."""
    events, timeline = design.table.iloc[rows], design.timeline
    runs = timeline.run_of(design.positions[rows])
    for run in np.unique(runs):
        onsets = events["onset"].to_numpy()[runs == run]
        check_inside(onsets, design.sfreq, timeline.run_lengths[run])
    return events


def with_parts(
    empty: DesignSpec, parts: Sequence[Part], recording: Recording, options: Options
) -> DesignSpec:
    """Complete a design. Artifacts are found last, since that reads the data."""
    timeline, window = empty.timeline, options.reject_window
    found = peak_to_peak_spans(
        recording,
        timeline.edges,
        options.reject,
        options.flat,
        window,
        step_for(window),
    )
    large, flat = map(timeline.spans_to_axis, (found.large, found.flat))
    lost = {**empty.lost, "reject": large, "flat": flat}
    design = replace(empty, parts=parts, lost=lost).losing_nan([])
    if len(large) or len(flat):
        warn_if_most_is_rejected(design, found.blame)
    return design


def breaks_and_bad_spans(
    recording: Recording, tables: Sequence[pd.DataFrame] = ()
) -> tuple[np.ndarray, Spans]:
    """Return the edges of the stretches and the BAD spans, from any tables too."""
    edges, bad = [], []
    for index, run in enumerate(recording.runs):
        offset, n_times = recording.offsets[index], recording.lengths[index]
        for marks in annotation_times(run), *tables[index : index + 1]:
            edges.append(segment_edges(marks, run.info["sfreq"], n_times) + offset)
            bad.append(bad_spans(marks, run.info["sfreq"], n_times) + offset)
    return np.unique(np.concatenate(edges)), spanset.merge(*bad)


def _warn_if_runs_name_events_differently(design: DesignSpec) -> None:
    """Warn where "press" selects one run's events, and not another's "press/1"."""
    if len(design.timeline.pieces) == 1:
        return
    stretch = design.timeline.piece_of(design.positions)
    names = design.table["description"]
    modelled = {
        name
        for part in design.event_parts
        for name in names[part.covariates.index].unique()
    }
    left_out = [name for name in names.unique() if name not in modelled]
    for name in modelled & {name for part in design.event_parts for name in part.types}:
        tagged = [item for item in left_out if item.startswith(f"{name}/")]
        rows = names.isin(tagged).to_numpy()
        if tagged and not np.isin(stretch[rows], stretch[names == name]).any():
            warn(
                f"{name!r} selects the events of exactly that name, and leaves out the "
                f"{rows.sum()} called {listing(tagged, 3)}, which other runs have in "
                f"their place. To pool them, write Event(types={[name, *tagged]}).",
                EventWarning,
            )


def _warn_if_bad_marks_mask_nothing(recording: Recording) -> None:
    names = [
        name
        for marks in (run.annotations for run in recording.runs)
        for name in marks.description[marks.duration == 0].tolist()
    ]
    if points := np.array(names)[is_bad(names) & ~is_break(names)].tolist():
        warn(
            f"{len(points)} BAD annotation(s) have no duration "
            f"({listing(set(points), 3)}), so they mask no sample. Give them one, with "
            "raw.annotations.set_durations.",
            EventWarning,
        )


def _tables_by_run(recording: Recording, events: Events) -> list[pd.DataFrame]:
    if events is None:
        return [event_table(run) for run in recording.runs]
    tables = list(events) if isinstance(events, list | tuple) else [events]
    if len(tables) != len(recording.runs):
        raise ValueError(
            f"Got {len(tables)} event table(s) for {len(recording.runs)} run(s). Pass "
            "a list with one table per run, each with onsets from that run's start."
        )
    pairs = zip(tables, recording.runs, strict=True)
    return [with_labels(check_table(table), run) for table, run in pairs]


def _joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join the runs' tables, keeping the order of categories that differ."""
    joined = pd.concat(tables, ignore_index=True)
    for name in joined:
        columns = [table[name] for table in tables if name in table]
        if len(columns) > 1 and all(column.dtype == "category" for column in columns):
            orders = sorted((column.cat.categories for column in columns), key=len)
            levels = list(dict.fromkeys(chain(*orders[::-1])))
            if name in LABEL_COLUMNS and len(orders[-1]) == 1:  # one label in each run
                levels.sort(key=lambda level: in_natural_order(str(level)))
            joined[name] = joined[name].astype(pd.CategoricalDtype(levels))
    return joined
