"""Responses on grids of covariates, and where on them there are events."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..design import DesignSpec
from ..formula import circular_periods, effect_grid
from ..results import Collection, first_design, members_of
from ._data import Baseline, Selection, channels_for, rebased, response_unit


def plotted_range(
    collection: Collection, event: str, covariate: str
) -> tuple[float, float]:
    """Return a whole turn of a circular covariate, or else what all fits cover."""
    if not isinstance(covariate, str):
        raise TypeError(f"Give the name of one predictor, got {covariate!r}.")
    periods = circular_periods(first_design(collection).event_part(event))
    return periods.get(covariate) or collection.common_range(event, covariate)


def _designs(collection: Collection) -> list[DesignSpec]:
    """Return each design once: replicates share one."""
    return list(dict.fromkeys(e.design for e in members_of(collection).values()))


def _rows(
    collection: Collection, event: str, grid: Mapping[str, Any]
) -> list[np.ndarray]:
    """Return each fit's design rows on a grid, with NaN in its empty arcs."""
    rows = {}
    for design in _designs(collection):
        part = design.event_part(event)
        rows[design] = effect_grid(
            part, design.used(part), grid, "average", blank=True
        ).rows
    return [rows[estimates.design] for estimates in members_of(collection).values()]


def grid_waves(
    collection: Collection,
    event: str,
    grid: Mapping[str, Any],
    picks: Any,
    baseline: Baseline,
) -> tuple[np.ndarray, np.ndarray, Selection]:
    """Return the mean waveform at each point of a grid too fine for an Evoked each."""
    channels = channels_for(collection, event, picks)
    waves, rows = [], _rows(collection, event, grid)
    if not np.isfinite(sum(own[:, 0] for own in rows)).any():
        raise ValueError(
            f"There is no arc of {' and '.join(grid)} to draw, in which every fit has "
            "events. Check its unit, and the bounds of circspl."
        )
    for estimates, own in zip(members_of(collection).values(), rows, strict=True):
        design, part = estimates.design, estimates.design.event_part(event)
        estimates.check_determined(
            part,
            own,
            [f"the effect of {' and '.join(grid)}"] * len(own),
            refuse=True,
        )
        responses = estimates.responses(part, channels.names).mean(axis=2)
        waves.append(own @ estimates.corrected(part, responses))
    times = design.times(part)
    channels = channels._replace(unit=response_unit(part, channels.unit))
    return (
        rebased(np.mean(waves, axis=0) * channels.scale, times, baseline),
        times,
        channels,
    )


def observed(
    collection: Collection, event: str, names: Sequence[str]
) -> list[np.ndarray]:
    """Return the values of the events with data, as (events, covariates) per design."""
    tables = []
    for design in _designs(collection):
        part = design.event_part(event)
        table = part.covariates.loc[design.used(part), list(names)].astype(float)
        for name, (low, high) in circular_periods(part).items():
            if name in names:
                table[name] = low + (table[name] - low) % (high - low)
        tables.append(table.to_numpy())
    return tables


def near_events(events: Sequence[np.ndarray], points: np.ndarray) -> np.ndarray:
    """Mark the points in a plane of two covariates near which every fit has events."""
    near = np.ones(len(points), dtype=bool)
    for own in events:
        # Far enough to bridge chance gaps, and the steps of a design on a lattice.
        reach = max(0.06, np.sqrt(2 / len(own))) * np.ptp(own, axis=0)
        steps = [np.median(np.diff(np.unique(c))) if np.ptp(c) else 1 for c in own.T]
        reach = np.maximum(reach, 0.75 * np.array(steps))
        near &= KDTree(own / reach).query(points / reach)[0] <= 1
    return near
