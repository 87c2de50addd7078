"""Whose each response is, and which other responses belong to it."""

from collections import Counter
from collections.abc import Mapping, Sequence

from .._utils import listing, warn
from ..exceptions import ParticipantWarning
from ..results import (
    Response,
    are_in_order,
    are_numbered,
    bare_name,
    find_names,
    participant_of,
)


def names_of(responses: Sequence[Response]) -> list[str] | None:
    """Return a name for each response, or None if they cannot be told apart by name."""
    names = list(filter(None, map(participant_of, responses)))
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
    if not names or not others or are_numbered(names) or are_numbered(others):
        return ""
    if _are_comparable(names, others):
        return ""
    return f"{listing(names, 2)} against {listing(others, 2)}"


def align(conditions: Mapping[str, Sequence[Response]]) -> list[list[Response]]:
    """Put lists of the same participants into one order, by name where they have it."""
    names = {key: names_of(responses) or [] for key, responses in conditions.items()}
    lead = next(filter(names.get, names), next(iter(names)))
    order, aligned = names[lead], []
    for key, responses in conditions.items():
        own = names[key]
        if own != order and _are_comparable(order, own):
            found = find_names(order, own)
            alone = [name for name, at in zip(order, found, strict=True) if not at]
            alone += set(own) - {own[at] for rows in found for at in rows}
            if alone:
                raise ValueError(
                    f"{listing(sorted(alone), 5)} are in only one of {lead!r} and "
                    f"{key!r}. Each participant needs a response in every condition."
                )
            if len(own) != len(order) or len({at[0] for at in found}) < len(own):
                raise ValueError(_describe_repeats(own) or _describe_repeats(order))
            responses = [responses[at[0]] for at in found]
        elif len(responses) != len(conditions[lead]):
            raise ValueError(
                f"{lead!r} has {len(conditions[lead])} responses and {key!r} has "
                f"{len(responses)}. Each participant needs one in every condition."
            )
        elif own != order and not (are_in_order(order) and are_in_order(own)):
            warn(
                f"{lead!r} and {key!r} are paired by position, since not both have "
                "names. Name each response in info['subject_info']['his_id'].",
                ParticipantWarning,
            )
        aligned.append(list(responses))
    return aligned


def _describe_repeats(names: list[str]) -> str:
    counts = Counter(map(bare_name, names))
    twice = dict.fromkeys(name for name in names if counts[bare_name(name)] > 1)
    if not twice:
        return ""
    return (
        f"Several responses are those of {listing(twice, 5)}. Give one per "
        "participant: average their sessions, or make these conditions in a dict."
    )


def _are_comparable(names: list[str], others: list[str]) -> bool:
    """Tell whether two lists name the same people, and do not only look alike."""
    if set(names) & set(others):
        return True
    if not names or not others or are_numbered(names) or are_numbered(others):
        return False
    if _describe_repeats(names) or _describe_repeats(others):
        return False
    return all(find_names(names, others)) or all(find_names(others, names))
