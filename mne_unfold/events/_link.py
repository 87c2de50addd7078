"""Give events the timing and covariates of their neighbours."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._utils import check_option, unknown_name, warn
from ..exceptions import EventWarning
from ._table import check_table, select_events, stretch_of_rows
from ._values import label


def link_events(
    table: pd.DataFrame,
    event: str | int,
    other: str | int,
    *,
    direction: str = "next",
    columns: Sequence[str] | str = (),
    max_gap: float | None = None,
    carry: bool = False,
) -> pd.DataFrame:
    """Add to each event the lag and the covariates of a neighbouring event.

    This is how reaction times get into a model.

    Parameters
    ----------
    table : pandas.DataFrame
        An event table. It is not changed.
    event : str | int
        The events that gain columns.
    other : str | int
        The events to look for. It may be ``event`` itself, for sequence effects.
    direction : "next" | "previous"
        Where to look. An ``other`` at the same onset counts in both directions.
    columns : sequence of str
        Covariates to copy from the ``other`` event.
    max_gap : float | None
        The longest lag to accept, in seconds.
    carry : bool
        Whether to link every ``event`` to its nearest ``other``, past the events in
        between. With ``direction="previous"``, all fixations of a trial get the
        condition of its stimulus.

    Returns
    -------
    table : pandas.DataFrame
        A copy with ``<other>_lag`` (seconds, not negative) and ``<other>_<column>``.
        They are NaN where a break in time comes first, or, without ``carry``, another
        ``event``.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> table = uf.link_events(uf.event_table(raw), "stimulus", "button")
    >>> model = {"stimulus": "1 + center(button_lag)", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, events=table, drift="auto")
    """
    check_option("direction", direction, ("next", "previous"))
    check_option("carry", carry, (True, False))
    if max_gap is not None and not max_gap >= 0:
        raise ValueError(f"max_gap must be 0 or more seconds, got {max_gap!r}.")
    linked = check_table(table)
    columns = [columns] if isinstance(columns, str) else list(columns)
    for column in columns:
        if column not in linked:
            raise ValueError(unknown_name("column", column, linked.columns))

    is_source = select_events(linked, event)
    sources, targets, lags = _neighbours(
        linked["onset"].to_numpy() * (1 if direction == "next" else -1),
        is_source,
        select_events(linked, other),
        carry,
    )
    stretch = stretch_of_rows(linked)
    # The slack keeps a lag that equals max_gap but for rounding.
    close = lags <= (np.inf if max_gap is None else max_gap + 1e-9)
    close &= stretch[sources] == stretch[targets]
    found = {"lag": pd.Series(lags[close], index=sources[close])}
    for column in columns:
        found[column] = linked[column].iloc[targets[close]].set_axis(sources[close])
    for suffix, values in found.items():
        name = f"{label(other)}_{suffix}"
        values = values.reindex(linked.index)
        if name in linked:  # from linking another event type to the same neighbour
            kept = linked[name].astype(object)
            if (kept.notna() & (kept != values))[is_source].any():
                warn(
                    f"Replacing the values of {name!r} for {label(event)!r} events. To "
                    "link in both directions, rename the columns of the first link.",
                    EventWarning,
                )
            values = kept.mask(is_source, values.astype(object)).infer_objects()
        linked[name] = values
    return linked.set_axis(table.index)


def _neighbours(
    times: np.ndarray, is_source: np.ndarray, is_target: np.ndarray, carry: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the sources that a target follows, those targets, and lags."""
    order = np.lexsort((~is_source, is_target, times))
    order = order[(is_source | is_target)[order]]
    # A source shares the neighbour of a pure source at the same instant, or, with
    # carry, at any time.
    tied = np.r_[(np.diff(times[order]) == 0) | carry, False]
    passes_on = tied & np.roll((is_source & ~is_target)[order], -1)
    ends = np.flatnonzero(~passes_on)
    following = ends[np.searchsorted(ends, np.arange(len(order)))] + 1
    valid = is_source[order] & (following < len(order))
    sources, targets = order[valid], order[following[valid]]
    sources, targets = sources[is_target[targets]], targets[is_target[targets]]
    return sources, targets, times[targets] - times[sources]
