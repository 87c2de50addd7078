"""Event tables from text files and workbooks."""

import ast
import numbers
import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from .._utils import (
    PathLike,
    check_option,
    existing_file,
    listing,
    message_of,
    option,
    warn,
)
from ..events import MISSING_AMONG_NUMBERS, MISSING_WORDS, as_number, check_table, label
from ..exceptions import DroppedDataWarning, FileWarning
from ._event_names import (
    NAME_HEADERS,
    covariate_columns,
    event_names,
    find_name_column,
    is_gap,
)
from ._table_kind import TableKind
from ._text import Grid, read_grid

_TIME_HEADERS = ("onset", "latency")
_KNOWN_HEADERS = (*_TIME_HEADERS, *NAME_HEADERS, "duration")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([,' ’\xa0\u202f]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([.' ’\xa0\u202f]\d{3})+(,\d*)?"),
}


def read_event_table(
    fname: PathLike,
    *,
    time_unit: str | None = None,
    sfreq: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    name_column: str | None = None,
) -> pd.DataFrame:
    r"""Read an event table from a CSV, TSV, TXT or XLSX file, packed as .gz or not.

    The separator, the decimal mark, the encoding and any title above the header are
    found from the file. Times come from ``onset`` or ``latency``, in any letter case,
    and names from ``name_column``. Other columns keep their names. Empty cells, ``n/a``
    and ``NaN`` are missing, and so are ``NA`` and ``None`` among numbers. Rows whose
    time is missing are dropped, with a warning. A column of codes that would merge as
    numbers, such as 1.1 and 1.10, stays text.

    Parameters
    ----------
    fname : path-like
        The file.
    time_unit : "s" | "ms" | "samples" | "eeglab" | None
        The unit of the times and of ``duration``: "samples" count from 0, and "eeglab"
        from 1. ``onset`` is in seconds by default; ``latency`` has no default.
    sfreq : float | None
        The sampling rate, for times in samples.
    decimal : "." | "," | None
        The decimal mark, if the file leaves it open.
    encoding : str | None
        The encoding, if it is a code page and the guess in the warning is wrong.
    sheet : str | None
        The sheet, if a workbook has events in several.
    name_column : str | None
        The column that names the events. By default it is the first that is not empty
        of ``description``, ``trial_type``, ``type``, ``event_type``, ``stim_type``,
        ``annotation_type``, ``value``, ``event_value``, ``event_name``, ``event``,
        ``marker``, ``trigger`` and ``label``, however spelled ("Trial Type"). Breaks
        and BAD spans keep their names whichever column you choose.

    Returns
    -------
    table : pandas.DataFrame
        For :func:`set_event_table` or ``events=``, in the order of the file.

    Examples
    --------
    >>> from pathlib import Path
    >>> import mne_unfold as uf
    >>> _ = Path("events.csv").write_text("latency,type\n1500,face\n2700,house")
    >>> uf.read_event_table("events.csv", time_unit="ms")["onset"].tolist()
    [1.5, 2.7]
    """
    check_option("time_unit", time_unit, (None, "s", "ms", "samples", "eeglab"))
    check_option("decimal", decimal, (None, ".", ","))
    if not isinstance(name_column, str | None):
        raise TypeError(
            option("name_column", text="name_column")
            + f" must be a column's header, got {name_column!r}."
        )
    in_samples = time_unit in ("samples", "eeglab")
    if in_samples and not (isinstance(sfreq, numbers.Real) and 0 < sfreq < np.inf):
        raise ValueError(
            option("time_unit", time_unit)
            + f" needs the sampling rate, got sfreq={sfreq!r}. Pass "
            "sfreq=raw.info['sfreq']."
        )
    path = existing_file(fname)
    try:
        grid = read_grid(path, _EVENTS, encoding, sheet)
        cells = cells_by_column(grid, _EVENTS)
        time = _time_header(list(cells), time_unit)
        cells = _timed_rows(cells, time)
        name = find_name_column(cells, name_column)
        if name in (time, "duration"):
            raise ValueError(
                option("name_column", name) + " holds times. Choose another."
            )
        others = cells.loc[:, cells.columns != name]
        mark = decimal or decimal_mark(others, grid.separator, _EVENTS)
        kept = covariate_columns(cells, name)
        table = pd.DataFrame({kept[old]: typed_cells(cells[old], mark) for old in kept})
        table["description"] = event_names(cells, name)
        if "ch_names" in table:
            table["ch_names"] = table["ch_names"].map(_as_channels)
        for column in dict.fromkeys([time, "duration"]).keys() & set(table):
            _check_times(table[column], cells[column], mark)
    except ValueError as error:
        raise ValueError(f"{path}: " + message_of(error)) from None
    table = check_table(table.rename(columns={time: "onset"}))
    per_second = 1000 if time_unit == "ms" else 1
    if in_samples:
        per_second = sfreq
    first = 1 if time_unit == "eeglab" else 0
    table["onset"] = (table["onset"] - first) / per_second
    table["duration"] /= per_second
    return table


