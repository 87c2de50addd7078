"""Which row of a task's log belongs to which event."""

import numpy as np
import pandas as pd
from mne.utils import logger

from .._utils import option, warn
from ..exceptions import EventWarning
from ._clocks import AmbiguousError, Triggers, match_triggers
from ._sequences import align_codes

_EVIDENCE = 3.0  # the log of odds of 20 to 1
_SHARE = 0.4  # of the evidence that a flawless match would give
_ON, _TIME = option("log_on", text="on="), option("log_time", text="time=")
_GAPS = 1, 3, 9  # trials; smaller gaps move along with the piece that they are in
_LONG = 1.5  # usual intervals, in which a trigger may have been lost
_ANCHORS = 5  # on each side of an event, from which the log's clock is read


def rows_in_log(
    codes: np.ndarray,
    logged: np.ndarray,
    onsets: np.ndarray,
    times: np.ndarray | None,
    what: str,
) -> np.ndarray:
    """Return the row of each event, or -1. ``what`` names the events for messages."""
    rows, fault = _by_order(codes, logged)
    largest_error = ""
    if not fault:
        rows = _without_doubtful_ends(rows, onsets, codes, logged)
    if times is not None:
        enough = max(3, min(len(codes), len(logged)) / 2)
        clocked = _by_clock(Triggers(onsets, codes), Triggers(times, logged))
        if fault or (clocked >= 0).sum() >= enough:
            rows = clocked
        if (rows >= 0).sum() >= enough:
            rows, error = _by_local_offset(rows, onsets, codes, Triggers(times, logged))
            fault, largest_error = "", f"; the largest error is {1000 * error:.0f} ms"
    if fault:
        raise ValueError(
            f"The {len(codes)} {what} and the log's {len(logged)} trials " + fault
        )
    n_empty = int((rows < 0).sum())
    logger.info(
        f"Matched {len(codes) - n_empty} of {len(codes)} {what} with the log's "
        f"{len(logged)} trials{largest_error}."
    )
    if n_empty:
        advice = " " + _TIME + " can tell." if times is None else ""
        warn(
            f"{n_empty} of {len(codes)} {what} get no row, the first at "
            f"{onsets[rows < 0][0]:g} s. The log lacks them, or they lie beside a gap "
            f"where several rows fit equally well."
            + advice
            + " Their values are missing.",
            EventWarning,
        )
    return rows


def _by_order(codes: np.ndarray, logged: np.ndarray) -> tuple[np.ndarray, str]:
    """Return the rows, and what is wrong with them, if anything."""
    if np.array_equal(codes, logged):
        return np.arange(len(codes)), ""
    # A code that only one side has, such as that of practice, leaves no gap.
    events = np.flatnonzero(np.isin(codes, logged))
    trials = np.flatnonzero(np.isin(logged, codes))
    rows, shorter = np.full(len(codes), -1), min(len(codes), len(logged))
    more = (
        "Name more columns in " + _ON + ", such as an item's number, or the log's "
        "clock in " + _TIME + "."
    )
    poorly = (
        "match poorly. Check that the log is this person's, of this run, and that both "
        "code the columns of " + _ON + " alike."
    )
    if min(len(events), len(trials)) < shorter / 2:
        return rows, poorly
    found = align_codes(codes[events], logged[trials])
    rows[events] = np.where(found.rows >= 0, trials[found.rows], -1)
    is_flawless = np.array_equal(codes[events], logged[trials])
    is_doubtful = _overlaps_otherwise(rows, codes, logged)
    settled = [_without_movable_pieces(rows, codes, logged, gap) for gap in _GAPS]
    rows = np.min(settled, axis=0)
    if found.share < _SHARE and len(np.unique(codes)) > 1:
        return rows, poorly
    if found.evidence < _EVIDENCE and not is_flawless:
        return rows, "are too few or too alike to be placed with certainty. " + more
    if (rows >= 0).sum() < found.n_matchable / 2 or (is_doubtful and not is_flawless):
        return rows, "match in several ways. " + more
    return rows, ""


