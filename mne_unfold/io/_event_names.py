"""Which column of a table names its events, and which rows are breaks."""

import re
from typing import Any

import pandas as pd
from mne.utils import logger

from .._utils import listing, option, unknown_name, warn
from ..events import MISSING_AMONG_NUMBERS, MISSING_WORDS, as_number, label
from ..exceptions import EventWarning
from ..recording import is_break, is_event

NAME_HEADERS = ("description", "trial_type", "type")
# These may be covariates too, so they stay in the table when they name the events.
_OTHER_NAME_HEADERS = (
    "event_type",
    "stim_type",
    "annotation_type",
    "value",
    "event_value",
    "event_name",
    "event",
    "marker",
    "trigger",
    "label",
)
_NEVER_NAMES = ("onset", "latency", "duration", "stimfile", "hed", "channel")
_UNNAMED = "n/a"


def is_gap(cell: Any, words: frozenset[str]) -> bool:
    """Tell whether a cell is empty or one of the words for a missing value."""
    return cell is None or (isinstance(cell, str) and cell.lower() in words)


def find_name_column(cells: pd.DataFrame, wanted: str | None) -> str | None:
    """Return the column that names the events, or None if none can."""
    if wanted is not None:
        matches = [wanted] if wanted in cells else _spelled(cells, wanted)
        if len(matches) != 1:
            raise ValueError(unknown_name("name_column", wanted, cells.columns))
        return matches[0]
    if (name := _conventional(cells)) is not None:
        logger.debug(f"The events are named by the column {name!r}.")
        return name
    if any(_has_text(cells[c]) for c in cells if _plain(c) not in _NEVER_NAMES):
        raise ValueError(
            f"No column names the events; there are {listing(cells.columns)}. Choose "
            "one with " + option("name_column") + ", or call it 'description'."
        )
    return None


def event_names(cells: pd.DataFrame, column: str | None) -> pd.Series:
    """Name each row by a column. Breaks and bad spans stay what they are."""
    names = _names(cells, column)
    usual = _names(cells, _conventional(cells))
    names = names.mask(is_break(usual) | ~is_event(usual), usual)
    names = names.mask(_boundaries_in_value(cells, usual, names), "boundary")
    unnamed = names == _UNNAMED
    if column is None:
        warn(
            f"No column names the events, so all are called {_UNNAMED!r}. If one of "
            f"{listing(cells.columns)} does, pass it as " + option("name_column") + ".",
            EventWarning,
        )
    elif unnamed.any():
        warn(
            f"{unnamed.sum()} event(s) have no {column}, the first in line "
            f"{unnamed.idxmax()}. They are called {_UNNAMED!r}.",
            EventWarning,
        )
    return names


def covariate_columns(cells: pd.DataFrame, column: str | None) -> dict[str, str]:
    """Map the columns that stay beside the names to their headers in the table."""
    kept = {name: name for name in cells}
    if column is not None and _plain(column) in map(_plain, NAME_HEADERS):
        del kept[column]
    if kept.pop("description", None) and _is_filled(cells["description"]):
        free = "original_description"
        while free in kept:
            free += "_"
        kept["description"] = free
    return kept


def _plain(header: str) -> str:
    return re.sub(r"[\s_.-]", "", header).lower()


def _spelled(cells: pd.DataFrame, header: str) -> list[str]:
    return [name for name in cells if _plain(name) == _plain(header)]


def _is_filled(cells: pd.Series) -> bool:
    return not all(is_gap(cell, MISSING_WORDS) for cell in cells.unique())


def _has_text(cells: pd.Series) -> bool:
    return any(
        as_number(cell) is None and not is_gap(cell, MISSING_AMONG_NUMBERS)
        for cell in cells.unique()
    )


def _conventional(cells: pd.DataFrame) -> str | None:
    candidates = [name for name in NAME_HEADERS if name in cells]
    for header in *NAME_HEADERS, *_OTHER_NAME_HEADERS:
        candidates += _spelled(cells, header)
    filled = (name for name in candidates if _is_filled(cells[name]))
    return next(filled, candidates[0] if candidates else None)


def _names(cells: pd.DataFrame, column: str | None) -> pd.Series:
    def name(cell: Any) -> str:
        if is_gap(cell, MISSING_WORDS):
            return _UNNAMED
        # A spreadsheet may have turned the code 11 into 11.0 or 11,00.
        return re.sub(r"^(-?\d+)[.,]0+$", r"\1", label(cell))

    if column is None:
        return pd.Series(_UNNAMED, cells.index)
    return cells[column].map(name)


def _boundaries_in_value(
    cells: pd.DataFrame, usual: pd.Series, names: pd.Series
) -> pd.Series:
    """Find the breaks of EEGLAB's BIDS export, which puts its types in ``value``."""
    values = _names(cells, next(iter(_spelled(cells, "value")), None))
    types = _names(cells, next(iter(_spelled(cells, "trial_type")), None))
    spelled = values.str.lower() == "boundary"
    no_type = types.isin(["STATUS", _UNNAMED])
    no_name = usual.isin(["STATUS", _UNNAMED]) | (usual == values)
    # Only beside EEGLAB's own filler is -99 its numeric boundary, and not a code.
    numeric = (values == "-99") & no_type & bool(_spelled(cells, "trial_type"))
    found = (spelled & ~is_break(names) | numeric) & no_name
    # A word on the screen, or a participant's answer, may be "boundary" too.
    unclear = spelled & ~found & ~is_break(names)
    if unclear.any():
        warn(
            f"{unclear.sum()} event(s) called {listing(names[unclear].unique())} have "
            f"the value 'boundary', the first in line {unclear.idxmax()}. They are "
            "read as events. If they are breaks in the recording, "
            "call them 'boundary'.",
            EventWarning,
        )
    return found
