"""The events of one type, placed in time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._utils import listing, option, python_only, warn
from ..engine import BoxcarBlock, EventBlock, StretchBlock
from ..events import select_events, warn_if_duplicated
from ..exceptions import DroppedDataWarning, EventWarning
from ..formula import Coding, DesignMatrix, ParsedFormula, make_design_matrix
from ._durations import Durations, Timing, complete_durations, place_durations
from ._window import Window


@dataclass(frozen=True, eq=False)
class EventPart(DesignMatrix):
    """The design matrix of one event type, with its rows in order of time."""

    window: Window
    types: tuple[str, ...]
    onsets: np.ndarray  # on the timeline's axis
    dropped_onsets: np.ndarray  # of the events that lacked a covariate
    durations: Durations | None = None  # of a boxcar or a stretch

    @property
    def windows(self) -> np.ndarray:
        """The [start, stop) pair of the samples that each event reaches."""
        windows = self.window.around(self.onsets)
        if self.durations is not None:
            windows[:, 1] = windows[:, 0] + self.durations.extents(self.window)
        return windows

    def without_events(self) -> "EventPart":
        """Return the part for a recording that has none of these events."""
        none = self.onsets[:0]
        return replace(
            self,
            covariates=self.covariates[:0],
            onsets=none,
            dropped_onsets=none,
            n_missing={},
            durations=self.durations and self.durations.without_events(),
        )

    def block(self) -> EventBlock | BoxcarBlock | StretchBlock:
        """Return the engine's form."""
        starts = self.onsets + self.window.first_lag
        if self.durations is not None:
            return self.durations.block(self.values, self.window, starts)
        return EventBlock(self.values, self.window.n_lags, self.window.basis, starts)


def select_rows(table: pd.DataFrame, types: Sequence[str]) -> np.ndarray:
    """Return the rows of the table that any of the names selects."""
    return np.flatnonzero(
        np.any([select_events(table, name) for name in types], axis=0)
    )


def place_events(
    name: str,
    window: Window,
    types: tuple[str, ...],
    formula: ParsedFormula | Coding,
    events: pd.DataFrame,
    positions: np.ndarray,
    missing: str,
    rng: np.random.Generator,
    fitted: EventPart | None = None,
    timing: Timing | None = None,
) -> EventPart:
    """Return the part for some rows of a table, coded like ``fitted``, if given."""
    events = events.iloc[np.argsort(positions[events.index], kind="stable")]
    _warn_if_binocular(name, events)
    warn_if_duplicated(name, events, positions[events.index])
    kept, durations = events, None
    if timing is not None:
        seconds, n_missing = complete_durations(name, timing, events, missing, rng)
        if n_missing:  # the formula sees the same values
            kept = events.loc[seconds.index].assign(**{timing.column: seconds})
    matrix = make_design_matrix(name, formula, kept, missing, rng, fitted)
    rows = matrix.covariates.index
    if timing is not None:
        matrix = replace(matrix, n_missing=n_missing | matrix.n_missing)
        durations = place_durations(timing, seconds[rows].to_numpy(), positions[rows])
    dropped = events.index[~events.index.isin(rows)]
    if len(dropped):
        warn(
            f"Dropped {len(dropped)} of {len(events)} {name!r} events that lack "
            f"{listing(matrix.n_missing)}. Their responses stay in the data, so their "
            "overlap with other events goes uncorrected. To keep them, impute with "
            + option("missing", "median")
            + ", or model them as an event type of their own.",
            DroppedDataWarning,
        )
    return EventPart(
        **vars(matrix),
        window=window,
        types=types,
        onsets=positions[rows],
        dropped_onsets=positions[dropped],
        durations=durations,
    )


def _warn_if_binocular(name: str, events: pd.DataFrame) -> None:
    column = next((c for c in ("ch_names", "channels") if c in events), None)
    if column is None or len(events) < 2:  # align_events gives the latter
        return
    tied = events[column].map(
        lambda v: str(v) if isinstance(v, str | tuple | list) and v else None
    )
    eye = pd.factorize(tied)[0]
    onset = events["onset"].to_numpy()
    end = onset + np.maximum(events["duration"].to_numpy(), 0.02)
    twice = (
        (eye[1:] != eye[:-1])
        & (np.minimum(eye[1:], eye[:-1]) >= 0)
        & (onset[1:] < end[:-1])
    )
    if twice.sum() > 0.2 * len(events):
        warn(
            f"{twice.sum()} of {len(events)} {name!r} events coincide with one on "
            "other channels. A binocular recording lists each movement once per eye, "
            "so the fit would count it twice. Keep one eye, with "
            + python_only("events=add_gaze_covariates(raw, eye='left')")
            + " or eye='right'.",
            EventWarning,
        )
