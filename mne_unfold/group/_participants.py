"""Who is in a study, and which recordings are theirs."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mne.io import BaseRaw

from .._utils import listing, warn
from ..exceptions import ParticipantWarning
from ..io import BidsFile, find_bids_recordings, is_bids_path

_SELECTING = ("task", "session", "processing", "datatype", "acquisition", "run")


def participants(recordings: Any, wanted: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the runs of each participant: absolute paths, BIDS files or Raw.

    ``wanted`` selects from a BIDS root, by task and so on.
    """
    wanted = {name: label for name, label in wanted.items() if label is not None}
    if is_bids_path(recordings):
        if recordings.subject is not None:
            raise TypeError(
                "Got the BIDSPath of one participant. Pass a list of them, or the root."
            )
        own = {name: getattr(recordings, name) for name in _SELECTING}
        own["processing"] = own["processing"] or recordings.description
        recordings, wanted = recordings.root, own | wanted
    if isinstance(recordings, str | os.PathLike):
        recordings = find_bids_recordings(recordings, wanted)
    else:
        for name, label in wanted.items():
            raise ValueError(
                f"{name}={label!r} selects from a BIDS root, but recordings is not one."
            )
    if isinstance(recordings, BaseRaw) or not isinstance(recordings, Iterable):
        raise TypeError(
            "recordings must be a list or dict of paths, Raw objects or BIDSPaths, or "
            f"a BIDS root; got {type(recordings).__name__}. For one recording, use "
            "fit_raw."
        )
    if isinstance(recordings, Mapping):
        named = {str(name): _runs(item) for name, item in recordings.items()}
    else:
        named = _name_all([_runs(item) for item in recordings])
    if not named:
        raise ValueError(
            "There are no recordings to fit. Check the list or the pattern."
        )
    files = Counter(
        os.fspath(r.directory / r.basename if is_bids_path(r) else r)
        for runs in named.values()
        for r in runs
        if not isinstance(r, BaseRaw)
    )
    if twice := [file for file, count in files.items() if count > 1]:
        warn(
            f"{listing(twice, 3)} is listed more than once, so it counts more than "
            "once.",
            ParticipantWarning,
        )
    return named


def _runs(item: Any) -> list[Any]:
    runs = []
    for run in item if isinstance(item, list | tuple) and item else [item]:
        # Workers may start in another folder.
        if is_bids_path(run):
            runs.append(run.copy().update(root=Path(run.root or ".").absolute()))
        elif isinstance(run, BaseRaw | BidsFile):
            runs.append(run)
        elif isinstance(run, str | os.PathLike):
            runs.append(Path(run).expanduser().absolute())
        else:
            raise TypeError(
                "A recording must be a path, a Raw or a BIDSPath, or a list of these "
                f"for several runs; got {run!r}."
            )
    return runs


def _name_all(entries: list[list[Any]]) -> dict[str, list[Any]]:
    """Name by BIDS subject, by file, by folder and file, or else by number."""
    every = [run for runs in entries for run in runs]
    if all(is_bids_path(run) or isinstance(run, BidsFile) for run in every):
        by_subject: dict[str, list[Any]] = {}
        for runs in entries:
            by_subject.setdefault(f"sub-{runs[0].subject}", []).extend(runs)
        return by_subject
    files = [
        runs[0].filenames[0] if isinstance(runs[0], BaseRaw) else runs[0]
        for runs in entries
    ]
    if all(file is not None for file in files):
        paths = [Path(file) for file in files]
        stems = [
            re.sub(r"([-_](raw|eeg|meg))*\.\w+(\.gz)?$", "", path.name)
            for path in paths
        ]
        for names in (
            stems,
            [f"{p.parent.name}_{s}" for p, s in zip(paths, stems, strict=True)],
        ):
            if len(set(names)) == len(names):
                return dict(zip(names, entries, strict=True))
    return {f"participant {index}": runs for index, runs in enumerate(entries)}
