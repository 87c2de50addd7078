"""What a table file lists, which decides how its header is found and errors worded."""

from collections.abc import Callable
from typing import Any, NamedTuple


class TableKind(NamedTuple):
    """Events, participants, or the trials of a task's log."""

    rows: str  # what they are, in the plural
    is_header: Callable[[list[Any]], bool]
    header_has: str  # what marks a header
    no_header: str  # what to do if there is none
    has_options: bool  # whether its reader takes an encoding, a decimal mark, a sheet

    def advice(self, with_options: str, *, begins_sentence: bool = False) -> str:
        """Return advice about a reading option, or the way out where there is none."""
        if self.has_options:
            return with_options
        verb = "Read" if begins_sentence else "read"
        return f"{verb} it with pandas and pass the DataFrame."
