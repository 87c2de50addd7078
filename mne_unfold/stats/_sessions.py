"""Responses that are the sessions of one person, who must count once."""

from collections.abc import Sequence

import pandas as pd

from .._utils import listing, warn
from ..exceptions import ParticipantWarning
from ..results import (
    Response,
    are_numbered,
    mean_response,
    name_response,
    person_of,
    positions_by_person,
)

Lists = list[list[Response]]


def once_per_person(
    conditions: Lists, names: Sequence[str] | None, table: pd.DataFrame | None = None
) -> tuple[Lists, list[int]]:
    """Average each person's sessions; also return where the first of each stood.

    ``table`` has the predictors of each response.
    """
    unchanged = conditions, list(range(len(conditions[0])))
    if not names or are_numbered(names):
        return unchanged
    people = positions_by_person(names)
    several = {person: rows for person, rows in people.items() if len(rows) > 1}
    if not several:
        return unchanged
    if len(people) == 1:
        warn(
            f"All {len(names)} responses are sessions or runs of {listing(people)}. "
            "The result holds for that person, and says nothing about others.",
            ParticipantWarning,
        )
        return unchanged
    if table is not None and _are_namesakes(several, names, table):
        return unchanged
    warn(
        f"Several responses are those of {listing(several, 5)}. Each person's sessions "
        f"are averaged, so the {len(names)} responses count as {len(people)} "
        "participants. To compare sessions, make them conditions in a dict; if they "
        "are different people, give them different names.",
        ParticipantWarning,
    )
    averaged = [
        [
            name_response(mean_response([responses[at] for at in rows]), person)
            for person, rows in people.items()
        ]
        for responses in conditions
    ]
    return averaged, [rows[0] for rows in people.values()]


def check_groups_are_apart(
    first: Sequence[str] | None, second: Sequence[str] | None
) -> None:
    """Refuse independent groups that have different sessions of the same person."""
    first, second = first or (), second or ()
    if len(positions_by_person([*first, *second])) == 1:  # a study of one person's runs
        return
    sessions = {person_of(name): name for name in first if person_of(name) != name}
    for name in second:
        other = sessions.get(person_of(name))
        if other is not None and name not in first:
            raise ValueError(
                f"{other!r} and {name!r} are sessions of one person, but paired=False "
                "takes the lists for different people. Leave it out, or rename them "
                "if they are different people."
            )


def _are_namesakes(
    several: dict[str, list[int]], names: Sequence[str], table: pd.DataFrame
) -> bool:
    """Tell people of one name from one person, by predictors that differ."""
    for person, rows in several.items():
        differing = table.columns[table.iloc[rows].map(str).nunique() > 1]
        if not len(differing):
            continue
        if len({names[at] for at in rows}) > 1:
            raise ValueError(
                f"{listing(names[at] for at in rows)} are sessions of one person, but "
                f"differ in {listing(differing)}, which the formula takes as a "
                "property of people. Make the sessions conditions in a dict, or make "
                "'session' a predictor of the events and use term_test."
            )
        warn(
            f"Several responses are those of {person!r}, and count as different "
            f"people because they differ in {listing(differing)}. If they are one "
            "person's sessions, the test finds too much: make these conditions in a "
            "dict.",
            ParticipantWarning,
        )
        return True
    return False
