"""Which names, such as "sub-01_ses-1" and "sub-01_ses-2", are those of one person."""

import re
from collections import defaultdict
from collections.abc import Iterable

_OCCASION = re.compile(
    r"(?:^|[-_ ])(?:ses-[^_]+|(?:session|sess|ses|run|visit|block|day)[-_ ]?\d+)", re.I
)
_BIDS_SUBJECT = re.compile(r"(?:^|_)sub-[^_]+")
_OTHER_SUBJECT = re.compile(
    r"(?:^|_)(?:subject|subj|sub|participant|patient|pp|p|s|vp)[-_ ]?\d+(?=_|$)", re.I
)


def person_of(name: str) -> str:
    """Return a name without its session, its run, and what follows these."""
    occasion = _OCCASION.search(name)
    if occasion is None:
        return name
    before = name[: occasion.start()]
    subject = _BIDS_SUBJECT.search(before)
    if subject is None:
        # The last, since the first of "S1_P03" may be a study.
        subject = next(reversed(list(_OTHER_SUBJECT.finditer(before))), None)
    if subject is not None:
        return before[: subject.end()]
    # Nothing marks the person, so all the rest of the name must agree.
    return without_occasions(name) or name


def without_occasions(name: str) -> str:
    """Return a name without the words for its session and its run."""
    return _OCCASION.sub("", name).strip("-_ ")


def positions_by_person(names: Iterable[str]) -> dict[str, list[int]]:
    """Return where each person's names stand in a list."""
    positions = defaultdict(list)
    for position, name in enumerate(names):
        positions[person_of(name)].append(position)
    return dict(positions)
