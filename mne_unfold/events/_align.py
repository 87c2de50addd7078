"""The events of a second recording, on the clock of the first."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from mne.utils import logger, verbose

from .._utils import listing, message_of, warn
from ..exceptions import DroppedDataWarning
from ..recording import is_break
from ._clocks import AmbiguousError, Triggers, find_pieces, fit_clocks, match_triggers
from ._sessions import LABEL_COLUMNS
from ._table import SECONDS, SYNC, break_times, check_table, select_events


@verbose
def align_events(
    table: pd.DataFrame,
    other: pd.DataFrame,
    sync: str | int | Sequence[str | int] | Mapping[Any, Any],
    *,
    verbose: bool | str | int | None = None,
) -> pd.DataFrame:
    """Add the events of a recording with a clock of its own, such as an eye tracker's.

    The offset and the rate of the two clocks are fitted to the triggers that both have.
    Some may be missing on either side. A pause in either recording gets an offset of
    its own, and nothing is moved across one.

    Parameters
    ----------
    table : pandas.DataFrame
        The event table of the recording to be fitted. It is not changed.
    other : pandas.DataFrame
        The event table of the other recording, in seconds on its own clock.
    sync : str | int | list | dict
        The event types that both have, or a dict from the names in ``table`` to those
        in ``other``. It takes three or more triggers, at uneven intervals.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    table : pandas.DataFrame
        All of ``table``, and the events of ``other`` but for its triggers and breaks.
        Their ``ch_names`` become the text ``channels``. Unless there was a pause,
        ``table.attrs["sync"]`` has the matched times as ``t_raw`` and ``t_other``, for
        :func:`mne.preprocessing.realign_raw`.

    Examples
    --------
    Here the other clock is 100 s ahead, and only it has the button presses.

    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> events = uf.event_table(raw)
    >>> eeg = events.query("description == 'stimulus'")
    >>> other = events.assign(onset=events["onset"] + 100)
    >>> table = uf.align_events(eeg, other, sync="stimulus")
    >>> len(eeg), len(table)
    (100, 200)
    """
    table, other = check_table(table), check_table(other)
    names = _names_of(sync)
    own, _ = _triggers(table, list(names), "table")
    theirs, is_sync = _triggers(other, list(names.values()), "other")
    pairs = _matched(own, theirs, list(names))
    here, there = own.times[pairs[:, 0]], theirs.times[pairs[:, 1]]
    pieces = find_pieces(here, there)
    rate, offsets, errors = fit_clocks(here, there, pieces)
    logger.info(
        f"Matched {len(pairs)} of {len(own.times)} and {len(theirs.times)} triggers, "
        f"across {len(offsets) - 1} pause(s). The clocks differ by {offsets[0]:.3f} s "
        f"and {1e6 * (rate - 1):.0f} ppm; the largest error is "
        f"{1000 * np.abs(errors).max():.2f} ms."
    )
    events = other[~is_sync & ~is_break(other["description"])]
    onsets = np.full(len(events), np.nan)
    # Triggers that are left over on both sides may lie beyond a pause.
    n_after = np.r_[len(own.times), len(theirs.times)] - 1 - pairs[-1]
    is_open = pairs[0].min() == 0, n_after.min() == 0
    breaks = break_times(table), break_times(other)
    for number, offset in enumerate(offsets):
        marks = np.r_[(breaks[0] - offset) / rate, breaks[1]]
        low, high = _reach(there, pieces == number, marks, is_open)
        inside = (events["onset"] >= low) & (events["onset"] <= high)
        onsets[inside] = offset + rate * events["onset"][inside]
    moved = events.assign(onset=onsets, duration=rate * events["duration"])
    joined = _joined(table, _placed(moved, table.attrs.get(SECONDS, np.inf)))
    if len(offsets) == 1:
        joined.attrs[SYNC] = {"t_raw": here.tolist(), "t_other": there.tolist()}
    return joined


def _names_of(sync: Any) -> dict[Any, Any]:
    names = sync if isinstance(sync, Mapping | list | tuple) else [sync]
    if not len(names):
        raise ValueError("sync is empty. Name the event types that both tables have.")
    return dict(names) if isinstance(names, Mapping) else {name: name for name in names}


def _triggers(
    table: pd.DataFrame, names: list[Any], argument: str
) -> tuple[Triggers, np.ndarray]:
    types = np.full(len(table), -1)
    for number, name in enumerate(names):
        try:
            types[select_events(table, name)] = number
        except ValueError as error:
            raise ValueError(
                f"In {argument}: " + message_of(error) + " If the tables name their "
                "triggers differently, give sync as a dict."
            ) from None
    rows = np.flatnonzero(types >= 0)
    rows = rows[np.argsort(table["onset"].to_numpy()[rows], kind="stable")]
    return Triggers(table["onset"].to_numpy()[rows], types[rows]), types >= 0


def _matched(own: Triggers, theirs: Triggers, names: list[Any]) -> np.ndarray:
    try:
        pairs = match_triggers(own, theirs)
    except AmbiguousError as error:
        raise ValueError(
            f"The triggers {listing(names, 5)} fit in several ways, such as "
            f"{abs(error.shift):.3g} s apart, because they are evenly spaced or repeat "
            "a pattern. Add event types with uneven times or codes to sync."
        ) from None
    fewer = min(len(own.times), len(theirs.times))
    if len(pairs) < max(3, fewer / 2):
        raise ValueError(
            f"The triggers {listing(names, 5)} match poorly: {len(pairs)} of "
            f"{len(own.times)} and {len(theirs.times)}, where it takes three and half "
            "of the fewer. Check that both tables are of one session, that onsets "
            "are seconds, and that their clocks differ by under 0.1%."
        )
    return pairs


def _reach(
    there: np.ndarray, is_own: np.ndarray, marks: np.ndarray, is_open: tuple[bool, bool]
) -> tuple[float, float]:
    """Return the times for which a piece's offset holds, on the other's clock.

    Beyond its own triggers that is up to a break. If the clock jumps and no break says
    where, nothing beyond them can be placed.
    """
    first, last = there[is_own][[0, -1]]
    previous = there[there < first].max(initial=-np.inf)
    following = there[there > last].min(initial=np.inf)
    low = marks[(marks <= first) & (marks > previous)].max(initial=-np.inf)
    high = marks[(marks > last) & (marks < following)].min(initial=np.inf) - 1e-6
    if np.isinf(low) and (np.isfinite(previous) or not is_open[0]):
        low = first
    if np.isinf(high) and (np.isfinite(following) or not is_open[1]):
        high = last
    return low, high


def _placed(moved: pd.DataFrame, seconds: float) -> pd.DataFrame:
    """Drop the events that have no time in the recording."""
    unknown = moved["onset"].isna()
    if unknown.any():
        warn(
            f"{unknown.sum()} of {len(moved)} events of the other recording are "
            "dropped. They lie in a pause, or between the triggers around one, where "
            "their time is unknown. Their responses are not modelled.",
            DroppedDataWarning,
        )
    inside = moved["onset"].between(0, seconds)
    if (~inside & ~unknown).any():
        logger.info(f"{(~inside & ~unknown).sum()} events lie outside the recording.")
    return moved[inside]


def _joined(table: pd.DataFrame, moved: pd.DataFrame) -> pd.DataFrame:
    moved = moved.drop(columns=list(LABEL_COLUMNS), errors="ignore")
    if "ch_names" in moved:  # annotations can only name the recording's own channels
        channels = [
            " ".join(n) if isinstance(n, tuple) else None for n in moved["ch_names"]
        ]
        moved = moved.drop(columns="ch_names").assign(
            channels=[c or None for c in channels]
        )
    joined = pd.concat([table, moved], ignore_index=True)
    for name in table.columns.intersection(list(LABEL_COLUMNS)):
        if table[name].nunique() == 1:
            joined[name] = joined[name].ffill()
    joined = joined.sort_values("onset", kind="stable", ignore_index=True)
    joined.attrs = dict(table.attrs)
    return joined