def _as_channels(cell: Any) -> Any:
    """Read the tuple of channels that pandas writes as text."""
    if not (isinstance(cell, str) and cell.startswith(("(", "["))):
        return cell
    try:
        names = ast.literal_eval(cell.replace("np.str_", ""))
    except (ValueError, SyntaxError):
        return cell
    return tuple(names) if isinstance(names, tuple | list) else cell


def _is_header(cells: list[Any]) -> bool:
    names = [str(cell).strip().lower() for cell in cells if cell not in (None, "")]
    return len(names) > 1 and any(name in _TIME_HEADERS for name in names)


_EVENTS = TableKind(
    rows="events",
    is_header=_is_header,
    header_has="an 'onset' or 'latency' column",
    no_header=(
        "Name the time column 'onset' (in seconds), and the event column 'description'."
    ),
    has_options=True,
)


def cells_by_column(
    grid: Grid, kind: TableKind, keep_case: bool = False
) -> pd.DataFrame:
    """Return the cells by column, indexed by line."""
    # "Duration" beside "duration" is a column of its own.
    usual = set() if keep_case else set(_KNOWN_HEADERS) - set(grid.header)
    header = [name.lower() if name.lower() in usual else name for name in grid.header]
    rows = [row for row in grid.rows if row.cells != grid.header]  # joined files
    rows = [row for row in rows if not _is_remark(row.cells)]
    if not rows:
        raise ValueError(f"It has a header, but no {kind.rows}.")
    lengths = Counter(len(row.cells) for row in rows)
    # With commas, such rows may as well begin with a decimal comma.
    if (
        grid.separator != ","
        and set(lengths) == {len(header) + 1}
        and [r.cells[0] for r in rows] == [str(n + 1) for n in range(len(rows))]
    ):
        header.insert(0, "")  # R writes row names, and no header for them
    for line, cells in rows:
        # Between spaces, a gap would move the later values into the wrong columns.
        shifted = grid.separator == " " and len(cells) != len(header)
        if shifted or any(cell not in (None, "") for cell in cells[len(header) :]):
            raise ValueError(
                f"Line {line} has {len(cells)} values, but the header has "
                f"{len(header)}: {listing(cells, 12)}. Quote values that hold the "
                "separator (a decimal comma, a space), and write n/a for a gap."
            )
    padded = [(row.cells + [None] * len(header))[: len(header)] for row in rows]
    table = pd.DataFrame(padded, [row.line for row in rows], header, dtype=object)
    if twice := [name for name, count in Counter(header).items() if count > 1 and name]:
        raise ValueError(f"The header has {listing(twice)} twice. Rename or drop one.")
    # An unnamed first column is a row number; elsewhere it is kept unless it is empty.
    table.columns = [name or f"column{at + 1}" for at, name in enumerate(header)]
    filled = (table.notna() & (table != "")).any()
    keep = [
        bool(name) or (at > 0 and filled.iloc[at]) for at, name in enumerate(header)
    ]
    return table.loc[:, keep]


def _is_remark(cells: list[Any]) -> bool:
    """Tell a comment line, or the rule under a header."""
    text = [str(cell) for cell in cells if cell not in (None, "")]
    is_comment = text[0].startswith("#") and (
        len(text) == 1 or text[0][:2] in ("#", "# ")
    )
    return is_comment or all(re.fullmatch(r"[-=:]{3,}", item) for item in text)


def _time_header(header: list[str], time_unit: str | None) -> str:
    time = next(name for name in _TIME_HEADERS if name in header)
    if time == "latency" and time_unit is None:
        raise ValueError(
            "Its times are in a 'latency' column, which may be in any unit. Pass "
            + option("time_unit", "s")
            + ", 'ms', 'samples' (from 0) or 'eeglab' (samples from 1)."
        )
    return time


