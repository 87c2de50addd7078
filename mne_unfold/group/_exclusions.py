"""The participants, sessions and runs that ``exclude`` names."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

from .._utils import entities_in, listing, option, unknown_name
from ..events import label
from ..results import ON_REQUEST, bare_name, find_names, person_of
from ._participants import Runs, file_of, stem_of

EXCLUDE = option("exclude", text="exclude")
_SPELLED_OUT = re.compile(r"(?:^|[-_ ])(ses|run)(?:sion)?[-_ ]?(\d+)", re.IGNORECASE)


class Exclusions(NamedTuple):
    """What is left out of a study."""

    reasons: dict[str, str]  # by participant, or by what names some of their runs
    is_kept: dict[str, list[bool]]  # for each run, by participant

    def kept(self, everyone: Runs) -> Runs:
        """Return the runs that stay, of those who have any."""
        return {
            name: list(compress(runs, self.is_kept[name]))
            for name, runs in everyone.items()
            if any(self.is_kept[name])
        }


def find_exclusions(exclude: Any, everyone: Runs, listed: Sequence[str]) -> Exclusions:
    """Resolve ``exclude``. ``listed`` are in a table, and may have no recording."""
    is_kept = {name: [True] * len(runs) for name, runs in everyone.items()}
    reasons = {}
    for item, reason in with_reasons(exclude).items():
        hits = _runs_named(item, everyone) or _runs_of_person(item, everyone)
        if not hits:
            reasons[_without_recording(item, everyone, listed)] = reason
        for name, position in hits:
            is_kept[name][position] = False
        for name in dict.fromkeys(name for name, _ in hits):
            reasons[item if any(is_kept[name]) else name] = reason
    return Exclusions(reasons, is_kept)


def with_reasons(exclude: Any) -> dict[str, str]:
    """Return the items of ``exclude``, each with the user's reason or the usual one."""
    if isinstance(exclude, Mapping):
        return {_as_text(item): str(why or ON_REQUEST) for item, why in exclude.items()}
    items = [] if exclude is None else [exclude]
    if isinstance(exclude, Iterable) and not isinstance(exclude, str):
        items = list(exclude)
    return dict.fromkeys(map(_as_text, items), ON_REQUEST)


def _as_text(item: Any) -> str:
    return os.fspath(item) if isinstance(item, os.PathLike) else label(item)


def _runs_named(item: str, everyone: Runs) -> list[tuple[str, int]]:
    """Find the runs that a file's name, or a session's or a run's labels, stand for."""
    if item in everyone:
        return []
    asked = {key: bare_name(value) for key, value in entities_in(item).items()}
    is_part = bool(asked.keys() & {"ses", "run"})
    # "s01_run-2" names its participant without "sub-".
    who = "" if item.startswith(("ses-", "run-")) else bare_name(person_of(item))
    asked.pop("sub", None)
    hits, theirs = [], []
    for name, runs in everyone.items():
        is_theirs = who in ("", bare_name(person_of(name)))
        for position, run in enumerate(runs):
            file, labels = file_of(run), _labels(name, run)
            spellings = () if file is None else (str(file), file.name, stem_of(file))
            has_labels = is_part and is_theirs and asked.items() <= labels.items()
            if has_labels or item in spellings:
                hits.append((name, position))
            if is_theirs:
                theirs.append("a run without a file" if file is None else file.name)
    if is_part and theirs and not hits:
        raise ValueError(
            EXCLUDE + f": {item!r} is none of the recordings {listing(theirs, 8)}. "
            "Give a participant, a file's name, or the labels of a session or a run as "
            "the file's name has them, such as 'sub-01_ses-2' or 'sub-01_run-2'."
        )
    return hits


def _labels(name: str, run: Any) -> dict[str, str]:
    """Return the entities of a run, also where its file spells out "session2"."""
    file = file_of(run)
    labels: dict[str, str] = {}
    for text in [name] if file is None else [name, file.parent.name, file.name]:
        labels |= {key.lower(): value for key, value in _SPELLED_OUT.findall(text)}
        labels |= entities_in(text)
    return {key: bare_name(value) for key, value in labels.items()}


def _runs_of_person(item: str, everyone: Runs) -> list[tuple[str, int]]:
    names = list(everyone)
    found = [names[at] for at in find_names([item], names)[0]]
    found = found or [name for name in names if person_of(name) == item]
    if len(set(map(person_of, found))) > 1:
        raise ValueError(
            EXCLUDE + f": {item!r} may be any of {listing(found)}. Spell it out."
        )
    return [(name, at) for name in found for at in range(len(everyone[name]))]


def _without_recording(item: str, everyone: Runs, listed: Sequence[str]) -> str:
    (found,) = find_names([item], listed)
    if not found:
        raise ValueError(EXCLUDE + ": " + unknown_name("participant", item, everyone))
    return listed[found[0]]
