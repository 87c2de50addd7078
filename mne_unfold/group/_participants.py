"""Who is in a study, and which recordings are theirs."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import mne
from mne.io import BaseRaw
from mne.utils import logger

from .._utils import entities_in, listing, warn
from ..exceptions import ParticipantWarning
from ..io import BidsFile, is_bids_path
from ..results import person_of, without_occasions

Runs = dict[str, list[Any]]  # by participant: absolute paths, BIDS files, Raw or Epochs


def runs_by_name(recordings: Any, used_names: Collection[str]) -> Runs:
    """Return the runs of each participant in a list or dict.

    Sessions stay apart if the caller's other arguments have ``used_names`` for them.
    """
    is_one = isinstance(recordings, BaseRaw | mne.BaseEpochs)
    if is_one or not isinstance(recordings, Iterable):
        raise TypeError(
            "recordings must be a list or dict of paths, Raw objects, Epochs or "
            f"BIDSPaths, or a BIDS root; got {type(recordings).__name__}. For one "
            "recording, use fit_raw or fit_epochs."
        )
    if isinstance(recordings, Mapping):
        named = {str(name): _runs(item) for name, item in recordings.items()}
    else:
        named = _name_all([_runs(item) for item in recordings], used_names)
    if not named:
        raise ValueError(
            "There are no recordings to fit. Check the list or the pattern."
        )
    return named


def by_subject(files: Iterable[Any]) -> Runs:
    """Return the BIDS recordings of each subject."""
    named: Runs = {}
    for file in files:
        named.setdefault(f"sub-{file.subject}", []).append(file)
    return named


def file_of(run: Any) -> Path | None:
    """Return the file of a run, if it has one."""
    if isinstance(run, mne.BaseEpochs):
        file = run.filename
    elif isinstance(run, BaseRaw):
        file = run.filenames[0]
    elif is_bids_path(run):
        file = run.directory / run.basename
    else:
        file = run
    return None if file is None else Path(file)


def stem_of(path: Path) -> str:
    """Return the name of a file without its extension, and such endings as "_raw"."""
    return re.sub(r"([-_](raw|eeg|meg|epo))*\.\w+(\.gz)?$", "", path.name)


def _runs(item: Any) -> list[Any]:
    runs = []
    for run in item if isinstance(item, list | tuple) and item else [item]:
        # Workers may start in another folder.
        if is_bids_path(run):
            runs.append(run.copy().update(root=Path(run.root or ".").absolute()))
        elif isinstance(run, BaseRaw | mne.BaseEpochs | BidsFile):
            runs.append(run)
        elif isinstance(run, str | os.PathLike):
            runs.append(Path(run).expanduser().absolute())
        else:
            raise TypeError(
                "A recording must be a path, a Raw, Epochs or a BIDSPath, or a list of "
                f"these for several runs; got {run!r}."
            )
    return runs


def _name_all(entries: list[list[Any]], used_names: Collection[str]) -> Runs:
    """Name by BIDS subject, by person, by file, by folder and file, or by number."""
    every = [run for runs in entries for run in runs]
    if all(is_bids_path(run) or isinstance(run, BidsFile) for run in every):
        return by_subject(every)
    numbered = {f"participant {index}": runs for index, runs in enumerate(entries)}
    files = [file_of(runs[0]) for runs in entries]
    paths = [file for file in files if file is not None]
    if len(paths) < len(entries):
        return numbered
    stems = [stem_of(path) for path in paths]
    in_folders = [f"{path.parent.name}_{stem_of(path)}" for path in paths]
    named = numbered
    for names in in_folders, stems:
        if len(set(names)) == len(names):
            named = dict(zip(names, entries, strict=True))
    if any(person_of(name) != name and name in used_names for name in named):
        return named
    return _joined_by_person(paths, entries) or named


def _joined_by_person(paths: list[Path], entries: list[list[Any]]) -> Runs:
    """Join the sessions and runs of each person; empty if there is nothing to join."""
    names = _distinguishing_names(paths)
    members: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for position, name in enumerate(names):
        # Another task or acquisition is no further run of the same model.
        others = entities_in(without_occasions(stem_of(paths[position])))
        members[person_of(name), *others.items()].append(position)
    people = [key[0] for key in members]
    # Whoever lists the runs of a single person wants a fit of each.
    if len(members) in (1, len(entries)) or len(set(names)) < len(names):
        return {}
    joined: Runs = {}
    for (person, *_), positions in members.items():
        name = person
        if people.count(person) > 1:
            name = without_occasions(stem_of(paths[positions[0]]))
        joined[name] = [run for position in positions for run in entries[position]]
    if len(joined) < len(members):
        return {}
    several = next(positions for positions in members.values() if len(positions) > 1)
    message = (
        f"The {len(entries)} files are taken as the sessions or runs of {len(joined)} "
        f"participants, as {listing((paths[at].name for at in several), 3)} are one's. "
        "To say otherwise, or to confirm it, pass a dict of files by participant."
    )
    if all("sub" in entities_in(name) for name in names):
        logger.info(message)
    else:
        warn(message, ParticipantWarning)
    return joined


def _distinguishing_names(paths: list[Path]) -> list[str]:
    """Return each file's stem, after those of its folders that not all files share."""
    depths = zip(*(path.parent.parts for path in paths), strict=False)
    n_shared = 0
    for folders in depths:
        if len(set(folders)) > 1:
            break
        n_shared += 1
    return ["_".join([*path.parent.parts[n_shared:], stem_of(path)]) for path in paths]