def _without_movable_pieces(
    rows: np.ndarray, codes: np.ndarray, logged: np.ndarray, gap: int
) -> np.ndarray:
    """Empty the events beside a longer gap, if they also fit elsewhere inside that gap.

    One long gap counts for less than two, so the best match may jump to a block that
    repeats the order, or take the last few events to the log's end.
    """
    settled, matched = rows.copy(), np.flatnonzero(rows >= 0)
    steps = np.diff(rows[matched] - matched)
    pieces = np.split(matched, np.flatnonzero(np.abs(steps) > gap) + 1)
    if len(pieces) == 1:
        return settled
    for at in range(len(pieces)):
        own = rows[pieces[at]]
        low = rows[pieces[at - 1][-1]] + 1 if at else 0
        high = rows[pieces[at + 1][0]] if at + 1 < len(pieces) else len(logged)
        shifts = np.arange(low - own[0], high - own[-1])
        for row, code in zip(own, codes[pieces[at]], strict=True):
            shifts = shifts[logged[row + shifts] == code]
        if len(shifts) > 1:
            settled[pieces[at]] = -1
    return settled


def _overlaps_otherwise(
    rows: np.ndarray, codes: np.ndarray, logged: np.ndarray
) -> bool:
    """Tell whether two lists that overlap only in part do so at another shift too."""
    matched = np.flatnonzero(rows >= 0)
    if not len(matched) or max(matched[0], len(rows) - 1 - matched[-1]) < _ANCHORS:
        return False
    if len(matched) > len(logged) - _ANCHORS:
        return False
    n_fitting = 0
    for shift in range(1 - len(codes), len(logged)):
        own, other = codes[max(-shift, 0) :], logged[max(shift, 0) :]
        n = min(len(own), len(other))
        if n >= len(matched) / 2 and (own[:n] == other[:n]).all():
            n_fitting += 1
    return n_fitting > 1


def _without_doubtful_ends(
    rows: np.ndarray, onsets: np.ndarray, codes: np.ndarray, logged: np.ndarray
) -> np.ndarray:
    """Empty the rows beyond a long interval, if the codes fit just as well one further.

    A trigger that is lost among the last, equal codes leaves no gap in their order.
    """
    rows, steps = rows.copy(), np.diff(onsets)
    if not len(steps):
        return rows
    is_long = steps > _LONG * np.median(steps)
    from_last, from_first = range(len(rows) - 1, 0, -1), range(len(rows) - 1)
    for outward, inwards in (1, from_last), (-1, from_first):
        beyond: list[int] = []
        for at in inwards:
            if rows[at] >= 0:
                further = rows[at] + outward
                if not 0 <= further < len(logged) or logged[further] != codes[at]:
                    break
            beyond.append(at)
            if is_long[min(at, at - outward)]:
                rows[beyond] = -1
    return rows


def _by_clock(events: Triggers, trials: Triggers) -> np.ndarray:
    rows = np.full(len(events.times), -1)
    try:
        pairs = match_triggers(events, trials)
    except AmbiguousError:
        return rows
    rows[pairs[:, 0]] = pairs[:, 1]
    return rows


def _by_local_offset(
    rows: np.ndarray, onsets: np.ndarray, codes: np.ndarray, trials: Triggers
) -> tuple[np.ndarray, float]:
    """Give each event the row at its time, by the offset of its matched neighbours."""
    anchors = np.flatnonzero(rows >= 0)
    offsets = pd.Series(trials.times[rows[anchors]] - onsets[anchors])
    # From each side apart, since either clock may have paused.
    before = offsets.rolling(_ANCHORS, 1).median().to_numpy()
    after = offsets[::-1].rolling(_ANCHORS, 1).median().to_numpy()[::-1]
    place = np.searchsorted(anchors, np.arange(len(rows)))
    sides = before[(place - 1).clip(0)], after[place.clip(max=len(anchors) - 1)]
    expected = onsets + np.array(sides)
    errors = np.abs(trials.errors(expected, codes))
    tolerance = np.quantile(np.diff(trials.times), 0.1) / 3
    found = np.where(errors <= tolerance, trials.nearest(expected, codes), -1)
    agree = (found[0] == found[1]) | (found.min(axis=0) < 0)
    settled = np.where(
        agree, found.max(axis=0), np.where((found == rows).any(axis=0), rows, -1)
    )
    settled[pd.Series(settled).duplicated(keep=False).to_numpy()] = -1
    n_confirmed = (settled[anchors] == rows[anchors]).sum()
    if n_confirmed < 0.7 * len(anchors):
        raise ValueError(
            f"The log's times agree with only {n_confirmed} of the {len(anchors)} "
            "events that its codes match. They must be seconds, at a fixed distance "
            "from the event. Name another column, or leave " + _TIME + " out."
        )
    return settled, float(errors.min(axis=0)[settled >= 0].max())
