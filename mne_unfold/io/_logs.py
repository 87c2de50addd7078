"""A task's log, joined with the events of its recording."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from mne.utils import verbose

from .._utils import PathLike, existing_file, listing, message_of, unknown_name
from ..events import (
    MISSING_WORDS,
    as_number,
    check_table,
    is_missing,
    label,
    rows_in_log,
    select_events,
)
from ._table_kind import TableKind
from ._tables import cells_by_column, decimal_mark, typed_cells
from ._text import read_grid


@verbose
def merge_log(
    table: pd.DataFrame,
    log: pd.DataFrame | PathLike,
    event: str | int,
    on: str | Sequence[str] | Mapping[str, str],
    *,
    time: str | None = None,
    verbose: bool | str | int | None = None,
) -> pd.DataFrame:
    """Give the events of one type the columns of their rows in the task's log.

    Trials are matched by the order of their codes, so either side may lack some. The
    match with the fewest gaps counts. An event stays empty if equally good matches give
    it different rows. A log that matches poorly or in several ways is refused.

    Parameters
    ----------
    table : pandas.DataFrame
        The event table of one run. It is not changed.
    log : pandas.DataFrame | path-like
        A row per trial, in their order. A file is read as :func:`read_event_table`
        reads one. Rows without a value in ``on``, such as instructions, are skipped.
    event : str | int
        The events that have a row each.
    on : str | list of str | dict
        The columns that both have, such as a trigger code. A dict maps the names in
        ``table`` to those in the log, as in ``{"description": "trigger"}``.
    time : str | None
        A column of the log with each trial's time, in seconds on any clock. It settles
        what the codes leave open.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    table : pandas.DataFrame
        A copy with the log's other columns. One whose name the events already use gets
        the prefix ``log_``.

    Examples
    --------
    Here the recording has lost its first ten trials.

    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> events = uf.event_table(raw).query("description == 'stimulus'")
    >>> log = events[["stim_type"]].assign(trial=range(100))
    >>> table = uf.merge_log(events[10:], log, "stimulus", on="stim_type")
    >>> int(table["trial"].iloc[-1])
    99
    """
    merged, columns = check_table(table), _columns(on)
    wanted = [*columns.values(), *([] if time is None else [time])]
    trials = _as_table(log, wanted)
    for names, source, what in (columns, merged, "table"), (wanted, trials, "log"):
        for name in names:
            if name not in source:
                raise ValueError(
                    unknown_name(f"column of the {what} called", name, source)
                )
    events = merged[select_events(merged, event)].sort_values("onset", kind="stable")
    trials = trials[~trials[wanted].map(_is_empty).any(axis=1)].reset_index(drop=True)
    if trials.empty:
        raise ValueError(f"No row of the log has a value in all of {listing(wanted)}.")
    keys = [*_keys(events[list(columns)]), *_keys(trials[list(columns.values())])]
    codes = pd.factorize(pd.Series(keys))[0]
    rows = rows_in_log(
        codes[: len(events)],
        codes[len(events) :],
        events["onset"].to_numpy(),
        None if time is None else _seconds(trials[time]),
        f"{label(event)!r} events",
    )
    found = trials.iloc[rows[rows >= 0]].set_axis(events.index[rows >= 0])
    for name in found.columns.drop([k for k, v in columns.items() if k == v]):
        _add_column(merged, events.index, name, found[name])
    return merged.set_axis(table.index)


def _columns(on: Any) -> dict[str, str]:
    names = [on] if isinstance(on, str) else on
    if not isinstance(names, Mapping | list | tuple) or not names:
        raise TypeError(
            f"on must name columns that the table and the log have, got {on!r}."
        )
    return dict(names) if isinstance(names, Mapping) else {name: name for name in names}


def _as_table(log: Any, wanted: list[str]) -> pd.DataFrame:
    if isinstance(log, pd.DataFrame):
        if log.columns.has_duplicates:
            twice = listing(log.columns[log.columns.duplicated()])
            raise ValueError(f"The log has {twice} twice. Rename or drop one.")
        return log.rename(columns=str)
    if not isinstance(log, str | os.PathLike):
        raise TypeError(f"log must be a DataFrame or a file, got {type(log).__name__}.")
    kind = TableKind(
        rows="trials",
        is_header=lambda cells: wanted[0] in (str(cell).strip() for cell in cells),
        header_has=f"a column {wanted[0]!r}",
        no_header="Name a column of the log.",
        has_options=False,
    )
    path = existing_file(log)
    try:
        grid = read_grid(path, kind)
        cells = cells_by_column(grid, kind, keep_case=True)
        mark = decimal_mark(cells, grid.separator, kind)
    except ValueError as error:
        raise ValueError(f"{path}: {message_of(error)}") from None
    # The types follow from the trials alone, and not from what other rows hold.
    if set(wanted) <= set(cells):
        cells = cells[~cells[wanted].map(_is_empty).any(axis=1)]
    filled = [n for n in cells if n in wanted or not cells[n].map(_is_empty).all()]
    return pd.DataFrame({name: typed_cells(cells[name], mark) for name in filled})


def _is_empty(value: Any) -> bool:
    return is_missing(value) or (
        isinstance(value, str) and value.strip().lower() in MISSING_WORDS
    )


def _keys(rows: pd.DataFrame) -> list[tuple[str, ...]]:
    """Spell the values alike, so that the trigger "11" is the log's 11.0."""

    def spelled(value: Any) -> str:
        number = as_number(value)
        return str(value).strip() if number is None else label(number)

    return [tuple(map(spelled, row)) for row in rows.itertuples(index=False)]


def _seconds(column: pd.Series) -> np.ndarray:
    seconds = column.map(as_number).to_numpy(float)
    is_wrong = ~np.isfinite(seconds) | (np.diff(seconds, prepend=-np.inf) <= 0)
    if is_wrong.any():
        at = int(is_wrong.argmax())
        raise ValueError(
            f"The log's {column.name!r} must be seconds that rise from trial to trial, "
            f"but trial {at + 1} has {column[at]!r}. Name another column, or leave "
            "time= out."
        )
    return seconds


def _add_column(
    table: pd.DataFrame, events: pd.Index, name: str, values: pd.Series
) -> None:
    """Write values for some events, and keep those that other event types have."""
    while name in ("ch_names", "hed_string") or (
        name in table and table.loc[events, name].notna().any()
    ):
        name = f"log_{name}"
    values = values.reindex(table.index)
    if name in table:
        values = (
            table[name]
            .astype(object)
            .mask(table.index.isin(events), values)
            .infer_objects()
        )
    table[name] = values
