"""Who takes part in a study: their recordings, and their table."""

import os
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain, compress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._utils import PathLike, collecting_warnings, listing, message_of, warn
from ..events import label
from ..exceptions import FileWarning
from ..io import (
    BidsFile,
    choose_bids_recordings,
    is_bids_path,
    list_bids_recordings,
    read_participants,
)
from ..results import NAME_HEADER, participant_rows
from ._exclusions import EXCLUDE, find_exclusions
from ._participants import Runs, by_subject, runs_by_name

_SELECTING = ("task", "session", "processing", "datatype", "acquisition", "run")


class Study(NamedTuple):
    """The runs and the row of each participant, and why others are left out."""

    sources: Runs
    table: pd.DataFrame
    excluded: dict[str, str]  # on request: participants, sessions and runs
    absent: dict[str, str]  # those who have none of the chosen recordings
    is_kept: dict[str, list[bool]]  # for each run that was given

    def without_excluded(self, events: Any) -> Any:
        """Drop the tables of what was left out from an ``events=`` dict."""
        if not isinstance(events, Mapping):
            return events
        kept = {}
        for name, tables in events.items():
            if str(name) in self.excluded:
                continue
            flags = self.is_kept.get(str(name), [])
            has_all = isinstance(tables, list | tuple) and len(tables) == len(flags)
            if has_all and len(tables) > len(self.sources.get(str(name), flags)):
                tables = list(compress(tables, flags))
            kept[name] = tables
        return kept


def find_study(
    recordings: Any,
    wanted: Mapping[str, Any],
    participants: pd.DataFrame | PathLike | None,
    exclude: Any,
    events: Any = None,
) -> Study:
    """Take the arguments of `fit_group` that say who is fitted."""
    recordings, wanted = _root_and_labels(recordings, wanted)
    is_root = isinstance(recordings, str | os.PathLike)
    if isinstance(participants, str | os.PathLike):
        participants = read_participants(participants)
    listed = _names_in(participants)
    if is_root:
        everyone = by_subject(list_bids_recordings(recordings))
    else:
        with_tables = map(str, events) if isinstance(events, Mapping) else ()
        everyone = runs_by_name(recordings, {*listed, *with_tables})
    exclusions = find_exclusions(exclude, everyone, listed + _in_dataset(everyone))
    sources = exclusions.kept(everyone)
    absent: dict[str, str] = {}
    if not sources:
        raise ValueError(EXCLUDE + f" leaves nobody of {listing(everyone, 5)} to fit.")
    if is_root:  # only now, so that no fault of the excluded can stop the study
        files, absent = choose_bids_recordings([*chain(*sources.values())], wanted)
        sources = by_subject(files)
    excluded = exclusions.reasons
    if participants is None:
        table = _table_of_dataset(sources)
    else:
        named = [name for name in everyone if name in sources or name in excluded]
        table = participant_rows(participants, named, but=list(excluded))
    return Study(sources, table, excluded, absent, exclusions.is_kept)


def _root_and_labels(
    recordings: Any, wanted: Mapping[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """Take a BIDSPath apart, and refuse labels where there is no root to choose in."""
    wanted = {name: item for name, item in wanted.items() if item is not None}
    if is_bids_path(recordings):
        if recordings.subject is not None:
            raise TypeError(
                "Got the BIDSPath of one participant. Pass a list of them, or the root."
            )
        own = {name: getattr(recordings, name) for name in _SELECTING}
        own["processing"] = own["processing"] or recordings.description
        return recordings.root, own | wanted
    if wanted and not isinstance(recordings, str | os.PathLike):
        name, item = next(iter(wanted.items()))
        raise ValueError(
            f"{name}={item!r} selects from a BIDS root, but recordings is not one."
        )
    return recordings, wanted


def _names_in(table: Any) -> list[str]:
    """Return the names that a participants' table plainly has."""
    if not isinstance(table, pd.DataFrame):
        return []
    columns = [c for header, c in table.items() if NAME_HEADER.fullmatch(str(header))]
    if not pd.api.types.is_integer_dtype(table.index) or table.index.name:
        columns.append(table.index)
    return [label(name) for column in columns for name in column]


def _in_dataset(everyone: Runs) -> list[str]:
    """Return the names in participants.tsv. Any fault of it is told of later."""
    file = _bids_file(next(iter(everyone.values()))[0])
    path = file and _participants_tsv(file[0])
    if path:
        with suppress(OSError, ValueError), collecting_warnings():
            return _names_in(read_participants(path))
    return []


def _table_of_dataset(sources: Mapping[str, list[Any]]) -> pd.DataFrame:
    """Return what participants.tsv says. Nobody asked for it, so it stops no fit."""
    files = {name: _bids_file(runs[0]) for name, runs in sources.items()}
    found = {name: file for name, file in files.items() if file is not None}
    paths = {_participants_tsv(root) for root, _ in found.values()}
    nothing = participant_rows(None, list(sources))
    path = paths.pop() if len(paths) == 1 else None
    if path is None or len(found) < len(sources):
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