def _timed_rows(cells: pd.DataFrame, time: str) -> pd.DataFrame:
    """Drop the events whose time is unknown, which BIDS allows."""
    unknown = cells[time].map(lambda cell: is_gap(cell, MISSING_AMONG_NUMBERS))
    if unknown.all():
        raise ValueError(f"No event has a known {time}. Fill in that column.")
    if unknown.any():
        warn(
            f"{unknown.sum()} of {len(cells)} events have no known {time}, the first "
            f"in line {unknown.idxmax()}. They are dropped, so their responses are not "
            "modelled.",
            DroppedDataWarning,
        )
    return cells[~unknown]


def _number(cell: Any, mark: str) -> float | None:
    if not isinstance(cell, str):
        return as_number(cell)
    text = cell.replace("\u2212", "-")
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^\d+\-{mark}]", "", text)
    return None if mark == "," and "." in text else as_number(text.replace(mark, "."))


def decimal_mark(cells: pd.DataFrame, separator: str | None, kind: TableKind) -> str:
    """Find the decimal mark from the values that can be read in only one way."""
    proof: dict[str, str] = {}
    unclear = None
    times = [name for name in (*_TIME_HEADERS, "duration") if name in cells]
    for columns in times, cells.columns.drop(times):
        for name in columns:
            for cell in cells[name].unique():
                if isinstance(cell, str) and ("." in cell or "," in cell):
                    readings = {mark: _number(cell, mark) for mark in ".,"}
                    possible = [mark for mark in readings if readings[mark] is not None]
                    if len(possible) == 1:
                        proof.setdefault(possible[0], cell)
                    elif possible and ("," in cell or separator == ";"):
                        unclear = unclear or cell
        if len(proof) == 1:  # the times decide before the covariates
            return next(iter(proof))
    if unclear and not proof:
        advice = (
            "Pass " + option("decimal", ".") + " or " + option("decimal", ",") + "."
        )
        raise ValueError(
            f"{unclear!r} may have a decimal mark or a thousands separator. "
            + kind.advice(advice, begins_sentence=True)
        )
    return "."


def typed_cells(cells: pd.Series, mark: str) -> pd.Series:
    """Return numbers or booleans if all the values are, and text otherwise."""
    values = [
        cell for cell in cells.unique() if not is_gap(cell, MISSING_AMONG_NUMBERS)
    ]
    truths = {
        cell: {"true": True, "false": False}.get(str(cell).lower()) for cell in values
    }
    if values and None not in truths.values():
        return cells.map(truths.get).infer_objects()
    found = {cell: _number(cell, mark) for cell in values}
    if values:
        is_text = None in found.values() or _are_codes(found, cells.name, mark)
    else:  # a word such as "None" is a gap only among numbers
        is_text = not all(is_gap(cell, MISSING_WORDS | {"na"}) for cell in cells)
    if is_text:
        return pd.Series(
            [None if is_gap(c, MISSING_WORDS) else label(c) for c in cells],
            cells.index,
        )
    column = cells.map(found.get).astype(float)
    whole = (column.abs() < 2**53).all() and (column == column.round()).all()
    return column.astype(np.int64) if whole else column


def _are_codes(numbers: dict[Any, Any], column: Any, mark: str) -> bool:
    """Tell whether cells that differ would be one number, as "1.1" and "1.10"."""
    if column in (*_TIME_HEADERS, "duration"):
        return False
    # "1.0" beside "1" is a number as programs print it, and so is any "0.50".
    is_code = re.compile(rf"\d+|[1-9]\d*[{mark}]0*[1-9]\d*").fullmatch
    spelled: dict[float, str] = {}
    for cell, number in numbers.items():
        if not (isinstance(cell, str) and is_code(cell)):
            continue
        if spelled.setdefault(number, cell) != cell:
            warn(
                f"The column {column!r} has {spelled[number]!r} and {cell!r}, so it is "
                "read as codes, which are text. If these are one number, spell them "
                "alike, or convert the column with astype(float).",
                FileWarning,
            )
            return True
    return False


def _check_times(column: pd.Series, cells: pd.Series, mark: str) -> None:
    if pd.api.types.is_numeric_dtype(column):
        return
    for line, cell in cells.items():
        if _number(cell, mark) is None and not is_gap(cell, MISSING_AMONG_NUMBERS):
            raise ValueError(
                f"The {cells.name} in line {line} is {cell!r}, which is not a number "
                f"with {mark!r} as the decimal mark. Correct it, or delete the line."
            )
