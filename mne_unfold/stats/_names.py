"""Whose each response is, and which other responses and rows belong to it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd
from mne.utils import logger

from .._utils import listing, warn
from ..events import label
from ..exceptions import ParticipantWarning
from ..results import NAME_HEADER, bare_name, participant_of
from ._stack import Response


def names_of(responses: Sequence[Response]) -> list[str] | None:
    """Return a name for each response, or None if they cannot be told apart by name."""
    names = [name for item in responses if (name := participant_of(item))]
    names = names or _names_in_comments(responses)
    if len(responses) == 1:  # a grand average keeps the info of its first member
        is_average = str(responses[0].comment).startswith("Grand average")
        return None if is_average else names or None
    if len(set(names)) < 2:  # anonymised recordings all have one name
        return None
    if len(names) < len(responses):
        warn(
            f"Only {len(names)} of {len(responses)} responses have a name, so their "
            "order counts instead. Name the others in info['subject_info']['his_id'].",
            ParticipantWarning,
        )
        return None
    return names


def _names_in_comments(responses: Sequence[Response]) -> list[str]:
    """Read the "name: key" of `export_fit`, as a FIF file has one info for all."""
    comments = [str(item.comment).partition(": ") for item in responses]
    keys = {key for _, _, key in comments}
    is_export = len(responses) > 1 and len(keys) == 1 and keys != {""}
    return [name for name, _, _ in comments] if is_export else []


def describe_strangers(first: Sequence[Response], other: Sequence[Response]) -> str:
    """Give examples of the names of two lists, if these have none in common."""
    names, others = names_of(first), names_of(other)
    if not names or not others or set(names) & set(others):
        return ""
    if _are_numbered(names) or _are_numbered(others):
        return ""
    return f"{listing(names, 2)} against {listing(others, 2)}"


def align(conditions: Mapping[str, Sequence[Response]]) -> list[list[Response]]:
    """Put lists of the same participants into one order, by name where they have it."""
    names = {key: names_of(responses) for key, responses in conditions.items()}
    lead = next((key for key in names if names[key]), next(iter(names)))
    order, aligned = names[lead], []
    for key, responses in conditions.items():
        own = names[key]
        if order and own and own != order and not _only_numbers_differ(order, own):
            if differing := set(order) ^ set(own):
                raise ValueError(
                    f"{listing(sorted(differing), 5)} are in only one of {lead!r} and "
                    f"{key!r}. Each participant needs a response in every condition."
                )
            _refuse_repeats(own)
            _refuse_repeats(order)
            responses = [responses[own.index(name)] for name in order]
        elif len(responses) != len(conditions[lead]):
            raise ValueError(
                f"{lead!r} has {len(conditions[lead])} responses and {key!r} has "
                f"{len(responses)}. Each participant needs one in every condition."
            )
        aligned.append(list(responses))
    return aligned


def warn_of_repeats(names: list[str] | None) -> None:
    """Tell of participants who would count as several independent ones."""
    if names and not _are_numbered(names) and (message := _describe_repeats(names)):
        warn(message, ParticipantWarning)


def rows_for(table: pd.DataFrame, names: list[str] | None, n: int) -> pd.DataFrame:
    """Return the row of each of n responses, indexed by what to call it."""
    listed = _names_in(table, names or [])
    if names and listed:
        shared = set(names) & set(listed)
        same_numbers = shared == set(names) or (shared and len(table) != n)
        if same_numbers or not _are_numbered(names):
            return table.iloc[_positions(names, listed)].set_axis(names)
    if len(table) != n:
        raise ValueError(
            f"participants has {len(table)} rows for {n} responses. Not both have "
            "names, so it needs one row for each response, in their order."
        )
    if listed and not names:
        warn(
            f"participants has names ({listing(listed, 3)}) that the responses do not"
            " all have, so they are matched by position. Name each response"
            " in info['subject_info']['his_id'], or, if their order is the table's, "
            "pass the table without its names.",
            ParticipantWarning,
        )
    logger.info("The rows of participants are matched with the responses by position")
    return table.set_axis(listed or names or [f"row {index}" for index in range(n)])


def _names_in(table: pd.DataFrame, wanted: list[str]) -> list[str] | None:
    """Return the index or the column of a table that names its rows, if any does."""
    index = [label(value) for value in table.index]
    counts_rows = pd.api.types.is_integer_dtype(table.index) and not table.index.name
    candidates, doubtful = [] if counts_rows else [index], []
    for name, column in table.items():
        values = [label(value) for value in column]
        if NAME_HEADER.fullmatch(str(name)):
            candidates.append(values)
        elif _are_numbered(wanted):
            continue
        elif not pd.api.types.is_numeric_dtype(column):
            candidates += [values] * (_count_shared(wanted, values) > len(wanted) / 2)
        elif _is_shuffled(wanted, values):  # but it may as well be a rank
            doubtful.append(name)
    if candidates:
        return max(candidates, key=lambda values: _count_shared(wanted, values))
    if _is_shuffled(wanted, index):
        if "0" not in index:
            return index
        if _are_numbered(wanted) or not table.index.is_monotonic_increasing:
            raise ValueError(
                "The index of participants has the numbers of the responses in another "
                f"order: {listing(index, 5)} against {listing(wanted, 5)}. If they are "
                "names, say so with .rename_axis('participant'); if not, use "
                ".reset_index(drop=True), with the responses in that order."
            )
    if doubtful:
        warn(
            f"The rows of participants are matched by position, but {listing(doubtful)}"
            " has the participants' numbers in another order. If it names them, pass "
            f"participants.set_index({doubtful[0]!r}).",
            ParticipantWarning,
        )
    return None


def _is_shuffled(names: list[str], others: list[str]) -> bool:
    first, second = list(map(bare_name, names)), list(map(bare_name, others))
    return first != second and sorted(first) == sorted(second)


def _positions(names: list[str], listed: list[str]) -> list[int]:
    _refuse_repeats(names)
    if not set(names) <= set(listed) and len(set(map(bare_name, names))) == len(names):
        keys, rows = list(map(bare_name, names)), list(map(bare_name, listed))
    else:
        keys, rows = names, listed
    counts = Counter(rows)
    found = {name: counts[key] for name, key in zip(names, keys, strict=True)}
    if absent := [name for name in names if not found[name]]:
        raise ValueError(
            f"participants has no row for {listing(absent, 5)}; it lists "
            f"{listing(listed, 5)}. Add them under these names, or leave out their "
            "responses."
        )
    if twice := [name for name in names if found[name] > 1]:
        raise ValueError(
            f"participants has several rows for {listing(twice, 5)}. Keep one each."
        )
    return [rows.index(key) for key in keys]


def _refuse_repeats(names: list[str]) -> None:
    if message := _describe_repeats(names):
        raise ValueError(message)


def _describe_repeats(names: list[str]) -> str:
    twice = [name for name, count in Counter(names).items() if count > 1]
    return bool(twice) * (
        f"Several responses are those of {listing(twice, 5)}. Give one per "
        "participant: average their sessions, or make these conditions in a dict."
    )


def _count_shared(names: list[str], others: list[str]) -> int:
    return len(set(map(bare_name, names)) & set(map(bare_name, others)))


def _are_numbered(names: list[str]) -> bool:
    """Tell whether these are the numbers that collections give to nameless fits."""
    return all(re.fullmatch(r"participant \d+", name) for name in names) or (
        all(map(str.isdigit, names))
        and set(names) == set(map(str, range(len(set(names)))))
    )


def _only_numbers_differ(names: list[str], others: list[str]) -> bool:
    """Tell whether one list is only numbered, and in a way that the other is not."""
    return not set(names) & set(others) and any(map(_are_numbered, (names, others)))
