"""Who takes part in a study: their recordings, and their table."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._utils import PathLike, listing, message_of, option, warn
from ..exceptions import FileWarning
from ..io import BidsFile, is_bids_path, read_participants
from ..results import find_participants, participant_rows
from ._participants import participants as runs_by_name


class Study(NamedTuple):
    """The runs and the row of each participant, and who was left out on request."""

    sources: dict[str, list[Any]]
    table: pd.DataFrame
    excluded: list[str]

    def without_excluded(self, events: Any) -> Any:
        """Drop the tables of those who were left out from an ``events=`` dict."""
        if not isinstance(events, Mapping):
            return events
        return {n: item for n, item in events.items() if str(n) not in self.excluded}


def find_study(
    recordings: Any,
    wanted: Mapping[str, Any],
    participants: pd.DataFrame | PathLike | None,
    exclude: Any,
) -> Study:
    """Take the arguments of `fit_group` that say who is fitted."""
    everyone = runs_by_name(recordings, wanted)
    exclusion = option("exclude", text="exclude")
    try:
        excluded = find_participants(() if exclude is None else exclude, list(everyone))
    except ValueError as error:
        raise ValueError(exclusion + ": " + message_of(error)) from None
    sources = {name: runs for name, runs in everyone.items() if name not in excluded}
    if not sources:
        raise ValueError(
            exclusion + f" leaves nobody of {listing(everyone, 5)} to fit."
        )
    if participants is None:
        return Study(sources, _table_of_dataset(sources), excluded)
    if isinstance(participants, str | os.PathLike):
        participants = read_participants(participants)
    table = participant_rows(participants, list(everyone), but=excluded)
    return Study(sources, table, excluded)


def _table_of_dataset(sources: Mapping[str, list[Any]]) -> pd.DataFrame:
    """Return what participants.tsv says. Nobody asked for it, so it stops no fit."""
    files = {name: _bids_file(runs[0]) for name, runs in sources.items()}
    found = {name: file for name, file in files.items() if file is not None}
    paths = {_participants_tsv(root) for root, _ in found.values()}
    nothing = participant_rows(None, list(sources))
    if len(found) < len(sources) or len(paths) != 1 or not (path := paths.pop()):
        return nothing
    subjects = [f"sub-{subject}" for _, subject in found.values()]
    try:
        people = list(dict.fromkeys(subjects))
        table = participant_rows(
            read_participants(path), people, but=(), complete=False
        )
    except (OSError, ValueError) as error:
        warn(
            f"{path.name} is not used, so the participants have no columns. "
            + message_of(error),
            FileWarning,
        )
        return nothing
    return table.loc[subjects].set_axis(nothing.index)


def _bids_file(run: Any) -> tuple[Path, str] | None:
    """Return the root and the subject of a run that lies in a dataset."""
    if is_bids_path(run):
        return Path(run.root), run.subject
    file = BidsFile.at(run) if isinstance(run, Path) else run
    return (file.root, file.subject) if isinstance(file, BidsFile) else None


def _participants_tsv(root: Path) -> Path | None:
    """Find the dataset's own table, or that of the one which it is derived from."""
    above = [p.parent for p in (root, root.parent) if p.name == "derivatives"]
    paths = (folder / "participants.tsv" for folder in (root, *above))
    return next((path for path in paths if path.is_file()), None)
