"""A participants' table from a text file or a workbook."""

import re
import unicodedata
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from .._utils import PathLike, collecting_warnings, existing_file, listing, warn
from ..events import label
from ..exceptions import FileWarning
from ..results import NAME_HEADER
from ._tables import cells_by_column, decimal_mark, typed_cells
from ._text import Grid, Row, read_grid

_OPTION = re.compile(r"[Pp]ass (the right )?(encoding|decimal)=.*|Choose one with .*")
_INSTEAD = "read it with pandas and pass the DataFrame."


def read_participants(fname: PathLike) -> pd.DataFrame:
    """Read the table as event tables are read, but keep names such as 007 as text."""
    path = existing_file(fname)
    try:
        with collecting_warnings() as notices:
            grid = _grid(path)
        cells = cells_by_column(grid)
        names = [header for header in cells if NAME_HEADER.fullmatch(header)]
        mark = decimal_mark(cells.drop(columns=names), grid.separator)
    except ValueError as error:
        message = str(error).replace("events", "participants")
        raise ValueError(f"{path}: {_reworded(message)}") from None
    for notice in notices:
        warn(f"{path.name}: {_reworded(notice.message)}", FileWarning)
    table = pd.DataFrame(
        {
            header: column.map(label) if header in names else typed_cells(column, mark)
            for header, column in cells.items()
        }
    )
    _warn_of_spellings(table.drop(columns=names), path)
    return table.reset_index(drop=True)


def _grid(path: Path) -> Grid:
    def is_header(cells: list[Any]) -> bool:
        return any(NAME_HEADER.fullmatch(str(cell).strip()) for cell in cells)

    header_has = "a column of names", "Call that column 'participant_id'."
    header, rows, separator = read_grid(path, is_header, header_has)
    body = [Row(line, list(map(_composed, cells))) for line, cells in rows]
    return Grid(list(map(_composed, header)), body, separator)


def _composed(cell: Any) -> Any:
    """Spell an accent as it is typed in a query, where macOS stores two characters."""
    return unicodedata.normalize("NFC", cell) if isinstance(cell, str) else cell


def _reworded(message: str) -> str:
    """Replace advice about options that only `read_event_table` has."""
    return _OPTION.sub(
        lambda found: _INSTEAD if found[0][0].islower() else "R" + _INSTEAD[1:], message
    )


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
