"""A participants' table from a text file or a workbook."""

import unicodedata
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from .._utils import PathLike, collecting_warnings, existing_file, listing, warn
from ..events import label
from ..exceptions import FileWarning
from ..results import NAME_HEADER
from ._table_kind import TableKind
from ._tables import cells_by_column, decimal_mark, typed_cells
from ._text import Grid, Row, read_grid


def _is_header(cells: list[Any]) -> bool:
    return any(NAME_HEADER.fullmatch(str(cell).strip()) for cell in cells)


_PARTICIPANTS = TableKind(
    rows="participants",
    is_header=_is_header,
    header_has="a column of names",
    no_header="Call that column 'participant_id'.",
    has_options=False,
)


def read_participants(fname: PathLike) -> pd.DataFrame:
    """Read the table as event tables are read, but keep names such as 007 as text."""
    path = existing_file(fname)
    try:
        with collecting_warnings() as notices:
            grid = _grid(path)
        cells = cells_by_column(grid, _PARTICIPANTS)
        names = [header for header in cells if NAME_HEADER.fullmatch(header)]
        mark = decimal_mark(cells.drop(columns=names), grid.separator, _PARTICIPANTS)
    except ValueError as error:
        # Without its parts: the command's flags are for the table of events.
        raise ValueError(f"{path}: {error}") from None
    for notice in notices:
        warn(f"{path.name}: {notice.message}", FileWarning)
    table = pd.DataFrame(
        {
            header: column.map(label) if header in names else typed_cells(column, mark)
            for header, column in cells.items()
        }
    )
    _warn_of_spellings(table.drop(columns=names), path)
    return table.reset_index(drop=True)


def _grid(path: Path) -> Grid:
    header, rows, separator = read_grid(path, _PARTICIPANTS)
    body = [Row(line, list(map(_composed, cells))) for line, cells in rows]
    return Grid(list(map(_composed, header)), body, separator)


def _composed(cell: Any) -> Any:
    """Spell an accent as it is typed in a query, where macOS stores two characters."""
    return unicodedata.normalize("NFC", cell) if isinstance(cell, str) else cell


def _warn_of_spellings(table: pd.DataFrame, path: Path) -> None:
    """Tell of "control" beside "Control", which would be two groups."""
    for header, column in table.items():
        spellings = defaultdict(list)
        for value in column.dropna().unique():
            spellings[str(value).casefold()].append(value)
        if mixed := next((same for same in spellings.values() if len(same) > 1), None):
            warn(
                f"{path.name}: {header!r} has {listing(mixed)}, which count as "
                "different levels. If they are one, spell them alike.",
                FileWarning,
            )
